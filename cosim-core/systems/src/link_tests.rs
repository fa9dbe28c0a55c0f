//! What the readers make of links, given descriptions alone.

use std::fs;

use crate::spec::Spec;
use crate::{links, ssp, system_file};

const MODEL: &str = r#"<fmiModelDescription fmiVersion="2.0"><CoSimulation modelIdentifier="m"/>
<UnitDefinitions><Unit name="K"><BaseUnit K="1"/><DisplayUnit name="degC" offset="-273.15"/></Unit>
</UnitDefinitions><ModelVariables>
<ScalarVariable name="T" valueReference="1" causality="input"><Real start="0" unit="K"/></ScalarVariable>
<ScalarVariable name="rise" valueReference="2" causality="input">
  <Real start="0" unit="K" relativeQuantity="true"/></ScalarVariable>
<ScalarVariable name="y" valueReference="3" causality="output"><Real unit="degC"/></ScalarVariable>
<ScalarVariable name="listed" valueReference="4"><Real/></ScalarVariable>
<ScalarVariable name="hidden" valueReference="5"><Real/></ScalarVariable>
</ModelVariables><ModelStructure><InitialUnknowns><Unknown index="4"/></InitialUnknowns></ModelStructure>
</fmiModelDescription>"#;

fn read(name: &str, text: &str) -> Spec {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("m")).unwrap();
    fs::write(folder.path().join("m/modelDescription.xml"), MODEL).unwrap();
    fs::write(folder.path().join("t.csv"), "time,T [degC]\n0,20").unwrap();
    let path = folder.path().join(name);
    fs::write(&path, text).unwrap();
    let read = if name.ends_with("ssd") { ssp::read_description } else { system_file::read };
    read(&path).unwrap()
}

fn linked(links: &str) -> Spec {
    let parts = "{ t.table = 't.csv', a.fmu = 'm', b.fmu = 'm', c.channel = {} }";
    read("s.toml", &format!("component = {parts}\nlink = [{links}]"))
}

fn scalings(spec: &Spec) -> Vec<(f64, f64)> {
    spec.wires.iter().map(|wire| (wire.scale, wire.offset)).collect()
}

#[test]
fn a_column_is_converted_before_it_is_scaled() {
    let spec = linked("{ from = 't.T', to = ['a.T', 'a.rise'], scale = 2, offset = 1 }");
    assert_eq!(scalings(&spec), [(2.0, 2.0 * 273.15 + 1.0), (2.0, 1.0)]);
    let spec = linked("{ from = ['t.T', 'c.out'], to = ['c.in', 'a.T'] }");
    assert_eq!(scalings(&spec), [(1.0, 0.0), (1.0, 273.15)]);
}

#[test]
fn a_doubtful_link_gets_a_warning() {
    let doubts = |from: &str| links::doubts(&linked(&format!("{{ from = '{from}', to = 'b.T' }}")));
    assert!(doubts("a.y")[0].contains("`degC` has no BaseUnit"));
    assert!(doubts("a.hidden")[0].contains("does not let `hidden` be read"));
    assert!(doubts("a.listed").is_empty());
}

#[test]
fn a_difference_loses_the_offsets_of_all_units_on_its_way() {
    let system = |input: &str| {
        format!(
            r#"<SystemStructureDescription version="2.0" name="s"><System name="s"><Elements>
            <Component name="a" source="m"><Connectors>
            <Connector name="y" kind="output"><Real unit="C"/></Connector></Connectors></Component>
            <System name="in"><Connectors><Connector name="u" kind="input"><Real unit="K"/></Connector>
            </Connectors><Elements><Component name="b" source="m"/></Elements><Connections>
            <Connection startConnector="u" endElement="b" endConnector="{input}"/></Connections></System>
            </Elements><Connections>
            <Connection startElement="a" startConnector="y" endElement="in" endConnector="u"/>
            </Connections></System><Units><Unit name="K"><BaseUnit K="1"/></Unit>
            <Unit name="C"><BaseUnit K="1" offset="273.15"/></Unit></Units></SystemStructureDescription>"#
        )
    };
    assert_eq!(scalings(&read("s.ssd", &system("T"))), [(1.0, 273.15)]);
    assert_eq!(scalings(&read("s.ssd", &system("rise"))), [(1.0, 0.0)]);
}

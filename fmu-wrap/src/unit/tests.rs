use super::Unit;
use crate::{ModelDescription, Port, Value};

const UNITS: &str = r#"
<Unit name="K"><BaseUnit K="1"/><DisplayUnit name="degC" offset="-273.15"/></Unit>
<Unit name="degF"><BaseUnit K="1" factor="0.5555555555555556" offset="255.3722222222222"/></Unit>
<Unit name="Ohm"><DisplayUnit name="mS" factor="1000" inverse="true"/></Unit>
<Unit name="rad/s"><BaseUnit s="-1"/><DisplayUnit name="1/min" factor="9.549296585513721"/></Unit>
<Unit name="Hz"><BaseUnit s="-1"/></Unit>"#;

fn model(tool: &str, units: &str, attributes: &str) -> ModelDescription {
    let xml = format!(
        r#"<fmiModelDescription fmiVersion="3.0" generationTool="{tool}">
        <UnitDefinitions>{units}</UnitDefinitions>
        <TypeDefinitions><Float64Type name="Rise" unit="K" displayUnit="degC" relativeQuantity="true"/></TypeDefinitions>
        <ModelVariables><Float64 name="x" valueReference="0" {attributes}/>
        <Float64 name="v" valueReference="1" {attributes}><Dimension start="2"/></Float64>
        </ModelVariables></fmiModelDescription>"#
    );
    ModelDescription::parse(xml.as_bytes()).unwrap()
}

fn unit_from(tool: &str, name: &str, base: &str, attributes: &str) -> Unit {
    let base = if base.is_empty() { String::new() } else { format!("<BaseUnit {base}/>") };
    let units = format!("<Unit name='{name}'>{base}</Unit>");
    model(tool, &units, &format!("unit='{name}' {attributes}")).variables()[0]
        .defined_unit()
        .unwrap()
}

fn unit(name: &str, base: &str) -> Unit {
    unit_from("", name, base, "")
}

#[test]
fn a_value_may_carry_any_unit_that_the_model_defines() {
    for (attributes, text, expected) in [
        ("unit='K'", "300 K", 300.0),
        ("unit='K'", "25 degC", 298.15),
        ("unit='K'", "2.5e1°C", 298.15),
        ("unit='K'", "212 degF", 373.15),
        ("unit='degF'", "100 degC", 212.0),
        ("declaredType='Rise'", "10 degC", 10.0),
        ("declaredType='Rise'", "9 degF", 5.0),
        ("declaredType='Rise' relativeQuantity='false'", "10 degC", 283.15),
        ("unit='Ohm'", "4 mS", 250.0),
        ("unit='rad/s'", "60 1/min", std::f64::consts::TAU),
    ] {
        let value = model("", UNITS, attributes).variables()[0].parse(text).unwrap();
        assert!((value.as_f64().unwrap() - expected).abs() < 1e-12, "{text}: {value:?}");
    }
    let vector = model("", UNITS, "unit='K'").variables()[1].parse("[0, 0] degC").unwrap();
    assert_eq!(vector, Value::from(vec![273.15, 273.15]));
}

#[test]
fn a_value_in_any_other_unit_is_refused() {
    for (attributes, text, expected) in [
        ("unit='K'", "3 Hz", "takes `K` or `degC` or `degF`, not `Hz`"),
        ("unit='rad/s'", "50 Hz", "not `Hz`"),
        ("unit='Hz'", "60 1/min", "not `1/min`"),
        ("", "25 degC", "expected a number"),
    ] {
        let error = model("", UNITS, attributes).variables()[0].parse(text).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
}

#[test]
fn fmi_1_has_display_units_too() {
    let xml = r#"<fmiModelDescription fmiVersion="1.0" modelIdentifier="m" numberOfContinuousStates="0"
        numberOfEventIndicators="0"><UnitDefinitions><BaseUnit unit="m">
        <DisplayUnitDefinition displayUnit="mm" gain="1000"/></BaseUnit></UnitDefinitions><ModelVariables>
        <ScalarVariable name="x" valueReference="0"><Real unit="m" displayUnit="mm"/></ScalarVariable>
        </ModelVariables></fmiModelDescription>"#;
    let model = ModelDescription::parse(xml.as_bytes()).unwrap();
    assert_eq!(model.variables()[0].parse("500 mm").unwrap(), 0.5.into());
    assert_eq!(model.port("x").unwrap().display_unit().unwrap().convert(0.5), 500.0);
}

#[test]
fn a_port_has_the_display_unit_of_its_variable_or_of_the_type() {
    for (attributes, value, expected) in [
        ("unit='K' displayUnit='degC'", 273.15, Some(("degC", 0.0))),
        ("declaredType='Rise'", 10.0, Some(("degC", 10.0))),
        ("declaredType='Rise' relativeQuantity='false'", 273.15, Some(("degC", 0.0))),
        ("declaredType='Rise' displayUnit='K'", 1.0, None),
        ("declaredType='Rise' unit='Hz'", 1.0, None),
        ("unit='Ohm' displayUnit='mS'", 250.0, Some(("mS", 4.0))),
        ("unit='K' displayUnit='mS'", 1.0, None),
        ("unit='K'", 1.0, None),
    ] {
        let port = model("", UNITS, attributes).port("v").unwrap().renamed("w");
        let shown = port.display_unit().map(|unit| (unit.name(), unit.convert(value)));
        assert_eq!(shown, expected, "{attributes}");
        assert_eq!(port.with_unit("m").display_unit(), None);
    }
}

#[test]
fn a_connection_goes_by_definitions() {
    let (celsius, kelvin) = ("K='1' offset='273.15'", unit("K", "K='1'"));
    let rise = unit_from("", "degC", celsius, "relativeQuantity='true'");
    let same = Some((1.0, 0.0));
    for (from, to, expected, is_doubtful) in [
        (unit("degC", celsius), kelvin.clone(), Some((1.0, 273.15)), false),
        (rise, kelvin.clone(), same, false),
        (
            unit("t", "kg='1' factor='1000'"),
            unit("t", "kg='1' factor='500'"),
            Some((2.0, 0.0)),
            false,
        ),
        (unit("C", "A='1' s='1'"), unit("C", celsius), None, false),
        (unit("deg", "factor='0.0174533'"), unit("deg", "factor='0.017453292519943'"), same, false),
        (unit("Hz", "s='-1'"), unit("Hz", "s='-1' rad='1' factor='6.283185'"), same, false),
        (unit("Hz", "s='-1'"), unit("rad/s", "s='-1' rad='1'"), same, true),
        (unit("N.m", "kg='1' m='2' s='-2'"), unit("Nm", ""), same, false),
        (unit("degC", ""), kelvin, same, true),
    ] {
        assert_eq!(from.conversion_to(&to), expected, "{from:?} to {to:?}");
        assert_eq!(from.doubt(&to).is_some(), is_doubtful, "{from:?} to {to:?}");
    }
    let named = |unit| Port::continuous("p").with_unit(unit);
    assert_eq!(named("degC").conversion_to(&named("K")), None);
}

#[test]
fn openmodelicas_celsius_gets_its_offset() {
    let celsius = unit_from("OpenModelica Compiler", "degC", "K='1'", "");
    assert_eq!(celsius.conversion_to(&unit("K", "K='1'")), Some((1.0, 273.15)));
    assert_eq!(celsius.conversion_to(&unit("degC", "K='1' offset='273.15'")), Some((1.0, 0.0)));
}

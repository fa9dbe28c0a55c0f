use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::*;
use crate::unit::{SiUnit, UnitDefinition};
use crate::value::Value;

const FMI1: &str = r#"<fmiModelDescription fmiVersion="1.0" modelName="m" modelIdentifier="m"
    guid="g" numberOfContinuousStates="2" numberOfEventIndicators="1">
  <TypeDefinitions>
    <Type name="Gear"><EnumerationType><Item name="low"/><Item name="high"/></EnumerationType></Type>
  </TypeDefinitions>
  <ModelVariables>
    <ScalarVariable name="minus_u" valueReference="0" alias="negatedAlias"><Real/></ScalarVariable>
    <ScalarVariable name="u" valueReference="0" causality="input"><Real start="1"/></ScalarVariable>
    <ScalarVariable name="y" valueReference="1" causality="output">
      <Real/><DirectDependency><Name>u</Name></DirectDependency>
    </ScalarVariable>
    <ScalarVariable name="gear" valueReference="0" variability="parameter">
      <Enumeration declaredType="Gear" start="2"/>
    </ScalarVariable>
  </ModelVariables>
</fmiModelDescription>"#;

const FMI2: &str = r#"<fmiModelDescription fmiVersion="2.0" modelName="Kühler" guid="g"
    description="a &lt; b" generationTool="R & D" numberOfEventIndicators="3" unknown="yes">
  <ModelExchange modelIdentifier="m" canGetAndSetFMUstate="true"/>
  <UnitDefinitions><Unit name="degC"><BaseUnit K="1" offset="273.15"/></Unit></UnitDefinitions>
  <TypeDefinitions><SimpleType name="T"><Real unit="degC" nominal="300"/></SimpleType></TypeDefinitions>
  <DefaultExperiment stopTime="3" tolerance="0"/>
  <VendorAnnotations><Tool name="t"><ModelVariables><Real/></ModelVariables></Tool></VendorAnnotations>
  <ModelVariables>
    <ScalarVariable name="temperature" valueReference="7"><Real declaredType="T" start="20"/></ScalarVariable>
    <ScalarVariable name="der(temperature)" valueReference="8"><Real derivative="1" nominal="0"/></ScalarVariable>
    <ScalarVariable name="n" valueReference="7" variability="continuous"><Integer start="?"/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="1" dependencies=""/><Unknown index="3"/></Outputs>
    <Derivatives><Unknown index="2" dependencies="1 3"/></Derivatives>
    <InitialUnknowns><Unknown index="2"/></InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>"#;

const FMI3: &str = r#"<fmiModelDescription fmiVersion="3.0" modelName="m" instantiationToken="t">
  <ModelExchange modelIdentifier="m"/>
  <CoSimulation modelIdentifier="c" hasEventMode="true"/>
  <ModelVariables>
    <Float64 name="x" valueReference="10" start="1 2 3 4 5 6">
      <Dimension valueReference="30"/><Dimension start="2"/><Alias name="position"/>
    </Float64>
    <Float64 name="v" valueReference="20" derivative="10">
      <Dimension valueReference="30"/><Dimension start="2"/>
    </Float64>
    <UInt64 name="n" valueReference="30" causality="structuralParameter" start="3"/>
    <String name="label" valueReference="40"><Start value="a b"/></String>
    <Binary name="key" valueReference="50"><Start value="0aff"/></Binary>
    <Float32 name="z" valueReference="60"/>
  </ModelVariables>
  <ModelStructure>
    <ContinuousStateDerivative valueReference="20" dependencies="10"/>
    <EventIndicator valueReference="60"/>
  </ModelStructure>
</fmiModelDescription>"#;

fn parse(xml: &str) -> ModelDescription {
    ModelDescription::parse(xml.as_bytes()).unwrap()
}

fn failure(xml: &str) -> String {
    ModelDescription::parse(xml.as_bytes()).unwrap_err().to_string()
}

fn unknown(variable: usize, dependencies: Option<&[usize]>) -> Unknown {
    Unknown { variable, dependencies: dependencies.map(Vec::from) }
}

fn definition(model: &ModelDescription) -> UnitDefinition {
    model.variables()[0].defined_unit().unwrap().definition
}

#[test]
fn fmi1_has_counts_aliases_and_dependencies_by_name() {
    let model = parse(FMI1);
    assert_eq!((model.state_count(), model.indicator_count()), (2, 1));
    assert!(model.variables()[0].is_negated());
    assert_eq!(model.index_by_reference(ValueType::Float64, 0), Some(1));
    let gear = model.variable("gear").unwrap();
    assert_eq!((gear.causality(), gear.variability()), (Causality::Parameter, Variability::Fixed));
}

#[test]
fn fmi1_implementation_makes_it_co_simulation() {
    let model = parse(&FMI1.replace(
        "</ModelVariables>",
        r#"</ModelVariables><Implementation><CoSimulation_StandAlone>
        <Capabilities canHandleVariableCommunicationStepSize="true"/>
        </CoSimulation_StandAlone></Implementation>"#,
    ));
    assert!(!model.supports(InterfaceType::ModelExchange));
    let slave = model.capabilities(InterfaceType::CoSimulation).unwrap();
    assert!(slave.variable_step_size && slave.model_identifier == "m");
}

#[test]
fn fmi2_links_by_position_and_tells_absent_from_empty() {
    let model = parse(FMI2);
    assert_eq!(
        model.states(),
        [State { variable: Some(0), derivative: unknown(1, Some(&[0, 2])) }]
    );
    let exchange = model.capabilities(InterfaceType::ModelExchange).unwrap();
    assert!(exchange.can_save_state && exchange.needs_completed_step);
}

#[test]
fn units_and_nominals_come_through_declared_types() {
    let model = parse(FMI2);
    let temperature = &model.variables()[0];
    assert_eq!((temperature.unit(), temperature.nominal()), (Some("degC"), Some(300.0)));
    let kelvin = SiUnit { exponents: [0, 0, 0, 0, 1, 0, 0, 0], factor: 1.0, offset: 273.15 };
    assert_eq!(definition(&model), UnitDefinition::Absolute(kelvin));
}

#[test]
fn harmless_breaks_of_the_schema_pass() {
    let model = parse(FMI2);
    assert_eq!((model.description(), model.generation_tool()), (Some("a < b"), Some("R & D")));
    assert_eq!(model.default_experiment().tolerance(), None);
    assert_eq!(model.variables()[1].nominal(), None);
    let n = &model.variables()[2];
    assert_eq!((n.variability(), n.start()), (Variability::Discrete, None));
    assert_eq!(parse(&FMI2.replace("1 3", "1 99")).states()[0].derivative.dependencies, None);
}

#[test]
fn fmi3_links_by_reference_and_has_arrays() {
    let model = parse(FMI3);
    assert_eq!(model.states(), [State { variable: Some(0), derivative: unknown(1, Some(&[0])) }]);
    assert_eq!((model.state_count(), model.indicator_count()), (6, 1));
    let x = model.variable("position").unwrap();
    assert_eq!(x.dimensions(), [Dimension::Variable(2), Dimension::Fixed(2)]);
    assert_eq!(x.start(), Some(&vec![1.0, 2.0, 3.0, 4.0, 5.0, 6.0].into()));
    assert_eq!(model.variables()[2].variability(), Variability::Fixed);
    assert_eq!(model.variables()[3].start(), Some(&"a b".into()));
    assert_eq!(model.variables()[4].start(), Some(&Value::Binary(vec![10, 255])));
    assert!(!model.capabilities(InterfaceType::ModelExchange).unwrap().needs_completed_step);
}

#[test]
fn every_encoding_gives_the_same_text() {
    let declared = |label| format!("<?xml version='1.0' encoding='{label}'?>{FMI2}");
    let latin1 = |text: &str| text.chars().map(|c| c as u8).collect::<Vec<_>>();
    let marked = format!("\u{feff}{FMI2}");
    let files = [
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        FMI2.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        declared("UTF-16").into_bytes(),
        latin1(&declared("ISO-8859-1")),
        latin1(&declared("windows-1252")),
        latin1(&declared("UTF-8")),
    ];
    for bytes in files {
        assert_eq!(ModelDescription::parse(&bytes).unwrap().model_name(), "Kühler");
    }
}

#[test]
fn errors_name_the_line_and_the_cause() {
    let cases = [
        (FMI2.replace(r#" valueReference="8""#, ""), "line 10: <ScalarVariable> has no `valueR"),
        (FMI2.replace(r#"<Integer start="?"/>"#, ""), "line 11: variable `n` has no type"),
        (FMI2.replace(r#""2" dep"#, r#""0" dep"#), "line 15: the model structure lists unknown"),
        (FMI2.replace("</Outputs>", "</Output>"), "line 14: "),
        (FMI3.replace(r#""30" caus"#, r#""31" caus"#), "line 6: `x` is sized by unknown"),
        (FMI3.replace("3.0", "4.0"), "line 1: FMI version `4.0` is not supported"),
        (FMI3.replace("<Alias", &"<a>".repeat(2000)), "nest over 1000 deep"),
        (FMI3.replace("<Alias", &"<Dimension start='1'/>".repeat(99)), "over 100 dimensions"),
        (FMI1.replace("output", "Output"), "line 9: `Output` is not a valid `causality`"),
        (FMI2.replace("continuous", "smooth").replace('\n', "\r"), "line 11: `smooth` is not"),
        ("<html/>".to_owned(), "found <html>"),
    ];
    for (xml, expected) in cases {
        assert!(failure(&xml).contains(expected), "{}", failure(&xml));
    }
}

#[test]
fn damaged_files_never_panic() {
    for xml in [FMI1, FMI2, FMI3].map(str::as_bytes) {
        for at in 0..xml.len() {
            assert!(ModelDescription::parse(&xml[..at]).is_err());
            let mut damaged = xml.to_vec();
            damaged[at] = b"<>\"9&\0\xff"[at % 7];
            let _ = ModelDescription::parse(&damaged).map(|model| model.state_count());
        }
    }
}

#[test]
fn padded_words_and_decimal_commas_are_understood() {
    let model = parse(&FMI1.replace(r#""output""#, r#"" output ""#));
    assert_eq!(model.variable("y").unwrap().causality(), Causality::Output);
    let model = parse(&FMI2.replace("273.15", "273,15").replace(r#"Time="3""#, r#"Time="2,5""#));
    assert!(matches!(definition(&model), UnitDefinition::Absolute(si) if si.offset == 273.15));
    assert_eq!(model.default_experiment().stop_time(), Some(2.5));
}

#[test]
fn a_unit_that_cannot_be_read_is_undefined() {
    for damaged in ["K='0.5'", "K='1' factor='1/60'", "K='1' factor='0'"] {
        assert_eq!(definition(&parse(&FMI2.replace(r#"K="1""#, damaged))), UnitDefinition::Omitted);
    }
}

pub(crate) fn seeded() -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() }
}

const ODD_VALUES: [&str; 9] =
    ["", "0", "-1", "2", "30", "4294967295", "18446744073709551615", "NaN", "1 2 é"];

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn odd_values_are_refused_by_line_or_leave_sound_links(
        xml in select(&[FMI1, FMI2, FMI3]),
        edits in prop::collection::vec((any::<Index>(), select(&ODD_VALUES)), 1..4),
    ) {
        let mut pieces: Vec<_> = xml.split('"').collect();
        let values = pieces.len() / 2;
        for (place, value) in edits {
            pieces[2 * place.index(values) + 1] = value;
        }
        match ModelDescription::parse(pieces.join("\"").as_bytes()) {
            Ok(model) => {
                let lengths = model.states().iter().map(|s| model.start_len(s.derivative.variable));
                prop_assert!(lengths.max().unwrap_or(0) <= model.state_count());
                prop_assert!(model.variables().iter().all(|v| model.variable(v.name()).is_some()));
            }
            Err(error) => prop_assert!(error.to_string().contains(", line ")),
        }
    }

    #[test]
    fn any_escaped_text_reads_back(name in "[^\\p{C}]{0,20}", is_utf16: bool) {
        let xml = FMI2.replace("Kühler", &quick_xml::escape::escape(&name));
        let bytes = match is_utf16 {
            true => xml.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            false => xml.into_bytes(),
        };
        prop_assert_eq!(ModelDescription::parse(&bytes).unwrap().model_name, name);
    }
}

#[test]
fn a_start_value_may_have_a_decimal_comma_and_an_unreadable_one_leaves_a_parameter() {
    let parameter = |start: &str| {
        let model = parse(&format!(
            r#"<fmiModelDescription fmiVersion="1.0" modelIdentifier="m"><ModelVariables>
            <ScalarVariable name="k" valueReference="1" variability="parameter"><Real start="{start}"/>
            </ScalarVariable></ModelVariables></fmiModelDescription>"#
        ));
        (model.variables[0].causality, model.variables[0].start.clone())
    };
    assert_eq!(parameter("0,5"), (Causality::Parameter, Some(0.5.into())));
    assert_eq!(parameter("NaN"), (Causality::Parameter, None));
}

#[test]
fn misspelt_names_get_a_suggestion() {
    let model = parse(FMI2);
    let message = |name| model.lookup(name).unwrap_err().to_string();
    assert_eq!(message("Temperatrue"), "no variable `Temperatrue`; did you mean `temperature`?");
    assert_eq!(message("q"), "no variable `q`");
}

#[test]
fn variables_parse_items_and_arrays() {
    let model = parse(FMI1);
    let gear = model.variable("gear").unwrap();
    assert_eq!(gear.parse("high").unwrap(), Value::Int(2));
    assert_eq!(gear.parse("1.0").unwrap(), Value::Int(1));
    assert!(gear.parse("3").unwrap_err().to_string().ends_with("`low` (1), `high` (2)"));

    let model = parse(FMI3);
    let x = model.variable("x").unwrap();
    assert_eq!(x.parse(" 1  2.5").unwrap(), vec![1.0, 2.5].into());
    for list in ["[1,2.5]", "{1, 2.5}", "[[1.] [2.5]]", "[1; 2.5]"] {
        assert_eq!(x.parse(list).unwrap(), vec![1.0, 2.5].into());
    }
    assert!(x.parse("1,5").is_err());
    let message = x.parse("1 nan").unwrap_err().to_string();
    assert_eq!(message, "`nan` is not a value for `x`: expected a number");
}

#[test]
fn a_pattern_leaves_out_what_cannot_be_recorded() {
    let more = r#"<Float64 name="t" valueReference="1" causality="independent"/>
        <Float64 name="time" valueReference="4"/><Float64 name="v" valueReference="5"/>
        </ModelVariables>"#;
    let model = parse(&FMI3.replace("</ModelVariables>", more));
    assert_eq!(model.names_matching("*", ""), ["x", "position", "v", "n", "label", "key", "z"]);
    assert_eq!(model.names_matching("a.p*", "a."), ["position"]);
    assert_eq!(model.names_matching("*n[2,*]", ""), ["position[2,*]"]);
    assert!(model.names_matching("*[2]", "").is_empty());
}

#[test]
fn a_variable_comes_before_an_element_of_its_name() {
    let model = parse(&FMI3.replace(r#"name="z""#, r#"name="x[1,1]""#));
    let locate = |name| model.locate(name, |_| 3).map(|(it, place)| (it.name(), place)).unwrap();
    assert_eq!(locate("x[1,1]"), ("x[1,1]", None));
    assert_eq!(locate("position[3, 1]"), ("x", Some(4)));
}

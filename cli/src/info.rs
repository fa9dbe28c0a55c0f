//! `fmu-qss info`.

use cosim_systems::results::CsvLines;
use fmu_wrap::{Causality, Fmu, InterfaceType, Value, Variability, Variable};
use serde_json::json;

use crate::args::Info;
use crate::failure::{Result, print};
use crate::simulate::open_fmu;
use crate::stats::FORMAT_VERSION;
use crate::text;

const INTERFACES: [(InterfaceType, &str); 2] =
    [(InterfaceType::ModelExchange, "me"), (InterfaceType::CoSimulation, "cs")];

pub(crate) fn info(flags: &Info) -> Result {
    let fmu = open_fmu(&flags.path)?;
    print(&if flags.json { as_json(&fmu) } else { as_text(&fmu) })
}

fn experiment(fmu: &Fmu) -> [(&'static str, Option<f64>); 4] {
    let proposed = fmu.description().default_experiment();
    [
        ("start_time", proposed.start_time()),
        ("stop_time", proposed.stop_time()),
        ("tolerance", proposed.tolerance()),
        ("step_size", proposed.step_size()),
    ]
}

fn interfaces(fmu: &Fmu) -> impl Iterator<Item = (InterfaceType, &'static str)> {
    INTERFACES.into_iter().filter(|&(interface, _)| fmu.description().supports(interface))
}

/// Each variable, with whether it is a continuous state.
fn variables(fmu: &Fmu) -> impl Iterator<Item = (&Variable, bool)> {
    let model = fmu.description();
    let mut is_state = vec![false; model.variables().len()];
    model.state_variables().for_each(|index| is_state[index] = true);
    model.variables().iter().zip(is_state)
}

fn role(variable: &Variable, is_state: bool) -> String {
    match (variable.causality(), is_state) {
        (Causality::Local, true) => "state".to_owned(),
        (causality, true) => format!("{causality}, state"),
        (Causality::Parameter, _) if variable.variability() == Variability::Tunable => {
            "tunable parameter".to_owned()
        }
        (causality, _) => causality.to_string(),
    }
}

fn as_text(fmu: &Fmu) -> String {
    let model = fmu.description();
    let interfaces: Vec<_> = interfaces(fmu).map(|(interface, _)| interface.to_string()).collect();
    let settings = experiment(fmu).into_iter().filter_map(|(key, value)| {
        Some(format!("{} {}", key.replace('_', " "), text::number(value?)))
    });
    let (listed, others): (Vec<_>, Vec<_>) = variables(fmu)
        .partition(|(variable, is_state)| *is_state || variable.causality() != Causality::Local);
    let or_none =
        |list: &[String]| if list.is_empty() { "none".to_owned() } else { list.join(", ") };
    let facts = [
        ("Model", model.model_name().to_owned()),
        ("Description", model.description().unwrap_or_default().to_owned()),
        ("Exported by", model.generation_tool().unwrap_or_default().to_owned()),
        ("FMI version", model.fmi_version().to_string()),
        ("Interfaces", or_none(&interfaces)),
        ("Platforms", or_none(fmu.platforms())),
        ("Experiment", settings.collect::<Vec<_>>().join(", ")),
        ("States", model.state_count().to_string()),
        ("Event indicators", model.indicator_count().to_string()),
        ("Variables", format!("{} below, and {} more in --json", listed.len(), others.len())),
    ];
    let facts = facts.into_iter().filter(|(_, fact)| !fact.is_empty());
    let facts: Vec<_> = facts.map(|(label, fact)| [label.to_owned(), fact]).collect();

    let mut rows = vec![["Name", "Role", "Type", "Start", "Unit", "Description"].map(String::from)];
    rows.extend(listed.into_iter().map(|(variable, is_state)| {
        [
            variable.name().to_owned(),
            role(variable, is_state),
            format!("{}{}", variable.value_type(), if variable.is_array() { "[]" } else { "" }),
            variable.start().map(CsvLines::text_of).unwrap_or_default(),
            variable.unit().unwrap_or_default().to_owned(),
            variable.description().unwrap_or_default().to_owned(),
        ]
    }));
    format!("{}\n{}", text::columns(&facts), text::columns(&rows))
}

fn as_json(fmu: &Fmu) -> String {
    let model = fmu.description();
    let settings = experiment(fmu).into_iter().map(|(key, value)| (key, json!(value)));
    let mut report = json!({
        "format_version": FORMAT_VERSION,
        "model": model.model_name(),
        "description": model.description(),
        "generation_tool": model.generation_tool(),
        "fmi_version": model.fmi_version().to_string(),
        "interface_types": interfaces(fmu).map(|(_, key)| key).collect::<Vec<_>>(),
        "platforms": fmu.platforms(),
        "default_experiment": settings.collect::<serde_json::Value>(),
        "states": model.state_count(),
        "event_indicators": model.indicator_count(),
    });
    report["variables"] = variables(fmu).map(variable_json).collect();
    format!("{report:#}\n")
}

fn variable_json((variable, is_state): (&Variable, bool)) -> serde_json::Value {
    let items = variable.enumeration_items().iter();
    json!({
        "name": variable.name(),
        "causality": variable.causality().to_string(),
        "variability": variable.variability().to_string(),
        "type": variable.value_type().to_string(),
        "is_state": is_state,
        "is_array": variable.is_array(),
        "start": variable.start().map(value_json),
        "unit": variable.unit(),
        "nominal": variable.nominal(),
        "description": variable.description(),
        "items": items.map(|item| json!({"name": item.name(), "value": item.value()})).collect::<Vec<_>>(),
    })
}

fn value_json(value: &Value) -> serde_json::Value {
    match value {
        Value::Float(number) if number.is_finite() => json!(number),
        Value::Int(number) => json!(number),
        Value::UInt(number) => json!(number),
        Value::Bool(truth) => json!(truth),
        Value::Array(elements) => elements.iter().map(value_json).collect(),
        _ => CsvLines::text_of(value).into(),
    }
}

//! Reads single elements, where the three versions spell the same thing differently.

use std::sync::{Arc, OnceLock};

use super::{
    Capabilities, Causality, DefaultExperiment, FmiVersion, ModelDescription, Variability, Variable,
};
use crate::text::xml::{Element, Fault};
use crate::unit::{DisplayUnit, SiUnit};
use crate::value::ValueType;

/// The root element, as a description with nothing in it yet.
pub(super) fn model(tag: &Element) -> Result<ModelDescription, Fault> {
    if tag.name != "fmiModelDescription" {
        return Err(tag.fault(format!("expected <fmiModelDescription>, found <{}>", tag.name)));
    }
    let version = tag.required("fmiVersion")?;
    let fmi_version = match version.trim().split('.').next() {
        Some("1") => FmiVersion::V1,
        Some("2") => FmiVersion::V2,
        Some("3") => FmiVersion::V3,
        _ => return Err(tag.fault(format!("FMI version `{version}` is not supported"))),
    };
    let count = |key, applies: bool| match tag.text(key) {
        Some(_) if applies => tag.required_number(key),
        _ => Ok(0),
    };
    let token = tag.get("instantiationToken").or(tag.get("guid"));
    let model_exchange = match fmi_version {
        FmiVersion::V1 => Some(Capabilities {
            model_identifier: tag.required("modelIdentifier")?.to_owned(),
            needs_completed_step: true,
            // FMI 1 Model Exchange cannot declare global data, so assume that it has some.
            once_per_process: true,
            ..Capabilities::default()
        }),
        _ => None,
    };
    Ok(ModelDescription {
        fmi_version,
        model_name: tag.get("modelName").unwrap_or_default().to_owned(),
        description: tag.text("description").map(str::to_owned),
        generation_tool: tag.text("generationTool").map(str::to_owned),
        instantiation_token: token.unwrap_or_default().to_owned(),
        model_exchange,
        co_simulation: None,
        scheduled_execution: false,
        default_experiment: DefaultExperiment::default(),
        log_categories: Vec::new(),
        initial_unknowns: Vec::new(),
        variables: Vec::new(),
        by_name: Default::default(),
        by_lower_name: OnceLock::new(),
        by_reference: OnceLock::new(),
        states: Vec::new(),
        indicators: Vec::new(),
        outputs: Vec::new(),
        unlisted_states: count("numberOfContinuousStates", fmi_version == FmiVersion::V1)?,
        unlisted_indicators: count("numberOfEventIndicators", fmi_version < FmiVersion::V3)?,
    })
}

pub(super) fn capabilities(tag: &Element, version: FmiVersion, identifier: &str) -> Capabilities {
    let either = |old, new| tag.flag(old) || tag.flag(new);
    Capabilities {
        model_identifier: identifier.to_owned(),
        once_per_process: tag.flag("canBeInstantiatedOnlyOncePerProcess"),
        can_save_state: either("canGetAndSetFMUstate", "canGetAndSetFMUState"),
        can_serialize: either("canSerializeFMUstate", "canSerializeFMUState"),
        per_element_dependencies: tag.flag("providesPerElementDependencies"),
        directional_derivatives: either(
            "providesDirectionalDerivative",
            "providesDirectionalDerivatives",
        ),
        needs_completed_step: match version {
            FmiVersion::V3 => tag.flag("needsCompletedIntegratorStep"),
            _ => !tag.flag("completedIntegratorStepNotNeeded"),
        },
        variable_step_size: tag.flag("canHandleVariableCommunicationStepSize"),
        fixed_internal_step_size: tag.positive("fixedInternalStepSize"),
        interpolates_inputs: tag.flag("canInterpolateInputs"),
        max_output_derivative_order: tag.number("maxOutputDerivativeOrder").unwrap_or(0),
        has_event_mode: tag.flag("hasEventMode"),
        has_intermediate_update: tag.flag("providesIntermediateUpdate"),
        mime_type: None,
        source_files: Vec::new(),
    }
}

pub(super) fn default_experiment(tag: &Element) -> DefaultExperiment {
    DefaultExperiment {
        start_time: tag.finite("startTime"),
        stop_time: tag.finite("stopTime"),
        tolerance: tag.positive("tolerance"),
        step_size: tag.positive("stepSize"),
    }
}

/// The default if the attribute is absent, and `None` if it cannot be read.
fn number_or(tag: &Element, key: &str, default: f64) -> Option<f64> {
    tag.word(key).map_or(Some(default), |_| tag.finite(key))
}

/// `None` if a part cannot be read: no conversion is better than a wrong one.
pub(super) fn base_unit(tag: &Element) -> Option<SiUnit> {
    let mut exponents = [0; 8];
    for (exponent, base) in exponents.iter_mut().zip(SiUnit::BASES) {
        *exponent = number_or(tag, base, 0.0).filter(|x| x.fract() == 0.0)? as i32;
    }
    let factor = number_or(tag, "factor", 1.0).filter(|&factor| factor != 0.0)?;
    Some(SiUnit { exponents, factor, offset: number_or(tag, "offset", 0.0)? })
}

/// The versions of FMI differ in the keys of the name and the factor.
pub(super) fn display_unit(tag: &Element, [name, factor]: [&str; 2]) -> Option<DisplayUnit> {
    Some(DisplayUnit {
        name: tag.text(name)?.to_owned(),
        factor: number_or(tag, factor, 1.0).filter(|&factor| factor != 0.0)?,
        offset: number_or(tag, "offset", 0.0)?,
        is_inverse: matches!(tag.word("inverse"), Some("true" | "1")),
    })
}

/// `None` leaves it to the declared type.
pub(super) fn is_relative(tag: &Element) -> Option<bool> {
    tag.word("relativeQuantity").map(|word| matches!(word, "true" | "1"))
}

pub(super) fn value_type(element_name: &str) -> Option<ValueType> {
    Some(match element_name {
        "Float32" => ValueType::Float32,
        "Float64" | "Real" => ValueType::Float64,
        "Int8" => ValueType::Int8,
        "UInt8" => ValueType::UInt8,
        "Int16" => ValueType::Int16,
        "UInt16" => ValueType::UInt16,
        "Int32" | "Integer" => ValueType::Int32,
        "UInt32" => ValueType::UInt32,
        "Int64" => ValueType::Int64,
        "UInt64" => ValueType::UInt64,
        "Boolean" => ValueType::Boolean,
        "String" => ValueType::String,
        "Binary" => ValueType::Binary,
        "Enumeration" => ValueType::Enumeration,
        "Clock" => ValueType::Clock,
        _ => return None,
    })
}

pub(super) fn unit(tag: &Element) -> Option<Arc<str>> {
    tag.text("unit").map(Arc::from)
}

pub(super) fn nominal(tag: &Element) -> Option<f64> {
    tag.finite("nominal").map(f64::abs).filter(|&nominal| nominal > 0.0)
}

/// The part of a variable that does not depend on its type.
pub(super) fn variable(tag: &Element) -> Result<Variable, Fault> {
    let declared_variability = tag.word("variability");
    let causality = match tag.word("causality") {
        Some("output") => Causality::Output,
        // FMI 1 declares parameters by their variability.
        _ if declared_variability == Some("parameter") => Causality::Parameter,
        Some("input") => Causality::Input,
        Some("parameter") => Causality::Parameter,
        Some("calculatedParameter") => Causality::CalculatedParameter,
        Some("structuralParameter") => Causality::StructuralParameter,
        Some("independent") => Causality::Independent,
        None | Some("local" | "internal" | "none") => Causality::Local,
        Some(other) => return Err(tag.fault(format!("`{other}` is not a valid `causality`"))),
    };
    let variability = match (declared_variability, causality) {
        (Some("constant"), _) => Variability::Constant,
        (Some("fixed" | "parameter"), _) => Variability::Fixed,
        (Some("tunable"), _) => Variability::Tunable,
        (Some("discrete"), _) => Variability::Discrete,
        (Some(other), _) if other != "continuous" => {
            return Err(tag.fault(format!("`{other}` is not a valid `variability`")));
        }
        (_, Causality::Input | Causality::Output | Causality::Local | Causality::Independent) => {
            Variability::Continuous
        }
        _ => Variability::Fixed,
    };
    let value_reference = match tag.number::<i32>("valueReference") {
        // Some exporters print the undefined reference as a signed number.
        Some(-1) => u32::MAX,
        _ => tag.required_number("valueReference")?,
    };
    let clocks = tag.get("clocks").unwrap_or_default().split_whitespace().map(str::parse);
    let clocks = clocks.collect::<Result<_, _>>();
    let clocks = clocks.map_err(|_| tag.fault("`clocks` is not a list of value references"))?;
    Ok(Variable {
        name: tag.required("name")?.to_owned(),
        description: tag.text("description").map(str::to_owned),
        value_reference,
        value_type: ValueType::Float64,
        causality,
        variability,
        unit: None,
        display_unit: None,
        is_relative: None,
        units: None,
        start: None,
        nominal: None,
        items: None,
        dimensions: Vec::new(),
        alias: matches!(tag.word("alias"), Some("alias" | "negatedAlias")),
        negated: tag.word("alias") == Some("negatedAlias"),
        aliases: Vec::new(),
        is_intermediate: tag.flag("intermediateUpdate"),
        clocks,
        timing: (tag.name == "Clock").then(|| Box::new(super::Timing::of(tag))),
    })
}

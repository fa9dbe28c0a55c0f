//! A description for a model that has no file.

use std::sync::{Arc, OnceLock};

use super::{Causality, Dimension, FmiVersion, ModelDescription, Variability, Variable};
use crate::{Port, Value};

impl ModelDescription {
    /// Inputs that take what these ports carry, arrays and named items too.
    pub(crate) fn of_columns(ports: &[Port]) -> Self {
        let mut model = Self::of_ports(ports.iter().map(|it| (it.clone(), Causality::Input, None)));
        for (variable, port) in model.variables.iter_mut().zip(ports) {
            variable.dimensions.extend(port.array_len().map(Dimension::Fixed));
            variable.items.clone_from(&port.items);
        }
        model
    }

    /// Scalar variables, each with its causality and start value. Of two with one name, the first
    /// is found.
    pub(crate) fn of_ports(ports: impl Iterator<Item = (Port, Causality, Option<Value>)>) -> Self {
        let variable = |((port, causality, start), value_reference): ((Port, _, _), _)| Variable {
            name: port.name().to_owned(),
            description: None,
            value_reference,
            value_type: port.value_type(),
            causality,
            variability: if port.is_continuous() {
                Variability::Continuous
            } else {
                Variability::Discrete
            },
            unit: port.unit().map(Arc::from),
            display_unit: None,
            is_relative: None,
            units: None,
            start,
            nominal: None,
            items: None,
            dimensions: Vec::new(),
            alias: false,
            negated: false,
            aliases: Vec::new(),
            is_intermediate: false,
            clocks: Box::default(),
            timing: None,
        };
        let variables: Vec<Variable> = ports.zip(0..).map(variable).collect();
        let names = variables.iter().enumerate().rev().map(|(index, v)| (v.name.clone(), index));
        Self {
            fmi_version: FmiVersion::V3,
            model_name: String::new(),
            description: None,
            generation_tool: None,
            instantiation_token: String::new(),
            model_exchange: None,
            co_simulation: None,
            scheduled_execution: false,
            default_experiment: Default::default(),
            log_categories: Vec::new(),
            initial_unknowns: Vec::new(),
            by_name: names.collect(),
            variables,
            by_lower_name: OnceLock::new(),
            by_reference: OnceLock::new(),
            states: Vec::new(),
            indicators: Vec::new(),
            outputs: Vec::new(),
            unlisted_states: 0,
            unlisted_indicators: 0,
        }
    }
}

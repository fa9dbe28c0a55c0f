//! `modelDescription.xml` of FMI 1, 2 and 3 as one model that does not depend on the version.

mod attributes;
mod exporter;
mod joined;
mod links;
mod native;
mod parser;
mod selection;
#[cfg(test)]
pub(crate) mod tests;
mod timing;
mod variable;

use std::collections::HashMap;
use std::fmt;
use std::sync::OnceLock;

pub(crate) use selection::Selection;
pub(crate) use timing::{IntervalKind, Timing};
pub(crate) use variable::Dimension;
pub use variable::{Causality, EnumerationItem, Variability, Variable};

use crate::error::Error;
use crate::port::Port;
use crate::text::unknown;
use crate::value::ValueType;

/// The major version of the FMI standard that an FMU follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum FmiVersion {
    /// FMI 1.0.
    V1,
    /// FMI 2.0.
    V2,
    /// FMI 3.0.
    V3,
}

impl fmt::Display for FmiVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::V1 => "1.0",
            Self::V2 => "2.0",
            Self::V3 => "3.0",
        })
    }
}

/// A way to run an FMU.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InterfaceType {
    /// The FMU gives equations, and the importer solves them.
    ModelExchange,
    /// The FMU brings its own solver.
    CoSimulation,
}

impl fmt::Display for InterfaceType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::ModelExchange => "Model Exchange",
            Self::CoSimulation => "Co-Simulation",
        })
    }
}

/// The simulation settings that the model's author proposes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct DefaultExperiment {
    start_time: Option<f64>,
    stop_time: Option<f64>,
    tolerance: Option<f64>,
    step_size: Option<f64>,
}

impl DefaultExperiment {
    /// When to start.
    pub fn start_time(&self) -> Option<f64> {
        self.start_time
    }

    /// When to stop.
    pub fn stop_time(&self) -> Option<f64> {
        self.stop_time
    }

    /// The relative tolerance, always positive.
    pub fn tolerance(&self) -> Option<f64> {
        self.tolerance
    }

    /// The communication step size, always positive.
    pub fn step_size(&self) -> Option<f64> {
        self.step_size
    }
}

/// What an FMU declares about one of its interfaces.
#[derive(Clone, Debug, Default)]
pub(crate) struct Capabilities {
    pub(crate) model_identifier: String,
    pub(crate) once_per_process: bool,
    pub(crate) can_save_state: bool,
    pub(crate) can_serialize: bool,
    pub(crate) per_element_dependencies: bool,
    pub(crate) directional_derivatives: bool,
    pub(crate) needs_completed_step: bool,
    pub(crate) variable_step_size: bool,
    pub(crate) fixed_internal_step_size: Option<f64>,
    pub(crate) interpolates_inputs: bool,
    pub(crate) max_output_derivative_order: u32,
    pub(crate) has_event_mode: bool,
    pub(crate) has_intermediate_update: bool,
    /// Names the tool that an FMI 1 tool-coupling FMU needs.
    pub(crate) mime_type: Option<String>,
    /// FMI 2's list of the files to compile.
    pub(crate) source_files: Vec<String>,
}

/// A variable that the model computes, and the variables it is computed from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Unknown {
    pub(crate) variable: usize,
    /// `None` when undeclared, so that it may depend on anything.
    pub(crate) dependencies: Option<Vec<usize>>,
}

/// A continuous state, or an array of them.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct State {
    /// `None` when the derivative does not name its state.
    pub(crate) variable: Option<usize>,
    pub(crate) derivative: Unknown,
}

/// What an FMU says about itself.
#[derive(Debug)]
pub struct ModelDescription {
    fmi_version: FmiVersion,
    model_name: String,
    description: Option<String>,
    generation_tool: Option<String>,
    instantiation_token: String,
    model_exchange: Option<Capabilities>,
    co_simulation: Option<Capabilities>,
    scheduled_execution: bool,
    default_experiment: DefaultExperiment,
    pub(crate) log_categories: Vec<String>,
    /// Of FMI 2, in ascending order.
    initial_unknowns: Vec<usize>,
    variables: Vec<Variable>,
    by_name: HashMap<String, usize>,
    by_lower_name: OnceLock<HashMap<String, Option<usize>>>,
    by_reference: OnceLock<HashMap<(Option<ValueType>, u32), usize>>,
    states: Vec<State>,
    indicators: Vec<Unknown>,
    /// In the order of their variables.
    outputs: Vec<Unknown>,
    unlisted_states: usize,
    unlisted_indicators: usize,
}

impl ModelDescription {
    /// Reads the bytes of a `modelDescription.xml`.
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, Error> {
        parser::parse(&crate::text::decode(bytes))
    }

    /// The version of the standard that the FMU follows.
    pub fn fmi_version(&self) -> FmiVersion {
        self.fmi_version
    }

    /// The model's name in the tool that made it.
    pub fn model_name(&self) -> &str {
        &self.model_name
    }

    /// The author's summary of the model.
    pub fn description(&self) -> Option<&str> {
        self.description.as_deref()
    }

    /// The tool that exported the FMU.
    pub fn generation_tool(&self) -> Option<&str> {
        self.generation_tool.as_deref()
    }

    /// Whether the FMU can be run in this way.
    pub fn supports(&self, interface: InterfaceType) -> bool {
        self.capabilities(interface).is_some()
    }

    /// The settings that the author proposes.
    pub fn default_experiment(&self) -> DefaultExperiment {
        self.default_experiment
    }

    /// All variables, in the order of the file.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The variable with this name. An FMI 3 alias gives the variable that it stands for.
    pub fn variable(&self, name: &str) -> Option<&Variable> {
        self.index_of(name).map(|index| &self.variables[index])
    }

    /// The port that a variable would have, with an array at its default size.
    pub fn port(&self, variable: &str) -> Result<Port, Error> {
        let index = self.lookup(variable)?;
        Ok(Port::of(self, index, self.start_len(index)))
    }

    /// The number of scalar continuous states, with structural parameters at their start values.
    pub fn state_count(&self) -> usize {
        self.count_states(|index| self.start_len(index))
    }

    /// The number of scalar event indicators, with structural parameters at their start values.
    pub fn indicator_count(&self) -> usize {
        self.count_indicators(|index| self.start_len(index))
    }

    pub(crate) fn start_len(&self, index: usize) -> usize {
        self.variables[index].len(|parameter| self.variables[parameter].start_size())
    }

    pub(crate) fn count_states(&self, len_of: impl Fn(usize) -> usize) -> usize {
        let lengths = self.states.iter().map(|state| len_of(state.derivative.variable));
        lengths.fold(self.unlisted_states, usize::saturating_add)
    }

    pub(crate) fn count_indicators(&self, len_of: impl Fn(usize) -> usize) -> usize {
        let lengths = self.indicators.iter().map(|indicator| len_of(indicator.variable));
        lengths.fold(self.unlisted_indicators, usize::saturating_add)
    }

    pub(crate) fn index_of(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    /// Like [`Self::index_of`], with an error that suggests a similar name.
    pub(crate) fn lookup(&self, name: &str) -> Result<usize, Error> {
        let names = self.by_name.keys().map(String::as_str);
        let refusal = || Error::input(unknown("variable", name, names)).with_variable(name);
        self.index_of(name).ok_or_else(refusal)
    }

    /// The one variable, if there is just one, whose name differs from this only in letter case.
    pub(crate) fn index_in_any_case(&self, name: &str) -> Option<usize> {
        let lower = |name: &str| name.to_lowercase();
        let index = self.by_lower_name.get_or_init(|| {
            let mut places = HashMap::new();
            for (name, &index) in &self.by_name {
                let place = places.entry(lower(name)).or_insert(Some(index));
                *place = place.filter(|&other| other == index);
            }
            places
        });
        *index.get(&lower(name))?
    }

    /// The variable behind a value reference. Among aliases it is the first that is not declared
    /// as one. FMI 3 references are unique, so there the type is ignored.
    pub(crate) fn index_by_reference(&self, kind: ValueType, reference: u32) -> Option<usize> {
        let key = |kind, reference| match kind {
            _ if self.fmi_version == FmiVersion::V3 => (None, reference),
            ValueType::Enumeration => (Some(ValueType::Int32), reference),
            _ => (Some(kind), reference),
        };
        let by_reference = self.by_reference.get_or_init(|| {
            let originals = self.variables.iter().enumerate().filter(|(_, v)| !v.is_alias());
            originals.rev().map(|(i, v)| (key(v.value_type(), v.value_reference()), i)).collect()
        });
        by_reference.get(&key(kind, reference)).copied()
    }

    /// The GUID of FMI 1 and 2, or the instantiation token of FMI 3.
    pub fn instantiation_token(&self) -> &str {
        &self.instantiation_token
    }

    pub(crate) fn capabilities(&self, interface: InterfaceType) -> Option<&Capabilities> {
        match interface {
            InterfaceType::ModelExchange => self.model_exchange.as_ref(),
            InterfaceType::CoSimulation => self.co_simulation.as_ref(),
        }
    }

    pub(crate) fn has_scheduled_execution(&self) -> bool {
        self.scheduled_execution
    }

    /// Whether a variable may be read in Initialization Mode. FMI 2 allows that for few.
    pub fn is_readable_before_start(&self, variable: &str) -> bool {
        self.index_of(variable).is_some_and(|index| self.answers_before_start(index))
    }

    pub(crate) fn answers_before_start(&self, variable: usize) -> bool {
        self.fmi_version != FmiVersion::V2
            || self.variables[variable].causality == Causality::Output
            || self.is_initial_unknown(variable)
            || self.answers_every_read()
    }

    pub(crate) fn is_initial_unknown(&self, variable: usize) -> bool {
        self.initial_unknowns.binary_search(&variable).is_ok()
    }

    pub(crate) fn has_clocks(&self) -> bool {
        self.variables.iter().any(|variable| variable.value_type == ValueType::Clock)
    }

    /// In the order of the state vector. FMI 1 lists none.
    pub(crate) fn states(&self) -> &[State] {
        &self.states
    }

    /// The places among the [variables](Self::variables) of the continuous states. FMI 1 names none.
    pub fn state_variables(&self) -> impl Iterator<Item = usize> {
        self.states.iter().filter_map(|state| state.variable)
    }
}

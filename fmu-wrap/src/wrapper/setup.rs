//! Turns options into checked facts, and an FMU into an instance that is initializing.

use super::Options;
use super::start_values::{Rest, StartValues};
use crate::description::{ModelDescription, Selection};
use crate::instance::{Instance, InstanceOptions};
use crate::{Causality, Error, Fmu, InterfaceType, Port, Value};

/// A model's variables, with the sizes that its arrays have in this run.
#[derive(Clone, Copy)]
pub(crate) struct Catalog<'a> {
    pub(crate) model: &'a ModelDescription,
    pub(crate) instance: Option<&'a Instance>,
}

impl<'a> Catalog<'a> {
    pub(crate) fn of(instance: &'a Instance) -> Self {
        Self { model: instance.fmu().description(), instance: Some(instance) }
    }

    pub(crate) fn len_of(&self, variable: usize) -> usize {
        self.instance.map_or_else(|| self.model.start_len(variable), |it| it.len_of(variable))
    }

    pub(crate) fn port(&self, variable: usize) -> Port {
        Port::of(self.model, variable, self.len_of(variable))
    }

    pub(crate) fn with_causality(&self, causality: Causality) -> Vec<usize> {
        let variables = self.model.variables();
        (0..variables.len()).filter(|&index| variables[index].causality() == causality).collect()
    }

    fn size_held_by(&self, parameter: usize) -> usize {
        let declared = || self.model.variables()[parameter].start_size();
        self.instance.map_or_else(declared, |it| it.size_held_by(parameter))
    }

    pub(crate) fn sizes_of(&self, variable: usize) -> Vec<usize> {
        self.model.variables()[variable].sizes(|it| self.size_held_by(it)).collect()
    }

    /// The variable or the element of this name.
    pub(crate) fn select(&self, name: &str) -> Result<Selection, Error> {
        self.model.select(name, |it| self.size_held_by(it))
    }

    /// An element's is that of its array, but for a scalar.
    pub(crate) fn port_of(&self, selection: Selection) -> Port {
        let port = self.port(selection.variable);
        if selection.element.is_some() { port.with_array_len(None) } else { port }
    }
}

/// The one chosen, or else Model Exchange unless the FMU has only the other.
pub(crate) fn interface(model: &ModelDescription, options: &Options) -> InterfaceType {
    let offered = [InterfaceType::ModelExchange, InterfaceType::CoSimulation];
    let first = offered.into_iter().find(|&interface| model.supports(interface));
    options.interface.or(first).unwrap_or(InterfaceType::ModelExchange)
}

/// The start time and the stop time, which may be infinite.
pub(crate) fn span(model: &ModelDescription, options: &Options) -> Result<(f64, f64), Error> {
    let start = options.start_time.or(model.default_experiment().start_time()).unwrap_or(0.0);
    let stop = options.stop_time.unwrap_or(f64::INFINITY);
    if !(start.is_finite() && stop >= start) {
        return Err(Error::input(format!("cannot run from time {start} to time {stop}")));
    }
    if let Some(state) = options.initial_state.as_ref().filter(|state| state.time() != start) {
        return Err(state.refusal(format!("is from time {}, not {start}", state.time())));
    }
    let sizes = [
        ("tolerance", options.tolerance),
        ("step size", options.step_size),
        ("output interval", options.output_interval),
        ("event tolerance", options.event_tolerance),
    ];
    for (what, size) in sizes {
        size.map_or(Ok(()), |size| check_positive(what, size))?;
    }
    Ok((start, stop))
}

pub(crate) fn check_positive(what: &str, size: f64) -> Result<(), Error> {
    if size > 0.0 && size.is_finite() {
        return Ok(());
    }
    Err(Error::input(format!("the {what} must be positive, not {size:?}")))
}

/// An instance in Initialization Mode, with its start values set.
pub(crate) fn instantiate(
    fmu: &Fmu,
    interface: InterfaceType,
    options: &Options,
    tolerance: Option<f64>,
) -> Result<Instance, Error> {
    let model = fmu.description();
    let (start, stop) = span(model, options)?;
    let given = StartValues::new(model, options)?;
    let causality = |(index, _): &(usize, Value)| model.variables()[*index].causality();

    let instance_options = || InstanceOptions {
        name: options.name.clone(),
        log: options.log.clone(),
        timed: options.timed,
        trace_calls: options.log_fmi_calls,
        event_mode: options.event_mode.unwrap_or(!model.has_faulty_event_mode()),
        looks_inside_steps: options.intermediate_values || !options.thresholds.is_empty(),
        share_library: options.share_library,
        fixed_step: options.fixed_step,
        debug_logging: options.debug_logging.clone(),
    };
    let mut instance = Instance::new(fmu, interface, instance_options())?;
    let values = match given.configure(&mut instance, Rest::Asked) {
        // Some FMUs refuse to be read before their initialization, and may not be used after that.
        Err(_) if given.has_elements() && instance.has_returned_error() => {
            drop(instance);
            instance = Instance::new(fmu, interface, instance_options())?;
            given.configure(&mut instance, Rest::Declared)?
        }
        outcome => outcome?,
    };
    let (inputs, others): (Vec<_>, Vec<_>) =
        values.into_iter().partition(|value| causality(value) == Causality::Input);
    options.initial_state.iter().try_for_each(|state| instance.resume_from(state))?;
    if options.saves_state {
        instance.check_serializable()?;
    }
    // The FMU is initialized as it was at first, since not all can begin at any time.
    let start = options.initial_state.as_ref().map_or(start, |state| state.0.start);
    let stop = Some(stop).filter(|stop| stop.is_finite() && !options.saves_state);
    // In this order, because 20-sim resets all parameters when the experiment is set up.
    instance.set_up_experiment(start, stop, tolerance)?;
    others.iter().try_for_each(|(index, value)| instance.set(*index, value))?;
    instance.enter_initialization()?;
    inputs.iter().try_for_each(|(index, value)| instance.set(*index, value))?;
    Ok(instance)
}

/// Refuses two ports of one name, which no link could tell apart.
pub(crate) fn check_new_name(ports: &[Port], name: &str) -> Result<(), Error> {
    if ports.iter().any(|port| port.name() == name) {
        return Err(Error::input(format!("there is already a port `{name}`")));
    }
    Ok(())
}

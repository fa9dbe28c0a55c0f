//! A model written in Rust, behind the same wrapper as an FMU.

use std::ops::Range;

use qss::{Event, ModelError, Next, Structure, System};

use super::equations::Equations;
use crate::description::ModelDescription;
use crate::wrapper::setup::Catalog;
use crate::{Causality, Error, Port, Value};

/// A [`System`] with scalar ports, for [`Wrapper::native`](crate::Wrapper::native). Its states can
/// also be sent, recorded, watched and perturbed, by their [names](System::state_name).
pub trait NativeModel: System {
    /// The input ports.
    fn inputs(&self) -> Vec<Port> {
        Vec::new()
    }

    /// The output ports.
    fn outputs(&self) -> Vec<Port> {
        Vec::new()
    }

    /// Takes a value of the port's type. A jump is followed by [`System::event`]; a continuous input
    /// on a ramp is also set before each evaluation.
    fn set_input(&mut self, _input: usize, _value: &Value) {}

    /// The value of an output at `(t, x)`. Only a model with outputs is asked.
    fn output(&mut self, _output: usize, _t: f64, _x: &[f64]) -> Value {
        Value::Float(f64::NAN)
    }
}

/// Its variables are the inputs, the outputs and the states, in that order.
pub(super) struct NativeEquations<M> {
    model: M,
    description: ModelDescription,
    inputs: Vec<Value>,
    first_state: usize,
    initial: Vec<f64>,
    recorded: Vec<usize>,
    pub(super) start_time: f64,
}

impl<M: NativeModel> NativeEquations<M> {
    pub(super) fn new(model: M) -> Self {
        let (inputs, outputs, initial) = (model.inputs(), model.outputs(), model.initial_state());
        let states = initial.iter().enumerate().map(|(state, &start)| {
            (
                Port::continuous(&model.state_name(state)),
                Causality::Local,
                Some(Value::Float(start)),
            )
        });
        let variables = inputs.iter().map(|port| (port.clone(), Causality::Input, None));
        let variables =
            variables.chain(outputs.iter().map(|port| (port.clone(), Causality::Output, None)));
        Self {
            description: ModelDescription::of_ports(variables.chain(states)),
            inputs: vec![Value::Float(f64::NAN); inputs.len()],
            first_state: inputs.len() + outputs.len(),
            recorded: Vec::new(),
            start_time: 0.0,
            initial,
            model,
        }
    }
}

/// Serves a time event that is due as soon as it is announced, as an FMU's event iteration does.
fn serve_if_due(model: &mut impl System, t: f64, x: &mut [f64]) -> Result<Next, ModelError> {
    if model.next_time_event() != t {
        return Ok(Next::Continue);
    }
    let mut event = Event::default();
    (event.time, event.is_scheduled) = (t, true);
    model.event(&event, x)
}

impl<M: NativeModel> System for NativeEquations<M> {
    fn initial_state(&self) -> Vec<f64> {
        self.initial.clone()
    }

    fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) -> Result<(), ModelError> {
        self.model.derivatives(t, x, dx)
    }

    fn indicator_count(&self) -> usize {
        self.model.indicator_count()
    }

    fn indicators(&mut self, t: f64, x: &[f64], z: &mut [f64]) -> Result<(), ModelError> {
        self.model.indicators(t, x, z)
    }

    fn next_time_event(&self) -> f64 {
        self.model.next_time_event()
    }

    fn event(&mut self, event: &Event, x: &mut [f64]) -> Result<Next, ModelError> {
        let was_due = self.model.next_time_event() == event.time;
        match self.model.event(event, x)? {
            Next::Continue if !was_due => serve_if_due(&mut self.model, event.time, x),
            next => Ok(next),
        }
    }

    fn needs_completed_steps(&self) -> bool {
        self.model.needs_completed_steps()
    }

    fn step_completed(&mut self, t: f64, x: &[f64]) -> Result<Next, ModelError> {
        self.model.step_completed(t, x)
    }

    fn nominals(&self) -> Option<&[f64]> {
        self.model.nominals()
    }

    fn structure(&self) -> Option<Structure> {
        self.model.structure()
    }

    fn computes_on_demand(&self) -> bool {
        self.model.computes_on_demand()
    }

    fn some_derivatives(
        &mut self,
        t: f64,
        x: &[f64],
        read: &[usize],
        wanted: &[usize],
        dx: &mut [f64],
    ) -> Result<(), ModelError> {
        self.model.some_derivatives(t, x, read, wanted, dx)
    }

    fn evaluation_cost(&self) -> Option<f64> {
        self.model.evaluation_cost()
    }

    fn state_name(&self, state: usize) -> String {
        self.model.state_name(state)
    }
}

impl<M: NativeModel> Equations for NativeEquations<M> {
    fn catalog(&self) -> Catalog<'_> {
        Catalog { model: &self.description, instance: None }
    }

    fn start(&mut self) -> Result<Next, Error> {
        Ok(serve_if_due(&mut self.model, self.start_time, &mut self.initial)?)
    }

    fn is_readable_before_start(&self, _: usize) -> bool {
        true
    }

    fn set_time(&mut self, _: f64) -> Result<(), Error> {
        Ok(())
    }

    /// A state comes here only as a start value.
    fn set(&mut self, variable: usize, value: &Value) -> Result<(), Error> {
        let declared = &self.description.variables()[variable];
        let value = declared.value_type().convert(value);
        let value = value.map_err(|cause| {
            Error::input(format!("cannot set `{}`: {cause}", declared.name()))
                .with_variable(declared.name())
        })?;
        if let Some(state) = variable.checked_sub(self.first_state) {
            self.initial[state] = value.as_f64().unwrap_or(f64::NAN);
        } else {
            self.model.set_input(variable, &value);
            self.inputs[variable] = value;
        }
        Ok(())
    }

    fn begin_event(&mut self, _: f64, _: &[f64]) -> Result<(), Error> {
        Ok(())
    }

    fn get(&mut self, t: f64, x: Option<&[f64]>, variable: usize) -> Result<Value, Error> {
        let x = x.unwrap_or(&self.initial);
        Ok(match (self.inputs.get(variable), variable.checked_sub(self.first_state)) {
            (Some(input), _) => input.clone(),
            (_, Some(state)) => Value::Float(x[state]),
            _ => self.model.output(variable - self.inputs.len(), t, x),
        })
    }

    fn choose_recorded(&mut self, asked: &[String]) -> Result<Vec<Port>, Error> {
        let states = (self.first_state..self.first_state + self.initial.len()).collect();
        let (variables, ports) = self.catalog().recorded(asked, states)?;
        self.recorded = variables.iter().map(|scalar| scalar.variable).collect();
        Ok(ports)
    }

    fn read_recorded(&mut self, t: f64, x: &[f64], values: &mut [Value]) -> Result<(), Error> {
        for (place, value) in values.iter_mut().enumerate() {
            *value = self.get(t, Some(x), self.recorded[place])?;
        }
        Ok(())
    }

    fn state_positions(&self, variable: usize) -> Option<Range<usize>> {
        // An output may bear the name of the state that it gives.
        let name = self.description.variables()[variable].name();
        let mut states = self.description.variables()[self.first_state..].iter();
        let state = variable
            .checked_sub(self.first_state)
            .or_else(|| states.position(|state| state.name() == name))?;
        Some(state..state + 1)
    }
}

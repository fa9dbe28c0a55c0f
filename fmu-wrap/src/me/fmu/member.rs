//! What a group needs of a member beyond its equations.

use qss::ModelError;

use super::{Asked, FmuEquations};
use crate::me::equations::Equations;
use crate::wrapper::start_values::StartValues;
use crate::{Causality, Error, FmiVersion, Value, ValueType};

impl FmuEquations {
    pub(in crate::me) fn state_count(&self) -> usize {
        self.x.len()
    }

    /// Those that the FMU holds.
    pub(in crate::me) fn states(&self) -> &[f64] {
        &self.x
    }

    /// The state that a scalar is for the whole run. FMI 1 may choose others at an event.
    pub(in crate::me) fn fixed_state(&self, variable: usize) -> Option<usize> {
        let model = self.instance.fmu().description();
        let is_plain =
            model.fmi_version() != FmiVersion::V1 && !model.variables()[variable].is_array();
        Some(self.state_positions(variable).filter(|_| is_plain)?.start)
    }

    /// `None` if the derivative may read all.
    pub(in crate::me) fn states_read_by(&self, derivative: usize) -> Option<&[usize]> {
        self.pattern.as_ref()?[derivative].as_deref()
    }

    pub(in crate::me) fn derivative_dependencies(&self) -> Vec<Option<&[usize]>> {
        self.instance.derivative_dependencies()
    }

    /// The one that the user has given, or else the declared one.
    pub(in crate::me) fn start_value(&self, variable: usize) -> Option<Value> {
        let model = self.instance.fmu().description();
        let given = StartValues::new(model, &self.options).ok()?;
        given.whole(variable).or(model.variables()[variable].start()).cloned()
    }

    /// Sets an input to a value that follows from the other members at time `t`.
    pub(in crate::me) fn set_linked(
        &mut self,
        t: f64,
        variable: usize,
        value: &Value,
    ) -> Result<(), Error> {
        self.set_time(t)?;
        self.forget_settled_indicators();
        let (Some(reference), &Value::Float(number)) = (self.plain_reference(variable), value)
        else {
            return self.set(variable, value);
        };
        self.asked = Asked::Nothing;
        self.instance.set_reals(&[reference], &[number])
    }

    /// Reads a variable at a point that the solver may only be trying.
    pub(in crate::me) fn try_get(
        &mut self,
        t: f64,
        x: &[f64],
        variable: usize,
    ) -> Result<Value, ModelError> {
        self.place(t, x)?;
        self.prepare_for_variables()?;
        let (mut value, mut number) = (None, [0.0]);
        let outcome = match self.plain_reference(variable) {
            Some(reference) => self.instance.get_reals(&[reference], &mut number),
            None => self.get(t, None, variable).map(|read| value = Some(read)),
        };
        self.conclude_trial(outcome).map(|()| value.unwrap_or(Value::Float(number[0])))
    }

    /// That of a 64-bit float which needs no conversion. Links carry mostly these, at every point.
    #[inline]
    fn plain_reference(&self, variable: usize) -> Option<u32> {
        let variable = &self.instance.fmu().description().variables()[variable];
        let is_plain = variable.value_type() == ValueType::Float64
            && variable.causality() != Causality::Independent
            && variable.clocks().is_empty()
            && !(variable.is_array() || variable.is_negated());
        is_plain.then(|| variable.value_reference())
    }

    pub(in crate::me) fn directional_derivative(
        &mut self,
        variable: usize,
        seeds: &[(usize, f64)],
    ) -> Result<Option<f64>, Error> {
        self.instance.directional_derivative(variable, seeds)
    }
}

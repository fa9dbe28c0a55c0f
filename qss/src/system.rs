//! The model as the solvers see it.

use crate::{ModelError, Structure};

/// A hybrid ODE as a black box: `x' = f(t, x)` between events.
///
/// The solver calls [`derivatives`](Self::derivatives) and [`indicators`](Self::indicators) at
/// trial points, in any order, but never at a time before the last completed step or event, nor
/// after the next time event or the stop time. Discrete state may change only in
/// [`event`](Self::event).
pub trait System {
    /// The continuous state at the start time. Its length is the number of states.
    fn initial_state(&self) -> Vec<f64>;

    /// Writes `f(t, x)` to `dx`.
    fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) -> Result<(), ModelError>;

    /// The number of event indicators.
    fn indicator_count(&self) -> usize {
        0
    }

    /// Writes the event indicators to `z`. An event occurs where one changes between `z > 0` and
    /// `z <= 0`, and where one that an event left at exactly zero moves off it.
    fn indicators(&mut self, _t: f64, _x: &[f64], _z: &mut [f64]) -> Result<(), ModelError> {
        Ok(())
    }

    /// Whether it matters when this indicator becomes positive. If not, that is not located, and
    /// the event comes at the first point at which it is seen.
    fn heeds_rise(&self, _indicator: usize) -> bool {
        true
    }

    /// The number of witnesses: any variables of the model that are smooth between events.
    ///
    /// An indicator that is only ±1 takes some 30 evaluations to locate. The solver looks among the
    /// witnesses for one that says where it flips, and then takes about five.
    fn witness_count(&mut self) -> usize {
        0
    }

    /// Writes the `chosen` witnesses, which are in ascending order, to `values`. The indicators have
    /// just been read at `(t, x)`.
    fn witnesses(
        &mut self,
        _t: f64,
        _x: &[f64],
        _chosen: &[usize],
        _values: &mut [f64],
    ) -> Result<(), ModelError> {
        Ok(())
    }

    /// The first time after `t` at which the caller will read the model anyway, as for a row of
    /// results. The solver reads the indicators there too, and then calls [`Self::at_row`].
    fn next_row(&self, _t: f64) -> f64 {
        f64::INFINITY
    }

    /// The model has just computed at a row, and no indicator shows a crossing there. The point is
    /// on the solution unless an event comes before it.
    fn at_row(&mut self, _t: f64, _x: &[f64]) {}

    /// The time of the next scheduled event. Read at the start and after each event. The present
    /// time is due at once if it is newly given, and otherwise counts as none, like a past time.
    fn next_time_event(&self) -> f64 {
        f64::INFINITY
    }

    /// Handles an event. It may change the discrete state and `x`.
    fn event(&mut self, _event: &Event, _x: &mut [f64]) -> Result<Next, ModelError> {
        Ok(Next::Continue)
    }

    /// Whether the solver must call [`step_completed`](Self::step_completed).
    fn needs_completed_steps(&self) -> bool {
        false
    }

    /// Tells the model that the solution up to `t` is final. It is called for each step, at the last
    /// point in it at which the model has computed, and just before each event.
    fn step_completed(&mut self, _t: f64, _x: &[f64]) -> Result<Next, ModelError> {
        Ok(Next::Continue)
    }

    /// The typical size of each state, which scales its absolute tolerance. Read at the start and
    /// after each event. `None` means 1 for all.
    fn nominals(&self) -> Option<&[f64]> {
        None
    }

    /// Which states each derivative reads. `None` means that any may read all.
    fn structure(&self) -> Option<Structure> {
        None
    }

    /// Whether [`some_derivatives`](Self::some_derivatives) is cheaper than
    /// [`derivatives`](Self::derivatives).
    fn computes_on_demand(&self) -> bool {
        false
    }

    /// Writes `dx[i]` for each `i` in `wanted`. Only the entries of `x` listed in `read` are
    /// current: those that the [`structure`](Self::structure) names for `wanted`.
    fn some_derivatives(
        &mut self,
        t: f64,
        x: &[f64],
        _read: &[usize],
        _wanted: &[usize],
        dx: &mut [f64],
    ) -> Result<(), ModelError> {
        self.derivatives(t, x, dx)
    }

    /// A rough count of the arithmetic operations in one call of
    /// [`derivatives`](Self::derivatives). [`Method::Auto`](crate::Method::Auto) weighs it against
    /// each method's own arithmetic. `None` means a few for each state.
    fn evaluation_cost(&self) -> Option<f64> {
        None
    }

    /// The name of a state, for error messages.
    fn state_name(&self, state: usize) -> String {
        format!("x[{state}]")
    }
}

/// What a model asks for after a step or an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Next {
    /// Go on.
    Continue,
    /// Have an event at this instant.
    Event,
    /// End the simulation.
    Terminate,
}

/// An event and its causes. With no cause it is an interruption from outside.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// When it occurs.
    pub time: f64,
    /// The indicators that have crossed zero, in ascending order.
    pub crossings: Vec<Crossing>,
    /// Whether this is the model's [next time event](System::next_time_event).
    pub is_scheduled: bool,
    /// Whether the model asked for it with [`Next::Event`].
    pub is_requested: bool,
}

impl Event {
    pub(crate) fn has_cause(&self) -> bool {
        self.is_scheduled || self.is_requested || !self.crossings.is_empty()
    }
}

/// An indicator's passage through zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Crossing {
    /// Its index.
    pub indicator: usize,
    /// Whether it is now positive.
    pub rising: bool,
}

impl Crossing {
    /// For a system that wraps another and tells it of its events.
    pub fn new(indicator: usize, rising: bool) -> Self {
        Self { indicator, rising }
    }
}

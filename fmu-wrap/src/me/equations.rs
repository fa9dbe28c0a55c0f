//! What the wrapper needs from a Model Exchange FMU or a native model, beyond its equations.

use std::ops::Range;

use qss::{ModelError, Next, System};

use crate::description::Selection;
use crate::wrapper::setup::Catalog;
use crate::{Cause, Error, FmuState, Port, Stats, Value};

/// Variables are indices into the catalog. An event is `begin_event`, any `set`s, and
/// [`System::event`].
pub(super) trait Equations: System {
    fn catalog(&self) -> Catalog<'_>;

    /// Ends initialization, and says whether the model wants to run.
    fn start(&mut self) -> Result<Next, Error>;

    fn is_readable_before_start(&self, variable: usize) -> bool;

    fn set_time(&mut self, t: f64) -> Result<(), Error>;

    /// Sets an input: a continuous one at any time, any other only at the start or in an event.
    fn set(&mut self, variable: usize, value: &Value) -> Result<(), Error>;

    /// The states are about to jump from `x`, and then the event begins.
    fn before_perturbation(&mut self, _t: f64, _x: &[f64]) -> Result<(), Error> {
        Ok(())
    }

    fn begin_event(&mut self, t: f64, x: &[f64]) -> Result<(), Error>;

    /// Reads a variable at `(t, x)`. Before the start, `x` is `None`.
    fn get(&mut self, t: f64, x: Option<&[f64]>, variable: usize) -> Result<Value, Error>;

    /// Chooses the variables for `read_recorded`, by [`Catalog::recorded`].
    fn choose_recorded(&mut self, asked: &[String]) -> Result<Vec<Port>, Error>;

    fn read_recorded(&mut self, t: f64, x: &[f64], values: &mut [Value]) -> Result<(), Error>;

    /// Where in the state vector a variable lies, if it holds states as they are.
    fn state_positions(&self, variable: usize) -> Option<Range<usize>>;

    /// The same for a variable or one of its elements.
    fn states_of(&self, selection: Selection) -> Option<Range<usize>> {
        let all = self.state_positions(selection.variable)?;
        let Some(element) = selection.element else { return Some(all) };
        all.into_iter().nth(element).map(|state| state..state + 1)
    }

    fn save_state(&mut self, _t: f64, _x: &[f64]) -> Result<FmuState, Error> {
        Err(Error::input(crate::wrapper::NO_STATE))
    }

    fn terminate(&mut self) -> Result<(), Error> {
        Ok(())
    }

    fn time_inside(&self) -> std::time::Duration {
        std::time::Duration::ZERO
    }

    /// Whether an FMU has said that its library may not be used any more.
    fn is_lost(&self) -> bool {
        false
    }

    /// Has a Boolean read in each round of an event.
    fn follow(&mut self, _variable: usize) {}

    /// Whether it has had both values in an event since the last call.
    fn take_pulse(&mut self, _variable: usize) -> bool {
        false
    }

    /// Lets a group say which of its members each cause of an event belongs to.
    fn attribute(&mut self, _causes: &mut Vec<Cause>) {}

    fn member_stats(&self, _whole: &Stats) -> Vec<Stats> {
        Vec::new()
    }
}

impl From<Error> for ModelError {
    /// Drops the file's name, which the wrapper puts back in front of the solver's words.
    fn from(error: Error) -> Self {
        let error = error.without_file();
        if error.is_discard() { Self::recoverable(error) } else { Self::fatal(error) }
    }
}

impl From<ModelError> for Error {
    fn from(error: ModelError) -> Self {
        let new = if error.is_recoverable() { Self::discard } else { Self::simulation };
        new(error.to_string()).with_source(error)
    }
}

impl From<qss::Error> for Error {
    fn from(error: qss::Error) -> Self {
        let new = if error.time().is_some() { Self::simulation } else { Self::input };
        new(error.to_string()).with_source(error)
    }
}

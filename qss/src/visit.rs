//! The last point of the solution at which the model has computed.
//!
//! A real model computes nearly everything for any one question, so the indicators are read, and a
//! step is reported, where it already stands.

/// A method's last evaluation in a step may stand for the step's end if it is within this many
/// quanta of it. BDF's prediction is about that far from a step that errs by the whole quantum.
pub(crate) const NEAR_QUANTA: f64 = 5.0;

/// How the point of a method's last evaluation lies to the end of its step.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fit {
    Exact,
    Near,
    None,
}

pub(crate) struct Visit {
    /// NaN if there is no such point.
    pub(crate) t: f64,
    pub(crate) x: Vec<f64>,
    /// The indicators and witnesses at the method's last evaluation, if `fit` is any.
    pub(crate) at_end: Vec<f64>,
    pub(crate) fit: Fit,
    /// The witnesses that are read with the indicators, in ascending order.
    pub(crate) witnesses: Vec<usize>,
}

impl Visit {
    pub(crate) fn new(states: usize) -> Self {
        let (at_end, witnesses) = Default::default();
        Self { t: f64::NAN, x: vec![0.0; states], at_end, fit: Fit::None, witnesses }
    }

    pub(crate) fn forget(&mut self) {
        (self.t, self.fit) = (f64::NAN, Fit::None);
    }
}

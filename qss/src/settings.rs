//! What the user chooses for a run.

use crate::Method;
use crate::error::{Error, Result};

/// The span, method and accuracy of a run.
///
/// A state's allowed error, which is also its quantum under QSS, is
/// `max(tolerance * |x|, absolute quantum)`.
#[derive(Clone, Debug)]
pub struct Settings {
    pub(crate) start: f64,
    pub(crate) stop: f64,
    pub(crate) method: Method,
    pub(crate) tolerance: Option<f64>,
    pub(crate) quantum: Option<f64>,
    pub(crate) state_quanta: Vec<(usize, f64)>,
    pub(crate) step_size: Option<f64>,
    pub(crate) scan_interval: Option<f64>,
    pub(crate) shared_grid: bool,
}

impl Settings {
    /// The relative tolerance when none is given.
    pub const DEFAULT_TOLERANCE: f64 = 1e-5;

    /// The absolute tolerance that FMI suggests, as a part of `tolerance * nominal`.
    pub const ABSOLUTE_PART: f64 = 0.01;

    /// A run from `start` to `stop`, which may be infinite, with [`Method::Auto`].
    pub fn new(start: f64, stop: f64) -> Self {
        Self {
            start,
            stop,
            method: Method::Auto,
            tolerance: None,
            quantum: None,
            state_quanta: Vec::new(),
            step_size: None,
            scan_interval: None,
            shared_grid: true,
        }
    }

    /// Chooses the method.
    #[must_use]
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Sets the relative tolerance.
    #[must_use]
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = Some(tolerance);
        self
    }

    /// Sets every state's absolute quantum, in place of `0.01 * tolerance * nominal`. Unless a
    /// tolerance is set too, the quantum then has no relative part.
    #[must_use]
    pub fn quantum(mut self, quantum: f64) -> Self {
        self.quantum = Some(quantum);
        self
    }

    /// As [`quantum`](Self::quantum), for one state.
    #[must_use]
    pub fn state_quantum(mut self, state: usize, quantum: f64) -> Self {
        self.state_quanta.push((state, quantum));
        self
    }

    /// Sets the step of a fixed-step method (default: 1/500 of the span), or the longest step of
    /// any other (default: 1/50).
    #[must_use]
    pub fn step_size(mut self, step: f64) -> Self {
        self.step_size = Some(step);
        self
    }

    /// Sets the longest time between two looks at the event indicators. Two crossings closer than
    /// this are found only if the indicator's values hint at them. The default is 1/500 of the span,
    /// and up to eight times that while all indicators prove smooth.
    #[must_use]
    pub fn scan_interval(mut self, interval: f64) -> Self {
        self.scan_interval = Some(interval);
        self
    }

    /// Whether QSS rounds its due times down to a grid on which states share evaluations
    /// (default), or steps one state at a time.
    #[must_use]
    pub fn shared_grid(mut self, shared: bool) -> Self {
        self.shared_grid = shared;
        self
    }

    pub(crate) fn check(&self, states: usize) -> Result<()> {
        let Self { start, stop, .. } = *self;
        let overflows = stop.is_finite() && (stop - start).is_infinite();
        if !(start.is_finite() && stop >= start) || overflows {
            return Err(Error::usage(format!("cannot run from time {start} to time {stop}")));
        }
        if let Some(tolerance) = self.tolerance.filter(|value| !(1e-14..1.0).contains(value)) {
            return Err(Error::usage(format!(
                "the tolerance must be at least 1e-14 and below 1, not {tolerance:?}"
            )));
        }
        if let Some((state, _)) = self.state_quanta.iter().find(|(state, _)| *state >= states) {
            return Err(Error::usage(format!("a quantum is set for state {state} of {states}")));
        }
        let sizes = [
            ("quantum", self.quantum),
            ("step size", self.step_size),
            ("scan interval", self.scan_interval),
        ];
        let quanta = self.state_quanta.iter().map(|&(_, quantum)| ("quantum", Some(quantum)));
        for (what, size) in sizes.into_iter().chain(quanta) {
            if let Some(size) = size.filter(|size| !(size.is_finite() && *size > 0.0)) {
                return Err(Error::usage(format!("the {what} must be positive, not {size:?}")));
            }
        }
        Ok(())
    }
}

//! Keeps the steps short after they have had to shrink without an event.
//!
//! A method with one evaluation a step sees nothing between its ends. Between two pulses of a diode
//! that raises no event, the model looks smooth, and the steps would soon be longer than the next.

use crate::Method;

/// A step this many times shorter than one before it has met something new.
const DROP: f64 = 3.0;
/// Steps then stay below this part of the time since, so they meet a pulse that recurs and lasts
/// that part of its period. They grow back in doublings, each of which takes up to 32 steps.
const AGE_PART: f64 = 1.0 / 16.0;

#[derive(Default)]
pub(crate) struct Caution {
    /// The end of the last such step, and the length to which steps may return at once.
    last: Option<(f64, f64)>,
    /// The longest step since then, since the last event, and since `method` took over.
    peak: f64,
    method: Method,
}

impl Caution {
    pub(crate) fn note_event(&mut self) {
        self.peak = 0.0;
    }

    /// For an accepted step. One that a near `horizon` may have shortened says nothing.
    pub(crate) fn note_step(&mut self, t: f64, end: f64, horizon: f64, method: Method) {
        let step = end - t;
        if std::mem::replace(&mut self.method, method) != method {
            self.peak = 0.0;
        }
        let sees_only_ends = matches!(method, Method::Bdf | Method::Exp);
        if sees_only_ends && DROP * step < self.peak && horizon - end > DROP * step {
            (self.last, self.peak) = (Some((end, DROP * step)), 0.0);
        }
        self.peak = self.peak.max(step);
    }

    pub(crate) fn longest_step(&self, t: f64) -> f64 {
        let Some((since, step)) = self.last else { return f64::INFINITY };
        // Each change of its step costs BDF a new grid and new factors.
        step * (AGE_PART * (t - since) / step).max(1.0).log2().floor().exp2()
    }
}

//! Chooses the order and the length of the next step.

use super::forcing::{HIGHEST_ORDER, Terms};

/// Steps aim at this part of the allowed error. On the Modelica library 0.15 to 0.3 take the same
/// evaluations within 3%, and 0.5 takes 8% more for its rejected steps.
pub(super) const AIM: f64 = 0.2;
/// A higher order is less stable, so it must promise a step that is this much longer.
const GAIN_OF_ORDER: f64 = 1.2;
/// The step that an order gets beyond that of the one below, before its own error is known.
const TRUSTED_GAIN: f64 = 2.0;

/// A step that has been tried.
pub(super) struct Attempt<'a> {
    /// The times of the points that it set out from, the newest first.
    pub(super) times: &'a Terms<f64>,
    pub(super) length: f64,
    pub(super) order: usize,
    /// Its error at each order, or NaN where that is not known.
    pub(super) errors: &'a Terms<f64>,
}

/// The error of a step grows as its length times its end's distance from each of the points.
fn error_factor(times: &[f64], step: f64) -> f64 {
    times.iter().fold(step, |product, time| product * (times[0] - time + step))
}

impl Attempt<'_> {
    /// The order that allows the longest step from the points at `times`, and that step.
    pub(super) fn next(&self, times: &[f64], most: f64) -> (usize, f64) {
        let mut best = (self.order, self.longest(times, self.order, most));
        for (order, gain) in [(self.order - 1, 0.999), (self.order + 1, GAIN_OF_ORDER)] {
            if (1..=HIGHEST_ORDER.min(times.len())).contains(&order) {
                let step = match self.errors[order].is_nan() {
                    true if best.0 == self.order => (TRUSTED_GAIN * best.1).min(most),
                    _ => self.longest(times, order, most),
                };
                if step > gain * best.1 {
                    best = (order, step);
                }
            }
        }
        best
    }

    fn longest(&self, times: &[f64], order: usize, most: f64) -> f64 {
        let times = &times[..order];
        let goal = AIM / self.errors[order] * error_factor(&self.times[..order], self.length);
        let mut step = most;
        // Newton's method on the logarithms, which comes from above.
        for _ in 0..3 {
            let excess = error_factor(times, step) / goal;
            if excess <= 1.0 {
                break;
            }
            let power: f64 = times.iter().map(|time| step / (times[0] - time + step)).sum();
            step *= excess.powf(-1.0 / (1.0 + power));
        }
        step.max(0.0)
    }
}

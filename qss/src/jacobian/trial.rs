//! The test of a Jacobian that has been kept: a small error is put into every state, and what the
//! method leaves of it is the next round's error. With a Jacobian that still holds, it vanishes.

use super::{Base, scatter};
use crate::problem::weighted_norm;

/// What a method asks of its Jacobian.
#[derive(Clone, Copy)]
pub(crate) struct Demands {
    /// The part of an error that the first and each later round may leave. The first may move the
    /// error into a state with a far smaller quantum.
    pub(crate) most_left: [f64; 2],
    /// The test is passed once this part of its first error is left. That is also about the chance
    /// that the first error has too little of a bad direction to show it.
    pub(crate) vanished: f64,
    /// It is also passed after so many rounds, each of which takes an evaluation.
    pub(crate) rounds: usize,
}

pub(crate) struct Trial {
    demands: Demands,
    rounds: usize,
    left: f64,
}

impl Trial {
    pub(crate) fn new(demands: Demands) -> Self {
        Self { demands, rounds: 0, left: 1.0 }
    }

    /// Takes the part of its error that a round has left. `None` asks for another round.
    pub(crate) fn verdict(&mut self, contraction: f64) -> Option<bool> {
        let Demands { most_left, vanished, rounds } = self.demands;
        let is_shrinking = contraction <= most_left[self.rounds.min(1)];
        (self.left, self.rounds) = (self.left * contraction, self.rounds + 1);
        match self.left <= vanished {
            false if is_shrinking && self.rounds < rounds => None,
            has_vanished => Some(has_vanished || is_shrinking),
        }
    }
}

impl Base<'_> {
    /// It leads away from zero, which is often the edge of a model's domain.
    pub(crate) fn first_error(&self, error: &mut [f64]) {
        for (state, error) in error.iter_mut().enumerate() {
            *error = (scatter(state) / self.weights[state]).copysign(self.x[state]);
        }
    }

    /// The point that lies so many `quanta` away in the direction of `error`.
    pub(crate) fn displace(&self, error: &[f64], quanta: f64, point: &mut [f64]) {
        let part = quanta / weighted_norm(error, self.weights);
        for (point, (x, error)) in point.iter_mut().zip(self.x.iter().zip(error)) {
            *point = x + part * error;
        }
    }
}

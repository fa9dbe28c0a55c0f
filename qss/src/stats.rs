//! Counted work.

use crate::Method;

/// The work of a run so far.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// Accepted steps. Under QSS a step is one instant, whatever number of states it updates.
    pub steps: u64,
    /// Steps that were tried and thrown away.
    pub rejected_steps: u64,
    /// Requantizations of single states under QSS.
    pub requantizations: u64,
    /// Evaluations of the whole derivative vector.
    pub evaluations: u64,
    /// Derivatives that were computed on demand, counted one by one.
    pub single_derivatives: u64,
    /// Evaluations of the event indicators.
    pub indicator_evaluations: u64,
    /// Events handled, interruptions included.
    pub events: u64,
    /// Jacobians computed by `Bdf` and `Exp`. Their evaluations are part of `evaluations`.
    pub jacobians: u64,
    /// Matrices that they factored or diagonalised.
    pub factorizations: u64,
    /// Transients that were too fast for the resolution of time, and were taken as jumps.
    pub jumps: u64,
    /// The first method and each change of method, up to the first 100.
    pub handovers: Vec<Handover>,
    /// Every method that ran, with its accepted steps, in order of first use.
    pub steps_by_method: Vec<(Method, u64)>,
}

/// The moment a method takes over.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Handover {
    /// When.
    pub time: f64,
    /// The method from then on.
    pub method: Method,
    /// Why, in words for a user.
    pub reason: &'static str,
}

impl Stats {
    /// Memory must not grow with the length of a run.
    const MOST_HANDOVERS: usize = 100;

    pub(crate) fn hand_over(&mut self, time: f64, method: Method, reason: &'static str) {
        if self.handovers.len() < Self::MOST_HANDOVERS {
            self.handovers.push(Handover { time, method, reason });
        }
        if self.steps_by_method.iter().all(|&(known, _)| known != method) {
            self.steps_by_method.push((method, 0));
        }
    }

    pub(crate) fn count_step(&mut self, method: Method) {
        self.steps += 1;
        if let Some((_, steps)) = self.steps_by_method.iter_mut().find(|(m, _)| *m == method) {
            *steps += 1;
        }
    }
}

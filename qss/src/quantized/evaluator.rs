//! Evaluates the model on the quantized states: whole, or only the derivatives that are wanted.

use super::poly::Poly;
use crate::error::Result;
use crate::model::Model;
use crate::problem::Problem;

pub(super) struct Evaluator {
    /// The argument of the next evaluation.
    pub(super) point: Vec<f64>,
    /// Whether the next evaluation computes every derivative.
    pub(super) is_whole: bool,
    read: Vec<usize>,
    is_read: Vec<bool>,
    /// The entries of `point` written so far.
    pub(super) loaded: u64,
}

impl Evaluator {
    pub(super) fn new(states: usize) -> Self {
        Self {
            point: vec![0.0; states],
            is_whole: true,
            read: Vec::with_capacity(states),
            is_read: vec![false; states],
            loaded: 0,
        }
    }

    /// Prepares for evaluations that need only the `wanted` derivatives.
    pub(super) fn select(&mut self, problem: &Problem, wanted: &[usize]) {
        // A derivative on its own costs about three times its share of the whole.
        self.is_whole = !problem.on_demand || 3 * wanted.len() > self.point.len();
        if self.is_whole {
            return;
        }
        self.read.clear();
        for &derivative in wanted {
            for &state in problem.graph.reads(derivative) {
                if !std::mem::replace(&mut self.is_read[state], true) {
                    self.read.push(state);
                }
            }
        }
        self.read.iter().for_each(|&state| self.is_read[state] = false);
    }

    /// Sets `point` to the polynomials `q` of the given degree at time `t`.
    #[inline(always)]
    pub(super) fn load(&mut self, q: &[Poly], degree: usize, t: f64) {
        if self.is_whole {
            self.point.iter_mut().zip(q).for_each(|(point, q)| *point = q.value(degree, t));
            self.loaded += q.len() as u64;
        } else {
            self.read.iter().for_each(|&state| self.point[state] = q[state].value(degree, t));
            self.loaded += self.read.len() as u64;
        }
    }

    /// Evaluates at `point`. `wanted` is part of what was selected.
    #[inline]
    pub(super) fn run(
        &self,
        model: &mut Model,
        t: f64,
        wanted: &[usize],
        dx: &mut [f64],
    ) -> Result<()> {
        if self.is_whole {
            model.derivatives(t, &self.point, dx)
        } else {
            model.some_derivatives(t, &self.point, &self.read, wanted, dx)
        }
    }
}

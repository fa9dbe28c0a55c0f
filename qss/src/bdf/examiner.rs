//! Asks of a Jacobian whether it still serves the iteration, and how stiff it is.

use super::Factors;
use crate::error::Result;
use crate::jacobian::{Base, Demands, Differences, Trial, scatter};
use crate::model::Model;
use crate::problem::weighted_norm;
use crate::structure::Graph;

/// A round is a Newton iteration with the matrix that is kept.
const DEMANDS: Demands = Demands { most_left: [3.0, 0.3], vanished: 1e-4, rounds: 4 };
const POWER_ITERATIONS: usize = 6;

pub(super) struct Examiner {
    point: Vec<f64>,
    nudged: Vec<f64>,
}

impl Examiner {
    pub(super) fn new(states: usize) -> Self {
        Self { point: vec![0.0; states], nudged: vec![0.0; states] }
    }

    /// Tests whether `factors`, of `I - scale * J`, still make a good Newton matrix: an error of a
    /// tenth of a quantum is put into every state, and the iteration must remove it. Convergence
    /// alone cannot tell, for stiffness that the model has lost makes every correction look small.
    /// Nor can a test of each row, for the stiffness may lie in a sum of states, as in a bridge.
    pub(super) fn holds(
        &mut self,
        model: &mut Model,
        (graph, jacobian): (&Graph, &Differences),
        base: Base,
        (factors, scale): (&mut dyn Factors, f64),
        work: &mut f64,
    ) -> Result<bool> {
        base.first_error(&mut self.nudged);
        let mut trial = Trial::new(DEMANDS);
        loop {
            base.displace(&self.nudged, 0.1, &mut self.point);
            if !model.try_derivatives(base.t, &self.point, &mut self.nudged)? {
                return Ok(false);
            }
            for row in 0..base.x.len() {
                let entries = jacobian.row(row).iter().zip(graph.reads(row));
                let sum: f64 = entries.map(|(entry, &k)| entry * (self.point[k] - base.x[k])).sum();
                self.nudged[row] = scale * (self.nudged[row] - base.f[row] - sum);
            }
            *work += 3.0 * jacobian.entries() as f64 + factors.solve(&mut self.nudged);
            if let Some(holds) = trial.verdict(weighted_norm(&self.nudged, base.weights) / 0.1) {
                return Ok(holds);
            }
        }
    }

    /// A rough size of the largest eigenvalue.
    pub(super) fn fastest_rate(
        &mut self,
        (graph, jacobian): (&Graph, &Differences),
        weights: &[f64],
    ) -> f64 {
        for (state, point) in self.point.iter_mut().enumerate() {
            *point = (scatter(state) - 1.1) / weights[state];
        }
        let mut growths = [0.0; POWER_ITERATIONS];
        for growth in &mut growths {
            for row in 0..weights.len() {
                let entries = jacobian.row(row).iter().zip(graph.reads(row));
                self.nudged[row] = entries.map(|(entry, &state)| entry * self.point[state]).sum();
            }
            *growth = weighted_norm(&self.nudged, weights);
            if !growth.is_normal() {
                return 0.0;
            }
            self.point.iter_mut().zip(&self.nudged).for_each(|(point, new)| *point = new / *growth);
        }
        // Two at a time, because an oscillation's growth alternates.
        (growths[POWER_ITERATIONS - 1] * growths[POWER_ITERATIONS - 2]).sqrt()
    }
}

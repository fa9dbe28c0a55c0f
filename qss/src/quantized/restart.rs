//! Goes on after an event: reads everything once, and restarts only the states that changed.

use super::poly::Poly;
use super::{Control, Quantized};
use crate::error::Result;
use crate::model::Model;
use crate::problem::{Problem, resolution};
use crate::stepper::GLANCE;

/// The first cap, as a part of the run. Caps grow eightfold a step while they prove right.
const FIRST_CAP: f64 = 1e-6;
/// A change that moves a state by fewer quanta than this before it falls due anyway is no change.
const NEGLIGIBLE: f64 = 0.05;

impl<const N: usize> Quantized<N> {
    /// Makes every state a constant that is due now.
    pub(super) fn forget_history(&mut self, problem: &Problem, t: f64, x: &[f64]) {
        self.withdraw_plan();
        self.queue.reset(t);
        self.resting.clear();
        let cap = (FIRST_CAP * problem.span(t)).max(1e3 * resolution(t));
        let cap = cap.min(problem.longest_step(t));
        for (state, &x) in x.iter().enumerate() {
            self.x[state] = Poly { t, c: [x, 0.0, 0.0, 0.0] };
            self.control[state] = Control { cap, pace: cap, ..Control::default() };
            self.diagonal.forget(state);
        }
    }

    pub(super) fn restart(
        &mut self,
        model: &mut Model,
        t: f64,
        x: &[f64],
        horizon: f64,
    ) -> Result<()> {
        self.withdraw_plan();
        (self.now, self.end) = (t, t);
        self.affect_all();
        self.evaluator.select(model.problem, &self.affected);
        // Here `movers` marks the states whose q is given new derivatives.
        for (state, &x) in x.iter().enumerate() {
            if self.x[state].value(N, t) != x
                || self.queue.due(state) <= t
                || self.control[state].is_coarser_than(model.problem.quantum(state, x))
            {
                self.x[state] = self.x[state].about(N, t);
                self.x[state].c[0] = x;
                self.return_to_x(model.problem, state);
            }
        }
        if let Err(error) = self.evaluate(model, t, 0) {
            if !error.is_recoverable() {
                return Err(error);
            }
            // The event may have put the edge of the model's domain between some q and its x.
            (0..x.len()).for_each(|state| self.return_to_x(model.problem, state));
            self.evaluate(model, t, 0)?;
        }
        // The event may have set off something far faster than the steps before it.
        let glance = GLANCE * model.problem.longest_step(t);
        self.turn_changed_states(model, glance, horizon)?;

        let differences = self.probe(model, N - 1, glance, horizon)?;
        for state in 0..x.len() {
            let (fresh, old) =
                (self.fresh_polynomial(state, &differences), self.x[state].about(N, t));
            let gap = Poly { t, c: std::array::from_fn(|k| (fresh.c[k] - old.c[k]).abs()) };
            let control = &self.control[state];
            let has_changed = control.movers > 0
                || gap.value(N, self.queue.due(state)) > NEGLIGIBLE * control.quantum;
            if has_changed {
                // Its step begins here, so a long rest does not count towards its pace.
                self.q[state] = self.q[state].about(N - 1, t);
            }
            if has_changed || self.updates_all {
                self.x[state] = fresh;
                self.schedule(model.problem, state, differences.reach);
                self.updates += 1;
            }
        }
        if model.problem.on_demand {
            self.test_resting_states(model, horizon)?;
        }
        self.clear_affected();
        Ok(())
    }

    fn return_to_x(&mut self, problem: &Problem, state: usize) {
        let x = self.x[state].value(N, self.now);
        self.q[state] = Poly { t: self.now, c: [x, 0.0, 0.0, 0.0] };
        self.control[state].quantum = problem.quantum(state, x);
        self.control[state].movers = 1;
    }

    /// Points the `q` of each state whose derivative jumped in the new direction.
    fn turn_changed_states(&mut self, model: &mut Model, glance: f64, horizon: f64) -> Result<()> {
        let mut any = false;
        for state in 0..self.x.len() {
            let left = self.queue.due(state) - self.now;
            // A stiff state shrugs off a small jump, and is best left on its equilibrium.
            let effect =
                self.defect(state, 0).abs() * left / (1.0 - self.diagonal.of(state) * left);
            let control = &mut self.control[state];
            if effect > NEGLIGIBLE * control.quantum {
                control.movers = 1;
                self.diagonal.forget(state);
            }
            if control.movers > 0 && N >= 2 {
                self.q[state] = self.q[state].about(N - 1, self.now);
                self.q[state].c[1] = self.f[0][state];
                any = true;
            }
        }
        if N == 3 && any {
            let differences = self.probe(model, 1, glance, horizon)?;
            for state in (0..self.x.len()).filter(|&state| self.control[state].movers > 0) {
                let slope = (self.f[1][state] - self.f[0][state]) * differences.per_first;
                self.q[state].c[2] = 0.5 * slope;
            }
        }
        Ok(())
    }
}

//! Backward differentiation of order 1 to 5, with the numerical differentiation formulas of
//! Shampine and Reichelt (1997). History and Jacobian outlive an event that leaves them good.

mod dense_lu;
mod examiner;
#[cfg(test)]
mod factor_tests;
mod history;
mod newton;
mod sparse_lu;

use self::history::{HIGHEST_ORDER, History, add_scaled};
use self::newton::{Equation, Newton};
use crate::Method;
use crate::error::Result;
use crate::jacobian::Differences;
use crate::model::Model;
use crate::problem::{Problem, resolution, weighted_norm};
use crate::stepper::{Stepper, begins_pulse, first_step, step_end};
use crate::structure::Graph;

/// For each order: the harmonic sum, and the term that trades a little stability for accuracy.
const GAMMA: [f64; 6] = [0.0, 1.0, 1.5, 11.0 / 6.0, 25.0 / 12.0, 137.0 / 60.0];
const KAPPA: [f64; 6] = [0.0, -0.185, -1.0 / 9.0, -0.0823, -0.0415, 0.0];

/// Steps aim at this part of the allowed error.
const AIM: f64 = 0.2;
const GROWTH_LIMITS: (f64, f64) = (0.1, 10.0);
/// A smaller gain does not pay for a new grid and new factors.
const LEAST_GROWTH: f64 = 1.3;
/// A difference that is above this part of the one before it belongs to no resolved solution.
const RINGING: f64 = 0.7;
/// A transient can look the same, but not for this many steps.
const TRANSIENT_STEPS: u64 = 40;
/// The iteration never evaluates its last point. For this many attempts after the model has refused
/// one, that is made up for, since no step leads back from outside the domain.
const WARY_ATTEMPTS: u64 = 50;
/// After this many failures in a row, the history is to blame.
const FAILURES_BEFORE_RESTART: u32 = 3;
/// Operations for each state in one attempted step, besides the iteration.
const STEP_WORK: f64 = 14.0;

/// Factors of `I - scale * J`. Both calls return the operations that they took.
trait Factors {
    /// `None` if the matrix is too near singular.
    fn factor(&mut self, graph: &Graph, jacobian: &Differences, scale: f64) -> Option<f64>;
    fn solve(&mut self, b: &mut [f64]) -> f64;
}

fn error_constant(order: usize) -> f64 {
    KAPPA[order] * GAMMA[order] + 1.0 / (order + 1) as f64
}

fn growth(error: f64, order: usize) -> f64 {
    (AIM / error).powf(1.0 / (order + 1) as f64).max(GROWTH_LIMITS.0).min(GROWTH_LIMITS.1)
}

pub(crate) struct Bdf {
    history: History,
    newton: Newton,
    /// The length of the next step to try.
    step: f64,
    steps_on_grid: usize,
    attempts_at_begin: u64,
    wary_until_attempt: u64,
    /// The time covered by steps that were accepted only as parts of jumps.
    jumped_time: f64,
    /// The time of the event that set off the last jump.
    last_jump: f64,
    error: f64,
    predicted: Vec<f64>,
    offset: Vec<f64>,
    weights: Vec<f64>,
    f: Vec<f64>,
    /// Whether `predicted` and `offset` hold the state and its slope just before the event.
    knows_slope_before: bool,
    attempts: u64,
}

impl Bdf {
    pub(crate) fn new(problem: &Problem) -> Self {
        let zeros = vec![0.0; problem.states()];
        Self {
            history: History::new(zeros.len()),
            newton: Newton::new(problem),
            step: 0.0,
            steps_on_grid: 0,
            attempts_at_begin: 0,
            wary_until_attempt: 0,
            jumped_time: 0.0,
            last_jump: f64::NAN,
            error: 0.0,
            predicted: zeros.clone(),
            offset: zeros.clone(),
            weights: zeros.clone(),
            f: zeros,
            knows_slope_before: false,
            attempts: 0,
        }
    }

    /// Begins at `(t, x)`, where the slope is `f`. First order would lose accuracy at every event.
    fn begin(&mut self, model: &mut Model, t: f64, x: &[f64], horizon: f64) -> Result<()> {
        model.problem.weights(x, &mut self.weights);
        let (trial, second) = (&mut self.predicted, &mut self.offset);
        self.step =
            2.0 * first_step(model, (t, x, &self.f), &self.weights, horizon, trial, second)?;
        self.attempts_at_begin = self.attempts;
        if self.step < resolution(t) {
            // Over the shortest step that time allows, the slope would predict nonsense.
            self.offset.fill(0.0);
            self.history.begin(t, x, &self.offset);
        } else {
            self.history.begin(t, x, &self.f);
            // A parabola would overshoot a transient that is over within the step. That stays
            // below the quantum, but indicators that rest on a stiff state's slope would see it.
            if self.step * self.newton.fastest_rate < 1.0 {
                self.history.bend(&self.offset, self.step);
            }
        }
        self.steps_on_grid = 0;
        Ok(())
    }

    fn choose_end(&mut self, problem: &Problem, horizon: f64) -> f64 {
        let t = self.history.t;
        let wish = self.step.min(problem.longest_step(t)).max(4.0 * resolution(t));
        // Even steps up to a near horizon keep the grid from being left tiny.
        let steps_left = ((horizon - t) / wish - 0.05).ceil();
        let wish =
            if steps_left > 1.0 && steps_left <= 3.0 { (horizon - t) / steps_left } else { wish };
        let end = step_end(t, wish, horizon);
        let change = ((end - t) / self.history.spacing - 1.0).abs();
        if change > 1e-11 {
            self.history.regrid(t, end - t);
        }
        if change > 0.05 {
            self.steps_on_grid = 0;
        }
        end
    }

    /// Computes the step to `end`, and returns its error as a multiple of that allowed, or `None`
    /// if the iteration did not converge.
    fn attempt(&mut self, model: &mut Model, end: f64) -> Result<Option<f64>> {
        self.attempts += 1;
        let History { order, ref rows, spacing, .. } = self.history;
        let alpha = (1.0 - KAPPA[order]) * GAMMA[order];
        self.predicted.copy_from_slice(&rows[0]);
        self.offset.fill(0.0);
        for j in 1..=order {
            add_scaled(&mut self.predicted, 1.0, &rows[j]);
            add_scaled(&mut self.offset, GAMMA[j] / alpha, &rows[j]);
        }
        model.problem.weights(&rows[0], &mut self.weights);
        let equation = Equation {
            t: end,
            scale: spacing / alpha,
            predicted: &self.predicted,
            offset: &self.offset,
            weights: &self.weights,
            error_constant: error_constant(order),
        };
        let converged = self.newton.solve(model, &equation)?;
        if converged && self.attempts < self.wary_until_attempt {
            add_scaled(&mut self.predicted, 1.0, &self.newton.correction);
            model.derivatives(end, &self.predicted, &mut self.f)?;
        }
        Ok(converged
            .then(|| error_constant(order) * weighted_norm(&self.newton.correction, &self.weights)))
    }

    fn choose_order_and_step(&mut self) {
        let History { order, ref rows, spacing, .. } = self.history;
        let mut best = (growth(self.error, order), order);
        if self.steps_on_grid <= order {
            // The higher differences are not known yet, but a step that nearly failed cannot wait.
            if self.error > 0.8 {
                self.step = spacing * best.0;
            }
            return;
        }
        let size = |row: usize| weighted_norm(&rows[row], &self.weights);
        // Above order 2 a lightly damped mode can ring for good at the edge of stability, where it
        // holds the step down. It shows in differences that barely fall with their order.
        let may_ring = self.attempts - self.attempts_at_begin > TRANSIENT_STEPS;
        let rings = |order: usize| may_ring && order > 2 && size(order + 1) > RINGING * size(order);
        if rings(order) {
            (self.step, self.history.order) = (spacing, order - 1);
            self.steps_on_grid = 0;
            return;
        }
        for other in [order - 1, order + 1].into_iter().filter(|k| (1..=HIGHEST_ORDER).contains(k))
        {
            let error = error_constant(other) * size(other + 1);
            if growth(error, other) > 1.05 * best.0 && !rings(other) {
                best = (growth(error, other), other);
            }
        }
        if best.1 != order || best.0 >= LEAST_GROWTH || self.error > 0.6 {
            (self.step, self.history.order) = (spacing * best.0, best.1);
            self.steps_on_grid = 0;
        }
    }

    /// Whether the event moved no state, and turned none by more than a quantum in a step.
    fn history_survives(&mut self, x: &[f64]) -> bool {
        if !std::mem::take(&mut self.knows_slope_before) || self.predicted != x {
            return false;
        }
        self.offset.iter_mut().zip(&self.f).for_each(|(slope, new)| *slope -= new);
        self.newton.filter(&mut self.offset);
        weighted_norm(&self.offset, &self.weights) * self.history.spacing < 1.0
    }
}

impl Stepper for Bdf {
    fn method(&self) -> Method {
        Method::Bdf
    }

    fn start(&mut self, model: &mut Model, t: f64, x: &[f64], horizon: f64) -> Result<()> {
        self.knows_slope_before = false;
        self.resume(model, t, x, horizon)
    }

    fn plan(&mut self, model: &mut Model, horizon: f64) -> Result<f64> {
        let t = self.history.t;
        let mut failures = 0;
        loop {
            let end = self.choose_end(model.problem, horizon);
            let can_shorten = end - t > 8.0 * resolution(t);
            let error = match self.attempt(model, end) {
                Err(error) if error.is_recoverable() && can_shorten => {
                    self.wary_until_attempt = self.attempts + WARY_ATTEMPTS;
                    None
                }
                outcome => outcome?,
            };
            // A transient below the resolution of time is a jump, and an implicit step finds its end.
            let is_jump = !can_shorten
                && model.problem.is_just_after_event(t)
                && self.jumped_time + (end - t) < model.problem.time_for_jumps(t);
            if let Some(error) = error.filter(|&error| error <= 1.0 || is_jump) {
                if error > 1.0 {
                    self.jumped_time += end - t;
                    model.stats.jumps += u64::from(self.last_jump != model.problem.last_event);
                    self.last_jump = model.problem.last_event;
                }
                self.history.extend(end, &self.newton.correction);
                self.error = error;
                self.steps_on_grid += 1;
                return Ok(end);
            }
            if !can_shorten {
                let x = &self.history.rows[0];
                return Err(model.collapse_by(t, x, &self.newton.correction, &self.weights));
            }
            model.stats.rejected_steps += 1;
            self.step = (end - t) * error.map_or(0.25, |error| growth(error, self.history.order));
            failures += 1;
            if failures == FAILURES_BEFORE_RESTART {
                self.predicted.copy_from_slice(&self.history.rows[0]);
                model.derivatives(t, &self.predicted, &mut self.f)?;
                self.history.begin(t, &self.predicted, &self.f);
            }
        }
    }

    fn state_at(&self, t: f64, x: &mut [f64]) {
        self.history.value_at(t, x);
    }

    fn accept(&mut self, _: &mut Model, _: f64) -> Result<()> {
        self.choose_order_and_step();
        Ok(())
    }

    fn before_event(&mut self, model: &mut Model, t: f64, x: &[f64]) {
        self.predicted.copy_from_slice(x);
        // Just beyond a crossing the old equations may be undefined, which only costs the history.
        self.knows_slope_before = model.derivatives(t, x, &mut self.offset).is_ok();
    }

    fn resume(&mut self, model: &mut Model, t: f64, x: &[f64], horizon: f64) -> Result<()> {
        self.newton.distrust();
        model.derivatives(t, x, &mut self.f)?;
        if !self.history_survives(x)
            || begins_pulse(
                model,
                (t, x, &self.f),
                self.step,
                horizon,
                [&mut self.predicted, &mut self.offset],
            )?
        {
            return self.begin(model, t, x, horizon);
        }
        if t == self.history.t {
            self.choose_order_and_step();
        } else {
            self.history.regrid(t, self.history.spacing);
            self.steps_on_grid = 0;
        }
        Ok(())
    }

    fn own_work(&self) -> f64 {
        STEP_WORK * (self.attempts * self.f.len() as u64) as f64 + self.newton.work
    }

    fn stiffness(&self) -> f64 {
        self.newton.fastest_rate * self.history.spacing
    }
}

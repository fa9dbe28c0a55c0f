//! Dormand-Prince 5(4) with its fourth-order dense output. A restart costs one evaluation.

use crate::Method;
use crate::error::Result;
use crate::model::Model;
use crate::problem::{Problem, resolution, weighted_distance, weighted_norm};
use crate::stepper::{Stepper, begins_pulse, first_step, step_end};
use crate::visit::Fit;

const NODES: [f64; 7] = [0.0, 0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
const ROW_1: [f64; 1] = [0.2];
const ROW_2: [f64; 2] = [3.0 / 40.0, 9.0 / 40.0];
const ROW_3: [f64; 3] = [44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0];
const ROW_4: [f64; 4] = [19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0];
const ROW_5: [f64; 5] =
    [9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0];
const SOLUTION: [f64; 6] =
    [35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0];
const ERROR: [f64; 7] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339200.0,
    22.0 / 525.0,
    -1.0 / 40.0,
];
/// The stages' weights in the term that lifts the cubic Hermite interpolant to fourth order.
const DENSE: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// It is stable up to this step, in units of the fastest time constant (Hairer and Wanner, Solving
/// Ordinary Differential Equations II, section IV.2).
pub(crate) const STABILITY: f64 = 3.3;
const SAFETY: f64 = 0.9;
const GROWTH_LIMITS: (f64, f64) = (0.2, 10.0);
/// The exponents of this and the last error in the step control. The second damps the oscillation
/// of the step where stability limits it.
const ERROR_EXPONENTS: (f64, f64) = (-0.17, 0.04);
/// A stage diverges if it lies this many times as far out as any before it, and this many quanta
/// more. On a straight line the largest ratio is 8/3, that of the nodes.
const DIVERGENCE: (f64, f64) = (6.0, 100.0);
/// Operations for each state in one attempted step.
const STEP_WORK: f64 = 16.0;

pub(crate) struct Rk45 {
    t: f64,
    end: f64,
    /// The length of the next step to try.
    step: f64,
    last_error: f64,
    x: Vec<f64>,
    next: Vec<f64>,
    /// The argument of the last stage but one.
    trial: Vec<f64>,
    k: [Vec<f64>; 7],
    weights: Vec<f64>,
    errors: Vec<f64>,
    /// How far the stages of this attempt have gone from `x`, in quanta.
    farthest: f64,
    stiffness: f64,
    attempts: u64,
}

/// `out = base + scale * sum of weights[j] * k[j]`
#[inline]
fn combine<const M: usize>(
    out: &mut [f64],
    base: &[f64],
    scale: f64,
    weights: [f64; M],
    k: &[Vec<f64>],
) {
    let k: [&[f64]; M] = std::array::from_fn(|j| &k[j][..out.len()]);
    let base = &base[..out.len()];
    for i in 0..out.len() {
        out[i] = base[i]
            + scale * (1..M).fold(weights[0] * k[0][i], |sum, j| sum + weights[j] * k[j][i]);
    }
}

impl Rk45 {
    pub(crate) fn new(problem: &Problem) -> Self {
        let zeros = vec![0.0; problem.states()];
        Self {
            t: 0.0,
            end: 0.0,
            step: 0.0,
            last_error: 1.0,
            x: zeros.clone(),
            next: zeros.clone(),
            trial: zeros.clone(),
            k: std::array::from_fn(|_| zeros.clone()),
            weights: zeros.clone(),
            errors: zeros,
            farthest: 0.0,
            stiffness: 0.0,
            attempts: 0,
        }
    }

    fn move_to(&mut self, model: &mut Model, t: f64, x: &[f64]) -> Result<()> {
        (self.t, self.end) = (t, t);
        self.x.copy_from_slice(x);
        model.problem.weights(x, &mut self.weights);
        model.derivatives(t, x, &mut self.k[0])
    }

    fn choose_first_step(&mut self, model: &mut Model, horizon: f64) -> Result<()> {
        let [f, second, ..] = &mut self.k;
        let point = (self.t, &self.x[..], &f[..]);
        // Its order lets this method go further than the Euler step that the estimate is for.
        self.step =
            10.0 * first_step(model, point, &self.weights, horizon, &mut self.trial, second)?;
        self.last_error = 1.0;
        Ok(())
    }

    /// Says whether the stage was evaluated. `auto` tries this method on stiff models too, and
    /// spares them the wild points of an unstable step, at which some fail for good or crash.
    fn stage<const M: usize>(&mut self, model: &mut Model, row: [f64; M]) -> Result<bool> {
        let h = self.end - self.t;
        let point = if M == 6 { &mut self.next } else { &mut self.trial };
        combine(point, &self.x, h, row, &self.k);
        if model.problem.settings.method == Method::Auto {
            let way = weighted_distance(point, &self.x, &self.weights, |a, b| a - b);
            if M > 1 && way > DIVERGENCE.0 * self.farthest + DIVERGENCE.1 {
                return Ok(false);
            }
            self.farthest = if M == 1 { way } else { self.farthest.max(way) };
        }
        let t = if M >= 5 { self.end } else { self.t + NODES[M] * h };
        match M {
            6 => model.derivatives_at_end((t, point, Fit::Exact), &mut self.k[M])?,
            _ => model.derivatives(t, point, &mut self.k[M])?,
        }
        Ok(true)
    }

    /// Computes the step to `end`, and returns its error as a multiple of that allowed.
    fn attempt(&mut self, model: &mut Model) -> Result<f64> {
        self.attempts += 1;
        let is_stable = self.stage(model, ROW_1)?
            && self.stage(model, ROW_2)?
            && self.stage(model, ROW_3)?
            && self.stage(model, ROW_4)?
            && self.stage(model, ROW_5)?
            && self.stage(model, SOLUTION)?;
        if !is_stable {
            return Ok(f64::INFINITY);
        }
        for ((size, x), next) in self.errors.iter_mut().zip(&self.x).zip(&self.next) {
            *size = 0.5 * (x.abs() + next.abs());
        }
        model.problem.weights(&self.errors, &mut self.weights);
        let k = self.k.each_ref().map(|k| &k[..self.errors.len()]);
        for (i, error) in self.errors.iter_mut().enumerate() {
            *error = (2..7).fold(ERROR[0] * k[0][i], |sum, j| sum + ERROR[j] * k[j][i]);
        }
        Ok((self.end - self.t) * weighted_norm(&self.errors, &self.weights))
    }

    /// The last two stages are taken at one time, so their quotient measures the fastest rate.
    fn measure_stiffness(&mut self) {
        let gap = |a: &[f64], b: &[f64]| weighted_distance(a, b, &self.weights, |a, b| a - b);
        let rate = gap(&self.k[6], &self.k[5]) / gap(&self.next, &self.trial);
        self.stiffness = if rate.is_finite() { rate * (self.end - self.t) } else { 0.0 };
    }
}

impl Stepper for Rk45 {
    fn method(&self) -> Method {
        Method::Rk45
    }

    fn start(&mut self, model: &mut Model, t: f64, x: &[f64], horizon: f64) -> Result<()> {
        self.move_to(model, t, x)?;
        self.choose_first_step(model, horizon)
    }

    fn plan(&mut self, model: &mut Model, horizon: f64) -> Result<f64> {
        let mut most_growth = GROWTH_LIMITS.1;
        loop {
            let wish = self.step.min(model.problem.longest_step(self.t));
            self.end = step_end(self.t, wish.max(4.0 * resolution(self.t)), horizon);
            let h = self.end - self.t;
            let can_shorten = h > 8.0 * resolution(self.t);
            let error = match self.attempt(model) {
                Err(error) if error.is_recoverable() && can_shorten => f64::INFINITY,
                outcome => outcome?,
            };
            let growth = SAFETY * error.powf(ERROR_EXPONENTS.0);
            if error <= 1.0 {
                let growth = (growth * self.last_error.powf(ERROR_EXPONENTS.1)).min(most_growth);
                // A step that the horizon cut short says little about the next.
                let floor = if self.end == horizon && growth > 1.0 { wish } else { 0.0 };
                self.step = (h * growth).max(floor);
                self.last_error = error.max(1e-4);
                if model.problem.settings.method == Method::Auto {
                    self.measure_stiffness();
                }
                return Ok(self.end);
            }
            if !can_shorten {
                return Err(model.collapse_by(self.t, &self.x, &self.errors, &self.weights));
            }
            model.stats.rejected_steps += 1;
            self.step = h * growth.max(GROWTH_LIMITS.0);
            most_growth = 1.0;
        }
    }

    fn state_at(&self, t: f64, x: &mut [f64]) {
        if t == self.t {
            return x.copy_from_slice(&self.x);
        } else if t == self.end {
            return x.copy_from_slice(&self.next);
        }
        let h = self.end - self.t;
        let (u, v) = ((t - self.t) / h, (self.end - t) / h);
        let mut weights = DENSE.map(|weight| u * u * v * v * weight);
        for (weight, solution) in weights.iter_mut().zip(SOLUTION) {
            *weight += u * u * (3.0 - 2.0 * u) * solution;
        }
        weights[0] += u * v * v;
        weights[6] -= u * u * v;
        combine(x, &self.x, h, weights, &self.k);
    }

    fn accept(&mut self, _: &mut Model, _: f64) -> Result<()> {
        self.t = self.end;
        std::mem::swap(&mut self.x, &mut self.next);
        self.k.swap(0, 6);
        Ok(())
    }

    fn resume(&mut self, model: &mut Model, t: f64, x: &[f64], horizon: f64) -> Result<()> {
        self.move_to(model, t, x)?;
        let [f, near, far, ..] = &mut self.k;
        if begins_pulse(model, (t, x, f), self.step, horizon, [near, far])? {
            self.choose_first_step(model, horizon)?;
        }
        Ok(())
    }

    fn own_work(&self) -> f64 {
        STEP_WORK * (self.attempts * self.x.len() as u64) as f64
    }

    fn is_held_back(&self) -> bool {
        self.stiffness > 0.5 * STABILITY
    }

    fn stiffness(&self) -> f64 {
        self.stiffness
    }
}

//! Solves the implicit equation of one step, reusing the Jacobian and its factors while they serve.

use super::Factors;
use super::dense_lu::DenseLu;
use super::examiner::Examiner;
use super::sparse_lu::SparseLu;
use crate::error::Result;
use crate::jacobian::{Base, Jacobian};
use crate::model::Model;
use crate::problem::{Problem, weighted_norm};
use crate::visit::{Fit, NEAR_QUANTA};

/// Differences reach this many quanta.
const NUDGE: f64 = 1e-3;
const MOST_ITERATIONS: usize = 4;
/// The iteration may leave this part of the step's allowed error.
const LEFTOVER: f64 = 0.1;
/// Factors made for a step that differs by more than this part are made anew.
const SCALE_DRIFT: f64 = 0.25;
/// The steps after which the Jacobian is tested, as it is after each event.
const TEST_AGE: u32 = 20;
/// It is also tested when a state's residual is above this many quanta, and differs from that at
/// the last test by more than this part of their sum.
const SURPRISE: (f64, f64) = (10.0, 0.5);
/// Or if it is within this factor of the state's motion in the step, as it is once stiffness is lost.
const MOTION_RANGE: f64 = 30.0;
/// A surprise below this many quanta needs no test if one iteration removes it. That leaves about a
/// tenth with factors for a step that is a little off.
const MILD: f64 = 200.0;
/// A test says little of steps that are this many times as long, so they get another.
const TESTED_REACH: f64 = 4.0;

/// `x = predicted + correction` with `correction = scale * f(t, x) - offset`.
#[derive(Clone, Copy)]
pub(super) struct Equation<'a> {
    pub(super) t: f64,
    pub(super) scale: f64,
    pub(super) predicted: &'a [f64],
    pub(super) offset: &'a [f64],
    pub(super) weights: &'a [f64],
    /// The step's error for each unit of correction.
    pub(super) error_constant: f64,
}

impl Equation<'_> {
    /// How far the prediction, where the slope is `f`, is from solving it.
    fn residuals(&self, f: &[f64]) -> impl Iterator<Item = f64> {
        f.iter().zip(self.offset).map(|(f, offset)| self.scale * f - offset)
    }
}

pub(super) struct Newton {
    jacobian: Jacobian,
    examiner: Examiner,
    factors: Box<dyn Factors>,
    /// That of the pattern for which they have room.
    version: Option<u32>,
    /// Steps since the Jacobian was computed or tested; `None` if there is none.
    age: Option<u32>,
    /// The scale at which it was last tested; infinite if it was computed since.
    tested_for: f64,
    /// The scale that the factors were made for; zero if there are none.
    factored_for: f64,
    /// The factor by which one iteration last shrank the error.
    contraction: f64,
    first_f: Vec<f64>,
    /// Those of the step at which the Jacobian was last computed or tested.
    tested_residuals: Vec<f64>,
    /// The times of the last equation and of the last Jacobian that was replaced. If that step was
    /// rejected, a change in the model may lie before it, so each step on the way there is tested.
    last_time: f64,
    failed_at: f64,
    point: Vec<f64>,
    delta: Vec<f64>,
    pub(super) correction: Vec<f64>,
    pub(super) fastest_rate: f64,
    pub(super) work: f64,
}

impl Newton {
    pub(super) fn new(problem: &Problem) -> Self {
        let states = problem.states();
        Self {
            jacobian: Jacobian::new(problem, NUDGE),
            examiner: Examiner::new(states),
            // Room for factors is made once the pattern is known.
            factors: Box::new(DenseLu::new(0)),
            version: None,
            age: None,
            tested_for: f64::INFINITY,
            factored_for: 0.0,
            contraction: 1.0,
            first_f: vec![0.0; states],
            tested_residuals: vec![0.0; states],
            last_time: 0.0,
            failed_at: f64::NEG_INFINITY,
            point: vec![0.0; states],
            delta: vec![0.0; states],
            correction: vec![0.0; states],
            fastest_rate: 0.0,
            work: 0.0,
        }
    }

    /// The model may have changed, so the Jacobian is tested before its next use.
    pub(super) fn distrust(&mut self) {
        self.age = self.age.map(|_| TEST_AGE);
    }

    /// Damps a change of slope as the last step's stiffness would.
    pub(super) fn filter(&mut self, change: &mut [f64]) {
        if self.factored_for > 0.0 {
            self.work += self.factors.solve(change);
        }
    }

    /// Says whether it converged. The result is in `correction`.
    pub(super) fn solve(&mut self, model: &mut Model, equation: &Equation) -> Result<bool> {
        let (Equation { t, predicted, weights, scale, .. }, problem) = (*equation, model.problem);
        model.derivatives_at_end((t, predicted, Fit::Near), &mut self.first_f)?;
        let nears_change = std::mem::replace(&mut self.last_time, t) < self.failed_at;
        if scale > TESTED_REACH * self.tested_for {
            self.distrust();
        }
        let is_trusted = self.age.is_some_and(|age| age < TEST_AGE) && !nears_change;
        let is_surprised = is_trusted && self.is_surprised(equation);
        if is_surprised && self.is_mild(equation) && self.iterate(model, equation, true)? {
            self.age = self.age.map(|age| age + 1);
            return Ok(true);
        }
        let is_usable = match self.age {
            _ if is_trusted && !is_surprised => true,
            Some(age) if age < TEST_AGE || !self.jacobian.is_cheap() => {
                self.age = Some(if age < TEST_AGE { age } else { 0 });
                self.test(model, equation)?
            }
            _ => false,
        };
        if !is_usable && self.age.is_some() {
            self.failed_at = self.failed_at.max(t);
        }
        self.age = self.age.map(|age| age + 1);
        if is_usable && self.iterate(model, equation, false)? {
            return Ok(true);
        }
        (self.age, self.factored_for, self.contraction) = (None, 0.0, 1.0);
        self.note_residuals(equation);
        let base = Base { t, x: predicted, f: &self.first_f, weights };
        self.jacobian.compute(model, base, scale)?;
        let (graph, differences) = (self.jacobian.graph(problem), &self.jacobian.differences);
        if self.version.replace(self.jacobian.version) != self.version {
            self.factors = match SparseLu::new(graph, predicted.len()) {
                Some(sparse) => Box::new(sparse),
                None => Box::new(DenseLu::new(predicted.len())),
            };
        }
        self.work += 10.0 * differences.entries() as f64;
        self.fastest_rate = self.examiner.fastest_rate((graph, differences), weights);
        // A difference across a jump in the model looks like stiffness, and would hide any residual.
        if weighted_norm(&self.tested_residuals, weights) > SURPRISE.0
            && !self.test(model, equation)?
        {
            return Ok(false);
        }
        (self.age, self.tested_for) = (Some(0), f64::INFINITY);
        self.iterate(model, equation, false)
    }

    /// The first steps after an event are too short to tell, so the factors from before it serve.
    fn test(&mut self, model: &mut Model, equation: &Equation) -> Result<bool> {
        let Equation { t, predicted, weights, scale, .. } = *equation;
        if scale > self.factored_for && !self.factor(model, scale) {
            return Ok(false);
        }
        self.note_residuals(equation);
        self.tested_for = self.factored_for;
        let jacobian = (self.jacobian.graph(model.problem), &self.jacobian.differences);
        let base = Base { t, x: predicted, f: &self.first_f, weights };
        let factors = (&mut *self.factors as &mut dyn Factors, self.factored_for);
        self.examiner.holds(model, jacobian, base, factors, &mut self.work)
    }

    /// Makes the factors fit `scale`, and says whether there are any.
    fn factor(&mut self, model: &mut Model, scale: f64) -> bool {
        if (scale - self.factored_for).abs() <= SCALE_DRIFT * self.factored_for {
            return true;
        }
        model.stats.factorizations += 1;
        // A longer step makes the Jacobian's errors count for more.
        self.contraction = (self.contraction * (scale / self.factored_for).max(1.0)).min(1.0);
        let graph = self.jacobian.graph(model.problem);
        let work = self.factors.factor(graph, &self.jacobian.differences, scale);
        self.work += work.unwrap_or(0.0);
        self.factored_for = if work.is_some() { scale } else { 0.0 };
        work.is_some()
    }

    /// Whether some residual is large, and may have a new cause. Only the Jacobian
    /// says that a large residual is a small error, and stiffness can vanish at any time.
    fn is_surprised(&self, equation: &Equation) -> bool {
        let states = equation.residuals(&self.first_f).zip(&self.tested_residuals);
        let scales = equation.weights.iter().zip(equation.offset);
        states.zip(scales).fold(false, |any, ((new, old), (weight, motion))| {
            let is_unlike = (new - old).abs() > SURPRISE.1 * (new + old).abs();
            let is_motion = (MOTION_RANGE * new.abs() > motion.abs())
                & (new.abs() < MOTION_RANGE * motion.abs());
            any | (is_unlike | is_motion) & (new.abs() * weight > SURPRISE.0)
        })
    }

    fn note_residuals(&mut self, equation: &Equation) {
        self.tested_residuals.clear();
        self.tested_residuals.extend(equation.residuals(&self.first_f));
    }

    fn is_mild(&self, equation: &Equation) -> bool {
        let sizes = equation.residuals(&self.first_f).zip(equation.weights);
        sizes.fold(true, |all, (residual, weight)| all & (residual.abs() * weight < MILD))
    }

    /// If it `is_wary`, the residual must be small at the second point, whatever the Jacobian says.
    fn iterate(&mut self, model: &mut Model, equation: &Equation, is_wary: bool) -> Result<bool> {
        let Equation { t, scale, predicted, offset, weights, error_constant } = *equation;
        if !self.factor(model, scale) {
            return Ok(false);
        }
        // Stiff parts of the correction are off by the ratio of scales and the others not at all.
        let compromise = 2.0 / (1.0 + scale / self.factored_for);
        self.correction.fill(0.0);
        self.delta.copy_from_slice(&self.first_f);
        let mut last_size = f64::INFINITY;
        for iteration in 1..=MOST_ITERATIONS {
            for (delta, (offset, done)) in
                self.delta.iter_mut().zip(offset.iter().zip(&self.correction))
            {
                *delta = compromise * (scale * *delta - offset - done);
            }
            if is_wary && iteration == 2 && weighted_norm(&self.delta, weights) > SURPRISE.0 {
                break;
            }
            self.work += self.factors.solve(&mut self.delta) + 4.0 * self.delta.len() as f64;
            self.correction.iter_mut().zip(&self.delta).for_each(|(sum, delta)| *sum += delta);
            let size = weighted_norm(&self.delta, weights);
            if iteration > 1 {
                self.contraction = (size / last_size).max(0.3 * self.contraction);
            }
            let contraction = self.contraction.max((1.0 - compromise).abs()).min(1.0);
            if size * contraction * error_constant <= LEFTOVER && (iteration > 1 || !is_wary) {
                if size > NEAR_QUANTA {
                    model.visit.forget();
                }
                return Ok(true);
            }
            if !size.is_finite() || size > last_size || iteration == MOST_ITERATIONS {
                break;
            }
            last_size = size;
            for (point, (x, correction)) in
                self.point.iter_mut().zip(predicted.iter().zip(&self.correction))
            {
                *point = x + correction;
            }
            model.derivatives_at_end((t, &self.point, Fit::Near), &mut self.delta)?;
        }
        model.visit.forget();
        Ok(false)
    }
}

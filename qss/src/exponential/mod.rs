//! The exponential Adams method (Hochbruck and Ostermann, 2011), with one evaluation a step.
//!
//! The linear part of the model is integrated exactly, and the rest as a polynomial through the
//! last points. The model is evaluated at the predicted end of a step. The correction that this
//! gives measures the error.

mod basis;
mod control;
mod forcing;
mod modes;
mod schur;
mod step;

use num_complex::Complex64 as Complex;

use self::control::{AIM, Attempt};
use self::forcing::HIGHEST_ORDER;
use self::modes::Modes;
use self::step::Step;
use crate::Method;
use crate::error::Result;
use crate::jacobian::Base;
use crate::model::Model;
use crate::problem::{Problem, larger, resolution, weighted_norm};
use crate::stepper::{GLANCE, Stepper, step_end};

/// At this size the kept modes take up to 100 MB, and each 0.2 s to make.
pub(crate) const MOST_STATES: usize = 200;
/// A step grows by at most this while events are rare, as BDF's does, and otherwise by this.
const MOST_GROWTH: (f64, f64) = (10.0, 100.0);
/// The first step in a new mode moves no state by more than this many quanta.
const FIRST_QUANTA: f64 = 1e3;
/// A transient of over this many quanta limits the step.
const TRANSIENT: f64 = 10.0;
/// A step covers the tolerance to this power, in radians, of a swing, as it would under a method of
/// the highest order. At a tolerance of 1e-5 the steps then come within 0.7% of each peak.
const SWING_POWER: f64 = 1.0 / (HIGHEST_ORDER + 1) as f64;
/// It covers this many times as much of a decay, until that is this many time constants old. At a
/// tolerance of 1e-4 the model is thus seen after one and after three of them.
const DECAY: (f64, f64) = (3.0, 2.0);
/// A coordinate is fast if a step spans this many of its time constants.
const FAST: f64 = 3.0;
/// The Jacobian is tested after this many steps, or after this many if one is rejected. On the
/// Modelica library 50 for the first saves 1% of the evaluations, and 3 for the second costs 4%.
const TEST_AGES: (u32, u32) = (20, 8);
/// Its stiffness is confirmed in each step that would be wrong by this many quanta without it.
const HIDDEN_ERROR: f64 = 10.0;
/// After this many failures in a row, or an error this large just after an event, the history is
/// to blame.
const FAILURES_BEFORE_RESTART: u32 = 3;
const JUMP_ERROR: f64 = 10.0;
/// An event that turns no state by this many quanta in a step, as a sampling does, changes nothing.
const NO_JUMP: f64 = 0.01;
/// With an error this large the step's end is no place to look at the Jacobian.
const WILD_ERROR: f64 = 1e3;
/// BDF may do better once a step is this part of a time constant whose coupling the basis lacks. It
/// also may after this many steps, of which a trial of it is then a fiftieth.
const HELD_BACK: (f64, u64) = (0.1, 5000);

pub(crate) struct Exponential {
    modes: Modes,
    step: Step,
    /// The length of the next step to try.
    wish: f64,
    /// The radians of a swing that one step may cover.
    swing: f64,
    /// The attempts since the last test of the Jacobian.
    untested: u32,
    steps: u64,
    is_first: bool,
    was_rejected: bool,
}

/// The operations in one pass through the basis: the moments, and a product with a matrix.
pub(crate) fn pass_work(states: f64) -> f64 {
    states * (60.0 + 2.0 * states)
}

/// The operations for one basis.
pub(crate) fn basis_work(states: f64) -> f64 {
    states * (500.0 + 20.0 * states * states)
}

impl Exponential {
    pub(crate) fn new(problem: &Problem) -> Self {
        Self {
            modes: Modes::new(problem),
            step: Step::new(problem.states()),
            wish: 0.0,
            swing: problem.tolerance().powf(SWING_POWER),
            untested: 0,
            steps: 0,
            is_first: true,
            was_rejected: false,
        }
    }

    /// The step would be exact over any transient, but at its peak the model may not be linear, or
    /// an indicator may cross.
    fn shorten_for_transients(&self, problem: &Problem, mut h: f64) -> f64 {
        let (step, basis) = (&self.step, &self.modes.present.basis);
        for (k, (rate, powers)) in basis.rates.iter().zip(&step.powers).enumerate() {
            if rate.re * h > 1.0 {
                h = 1.0 / rate.re;
            }
            let speed = rate.l1_norm();
            let age = (step.t - problem.last_event) * speed;
            let decay =
                if age < DECAY.1 { speed / (DECAY.0 * larger(1.0, 2.0 * age)) } else { 0.0 };
            let pace = larger(rate.im.abs(), decay) / self.swing;
            if pace * h > 1.0 {
                let drift = if step.order > 1 { powers[1] / rate } else { Complex::ZERO };
                if (powers[0] + drift).l1_norm() * basis.quanta(k, &step.weights)
                    > TRANSIENT * speed
                {
                    h = 1.0 / pace;
                }
            }
        }
        h
    }

    /// Asks the model if only a coordinate's rate says that a large defect is a small error.
    /// Stiffness can vanish at any time, and no size of the defect shows that it has not.
    fn confirms_stiffness(&mut self, model: &mut Model) -> Result<bool> {
        let (step, basis) = (&self.step, &self.modes.present.basis);
        let times = step.forcing.times[..step.order].iter();
        let reach = times.fold(step.length(), |product, time| product * (step.end - time));
        let rests_on_it =
            basis.rates.iter().zip(&step.extended.g).enumerate().any(|(k, (rate, g))| {
                rate.l1_norm() * step.length() > FAST
                    && g[step.order].l1_norm() * reach * basis.quanta(k, &step.weights)
                        > HIDDEN_ERROR
            });
        let base = Base { t: step.end, x: &step.next, f: &step.f, weights: &step.weights };
        Ok(!rests_on_it || self.modes.keeps_stiffness(model, base, FAST / step.length())?)
    }

    /// Tests the Jacobian at the step's end, and replaces it if it fails.
    fn jacobian_holds(&mut self, model: &mut Model) -> Result<bool> {
        let step = &mut self.step;
        self.untested = 0;
        let base = Base { t: step.end, x: &step.next, f: &step.f, weights: &step.weights };
        if self.modes.holds(model, base, step.length())? {
            return Ok(true);
        }
        let old = self.modes.renew(model, base, step.length())?;
        step.forcing.change_basis(&old.basis, &self.modes.present.basis);
        Ok(false)
    }

    fn reject(&mut self, error: f64, failures: u32) {
        let (h, step) = (self.step.length(), &mut self.step);
        self.wish = 0.1 * h;
        if error.is_finite() {
            let (times, errors) = (&step.forcing.times, &step.errors);
            let attempt = Attempt { times, length: h, order: step.order, errors };
            let (order, wish) = attempt.next(&times[..step.order], 0.8 * h);
            // The error of the first order is known to fall with the square of the step.
            (step.order, self.wish) =
                (order, wish.max(if order == 1 { GLANCE * h } else { self.wish }));
        }
        let has_jumped = self.is_first && error > JUMP_ERROR;
        self.modes.present.forgets |= has_jumped && step.forcing.points > 1;
        if has_jumped || failures == FAILURES_BEFORE_RESTART {
            step.forget_history();
        }
    }

    fn note_first_step(&mut self, problem: &Problem) {
        if std::mem::take(&mut self.is_first) && self.step.order == 1 {
            let allowed = self.step.length() * (AIM / self.step.errors[1]).sqrt();
            self.modes.present.first_step =
                allowed.min(MOST_GROWTH.1 * self.wish).min(problem.longest_step(self.step.t));
        }
    }
}

impl Stepper for Exponential {
    fn method(&self) -> Method {
        Method::Exp
    }

    fn start(&mut self, model: &mut Model, t: f64, x: &[f64], horizon: f64) -> Result<()> {
        self.step.forcing.points = 0;
        self.resume(model, t, x, horizon)
    }

    fn plan(&mut self, model: &mut Model, horizon: f64) -> Result<f64> {
        let (problem, t) = (model.problem, self.step.t);
        let (mut failures, mut is_tested) = (0, false);
        loop {
            self.step.expand_forcing();
            let wish = self.shorten_for_transients(problem, self.wish.min(problem.longest_step(t)));
            self.step.end = step_end(t, wish.max(4.0 * resolution(t)), horizon);
            let can_shorten = self.step.length() > 8.0 * resolution(t);
            let error = match self.step.attempt(model, &self.modes.present.basis) {
                Err(error) if error.is_recoverable() && can_shorten => f64::INFINITY,
                outcome => outcome?,
            };
            self.untested += 1;
            let is_due = self.untested > if error > 1.0 { TEST_AGES.1 } else { TEST_AGES.0 };
            if !is_tested && error < WILD_ERROR {
                is_tested =
                    is_due || !can_shorten || error <= 1.0 && !self.confirms_stiffness(model)?;
                if is_tested && !self.jacobian_holds(model)? {
                    self.wish = if error > 1.0 { 0.7 * self.step.length() } else { self.wish };
                    continue;
                }
            }
            if error <= 1.0 {
                self.step.correct();
                self.steps += 1;
                self.was_rejected = failures > 0 && self.step.order > 1;
                model.stats.jumps += u64::from(self.is_first && wish < resolution(t));
                return Ok(self.step.end);
            }
            if !can_shorten {
                return Err(model.collapse_by(
                    t,
                    &self.step.next,
                    &self.step.correction,
                    &self.step.weights,
                ));
            }
            model.stats.rejected_steps += 1;
            failures += 1;
            self.reject(error, failures);
        }
    }

    fn state_at(&self, t: f64, x: &mut [f64]) {
        self.step.state_at(&self.modes.present.basis, t, x);
    }

    fn accept(&mut self, model: &mut Model, _: f64) -> Result<()> {
        self.note_first_step(model.problem);
        let (length, step) = (self.step.length(), &mut self.step);
        step.accept(&self.modes.present.basis);
        let growth = match model.problem.are_rare(model.stats.events, step.t) {
            _ if self.was_rejected => 1.0,
            true => MOST_GROWTH.0,
            false => MOST_GROWTH.1,
        };
        let attempt = Attempt {
            times: &step.extended.times,
            length,
            order: step.order,
            errors: &step.errors,
        };
        let times = &step.forcing.times[..step.forcing.points];
        (step.order, self.wish) = attempt.next(times, (growth * length).max(self.wish));
        Ok(())
    }

    fn resume(&mut self, model: &mut Model, t: f64, x: &[f64], horizon: f64) -> Result<()> {
        let (problem, has_history) = (model.problem, self.step.forcing.points > 0);
        let is_at_end = has_history && t == self.step.end;
        if is_at_end && t > self.step.t {
            self.accept(model, horizon)?;
        } else if has_history && t > self.step.t {
            self.note_first_step(problem);
            self.step.cut(t);
        }
        let (step, is_rare) = (&mut self.step, problem.are_rare(model.stats.events, t));
        if let Err(error) = model.derivatives(t, x, &mut step.f) {
            step.move_to(t, x);
            return Err(error);
        }
        let longest = problem.longest_step(t);
        let reach = if has_history { (t - step.t).max(self.wish).min(longest) } else { longest };
        let is_unchanged = is_at_end
            && x == step.next
            && step.jump_of_derivatives(&self.modes.present.basis, reach) < NO_JUMP;
        if is_unchanged && !is_rare {
            return Ok(());
        }
        step.move_to(t, x);
        problem.weights(x, &mut step.weights);
        (self.is_first, self.untested) = (true, 0);
        let base = Base { t, x, f: &step.f, weights: &step.weights };
        let is_same = self.modes.recognise(model, base, reach)? && has_history;
        let mode = &self.modes.present;
        if !is_same || mode.forgets && !is_unchanged {
            step.forget_history();
            let cautious =
                (GLANCE * longest).min(FIRST_QUANTA / weighted_norm(&step.f, &step.weights));
            self.wish = if mode.first_step > 0.0 { mode.first_step } else { cautious };
        }
        if is_rare {
            // The event may have set off a pulse that is shorter than the steps before it.
            self.wish = self.wish.min(GLANCE * longest);
        }
        step.take_derivatives(&mode.basis);
        Ok(())
    }

    fn own_work(&self) -> f64 {
        self.modes.work + self.step.passes.get() as f64 * pass_work(self.step.f.len() as f64)
    }

    fn is_held_back(&self) -> bool {
        self.modes.present.basis.fastest_left_out * self.step.length() > HELD_BACK.0
            || self.steps > HELD_BACK.1
    }

    fn stiffness(&self) -> f64 {
        let rates = self.modes.present.basis.rates.iter();
        rates.map(|rate| rate.l1_norm()).fold(0.0, f64::max) * self.step.length()
    }
}

//! What the solver needs from a method.

use crate::auto::Auto;
use crate::bdf::Bdf;
use crate::error::Result;
use crate::exponential::{Exponential, MOST_STATES};
use crate::fixed_step::FixedStep;
use crate::model::Model;
use crate::problem::{Problem, resolution, weighted_norm};
use crate::quantized::{Quantized, Shape};
use crate::{Method, rk45::Rk45};

/// A first look ahead goes this part of the step that it prepares, at most.
pub(crate) const GLANCE: f64 = 1e-3;

/// A method that makes one step at a time and knows nothing of events.
///
/// After `start`, `plan` alternates with either `accept`, at the step's end, or `resume`, after an
/// event anywhere in the step. No call evaluates the model beyond `horizon`, which lies ahead.
pub(crate) trait Stepper {
    /// The method that makes the steps at present.
    fn method(&self) -> Method;

    /// Begins at `(t, x)` with no history.
    fn start(&mut self, model: &mut Model, t: f64, x: &[f64], horizon: f64) -> Result<()>;

    /// Computes the next step and returns its end.
    fn plan(&mut self, model: &mut Model, horizon: f64) -> Result<f64>;

    /// The solution at a time within the planned step, or at the present.
    fn state_at(&self, t: f64, x: &mut [f64]);

    /// Moves to the end of the planned step.
    fn accept(&mut self, model: &mut Model, horizon: f64) -> Result<()>;

    /// A last look at the model before an event at `(t, x)` changes it.
    fn before_event(&mut self, _model: &mut Model, _t: f64, _x: &[f64]) {}

    /// Goes on from `(t, x)` after an event, keeping what history is still good.
    fn resume(&mut self, model: &mut Model, t: f64, x: &[f64], horizon: f64) -> Result<()>;

    /// Whether the planned step is worth reporting to the model, which takes the whole state.
    fn is_worth_reporting(&mut self) -> bool {
        true
    }

    /// The arithmetic done outside the model so far, in the unit of `System::evaluation_cost`.
    fn own_work(&self) -> f64 {
        0.0
    }

    /// Whether something other than accuracy may have limited the last step.
    fn is_held_back(&self) -> bool {
        self.method().is_quantized()
    }

    /// The last step's length times the fastest rate in the model, if the method can tell.
    fn stiffness(&self) -> f64 {
        0.0
    }
}

pub(crate) fn new(method: Method, problem: &Problem) -> Box<dyn Stepper> {
    if problem.states() == 0 {
        return Box::new(Stateless { method, now: 0.0, end: 0.0, paced: false });
    }
    match method {
        Method::Auto => Box::new(Auto::new(problem)),
        Method::Qss1 => Box::new(Quantized::<1>::new(method, Shape::Copy, problem)),
        Method::Qss2 => Box::new(Quantized::<2>::new(method, Shape::Copy, problem)),
        Method::Qss3 => Box::new(Quantized::<3>::new(method, Shape::Copy, problem)),
        Method::Liqss1 => Box::new(Quantized::<1>::new(method, Shape::Chebyshev, problem)),
        Method::Liqss2 => Box::new(Quantized::<2>::new(method, Shape::Chebyshev, problem)),
        Method::Liqss3 => Box::new(Quantized::<3>::new(method, Shape::Chebyshev, problem)),
        Method::Rk45 => Box::new(Rk45::new(problem)),
        Method::Bdf => Box::new(Bdf::new(problem)),
        Method::Exp if problem.states() > MOST_STATES => Box::new(Bdf::new(problem)),
        Method::Exp => Box::new(Exponential::new(problem)),
        Method::Euler | Method::Rk4 => Box::new(FixedStep::new(method, problem)),
    }
}

/// The end of a step of about `step` from `t` that leaves no sliver before `horizon`.
pub(crate) fn step_end(t: f64, step: f64, horizon: f64) -> f64 {
    if horizon - t <= 1.05 * step { horizon } else { t + step }
}

/// The length of an Euler step from `(t, x)` with slope `f` that errs by about the quantum.
/// Leaves the second derivative in `second`, at the cost of one evaluation.
pub(crate) fn first_step(
    model: &mut Model,
    (t, x, f): (f64, &[f64], &[f64]),
    weights: &[f64],
    horizon: f64,
    trial: &mut [f64],
    second: &mut [f64],
) -> Result<f64> {
    let longest = model.problem.longest_step(t);
    // The time in which the fastest state moves by one quantum.
    let probe = (1.0 / weighted_norm(f, weights)).min(GLANCE * longest).max(4.0 * resolution(t));
    let ahead = (t + probe).min(horizon);
    let probe = ahead - t;
    trial.iter_mut().zip(x.iter().zip(f)).for_each(|(trial, (x, f))| *trial = x + probe * f);
    if !model.try_derivatives(ahead, trial, second)? {
        second.fill(0.0);
        return Ok(probe);
    }
    second.iter_mut().zip(f).for_each(|(second, f)| *second = (*second - f) / probe);
    Ok((2.0 / weighted_norm(second, weights)).sqrt().min(longest))
}

/// Whether the event at `(t, x)`, where the slope is `f`, has set off a function of time that a
/// step of the length used so far would pass over: one that starts far more steeply than its value
/// at the step's end explains. That takes an evaluation or two, so only rare events are examined.
pub(crate) fn begins_pulse(
    model: &mut Model,
    (t, x, f): (f64, &[f64], &[f64]),
    step: f64,
    horizon: f64,
    [near, far]: [&mut [f64]; 2],
) -> Result<bool> {
    let problem = model.problem;
    let end = (t + step.min(problem.longest_step(t))).min(horizon);
    let (step, glance) = (end - t, (t + GLANCE * (end - t)) - t);
    if !problem.are_rare(model.stats.events, t)
        || glance == 0.0
        || !model.try_derivatives(t + glance, x, near)?
    {
        return Ok(false);
    }
    let promised = |state: usize| (near[state] - f[state]).abs() * step / glance;
    let matters = |&state: &usize| promised(state) * step > problem.quantum(state, x[state]);
    let mut suspects = (0..x.len()).filter(matters).peekable();
    Ok(suspects.peek().is_some()
        && model.try_derivatives(end, x, far)?
        && suspects.any(|state| (far[state] - f[state]).abs() < 0.1 * promised(state)))
}

/// With nothing to integrate, one step reaches the next time event. A model that wants to hear of
/// completed steps, because it keeps a delay line or raises step events, gets regular ones.
struct Stateless {
    method: Method,
    now: f64,
    end: f64,
    paced: bool,
}

impl Stateless {
    /// Early steps are a power of two, and at most this part of the run's age. That keeps four bits
    /// free when a delay line interpolates, so that it gives a delayed 3 as 3 and not as 2.99....
    const AGE_PART: f64 = 1.0 / 16.0;
    /// The first step, as a part of the regular ones. It serves delays down to 1/100 of those.
    const FIRST_PART: f64 = 1.0 / 2048.0;

    fn pace(problem: &Problem, t: f64) -> f64 {
        let regular = problem.scan_interval(t);
        let early = (Self::AGE_PART * (t - problem.settings.start)).max(Self::FIRST_PART * regular);
        if early < regular {
            early.log2().floor().exp2().max(64.0 * resolution(t))
        } else {
            regular
        }
    }
}

impl Stepper for Stateless {
    fn method(&self) -> Method {
        self.method
    }

    fn start(&mut self, model: &mut Model, t: f64, _: &[f64], _: f64) -> Result<()> {
        self.paced = model.system.needs_completed_steps();
        self.now = t;
        Ok(())
    }

    fn plan(&mut self, model: &mut Model, horizon: f64) -> Result<f64> {
        let step = if self.paced { Self::pace(model.problem, self.now) } else { f64::INFINITY };
        // A step that ends at a row makes the model compute once for both. It leaves no sliver.
        let row = if self.paced { model.system.next_row(self.now) } else { horizon };
        let limit = if horizon - row > GLANCE * step { row } else { horizon };
        self.end = step_end(self.now, step, limit);
        Ok(self.end)
    }

    fn state_at(&self, _: f64, _: &mut [f64]) {}

    fn accept(&mut self, _: &mut Model, _: f64) -> Result<()> {
        self.now = self.end;
        Ok(())
    }

    fn resume(&mut self, model: &mut Model, t: f64, x: &[f64], horizon: f64) -> Result<()> {
        self.start(model, t, x, horizon)
    }
}

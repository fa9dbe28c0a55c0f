//! Hands a run over between LIQSS2, RK45, BDF and the exponential method as its [`Policy`] says.

mod forecast;
mod policy;

use self::forecast::STEP_WORK;
use self::policy::{Choice, Policy};
use crate::Method;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::problem::Problem;
use crate::stepper::{self, Stepper};

pub(crate) struct Auto {
    active: Box<dyn Stepper>,
    /// The others that have run. BDF keeps its Jacobian here.
    resting: Vec<Box<dyn Stepper>>,
    policy: Policy,
    now: f64,
    end: f64,
    x: Vec<f64>,
}

impl Auto {
    pub(crate) fn new(problem: &Problem) -> Self {
        let policy = Policy::new(problem);
        Self {
            active: stepper::new(policy.active, problem),
            resting: Vec::new(),
            policy,
            now: problem.settings.start,
            end: problem.settings.start,
            x: vec![0.0; problem.states()],
        }
    }

    /// All work so far, in operations. It is counted, never timed, so that runs repeat exactly.
    fn work(&self, model: &Model) -> f64 {
        let (stats, cost) = (&*model.stats, model.problem.evaluation_cost);
        let steppers = self.resting.iter().chain([&self.active]);
        let per_single = 20.0 + 3.0 * cost / self.x.len() as f64;
        steppers.map(|stepper| stepper.own_work()).sum::<f64>()
            + cost * stats.evaluations as f64
            + per_single * stats.single_derivatives as f64
            + STEP_WORK * stats.steps as f64
    }

    /// Tells the policy of a step that ended at `t`, and asks what comes next.
    fn review(&mut self, model: &Model, t: f64, at_event: bool) -> Option<Choice> {
        self.now = t;
        if !self.policy.count_step(at_event, &*self.active) {
            return None;
        }
        self.policy.review(model.problem, t, self.work(model))
    }

    /// Starts another method from the state in `x`.
    fn hand_over(&mut self, model: &mut Model, choice: Choice, horizon: f64) -> Result<()> {
        let next = match self.resting.iter().position(|other| other.method() == choice.method) {
            Some(place) => self.resting.swap_remove(place),
            None => stepper::new(choice.method, model.problem),
        };
        self.resting.push(std::mem::replace(&mut self.active, next));
        model.visit.forget();
        model.stats.hand_over(self.now, choice.method, choice.reason);
        self.active.start(model, self.now, &self.x, horizon)
    }

    /// Another method may get past the point in `x`, at which the step of this one collapses.
    fn rescue(&mut self, model: &mut Model, error: Error, horizon: f64) -> Result<()> {
        let work = self.work(model);
        let choice = error.is_recoverable().then(|| self.policy.rescue(self.now, work));
        let Some(choice) = choice.flatten() else { return Err(error) };
        self.hand_over(model, choice, horizon)
    }

    /// The same, from where the last step has ended.
    fn rescue_step(&mut self, model: &mut Model, error: Error, horizon: f64) -> Result<()> {
        self.active.state_at(self.now, &mut self.x);
        self.rescue(model, error, horizon)
    }
}

impl Stepper for Auto {
    fn method(&self) -> Method {
        self.active.method()
    }

    fn start(&mut self, model: &mut Model, t: f64, x: &[f64], horizon: f64) -> Result<()> {
        self.now = t;
        self.x.copy_from_slice(x);
        self.active.start(model, t, x, horizon).or_else(|error| self.rescue(model, error, horizon))
    }

    fn plan(&mut self, model: &mut Model, horizon: f64) -> Result<f64> {
        loop {
            match self.active.plan(model, horizon) {
                Ok(end) => {
                    self.end = end;
                    return Ok(end);
                }
                Err(error) => self.rescue_step(model, error, horizon)?,
            }
        }
    }

    fn state_at(&self, t: f64, x: &mut [f64]) {
        self.active.state_at(t, x);
    }

    fn accept(&mut self, model: &mut Model, horizon: f64) -> Result<()> {
        let Some(choice) = self.review(model, self.end, false) else {
            let accepted = self.active.accept(model, horizon);
            return accepted.or_else(|error| self.rescue_step(model, error, horizon));
        };
        self.active.state_at(self.now, &mut self.x);
        self.hand_over(model, choice, horizon)
    }

    fn before_event(&mut self, model: &mut Model, t: f64, x: &[f64]) {
        self.active.before_event(model, t, x);
    }

    fn resume(&mut self, model: &mut Model, t: f64, x: &[f64], horizon: f64) -> Result<()> {
        self.x.copy_from_slice(x);
        let Some(choice) = self.review(model, t, true) else {
            let resumed = self.active.resume(model, t, x, horizon);
            return resumed.or_else(|error| self.rescue(model, error, horizon));
        };
        self.hand_over(model, choice, horizon)
    }

    fn is_worth_reporting(&mut self) -> bool {
        self.active.is_worth_reporting()
    }
}

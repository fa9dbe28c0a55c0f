//! The cost model: what a stretch of the run would have cost under each method. A forecast only
//! earns a method a trial, so it errs on the hopeful side.

use crate::problem::{FEWEST_STEPS, Problem};
use crate::{Method, exponential, rk45};

/// The operations that the solver spends around any step.
pub(super) const STEP_WORK: f64 = 100.0;
/// Under LIQSS2 a stiff state wanders within its quantum, and an indicator that rests on its slope
/// then crosses when it should not. So it is not tried where steps span this many time constants.
const VERY_STIFF: f64 = 10.0;
/// Beyond this many entries, the memory for a Jacobian is not taken unasked.
const MOST_JACOBIAN_ENTRIES: usize = 20_000_000;

/// What a method costs. docs/solvers.md has the table, and says how it was measured.
struct Costs {
    evaluations_per_step: f64,
    operations_per_step: f64,
    /// The steps that go as far as one of RK45 on a smooth solution.
    steps_per_stride: f64,
    steps_per_event: f64,
}

impl Costs {
    fn of(method: Method, states: f64) -> Self {
        let (evaluations_per_step, operations_per_step, steps_per_stride, steps_per_event) =
            match method {
                Method::Rk45 => (6.0, 16.0 * states, 1.0, 1.0),
                Method::Bdf => (1.3, 35.0 * states, 2.5, 6.0),
                Method::Exp => (1.2, 4.0 * exponential::pass_work(states), 1.5, 2.0),
                _ => (3.0, 25.0 * states, 4.0, 1.0),
            };
        Self { evaluations_per_step, operations_per_step, steps_per_stride, steps_per_event }
    }

    fn step(&self, problem: &Problem) -> f64 {
        self.evaluations_per_step * problem.evaluation_cost + self.operations_per_step + STEP_WORK
    }
}

/// Counts over a stretch of the run.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub(super) work: f64,
    pub(super) time: f64,
    pub(super) steps: f64,
    pub(super) events: f64,
    /// The steps that something other than accuracy may have limited.
    pub(super) held_steps: f64,
    /// The sum of the steps' lengths, each in units of the fastest time constant.
    pub(super) stiffness: f64,
}

impl Tally {
    /// Work per simulated time.
    pub(super) fn rate(&self) -> f64 {
        self.work / self.time
    }

    /// Adds a later stretch, after shrinking this one to the part `kept`.
    pub(super) fn blend(&mut self, kept: f64, later: &Self) {
        *self = Self {
            work: kept * self.work + later.work,
            time: kept * self.time + later.time,
            steps: kept * self.steps + later.steps,
            events: kept * self.events + later.events,
            held_steps: kept * self.held_steps + later.held_steps,
            stiffness: kept * self.stiffness + later.stiffness,
        };
    }
}

/// The work that a method does before its first step; infinite if its matrices would be too large.
pub(super) fn setup_work(problem: &Problem, method: Method) -> f64 {
    let states = problem.states() as f64;
    let entries = || (0..problem.states()).map(|row| problem.graph.reads(row).len()).sum::<usize>();
    match method {
        Method::Bdf if entries() > MOST_JACOBIAN_ENTRIES => f64::INFINITY,
        Method::Exp if problem.states() > exponential::MOST_STATES => f64::INFINITY,
        Method::Exp => exponential::basis_work(states),
        _ => 0.0,
    }
}

/// The work of a run in the fewest steps, before anything is known of the solution.
pub(super) fn first_forecast(problem: &Problem, method: Method) -> f64 {
    let costs = Costs::of(method, problem.states() as f64);
    let may_be_local = method == Method::Liqss2 && problem.on_demand;
    let stride = if may_be_local { 0.0 } else { costs.steps_per_stride * costs.step(problem) };
    setup_work(problem, method) + FEWEST_STEPS * stride
}

/// The work of the `tally` by the same table, so that what all methods spend on rejected steps and
/// Jacobians does not make another look cheap. With derivatives on demand it took less.
pub(super) fn present_work(problem: &Problem, active: Method, tally: &Tally) -> f64 {
    let costs = Costs::of(active, problem.states() as f64);
    tally.work.min(tally.steps.max(costs.steps_per_event * tally.events) * costs.step(problem))
}

/// The work that `other` might have needed where `active` made the `tally`, and the reason to hope so.
pub(super) fn forecast(
    problem: &Problem,
    active: Method,
    other: Method,
    tally: &Tally,
) -> (f64, &'static str) {
    let [present, costs] = [active, other].map(|it| Costs::of(it, problem.states() as f64));
    let restarts = tally.steps.min(present.steps_per_event * tally.events);
    let mut strides = (tally.steps - restarts) / present.steps_per_stride;
    let mut reason = match 2.0 * restarts > tally.steps {
        true => "events are dense, and it restarts with less work",
        false => "it takes less work between events",
    };
    let stiffness = tally.stiffness / tally.steps;
    match other {
        Method::Liqss2 if problem.on_demand => {
            return (0.0, "single derivatives are cheap, and activity may be local");
        }
        Method::Liqss2 if problem.indicators > 0 && stiffness > VERY_STIFF => {
            return (f64::INFINITY, "");
        }
        Method::Rk45 => strides = strides.max(tally.stiffness / rk45::STABILITY),
        // Steps that stability has limited say nothing of what accuracy needs.
        Method::Bdf | Method::Exp if 2.0 * tally.held_steps > tally.steps => {
            (strides, reason) = (0.0, "stability may limit the step, as in a stiff model");
        }
        Method::Exp => (strides, reason) = (0.0, "the model may be linear between events"),
        _ => {}
    }
    let steps = costs.steps_per_event * tally.events + costs.steps_per_stride * strides;
    (costs.step(problem) * steps.max(1.0), reason)
}

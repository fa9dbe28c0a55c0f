//! What a stretch of the run might have cost under another method. A forecast only earns that method
//! a trial, so it errs on the hopeful side.

use crate::Method;
use crate::problem::Problem;

/// Dormand-Prince is stable up to this step, in units of the fastest time constant.
const RK45_STABILITY: f64 = 3.3;
/// On a smooth solution, this many steps of BDF or of LIQSS2 go as far as one of RK45.
const BDF_STEPS: f64 = 2.5;
const QSS_STEPS: f64 = 4.0;
/// The steps that BDF needs to regain its order after an event.
const BDF_RESTART_STEPS: f64 = 6.0;
/// Under LIQSS2 a stiff state wanders within its quantum, and an indicator that rests on its slope
/// then crosses when it should not. So it is not tried where steps span this many time constants.
const VERY_STIFF: f64 = 10.0;

/// Counts over a stretch of the run.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub(super) work: f64,
    pub(super) time: f64,
    pub(super) steps: f64,
    pub(super) events: f64,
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
            stiffness: kept * self.stiffness + later.stiffness,
        };
    }
}

/// The work that `other` might have needed where `active` made the `tally`, and the reason to hope so.
pub(super) fn forecast(
    problem: &Problem,
    active: Method,
    other: Method,
    tally: &Tally,
) -> (f64, &'static str) {
    let (states, evaluation) = (problem.states() as f64, problem.evaluation_cost);
    let rk45_step = 6.0 * evaluation + 16.0 * states + 100.0;
    let bdf_step = 1.3 * evaluation + 35.0 * states + 100.0;
    let qss_step = 3.0 * evaluation + 25.0 * states + 100.0;
    let (events, smooth_steps) = (tally.events, tally.steps - tally.events);
    let is_stiff = tally.stiffness > 0.5 * RK45_STABILITY * tally.steps;
    match (active, other) {
        (Method::Liqss2, Method::Rk45) => {
            (rk45_step * events, "events are rare, which suits a higher order")
        }
        (Method::Bdf, Method::Rk45) => {
            let by_accuracy = (smooth_steps - BDF_RESTART_STEPS * events) / BDF_STEPS;
            let steps = events + by_accuracy.max(tally.stiffness / RK45_STABILITY);
            (rk45_step * steps, "the model is not stiff here")
        }
        (Method::Rk45, Method::Bdf) if is_stiff => {
            (bdf_step * BDF_RESTART_STEPS * events, "stability limits the step: the model is stiff")
        }
        (Method::Rk45, Method::Bdf) => {
            let steps = BDF_STEPS * smooth_steps + BDF_RESTART_STEPS * events;
            (bdf_step * steps, "evaluations are expensive and the solution is smooth")
        }
        // Above the forecast for RK45, which is thus tried first.
        (_, Method::Bdf) => (
            bdf_step * BDF_RESTART_STEPS * events + rk45_step * (events + 1.0),
            "the model may be stiff",
        ),
        _ if problem.on_demand => (0.0, "single derivatives are cheap, and activity may be local"),
        (Method::Bdf, _)
            if problem.indicators > 0 && tally.stiffness > VERY_STIFF * tally.steps =>
        {
            (f64::INFINITY, "")
        }
        (Method::Bdf, _) => {
            let steps =
                events + (smooth_steps - 3.0 * BDF_RESTART_STEPS * events).max(0.0) * QSS_STEPS;
            (qss_step * steps, "events are dense, and restarts cost most of the work")
        }
        _ => (qss_step * (events + QSS_STEPS * smooth_steps), "events cut nearly every step"),
    }
}

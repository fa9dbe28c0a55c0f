//! Decides which method runs, from counted work alone.
//!
//! The run is reviewed in short windows. A method with a good forecast gets a trial, and stays if
//! its work per simulated time is below that of the method it replaced. Whichever loses must wait
//! until the run has done many times the trial's work, so that trials stay a small part of the whole.

use super::forecast::{Tally, first_forecast, forecast, present_work, setup_work};
use crate::Method;
use crate::problem::Problem;
use crate::stepper::Stepper;

const METHODS: [Method; 4] = [Method::Liqss2, Method::Rk45, Method::Bdf, Method::Exp];

/// A window has at least this many steps, and the work of this many evaluations.
const WINDOW_STEPS: f64 = 10.0;
const WINDOW_EVALUATIONS: f64 = 24.0;
/// The part of the past that each new window leaves in the running average.
const MEMORY: f64 = 0.8;
/// A forecast must be below this part of the present work, and so must the result of a trial, since
/// the work of a stretch differs from that of the one before by about as much.
const PROMISE: f64 = 0.75;
/// A method on trial is still finding its step while a window is this much cheaper than the last.
const IMPROVING: f64 = 0.6;
const TRIAL_WINDOWS: u32 = 8;
/// BDF is not judged against RK45 until it has had this part of the work so far. At its limit of
/// stability RK45 leaves a ringing, which BDF needs many short steps to damp.
const GRACE: f64 = 0.005;
/// The first wait, in multiples of the trial's work. It doubles with each loss.
const FIRST_WAIT: f64 = 6.0;

pub(super) struct Choice {
    pub(super) method: Method,
    pub(super) reason: &'static str,
}

struct Trial {
    rival: Method,
    rival_rate: f64,
    began_at_work: f64,
    windows: u32,
    last_rate: f64,
    /// The windows since the method found its step.
    settled: Tally,
}

#[derive(Clone, Copy)]
struct Standing {
    /// The total work before which it gets no trial.
    barred_until: f64,
    wait: f64,
}

pub(super) struct Policy {
    pub(super) active: Method,
    window: Tally,
    /// The time and total work at which the window began.
    mark: (f64, f64),
    recent: Tally,
    trial: Option<Trial>,
    standings: [Standing; 4],
}

impl Policy {
    pub(super) fn new(problem: &Problem) -> Self {
        let cost = |method: &Method| first_forecast(problem, *method);
        let barred_until = |method| FIRST_WAIT * setup_work(problem, method);
        Self {
            active: METHODS
                .into_iter()
                .min_by(|a, b| cost(a).total_cmp(&cost(b)))
                .unwrap_or(Method::Rk45),
            window: Tally::default(),
            mark: (problem.settings.start, 0.0),
            recent: Tally::default(),
            trial: None,
            standings: METHODS
                .map(|it| Standing { barred_until: barred_until(it), wait: FIRST_WAIT }),
        }
    }

    /// Says whether a review may be due.
    pub(super) fn count_step(&mut self, at_event: bool, stepper: &dyn Stepper) -> bool {
        self.window.steps += 1.0;
        self.window.events += f64::from(u8::from(at_event));
        self.window.held_steps += f64::from(u8::from(stepper.is_held_back()));
        self.window.stiffness += stepper.stiffness();
        self.window.steps >= WINDOW_STEPS
    }

    /// Closes the window if it is full, and names another method if one should take over.
    pub(super) fn review(&mut self, problem: &Problem, t: f64, work: f64) -> Option<Choice> {
        (self.window.time, self.window.work) = (t - self.mark.0, work - self.mark.1);
        if self.window.work < WINDOW_EVALUATIONS * problem.evaluation_cost {
            return None;
        }
        let window = std::mem::take(&mut self.window);
        self.mark = (t, work);
        self.recent.blend(MEMORY, &window);
        let choice = match self.trial.take() {
            Some(trial) => self.judge(trial, &window, work),
            None => self.nominate(problem, work),
        }?;
        (self.active, self.recent) = (choice.method, Tally::default());
        Some(choice)
    }

    /// The method to turn to when the active one has failed: BDF, or the one that it is tried against.
    pub(super) fn rescue(&mut self, t: f64, work: f64) -> Option<Choice> {
        let is_bdf_barred = self.standing(Method::Bdf).barred_until.is_infinite();
        let method = match self.active {
            Method::Bdf => self.trial.as_ref()?.rival,
            _ if is_bdf_barred => return None,
            _ => Method::Bdf,
        };
        self.bar(self.active, work, work);
        (self.active, self.trial, self.mark) = (method, None, (t, work));
        (self.window, self.recent) = (Tally::default(), Tally::default());
        Some(Choice { method, reason: "the step of the last method collapsed" })
    }

    fn nominate(&mut self, problem: &Problem, work: f64) -> Option<Choice> {
        let mut best: Option<(f64, Choice)> = None;
        let bound = PROMISE * present_work(problem, self.active, &self.recent);
        for (method, standing) in METHODS.into_iter().zip(self.standings) {
            if method != self.active && work >= standing.barred_until {
                let (cost, reason) = forecast(problem, self.active, method, &self.recent);
                if cost < best.as_ref().map_or(bound, |best| best.0) {
                    best = Some((cost, Choice { method, reason }));
                }
            }
        }
        let (_, choice) = best?;
        self.trial = Some(Trial {
            rival: self.active,
            rival_rate: self.recent.rate(),
            began_at_work: work,
            windows: 0,
            last_rate: f64::INFINITY,
            settled: Tally::default(),
        });
        Some(choice)
    }

    fn judge(&mut self, mut trial: Trial, window: &Tally, work: f64) -> Option<Choice> {
        let follows_rk45 = (trial.rival, self.active) == (Method::Rk45, Method::Bdf);
        if follows_rk45 && work < (1.0 + GRACE) * trial.began_at_work {
            self.trial = Some(trial);
            return None;
        }
        let is_improving = window.rate() < IMPROVING * trial.last_rate;
        let was_settled = trial.settled.steps > 0.0;
        trial.windows += 1;
        trial.last_rate = window.rate();
        if was_settled || !is_improving || trial.windows == TRIAL_WINDOWS {
            trial.settled.blend(1.0, window);
        }
        let (rate, spent) = (trial.settled.rate(), work - trial.began_at_work);
        let is_over = trial.windows == TRIAL_WINDOWS;
        // A narrow gap gets the whole trial to close; a wide one does not.
        let allowance =
            if is_over { PROMISE } else { f64::from(TRIAL_WINDOWS) / f64::from(trial.windows) };
        if rate > allowance * trial.rival_rate && (is_over || !is_improving) {
            self.bar(self.active, work, spent);
            return Some(Choice {
                method: trial.rival,
                reason: "it took less work than the method on trial",
            });
        }
        if is_over || rate < trial.rival_rate / f64::from(TRIAL_WINDOWS) {
            self.bar(trial.rival, work, spent);
            self.recent = trial.settled;
        } else {
            self.trial = Some(trial);
        }
        None
    }

    fn bar(&mut self, method: Method, work: f64, trial_work: f64) {
        let standing = self.standing(method);
        standing.barred_until = work + standing.wait * trial_work;
        standing.wait *= 2.0;
    }

    fn standing(&mut self, method: Method) -> &mut Standing {
        &mut self.standings[METHODS.iter().position(|&known| known == method).unwrap_or(0)]
    }
}

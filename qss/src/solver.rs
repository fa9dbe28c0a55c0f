//! The interruptible solver: one life cycle for every method.

use std::fmt;

use crate::chatter::ChatterGuard;
use crate::error::{Error, Result};
use crate::locator::Locator;
use crate::model::Model;
use crate::problem::Problem;
use crate::stepper::{self, Stepper};
use crate::visit::{Fit, Visit};
use crate::{Event, Method, Next, Settings, Stats, System};

/// Why [`Solver::advance_to`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The solver is at the time asked for.
    Reached,
    /// An event is due. The state is that before it, until [`Solver::handle_event`] is called.
    Event,
    /// The run is over: the model ended it, or the time asked for lies beyond the stop time.
    Finished,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// The stepper has yet to see the initial state.
    Unstarted,
    /// The stepper has yet to see the state that an event left.
    AfterEvent,
    BetweenSteps,
    InStep,
    Terminated,
    Failed,
}

/// Integrates a [`System`] under the caller's control.
///
/// The solver works one step ahead of its [`time`](Self::time). Within that step it knows the
/// solution, and that no event occurs before [`next_time`](Self::next_time). To interrupt it with an
/// input, advance to the input's time, give the input to the [system](Self::system_mut) and call
/// [`handle_event`](Self::handle_event).
///
/// After an error, every further call that would advance the solver fails too.
pub struct Solver<S> {
    system: S,
    problem: Problem,
    stats: Stats,
    stepper: Box<dyn Stepper>,
    locator: Locator,
    visit: Visit,
    chatter: ChatterGuard,
    phase: Phase,
    now: f64,
    /// The state at `now` when the stepper has yet to see it; scratch otherwise.
    x: Vec<f64>,
    time_event: f64,
    /// The time event as the model last gave it, which may be over.
    announced: f64,
    step_end: f64,
    /// No event occurs between `now` and this time.
    clear_until: f64,
    /// The event at `clear_until`, if it has a cause.
    event: Event,
    /// Whether the model has been told that the solution up to `now` is final.
    reported: bool,
}

impl<S> fmt::Debug for Solver<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver")
            .field("time", &self.now)
            .field("stats", &self.stats)
            .finish_non_exhaustive()
    }
}

/// Borrows the parts of a solver that make up a `Model`, leaving the rest free.
macro_rules! model {
    ($solver:ident) => {
        &mut Model {
            system: &mut $solver.system,
            problem: &$solver.problem,
            stats: &mut $solver.stats,
            visit: &mut $solver.visit,
        }
    };
}

impl<S: System> Solver<S> {
    /// A solver at the start time. The model is not evaluated yet.
    pub fn new(system: S, settings: &Settings) -> Result<Self> {
        let x = system.initial_state();
        let problem = Problem::new(&system, settings, x.len())?;
        let (now, indicators) = (settings.start, system.indicator_count());
        let stepper = stepper::new(settings.method, &problem);
        let mut stats = Stats::default();
        let reason = match settings.method {
            _ if x.is_empty() => "there is no state to integrate",
            Method::Auto => "auto begins with it",
            Method::Exp if stepper.method() != Method::Exp => {
                "the model has too many states for exp"
            }
            _ => "it was asked for",
        };
        stats.hand_over(now, stepper.method(), reason);
        let mut solver = Self {
            locator: Locator::new(indicators),
            visit: Visit::new(x.len()),
            chatter: ChatterGuard::new(now, &x, indicators),
            event: Event {
                time: now,
                crossings: Vec::with_capacity(indicators),
                ..Event::default()
            },
            phase: Phase::Unstarted,
            time_event: f64::INFINITY,
            announced: f64::INFINITY,
            step_end: now,
            clear_until: now,
            reported: true,
            system,
            problem,
            stats,
            stepper,
            now,
            x,
        };
        solver.read_model()?;
        Ok(solver)
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.now
    }

    /// The model.
    pub fn system(&self) -> &S {
        &self.system
    }

    /// The model. A change to its behaviour must wait for [`System::event`].
    pub fn system_mut(&mut self) -> &mut S {
        &mut self.system
    }

    /// The work so far.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// The event that is due now, if any.
    pub fn due_event(&self) -> Option<&Event> {
        (self.now == self.clear_until && self.event.has_cause()).then_some(&self.event)
    }

    /// Whether the model has ended the run, or the stop time is reached with no event due.
    pub fn is_finished(&self) -> bool {
        self.phase == Phase::Terminated
            || self.now >= self.problem.settings.stop && self.due_event().is_none()
    }

    /// The present state.
    pub fn state(&mut self) -> &[f64] {
        if matches!(self.phase, Phase::BetweenSteps | Phase::InStep) {
            self.stepper.state_at(self.now, &mut self.x);
        }
        &self.x
    }

    /// Writes the state at a time from now to [`next_time`](Self::next_time), without advancing.
    pub fn state_at(&mut self, t: f64, x: &mut [f64]) -> Result<()> {
        if x.len() != self.x.len() {
            return Err(Error::usage(format!(
                "there are {} states, not {}",
                self.x.len(),
                x.len()
            )));
        }
        if t == self.now {
            x.copy_from_slice(self.state());
        } else if t > self.now && t <= self.next_time()? && !self.is_finished() {
            self.stepper.state_at(t, x);
        } else {
            return Err(Error::usage(format!("time {t} is outside the solver's current step")));
        }
        Ok(())
    }

    /// When the solver next needs to act: at an event, or where its knowledge ends. Infinite once
    /// the run is finished. The first call after a step or an event computes the next step.
    pub fn next_time(&mut self) -> Result<f64> {
        self.guarded(|solver| {
            if solver.is_finished() {
                return Ok(f64::INFINITY);
            }
            solver.look_ahead()?;
            Ok(solver.clear_until)
        })
    }

    /// Advances to time `t`, or to the first event before or at it.
    pub fn advance_to(&mut self, t: f64) -> Result<Stop> {
        if t < self.now || t.is_nan() {
            return Err(Error::usage(format!("cannot go from time {} back to {t}", self.now)));
        }
        self.guarded(|solver| solver.advance(t))
    }

    /// Calls [`System::event`] at the present time, for the event that is due or, with none due,
    /// as an interruption.
    pub fn handle_event(&mut self) -> Result<()> {
        self.guarded(Self::run_event)
    }

    fn guarded<T>(&mut self, action: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.phase == Phase::Failed {
            return Err(Error::at(self.now, "the solver has already failed".to_owned()));
        }
        action(self).inspect_err(|_| self.phase = Phase::Failed)
    }

    fn advance(&mut self, t: f64) -> Result<Stop> {
        loop {
            if self.phase == Phase::Terminated {
                return Ok(Stop::Finished);
            } else if self.due_event().is_some() {
                return Ok(Stop::Event);
            } else if self.now == t {
                return Ok(Stop::Reached);
            } else if self.is_finished() {
                return Ok(Stop::Finished);
            }
            self.look_ahead()?;
            self.now = t.min(self.clear_until);
            self.reported = false;
            if self.now == f64::INFINITY {
                return Ok(Stop::Finished);
            }
            if self.now == self.step_end && self.due_event().is_none() {
                self.finish_step()?;
            }
        }
    }

    fn horizon(&self) -> f64 {
        self.time_event.min(self.problem.settings.stop)
    }

    /// Makes `clear_until` lie ahead, unless an event is due.
    fn look_ahead(&mut self) -> Result<()> {
        if self.now < self.clear_until || self.event.has_cause() {
            return Ok(());
        }
        let horizon = self.horizon();
        if matches!(self.phase, Phase::Unstarted | Phase::AfterEvent) {
            // The model is still at this point, so its indicators come at no cost.
            self.locator.restart(model!(self), self.now, &self.x)?;
            if self.phase == Phase::Unstarted {
                self.stepper.start(model!(self), self.now, &self.x, horizon)?;
            } else {
                self.stepper.resume(model!(self), self.now, &self.x, horizon)?;
            }
        }
        if self.phase != Phase::InStep {
            self.visit.forget();
            self.step_end = self.stepper.plan(model!(self), horizon)?;
            let method = self.stepper.method();
            self.stats.count_step(method);
            self.problem.caution.note_step(self.now, self.step_end, horizon, method);
            self.phase = Phase::InStep;
            if self.step_end == horizon && self.visit.fit == Fit::Near {
                // No later step would find a crossing that this point does not show.
                self.visit.forget();
            }
            if self.problem.indicators == 0 && self.system.needs_completed_steps() {
                self.visit_last_row();
            }
        }
        let (stepper, crossings) = (&*self.stepper, &mut self.event.crossings);
        self.clear_until = self.locator.scan(model!(self), stepper, self.step_end, crossings)?;
        self.event.time = self.clear_until;
        self.event.is_scheduled =
            self.clear_until == self.time_event && self.time_event.is_finite();
        Ok(())
    }

    /// The caller will make the model compute there, so that is where the step is reported.
    fn visit_last_row(&mut self) {
        let rows = std::iter::successors(Some(self.now), |&t| Some(self.system.next_row(t)));
        if let Some(row) = rows.skip(1).take_while(|&row| row < self.step_end).last() {
            self.visit.t = row;
            self.stepper.state_at(row, &mut self.visit.x);
        }
    }

    fn finish_step(&mut self) -> Result<()> {
        let is_last = self.now >= self.problem.settings.stop;
        if is_last || self.stepper.is_worth_reporting() {
            self.report_step(!is_last)?;
        }
        if !is_last && self.phase == Phase::InStep && !self.event.is_requested {
            let horizon = self.horizon();
            self.stepper.accept(model!(self), horizon)?;
            self.phase = Phase::BetweenSteps;
        }
        Ok(())
    }

    /// Where the model stands, if that is allowed and in the step, and otherwise at the present.
    fn report_step(&mut self, may_be_earlier: bool) -> Result<()> {
        if self.reported || !self.system.needs_completed_steps() {
            return Ok(());
        }
        let next = if may_be_earlier && self.visit.t <= self.now {
            self.system.step_completed(self.visit.t, &self.visit.x)
        } else {
            self.reported = true;
            self.state();
            self.system.step_completed(self.now, &self.x)
        };
        let next = next.map_err(|error| Error::from_model(self.now, error))?;
        if next == Next::Terminate {
            // From then on the stepper is not asked.
            self.state();
        }
        self.obey(next);
        Ok(())
    }

    fn obey(&mut self, next: Next) {
        match next {
            Next::Continue => {}
            Next::Event => self.event.is_requested = true,
            Next::Terminate => self.phase = Phase::Terminated,
        }
    }

    fn run_event(&mut self) -> Result<()> {
        if self.phase == Phase::Terminated {
            return Ok(());
        }
        self.state();
        let is_integrating = matches!(self.phase, Phase::BetweenSteps | Phase::InStep);
        if self.due_event().is_some() {
            self.chatter.check(&self.problem, &self.event, &self.x)?;
        } else {
            self.forget_event();
            if is_integrating {
                // An input can arrive between a crossing and the time at which it was located.
                let crossings = &mut self.event.crossings;
                self.locator.crossings_at(model!(self), self.now, &self.x, crossings)?;
            }
        }
        if is_integrating {
            self.stepper.before_event(model!(self), self.now, &self.x);
            self.report_step(false)?;
            if self.phase == Phase::Terminated {
                return Ok(());
            }
            self.phase = Phase::AfterEvent;
        }
        self.stats.events += 1;
        if self.event.crossings.is_empty() && self.problem.are_rare(self.stats.events, self.now) {
            // A time event or an input may switch on something that is faster than all before it.
            self.locator.distrust();
        }
        let next = self.system.event(&self.event, &mut self.x);
        self.forget_event();
        self.obey(next.map_err(|error| Error::from_model(self.now, error))?);
        self.chatter.settle(self.now, &self.x);
        self.read_model()
    }

    fn forget_event(&mut self) {
        self.clear_until = self.now;
        self.event.time = self.now;
        self.event.crossings.clear();
        (self.event.is_scheduled, self.event.is_requested) = (false, false);
    }

    /// Reads what the start or an event may have set.
    fn read_model(&mut self) -> Result<()> {
        let time_event = self.system.next_time_event();
        self.time_event = if time_event > self.now { time_event } else { f64::INFINITY };
        let is_new = time_event != std::mem::replace(&mut self.announced, time_event);
        self.event.is_scheduled =
            is_new && time_event == self.now && self.phase != Phase::Terminated;
        self.problem.last_event = self.now;
        self.problem.caution.note_event();
        self.problem.read_nominals(&self.system);
        let Some(state) = self.x.iter().position(|x| !x.is_finite()) else { return Ok(()) };
        let name = self.system.state_name(state);
        Err(Error::at(self.now, format!("{name} is {}", self.x[state])).of_state(name))
    }
}

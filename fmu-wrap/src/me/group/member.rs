//! One FMU of a group, which is called only for what it has not answered yet.

use std::ops::Range;

use qss::{Next, System};

use crate::group::{self, CallHook};
use crate::instance::EventInfo;
use crate::me::equations::Equations;
use crate::me::fmu::FmuEquations;
use crate::{Error, Value};

/// Orders all changes and readings in a group. What was read after its last change is still valid.
pub(super) type Stamp = u64;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Initializing,
    Continuous,
    /// In Event Mode, where it holds its own states. A member that has ended the run stays there.
    Event,
}

pub(super) struct Member {
    pub(super) declared: group::Member,
    pub(super) equations: FmuEquations,
    pub(super) mode: Mode,
    /// Its shares of the group's states, indicators and witnesses, and where its variables begin.
    pub(super) states: Range<usize>,
    pub(super) indicators: Range<usize>,
    pub(super) witnesses: Range<usize>,
    pub(super) first_variable: usize,
    /// The links that end here, and the signals that start here.
    pub(super) inlets: Vec<usize>,
    pub(super) signals: Vec<usize>,
    /// When its time, its states or anything discrete last changed.
    pub(super) moved_at: Stamp,
    /// When that or an input last changed.
    pub(super) touched_at: Stamp,
    /// When it last had a round of an event.
    pub(super) round_at: Stamp,
    derived_at: Stamp,
    time: f64,
    x: Vec<f64>,
    pub(super) dx: Vec<f64>,
    pub(super) evaluations: u64,
    /// Whether it owes the present event another round.
    pub(super) needs_round: bool,
    /// What its rounds have reported so far.
    pub(super) event: EventInfo,
    hook: Option<(CallHook, usize)>,
}

impl Member {
    /// `after` is the member before it.
    pub(super) fn new(
        declared: group::Member,
        equations: FmuEquations,
        after: Option<&Self>,
        start: f64,
        hook: Option<(CallHook, usize)>,
    ) -> Self {
        let (states, indicators) = (equations.state_count(), equations.indicator_count());
        let (first_state, first_indicator) =
            after.map_or((0, 0), |it| (it.states.end, it.indicators.end));
        let variables =
            |it: &Self| it.first_variable + it.declared.fmu.description().variables().len();
        Self {
            mode: Mode::Initializing,
            states: first_state..first_state + states,
            indicators: first_indicator..first_indicator + indicators,
            witnesses: 0..0,
            first_variable: after.map_or(0, variables),
            inlets: Vec::new(),
            signals: Vec::new(),
            moved_at: 1,
            touched_at: 1,
            round_at: 0,
            derived_at: 0,
            time: start,
            x: vec![f64::NAN; states],
            dx: vec![0.0; states],
            evaluations: 0,
            needs_round: false,
            event: EventInfo::default(),
            declared,
            equations,
            hook,
        }
    }

    /// Lets `act` call the FMU with the member's time and states, and blames it for a failure.
    #[inline]
    pub(super) fn call<T, E: Into<Error>>(
        &mut self,
        act: impl FnOnce(&mut FmuEquations, f64, &[f64]) -> Result<T, E>,
    ) -> Result<T, Error> {
        self.announce();
        act(&mut self.equations, self.time, &self.x).map_err(|it| self.declared.blame(it.into()))
    }

    #[inline]
    fn announce(&self) {
        if let Some((hook, place)) = &self.hook {
            hook(*place, if self.mode == Mode::Initializing { f64::NAN } else { self.time });
        }
    }

    /// Takes its share of the group's point. The FMU is not called yet.
    #[inline]
    pub(super) fn follow(&mut self, t: f64, x: &[f64], clock: &mut Stamp) {
        if self.mode == Mode::Continuous && (t != self.time || x[self.states.clone()] != self.x) {
            self.time = t;
            self.x.copy_from_slice(&x[self.states.clone()]);
            self.note_move(clock);
        }
    }

    #[inline]
    pub(super) fn note_move(&mut self, clock: &mut Stamp) {
        *clock += 1;
        (self.moved_at, self.touched_at) = (*clock, *clock);
    }

    pub(super) fn can_read(&self, variable: usize) -> bool {
        self.mode != Mode::Initializing || self.equations.is_readable_before_start(variable)
    }

    #[inline]
    pub(super) fn read(&mut self, variable: usize) -> Result<Value, Error> {
        match self.mode {
            Mode::Continuous => self.call(|it, t, x| it.try_get(t, x, variable)),
            _ => self.call(|it, t, _| it.get(t, None, variable)),
        }
    }

    /// Brings `dx` up to date.
    #[inline]
    pub(super) fn derive(&mut self) -> Result<(), Error> {
        if self.derived_at < self.touched_at && !self.dx.is_empty() {
            let mut dx = std::mem::take(&mut self.dx);
            let outcome = self.call(|it, t, x| it.derivatives(t, x, &mut dx));
            (self.dx, self.evaluations) = (dx, self.evaluations + 1);
            outcome?;
            self.derived_at = self.touched_at;
        }
        Ok(())
    }

    /// Whether each of its indicators is positive.
    pub(super) fn sides(&mut self) -> Result<Vec<bool>, Error> {
        let mut z = vec![0.0; self.indicators.len()];
        if !z.is_empty() {
            self.call(|it, t, x| it.indicators(t, x, &mut z))?;
        }
        Ok(z.into_iter().map(|z| z > 0.0).collect())
    }

    /// Makes it take part in the present event.
    pub(super) fn wake(&mut self) -> Result<(), Error> {
        if self.mode == Mode::Continuous {
            self.call(|it, t, x| it.begin_event(t, x))?;
            (self.mode, self.event) = (Mode::Event, EventInfo::default());
        }
        self.needs_round = self.mode == Mode::Event && !self.event.terminate;
        Ok(())
    }

    /// Leaves Event Mode unless it has ended the run, and writes its states to the group's.
    pub(super) fn conclude_event(&mut self, x: &mut [f64]) -> Result<Next, Error> {
        // FMI wants a round after any input, even one that has changed only by noise.
        if !self.event.terminate && (self.needs_round || self.round_at < self.touched_at) {
            self.event = self.event.then(self.call(|it, _, _| it.settle_event())?);
        }
        let event = self.event;
        let next = self.call(|it, _, _| it.conclude_event(event))?;
        self.x.copy_from_slice(self.equations.states());
        x[self.states.clone()].copy_from_slice(&self.x);
        if next != Next::Terminate {
            self.mode = Mode::Continuous;
        }
        Ok(next)
    }
}

impl Drop for Member {
    /// The FMU may still crash as it is freed.
    fn drop(&mut self) {
        self.announce();
    }
}

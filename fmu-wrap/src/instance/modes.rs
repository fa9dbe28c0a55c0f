//! An instance's life: initialization, events and termination.

use super::Instance;
use super::api::{EventFlags, EventInfo1};
use crate::description::{FmiVersion, InterfaceType};
use crate::error::Error;
use crate::value::Value;

pub(crate) const MOST_EVENT_ROUNDS: usize = 10_000;

/// Where an instance stands, as far as that decides which calls are legal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mode {
    /// Also while it initializes.
    Instantiated,
    Event,
    /// Continuous-Time Mode or Step Mode.
    Advancing,
    Terminated,
    /// After Error or Fatal.
    Failed,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Experiment {
    pub(super) start: f64,
    stop: Option<f64>,
    tolerance: Option<f64>,
}

/// The outcome of one round of event iteration.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct EventInfo {
    pub(crate) again: bool,
    pub(crate) terminate: bool,
    pub(crate) states_changed: bool,
    pub(crate) nominals_changed: bool,
    pub(crate) next_event_time: Option<f64>,
}

impl EventInfo {
    /// Takes rounds until the discrete states settle or the FMU ends the run.
    pub(crate) fn settled(mut round: impl FnMut() -> Result<Self, Error>) -> Result<Self, Error> {
        let mut all = Self::default();
        for _ in 0..MOST_EVENT_ROUNDS {
            all = all.then(round()?);
            if all.terminate || !all.again {
                return Ok(all);
            }
        }
        let cause = format!("the event iteration has not settled after {MOST_EVENT_ROUNDS} rounds");
        Err(Error::simulation(cause))
    }

    /// The flags of these rounds and a later one together.
    pub(crate) fn then(self, round: Self) -> Self {
        Self {
            states_changed: self.states_changed || round.states_changed,
            nominals_changed: self.nominals_changed || round.nominals_changed,
            ..round
        }
    }
}

impl<Flag: Into<i32>> From<EventFlags<Flag>> for EventInfo {
    fn from(flags: EventFlags<Flag>) -> Self {
        let is_set = |flag: Flag| flag.into() != 0;
        Self {
            again: is_set(flags.again),
            terminate: is_set(flags.terminate),
            states_changed: is_set(flags.states_changed),
            nominals_changed: is_set(flags.nominals_changed),
            next_event_time: is_set(flags.has_next_time).then_some(flags.next_time),
        }
    }
}

impl From<EventInfo1> for EventInfo {
    fn from(info: EventInfo1) -> Self {
        let other_states = info.state_references_changed != 0;
        Self {
            again: info.converged == 0,
            terminate: info.terminate != 0,
            states_changed: info.states_changed != 0 || other_states,
            nominals_changed: other_states,
            next_event_time: (info.has_next_time != 0).then_some(info.next_time),
        }
    }
}

/// An optional argument as FMI takes it: whether it is defined, and its value.
fn optional<Flag: From<bool>>(value: Option<f64>) -> (Flag, f64) {
    (value.is_some().into(), value.unwrap_or(0.0))
}

impl Instance {
    /// Always for Model Exchange. Without one, the calls that handle events do nothing.
    pub(crate) fn has_event_mode(&self) -> bool {
        self.event_mode
    }

    /// Only FMI 2 is told at once.
    pub(crate) fn set_up_experiment(
        &mut self,
        start: f64,
        stop: Option<f64>,
        tolerance: Option<f64>,
    ) -> Result<(), Error> {
        self.experiment = Experiment { start, stop, tolerance };
        self.time = start;
        if self.event_mode {
            self.clocks = super::Clocks::new(self)?;
        }
        if self.version != FmiVersion::V2 {
            return Ok(());
        }
        let ((has_stop, stop), (has_tolerance, tolerance)) = (optional(stop), optional(tolerance));
        self.call(self.api.setup_experiment2, |f, c| {
            // SAFETY: all arguments are plain values.
            unsafe { f(c, has_tolerance, tolerance, start, has_stop, stop) }
        })
    }

    pub(crate) fn enter_initialization(&mut self) -> Result<(), Error> {
        let Experiment { start, stop, tolerance } = self.experiment;
        let ((has_stop, stop), (has_tolerance, tolerance)) = (optional(stop), optional(tolerance));
        match (self.version, self.interface) {
            (FmiVersion::V1, InterfaceType::ModelExchange) => self.set_time(start),
            (FmiVersion::V1, InterfaceType::CoSimulation) => Ok(()),
            (FmiVersion::V2, _) => self.call_plain(self.api.enter_initialization2),
            (FmiVersion::V3, _) => self.call(self.api.enter_initialization3, |f, c| {
                // SAFETY: all arguments are plain values.
                unsafe { f(c, has_tolerance, tolerance, start, has_stop, stop) }
            }),
        }
    }

    /// Leads into Event Mode if there is one, and otherwise into Step Mode.
    pub(crate) fn exit_initialization(&mut self) -> Result<(), Error> {
        self.start_clocks()?;
        // Only a reading can be tried again.
        if self.version != FmiVersion::V1
            && self.fmu.description().initialization_attempts() > 1
            && let Some(mut reader) = self.reader_of_any()
        {
            self.read(&mut reader, &mut [Value::Bool(false)])?;
        }
        let Experiment { start, stop, tolerance } = self.experiment;
        match (self.version, self.interface) {
            (FmiVersion::V1, InterfaceType::ModelExchange) => {
                let (controlled, tolerance) = optional(tolerance);
                let mut info = EventInfo1 { converged: 1, ..EventInfo1::default() };
                self.call(self.api.initialize_model1, |f, c| {
                    // SAFETY: `info` outlives the call.
                    unsafe { f(c, controlled, tolerance, &mut info) }
                })?;
                self.initial_event = Some(info.into());
                self.identify_states()?;
            }
            (FmiVersion::V1, InterfaceType::CoSimulation) => {
                let (has_stop, stop) = optional(stop);
                // SAFETY: all arguments are plain values.
                self.call(self.api.initialize_slave1, |f, c| unsafe {
                    f(c, start, has_stop, stop)
                })?;
            }
            _ => self.call_plain(self.api.exit_initialization)?,
        }
        self.mode = if self.event_mode { Mode::Event } else { Mode::Advancing };
        self.resume()
    }

    pub(crate) fn enter_event_mode(&mut self) -> Result<(), Error> {
        if !self.event_mode {
            return Ok(());
        }
        match self.version {
            FmiVersion::V1 => self.initial_event = None,
            _ => self.call_plain(self.api.enter_event_mode)?,
        }
        self.move_to(Mode::Event);
        Ok(())
    }

    /// Some FMUs write their next time event only when it changes, and count on the importer to
    /// pass the same fields in every round and every event.
    fn event_flags<Flag: Default + From<bool>>(&self) -> EventFlags<Flag> {
        let (has_next_time, next_time) = optional(self.written_event);
        EventFlags { has_next_time, next_time, ..EventFlags::default() }
    }

    fn update_discrete_states(&mut self) -> Result<EventInfo, Error> {
        match self.version {
            _ if !self.event_mode => Ok(EventInfo::default()),
            FmiVersion::V1 => match self.initial_event.take() {
                Some(info) => Ok(info),
                None => self.event_update(),
            },
            FmiVersion::V2 => {
                let mut flags = self.event_flags();
                // SAFETY: `flags` outlives the call.
                self.call(self.api.update2, |f, c| unsafe { f(c, &mut flags) })?;
                Ok(flags.into())
            }
            FmiVersion::V3 => {
                let mut flags = self.event_flags();
                let (again, terminate) = (&mut flags.again, &mut flags.terminate);
                let (has_next_time, next_time) = (&mut flags.has_next_time, &mut flags.next_time);
                let (nominals, states) = (&mut flags.nominals_changed, &mut flags.states_changed);
                self.call(self.api.update3, |f, c| {
                    // SAFETY: `flags` outlives the call.
                    unsafe { f(c, again, terminate, nominals, states, has_next_time, next_time) }
                })?;
                Ok(flags.into())
            }
        }
    }

    /// One round of an event iteration.
    pub(crate) fn event_round(&mut self) -> Result<EventInfo, Error> {
        if self.has_clocks() { self.round_with_clocks(Self::own_round) } else { self.own_round() }
    }

    fn own_round(&mut self) -> Result<EventInfo, Error> {
        let mut round = self.update_discrete_states()?;
        self.written_event = round.next_event_time;
        round.again =
            round.again || !round.terminate && self.reenter_if_due(round.next_event_time)?;
        Ok(round)
    }

    pub(crate) fn settle_event(&mut self) -> Result<EventInfo, Error> {
        EventInfo::settled(|| self.event_round())
    }

    /// A time event that is due as soon as it is announced needs Event Mode to be entered again,
    /// or the FMU never announces the next. One that is merely still announced is over.
    fn reenter_if_due(&mut self, time_event: Option<f64>) -> Result<bool, Error> {
        let is_new = time_event != std::mem::replace(&mut self.announced_event, time_event);
        let is_due = time_event.is_some_and(|time| time <= self.time);
        if !(is_new && is_due) {
            return Ok(false);
        }
        if let Some(time) = time_event.filter(|&time| time < self.experiment.start) {
            self.log.emit(&format!(
                "the FMU has a time event at {time}, before the start, and may miss later ones"
            ));
        }
        match self.interface {
            InterfaceType::ModelExchange => self.enter_continuous_time_mode()?,
            InterfaceType::CoSimulation => self.enter_step_mode()?,
        }
        self.enter_event_mode()?;
        Ok(true)
    }

    fn event_update(&mut self) -> Result<EventInfo, Error> {
        let EventFlags { has_next_time, next_time, .. } = self.event_flags();
        let mut info = EventInfo1 { converged: 1, has_next_time, next_time, ..Default::default() };
        // SAFETY: `info` outlives the call.
        self.call(self.api.update1, |f, c| unsafe { f(c, 0, &mut info) })?;
        if info.state_references_changed != 0 {
            self.identify_states()?;
        }
        Ok(info.into())
    }

    pub(crate) fn enter_continuous_time_mode(&mut self) -> Result<(), Error> {
        if self.version != FmiVersion::V1 {
            self.call_plain(self.api.enter_continuous_time)?;
        }
        self.move_to(Mode::Advancing);
        Ok(())
    }

    pub(crate) fn enter_step_mode(&mut self) -> Result<(), Error> {
        if self.event_mode {
            self.call_plain(self.api.enter_step_mode)?;
            self.move_to(Mode::Advancing);
        }
        Ok(())
    }

    /// Does nothing before initialization has ended, after a failure, or a second time.
    pub(crate) fn terminate(&mut self) -> Result<(), Error> {
        if !self.is_running() {
            return Ok(());
        }
        self.mode = Mode::Terminated;
        self.call_plain(self.api.terminate)
    }

    pub(crate) fn has_returned_error(&self) -> bool {
        self.mode == Mode::Failed && !self.is_lost()
    }

    /// For an FMU that has gone on after an Error between events.
    pub(crate) fn disregard_error(&mut self) {
        if self.has_returned_error() {
            self.mode = Mode::Advancing;
        }
    }

    pub(super) fn is_initializing(&self) -> bool {
        self.mode == Mode::Instantiated
    }

    fn is_running(&self) -> bool {
        matches!(self.mode, Mode::Event | Mode::Advancing)
    }

    /// A change of mode does not undo a failure.
    fn move_to(&mut self, mode: Mode) {
        if self.is_running() {
            self.mode = mode;
        }
    }
}

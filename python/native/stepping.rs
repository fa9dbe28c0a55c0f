//! Drives one FMU as its caller says, and takes it back to an earlier time.
//!
//! A checkpoint is an origin and the calls since. If the FMU can serialize its state, that is the
//! origin and no calls follow. Otherwise the origin is the start, and the calls are made again.

use std::sync::Arc;

use fmu_wrap::{Atomic, Causality, Error, ErrorKind, Fmu, FmuState, Message};
use fmu_wrap::{Options, Table, TimeGrid, Value, ValueType, Variability, Wrapper};

use crate::errors::Result;

/// Memory must not grow without end. This many calls take about 100 MB.
const MOST_CALLS: usize = 1_000_000;
/// A communication step that no run reaches, so that only the caller's steps are taken.
const NO_STEP: f64 = 1e100;
/// A time that is off a whole number of steps by this part of one is on it.
const ROUNDING: f64 = 1e-6;
/// The caller is asked whether to go on after this many transitions. One costs about as much.
const BETWEEN_LOOKS: u32 = 16;

type NamedValues = Vec<(String, Value)>;

/// What stays the same through every reset.
pub(crate) struct Setup {
    fmu: Fmu,
    options: Options,
    stop: f64,
    /// The time of which every step must be a multiple, if the FMU has one.
    unit_step: Option<f64>,
    /// The inputs that a table sets.
    tabled: Vec<String>,
    origin: Origin,
}

#[derive(Clone)]
struct Origin {
    time: f64,
    start_values: NamedValues,
    state: Option<FmuState>,
}

#[derive(Clone)]
enum Call {
    Set(Vec<Message>),
    StepTo(f64),
}

#[derive(Clone)]
pub(crate) struct Checkpoint {
    setup: Arc<Setup>,
    origin: Origin,
    /// `None` once there were too many to keep.
    calls: Option<Vec<Call>>,
    pub(crate) time: f64,
    /// The last step's size, the times of such steps, and how many were taken. A sum would drift.
    pace: Option<(f64, TimeGrid, u64)>,
}

pub(crate) struct Stepping {
    model: Wrapper,
    present: Checkpoint,
    may_serialize: bool,
}

impl Setup {
    /// `options` have neither of the times, and `step_size` is the one among them.
    pub(crate) fn new(
        fmu: Fmu,
        mut options: Options,
        [start, stop, step_size]: [Option<f64>; 3],
        start_values: NamedValues,
        state: Option<FmuState>,
        table: Option<Table>,
    ) -> Arc<Self> {
        let experiment = fmu.description().default_experiment();
        let start = start.or(state.as_ref().map(FmuState::time));
        let start = start.or(experiment.start_time()).unwrap_or(0.0);
        options = stop.into_iter().fold(options.start_time(start), Options::stop_time);
        let mut unit_step = None;
        if let Some(step) = options.communication_step(fmu.description()) {
            unit_step = step.is_fixed.then_some(step.size).or(step.internal);
            let is_free = unit_step.or(step_size).or(experiment.step_size()).is_none();
            // Chosen here, so that it stays the same after a restore.
            options = options.step_size(if is_free { NO_STEP } else { step.size });
        }
        let stop = stop.unwrap_or(f64::INFINITY);
        let origin = Origin { time: start, start_values, state };
        let tabled = table.iter().flat_map(|table| table.variables(fmu.description()));
        let tabled = tabled.map(|variable| variable.name().to_owned()).collect();
        Arc::new(Self { fmu, options, stop, unit_step, tabled, origin })
    }

    /// The start, with these values over the first ones.
    pub(crate) fn beginning(self: &Arc<Self>, start_values: NamedValues) -> Checkpoint {
        let mut origin = self.origin.clone();
        origin.overrule(start_values);
        let calls = Some(Vec::new());
        Checkpoint { setup: self.clone(), origin, calls, time: self.origin.time, pace: None }
    }
}

impl Origin {
    fn overrule(&mut self, values: NamedValues) {
        self.start_values.retain(|(old, _)| values.iter().all(|(new, _)| new != old));
        self.start_values.extend(values);
    }
}

impl Checkpoint {
    pub(crate) fn setup(&self) -> &Arc<Setup> {
        &self.setup
    }
}

/// Is given the time now and then, and may stop the work with an error.
type Look<'a> = &'a mut dyn FnMut(f64) -> Result;

impl Stepping {
    pub(crate) fn at(checkpoint: &Checkpoint, look: Look) -> Result<Self> {
        let Checkpoint { setup, origin, calls, .. } = checkpoint;
        let time = origin.time;
        let mut options = setup.options.clone().start_time(time);
        if let Some(state) = &origin.state {
            options = options.initial_state(state.clone());
        }
        for (name, value) in &origin.start_values {
            options = options.start_value(name, value.clone());
        }
        let mut model = Wrapper::new(&setup.fmu, &options)?;
        model.start()?;
        let present = Checkpoint { calls: Some(Vec::new()), time, ..checkpoint.clone() };
        let mut this = Self { model, present, may_serialize: true };
        this.catch_up(time, look)?;
        for call in calls.iter().flatten() {
            match call {
                Call::Set(messages) => this.deliver(messages.clone(), look)?,
                Call::StepTo(time) => this.step_to(*time, look)?,
            }
            look(this.present.time)?;
        }
        Ok(this)
    }

    /// A Co-Simulation FMU may have ended part of the way through its step.
    pub(crate) fn time(&self) -> f64 {
        let ending = self.model.last_event().filter(|_| self.has_ended());
        ending.map_or(self.present.time, |event| event.time)
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.model.has_ended()
    }

    fn note(&mut self, call: Call) {
        self.present.calls.take_if(|calls| calls.len() == MOST_CALLS);
        if let Some(calls) = &mut self.present.calls {
            calls.push(call);
        }
    }

    fn refuse<T>(&self, cause: String) -> Result<T> {
        Err(Error::input(cause).in_file(self.present.setup.fmu.path()).into())
    }

    fn check_running(&self) -> Result {
        match self.has_ended() {
            true => self.refuse(format!("the model has ended its run at time {}", self.time())),
            false => Ok(()),
        }
    }

    /// Takes all transitions up to and at `t`, unless the model ends.
    fn catch_up(&mut self, t: f64, look: Look) -> Result {
        let mut count = 0;
        while self.model.next_time() <= t && !self.model.has_ended() {
            self.present.time = self.model.next_time();
            self.model.internal()?;
            count = (count + 1) % BETWEEN_LOOKS;
            if count == 0 {
                look(self.present.time)?;
            }
        }
        Ok(())
    }

    /// The values all come in one event.
    pub(crate) fn set(&mut self, values: Vec<(&str, Value)>, look: Look) -> Result {
        self.check_running()?;
        let messages = values.into_iter().map(|(name, value)| self.message(name, value));
        self.deliver(messages.collect::<Result<_>>()?, look)
    }

    fn message(&self, name: &str, mut value: Value) -> Result<Message> {
        let setup = &self.present.setup;
        let variable = || setup.fmu.description().variable(name);
        let by_alias = |_| self.model.input_port(variable().map_or(name, |it| it.name()));
        let port = match self.model.input_port(name).or_else(by_alias) {
            Err(_) if variable().is_some() => self.refuse(format!(
                "`{name}` is no input or tunable parameter; a start value is given to `reset`"
            )),
            port => Ok(port?),
        }?;
        if setup.tabled.iter().any(|it| it == self.model.inputs()[port].name()) {
            return self.refuse(format!("`{name}` cannot be set, since the input table sets it"));
        }
        if let Value::String(text) = &value
            && let Some(variable) = variable().filter(|it| it.value_type() != ValueType::String)
        {
            value = variable.parse(text)?;
        }
        Ok(Message::new(port, value))
    }

    fn deliver(&mut self, messages: Vec<Message>, look: Look) -> Result {
        self.model.external(self.present.time, &messages)?;
        self.note(Call::Set(messages));
        self.catch_up(self.present.time, look)
    }

    pub(crate) fn step(&mut self, size: f64, look: Look) -> Result {
        self.check_running()?;
        let (now, setup) = (self.time(), &self.present.setup);
        let last = self.present.pace.filter(|(last, grid, n)| *last == size && grid.at(*n) == now);
        let (_, grid, taken) = last.unwrap_or_else(|| (size, TimeGrid::new(now, size), 0));
        let mut end = grid.at(taken + 1);
        if !(end > now && end.is_finite()) {
            return self.refuse(format!("cannot take a step of {size} at time {now}"));
        }
        if end > setup.stop {
            if end - setup.stop > ROUNDING * size {
                return self.refuse(format!("time {end} is after the stop time, {}", setup.stop));
            }
            end = setup.stop;
        }
        if let Some(unit) = setup.unit_step {
            let count = (end - setup.origin.time) / unit;
            if (count - count.round()).abs() > ROUNDING {
                return self.refuse(format!(
                    "the FMU takes only steps of {unit}, and so cannot reach time {end}"
                ));
            }
        }
        self.present.pace = Some((size, grid, taken + 1));
        self.step_to(end, look)
    }

    fn step_to(&mut self, t: f64, look: Look) -> Result {
        let outcome = self.catch_up(t, look).and_then(|()| self.arrive(t));
        self.note(Call::StepTo(self.present.time));
        outcome
    }

    fn arrive(&mut self, t: f64) -> Result {
        if self.has_ended() {
            return Ok(());
        }
        // This makes a Co-Simulation FMU step here, and not only when it is next asked something.
        self.model.read(t, &[])?;
        self.present.time = t;
        Ok(())
    }

    pub(crate) fn get(&mut self, names: &[&str]) -> Result<Vec<Value>> {
        Ok(self.model.read(self.present.time, names)?)
    }

    pub(crate) fn save(&mut self, look: Look) -> Result<Checkpoint> {
        let mut refusal = None;
        if self.may_serialize {
            match self.model.save_state(self.present.time) {
                Ok(state) => return Ok(self.checkpoint_of(state)),
                Err(error) => refusal = Some(error),
            }
        }
        if self.present.calls.is_none() {
            let cause = refusal.map_or_else(String::new, |error| format!(" ({error})"));
            return self.refuse(format!("after {MOST_CALLS} calls, only the FMU can save{cause}"));
        }
        // Some FMUs only claim to, and the attempt has spoilt the instance.
        if refusal.is_some_and(|error| error.kind() == ErrorKind::Simulation) {
            *self = Self { may_serialize: false, ..Self::at(&self.present, look)? };
        }
        Ok(self.present.clone())
    }

    fn checkpoint_of(&self, state: FmuState) -> Checkpoint {
        let Checkpoint { setup, origin, time, pace, .. } = &self.present;
        let mut origin = Origin { time: state.time(), state: Some(state), ..origin.clone() };
        // Fixed parameters may size arrays or name files. Other start values are out of date.
        origin.start_values.retain(|(name, _)| {
            let model = setup.fmu.description();
            let variable =
                model.variable(name).or_else(|| model.variable(name.rsplit_once('[')?.0));
            variable.is_some_and(|it| match it.causality() {
                Causality::Parameter => it.variability() == Variability::Fixed,
                causality => causality == Causality::StructuralParameter,
            })
        });
        Checkpoint {
            setup: setup.clone(),
            origin,
            calls: Some(Vec::new()),
            time: *time,
            pace: *pace,
        }
    }
}

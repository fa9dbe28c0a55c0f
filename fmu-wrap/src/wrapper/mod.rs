//! An FMU or a native model as an atomic model, and what both kinds of wrapper share.

pub(crate) mod inputs;
mod options;
pub(crate) mod outputs;
mod port_set;
mod recorded;
mod schedule;
pub(crate) mod sending;
pub(crate) mod setup;
pub(crate) mod start_values;
mod threshold;
mod watch;

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

pub use self::options::{Options, Perturbation};
pub use self::sending::Sending;
pub use self::threshold::Threshold;
use crate::cs::{self, Behaviour};
use crate::me::{self, NativeModel};
use crate::{Atomic, Error, ErrorKind, Fmu, FmuState, Group, InterfaceType, Message};
use crate::{ModelEvent, Port, Value, ValueType};

/// The work that a wrapped model has done.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// The solver's counts, under Model Exchange.
    pub solver: Option<qss::Stats>,
    /// The counts of Co-Simulation.
    pub co_simulation: Option<StepCounts>,
    /// The number of [`ModelEvent`]s.
    pub events: u64,
    /// The time spent in the FMU's functions. Zero unless [`Options::timed`].
    pub time_inside: Duration,
    /// For each member of a [`Group`], the same counts with its own evaluations, events and time.
    pub members: Vec<Stats>,
}

/// The work that a Co-Simulation FMU has been asked for, including what was rolled back.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct StepCounts {
    /// Calls of `doStep`.
    pub steps: u64,
    /// The simulated time that they covered.
    pub stepped_time: f64,
    /// States saved.
    pub snapshots: u64,
    /// States restored.
    pub rollbacks: u64,
}

pub(crate) const NO_STATE: &str = "only the state of one FMU on its own can be saved";

/// What differs between the kinds of wrapper. [`Wrapper`] sees to the order of the calls.
pub(crate) trait Engine {
    fn inputs(&self) -> &[Port];
    fn outputs(&self) -> &outputs::Outputs;
    /// `inputs` are conformed to their ports, here and in `transition`.
    fn negotiate(&mut self, inputs: &[Message], outputs: &mut Vec<Message>) -> Result<(), Error>;
    /// Ends initialization, and fills the outbox with the first values.
    fn start(&mut self) -> Result<(), Error>;
    /// The time of the last transition.
    fn time(&self) -> f64;
    /// When it next needs a transition, leaving the outbox aside.
    fn next_time(&self) -> f64;
    fn clear_outbox(&mut self);
    /// Advances to `t`, at most `next_time`, does what is due there and takes the inputs.
    fn transition(&mut self, t: f64, inputs: &[Message]) -> Result<(), Error>;
    fn finish(&mut self, t: f64) -> Result<(), Error>;
    /// Leaves the outbox aside.
    fn earliest_output(&self, port: usize, quiet_until: f64) -> f64 {
        self.outputs().fixed_next_time(port).unwrap_or_else(|| self.next_time().min(quiet_until))
    }
    fn has_ended(&self) -> bool;
    fn recorded(&self) -> &[Port];
    fn observe(&mut self, t: f64, values: &mut [Value]) -> Result<(), Error>;
    /// Like `observe`, for any variables. An unknown name does no harm.
    fn read(&mut self, _t: f64, _names: &[&str]) -> Result<Vec<Value>, Error> {
        Err(Error::input("only the recorded variables of this model can be read"))
    }
    /// A refusal does no harm.
    fn save_state(&mut self, _t: f64) -> Result<FmuState, Error> {
        Err(Error::input(NO_STATE))
    }
    /// The event that the last call of `transition` handled.
    fn last_event(&self) -> Option<&ModelEvent>;
    fn stats(&self) -> Stats;
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Initializing,
    Running,
    Finished,
    Failed,
}

/// An FMU, or a native model, as an [`Atomic`].
///
/// Its input ports are the model's inputs and tunable parameters, then the
/// [perturbations](Options::perturb). Its output ports are the model's outputs, the other variables
/// that are [sent](Options::send), then the [thresholds](Options::watch).
///
/// Each step of the solver is an internal event, because an FMU cannot go back beyond one. So
/// is each communication point of Co-Simulation. What a transition makes the model send is output
/// by a further internal event at the same time.
///
/// A wrapper stays on the thread that made it, as some FMUs require.
pub struct Wrapper {
    engine: Box<dyn Engine>,
    stage: Stage,
    file: Option<PathBuf>,
    stop: f64,
    /// The time of the last transition or observation.
    present: f64,
    /// Whether the last transition reached the engine.
    was_active: bool,
    conformed: Vec<Message>,
}

impl fmt::Debug for Wrapper {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Wrapper")
            .field("file", &self.file)
            .field("time", &self.present)
            .finish_non_exhaustive()
    }
}

impl Wrapper {
    /// Instantiates the FMU and sets its start values. [`Atomic::start`] ends its initialization.
    pub fn new(fmu: &Fmu, options: &Options) -> Result<Self, Error> {
        let engine = match setup::interface(fmu.description(), options) {
            InterfaceType::CoSimulation => cs::of_fmu(fmu, None, options),
            InterfaceType::ModelExchange => me::of_fmu(fmu, options),
        };
        Self::around_fmu(engine, fmu, options)
    }

    /// Wraps a Co-Simulation FMU together with a discrete behaviour that watches and drives it.
    pub fn with_behaviour(
        fmu: &Fmu,
        behaviour: impl Behaviour + 'static,
        options: &Options,
    ) -> Result<Self, Error> {
        let engine = match options.interface {
            Some(InterfaceType::ModelExchange) => {
                Err(Error::input("a behaviour needs Co-Simulation"))
            }
            _ => cs::of_fmu(fmu, Some(Box::new(behaviour)), options),
        };
        Self::around_fmu(engine, fmu, options)
    }

    fn around_fmu(
        engine: Result<Box<dyn Engine>, Error>,
        fmu: &Fmu,
        options: &Options,
    ) -> Result<Self, Error> {
        let engine = engine.map_err(|error| error.in_file(fmu.path()))?;
        Ok(Self::around(engine, Some(fmu.path().to_owned()), options))
    }

    /// Instantiates all the members of a group, as one model.
    pub fn of_group(group: &Group) -> Result<Self, Error> {
        let options = group.options()?;
        let engine = match group.interface()? {
            InterfaceType::CoSimulation => cs::of_group(group, &options),
            InterfaceType::ModelExchange => me::of_group(group, &options),
        };
        Ok(Self::around(engine?, None, &options))
    }

    /// Wraps a model written in Rust, as a Model Exchange FMU would be.
    pub fn native(model: impl NativeModel + 'static, options: &Options) -> Result<Self, Error> {
        if options.interface == Some(InterfaceType::CoSimulation) {
            return Err(Error::input("a native model has no Co-Simulation interface"));
        }
        Ok(Self::around(me::of_native(model, options)?, None, options))
    }

    fn around(engine: Box<dyn Engine>, file: Option<PathBuf>, options: &Options) -> Self {
        Self {
            stage: Stage::Initializing,
            stop: options.stop_time.unwrap_or(f64::INFINITY),
            present: engine.time(),
            was_active: false,
            conformed: Vec::new(),
            engine,
            file,
        }
    }

    /// The place of the input port with this name.
    pub fn input_port(&self, name: &str) -> Result<usize, Error> {
        Port::find(self.inputs(), name).map_err(|error| self.blame(error))
    }

    /// The place of the output port with this name.
    pub fn output_port(&self, name: &str) -> Result<usize, Error> {
        Port::find(self.outputs(), name).map_err(|error| self.blame(error))
    }

    /// The work so far.
    pub fn stats(&self) -> Stats {
        self.engine.stats()
    }

    /// Reads any variables, at a time and with the promise that [`observe`](Atomic::observe) takes.
    pub fn read(&mut self, t: f64, variables: &[&str]) -> Result<Vec<Value>, Error> {
        self.inspect(t, |engine| engine.read(t, variables))
    }

    /// Saves the FMU's state, at a time and with the promise that [`observe`](Atomic::observe)
    /// takes. A Co-Simulation FMU that has not stepped since an input came does not hold it yet.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Input`] if the FMU cannot serialize its state or has ended its run. The model
    /// can then go on.
    pub fn save_state(&mut self, t: f64) -> Result<FmuState, Error> {
        if self.has_ended() {
            return Err(
                self.blame(Error::input("the model has ended its run, so no state is saved"))
            );
        }
        self.inspect(t, |engine| engine.save_state(t))
    }

    fn inspect<T>(
        &mut self,
        t: f64,
        ask: impl FnOnce(&mut dyn Engine) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.admit(Stage::Running, t, &[])?;
        ask(&mut *self.engine).map_err(|error| {
            if error.kind() != ErrorKind::Input {
                self.stage = Stage::Failed;
            }
            self.blame(error)
        })
    }

    fn blame(&self, error: Error) -> Error {
        match &self.file {
            Some(file) => error.in_file(file),
            None => error,
        }
    }

    /// Refuses a call that is out of order or has a bad argument. That does the model no harm.
    fn admit(&mut self, stage: Stage, t: f64, inputs: &[Message]) -> Result<(), Error> {
        let latest = self.next_time().min(self.stop);
        let refusal = match self.stage {
            Stage::Failed => "the model has failed".to_owned(),
            Stage::Finished => "the run is finished".to_owned(),
            Stage::Initializing if stage != self.stage => "the model has not started".to_owned(),
            Stage::Running if stage != self.stage => "the model has already started".to_owned(),
            _ if t == f64::INFINITY => "no internal event is due".to_owned(),
            _ if !(self.present <= t && t <= latest) => {
                format!("time {t} is not between the present, {}, and {latest}", self.present)
            }
            _ => {
                self.conformed.clear();
                for message in inputs {
                    let message =
                        inputs::Inputs::conform(self.engine.inputs().get(message.port), message);
                    self.conformed.push(message.map_err(|error| self.blame(error))?);
                }
                self.present = t;
                return Ok(());
            }
        };
        Err(self.blame(Error::input(refusal)))
    }

    fn settle(&mut self, outcome: Result<(), Error>, next: Stage) -> Result<(), Error> {
        self.stage = if outcome.is_ok() { next } else { Stage::Failed };
        outcome.map_err(|error| self.blame(error))
    }

    fn transition(&mut self, t: f64, inputs: &[Message], has_sent: bool) -> Result<(), Error> {
        self.admit(Stage::Running, t, inputs)?;
        if has_sent {
            self.engine.clear_outbox();
        }
        self.was_active =
            !self.engine.has_ended() && (!inputs.is_empty() || t == self.engine.next_time());
        let outcome =
            if self.was_active { self.engine.transition(t, &self.conformed) } else { Ok(()) };
        self.settle(outcome, Stage::Running)
    }
}

impl Atomic for Wrapper {
    fn inputs(&self) -> &[Port] {
        self.engine.inputs()
    }

    fn outputs(&self) -> &[Port] {
        &self.engine.outputs().ports
    }

    fn negotiate(&mut self, inputs: &[Message], outputs: &mut Vec<Message>) -> Result<(), Error> {
        self.admit(Stage::Initializing, self.present, inputs)?;
        // A tick is no initial value. Its sender sends it again at the start.
        let ports = self.engine.inputs();
        self.conformed.retain(|message| ports[message.port].value_type() != ValueType::Clock);
        let outcome = self.engine.negotiate(&self.conformed, outputs);
        self.settle(outcome, Stage::Initializing)
    }

    fn start(&mut self) -> Result<(), Error> {
        self.admit(Stage::Initializing, self.present, &[])?;
        let outcome = self.engine.start();
        self.settle(outcome, Stage::Running)
    }

    fn next_time(&self) -> f64 {
        match self.stage {
            Stage::Running if !self.engine.outputs().outbox.is_empty() => self.present,
            Stage::Running => self.engine.next_time(),
            _ => f64::INFINITY,
        }
    }

    fn output(&self, messages: &mut Vec<Message>) {
        messages.extend_from_slice(&self.engine.outputs().outbox);
    }

    fn internal(&mut self) -> Result<(), Error> {
        self.transition(self.next_time(), &[], true)
    }

    fn external(&mut self, t: f64, inputs: &[Message]) -> Result<(), Error> {
        self.transition(t, inputs, false)
    }

    fn confluent(&mut self, inputs: &[Message]) -> Result<(), Error> {
        self.transition(self.next_time(), inputs, true)
    }

    fn finish(&mut self, t: f64) -> Result<(), Error> {
        let t = t.min(self.next_time()).min(self.stop).max(self.present).min(f64::MAX);
        self.admit(Stage::Running, t, &[])?;
        let outcome = self.engine.finish(t);
        self.settle(outcome, Stage::Finished)
    }

    fn earliest_output(&self, port: usize, quiet_until: f64) -> f64 {
        let outputs = self.engine.outputs();
        if outputs.outbox.iter().any(|message| message.port == port) {
            return self.present;
        }
        self.engine.earliest_output(port, quiet_until)
    }

    fn has_ended(&self) -> bool {
        self.engine.has_ended()
    }

    fn recorded(&self) -> &[Port] {
        self.engine.recorded()
    }

    fn observe(&mut self, t: f64, values: &mut [Value]) -> Result<(), Error> {
        if values.len() != self.recorded().len() {
            let count = self.recorded().len();
            return Err(self.blame(Error::input(format!(
                "{count} variables are recorded, not {}",
                values.len()
            ))));
        }
        self.admit(Stage::Running, t, &[])?;
        let outcome = self.engine.observe(t, values);
        self.settle(outcome, Stage::Running)
    }

    fn last_event(&self) -> Option<&ModelEvent> {
        self.engine.last_event().filter(|_| self.was_active)
    }

    fn counts(&self) -> Option<Stats> {
        Some(self.stats())
    }
}

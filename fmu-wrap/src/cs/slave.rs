//! A Co-Simulation instance that is always legal to read, and gets past discarded steps.
//!
//! FMI forbids a get after a set with no step between. So inputs are held here until the next step
//! or event, and a snapshot never contains them.

use std::collections::HashMap;

use super::CommunicationStep;
use super::points::size_between;
use super::replay::{Call, Replay};
use crate::instance::{Instance, Reader, Snapshot, StepResult};
use crate::time_grid::resolution;
use crate::wrapper::setup;
use crate::{Error, FmiVersion, Fmu, InterfaceType, Options, StepCounts, TimeGrid, Value};

/// After a discard, steps stay short until this many have succeeded, and then double.
const STEPS_BEFORE_GROWTH: u32 = 64;
/// A step is given up when this many ever shorter attempts are discarded.
const MOST_DISCARDS: u32 = 30;
/// An FMU is stuck when this many steps in a row end where they began.
const MOST_EMPTY_STEPS: u32 = 10_000;

/// The FMU's state at one time.
#[derive(Default)]
pub(super) struct Saved {
    snapshot: Snapshot,
    time: f64,
}

/// Why a step ended, beyond having reached its target.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Halt {
    pub(super) event: bool,
    pub(super) terminate: bool,
    /// A watched variable has crossed its level inside the step.
    pub(super) crossing: bool,
}

impl Halt {
    pub(super) fn is_any(self) -> bool {
        self.event || self.terminate || self.crossing
    }
}

/// An input that the FMU interpolates.
struct Ramp {
    variable: usize,
    since: f64,
    value: f64,
    slope: f64,
}

pub(super) struct Slave {
    pub(super) instance: Instance,
    options: Options,
    /// Where the FMU stands.
    pub(super) time: f64,
    fixed_step: Option<f64>,
    /// What was set during initialization, should that have to be repeated.
    initial: Vec<(usize, Value)>,
    /// The inputs that came at `held_since`, kept until no rollback can undo them.
    pub(super) held: Vec<(usize, Value)>,
    held_since: f64,
    are_written: bool,
    ramps: Vec<Ramp>,
    /// No snapshot before this time will be restored.
    committed: f64,
    /// The limit that discards have put on the step, and the steps taken under it.
    longest: (f64, u32),
    /// The way back from a discard. After the first, a snapshot before each step keeps it short.
    replay: Replay,
    saves_each_step: bool,
    checkpoint: Saved,
    empty_steps: u32,
    readers: HashMap<usize, Reader>,
    warnings: Vec<&'static str>,
    pub(super) counts: StepCounts,
}

pub(super) fn instantiate(fmu: &Fmu, options: &Options) -> Result<Instance, Error> {
    let tolerance = options.tolerance.or(fmu.description().default_experiment().tolerance());
    setup::instantiate(fmu, InterfaceType::CoSimulation, options, tolerance)
}

impl Slave {
    /// Takes an instance that is initializing at `start`.
    pub(super) fn new(
        instance: Instance,
        options: Options,
        start: f64,
        step: CommunicationStep,
    ) -> Self {
        let undoes_discards = instance.fmu().description().fmi_version() == FmiVersion::V3;
        Self {
            replay: Replay::new(
                !undoes_discards && !step.is_fixed,
                TimeGrid::new(start, step.size),
            ),
            instance,
            options,
            time: start,
            fixed_step: step.is_fixed.then_some(step.size),
            initial: Vec::new(),
            held: Vec::new(),
            held_since: start,
            are_written: false,
            ramps: Vec::new(),
            committed: start,
            longest: (f64::INFINITY, 0),
            saves_each_step: false,
            checkpoint: Saved::default(),
            empty_steps: 0,
            readers: HashMap::new(),
            warnings: Vec::new(),
            counts: StepCounts::default(),
        }
    }

    pub(super) fn version(&self) -> FmiVersion {
        self.instance.fmu().description().fmi_version()
    }

    pub(super) fn warn_once(&mut self, consequence: &'static str, cause: &str) {
        if let Some(log) = &self.options.log
            && !self.warnings.contains(&consequence)
        {
            self.warnings.push(consequence);
            log(&format!("{consequence}: {cause}"));
        }
    }

    pub(super) fn set_initial(&mut self, variable: usize, value: &Value) -> Result<(), Error> {
        upsert(&mut self.initial, variable, value);
        self.instance.set(variable, value)
    }

    /// Replaces the instance by a new one, brought to Step Mode at the start time.
    fn renew(&mut self) -> Result<(), Error> {
        self.instance = instantiate(self.instance.fmu(), &self.options)?;
        self.replay.snapshot_time = None;
        self.initial
            .iter()
            .try_for_each(|(variable, value)| self.instance.set(*variable, value))?;
        self.instance.exit_initialization()?;
        self.instance.settle_event()?;
        self.are_written = false;
        self.instance.enter_step_mode()
    }

    /// Says why the FMU cannot roll back, if so. Some only claim to, so it is tried, at the start.
    pub(super) fn try_rollback(&mut self) -> Result<Option<String>, Error> {
        if self.fixed_step.is_some() {
            return Ok(Some("the FMU cannot vary its step".to_owned()));
        }
        if self.options.intermediate_values {
            return Ok(Some("values from inside steps are recorded".to_owned()));
        }
        if !self.instance.can_save() {
            return Ok(Some("the FMU cannot save its state".to_owned()));
        }
        let outcome = self.save_checkpoint().and_then(|()| self.go_back());
        let Err(error) = outcome else { return Ok(None) };
        self.renew().map(|()| Some(error.message().to_owned()))
    }

    pub(super) fn save(&mut self, saved: &mut Saved) -> Result<(), Error> {
        self.counts.snapshots += 1;
        saved.time = self.time;
        self.instance.save(&mut saved.snapshot)?;
        self.replay.begin_at(self.time);
        Ok(())
    }

    fn save_checkpoint(&mut self) -> Result<(), Error> {
        let mut checkpoint = std::mem::take(&mut self.checkpoint);
        let outcome = self.save(&mut checkpoint);
        self.checkpoint = checkpoint;
        outcome
    }

    pub(super) fn restore(&mut self, saved: &Saved) -> Result<(), Error> {
        self.counts.rollbacks += 1;
        (self.time, self.are_written) = (saved.time, false);
        self.replay.begin_at(self.time);
        self.instance.restore(&saved.snapshot)
    }

    /// Brings the FMU back to the present, from a call that has spoilt it.
    fn go_back(&mut self) -> Result<(), Error> {
        if self.instance.has_saved() {
            self.counts.rollbacks += 1;
            self.are_written = false;
            self.instance.restore_latest()?;
        } else {
            self.renew()?;
        }
        self.replay.run(&mut self.instance)
    }

    /// Keeps the way back short, or gives it up if the FMU cannot save its state.
    fn shorten_replay(&mut self) -> Result<(), Error> {
        if self.instance.can_save() {
            let Err(error) = self.save_checkpoint() else { return Ok(()) };
            // Some FMUs only claim to.
            self.go_back().map_err(|_| error)?;
        }
        self.replay.give_up();
        self.saves_each_step = false;
        Ok(())
    }

    /// Promises that the FMU will not go back from where it stands.
    pub(super) fn commit(&mut self) {
        self.committed = self.time;
        if self.time > self.held_since {
            self.held.clear();
        }
    }

    /// Gives an input its value from now on, and its slope if the FMU can follow one.
    pub(super) fn hold(&mut self, variable: usize, value: &Value, slope: f64) {
        upsert(&mut self.held, variable, value);
        (self.held_since, self.are_written) = (self.time, false);
        if let Value::Float(value) = *value
            && self.instance.interpolates_inputs()
        {
            let ramp = Ramp { variable, since: self.time, value, slope };
            match self.ramps.binary_search_by_key(&variable, |ramp| ramp.variable) {
                Ok(place) => self.ramps[place] = ramp,
                Err(place) if slope != 0.0 => self.ramps.insert(place, ramp),
                Err(_) => {}
            }
        }
    }

    /// An input's value, if that is newer than the FMU would report.
    pub(super) fn unwritten(&self, variable: usize) -> Option<&Value> {
        let held = if self.time == self.held_since { &self.held[..] } else { &[] };
        held.binary_search_by_key(&variable, |&(other, _)| other).ok().map(|place| &held[place].1)
    }

    pub(super) fn get(&mut self, variable: usize) -> Result<Value, Error> {
        if let Some(value) = self.unwritten(variable) {
            return Ok(value.clone());
        }
        let reader =
            self.readers.entry(variable).or_insert_with(|| self.instance.reader(&[variable]));
        let mut value = Value::Bool(false);
        self.instance.read(reader, std::slice::from_mut(&mut value))?;
        Ok(value)
    }

    /// Lets the FMU handle an event with the inputs that are held. Needs an event mode.
    pub(super) fn begin_event(&mut self) -> Result<(), Error> {
        self.instance.enter_event_mode()?;
        self.held.drain(..).try_for_each(|(variable, value)| self.instance.set(variable, &value))
    }

    fn write_inputs(&mut self) -> Result<(), Error> {
        if !std::mem::replace(&mut self.are_written, true) {
            for (variable, value) in &self.held {
                self.instance.set(*variable, value)?;
                self.replay.note(|| Call::Set(*variable, value.clone()));
            }
        }
        let mut refusal = None;
        for &Ramp { variable, since, value, slope } in &self.ramps {
            let value = Value::Float(value + slope * (self.time - since));
            self.instance.set(variable, &value)?;
            self.replay.note(|| Call::Set(variable, value));
            if refusal.is_none() {
                refusal = self.instance.set_input_slope(variable, slope)?;
                self.replay.note(|| Call::Slope(variable, slope));
            }
        }
        if let Some(refusal) = refusal {
            self.ramps.clear();
            self.warn_once("inputs hold their values through each step", refusal.message());
        }
        Ok(())
    }

    pub(super) fn has_reached(&self, t: f64) -> bool {
        t - self.time <= resolution(t)
    }

    /// Steps until `target`, or until the FMU has an event or ends the run.
    pub(super) fn step_to(&mut self, target: f64) -> Result<Halt, Error> {
        let mut halt = Halt::default();
        while !halt.is_any() && !self.has_reached(target) {
            halt = self.step_towards(target)?;
        }
        Ok(halt)
    }

    /// Takes one step, which the FMU may end early.
    fn step_towards(&mut self, target: f64) -> Result<Halt, Error> {
        let t = self.time;
        if self.saves_each_step || self.replay.is_full() {
            self.shorten_replay()?;
        }
        for _ in 0..MOST_DISCARDS {
            let end = self.step_end(target);
            let size = self.fixed_step.unwrap_or(size_between(t, end));
            self.write_inputs()?;
            self.counts.steps += 1;
            let earliest = self.committed.min(self.replay.snapshot_time.unwrap_or(t));
            let step = self.instance.do_step(t, size, end, t > earliest)?;
            self.counts.stepped_time += step.reached - t;
            let Some(discard) = &step.discard else {
                self.replay.note_step(t, end);
                return self.accept(&step);
            };
            self.recover(&step, discard, size)?;
        }
        Err(Error::simulation("the FMU discards even the shortest step"))
    }

    /// Divides the way into equal steps if discards have limited their size.
    fn step_end(&self, target: f64) -> f64 {
        let way = target - self.time;
        let longest = self.longest.0 * (1.0 + 1e-9);
        if way <= longest { target } else { self.time + way / (way / longest).ceil() }
    }

    fn accept(&mut self, step: &StepResult) -> Result<Halt, Error> {
        self.empty_steps = if step.reached > self.time { 0 } else { self.empty_steps + 1 };
        if self.empty_steps > MOST_EMPTY_STEPS {
            return Err(Error::simulation("the FMU ends each step where it began"));
        }
        self.time = step.reached;
        let (longest, steps) = self.longest;
        if longest.is_finite() && (self.saves_each_step || self.version() == FmiVersion::V3) {
            let may_grow = steps == STEPS_BEFORE_GROWTH;
            self.longest = if may_grow { (2.0 * longest, 0) } else { (longest, steps + 1) };
        }
        Ok(Halt { event: step.event_needed, terminate: step.terminate, crossing: step.has_crossed })
    }

    /// Brings the FMU back to the start of a discarded step, and shortens the next.
    #[cold]
    fn recover(&mut self, step: &StepResult, discard: &str, size: f64) -> Result<(), Error> {
        let done = step.reached - self.time;
        let shorter = if done > 0.1 * size && done < 0.9 * size { done } else { 0.5 * size };
        if self.fixed_step.is_some() || shorter <= resolution(self.time) {
            return Err(Error::simulation(format!("{discard}, and no shorter step is possible")));
        }
        self.longest = (shorter, 0);
        if self.version() != FmiVersion::V3 {
            if !(self.replay.is_possible() && self.go_back().is_ok()) {
                return Err(Error::simulation(format!(
                    "{discard}; the FMU stopped at time {} and cannot go on: try a step size \
                     below {size}",
                    step.reached
                )));
            }
            self.saves_each_step = self.instance.can_save();
        }
        self.warn_once("steps are shortened", discard);
        Ok(())
    }
}

/// Keeps the values in the order of their variables.
fn upsert(values: &mut Vec<(usize, Value)>, variable: usize, value: &Value) {
    match values.binary_search_by_key(&variable, |&(other, _)| other) {
        Ok(place) => values[place].1.clone_from(value),
        Err(place) => values.insert(place, (variable, value.clone())),
    }
}

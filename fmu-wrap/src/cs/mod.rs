//! The Co-Simulation wrapper: communication points, crossings and events as DEVS transitions.
//!
//! With nothing watched, the FMU trails the engine: it is stepped to a time only once no input can
//! come before that. Otherwise it explores one step ahead, and rolls back if an input does come.

mod behaviour;
mod explorer;
mod gauges;
mod instant;
mod journal;
mod master;
mod points;
mod replay;
mod slave;
mod step;

use self::behaviour::Agenda;
pub use self::behaviour::{Behaviour, Context};
use self::explorer::Explorer;
use self::gauges::Gauges;
use self::journal::Journal;
pub(crate) use self::master::of_group;
use self::points::Points;
use self::slave::{Halt, Slave};
pub use self::step::CommunicationStep;
use crate::time_grid::resolution;
use crate::wrapper::Engine;
use crate::wrapper::inputs::Inputs;
use crate::wrapper::outputs::{Occasion, Outputs};
use crate::wrapper::setup::{self, Catalog};
use crate::{Error, FmiVersion, Fmu, FmuState, Message, ModelEvent};
use crate::{Options, Port, Stats, Value};

const DEFAULT_EVENT_TOLERANCE: f64 = 1e-9;

struct CoSimulation {
    gauges: Gauges,
    points: Points,
    explorer: Explorer,
    journal: Journal,
    inputs: Inputs,
    /// The FMU's input ports, then the behaviour's.
    ports: Vec<Port>,
    outputs: Outputs,
    /// Crossings met on the way to an observation, for the next transition to send.
    delayed: Vec<Message>,
    behaviour: Option<Box<dyn Behaviour>>,
    agenda: Agenda,
    /// The place of the behaviour's first output port.
    first_own_output: usize,
    /// Why the FMU cannot roll back. Only tried if anything may be watched.
    no_rollback: Option<String>,
    /// The time of the last transition, and of the last that was at a communication point.
    time: f64,
    last_point: f64,
    /// When there is next something to do, other than to report an event.
    due: f64,
    /// Whether the last transition left events to report. Those that an observation meets can wait.
    is_reporting: bool,
    /// What the FMU's last step asked for and has not got yet.
    halt: Halt,
    next_event_time: f64,
    /// Whether the FMU has been in Event Mode since the ports were last looked at.
    had_event: bool,
    /// Whether a master says when to explore, which it does even if nothing is watched.
    is_led: bool,
}

pub(crate) fn of_fmu(
    fmu: &Fmu,
    behaviour: Option<Box<dyn Behaviour>>,
    options: &Options,
) -> Result<Box<dyn Engine>, Error> {
    Ok(Box::new(CoSimulation::new(fmu, behaviour, options)?))
}

fn refuse_model_exchange_options(options: &Options) -> Result<(), Error> {
    let chosen = [
        ("a perturbation", !options.perturbations.is_empty()),
        ("a solver", options.solver != qss::Method::default()),
        ("a quantum", options.quantum.is_some() || !options.state_quanta.is_empty()),
        ("reading single derivatives", options.single_derivatives),
    ];
    chosen.iter().find(|(_, is_chosen)| *is_chosen).map_or(Ok(()), |(what, _)| {
        let reason = "under Co-Simulation the FMU solves its own equations";
        Err(Error::input(format!("{what} needs Model Exchange: {reason}")))
    })
}

/// Fixed steps cannot be trimmed to end at the stop time, and each may add a rounding error to the
/// FMU's time. So the stop time that it is told leaves room for them.
fn with_room_for_rounding(
    options: &Options,
    step: CommunicationStep,
    (start, stop): (f64, f64),
) -> Options {
    if !step.is_fixed || stop.is_infinite() {
        return options.clone();
    }
    let roundings = 2.0 + (stop - start) / step.size;
    let room = roundings * f64::EPSILON * start.abs().max(stop.abs());
    options.clone().stop_time(stop + (room + resolution(stop)).min(0.5 * step.size))
}

impl CoSimulation {
    fn new(
        fmu: &Fmu,
        behaviour: Option<Box<dyn Behaviour>>,
        options: &Options,
    ) -> Result<Self, Error> {
        let span @ (start, _) = setup::span(fmu.description(), options)?;
        let step = CommunicationStep::new(fmu.description(), options, start);
        let told = with_room_for_rounding(options, step, span);
        let instance = slave::instantiate(fmu, &told)?;
        refuse_model_exchange_options(options)?;
        let catalog = Catalog::of(&instance);
        let inputs = Inputs::new(catalog, options)?;
        let mut outputs = Outputs::new(catalog, options, start)?;
        let (mut ports, first_own_output) = (inputs.ports.clone(), outputs.ports.len());
        if let Some(behaviour) = &behaviour {
            add_ports(&mut ports, behaviour.inputs())?;
            add_ports(&mut outputs.ports, behaviour.outputs())?;
        }
        let points = Points::new(step, options, span);
        let mut slave = Slave::new(instance, told, start, step);
        let tolerance = options.event_tolerance.unwrap_or(DEFAULT_EVENT_TOLERANCE);
        let mut engine = Self {
            journal: Journal::new(&mut slave, options, 4.0 * tolerance)?,
            gauges: Gauges::new(slave),
            explorer: Explorer::new(tolerance),
            agenda: Agenda { conditions: Outputs::silent(Vec::new()), timer: f64::INFINITY },
            points,
            inputs,
            ports,
            outputs,
            delayed: Vec::new(),
            behaviour,
            first_own_output,
            no_rollback: None,
            time: start,
            last_point: start,
            due: f64::INFINITY,
            is_reporting: false,
            halt: Halt::default(),
            next_event_time: f64::INFINITY,
            had_event: false,
            is_led: false,
        };
        engine.inputs.follow_table(start);
        engine.set_initial_inputs()?;
        Ok(engine)
    }

    fn set_initial_inputs(&mut self) -> Result<(), Error> {
        let slave = &mut self.gauges.slave;
        self.inputs.write_jumps(self.time, |variable, value| slave.set_initial(variable, value))
    }

    fn is_watching(&self) -> bool {
        self.outputs.indicator_count() + self.agenda.conditions.indicator_count() > 0
            || self.outputs.sends_ticks()
    }

    /// Finds the next time, so that asking for it costs nothing and changes nothing.
    fn plan(&mut self) -> Result<(), Error> {
        if self.gauges.has_ended {
            self.due = f64::INFINITY;
            return Ok(());
        }
        let stops = [
            self.outputs.next_sample(),
            self.inputs.next_table_time(),
            self.next_event_time,
            self.agenda.timer,
        ];
        self.due =
            self.points.within_run(stops.into_iter().fold(self.points.next_stop(), f64::min));
        if self.is_watching() && !self.is_led { self.explore() } else { Ok(()) }
    }

    /// Steps ahead to the next time if the FMU can roll back, and moves that to a crossing.
    fn explore(&mut self) -> Result<(), Error> {
        if self.due == self.time || self.due == f64::INFINITY {
            return Ok(());
        }
        if let Some(cause) = &self.no_rollback {
            let consequence = match self.outputs.sends_ticks() {
                true => {
                    "crossings and the ticks of output clocks are passed on only at communication points"
                }
                false if self.gauges.slave.instance.looks_inside_steps() => {
                    "crossings are found only at the FMU's own steps, or at communication points"
                }
                false => "crossings are found only at communication points",
            };
            if self.is_watching() {
                self.gauges.slave.warn_once(consequence, cause);
            }
        } else if self.outputs.outbox.is_empty() {
            self.journal.keep(self.time, &mut self.gauges.slave)?;
            let (outputs, conditions) = (&self.outputs, &self.agenda.conditions);
            let indicators = |gauges: &mut Gauges, z: &mut Vec<f64>| {
                z.resize(outputs.indicator_count() + conditions.indicator_count(), 0.0);
                let (first, second) = z.split_at_mut(outputs.indicator_count());
                outputs.indicators(gauges.slave.time, gauges, first)?;
                conditions.indicators(gauges.slave.time, gauges, second)
            };
            self.due =
                self.explorer.explore((self.time, self.due), &mut self.gauges, &indicators)?;
        } else {
            // What is sent now is often answered at once, which would waste the exploration.
            self.due = self.time;
        }
        Ok(())
    }

    fn begin(&mut self) -> Result<(), Error> {
        let t = self.time;
        let slave = &mut self.gauges.slave;
        slave.instance.exit_initialization()?;
        for (variable, value) in slave.instance.take_waiting_inputs() {
            slave.hold(variable, &value, 0.0);
        }
        self.leave_event()?;
        self.points.pass(t)?;
        if !self.gauges.has_ended {
            if self.is_watching() || self.behaviour.is_some() || self.is_led {
                self.no_rollback = self.gauges.slave.try_rollback()?;
            }
            self.call(t, |behaviour, context| behaviour.start(context))?;
            self.take_inputs(t, &[], true)?;
        }
        self.outputs.check_thresholds(&mut self.gauges, &mut Vec::new())?;
        self.pass_levels_on();
        (self.journal.draft, self.had_event) = (ModelEvent::default(), false);
        self.outputs.send(t, Occasion::Start, &mut self.gauges)?;
        self.plan()
    }

    /// Brings the FMU to where an observation at `t` reads it.
    fn visit(&mut self, t: f64) -> Result<(), Error> {
        if self.explorer.is_ahead() {
            return self.explorer.visit(self.points.observed_time(t), &mut self.gauges.slave);
        }
        // Observing must not change the next time, so what it makes the model send has to wait.
        let sent = self.outputs.outbox.len();
        self.advance(self.points.observed_time(t))?;
        self.delayed.extend(self.outputs.outbox.drain(sent..));
        Ok(())
    }

    fn read_at(&mut self, t: f64, values: &mut [Value]) -> Result<(), Error> {
        if self.explorer.is_ahead() && self.journal.read_kept(t, values) {
            return Ok(());
        }
        self.visit(t)?;
        self.journal.read(&mut self.gauges.slave, values)
    }
}

fn add_ports(ports: &mut Vec<Port>, more: Vec<Port>) -> Result<(), Error> {
    for port in more {
        setup::check_new_name(ports, port.name())?;
        ports.push(port);
    }
    Ok(())
}

impl Engine for CoSimulation {
    fn inputs(&self) -> &[Port] {
        &self.ports
    }

    fn outputs(&self) -> &Outputs {
        &self.outputs
    }

    fn negotiate(&mut self, inputs: &[Message], outputs: &mut Vec<Message>) -> Result<(), Error> {
        let own_ports = self.inputs.ports.len();
        for message in inputs.iter().filter(|message| message.port < own_ports) {
            self.inputs.receive(self.time, message);
        }
        self.set_initial_inputs()?;
        if self.gauges.slave.version() == FmiVersion::V1 {
            return Ok(());
        }
        self.outputs.preview(&mut self.gauges, outputs)
    }

    fn start(&mut self) -> Result<(), Error> {
        self.begin()
    }

    fn time(&self) -> f64 {
        self.time
    }

    fn next_time(&self) -> f64 {
        match self.is_reporting {
            true => self.time,
            false if self.has_ended() => f64::INFINITY,
            false => self.due,
        }
    }

    fn clear_outbox(&mut self) {
        self.outputs.clear_outbox();
    }

    fn transition(&mut self, t: f64, inputs: &[Message]) -> Result<(), Error> {
        let is_due = t == self.due || self.inputs.is_news(t, inputs);
        self.time = t;
        self.outputs.outbox.append(&mut self.delayed);
        let mut outcome = Ok(());
        if is_due {
            outcome = self.advance(t).and_then(|()| self.act(t, inputs)).and_then(|()| self.plan());
        }
        self.journal.report_next();
        self.is_reporting = self.journal.has_waiting();
        outcome.map_err(|error| error.at_time(self.gauges.slave.time))
    }

    fn finish(&mut self, _: f64) -> Result<(), Error> {
        self.gauges.slave.instance.terminate()
    }

    fn earliest_output(&self, port: usize, quiet_until: f64) -> f64 {
        let soonest = self.next_time().min(quiet_until);
        if port >= self.first_own_output {
            return soonest;
        }
        let has_event_mode = self.gauges.slave.instance.has_event_mode();
        let waits =
            |(when, is_continuous)| Self::waits_for_point(when, is_continuous, has_event_mode);
        match self.outputs.fixed_next_time(port) {
            _ if self.has_ended() => f64::INFINITY,
            Some(time) => time,
            None if self.outputs.policy(port).is_some_and(waits) => self.points.next_point(),
            // An input at this very point may itself be what is watched.
            None if self.points.fixed_step.is_some() && soonest > self.last_point => {
                self.points.next_point()
            }
            None => soonest,
        }
    }

    fn has_ended(&self) -> bool {
        self.gauges.has_ended && !self.journal.has_waiting()
    }

    fn recorded(&self) -> &[Port] {
        &self.journal.ports
    }

    fn observe(&mut self, t: f64, values: &mut [Value]) -> Result<(), Error> {
        self.read_at(t, values).map_err(|error| error.at_time(self.gauges.slave.time))?;
        self.journal.postpone(t, values);
        Ok(())
    }

    fn read(&mut self, t: f64, names: &[&str]) -> Result<Vec<Value>, Error> {
        self.visit(t).map_err(|error| error.at_time(self.gauges.slave.time))?;
        let slave = &mut self.gauges.slave;
        let read = |name: &&str| {
            let selection = Catalog::of(&slave.instance).select(name)?;
            let whole = slave.get(selection.variable).map_err(|error| error.at_time(t))?;
            Ok(selection.part_of(&whole).clone())
        };
        names.iter().map(read).collect()
    }

    fn save_state(&mut self, t: f64) -> Result<FmuState, Error> {
        if self.behaviour.is_some() {
            return Err(Error::input(crate::wrapper::NO_STATE));
        }
        self.gauges.slave.instance.check_serializable()?;
        self.visit(t).map_err(|error| error.at_time(self.gauges.slave.time))?;
        let slave = &mut self.gauges.slave;
        let mut inputs = slave.held.clone();
        inputs.extend(self.inputs.values_at(t));
        slave.instance.serialize(if slave.has_reached(t) { t } else { slave.time }, inputs)
    }

    fn last_event(&self) -> Option<&ModelEvent> {
        self.journal.reported.as_ref()
    }

    fn stats(&self) -> Stats {
        let slave = &self.gauges.slave;
        Stats {
            members: Vec::new(),
            solver: None,
            co_simulation: Some(slave.counts.clone()),
            events: self.journal.count,
            time_inside: slave.instance.time_inside(),
        }
    }
}

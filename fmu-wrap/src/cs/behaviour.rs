//! A user's discrete behaviour around a Co-Simulation FMU (DEV&DESS).

use std::fmt;

use super::gauges::Gauges;
use crate::wrapper::inputs::Inputs;
use crate::wrapper::outputs::Outputs;
use crate::wrapper::setup::Catalog;
use crate::{Error, Message, Port, Threshold, Value};

/// The discrete part of a hybrid model whose continuous part is a Co-Simulation FMU.
///
/// [`Wrapper::with_behaviour`](crate::Wrapper::with_behaviour) joins the two. At one instant the
/// behaviour hears of crossings first, then of its timer, then of inputs. It is never rolled back.
///
/// This one closes a valve at each litre, while the barrel is changed (Camus et al. 2016):
///
/// ```
/// use fmu_wrap::{Atomic, Behaviour, Context, Error, Fmu, Options, Port, Threshold};
/// use fmu_wrap::{ValueType, Wrapper};
///
/// struct Filler {
///     barrels: i32,
/// }
///
/// impl Behaviour for Filler {
///     fn outputs(&self) -> Vec<Port> {
///         vec![Port::new("barrels", ValueType::Int32)]
///     }
///
///     fn start(&mut self, context: &mut Context) -> Result<(), Error> {
///         self.timer(context)
///     }
///
///     fn timer(&mut self, context: &mut Context) -> Result<(), Error> {
///         let level = context.get("q")?.as_f64().unwrap_or(0.0);
///         context.watch(Threshold::falling("q", level - 1.0).named("full"))?;
///         context.set("valve", true)
///     }
///
///     fn crossing(&mut self, context: &mut Context, _: &str, _: bool) -> Result<(), Error> {
///         self.barrels += 1;
///         context.send("barrels", self.barrels)?;
///         context.schedule(context.time() + 2.0)?;
///         context.set("valve", false)
///     }
/// }
///
/// # let folder = tempfile::tempdir()?;
/// # let path = fmu_qss_fixtures::Fixture::named("barrel").unwrap().write(folder.path())?;
/// let options = Options::new().step_size(0.5).stop_time(4.0);
/// let mut model = Wrapper::with_behaviour(&Fmu::open(path)?, Filler { barrels: 0 }, &options)?;
/// let port = model.output_port("barrels")?;
/// model.start()?;
/// let (mut times, mut messages) = (Vec::new(), Vec::new());
/// while model.next_time().is_finite() {
///     model.output(&mut messages);
///     times.extend(messages.drain(..).filter(|m| m.port == port).map(|_| model.next_time()));
///     model.internal()?;
/// }
/// assert_eq!(format!("{times:.6?}"), "[0.507306, 3.105925]");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[allow(unused_variables, reason = "the defaults do nothing, but their names are documentation")]
pub trait Behaviour {
    /// Its own input ports, which follow the FMU's. Asked for once.
    fn inputs(&self) -> Vec<Port> {
        Vec::new()
    }

    /// Its own output ports, which follow all others. Asked for once.
    fn outputs(&self) -> Vec<Port> {
        Vec::new()
    }

    /// Called once, when the FMU has been initialized.
    fn start(&mut self, context: &mut Context) -> Result<(), Error> {
        Ok(())
    }

    /// Called for each message on one of its own input ports.
    fn input(&mut self, context: &mut Context, port: &str, value: &Value) -> Result<(), Error> {
        Ok(())
    }

    /// Called just beyond a crossing of a condition that it [watches](Context::watch).
    fn crossing(&mut self, context: &mut Context, name: &str, upwards: bool) -> Result<(), Error> {
        Ok(())
    }

    /// Called at the time that it has [scheduled](Context::schedule).
    fn timer(&mut self, context: &mut Context) -> Result<(), Error> {
        Ok(())
    }
}

/// What a behaviour has asked to be told of.
pub(super) struct Agenda {
    /// Their ports are private: what they send goes to the behaviour.
    pub(super) conditions: Outputs,
    pub(super) timer: f64,
}

/// What a [`Behaviour`] can see and do at one instant.
pub struct Context<'a> {
    pub(super) time: f64,
    pub(super) gauges: &'a mut Gauges,
    pub(super) inputs: &'a mut Inputs,
    pub(super) outputs: &'a mut Outputs,
    /// The place of the behaviour's first port among `outputs`.
    pub(super) first_output: usize,
    pub(super) agenda: &'a mut Agenda,
}

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").field("time", &self.time).finish_non_exhaustive()
    }
}

impl Context<'_> {
    /// The present.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// Reads any variable of the FMU. What this call of the behaviour has set does not show yet.
    pub fn get(&mut self, variable: &str) -> Result<Value, Error> {
        let variable = self.gauges.slave.instance.fmu().description().lookup(variable)?;
        self.gauges.slave.get(variable)
    }

    /// Sets an input or a tunable parameter of the FMU, as a message on its port would.
    pub fn set(&mut self, variable: &str, value: impl Into<Value>) -> Result<(), Error> {
        let port = Port::find(&self.inputs.ports, variable)?;
        let message = Inputs::conform(self.inputs.ports.get(port), &Message::new(port, value))?;
        self.inputs.receive(self.time, &message);
        Ok(())
    }

    /// Sends on one of the behaviour's own output ports.
    pub fn send(&mut self, port: &str, value: impl Into<Value>) -> Result<(), Error> {
        let port = self.first_output + Port::find(&self.outputs.ports[self.first_output..], port)?;
        let message = Inputs::conform(self.outputs.ports.get(port), &Message::new(port, value))?;
        self.outputs.outbox.push(message);
        Ok(())
    }

    /// Has [`Behaviour::timer`] called at `time`, in place of any earlier request. Infinity cancels.
    pub fn schedule(&mut self, time: f64) -> Result<(), Error> {
        if time.is_nan() || time < self.time {
            return Err(Error::input(format!("the behaviour cannot schedule time {time}")));
        }
        self.agenda.timer = time;
        Ok(())
    }

    /// Watches a condition from now on, in place of any other of its name.
    pub fn watch(&mut self, condition: Threshold) -> Result<(), Error> {
        self.unwatch(&condition.name());
        self.agenda.conditions.add_watch(Catalog::of(&self.gauges.slave.instance), &condition)?;
        // Learns its side now, so that a jump which the behaviour is about to cause counts.
        self.agenda.conditions.check_thresholds(self.gauges, &mut Vec::new())
    }

    /// Stops watching the condition of this name, if there is one.
    pub fn unwatch(&mut self, name: &str) {
        self.agenda.conditions.remove_watch(name);
    }
}

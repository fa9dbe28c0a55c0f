//! The input ports of a wrapped model, and the value or ramp that each one holds.

use std::iter::once;
use std::mem::take;

use super::port_set::PortSet;
use super::schedule::Schedule;
use super::setup::Catalog;
use crate::{Causality, Cause, Error, Message, Options, Port, Value, ValueType};

/// A value, and for a continuous one the slope of each element.
#[derive(Clone)]
struct Held {
    since: f64,
    value: Value,
    slopes: Vec<f64>,
    /// The value at the time last asked for.
    present: Value,
    /// Whether a message brought it to a continuous port. Such a jump only corrects a signal that
    /// moves all the time, so it is no event.
    is_sample: bool,
}

pub(crate) struct Inputs {
    /// The model's inputs, then its tunable parameters.
    pub(crate) ports: Vec<Port>,
    pub(crate) variables: Vec<usize>,
    held: Vec<Option<Held>>,
    /// The ports whose value has a slope.
    ramps: PortSet,
    /// The ports whose value has jumped since this list was last emptied.
    pub(crate) jumped: PortSet,
    schedules: Vec<Schedule>,
    slopes: Vec<f64>,
}

impl Held {
    fn at(&mut self, t: f64) -> &Value {
        if self.slopes.is_empty() {
            return &self.value;
        }
        let present = self.present.elements_mut();
        for ((present, first), slope) in
            present.iter_mut().zip(self.value.elements()).zip(&self.slopes)
        {
            *present = Value::Float(first.as_f64().unwrap_or(0.0) + slope * (t - self.since));
        }
        &self.present
    }

    /// Whether `value` at `t` lies on this ramp, but for rounding.
    fn leads_to(&self, t: f64, value: &Value) -> bool {
        if self.slopes.is_empty() {
            return self.value == *value;
        }
        let pairs = self.value.elements().iter().zip(value.elements());
        pairs.zip(&self.slopes).all(|((first, last), slope)| {
            let (Some(first), Some(last)) = (first.as_f64(), last.as_f64()) else { return false };
            let gap = first + slope * (t - self.since) - last;
            gap.abs() <= 8.0 * f64::EPSILON * (first.abs() + last.abs())
        })
    }
}

impl Inputs {
    pub(crate) fn new(catalog: Catalog, options: &Options) -> Result<Self, Error> {
        let mut variables = catalog.with_causality(Causality::Input);
        variables.extend(catalog.with_causality(Causality::Parameter));
        variables.retain(|&index| catalog.model.variables()[index].is_driven());
        let ports: Vec<Port> = variables.iter().map(|&variable| catalog.port(variable)).collect();
        let members = options.members_with_tables.iter();
        let members = members.map(|(options, fmu, first)| (options, fmu.description(), *first));
        let mut schedules = Vec::new();
        for (options, model, first) in once((options, catalog.model, 0)).chain(members) {
            if let Some(table) = &options.input_table {
                let own: Vec<_> = variables.iter().map(|it| it.wrapping_sub(first)).collect();
                schedules.push(Schedule::new(table, model, &own, &ports, options)?);
            }
        }
        Ok(Self {
            schedules,
            held: vec![None; ports.len()],
            ramps: PortSet::new(ports.len()),
            jumped: PortSet::new(ports.len()),
            slopes: Vec::new(),
            ports,
            variables,
        })
    }

    /// Checks a message, and gives it the type of its port.
    pub(crate) fn conform(port: Option<&Port>, message: &Message) -> Result<Message, Error> {
        let Some(port) = port else {
            return Err(Error::input(format!("there is no input port number {}", message.port)));
        };
        let refusal = |cause: &dyn std::fmt::Display| {
            Error::input(format!(
                "input `{}` cannot take `{}`: {cause}",
                port.name(),
                message.value
            ))
            .with_variable(port.name())
        };
        let convert = |value| port.value_type().convert(value).map_err(|cause| refusal(&cause));
        let value = match (port.array_len(), &message.value) {
            (None, scalar) => convert(scalar)?,
            (Some(len), array) if array.elements().len() == len => {
                Value::Array(array.elements().iter().map(convert).collect::<Result<_, _>>()?)
            }
            (Some(len), _) => return Err(refusal(&format!("it has {len} elements"))),
        };
        if let Some(slope) = message.slopes().iter().find(|slope| !slope.is_finite()) {
            return Err(refusal(&format!("its slope is {slope}")));
        }
        let slopes = if port.is_continuous() { message.slopes() } else { &[] };
        if !slopes.is_empty() && slopes.len() != value.elements().len() {
            return Err(refusal(&format!("it has {} slopes", slopes.len())));
        }
        Ok(Message::new(message.port, value).with_slopes(slopes))
    }

    /// Whether any of these conformed messages says more than its port already holds. One for a
    /// port beyond these always does.
    pub(crate) fn is_news(&self, t: f64, messages: &[Message]) -> bool {
        let repeats = |message: &Message| {
            if self.is_clock(message.port) {
                return message.value == false.into();
            }
            self.held.get(message.port).and_then(Option::as_ref).is_some_and(|held| {
                let is_level =
                    held.slopes.is_empty() && message.slopes().iter().all(|&it| it == 0.0);
                (is_level || held.slopes == message.slopes()) && held.leads_to(t, &message.value)
            })
        };
        !messages.iter().all(repeats)
    }

    fn is_clock(&self, port: usize) -> bool {
        self.ports.get(port).is_some_and(|port| port.value_type() == ValueType::Clock)
    }

    /// The jumps that count as events.
    pub(crate) fn causes(&self) -> impl Iterator<Item = Cause> {
        let counts = |port: &&usize| self.held[**port].as_ref().is_some_and(|held| !held.is_sample);
        self.jumped.iter().filter(counts).map(|&port| Cause::Input(self.ports[port].name.clone()))
    }

    /// Takes a conformed message.
    pub(crate) fn receive(&mut self, t: f64, message: &Message) {
        let is_sample = self.ports[message.port].is_continuous();
        self.hold(t, message.port, &message.value, message.slopes(), is_sample);
    }

    /// When the table next changes a value or a slope.
    pub(crate) fn next_table_time(&self) -> f64 {
        self.schedules.iter().map(Schedule::next_time).fold(f64::INFINITY, f64::min)
    }

    /// Takes what the table says for time `t` and after, if that is due.
    pub(crate) fn follow_table(&mut self, t: f64) {
        let (mut schedules, mut slopes) = (take(&mut self.schedules), take(&mut self.slopes));
        for schedule in schedules.iter_mut().filter(|schedule| schedule.next_time() <= t) {
            schedule.advance(t, &mut slopes, |port, since, value, slopes| {
                self.hold(since, port, value, slopes, false)
            });
        }
        (self.schedules, self.slopes) = (schedules, slopes);
    }

    fn hold(&mut self, t: f64, port: usize, value: &Value, slopes: &[f64], is_sample: bool) {
        // Each `true` is a tick, and `false` says nothing.
        if self.is_clock(port) && *value == false.into() {
            return;
        }
        let leads_there = |held: &Held| !self.is_clock(port) && held.leads_to(t, value);
        let is_smooth = self.held[port].as_ref().is_some_and(leads_there);
        if !is_smooth {
            self.jumped.insert(port);
        }
        let blank = || Held {
            since: t,
            value: value.clone(),
            slopes: Vec::new(),
            present: value.clone(),
            is_sample,
        };
        let held = self.held[port].get_or_insert_with(blank);
        (held.since, held.is_sample) = (t, is_sample);
        held.value.clone_from(value);
        held.slopes.clear();
        if slopes.iter().any(|&slope| slope != 0.0) {
            held.slopes.extend_from_slice(slopes);
            self.ramps.insert(port);
        }
    }

    /// What a port holds at `t`, if it has been given anything.
    pub(crate) fn value_at(&mut self, port: usize, t: f64) -> Option<&Value> {
        Some(self.held[port].as_mut()?.at(t))
    }

    /// Each variable that has been given anything, with its value at `t`.
    pub(crate) fn values_at(&mut self, t: f64) -> impl Iterator<Item = (usize, Value)> {
        let ports = self.variables.iter().zip(&mut self.held);
        ports.filter_map(move |(&variable, held)| Some((variable, held.as_mut()?.at(t).clone())))
    }

    pub(crate) fn has_ramps(&self) -> bool {
        !self.ramps.is_empty()
    }

    /// Gives `set` each variable that is on a ramp, with its value at `t`.
    pub(crate) fn write_ramps(
        &mut self,
        t: f64,
        mut set: impl FnMut(usize, &Value) -> Result<(), Error>,
    ) -> Result<(), Error> {
        for &port in self.ramps.iter() {
            if let Some(held) = &mut self.held[port] {
                set(self.variables[port], held.at(t))?;
            }
        }
        self.forget_level_ramps();
        Ok(())
    }

    /// Gives `hold` each variable that has jumped or is on a ramp, with its value and slope at `t`.
    pub(crate) fn hand_over(&mut self, t: f64, mut hold: impl FnMut(usize, &Value, f64)) {
        for port in self.jumped.drain().chain(self.ramps.iter().copied()) {
            if let Some(held) = &mut self.held[port] {
                let slope = held.slopes.first().copied().unwrap_or(0.0);
                hold(self.variables[port], held.at(t), slope);
            }
        }
        self.forget_level_ramps();
    }

    /// Called when the ramps have been written, so that one that has levelled off has its last value.
    fn forget_level_ramps(&mut self) {
        self.ramps
            .retain(|port| self.held[port].as_ref().is_some_and(|held| !held.slopes.is_empty()));
    }

    /// Gives `set` each variable that has jumped, with its value at `t`, and empties that list.
    pub(crate) fn write_jumps(
        &mut self,
        t: f64,
        mut set: impl FnMut(usize, &Value) -> Result<(), Error>,
    ) -> Result<(), Error> {
        for port in self.jumped.drain() {
            if let Some(held) = &mut self.held[port] {
                set(self.variables[port], held.at(t))?;
            }
        }
        Ok(())
    }
}

//! The output ports of a wrapped model: what each sends, and when.

use std::collections::HashMap;
use std::sync::Arc;

use super::sending::When;
use super::setup::{Catalog, check_new_name, check_positive};
use super::watch::Watch;
use super::{Options, Sending, Threshold};
use crate::description::Selection;
use crate::{Causality, Cause, Error, Message, Port, TimeGrid, Value, ValueType};

/// Reads a model's variables at one point of its trajectory.
pub(crate) trait Probe {
    fn is_readable_before_start(&self, variable: usize) -> bool;

    fn value(&mut self, variable: usize) -> Result<Value, Error>;

    /// A numeric scalar, or its first or second derivative in time: NaN if that cannot be told here.
    fn derivative(&mut self, variable: Selection, order: u8) -> Result<f64, Error>;

    /// Whether a Boolean that is [followed](Outputs::followed) had both values in the last event,
    /// or a clock has ticked.
    fn take_pulse(&mut self, _variable: usize) -> bool {
        false
    }
}

/// Why the ports are being looked at. Each occasion includes those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Occasion {
    /// Only samples may be due.
    Sample,
    /// A step has ended.
    Step,
    /// The search for crossings starts afresh, so the bands of quantized ports may move.
    Restart,
    /// The model has handled an event.
    Event,
    Start,
}

struct Sender {
    port: usize,
    variable: usize,
    sending: Sending,
    is_continuous: bool,
    /// The last message, and when it was sent.
    last: (Message, f64),
    samples: u64,
    /// `None` unless it is sampled.
    grid: Option<TimeGrid>,
}

pub(crate) struct Outputs {
    /// The model's outputs, the other variables that are sent, then the thresholds.
    pub(crate) ports: Vec<Port>,
    senders: Vec<Sender>,
    watches: Vec<Watch>,
    /// What the model sends before time goes on.
    pub(crate) outbox: Vec<Message>,
    /// What it sends after that: the ends of pulses.
    after_outbox: Vec<Message>,
    next_sample: f64,
    sends_ticks: bool,
}

fn check_number(port: &Port, purpose: &str) -> Result<(), Error> {
    if port.array_len().is_none()
        && !matches!(port.value_type(), ValueType::String | ValueType::Binary)
    {
        return Ok(());
    }
    Err(Error::input(format!("`{}` cannot have {purpose}: it is not a single number", port.name())))
}

impl Sender {
    fn next_sample(&self) -> f64 {
        self.grid.map_or(f64::INFINITY, |grid| grid.at(self.samples))
    }

    /// How far `value` at `t` is from what the last message implies.
    fn deviation(&self, t: f64, value: f64) -> f64 {
        let (message, sent) = &self.last;
        value - (message.value.as_f64().unwrap_or(0.0) + message.slope * (t - sent))
    }

    fn band(&self, least: f64) -> f64 {
        least.max(self.sending.share * self.last.0.value.as_f64().unwrap_or(0.0).abs())
    }

    fn message(&self, probe: &mut dyn Probe) -> Result<Message, Error> {
        let value = probe.value(self.variable)?;
        let slope =
            if self.sending.slope { probe.derivative(self.variable.into(), 1)? } else { 0.0 };
        Ok(Message::new(self.port, value).with_slopes(&[if slope.is_finite() {
            slope
        } else {
            0.0
        }]))
    }

    fn due_message(
        &self,
        t: f64,
        occasion: Occasion,
        probe: &mut dyn Probe,
    ) -> Result<Option<Message>, Error> {
        let is_due = match self.sending.when {
            When::OnTick => false,
            _ if occasion == Occasion::Start => true,
            When::Never | When::Tolerance => false,
            When::Sampled(_) => self.next_sample() <= t,
            When::AtEvents => occasion >= Occasion::Event,
            When::Quantum(quantum) => {
                occasion >= Occasion::Restart
                    && self.deviation(t, probe.derivative(self.variable.into(), 0)?).abs()
                        >= self.band(quantum)
            }
            When::OnChange | When::OnPulse
                if occasion < if self.is_continuous { Occasion::Step } else { Occasion::Event } =>
            {
                false
            }
            When::OnChange | When::OnPulse => {
                let (message, last) = (self.message(probe)?, &self.last.0);
                let is_same = match message.value {
                    // NaN is as it was, or a loop with no delay would never settle.
                    Value::Float(value) if value.is_nan() => {
                        last.value.as_f64().is_some_and(f64::is_nan)
                    }
                    Value::Float(value) if last.slope != 0.0 => self.deviation(t, value) == 0.0,
                    _ => message.value == last.value,
                };
                return Ok((!is_same || message.slope != last.slope).then_some(message));
            }
        };
        is_due.then(|| self.message(probe)).transpose()
    }
}

impl Outputs {
    pub(crate) fn new(catalog: Catalog, options: &Options, start: f64) -> Result<Self, Error> {
        let mut variables = catalog.with_causality(Causality::Output);
        let mut ports: Vec<Port> =
            variables.iter().map(|&variable| catalog.port(variable)).collect();
        let mut sendings = vec![options.default_sending; ports.len()];
        let names = variables.iter().map(|&variable| catalog.model.variables()[variable].name());
        // Of two outputs with one name, the first is found.
        let mut places: HashMap<_, _> = names.zip(0..ports.len()).rev().collect();
        for (name, sending) in &options.sendings {
            if let Some(&port) = places.get(name.as_str()) {
                sendings[port] = *sending;
            } else {
                let variable = catalog.model.lookup(name)?;
                places.insert(name, ports.len());
                ports.push(catalog.port(variable).renamed(name));
                variables.push(variable);
                sendings.push(*sending);
            }
        }
        let mut outputs = Self::silent(ports);
        for (port, (variable, sending)) in variables.into_iter().zip(sendings).enumerate() {
            let sending =
                sending.resolved(&catalog.model.variables()[variable], catalog.model, options);
            outputs.add_sender(port, variable, sending, start)?;
        }
        options
            .thresholds
            .iter()
            .try_for_each(|threshold| outputs.add_watch(catalog, threshold))?;
        Ok(outputs)
    }

    pub(crate) fn silent(ports: Vec<Port>) -> Self {
        Self {
            ports,
            senders: Vec::new(),
            watches: Vec::new(),
            outbox: Vec::new(),
            after_outbox: Vec::new(),
            next_sample: f64::INFINITY,
            sends_ticks: false,
        }
    }

    fn add_sender(
        &mut self,
        port: usize,
        variable: usize,
        mut sending: Sending,
        start: f64,
    ) -> Result<(), Error> {
        let mut grid = None;
        match sending.when {
            When::Never | When::Tolerance => return Ok(()),
            When::Sampled(period) => {
                check_positive("sampling period", period)?;
                grid = Some(TimeGrid::new(start, period));
            }
            When::Quantum(quantum) => {
                check_positive("quantum of an output", quantum)?;
                check_number(&self.ports[port], "a quantum")?;
            }
            When::OnTick => self.sends_ticks = true,
            When::OnChange | When::OnPulse | When::AtEvents => {}
        }
        let is_continuous = self.ports[port].is_continuous();
        sending.slope &= is_continuous && self.ports[port].array_len().is_none();
        let last = (Message::new(port, 0.0), start);
        self.senders.push(Sender {
            port,
            variable,
            sending,
            is_continuous,
            last,
            samples: 0,
            grid,
        });
        Ok(())
    }

    pub(crate) fn add_watch(
        &mut self,
        catalog: Catalog,
        threshold: &Threshold,
    ) -> Result<(), Error> {
        let (name, threshold) = (threshold.name(), threshold.clone().resolved(catalog.model));
        let variable = catalog.select(&threshold.variable)?;
        check_number(&catalog.port_of(variable), "a threshold")?;
        if threshold.order > 2 || !threshold.level.is_finite() {
            return Err(Error::input(format!(
                "`{name}` needs a finite level, and at most a second derivative"
            )));
        }
        check_new_name(&self.ports, &name)?;
        self.watches.push(Watch::new(self.ports.len(), variable, threshold));
        self.ports.push(Port::new(&name, ValueType::Boolean));
        Ok(())
    }

    /// Removes the threshold of this name and its port, where all ports are thresholds.
    pub(crate) fn remove_watch(&mut self, name: &str) {
        let Some(port) = self.ports.iter().position(|port| port.name() == name) else { return };
        self.ports.remove(port);
        self.watches.remove(port);
        self.outbox.retain(|message| message.port != port);
        let places = self.watches.iter_mut().map(|watch| &mut watch.port);
        for place in places.chain(self.outbox.iter_mut().map(|message| &mut message.port)) {
            *place -= usize::from(*place > port);
        }
    }

    /// Empties the outbox, where all ports are thresholds: each one's name, and whether it was
    /// crossed upwards.
    pub(crate) fn take_crossings(&mut self) -> Vec<(Arc<str>, bool)> {
        let crossing = |Message { port, value, .. }| {
            (self.ports[port].name.clone(), self.watches[port].was_upwards(&value))
        };
        self.outbox.drain(..).map(crossing).collect()
    }

    /// When a port sends its variable, and whether that is continuous.
    pub(crate) fn policy(&self, port: usize) -> Option<(When, bool)> {
        let found = self.senders.binary_search_by_key(&port, |sender| sender.port).ok()?;
        Some((self.senders[found].sending.when, self.senders[found].is_continuous))
    }

    /// The variables that must be read in each round of an event.
    pub(crate) fn followed(&self) -> impl Iterator<Item = usize> {
        self.senders.iter().filter(|it| it.sending.when == When::OnPulse).map(|it| it.variable)
    }

    pub(crate) fn levels(&self) -> impl Iterator<Item = (Selection, &Threshold, bool)> {
        self.watches.iter().filter_map(Watch::level)
    }

    pub(crate) fn sends_ticks(&self) -> bool {
        self.sends_ticks
    }

    /// Moves all that waits to be sent to the ports of `whole`, where these begin at `first`.
    pub(crate) fn pass_on(&mut self, whole: &mut Self, first: usize) {
        let moved = |mut message: Message| {
            message.port += first;
            message
        };
        whole.outbox.extend(self.outbox.drain(..).map(moved));
        whole.after_outbox.extend(self.after_outbox.drain(..).map(moved));
    }

    /// Forgets what has been sent.
    pub(crate) fn clear_outbox(&mut self) {
        self.outbox.clear();
        self.outbox.append(&mut self.after_outbox);
    }

    /// Whether any port ever sends.
    pub(crate) fn is_active(&self) -> bool {
        !self.senders.is_empty() || !self.watches.is_empty()
    }

    pub(crate) fn next_sample(&self) -> f64 {
        self.next_sample
    }

    /// When a port next sends, if neither inputs nor the model's own events can change that.
    pub(crate) fn fixed_next_time(&self, port: usize) -> Option<f64> {
        match self.senders.binary_search_by_key(&port, |sender| sender.port) {
            Ok(found) => self.senders[found].grid.map(|_| self.senders[found].next_sample()),
            Err(_) => self.watches.iter().all(|watch| watch.port != port).then_some(f64::INFINITY),
        }
    }

    /// Appends the present value of each port that sends a variable.
    pub(crate) fn preview(
        &self,
        probe: &mut dyn Probe,
        messages: &mut Vec<Message>,
    ) -> Result<(), Error> {
        for sender in &self.senders {
            if probe.is_readable_before_start(sender.variable) {
                messages.push(Message::new(sender.port, probe.value(sender.variable)?));
            }
        }
        Ok(())
    }

    /// Puts the messages that are due into the outbox.
    pub(crate) fn send(
        &mut self,
        t: f64,
        occasion: Occasion,
        probe: &mut dyn Probe,
    ) -> Result<(), Error> {
        self.send_each(t, probe, |_, _| occasion)
    }

    /// The same with an occasion for each [policy](Self::policy).
    pub(crate) fn send_each(
        &mut self,
        t: f64,
        probe: &mut dyn Probe,
        occasion: impl Fn(When, bool) -> Occasion,
    ) -> Result<(), Error> {
        self.watches.iter_mut().for_each(|watch| watch.note_time(t));
        self.next_sample = f64::INFINITY;
        for sender in &mut self.senders {
            let occasion = occasion(sender.sending.when, sender.is_continuous);
            if sender.sending.when == When::OnTick {
                let has_ticked = probe.take_pulse(sender.variable);
                if has_ticked || occasion == Occasion::Start {
                    self.outbox.push(Message::new(sender.port, has_ticked));
                }
                self.after_outbox.extend(has_ticked.then(|| Message::new(sender.port, false)));
                continue;
            }
            let has_pulse =
                sender.sending.when == When::OnPulse && probe.take_pulse(sender.variable);
            if let Some(message) = sender.due_message(t, occasion, probe)? {
                // A pulse that is still on its way must not end after this.
                self.after_outbox.retain(|end| end.port != sender.port);
                sender.last = (message.clone(), t);
                sender.samples += 1;
                self.outbox.push(message);
                if sender.next_sample() <= t {
                    let name = self.ports[sender.port].name();
                    return Err(Error::input(format!(
                        "the sampling period of `{name}` is too short for time {t}"
                    )));
                }
            } else if has_pulse {
                self.outbox.push(Message::new(sender.port, sender.last.0.value == false.into()));
                self.after_outbox.push(sender.last.0.clone());
            }
            self.next_sample = self.next_sample.min(sender.next_sample());
        }
        Ok(())
    }

    /// Sends on the port of each threshold that has been crossed since the last look.
    pub(crate) fn check_thresholds(
        &mut self,
        probe: &mut dyn Probe,
        causes: &mut Vec<Cause>,
    ) -> Result<(), Error> {
        for indicator in 0..self.watches.len() {
            let z = self.watches[indicator].indicator(probe)?;
            if !z.is_nan() {
                self.note_side(indicator, z > 0.0, causes);
            }
        }
        Ok(())
    }

    /// Takes the side on which one of the [indicators](Self::indicators) now is, and sends if that
    /// crosses a threshold.
    pub(crate) fn note_side(
        &mut self,
        indicator: usize,
        is_positive: bool,
        causes: &mut Vec<Cause>,
    ) {
        if let Some(watch) = self.watches.get_mut(indicator)
            && let Some(value) = watch.note_side(is_positive)
        {
            self.outbox.push(Message::new(watch.port, value));
            causes.push(Cause::Threshold(self.ports[watch.port].name.clone()));
        }
    }

    fn quantized(&self) -> impl Iterator<Item = (&Sender, f64)> {
        self.senders.iter().filter_map(|sender| match sender.sending.when {
            When::Quantum(quantum) => Some((sender, sender.band(quantum))),
            _ => None,
        })
    }

    /// One event indicator for each threshold, and two for each quantized port.
    pub(crate) fn indicator_count(&self) -> usize {
        self.watches.len() + 2 * self.quantized().count()
    }

    pub(crate) fn indicators(
        &self,
        t: f64,
        probe: &mut dyn Probe,
        z: &mut [f64],
    ) -> Result<(), Error> {
        let (levels, bands) = z.split_at_mut(self.watches.len());
        for (z, watch) in levels.iter_mut().zip(&self.watches) {
            *z = watch.indicator(probe)?;
        }
        for (z, (sender, quantum)) in bands.chunks_exact_mut(2).zip(self.quantized()) {
            let deviation = sender.deviation(t, probe.derivative(sender.variable.into(), 0)?);
            z.copy_from_slice(&[quantum - deviation, quantum + deviation]);
        }
        Ok(())
    }
}

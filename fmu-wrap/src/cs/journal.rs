//! The recorded variables, and the events that the engine has yet to be told of.

use std::collections::VecDeque;

use super::slave::Slave;
use crate::description::Selection;
use crate::instance::Reader;
use crate::time_grid::resolution;
use crate::wrapper::setup::Catalog;
use crate::{Cause, Error, ModelEvent, Options, Port, Value};

/// This many events in a row, each hardly later than the last, end the run.
const MOST_CLOSE_EVENTS: u32 = 10_000;

pub(super) struct Journal {
    pub(super) ports: Vec<Port>,
    variables: Vec<Selection>,
    reader: Reader,
    keeps_values: bool,
    /// The values at the time from which the FMU is exploring.
    kept: (f64, Vec<Value>),
    /// The event in the making. It has no cause if nothing happened that a user would see.
    pub(super) draft: ModelEvent,
    /// A step may hold several events, but a transition reports one.
    waiting: VecDeque<ModelEvent>,
    pub(super) reported: Option<ModelEvent>,
    pub(super) count: u64,
    /// The gap that counts as close, the last event's time, and the close events up to that.
    close_gap: f64,
    last_time: f64,
    close_events: u32,
}

impl Journal {
    pub(super) fn new(slave: &mut Slave, options: &Options, close_gap: f64) -> Result<Self, Error> {
        let catalog = Catalog::of(&slave.instance);
        let states = catalog.model.state_variables().collect();
        let (variables, ports) = catalog.recorded(&options.recorded, states)?;
        if options.intermediate_values {
            slave.instance.record_inside_steps(&variables)?;
        }
        Ok(Self {
            reader: slave.instance.reader(&variables),
            ports,
            variables,
            keeps_values: options.values_at_events,
            kept: (f64::NAN, Vec::new()),
            draft: ModelEvent::default(),
            waiting: VecDeque::new(),
            reported: None,
            count: 0,
            close_gap,
            last_time: f64::NEG_INFINITY,
            close_events: 0,
        })
    }

    pub(super) fn read(&mut self, slave: &mut Slave, values: &mut [Value]) -> Result<(), Error> {
        slave.instance.read(&mut self.reader, values)?;
        for (selection, value) in self.variables.iter().zip(values) {
            if let Some(held) = slave.unwritten(selection.variable) {
                value.clone_from(selection.part_of(held));
            }
        }
        Ok(())
    }

    /// Saves the rollback that observing `t` would otherwise need once the FMU has gone ahead.
    pub(super) fn keep(&mut self, t: f64, slave: &mut Slave) -> Result<(), Error> {
        let mut values = std::mem::take(&mut self.kept.1);
        values.resize(self.variables.len(), Value::Bool(false));
        self.read(slave, &mut values)?;
        self.kept = (t, values);
        Ok(())
    }

    /// Returns false unless the values at `t` were kept.
    pub(super) fn read_kept(&self, t: f64, values: &mut [Value]) -> bool {
        let is_kept = t == self.kept.0;
        if is_kept {
            values.clone_from_slice(&self.kept.1);
        }
        is_kept
    }

    fn values(&mut self, slave: &mut Slave) -> Result<Vec<Value>, Error> {
        let mut values = vec![Value::Bool(false); self.variables.len()];
        self.read(slave, &mut values).map(|()| values)
    }

    /// Keeps the values from before the event, unless it has begun already.
    pub(super) fn begin(&mut self, slave: &mut Slave) -> Result<(), Error> {
        if self.keeps_values && self.draft.before.is_empty() {
            self.draft.before = self.values(slave)?;
        }
        Ok(())
    }

    /// Files the draft, if anything happened.
    pub(super) fn end(&mut self, t: f64, slave: &mut Slave) -> Result<(), Error> {
        if self.draft.causes.is_empty() {
            self.draft.before.clear();
            return Ok(());
        }
        self.begin(slave)?;
        if self.keeps_values {
            self.draft.after = self.values(slave)?;
        }
        // However fast inputs come, that is not the model's doing.
        if !self.draft.causes.iter().all(|cause| matches!(cause, Cause::Input(_))) {
            let gap = self.close_gap.max(32.0 * resolution(t));
            self.close_events = if t - self.last_time <= gap { self.close_events + 1 } else { 0 };
            self.last_time = t;
        }
        if self.close_events > MOST_CLOSE_EVENTS {
            let cause = &self.draft.causes[0];
            return Err(Error::simulation(format!("events chatter without end: {cause}")));
        }
        self.draft.time = t;
        self.waiting.push_back(std::mem::take(&mut self.draft));
        Ok(())
    }

    /// Files the FMU's own steps as events with no cause, but for one where it now stands.
    pub(super) fn file_inner_rows(&mut self, slave: &mut Slave) {
        let end = slave.time - resolution(slave.time);
        for (time, numbers) in slave.instance.take_inner_rows() {
            let mut numbers = numbers.into_iter().map(Value::Float);
            let value = |port: &Port| match port.array_len() {
                Some(len) => Some(Value::Array(numbers.by_ref().take(len).collect())),
                None => numbers.next(),
            };
            let after = self.ports.iter().filter_map(value).collect();
            self.waiting.extend((time < end).then(|| ModelEvent {
                time,
                after,
                ..Default::default()
            }));
        }
    }

    /// Moves the waiting events to an observation, so that no record goes back in time.
    pub(super) fn postpone(&mut self, t: f64, values: &[Value]) {
        self.waiting.retain(|event| event.time >= t || !event.causes.is_empty());
        for event in self.waiting.iter_mut().filter(|event| event.time < t) {
            event.time = t;
            if self.keeps_values {
                (event.before, event.after) = (values.to_vec(), values.to_vec());
            }
        }
    }

    pub(super) fn report_next(&mut self) {
        self.reported = self.waiting.pop_front();
        self.count += u64::from(self.reported.as_ref().is_some_and(|it| !it.causes.is_empty()));
    }

    pub(super) fn has_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }
}

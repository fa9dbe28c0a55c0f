//! A program as an atomic model.
//!
//! How far it may run ahead depends on the threads, so nothing visible may depend on that. Two
//! rules see to it. Its own events in a nanosecond come before the inputs of that nanosecond. And
//! what it sends at a time leaves one microstep after a transition at that time, whether that
//! transition found it or it was known before.

use std::collections::VecDeque;

use fmu_qss_text::patterns;
use fmu_wrap::{Atomic, Cause, Error, Message, ModelEvent, Port, Value, ValueType};

use super::clock::{is_in_range, nanoseconds, seconds};
use super::session::{Burst, NEVER, Peer, Session};

pub(super) struct Outside<P> {
    session: Session<P>,
    /// The time of the last transition.
    now: f64,
    /// What the program has sent and the system has yet to, with the system's times.
    waiting: VecDeque<(f64, Burst)>,
    /// How many of those leave in the next microstep.
    leaving: usize,
    /// The negotiated value of each input that takes one.
    initial: Vec<Option<Message>>,
    /// What went wrong while running ahead. The next transition reports it.
    failure: Option<String>,
    has_ended: bool,
    recorded: Vec<Port>,
    /// For each output, its place among the recorded variables.
    columns: Vec<Option<usize>>,
    values: Vec<Value>,
    event: ModelEvent,
}

impl<P: Peer> Outside<P> {
    /// Greets the program. `record` names the outputs to record; by default all but bytes.
    pub(super) fn new(
        peer: P,
        name: &str,
        (start, stop): (f64, f64),
        record: Option<&[String]>,
    ) -> Result<Self, Error> {
        if !is_in_range(start) || stop.is_finite() && !is_in_range(stop) {
            return Err(Error::input("its nanoseconds reach no further than 292 years"));
        }
        let stop = stop.is_finite().then(|| nanoseconds(stop));
        let session = Session::open(peer, name, nanoseconds(start), stop);
        let session = session.map_err(Error::simulation)?;
        let outputs = &session.outputs.list;
        let is_readable = |&port: &usize| outputs[port].value_type() != ValueType::Binary;
        let find = |text: &String| match Port::find(outputs, text) {
            Err(_) if patterns::is_pattern(text) => {
                Ok(patterns::select(text, name, outputs.iter().map(Port::name)))
            }
            found => found.map(|port| vec![port]),
        };
        let wanted: Vec<usize> = match record {
            Some(names) => names.iter().map(find).collect::<Result<Vec<_>, _>>()?.concat(),
            None => (0..outputs.len()).filter(is_readable).collect(),
        };
        let (mut columns, mut recorded) = (vec![None; outputs.len()], Vec::new());
        let mut values = Vec::new();
        for port in wanted {
            columns[port].get_or_insert_with(|| {
                recorded.push(outputs[port].clone());
                values.push(session.outputs.first_value(port));
                values.len() - 1
            });
        }
        Ok(Self {
            initial: vec![None; session.inputs.list.len()],
            session,
            now: start,
            waiting: VecDeque::new(),
            leaving: 0,
            failure: None,
            has_ended: false,
            recorded,
            columns,
            values,
            event: ModelEvent::default(),
        })
    }

    /// Rounding may put an input's nanosecond just before the present. Its answer must not be.
    fn time_of(&self, nanosecond: i64) -> f64 {
        if nanosecond == NEVER { f64::INFINITY } else { seconds(nanosecond).max(self.now) }
    }

    fn keep(&mut self, burst: Option<Burst>) {
        if let Some(burst) = burst {
            self.waiting.push_back((self.time_of(burst.time), burst));
        }
    }

    fn first_waiting(&self) -> f64 {
        self.waiting.front().map_or(f64::INFINITY, |&(time, _)| time)
    }

    fn transition(&mut self, t: f64, inputs: &[Message]) -> Result<(), Error> {
        self.now = t;
        self.note_what_has_left();
        let outcome = self.failure.take().map_or_else(|| self.converse(inputs), Err);
        self.leaving = self.waiting.partition_point(|&(time, _)| time <= t);
        outcome.map_err(|cause| Error::simulation(format!("at time {t}: {cause}")).with_time(t))
    }

    fn converse(&mut self, inputs: &[Message]) -> Result<(), String> {
        if !is_in_range(self.now) {
            return Err("its nanoseconds reach no further than 292 years".into());
        }
        let nanosecond = nanoseconds(self.now);
        while self.session.is_due(nanosecond) {
            let burst = self.session.run(nanosecond)?;
            self.keep(burst);
        }
        if !inputs.is_empty() {
            let burst = self.session.give(nanosecond, inputs)?;
            self.keep(burst);
        }
        Ok(())
    }

    /// A recorded output that gets a new value is an event.
    fn note_what_has_left(&mut self) {
        let event = &mut self.event;
        event.causes.clear();
        for (_, burst) in self.waiting.drain(..std::mem::take(&mut self.leaving)) {
            for Message { port, value, .. } in burst.messages {
                let Some(column) = self.columns[port].filter(|&c| self.values[c] != value) else {
                    continue;
                };
                if event.causes.is_empty() {
                    event.before.clone_from(&self.values);
                }
                let cause = format!("output {}", self.recorded[column].name());
                event.causes.push(Cause::Other(cause.into()));
                self.values[column] = value;
            }
            if burst.ends {
                if event.causes.is_empty() {
                    event.before.clone_from(&self.values);
                }
                event.causes.push(Cause::Termination);
                self.has_ended = true;
            }
        }
        if !event.causes.is_empty() {
            event.time = self.now;
            event.after.clone_from(&self.values);
        }
    }
}

impl<P: Peer> Atomic for Outside<P> {
    fn inputs(&self) -> &[Port] {
        &self.session.inputs.list
    }

    fn outputs(&self) -> &[Port] {
        &self.session.outputs.list
    }

    fn negotiate(&mut self, inputs: &[Message], outputs: &mut Vec<Message>) -> Result<(), Error> {
        for message in inputs {
            if let Some(Some(_)) = self.session.inputs.starts.get(message.port) {
                self.initial[message.port] = Some(message.clone());
            }
        }
        let starts = self.session.outputs.starts.iter().enumerate();
        outputs.extend(starts.filter_map(|(port, start)| Some(Message::new(port, start.clone()?))));
        Ok(())
    }

    fn start(&mut self) -> Result<(), Error> {
        let initial: Vec<_> = self.initial.iter_mut().filter_map(Option::take).collect();
        if !initial.is_empty() {
            let burst = self.session.give(nanoseconds(self.now), &initial);
            self.keep(burst.map_err(Error::simulation)?);
        }
        Ok(())
    }

    fn next_time(&self) -> f64 {
        self.first_waiting().min(self.time_of(self.session.next))
    }

    fn output(&self, messages: &mut Vec<Message>) {
        let leaving = self.waiting.iter().take(self.leaving);
        leaving.for_each(|(_, burst)| messages.extend_from_slice(&burst.messages));
    }

    fn internal(&mut self) -> Result<(), Error> {
        self.transition(self.next_time(), &[])
    }

    fn external(&mut self, t: f64, inputs: &[Message]) -> Result<(), Error> {
        self.transition(t, inputs)
    }

    fn confluent(&mut self, inputs: &[Message]) -> Result<(), Error> {
        self.transition(self.next_time(), inputs)
    }

    fn finish(&mut self, t: f64) -> Result<(), Error> {
        let outcome = self.failure.take().map_or_else(|| self.session.finish(nanoseconds(t)), Err);
        outcome.map_err(Error::simulation)
    }

    fn earliest_output(&self, _: usize, quiet_until: f64) -> f64 {
        let answer = nanoseconds(quiet_until).saturating_add(self.session.lookahead);
        let answer = self.time_of(answer).max(quiet_until);
        self.first_waiting().min(self.time_of(self.session.earliest_output())).min(answer)
    }

    fn can_run_ahead(&self) -> bool {
        true
    }

    fn run_ahead(&mut self, quiet_until: f64) {
        // An output may come back as an input, which the promise does not cover.
        if self.waiting.is_empty() && self.failure.is_none() {
            match self.session.run(nanoseconds(quiet_until)) {
                Ok(burst) => self.keep(burst),
                Err(cause) => self.failure = Some(cause),
            }
        }
    }

    fn has_ended(&self) -> bool {
        self.has_ended
    }

    fn recorded(&self) -> &[Port] {
        &self.recorded
    }

    fn observe(&mut self, _: f64, values: &mut [Value]) -> Result<(), Error> {
        values.iter_mut().zip(&self.values).for_each(|(value, own)| value.clone_from(own));
        Ok(())
    }

    fn last_event(&self) -> Option<&ModelEvent> {
        Some(&self.event).filter(|event| !event.causes.is_empty())
    }
}

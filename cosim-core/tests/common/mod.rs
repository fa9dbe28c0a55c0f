//! Small atomic models for the tests.

#![allow(dead_code, reason = "each test file uses its own share")]

use cosim_core::{Component, Report, Results, Settings, System};
use fmu_wrap::{Atomic, Error, Message, Port, Value, ValueType};

pub(crate) fn number(name: &str) -> Port {
    Port::new(name, ValueType::Float64)
}

pub(crate) fn run(system: System, settings: &Settings) -> (Result<Report, Error>, Results) {
    let mut results = Results::default();
    (system.run(settings, &mut results), results)
}

pub(crate) fn floats(results: &Results, column: &str) -> Vec<f64> {
    results.column(column).unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

/// The time, microstep and value of each message that a component has sent.
pub(crate) fn sent_by(results: &Results, component: &str) -> Vec<(f64, u64, f64)> {
    let own = results.messages.iter().filter(|sent| &*sent.component == component);
    own.map(|sent| (sent.time, sent.microstep, sent.value.as_f64().unwrap())).collect()
}

/// Sends its count on `y` at each tick, and `law` of an input on `u` after `hold`. It records its
/// last input as `u`.
#[derive(Clone)]
pub(crate) struct Actor {
    pub(crate) ports: [Port; 2],
    pub(crate) period: f64,
    pub(crate) hold: f64,
    pub(crate) law: fn(f64) -> Option<f64>,
    pub(crate) ends_at: f64,
    pub(crate) fails_at: f64,
    pub(crate) finishes: bool,
    /// What it says in `earliest_output`, true or not.
    pub(crate) word: Option<f64>,
    pub(crate) ticks: f64,
    pub(crate) now: f64,
    pub(crate) input: f64,
    pub(crate) answer: Option<(f64, f64)>,
}

impl Actor {
    pub(crate) fn relay(law: fn(f64) -> Option<f64>) -> Self {
        let never = f64::INFINITY;
        Self {
            ports: [number("u"), number("y")],
            period: never,
            hold: 0.0,
            law,
            ends_at: never,
            fails_at: never,
            finishes: true,
            word: None,
            ticks: 1.0,
            now: 0.0,
            input: 0.0,
            answer: None,
        }
    }

    pub(crate) fn clock(period: f64) -> Self {
        Self { period, ..Self::relay(|_| None) }
    }

    pub(crate) fn named(self, name: &str) -> Component {
        Component::new(name, |_| Ok(self))
    }

    fn move_to(&mut self, t: f64) -> Result<(), Error> {
        assert!(t >= self.now && t <= self.next_time());
        self.now = t;
        if t >= self.fails_at { Err(Error::simulation("out of order")) } else { Ok(()) }
    }
}

impl Atomic for Actor {
    fn inputs(&self) -> &[Port] {
        &self.ports[..1]
    }

    fn outputs(&self) -> &[Port] {
        &self.ports[1..]
    }

    fn negotiate(&mut self, inputs: &[Message], outputs: &mut Vec<Message>) -> Result<(), Error> {
        self.input = inputs.last().and_then(|input| input.value.as_f64()).unwrap_or(self.input);
        outputs.extend((self.law)(self.input).map(|value| Message::new(0, value)));
        Ok(())
    }

    fn next_time(&self) -> f64 {
        self.answer.map_or(f64::INFINITY, |(time, _)| time).min(self.ticks * self.period)
    }

    fn output(&self, messages: &mut Vec<Message>) {
        let answer = self.answer.filter(|&(time, _)| time == self.next_time());
        messages.push(Message::new(0, answer.map_or(self.ticks, |(_, value)| value)));
    }

    fn internal(&mut self) -> Result<(), Error> {
        self.move_to(self.next_time())?;
        if self.answer.take_if(|(time, _)| *time == self.now).is_none() {
            self.ticks += 1.0;
        }
        Ok(())
    }

    fn external(&mut self, t: f64, inputs: &[Message]) -> Result<(), Error> {
        self.move_to(t)?;
        self.input = inputs.last().and_then(|input| input.value.as_f64()).unwrap();
        self.answer = (self.law)(self.input).map(|value| (t + self.hold, value));
        Ok(())
    }

    fn finish(&mut self, _: f64) -> Result<(), Error> {
        if self.finishes { Ok(()) } else { Err(Error::simulation("its log is lost")) }
    }

    fn earliest_output(&self, _: usize, quiet_until: f64) -> f64 {
        self.word.unwrap_or(self.next_time().min(quiet_until + self.hold))
    }

    fn has_ended(&self) -> bool {
        self.now >= self.ends_at
    }

    fn recorded(&self) -> &[Port] {
        self.inputs()
    }

    fn observe(&mut self, _: f64, values: &mut [Value]) -> Result<(), Error> {
        values[0] = self.input.into();
        Ok(())
    }
}

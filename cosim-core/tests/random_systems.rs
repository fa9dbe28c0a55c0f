//! Random systems give the same results, bit for bit, on any number of workers.

mod common;

use common::run;
use cosim_core::{Channel, Component, Link, Settings, System};
use fmu_wrap::{Atomic, Cause, Error, Message, ModelEvent, Port, Value, ValueType};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

const NEVER: f64 = f64::INFINITY;
const STOP: f64 = 12.0;

fn port(name: &str) -> Port {
    Port::new(name, ValueType::UInt64)
}

/// A model whose state depends on every input, on their order, and on how they were bundled. It
/// sends on `y` at random times and in answer to inputs, and on `s` only at whole times.
#[derive(Clone, Debug)]
struct Mixer {
    ports: [Port; 4],
    state: u64,
    /// The least time from an input to the answer.
    hold: f64,
    /// How many more answers it gives before its next sample, so that loops settle.
    fuel: u32,
    answer: f64,
    sample: f64,
    now: f64,
    ends_at: f64,
    fails_at: f64,
    event: ModelEvent,
}

impl Mixer {
    fn new(state: u64, hold: f64, (ends_at, fails_at): (f64, f64)) -> Self {
        let (ports, event) = (["u", "v", "y", "s"].map(port), ModelEvent::default());
        let (fuel, answer, sample, now) = (4, NEVER, 0.0, 0.0);
        Self { ports, state, hold, fuel, answer, sample, now, ends_at, fails_at, event }
    }

    fn mix(&mut self, word: u64) {
        self.state = (self.state ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
    }

    fn act(&mut self, t: f64) -> Result<(), Error> {
        assert!(self.now <= t, "time runs backwards");
        self.now = t;
        self.mix(t.to_bits());
        if self.fuel > 0 && !self.state.is_multiple_of(4) {
            self.fuel -= 1;
            let wait = [0.0, 0.0, 0.25, 0.1, 1.0][(self.state >> 8) as usize % 5];
            self.answer = self.answer.min(t + self.hold + wait);
        }
        self.event.time = t;
        self.event.causes = vec![Cause::IndicatorRises(self.state as usize)];
        if t >= self.fails_at { Err(Error::simulation("worn out")) } else { Ok(()) }
    }
}

impl Atomic for Mixer {
    fn inputs(&self) -> &[Port] {
        &self.ports[..2]
    }

    fn outputs(&self) -> &[Port] {
        &self.ports[2..]
    }

    fn negotiate(&mut self, inputs: &[Message], outputs: &mut Vec<Message>) -> Result<(), Error> {
        let numbers = inputs.iter().map(|input| input.value.as_f64().unwrap() as u64);
        numbers.clone().for_each(|number| self.mix(number));
        self.fuel = numbers.fold(self.fuel, |fuel, number| fuel.max(number.min(6) as u32));
        outputs.push(Message::new(0, u64::from(self.fuel + 1)));
        Ok(())
    }

    fn next_time(&self) -> f64 {
        self.answer.min(self.sample)
    }

    fn output(&self, messages: &mut Vec<Message>) {
        if self.sample == self.next_time() {
            messages.push(Message::new(1, self.state));
        }
        if self.answer == self.next_time() {
            messages.extend((0..=self.state % 2).map(|extra| Message::new(0, self.state ^ extra)));
        }
    }

    fn internal(&mut self) -> Result<(), Error> {
        let t = self.next_time();
        if self.sample == t {
            (self.sample, self.fuel) = (t + (1 + self.state % 3) as f64, 4);
        }
        if self.answer == t {
            self.answer = NEVER;
        }
        self.act(t)
    }

    fn external(&mut self, t: f64, inputs: &[Message]) -> Result<(), Error> {
        assert!(!inputs.is_empty() && t <= self.next_time());
        for input in inputs {
            let Value::UInt(word) = input.value else { panic!("{input:?}") };
            self.mix(word.wrapping_add(input.port as u64));
        }
        self.act(t)
    }

    fn earliest_output(&self, port: usize, quiet_until: f64) -> f64 {
        match port {
            0 => self.answer.min(self.sample.min(quiet_until) + self.hold),
            _ => self.sample,
        }
    }

    fn has_ended(&self) -> bool {
        self.now >= self.ends_at
    }

    fn recorded(&self) -> &[Port] {
        &self.ports[2..3]
    }

    fn observe(&mut self, t: f64, values: &mut [Value]) -> Result<(), Error> {
        assert!(self.now <= t && t < self.next_time());
        (self.now, values[0]) = (t, self.state.into());
        Ok(())
    }

    fn last_event(&self) -> Option<&ModelEvent> {
        Some(&self.event)
    }
}

#[derive(Clone, Debug)]
enum Kind {
    Mixer(Box<Mixer>, f64),
    Channel(u64, f64),
    Nested(Sketch),
}

/// Each part with its worker and claimed lookahead, and each link's ends, ports and delay.
#[derive(Clone, Debug)]
struct Sketch(Vec<(Kind, usize, f64)>, Vec<(usize, usize, usize, f64)>);

fn sketch(depth: u32) -> BoxedStrategy<Sketch> {
    let rarely = || prop_oneof![40 => Just(NEVER), 1 => (0..24).prop_map(|n| f64::from(n) / 2.0)];
    let times = || select(vec![0.0, 0.0, 0.0, 0.25, 0.1, 1.0, 1e-300]);
    let units = select(vec![1.0, 1.0, 1.0, 0.5, 0.3]);
    let mixer = (any::<u64>(), times(), (rarely(), rarely()), units).prop_map(
        |(seed, hold, fate, unit)| Kind::Mixer(Mixer::new(seed, hold, fate).into(), unit),
    );
    let channel = (any::<u64>(), times()).prop_map(|(seed, delay)| Kind::Channel(seed, delay));
    let kind = match depth {
        0 => mixer.boxed(),
        _ => prop_oneof![6 => mixer, 1 => channel, 1 => sketch(depth - 1).prop_map(Kind::Nested)]
            .boxed(),
    };
    let size = 2 + 5 * depth as usize;
    let links = vec((0..99usize, 0..99usize, 0..4usize, times()), 0..2 * size);
    let parts = vec((kind, 0..8usize, select(vec![0.0, 1.0])), 1..=size);
    (parts, links).prop_map(|(parts, links)| Sketch(parts, links)).boxed()
}

fn build(Sketch(parts, links): &Sketch, is_nested: bool, is_pinned: bool) -> System {
    let mut system = System::new();
    let mut ends = Vec::new();
    for (place, (kind, worker, lookahead)) in parts.iter().cloned().enumerate() {
        let (name, mut ports) = (format!("c{place}"), ["y", "s", "u", "v"]);
        let component = match kind {
            Kind::Mixer(mixer, unit) => Component::new(&name, |_| Ok(*mixer)).time_unit(unit),
            Kind::Nested(inner) => Component::nested(&name, build(&inner, true, false)),
            Kind::Channel(seed, delay) => {
                ports = ["out", "out", "in", "in"];
                let channel = Channel::new(&port("x")).delay(delay).jitter(delay).seed(seed);
                // Heavy loss keeps cycles of channels from multiplying their messages.
                channel.loss(0.8).bit_error_rate(0.01).component(&name)
            }
        };
        let component = component.lookahead(lookahead);
        system.add(if is_pinned { component.worker(worker) } else { component });
        ends.push((name, ports));
    }
    if is_nested {
        system.add_input(port("u")).add_input(port("v"));
        system.add_output(port("y")).add_output(port("s"));
        ends.push((System::OUTER.to_owned(), ["u", "v", "y", "s"]));
    }
    for &(from, to, ports, delay) in links {
        let (from, to) = (&ends[from % ends.len()], &ends[to % ends.len()]);
        let link = Link::new((&from.0, from.1[ports % 2]), (&to.0, to.1[2 + ports / 2]));
        // Only mixers run out of fuel, so messages that go round without one must die out.
        let fades = |message: Message| match message.value {
            Value::UInt(word) if word > 99 => (word % 3 != 0).then(|| Message::new(0, word >> 8)),
            _ => None,
        };
        let is_mixer = |name: &str| {
            let place = name.get(1..).and_then(|digits| digits.parse::<usize>().ok());
            place.is_some_and(|place| matches!(parts[place].0, Kind::Mixer(..)))
        };
        let link = if is_mixer(&from.0) { link } else { link.map(fades) };
        system.link(link.delay(delay).shared());
    }
    system
}

#[test]
fn the_trace_is_the_same_on_1_2_and_8_workers() {
    let config = Config {
        cases: std::env::var("PROPTEST_CASES").map_or(300, |cases| cases.parse().unwrap()),
        rng_seed: RngSeed::Fixed(2016),
        failure_persistence: None,
        ..Config::default()
    };
    let seen = std::cell::RefCell::new(std::collections::BTreeMap::<&str, u32>::new());
    let note = |what, is_so: bool| *seen.borrow_mut().entry(what).or_default() += u32::from(is_so);
    let settings = Settings::new(0.0, STOP).output_interval(0.5).trace(true);
    let outcome = TestRunner::new(config).run(&sketch(2), |sketch| {
        let summary = |settings: &Settings, is_pinned| {
            let (report, results) = run(build(&sketch, false, is_pinned), settings);
            if let Ok(report) = &report {
                note("two workers", report.workers == 2);
                note("five workers or more", report.workers >= 5);
                note("windows", report.packets > 50 * report.workers as u64);
                note("ended", report.end_time < STOP && report.workers > 1);
            }
            let ending = report.map(|report| (report.ending, report.end_time));
            (ending.map_err(|error| error.to_string()), results)
        };
        let expected = summary(&settings, false);
        if let Err(error) = &expected.0 {
            prop_assert!(error.ends_with("worn out"), "{error}");
        }
        note("failed", expected.0.is_err());
        note("microsteps", expected.1.messages.iter().any(|sent| sent.microstep > 3));
        for (threads, spread, is_pinned) in [
            (1, true, true),
            (2, false, false),
            (2, true, false),
            (2, true, true),
            (8, true, false),
            (8, true, true),
        ] {
            let actual = summary(&settings.clone().threads(threads).spread(spread), is_pinned);
            prop_assert_eq!(&actual.0, &expected.0, "{} threads", threads);
            prop_assert!(actual.1 == expected.1, "{threads} threads, pinned: {is_pinned}");
        }
        Ok(())
    });
    outcome.unwrap();
    assert!(seen.borrow().values().all(|&count| count >= 20), "{seen:?}");
}

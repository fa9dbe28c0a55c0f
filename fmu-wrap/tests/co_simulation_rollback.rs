//! The Co-Simulation wrapper with conditions to watch, and with a behaviour.

mod harness;

use fmu_qss_fixtures::Quirk;
use fmu_wrap::{Atomic, Behaviour, Context, Error, Message, Port, Sending, Threshold};
use fmu_wrap::{Value, ValueType, Wrapper};
use harness::{Run, Subject, assert_close, fixture, reference_event_times};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// When the tank's level passes 1.
const CROSSING: f64 = 2.0 * std::f64::consts::LN_2;

fn slave(name: &str, version: u8, quirks: &[Quirk]) -> Subject {
    let fixture = fixture(name).fmi(version).quirk(Quirk::CoSimulationOnly);
    Subject::new(quirks.iter().fold(fixture, |fixture, quirk| fixture.quirk(*quirk)))
}

fn watch_level(subject: &Subject) -> Run {
    subject.start(|options| {
        options.step_size(0.5).watch(Threshold::either_way("level", 1.0).named("mark"))
    })
}

fn times(run: &Run, port: &str) -> Vec<f64> {
    run.sent_on(port).iter().map(|(t, _)| *t).collect()
}

#[test]
fn a_crossing_is_located_on_its_far_side_with_few_snapshots() {
    for (version, quirks) in
        [(2, &[][..]), (3, &[]), (2, &[Quirk::DiscardsLongSteps]), (3, &[Quirk::DiscardsLongSteps])]
    {
        let mut run = slave("tank", version, quirks).start(|options| {
            let options = options.record("level").record("counter.snapshots_live");
            options.values_at_events(true).watch(Threshold::rising("level", 1.0).named("mark"))
        });
        assert!(run.at(10.0)[1] <= 4.0);
        assert_close(version, &times(&run, "mark"), &[CROSSING], 1e-9);
        assert!(run.events[0].before[0].as_f64().unwrap() >= 1.0);
        let counts = run.model.stats().co_simulation.unwrap();
        assert!(
            !quirks.is_empty() || counts.stepped_time < 10.7 && counts.steps < 30,
            "{counts:?}"
        );
    }
}

#[test]
fn a_jump_is_found_by_bisection() {
    let subject = slave("barrel", 2, &[]);
    let mut run =
        subject.start(|o| o.step_size(0.47).watch(Threshold::rising("y", 0.3).named("mark")));
    run.run_to(0.4).unwrap();
    assert_close("sample", &times(&run, "mark"), &[0.2], 1e-9);
}

#[test]
fn a_crossing_that_the_fmus_event_undoes_counts() {
    let subject = slave("barrel", 3, &[]);
    let mut run =
        subject.start(|o| o.step_size(0.5).watch(Threshold::rising("x", 1.0).named("mark")));
    run.run_to(10.0).unwrap();
    assert_close("full", &times(&run, "mark"), &reference_event_times("barrel")[..6], 1e-8);
}

#[test]
fn a_derivative_can_be_watched() {
    let subject = slave("tank", 2, &[]);
    let mut run = subject.start(|options| {
        let slowing =
            |variable, rate| Threshold::falling(variable, rate).of_derivative(1).named(variable);
        options
            .watch(slowing("level", 0.5).named("exact"))
            .watch(slowing("outflow", 0.25).named("rough"))
    });
    run.run_to(10.0).unwrap();
    assert_close("state", &times(&run, "exact"), &[CROSSING], 1e-9);
    assert_eq!(times(&run, "rough"), [2.0]);
}

#[test]
fn a_quantized_port_sends_at_each_quantum() {
    let mut run =
        slave("tank", 2, &[]).start(|options| options.send("level", Sending::quantum(0.3)));
    run.run_to(10.0).unwrap();
    let expected: Vec<f64> = (0..7).map(|n| -2.0 * (1.0 - 0.15 * f64::from(n)).ln()).collect();
    assert_close("quanta", &times(&run, "level"), &expected, 1e-7);
}

#[test]
fn an_earlier_input_moves_the_crossing() {
    for version in 2..=3 {
        let mut run = watch_level(&slave("tank", version, &[]));
        run.input(1.2, Message::new(0, 3.0));
        run.run_to(10.0).unwrap();
        let level = 2.0 * (1.0 - (-0.6f64).exp());
        assert_close(
            version,
            &times(&run, "mark"),
            &[1.2 + 2.0 * ((6.0 - level) / 5.0).ln()],
            1e-9,
        );
    }
}

#[test]
fn an_input_between_a_crossing_and_its_located_time_loses_nothing() {
    let subject = slave("tank", 2, &[]);
    let mark = Threshold::rising("level", 1.0).named("mark");
    let mut run = subject.start(|options| options.watch(mark).event_tolerance(0.2));
    run.run_to(1.0).unwrap();
    let t = 0.5 * (CROSSING + run.model.next_time());
    assert!(t > CROSSING + 1e-6);
    run.input(t, Message::new(0, -100.0));
    run.run_to(10.0).unwrap();
    assert_eq!(times(&run, "mark"), [t]);
}

#[test]
fn inexact_replay_still_gives_one_crossing_on_the_far_side() {
    for version in 2..=3 {
        for level in [0.3, 0.7, 1.0, 1.4, 1.8] {
            let mut run = slave("tank", version, &[Quirk::InexactReplay]).start(|options| {
                options.values_at_events(true).watch(Threshold::either_way("level", level))
            });
            run.run_to(10.0).unwrap();
            let times: Vec<f64> = run.events.iter().map(|event| event.time).collect();
            assert_close(level, &times, &[-2.0 * (1.0 - 0.5 * level).ln()], 1e-2);
            assert!(run.events[0].before[0].as_f64().unwrap() >= level);
        }
    }
}

#[test]
fn without_rollback_crossings_fall_on_points_and_the_user_is_told_once() {
    let quirks =
        [Quirk::NoRollback, Quirk::RestoreFails, Quirk::FixedStep, Quirk::MissingFunctions];
    let cases = quirks.into_iter().flat_map(|quirk| [(2, quirk), (3, quirk)]);
    for (version, quirk) in cases.chain([(1, Quirk::CoSimulationOnly)]) {
        let subject = slave("tank", version, &[quirk]);
        let mut run = watch_level(&subject);
        run.run_to(10.0).unwrap();
        assert_eq!(times(&run, "mark"), [1.5], "{quirk:?}");
        assert_eq!(run.model.stats().co_simulation.unwrap().stepped_time, 10.0);
        let log = subject.log.lock().unwrap();
        assert!(log.len() == 1 && log[0].contains("only at communication points"), "{log:?}");
    }
}

#[test]
fn a_failure_ahead_does_not_hide_a_crossing_before_it() {
    let subject = slave("blow_up", 2, &[]);
    let mut run =
        subject.start(|o| o.step_size(2.0).watch(Threshold::rising("x", 10.0).named("mark")));
    assert!(run.run_to(2.0).is_err());
    assert_close("x = 10", &times(&run, "mark"), &[0.9], 1e-9);
}

/// Counts litres by moving its condition, and closes the valve for as long as a message says.
struct Filler(i32);

impl Behaviour for Filler {
    fn inputs(&self) -> Vec<Port> {
        vec![Port::new("pause", ValueType::Float64)]
    }

    fn outputs(&self) -> Vec<Port> {
        vec![Port::new("barrels", ValueType::Int32)]
    }

    fn start(&mut self, context: &mut Context) -> Result<(), Error> {
        context.watch(Threshold::rising("x", f64::from(self.0 + 1)).named("full"))
    }

    fn crossing(&mut self, context: &mut Context, name: &str, upwards: bool) -> Result<(), Error> {
        self.0 += 1;
        assert!(name == "full" && upwards && context.get("x")?.as_f64() >= Some(self.0.into()));
        context.send("barrels", self.0)?;
        self.start(context)
    }

    fn input(&mut self, context: &mut Context, _: &str, value: &Value) -> Result<(), Error> {
        context.set("valve", false)?;
        context.schedule(context.time() + value.as_f64().unwrap())
    }

    fn timer(&mut self, context: &mut Context) -> Result<(), Error> {
        context.set("valve", true)
    }
}

fn filler(version: u8) -> (Run, usize) {
    let subject = Subject::new(fixture("barrel").fmi(version));
    let options = subject.options.clone().step_size(0.5).start_value("xmax", 100.0);
    let run = Run::new(Wrapper::with_behaviour(&subject.fmu, Filler(0), &options).unwrap());
    let pause = run.model.input_port("pause").unwrap();
    (run, pause)
}

#[test]
fn a_behaviour_fills_the_barrels_of_the_reference() {
    for version in 2..=3 {
        let (mut run, pause) = filler(version);
        run.input(2.05, Message::new(pause, 2.0));
        run.run_to(12.0).unwrap();
        let expected = &reference_event_times("barrel_valve")[..6];
        assert_close(version, &times(&run, "barrels"), expected, 1e-8);
    }
}

#[test]
fn a_behaviour_cannot_schedule_the_past() {
    let (mut run, pause) = filler(3);
    let error = run.model.external(0.0, &[Message::new(pause, -1.0)]).unwrap_err();
    assert!(error.to_string().contains("cannot schedule time -1"), "{error}");
}

/// A tank in one of the ways in which it can be run, with every kind of port.
fn any_tank() -> impl Strategy<Value = (u8, Quirk, bool)> {
    let quirks =
        [Quirk::CoSimulationOnly, Quirk::NoRollback, Quirk::FixedStep, Quirk::RestoreFails];
    (1..=3u8, proptest::sample::select(quirks.to_vec()), any::<bool>())
}

fn start_tank((version, quirk, is_watched): (u8, Quirk, bool)) -> Run {
    slave("tank", version, &[quirk]).start(|options| {
        let options = options
            .step_size(0.5)
            .default_sending(Sending::ON_CHANGE)
            .send("k", Sending::AT_EVENTS);
        if is_watched { options.watch(Threshold::either_way("level", 1.0)) } else { options }
    })
}

fn instants() -> impl Strategy<Value = Vec<f64>> {
    let instant = prop_oneof![0.0..10.0, (0..20).prop_map(|n| 0.5 * f64::from(n))];
    proptest::collection::vec(instant, 1..30).prop_map(|mut times| {
        times.sort_by(f64::total_cmp);
        times
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn asking_repeating_and_observing_change_nothing(tank in any_tank(), instants in instants()) {
        let (mut plain, mut pestered) = (start_tank(tank), start_tank(tank));
        for (n, &t) in instants.iter().enumerate() {
            let (next, stats) = (pestered.model.next_time(), pestered.model.stats().co_simulation);
            prop_assert_eq!(pestered.model.next_time(), next);
            prop_assert_eq!(pestered.model.stats().co_simulation, stats);
            match n % 2 {
                0 => pestered.input(t, Message::new(0, 1.0)),
                _ => _ = pestered.at(t),
            }
        }
        assert_close(tank, &pestered.at(10.0), &plain.at(10.0), 1e-10);
        prop_assert_eq!(pestered.sent_on("level").len(), plain.sent_on("level").len());
    }

    #[test]
    fn random_inputs_follow_the_closed_form_and_keep_the_lookahead(
        tank in any_tank(),
        instants in instants(),
        inflows in proptest::collection::vec(0.0..1.5f64, 30),
    ) {
        let mut run = start_tank(tank);
        let (mut level, mut since, mut inflow) = (0.0, 0.0, 1.0);
        for (&t, &next_inflow) in instants.iter().chain(&[10.0]).zip(&inflows) {
            let ports = 0..run.model.outputs().len();
            let promises: Vec<f64> = ports.map(|port| run.model.earliest_output(port, t)).collect();
            let known = run.sent.len();
            run.input(t, Message::new(0, next_inflow));
            let observed = run.at(t)[0];
            prop_assert!(run.sent[known..].iter().all(|(t, message)| *t >= promises[message.port]));

            let t = if tank.1 == Quirk::FixedStep { (2.0 * t).ceil() / 2.0 } else { t };
            level = 2.0 * inflow + (level - 2.0 * inflow) * (-0.5 * (t - since)).exp();
            (since, inflow) = (t, next_inflow);
            if instants.contains(&t) && run.model.next_time() > t {
                assert_close(t, &[observed], &[level], 1e-9);
            }
        }
        prop_assert!(run.events.is_sorted_by_key(|event| event.time));
    }
}

//! The Model Exchange wrapper's ports: inputs, sending policies, thresholds and perturbations.

mod harness;

use std::f64::consts::{LN_2, PI};

use fmu_wrap::qss::{ModelError, System};
use fmu_wrap::{
    Atomic, Message, NativeModel, Options, Perturbation, Port, Sending, Threshold, Value, Wrapper,
};
use harness::{
    ADAPTIVE, Run, Subject, assert_close, fixture, reference_event_times, reference_rows, rows,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn tank_level(t: f64) -> f64 {
    2.0 * (1.0 - (-t / 2.0).exp())
}

fn times(sent: &[(f64, Message)]) -> Vec<f64> {
    sent.iter().map(|(t, _)| *t).collect()
}

#[test]
fn the_inverter_follows_switchings_that_come_from_outside() {
    let subject = Subject::without_table(fixture("inverter"));
    for method in ADAPTIVE {
        let mut run = subject.start(|options| options.solver(method).tolerance(1e-6));
        let mut switchings =
            rows(fixture("inverter").input_table().unwrap()).into_iter().peekable();
        for row in reference_rows("inverter") {
            while let Some(switching) = switchings.next_if(|switching| switching[0] <= row[0]) {
                run.input(switching[0], Message::new(0, switching[1]));
            }
            assert_close((method, row[0]), &run.at(row[0]), &row[1..], 1e-5);
        }
    }
}

#[test]
fn an_input_with_a_slope_is_a_ramp() {
    let subject = Subject::without_table(fixture("integrator"));
    for method in ADAPTIVE {
        let mut run = subject.start(|options| options.solver(method).tolerance(1e-8));
        run.input(0.5, Message::ramp(0, 0.0, 2.0));
        run.input(1.5, Message::new(0, 2.0));
        assert_close(method, &run.at(3.0), &[4.0], 1e-6);
    }
}

#[test]
fn a_sampled_port_sends_on_its_grid_and_promises_so() {
    let subject = Subject::new(fixture("tank"));
    let mut run =
        subject.start(|options| options.tolerance(1e-8).send("level", Sending::sampled(0.1)));
    run.run_to(0.25).unwrap();
    assert_eq!(run.model.earliest_output(0, 0.25), 0.3);
    assert_eq!(run.model.earliest_output(1, 0.25), f64::INFINITY);
    run.run_to(10.0).unwrap();
    let sent = run.sent_on("level");
    assert_eq!(times(&sent), (0..=100).map(|k| f64::from(k) / 10.0).collect::<Vec<_>>());
    for (t, message) in sent {
        assert_close(t, &[message.value.as_f64().unwrap()], &[tank_level(t)], 1e-6);
    }
}

#[test]
fn a_quantized_port_sends_at_each_level() {
    let subject = Subject::new(fixture("tank"));
    for method in ADAPTIVE {
        let mut run = subject
            .start(|o| o.solver(method).tolerance(1e-8).send("level", Sending::quantum(0.25)));
        run.run_to(10.0).unwrap();
        let expected: Vec<f64> = (0..8).map(|k| -2.0 * (1.0 - f64::from(k) / 8.0).ln()).collect();
        assert_close(method, &times(&run.sent_on("level")), &expected, 1e-5);
    }
}

#[test]
fn with_a_slope_the_receiver_stays_within_the_quantum_on_few_messages() {
    let subject = Subject::new(fixture("tank"));
    let quantum = 1e-4;
    let mut run = subject
        .start(|o| o.tolerance(1e-9).send("outflow", Sending::quantum(quantum).with_slope()));
    run.run_to(10.0).unwrap();
    let sent = run.sent_on("outflow");
    // The integral of sqrt(|y''| / (2 quantum)) is 130; a staircase would take 9,900 messages.
    assert!((125..135).contains(&sent.len()), "{}", sent.len());
    for pair in sent.windows(2) {
        let ((t, message), end) = (&pair[0], pair[1].0);
        assert_close(t, &[message.slope], &[0.5 * (-t / 2.0).exp()], 1e-7);
        let followed = message.value.as_f64().unwrap() + message.slope * (end - t);
        assert_close(end, &[(followed - 0.5 * tank_level(end)).abs()], &[quantum], 1e-7);
    }
}

#[test]
fn ports_send_on_change_or_at_events() {
    let subject = Subject::new(fixture("delayed_reset"));
    let mut run = subject.start(|o| {
        o.tolerance(1e-8).default_sending(Sending::ON_CHANGE).send("x", Sending::AT_EVENTS)
    });
    run.run_to(2.0).unwrap();
    let period = LN_2 + 0.25;
    assert_close("resets", &times(&run.sent_on("resets")), &[0.0, period, 2.0 * period], 1e-6);
    assert_close(
        "x",
        &times(&run.sent_on("x")),
        &[0.0, LN_2, period, period + LN_2, 2.0 * period],
        1e-6,
    );

    let mut run =
        Subject::new(fixture("tank")).start(|options| options.send("level", Sending::ON_CHANGE));
    run.run_to(10.0).unwrap();
    assert_eq!(run.sent_on("level").len() as u64, run.solver_stats().steps + 1);
}

#[test]
fn thresholds_on_a_value_and_its_derivatives() {
    let subject = Subject::new(fixture("cosine"));
    let conditions = [
        ("x >= 0.5", vec![PI / 6.0, 13.0 * PI / 6.0]),
        ("x < 0.5", vec![5.0 * PI / 6.0]),
        ("der(x) == 0", vec![0.5 * PI, 1.5 * PI]),
        ("der(der(x)) > 0.5", vec![7.0 * PI / 6.0]),
    ];
    for method in ADAPTIVE {
        let mut run = subject.start(|options| {
            let options = options.solver(method).tolerance(1e-8).stop_time(7.0);
            conditions
                .iter()
                .fold(options, |options, (text, _)| options.watch(text.parse().unwrap()))
        });
        run.run_to(7.0).unwrap();
        for (name, expected) in &conditions {
            assert_close((method, name), &times(&run.sent_on(name)), expected, 1e-5);
        }
        let directions: Vec<_> =
            run.sent_on("der(x) == 0").into_iter().map(|(_, m)| m.value).collect();
        assert_eq!(directions, [Value::Bool(false), Value::Bool(true)]);
    }
}

#[test]
fn a_threshold_on_the_second_derivative_of_a_variable_that_is_no_state() {
    // outflow'' = -exp(-t / 2) / 4
    let threshold = Threshold::rising("outflow", -0.125).of_derivative(2).named("bend");
    let mut run =
        Subject::new(fixture("tank")).start(|options| options.tolerance(1e-8).watch(threshold));
    run.run_to(10.0).unwrap();
    assert_close("bend", &times(&run.sent_on("bend")), &[2.0 * LN_2], 1e-4);
}

#[test]
fn a_crossing_counts_though_the_models_own_event_undoes_it_and_so_does_a_jump() {
    let subject = Subject::new(fixture("barrel"));
    let watches =
        |o: Options| o.watch(Threshold::rising("x", 1.0)).watch(Threshold::falling("x", 0.5));
    let mut run = subject.start(|options| watches(options.tolerance(1e-8)));
    run.run_to(10.0).unwrap();
    for name in ["x >= 1", "x <= 0.5"] {
        assert_close(name, &times(&run.sent_on(name)), &reference_event_times("barrel")[..6], 1e-5);
        assert!(run.sent_on(name).iter().all(|(_, met)| met.value == Value::Bool(true)), "{name}");
    }
}

#[test]
fn an_input_just_after_an_unlocated_crossing_loses_neither_event_nor_output() {
    let subject = Subject::new(fixture("tank"));
    let watch = |options: Options| options.watch(Threshold::rising("level", 1.0).named("full"));
    let mut first = subject.start(watch);
    first.run_to(2.0).unwrap();
    let located = times(&first.sent_on("full"))[0];

    let mut run = subject.start(watch);
    let early = located.next_down();
    while run.model.next_time() < early {
        run.step().unwrap();
    }
    assert!(run.at(early)[0] >= 1.0, "the level has crossed before the located time");
    run.input(early, Message::new(0, -5.0));
    run.run_to(2.0).unwrap();
    assert_eq!(times(&run.sent_on("full")), [early]);
}

#[test]
fn an_outside_counter_culls_the_predators() {
    for version in 1..=3 {
        let mut run = Subject::new(fixture("lotka_volterra").fmi(version)).start(|options| {
            let options = options.tolerance(1e-9).start_value("removal", false);
            options.watch(Threshold::rising("Y", 3.0)).perturb("cull", "Y", Perturbation::Add)
        });
        while run.sent.len() < 3 {
            run.step().unwrap();
        }
        let t = run.sent[2].0;
        run.input(t, Message::new(run.model.input_port("cull").unwrap(), -1.2));
        let later: Vec<_> =
            reference_rows("lotka_volterra").into_iter().filter(|row| row[0] > t).collect();
        assert!(run.errors_against(&later).iter().all(|(worst, _)| *worst < 1e-4));
        assert_close(
            version,
            &times(&run.sent),
            &reference_event_times("lotka_volterra")[..3],
            1e-5,
        );
    }
}

/// `level' = inflow - level / 2`
struct Tank(f64);

impl System for Tank {
    fn initial_state(&self) -> Vec<f64> {
        vec![0.0]
    }

    fn derivatives(&mut self, _: f64, x: &[f64], dx: &mut [f64]) -> Result<(), ModelError> {
        dx[0] = self.0 - x[0] / 2.0;
        Ok(())
    }

    fn state_name(&self, _: usize) -> String {
        "level".to_owned()
    }
}

impl NativeModel for Tank {
    fn inputs(&self) -> Vec<Port> {
        vec![Port::continuous("inflow")]
    }

    fn outputs(&self) -> Vec<Port> {
        vec![Port::continuous("outflow")]
    }

    fn set_input(&mut self, _: usize, value: &Value) {
        self.0 = value.as_f64().unwrap();
    }

    fn output(&mut self, _: usize, _: f64, x: &[f64]) -> Value {
        Value::Float(x[0] / 2.0)
    }
}

#[test]
fn a_native_model_has_the_same_ports() {
    let options = Options::new().tolerance(1e-8).watch(Threshold::rising("level", 1.0));
    let mut run = Run::new(
        Wrapper::native(Tank(0.0), &options.perturb("set", "level", Perturbation::Reset)).unwrap(),
    );
    run.input(1.0, Message::new(0, 1));
    run.input(4.0, Message::new(1, 0.0));
    assert_close("outflow", &run.at(6.0), &[0.5 * tank_level(2.0)], 1e-6);
    assert_close(
        "full",
        &times(&run.sent_on("level >= 1")),
        &[1.0 + 2.0 * LN_2, 4.0 + 2.0 * LN_2],
        1e-6,
    );
}

#[test]
fn calls_out_of_order_are_refused_and_do_no_harm() {
    let subject = Subject::new(fixture("tank"));
    let mut model = Wrapper::new(&subject.fmu, &subject.options).unwrap();
    assert!(model.internal().unwrap_err().to_string().contains("not started"));
    let mut run = Run::new(model);
    run.run_to(1.0).unwrap();
    let next = run.model.next_time();
    assert!(run.model.external(0.0, &[]).is_err() && run.model.external(next + 1.0, &[]).is_err());
    for message in [Message::new(7, 1.0), Message::new(0, "text"), Message::new(0, f64::NAN)] {
        assert!(run.model.external(1.0, &[message]).is_err());
    }
    assert_close("level", &run.at(2.0)[..1], &[tank_level(2.0)], 1e-4);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 60, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Default::default()
    })]

    /// The fixture fails the run at any illegal call, and the harness if time runs backwards.
    #[test]
    fn idle_questions_and_repeated_inputs_change_nothing(
        method in prop::sample::select(&ADAPTIVE[..]),
        version in 1u8..=3,
        mut instants in prop::collection::vec(0.0..10.0, 1..60),
        questions in 1..5,
    ) {
        instants.sort_by(f64::total_cmp);
        let subject = Subject::without_table(fixture("barrel").fmi(version));
        let options = |options: Options| {
            let options = options.solver(method).tolerance(1e-7).send("q", Sending::quantum(0.1).with_slope());
            options.perturb("add", "q", Perturbation::Add)
        };
        let (mut plain, mut asked, mut fed) = (subject.start(options), subject.start(options), subject.start(options));
        for &t in &instants {
            asked.run_to(t).unwrap();
            let next = asked.model.next_time();
            prop_assert!((0..questions).all(|_| asked.model.next_time() == next));
            asked.at(t);
            fed.input(t, Message::new(0, true));
            // The wrapper passes over a repeated value, but this one does interrupt the solver.
            fed.input(t, Message::new(1, 0.0));
        }
        let expected = plain.at(10.01);
        prop_assert_eq!(&asked.at(10.01), &expected);
        prop_assert_eq!(&asked.sent, &plain.sent);
        assert_close(method, &fed.at(10.01), &expected, 1e-5);
        prop_assert!((expected[0] - ((7.0 + 1.0 / 12.0) * (-0.3f64 * 10.01).exp() - 1.0 / 12.0)).abs() < 1e-5);
    }
}

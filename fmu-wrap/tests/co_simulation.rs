//! The Co-Simulation wrapper with nothing watched.

mod harness;

use fmu_qss_fixtures::{Fixture, Quirk};
use fmu_wrap::{Atomic, Cause, ErrorKind, InterfaceType, Message, Perturbation, Sending};
use fmu_wrap::{StepCounts, Threshold, Value, Wrapper};
use harness::{Run, Subject, assert_close, fixture, reference_event_times, reference_rows};

fn slave(name: &str, version: u8) -> Fixture {
    fixture(name).fmi(version).quirk(Quirk::CoSimulationOnly)
}

fn counts(run: &Run) -> StepCounts {
    run.model.stats().co_simulation.unwrap()
}

/// The tank's level `t` after it was `from`, at a constant inflow.
fn level(from: f64, inflow: f64, t: f64) -> f64 {
    2.0 * inflow + (from - 2.0 * inflow) * (-0.5 * t).exp()
}

fn times(sent: &[(f64, Message)]) -> Vec<f64> {
    sent.iter().map(|(t, _)| *t).collect()
}

#[test]
fn every_version_matches_the_references_without_a_snapshot() {
    for name in ["barrel_valve", "inverter", "bouncing_ball"] {
        for version in 1..=3 {
            let mut run = Subject::new(slave(name, version)).start(|options| options);
            for (_, mean) in run.errors_against(&reference_rows(name)[..700]) {
                assert!(mean < 1e-3, "{name} in FMI {version}: {mean}");
            }
            assert_eq!((counts(&run).snapshots, counts(&run).rollbacks), (0, 0));
        }
    }
}

#[test]
fn model_exchange_is_the_default_and_its_options_are_refused() {
    let subject = Subject::new(fixture("tank"));
    assert!(subject.start(|options| options).model.stats().co_simulation.is_none());
    let options = subject.options.clone().interface_type(InterfaceType::CoSimulation);
    assert!(Wrapper::new(&subject.fmu, &options).unwrap().stats().co_simulation.is_some());
    for options in [options.clone().perturb("p", "level", Perturbation::Add), options.quantum(0.1)]
    {
        let error = Wrapper::new(&subject.fmu, &options).err().unwrap();
        assert_eq!(error.kind(), ErrorKind::Input);
        assert!(error.to_string().contains("needs Model Exchange"), "{error}");
    }
}

#[test]
fn an_input_acts_at_its_instant_and_outputs_wait_for_the_point() {
    for version in 1..=3 {
        let subject = Subject::new(slave("tank", version));
        let mut run =
            subject.start(|o| o.step_size(0.5).stop_time(1.2).send("level", Sending::ON_CHANGE));
        run.run_to(0.5).unwrap();
        assert_eq!(run.model.earliest_output(0, 0.5), 1.0);
        run.input(0.7, Message::new(0, 3.0));
        assert_eq!(counts(&run).stepped_time, 0.7, "stepped past what is safe");
        assert_close(version, &run.at(1.2)[..1], &[level(level(0.0, 1.0, 0.7), 3.0, 0.5)], 1e-10);
        assert_eq!(times(&run.sent_on("level")), [0.0, 0.5, 1.0, 1.2]);
        run.model.finish(1.2).unwrap();
    }
}

#[test]
fn a_fixed_step_is_never_split() {
    for version in 1..=3 {
        let subject = Subject::new(slave("tank", version).quirk(Quirk::FixedStep));
        let mut run = subject.start(|options| options.step_size(0.3).stop_time(1.0));
        run.input(0.4, Message::new(0, 3.0));
        assert_close("held", &run.at(0.5)[..1], &[level(0.0, 1.0, 0.3)], 1e-10);
        assert_close(version, &run.at(1.0)[..1], &[level(level(0.0, 1.0, 0.6), 3.0, 0.3)], 1e-10);
        assert_eq!(counts(&run).steps, 3);
    }
}

#[test]
fn feedthrough_takes_a_step_unless_there_is_an_event_mode() {
    for (version, answered) in [(2, 0.2), (3, 0.15)] {
        let subject = Subject::new(slave("feedthrough", version));
        let mut run = subject.start(|o| o.send("int32_out", Sending::ON_CHANGE).record("int32_in"));
        run.run_to(0.1).unwrap();
        let port = run.model.output_port("int32_out").unwrap();
        assert_eq!(run.model.earliest_output(port, 0.15), answered);
        run.input(0.15, Message::new(run.model.input_port("int32_in").unwrap(), 7));
        assert_eq!(run.values_at(0.15), [Value::Int(7)]);
        run.run_to(1.0).unwrap();
        assert_eq!(run.sent_on("int32_out")[1..], [(answered, Message::new(port, 7))]);
    }
}

#[test]
fn events_inside_a_step_keep_their_own_times_and_values() {
    let subject = Subject::new(slave("barrel", 3));
    let mut run = subject.start(|o| o.step_size(0.5).record("x").values_at_events(true));
    run.run_to(10.0).unwrap();
    assert!(run.events.is_sorted_by_key(|event| event.time));
    let (ticks, full): (Vec<_>, Vec<_>) =
        run.events.iter().partition(|e| e.causes == [Cause::Time]);
    assert_eq!(ticks.len(), 100);
    let times: Vec<f64> = full.iter().map(|event| event.time).collect();
    assert_close("full", &times, &reference_event_times("barrel")[..6], 1e-9);
    let values = [&full[0].before[0], &full[0].after[0]].map(|value| value.as_f64().unwrap());
    assert_close("jump", &values, &[1.0, 0.0], 1e-9);
}

#[test]
fn an_event_is_never_reported_before_an_observation() {
    let mut run = Subject::new(slave("barrel", 3)).start(|options| options.step_size(0.5));
    run.at(0.55);
    assert_eq!(run.model.next_time(), 0.6);
    run.run_to(0.6).unwrap();
    assert_eq!(run.events[5..].iter().map(|event| event.time).collect::<Vec<_>>(), [0.55, 0.6]);
}

#[test]
fn the_fmu_may_end_the_run() {
    for version in 2..=3 {
        let mut run = Subject::new(slave("terminates", version)).start(|options| options);
        run.run_to(2.0).unwrap();
        let last = run.events.last().unwrap();
        assert!(run.model.has_ended() && last.causes.contains(&Cause::Termination));
        assert_close(version, &[last.time, run.at(1.0)[0]], &[2f64.ln(), 0.5], 1e-9);
        run.model.finish(1.0).unwrap();
    }
}

#[test]
fn discarded_steps_are_shortened() {
    for version in 1..=3 {
        let subject = Subject::new(slave("tank", version).quirk(Quirk::DiscardsLongSteps));
        let mut run = subject.start(|options| options.step_size(0.5).stop_time(100.0));
        run.input(0.0, Message::new(0, 3.0));
        let expected = [level(0.0, 3.0, 2.0), level(0.0, 3.0, 100.0)];
        assert_close(version, &[run.at(2.0)[0], run.at(100.0)[0]], &expected, 1e-9);
        assert_eq!(subject.log.lock().unwrap().len(), 1);
    }
}

#[test]
fn a_first_discard_late_in_the_run_is_retried_with_or_without_snapshots() {
    for (version, quirk) in [(1, Quirk::NoRollback), (2, Quirk::NoRollback), (2, Quirk::NoCache)] {
        let tank = slave("tank", version).quirk(Quirk::DiscardsLongSteps).quirk(quirk);
        let mut run = Subject::new(tank).start(|options| options.step_size(0.5));
        run.input(0.1, Message::new(0, 3.0));
        run.at(0.2);
        assert_close(version, &run.at(2.0)[..1], &[level(level(0.0, 1.0, 0.1), 3.0, 1.9)], 1e-9);
    }
}

/// Steps of 0.001 up to time 5, each with a new input, and then one that is too long.
fn discard_after_many_inputs(tank: Fixture) -> (Run, Result<(), fmu_wrap::Error>) {
    let subject = Subject::new(tank.quirk(Quirk::DiscardsLongSteps));
    let mut run = subject.start(|options| options.step_size(0.5));
    for count in 1..=5000 {
        run.input(f64::from(count) / 1000.0, Message::new(0, f64::from(count % 2)));
    }
    let outcome = run.run_to(6.0);
    (run, outcome)
}

#[test]
fn a_long_way_back_from_a_discard_needs_snapshots() {
    let (mut run, outcome) = discard_after_many_inputs(slave("tank", 2));
    outcome.unwrap();
    let inflows = (0..5000).map(|count| f64::from(count % 2 + i32::from(count == 0)));
    let at_five = inflows.fold(0.0, |from, inflow| level(from, inflow, 0.001));
    assert_close("saved", &run.at(6.0)[..1], &[level(at_five, 0.0, 1.0)], 1e-9);

    let (_, outcome) = discard_after_many_inputs(slave("tank", 2).quirk(Quirk::NoRollback));
    let error = outcome.unwrap_err().to_string();
    assert!(error.contains("tank.fmu") && error.contains("try a step size below"), "{error}");
}

#[test]
fn a_time_event_at_the_start_leads_on_to_the_later_ones() {
    let subject = Subject::new(slave("stateless", 3).quirk(Quirk::TimeEventAtStart));
    let mut run = subject.start(|options| options);
    run.run_to(0.3).unwrap();
    assert_eq!(run.events.iter().map(|event| event.time).collect::<Vec<_>>(), [0.25]);
    let subject = Subject::new(slave("stateless", 3).quirk(Quirk::TimeEventAtStart));
    subject.start(|options| options.log_fmi_calls(true));
    assert!(subject.log.lock().unwrap().contains(&"fmi3EnterEventMode -> OK".to_owned()));
}

#[test]
fn rounding_takes_no_fixed_step_beyond_the_stop_time() {
    for version in 1..=3 {
        let tank =
            slave("tank", version).quirk(Quirk::FixedStep).quirk(Quirk::RejectsTimeBeyondStop);
        let mut run = Subject::new(tank).start(|options| options.step_size(0.1).stop_time(0.3));
        assert_close(version, &run.at(0.3)[..1], &[level(0.0, 1.0, 0.3)], 1e-9);
    }
}

#[test]
fn observations_keep_to_multiples_of_a_fixed_internal_step() {
    let subject = Subject::new(slave("tank", 3).quirk(Quirk::MultiplesOfStep));
    let mut run = subject.start(|options| options.output_interval(0.7).stop_time(2.2));
    for (t, last_multiple) in [(0.7, 0.5), (1.4, 1.0), (2.2, 2.0)] {
        assert_close(t, &run.at(t)[..1], &[level(0.0, 1.0, last_multiple)], 1e-9);
    }
}

#[test]
fn models_without_an_end_fail() {
    for name in ["chatter", "blow_up", "endless_iteration"] {
        for version in 2..=3 {
            let mut run = Subject::new(slave(name, version)).start(|options| options);
            assert_eq!(run.run_to(2.0).unwrap_err().kind(), ErrorKind::Simulation, "{name}");
        }
    }
}

#[test]
fn a_ramp_is_followed_from_point_to_point() {
    let subject = Subject::without_table(slave("integrator", 2));
    let mut run = subject.start(|options| options.step_size(0.25));
    run.input(0.0, Message::ramp(0, 0.0, 2.0));
    // Observing splits a step, but not the stairs.
    run.at(0.6);
    assert_close("left sum", &run.at(1.0), &[0.25 * (0.5 + 1.0 + 1.5)], 1e-12);
}

#[test]
fn an_fmu_that_interpolates_follows_ramps_exactly() {
    let subject = Subject::new(slave("integrator", 2).quirk(Quirk::InputAndOutputDerivatives));
    let mut run =
        subject.start(|options| options.step_size(0.7).watch(Threshold::rising("x", 0.25)));
    assert_close("x", &[0.9, 1.5, 3.0].map(|t| run.at(t)[0]), &[0.81, 2.25, 2.0], 1e-10);
    assert_close("crossing", &[run.events[0].time], &[0.5], 1e-9);
}

#[test]
fn output_derivatives_are_sent_and_watched() {
    let subject = Subject::new(slave("tank", 2).quirk(Quirk::InputAndOutputDerivatives));
    let slowing = Threshold::falling("outflow", 0.25).of_derivative(1);
    let mut run =
        subject.start(|o| o.send("outflow", Sending::ON_CHANGE.with_slope()).watch(slowing));
    run.run_to(2.0).unwrap();
    let found = [run.sent_on("outflow")[2].1.slope, run.events[0].time];
    assert_close("slope and time", &found, &[0.5 * (-0.5f64).exp(), 2.0 * 2f64.ln()], 1e-8);
}

#[test]
fn the_event_mode_can_be_declined() {
    let mut run = Subject::new(slave("barrel", 3)).start(|options| options.event_mode(false));
    assert!(
        run.errors_against(&reference_rows("barrel")[..700]).iter().all(|(_, mean)| *mean < 1e-6)
    );
    assert!(run.events.is_empty());
}

#[test]
fn slopes_come_from_a_derivative_or_from_differences() {
    let subject = Subject::new(slave("tank", 2));
    let mut run = subject.start(|options| options.default_sending(Sending::ON_CHANGE.with_slope()));
    run.run_to(1.0).unwrap();
    let slopes = ["level", "outflow"].map(|port| run.sent_on(port)[2].1.slope);
    let rise = level(0.0, 1.0, 1.0) - level(0.0, 1.0, 0.5);
    assert_close("slopes", &slopes, &[(-0.5f64).exp(), 0.5 * rise / 0.5], 1e-10);
}

#[test]
fn two_instances_keep_apart_whether_or_not_the_fmu_declares_its_globals() {
    let are_apart = |quirk, shared| {
        let subject = Subject::new(slave("tank", 2).quirk(quirk));
        let start =
            |inflow| subject.start(|o| o.start_value("inflow", inflow).share_library(shared));
        let mut runs = [1.0, 4.0].map(|inflow| (inflow, start(inflow)));
        let is_right = |(inflow, run): &mut (f64, Run)| {
            run.run_to(3.0).is_ok() && (run.at(3.0)[0] - level(0.0, *inflow, 3.0)).abs() < 1e-10
        };
        runs.iter_mut().all(is_right)
    };
    assert!(are_apart(Quirk::OncePerProcess, true) && are_apart(Quirk::UndeclaredGlobals, false));
    assert!(!are_apart(Quirk::UndeclaredGlobals, true), "the library was not shared");
}

#[test]
fn a_parameter_survives_an_fmu_that_resets_when_its_experiment_is_set_up() {
    let subject = Subject::new(slave("tank", 2).quirk(Quirk::ResetsAtSetup));
    let mut run = subject.start(|options| options.start_value("k", 0.0));
    assert_close("level", &run.at(3.0)[..1], &[3.0], 1e-10);
}

#[test]
fn an_fmu_that_only_claims_to_interpolate_holds_its_inputs() {
    let claims = slave("integrator", 2).quirk(Quirk::InputAndOutputDerivatives);
    let subject = Subject::new(claims.quirk(Quirk::RefusesInputDerivatives));
    let mut run = subject.start(|options| options.step_size(0.25));
    assert_close("left sum", &run.at(1.0), &[0.25 * (0.5 + 1.0 + 1.5)], 1e-12);
    assert!(subject.log.lock().unwrap().concat().contains("inputs hold their values"));
}

//! Models that catch careless importers, and the habits of real exporters, under Model Exchange.

mod harness;

use std::f64::consts::{LN_2, SQRT_2};

use fmu_qss_fixtures::Quirk;
use fmu_wrap::qss::Method;
use fmu_wrap::{Atomic, Cause, ErrorKind, Message, Options, Sending, Threshold, Value, Wrapper};
use harness::{ADAPTIVE, Run, Subject, assert_close, fixture, reference_rows};

fn for_each_run(name: &str, mut check: impl FnMut((u8, Method), Run, f64)) {
    for version in (1..=3).filter(|&version| fixture(name).supports_fmi(version)) {
        let subject = Subject::new(fixture(name).fmi(version));
        for method in ADAPTIVE {
            let run = subject.start(|options| options.solver(method).tolerance(1e-7));
            check((version, method), run, subject.stop);
        }
    }
}

fn follows(name: &str, exact: impl Fn(f64) -> Vec<f64>) {
    for_each_run(name, |context, mut run, stop| {
        for t in [0.137, 0.411, 0.779, 1.0].map(|part| part * stop) {
            assert_close((name, context, t), &run.at(t), &exact(t), 1e-5);
        }
        run.model.finish(stop).unwrap();
    });
}

#[test]
fn an_indicator_that_is_only_a_sign() {
    follows("sign_indicator", |t| vec![(-(t % LN_2)).exp(), (t / LN_2).floor()]);
}

#[test]
fn an_indicator_that_lands_on_zero_and_stays() {
    follows("exact_zero", |t| vec![(0.75 * t).min(1.0), f64::from(t > 4.0 / 3.0)]);
}

#[test]
fn two_crossings_in_one_step() {
    for_each_run("narrow_window", |context, mut run, stop| {
        run.run_to(stop).unwrap();
        let times: Vec<f64> = run.events.iter().map(|event| event.time).collect();
        assert_close(context, &times, &[5.24, 5.26], 1e-4);
    });
}

#[test]
fn simultaneous_events() {
    follows("simultaneous", |t| {
        let after = f64::from(t > 1.0);
        vec![7.0 * after * (t - 1.0), after, after, after]
    });
}

#[test]
fn a_time_event_scheduled_by_a_state_event() {
    let period = LN_2 + 0.25;
    follows("delayed_reset", |t| vec![(-(t % period)).exp(), (t / period).floor()]);
}

#[test]
fn no_states() {
    follows("stateless", |t| vec![(4.0 * t).floor(), t.sin(), f64::from(t > SQRT_2)]);
}

#[test]
fn a_time_event_announced_for_the_start_time_leads_on_to_the_later_ones() {
    for version in [2, 3] {
        let subject =
            Subject::new(fixture("stateless").fmi(version).quirk(Quirk::TimeEventAtStart));
        let values = subject.start(|options| options).at(1.1);
        assert_close(version, &values, &[4.0, 1.1f64.sin(), 0.0], 1e-12);
        assert_eq!(subject.log.lock().unwrap().concat(), "");
        subject.start(|options| options.start_time(1.0));
        assert!(subject.log.lock().unwrap().concat().contains("at 0, before the start"));
    }
}

#[test]
fn a_model_that_discards_points_outside_its_domain() {
    follows("square_root", |t| vec![(1.0 - t / 2.0).powi(2)]);
}

#[test]
fn continuous_and_discrete_inputs_from_a_table() {
    follows("integrator", |t| vec![[t * t, 5.0 * t - t * t - 3.0, 5.0 - t][(t as usize).min(2)]]);
}

#[test]
fn resources_and_formatted_log_messages() {
    follows("resource", |t| vec![(-2.5 * t).exp()]);
    let subject = Subject::new(fixture("resource").fmi(2));
    subject.start(|options| options);
    assert!(subject.log.lock().unwrap().concat().contains("read 2.5 from rate.txt, 100% of it"));
}

#[test]
fn a_derivative_of_time_alone_from_a_late_start() {
    follows("cosine", |t| vec![t.sin()]);
    let (subject, start) = (Subject::new(fixture("cosine")), 1e7);
    for method in ADAPTIVE {
        let mut run = subject
            .start(|o| o.solver(method).tolerance(1e-6).start_time(start).stop_time(start + 10.0));
        assert_close(method, &run.at(start + 10.0), &[(start + 10.0).sin() - start.sin()], 1e-4);
    }
}

#[test]
fn step_events() {
    for_each_run("step_event", |context, mut run, stop| {
        run.run_to(stop).unwrap();
        assert!(
            run.events.len() == 3 && run.events.iter().all(|e| e.causes == [Cause::Step]),
            "{context:?}"
        );
    });
}

#[test]
fn the_model_ends_the_run() {
    for_each_run("terminates", |context, mut run, stop| {
        assert_close(context, &run.at(stop), &[0.5], 1e-8);
        assert!(run.model.has_ended() && run.events[0].causes.contains(&Cause::Termination));
        assert_close(context, &[run.events[0].time], &[LN_2], 1e-5);
        run.model.finish(stop).unwrap();
    });
}

#[test]
fn a_run_that_cannot_go_on_names_the_file_the_time_and_the_cause() {
    let cases = [
        ("chatter", 1.0, "chatter"),
        ("endless_iteration", 0.5, "event iteration"),
        ("blow_up", 1.0, " x "),
        ("not_a_number", 1.0, "derivative of x is NaN"),
    ];
    for (name, time, cause) in cases {
        let subject = Subject::new(fixture(name));
        for method in ADAPTIVE {
            let error =
                subject.start(|options| options.solver(method)).run_to(subject.stop).unwrap_err();
            let text = error.to_string();
            let (_, rest) = text.split_once(&format!("{name}.fmu: at time ")).expect(&text);
            assert_close(&text, &[rest.split(':').next().unwrap().parse().unwrap()], &[time], 1e-3);
            assert!(
                error.kind() == ErrorKind::Simulation && text.contains(cause),
                "{method}: {text}"
            );
        }
    }
}

#[test]
fn a_structural_parameter_sizes_the_arrays() {
    let subject = Subject::new(fixture("arrays"));
    let mut run = subject
        .start(|options| options.start_value("n", "2").start_value("k", "3 0.5").tolerance(1e-8));
    let Value::Array(x) = &run.values_at(1.0)[0] else { panic!("x is an array") };
    let x: Vec<f64> = x.iter().filter_map(Value::as_f64).collect();
    assert_close("x", &x, &[(-3.0f64).exp(), (-0.5f64).exp()], 1e-6);
}

#[test]
fn every_type_passes_through_at_the_instant_of_its_input() {
    for version in 1..=3 {
        let mut run = Subject::new(fixture("feedthrough").fmi(version)).start(|options| options);
        let inputs = run.model.inputs().to_vec();
        let mut tried = 0;
        for (port, input) in inputs.iter().enumerate() {
            let Some(stem) = input.name().strip_suffix("_in") else { continue };
            let value = match stem {
                "string" => Value::from("a, \"b\""),
                "binary" => Value::from(vec![0u8, 255]),
                "boolean" => Value::Bool(false),
                "continuous" | "float32" | "float64" => Value::Float(2.5),
                _ if stem.starts_with("uint") => Value::UInt(2),
                _ => Value::Int(2),
            };
            let t = 0.05 * (port + 1) as f64;
            run.input(t, Message::new(port, value.clone()));
            let column =
                run.model.recorded().iter().position(|port| port.name() == format!("{stem}_out"));
            assert_eq!(run.values_at(t)[column.unwrap()], value, "FMI {version}: {stem}");
            tried += 1;
        }
        assert_eq!(tried, if version == 3 { 15 } else { 6 });
    }
}

#[test]
fn wrong_names_and_values_are_refused_before_the_run() {
    let subject = Subject::new(fixture("feedthrough"));
    let cases = [
        (Options::new().start_value("gian", 1.0), "did you mean `gain`?"),
        (Options::new().start_value("scaled", 1.0), "takes no start value"),
        (Options::new().start_value("int8_in", "300"), "out of the range"),
        (Options::new().tolerance(-1.0), "must be positive"),
        (Options::new().start_time(2.0).stop_time(1.0), "cannot run from"),
        (Options::new().state_quantum("gain", 1e-3), "not a continuous state"),
        (Options::new().record("nothing"), "no variable `nothing`"),
    ];
    for (options, cause) in cases {
        let error =
            Wrapper::new(&subject.fmu, &options).and_then(|mut model| model.start()).unwrap_err();
        let text = error.to_string();
        assert!(
            error.kind() == ErrorKind::Input
                && text.contains("feedthrough.fmu")
                && text.contains(cause),
            "{text}"
        );
    }
}

#[test]
fn no_exporters_habit_changes_the_result() {
    use Quirk::*;
    let quirks = [
        NoDependencies,
        SchemaBreaks,
        MissingFunctions,
        RefusesStateWrites,
        StaleAfterStateWrites,
        StaleDerivativeReads,
        StaleAfterVectorReads,
        NoCache,
        SignIndicators,
        RestingIndicators,
        RejectsTimeBeyondStop,
        OncePerProcess,
        ThreadBound,
        Backslashes,
        NullLogCategory,
        ModelExchangeOnly,
        IndicatorsFromLastRead,
        ChecksResourcePath,
        FailsFirstInitialization,
    ];
    let rows = reference_rows("bouncing_ball");
    for (quirk, version) in quirks.into_iter().flat_map(|quirk| [(quirk, 2), (quirk, 3)]) {
        let subject = Subject::new(fixture("bouncing_ball").fmi(version).quirk(quirk));
        for method in [Method::Auto, Method::Liqss3, Method::Bdf] {
            let mut run = subject
                .start(|options| options.solver(method).tolerance(2e-8).record("x").record("y"));
            let rows: Vec<_> = rows.iter().step_by(10).map(|row| row[..3].to_vec()).collect();
            let errors = run.errors_against(&rows);
            assert!(
                errors[1].0 < 1e-3 && run.events.len() == 31,
                "{quirk:?}, {method}: {errors:?}"
            );
        }
    }
}

#[test]
fn an_algebraic_variable_is_current_after_an_evaluation_that_left_it_out() {
    let subject = Subject::new(fixture("stateless").fmi(2).quirk(Quirk::StaleAfterVectorReads));
    for method in ADAPTIVE {
        let mut run = subject.start(|options| {
            let options =
                options.solver(method).watch(Threshold::rising("wave", 0.5).named("half"));
            options.send("wave", Sending::quantum(1e-3).with_slope())
        });
        run.run_to(subject.stop).unwrap();
        assert_close(method, &[run.sent_on("half")[0].0], &[0.5f64.asin()], 1e-9);
        for (t, message) in run.sent_on("wave") {
            let sent = [message.value.as_f64().unwrap(), message.slope];
            assert_close((method, t), &sent, &[t.sin(), t.cos()], 1e-6);
        }
    }
}

#[test]
fn a_library_that_cannot_be_loaded_says_what_it_lacks() {
    let subject = Subject::new(fixture("zeno").quirk(Quirk::Unloadable));
    let text = Wrapper::new(&subject.fmu, &subject.options).err().unwrap().to_string();
    assert!(
        text.contains("zeno.fmu")
            && (text.contains("libabsent") || !cfg!(all(unix, target_env = "gnu"))),
        "{text}"
    );
}

#[test]
fn single_derivatives_notice_an_fmu_that_cannot_give_them() {
    let rows = &reference_rows("heat_bar")[..100];
    let single = |options: Options| options.solver(Method::Liqss2).single_derivatives(true);
    for quirk in [Quirk::StaleAfterStateWrites, Quirk::StaleDerivativeReads, Quirk::NoDependencies]
    {
        let subject = Subject::new(fixture("heat_bar").quirk(quirk));
        let errors = subject.start(single).errors_against(rows);
        assert!(errors.iter().all(|(worst, _)| *worst < 1e-2), "{quirk:?}: {errors:?}");
        assert!(
            subject.log.lock().unwrap().concat().contains("single derivatives are not used"),
            "{quirk:?}"
        );
    }
    let subject = Subject::new(fixture("heat_bar").fmi(2).quirk(Quirk::RefusesStateWrites));
    let mut model = Wrapper::new(&subject.fmu, &single(subject.options.clone())).unwrap();
    let error =
        model.start().and_then(|()| (0..1000).try_for_each(|_| model.internal())).unwrap_err();
    assert!(error.to_string().contains("run without single derivatives"), "{error}");
}

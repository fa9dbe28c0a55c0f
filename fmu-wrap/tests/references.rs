//! The case studies match their reference results under Model Exchange.

mod harness;

use fmu_wrap::Cause;
use fmu_wrap::qss::Method;
use harness::{
    ADAPTIVE, Run, Subject, assert_close, fixture, reference_event_times, reference_rows,
};

fn crossing_times(run: &Run) -> Vec<f64> {
    let is_crossing =
        |cause: &Cause| matches!(cause, Cause::IndicatorRises(_) | Cause::IndicatorFalls(_));
    run.events
        .iter()
        .filter(|event| event.causes.iter().any(is_crossing))
        .map(|event| event.time)
        .collect()
}

/// Every adaptive method in FMI 3, and `auto` in the older versions.
fn runs(
    name: &'static str,
    tolerance: f64,
) -> impl Iterator<Item = ((&'static str, u8, Method), Run)> {
    [(1, &ADAPTIVE[..1]), (2, &ADAPTIVE[..1]), (3, &ADAPTIVE[..])].into_iter().flat_map(
        move |(version, methods)| {
            let subject = Subject::new(fixture(name).fmi(version));
            methods.iter().map(move |&method| {
                (
                    (name, version, method),
                    subject.start(|options| options.solver(method).tolerance(tolerance)),
                )
            })
        },
    )
}

fn worst(run: &mut Run, rows: &[Vec<f64>]) -> Vec<f64> {
    run.errors_against(rows).iter().map(|(worst, _)| *worst).collect()
}

#[test]
fn bouncing_ball() {
    let rows = reference_rows("bouncing_ball");
    for (context, mut run) in runs("bouncing_ball", 2e-8) {
        let worst = worst(&mut run, &rows);
        assert_close(context, &[worst[0], worst[1], worst[4], worst[5]], &[0.0; 4], 1e-3);
        assert_close(context, &crossing_times(&run), &reference_event_times("bouncing_ball"), 2e-4);
    }
}

#[test]
fn inverter_heat_bar_and_robertson() {
    for (name, bound) in [("inverter", 1e-5), ("heat_bar", 1e-2), ("robertson", 1e-4)] {
        let rows = reference_rows(name);
        for (context, mut run) in runs(name, if name == "heat_bar" { 1e-5 } else { 1e-6 }) {
            let is_explicit = matches!(context.2, Method::Qss2 | Method::Qss3 | Method::Rk45);
            if !(name == "robertson" && is_explicit) {
                assert_close(
                    context,
                    &worst(&mut run, &rows),
                    &vec![0.0; rows[0].len() - 1],
                    bound,
                );
            }
        }
    }
}

#[test]
fn barrel_with_and_without_its_valve() {
    for name in ["barrel", "barrel_valve"] {
        let (rows, times) = (reference_rows(name), reference_event_times(name));
        for (context, mut run) in runs(name, 1e-7) {
            for row in &rows {
                let ours = run.at(row[0]);
                // The seventh barrel may be left a rounding error short of full.
                let tie = if row[0] > times[7] { 1.0 } else { 0.0 };
                let level =
                    |column: usize| ours[column] - tie * (ours[column] - row[column + 1]).round();
                assert_close(
                    (context, row[0]),
                    &[ours[0], level(1), ours[2], level(3)],
                    &row[1..],
                    1e-5,
                );
            }
            let crossings = crossing_times(&run);
            assert_close(context, &crossings[..7], &times[..7], 1e-4);
            assert!(crossings.len() <= 8, "{context:?}: {crossings:?}");
        }
    }
}

#[test]
fn zeno_stops_once_whatever_its_rate() {
    for name in ["zeno", "zeno2"] {
        for (context, mut run) in runs(name, 1e-4) {
            assert_close(context, &worst(&mut run, &reference_rows(name)), &[0.0], 1e-9);
            assert_close(context, &crossing_times(&run), &reference_event_times(name), 1e-9);
        }
    }
}

#[test]
fn lotka_volterra() {
    for (context, mut run) in runs("lotka_volterra", 1e-7) {
        assert_close(context, &worst(&mut run, &reference_rows("lotka_volterra")), &[0.0; 2], 1e-3);
        let rises =
            run.events.iter().filter(|event| event.causes.contains(&Cause::IndicatorRises(0)));
        let rises: Vec<f64> = rises.map(|event| event.time).collect();
        assert_close(context, &rises, &reference_event_times("lotka_volterra")[..3], 1e-4);
    }
}

#[test]
fn the_pendulum_changes_its_states_through_full_turns() {
    for (context, mut run) in runs("pendulum", 1e-7) {
        assert_close(context, &worst(&mut run, &reference_rows("pendulum")), &[0.0; 2], 1e-3);
        assert!(run.events.iter().filter(|event| event.causes == [Cause::Step]).count() >= 12);
    }
}

#[test]
fn first_order_and_fixed_step_methods_follow_the_inverter() {
    let subject = Subject::new(fixture("inverter"));
    for method in [Method::Qss1, Method::Liqss1, Method::Euler, Method::Rk4] {
        let mut run = subject.start(|options| options.solver(method).quantum(2e-3).step_size(1e-4));
        assert_close(method, &worst(&mut run, &reference_rows("inverter")), &[0.0], 2e-3);
    }
}

#[test]
fn auto_with_no_settings_gets_the_benchmark_models_right() {
    for name in ["adr", "inverter_chain", "air_conditioners", "buck"] {
        let errors = Subject::new(fixture(name))
            .start(|options| options)
            .errors_against(&reference_rows(name));
        assert!(errors.iter().all(|(_, mean)| *mean < 1e-3), "{name}: {errors:?}");
    }
}

#[test]
fn auto_takes_a_stiff_method_for_robertson_and_keeps_the_inverter_cheap() {
    let run = |name| {
        let subject = Subject::new(fixture(name));
        let mut run = subject.start(|options| options);
        run.run_to(subject.stop).unwrap();
        run.solver_stats()
    };
    let stiff = run("robertson");
    assert!(stiff.evaluations < 5000, "{stiff:?}");
    assert!(matches!(stiff.handovers.last().unwrap().method, Method::Bdf | Method::Exp));
    assert!(run("inverter").evaluations < 8 * 3200);
    assert_eq!(stiff, run("robertson"));
}

#[test]
fn single_derivatives_are_as_accurate_as_the_vector_calls() {
    for (name, method) in
        [("adr_on_demand", Method::Liqss2), ("inverter_chain_on_demand", Method::Liqss3)]
    {
        let subject = Subject::new(fixture(name));
        let mut run = subject
            .start(|options| options.solver(method).tolerance(1e-4).single_derivatives(true));
        let errors = run.errors_against(&reference_rows(name));
        assert!(errors.iter().all(|(_, mean)| *mean < 1e-3), "{name}: {errors:?}");
        let stats = run.solver_stats();
        assert!(20 * stats.evaluations < stats.steps, "{stats:?}");
        assert!(subject.log.lock().unwrap().is_empty());
    }
}

#[test]
fn the_shared_grid_saves_most_evaluations_on_a_long_bar() {
    let subject = Subject::new(fixture("heat_bar").size(1000));
    let evaluations = |shared| {
        let mut run = subject
            .start(|options| options.solver(Method::Liqss2).tolerance(1e-3).shared_grid(shared));
        run.run_to(subject.stop).unwrap();
        run.solver_stats().evaluations
    };
    assert!(8 * evaluations(true) < evaluations(false));
}

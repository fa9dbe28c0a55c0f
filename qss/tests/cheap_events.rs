//! Events cost few points at which the model must compute, and none is lost for that.

mod common;

use std::f64::consts::PI;

use common::{Toy, assert_close, every_method, run_to};
use qss::{Method, Next, Settings, Solver};

fn sign(value: f64) -> f64 {
    if value > 0.0 { 1.0 } else { -1.0 }
}

/// A chirp: its phase is x = t², so no two of its periods are alike.
fn chirp(level: f64) -> Toy {
    Toy::new(&[0.0], |t, _, _, dx| dx[0] = 2.0 * t)
        .indicators(1, move |_, x, _, z| z[0] = sign((x[0] + 0.5).cos() - level))
}

/// Runs a chirp to 10, checks its crossings, and returns the points that each has taken.
fn points_per_crossing(level: f64, model: Toy) -> f64 {
    let run = |model| {
        let mut solver =
            Solver::new(model, &Settings::new(0.0, 10.0).method(Method::Rk45)).unwrap();
        (run_to(&mut solver, 10.0).unwrap(), solver.stats().indicator_evaluations as f64)
    };
    let (events, points) = run(model);
    let phases = (0..17)
        .flat_map(|turn| [-1.0, 1.0].map(|side| 2.0 * PI * f64::from(turn) + side * level.acos()));
    let times: Vec<f64> = phases.map(|phase| (phase - 0.5).sqrt()).filter(|&t| t < 10.0).collect();
    assert_eq!(events.len(), times.len());
    events.iter().zip(times).for_each(|(event, t)| assert_close(Method::Rk45, event.time, t, 1e-8));
    (points - run(chirp(2.0)).1) / events.len() as f64
}

#[test]
fn a_witness_that_is_zero_equal_to_another_or_at_a_level_replaces_the_bisection() {
    let wave = |x: &[f64]| (x[0] + 0.5).cos();
    let alone = points_per_crossing(0.3, chirp(0.3));
    let zero =
        chirp(0.3).witnessed_by(3, move |t, x, _, y| y.copy_from_slice(&[t, wave(x) - 0.3, 7.0]));
    let pair = chirp(0.3)
        .witnessed_by(3, move |t, x, _, y| y.copy_from_slice(&[wave(x) + t, -1.0, 0.3 + t]));
    let level =
        chirp(0.3).witnessed_by(2, move |t, x, _, y| y.copy_from_slice(&[t.exp(), 5.0 + wave(x)]));
    assert!(alone > 20.0, "{alone}");
    for (kind, model) in [("zero", zero), ("pair", pair), ("level", level)] {
        let points = points_per_crossing(0.3, model);
        assert!(points < 0.5 * alone, "{kind}: {points} against {alone}");
    }
}

#[test]
fn witnesses_that_mislead_or_are_refused_move_no_event() {
    // The first is zero close to each crossing, the second turns there, and the third is noise.
    let misleading = chirp(0.3).witnessed_by(3, |t, x, _, y| {
        let gap = (x[0] + 0.5).cos() - 0.3;
        y.copy_from_slice(&[gap + 1e-4 * (40.0 * t).sin(), gap * gap, 1e-12 * (1e9 * t).sin()]);
    });
    let refused = chirp(0.3).witnessed_by(1, |_, _, _, y| y[0] = f64::NAN);
    for model in [misleading, refused] {
        let points = points_per_crossing(0.3, model);
        assert!(points < 40.0, "{points}");
    }
}

#[test]
fn a_sign_that_flips_periodically_is_found_where_its_period_says_and_none_is_lost() {
    // From a tenth of the scan interval to ten times that, with rows that would lock on to it.
    for period in [0.002, 0.02, 0.2] {
        let model = Toy::new(&[0.0], |_, _, _, dx| dx[0] = 1.0)
            .indicators(1, move |t, _, _, z| z[0] = sign((2.0 * PI * t / period).cos()));
        let mut solver = Solver::new(model.with_rows(0.02), &Settings::new(0.0, 10.0)).unwrap();
        let events = run_to(&mut solver, 10.0).unwrap();
        assert_eq!(events.len() as f64, (20.0 / period).round(), "{period}");
        for (count, event) in events.iter().enumerate() {
            assert_close(Method::Auto, event.time, (0.25 + 0.5 * count as f64) * period, 1e-8);
        }
        let stats = solver.stats();
        assert!(stats.indicator_evaluations < 700 + 10 * stats.events, "{period}: {stats:?}");
    }
}

fn quiet(indicator: fn(f64) -> f64) -> Toy {
    Toy::new(&[1.0], |t, x, _, dx| dx[0] = t.cos() - x[0])
        .indicators(1, move |_, x, _, z| z[0] = indicator(x[0] + 5.0))
}

#[test]
fn rows_and_the_ends_of_steps_serve_as_samples() {
    for method in [Method::Rk45, Method::Bdf, Method::Exp] {
        let model = quiet(sign).with_rows(0.02);
        let mut solver = Solver::new(model, &Settings::new(0.0, 10.0).method(method)).unwrap();
        run_to(&mut solver, 10.0).unwrap();
        let (model, evaluations) = (solver.system(), solver.stats().evaluations as usize);
        assert_eq!(model.rows_met.len(), 500, "{method}");
        assert!(
            model.points < 500 + evaluations + 50,
            "{method}: {} for {evaluations}",
            model.points
        );
    }
}

#[test]
fn a_smooth_indicator_is_sampled_by_its_own_shape_unless_an_interval_is_set() {
    let samples = |settings: Settings| {
        let mut solver = Solver::new(quiet(|z| z), &settings.method(Method::Rk45)).unwrap();
        run_to(&mut solver, 10.0).unwrap();
        solver.stats().indicator_evaluations
    };
    assert!(samples(Settings::new(0.0, 10.0)) < 150);
    assert!(samples(Settings::new(0.0, 10.0).scan_interval(0.02)) >= 500);
}

/// x' = 1, until the model ends the run at the first completed step beyond x = 0.5.
struct Stopper;

impl qss::System for Stopper {
    fn initial_state(&self) -> Vec<f64> {
        vec![0.0]
    }

    fn derivatives(&mut self, _: f64, _: &[f64], dx: &mut [f64]) -> Result<(), qss::ModelError> {
        dx[0] = 1.0;
        Ok(())
    }

    fn needs_completed_steps(&self) -> bool {
        true
    }

    fn step_completed(&mut self, _: f64, x: &[f64]) -> Result<Next, qss::ModelError> {
        Ok(if x[0] > 0.5 { Next::Terminate } else { Next::Continue })
    }
}

#[test]
fn a_run_that_a_completed_step_ends_has_the_state_of_its_end() {
    for (method, settings) in every_method(0.0, 1.0) {
        let mut solver = Solver::new(Stopper, &settings).unwrap();
        run_to(&mut solver, 1.0).unwrap();
        let end = solver.time();
        assert!((0.499..0.6).contains(&end), "{method}: {end}");
        assert_close(method, solver.state()[0], end, 1e-9);
    }
}

#[test]
fn a_sign_that_flips_within_a_quantum_of_a_time_event_is_listed() {
    for method in [Method::Liqss2, Method::Qss2, Method::Bdf, Method::Exp] {
        let run = |level: f64| {
            let model = Toy::new(&[1.0], |t, x, _, dx| dx[0] = x[0] * x[0] * t.cos())
                .indicators(1, move |_, x, _, z| z[0] = sign(x[0] - level));
            let mut solver =
                Solver::new(model.timer(0.5), &Settings::new(0.0, 1.0).method(method)).unwrap();
            let events = run_to(&mut solver, 0.5).unwrap();
            (solver.state()[0], events.iter().map(|event| event.crossings.len()).sum::<usize>())
        };
        // The level only places the crossing just before the end of the method's own solution.
        assert_eq!(run(run(9.0).0 - 1e-11).1, 1, "{method}");
    }
}

#[test]
fn a_reset_to_a_point_that_the_model_refuses_is_never_undone() {
    // At one of these times each method is active or on trial.
    for time in (1..200).map(|k| 1e-6 * 1.08f64.powi(k)) {
        let model = Toy::new(&[1.0], |t, x, _, dx| dx[0] = 1e4 * (2.0 + t.sin() - x[0].sqrt()));
        let model = model.timer(time).on_event(|_, x, _| {
            x[0] = -1.0;
            Next::Continue
        });
        let mut solver = Solver::new(model, &Settings::new(0.0, 10.0)).unwrap();
        assert!(run_to(&mut solver, 10.0).is_err(), "{time}");
    }
}

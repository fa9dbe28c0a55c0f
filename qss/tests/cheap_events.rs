//! Events cost few points at which the model must compute, and none is lost for that.

mod common;

use std::f64::consts::PI;

use common::{Toy, assert_close, run_to};
use qss::{Method, Settings, Solver};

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
    for method in [Method::Rk45, Method::Bdf, Method::Exp, Method::Liqss2] {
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

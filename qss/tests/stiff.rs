//! BDF and `auto` on stiff models with closed forms.

mod common;

use std::f64::consts::PI;

use common::{TIMER, Toy, assert_close, run_to, worst_errors};
use qss::{Method, Next, Settings, Solver};

const SIDE: usize = 12;

fn neighbours(cell: usize) -> impl Iterator<Item = usize> {
    let (row, column) = (cell / SIDE, cell % SIDE);
    let around = [
        (row.wrapping_sub(1), column),
        (row + 1, column),
        (row, column.wrapping_sub(1)),
        (row, column + 1),
    ];
    around
        .into_iter()
        .filter(|&(row, column)| row < SIDE && column < SIDE)
        .map(|(row, column)| row * SIDE + column)
}

/// Heat on a square with a cold rim, from its slowest and its fastest mode.
fn plate_at(t: f64) -> Vec<f64> {
    let mode = |k: usize, cell: usize| {
        let angle = k as f64 * PI / (SIDE + 1) as f64;
        let shape =
            ((cell / SIDE + 1) as f64 * angle).sin() * ((cell % SIDE + 1) as f64 * angle).sin();
        shape * (-8.0 * (0.5 * angle).sin().powi(2) * t).exp()
    };
    (0..SIDE * SIDE).map(|cell| mode(1, cell) + mode(SIDE, cell)).collect()
}

fn plate() -> Toy {
    Toy::new(&plate_at(0.0), |_, x, _, dx| {
        for (cell, dx) in dx.iter_mut().enumerate() {
            *dx = neighbours(cell).map(|other| x[other]).sum::<f64>() - 4.0 * x[cell];
        }
    })
}

#[test]
fn bdf_is_right_with_a_true_structure_with_none_and_with_a_false_one() {
    let run = |model: Toy| {
        let mut solver =
            Solver::new(model, &Settings::new(0.0, 1000.0).method(Method::Bdf).quantum(1e-6))
                .unwrap();
        let errors = worst_errors(&mut solver, 1000.0, plate_at);
        assert!(errors.iter().all(|&error| error < 1e-5), "{errors:?}");
        assert!(solver.stats().steps < 600, "{:?}", solver.stats());
        solver.stats().clone()
    };
    let cells = 0..SIDE * SIDE;
    let sparse = run(plate().reading(cells.clone().map(|cell| neighbours(cell).chain([cell]))));
    // Five-point stencils need at least five colours, and a greedy choice finds seven.
    assert!(sparse.evaluations < 2 * sparse.steps + 7 * sparse.jacobians, "{sparse:?}");
    // The first Jacobian shows the sparsity, and each later one takes a check besides its colours.
    for probed in [run(plate()), run(plate().reading(cells.map(|_| [])))] {
        let most = 2 * probed.steps + 8 * probed.jacobians + 2 * (SIDE * SIDE) as u64;
        assert!(probed.evaluations < most, "{probed:?}");
    }
}

/// Forty lags, each with a rate that grows, follow sin t. From time 1 they do so in pairs, in which
/// the second follows the first.
#[test]
fn a_probed_sparsity_grows_when_the_mode_changes_it() {
    for method in [Method::Bdf, Method::Exp] {
        let model = Toy::new(&[0.0; 40], |t, x, chained, dx| {
            for lag in 0..40 {
                let lead = if lag % 2 == 1 && chained[0] > 0.0 { x[lag - 1] } else { t.sin() };
                dx[lag] = t.cos() + 1e3 * (1.0 + lag as f64) * (3.0 * t).exp() * (lead - x[lag]);
            }
        });
        let settings = Settings::new(0.0, 3.0).method(method).quantum(1e-6);
        let mut solver = Solver::new(model.switched_on_at(1.0), &settings).unwrap();
        let errors = worst_errors(&mut solver, 3.0, |t| vec![t.sin(); 40]);
        assert!(errors.iter().all(|&error| error < 2e-5), "{method}: {errors:?}");
        // Dense Jacobians would take 40 evaluations each, and a step takes at least one.
        let stats = solver.stats();
        assert!(stats.jacobians > 10 && stats.steps < 1000, "{stats:?}");
        assert!(stats.evaluations < 40 * stats.jacobians + stats.steps, "{stats:?}");
    }
}

/// Six lags that follow sin t, with events every 0.1 s. `rate` gives their speed after each.
fn lags(rate: fn(f64) -> f64) -> Toy {
    Toy::new(&[0.0; 6], move |t, x, since, dx| {
        (0..6).for_each(|lag| {
            dx[lag] = t.cos() * f64::from(since[0] < 5.0) + rate(since[0]) * (t.sin() - x[lag])
        });
    })
    .timer(0.1)
    .on_event(|event, _, discrete| {
        (discrete[0], discrete[TIMER]) = (event.time, (10.0 * event.time + 1.0).round() / 10.0);
        Next::Continue
    })
}

#[test]
fn bdf_keeps_its_jacobian_and_history_across_events_that_change_nothing() {
    let mut solver =
        Solver::new(lags(|_| 1e6), &Settings::new(0.0, 4.0).method(Method::Bdf).quantum(1e-4))
            .unwrap();
    assert!(worst_errors(&mut solver, 4.0, |t| vec![t.sin(); 6])[0] < 2e-4);
    let stats = solver.stats();
    assert!(stats.events == 40 && stats.jacobians == 1 && stats.steps <= 80, "{stats:?}");
}

#[test]
fn bdf_drops_a_jacobian_that_an_event_has_made_far_too_stiff() {
    let model = lags(|since| if since < 5.0 { 1e9 } else { 0.0 });
    let mut solver =
        Solver::new(model, &Settings::new(0.0, 8.0).method(Method::Bdf).quantum(1e-6)).unwrap();
    assert!(worst_errors(&mut solver, 8.0, |t| vec![t.min(5.0).sin(); 6])[0] < 1e-5);
}

#[test]
fn auto_takes_a_jacobian_for_stiffness_between_states_and_qss_when_events_are_dense() {
    // A fast spiral about (1, 0), which no diagonal entry describes; then a switched integrator.
    let model = Toy::new(&[0.0, 0.0], |_, x, discrete, dx| match discrete[0] {
        0.0 => dx.copy_from_slice(&[1e4 * (1.0 - x[0] - x[1]), 1e4 * (x[0] - 1.0 - x[1])]),
        sign => dx.copy_from_slice(&[sign, 0.0]),
    });
    let model = model.timer(10.0).on_event(|event, _, discrete| {
        discrete[0] = if discrete[0] == 1.0 { -1.0 } else { 1.0 };
        discrete[TIMER] = event.time + 1.0 / 512.0;
        Next::Continue
    });
    let mut solver = Solver::new(model, &Settings::new(0.0, 20.0)).unwrap();
    let last_method = |solver: &Solver<Toy>| solver.stats().handovers.last().unwrap().method;
    run_to(&mut solver, 9.0).unwrap();
    assert!(
        matches!(last_method(&solver), Method::Bdf | Method::Exp)
            && solver.stats().evaluations < 3000,
        "{:?}",
        solver.stats()
    );
    run_to(&mut solver, 20.0).unwrap();
    assert_close(Method::Auto, solver.state()[0], 1.0, 1e-5);
    assert_eq!(last_method(&solver), Method::Liqss2, "{:?}", solver.stats());
}

#[test]
fn states_that_rest_on_the_edge_of_their_domain_have_a_jacobian() {
    for method in [Method::Auto, Method::Bdf, Method::Exp] {
        // One may not rise, and one may not fall.
        let model = Toy::new(&[1.0, 0.0, 0.0], |t, x, _, dx| {
            let lag = t.cos() + 1e4 * (t.sin() - x[2]);
            dx.copy_from_slice(&[(1.0 - x[0]).powf(1.5), x[1].powf(1.5), lag]);
        });
        let model = model.reading([vec![0], vec![1], vec![0, 1, 2]]);
        let mut solver = Solver::new(model, &Settings::new(0.0, 10.0).method(method)).unwrap();
        let errors = worst_errors(&mut solver, 10.0, |t| vec![1.0, 0.0, t.sin()]);
        assert!(errors.iter().all(|&error| error < 1e-4), "{method}: {errors:?}");
    }
}

#[test]
fn a_lightly_damped_mode_does_not_hold_the_step_down_for_good() {
    for (method, most_steps) in [(Method::Bdf, 2000), (Method::Auto, 50_000)] {
        let model =
            Toy::new(&[1.0, 0.0], |_, x, _, dx| dx.copy_from_slice(&[x[1], -x[0] - 0.2 * x[1]]));
        let mut solver = Solver::new(model, &Settings::new(0.0, 1e6).method(method)).unwrap();
        run_to(&mut solver, 1e6).unwrap();
        assert!(
            solver.state()[0].abs() < 1e-7 && solver.stats().steps < most_steps,
            "{:?}",
            solver.stats()
        );
    }
}

#[test]
fn bdf_ends_no_step_outside_the_domain_that_a_state_decays_towards() {
    let model = Toy::new(&[1.0], |_, x, _, dx| dx[0] = -x[0].sqrt().powi(2));
    let mut solver = Solver::new(model, &Settings::new(0.0, 100.0).method(Method::Bdf)).unwrap();
    assert!(worst_errors(&mut solver, 100.0, |t| vec![(-t).exp()])[0] < 1e-4);
}

#[test]
fn liqss2_settles_on_an_equilibrium_from_any_distance() {
    for quanta in 1..40 {
        let model = Toy::new(&[2.0 + 1e-4 * f64::from(quanta)], |_, x, _, dx| dx[0] = 2.0 - x[0]);
        let settings = Settings::new(0.0, 1e6).method(Method::Liqss2).quantum(1e-3);
        let mut solver = Solver::new(model, &settings).unwrap();
        run_to(&mut solver, 1e6).unwrap();
        assert_close(Method::Liqss2, solver.state()[0], 2.0, 1e-3);
        assert!(solver.stats().steps < 200, "{quanta}: {:?}", solver.stats());
    }
}

/// Two currents near ±60 whose sum leaks away at once, until it is set free at time 1. Their
/// difference stays stiff, and four more states make the Jacobian dear enough to be tested.
#[test]
fn stiffness_that_vanishes_from_a_sum_of_states_is_noticed() {
    for method in [Method::Bdf, Method::Auto, Method::Exp] {
        let model = Toy::new(&[60.0, -60.0, 0.0, 0.0, 0.0, 0.0], |t, x, free, dx| {
            let sum = if free[0] > 0.0 { t - 1.0 } else { -1e9 * (x[0] + x[1]) };
            let difference = -1e10 * (x[0] - x[1] - 120.0);
            (dx[0], dx[1]) = (0.5 * (sum + difference), 0.5 * (sum - difference));
            (2..6).for_each(|state| dx[state] = -x[state]);
        });
        let settings = Settings::new(0.0, 2.0).method(method);
        let mut solver = Solver::new(model.switched_on_at(1.0), &settings).unwrap();
        run_to(&mut solver, 2.0).unwrap();
        assert_close(method, solver.state()[0] + solver.state()[1], 0.5, 5e-3);
    }
}

/// A fast lag follows a ramp that turns at time 1, where an event resets a second state.
#[test]
fn a_transient_below_the_quantum_is_not_overshot() {
    let model = Toy::new(&[-2e-5, 0.0], |t, x, turned, dx| {
        dx[0] = (500.0 * if turned[0] > 0.0 { 2.0 - t } else { t } - x[0]) / 4e-8;
        dx[1] = 0.0;
    });
    let model = model.timer(1.0).on_event(|_, x, turned| {
        (x[1], turned[0]) = (1.0, 1.0);
        Next::Continue
    });
    let mut solver = Solver::new(model, &Settings::new(0.0, 2.0).method(Method::Bdf)).unwrap();
    for row in 0..1000 {
        let t = 1.0 + 1e-8 * f64::from(row);
        run_to(&mut solver, t).unwrap();
        // The lag is never further from its input than the 2e-5 by which it trails a ramp.
        assert_close(Method::Bdf, solver.state()[0], 500.0 * (2.0 - t), 1e-4);
    }
}

#[test]
fn a_transient_below_the_resolution_of_time_is_counted_as_one_jump() {
    let model = Toy::new(&[0.0], |_, x, on, dx| dx[0] = 1e18 * (on[0] - x[0])).switched_on_at(1.0);
    let mut solver = Solver::new(model, &Settings::new(0.0, 2.0).method(Method::Bdf)).unwrap();
    run_to(&mut solver, 2.0).unwrap();
    assert_close(Method::Bdf, solver.state()[0], 1.0, 1e-5);
    assert_eq!(solver.stats().jumps, 1);
}

/// Groups of four states that spin about sin(t + k) at `rate * sqrt(3)` rad/s, and start there.
/// The iteration matrix is a multiple of a rotation, but its diagonal is far too small to pivot on.
fn spinning(states: usize, rate: f64) -> Toy {
    const SKEW: [[f64; 4]; 4] =
        [[0., 1., 1., 1.], [-1., 0., 1., -1.], [-1., -1., 0., 1.], [-1., 1., -1., 0.]];
    let group = |row: usize| row / 4 * 4..row / 4 * 4 + 4;
    let model = Toy::new(&centres(states, 0.0), move |t, x, _, dx| {
        let centres = centres(states, t);
        for (row, dx) in dx.iter_mut().enumerate() {
            let turn: f64 = group(row).map(|k| SKEW[row % 4][k % 4] * (x[k] - centres[k])).sum();
            *dx = (t + row as f64).cos() + rate * turn;
        }
    });
    model.reading((0..states).map(group))
}

fn centres(states: usize, t: f64) -> Vec<f64> {
    (0..states).map(|k| (t + k as f64).sin()).collect()
}

#[test]
fn bdf_takes_long_steps_where_its_iteration_matrix_needs_pivoting() {
    let settings = Settings::new(0.0, 10.0).method(Method::Bdf).quantum(1e-5);
    let mut solver = Solver::new(spinning(16, 1e8), &settings).unwrap();
    let errors = worst_errors(&mut solver, 10.0, |t| centres(16, t));
    assert!(errors.iter().all(|&error| error < 1e-4), "{errors:?}");
    // The diagonal serves up to a step of about 3e-4, which would make tens of thousands.
    assert!(solver.stats().steps < 1000, "{:?}", solver.stats());
}

#[test]
fn bdf_is_right_in_short_steps_where_that_matrix_is_too_large_for_pivoting() {
    let settings = Settings::new(0.0, 1.0).method(Method::Bdf).quantum(1e-5);
    let mut solver = Solver::new(spinning(1004, 1e7), &settings).unwrap();
    let errors = worst_errors(&mut solver, 1.0, |t| centres(1004, t));
    assert!(errors.iter().all(|&error| error < 1e-4), "{errors:?}");
}

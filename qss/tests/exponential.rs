//! The exponential method on models with closed forms.

mod common;

use common::{TIMER, Toy, assert_close, run_to, worst_errors};
use qss::{Method, Next, Settings, Solver, Stats};

fn run(model: Toy, stop: f64, most_error: f64, exact: impl Fn(f64) -> Vec<f64>) -> Stats {
    let mut solver = Solver::new(model, &Settings::new(0.0, stop).method(Method::Exp)).unwrap();
    let errors = worst_errors(&mut solver, stop, exact);
    assert!(errors.iter().all(|&error| error < most_error), "{errors:?}");
    solver.stats().clone()
}

/// Every 1/64 s a switch connects a small capacitor to a source of 1, or else to one of nine times
/// its size. Each time it does, the large one closes a tenth of its gap to the source.
fn charge_pump() -> Toy {
    let model = Toy::new(&[0.0, 0.0], |_, x, shares, dx| {
        let flow = 1e7 * (if shares[0] > 0.0 { x[1] } else { 1.0 } - x[0]);
        dx.copy_from_slice(&[flow, -shares[0] * flow / 9.0]);
    });
    model.timer(1.0 / 64.0).on_event(|event, _, discrete| {
        (discrete[0], discrete[TIMER]) = (1.0 - discrete[0], event.time + 1.0 / 64.0);
        Next::Continue
    })
}

#[test]
fn each_linear_mode_has_one_jacobian_and_few_steps_and_auto_finds_that_out() {
    for (method, most_jacobians) in [(Method::Exp, 2), (Method::Auto, 30)] {
        let mut solver =
            Solver::new(charge_pump(), &Settings::new(0.0, 16.0).method(method)).unwrap();
        for cycle in 1..=512 {
            run_to(&mut solver, (f64::from(cycle) - 0.25) / 32.0).unwrap();
            assert_close(method, solver.state()[1], 1.0 - 0.9f64.powi(cycle), 1e-4);
        }
        // BDF takes about 100 evaluations for each event.
        let stats = solver.stats();
        assert!(
            stats.jacobians <= most_jacobians && stats.evaluations < 8 * stats.events,
            "{stats:?}"
        );
    }
}

#[test]
fn like_lags_in_a_row_and_a_chain_of_integrators_have_no_basis_and_are_right() {
    let lags = Toy::new(&[1.0, 0.0, 0.0], |_, x, _, dx| {
        dx.copy_from_slice(&[-50.0 * x[0], 50.0 * (x[0] - x[1]), 50.0 * (x[1] - x[2])]);
    });
    let poisson = |s: f64| [1.0, s, 0.5 * s * s].map(|term| term * (-s).exp()).to_vec();
    assert!(run(lags, 1.0, 1e-5, |t| poisson(50.0 * t)).steps < 150);
    let chain = Toy::new(&[0.0; 3], |_, x, _, dx| dx.copy_from_slice(&[x[1], x[2], 6.0]));
    assert!(run(chain, 1.0, 1e-5, |t| vec![t.powi(3), 3.0 * t * t, 6.0 * t]).steps < 80);
}

#[test]
fn a_swing_takes_some_steps_for_each_radian_and_keeps_its_phase() {
    let swing = Toy::new(&[1.0, 0.0], |_, x, _, dx| dx.copy_from_slice(&[x[1], -x[0]]));
    let stats = run(swing, 1000.0, 1e-6, |t| vec![t.cos(), -t.sin()]);
    assert!((4000..4500).contains(&stats.steps), "{stats:?}");
}

#[test]
fn a_swing_that_leaves_its_linear_range_without_an_event_is_followed() {
    // Beyond 0.9 the spring is four times as stiff. The energy stays, so the speed at 0 is 1.
    let force = |x: f64| -x - 3.0 * (x - 0.9).max(0.0);
    let model = Toy::new(&[0.0, 1.0], move |_, x, _, dx| dx.copy_from_slice(&[x[1], force(x[0])]));
    let model = model.indicators(1, |_, x, _, z| z[0] = x[0]);
    let mut solver = Solver::new(model, &Settings::new(0.0, 1e3).method(Method::Exp)).unwrap();
    let events = run_to(&mut solver, 20.0).unwrap();
    // There it swings at 2 rad/s about 0.675, from 0.225 above that at a speed of sqrt(0.19).
    let beyond = (0.19f64.sqrt() / (2.0 * 0.225)).atan();
    assert_close(Method::Exp, events[1].time, 2.0 * 0.9f64.asin() + beyond, 1e-4);
}

#[test]
fn a_state_at_rest_stays_exactly_where_it_is() {
    let model = Toy::new(&[1.0, 0.0, 0.0], |t, x, _, dx| {
        dx.copy_from_slice(&[x[1] + x[2] - x[0], 0.0, t.sin() + 3.0 * x[1] - 1e4 * x[0] - x[2]]);
    });
    let mut solver = Solver::new(model, &Settings::new(0.0, 3.0).method(Method::Exp)).unwrap();
    assert_eq!(worst_errors(&mut solver, 3.0, |_| vec![0.0; 3])[1], 0.0);
}

#[test]
fn a_nonlinear_stiff_model_and_an_unstable_one_are_right() {
    let cubic = Toy::new(&[2.0], |t, x, _, dx| {
        dx[0] = t.cos() + 1e5 * ((2.0 + t.sin()).powi(3) - x[0].powi(3))
    });
    assert!(run(cubic, 10.0, 1e-4, |t| vec![2.0 + t.sin()]).steps < 1000);
    let logistic = Toy::new(&[0.01], |_, x, _, dx| dx[0] = 30.0 * x[0] * (1.0 - x[0]));
    run(logistic, 1.0, 1e-4, |t| vec![1.0 / (1.0 + 99.0 * (-30.0 * t).exp())]);
}

#[test]
fn a_model_too_large_for_its_matrices_gets_bdf_and_is_told() {
    let stats = run(Toy::new(&[0.0; 201], |_, _, _, dx| dx.fill(1.0)), 1.0, 1e-9, |t| vec![t; 201]);
    assert!(
        stats.handovers[0].method == Method::Bdf
            && stats.handovers[0].reason.contains("too many states")
    );
}

/// Thirty like cells of a pipe, which is dear to evaluate, pass on sin t at once.
#[test]
fn auto_leaves_it_for_bdf_where_stiff_couplings_have_no_basis() {
    let pipe = Toy::new(&[0.0; 30], |t, x, _, dx| {
        let upstream = [t.sin()].into_iter().chain(x.iter().copied());
        dx.iter_mut().zip(upstream.zip(x)).for_each(|(dx, (up, x))| *dx = t.cos() + 1e5 * (up - x));
    });
    let mut solver = Solver::new(pipe.costing(1e6), &Settings::new(0.0, 10.0)).unwrap();
    let errors = worst_errors(&mut solver, 10.0, |t| vec![t.sin(); 30]);
    assert!(errors.iter().all(|&error| error < 1e-4), "{errors:?}");
    let stats = solver.stats();
    assert!(stats.handovers[0].method == Method::Exp && stats.steps < 500, "{stats:?}");
}

/// A fast state trails a ramp by far less than its quantum, and an indicator rests on its slope.
#[test]
fn a_fast_state_follows_its_forcing_below_its_quantum_after_an_event() {
    let gap = |t: f64, x: &[f64]| 1.0 + 1e-7 * t - x[0];
    let model = Toy::new(&[1.0 - 1e-13], move |t, x, _, dx| dx[0] = 1e6 * gap(t, x))
        .indicators(1, move |t, x, _, z| z[0] = 1e-10 - gap(t, x).abs());
    let mut solver =
        Solver::new(model.switched_on_at(1.0), &Settings::new(0.0, 10.0).method(Method::Exp))
            .unwrap();
    assert_eq!(run_to(&mut solver, 10.0).unwrap().len(), 1);
}

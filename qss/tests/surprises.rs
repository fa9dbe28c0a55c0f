//! What held before a moment says nothing about what comes after it.

mod common;

use std::f64::consts::PI;

use common::{NOMINAL, QUANTIZED, TIMER, Toy, assert_close, every_method, run_to, worst_errors};
use qss::{Method, Next, Settings, Solver};

/// Those that adapt their step and know a second derivative.
const CURVED: [Method; 8] = {
    use Method::*;
    [Auto, Qss2, Qss3, Liqss2, Liqss3, Rk45, Bdf, Exp]
};

fn solver(model: Toy, method: Method) -> Solver<Toy> {
    Solver::new(model, &Settings::new(0.0, 10.0).method(method)).unwrap()
}

#[test]
fn a_short_pulse_that_an_event_sets_off_smoothly_is_followed() {
    // Each has an area of 1, and is zero at the event.
    let pulses: [fn(f64) -> f64; 3] =
        [|s| s * (-s).exp(), |s| 0.5 * s * s * (-s).exp(), |s| 0.5 * s.min(PI).sin()];
    for (method, pulse) in CURVED.into_iter().flat_map(|method| pulses.map(|p| (method, p))) {
        let model = Toy::new(&[0.0, 0.0], move |t, _, on, dx| {
            dx.copy_from_slice(&[on[0] * 1e3 * pulse(1e3 * (t - 5.0).max(0.0)), 0.0]);
        });
        let mut solver = solver(model.switched_on_at(5.0), method);
        run_to(&mut solver, 10.0).unwrap();
        assert_close(method, solver.state()[0], 1.0, 1e-3);
    }
}

#[test]
fn the_longest_step_does_not_lock_on_to_the_zeros_of_a_periodic_input() {
    let power = |t: f64| f64::from(t > 5.0) * (100.0 * PI * t).sin().powi(2);
    let mut solver = solver(Toy::new(&[0.0], move |t, _, _, dx| dx[0] = power(t)), Method::Bdf);
    run_to(&mut solver, 10.0).unwrap();
    assert_close(Method::Bdf, solver.state()[0], 2.5, 1e-2);
}

#[test]
fn an_indicator_that_turns_fast_loses_no_crossing() {
    let wave = |t: f64| (2000.0 * PI * t).sin() - 0.5;
    let ramp = || Toy::new(&[0.0], |_, _, _, dx| dx[0] = 1.0);
    for method in [Method::Auto, Method::Bdf, Method::Exp] {
        let model = ramp().indicators(1, move |t, _, on, z| z[0] = wave(t * on[0]));
        let mut announced = solver(model.switched_on_at(9.0), method);
        let events = run_to(&mut announced, 10.0).unwrap();
        assert_eq!(events.iter().map(|event| event.crossings.len()).sum::<usize>(), 2000);

        // With no event to say so, it takes a moment to notice.
        let model = ramp().indicators(1, move |t, _, _, z| z[0] = wave(t.max(8.0)));
        let mut unannounced = solver(model, method);
        run_to(&mut unannounced, 9.0).unwrap();
        assert_eq!(run_to(&mut unannounced, 10.0).unwrap().len(), 2000, "{method}");
    }
}

#[test]
fn a_narrow_band_about_a_value_is_entered_and_left() {
    for method in CURVED {
        for middle in [1.234, 6.207, 7.777, 9.01] {
            let model = Toy::new(&[0.0], |_, _, _, dx| dx[0] = 1.0)
                .indicators(1, move |_, x, _, z| z[0] = (x[0] - middle).abs() - 1e-3);
            let events = run_to(&mut solver(model, method), 10.0).unwrap();
            assert_close(method, events[0].time, middle - 1e-3, 1e-8);
            assert_close(method, events[events.len() - 1].time, middle + 1e-3, 1e-8);
        }
    }
}

#[test]
fn a_time_event_that_is_due_as_soon_as_it_is_set_occurs_once() {
    for (method, settings) in every_method(0.0, 1.0) {
        // The first is at the start. The second sets its own time again, which is then over.
        let model = Toy::new(&[0.0], |_, _, _, dx| dx[0] = 1.0).timer(0.0).on_event(|_, _, d| {
            d[TIMER] = 0.5;
            Next::Continue
        });
        let events = run_to(&mut Solver::new(model, &settings).unwrap(), 1.0).unwrap();
        let times: Vec<f64> = events.iter().map(|event| event.time).collect();
        assert_eq!(times, [0.0, 0.5], "{method}");
    }
}

#[test]
fn a_state_that_has_shrunk_along_a_line_gets_a_quantum_to_match() {
    for method in QUANTIZED {
        let model = Toy::new(&[1e6], |t, x, on, dx| {
            dx[0] = if on[0] > 0.0 { (t - 1.0).sin() - x[0] } else { -1e6 };
        });
        let settings = Settings::new(0.0, 10.0).method(method).tolerance(1e-4);
        let mut solver = Solver::new(model.switched_on_at(1.0), &settings).unwrap();
        run_to(&mut solver, 10.0).unwrap();
        let exact = 0.5 * (9f64.sin() - 9f64.cos() + (-9f64).exp());
        assert_close(method, solver.state()[0], exact, 1e-3);
    }
}

#[test]
fn a_resting_state_takes_on_the_nominal_that_an_event_gives_it() {
    for method in CURVED {
        let model = Toy::new(&[0.0], |_, x, on, dx| dx[0] = on[0] * (1e-9 - x[0]));
        let model = model.timer(5.0).on_event(|_, _, discrete| {
            (discrete[0], discrete[NOMINAL]) = (1.0, 1e-9);
            Next::Continue
        });
        let exact = |t: f64| vec![1e-9 * (1.0 - (5.0 - t.max(5.0)).exp())];
        assert_close(method, worst_errors(&mut solver(model, method), 10.0, exact)[0], 0.0, 1e-13);
    }
}

#[test]
fn stiffness_that_vanishes_without_an_event_is_noticed() {
    let methods = [Method::Auto, Method::Bdf, Method::Exp];
    for (method, tolerance) in
        methods.into_iter().flat_map(|it| [(it, 1e-7), (it, 1e-5), (it, 1e-3)])
    {
        for end in (0..100).map(|k| 0.3 + 0.09 * f64::from(k)).chain([2.3, 5.0, 7.1]) {
            let model = Toy::new(&[0.0], move |t, x, _, dx| {
                dx[0] = if t < end { t.cos() + 1e9 * (t.sin() - x[0]) } else { -x[0] };
            });
            let settings = Settings::new(0.0, 10.0).method(method).tolerance(tolerance);
            let exact = |t: f64| vec![t.min(end).sin() * (t.min(end) - t).exp()];
            let errors = worst_errors(&mut Solver::new(model, &settings).unwrap(), 10.0, exact);
            // A step across the kink errs by up to 100 quanta, and unnoticed loss by thousands.
            let most =
                if method != Method::Exp && [2.3, 5.0, 7.1].contains(&end) { 50.0 } else { 200.0 }
                    * tolerance;
            assert!(errors[0] <= most, "{method} at {tolerance}, {end}: {errors:?}");
        }
    }
}

#[test]
fn a_transient_below_the_resolution_of_time_is_a_jump() {
    for method in [Method::Auto, Method::Bdf, Method::Exp] {
        for rate in [1e6, 1e9, 1e15] {
            // Late in a year, two charges are connected. Their sum stays.
            let model = Toy::new(&[0.0, 2.0], move |_, x, on, dx| {
                let flow = on[0] * rate * (x[1] - x[0]);
                dx.copy_from_slice(&[flow, -flow]);
            });
            let settings = Settings::new(0.0, 3e7).method(method);
            let mut solver = Solver::new(model.switched_on_at(2e7), &settings).unwrap();
            run_to(&mut solver, 2e7 + 1e-3).unwrap();
            solver.state().iter().for_each(|&x| assert_close(method, x, 1.0, 1e-5));
        }
    }
}

#[test]
fn motion_that_time_barely_resolves_is_not_taken_for_a_jump() {
    for method in [Method::Auto, Method::Bdf] {
        for (start, length, rate) in [(1.7e9, 1e-4, 1e5), (1e12, 4.0, 10.0)] {
            let model = Toy::new(&[1.0, 0.0], move |_, x, _, dx| {
                dx.copy_from_slice(&[rate * x[1], -rate * x[0]]);
            });
            let settings = Settings::new(start, start + length).method(method).tolerance(1e-10);
            let mut solver = Solver::new(model, &settings).unwrap();
            assert!(run_to(&mut solver, start + length).is_err(), "{method} from {start}");
        }
    }
}

#[test]
fn a_pole_in_the_derivative_is_not_stepped_over() {
    for method in [Method::Auto, Method::Bdf, Method::Exp] {
        let model = Toy::new(&[0.0], |t, _, _, dx| dx[0] = (t - PI).powi(-2));
        let error = run_to(&mut solver(model, method), 10.0).unwrap_err();
        assert_close(method, error.time().unwrap(), PI, 1e-9);
    }
}

#[test]
fn pulses_that_recur_without_an_event_are_met_once_one_has_been() {
    // Each lasts a tenth of its period, and has the area 1. The longest step is two periods.
    let pulse = |t: f64| 400.0 / 1.5 * (100.0 * PI * (t % 0.1).min(0.01)).sin().powi(4);
    for method in [Method::Auto, Method::Bdf, Method::Exp] {
        let model = Toy::new(&[0.0], move |t, _, _, dx| dx[0] = pulse(t));
        let mut solver = solver(model.costing(1e4), method);
        run_to(&mut solver, 5.0).unwrap();
        let halfway = solver.state()[0];
        run_to(&mut solver, 10.0).unwrap();
        assert_close(method, solver.state()[0] - halfway, 50.0, 0.1);
    }
}

//! Every method finds every kind of event.

mod common;

use std::f64::consts::{LN_2, PI};

use common::{TIMER, Toy, assert_close, every_method, run_to, worst_errors};
use qss::{Method, Next, Settings, Solver, Stop};

fn ramp() -> Toy {
    Toy::new(&[0.0], |_, _, _, dx| dx[0] = 1.0)
}

fn growth() -> Toy {
    Toy::new(&[1.0], |_, x, _, dx| dx[0] = x[0])
}

#[test]
fn an_indicator_that_is_only_a_sign_is_located_on_its_far_side() {
    for (method, settings) in every_method(0.0, 1.0) {
        let model = growth().indicators(1, |_, x, _, z| z[0] = if x[0] > 2.0 { 1.0 } else { -1.0 });
        let mut solver = Solver::new(model, &settings).unwrap();
        assert_eq!(solver.advance_to(1.0).unwrap(), Stop::Event);
        assert_close(method, solver.time(), LN_2, 1e-4);
        let x = solver.state()[0];
        assert!(x > 2.0 && x < 2.0 + 1e-9, "{method}: {x}");
        assert!(solver.due_event().unwrap().crossings[0].rising);
    }
}

#[test]
fn an_indicator_that_stays_on_zero_makes_one_event() {
    for (method, settings) in every_method(0.0, 2.0) {
        let model = Toy::new(&[0.0], |_, _, stopped, dx| dx[0] = 1.0 - stopped[0])
            .indicators(1, |_, x, _, z| z[0] = (1.0 - x[0]).max(0.0))
            .on_event(|_, _, stopped| {
                stopped[0] = 1.0;
                Next::Continue
            });
        let mut solver = Solver::new(model, &settings).unwrap();
        assert_eq!(run_to(&mut solver, 2.0).unwrap().len(), 1, "{method}");
        assert_close(method, solver.state()[0], 1.0, 1e-9);
    }
}

#[test]
fn a_strict_relation_switches_though_a_step_lands_exactly_on_zero() {
    for (method, settings) in every_method(0.0, 2.0) {
        // The time event stops the solver exactly where the indicator is zero.
        let model = ramp().timer(1.0).indicators(1, |t, _, _, z| z[0] = 1.0 - t).on_event(
            |event, _, late| {
                if event.time > 1.0 && late[0] == 0.0 {
                    late[0] = event.time;
                }
                Next::Continue
            },
        );
        let mut solver = Solver::new(model, &settings).unwrap();
        run_to(&mut solver, 2.0).unwrap();
        assert_close(method, solver.system().discrete[0], 1.0, 1e-9);
    }
}

#[test]
fn two_crossings_inside_one_step_are_both_found() {
    for (method, settings) in every_method(0.0, 10.0) {
        // Negative for 0.002 s; a step of the adaptive methods here is 0.2 s.
        let model = ramp().indicators(1, |_, x, _, z| z[0] = 1.0 - (x[0] - 6.683).cos() - 5e-7);
        let mut solver = Solver::new(model, &settings.scan_interval(1.0)).unwrap();
        run_to(&mut solver, 1.0).unwrap();
        let events = run_to(&mut solver, 10.0).unwrap();
        assert_eq!(events.len(), 2, "{method}");
        assert_close(method, events[0].time, 6.682, 1e-6);
        assert_close(method, events[1].time, 6.684, 1e-6);
    }
}

#[test]
fn a_fast_indicator_of_time_alone_loses_no_crossing() {
    let model = Toy::new(&[], |_, _, _, _| {})
        .indicators(1, |t, _, _, z| z[0] = (100.0 * PI * t).sin() - 0.99);
    let mut solver = Solver::new(model, &Settings::new(0.0, 10.0)).unwrap();
    assert_eq!(run_to(&mut solver, 10.0).unwrap().len(), 1000);
}

#[test]
fn simultaneous_causes_make_one_event() {
    for (method, settings) in every_method(0.0, 1.0) {
        let model = ramp()
            .timer(0.7)
            .indicators(2, |t, _, _, z| z.copy_from_slice(&[0.7 - t, 2.1 - 3.0 * t - 1e-15]));
        let events = run_to(&mut Solver::new(model, &settings).unwrap(), 0.7).unwrap();
        assert_eq!(events.len(), 1, "{method}");
        assert!(events[0].time == 0.7 && events[0].is_scheduled);
        assert_eq!(events[0].crossings.len(), 2, "{method}");
    }
}

#[test]
fn a_state_event_can_schedule_a_time_event_that_resets_the_state() {
    for (method, settings) in every_method(0.0, 1.5) {
        let model = growth().indicators(1, |_, x, _, z| z[0] = x[0] - 2.0).on_event(
            |event, x, discrete| {
                if event.is_scheduled {
                    x[0] = 1.0;
                } else {
                    discrete[TIMER] = event.time + 0.25;
                }
                Next::Continue
            },
        );
        let mut solver = Solver::new(model, &settings).unwrap();
        let events = run_to(&mut solver, 1.5).unwrap();
        assert_eq!(events.len(), 2, "{method}");
        assert_eq!(events[1].time, events[0].time + 0.25);
        assert_close(method, solver.state()[0], (1.25 - LN_2).exp(), 2e-4);
    }
}

#[test]
fn a_derivative_of_time_alone_is_followed_from_any_start() {
    for start in [0.0, -3.0, 1e7] {
        for (method, settings) in every_method(start, start + 10.0) {
            let model =
                Toy::new(&[0.0], move |t, _, _, dx| dx[0] = (t - start).cos()).reading([[]]);
            let mut solver = Solver::new(model, &settings).unwrap();
            let errors = worst_errors(&mut solver, start + 10.0, |t| vec![(t - start).sin()]);
            let bound = if matches!(method, Method::Qss1 | Method::Liqss1) { 2e-3 } else { 2e-4 };
            assert_close(method, errors[0], 0.0, bound);
        }
    }
}

#[test]
fn an_unannounced_kink_after_a_long_rest_is_followed() {
    for (method, settings) in every_method(0.0, 10.0) {
        let model = Toy::new(&[0.0], |t, _, _, dx| dx[0] = (t - 8.03).max(0.0)).reading([[]]);
        let mut solver = Solver::new(model, &settings).unwrap();
        let errors = worst_errors(&mut solver, 10.0, |t| vec![0.5 * (t - 8.03).max(0.0).powi(2)]);
        assert_close(method, errors[0], 0.0, 2e-4);
    }
}

#[test]
fn an_input_acts_at_its_instant() {
    for (method, settings) in every_method(0.0, 2.0) {
        let model =
            Toy::new(&[0.0], |_, x, input, dx| dx[0] = input[0] - x[0]).on_event(|_, _, input| {
                input[0] = 1.0;
                Next::Continue
            });
        let mut solver = Solver::new(model, &settings).unwrap();
        run_to(&mut solver, 0.7001).unwrap();
        solver.handle_event().unwrap();
        let errors = worst_errors(&mut solver, 2.0, |t| vec![1.0 - (0.7001 - t).exp()]);
        assert_close(method, errors[0], 0.0, 5e-5);
    }
}

#[test]
fn an_input_between_a_crossing_and_its_located_time_keeps_the_crossing() {
    let crossed = std::rc::Rc::new(std::cell::Cell::new(0));
    let counter = crossed.clone();
    let model = ramp().indicators(1, |t, _, _, z| z[0] = (t - 0.3).signum()).on_event(
        move |event, _, _| {
            counter.set(counter.get() + event.crossings.len());
            Next::Continue
        },
    );
    let mut solver = Solver::new(model, &Settings::new(0.0, 1.0)).unwrap();
    assert_eq!(solver.advance_to(0.3).unwrap(), Stop::Reached);
    solver.handle_event().unwrap();
    assert_eq!(crossed.get(), 1);
    assert!(run_to(&mut solver, 1.0).unwrap().is_empty());
}

#[test]
fn the_model_can_end_the_run() {
    for (method, settings) in every_method(0.0, 1.0) {
        let model = ramp()
            .indicators(1, |_, x, _, z| z[0] = x[0] - 0.5)
            .on_event(|_, _, _| Next::Terminate);
        let mut solver = Solver::new(model, &settings).unwrap();
        run_to(&mut solver, 1.0).unwrap();
        assert!(solver.is_finished() && solver.next_time().unwrap().is_infinite());
        assert_close(method, solver.time(), 0.5, 1e-9);
    }
}

#[test]
fn chatter_ends_in_an_error_that_names_the_time() {
    for (method, settings) in every_method(0.0, 2.0) {
        let model = Toy::new(&[1.0], |_, _, below, dx| dx[0] = 2.0 * below[0] - 1.0)
            .indicators(1, |_, x, _, z| z[0] = x[0])
            .on_event(|_, x, below| {
                below[0] = f64::from(x[0] < 0.0);
                Next::Continue
            });
        let error = run_to(&mut Solver::new(model, &settings).unwrap(), 2.0).unwrap_err();
        assert_close(method, error.time().unwrap(), 1.0, 1e-5);
        assert!(error.to_string().contains("chatter"), "{method}: {error}");
    }
}

#[test]
fn a_blow_up_and_a_nan_name_the_state_and_the_time() {
    for (method, settings) in every_method(0.0, 2.0) {
        let nan = Toy::new(&[0.0], |t, _, _, dx| dx[0] = if t > 1.0 { f64::NAN } else { 1.0 });
        let mut cases = vec![(nan, settings)];
        if !method.has_fixed_step() {
            let blow_up = Toy::new(&[1.0], |_, x, _, dx| dx[0] = x[0] * x[0]);
            cases.push((blow_up, Settings::new(0.0, 2.0).method(method).tolerance(1e-4)));
        }
        for (model, settings) in cases {
            let mut solver = Solver::new(model, &settings).unwrap();
            let error = run_to(&mut solver, 2.0).unwrap_err();
            assert_close(method, error.time().unwrap(), 1.0, 5e-3);
            assert!(error.to_string().contains("x[0]"), "{method}: {error}");
            assert!(solver.advance_to(2.0).is_err());
        }
    }
}

#[test]
fn a_run_with_no_end_advances_as_far_as_asked() {
    for (method, settings) in every_method(0.0, f64::INFINITY) {
        let model = growth().indicators(1, |_, x, _, z| z[0] = x[0] - 2.0);
        let events = run_to(&mut Solver::new(model, &settings).unwrap(), 1.0).unwrap();
        assert_close(method, events[0].time, LN_2, 1e-4);
    }
}

#[test]
fn a_span_that_is_no_number_of_seconds_is_refused() {
    for (start, stop) in [(1.0, 0.0), (f64::NAN, 1.0), (0.0, f64::NAN), (-1e308, 1e308)] {
        assert!(Solver::new(ramp(), &Settings::new(start, stop)).is_err(), "{start} to {stop}");
    }
}

/// One fast state, and one state that rests until an unannounced kink at t = 8.03.
struct Sleeper;

impl qss::System for Sleeper {
    fn initial_state(&self) -> Vec<f64> {
        vec![0.0; 12]
    }

    fn derivatives(&mut self, t: f64, _: &[f64], dx: &mut [f64]) -> Result<(), qss::ModelError> {
        dx.fill(0.0);
        (dx[0], dx[1]) = ((t - 8.03).max(0.0), (50.0 * t).cos());
        Ok(())
    }

    fn structure(&self) -> Option<qss::Structure> {
        let mut structure = qss::Structure::new();
        (0..12).for_each(|_| structure.push([]));
        Some(structure)
    }

    fn computes_on_demand(&self) -> bool {
        true
    }
}

#[test]
fn with_derivatives_on_demand_a_resting_state_wakes_at_a_kink() {
    for method in [Method::Qss2, Method::Liqss2, Method::Liqss3] {
        let settings = Settings::new(0.0, 10.0).method(method).quantum(1e-6);
        let mut solver = Solver::new(Sleeper, &settings).unwrap();
        run_to(&mut solver, 10.0).unwrap();
        assert_close(method, solver.state()[0], 0.5 * 1.97 * 1.97, 2e-5);
    }
}

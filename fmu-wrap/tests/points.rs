//! An FMU is moved to few points, and what is read there ahead of time is never stale.

mod harness;

use std::f64::consts::LN_2;

use fmu_wrap::qss::Method;
use fmu_wrap::{Message, Options, Perturbation, Threshold, TimeGrid};
use harness::{Subject, assert_close, fixture};

#[test]
fn a_row_and_the_indicators_share_one_point() {
    let subject = Subject::new(fixture("sign_indicator").fmi(2));
    let mut run =
        subject.start(|o| o.solver(Method::Exp).output_interval(1e-3).log_fmi_calls(true));
    for t in TimeGrid::new(0.0, 1e-3).until(2.0) {
        assert_close(t, &run.at(t), &[(-(t % LN_2)).exp(), (t / LN_2).floor()], 1e-6);
    }
    let log = subject.log.lock().unwrap();
    let points = log.iter().filter(|line| line.contains("SetContinuousStates")).count();
    assert!((2000..2250).contains(&points), "{points}");
}

#[test]
fn a_variable_of_the_fmu_guides_the_search_for_a_sign() {
    // The resets come ever sooner, so no period tells of them. The state has one value at each.
    let subject = Subject::new(fixture("sign_indicator"));
    let samples = |has_resets: bool| {
        let options = |o: Options| {
            o.solver(Method::Rk45).stop_time(20.0).perturb("kick", "x", Perturbation::Reset)
        };
        let mut run = subject.start(options);
        for t in (1..20).map(f64::from) {
            let x = if has_resets { 0.9 - 0.01 * t } else { 2.0 };
            run.input(t, Message::new(run.model.input_port("kick").unwrap(), x));
        }
        run.run_to(20.0).unwrap();
        (run.solver_stats().indicator_evaluations, run.at(20.0)[1])
    };
    let ((with, resets), (without, one)) = (samples(true), samples(false));
    assert!(resets >= 20.0 && one == 1.0, "{resets}, {one}");
    // A bisection takes over 20.
    assert!(with < without + 12 * resets as u64, "{with} against {without}");
}

#[test]
fn an_input_voids_the_rows_that_were_read_ahead() {
    let subject = Subject::without_table(fixture("feedthrough"));
    let watched = |o: Options| o.record("scaled").watch(Threshold::rising("scaled", 100.0));
    let mut run = subject.start(|o| watched(o).stop_time(1.0).output_interval(0.001));
    let port = run.model.input_port("continuous_in").unwrap();
    for (row, t) in TimeGrid::new(0.0, 0.001).until(0.5).enumerate().skip(1) {
        let input = row as f64 / 100.0;
        run.input(t - 0.0005, Message::new(port, input));
        assert_close(t, &run.at(t), &[2.0 * input + 0.5], 0.0);
    }
}

//! Exporters' habits that lose events or end runs, and FMUs that fail.

mod harness;

use std::f64::consts::LN_2;

use fmu_qss_fixtures::Quirk;
use fmu_wrap::qss::Method;
use fmu_wrap::{Atomic, Options};
use harness::{ADAPTIVE, Subject, assert_close, fixture};

#[test]
fn a_time_event_that_is_written_only_once_outlasts_other_rounds_and_events() {
    for version in [2, 3] {
        let model = fixture("stateless").fmi(version).quirk(Quirk::WritesOnlyNewTimeEvents);
        // The state event at 1.41 lies between two ticks.
        assert_eq!(Subject::new(model).start(|options| options).at(1.8)[0], 7.0);
    }
}

#[test]
fn no_crossing_is_late_or_lost_for_stale_or_unsteady_indicators() {
    for quirk in [Quirk::IndicatorsFromLastRead, Quirk::UnsteadyIndicators] {
        let subject = Subject::new(fixture("sign_indicator").fmi(2).quirk(quirk));
        for method in ADAPTIVE {
            let mut run = subject.start(|options| options.solver(method).tolerance(1e-7));
            assert_close((quirk, method), &run.at(2.0), &[(2.0 * LN_2 - 2.0).exp(), 2.0], 1e-5);
        }
    }
}

#[test]
fn values_that_come_one_computation_late_are_noticed() {
    let subject = Subject::new(fixture("stateless").fmi(2).quirk(Quirk::TimeFromLastEvaluation));
    let mut run = subject.start(|options| options.output_interval(0.0625));
    for t in (1..=20).map(|row| 0.0625 * f64::from(row)) {
        assert_close(t, &[run.values_at(t)[1].as_f64().unwrap()], &[t.sin()], 1e-12);
    }
}

/// x = (1 - t / 2)², and a bold step takes it below zero.
fn square_root(version: u8, quirk: Quirk) -> Subject {
    Subject::new(fixture("square_root").fmi(version).quirk(quirk))
}

fn has_met_error(subject: &Subject) -> bool {
    std::mem::take(&mut *subject.log.lock().unwrap()).iter().any(|line| line.ends_with("-> Error"))
}

#[test]
fn an_error_at_a_trial_point_only_shortens_the_step() {
    for version in 1..=3 {
        let subject = square_root(version, Quirk::ErrorOutsideDomain);
        let mut errors = 0;
        for method in ADAPTIVE {
            let mut run = subject.start(|o| o.solver(method).tolerance(1e-2).log_fmi_calls(true));
            assert_close(method, &run.at(1.99), &[2.5e-5], 1e-2);
            run.model.finish(1.99).unwrap();
            errors += u32::from(has_met_error(&subject));
        }
        assert!(errors > 0, "no method has left the domain");
    }
}

#[test]
fn auto_does_not_fail_where_bdf_succeeds() {
    let subject = square_root(2, Quirk::FailsOutsideDomain);
    let mut repeated = 0;
    for count in 1..=40 {
        let tolerance = 0.7f64.powi(count) * 0.1;
        let options =
            |method| move |o: Options| o.solver(method).tolerance(tolerance).step_size(2.0);
        if subject.start(options(Method::Bdf)).run_to(1.99).is_ok() {
            let mut run = subject.start(options(Method::Auto));
            assert_close(tolerance, &run.at(1.0), &[0.25], tolerance.max(1e-5));
            run.run_to(1.99).unwrap();
            repeated += u32::from(run.solver_stats().handovers[0].reason.contains("repeated"));
        }
    }
    assert!(repeated > 0, "auto has never left the domain");
}

#[test]
fn a_run_that_bdf_loses_too_is_repeated_at_tighter_tolerances() {
    // At a coarse tolerance, a step that ends just short of the domain's edge may land beyond it.
    let subject = square_root(2, Quirk::FailsOutsideDomain);
    let mut rescued = 0;
    for (count, stop) in (1..=30).flat_map(|count| [1.9, 1.99, 1.999].map(|stop| (count, stop))) {
        let tolerance = 0.7f64.powi(count);
        let succeeds = |method, part: f64| {
            let options = |o: Options| o.solver(method).tolerance(part * tolerance).stop_time(stop);
            subject.start(|o| options(o).step_size(2.0)).run_to(stop).is_ok()
        };
        if !succeeds(Method::Bdf, 1.0)
            && [0.5, 0.25].into_iter().any(|it| succeeds(Method::Bdf, it))
        {
            assert!(succeeds(Method::Auto, 1.0), "{tolerance}, {stop}");
            rescued += 1;
        }
    }
    assert!(rescued > 0, "bdf has never needed a tighter tolerance");
}

#[test]
fn a_run_that_ends_at_an_error_gives_the_first_cause() {
    let subject = square_root(2, Quirk::FailsOutsideDomain);
    let error = subject.start(|options| options.stop_time(3.0)).run_to(3.0).unwrap_err();
    assert!(error.to_string().contains("outside the domain"), "{error}");
}

/// x = 1 / (1 - t), so its step fails at time 1.
fn failing(version: u8, quirk: Quirk) -> Subject {
    Subject::new(fixture("blow_up").fmi(version).quirk(Quirk::CoSimulationOnly).quirk(quirk))
}

#[test]
fn an_fmu_that_fails_in_silence_says_why_with_debug_logging() {
    for version in 1..=3 {
        let subject = failing(version, Quirk::SilentUnlessLogging);
        let silent = subject.start(|options| options).run_to(2.0).unwrap_err().to_string();
        assert!(silent.contains("--debug-logging"), "{silent}");
        let mut run = subject.start(|options| options.debug_logging(&[]));
        let error = run.run_to(2.0).unwrap_err().to_string();
        let log = subject.log.lock().unwrap();
        assert!(log.len() == 1 && error.ends_with(&log[0]), "{error}: {log:?}");
    }
}

#[test]
fn after_fatal_no_instance_of_that_library_is_called() {
    let subject = failing(2, Quirk::ErrorsAreFatal);
    let sharing = |options: Options| options.share_library(true).log_fmi_calls(true);
    let (mut first, mut second) = (subject.start(sharing), subject.start(sharing));
    let mut apart = subject.start(|options| options);
    assert!(first.run_to(2.0).unwrap_err().to_string().contains("returned Fatal"));
    subject.log.lock().unwrap().clear();
    assert!(second.run_to(0.5).unwrap_err().to_string().contains("after a fatal error"));
    drop((first, second));
    assert_eq!(*subject.log.lock().unwrap(), [""; 0]);

    assert_close("own copy", &apart.at(0.5), &[2.0], 1e-6);
    assert_close("later", &subject.start(sharing).at(0.5), &[2.0], 1e-6);
}

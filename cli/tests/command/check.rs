//! `--check` and `--debug-logging`.

use fmu_qss_fixtures::Quirk;

use crate::harness::{Desk, fixture};

const SYSTEM: &str = "version = 1\n[component.a]\nfmu = 'm.fmu'\n";

fn each_command(desk: &Desk) -> [&'static str; 2] {
    desk.write("s.toml", SYSTEM);
    ["simulate m.fmu", "cosim s.toml"]
}

#[test]
fn a_good_run_passes_and_its_results_are_those_of_the_first_run() {
    let desk = Desk::named("bouncing_ball");
    for command in each_command(&desk) {
        let checked = desk.run(&format!("{command} --check")).exits(0).says("the check has passed");
        assert_eq!(checked.stdout, desk.run(command).stdout);
    }
}

#[test]
fn a_coarse_run_fails_with_the_column_and_the_time_and_keeps_its_results() {
    let desk = Desk::named("tank");
    for command in each_command(&desk) {
        // Euler's first step of 2 goes to the level 2, and the right one is 1.26.
        let line = format!("{command} --solver euler --output-interval 2");
        let checked = desk.run(&format!("{line} --check")).exits(1).says("level` differs");
        assert_eq!(checked.says("from time 2;").stdout, desk.run(&line).stdout);
    }
}

#[test]
fn co_simulation_is_checked_with_a_shorter_step() {
    let desk = Desk::with(fixture("integrator").fmi(2).quirk(Quirk::CoSimulationOnly));
    desk.simulate("--input-file in.csv --check --step-size 0.001").exits(0).says("has passed");
    desk.simulate("--input-file in.csv --check --step-size 0.5").exits(1).says("`x` differs");
}

#[test]
fn with_nothing_to_refine_it_could_not_check() {
    let desk = Desk::with(fixture("tank").quirk(Quirk::CoSimulationOnly).quirk(Quirk::FixedStep));
    for command in each_command(&desk) {
        desk.run(&format!("{command} --check --quiet")).exits(0).says("could not check");
    }
}

#[test]
fn debug_logging_gets_a_reason_from_a_silent_fmu() {
    let model = fixture("chatter").fmi(2).quirk(Quirk::CoSimulationOnly);
    let desk = Desk::with(model.quirk(Quirk::SilentUnlessLogging));
    for command in each_command(&desk) {
        desk.run(command).exits(1).says("try --debug-logging");
        for flag in ["--debug-logging", "--debug-logging logEvents,logAll"] {
            desk.run(&format!("{command} {flag}")).exits(1).says("events chatter");
        }
    }
    desk.run("simulate --debug-logging m.fmu").exits(1).says("events chatter");
}

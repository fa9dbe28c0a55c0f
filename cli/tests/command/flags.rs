//! Each flag of `simulate` has its effect.

use std::f64::consts::LN_2;

use fmu_qss_fixtures::Quirk;

use crate::harness::{Csv, Desk, fixture, tank_level};

#[test]
fn times_come_from_the_flags_or_the_fmu() {
    let desk = Desk::named("tank");
    let times = |flags| desk.simulate(flags).table().numbers("time");
    assert_eq!(times(""), Vec::from_iter((0..=20).map(|n| f64::from(n) / 2.0)));
    assert_eq!(
        times("--start-time -1e-1 --stop-time 0.25 --output-interval 0.1"),
        [-0.1, 0.0, 0.1, 0.2, 0.25]
    );
    assert_eq!(times("--stop-time 1 --output-interval 0.3333333333333333").len(), 4);
    assert_eq!(times("--start-time 3 --stop-time 3"), [3.0]);
    assert_eq!(times("--stop-time 5000").len(), 10_001);
    assert_eq!(times("--stop-time 6000").len(), 501);
    let shifted = desk.simulate("--start-time -4 --stop-time -2").table();
    assert!(shifted.error("level", |time| tank_level(time + 4.0)) < 1e-3);
}

#[test]
fn a_dash_is_standard_output_and_fmpys_name_for_the_tolerance_works() {
    let desk = Desk::named("tank");
    let results = desk.simulate("--output-file - --relative-tolerance 1e-11").table();
    assert!(results.error("level", tank_level) < 1e-9 && !desk.path("-").exists());
}

#[test]
fn event_mode_decides_whether_a_co_simulations_events_are_seen() {
    let desk = Desk::named("delayed_reset");
    let events = |mode| {
        desk.simulate(&format!("--interface-type cs --event-mode {mode} --events-file e.csv"))
            .exits(0);
        desk.read("e.csv").lines().count() - 1
    };
    // Two crossings, and the reset after each.
    assert_eq!((events(true), events(false)), (4, 0));
}

#[test]
fn every_solver_runs_and_says_so() {
    let desk = Desk::named("tank");
    for solver in "qss1 qss2 qss3 liqss1 liqss2 liqss3 rk45 bdf euler rk4".split(' ') {
        let run = desk.simulate(&format!("--solver {solver} --tolerance 1e-3 --step-size 0.01"));
        assert!(
            run.says(&format!("\n{solver} (")).table().error("level", tank_level) < 1e-2,
            "{solver}"
        );
    }
}

#[test]
fn tolerance_quantum_and_step_size_set_the_accuracy() {
    let desk = Desk::named("tank");
    let error = |flags| desk.simulate(flags).table().error("level", tank_level);
    assert!(error("--tolerance 1e-11") < 1e-9 && error("--solver bdf --tolerance 1e-2") > 1e-6);
    // The error of QSS on this linear system is at most the quantum.
    assert!((0.01..=0.1).contains(&error("--solver qss1 --quantum 0.1")));
    assert!((0.001..=0.01).contains(&error("--solver qss1 --quantum 0.1 --quantum level=0.01")));
    let euler = desk.simulate("--solver euler --step-size 0.25").table();
    assert!(euler.error("level", |time| 2.0 * (1.0 - 0.875f64.powf(4.0 * time))) < 1e-12);
}

#[test]
fn start_values_inputs_and_output_variables() {
    let flags = "--start-value level=-3 --start-value inflow=0 --start-value k=2 --output-variable der(level)";
    let results = Desk::named("tank").simulate(flags).table();
    assert_eq!(results.names, ["time", "der(level)"]);
    assert!(results.error("der(level)", |time| 6.0 * (-2.0 * time).exp()) < 1e-3);

    let results = Desk::named("integrator").simulate("--input-file in.csv").table();
    let exact = |t: f64| match t {
        ..1.0 => t * t,
        ..2.0 => 1.0 + 3.0 * (t - 1.0) - (t - 1.0).powi(2),
        _ => 5.0 - t,
    };
    assert!(results.error("x", exact) < 1e-3);
}

#[test]
fn values_are_read_as_they_are_typed_and_pasted() {
    let desk = Desk::named("feedthrough");
    let mut command = desk.command("simulate m.fmu --events-file e.csv");
    command.args(["--start-time", "−1", "--stop-time", "1e-3 ", "--watch", "continuous_in ≥ –1"]);
    let names = ["continuous_in", "boolean_in", "string_in"];
    for (name, value) in names.iter().zip(["−2", "TRUE", "a b"]) {
        command.args(["--start-value", &format!("{name} = {value}")]);
        command.args(["--output-variable", &format!(" {name}")]);
    }
    let results = desk.ended(command.output().unwrap()).table();
    assert_eq!((results.numbers("time")[0], results.last("time")), (-1.0, 1e-3));
    assert_eq!(names.map(|name| results.texts(name)[0]), ["-2", "1", "a b"]);
    for flag in ["--stop-time 1,5", "--start-value continuous_in=1,5", "--watch continuous_in>1,5"]
    {
        desk.simulate(flag).exits(2).says("a decimal point and no comma");
    }
}

#[test]
fn a_watch_is_located_under_both_interfaces() {
    let desk = Desk::named("tank");
    let miss = |flags: &str| {
        let results =
            desk.simulate(&format!("--watch level>=1 --events-file e.csv {flags}")).table();
        let events = Csv::new(&desk.read("e.csv"));
        assert_eq!(events.texts("what"), ["watch level >= 1"]);
        assert!(results.numbers("time").contains(&events.last("time")));
        (events.last("time") - 2.0 * LN_2).abs()
    };
    assert!(miss("--interface-type me --tolerance 1e-9") < 1e-6);
    let rollbacks = |flags| {
        assert!(miss(&format!("--interface-type cs --stats-file s.json {flags}")) < 0.1);
        desk.json("s.json")["rollbacks"].as_u64().unwrap()
    };
    assert!(rollbacks("--event-tolerance 0.1") < rollbacks("--event-tolerance 1e-12"));
}

#[test]
fn co_simulation_is_the_default_without_model_exchange() {
    let desk = Desk::with(fixture("tank").quirk(Quirk::CoSimulationOnly));
    assert!(desk.simulate("").says("Co-Simulation").table().error("level", tank_level) < 1e-3);
    desk.simulate("--interface-type me").exits(2).says("Model Exchange");
}

#[test]
fn single_derivatives_are_read_only_on_request() {
    let desk = Desk::with(fixture("adr_on_demand").size(100));
    let singles = |flags| {
        desk.simulate(&format!(
            "--solver liqss2 --tolerance 1e-3 --stop-time 0.2 --stats-file s.json {flags}"
        ))
        .exits(0);
        desk.json("s.json")["single_derivatives"].as_u64().unwrap()
    };
    assert!(singles("") == 0 && singles("--single-derivatives") > 0);
}

#[test]
fn messages_follow_quiet_and_log_fmi_calls() {
    let desk = Desk::named("tank");
    assert_eq!(desk.simulate("").says("tank reached time 10: ").stderr.lines().count(), 2);
    assert_eq!(desk.simulate("--quiet --timeout 1e9").exits(0).stderr, "");
    desk.simulate("--log-fmi-calls").exits(0).says("fmi3GetContinuousStateDerivatives");
}

#[test]
fn a_crawling_qss_run_says_so_once() {
    let desk = Desk::named("tank");
    let hints = |flags| desk.simulate(flags).exits(0).stderr.matches("`--solver auto`").count();
    assert_eq!(hints("--solver qss1 --quantum 8e-6"), 1);
    assert_eq!(hints("--solver qss1 --quantum 1e-3"), 0);
}

#[test]
fn a_star_records_every_type_and_alias_in_every_version() {
    for (version, interface) in [(1, "me"), (2, "me"), (2, "cs"), (3, "me"), (3, "cs")] {
        let desk = Desk::with(fixture("feedthrough").fmi(version));
        let flags = format!("--interface-type {interface} --start-value continuous_in=3");
        let table =
            desk.simulate(&format!("{flags} --output-variable gain --output-variable *")).table();
        assert_eq!(table.names[..4], ["time", "gain", "continuous_in", "continuous_alias"]);
        assert_eq!(table.names.iter().filter(|it| ["time", "gain"].contains(&&***it)).count(), 2);
        let values = ["continuous_alias", "scaled", "offset"].map(|name| table.last(name));
        assert_eq!((values, table.texts("string_out")[0]), ([3.0, 6.5, 0.5], "start"));
        desk.simulate("--output-variable pipe.*").exits(2).says("m.fmu").says("matches `pipe.*`");
    }
}

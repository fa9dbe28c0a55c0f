//! A component that crashes or hangs. Every run also must leave no temporary file.

use crate::harness::Csv;
use crate::{cosim, desk};

/// The sound component comes first, so that it would take any blame that is misplaced.
const SYSTEM: &str = "stop_time = 2000\noutput_interval = 0.01
component.a = { fmu = 'faulty.fmu', start_value = { fault_time = 0.5 } }
component.b = { fmu = 'faulty.fmu' }";

fn keeps_all_that_came_before(threads: usize) {
    let desk = desk(&["faulty"]);
    let cases = [
        ("1", "the FMU crashed", "failed"),
        ("2", "the FMU aborted", "failed"),
        ("3", "the FMU called exit", "failed"),
        ("4", "the FMU crashed", "failed"),
        ("5 --timeout 2", "timed out in a call", "timed out"),
    ];
    let sound = format!("--threads {threads} --stop-time 2 --stats-file s.json");
    cosim(&desk, SYSTEM, &sound).exits(0);
    assert_eq!(desk.json("s.json")["workers"], threads);
    for (fault, cause, outcome) in cases {
        let files = "--events-file e.csv --stats-file s.json --plot p.svg";
        let flags = format!("--threads {threads} {files} --start-value b.fault={fault}");
        let message = format!("error: component `b`: faulty.fmu: at time 1: {cause}");
        let results = Csv::new(&cosim(&desk, SYSTEM, &flags).exits(1).says(&message).stdout);
        assert_eq!((results.numbers("time").len(), results.last("time")), (100, 0.99));
        assert!(results.error("a.x", |time| time).max(results.error("b.x", |time| time)) < 1e-9);
        assert_eq!(Csv::new(&desk.read("e.csv")).texts("what"), ["a: time event"]);
        let stats = desk.json("s.json");
        assert!(stats["outcome"] == outcome && stats["end_time"] == 1.0, "{stats}");
        assert!(desk.read("p.svg").contains(&format!("s.toml ({outcome})")));
    }
}

#[test]
fn a_crash_or_a_hang_on_one_thread_keeps_all_that_came_before() {
    keeps_all_that_came_before(1);
}

#[test]
fn a_crash_or_a_hang_on_two_threads_keeps_all_that_came_before() {
    keeps_all_that_came_before(2);
}

#[test]
fn a_thread_downstream_of_a_crash_still_computes_the_rows_before_it() {
    let system = "stop_time = 2000\noutput_interval = 0.01
        component.a = { fmu = 'faulty.fmu' }
        component.b = { fmu = 'integrator.fmu' }
        link = [{ from = 'a.x', to = 'b.u' }]";
    let desk = desk(&["faulty", "integrator"]);
    cosim(&desk, system, "--threads 2 --stop-time 2 --stats-file s.json").exits(0);
    assert_eq!(desk.json("s.json")["workers"], 2);
    let run = cosim(&desk, system, "--threads 2 --start-value a.fault=1").exits(1);
    let results = Csv::new(&run.says("component `a`").stdout);
    assert!(results.last("time") == 0.99 && results.error("b.x", |t| t * t / 2.0) < 1e-4);
}

#[test]
fn traced_calls_name_their_component() {
    let run = cosim(&desk(&["faulty"]), SYSTEM, "--stop-time 0.1 --log-fmi-calls").exits(0);
    run.says("a: fmi3EnterInitializationMode -> OK").says("b: fmi3Terminate -> OK");
}

#[test]
fn a_timeout_blames_no_component() {
    let system = "stop_time = 1e9\ncomponent.c = { fmu = 'cosine.fmu', step_size = 1e-3 }";
    let run = cosim(&desk(&["cosine"]), system, "--timeout 1").exits(1);
    assert!(run.says("error: s.toml: at time ").stderr.ends_with(": timed out\n"));
}

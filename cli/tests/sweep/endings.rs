//! Runs that crash or hang.

use crate::harness::Desk;
use crate::{rows, summary, sweep};

#[test]
fn crashes_and_hangs_keep_their_rows_and_the_others_go_on() {
    let desk = Desk::named("faulty");
    let flags = "--vary fault=0,1,2,0,3,4,5,0 --output-interval 1e-4 --timeout 5";
    let run = sweep(&desk, &format!("{flags} --workers 2")).exits(1);
    run.says("3 completed, 4 crashed, 1 timed out").says("5 runs did not complete; run 2: m.fmu");
    let table = summary(&desk);
    let causes = [(2, "crashed"), (3, "aborted"), (5, "called exit"), (6, "crashed")];
    let causes = causes.map(|(run, deed)| (run, "crashed", format!("the FMU {deed}")));
    for (run, outcome, cause) in causes.into_iter().chain([(7, "timed out", "timed out".into())]) {
        assert_eq!(table.texts("outcome")[run - 1], outcome);
        let message = table.texts("message")[run - 1];
        assert!(message.starts_with(&format!("m.fmu: at time 1: {cause}")), "{message}");
        assert_eq!(table.numbers("final time")[run - 1], 0.9999);
        let kept = rows(&desk, run);
        assert!(kept.numbers("x").len() == 10_000 && kept.error("x", |time| time) < 1e-9);
    }
    for run in [1, 4, 8] {
        assert!((rows(&desk, run).last("x") - 2.0).abs() < 1e-9);
    }
    #[cfg(target_os = "linux")]
    assert_eq!(super::killing::processes(&desk), 0);
}

#[test]
fn a_crash_during_initialization_has_no_rows() {
    let desk = Desk::named("faulty");
    sweep(&desk, "--vary fault=1,0 --start-value fault_time=0").exits(1).says("while starting");
    assert_eq!(summary(&desk).texts("final time"), ["", "2"]);
}

#[test]
fn a_crash_in_a_system_names_the_component() {
    let desk = Desk::named("faulty");
    desk.write("s.toml", "[component.a]\nfmu = 'm.fmu'\n[component.b]\nfmu = 'm.fmu'");
    desk.run("sweep s.toml --output-dir out --vary b.fault=2,0").exits(1).says("component `b`");
    assert_eq!(summary(&desk).texts("outcome"), ["crashed", "completed"]);
    assert!(rows(&desk, 1).last("time") > 0.9);
}

#[test]
fn a_run_that_only_takes_long_is_tried_again_with_a_longer_limit() {
    let desk = Desk::named("tank");
    let flags = "--vary k=1 --solver euler --step-size 1e-13";
    sweep(&desk, &format!("{flags} --timeout 0.3")).exits(1).says("timed out");
    sweep(&desk, &format!("{flags} --timeout 0.3")).exits(1).says("1 of them from before");
    sweep(&desk, &format!("{flags} --timeout 0.4")).exits(1).says("1 run: 1 timed out");
}

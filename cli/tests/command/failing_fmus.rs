//! Crashes, hangs and closed pipes. Every run also must leave no temporary file.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Stdio};

use super::results::texts_in_svg;
use crate::harness::{Csv, Desk, NULL_DEVICE, tank_level};

pub(super) const ENDLESS: &str =
    "simulate m.fmu --solver rk4 --stop-time 1e12 --output-interval 0.01";

pub(super) fn spawn(desk: &Desk, line: &str) -> Child {
    desk.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

#[test]
fn a_crash_an_abort_an_exit_an_overflow_and_a_hang_keep_the_rows() {
    let desk = Desk::named("faulty");
    let cases = [
        ("fault=1", "the FMU crashed"),
        ("fault=2", "the FMU aborted"),
        ("fault=3", "the FMU called exit"),
        ("fault=4", "the FMU crashed"),
        ("fault=5 --timeout 2", "timed out"),
    ];
    for (fault, cause) in cases {
        // There are more rows than fit in the buffer.
        let flags = format!(
            "--output-interval 1e-4 --watch x>0.5 --events-file e.csv --start-value {fault} \
             --stats-file s.json --plot p.svg"
        );
        let run = desk.simulate(&flags).exits(1).says(&format!("error: m.fmu: at time 1: {cause}"));
        let results = Csv::new(&run.stdout);
        assert!(results.last("time") == 0.9999 && results.error("x", |time| time) < 1e-9);
        assert!((10_001..=10_002).contains(&results.numbers("x").len()));
        assert_eq!(Csv::new(&desk.read("e.csv")).texts("what"), ["watch x > 0.5"]);
        let outcome = if cause == "timed out" { cause } else { "failed" };
        let stats = desk.json("s.json");
        assert!(stats["outcome"] == outcome && stats["end_time"] == 1.0, "{stats}");
        assert!(texts_in_svg(&desk.read("p.svg")).contains(&format!("faulty ({outcome})")));
    }
}

#[test]
fn a_killed_run_leaves_the_old_stats_and_no_empty_plot() {
    let desk = Desk::named("tank");
    desk.write("s.json", "kept");
    let mut child = spawn(&desk, &format!("{ENDLESS} --stats-file s.json --plot p.png"));
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(desk.read("s.json") == "kept" && !desk.path("p.png").exists());
}

#[test]
fn compare_keeps_the_runs_before_a_timeout() {
    let desk = Desk::named("tank");
    let flags = "--solver euler --step-size 0.5,1e-12 --max-evaluations 1000000000000000";
    let run = desk.run(&format!("compare m.fmu {flags} --timeout 2 --output-file c.csv"));
    run.exits(1).says("m.fmu: euler at 1e-12: at time").says("timed out");
    assert_eq!(Csv::new(&desk.read("c.csv")).numbers("step_size"), [0.5]);
}

#[test]
fn a_file_may_be_standard_output() {
    let desk = Desk::named("tank");
    let name = if cfg!(windows) { "-" } else { "/dev/stdout" };
    let table = desk.simulate(&format!("--output-file {name}")).table();
    assert!(table.error("level", tank_level) < 1e-3);
    let flags = format!("--output-file {NULL_DEVICE} --events-file {NULL_DEVICE}");
    let stats = desk.simulate(&format!("{flags} --stats-file {name}")).exits(0).stdout;
    assert!(stats.starts_with('{') && stats.contains("completed"), "{stats}");
}

#[test]
fn a_timeout_ends_the_wait_for_a_reader() {
    let desk = Desk::named("tank");
    let mut child = spawn(&desk, &format!("{ENDLESS} --timeout 2"));
    let _unread = child.stdout.take();
    let run = desk.ended(child.wait_with_output().unwrap());
    run.exits(1).says("timed out while nothing reads the results");
}

#[test]
fn a_crash_while_starting_keeps_the_old_output() {
    let desk = Desk::named("faulty");
    desk.write("old.csv", "kept");
    let flags = "m.fmu --start-value fault_time=0 --start-value fault=1 --output-file old.csv";
    for command in ["simulate", "compare"] {
        desk.run(&format!("{command} {flags}"))
            .exits(1)
            .says("m.fmu: while starting: the FMU crashed");
        assert_eq!(desk.read("old.csv"), "kept");
    }
}

#[test]
fn cleaning_up_takes_no_prefix_of_a_users_folder() {
    let desk = Desk::empty();
    std::fs::create_dir(desk.path("fmu-models")).unwrap();
    desk.run("clean-up ./fmu- 1").exits(1);
    assert!(desk.path("fmu-models").exists());
}

#[test]
fn a_timeout_completes_every_file() {
    let desk = Desk::named("tank");
    desk.run(&format!(
        "{ENDLESS} --timeout 1 --output-file {NULL_DEVICE} --stats-file s.json --plot p.svg"
    ))
    .exits(1)
    .says("timed out");
    assert_eq!(desk.json("s.json")["outcome"], "timed out");
    assert!(desk.read("p.svg").contains("</svg>"));
}

#[test]
fn a_closed_pipe_is_quiet() {
    let desk = Desk::named("tank");
    let mut child = spawn(&desk, ENDLESS);
    let header = BufReader::new(child.stdout.take().unwrap()).lines().next();
    assert_eq!(header.unwrap().unwrap(), "time,level,outflow");
    assert_eq!(desk.ended(child.wait_with_output().unwrap()).exits(0).stderr, "");
}

#[test]
fn two_names_of_one_file_are_refused() {
    let desk = Desk::named("tank");
    desk.write("a.csv", "kept");
    std::fs::hard_link(desk.path("a.csv"), desk.path("b.csv")).unwrap();
    desk.simulate("--output-file a.csv --events-file b.csv").exits(2).says("two flags name");
    std::fs::hard_link(desk.path("m.fmu"), desk.path("n.fmu")).unwrap();
    desk.simulate("--output-file n.fmu").exits(2).says("it is an input of this run");
    assert_eq!(desk.read("a.csv"), "kept");
}

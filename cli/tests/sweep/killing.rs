//! Sweeps that are interrupted or killed.

use std::fs;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Stdio};
use std::thread;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process_group};

use crate::harness::Desk;
use crate::{contents, summary, sweep};

/// Its second run hangs.
const STUCK: &str = "--vary fault=0,5,0 --workers 1";

/// The limit is only there so that a broken test ends.
fn await_that(is_so: impl Fn() -> bool) {
    let mut tries = 0..12_000;
    while !is_so() {
        tries.next().expect("it never came to be");
        thread::sleep(Duration::from_millis(10));
    }
}

/// How many processes work in the desk's folder.
pub(super) fn processes(desk: &Desk) -> usize {
    let folder = fs::canonicalize(desk.path("")).unwrap();
    let all = fs::read_dir("/proc").unwrap().flatten();
    all.filter(|it| fs::read_link(it.path().join("cwd")).is_ok_and(|it| it == folder)).count()
}

fn stuck_sweep(desk: &Desk, flags: &str) -> Child {
    let mut command = desk.command(&format!("sweep m.fmu --output-dir out {STUCK} {flags}"));
    let child = command.process_group(0).stderr(Stdio::piped()).spawn().unwrap();
    await_that(|| fs::read(desk.path("out/runs/000001.json")).is_ok_and(|it| it.ends_with(b"\n")));
    child
}

#[test]
fn an_interrupted_or_killed_sweep_leaves_nothing_behind_and_resumes() {
    let desk = Desk::named("faulty");
    sweep(&desk, &format!("{STUCK} --timeout 3")).exits(1);
    let whole = contents(&desk, "out");
    for signal in [Signal::INT, Signal::KILL] {
        fs::remove_dir_all(desk.path("out")).unwrap();
        let child = stuck_sweep(&desk, "");
        let other =
            desk.command(&format!("sweep m.fmu --output-dir out {STUCK}")).output().unwrap();
        assert!(String::from_utf8_lossy(&other.stderr).contains("another sweep is writing"));

        kill_process_group(Pid::from_child(&child), signal).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.signal(), Some(signal.as_raw()));
        if signal == Signal::INT {
            assert_eq!(processes(&desk), 0);
            assert_eq!(summary(&desk).texts("outcome"), ["completed", "not run", "not run"]);
        }
        await_that(|| processes(&desk) == 0);
        desk.ended(output);
        sweep(&desk, &format!("{STUCK} --timeout 3")).exits(1).says("1 of them from before");
        assert!(contents(&desk, "out") == whole);
    }
}

#[test]
fn an_fmu_that_is_replaced_during_a_sweep_stops_it() {
    let desk = Desk::named("faulty");
    let child = stuck_sweep(&desk, "--timeout 600");
    let other = crate::harness::fixture("faulty").fmi(2).write(desk.path("")).unwrap();
    fs::rename(other, desk.path("m.fmu")).unwrap();
    // The loss of its worker makes the sweep start another.
    let tasks = fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().flatten();
    let children = tasks.map(|task| fs::read_to_string(task.path().join("children")).unwrap());
    for id in children.collect::<String>().split_whitespace() {
        if fs::read_to_string(format!("/proc/{id}/cmdline")).unwrap().contains("sweep-worker") {
            kill_process_group(Pid::from_raw(id.parse().unwrap()).unwrap(), Signal::KILL).unwrap();
        }
    }
    desk.ended(child.wait_with_output().unwrap())
        .exits(1)
        .says("has changed since the sweep began");
}

//! Signals, terminals and full disks. Every run also must leave no temporary file.

use std::fs::File;
use std::io::Read;
use std::os::unix::process::ExitStatusExt;

use rustix::process::{Pid, Signal, kill_process};
use rustix::pty;

use super::failing_fmus::{ENDLESS, spawn};
use crate::harness::{Csv, Desk, tank_level};

/// The signal that Rust raises when memory runs out, or a panic cannot unwind.
#[test]
#[cfg(target_os = "linux")]
fn an_abort_outside_the_fmu_is_not_blamed_on_it() {
    let desk = Desk::named("tank");
    let mut child = spawn(&desk, &format!("{ENDLESS} --stats-file s.json"));
    let mut unread = child.stdout.take().unwrap();
    unread.read_exact(&mut [0]).unwrap();
    // Once rows have come, it sleeps only on the full pipe, between two calls to the FMU.
    while !std::fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap().contains(") S ") {
        std::thread::yield_now();
    }
    kill_process(Pid::from_child(&child), Signal::ABORT).unwrap();
    let run = desk.ended(child.wait_with_output().unwrap()).exits(1);
    run.says("m.fmu: at time ").says(": the process aborted outside any call to an FMU");
    assert_eq!(desk.json("s.json")["outcome"], "failed");
}

#[test]
fn ctrl_c_keeps_the_results() {
    let desk = Desk::named("tank");
    for signal in [Signal::INT, Signal::TERM] {
        let mut child = spawn(&desk, &format!("{ENDLESS} --stats-file s.json"));
        let mut first = [0];
        child.stdout.as_mut().unwrap().read_exact(&mut first).unwrap();
        kill_process(Pid::from_child(&child), signal).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.signal(), Some(signal.as_raw()));
        let run = desk.ended(output).says("interrupted");
        let results = Csv::new(&format!("{}{}", char::from(first[0]), run.stdout));
        assert!(results.error("level", tank_level) < 1e-6);
        let stats = desk.json("s.json");
        assert_eq!(stats["outcome"], "interrupted");
        assert!((stats["end_time"].as_f64().unwrap() - results.last("time")).abs() < 0.011);
    }
}

#[test]
fn ctrl_c_ends_a_hang() {
    let desk = Desk::named("faulty");
    let mut child = spawn(
        &desk,
        "simulate m.fmu --start-value fault=5 --start-value fault_time=0 --log-fmi-calls",
    );
    child.stderr.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.signal(), Some(Signal::INT.as_raw()));
    desk.ended(output).says("while starting: interrupted in a call that does not return");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let desk = Desk::named("tank");
    for flag in ["output", "events", "stats"] {
        desk.simulate(&format!("--{flag}-file /dev/full")).exits(1).says("/dev/full: cannot write");
    }
    let failing = Desk::named("not_a_number").simulate("--output-file /dev/full");
    failing.exits(1).says("/dev/full: cannot write").says("at time");
    for line in [ENDLESS, "info m.fmu"] {
        let output = desk.command(line).stdout(File::create("/dev/full").unwrap()).output();
        desk.ended(output.unwrap()).exits(1).says("standard output: cannot write");
    }
}

#[test]
fn a_long_run_shows_progress_on_a_terminal_only() {
    let desk = Desk::named("tank");
    let line = format!("{ENDLESS} --timeout 2 --output-file /dev/null");
    let piped = spawn(&desk, &line);

    let terminal = pty::openpt(pty::OpenptFlags::RDWR | pty::OpenptFlags::NOCTTY).unwrap();
    pty::grantpt(&terminal).and_then(|()| pty::unlockpt(&terminal)).unwrap();
    let name = pty::ptsname(&terminal, Vec::new()).unwrap().into_string().unwrap();
    let screen = File::options().write(true).open(name).unwrap();
    let mut child = desk
        .command(&line)
        .env("TERM", "xterm")
        .env_remove("NO_COLOR")
        .stderr(screen)
        .spawn()
        .unwrap();
    let mut shown = Vec::new();
    // Reading ends with an error when the other side closes.
    let _ = File::from(terminal).read_to_end(&mut shown);
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert!(String::from_utf8_lossy(&shown).contains("0% "));

    let piped = desk.ended(piped.wait_with_output().unwrap());
    assert!(piped.stderr.starts_with("error: ") && piped.stderr.lines().count() == 1);
}

#[test]
fn ctrl_c_ends_the_wait_for_a_program() {
    let desk = super::outside::faulty("hang", "");
    let mut child = spawn(&desk, "cosim study/system.toml");
    let mut byte = [0];
    while byte != *b"!" {
        child.stderr.as_mut().unwrap().read_exact(&mut byte).unwrap();
    }
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.signal(), Some(Signal::INT.as_raw()));
    assert_eq!(desk.ended(output).says("interrupted").stdout, "time,program.out\n0,0\n1,5\n");
}

//! Outside simulators, with real child processes.

mod child;
#[cfg(unix)]
mod version_1;

use std::path::Path;
use std::time::Duration;
use std::{env, fs, process, thread};

use child::queue;
use cosim_core::{
    Command, Component, Ending, Link, Report, Results, Settings, System, TableSource,
};
use fmu_wrap::{Error, ErrorKind, Port, Value, ValueType};
use serde_json::json;

fn integer(name: &str) -> Port {
    Port::new(name, ValueType::Int64)
}

/// Sends 0, 10, 20, ... at these times.
fn source(name: &str, times: &[f64]) -> Component {
    let values = (0..times.len() as i64).map(|n| 10 * n);
    TableSource::new(times).unwrap().column(integer("out"), values).unwrap().component(name)
}

fn link(from: &str, to: &str) -> Link {
    Link::new((from, "out"), (to, "in")).shared()
}

fn fed(command: Command, times: &[f64]) -> System {
    let mut system = System::new();
    system.add(source("source", times));
    system.add(command.component("queue"));
    system.link(link("source", "queue"));
    system
}

fn run(system: System, settings: Settings) -> (Result<Report, Error>, Results) {
    let mut results = Results::default();
    (system.run(&settings.trace(true).events(true), &mut results), results)
}

fn sent_by(name: &str, results: &Results) -> Vec<(f64, Value)> {
    let own = results.messages.iter().filter(|sent| &*sent.component == name);
    own.map(|sent| (sent.time, sent.value.clone())).collect()
}

/// The requests that a queue has had, and its silent events.
fn counts(file: &Path) -> (u64, u64) {
    let text = fs::read_to_string(file).unwrap();
    let (requests, ticks) = text.split_once(' ').unwrap();
    (requests.parse().unwrap(), ticks.parse().unwrap())
}

#[test]
fn answers_come_at_their_nanoseconds_and_are_recorded() {
    let system = fed(queue(json!({"delay": 7})), &[0.0, 0.1, 86_400.000_000_001]);
    let (report, results) = run(system, Settings::new(0.0, 1e5).output_interval(5e4));
    report.unwrap();
    let expected = [(7e-9, 1), (0.100_000_007, 11), (86_400.000_000_008, 21)];
    assert_eq!(sent_by("queue", &results), expected.map(|(t, n)| (t, Value::Int(n))));
    assert_eq!(results.column("queue.out").unwrap(), [0, 11, 21].map(Value::Int));
    let events = results.events.iter().filter(|(name, _)| name == "queue");
    assert!(events.map(|(_, event)| event.time).eq(expected.map(|pair| pair.0)));
}

#[test]
fn silent_events_cost_no_round_trip_even_on_a_cycle_or_nested_or_beside_a_busy_model() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("count");
    for is_nested in [false, true] {
        let script = json!({"tick": 1000, "delay": 300_000_000, "first": 0, "count": file});
        let mut component = queue(script).component("queue");
        if is_nested {
            let mut inner = System::new();
            inner.add(component);
            inner.add_input(integer("in"));
            inner.add_output(integer("out"));
            inner.link(Link::new(("", "in"), ("queue", "in")));
            inner.link(Link::new(("queue", "out"), ("", "out")));
            component = Component::nested("queue", inner);
        }
        let mut system = System::new();
        system.add(component);
        system.add(source("busy", &Vec::from_iter((0..5000).map(|n| f64::from(n) / 5000.0))));
        system.link(link("queue", "queue"));
        let (report, results) = run(system, Settings::new(0.0, 1.0));
        report.unwrap();
        let expected = [(0.0, 0), (0.3, 1), (0.6, 2), (0.9, 3)].map(|(t, n)| (t, Value::Int(n)));
        assert_eq!(sent_by("queue", &results), expected);
        let (requests, ticks) = counts(&file);
        assert_eq!(ticks, 1_000_000);
        assert!(requests < 300, "{requests} requests");
    }
}

#[test]
fn the_trace_is_the_same_on_any_number_of_threads() {
    let trace = |threads| {
        let mut system = System::new();
        // These times fall on, just before and just after the queues' own events.
        let times = (0..40).map(|n| f64::from(n) * 1e-7 + f64::from(n % 3 - 1) * 3e-10);
        system.add(source("source", &Vec::from_iter(times.map(|time| time.max(0.0)))));
        system.add(queue(json!({"tick": 10})).component("a"));
        system.add(queue(json!({"tick": 7, "delay": 250, "first": 100})).component("b"));
        system.add(queue(json!({"tick": 50, "delay": 100})).component("c"));
        system.add(queue(json!({"tick": 1})).component("d"));
        system.link(link("source", "a"));
        system.link(link("a", "b"));
        system.link(link("b", "c").delay(4e-8));
        system.link(link("c", "b").delay(1e-7));
        system.link(link("c", "d"));
        system.link(link("a", "d"));
        let settings = Settings::new(0.0, 5e-6).output_interval(1e-6).threads(threads).spread(true);
        let (report, results) = run(system, settings);
        assert!(report.unwrap().workers >= threads.min(4));
        assert!(results.messages.len() > 500);
        format!("{results:?}")
    };
    let alone = trace(1);
    for threads in [2, 3, 8] {
        assert!(trace(threads) == alone, "{threads} threads give another trace");
    }
}

#[test]
fn only_an_input_with_a_start_value_gets_the_initial_one() {
    for (script, expected) in [(json!({"start": 0}), vec![(0.0, 42.into())]), (json!({}), vec![])] {
        let mut system = System::new();
        system.add(queue(json!({})).component("silent"));
        system.add(queue(script).component("queue"));
        system.link(link("silent", "queue").initial(41));
        assert_eq!(sent_by("queue", &run(system, Settings::new(0.0, 1.0)).1), expected);
    }
}

#[test]
fn a_program_can_end_the_simulation() {
    let system = fed(queue(json!({"tick": 1000, "end": 1_500_000_000})), &[0.0, 1.0, 2.0]);
    let report = run(system, Settings::new(0.0, f64::INFINITY)).0.unwrap();
    assert_eq!(report.end_time, 1.5);
    assert!(matches!(report.ending, Ending::EndedBy(name) if name == "queue"));
}

/// A zombie only waits for its reaper.
#[cfg(unix)]
fn runs(pid: &str) -> bool {
    // Other systems have no /proc, and a small Linux has no ps.
    let state = match fs::read_to_string(format!("/proc/{pid}/stat")) {
        Ok(stat) => stat.rsplit(") ").next().unwrap().into(),
        Err(_) if cfg!(target_os = "linux") => Vec::new(),
        Err(_) => process::Command::new("ps").args(["-ostat=", "-p", pid]).output().unwrap().stdout,
    };
    state.first().is_some_and(|&state| state != b'Z')
}

#[cfg(windows)]
fn runs(pid: &str) -> bool {
    use windows_sys::Win32::Foundation::{CloseHandle, WAIT_TIMEOUT};
    use windows_sys::Win32::System::Threading::{
        OpenProcess, PROCESS_SYNCHRONIZE, WaitForSingleObject,
    };
    // SAFETY: both calls refuse the null handle of a process that is gone.
    unsafe {
        let process = OpenProcess(PROCESS_SYNCHRONIZE, 0, pid.parse().unwrap());
        (WaitForSingleObject(process, 0) == WAIT_TIMEOUT, CloseHandle(process)).0
    }
}

/// Waits until none of the two processes in this file runs.
fn assert_gone(pids: &Path) {
    let pids = fs::read_to_string(pids).unwrap();
    assert_eq!(pids.split_whitespace().count(), 2);
    assert!(eventually(|| !pids.split_whitespace().any(runs)), "{pids} still run");
}

fn eventually(mut holds: impl FnMut() -> bool) -> bool {
    (0..2000).any(|_| holds() || (thread::sleep(Duration::from_millis(10)), false).1)
}

#[test]
fn a_failing_program_is_named_with_its_last_words_and_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    let cases = [
        ("exit", "at time 2: it has ended without an answer (exit status: 3)", 60),
        ("hang", "it has not answered in 2 s", 2),
        ("trickle", "it has not answered in 2 s: its line has no end", 2),
        ("babble", "its answer `What?` cannot be read", 60),
        ("flood", "a line of more than 16777216 bytes", 60),
        ("finish", "it has failed to finish (exit status: 1)", 60),
    ];
    thread::scope(|scope| {
        for (fault, cause, patience) in cases {
            let pids = folder.path().join(fault);
            scope.spawn(move || {
                let command = queue(json!({"fault": fault, "pids": pids}));
                let mut system = System::new();
                system.add(queue(json!({"first": 2_000_000_000})).component("source"));
                system
                    .add(command.answer_timeout(Duration::from_secs(patience)).component("queue"));
                system.link(link("source", "queue"));
                let (report, results) = run(system, Settings::new(0.0, 3.0).output_interval(1.0));
                let error = report.unwrap_err();
                assert_eq!(error.kind(), ErrorKind::Simulation);
                let message = error.to_string().replace("exit code", "exit status");
                for part in ["component `queue`", cause, "| my last words"] {
                    assert!(message.contains(part), "`{message}` does not say `{part}`");
                }
                assert!(results.rows.len() >= 2);
                assert_gone(&pids);
            });
        }
    });
}

#[test]
fn a_run_that_ends_well_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    let pids = folder.path().join("pids");
    run(fed(queue(json!({"pids": pids})), &[0.0]), Settings::new(0.0, 1.0)).0.unwrap();
    assert_gone(&pids);
}

#[test]
#[ignore = "the next test starts it"]
fn doomed_parent() {
    if let Some(script) = child::script() {
        run(fed(queue(script), &[0.0]), Settings::new(0.0, 1.0)).0.unwrap();
    }
}

#[test]
fn a_killed_parent_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    let pids = folder.path().join("pids");
    let mut parent = process::Command::new(env::current_exe().unwrap());
    parent.args(child::again("doomed_parent", &json!({"fault": "hang", "pids": pids})));
    let mut parent = parent.stdout(process::Stdio::null()).spawn().unwrap();
    assert!(eventually(|| fs::read_to_string(&pids).is_ok_and(|text| text.ends_with('\n'))));
    parent.kill().unwrap();
    parent.wait().unwrap();
    assert_gone(&pids);
}

#[test]
fn a_path_is_relative_to_the_folder_and_no_shell_reads_it() {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join(format!("my $queue; é{}", env::consts::EXE_SUFFIX));
    #[cfg(unix)]
    std::os::unix::fs::symlink(env::current_exe().unwrap(), program).unwrap();
    #[cfg(windows)]
    fs::copy(env::current_exe().unwrap(), program).unwrap();
    let outcome = |name: &str| {
        let arguments = child::again("child::main", &json!({"count": "count"}));
        let command = Command::new(name).args(arguments).folder(folder.path()).echo(false);
        run(fed(command, &[0.0]), Settings::new(0.0, 1.0)).0
    };
    outcome("./my $queue; é").unwrap();
    assert_eq!(counts(&folder.path().join("count")), (3, 0));
    let error = outcome("my $queue; é").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
    assert!(error.to_string().contains("did you mean `./my $queue; é`?"), "{error}");
}

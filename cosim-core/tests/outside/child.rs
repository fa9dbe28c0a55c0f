//! The outside simulator of these tests: the test program itself, started again. What the test
//! harness prints in it shows that printing does no harm.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::time::Duration;
use std::{env, fs, io, process, thread};

use cosim_core::Command;
use serde_json::{Value as Json, json};

/// The arguments that run one ignored test, and give it a script that matches no other.
pub(crate) fn again(test: &str, script: &Json) -> [String; 5] {
    ["--ignored", "--exact", "--nocapture", test, &script.to_string()].map(String::from)
}

pub(crate) fn script() -> Option<Json> {
    serde_json::from_str(&env::args().next_back()?).ok()
}

/// A queue that returns each integer on `in` one greater on `out`, after `delay` nanoseconds and
/// one more for each of its own silent events so far, modulo 3. It has one of those every `tick`,
/// and sends 0 at `first`. `fault` is what it does at its first input.
pub(crate) fn queue(script: Json) -> Command {
    Command::new(env::current_exe().unwrap()).args(again("child::main", &script)).echo(false)
}

fn standard_input() -> File {
    let input = io::stdin();
    #[cfg(unix)]
    let input = std::os::fd::AsFd::as_fd(&input);
    #[cfg(windows)]
    let input = std::os::windows::io::AsHandle::as_handle(&input);
    input.try_clone_to_owned().unwrap().into()
}

#[test]
#[ignore = "`main` starts it"]
fn idle() {
    script().inspect(|_| thread::sleep(Duration::from_secs(60)));
}

#[test]
#[ignore = "the other tests start it"]
fn main() {
    let Some(script) = script() else { return };
    let mut channel = standard_input();
    let [delay, tick, first, end] = ["delay", "tick", "first", "end"].map(|k| script[k].as_i64());
    let mut agenda: BTreeMap<i64, Vec<i64>> = first.map(|t| (t, vec![0])).into_iter().collect();
    let (mut ticks, mut requests) = (0, 0);
    if let Some(file) = script["pids"].as_str() {
        #[expect(clippy::zombie_processes, reason = "it is to be left to the parent's parent")]
        let grandchild = process::Command::new(env::current_exe().unwrap())
            .args(again("child::idle", &script))
            .spawn()
            .unwrap();
        fs::write(file, format!("{} {}\n", process::id(), grandchild.id())).unwrap();
    }
    for line in BufReader::new(channel.try_clone().unwrap()).lines() {
        let request: Json = serde_json::from_str(&line.unwrap()).unwrap();
        requests += 1;
        println!("{{\"type\":\"error\",\"message\":\"only printed\"}}");
        let kind = request["type"].as_str().unwrap();
        let mut time =
            ["start_time", "until", "time"].iter().find_map(|key| request[key].as_i64()).unwrap();
        if kind == "finish" {
            if let Some(file) = script["count"].as_str() {
                fs::write(file, format!("{requests} {ticks}")).unwrap();
            }
            process::exit(i32::from(script["fault"] == "finish"));
        }
        for value in request["values"].as_array().into_iter().flatten() {
            misbehave(&script, &mut channel);
            let due = time + delay.unwrap_or(0) + ticks % 3;
            agenda.entry(due).or_default().push(value[1].as_i64().unwrap() + 1);
        }
        let mut values = Vec::new();
        if kind != "start" {
            time = time.min(end.unwrap_or(time));
            if let Some(entry) = agenda.first_entry().filter(|entry| *entry.key() <= time) {
                time = *entry.key();
                values.extend(entry.remove().into_iter().map(|n| json!(["out", n])));
            }
            ticks = tick.map_or(0, |tick| time / tick);
        }
        let events = [agenda.keys().next().copied(), tick.map(|tick| (ticks + 1) * tick), end];
        let next = events.into_iter().flatten().min();
        let mut input = json!({"name": "in", "type": "integer"});
        input["start_value"] = script["start"].clone();
        let answer = match kind {
            "start" => json!({
                "type": "ready", "protocol": 1, "lookahead": delay.unwrap_or(0), "next_time": next,
                "inputs": [input], "outputs": [{"name": "out", "type": "integer"}],
            }),
            _ => json!({
                "type": "state", "time": time, "values": values, "next_time": next,
                "end": end == Some(time),
            }),
        };
        channel.write_all(format!("{answer}\n").as_bytes()).unwrap();
    }
}

fn misbehave(script: &Json, channel: &mut File) {
    let Some(fault) = script["fault"].as_str() else { return };
    eprintln!("{}\nmy last words", "more than a pipe holds\n".repeat(10_000));
    match fault {
        "exit" => process::exit(3),
        "hang" => thread::sleep(Duration::from_secs(60)),
        "babble" => channel.write_all(b"What?\n").unwrap(),
        "flood" => while channel.write_all(&[b' '; 1 << 16]).is_ok() {},
        "trickle" => {
            while channel.write_all(b" ").is_ok() {
                thread::sleep(Duration::from_millis(5));
            }
        }
        _ => {}
    }
}

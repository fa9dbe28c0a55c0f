//! `info`, `example`, `completions` and `--help`.

use fmu_qss_fixtures::Fixture;
use serde_json::{Value, json};

use crate::harness::{Csv, Desk, fixture};

#[test]
fn info_describes_the_model() {
    let desk = Desk::with(fixture("bouncing_ball").fmi(2));
    let text = desk.run("info m.fmu").exits(0).stdout;
    let lines: Vec<_> =
        text.lines().map(|line| Vec::from_iter(line.split_whitespace()).join(" ")).collect();
    for line in
        ["FMI version 2.0", "States 4", "Event indicators 3", "y output, state Float64 10.5 m"]
    {
        assert!(lines.contains(&line.to_owned()), "{line}: {text}");
    }

    let info: Value = serde_json::from_str(&desk.run("info m.fmu --json").exits(0).stdout).unwrap();
    assert_eq!(info["interface_types"], json!(["me", "cs"]));
    assert_eq!(info["default_experiment"]["stop_time"], 10.0);
    let gravity = info["variables"].as_array().unwrap().iter().find(|v| v["name"] == "g").unwrap();
    assert_eq!((&gravity["start"], &gravity["causality"]), (&json!(9.80665), &json!("parameter")));
    let states = info["variables"].as_array().unwrap().iter().filter(|v| v["is_state"] == true);
    assert_eq!(states.count(), 4);
    assert!(Desk::named("feedthrough").run("info m.fmu").stdout.contains("tunable parameter"));
    desk.write("s.toml", "stop_time = 1");
    desk.run("info s.toml").exits(2).says("a system is run by `fmu-qss cosim`");
    desk.run("cosim .").exits(2).says("a folder");
    desk.run("info none.fmu").exits(2).says("none.fmu");
}

#[test]
fn examples_are_listed_and_suggested() {
    let desk = Desk::empty();
    let list = desk.run("example").exits(0).stdout;
    for fixture in Fixture::all() {
        assert_eq!(
            list.contains(&format!("{} ", fixture.name())) && list.contains(fixture.summary()),
            fixture.is_example()
        );
    }
    desk.run("example bouncingball").exits(2).says("did you mean `bouncing_ball`?");
}

#[test]
fn an_example_runs_in_its_own_folder_and_prints_the_command() {
    let desk = Desk::empty();
    let command = desk.run("example barrel_valve").exits(0).stdout;
    let results = desk.read("barrel_valve/barrel_valve.csv");
    let open_for = |time: f64| time - (time - 2.05).clamp(0.0, 2.0);
    let left = |time| ((7.0 + 1.0 / 12.0) * (-0.3 * open_for(time)).exp() - 1.0 / 12.0).max(0.0);
    assert!(Csv::new(&results).error("q", left) < 1e-3);
    assert!(desk.read("barrel_valve/barrel_valve.svg").contains("</svg>"));
    assert_eq!(desk.read("barrel_valve/.gitignore"), "*\n");

    std::fs::remove_file(desk.path("barrel_valve/barrel_valve.csv")).unwrap();
    desk.run(command.strip_prefix("fmu-qss ").unwrap()).exits(0);
    assert_eq!(desk.read("barrel_valve/barrel_valve.csv"), results);
    desk.run("example barrel_valve").exits(0);
}

#[test]
fn an_example_never_replaces_a_users_file() {
    let desk = Desk::empty();
    desk.run("example inverter --output-dir . --no-run").exits(0);
    assert!(desk.path("inverter.fmu").exists());
    assert!(!desk.path("inverter.csv").exists() && !desk.path(".gitignore").exists());
    for file in ["inverter.csv", "inverter.input.csv"] {
        desk.write(file, "mine");
        desk.run("example inverter --output-dir .").exits(2).says(file).says("--output-dir");
        assert_eq!(desk.read(file), "mine");
    }
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Desk::empty().run(&format!("completions {shell}")).exits(0).stdout;
        assert!(script.contains("output-interval") && script.contains("liqss2"), "{shell}");
        // Each name that the script for bash sets must be one that it then looks for.
        for name in script.lines().filter_map(|line| line.trim().strip_prefix("cmd=\"f")) {
            assert!(script.contains(&format!("f{})", name.trim_end_matches('"'))), "{name}");
        }
    }
}

#[test]
#[cfg(unix)]
#[ignore = "needs bash"]
fn bash_completes_commands_flags_and_values() {
    let desk = Desk::empty();
    let script = desk.run("completions bash").exits(0).stdout;
    for (line, completed) in [
        ("si", "simulate"),
        ("simulate m.fmu --sol", "--solver"),
        ("cosim s.toml --solver li", "liqss1 liqss2 liqss3"),
        ("example bou", "bouncing_ball"),
    ] {
        let ask = format!(
            "COMP_WORDS=(fmu-qss {line}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            _fmu__qss fmu-qss ${{COMP_WORDS[COMP_CWORD]}} ${{COMP_WORDS[COMP_CWORD - 1]}}
            echo ${{COMPREPLY[@]}}"
        );
        let bash =
            std::process::Command::new("bash").args(["-c", &(script.clone() + &ask)]).output();
        assert_eq!(desk.ended(bash.unwrap()).exits(0).stdout.trim(), completed);
    }
}

#[test]
fn a_near_miss_gets_a_hint() {
    let desk = Desk::empty();
    desk.run("example ball").exits(2).says("did you mean `bouncing_ball`?");
    desk.run("simulate system.toml").exits(2).says("`fmu-qss cosim`");
}

#[test]
fn help() {
    let pages = ["", "simulate", "cosim", "sweep", "info", "compare", "example", "completions"]
        .map(|command| Desk::empty().run(&format!("{command} --help")).exits(0).stdout);
    insta::assert_snapshot!(pages.join("\n---\n\n").replace("fmu-qss.exe", "fmu-qss"));
}

//! The `command` key, with `outside.c` as the outside simulator.

use std::env::consts::EXE_SUFFIX;
use std::fs;

use crate::harness::{Desk, exit_status, fixture};

const SYSTEM: &str = r#"
stop_time = 2
output_interval = 1
component.steps = { table = "steps.csv", output_variable = [] }
component.wire = { channel = { delay = 0.25 }, output_variable = [] }
link = [{ from = ["steps.n", "wire.out"], to = ["wire.in", "program.in"] }]

[component.program]
command = ["./my program"]
"#;

fn build(desk: &Desk, definitions: &str) {
    desk.write("program.c", &format!("{definitions}\n{}", include_str!("outside.c")));
    desk.compile("program.c -o program.exe");
    let place = desk.path(&format!("study/my program{EXE_SUFFIX}"));
    fs::rename(desk.path("program.exe"), place).unwrap();
}

/// The system lies in a folder of its own, to which its paths are relative.
fn desk(edit: impl FnOnce(&str) -> String) -> Desk {
    let desk = Desk::empty();
    fs::create_dir(desk.path("study")).unwrap();
    desk.write("study/system.toml", &edit(SYSTEM));
    build(&desk, "");
    desk.write("study/steps.csv", "time,n\n0,5\n1.5,7\n");
    desk
}

pub(super) fn faulty(fault: &str, keys: &str) -> Desk {
    desk(|system| system.replace("program\"]", &format!("program\", \"{fault}\"]\n{keys}")))
}

#[test]
fn a_program_is_coupled_and_its_printing_stays_out_of_the_results() {
    let run = desk(str::to_owned).run("cosim study/system.toml").exits(0).says("only printed");
    assert_eq!(run.stdout, "time,program.out\n0,0\n1,5\n2,7\n");
}

#[test]
fn a_pattern_finds_the_outputs_of_a_program() {
    let desk = desk(str::to_owned);
    let run = desk.run("cosim study/system.toml --output-variable p*.o*").exits(0);
    assert_eq!(run.stdout, "time,program.out\n0,0\n1,5\n2,7\n");
    desk.run("cosim study/system.toml --output-variable p*.z").exits(2).says("matches `p*.z`");
}

#[test]
fn a_channel_between_two_programs_is_given_its_type() {
    let second = "[component.second]\ncommand = ['./my program']
        [component.radio]\nchannel = { delay = 1, type = 'integer' }\noutput_variable = []";
    let links =
        r#"link = [{ from = ["program.out", "radio.out"], to = ["radio.in", "second.in"] },"#;
    let desk = desk(|system| system.replace("link = [", links) + second);
    let run = desk.run("cosim study/system.toml").exits(0);
    assert_eq!(run.stdout, "time,program.out,second.out\n0,0,0\n1,5,0\n2,7,5\n");
}

#[test]
fn a_channel_does_not_hide_a_programs_unit() {
    let tank = "[component.tank]\nfmu = 'tank.fmu'\n[component.radio]\nchannel = {}";
    let links =
        r#"link = [{ from = ["program.out", "radio.out"], to = ["radio.in", "tank.inflow"] },"#;
    let desk = desk(|system| system.replace("link = [", links) + tank);
    fixture("tank").write(desk.path("study")).unwrap();
    build(&desk, r#"#define UNIT "\"unit\":\"gal/s\",""#);
    desk.run("cosim study/system.toml").exits(2).says("the unit `gal/s` cannot be converted");
}

#[test]
fn a_program_that_fails_is_named_and_the_rows_are_kept() {
    let cases = [
        ("exit", "", &*exit_status(3), "| no route"),
        ("hang", "answer_timeout = 2", "has not answered in 2 s", "| only printed"),
    ];
    for (fault, keys, cause, last_words) in cases {
        let run = faulty(fault, keys).run("cosim study/system.toml").exits(1);
        let run = run.says("system.toml:8: component `program`: at time 1.75");
        assert_eq!(run.says(cause).says(last_words).stdout, "time,program.out\n0,0\n1,5\n");
    }
}

#[test]
fn a_command_that_cannot_run_is_bad_input() {
    let cases = [
        (r#""sh program.sh""#, "system.toml:9: `command` must be a list"),
        ("[]", "system.toml:9: `command` must be a list"),
        (r#"["./missing"]"#, "component `program`: cannot start `./missing`"),
    ];
    for (line, cause) in cases {
        let desk = desk(|system| system.replace(r#"["./my program"]"#, line));
        desk.run("cosim study/system.toml").exits(2).says(cause);
    }
}

//! The `command` key, with shell scripts as the outside simulators.

use std::fs;
use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};

use crate::harness::{Desk, fixture};

const SYSTEM: &str = r#"
stop_time = 2
output_interval = 1
component.steps = { table = "steps.csv", output_variable = [] }
component.wire = { channel = { delay = 0.25 }, output_variable = [] }
link = [{ from = ["steps.n", "wire.out"], to = ["wire.in", "program.in"] }]

[component.program]
command = ["sh", "my program.sh"]
"#;

/// Sends each input straight back, but runs `$1` when that is 7.
const PROGRAM: &str = r#"
exec 3<&0
read -r request
echo '{"type":"ready","protocol":1,"next_time":null,"inputs":[{"name":"in","type":"integer"}],' \
    '"outputs":[{"name":"out","type":"integer"}]}' >&3
while read -r request; do
    echo "only printed"
    case $request in *finish*) exit 0 ;; *,7]*) eval "$1" ;; esac
    echo "$request" | sed 's/"input"/"state","next_time":null/; s/"in"/"out"/' >&3
done
"#;

/// The system lies in a folder of its own, to which its paths are relative.
fn desk(edit: impl FnOnce(&str) -> String) -> Desk {
    let desk = Desk::empty();
    fs::create_dir(desk.path("study")).unwrap();
    desk.write("study/system.toml", &edit(SYSTEM));
    desk.write("study/my program.sh", PROGRAM);
    desk.write("study/steps.csv", "time,n\n0,5\n1.5,7\n");
    desk
}

fn faulty(fault: &str, keys: &str) -> Desk {
    desk(|system| system.replace(".sh\"]", &format!(".sh\", \"{fault}\"]\n{keys}")))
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
    let second = "[component.second]\ncommand = ['sh', 'my program.sh']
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
    let in_gallons = PROGRAM.replace(r#""out","type""#, r#""out","unit":"gal/s","type""#);
    desk.write("study/my program.sh", &in_gallons);
    desk.run("cosim study/system.toml").exits(2).says("the unit `gal/s` cannot be converted");
}

#[test]
fn a_program_that_fails_is_named_and_the_rows_are_kept() {
    let cases = [
        ("echo no route >&2; exit 3", "", "exit status: 3", "| no route"),
        ("sleep 60", "answer_timeout = 2", "has not answered in 2 s", "| only printed"),
    ];
    for (fault, keys, cause, last_words) in cases {
        let run = faulty(fault, keys).run("cosim study/system.toml").exits(1);
        let run = run.says("system.toml:8: component `program`: at time 1.75");
        assert_eq!(run.says(cause).says(last_words).stdout, "time,program.out\n0,0\n1,5\n");
    }
}

#[test]
fn ctrl_c_ends_the_wait_for_a_program() {
    let desk = faulty("echo '!'; sleep 60", "");
    let mut command = desk.command("cosim study/system.toml");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut byte = [0];
    while byte != *b"!" {
        child.stderr.as_mut().unwrap().read_exact(&mut byte).unwrap();
    }
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.signal(), Some(Signal::INT.as_raw()));
    assert_eq!(desk.ended(output).says("interrupted").stdout, "time,program.out\n0,0\n1,5\n");
}

#[test]
fn a_command_that_cannot_run_is_bad_input() {
    let cases = [
        (r#""sh program.sh""#, "system.toml:9: `command` must be a list"),
        ("[]", "system.toml:9: `command` must be a list"),
        (r#"["./missing"]"#, "component `program`: cannot start `./missing`"),
    ];
    for (line, cause) in cases {
        let desk = desk(|system| system.replace(r#"["sh", "my program.sh"]"#, line));
        desk.run("cosim study/system.toml").exits(2).says(cause);
    }
}

use crate::{cosim, desk};

/// Six lines, which end inside the component `b`.
const START: &str = "[component.first]
fmu = 'lag.fmu'
[component.stairs]
fmu = 'bouncing_ball.fmu'
[component.b]
fmu = 'barrel.fmu'
";

#[test]
fn a_mistake_is_told_with_its_line_and_harms_no_file() {
    let desk = desk(&["lag", "bouncing_ball", "barrel"]);
    desk.write("out.csv", "mine");
    desk.write("in.csv", "time,valve [-]\n0,1\n");
    let link = |from, to| format!("[[link]]\nfrom = '{from}'\nto = '{to}'\n");
    for (rest, line, cause) in [
        ("tolerence = 1".into(), 7, "no key `tolerence`; did you mean `tolerance`?"),
        ("colour = 1".into(), 7, "no key `colour` here, only fmu, output_variable"),
        ("tolerance = -1".into(), 7, "`tolerance` must be positive"),
        ("tolerance = true".into(), 7, "`tolerance` must be a finite number"),
        ("tolerance = '0,1'".into(), 7, "a decimal point and no comma"),
        ("tolerance = 0,1".into(), 7, "not valid TOML: write numbers with a decimal point"),
        ("solver = 'qs2'".into(), 7, "did you mean `qss2`?"),
        ("\nstart_value.gian = 1".into(), 8, "did you mean `gain`?"),
        ("start_value.gain = 'high'".into(), 7, "`high` is not a value for `gain`"),
        ("output_variable = [\n'q',\n'flw']".into(), 9, "did you mean `flow`?"),
        ("send.q = { perod = 1 }".into(), 7, "did you mean `period`?"),
        ("send.q = { period = 1, quantum = 1 }".into(), 7, "exactly one of"),
        ("perturb.p = { add = 'xmx' }".into(), 7, "did you mean `xmax`?"),
        ("watch = 'q'".into(), 7, "is not a condition"),
        ("node = 'east'".into(), 7, "no node `east`"),
        ("table = 'in.csv'".into(), 5, "exactly one of the keys"),
        ("[component.c]\nfmu = 'none.fmu'".into(), 8, "none.fmu"),
        ("[component.c]\nfnu = 'lag.fmu'".into(), 8, "did you mean `fmu`?"),
        ("[component.c]\nchannel.loss = 2".into(), 7, "the loss must be from 0 to 1"),
        ("[component.c]\nchannel = {}\noutput_variable = 'lots'".into(), 7, "mean `lost`?"),
        ("[componant.c]".into(), 7, "did you mean `component`?"),
        ("[[link]]\nfrom = 'b.q'".into(), 7, "needs the key `to`"),
        (link("frist.x", "b.valve"), 8, "no component `frist`; did you mean `first`?"),
        (link("b.flov", "first.u"), 7, "did you mean `flow`?"),
        (link("first.u", "b.valve"), 7, "`first.u` is an input"),
        (link("first.x", "b.valve"), 7, "cannot drive a Boolean input"),
        (link("b.q{1..3}", "first.u{1..2}"), 7, "cannot link 3 outputs to 2 inputs"),
        (
            link("b.q", "first.u") + &link("b.x", "first.u"),
            10,
            "already driven by `b.q` (s.toml:7)",
        ),
        (format!("input_file = 'in.csv'\n{}", link("first.x", "b.valve")), 8, "its `input_file`"),
    ] {
        let run = cosim(&desk, &format!("{START}{rest}"), "--output-file out.csv").exits(2);
        run.says(&format!("s.toml:{line}: ")).says(cause);
    }
    assert_eq!(desk.read("out.csv"), "mine");
}

#[test]
fn whole_files_and_flags_are_checked() {
    let desk = desk(&["lag", "bouncing_ball", "barrel"]);
    cosim(&desk, "", "").exits(2).says("the system is empty");
    cosim(&desk, "version = 2\nnovelty = 1", "").exits(2).says("reads version 1");
    desk.run("cosim none.toml").exits(2).says("none.toml: cannot read");
    desk.run("cosim lag.fmu").exits(2).says("fmu-qss simulate");
    for (flags, cause) in [
        ("--start-value stair.g=1", "did you mean `stairs`?"),
        ("--start-value b.gain", "NAME=VALUE"),
        ("--output-variable b.flw", "did you mean `flow`?"),
        ("--quantum none=1", "the FMUs have no state `none`"),
        ("--output-file s.toml", "it is an input of this run"),
        ("--output-file lag.fmu", "it is an input of this run"),
        ("--threads 0", "--threads"),
    ] {
        cosim(&desk, START, flags).exits(2).says(cause);
    }
}

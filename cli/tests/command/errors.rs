//! Bad usage, bad input and failed simulations.

use std::fs;

use fmu_qss_fixtures::Quirk;

use crate::harness::{Csv, Desk, fixture};

#[test]
fn bad_usage_exits_with_2_and_keeps_the_old_output() {
    let desk = Desk::named("tank");
    desk.write("old.csv", "kept");
    desk.write("back.csv", "time,inflow\n1,1\n0,1\n");
    desk.write("typo.csv", "time,inflw\n0,1\n");
    desk.write("fixed.csv", "time,k\n0,1\n");
    desk.write("twice.csv", "time,inflow,inflow\n0,1,2\n");
    let cases = [
        ("--solver liqs2", "similar value"),
        ("--solver CVode", "take 'bdf'"),
        ("--stop-tme 1", "--stop-time"),
        ("--stop-time 1,5", "decimal point"),
        ("--stop-time nan", "finite"),
        ("--stop-time -1", "cannot run from time 0 to -1"),
        ("--start-time 11", "give --stop-time"),
        ("--output-interval -1", "must be positive"),
        ("--output-interval 1e-300", "too short"),
        ("--timeout 0", "must be positive"),
        ("--start-value k", "NAME=VALUE"),
        ("--start-value k 2", "'--start-value NAME=VALUE'"),
        ("--start-values k 2", "'--start-value NAME=VALUE'"),
        ("--start-value k=fast", "`fast` is not a value for `k`"),
        ("--output-variable levl", "did you mean `level`?"),
        ("--quantum outflow=1", "not a continuous state"),
        ("--watch level", "NAME >= VALUE"),
        ("--input-file none.csv", "none.csv: cannot read"),
        ("--input-file back.csv", "back.csv: line 3: time runs backwards"),
        ("--input-file typo.csv", "typo.csv: line 1: column `inflw`"),
        ("--input-file fixed.csv", "fixed parameter"),
        ("--input-file twice.csv", "the same input"),
        ("--input-file ./old.csv", "it is an input"),
        ("--events-file m.fmu", "it is an input"),
        ("--events-file ./old.csv", "two flags"),
        ("--events-file no/e.csv", "no/e.csv: cannot write"),
        ("--events-file new.csv --stats-file .", "cannot write"),
        ("--plot p.pdf", ".svg or .png"),
    ];
    for (flags, message) in cases {
        desk.simulate(&format!("--output-file old.csv {flags}")).exits(2).says(message);
        assert_eq!(desk.read("old.csv"), "kept", "{flags}");
    }
    assert!(!desk.path("new.csv").exists());
    desk.run("simulate none.fmu").exits(2).says("none.fmu");
    desk.run("simulate old.csv").exits(2).says("old.csv");
    Desk::with(fixture("tank").quirk(Quirk::Unloadable)).simulate("").exits(2).says("m.fmu");
}

#[test]
fn a_missing_binary_lists_the_platforms_present() {
    let desk = Desk::empty();
    fs::create_dir_all(desk.path("m/binaries/riscv32-linux")).unwrap();
    desk.write("m/binaries/riscv32-linux/m.so", "");
    desk.write(
        "m/modelDescription.xml",
        r#"<fmiModelDescription fmiVersion="3.0" modelName="m" instantiationToken="t">
        <ModelExchange modelIdentifier="m"/><ModelVariables/></fmiModelDescription>"#,
    );
    desk.run("simulate m").exits(2).says("riscv32-linux");
}

#[test]
fn a_failed_simulation_exits_with_1_and_keeps_its_rows() {
    for (name, words) in [
        ("not_a_number", "of x is NaN"),
        ("blow_up", ": x (now"),
        ("chatter", "chatter: indicator 0"),
    ] {
        let desk = Desk::named(name);
        let run = desk
            .simulate("--stats-file s.json --plot p.svg")
            .exits(1)
            .says("m.fmu: at time ")
            .says(words);
        assert!((Csv::new(&run.stdout).last("time") - 1.0).abs() < 0.011, "{name}");
        assert_eq!(desk.json("s.json")["outcome"], "failed");
        assert!(desk.read("p.svg").contains(name));
    }
}

#[test]
#[cfg(not(feature = "distributed"))]
fn a_node_without_the_feature_says_how_to_get_it() {
    Desk::empty().run("cosim system.toml --node a").exits(2).says("--features distributed");
}

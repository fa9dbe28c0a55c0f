//! Patterns and elements. The fixture `arrays` has x[i] = exp(-k[i] t), with k[i] = i.

use std::f64::consts::LN_2;

use super::ssp_text::edit_fmu;
use crate::harness::{Csv, Desk, fixture};
use crate::{cosim, desk, put};

const SYSTEM: &str = r#"
stop_time = 1
component.a = { fmu = "arrays.fmu", start_value."k[{1..2}]" = 0.5 }
component."a.inner".fmu = "lag.fmu"
component.b.fmu = "lag.fmu"
component.steps.table = "steps.csv"
"#;

fn steps_desk() -> Desk {
    let desk = desk(&["arrays", "lag"]);
    desk.write("steps.csv", "time,x,y,y*\n0,1,2,3\n");
    desk
}

#[test]
fn elements_are_set_recorded_and_watched_alone_and_joined() {
    let desk = desk(&["arrays", "lag"]);
    let system = r#"
        stop_time = 1
        component.b.fmu = "lag.fmu"
        link = [{ from = "a.sum", to = "b.u" }]
        [component.a]
        fmu = "arrays.fmu"
        start_value."k[{1..2}]" = 0.5
        watch = "x[4] <= 0.5"
        output_variable = ["x[2]", "x[*]"]"#;
    let flags = "--start-value a.n=4 --start-value a.k[2]=5 --events-file e.csv";
    for (keys, more) in [
        ("", ""),
        ("", "--interface-type cs"),
        ("group = true", ""),
        ("", "--interface-type cs --step-size auto"),
    ] {
        let table = cosim(&desk, &format!("{keys}{system}"), &format!("{flags} {more}")).table();
        assert_eq!(table.names[2..], ["a.x[2]", "a.x[1]", "a.x[3]", "a.x[4]"]);
        for (name, rate) in table.names[2..].iter().zip([5.0, 0.5, 3.0, 4.0]) {
            assert!(table.error(name, |t| (-rate * t).exp()) < 1e-3, "{name} {keys} {more}");
        }
        assert!((Csv::new(&desk.read("e.csv")).numbers("time")[0] - LN_2 / 4.0).abs() < 1e-4);
    }
}

#[test]
fn a_pattern_is_matched_against_the_whole_name() {
    let desk = steps_desk();
    for (patterns, expected) in [
        ("*.x", "a.x a.inner.x b.x steps.x"),
        ("a.*x", "a.x a.inner.x"),
        ("a.inner.x a.i*.x b.x *b.x", "a.inner.x b.x"),
        ("*.k[2] *.x[*]", "a.k[2] a.x[1] a.x[2] a.x[3]"),
        ("steps.y steps.*", "steps.y steps.x steps.y*"),
        ("steps.y*", "steps.y*"),
    ] {
        let flags: Vec<_> =
            patterns.split(' ').map(|it| format!("--output-variable {it}")).collect();
        assert_eq!(cosim(&desk, SYSTEM, &flags.join(" ")).table().names[1..].join(" "), expected);
    }
    let table = cosim(&desk, &format!("output_variable = '*'{SYSTEM}"), "").table();
    assert_eq!((table.texts("a.k")[0], table.last("steps.y*")), ("0.5 0.5 3", 3.0));
    assert!(table.error("b.der(x)", |t| (-t).exp()) < 1e-3);
}

#[test]
fn what_finds_nothing_is_refused() {
    let desk = steps_desk();
    for pattern in ["*.z", "b.z*", "steps.z*", "c*"] {
        let run = cosim(&desk, SYSTEM, &format!("--output-variable {pattern}"));
        run.exits(2).says(&format!("matches `{pattern}`"));
    }
    for (component, cause) in [
        ("fmu = 'lag.fmu', output_variable = 'z*'", "matches `z*`"),
        ("table = 'steps.csv', output_variable = 'z*'", "matches `c.z*`"),
        ("fmu = 'arrays.fmu', start_value.'k[0]' = 1", "indices count from 1"),
        ("fmu = 'arrays.fmu', output_variable = 'x[1,2]'", "named like `x[1]`"),
    ] {
        let system = format!("{SYSTEM}component.c = {{ {component} }}");
        cosim(&desk, &system, "").exits(2).says("s.toml:7").says(cause);
    }
    cosim(&desk, SYSTEM, "--start-value a.k[4]=1").exits(2).says("`a`").says("the size is 3");
}

#[test]
fn a_variable_with_a_star_in_its_name_is_no_pattern() {
    let desk = desk(&["arrays"]);
    edit_fmu(&desk, ["arrays.fmu", "m.fmu"], &[["name=\"sum\"", "sum", "*"]]);
    assert_eq!(desk.simulate("--output-variable *").table().names, ["time", "*"]);
    let table = cosim(&desk, "component.a.fmu = 'm.fmu'", "--output-variable a.*").table();
    assert_eq!(table.names, ["time", "a.*"]);
}

#[test]
fn a_matrix_keeps_the_values_that_its_fmu_has() {
    let desk = desk(&[]);
    put(&desk, "", fixture("arrays").size(6));
    let sizes = "<Dimension start=\"2\"/><Dimension start=\"3\"/><Other";
    let edits = [["name=\"k\"", "start=\"1", "start=\"77"], ["name=\"k\"", "<Dimension", sizes]];
    edit_fmu(&desk, ["arrays.fmu", "m.fmu"], &edits);
    let flags = "--start-value k[2,1]=9 --output-variable k --output-variable k[*,3]";
    let table = desk.simulate(flags).table();
    assert_eq!(table.names, ["time", "k", "k[1,3]", "k[2,3]"]);
    assert_eq!((table.texts("k")[0], table.last("k[2,3]")), ("1 2 3 9 5 6", 6.0));
    desk.simulate("--output-variable k[3,1]").exits(2).says("the size is 2");
}

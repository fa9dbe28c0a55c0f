//! Connections of array elements. The fixture `arrays` has x[i] = exp(-k[i] t), with k[i] = i.

use super::ssp_text::*;
use crate::harness::{Desk, fixture};
use crate::{desk, put};

const VECTOR: &str = "<Float64/><Dimension sizeConnector='n'/>";

fn arrays(name: &str, shape: &str, rest: &str) -> String {
    let ports = connectors(&[("x", "output", shape), ("k", "parameter", shape)]);
    component(name, "arrays.fmu", &(ports + rest))
}

fn through(name: &str) -> String {
    component(name, "feedthrough.fmu", "")
}

/// With an FMU whose `continuous_in` is an array of one element.
pub(crate) fn with_array_input() -> Desk {
    let desk = desk(&["feedthrough", "lag"]);
    let edit = ["name=\"continuous_in\"", "<Alias", "<Dimension start=\"1\"/><Alias"];
    edit_fmu(&desk, ["feedthrough.fmu", "vector.fmu"], &[edit]);
    desk
}

#[test]
fn an_element_drives_a_scalar() {
    let desk = desk(&["arrays", "feedthrough"]);
    let scaled = transformed("a.x@3", "c.continuous_in", "<LinearTransformation factor='2'/>");
    let links = [connection("b.continuous_in", "a.x@2"), scaled];
    let system = content(&[arrays("a", VECTOR, ""), through("b"), through("c")], &links);
    for flags in ["--interface-type cs --step-size 0.001", "--step-size 0.001"] {
        let table = run(&desk, &system, flags).says("`a.x` is held from step to step").table();
        // The error is at most the slope times one step.
        assert!(table.error("b.continuous_out", |t| (-2.0 * t).exp()) < 2.1e-3);
        assert!(table.error("c.continuous_out", |t| 2.0 * (-3.0 * t).exp()) < 6.1e-3);
    }
}

#[test]
fn a_matrix_is_in_row_major_order() {
    let desk = desk(&["feedthrough"]);
    put(&desk, "", fixture("arrays").size(6));
    let sizes = "<Dimension start=\"2\"/><Dimension start=\"3\"/><Other";
    edit_fmu(&desk, ["arrays.fmu", "arrays.fmu"], &[["name=\"k\"", "<Dimension", sizes]]);
    let a = component(
        "a",
        "arrays.fmu",
        &connectors(&[("k", "parameter", "<Dimension size='2'/><Dimension size='3'/>")]),
    );
    let table =
        run(&desk, &content(&[a, through("b")], &[connection("b.scaled", "a.k@2 1")]), "").table();
    assert!(
        table.error("a.sum", |t| [1.0, 2.0, 3.0, 2.5, 5.0, 6.0]
            .map(|k| (-k * t).exp())
            .iter()
            .sum())
            < 1e-3
    );
}

#[test]
fn a_scalar_drives_an_element_during_the_run() {
    let desk = with_array_input();
    let ports = connectors(&[("continuous_in", "input", "<Dimension/>")]);
    let parts = [component("a", "lag.fmu", ""), component("b", "vector.fmu", &ports)];
    let system = content(&parts, &[connection("a.x", "b.continuous_in@1")]);
    let table = run(&desk, &system, "--tolerance 1e-4").table();
    assert!(table.error("b.continuous_out", |t| 1.0 - (-t).exp()) < 1e-3);
}

#[test]
fn elements_pass_through_systems_and_the_others_keep_their_start_values() {
    let desk = desk(&["arrays", "feedthrough"]);
    let ports = connectors(&[("p", "parameter", "<Dimension size='2'/>"), ("q", "parameter", "")]);
    let inner = arrays("a", VECTOR, &bindings(&[("k", "Float64 value='4 5 6'")]));
    let inside = content(&[inner], &[connection("p@2", "a.k@1"), connection("q", "a.k@3")]);
    let parts = [system("s", &ports, &inside), through("b")];
    let check = |system: &str, flags: &str, rates: [f64; 3]| {
        let table = run(&desk, system, flags).table();
        assert!(table.error("s.a.sum", |t| rates.map(|k| (-k * t).exp()).iter().sum()) < 1e-3);
    };
    let links = [connection("b.float64_out", "s.p@1"), connection("b.scaled", "s.p@2")];
    check(&content(&parts, &links), "", [2.5, 5.0, 6.0]);
    check(&content(&parts, &links), "--start-value s.a.k=[7,8,9]", [2.5, 8.0, 9.0]);
    check(&content(&parts, &links), "--start-value s.a.k[2]=7", [2.5, 7.0, 6.0]);
    let values = bindings(&[("s.p", "Float64 value='9 0.5'"), ("s.q", "Float64 value='1.5'")]);
    let bound = content(&parts, &[]) + &values;
    check(&bound, "", [0.5, 5.0, 1.5]);
    check(&bound, "--start-value s.a.k=[7,8,9]", [7.0, 8.0, 9.0]);
    check(&bound, "--start-value s.a.k[1]=2 --start-value s.a.k[2]=3", [2.0, 3.0, 1.5]);
}

#[test]
fn an_element_that_is_not_there_is_refused() {
    let desk = desk(&["arrays", "feedthrough"]);
    let pick = |end: &str| vec![connection(end, "b.continuous_in")];
    let twice = |first, second| vec![connection("b.scaled", first), connection("b.scaled", second)];
    for (shape, links, cause) in [
        (VECTOR, pick("a.x@0"), "indices count from 1"),
        (VECTOR, pick("a.x@4"), "no element [4]: the size is 3"),
        (VECTOR, pick("a.x@-1"), "`-1` is not a valid `startIndices`"),
        (VECTOR, pick("a.x@1 1"), "[1, 1] does not fit a connector with 1 of <Dimension>"),
        ("", pick("a.x@1"), "with 0 of <Dimension>"),
        ("<Dimension size='2'/>", pick("a.x@1"), "it has 3 elements"),
        ("<Dimension/><Dimension/>", pick("a.x@1 1"), "two dimensions have no size"),
        (VECTOR, vec![connection("a.x", "a.k@1")], "an array of 3 cannot drive a scalar"),
        (VECTOR, twice("a.k@1", "a.k@1"), "already driven"),
        (VECTOR, twice("a.k", "a.k@1"), "already driven"),
    ] {
        let system = content(&[arrays("a", shape, ""), through("b")], &links);
        run(&desk, &system, "").exits(2).says("s.ssd:").says(cause);
    }
}

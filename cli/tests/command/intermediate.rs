//! Intermediate Update. The FMU gives y = sin(2 pi t), which is 0 at each communication point.

use std::f64::consts::TAU;

use crate::harness::{Csv, Desk};

const DESCRIPTION: &str = include_str!("intermediate/modelDescription.xml");
const RECORD: &str = "--record-intermediate-values";

fn desk(description: &str) -> Desk {
    Desk::compiled("wave", description, include_str!("intermediate/wave.c"))
}

#[test]
fn each_final_step_of_the_fmu_gets_one_row_and_is_no_event() {
    let desk = desk(DESCRIPTION);
    let table = desk.simulate(&format!("{RECORD} --events-file e.csv")).says("0 events").table();
    let times: Vec<_> = (0..=128).map(|n| f64::from(n) / 64.0).collect();
    assert_eq!(table.numbers("time"), times);
    assert!(table.error("y", |time| (TAU * time).sin()) < 1e-12);
    assert_eq!(desk.read("e.csv"), "time,what\n");
    desk.simulate(&format!("{RECORD} --output-variable hidden")).exits(2).says("`hidden`");
    Desk::named("tank").simulate(RECORD).exits(2).says("need Co-Simulation");
}

#[test]
fn a_crossing_that_is_undone_within_a_step_is_found() {
    let exact = [1.0, 5.0, 13.0, 17.0].map(|twelfths| twelfths / 12.0);
    let without_rollback = DESCRIPTION.replace("canGetAndSetFMUState=\"true\"", "");
    for (description, flags, lateness) in [
        (DESCRIPTION, "", 2e-9),
        (&without_rollback, "", 1.0 / 64.0),
        (DESCRIPTION, RECORD, 1.0 / 64.0),
    ] {
        let desk = desk(description);
        let table = desk.simulate(&format!("{flags} --watch y==0.5 --events-file e.csv")).table();
        assert!(table.numbers("time").is_sorted());
        let found = Csv::new(&desk.read("e.csv")).numbers("time");
        let are_close = found.iter().zip(exact).all(|(a, b)| (0.0..lateness).contains(&(a - b)));
        assert!(are_close && found.len() == exact.len(), "{flags}: {found:?}");
    }
}

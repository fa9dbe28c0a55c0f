//! A run goes on from the state that another has saved.

use std::f64::consts::LN_2;
use std::fs;

use fmu_qss_fixtures::Quirk;

use crate::harness::{Desk, fixture, tank_level};

const SAVE: &str = "--final-fmu-state-file s.bin";
const LOAD: &str = "--initial-fmu-state-file s.bin";

#[test]
fn an_event_that_was_pending_at_the_save_still_comes() {
    let period = LN_2 + 0.25;
    for (version, interface) in [(2, "me"), (2, "cs"), (3, "me"), (3, "cs")] {
        for quirk in [Quirk::RejectsTimeBeyondStop, Quirk::WritesOnlyNewTimeEvents] {
            let desk = Desk::with(fixture("delayed_reset").fmi(version).quirk(quirk));
            let flags = format!("--interface-type {interface} --tolerance 1e-8");
            desk.simulate(&format!("{flags} --stop-time 0.8 {SAVE}")).exits(0);
            let rest = desk.simulate(&format!("{flags} {LOAD}")).table();
            assert_eq!(rest.numbers("time")[0], 0.8);
            assert_eq!(rest.last("resets"), 2.0, "{version} {interface} {quirk:?}");
            assert!((rest.last("x") - (2.0 * period - 2.0).exp()).abs() < 1e-5);
        }
    }
}

#[test]
fn the_state_keeps_parameters_and_takes_new_inputs() {
    // With k = 1 the level is 1 - exp(-t), and then it drains.
    let exact = (1.0 - (-2.0f64).exp()) * (-1.0f64).exp();
    for (version, interface) in [(2, "me"), (2, "cs"), (3, "me"), (3, "cs")] {
        let desk = Desk::with(fixture("tank").fmi(version));
        desk.write("in.csv", "time,inflow\n0,0\n");
        let flags = format!("--interface-type {interface}");
        desk.simulate(&format!("{flags} --start-value k=1 --stop-time 2 {SAVE}")).exits(0);
        for input in ["--start-value inflow=0", "--input-file in.csv --start-value k=1"] {
            let rest = desk.simulate(&format!("{flags} {input} --stop-time 3 {LOAD}")).table();
            assert!((rest.last("level") - exact).abs() < 1e-4, "{version} {interface} {input}");
        }
        desk.simulate(&format!("{flags} --start-value k=2 {LOAD}")).exits(2).says("has `k` = 1");
    }
}

#[test]
fn a_state_that_does_not_fit_is_refused() {
    let desk = Desk::named("tank");
    desk.simulate(&format!("--stop-time 2 {SAVE}")).exits(0);
    let saved = fs::read(desk.path("s.bin")).unwrap();
    desk.simulate(&format!("--start-time 1 {LOAD}")).exits(2).says("is from time 2, not 1");
    desk.simulate(&format!("--interface-type cs {LOAD}")).exits(2).says("under Model Exchange");
    desk.simulate(&format!("{LOAD} {SAVE}")).exits(2).says("an input of this run");
    desk.simulate(&format!("{SAVE} --output-file s.bin")).exits(2).says("two flags");

    let other = Desk::named("lag");
    fs::write(other.path("s.bin"), &saved).unwrap();
    other.simulate(&format!("--stop-time 3 {LOAD}")).exits(2).says("s.bin is from another FMU");

    let mut flipped = saved.clone();
    flipped[saved.len() - 20] ^= 1;
    for (bytes, cause) in [
        (&flipped[..], "damaged"),
        (&saved[..saved.len() - 1], "cut short"),
        (&saved[..15], "cut short"),
        (b"", "not a state"),
        (b"fmu-qss state 2\nmore", "later format"),
    ] {
        fs::write(desk.path("s.bin"), bytes).unwrap();
        desk.simulate(LOAD).exits(2).says("s.bin").says(cause);
    }
}

#[test]
fn arrays_must_have_the_sizes_that_were_saved() {
    let desk = Desk::named("arrays");
    desk.simulate(&format!("--start-value n=2 --stop-time 0.5 {SAVE}")).exits(0);
    desk.simulate(LOAD).exits(2).says("structural parameters");
    let rest = desk.simulate(&format!("--start-value n=2 {LOAD}")).table();
    assert!((rest.last("sum") - (-1.0f64).exp() - (-2.0f64).exp()).abs() < 1e-4);
}

#[test]
fn no_state_is_written_unless_the_run_can_go_on_from_it() {
    for (desk, code, cause) in [
        (Desk::with(fixture("tank").quirk(Quirk::NoRollback)), 2, "does not declare"),
        (Desk::with(fixture("tank").fmi(1)), 2, "does not declare"),
        (Desk::with(fixture("tank").quirk(Quirk::MissingFunctions)), 2, "lacks the functions"),
        (Desk::with(fixture("tank").quirk(Quirk::IndicatorsFromLastRead)), 2, "its exporter"),
        (Desk::named("terminates"), 1, "ended the run itself"),
        (Desk::named("blow_up"), 1, "error"),
    ] {
        desk.write("s.bin", "older");
        desk.simulate(SAVE).exits(code).says(cause);
        assert_eq!(desk.read("s.bin"), "older");
    }
}

#[test]
fn the_check_goes_on_from_the_same_state() {
    let desk = Desk::named("tank");
    desk.simulate(&format!("--stop-time 2 --check {SAVE}")).exits(0);
    let rest = desk.simulate(&format!("--check {LOAD}")).says("has passed").table();
    assert!(rest.error("level", tank_level) < 1e-4);
}

#[test]
fn an_input_that_comes_at_the_stop_time_is_part_of_the_state() {
    for (version, interface) in [(2, "me"), (2, "cs"), (3, "cs")] {
        let desk = Desk::with(fixture("tank").fmi(version));
        desk.write("in.csv", "time,inflow\n0,0\n1,0\n1,3\n");
        let flags = format!("--interface-type {interface}");
        desk.simulate(&format!("{flags} --input-file in.csv --stop-time 1 {SAVE}")).exits(0);
        let rest = desk.simulate(&format!("{flags} {LOAD}")).table();
        assert!(
            rest.error("level", |time| 3.0 * tank_level(time - 1.0)) < 1e-3,
            "{version} {interface}"
        );
    }
}

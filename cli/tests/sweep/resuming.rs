//! Which folders a sweep takes up, and which runs it makes again.

use std::fs;

use crate::harness::{Desk, fixture};
use crate::{contents, sweep};

#[test]
fn only_missing_and_damaged_runs_are_made_again() {
    let desk = Desk::named("tank");
    sweep(&desk, "--vary k=1:1:5").exits(0);
    let whole = contents(&desk, "out");
    fs::remove_file(desk.path("out/runs/000001.json")).unwrap();
    desk.write("out/runs/000003.json", &whole["000003.json"][..40]);
    desk.write("out/runs/000004.csv", "");
    sweep(&desk, "--vary k=1,2.0,3,4,5 --workers 1").exits(0).says("5 runs, 2 of them from before");
    assert!(contents(&desk, "out") == whole);
}

#[test]
fn a_folder_from_other_settings_is_refused_and_kept() {
    let desk = Desk::named("tank");
    desk.write("in.csv", "time,inflow\n0,4\n");
    let flags = "--input-file in.csv --stop-time 1";
    sweep(&desk, &format!("--vary k=1,2 {flags}")).exits(0);
    let before = contents(&desk, "out");
    for (other, words) in [
        (format!("--vary k=2,1 {flags}"), "over other values"),
        (format!("--vary k=1,2,3 {flags}"), "over other values"),
        (format!("--vary level=1,2 {flags}"), "over other values"),
        (format!("--vary k=1,2 {flags} --solver bdf"), "with another --solver"),
        (format!("--vary k=1,2 {flags} --single-derivatives"), "with another --single-derivatives"),
        ("--vary k=1,2 --input-file in.csv".to_owned(), "with another --stop-time"),
    ] {
        sweep(&desk, &other).exits(2).says(&format!("out: the folder holds a sweep {words}"));
    }
    fs::rename(desk.path("in.csv"), desk.path("moved.csv")).unwrap();
    let same = "--vary k=1,2 --stop-time 1.0 --input-file moved.csv";
    sweep(&desk, same).exits(0).says("2 of them from before");
    desk.write("moved.csv", "time,inflow\n0,5\n");
    sweep(&desk, same).exits(2).says("of another FMU, system or input file");
    desk.write("moved.csv", "time,inflow\n0,4\n");
    fs::rename(fixture("tank").fmi(2).write(desk.path("")).unwrap(), desk.path("m.fmu")).unwrap();
    sweep(&desk, same).exits(2).says("of another FMU");
    assert!(contents(&desk, "out") == before);
}

#[test]
fn a_folder_with_other_files_is_refused_and_kept() {
    let desk = Desk::named("tank");
    fs::create_dir(desk.path("out")).unwrap();
    desk.write("out/summary.csv", "mine");
    sweep(&desk, "--vary k=1").exits(2).says("out: the folder holds other files");
    desk.write("out/sweep.json", "{}");
    sweep(&desk, "--vary k=1").exits(2).says("not that of a sweep");
    assert!(desk.read("out/summary.csv") == "mine" && desk.read("out/sweep.json") == "{}");
    desk.run("sweep m.fmu --vary k=1 --output-dir m.fmu").exits(2).says("part of an input");
}

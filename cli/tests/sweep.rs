//! Runs `fmu-qss sweep` as a user would. Every run also must leave no temporary file.

mod harness;

mod sweep {
    mod endings;
    mod isolation;
    #[cfg(target_os = "linux")]
    mod killing;
    mod results;
    mod resuming;
    mod values;
}

use std::collections::BTreeMap;
use std::fs;

use harness::{Csv, Desk, Run};

/// Sweeps `m.fmu` into `out`.
fn sweep(desk: &Desk, flags: &str) -> Run {
    desk.run(&format!("sweep m.fmu --output-dir out {flags}"))
}

fn summary(desk: &Desk) -> Csv {
    Csv::new(&desk.read("out/summary.csv"))
}

fn rows(desk: &Desk, run: usize) -> Csv {
    Csv::new(&desk.read(&format!("out/runs/{run:06}.csv")))
}

/// Every file of a sweep's folder by its name.
fn contents(desk: &Desk, folder: &str) -> BTreeMap<String, String> {
    let entries = [folder.to_owned(), format!("{folder}/runs")]
        .map(|folder| fs::read_dir(desk.path(&folder)).unwrap().map(Result::unwrap));
    let files = entries.into_iter().flatten().filter(|entry| entry.path().is_file());
    let read = |file: fs::DirEntry| {
        (file.file_name().into_string().unwrap(), fs::read_to_string(file.path()).unwrap())
    };
    files.map(read).collect()
}

/// The level of the fixture `tank`.
fn level(k: f64, inflow: f64, time: f64) -> f64 {
    inflow / k * (1.0 - (-k * time).exp())
}

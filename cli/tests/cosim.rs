//! Runs `fmu-qss cosim` as a user would.

mod harness;

mod cosim {
    mod automatic_steps;
    mod choosing;
    mod failing_fmus;
    mod joining;
    mod refusals;
    mod ssp;
    mod ssp_arrays;
    mod ssp_dictionaries;
    mod ssp_mappings;
    mod ssp_nested;
    mod ssp_parameters;
    mod ssp_text;
    #[cfg(unix)]
    mod stored;
    mod studies;
    mod system_file;
    mod tables;
}

use fmu_qss_fixtures::Fixture;
use harness::{Desk, fixture};

/// A desk with these fixtures, each as `NAME.fmu`.
fn desk(names: &[&str]) -> Desk {
    let desk = Desk::empty();
    names.iter().for_each(|name| put(&desk, "", fixture(name)));
    desk
}

fn put(desk: &Desk, folder: &str, fixture: Fixture) {
    fixture.write(desk.path(folder)).unwrap();
}

/// Runs the text as `s.toml`.
fn cosim(desk: &Desk, system: &str, flags: &str) -> harness::Run {
    desk.write("s.toml", system);
    desk.run(&format!("cosim s.toml {flags}"))
}

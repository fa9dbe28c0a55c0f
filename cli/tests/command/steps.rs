//! The communication step is the same for `simulate` and `cosim`, however few rows are asked for.

use fmu_qss_fixtures::Quirk;

use crate::harness::{Desk, fixture, tank_level};

/// The tank proposes a step of 0.5.
fn tank(quirk: Quirk) -> Desk {
    let desk = Desk::with(fixture("tank").fmi(2).quirk(Quirk::CoSimulationOnly).quirk(quirk));
    desk.write("s.toml", "version = 1\n[component.a]\nfmu = 'm.fmu'\n");
    desk
}

/// The steps taken and the time between rows, which must not depend on the command.
fn steps_and_interval(desk: &Desk, flags: &str) -> (u64, f64) {
    let one = desk.simulate(&format!("{flags} --stats-file one.json")).table();
    let system = desk.run(&format!("cosim s.toml {flags} --stats-file system.json")).table();
    assert_eq!(one.numbers("level"), system.numbers("a.level"), "{flags}");
    let steps = desk.json("one.json")["steps"].as_u64().unwrap();
    assert_eq!(desk.json("system.json")["components"][0]["steps"], steps, "{flags}");
    (steps, one.numbers("time")[1])
}

#[test]
fn no_step_is_longer_than_the_fmu_proposes_and_default_rows_lie_on_points() {
    let desk = tank(Quirk::MultiplesOfStep);
    assert_eq!(steps_and_interval(&desk, "--output-interval 5"), (20, 5.0));
    assert_eq!(steps_and_interval(&desk, "--stop-time 6100"), (12200, 12.5));
    assert_eq!(steps_and_interval(&desk, "--step-size 2"), (5, 2.0));
}

#[test]
fn an_fmu_with_one_step_size_gets_the_one_that_it_declares() {
    let desk = tank(Quirk::FixedStep);
    assert_eq!(steps_and_interval(&desk, "--output-interval 0.1"), (20, 0.1));
    assert_eq!(steps_and_interval(&desk, "--stop-time 6100"), (12200, 12.5));
}

#[test]
fn fixed_step_makes_inputs_wait_for_the_next_point() {
    let desk = tank(Quirk::MultiplesOfStep);
    desk.write("in.csv", "time,inflow\n0,1\n0.7,1\n0.7,0\n");
    desk.simulate("--input-file in.csv").exits(1).says("no multiple");
    let system =
        "version = 1\n[component.a]\nfmu = 'm.fmu'\ninput_file = 'in.csv'\nfixed_step = true\n";
    desk.write("s.toml", system);
    let levels = [
        desk.simulate("--input-file in.csv --fixed-step --stop-time 2").table().last("level"),
        desk.run("cosim s.toml --stop-time 2").table().last("a.level"),
    ];
    let exact = tank_level(1.0) * (-0.5f64).exp();
    assert!(levels.iter().all(|level| (level - exact).abs() < 1e-9), "{levels:?}");
}

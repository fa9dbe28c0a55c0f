//! Each coupled example against its reference.

use std::f64::consts::PI;

use fmu_qss_fixtures::reference;

use crate::harness::{Csv, Desk};

/// With the example's files.
fn study(name: &str) -> Desk {
    let desk = Desk::empty();
    desk.run(&format!("example {name} --output-dir . --no-run")).exits(0);
    desk
}

fn cosim(desk: &Desk, arguments: &str) -> Csv {
    desk.run(&format!("cosim {arguments} --events-file events.csv")).table()
}

/// The largest difference up to a time between a column of ours and one of a reference.
fn distance(ours: &Csv, column: &str, study: &str, theirs: &str, until: f64) -> f64 {
    let expected = Csv::new(reference(study).unwrap().trajectory);
    let rows = expected.numbers("time").iter().take_while(|&&time| time <= until).count();
    assert!((ours.numbers("time")[rows - 1] - expected.numbers("time")[rows - 1]).abs() < 1e-9);
    let pairs = ours.numbers(column).into_iter().zip(expected.numbers(theirs)).take(rows);
    pairs.map(|(ours, theirs)| (ours - theirs).abs()).max_by(f64::total_cmp).unwrap()
}

fn assert_rooms_match(ours: &Csv, study: &str, until: f64) {
    for (building, room) in (1..=2).flat_map(|building| (1..=11).map(move |room| (building, room)))
    {
        let column = format!("building{building}.T{room}");
        let error = distance(ours, &column, study, &format!("T{room}"), until);
        assert!(error < 0.1, "{column}: {error}");
    }
}

/// The time of each event whose description starts like this, and the rest of that.
fn events(text: &str, start: &str) -> Vec<(f64, String)> {
    let table = Csv::new(text);
    let rows = table.numbers("time").into_iter().zip(table.texts("what"));
    rows.filter_map(|(time, what)| Some((time, what.strip_prefix(start)?.to_owned()))).collect()
}

fn reference_events(study: &str, start: &str) -> Vec<(f64, String)> {
    events(reference(study).unwrap().events.unwrap(), start)
}

/// The orders that reached the first building, each with its room.
fn orders(desk: &Desk) -> Vec<(f64, String)> {
    let inputs = events(&desk.read("events.csv"), "building1: input blackout");
    // A channel delivers the initial values late, before the first evaluation.
    inputs.into_iter().filter(|&(time, _)| time >= 30.0).collect()
}

fn assert_first_orders_match(desk: &Desk, latest: f64) {
    let [ours, expected] =
        [orders(desk), reference_events("building_controlled", "blackout")].map(|mut orders| {
            // The orders of one evaluation may arrive in any order.
            orders.sort_by_key(|(time, order)| {
                (*time as u32, order.split('=').next().map(String::from))
            });
            orders
        });
    for ((time, room), (due, order)) in ours[..10].iter().zip(&expected) {
        assert!((0.0..=latest).contains(&(time - due)), "{time} for {due}");
        assert!(order.starts_with(&format!("{room}=")), "{room} for {order}");
    }
}

#[test]
fn building() {
    let desk = study("building");
    let results = cosim(&desk, "system.toml");
    assert_rooms_match(&results, "building", 86_400.0);
    assert!(distance(&results, "outside.Tout", "building", "Tout", 86_400.0) < 1e-8);
    let log = desk.read("events.csv");
    for room in 1..=11 {
        let switched_on = events(&log, &format!("building1: indicator {} falls", 2 * room - 2));
        let expected = reference_events("building", &format!("order{room}=1"));
        assert_eq!(switched_on.len(), expected.len());
        assert!(switched_on.iter().zip(expected).all(|(ours, due)| (ours.0 - due.0).abs() < 15.0));
    }
}

#[test]
fn building_controlled() {
    let desk = study("building_controlled");
    assert_rooms_match(&cosim(&desk, "system.toml"), "building_controlled", 58_800.0);
    assert_first_orders_match(&desk, 0.0);
    assert!(orders(&desk).iter().all(|(time, _)| time % 60.0 == 30.0));

    let flags = "--output-interval 10 --output-variable building1.power --output-variable building1.T{1..11}";
    let results = cosim(&desk, &format!("system.toml {flags}"));
    let power = results.numbers("building1.power");
    let kilowatt_hours = power.iter().sum::<f64>() * 10.0 / 3.6e6;
    assert!((5.1..5.45).contains(&kilowatt_hours), "{kilowatt_hours}");
    assert!(power[3..].iter().step_by(6).all(|&after_evaluation| after_evaluation < 735.0));
    for room in 1..=11 {
        assert!(results.numbers(&format!("building1.T{room}")).iter().all(|&it| it > 288.1));
    }
}

#[test]
fn building_networked() {
    let desk = study("building_networked");
    let error_free = cosim(&desk, "ber_0.toml");
    assert_rooms_match(&error_free, "building_controlled", 58_800.0);
    assert_first_orders_match(&desk, 0.003);
    for (file, rate) in [("system.toml", 1e-4), ("ber_1e-3.toml", 1e-3)] {
        let flags =
            "--output-variable temperature{1..2}_{1..11}.corrupted --output-variable building1.T1";
        let results = cosim(&desk, &format!("{file} {flags}"));
        let counts = results.names.iter().filter(|name| name.ends_with("corrupted"));
        let corrupted: f64 = counts.map(|name| results.last(name)).sum();
        let expected = 22.0 * 1441.0 * (1.0 - f64::powi(1.0 - rate, 64));
        assert!((corrupted - expected).abs() < 4.0 * expected.sqrt(), "{corrupted} at {rate}");
        assert_ne!(results.numbers("building1.T1"), error_free.numbers("building1.T1"));
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    for name in ["building_controlled", "building_networked"] {
        let desk = study(name);
        let [one, two, eight] = [1, 2, 8].map(|threads| {
            let flags = format!("--threads {threads} --events-file e.csv --stats-file s.json");
            let results = desk.run(&format!("cosim system.toml {flags}")).exits(0).stdout;
            assert_eq!(desk.json("s.json")["workers"] == 1, threads == 1);
            (results, desk.read("e.csv"))
        });
        assert!(one == two && one == eight, "{name}");
    }
}

#[test]
fn robot() {
    let desk = study("robot");
    let results = desk.run("cosim system.toml").table();
    for name in ["q1", "q2", "x", "z", "error"] {
        assert!(distance(&results, &format!("arm.{name}"), "robot", name, 20.0) < 1e-6, "{name}");
    }
    assert!((results.last("arm.max_error") - 0.0037433).abs() < 1e-7);
    assert_eq!(results.last("ethernet.collisions"), 0.0);
    // The largest error comes near 1.28 s. The paper gives two digits.
    let threshold = desk.run("cosim threshold.toml --stop-time 2").table();
    assert!((threshold.last("arm.max_error") - 0.0037).abs() < 1e-4);
}

#[test]
fn the_robots_network_is_shared() {
    let desk = study("robot");
    let run = |sources, seed| {
        let values =
            format!("--start-value ethernet.sources={sources} --start-value ethernet.seed={seed}");
        desk.run(&format!("cosim system.toml --stop-time 0.5 {values}"))
    };
    let collisions = |sources, seed| run(sources, seed).table().numbers("ethernet.collisions");
    assert!(collisions(10, 1) == collisions(10, 1) && collisions(10, 1) != collisions(10, 2));
    assert!(collisions(30, 1).last() > collisions(10, 1).last());
    run(51, 1).exits(1).says("ethernet");
}

/// The robot's largest error over the whole run, or infinity if control is lost.
fn robot_error(file: &str, sources: u32, seed: u32) -> f64 {
    let values =
        format!("--start-value ethernet.sources={sources} --start-value ethernet.seed={seed}");
    let results = study("robot").run(&format!("cosim {file} {values}")).table();
    if results.last("time") < 20.0 { f64::INFINITY } else { results.last("arm.max_error") }
}

/// Prints the table of docs/case-studies.md.
#[test]
#[ignore = "52 runs of the robot take a minute or two"]
fn robot_table() {
    let paper = [
        (0, ["0.0037", "0.0037"]),
        (10, ["0.0049", "0.0037"]),
        (20, ["0.0053", "0.011"]),
        (30, ["0.0091", "0.013"]),
        (40, ["0.037", "> 1.6"]),
        (50, ["> 2.3", "> 2.1"]),
    ];
    println!(
        "| Sources | Fixed rate: paper | Ours | Threshold: paper | Ours |\n|---|---|---|---|---|"
    );
    for (sources, published) in paper {
        let cell = |file| {
            let mut errors: Vec<_> = std::thread::scope(|scope| {
                let seeds = 1..=if sources == 0 { 1 } else { 5 };
                let runs: Vec<_> = seeds
                    .map(|seed| scope.spawn(move || robot_error(file, sources, seed)))
                    .collect();
                runs.into_iter().map(|run| run.join().unwrap()).collect()
            });
            errors.sort_by(f64::total_cmp);
            assert!(sources > 30 || errors[0].is_finite(), "the paper keeps control here");
            let text =
                |error: &f64| if error.is_finite() { format!("{error:.4}") } else { "lost".into() };
            errors.iter().map(text).collect::<Vec<_>>().join(", ")
        };
        let [fixed, threshold] = ["system.toml", "threshold.toml"].map(cell);
        println!("| {sources} | {} | {fixed} | {} | {threshold} |", published[0], published[1]);
    }
}

#[test]
fn lotka_volterra_coupled() {
    let desk = Desk::empty();
    let command = desk.run("example lotka_volterra_coupled --output-dir .").exits(0).stdout;
    let command = command.replace(std::path::MAIN_SEPARATOR, "/");
    assert!(command.starts_with("fmu-qss cosim ./system.toml --output-file"), "{command}");
    let results = cosim(&desk, "system.toml");
    for name in ["X", "Y"] {
        let error =
            distance(&results, &format!("populations.{name}"), "lotka_volterra", name, 200.0);
        assert!(error < 1e-5, "{name}: {error}");
    }
    assert_eq!(results.last("hunter.crossings"), 3.0);
    let removal = events(&desk.read("events.csv"), "populations: input predators")[1].0;
    assert!((removal - reference_events("lotka_volterra", "removal")[0].0).abs() < 1e-5);
}

#[test]
fn heat_cells() {
    let results = study("heat_cells").run("cosim system.toml").table();
    // The bar is linear, so the torch adds its own sine series.
    let exact = |cell: u32, time: f64| {
        let steady = |i: u32| 100.0 * (1.0 - f64::from(i) / 101.0);
        let mode = |j: u32| {
            let shape = |i: u32| (f64::from(i * j) * PI / 101.0).sin();
            let decay = |time: f64| (-4.0 * (f64::from(j) * PI / 202.0).sin().powi(2) * time).exp();
            let start: f64 = (1..=100).map(|i| (20.0 - steady(i)) * shape(i)).sum();
            let torch = if time > 1000.5 { 50.0 * shape(50) * decay(time - 1000.5) } else { 0.0 };
            2.0 / 101.0 * (start * decay(time) + torch) * shape(cell)
        };
        steady(cell) + (1..=100).map(mode).sum::<f64>()
    };
    for cell in [1, 10, 25, 50, 90] {
        let column = format!("cell{cell}.T");
        assert!(distance(&results, &column, "heat_bar", &format!("T{cell}"), 1000.0) < 0.02);
        for row in [1001, 1010, 1200] {
            assert!((results.numbers(&column)[row] - exact(cell, row as f64)).abs() < 0.02);
        }
    }
}

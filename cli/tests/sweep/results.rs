//! What the folder holds, for an FMU and for a system.

use std::fs;
use std::io::Write;

use crate::harness::{Csv, Desk, fixture};
use crate::{contents, level, rows, summary, sweep};

#[test]
fn a_grid_comes_in_order_with_the_last_flag_fastest() {
    let desk = Desk::named("tank");
    let flags = "--vary k=2,0.25,1 --vary inflow=3,-1 --stop-time 2 --tolerance 1e-9 --workers 3";
    sweep(&desk, flags).exits(0).says("6 runs: 6 completed");
    let table = summary(&desk);
    let header = "run,k,inflow,outcome,message,final time,final level,final outflow";
    assert_eq!(table.names.join(","), header);
    assert_eq!(table.numbers("run"), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    assert_eq!(table.texts("k"), ["2", "2", "0.25", "0.25", "1", "1"]);
    assert_eq!(table.texts("inflow"), ["3", "-1", "3", "-1", "3", "-1"]);
    for place in 0..6 {
        let [k, inflow, last] = ["k", "inflow", "final level"].map(|it| table.numbers(it)[place]);
        assert!((last - level(k, inflow, 2.0)).abs() < 1e-6);
        assert!(rows(&desk, place + 1).error("level", |time| level(k, inflow, time)) < 1e-6);
    }
    let record = desk.json("out/runs/000004.json");
    assert_eq!(record["values"], serde_json::json!({ "k": 0.25, "inflow": -1.0 }));
    assert!(record["columns"][0]["name"] == "level" && record["stats"]["end_time"] == 2.0);
    assert_eq!(desk.json("out/sweep.json")["format_version"], 1);
}

#[test]
fn the_model_flags_act_on_every_run_and_a_varied_value_overrules_them() {
    let desk = Desk::named("tank");
    desk.write("in.csv", "time,inflow\n0,4\n");
    let flags = "--vary k=1,2 --start-value k=9 --input-file in.csv --watch level>1 \
                 --output-variable level --tolerance 1e-9";
    sweep(&desk, flags).exits(0);
    for (run, k) in [(1, 1.0), (2, 2.0)] {
        assert_eq!(rows(&desk, run).names, ["time", "level"]);
        let events = Csv::new(&desk.read(&format!("out/runs/00000{run}.events.csv")));
        assert_eq!(events.texts("what"), ["watch level > 1"]);
        assert!((level(k, 4.0, events.last("time")) - 1.0).abs() < 1e-6);
    }
}

#[test]
fn the_folder_is_the_same_for_any_workers_and_any_way_to_the_fmu() {
    let desk = Desk::named("blow_up");
    let absolute = desk.path("m.fmu").into_os_string();
    let ways = [("a", "--workers 1"), ("b", "--workers 4"), ("c", "--runs-per-worker 1")];
    for (folder, workers) in ways {
        let mut command =
            desk.command(&format!("sweep --vary x=-2:0.5:3 --output-dir {folder} {workers}"));
        command.arg(if folder == "b" { absolute.clone() } else { "m.fmu".into() });
        desk.ended(command.output().unwrap()).exits(1).says("did not complete");
    }
    let first = contents(&desk, "a");
    assert!(first["summary.csv"].contains("completed") && first["summary.csv"].contains("failed"));
    assert!(first == contents(&desk, "b") && first == contents(&desk, "c"));
}

#[test]
fn resources_are_found_and_messages_are_kept_with_their_run() {
    let desk = Desk::named("resource");
    sweep(&desk, "--vary x=1,2,3 --workers 1 -q").exits(0).says("3 runs left messages");
    for run in 1..=3 {
        assert!(rows(&desk, run).error("x", |time| run as f64 * (-2.5 * time).exp()) < 1e-3);
        let log = desk.read(&format!("out/runs/00000{run}.log"));
        assert_eq!(log.matches("read 2.5 from rate.txt").count(), 1);
    }
}

#[test]
fn a_model_that_ends_itself_has_not_failed() {
    let desk = Desk::named("terminates");
    sweep(&desk, "--vary x=0").exits(0);
    assert_eq!(summary(&desk).texts("outcome"), ["terminated"]);
}

#[test]
fn a_system_file_and_a_package() {
    let desk = Desk::empty();
    let tank = fs::read(fixture("tank").write(desk.path("parts")).unwrap()).unwrap();
    desk.write("s.toml", "[component.'t{1..2}']\nfmu = 'parts/tank.fmu'");
    let description = r#"<SystemStructureDescription version="1.0" name="s"><System name="s">
        <Elements><Component name="t1" source="tank.fmu"/><Component name="t2" source="tank.fmu"/>
        </Elements></System></SystemStructureDescription>"#;
    let mut package = zip::ZipWriter::new(fs::File::create(desk.path("s.ssp")).unwrap());
    for (name, bytes) in [("SystemStructure.ssd", description.as_bytes()), ("tank.fmu", &tank)] {
        package.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        package.write_all(bytes).unwrap();
    }
    package.finish().unwrap();

    for system in ["s.toml", "s.ssp"] {
        let line = format!(
            "sweep {system} --output-dir {system}.out --vary t{{1..2}}.k=1,4 --vary t2.inflow=2,3 \
             --stop-time 1 --tolerance 1e-9 --output-variable t1.level --output-variable t2.level"
        );
        desk.run(&line).exits(0);
        desk.run(&line).exits(0).says("4 of them from before");
        let table = Csv::new(&desk.read(&format!("{system}.out/summary.csv")));
        for (place, (k, inflow)) in [(1., 2.), (1., 3.), (4., 2.), (4., 3.)].into_iter().enumerate()
        {
            assert!((table.numbers("final t1.level")[place] - level(k, 1.0, 1.0)).abs() < 1e-6);
            assert!((table.numbers("final t2.level")[place] - level(k, inflow, 1.0)).abs() < 1e-6);
        }
    }
    let line = "sweep s.toml --output-dir out --vary t1.k=1";
    desk.run(&format!("{line} --watch t1.level>1")).exits(2).says("--watch is for one FMU");
    desk.run(&format!("{line} --vary t3.k=1")).exits(2).says("t3");
}

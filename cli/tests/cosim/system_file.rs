use std::fs;

use fmu_qss_fixtures::Quirk;

use crate::harness::{Csv, fixture, tank_level};
use crate::{cosim, desk, put};

const LAGS: &str = r#"
stop_time = 5
output_interval = 0.05

[component.a]
fmu = "lag.fmu"

[component.b]
fmu = "lag.fmu"
start_value.x = 3

[[link]]
from = ["a.x", "b.x"]
to = ["b.u", "a.u"]
scale = -1
"#;

/// The difference stays at 3, and the sum tends to 1.
fn first_lag(time: f64) -> f64 {
    (-2.0 * time).exp() - 1.0
}

#[test]
fn a_loop_with_no_delay_is_as_accurate_as_the_tolerance_says() {
    let desk = desk(&["lag"]);
    for (flags, bound) in [
        ("--solver qss2 --quantum 1e-6", 1e-4),
        ("", 2e-4),
        ("--tolerance 1e-8", 2e-7),
        ("--interface-type cs --step-size 1e-3", 2e-3),
    ] {
        let table = cosim(&desk, &format!("group = false{LAGS}"), flags).table();
        assert_eq!(table.names, ["time", "a.x", "b.x"]);
        assert_eq!(table.numbers("time").len(), 101);
        let error = table.error("a.x", first_lag);
        assert!(error < bound, "{flags}: {error}");
    }
}

#[test]
fn versions_and_interfaces_mix() {
    let desk = desk(&[]);
    put(&desk, "old", fixture("lag").fmi(1).quirk(Quirk::CoSimulationOnly));
    put(&desk, "", fixture("lag").fmi(2));
    let system = LAGS.replacen("\"lag.fmu\"", "\"old/lag.fmu\"\nstep_size = 1e-3", 1);
    let table = cosim(&desk, &system, "--solver rk45 --stats-file s.json").table();
    assert!(table.error("a.x", first_lag) < 2e-3);
    let stats = &desk.json("s.json")["components"];
    assert_eq!([&stats[0]["interface_type"], &stats[1]["methods"][0]["method"]], ["cs", "rk45"]);
}

#[test]
fn files_are_read_as_people_save_them() {
    let desk = desk(&["lag"]);
    let expected = cosim(&desk, LAGS, "").exits(0).stdout;
    put(&desk, "mes modèles/tanks", fixture("lag"));
    let moved = |path| LAGS.replace("\"lag.fmu\"", path);
    let windows = moved(r#""mes modèles\tanks\lag.fmu""#).replace('\n', "\r\n");
    let utf16 = |bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        format!("\u{feff}{windows}").encode_utf16().flat_map(bytes).collect()
    };
    for bytes in [
        format!("\u{feff}version = 1{windows}").into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        windows.chars().map(|latin| latin as u8).collect(),
        moved(r#""mes mod\u00e8les\\tanks\\lag.fmu""#).into_bytes(),
        moved(r"'mes modèles\tanks\lag.fmu'").replace('\n', "\r").into_bytes(),
        LAGS.replace("= 5", "= 0.5e1").replace("= 3", "= \"3\"").into_bytes(),
        LAGS.replace("= 5", "= '5'").replace("= -1", "= \" −1 \"").into_bytes(),
        LAGS.replace(" = ", "\u{a0}= ").replace("0.05", ".05").replace("-1", "–1.").into_bytes(),
        LAGS.replace(" \"", " “").replace("[\"", "[“").replace('"', "”").into_bytes(),
    ] {
        fs::write(desk.path("s.toml"), bytes).unwrap();
        assert_eq!(desk.run("cosim s.toml").exits(0).stdout, expected);
    }
    desk.write("mes modèles/s.toml", &moved("\"../lag.fmu\""));
    let run = desk.command("cosim").arg("mes modèles/s.toml").output().unwrap();
    assert_eq!(desk.ended(run).exits(0).stdout, expected);
}

#[test]
fn flags_overrule_the_file() {
    let flags = "--stop-time 1 --output-interval 0.5 --start-value b.x=0 --output-variable a.u";
    let table = cosim(&desk(&["lag"]), LAGS, flags).table();
    assert_eq!(table.names, ["time", "a.u"]);
    assert_eq!(table.numbers("time"), [0.0, 0.5, 1.0]);
    assert!(table.error("a.u", |time| first_lag(time) / 2.0) < 1e-4);
}

#[test]
fn a_port_sends_as_it_is_told() {
    let desk = desk(&["tank", "lag"]);
    let received = |policy: &str| {
        let system = format!(
            r#"stop_time = 4
            output_interval = 0.125
            component.tank = {{ fmu = "tank.fmu", tolerance = 1e-9, send.level = {policy} }}
            component.lag = {{ fmu = "lag.fmu", output_variable = "u" }}
            link = {{ from = "tank.level", to = "lag.u" }}"#
        );
        cosim(&desk, &system, "").table()
    };
    assert!(received("{ period = 1 }").error("lag.u", |t| tank_level(t.floor())) < 1e-6);
    let tangent = |t: f64| tank_level(t.floor()) + t.fract() * (-t.floor() / 2.0).exp();
    for policy in ["{ period = 1, slope = true }", "{ period = '1', slope = 'TRUE' }"] {
        assert!(received(policy).error("lag.u", tangent) < 1e-5);
    }
    let steps = |t| (tank_level(t) * 4.0).floor() / 4.0;
    assert!(received("{ quantum = 0.25 }").error("lag.u", steps) < 1e-6);
    assert_eq!(received("\"events\"").last("lag.u"), 0.0);
}

#[test]
fn links_convert_units_and_delay() {
    let system = r#"stop_time = 1
        output_interval = 0.25
        component.outside = { fmu = "outside.fmu", start_value.amplitude = 0 }
        component.cell = { fmu = "heat_cell.fmu", output_variable = ["Tleft", "Tright"] }
        [[link]]
        from = "outside.Tout"
        to = "cell.Tleft"
        [[link]]
        from = "outside.Tout"
        to = "cell.Tright"
        convert_units = false
        offset = 1
        delay = 0.5
        initial = "7""#;
    let table = cosim(&desk(&["outside", "heat_cell"]), system, "").table();
    assert!(table.error("cell.Tleft", |_| 5.0) < 1e-12);
    assert_eq!(table.numbers("cell.Tright"), [7.0, 7.0, 279.15, 279.15, 279.15]);
}

#[test]
fn a_quantum_can_be_for_the_state_of_one_component() {
    let system = "solver = 'qss1'\ncomponent.'t{1..2}'.fmu = 'tank.fmu'";
    let table =
        cosim(&desk(&["tank"]), system, "--quantum level=0.1 --quantum t2.level=0.001").table();
    // The error of QSS on this linear system is at most the quantum.
    assert!((0.01..=0.1).contains(&table.error("t1.level", tank_level)));
    assert!(table.error("t2.level", tank_level) <= 0.001);
}

#[test]
fn a_link_may_name_an_input_by_its_alias() {
    let system = "component = { c.fmu = 'cosine.fmu', f.fmu = 'feedthrough.fmu' }
        link = [{ from = 'c.x', to = 'f.continuous_alias' }]";
    let table =
        cosim(&desk(&["cosine", "feedthrough"]), system, "--output-variable f.continuous_out")
            .table();
    assert!(table.error("f.continuous_out", f64::sin) < 1e-3);
}

#[test]
fn a_component_may_count_time_in_another_unit() {
    let system = "component.tank = { fmu = 'tank.fmu', time_unit = 60 }";
    let table = cosim(&desk(&["tank"]), system, "").table();
    // The FMU proposes ten of its minutes, in steps of half a minute.
    assert_eq!(table.numbers("time"), Vec::from_iter((0..=20).map(|n| f64::from(n) * 30.0)));
    assert!(table.error("tank.level", |time| tank_level(time / 60.0)) < 1e-4);
}

#[test]
fn a_table_takes_the_types_of_what_it_drives() {
    let desk = desk(&["feedthrough"]);
    desk.write("t.csv", "time;ramp;flag;count\n0;0;1;4\n2;1,5;0;6\n");
    let system = r#"stop_time = 2
        output_interval = 1
        component.t = { table = "t.csv", output_variable = "ramp" }
        component.wire = { channel = { delay = 1 }, output_variable = "delivered" }
        component.f = { fmu = "feedthrough.fmu", output_variable = ["continuous_in", "boolean_in", "int32_in"] }
        [[link]]
        from = ["t.ramp", "t.flag", "t.count", "wire.out"]
        to = ["f.continuous_in", "f.boolean_in", "wire.in", "f.int32_in"]"#;
    let table = cosim(&desk, system, "").table();
    assert_eq!(table.numbers("f.continuous_in"), [0.0, 0.75, 1.5]);
    assert_eq!(table.numbers("f.boolean_in"), [1.0, 1.0, 0.0]);
    assert_eq!(table.numbers("f.int32_in")[1..], [4.0, 4.0]);
    assert_eq!(table.numbers("wire.delivered"), [0.0, 1.0, 1.0]);
    let held = system.replace("\"t.csv\"", "\"t.csv\", interpolate = false");
    assert_eq!(cosim(&desk, &held, "").table().numbers("t.ramp"), [0.0, 0.0, 1.5]);
}

#[test]
fn the_unit_of_a_column_is_no_part_of_its_name_and_must_fit() {
    let desk = desk(&["heat_cell"]);
    let run = |table: &str, more: &str| {
        desk.write("t.csv", table);
        let system = r#"component.t.table = "t.csv"
            component.cell = { fmu = "heat_cell.fmu", output_variable = "Tleft" }
            [[link]]
            from = "t.T"
            to = "cell.Tleft"
        "#;
        cosim(&desk, &format!("{system}{more}"), "--stop-time 1")
    };
    assert_eq!(run("Time [s];T [°C]\n0;20,5", "").table().last("cell.Tleft"), 20.5);
    for table in ["time,T (K)\n0,300", "time,T\ns,K\n0,300"] {
        run(table, "").exits(2).says("takes `degC`, and the column `T` is in `K`");
        let converted = run(table, "convert_units = false\noffset = -273").table();
        assert_eq!(converted.last("cell.Tleft"), 27.0);
    }
}

#[test]
fn a_columns_unit_is_checked_through_a_channel_and_a_guessed_encoding_is_told() {
    let desk = desk(&["heat_cell"]);
    fs::write(desk.path("t.csv"), b"time,T [K],remark\n0,300,\xe4").unwrap();
    let system = "component = { t.table = 't.csv', c.channel = {}, cell.fmu = 'heat_cell.fmu' }
        link = [{ from = ['t.T', 'c.out'], to = ['c.in', 'cell.Tleft'] }]";
    cosim(&desk, system, "").exits(2).says("the column `T` is in `K`").says("Windows-1252");
}

#[test]
fn text_keeps_its_backslashes_and_a_guessed_encoding_is_told() {
    let desk = desk(&["feedthrough"]);
    let system =
        b"[component.f]\nfmu = 'feedthrough.fmu'\nstart_value.string_in = \"C:\\temp\\n\xe9\"";
    fs::write(desk.path("s.toml"), system).unwrap();
    let run = desk.run("cosim s.toml --output-variable f.string_in").says("s.toml:3: read `C:");
    assert_eq!(run.table().texts("f.string_in")[0], r"C:\temp\né");
}

#[test]
fn a_channel_loses_its_share_as_its_seed_says() {
    let desk = desk(&["tank"]);
    let run = |seed| {
        let system = format!(
            r#"stop_time = 4
            component.tank = {{ fmu = "tank.fmu", send.level.period = 0.001 }}
            component.wire.channel = {{ loss = 0.25, seed = {seed} }}
            link = {{ from = "tank.level", to = "wire.in" }}"#
        );
        cosim(&desk, &system, "").table().numbers("wire.lost")
    };
    // The standard deviation is 27.
    assert!((run(1).last().unwrap() - 1000.0).abs() < 110.0);
    assert!(run(1) == run(1) && run(1) != run(2));
}

#[test]
fn events_name_their_component_and_an_input_file_drives_inputs() {
    let desk = desk(&["barrel"]);
    desk.write("in.csv", "time,valve\n0,0\n1,1\n");
    let system = "[component.b]\nfmu = 'barrel.fmu'\ninput_file = 'in.csv'\nwatch = 'q <= 6.5'";
    cosim(&desk, system, "--stop-time 2 --events-file e.csv --plot p.svg").exits(0);
    let events = Csv::new(&desk.read("e.csv"));
    let row = events.texts("what").iter().position(|&what| what == "b: watch q <= 6.5").unwrap();
    assert!((events.numbers("time")[row] - 1.0 - (85.0f64 / 79.0).ln() / 0.3).abs() < 1e-4);
    assert!(desk.read("p.svg").contains("b.q"));
}

#[test]
fn a_model_may_end_the_run_or_fail_and_the_rows_are_kept() {
    let desk = desk(&["lag", "terminates", "blow_up"]);
    let with = |name| format!("{LAGS}\n[component.c]\nfmu = '{name}.fmu'");
    let run = cosim(&desk, &with("terminates"), "--stats-file s.json").says("ended by `c`");
    assert_eq!(run.table().last("time"), 0.65);
    assert_eq!(desk.json("s.json")["outcome"], "terminated");
    let run = cosim(&desk, &with("blow_up"), "--stats-file s.json").exits(1).says("component `c`");
    assert!(Csv::new(&run.stdout).last("time") >= 0.95);
    assert_eq!(desk.json("s.json")["outcome"], "failed");
}

#[test]
fn a_timeout_stops_every_thread() {
    let system = "stop_time = 1e12\n[component.'c{1..2}']\nfmu = 'cosine.fmu'\nstep_size = 0.1";
    let flags = "--timeout 0.3 --threads 2 --output-interval 1e11";
    let run = cosim(&desk(&["cosine"]), system, flags).exits(1).says("timed out");
    assert!(!run.stderr.contains("does not return"), "{}", run.stderr);
}

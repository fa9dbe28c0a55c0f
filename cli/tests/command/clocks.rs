//! The clocks of FMI 3. `clocks/clocks.c` says when each ticks.

use crate::harness::{Csv, Desk};

const INTERFACES: [&str; 2] = ["--interface-type me", "--interface-type cs"];
const DESCRIPTION: &str = include_str!("clocks/modelDescription.xml");

fn desk() -> Desk {
    Desk::compiled("clocks", DESCRIPTION, include_str!("clocks/clocks.c"))
}

#[track_caller]
fn assert_ticks(table: &Csv, clock: &str, expected: &[f64]) {
    let rows = table.numbers("time").into_iter().zip(table.numbers(clock));
    let found: Vec<_> = rows.filter(|row| row.1 == 1.0).map(|row| row.0).collect();
    let are_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9);
    assert!(are_close && found.len() == expected.len(), "{clock}: {found:?}");
}

#[test]
fn clocks_tick_by_their_intervals_and_their_variables_hold_in_between() {
    let desk = desk();
    for flags in [INTERFACES[0], INTERFACES[1], "--interface-type cs --event-mode false"] {
        let table = desk.simulate(&format!("{flags} --output-variable *")).table();
        let tenths: Vec<_> = (0..=10).map(|n| f64::from(n) / 10.0).collect();
        assert_ticks(&table, "tenth", &tenths);
        assert_ticks(&table, "third", &[1.0 / 3.0, 2.0 / 3.0, 1.0]);
        assert_ticks(&table, "tuned", &[0.05, 0.25, 0.45, 0.65, 0.85]);
        assert_ticks(&table, "growing", &[0.1, 0.3, 0.6, 1.0]);
        assert_ticks(&table, "crossing", &[0.27, 0.54, 0.81]);
        ["trigger", "alarm", "echo"].iter().for_each(|clock| assert_ticks(&table, clock, &[]));
        let row = table.numbers("time").iter().position(|&time| time == 0.68).unwrap();
        for (name, held) in [("tenth_time", 0.6), ("crossing_time", 0.54), ("sum", 100.0)] {
            assert!((table.numbers(name)[row] - held).abs() < 1e-9, "{flags}: {name}");
        }
    }
}

#[test]
fn ticks_count_from_the_start_time() {
    let flags = "--start-time -0.75 --stop-time 0 --output-variable third";
    let table = desk().simulate(flags).table();
    assert_ticks(&table, "third", &[1.0 / 3.0 - 0.75, 2.0 / 3.0 - 0.75]);
}

#[test]
fn each_true_row_of_a_table_is_a_tick_and_a_clocked_input_waits_for_one() {
    let desk = desk();
    let rows = "0,1,2,0.2\n0.12,1,2,0.2\n0.15,1,2,0.2\n0.3,0,5,0.5\n0.4,0,7,0.5\n0.42,1,7,0.5\n";
    desk.write("in.csv", &format!("time,trigger,addend,period\n{rows}"));
    for interface in INTERFACES {
        let flags = format!("{interface} --input-file in.csv --output-variable *");
        let table = desk.simulate(&flags).table();
        assert_ticks(&table, "echo", &[0.0, 0.12, 0.15, 0.42]);
        // The trigger at 0.15 starts the countdown afresh.
        assert_ticks(&table, "alarm", &[0.05, 0.2, 0.47]);
        assert_ticks(&table, "tuned", &[0.05, 0.25, 0.75]);
        assert_eq!(table.last("sum"), 100.0 + 2.0 + 2.0 + 2.0 + 7.0, "{interface}");

        let table = desk.simulate(&format!("{flags} --start-value delay=0")).table();
        assert_ticks(&table, "alarm", &[0.0, 0.12, 0.15, 0.42]);
    }
}

#[test]
fn a_link_carries_each_tick_with_its_value_at_its_own_time() {
    let desk = desk();
    desk.write("ticks.csv", "time,go\n0,1\n0.5,1\n0.7,1\n0.8,0\n");
    let mut system = "stop_time = 1\n[component.table]\ntable = 'ticks.csv'\n".to_owned();
    system.extend(
        ["a", "b", "c", "d", "e"].map(|name| format!("[component.{name}]\nfmu = 'm.fmu'\n")),
    );
    let links = [
        ("a.crossing", "b.trigger"),
        ("a.crossing_time", "b.addend"),
        ("table.go", "c.trigger"),
        ("c.echo", "d.trigger"),
        ("d.alarm", "e.trigger"),
        ("d.alarm_time", "e.addend"),
    ];
    system.extend(links.map(|(from, to)| format!("[[link]]\nfrom = '{from}'\nto = '{to}'\n")));
    desk.write("s.toml", &system);
    let automatic = "--interface-type cs --step-size auto";
    for flags in [INTERFACES[0], INTERFACES[1], automatic, "--threads 2"] {
        let table = desk.run(&format!("cosim s.toml {flags}")).table();
        for (name, expected) in [
            ("b.sum", 100.0 + 0.27 + 0.54 + 0.81),
            ("b.alarm_time", 0.81 + 0.05),
            ("c.sum", 103.0),
            ("d.sum", 103.0),
            ("d.alarm_time", 0.75),
            ("e.sum", 100.0 + 0.05 + 0.55 + 0.75),
        ] {
            let found = table.last(name);
            assert!((found - expected).abs() < 1e-9, "{flags}: {name} is {found}");
        }
    }
}

#[test]
fn an_fmu_with_a_fixed_step_ticks_only_on_its_points() {
    let desk = desk();
    let flags = "--interface-type cs --fixed-step --step-size 0.05 --output-variable tenth";
    assert_ticks(
        &desk.simulate(&format!("{flags} --stop-time 0.2")).table(),
        "tenth",
        &[0.0, 0.1, 0.2],
    );
    desk.simulate(flags).exits(2).says("0.333").says("between the FMU's fixed steps");
}

#[test]
fn an_fmu_that_declines_log_categories_still_runs() {
    let run = desk().simulate("--debug-logging").says("it cannot choose log categories");
    assert_eq!(run.table().last("tenth_time"), 1.0);
}

#[test]
fn a_clock_that_cannot_be_followed_is_refused_by_name() {
    let desk = desk();
    desk.simulate("--start-value period=0").exits(1).says("`tuned` has an interval of 0");
    desk.simulate("--start-value period=1e-30").exits(1).says("`tuned` has too short an interval");
    desk.simulate("--start-value tenth=1").exits(2).says("`tenth` cannot be triggered");
    for (old, new, cause) in [
        ("hasEventMode=\"true\"", "", "`tenth` needs Event Mode"),
        ("\"changing\"", "\"other\"", "`growing` has no valid"),
        ("clocks=\"6\"", "clocks=\"20\"", "`crossing_time` belongs to 20"),
    ] {
        desk.write("m.fmu/modelDescription.xml", &DESCRIPTION.replace(old, new));
        desk.simulate(INTERFACES[1]).exits(2).says(cause);
    }
}

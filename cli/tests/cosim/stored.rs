//! What users have stored keeps its meaning, and what they read keeps its keys.

use crate::harness::tank_level;
use crate::{cosim, desk};

const IDLE: &str = r#"read -r request
echo '{"type":"ready","protocol":1,"next_time":null}' >&0
read -r request"#;

/// The level of a tank that starts at 4.
fn from_four(time: f64) -> f64 {
    2.0 + 2.0 * (-time / 2.0).exp()
}

#[test]
fn a_system_file_of_version_1_runs_and_its_stats_have_their_keys() {
    let desk = desk(&["tank", "integrator"]);
    desk.write("inflow.csv", "time,inflow\n0,3\n");
    desk.write("kicks.csv", "time,size\n0,0\n2,5\n");
    desk.write("idle.sh", IDLE);
    let table = cosim(&desk, include_str!("stored/version_1.toml"), "--stats-file s.json").table();

    let kick = |t: f64| if t < 2.0 { 0.0 } else { 5.0 * (1.0 - t / 2.0).exp() };
    let sum = |t: f64| 3.0 * t.min(1.0) + 2.0 * tank_level((t - 1.0).max(0.0));
    let heard = |t: f64| if t < 0.25 { 0.0 } else { from_four((t - 0.25).floor()) };
    let errors = [
        table.error("tank1.level", from_four),
        table.error("tank2.level", |t| from_four(t) + kick(t)),
        table.error("slow.level", |t| 3.0 * tank_level(t / 2.0)),
        table.error("stepped.level", tank_level),
        table.error("sum.x", sum),
        table.error("radio.out", heard),
    ];
    assert!(errors.iter().all(|&error| error < 1e-4), "{errors:?}");

    let stats = desk.json("s.json");
    let of_any_fmu =
        "name worker transitions messages interface_type steps events seconds_inside_fmu";
    let expected = [
        (&stats, "format_version system outcome start_time end_time workers packets seconds"),
        (&stats["components"][0], of_any_fmu),
        (&stats["components"][0], "methods handovers evaluations single_derivatives jacobians"),
        (
            &stats["components"][0],
            "indicator_evaluations rejected_steps requantizations factorizations",
        ),
        (&stats["components"][3], of_any_fmu),
        (&stats["components"][3], "snapshots rollbacks stepped_time"),
    ];
    for (object, keys) in expected {
        keys.split(' ').for_each(|key| assert!(!object[key].is_null(), "{key} in {object}"));
    }
}

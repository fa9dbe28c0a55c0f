//! Nodes give the results of one process.

use std::io::Read;
use std::{fs, thread};

use fmu_qss_fixtures::Study;

use super::cluster::{Cluster, ENDLESS, SILENCE};
use crate::harness::Csv;

/// The buildings on `a`, their controllers on `b`, and the channels between them on the last node.
pub(crate) fn networked_buildings(nodes: usize) -> String {
    let study = Study::all().find(|study| study.name() == "building_networked").unwrap();
    let last = super::cluster::NAMES[nodes - 1];
    let text = study.texts().remove(0).1.replace("stop_time = 86400", "stop_time = 7200");
    let text = text.replace("\nchannel =", &format!("\nnode = \"{last}\"\nchannel ="));
    let text = text.replace("\noutput_variable = []", "");
    let controller = "fmu = \"heating_controller.fmu\"";
    let text = text.replace(controller, &format!("{controller}\nnode = \"b\""));
    format!("network = {{ start_timeout = 60 }}\n{text}")
}

#[test]
fn two_nodes_match_one_process() {
    Cluster::on_loopback(2, &networked_buildings(2)).matches_one_process(&["", ""]);
}

#[test]
fn three_nodes_with_their_own_threads_match_one_process() {
    let cluster = Cluster::on_loopback(3, &networked_buildings(3));
    cluster.matches_one_process(&["--threads 2 --stats-file a.json", "", "--threads 3"]);
    let stats = cluster.desk.json("a.json");
    let names = stats["components"].as_array().unwrap().iter().map(|it| &it["name"]);
    assert_eq!(names.collect::<Vec<_>>(), ["outside", "building1", "building2"]);
    assert_eq!((&stats["node"], &stats["workers"]), (&"a".into(), &2.into()));
}

#[test]
fn groups_on_two_nodes_match_one_process() {
    let system = r#"
        stop_time = 3
        component."p{1..2}" = { fmu = "lag.fmu", node = "a" }
        component."q{1..2}" = { fmu = "lag.fmu", node = "b" }
        component.sum = { fmu = "quadratic.fmu", node = "b", start_value.c = 1 }
        link = [
            { from = ["p1.x", "p2.x", "q1.x"], to = ["p2.u", "p1.u", "q2.u"], scale = -2 },
            { from = ["q2.x", "p1.x", "sum.y"], to = ["sum.u", "sum.w", "q1.u"] },
        ]
        network = { start_timeout = 60 }"#;
    let cluster = Cluster::on_loopback(2, system);
    cluster.desk.run("cosim system.toml").says("joins 2 groups");
    cluster.matches_one_process(&["", ""]);
}

#[test]
fn tls_needs_only_the_nodes_own_key() {
    let cluster = Cluster::on_loopback(3, &ENDLESS.replace("1e9", "20")).with_tls();
    let nodes = super::cluster::NAMES.map(|name| {
        fs::create_dir(cluster.desk.path(name)).unwrap();
        let own = [format!("{name}.pem"), format!("{name}.key")];
        for file in ["system.toml", "lag.fmu", "ca.pem", &own[0], &own[1]] {
            fs::copy(cluster.desk.path(file), cluster.desk.path(name).join(file)).unwrap();
        }
        cluster.start(name, &format!("{name}/system.toml"))
    });
    nodes.into_iter().for_each(|node| drop(node.ends().exits(0)));
    cluster.has_all_of(&cluster.desk.run("cosim system.toml").table());
}

#[test]
fn sampling_is_lookahead_enough() {
    let system = ENDLESS.replace("1e9", "5").replace(", delay = 0.5", "");
    let cluster = Cluster::on_loopback(3, &system);
    cluster.edit("node = \"b\"", "node = \"b\", send.x = { period = 0.25 }");
    cluster.matches_one_process(&["", "", ""]);
}

#[test]
fn a_declared_lookahead_lets_a_cycle_span_nodes_and_changes_no_result() {
    let cluster =
        Cluster::on_loopback(3, &ENDLESS.replace("1e9", "0.5").replace(", delay = 0.5", ""));
    cluster.edit("node = \"b\"", "node = \"b\", lookahead = 0.1");
    cluster.matches_one_process(&["", "", ""]);
}

/// A cycle through an outside simulator on each of two nodes.
pub(crate) const PROGRAMS: &str = r#"
stop_time = 3
output_interval = 0.25
component.lag = { fmu = "lag.fmu", send.x = { quantum = 0.01 } }
component.there = { command = ["sh", "echo.sh", "there"], node = "b" }
component.back = { command = ["sh", "echo.sh", "back"] }
link = [
    { from = "lag.x", to = "there.in" },
    { from = "there.out", to = "back.in", delay = 0.125 },
    { from = "back.out", to = "lag.u", scale = -1 },
]
network = { start_timeout = 60 }
"#;

pub(crate) fn run_programs(cluster: &Cluster) {
    let program = r#"
        echo "$1 has started"
        read -r request
        echo '{"type":"ready","protocol":1,"next_time":null,' \
            '"inputs":[{"name":"in","type":"number"}],"outputs":[{"name":"out","type":"number"}]}' >&0
        sed -nu '/"input"/{ s/"input"/"state","next_time":null/; s/"in"/"out"/g; p; }' >&0"#;
    cluster.desk.write("echo.sh", program);
    cluster.matches_one_process(&["", ""]);
    let started = |log| ["there has", "back has"].map(|it| cluster.desk.read(log).contains(it));
    assert_eq!([started("a.log"), started("b.log")], [[false, true], [true, false]]);
    // Until its own value comes back, the lag follows 1 - exp(-t), and is sent in steps of 0.01.
    let first: f64 = Csv::new(&cluster.desk.read("a.csv")).texts("back.out")[1].parse().unwrap();
    assert!((first - (1.0 - (-0.125f64).exp())).abs() <= 0.01, "{first}");
}

#[test]
fn programs_run_on_their_own_nodes_and_on_a_cycle_between_them() {
    run_programs(&Cluster::on_loopback(2, PROGRAMS));
}

#[test]
fn the_layout_of_the_file_does_not_matter() {
    let cluster = Cluster::on_loopback(3, &ENDLESS.replace("1e9", "2"));
    cluster.variant("windows.toml", "\n", "  # remark\r\n");
    cluster.variant("turned.toml", "scale = -2, offset = 1", "offset=1.0, 'scale' = -20e-1");
    let nodes = [("a", "system.toml"), ("b", "windows.toml"), ("c", "turned.toml")];
    for node in nodes.map(|(name, file)| cluster.start(name, file)) {
        node.ends().exits(0);
    }
}

#[test]
fn messages_go_in_batches() {
    let system = r#"
        stop_time = 2000
        component.outside = { fmu = "outside.fmu", interface_type = "cs", step_size = 0.5 }
        component."lag{1..20}" = { fmu = "lag.fmu", solver = "euler", step_size = 0.5, node = "b" }
        link = [{ from = "outside.Tout", to = "lag{1..20}.u", convert_units = false }]"#;
    let cluster = Cluster::on_loopback(2, system);
    cluster.matches_one_process(&["--stats-file a.json", ""]);
    let count = |key| cluster.desk.json("a.json")["sent"][key].as_u64().unwrap();
    assert_eq!(count("messages"), 20 * 4001);
    assert!(count("packets") < count("messages") / 100 && count("bytes") < 5 * count("messages"));
}

#[test]
fn a_node_whose_results_are_not_read_only_slows_the_run() {
    let cluster = Cluster::on_loopback(3, &ENDLESS.replace("1e9", "100"));
    let mut others = ["a", "c"].map(|name| cluster.start(name, "system.toml"));
    let mut slow = cluster.spawn("b", "system.toml");
    let (mut pipe, mut first) = (slow.child.stdout.take().unwrap(), [0]);
    pipe.read_exact(&mut first).unwrap();
    thread::sleep(3 * SILENCE);
    assert!(others.iter_mut().all(|node| node.is_running()));

    let mut text = String::from(char::from(first[0]));
    pipe.read_to_string(&mut text).unwrap();
    cluster.desk.write("b.csv", &text);
    others.into_iter().chain([slow]).for_each(|node| drop(node.ends().exits(0)));
    cluster.has_all_of(&cluster.desk.run("cosim system.toml").table());
}

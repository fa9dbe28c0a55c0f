//! Links that are not direct, or not fast.

use std::time::Duration;

use rustix::process::Signal;

use super::cluster::{Cluster, SILENCE, wait_until};
use super::forwarder::{Forwarder, Pace, SLOW_RATE};
use super::results::networked_buildings;

/// Each node sends the other one text, which is one message and so goes in one frame.
const EXCHANGE: &str = r#"
stop_time = 3
output_interval = 1
network = { silence_timeout = 3 }
component.from_a = { table = "text.csv", output_variable = [] }
component.from_b = { table = "text.csv", output_variable = [], node = "b" }
component.at_a = { channel = { type = "text", delay = 0.5 } }
component.at_b = { channel = { type = "text", delay = 0.5 }, node = "b" }
link = [{ from = ["from_a.text", "from_b.text"], to = ["at_b.in", "at_a.in"] }]
"#;

/// As many bytes as a slow link passes in three silence timeouts.
const SLOW_BYTES: usize = 3 * SILENCE.as_secs() as usize * SLOW_RATE;

/// Makes [`EXCHANGE`] send texts of this length. No stretch of them repeats another.
fn with_text(cluster: Cluster, length: usize) -> Cluster {
    let text: String = (0..length / 8).map(|number| format!("x{number:07}")).collect();
    cluster.desk.write("text.csv", &format!("time,text\n0,first\n1,{text}\n2,last\n"));
    cluster
}

#[test]
fn two_nodes_match_one_process_through_a_forwarder() {
    for has_tls in [false, true] {
        let cluster = Cluster::on_loopback(2, &networked_buildings(2));
        let cluster = if has_tls { cluster.with_tls() } else { cluster };
        let forwarder = Forwarder::in_front_of(&cluster, 0, Pace::default());
        cluster.matches_one_process(&["--stats-file a.json", "--stats-file b.json"]);
        let sent = |file| cluster.desk.json(file)["sent"]["bytes"].as_u64().unwrap() as usize;
        assert!(forwarder.passed_each_way() >= sent("a.json").min(sent("b.json")));
    }
}

/// Each text is longer than [`SLOW_BYTES`], and all connections to `a` are slow for that many.
fn exchange_slowly(cluster: Cluster, length: usize) {
    let cluster = with_text(cluster, length);
    let pace = Pace { slow_bytes: SLOW_BYTES, ..Pace::default() };
    let forwarder = Forwarder::in_front_of(&cluster, 0, pace);
    cluster.matches_one_process(&vec![""; cluster.addresses.len()]);
    assert!(forwarder.passed_each_way() > length);
    assert!(["a.csv", "b.csv"].iter().all(|file| cluster.desk.read(file).len() > length));
    // A real link would have lost most of a longer queue, and taken long to make up for it.
    assert!(forwarder.longest_queue() < SLOW_BYTES / 2, "{}", forwarder.longest_queue());
}

#[test]
fn frames_that_take_longer_than_the_silence_timeout_only_slow_the_run() {
    exchange_slowly(Cluster::on_loopback(2, EXCHANGE), SLOW_BYTES + 8);
}

#[test]
fn a_slow_link_only_slows_three_nodes_with_tls() {
    let system = format!("{EXCHANGE}component.third = {{ fmu = \"lag.fmu\", node = \"c\" }}");
    exchange_slowly(Cluster::on_loopback(3, &system).with_tls(), 1_000_000);
}

#[test]
fn a_slow_link_that_is_cut_within_a_frame_stops_both_nodes() {
    let cluster = with_text(Cluster::on_loopback(2, EXCHANGE), 1_000_000);
    let pace = Pace { slow_bytes: usize::MAX, ..Pace::default() };
    let forwarder = Forwarder::in_front_of(&cluster, 0, pace);
    let [a, b] = ["a", "b"].map(|name| cluster.start(name, "system.toml"));
    wait_until("the texts are on their way", || forwarder.passed_each_way() > SLOW_RATE);
    forwarder.cut();
    a.ends().exits(1).says("node `b` was lost: it has been silent for 3 s");
    b.ends().exits(1).says("node `a` was lost: it has been silent for 3 s");
}

#[test]
fn ctrl_c_does_not_wait_for_a_slow_link_and_blames_no_model() {
    let cluster = with_text(Cluster::on_loopback(2, EXCHANGE), 1_000_000);
    let pace = Pace { slow_bytes: usize::MAX, ..Pace::default() };
    let forwarder = Forwarder::in_front_of(&cluster, 0, pace);
    let [a, _b] = ["a", "b"].map(|name| cluster.start(name, "system.toml"));
    wait_until("the texts are on their way", || forwarder.passed_each_way() > SLOW_RATE);
    a.signal(Signal::INT);
    let stderr = a.ends().says("interrupted").stderr;
    assert!(!stderr.contains("does not return"), "{stderr}");
}

#[test]
fn a_connection_may_take_longer_to_open_than_zenoh_allows_by_default() {
    let cluster = with_text(Cluster::on_loopback(2, EXCHANGE).with_tls(), 8);
    let pace = Pace { opening: Duration::from_secs(11), ..Pace::default() };
    Forwarder::in_front_of(&cluster, 0, pace);
    cluster.matches_one_process(&["", ""]);
}

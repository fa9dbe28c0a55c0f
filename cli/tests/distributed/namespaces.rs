//! Nodes in network namespaces, joined by a bridge in one more. Nothing leads out of them.

use std::process::{self, Command};
use std::sync::atomic::{AtomicU8, Ordering};

use super::cluster::{Cluster, ENDLESS, NAMES, succeed};
use super::refusals::{self, PAIR};
use super::{endings, results};

/// The bridge's namespace, then the nodes'. They are removed on drop.
struct Lan(Vec<String>);

fn ip(line: &str) -> String {
    succeed(Command::new("ip").args(line.split(' ')))
}

impl Lan {
    fn new(nodes: usize, system: &str) -> (Self, Cluster) {
        static COUNT: AtomicU8 = AtomicU8::new(0);
        let prefix = format!("fmu-qss-{}-{}", process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let mut lan = Self(Vec::new());
        for name in ["switch"].iter().chain(&NAMES[..nodes]) {
            ip(&format!("netns add {prefix}-{name}"));
            lan.0.push(format!("{prefix}-{name}"));
        }
        let switch = &lan.0[0];
        ip(&format!("-n {switch} link add name lan up type bridge"));
        for (number, node) in lan.0.iter().enumerate().skip(1) {
            ip(&format!("-n {switch} link add port{number} type veth peer name eth0 netns {node}"));
            ip(&format!("-n {switch} link set port{number} master lan up"));
            ip(&format!("-n {node} address add 192.0.2.{number}/24 dev eth0"));
            ip(&format!("-n {node} link set eth0 up"));
            ip(&format!("-n {node} link set lo up"));
        }
        let addresses = (1..=nodes).map(|number| format!("192.0.2.{number}:7000")).collect();
        let cluster = Cluster { namespaces: lan.0[1..].to_vec(), ..Cluster::at(addresses, system) };
        (lan, cluster)
    }
}

impl Drop for Lan {
    fn drop(&mut self) {
        for name in &self.0 {
            let _ = Command::new("ip").args(["netns", "delete", name]).status();
        }
    }
}

#[test]
#[ignore = "needs root"]
fn two_nodes_without_tls_and_three_with_it_match_one_process() {
    let (_lan, cluster) = Lan::new(2, &results::networked_buildings(2));
    cluster.matches_one_process(&["--insecure"; 2]);
    let (_lan, cluster) = Lan::new(3, &results::networked_buildings(3));
    cluster.with_tls().matches_one_process(&["--threads 2", "", ""]);
}

#[test]
#[ignore = "needs root"]
fn outside_simulators_run_on_nodes_that_listen_on_all_interfaces() {
    let (_lan, cluster) = Lan::new(2, results::PROGRAMS);
    cluster.edit("address = ", "listen = \"0.0.0.0:7000\"\naddress = ");
    results::run_programs(&cluster.with_tls());
}

#[test]
#[ignore = "needs root"]
fn an_open_address_needs_tls_or_the_flag() {
    let (_lan, cluster) = Lan::new(3, ENDLESS);
    let refusal = |flags| cluster.start("a", &format!("system.toml {flags}")).ends().exits(2);
    refusal("").says("192.0.2.1:7000 is not a loopback address").says("--insecure");
    cluster.edit("[node.a]", "[node.a]\nlisten = \"localhost:7001\"");
    refusal("").says("192.0.2.1:7000 is not a loopback address");
    cluster.edit("192.0.2.1:", "127.0.0.1:");
    cluster.edit("192.0.2.2:", "machine.invalid:");
    refusal("").says("machine.invalid:7000 is not a loopback address");
    cluster.edit("127.0.0.1:", "0.0.0.0:");
    refusal("--insecure").says("0.0.0.0:7000 is not the address of one machine");
}

#[test]
#[ignore = "needs root"]
fn a_node_has_no_socket_but_at_and_to_the_files_addresses() {
    let (_lan, cluster) = Lan::new(3, ENDLESS);
    let _nodes = cluster.under_way("system.toml --insecure");
    let sockets = ip(&format!("netns exec {} ss -tuwanH", cluster.namespaces[1]));
    let mut sockets: Vec<_> = (sockets.lines().map(|line| line.split_whitespace().collect()))
        .map(|words: Vec<_>| match words[4] {
            "192.0.2.2:7000" => [words[0], words[1], words[4]].join(" "),
            _ => [words[0], words[1], "to", words[5]].join(" "),
        })
        .collect();
    sockets.sort();
    let expected =
        ["tcp ESTAB 192.0.2.2:7000", "tcp ESTAB to 192.0.2.1:7000", "tcp LISTEN 192.0.2.2:7000"];
    assert_eq!(sockets, expected);
}

#[test]
#[ignore = "needs root"]
fn a_cut_link_stops_the_nodes_on_both_sides() {
    let (lan, cluster) = Lan::new(3, ENDLESS);
    let cluster = cluster.with_tls();
    let [a, b, c] = cluster.under_way("system.toml");
    // The node's own interface stays up, so nothing tells it of the cut.
    ip(&format!("-n {} link set port2 nomaster", lan.0[0]));
    for node in [a, c] {
        node.ends().exits(1).says("node `b` was lost: it has been silent for 3 s");
    }
    b.ends().exits(1).says("was lost: it has been silent for 3 s");
    cluster.kept_true_rows(&NAMES);
}

#[test]
#[ignore = "needs root"]
fn a_killed_or_frozen_node_stops_the_others() {
    for mishap in [endings::kill_one, endings::freeze_one] {
        let (_lan, cluster) = Lan::new(3, ENDLESS);
        mishap(&cluster.with_tls());
    }
}

#[test]
#[ignore = "needs root"]
fn a_wrong_certificate_or_another_file_stops_both_nodes() {
    for mistake in
        [refusals::another_authority, refusals::another_nodes_certificate, refusals::another_file]
    {
        let (_lan, cluster) = Lan::new(2, PAIR);
        mistake(cluster.with_tls());
    }
}

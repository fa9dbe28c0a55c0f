//! Systems, addresses and certificates that no run may start with.

use std::net::TcpListener;

use super::cluster::{Cluster, ENDLESS};
use crate::harness::fixture;

/// A table on `a` drives a lag on `b`.
pub(crate) const PAIR: &str = r#"
stop_time = 2
network = { start_timeout = 60 }
component.steps = { table = "steps.csv" }
component.lag = { fmu = "lag.fmu", node = "b", tolerance = 1e-6 }
link = [{ from = "steps.y", to = "lag.u" }]
"#;

fn with_steps(cluster: Cluster) -> Cluster {
    cluster.desk.write("steps.csv", "time,y\n0,1\n1,2\n");
    cluster
}

#[track_caller]
fn both_differ(cluster: &Cluster, arguments_of_b: &str, subject: &str) {
    let (a, b) = (cluster.start("a", "system.toml"), cluster.start("b", arguments_of_b));
    a.ends().exits(2).says(&format!("node `b` differs from node `a` in its {subject}"));
    b.ends().exits(2).says(&format!("node `a` differs from node `b` in its {subject}"));
}

pub(crate) fn another_file(cluster: Cluster) {
    let cluster = with_steps(cluster);
    cluster.variant("other.toml", "1e-6", "1e-7");
    both_differ(&cluster, "other.toml", "system file");
}

/// The node's own checks pass, as it has the authority to match. Only the handshake can refuse it.
pub(crate) fn another_authority(cluster: Cluster) {
    let cluster = with_steps(cluster);
    cluster.edit("start_timeout = 60", "start_timeout = 4");
    cluster.make_authority("rogue");
    for (place, (stranger, other)) in [("a", "b"), ("b", "a")].into_iter().enumerate() {
        // It trusts both authorities, so that it is the other node that must refuse.
        let (desk, folder) = (&cluster.desk, format!("home_{stranger}"));
        std::fs::create_dir(desk.path(&folder)).unwrap();
        cluster.certify("stranger", place, "rogue");
        desk.write(&format!("{folder}/ca.pem"), &(desk.read("ca.pem") + &desk.read("rogue.pem")));
        desk.write(&format!("{folder}/{stranger}.pem"), &desk.read("stranger.pem"));
        desk.write(&format!("{folder}/{stranger}.key"), &desk.read("stranger.key"));
        for file in ["system.toml", "lag.fmu", "steps.csv"] {
            std::fs::copy(desk.path(file), desk.path(&folder).join(file)).unwrap();
        }
        let honest = cluster.start(other, "system.toml");
        let rogue = cluster.start(stranger, &format!("{folder}/system.toml"));
        let runs =
            [honest, rogue].map(|node| node.ends().exits(1).says("has not joined within 4 s"));
        assert!(runs.iter().any(|run| run.stderr.contains("a certificate may have been refused")));
    }
}

/// It is that of a third node on the impostor's host, so Zenoh's check of the host passes.
pub(crate) fn another_nodes_certificate(cluster: Cluster) {
    let cluster = with_steps(cluster);
    let files = |name| format!("certificate = \"{name}.pem\"\nkey = \"{name}.key\"");
    for (place, (impostor, other)) in [("a", "b"), ("b", "a")].into_iter().enumerate() {
        cluster.certify("c", place, "ca");
        // With no `c` in its file, its own checks pass, so it is the other node that must refuse.
        cluster.variant("impostor.toml", &files(impostor), &files("c"));
        let (host, _) = cluster.addresses[place].split_once(':').unwrap();
        let third = format!(
            "[component.third]\ntable = \"steps.csv\"\nnode = \"c\"
            [node.c]\naddress = \"{host}:1\"\n{}\n[node.b]",
            files("c")
        );
        cluster.variant("honest.toml", "[node.b]", &third);
        let honest = cluster.start(other, "honest.toml");
        let rogue = cluster.start(impostor, "impostor.toml");
        let words = format!("node `{impostor}` was refused: its certificate is that of node `c`");
        honest.ends().exits(1).says(&words);
        rogue.ends().exits(1).says(&format!("node `{other}` has refused the certificate"));
    }
}

#[test]
fn another_system_file_stops_both_nodes() {
    another_file(Cluster::on_loopback(2, PAIR));
}

#[test]
fn other_flags_tables_or_fmus_stop_both_nodes() {
    let cluster = with_steps(Cluster::on_loopback(2, PAIR));
    both_differ(&cluster, "system.toml --stop-time 3", "times");
    both_differ(&cluster, "system.toml --solver qss2", "solver flags");

    let desk = &cluster.desk;
    std::fs::create_dir(desk.path("b")).unwrap();
    desk.write("b/system.toml", &desk.read("system.toml"));
    desk.write("b/steps.csv", "time,y\n0,1\n1,3\n");
    fixture("lag").write(desk.path("b")).unwrap();
    both_differ(&cluster, "b/system.toml", "tables");

    std::fs::rename(fixture("integrator").write(desk.path("b")).unwrap(), desk.path("b/lag.fmu"))
        .unwrap();
    both_differ(&cluster, "b/system.toml", "FMUs");
}

#[test]
fn a_certificate_of_another_authority_is_refused_by_either_side() {
    another_authority(Cluster::on_loopback(2, PAIR).with_tls());
}

#[test]
fn a_node_that_presents_another_nodes_certificate_is_refused_by_either_side() {
    another_nodes_certificate(Cluster::on_loopback(2, PAIR).with_tls());
}

#[test]
fn a_node_checks_its_own_certificate_first() {
    let cluster = with_steps(Cluster::on_loopback(2, PAIR).with_tls());
    let refusal = |words| cluster.start("b", "system.toml").ends().exits(2).says(words);
    cluster.make_authority("rogue");
    cluster.certify("b", 1, "rogue");
    refusal("b.pem: not valid for 127.").says("UnknownIssuer");
    cluster.certify("b", 0, "ca");
    refusal("b.pem: not valid for 127.").says("only valid for");
    cluster.certify("a", 1, "ca");
    for kind in ["pem", "key"] {
        cluster.desk.write(&format!("b.{kind}"), &cluster.desk.read(&format!("a.{kind}")));
    }
    refusal("b.pem: the certificate is that of node `a`");
    cluster.certify("b", 1, "ca");
    cluster.desk.write("b.key", &cluster.desk.read("a.key"));
    refusal("b.key: not the key of this node's certificate");
    cluster.desk.write("b.pem", "");
    refusal("b.pem: no certificate");
    cluster.edit("authority = \"ca.pem\",", "");
    refusal("it has a certificate, but the network has no authority");
}

#[test]
fn a_cycle_with_no_lookahead_cannot_span_nodes() {
    let cluster = Cluster::on_loopback(3, &ENDLESS.replace(", delay = 0.5", ""));
    let run = cluster.start("c", "system.toml").ends().exits(2);
    run.says("the cycle of `first`, `second`, `third` has no lookahead").says("`a` and `b`");
}

#[test]
fn mistakes_in_the_nodes_are_named() {
    let cluster = with_steps(Cluster::on_loopback(2, PAIR));
    let address = cluster.addresses[1].as_str();
    for (old, new, words) in [
        (address, "127.0.0.1", "is not of the form HOST:PORT"),
        (address, "127.0.0.1:0", "is not of the form HOST:PORT"),
        (address, &format!("{address}#iface=lo"), "is not of the form HOST:PORT"),
        (address, &cluster.addresses[0], "another node has the same address"),
        ("[node.b]", "[node.b]\nlisten = \"7000\"", "`7000` is not of the form HOST:PORT"),
        ("[node.b]", "[node.b]\nlisten = \"127.0.0.1:1#iface=lo\"", "is not of the form HOST:PORT"),
        ("[node.b]", "[node.b]\nlisten = 7000", "listen"),
        ("[node.b]", "[node.b]\nlisten = \"0.0.0.0:7000\"", "0.0.0.0:7000 is not a loopback"),
        ("node = \"b\", ", "", "node `b`: it has no component"),
        ("start_timeout = 60", "start_timeout = 0", "must be between 0.1 and"),
    ] {
        cluster.variant("bad.toml", old, new);
        cluster.start("a", "bad.toml").ends().exits(2).says("bad.toml:").says(words);
    }
    cluster.start("c", "system.toml").ends().exits(2).says("no node `c`");

    let _taken = TcpListener::bind(address).unwrap();
    let run = cluster.start("b", "system.toml").ends().exits(2);
    run.says(&format!("cannot listen at {address}: Address already in use"));
}

//! The Zenoh session, which carries pieces and nothing else.

use std::net::{TcpStream, ToSocketAddrs};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use fmu_wrap::Error;
use serde_json::json;
use zenoh::qos::CongestionControl;
use zenoh::sample::SampleKind;
use zenoh::{Config, Wait};

use super::hub::Hub;
use super::network::{Network, Node};

/// How long closing may take. A frozen peer would hold it up.
const CLOSING: Duration = Duration::from_secs(1);
/// How long the probe of a missing node may take.
const PROBE: Duration = Duration::from_secs(1);
/// Zenoh's default limit on each step of opening a connection.
const OPENING: Duration = Duration::from_secs(10);
/// Stands for no limit where Zenoh needs one.
const YEAR: Duration = Duration::from_secs(365 * 86_400);
/// The largest message that Zenoh takes in. A piece is far smaller, but a node of version 1 of the
/// protocol starts with its whole greeting, at up to three bytes for each component.
const MESSAGE_BYTES: usize = 1 << 20;

/// Closes the connections when it is dropped.
pub(super) struct Session {
    session: zenoh::Session,
    token: Option<zenoh::liveliness::LivelinessToken>,
}

impl Session {
    /// Listens, starts to connect, and puts the hub in touch with each other node.
    pub(super) fn open(network: &Network, own: usize, hub: &Arc<Hub>) -> Result<Self, Error> {
        check_tls(network, own)?;
        let node = &network.nodes[own];
        let session = config(network, own).and_then(|config| zenoh::open(config).wait());
        let session = session.map_err(|error| {
            node.refuse(format!("cannot listen at {}: {}", node.listen, cause(&error)))
        })?;
        let mut session = Self { session, token: None };
        session.attach(network, own, hub).map_err(|error| {
            Error::simulation(format!("node `{}`: cannot start: {}", node.name, cause(&error)))
        })?;
        Ok(session)
    }

    fn attach(&mut self, network: &Network, own: usize, hub: &Arc<Hub>) -> zenoh::Result<()> {
        let (session, here) = (&self.session, key(&network.nodes[own]));
        self.token = Some(session.liveliness().declare_token(format!("fmu-qss/{here}")).wait()?);
        for (peer, node) in network.nodes.iter().enumerate().filter(|&(peer, _)| peer != own) {
            let there = key(node);
            let [receiver, watcher, sender] = [hub; 3].map(Arc::clone);
            // The hub never waits, so Zenoh's own threads drain the connection whatever the models do.
            (session.declare_subscriber(format!("fmu-qss/{there}/{here}")))
                .callback(move |sample| receiver.receive(peer, &sample.payload().to_bytes()))
                .background()
                .wait()?;
            (session.liveliness().declare_subscriber(format!("fmu-qss/{there}")).history(true))
                .callback(move |sample| {
                    if sample.kind() == SampleKind::Delete {
                        watcher.disconnect(peer);
                    }
                })
                .background()
                .wait()?;
            let publisher = (session.declare_publisher(format!("fmu-qss/{here}/{there}")))
                .congestion_control(CongestionControl::Block)
                // Each piece goes alone. Of a batch, nothing is delivered until all of it has come.
                .express(true)
                .wait()?;
            // A thread for each, so that a frozen node cannot keep signs of life from the others.
            // A piece that fails to go shows at the other end, as a gap or as silence.
            thread::Builder::new()
                .name(format!("to node {peer}"))
                .spawn(move || sender.speak(peer, |piece| drop(publisher.put(piece).wait())))?;
        }
        Ok(())
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let (session, token) = (self.session.clone(), self.token.take());
        let (closing, closed) = mpsc::channel::<()>();
        let close = move || drop((session.close().wait(), token, closing));
        if thread::Builder::new().spawn(close).is_ok() {
            closed.recv_timeout(CLOSING).ok();
        }
    }
}

/// What Zenoh needs for TLS, beyond valid files.
pub(super) fn check_tls(network: &Network, own: usize) -> Result<(), Error> {
    let Some((authority, [certificate, key])) = network.tls_files(own) else { return Ok(()) };
    let (variable, value) = Network::TLS_ENVIRONMENT;
    if std::env::var_os(variable).is_none_or(|set| set != value) {
        return Err(Error::input(format!("TLS needs {variable}='{value}' in the environment")));
    }
    for path in [authority, certificate, key] {
        if path.to_str().is_none_or(|path| path.contains([';', '#', '?', '|'])) {
            return Err(network.nodes[own].refuse(format!(
                "{}: Zenoh cannot take this path: it must be text without ;#?|",
                path.display()
            )));
        }
    }
    Ok(())
}

/// Of each two nodes, the one whose name sorts later connects to the other.
pub(super) fn config(network: &Network, own: usize) -> zenoh::Result<Config> {
    let scheme = if network.authority.is_some() { "tls" } else { "tcp" };
    let endpoint = |address: &str| format!("{scheme}/{address}");
    let earlier: Vec<_> = network.nodes[..own].iter().map(|it| endpoint(&it.address)).collect();
    // The hub is to notice silence first, because it can say whose it is.
    let lease = 2 * network.silence_timeout.as_millis() as u64;
    // Zenoh's handshake gets half of the time for the start, and the stream's gets the rest.
    let opening = (network.start_timeout / 2).clamp(OPENING, YEAR).as_millis() as u64;
    let mut listen = endpoint(&network.nodes[own].listen);
    if network.authority.is_some() {
        listen += &format!("#tls_handshake_timeout_ms={opening}");
    }
    let mut config = json!({
        "mode": "peer",
        "listen": { "endpoints": [listen] },
        "connect": {
            "endpoints": earlier,
            "retry": { "period_init_ms": 10, "period_max_ms": 250, "period_increase_factor": 1.2 },
        },
        "scouting": { "multicast": { "enabled": false }, "gossip": { "enabled": false } },
        "adminspace": { "enabled": false },
        "open": { "return_conditions": { "connect_scouted": false, "declares": false } },
        "transport": {
            "unicast": {
                // With one queue, nothing overtakes a node's last piece.
                "qos": { "enabled": false },
                "open_timeout": opening,
                "accept_timeout": opening,
            },
            "link": {
                "tx": {
                    "lease": lease,
                    "queue": {
                        // The most there is. The thread that receives also empties this queue, so
                        // its answers at the start must find room beside the pings.
                        "size": { "data": 16 },
                        // If a fast link turns slow, its socket can stay full for any time. A dead
                        // link shows as silence.
                        "congestion_control": {
                            "block": { "wait_before_close": YEAR.as_micros() as u64 },
                        },
                    },
                },
                "rx": { "max_message_size": MESSAGE_BYTES },
            },
        },
    });
    if let Some((authority, [certificate, key])) = network.tls_files(own) {
        config["transport"]["link"]["tls"] = json!({
            "root_ca_certificate": authority,
            "enable_mtls": true,
            "verify_name_on_connect": true,
            "listen_certificate": certificate,
            "listen_private_key": key,
            "connect_certificate": certificate,
            "connect_private_key": key,
        });
    }
    Config::from_json5(&config.to_string())
}

/// A name may hold what a key expression takes for a wildcard. The keys never change, so that nodes
/// of different releases meet and can say so.
fn key(node: &Node) -> String {
    node.name.bytes().fold("n".to_owned(), |key, byte| format!("{key}{byte:02x}"))
}

/// Zenoh's message without the places in its source code.
fn cause(error: &zenoh::Error) -> String {
    let text = error.to_string();
    let end = text.find(".rs:").and_then(|source| text[..source].rfind(" at "));
    let text = text[..end.unwrap_or(text.len())].trim_end_matches(['.', '!']);
    text.rsplit(": ").next().unwrap_or(text).to_owned()
}

/// The likely reason why a node has not joined, which Zenoh does not tell.
pub(super) fn diagnose(network: &Network, node: &Node) -> String {
    let socket = node.address.to_socket_addrs().map(|mut all| all.next());
    let Ok(Some(socket)) = socket else { return "its name is not known".to_owned() };
    match (TcpStream::connect_timeout(&socket, PROBE), &network.authority) {
        (Err(error), _) => format!("nothing answers there ({error})"),
        (Ok(_), Some(_)) => "something answers there, so a certificate may have been refused, \
                             or its nodes may differ from these"
            .to_owned(),
        (Ok(_), None) => "something answers there, so its nodes may differ from these".to_owned(),
    }
}

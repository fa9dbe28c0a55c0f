//! Checks the nodes' addresses, before any socket is opened.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};

use fmu_wrap::Error;
use rustls::pki_types::ServerName;

use super::network::{Network, Node};

/// Returns the host at which each node is reached.
pub(super) fn check(network: &Network) -> Result<Vec<ServerName<'static>>, Error> {
    let check_node = |(place, node): (usize, &Node)| {
        let (reached, listening) = (host(node, &node.address)?, host(node, &node.listen)?);
        if ip(&reached).is_some_and(|ip| ip.is_unspecified()) {
            return Err(node.refuse(format!(
                "{} is not the address of one machine; to listen on all interfaces, use `listen`",
                node.address
            )));
        }
        if network.nodes[..place].iter().any(|other| other.address == node.address) {
            return Err(node.refuse("another node has the same address"));
        }
        match (&network.authority, &node.identity) {
            (Some(_), None) => return Err(node.refuse("TLS needs its certificate and its key")),
            (None, Some(_)) => {
                return Err(node.refuse("it has a certificate, but the network has no authority"));
            }
            (None, None) if !network.is_insecure => {
                require_loopback(node, &reached, &node.address)?;
                require_loopback(node, &listening, &node.listen)?;
            }
            _ => {}
        }
        Ok(reached)
    };
    network.nodes.iter().enumerate().map(check_node).collect()
}

/// Takes nothing but `HOST:PORT`, since Zenoh would read options from what follows.
fn host(node: &Node, address: &str) -> Result<ServerName<'static>, Error> {
    let parsed = match address.parse::<SocketAddr>() {
        Ok(socket) if socket.ip().is_multicast() => {
            return Err(node.refuse(format!("{address} is not the address of one machine")));
        }
        Ok(socket) => Some((socket.ip().into(), socket.port())),
        Err(_) => address.rsplit_once(':').and_then(|(name, port)| {
            let name = ServerName::DnsName(name.to_owned().try_into().ok()?);
            Some((name, port.parse().ok()?))
        }),
    };
    match parsed {
        Some((host, 1..)) => Ok(host),
        _ => Err(node.refuse(format!("the address `{address}` is not of the form HOST:PORT"))),
    }
}

fn ip(host: &ServerName) -> Option<IpAddr> {
    match host {
        ServerName::IpAddress(address) => Some(IpAddr::from(*address)),
        _ => None,
    }
}

fn require_loopback(node: &Node, host: &ServerName, address: &str) -> Result<(), Error> {
    let is_loopback = match ip(host) {
        Some(ip) => ip.is_loopback(),
        // No other name is looked up: its answer could change before it is used.
        None if host.to_str() != "localhost" => false,
        None => address.to_socket_addrs().is_ok_and(|mut all| all.all(|it| it.ip().is_loopback())),
    };
    if is_loopback {
        return Ok(());
    }
    Err(node.refuse(format!(
        "{address} is not a loopback address, so it needs mutual TLS (an authority, and a \
         certificate and a key for each node) or an explicit --insecure"
    )))
}

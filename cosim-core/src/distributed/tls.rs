//! A TLS session with one other node, from end to end, inside Zenoh's connection.
//!
//! Zenoh's own TLS keeps strangers out, but it also trusts the public web authorities, and it does
//! not tell which certificate a message came under. Whoever passes it sees only this session's
//! records.

use std::io::{ErrorKind, Read, Write};
use std::sync::Arc;

use rustls::Connection;

use super::identity::Identities;

pub(super) struct Tls {
    connection: Connection,
    identities: Arc<Identities>,
    /// The node that the other end must be.
    peer: usize,
    is_proven: bool,
}

impl Tls {
    /// `connection` must demand a certificate, and trust only the network's authority.
    pub(super) fn new(
        mut connection: Connection,
        identities: Arc<Identities>,
        peer: usize,
    ) -> Self {
        // All that is written is taken out at once.
        connection.set_buffer_limit(None);
        Self { connection, identities, peer, is_proven: false }
    }

    /// Whether the other end has proved to be the right node. Until then it must get no frame.
    pub(super) fn is_proven(&self) -> bool {
        self.is_proven
    }

    /// Returns all that is to be sent, with any handshake message or alert that is due.
    pub(super) fn encrypt(&mut self, plain: &[u8]) -> Vec<u8> {
        let mut records = Vec::new();
        // Neither can fail, since both write to memory with no limit.
        self.connection.writer().write_all(plain).ok();
        while self.connection.write_tls(&mut records).is_ok_and(|count| count > 0) {}
        records
    }

    /// Appends what the records hold to `plain`. The error completes a sentence about the peer.
    pub(super) fn decrypt(
        &mut self,
        mut records: &[u8],
        plain: &mut Vec<u8>,
    ) -> Result<(), String> {
        while !records.is_empty() {
            self.connection.read_tls(&mut records).map_err(|error| unreadable(&error))?;
            self.connection.process_new_packets().map_err(explain)?;
            if self.connection.is_handshaking() {
                continue;
            }
            if !self.is_proven {
                self.check_identity()?;
            }
            match self.connection.reader().read_to_end(plain) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                Err(error) => return Err(unreadable(&error)),
                Ok(_) => return Err("has refused the certificate that it was shown".to_owned()),
            }
        }
        Ok(())
    }

    /// The handshake has shown that the peer holds the key of a certificate from the authority.
    fn check_identity(&mut self) -> Result<(), String> {
        let verdict = match self.connection.peer_certificates() {
            Some([certificate, ..]) => self.identities.check(certificate, self.peer),
            _ => Err("is missing".to_owned()),
        };
        self.is_proven = verdict.is_ok();
        verdict.map_err(|cause| {
            // A session is closed for no other reason, so the peer knows what this means.
            self.connection.send_close_notify();
            format!("was refused: its certificate {cause}")
        })
    }
}

fn explain(error: rustls::Error) -> String {
    match error {
        rustls::Error::InvalidCertificate(cause) => {
            format!("was refused: its certificate is not valid: {cause}")
        }
        rustls::Error::AlertReceived(alert) => format!("has ended TLS with the alert {alert:?}"),
        error => unreadable(&error),
    }
}

fn unreadable(error: &dyn std::error::Error) -> String {
    format!("sent bytes that TLS refuses, which may have been changed on the way: {error}")
}

//! Decides which node a certificate stands for.

use rustls::client::verify_server_name;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::server::ParsedCertificate;
use x509_parser::parse_x509_certificate;

/// Each node's name, and the host at which it is reached.
pub(super) struct Identities(pub(super) Vec<(String, ServerName<'static>)>);

impl Identities {
    /// Accepts a certificate that is valid for the host of `node`, and fits no other node. If its
    /// common name is a node's name it fits that node, and otherwise all nodes on its hosts.
    ///
    /// The caller must have verified its signature. The error completes a sentence about it.
    pub(super) fn check(&self, certificate: &CertificateDer, node: usize) -> Result<(), String> {
        let unreadable = |error: &dyn std::error::Error| format!("cannot be read: {error}");
        let parsed = ParsedCertificate::try_from(certificate).map_err(|it| unreadable(&it))?;
        let (_, fields) = parse_x509_certificate(certificate).map_err(|it| unreadable(&it))?;
        let common_names = fields.subject().iter_common_name().map(|name| name.as_str());
        // A name in an unusual encoding could be another node's, so it cannot be passed over.
        let common_names = (common_names.collect::<Result<Vec<_>, _>>())
            .map_err(|_| "has a common name that is not UTF-8 text".to_owned())?;
        let is_named = |name: &str| common_names.contains(&name);
        let is_valid_for = |host| verify_server_name(&parsed, host).is_ok();

        let (name, host) = &self.0[node];
        let mut others = self.0.iter().filter(|(other, _)| other != name);
        if let Some((other, _)) = others.clone().find(|(other, _)| is_named(other)) {
            return Err(format!("is that of node `{other}`"));
        }
        if !is_valid_for(host) {
            return Err(format!("is not valid for {}", host.to_str()));
        }
        match others.find(|(_, host)| is_valid_for(host)) {
            Some((other, _)) if !is_named(name) => Err(format!(
                "is valid for the host of node `{other}` too, so it needs the common name `{name}`"
            )),
            _ => Ok(()),
        }
    }
}

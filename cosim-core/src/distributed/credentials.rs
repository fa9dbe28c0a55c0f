//! Loads this node's certificate, its key and the authority, before any socket is opened.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use fmu_wrap::Error;
use rustls::client::danger::ServerCertVerifier;
use rustls::client::{Resumption, WebPkiServerVerifier};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::WebPkiClientVerifier;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::TLS13;
use rustls::{ClientConfig, ClientConnection, Connection, RootCertStore};
use rustls::{ServerConfig, ServerConnection};

use super::identity::Identities;
use super::network::Network;
use super::tls::Tls;

/// What this node needs for TLS with the others.
pub(super) struct Credentials {
    own: usize,
    identities: Arc<Identities>,
    client: Arc<ClientConfig>,
    server: Arc<ServerConfig>,
}

impl Credentials {
    /// There are none if the network has no TLS. `hosts` has each node's.
    pub(super) fn load(
        network: &Network,
        own: usize,
        hosts: Vec<ServerName<'static>>,
    ) -> Result<Option<Self>, Error> {
        let node = &network.nodes[own];
        let Some((authority, [certificate, key])) = network.tls_files(own) else { return Ok(None) };
        let names = network.nodes.iter().map(|node| node.name.clone());
        let identities = Identities(names.zip(hosts).collect());
        let loaded = Self::from_files(authority, certificate, key, identities, own);
        loaded.map(Some).map_err(|cause| node.refuse(cause))
    }

    /// Makes the checks that the other nodes will, so that a mistake shows on its own machine.
    fn from_files(
        authority: &Path,
        certificate: &Path,
        key: &Path,
        identities: Identities,
        own: usize,
    ) -> Result<Self, String> {
        let mut roots = RootCertStore::empty();
        for root in read_certificates(authority)? {
            roots.add(root).map_err(|error| about(authority, "not an authority", &error))?;
        }
        let chain = read_certificates(certificate)?;
        #[allow(deprecated, reason = "Zenoh makes its connections with this provider")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let secret = PrivateKeyDer::from_pem_file(key)
            .map_err(|error| about(key, "cannot read the key", &error))?;
        let signer = CertifiedKey::from_der(chain.clone(), secret, &provider)
            .map_err(|error| about(key, "not the key of this node's certificate", &error))?;
        let signer = Arc::new(SingleCertAndKey::from(signer));

        let (roots, now, host) = (Arc::new(roots), UnixTime::now(), &identities.0[own].1);
        let unfit = |error| about(authority, "not an authority", &error);
        let of_servers =
            WebPkiServerVerifier::builder_with_provider(roots.clone(), provider.clone());
        let of_clients = WebPkiClientVerifier::builder_with_provider(roots, provider.clone());
        let (of_servers, of_clients) =
            (of_servers.build().map_err(unfit)?, of_clients.build().map_err(unfit)?);
        let verdict = (of_servers.verify_server_cert(&chain[0], &chain[1..], host, &[], now))
            .and_then(|_| of_clients.verify_client_cert(&chain[0], &chain[1..], now));
        verdict.map_err(|error| {
            let what = format!("not valid for {} under {}", host.to_str(), authority.display());
            about(certificate, &what, &error)
        })?;
        (identities.check(&chain[0], own))
            .map_err(|cause| format!("{}: the certificate {cause}", certificate.display()))?;

        let mut client = ClientConfig::builder_with_provider(provider.clone())
            .with_protocol_versions(&[&TLS13])
            .map_err(|error| error.to_string())?
            .with_webpki_verifier(of_servers)
            .with_client_cert_resolver(signer.clone());
        let mut server = ServerConfig::builder_with_provider(provider)
            .with_protocol_versions(&[&TLS13])
            .map_err(|error| error.to_string())?
            .with_client_cert_verifier(of_clients)
            .with_cert_resolver(signer);
        // Two nodes have one session, so there is none to resume.
        client.resumption = Resumption::disabled();
        server.send_tls13_tickets = 0;
        Ok(Self {
            own,
            identities: identities.into(),
            client: client.into(),
            server: server.into(),
        })
    }

    /// Of each two nodes, the one whose name sorts later is the client.
    pub(super) fn session_with(&self, peer: usize) -> Result<Tls, Error> {
        let host = self.identities.0[peer].1.clone();
        let connection = match peer < self.own {
            true => ClientConnection::new(self.client.clone(), host).map(Connection::from),
            false => ServerConnection::new(self.server.clone()).map(Connection::from),
        };
        let connection =
            connection.map_err(|error| Error::simulation(format!("cannot start TLS: {error}")))?;
        Ok(Tls::new(connection, self.identities.clone(), peer))
    }
}

fn about(path: &Path, what: &str, cause: &dyn Display) -> String {
    format!("{}: {what}: {cause}", path.display())
}

/// Returns at least one.
fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let all = CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    match all.map_err(|error| about(path, "cannot read the certificate", &error))? {
        none if none.is_empty() => Err(about(path, "no certificate", &"it must be in PEM form")),
        chain => Ok(chain),
    }
}

//! Checks certificates, before any socket is opened.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use fmu_wrap::Error;
use rustls::RootCertStore;
use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::ServerCertVerifier;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::WebPkiClientVerifier;
use rustls::sign::CertifiedKey;

use super::network::Network;

pub(super) fn check(network: &Network, own: usize) -> Result<(), Error> {
    let hosts = super::addresses::check(network)?;
    let (variable, value) = Network::TLS_ENVIRONMENT;
    if network.authority.is_some() && std::env::var_os(variable).is_none_or(|set| set != value) {
        return Err(Error::input(format!("TLS needs {variable}='{value}' in the environment")));
    }
    let node = &network.nodes[own];
    match (&network.authority, &node.identity) {
        (Some(authority), Some([certificate, key])) => {
            check_identity(authority, certificate, key, &hosts[own]).map_err(|it| node.refuse(it))
        }
        _ => Ok(()),
    }
}

/// Makes the checks that the other nodes will. Zenoh would not say why they hang up.
fn check_identity(
    authority: &Path,
    certificate: &Path,
    key: &Path,
    host: &ServerName,
) -> Result<(), String> {
    let about = |path: &Path, what: &str, cause: &dyn Display| {
        format!("{}: {what}: {cause}", path.display())
    };
    for path in [authority, certificate, key] {
        if path.to_str().is_none_or(|path| path.contains([';', '#', '?', '|'])) {
            return Err(about(
                path,
                "Zenoh cannot take this path",
                &"it must be text without ;#?|",
            ));
        }
    }
    let read = |path: &Path| {
        let all =
            CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        match all.map_err(|error| about(path, "cannot read the certificate", &error))? {
            none if none.is_empty() => {
                Err(about(path, "no certificate", &"it must be in PEM form"))
            }
            chain => Ok(chain),
        }
    };
    let mut roots = RootCertStore::empty();
    for root in read(authority)? {
        roots.add(root).map_err(|error| about(authority, "not an authority", &error))?;
    }
    let chain = read(certificate)?;
    #[allow(deprecated, reason = "Zenoh makes its connections with this provider")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let secret =
        PrivateKeyDer::from_pem_file(key).map_err(|it| about(key, "cannot read the key", &it))?;
    CertifiedKey::from_der(chain.clone(), secret, &provider)
        .map_err(|error| about(key, "not the key of this node's certificate", &error))?;

    let (roots, now) = (Arc::new(roots), UnixTime::now());
    let unfit = |error| about(authority, "not an authority", &error);
    let as_server = WebPkiServerVerifier::builder_with_provider(roots.clone(), provider.clone());
    let as_client = WebPkiClientVerifier::builder_with_provider(roots, provider);
    let (as_server, as_client) =
        (as_server.build().map_err(unfit)?, as_client.build().map_err(unfit)?);
    let verdict = (as_server.verify_server_cert(&chain[0], &chain[1..], host, &[], now))
        .and_then(|_| as_client.verify_client_cert(&chain[0], &chain[1..], now));
    verdict.map(drop).map_err(|error| {
        let what = format!("not valid for {} under {}", host.to_str(), authority.display());
        about(certificate, &what, &error)
    })
}

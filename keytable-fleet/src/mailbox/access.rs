//! The files with which a host and etcd know each other: certificates, a key and a password.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;
use serde::{Deserialize, Serialize};
use ureq::tls::{Certificate, ClientCert, PemItem, PrivateKey, RootCerts, TlsConfig, parse_pem};
use zeroize::Zeroizing;

use crate::error::{FleetError, Result};

/// What it takes to use an etcd cluster, besides its members' URLs. The files are read when they
/// are needed, and only their names are kept.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct EtcdAccess {
    /// What the fleet's keys start with; by default `/keytable`.
    pub prefix: Option<String>,
    /// The certificates to trust, in PEM.
    pub ca_file: Option<PathBuf>,
    /// A client certificate, in PEM.
    pub cert_file: Option<PathBuf>,
    /// Its private key, in PEM.
    pub key_file: Option<PathBuf>,
    /// The user to log in as.
    pub user: Option<String>,
    /// Its password, on one line.
    pub password_file: Option<PathBuf>,
}

pub(super) fn tls(access: &EtcdAccess) -> Result<TlsConfig> {
    let roots = match &access.ca_file {
        Some(path) => certificates(path)?,
        None => Vec::new(),
    };
    #[allow(deprecated, reason = "it has no post-quantum key exchange, and neither has a bundle")]
    let provider = rustls::crypto::ring::default_provider();
    let client = match (&access.cert_file, &access.key_file) {
        (Some(cert_file), Some(key_file)) => Some(client_cert(cert_file, key_file, &provider)?),
        _ => None,
    };
    let config = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(Arc::new(provider))
        .root_certs(RootCerts::new_with_certs(&roots))
        .client_cert(client);
    Ok(config.build())
}

/// ureq panics at the first connection if rustls refuses the pair, so rustls is asked here.
fn client_cert(cert_file: &Path, key_file: &Path, provider: &CryptoProvider) -> Result<ClientCert> {
    let chain = certificates(cert_file)?;
    let pem = read(key_file).map_err(FleetError::Mailbox)?;
    let (Ok(key), Ok(trial_key)) =
        (PrivateKey::from_pem(&pem), PrivateKeyDer::from_pem_slice(&pem))
    else {
        return Err(lacks(key_file, "private key"));
    };
    let trial_chain = vec![CertificateDer::from(chain[0].der().to_vec())];
    let (cert_file, key_file) = (cert_file.display(), key_file.display());
    let why = match CertifiedKey::from_der(trial_chain, trial_key, provider) {
        Ok(_) => return Ok(ClientCert::new_with_certs(&chain, key)),
        Err(rustls::Error::InconsistentKeys(_)) => {
            format!("{key_file} is not the private key of {cert_file}")
        }
        Err(rustls::Error::InvalidCertificate(_)) => {
            format!("{cert_file} is not a well-formed X.509 certificate of version 3")
        }
        Err(error) => format!("{key_file} cannot be used: {error}"),
    };
    Err(FleetError::Mailbox(why))
}

fn certificates(path: &Path) -> Result<Vec<Certificate<'static>>> {
    let pem = read(path).map_err(FleetError::Mailbox)?;
    let mut found = Vec::new();
    for item in parse_pem(&pem).map_while(Result::ok) {
        if let PemItem::Certificate(certificate) = item {
            found.push(certificate);
        }
    }
    if found.is_empty() {
        return Err(lacks(path, "certificate"));
    }
    Ok(found)
}

fn lacks(path: &Path, what: &str) -> FleetError {
    FleetError::Mailbox(format!("{} holds no {what} in PEM", path.display()))
}

pub(super) fn password(path: &Path) -> Result<Zeroizing<String>, String> {
    let bytes = read(path)?;
    let text = str::from_utf8(&bytes).map_err(|_| format!("{} is not UTF-8", path.display()))?;
    Ok(Zeroizing::new(text.trim_end_matches(['\r', '\n']).into()))
}

fn read(path: &Path) -> Result<Zeroizing<Vec<u8>>, String> {
    const MAX_FILE_LEN: u64 = 4 << 20;
    const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
    let mut bytes = Zeroizing::new(Vec::new());
    let outcome = File::open(path).and_then(|file| file.take(MAX_FILE_LEN).read_to_end(&mut bytes));
    outcome.map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    if bytes.starts_with(BYTE_ORDER_MARK) {
        bytes.drain(..BYTE_ORDER_MARK.len());
    }
    Ok(bytes)
}

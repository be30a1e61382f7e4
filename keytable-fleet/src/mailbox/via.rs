//! Which mailbox a store uses.

use std::fmt;
use std::net::IpAddr;
use std::path::{Path, PathBuf};

use keytable_core::Diagnostic;
use serde::{Deserialize, Serialize};
use ureq::http::Uri;

use super::access::EtcdAccess;
use super::etcd::Etcd;
use super::folder::Folder;
use super::slots::Mailbox;
use crate::error::{Result, invalid};

/// The way to a mailbox. Its paths are absolute, so that it holds from any folder.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Via(Way);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Way {
    Folder(PathBuf),
    Etcd { endpoints: Vec<String>, access: EtcdAccess },
}

impl Via {
    /// A folder, which is made when it is first written to.
    ///
    /// # Errors
    /// If its name is empty or not UTF-8.
    pub fn folder(path: &Path) -> Result<Self, Diagnostic> {
        Ok(Self(Way::Folder(absolute(path)?)))
    }

    /// A folder, or the URLs of etcd's members with commas between them.
    ///
    /// # Errors
    /// If a URL is not one of a member, or `access` does not suit it.
    pub fn parse(text: &str, mut access: EtcdAccess) -> Result<Self, Diagnostic> {
        if !text.contains("://") {
            if access != EtcdAccess::default() {
                return Err(invalid("the mailbox is a folder, which takes no settings for etcd"));
            }
            return Self::folder(Path::new(text));
        }
        if access.user.is_some() != access.password_file.is_some() {
            return Err(invalid("etcd's user and the file with its password go together"));
        }
        if access.cert_file.is_some() != access.key_file.is_some() {
            return Err(invalid("a client certificate and its private key go together"));
        }
        let mut endpoints = Vec::new();
        for url in text.split(',') {
            endpoints.push(endpoint(url.trim(), &access)?);
        }
        let EtcdAccess { ca_file, cert_file, key_file, password_file, .. } = &mut access;
        for path in [ca_file, cert_file, key_file, password_file].into_iter().flatten() {
            *path = absolute(path)?;
        }
        Ok(Self(Way::Etcd { endpoints, access }))
    }

    /// The mailbox. Nothing is sent until it is used.
    ///
    /// # Errors
    /// If a certificate or a private key cannot be read.
    pub fn open(&self) -> Result<Box<dyn Mailbox + Send>> {
        Ok(match &self.0 {
            Way::Folder(path) => Box::new(Folder(path.clone())),
            Way::Etcd { endpoints, access } => Box::new(Etcd::new(endpoints, access)?),
        })
    }
}

impl fmt::Display for Via {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Way::Folder(path) => path.display().fmt(f),
            Way::Etcd { endpoints, .. } => f.write_str(&endpoints.join(",")),
        }
    }
}

/// No error repeats the URL, which may have a password in it.
fn endpoint(url: &str, access: &EtcdAccess) -> Result<String, Diagnostic> {
    let malformed = || invalid("write each member of etcd as https://HOST:PORT, with no path");
    let uri: Uri = url.parse().map_err(|_| malformed())?;
    let (Some(scheme), Some(authority)) = (uri.scheme_str(), uri.authority()) else {
        return Err(malformed());
    };
    if authority.as_str().contains('@') {
        return Err(invalid("a URL must hold no user or password; a password goes in a file"));
    }
    if uri.path() != "/" || uri.query().is_some() || authority.host().is_empty() {
        return Err(malformed());
    }
    match scheme {
        "https" if access.ca_file.is_none() => {
            Err(invalid("for https, name the file with the certificate of etcd's authority"))
        }
        "http" if access.user.is_some() && !is_loopback(authority.host()) => {
            Err(invalid("a password would cross the network in the clear; use https"))
        }
        "http" | "https" => Ok(format!("{scheme}://{authority}")),
        _ => Err(malformed()),
    }
}

fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host == "localhost" || address.is_ok_and(|address| address.is_loopback())
}

fn absolute(path: &Path) -> Result<PathBuf, Diagnostic> {
    let absolute = std::path::absolute(path).ok().filter(|path| path.to_str().is_some());
    absolute
        .ok_or_else(|| invalid(format!("the path \"{}\" is empty or not UTF-8", path.display())))
}

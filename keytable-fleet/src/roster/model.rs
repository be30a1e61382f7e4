//! A roster as plain data.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use keytable_core::internal::normalized;
use keytable_core::{Algorithm, Diagnostic};
use serde::{Deserialize, Serialize};

use crate::envelope::{self, Fingerprint};
use crate::error::{invalid, not_found};
use crate::identity::PublicKey;
use crate::stored;

const DEFAULT_OVERLAP: Duration = Duration::from_secs(3600);
const DEFAULT_SKEW: Duration = Duration::from_secs(300);
/// As for a host's name, which also fits a file's.
const MAX_NAME_LEN: usize = 253;

/// It reads from and displays as the text that an operator keeps.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Roster {
    /// By name.
    pub routers: BTreeMap<String, Router>,
    /// By the chain's name. A chain that is not here has the default policy.
    pub policies: BTreeMap<String, Policy>,
}

/// One router of a roster.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Router {
    /// The key that its agent made.
    pub key: PublicKey,
    /// The names of the chains that it is given.
    pub chains: BTreeSet<String>,
}

/// How a chain is rolled over. `None` leaves a setting at its default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Policy {
    /// The age at which a key is replaced with nobody present; by default never.
    pub rotate_after: Option<Duration>,
    /// The algorithm of new keys; by default that of the key before.
    #[serde(with = "stored::optional_text")]
    pub algorithm: Option<Algorithm>,
    /// How long the old key is accepted after the last router stops sending it.
    pub overlap: Option<Duration>,
    /// How long the new key waits to be sent after the last router accepts it.
    pub settle: Option<Duration>,
    /// The highest key id that the routers take.
    pub max_id: Option<u64>,
    /// By how much clocks are taken to differ, for keys that have lifetimes.
    pub skew: Option<Duration>,
}

impl Roster {
    /// Gives a router this key and these chains, in place of any that it has.
    pub fn put(&mut self, name: &str, key: PublicKey, chains: &[impl AsRef<str>]) {
        let chains = chains.iter().map(|chain| normalized(chain.as_ref()).into_owned()).collect();
        self.routers.insert(name.into(), Router { key, chains });
    }

    /// Takes a router out.
    ///
    /// # Errors
    /// If there is no such router.
    pub fn remove(&mut self, name: &str) -> Result<(), Diagnostic> {
        self.routers.remove(name).map(drop).ok_or_else(|| no_such_router(name))
    }

    /// Each router that does not keep all its chains under its key in `next`, with those that it
    /// loses.
    pub fn losses(&self, next: &Self) -> BTreeMap<String, BTreeSet<String>> {
        let mut losses = BTreeMap::new();
        for (name, old) in &self.routers {
            let lost = match next.routers.get(name) {
                Some(new) if new.key == old.key => &old.chains - &new.chains,
                _ => old.chains.clone(),
            };
            if !lost.is_empty() {
                losses.insert(name.clone(), lost);
            }
        }
        losses
    }

    pub(crate) fn policy(&self, chain: &str) -> Policy {
        self.policies.get(chain).copied().unwrap_or_default()
    }

    /// The chains that some router has.
    pub(crate) fn chains(&self) -> BTreeSet<&String> {
        self.routers.values().flat_map(|router| &router.chains).collect()
    }

    /// Whether some router has this chain.
    pub fn has_chain(&self, chain: &str) -> bool {
        self.routers.values().any(|router| router.chains.contains(chain))
    }

    /// Of who may have which chain. Policies play no part.
    pub(crate) fn fingerprint(&self) -> Fingerprint {
        Fingerprint::of(&envelope::json(&self.routers))
    }
}

impl Policy {
    pub(crate) fn overlap(&self) -> Duration {
        self.overlap.unwrap_or(DEFAULT_OVERLAP)
    }

    pub(crate) fn skew(&self) -> Duration {
        self.skew.unwrap_or(DEFAULT_SKEW)
    }
}

pub(crate) fn no_such_router(name: &str) -> Diagnostic {
    not_found(format!("the roster has no router named {name}"))
}

/// A router's name becomes a file's and a key of etcd's, so it is kept plain.
pub(crate) fn check_name(name: &str) -> Result<(), Diagnostic> {
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
    let starts_well = name.starts_with(|c: char| c.is_ascii_alphanumeric());
    if is_plain && starts_well && name.len() <= MAX_NAME_LEN {
        return Ok(());
    }
    Err(invalid(format!(
        "a router's name has up to {MAX_NAME_LEN} ASCII letters, digits, dots, hyphens and \
         underscores, and starts with a letter or a digit"
    )))
}

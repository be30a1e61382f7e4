//! The scope that a chain is bound to.

use std::fmt;

use keytable_core::{Diagnostic, Info, Peer, Profiles, Protocol, Row};

/// A protocol, peers and interfaces, with the settings that a chain's rows have there.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Binding {
    /// Protocol.
    pub protocol: Protocol,
    /// Peers.
    pub peers: Vec<String>,
    /// Interfaces; empty means `all`.
    pub interfaces: Vec<String>,
    /// ProtocolSpecificInfo. It plays no part in telling one binding from another.
    pub info: Info,
}

impl Binding {
    /// For these peers on all interfaces, with no settings.
    pub fn new(protocol: Protocol, peers: impl IntoIterator<Item = impl ToString>) -> Self {
        Self {
            protocol,
            peers: peers.into_iter().map(|peer| peer.to_string()).collect(),
            interfaces: Vec::new(),
            info: Info::default(),
        }
    }

    /// The scope of a row; `None` for an unbound one.
    pub fn of(row: &Row) -> Option<Self> {
        (row.protocol() != Protocol::UNBOUND).then(|| Self {
            interfaces: row.interfaces().map(Into::into).collect(),
            info: row.info().clone(),
            ..Self::new(row.protocol(), row.peers())
        })
    }

    /// Spelt as a row would spell it. A protocol with no profile here is taken as it is given.
    pub(crate) fn canonical(&self, profiles: &Profiles) -> Result<Self, Diagnostic> {
        let read = |text: &String| match profiles.get(self.protocol) {
            Some(_) => profiles.peer(self.protocol, text),
            None => text.parse(),
        };
        let mut peers = self.peers.iter().map(read).collect::<Result<Vec<Peer>, _>>()?;
        peers.sort();
        peers.dedup();
        let mut interfaces = self.interfaces.clone();
        interfaces.sort();
        interfaces.dedup();
        if interfaces.iter().all(|name| name.eq_ignore_ascii_case("all")) {
            interfaces.clear();
        }
        Ok(Self { interfaces, info: self.info.clone(), ..Self::new(self.protocol, peers) })
    }

    pub(crate) fn scope(&self) -> (Protocol, &[String], &[String]) {
        (self.protocol, &self.peers, &self.interfaces)
    }
}

impl fmt::Display for Binding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.protocol, self.peers.join("|"))?;
        if !self.interfaces.is_empty() {
            write!(f, " on {}", self.interfaces.join("|"))?;
        }
        if self.info != Info::default() {
            write!(f, " ({})", self.info)?;
        }
        Ok(())
    }
}

//! A row on its way to and from a store.

use compact_str::CompactString;

use crate::columns::{Columns, Peers};
use crate::{
    Algorithm, Direction, Info, Kdf, KeyName, Lifetime, Membership, Profiles, Protocol, Row, Secret,
};

/// A key name as a store records it: the id, and its number of digits.
pub type StoredKeyName = (u64, u8);

/// A row as it was when a profile accepted it. It is not checked again, so that a store opens whole
/// in a process that lacks the profile or has a stricter one.
#[derive(Debug)]
#[allow(missing_docs, reason = "the fields are those of `Draft`")]
pub struct StoredRow<'a> {
    pub uuid: [u8; 16],
    pub name: &'a str,
    /// LocalKeyName and PeerKeyName.
    pub key_names: [Option<StoredKeyName>; 2],
    pub peers: &'a [&'a str],
    pub interfaces: &'a [&'a str],
    pub protocol: Protocol,
    pub info: Info,
    pub kdf: Kdf,
    pub algorithm: Algorithm,
    pub secret: Secret,
    /// Whether the secret was typed as text.
    pub secret_is_text: bool,
    pub direction: Direction,
    pub send: Lifetime,
    pub accept: Lifetime,
    pub membership: Option<Membership>,
}

impl StoredRow<'_> {
    /// `None` if a peer cannot be read, or a secret that was text is not.
    pub fn restore(self, profiles: &Profiles) -> Option<Row> {
        let mut peers = Peers::with_capacity(self.peers.len());
        for text in self.peers {
            peers.push(text.parse().ok()?);
        }
        let secret = if self.secret_is_text { self.secret.into_text()? } else { self.secret };
        let [local, peer] = self.key_names;
        let restored = |(id, digits)| KeyName::with_digits(id, digits);
        let columns = Columns {
            name: self.name.into(),
            local_key_name: local.map(restored),
            peer_key_name: peer.map(restored),
            peers,
            interfaces: self.interfaces.iter().map(CompactString::new).collect(),
            protocol: self.protocol,
            info: self.info,
            kdf: self.kdf,
            algorithm: self.algorithm,
            key: secret.into(),
            direction: self.direction,
            send: self.send,
            accept: self.accept,
            membership: self.membership,
        };
        Some(Row::assemble(columns, self.uuid, profiles))
    }
}

/// A row's key names as [`StoredRow`] holds them.
pub fn key_names(row: &Row) -> [Option<StoredKeyName>; 2] {
    let stored = |name: KeyName| (name.id(), name.digits());
    [row.local_key_name().map(stored), row.peer_key_name().map(stored)]
}

//! Format version 1: the tables, their keys and the encoding of their values.
//!
//! This is the only module that knows bincode, and it decodes only authenticated bytes. The structs
//! are the format: a change to one is a new version, with a migration.

use keytable_core::internal::{self, StoredRow};
use keytable_core::{
    Algorithm, ChainInfo, Change, Info, Kdf, Lifetime, Membership, Profiles, Row, Secret, Spelling,
    Timestamp, Tolerance, UnknownRow,
};
use redb::TableDefinition;
use serde::{Deserialize, Serialize};

use crate::error::{Result, damaged};
use crate::seal::{Seal, Tag};

pub(crate) const FORMAT_VERSION: u32 = 1;

pub(crate) type Bytes = &'static [u8];
pub(crate) const META: TableDefinition<Bytes, Bytes> = TableDefinition::new("meta");
pub(crate) const RECORDS: TableDefinition<Bytes, Bytes> = TableDefinition::new("records");
pub(crate) const LOG: TableDefinition<Bytes, Bytes> = TableDefinition::new("log");
/// It may be absent or stale, since a release with no undo neither makes nor clears it.
pub(crate) const UNDO: TableDefinition<Bytes, Bytes> = TableDefinition::new("undo");

pub(crate) const FORMAT: Bytes = b"format";
pub(crate) const STORE_ID: Bytes = b"id";
pub(crate) const DATA_KEY: Bytes = b"key";
pub(crate) const HEAD: Bytes = b"head";
/// It may be absent.
pub(crate) const ANNEX: Bytes = b"annex";

pub(crate) fn row_key(uuid: [u8; 16]) -> Vec<u8> {
    [&b"r"[..], &uuid].concat()
}

pub(crate) fn chain_key(name: &str) -> Vec<u8> {
    [b"c", name.as_bytes()].concat()
}

pub(crate) fn log_key(generation: u64) -> Vec<u8> {
    [&b"l"[..], &generation.to_be_bytes()].concat()
}

pub(crate) fn undo_key(commit: [u8; 16], part: u32) -> Vec<u8> {
    [&b"u"[..], &commit, &part.to_be_bytes()].concat()
}

/// The state as of the latest commit. It is stored encrypted, since the digest must stay secret.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Head {
    pub(crate) generation: u64,
    /// Random, so that two histories that part after a restore are never taken for one.
    pub(crate) commit: [u8; 16],
    pub(crate) digest: u128,
    /// The log holds the commits after this generation.
    pub(crate) log_after: u64,
    pub(crate) log_bytes: u64,
}

impl Head {
    pub(crate) fn seal(&self, seal: &Seal) -> Vec<u8> {
        seal.head.wrap(&Secret::from_bytes(&encode(self)))
    }

    pub(crate) fn unseal(bytes: &[u8], seal: &Seal) -> Result<Self> {
        let plain = seal.head.unwrap(bytes);
        decode(plain.ok_or_else(|| damaged("the head fails authentication"))?.expose())
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Commit {
    pub(crate) id: [u8; 16],
    pub(crate) previous: [u8; 16],
    pub(crate) time: i64,
    pub(crate) user: String,
    pub(crate) rekey: bool,
    /// Changes that were too many to list.
    pub(crate) unlisted: u64,
    pub(crate) items: Vec<Item>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Item {
    pub(crate) name: String,
    /// Absent for a chain.
    pub(crate) row: Option<[u8; 16]>,
    pub(crate) added: bool,
    /// The new record's tag; absent if it was removed.
    pub(crate) tag: Option<Tag>,
}

impl Item {
    /// With no tag as yet.
    pub(crate) fn new(name: &str, row: Option<[u8; 16]>, change: Change) -> Self {
        Self { name: name.into(), row, added: change == Change::Added, tag: None }
    }

    pub(crate) fn change(&self) -> Change {
        match self.tag {
            None => Change::Removed,
            Some(_) if self.added => Change::Added,
            Some(_) => Change::Updated,
        }
    }

    pub(crate) fn key(&self) -> Vec<u8> {
        self.row.map_or_else(|| chain_key(&self.name), row_key)
    }
}

/// Some of what one commit replaced.
#[derive(Serialize, Deserialize)]
pub(crate) struct UndoPart {
    /// How many parts the commit has, so that none goes missing unnoticed.
    pub(crate) parts: u32,
    pub(crate) items: Vec<Before>,
}

/// A row or chain as it was before a commit.
#[derive(Serialize, Deserialize)]
pub(crate) enum Before {
    NoRow { name: String },
    NoChain { name: String },
    Record { key: Vec<u8>, body: Vec<u8> },
}

pub(crate) enum Record {
    Row(Row),
    UnknownRow(UnknownRow),
    Chain(String, ChainInfo),
}

impl Record {
    pub(crate) fn decode(
        key: &[u8],
        body: &[u8],
        seal: &Seal,
        profiles: &Profiles,
    ) -> Result<Self> {
        let record = match key.split_first() {
            Some((b'r', uuid)) => {
                let stored: RowV1 = decode(body)?;
                match (stored.algorithm.parse(), stored.kdf.parse()) {
                    (Ok(algorithm), Ok(kdf)) => {
                        stored.restore(uuid, algorithm, kdf, seal, profiles).map(Self::Row)
                    }
                    _ => Some(Self::UnknownRow(stored.as_unknown())),
                }
            }
            Some((b'c', name)) => {
                let stored: ChainV1 = decode(body)?;
                let mut info = ChainInfo::default();
                info.description = stored.description.map(Into::into);
                info.tolerance = Tolerance::from_seconds(stored.tolerance);
                info.last_modified = stored.last_modified.map(Timestamp::from_unix);
                str::from_utf8(name).ok().map(|name| Self::Chain(name.into(), info))
            }
            _ => None,
        };
        record.ok_or_else(|| damaged("a record holds a value that this release does not know"))
    }
}

#[derive(Serialize, Deserialize)]
struct ChainV1<'a> {
    #[serde(borrow)]
    description: Option<&'a str>,
    tolerance: u32,
    last_modified: Option<i64>,
}

pub(crate) fn encode_chain(info: &ChainInfo) -> Vec<u8> {
    encode(&ChainV1 {
        description: info.description.as_deref(),
        tolerance: info.tolerance.seconds(),
        last_modified: info.last_modified.map(Timestamp::unix),
    })
}

#[derive(Serialize, Deserialize)]
struct RowV1<'a> {
    name: &'a str,
    key_names: [Option<(u64, u8)>; 2],
    peers: Vec<&'a str>,
    interfaces: Vec<&'a str>,
    protocol: &'a str,
    info: &'a str,
    kdf: &'a str,
    algorithm: &'a str,
    wrapped_secret: &'a [u8],
    secret_is_text: bool,
    direction: &'a str,
    send: [Option<i64>; 2],
    accept: [Option<i64>; 2],
    membership: Option<MembershipV1<'a>>,
}

#[derive(Serialize, Deserialize)]
struct MembershipV1<'a> {
    chain: &'a str,
    key_id: u64,
    separate_windows: bool,
    send_duration: bool,
    accept_duration: bool,
    algorithm: Option<&'a str>,
}

pub(crate) fn encode_row(row: &Row, seal: &Seal) -> Vec<u8> {
    let secret = row.secret().expect("only a table for inspection takes a row with no secret");
    let peers: Vec<_> = row.peers().iter().map(ToString::to_string).collect();
    let ends =
        |lifetime: Lifetime| [lifetime.start(), lifetime.end()].map(|end| end.map(Timestamp::unix));
    encode(&RowV1 {
        name: row.name(),
        key_names: internal::key_names(row),
        peers: peers.iter().map(String::as_str).collect(),
        interfaces: row.interfaces().collect(),
        protocol: row.protocol().as_str(),
        info: &row.info().to_string(),
        kdf: row.kdf().name(),
        algorithm: row.algorithm().name(),
        wrapped_secret: &seal.secrets.wrap(secret),
        secret_is_text: secret.expose_text().is_some(),
        direction: row.direction().name(),
        send: ends(row.send()),
        accept: ends(row.accept()),
        membership: row.membership().map(|membership| {
            let spelling = membership.spelling();
            MembershipV1 {
                chain: membership.chain(),
                key_id: membership.key_id(),
                separate_windows: spelling.separate_windows,
                send_duration: spelling.send_duration,
                accept_duration: spelling.accept_duration,
                algorithm: spelling.algorithm.map(|algorithm| algorithm.name()),
            }
        }),
    })
}

/// A record's body with its secret moved from one data key to another. It need not be understood.
pub(crate) fn rewrapped(key: &[u8], body: &[u8], old: &Seal, new: &Seal) -> Result<Vec<u8>> {
    if !key.starts_with(b"r") {
        return Ok(body.to_vec());
    }
    let stored: RowV1 = decode(body)?;
    let secret = old.secrets.unwrap(stored.wrapped_secret);
    let secret = secret.ok_or_else(|| damaged("a secret cannot be unwrapped"))?;
    Ok(encode(&RowV1 { wrapped_secret: &new.secrets.wrap(&secret), ..stored }))
}

impl RowV1<'_> {
    fn as_unknown(&self) -> UnknownRow {
        let chain = self.membership.as_ref().map(|membership| membership.chain);
        internal::unknown_row(self.name, chain, self.algorithm, self.kdf)
    }

    fn restore(
        self,
        uuid: &[u8],
        algorithm: Algorithm,
        kdf: Kdf,
        seal: &Seal,
        profiles: &Profiles,
    ) -> Option<Row> {
        let lifetime = |ends: [Option<i64>; 2]| {
            let [start, end] = ends.map(|end| end.map(Timestamp::from_unix));
            Lifetime::new(start, end).ok()
        };
        let secret = seal.secrets.unwrap(self.wrapped_secret)?;
        let membership = match self.membership {
            Some(stored) => {
                let mut spelling = Spelling::default();
                spelling.separate_windows = stored.separate_windows;
                spelling.send_duration = stored.send_duration;
                spelling.accept_duration = stored.accept_duration;
                // A spelling never affects selection, so one that is not known costs the row
                // nothing.
                spelling.algorithm = stored.algorithm.and_then(|name| name.parse().ok());
                Some(Membership::new(stored.chain, stored.key_id).spelt(spelling))
            }
            None => None,
        };
        let row = StoredRow {
            uuid: uuid.try_into().ok()?,
            name: self.name,
            key_names: self.key_names,
            peers: &self.peers,
            interfaces: &self.interfaces,
            protocol: self.protocol.parse().ok()?,
            info: Info::parse(self.info.split_terminator('|')).ok()?,
            kdf,
            algorithm,
            secret,
            secret_is_text: self.secret_is_text,
            direction: self.direction.parse().ok()?,
            send: lifetime(self.send)?,
            accept: lifetime(self.accept)?,
            membership,
        };
        row.restore(profiles)
    }
}

/// Above the largest row that the limits on names and sets allow.
const RECORD_LIMIT: usize = 1 << 28;

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, bincode::config::standard())
        .expect("plain data encodes into memory")
}

pub(crate) fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    match bincode::serde::borrow_decode_from_slice(
        bytes,
        bincode::config::standard().with_limit::<RECORD_LIMIT>(),
    ) {
        Ok((value, len)) if len == bytes.len() => Ok(value),
        _ => Err(damaged("a record cannot be decoded")),
    }
}

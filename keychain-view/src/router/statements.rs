//! What a router's statements say about authentication, once their inheritance is resolved.
//!
//! Lines count from 1. What an included file gives has the line of the `include`.

use keytable_core::{Algorithm, Direction, KeyMaterial, Lifetime};

use super::scope::{Routing, Scope};

/// A statement that puts a chain in force.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ChainUse {
    /// The chain's name.
    pub chain: String,
    /// `None` for a protocol that has no profile, such as EIGRP, HSRP, VRRP or NTP.
    pub scope: Option<Scope>,
    /// What the use makes of the keys' algorithms.
    pub algorithm: UseAlgorithm,
    /// ProtocolSpecificInfo, each as `name=value`.
    pub settings: Vec<&'static str>,
    /// The line that names the chain.
    pub line: u32,
    /// Other lines that have a share in it, such as that of a mode.
    pub other_lines: Vec<u32>,
}

impl ChainUse {
    /// The algorithm that it gives every key, whatever the key says.
    pub fn fixed_algorithm(&self) -> Option<Algorithm> {
        match self.algorithm {
            UseAlgorithm::Fixed(algorithm) => Some(algorithm),
            UseAlgorithm::OfKey | UseAlgorithm::Default(_) => None,
        }
    }
}

/// Who decides the algorithm: a chain's key, or the statement that uses the chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UseAlgorithm {
    /// Each key does.
    OfKey,
    /// The use does, for a key that names none.
    Default(Algorithm),
    /// The use does, whatever the key says.
    Fixed(Algorithm),
}

/// A key that stands where it is used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InlineKey {
    /// What it protects.
    pub scope: Scope,
    /// `None` where the packets carry none.
    pub id: Option<u64>,
    /// As it is on the wire: `hmac-md5` for IS-IS and RSVP, and `keyed-md5` for TCP-MD5.
    pub algorithm: Algorithm,
    /// The secret.
    pub secret: KeyMaterial,
    /// Whether it is sent, accepted or both.
    pub direction: Direction,
    /// When it may be sent.
    pub send: Lifetime,
    /// When it may be accepted.
    pub accept: Lifetime,
    /// ProtocolSpecificInfo, each as `name=value`.
    pub settings: Vec<&'static str>,
    /// The line that gives the secret.
    pub line: u32,
    /// Other lines that have a share in it, such as that of a mode.
    pub other_lines: Vec<u32>,
}

/// A statement about authentication that was not understood, or that no row can stand for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unchecked {
    /// Its line.
    pub line: u32,
    /// Why, as a clause. It quotes nothing of the statement, any word of which may be a secret.
    pub cause: String,
    /// What it may mean for the links.
    pub bearing: Bearing,
}

/// How a statement that is not checked may bear on a router's links.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Bearing {
    /// The keys in force are those that were read.
    None,
    /// The same, and it is only a table's rows that cannot show them.
    OnlyOnRows,
    /// Where no key was read, it may give one.
    MayHideKeys(Reach),
    /// The router accepts packets whatever their key.
    AcceptsAnything(Reach),
}

/// Some part of a router. The default is all of it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Reach {
    /// `None` stands for any.
    pub protocol: Option<Routing>,
    /// Where.
    pub within: Within,
}

/// Where a protocol has keys.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Within {
    /// Anywhere.
    #[default]
    Router,
    /// On the interface with this name, or for the neighbour with this address.
    Place(String),
    /// For IS-IS's LSPs and SNPs.
    Flooding,
}

impl ChainUse {
    /// A use that leaves the algorithm to the keys, and has no settings.
    pub fn new(chain: &str, scope: impl Into<Option<Scope>>, line: u32) -> Self {
        Self {
            chain: chain.into(),
            scope: scope.into(),
            algorithm: UseAlgorithm::OfKey,
            settings: Vec::new(),
            line,
            other_lines: Vec::new(),
        }
    }
}

impl InlineKey {
    /// A key with no id and no settings, which is always sent and accepted.
    pub fn new(scope: Scope, algorithm: Algorithm, secret: KeyMaterial, line: u32) -> Self {
        Self {
            scope,
            id: None,
            algorithm,
            secret,
            direction: Direction::Both,
            send: Lifetime::ALWAYS,
            accept: Lifetime::ALWAYS,
            settings: Vec::new(),
            line,
            other_lines: Vec::new(),
        }
    }
}

impl Unchecked {
    /// One that may give a key anywhere.
    pub fn new(line: u32, cause: impl Into<String>) -> Self {
        Self { line, cause: cause.into(), bearing: Bearing::MayHideKeys(Reach::default()) }
    }

    /// The same, known to put no further key in force.
    #[must_use]
    pub fn hiding_nothing(self) -> Self {
        Self { bearing: Bearing::None, ..self }
    }

    /// Whether the router may have keys in force that were not read.
    pub fn may_hide_keys(&self) -> bool {
        matches!(self.bearing, Bearing::MayHideKeys(_))
    }

    /// One that a reader does not know.
    pub fn not_understood(line: u32) -> Self {
        Self::new(line, "the statement seems to be about authentication, and is not understood")
    }
}

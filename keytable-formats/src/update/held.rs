//! A chain as a router holds it. Unlike a table's, its keys may be incomplete.

use std::collections::BTreeMap;

use keychain_view::internal::sent_at;
use keychain_view::{Chain, ChainKey, SendRule, TcpAoIds};
use keytable_core::{Algorithm, Direction, KeyMaterial, Lifetime, Secret, Timestamp, Tolerance};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct HeldChain {
    pub(crate) name: String,
    pub(crate) description: Option<String>,
    pub(crate) tolerance: Tolerance,
    pub(crate) send_rule: SendRule,
    /// It is of the kind `key chain NAME tcp`.
    pub(crate) is_tcp: bool,
    /// It has `timezone gmt`.
    pub(crate) is_gmt: bool,
    pub(crate) keys: BTreeMap<u64, HeldKey>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct HeldKey {
    pub(crate) secret: HeldSecret,
    /// `None` if it names none.
    pub(crate) algorithm: Option<Algorithm>,
    pub(crate) tcp_ao: Option<TcpAoIds>,
    /// `None` where the key has no say in it.
    pub(crate) includes_tcp_options: Option<bool>,
    /// `None` for never.
    pub(crate) send: Option<Lifetime>,
    /// `None` for never. The chain's tolerance comes on top.
    pub(crate) accept: Option<Lifetime>,
    /// It is to get Junos's `options isis-enhanced` along with its algorithm.
    pub(crate) is_isis_enhanced: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum HeldSecret {
    Absent,
    /// The router has one, which its configuration masks or encrypts.
    Hidden,
    Known(Secret),
}

impl HeldChain {
    pub(crate) fn empty(name: &str, send_rule: SendRule) -> Self {
        Self {
            name: name.into(),
            description: None,
            tolerance: Tolerance::NONE,
            send_rule,
            is_tcp: false,
            is_gmt: false,
            keys: BTreeMap::new(),
        }
    }

    /// The id of the key that the router sends.
    pub(crate) fn sent_at(&self, time: Timestamp) -> Option<u64> {
        let chain = self.as_chain(self);
        let (_, key) = sent_at(&chain, self.send_rule, time)?;
        Some(key.id)
    }

    /// For the checks, which know no key without an algorithm. Such a key is taken to agree with
    /// its namesake in `other`.
    pub(crate) fn as_chain(&self, other: &Self) -> Chain {
        let mut chain = Chain::new(&self.name);
        chain.tolerance = self.tolerance;
        chain.send_rule = self.send_rule;
        for (&id, held) in &self.keys {
            let algorithm = held.algorithm.or_else(|| other.keys.get(&id)?.algorithm);
            let secret = match &held.secret {
                HeldSecret::Known(secret) => KeyMaterial::Known(secret.clone()),
                HeldSecret::Absent | HeldSecret::Hidden => KeyMaterial::Omitted,
            };
            let mut key = ChainKey::new(id, algorithm.unwrap_or(Algorithm::KeyedMd5), secret);
            key.direction = Direction::new(held.send.is_some(), held.accept.is_some());
            key.send = held.send.unwrap_or(Lifetime::ALWAYS);
            key.accept = held.accept.unwrap_or(Lifetime::ALWAYS);
            key.tcp_ao = held.tcp_ao;
            chain.keys.push(key);
        }
        chain
    }
}

impl HeldKey {
    pub(crate) fn of(key: &ChainKey) -> Self {
        Self {
            secret: key.key.secret().cloned().map_or(HeldSecret::Hidden, HeldSecret::Known),
            algorithm: Some(key.algorithm),
            tcp_ao: key.tcp_ao,
            includes_tcp_options: key.include_tcp_options,
            send: key.send_window(),
            accept: key.direction.accepts().then_some(key.accept),
            is_isis_enhanced: false,
        }
    }

    /// A key that has just been named, and has this for both its windows.
    pub(crate) fn blank(window: Option<Lifetime>) -> Self {
        Self {
            secret: HeldSecret::Absent,
            algorithm: None,
            tcp_ao: None,
            includes_tcp_options: None,
            send: window,
            accept: window,
            is_isis_enhanced: false,
        }
    }

    /// Whether the two are the same to a router.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.signs_like(other)
            && same_window(self.send, other.send)
            && same_window(self.accept, other.accept)
    }

    /// Whether the two are known to be the same but for their windows.
    pub(crate) fn signs_like(&self, other: &Self) -> bool {
        self.secret == other.secret
            && self.algorithm == other.algorithm
            && self.tcp_ao == other.tcp_ao
            && self.covers_options_like(other)
    }

    pub(crate) fn covers_options_like(&self, other: &Self) -> bool {
        let includes = |key: &Self| key.includes_tcp_options == Some(true);
        includes(self) == includes(other)
    }
}

/// The earliest time that every router's grammar has: 1993-01-01T00:00:00Z.
pub(crate) const EARLIEST: i64 = 725_846_400;

/// Whether a time is on the first day of 1993 in some zone. As a start that stands for "open", and
/// as an end for "never".
pub(crate) fn is_first_day(time: Timestamp) -> bool {
    const TWO_DAYS: i64 = 2 * 86_400;
    (time.unix() - EARLIEST).abs() < TWO_DAYS
}

/// Whether two windows are the same, whichever times of the first day they have.
pub(crate) fn same_window(one: Option<Lifetime>, other: Option<Lifetime>) -> bool {
    let plain = |window: Option<Lifetime>| {
        let window = window.filter(|window| !window.end().is_some_and(is_first_day))?;
        let start = match window.start() {
            Some(start) if is_first_day(start) => Some(Timestamp::from_unix(EARLIEST)),
            start => start,
        };
        Some((start, window.end()))
    };
    plain(one) == plain(other)
}

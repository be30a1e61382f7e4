//! The questions that selection takes, and its answers.

use std::fmt;

use crate::index::Entry;
use crate::{Algorithm, Peer, Protocol, Row, Timestamp};

/// Whose keys to choose from, and by what policy. Making one allocates nothing.
#[derive(Clone, Debug)]
pub struct Query<'a> {
    pub(crate) target: Target<&'a str>,
    pub(crate) filter: Filter<'a>,
    pub(crate) keep_last: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Target<Name> {
    Scope(Protocol, Peer),
    Chain(Name),
}

impl<'a> Query<'a> {
    /// The keys for a peer of a protocol (RFC 7210 section 3).
    #[inline]
    pub fn scope(protocol: Protocol, peer: Peer) -> Self {
        Self { target: Target::Scope(protocol, peer), filter: Filter::default(), keep_last: false }
    }

    /// The keys of a chain, which go by their ids in the chain.
    #[inline]
    pub fn chain(name: &'a str) -> Self {
        Self { target: Target::Chain(name), filter: Filter::default(), keep_last: false }
    }

    /// Only rows for this interface or for all, the former first. It does not apply to a chain.
    #[inline]
    #[must_use]
    pub fn interface(mut self, interface: impl Into<Option<&'a str>>) -> Self {
        if matches!(self.target, Target::Scope(..)) {
            self.filter.interface = interface.into();
        }
        self
    }

    /// Only the rows of a chain that are bound to `protocol`, as signing its packets needs.
    #[must_use]
    pub fn bound_to(mut self, protocol: &'a Protocol) -> Self {
        self.filter.protocol = Some(protocol);
        self
    }

    /// Ranks these algorithms first, in this order. Others still serve when none of them does.
    #[inline]
    #[must_use]
    pub fn prefer(mut self, algorithms: &'a [Algorithm]) -> Self {
        self.filter.prefer = algorithms;
        self
    }

    /// When no key is valid, goes on with the one that expired last (RFC 5709 section 3.2, RFC 7211).
    #[inline]
    #[must_use]
    pub fn keep_last(mut self, keep: bool) -> Self {
        self.keep_last = keep;
        self
    }
}

/// The part of a query that applies to each row.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Filter<'a> {
    pub(crate) interface: Option<&'a str>,
    pub(crate) protocol: Option<&'a Protocol>,
    pub(crate) prefer: &'a [Algorithm],
}

impl Filter<'_> {
    /// Added to the score of a row for all interfaces, above any preference.
    pub(crate) const ANY_INTERFACE: u32 = 1 << 31;

    #[inline]
    pub(crate) fn is_plain(&self) -> bool {
        self.interface.is_none() & self.protocol.is_none() & self.prefer.is_empty()
    }

    /// Ranking steps 2 and 3, the lower first; `None` if the row is filtered out.
    #[inline]
    pub(crate) fn score(&self, entry: &Entry) -> Option<u32> {
        if self.protocol.is_some_and(|protocol| entry.row.protocol() != *protocol) {
            return None;
        }
        let interface = match self.interface {
            None => 0,
            Some(_) if !entry.names_interfaces => Self::ANY_INTERFACE,
            Some(name) => entry.row.names_interface(name).then_some(0)?,
        };
        Some(
            interface
                | self.prefer.iter().take_while(|algorithm| **algorithm != entry.algorithm).count()
                    as u32,
        )
    }

    /// The score that no row of a bucket can beat.
    pub(crate) fn best_score(&self, names_interfaces: bool) -> u32 {
        if self.interface.is_some() && !names_interfaces { Self::ANY_INTERFACE } else { 0 }
    }
}

/// What a key is wanted for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// To sign a packet.
    Send,
    /// To sign under the key id that the peer asked for.
    SendAs(u64),
    /// To verify a packet that carries this key id.
    Accept(u64),
    /// To verify a packet that carries no key id.
    AcceptAny,
}

impl Purpose {
    #[inline]
    pub(crate) fn sends(self) -> bool {
        matches!(self, Self::Send | Self::SendAs(_))
    }
}

/// A selected key, lent by a handle or a snapshot.
#[derive(Clone, Copy, Debug)]
pub struct Key<'a> {
    pub(crate) row: &'a Row,
    pub(crate) id: u64,
    pub(crate) expired: bool,
}

impl<'a> Key<'a> {
    /// The key id on the wire for this purpose, or for a chain the id in the chain. It is 0 for a
    /// row that has no key name.
    #[inline]
    pub fn id(self) -> u64 {
        self.id
    }

    /// The row, with its algorithm, secret and keyed state.
    #[inline]
    pub fn row(self) -> &'a Row {
        self.row
    }

    /// Whether the key serves only under the keep-last policy. Tell the operator.
    #[inline]
    pub fn expired(self) -> bool {
        self.expired
    }
}

/// Why there is no key. The packet must be neither sent nor accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoKey {
    /// No row matches, at any time.
    NotConfigured,
    /// Every matching key lies in the future. The first starts at this time.
    NotYetValid(Timestamp),
    /// The last matching key was valid until this time.
    Expired(Timestamp),
    /// Rows match, but their Direction rules this use out.
    Disabled,
}

impl fmt::Display for NoKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotConfigured => f.write_str("nothing configured: no row matches"),
            Self::NotYetValid(start) => write!(f, "not yet valid: the first key starts at {start}"),
            Self::Expired(end) => write!(f, "expired: the last key ended at {end}"),
            Self::Disabled => {
                f.write_str("disabled: no matching key is enabled for this direction")
            }
        }
    }
}

impl std::error::Error for NoKey {}

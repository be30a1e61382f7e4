//! The per-packet path: a query that remembers its answers until they can change.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use crate::name::normalized;
use crate::query::{Filter, Target};
use crate::table::Published;
use crate::{
    Algorithm, Diagnostic, Key, NoKey, Peer, Protocol, Purpose, Query, Row, Snapshot, Timestamp,
};

/// A query on a live table, for one protocol instance on one thread. Clone it for another thread.
///
/// Asking for a key costs one atomic load and one time comparison, until a commit or a lifetime
/// boundary makes the handle look again. It never locks, allocates or touches the disk.
#[derive(Clone)]
pub struct Handle {
    published: Arc<Published>,
    send: Cached,
    /// By the low bits of the key id, so that the keys of a rollover do not evict each other.
    accept: [Cached; 4],
    view: View,
}

/// The query, and the snapshot that it was last put to.
#[derive(Clone)]
struct View {
    version: u64,
    snapshot: Snapshot,
    target: Target<Box<str>>,
    interface: Option<Box<str>>,
    protocol: Option<Protocol>,
    prefer: Box<[Algorithm]>,
    keep_last: bool,
}

#[derive(Clone)]
struct Cached {
    /// 0, which no table has, until the first answer.
    version: u64,
    /// The answer holds from `first` for `span` more seconds.
    first: i64,
    span: u64,
    id: u64,
    expired: bool,
    answer: Result<Row, NoKey>,
}

impl Handle {
    pub(crate) fn new(published: Arc<Published>, query: &Query<'_>) -> Result<Self, Diagnostic> {
        let version = published.version.load(Ordering::Acquire);
        let snapshot = published.snapshot();
        let (target, protocol) = match &query.target {
            Target::Scope(protocol, peer) => {
                (Target::Scope(*protocol, peer.clone()), Some(protocol))
            }
            Target::Chain(name) => (Target::Chain(normalized(name).into()), query.filter.protocol),
        };
        if let Some(&protocol) = protocol
            && !snapshot.profiles().require(protocol)?.allows_keep_last()
            && query.keep_last
        {
            return Err(Diagnostic::new(format!(
                "{protocol} forbids using a key after it expires, so it refuses the keep-last policy"
            )));
        }
        let Filter { interface, protocol, prefer } = query.filter;
        let view = View {
            version,
            snapshot,
            target,
            interface: interface.map(Into::into),
            protocol: protocol.copied(),
            prefer: prefer.into(),
            keep_last: query.keep_last,
        };
        Ok(Self { published, send: Cached::EMPTY, accept: [Cached::EMPTY; 4], view })
    }

    /// The key to sign with.
    #[inline]
    pub fn send(&mut self, now: Timestamp) -> Result<Key<'_>, NoKey> {
        if !self.send.holds(&self.published, now) {
            self.resolve_send(now);
        }
        self.send.key()
    }

    /// The key to verify a packet that carries `key_id`.
    #[inline]
    pub fn accept(&mut self, key_id: u64, now: Timestamp) -> Result<Key<'_>, NoKey> {
        let slot = key_id as usize % self.accept.len();
        if !(self.accept[slot].holds(&self.published, now) && self.accept[slot].id == key_id) {
            self.resolve_accept(slot, key_id, now)?;
        }
        self.accept[slot].key()
    }

    /// The key to sign with under a key id that the peer asked for.
    pub fn send_as(&mut self, key_id: u64, now: Timestamp) -> Result<Key<'_>, NoKey> {
        let view = self.view.current(&self.published);
        view.snapshot.send_as(&view.query(), key_id, now)
    }

    /// Every key that may verify a packet that carries no key id, or why there is none.
    pub fn acceptable(&mut self, now: Timestamp) -> Result<impl Iterator<Item = Key<'_>>, NoKey> {
        let view = self.view.current(&self.published);
        view.snapshot.select(&view.query(), Purpose::AcceptAny, now)?;
        Ok(view.snapshot.acceptable(&view.query(), now))
    }

    /// When the send key or the set of acceptable keys next changes, unless a commit comes first.
    /// It is for setting a timer, and may allocate.
    pub fn next_change(&mut self, now: Timestamp) -> Option<Timestamp> {
        let view = self.view.current(&self.published);
        view.snapshot.next_change(&view.query(), now)
    }

    /// Whether the handle's keys are meant for this peer. Those of a chain are meant for any.
    #[inline]
    pub fn serves(&self, peer: &Peer) -> bool {
        match &self.view.target {
            Target::Scope(_, own) => own.covers(peer),
            Target::Chain(_) => true,
        }
    }

    #[cold]
    #[inline(never)]
    fn resolve_send(&mut self, now: Timestamp) {
        let view = self.view.current(&self.published);
        self.send = view.cached(Purpose::Send, now, view.snapshot.send(&view.query(), now));
    }

    /// A refusal is not cached: a flood of unknown key ids must not evict the key in use.
    #[cold]
    #[inline(never)]
    fn resolve_accept(&mut self, slot: usize, key_id: u64, now: Timestamp) -> Result<(), NoKey> {
        let view = self.view.current(&self.published);
        let key = view.snapshot.accept(&view.query(), key_id, now)?;
        // Stale answers go too, so that a removed secret is not held for as long as the handle lives.
        for stale in self.accept.iter_mut().filter(|cached| cached.version != view.version) {
            *stale = Cached::EMPTY;
        }
        self.accept[slot] = view.cached(Purpose::Accept(key_id), now, Ok(key));
        Ok(())
    }
}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Handle").field(&self.view.query()).finish()
    }
}

impl View {
    fn current(&mut self, published: &Published) -> &Self {
        // The version is read first, so the snapshot is at least that new; at worst we look twice.
        let version = published.version.load(Ordering::Acquire);
        if version != self.version {
            (self.version, self.snapshot) = (version, published.snapshot());
        }
        self
    }

    fn query(&self) -> Query<'_> {
        Query {
            target: match &self.target {
                Target::Scope(protocol, peer) => Target::Scope(*protocol, peer.clone()),
                Target::Chain(name) => Target::Chain(name),
            },
            filter: Filter {
                interface: self.interface.as_deref(),
                protocol: self.protocol.as_ref(),
                prefer: &self.prefer,
            },
            keep_last: self.keep_last,
        }
    }

    fn cached(&self, purpose: Purpose, now: Timestamp, answer: Result<Key<'_>, NoKey>) -> Cached {
        let steady = self.snapshot.steady(&self.query(), purpose, now, answer.ok());
        Cached {
            version: self.version,
            first: steady.first,
            span: steady.last.wrapping_sub(steady.first) as u64,
            id: answer.map_or(0, Key::id),
            expired: answer.is_ok_and(Key::expired),
            answer: answer.map(|key| key.row.clone()),
        }
    }
}

impl Cached {
    const EMPTY: Self = Self {
        version: 0,
        first: 0,
        span: 0,
        id: 0,
        expired: false,
        answer: Err(NoKey::NotConfigured),
    };

    /// A time before `first` wraps to a huge distance, so a clock that steps back is caught too.
    #[inline]
    fn holds(&self, published: &Published, now: Timestamp) -> bool {
        published.version.load(Ordering::Acquire) == self.version
            && now.unix().wrapping_sub(self.first) as u64 <= self.span
    }

    #[inline]
    fn key(&self) -> Result<Key<'_>, NoKey> {
        match &self.answer {
            Ok(row) => Ok(Key { row, id: self.id, expired: self.expired }),
            Err(why) => Err(*why),
        }
    }
}

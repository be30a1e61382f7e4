//! One change of key, and what it does to the keys before it.

use std::collections::BTreeMap;

use keychain_view::ChainKey;
use keychain_view::internal::Span;
use keytable_core::{Algorithm, Timestamp};

use crate::windows::lasts_until;

/// One change of key in a plan.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Handover {
    /// The new key's id.
    pub key_id: u64,
    /// Its algorithm.
    pub algorithm: Algorithm,
    /// When its accept lifetime starts. The chain's tolerance comes on top.
    pub accept_from: Timestamp,
    /// When it is first sent. Every peer must have it by then.
    pub start: Timestamp,
    /// The keys that it ends.
    pub ends: Vec<u64>,
    /// The last second of their accept lifetimes.
    pub accept_old_until: Timestamp,
    /// Whether an expired key with the same id was removed to make room.
    pub reuses_id: bool,
}

/// A chain's keys while a plan is made.
pub(super) struct Keys {
    /// Those that the next handover may have to end.
    current: Vec<ChainKey>,
    /// By id. A key that one handover does not end is over for all later ones, so it is set aside.
    over: BTreeMap<u64, ChainKey>,
}

impl Keys {
    pub(super) fn new(keys: Vec<ChainKey>) -> Self {
        Self { current: keys, over: BTreeMap::new() }
    }

    /// Removes the key with this id, and says whether there was one.
    pub(super) fn remove(&mut self, id: u64) -> bool {
        let was_over = self.over.remove(&id).is_some();
        let was_current = self.current.iter().any(|key| key.id == id);
        self.current.retain(|key| key.id != id);
        was_over || was_current
    }

    /// Ends the keys that are in use up to `start`, and returns their ids.
    pub(super) fn end(&mut self, start: Timestamp, accept_until: Timestamp) -> Vec<u64> {
        let mut ended = Vec::new();
        for mut key in std::mem::take(&mut self.current) {
            if close(&mut key, start.plus(-1), accept_until) {
                ended.push(key.id);
                self.current.push(key);
            } else {
                self.over.insert(key.id, key);
            }
        }
        ended
    }

    pub(super) fn add(&mut self, key: ChainKey) {
        self.current.push(key);
    }

    pub(super) fn into_vec(self) -> Vec<ChainKey> {
        self.over.into_values().chain(self.current).collect()
    }
}

/// Ends a key that is still in use at `send_until`, and says whether it was.
fn close(key: &mut ChainKey, send_until: Timestamp, accept_until: Timestamp) -> bool {
    let is_in_use = if key.direction.sends() {
        lasts_until(key.send, send_until)
    } else {
        // A key that is only received is the peer's half of the old key.
        key.direction.accepts() && lasts_until(key.accept, send_until)
    };
    if !is_in_use {
        return false;
    }
    if key.direction.sends() {
        key.send = Span { last: send_until.unix(), ..Span::from(key.send) }.lifetime();
    }
    let accept = Span::from(key.accept);
    if key.direction.accepts() && accept.first <= accept_until.unix() {
        key.accept = Span { last: accept_until.unix(), ..accept }.lifetime();
    }
    true
}

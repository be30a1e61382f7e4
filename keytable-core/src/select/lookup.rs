//! The key for a query at one instant, or why there is none.

use super::keep_last::kept;
use super::matches::{Match, chain_keys, matches, serving};
use crate::index::{Bucket, Entry};
use crate::query::Target;
use crate::{Key, NoKey, Purpose, Query, Snapshot, Timestamp};

impl Snapshot {
    /// The key to sign with.
    ///
    /// # Errors
    /// If no key may be sent now. [`NoKey`] says why.
    #[inline]
    pub fn send(&self, query: &Query<'_>, now: Timestamp) -> Result<Key<'_>, NoKey> {
        self.select(query, Purpose::Send, now)
    }

    /// The key to sign with under a key id that the peer asked for: the lookup by PeerKeyName.
    ///
    /// # Errors
    /// If no key with that id may be sent now.
    #[inline]
    pub fn send_as(
        &self,
        query: &Query<'_>,
        key_id: u64,
        now: Timestamp,
    ) -> Result<Key<'_>, NoKey> {
        self.select(query, Purpose::SendAs(key_id), now)
    }

    /// The key to verify a packet that carries `key_id`: the lookup by LocalKeyName.
    ///
    /// # Errors
    /// If no key with that id is accepted now.
    #[inline]
    pub fn accept(&self, query: &Query<'_>, key_id: u64, now: Timestamp) -> Result<Key<'_>, NoKey> {
        self.select(query, Purpose::Accept(key_id), now)
    }

    /// Every key that may verify a packet now, once each, the more specific peers first.
    pub fn acceptable<'a, 'q>(
        &'a self,
        query: &Query<'q>,
        now: Timestamp,
    ) -> impl Iterator<Item = Key<'a>> + use<'a, 'q> {
        let purpose = Purpose::AcceptAny;
        let kept = kept(self, query, purpose, now).map(|entry| entry.expired_key(purpose));
        let valid = serving(self, query, purpose, now).map(move |found| found.entry.key(purpose));
        valid.chain(kept)
    }

    /// The keys that have the name and are valid for `purpose`, the winner and those it outranks,
    /// in ranking order. The keep-last policy plays no part.
    pub fn candidates(&self, query: &Query<'_>, purpose: Purpose, now: Timestamp) -> Vec<Key<'_>> {
        let mut valid: Vec<_> = serving(self, query, purpose, now).collect();
        valid.sort_by_key(Match::rank);
        valid.iter().map(|found| found.entry.key(purpose)).collect()
    }

    /// The first-ranked key for any purpose.
    ///
    /// # Errors
    /// If no key serves the purpose now. [`NoKey`] says why.
    #[inline(always)]
    pub fn select(
        &self,
        query: &Query<'_>,
        purpose: Purpose,
        now: Timestamp,
    ) -> Result<Key<'_>, NoKey> {
        if query.other_rule(purpose).is_some() {
            return self.select_in_full(query, purpose, now);
        }
        // Nearly always the exact peer, or the chain, has the answer in its one bucket.
        let entry = match self.only_bucket(&query.target) {
            Some(bucket) if query.filter.is_plain() => bucket.first(purpose, now),
            Some(bucket) => bucket.best(purpose, now, &query.filter).map(|best| best.entry),
            None => None,
        };
        match entry {
            Some(entry) => Ok(entry.key(purpose)),
            None => self.select_in_full(query, purpose, now),
        }
    }

    /// The bucket with all the rows of a chain or of exactly this peer, if there is just one.
    #[inline(always)]
    fn only_bucket(&self, target: &Target<&str>) -> Option<&Bucket> {
        // A closure here may stay a call, which passes the peer through memory and stalls on it.
        match target {
            Target::Scope(protocol, peer) => {
                self.index().protocol(protocol)?.node(&peer.key)?.only_bucket()
            }
            Target::Chain(name) => Some(&self.index().chain(name)?.keys),
        }
    }

    #[inline(never)]
    fn select_in_full(
        &self,
        query: &Query<'_>,
        purpose: Purpose,
        now: Timestamp,
    ) -> Result<Key<'_>, NoKey> {
        if let Some(entry) = self.best_valid(query, purpose, now) {
            return Ok(entry.key(purpose));
        }
        // Asking why first spares a flood of unknown key ids the search for the last key.
        let why = self.why_not(query, purpose, now);
        if let NoKey::Expired(_) = why
            && let Some(entry) = kept(self, query, purpose, now)
            && entry.has_name(purpose)
        {
            return Ok(entry.expired_key(purpose));
        }
        Err(why)
    }

    #[inline(always)]
    fn best_valid(&self, query: &Query<'_>, purpose: Purpose, now: Timestamp) -> Option<&Entry> {
        if query.other_rule(purpose).is_some() {
            return self.best_of_all(query, purpose, now);
        }
        match &query.target {
            Target::Scope(protocol, peer) => {
                let index = self.index().protocol(protocol)?;
                index.nodes(peer.key).find_map(|node| node.best(purpose, now, &query.filter))
            }
            Target::Chain(name) => {
                let best = chain_keys(self, name)?.best(purpose, now, &query.filter)?;
                Some(best.entry)
            }
        }
    }

    /// For a send rule by which the index is not sorted.
    #[inline(never)]
    fn best_of_all(&self, query: &Query<'_>, purpose: Purpose, now: Timestamp) -> Option<&Entry> {
        let best = serving(self, query, purpose, now).min_by_key(Match::rank)?;
        Some(best.entry)
    }

    /// Why none of the rows that match serves.
    fn why_not(&self, query: &Query<'_>, purpose: Purpose, now: Timestamp) -> NoKey {
        let reasons = matches(self, query, purpose).map(|found| reason(found.entry, purpose, now));
        reasons.fold(NoKey::NotConfigured, more_telling)
    }
}

/// Why an entry that has the key name does not serve.
fn reason(entry: &Entry, purpose: Purpose, now: Timestamp) -> NoKey {
    let Some(window) = entry.window(purpose) else {
        return NoKey::Disabled;
    };
    if window.last < now.unix() {
        NoKey::Expired(Timestamp::from_unix(window.last))
    } else {
        NoKey::NotYetValid(Timestamp::from_unix(window.first))
    }
}

/// The latest end tells most, then the earliest start, then a Direction that rules the use out.
fn more_telling(so_far: NoKey, next: NoKey) -> NoKey {
    match (so_far, next) {
        (NoKey::Expired(a), NoKey::Expired(b)) => NoKey::Expired(a.max(b)),
        (NoKey::NotYetValid(a), NoKey::NotYetValid(b)) => NoKey::NotYetValid(a.min(b)),
        (NoKey::Expired(_), _) | (NoKey::NotYetValid(_), NoKey::Disabled) => so_far,
        _ => next,
    }
}

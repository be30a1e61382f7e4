//! The rows that share a peer or a chain, in ranking order.

use std::hint::select_unpredictable;
use std::sync::Arc;

use super::entry::{Entry, Score, Scored};
use crate::query::Filter;
use crate::{Purpose, Timestamp};

/// Entries sorted by [`Entry::order`], so the latest send start comes first.
///
/// One or two of them, as most peers and chains have, stand in the bucket itself. They are then in
/// the map's slot, and a lookup has no second place in memory to wait for.
#[derive(Clone, Default)]
pub(crate) enum Bucket {
    #[default]
    Empty,
    One([Entry; 1]),
    Two([Entry; 2]),
    Few(Arc<[Entry]>),
    Many(Arc<Shortcuts>),
}

const _: () = assert!(size_of::<Bucket>() == 2 * size_of::<Entry>());

/// A large bucket's entries, and what spares it the scan.
pub(crate) struct Shortcuts {
    entries: Box<[Entry]>,
    /// For each entry, the latest send end from there on.
    reach: Box<[i64]>,
    by_send_id: IdList,
    by_local_id: IdList,
    /// Whether any entry does.
    names_interfaces: bool,
}

/// Where each key id stands in the bucket, sorted.
struct IdList(Box<[IdPlace]>);

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct IdPlace {
    id: u64,
    position: usize,
}

impl Bucket {
    /// The most entries for which a scan beats a search.
    pub(crate) const SMALL: usize = 8;

    pub(super) fn new(mut entries: Vec<Entry>) -> Self {
        // The stable sort merges runs, and an edited bucket is one long run and a few strays.
        entries.sort_by(Entry::order);
        // They are moved, since a clone would have to visit its row.
        let entries = match entries.try_into() {
            Ok(two) => return Self::Two(two),
            Err(entries) => entries,
        };
        match Vec::try_into(entries) {
            Ok(one) => Self::One(one),
            Err(none) if none.is_empty() => Self::Empty,
            Err(few) if few.len() <= Self::SMALL => Self::Few(few.into()),
            Err(many) => Self::Many(Arc::new(Shortcuts::new(many.into()))),
        }
    }

    #[inline]
    pub(crate) fn entries(&self) -> &[Entry] {
        match self {
            Self::Empty => &[],
            Self::One(entries) => entries,
            Self::Two(entries) => entries,
            Self::Few(entries) => entries,
            Self::Many(shortcuts) => &shortcuts.entries,
        }
    }

    #[inline]
    fn shortcuts(&self) -> Option<&Shortcuts> {
        match self {
            Self::Many(shortcuts) => Some(shortcuts),
            _ => None,
        }
    }

    /// The entries with the key name that `purpose` asks for, valid or not, in order.
    pub(crate) fn named(&self, purpose: Purpose) -> impl Iterator<Item = &Entry> + Clone {
        // They are either listed or scanned for. The other source stays empty.
        let entries = self.entries();
        let mut listed: &[IdPlace] = &[];
        let mut scanned: &[Entry] = &[];
        let mut wanted = 0;
        match (self.shortcuts(), purpose) {
            (Some(shortcuts), Purpose::SendAs(id)) => {
                listed = shortcuts.by_send_id.starting_at(id);
                wanted = id;
            }
            (Some(shortcuts), Purpose::Accept(id)) => {
                listed = shortcuts.by_local_id.starting_at(id);
                wanted = id;
            }
            _ => scanned = entries,
        }
        let places = listed.iter().take_while(move |place| place.id == wanted);
        let found = places.map(|place| &entries[place.position]);
        found.chain(scanned).filter(move |entry| entry.has_name(purpose))
    }

    /// The first entry that serves, for a query that filters and prefers nothing. It may miss one
    /// that stands behind an invalid entry with the same id.
    #[inline(always)]
    pub(crate) fn first(&self, purpose: Purpose, now: Timestamp) -> Option<&Entry> {
        match self {
            Self::Two(entries) => first_of(entries, purpose, now),
            Self::Many(_) => self.best(purpose, now, &Filter::default()).map(|best| best.entry),
            _ => first_of(self.entries(), purpose, now),
        }
    }

    /// The entry that serves and ranks first.
    pub(crate) fn best(
        &self,
        purpose: Purpose,
        now: Timestamp,
        filter: &Filter<'_>,
    ) -> Option<Scored<'_>> {
        let Some(shortcuts) = self.shortcuts() else {
            return best_of(self.entries().iter(), purpose, now, filter, Score::BEST);
        };
        let unbeatable = shortcuts.best_score(filter);
        if purpose != Purpose::Send {
            return best_of(self.named(purpose), purpose, now, filter, unbeatable);
        }
        // Skip the entries that are yet to start, and stop where all the rest have ended.
        let future = shortcuts.entries.partition_point(|entry| entry.send().first > now.unix());
        let started = shortcuts.entries[future..].iter().zip(&shortcuts.reach[future..]);
        let live = started.take_while(|(_, reach)| **reach >= now.unix()).map(|(entry, _)| entry);
        best_of(live, purpose, now, filter, unbeatable)
    }
}

impl Shortcuts {
    fn new(entries: Box<[Entry]>) -> Self {
        let mut reach: Box<[i64]> = entries.iter().map(|entry| entry.send().last).collect();
        for at in (1..reach.len()).rev() {
            reach[at - 1] = reach[at - 1].max(reach[at]);
        }
        Self {
            reach,
            by_send_id: IdList::new(entries.iter().map(|entry| entry.id(Purpose::Send))),
            by_local_id: IdList::new(entries.iter().map(|entry| entry.id(Purpose::AcceptAny))),
            names_interfaces: entries.iter().any(|entry| entry.names_interfaces()),
            entries,
        }
    }

    /// The score that no entry of the bucket can beat.
    fn best_score(&self, filter: &Filter<'_>) -> Score {
        if filter.interface.is_some() && !self.names_interfaces {
            Score::ANY_INTERFACE
        } else {
            Score::BEST
        }
    }
}

impl IdList {
    fn new(ids: impl Iterator<Item = u64>) -> Self {
        let mut places: Box<[_]> =
            ids.enumerate().map(|(position, id)| IdPlace { id, position }).collect();
        places.sort_unstable();
        Self(places)
    }

    /// The part of the list that starts with `id`, or with the next higher one.
    fn starting_at(&self, id: u64) -> &[IdPlace] {
        let lower = self.0.partition_point(|place| place.id < id);
        &self.0[lower..]
    }
}

/// See [`Bucket::first`].
#[inline(always)]
fn first_of(entries: &[Entry], purpose: Purpose, now: Timestamp) -> Option<&Entry> {
    let (Purpose::SendAs(id) | Purpose::Accept(id)) = purpose else {
        return entries.iter().find(|entry| entry.serves(purpose, now));
    };
    // Which entry has the id is unpredictable, so look at all of them and take no branch on it.
    let mut first = entries.first()?;
    for entry in entries.iter().rev() {
        first = select_unpredictable(entry.id(purpose) == id, entry, first);
    }
    first.serves(purpose, now).then_some(first)
}

/// The first of the entries that serve with the lowest score. It stops at an `unbeatable` one.
#[inline]
fn best_of<'a>(
    entries: impl Iterator<Item = &'a Entry>,
    purpose: Purpose,
    now: Timestamp,
    filter: &Filter<'_>,
    unbeatable: Score,
) -> Option<Scored<'a>> {
    let mut best: Option<Scored<'a>> = None;
    for entry in entries.filter(|entry| entry.serves(purpose, now)) {
        let Some(score) = entry.score(filter) else {
            continue;
        };
        if score <= unbeatable {
            return Some(Scored { score, entry });
        }
        if best.is_none_or(|best| score < best.score) {
            best = Some(Scored { score, entry });
        }
    }
    best
}

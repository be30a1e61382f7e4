//! One peer's rows, by interface.

use std::sync::Arc;

use compact_str::CompactString;
use smallvec::SmallVec;

use super::batch::Batch;
use super::bucket::Bucket;
use super::entry::{Entry, Scored};
use super::map::{Edit, Item, Map, hash};
use crate::peer_key::PeerKey;
use crate::query::Filter;
use crate::{Purpose, Row, Timestamp};

/// The rows that have one member in Peers.
#[derive(Clone)]
pub(crate) struct Node {
    pub(crate) peer: PeerKey,
    /// Rows for all interfaces. Also the first few that name interfaces, which spares most peers a
    /// map, and rows so wide that an entry per peer and interface would dwarf them.
    general: Bucket,
    by_interface: Option<Arc<Map<Interface>>>,
}

/// The rows of a node that name one interface, but for those in its general bucket.
#[derive(Clone)]
struct Interface {
    name: CompactString,
    bucket: Bucket,
}

/// A row that leaves a node, or one that arrives with its entry.
pub(super) enum NodeMove<'a> {
    Leaves(&'a Row),
    Arrives(&'a Row, Entry),
}

/// An interface whose bucket must be built again.
struct InterfaceEdit<'a> {
    name: &'a str,
    /// `None` if the cause is a row that leaves.
    arriving: Option<Entry>,
}

impl Item for Node {
    type Key = PeerKey;

    #[inline(always)]
    fn key(&self) -> &PeerKey {
        &self.peer
    }

    #[inline(always)]
    fn hash(peer: &PeerKey) -> u64 {
        hash(peer)
    }
}

impl Item for Interface {
    type Key = str;

    #[inline(always)]
    fn key(&self) -> &str {
        &self.name
    }

    #[inline(always)]
    fn hash(name: &str) -> u64 {
        hash(name)
    }
}

impl Node {
    pub(super) fn new(peer: PeerKey) -> Self {
        Self { peer, general: Bucket::default(), by_interface: None }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.by_interface.is_none() && self.general.entries().is_empty()
    }

    /// The one bucket that holds all the rows, if there is just one.
    #[inline]
    pub(crate) fn only_bucket(&self) -> Option<&Bucket> {
        self.by_interface.is_none().then_some(&self.general)
    }

    /// The entry that serves and ranks first.
    pub(crate) fn best(
        &self,
        purpose: Purpose,
        now: Timestamp,
        filter: &Filter<'_>,
    ) -> Option<&Entry> {
        let general = self.general.best(purpose, now, filter);
        if self.by_interface.is_none() {
            return general.map(|best| best.entry);
        }
        let interfaces = self.interfaces(filter.interface);
        let named = interfaces.filter_map(|interface| interface.bucket.best(purpose, now, filter));
        let best = named.chain(general).min_by(Scored::order)?;
        Some(best.entry)
    }

    /// Each entry that has the key name and may be for the interface, once.
    pub(crate) fn entries<'a>(
        &'a self,
        purpose: Purpose,
        interface: Option<&str>,
    ) -> impl Iterator<Item = &'a Entry> {
        let named = self.interfaces(interface).flat_map(move |Interface { name, bucket }| {
            // When every interface is visited, a row counts at the first that it names.
            let counts_here = move |entry: &&Entry| {
                interface.is_some() || entry.row.interfaces().next() == Some(name)
            };
            bucket.named(purpose).filter(counts_here)
        });
        named.chain(self.general.named(purpose))
    }

    /// Every row, and one that names several interfaces perhaps once for each.
    pub(crate) fn rows(&self) -> impl Iterator<Item = &Row> {
        let buckets = self.interfaces(None).map(|interface| &interface.bucket);
        buckets.chain([&self.general]).flat_map(Bucket::entries).map(|entry| &entry.row)
    }

    /// The buckets with the entries that may share an interface with `row`.
    pub(crate) fn neighbours(&self, row: &Row) -> impl Iterator<Item = &Bucket> + use<'_> {
        let mut shared = SmallVec::<[&Interface; 2]>::new();
        if let Some(map) = self.by_interface.as_deref() {
            // A wide row comes here for each of its peers, so go through the shorter list.
            let in_row = row.interfaces().len();
            let map_is_shorter = in_row > Bucket::SMALL && map.iter().nth(in_row).is_none();
            if map_is_shorter {
                shared.extend(map.iter().filter(|interface| row.names_interface(&interface.name)));
                shared.sort_unstable_by_key(|interface| &interface.name);
            } else {
                shared.extend(row.interfaces().filter_map(|name| map.get(name)));
            }
        }
        shared.into_iter().map(|interface| &interface.bucket).chain([&self.general])
    }

    /// The interface with this name, or with no name every interface.
    fn interfaces<'a>(
        &'a self,
        name: Option<&str>,
    ) -> impl Iterator<Item = &'a Interface> + use<'a> {
        let mut one = None;
        let mut all = None;
        if let Some(map) = self.by_interface.as_deref() {
            match name {
                Some(name) => one = map.get(name),
                None => all = Some(map.iter()),
            }
        }
        // `flatten` would hold three copies of the map's large iterator.
        one.into_iter().chain(std::iter::from_fn(move || all.as_mut()?.next()))
    }

    pub(super) fn update<'a>(
        &mut self,
        moves: impl Iterator<Item = NodeMove<'a>>,
        batch: &Batch<'_>,
    ) {
        let mut joining_general = Vec::new();
        let mut any_leaves = false;
        let mut edits = Vec::new();
        for moved in moves {
            match moved {
                NodeMove::Arrives(row, entry) => {
                    let general_len = self.general.entries().len() + joining_general.len();
                    if general_len < Bucket::SMALL || must_be_general(row) {
                        joining_general.push(entry);
                        continue;
                    }
                    for name in row.interfaces() {
                        edits.push(InterfaceEdit { name, arriving: Some(entry.clone()) });
                    }
                }
                // Nothing records where a row was put, so it leaves each place where it may be.
                NodeMove::Leaves(row) => {
                    any_leaves = true;
                    if must_be_general(row) {
                        continue;
                    }
                    for name in row.interfaces() {
                        edits.push(InterfaceEdit { name, arriving: None });
                    }
                }
            }
        }
        if any_leaves || !joining_general.is_empty() {
            self.general = batch.rebuilt(Some(&self.general), joining_general);
        }
        if !edits.is_empty() {
            self.update_interfaces(edits, batch);
        }
    }

    fn update_interfaces(&mut self, mut edits: Vec<InterfaceEdit<'_>>, batch: &Batch<'_>) {
        edits.sort_by_key(|edit| edit.name);
        let map = Arc::make_mut(self.by_interface.get_or_insert_default());
        let mut rebuilt = Vec::new();
        for group in edits.chunk_by(|a, b| a.name == b.name) {
            let name = group[0].name;
            let old = map.get(name).map(|interface| &interface.bucket);
            let arriving = group.iter().filter_map(|edit| edit.arriving.clone()).collect();
            let bucket = batch.rebuilt(old, arriving);
            if bucket.entries().is_empty() {
                rebuilt.push(Edit::Remove(name));
            } else {
                rebuilt.push(Edit::Put(Interface { name: name.into(), bucket }));
            }
        }
        map.edit(rebuilt);
        if map.iter().next().is_none() {
            self.by_interface = None;
        }
    }
}

/// Whether a row is for all interfaces, or is too wide for an entry per peer and interface.
fn must_be_general(row: &Row) -> bool {
    /// The most entries that a row may cost for each peer or interface that it lists.
    const ENTRIES_PER_MEMBER: usize = 4;

    let peers = row.peers().len();
    let interfaces = row.interfaces().len();
    interfaces == 0 || peers * interfaces > ENTRIES_PER_MEMBER * (peers + interfaces)
}

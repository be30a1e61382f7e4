//! All the indexes of one snapshot: by row name, by chain and by protocol.

use std::sync::Arc;

use compact_str::CompactString;
use foldhash::HashMap;

use super::batch::{Batch, Move};
use super::bucket::Bucket;
use super::entry::Entry;
use super::map::{Edit, Item, Map, hash, hash_name};
use super::scope::ProtocolIndex;
use crate::changes::{ChainChange, RowChange};
use crate::{ChainInfo, Profiles, Protocol, Row};

#[derive(Clone, Default)]
pub(crate) struct Index {
    /// Only protocols that have a profile and have had a row.
    protocols: Vec<ProtocolIndex>,
    chains: Map<Chain>,
    rows: Map<Row>,
    len: usize,
}

#[derive(Clone)]
pub(crate) struct Chain {
    pub(crate) name: CompactString,
    pub(crate) keys: Bucket,
    pub(crate) info: Arc<ChainInfo>,
}

impl Item for Chain {
    type Key = str;

    #[inline(always)]
    fn key(&self) -> &str {
        &self.name
    }

    #[inline(always)]
    fn hash(name: &str) -> u64 {
        hash_name(name)
    }
}

impl Item for Row {
    type Key = str;

    fn key(&self) -> &str {
        self.name()
    }

    fn hash(name: &str) -> u64 {
        hash(name)
    }
}

impl Index {
    #[inline(always)]
    pub(crate) fn protocol(&self, protocol: &Protocol) -> Option<&ProtocolIndex> {
        self.protocols.iter().find(|index| index.protocol == *protocol)
    }

    #[inline(always)]
    pub(crate) fn chain(&self, name: &str) -> Option<&Chain> {
        self.chains.get(name)
    }

    pub(crate) fn row(&self, name: &str) -> Option<&Row> {
        self.rows.get(name)
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter()
    }

    pub(crate) fn chains(&self) -> impl Iterator<Item = &Chain> {
        self.chains.iter()
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// A copy with the changes made, at a cost that follows them. `chains` lists every chain that a
    /// changed row leaves or joins.
    pub(crate) fn updated(
        &self,
        rows: &[RowChange],
        chains: &[ChainChange],
        profiles: &Profiles,
    ) -> Self {
        let mut next = self.clone();
        next.update_rows(rows);

        let mut batch = Batch::new(rows, chains);
        // Entries hold their chain's tolerance, so a new one renews every row of the chain.
        for change in chains {
            if let Some(old) = self.chain(&change.name)
                && batch.chain_tolerance(&change.name) != Some(old.info.tolerance)
            {
                for entry in old.keys.entries() {
                    batch.renew(&entry.row);
                }
            }
        }
        next.update_chains(chains, &batch);
        next.update_protocols(profiles, &batch);
        next
    }

    fn update_rows(&mut self, changes: &[RowChange]) {
        for change in changes {
            if change.after.is_some() {
                self.len += 1;
            }
            if change.before.is_some() {
                self.len -= 1;
            }
        }
        self.rows.edit(changes.iter().map(|change| match &change.after {
            Some(row) => Edit::Put(row.clone()),
            None => Edit::Remove(change.row().name()),
        }));
    }

    fn update_chains(&mut self, changes: &[ChainChange], batch: &Batch<'_>) {
        let mut arriving = HashMap::<&str, Vec<Entry>>::default();
        for moved in batch.moves() {
            if let Move::Arrives(row) = moved
                && let Some(membership) = row.membership()
            {
                let entry = Entry::for_chain(row, batch.tolerance(row));
                arriving.entry(membership.chain()).or_default().push(entry);
            }
        }
        // The chains of one import mostly have equal records, which they can then share.
        let mut shared_info = Arc::<ChainInfo>::default();
        let mut edits = Vec::with_capacity(changes.len());
        for ChainChange { name, after, .. } in changes {
            let Some(info) = after else {
                edits.push(Edit::Remove(name.as_str()));
                continue;
            };
            if *info != *shared_info {
                shared_info = Arc::new(info.clone());
            }
            let old_keys = self.chain(name).map(|chain| &chain.keys);
            let new_entries = arriving.remove(name.as_str()).unwrap_or_default();
            let keys = batch.rebuilt(old_keys, new_entries);
            let chain = Chain { name: name.clone(), keys, info: Arc::clone(&shared_info) };
            edits.push(Edit::Put(chain));
        }
        self.chains.edit(edits);
    }

    fn update_protocols(&mut self, profiles: &Profiles, batch: &Batch<'_>) {
        let mut by_protocol = HashMap::<Protocol, Vec<Move<'_>>>::default();
        for &moved in batch.moves() {
            by_protocol.entry(moved.row().protocol()).or_default().push(moved);
        }
        for (protocol, moves) in by_protocol {
            if profiles.get(protocol).is_none() {
                continue;
            }
            match self.protocols.iter_mut().find(|index| index.protocol == protocol) {
                Some(index) => index.update(&moves, batch),
                None => {
                    let mut index = ProtocolIndex::new(protocol);
                    index.update(&moves, batch);
                    self.protocols.push(index);
                }
            }
        }
    }
}

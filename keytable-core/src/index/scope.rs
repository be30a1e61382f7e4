//! One protocol's rows, by peer.

use std::collections::BTreeMap;

use super::batch::{Batch, Move};
use super::entry::Entry;
use super::map::{Edit, Map};
use super::node::{Node, NodeMove};
use crate::Protocol;
use crate::peer_key::{Kind, PeerKey, PrefixLengths};

#[derive(Clone)]
pub(crate) struct ProtocolIndex {
    pub(crate) protocol: Protocol,
    nodes: Map<Node>,
    ipv4: Prefixes,
    ipv6: Prefixes,
}

/// The prefixes of one address family that have a node.
#[derive(Clone, Default)]
struct Prefixes {
    count_by_length: BTreeMap<u8, usize>,
    /// The lengths with a count above zero. A lookup probes only these.
    in_use: PrefixLengths,
}

/// A move, as it concerns one member of the row's Peers.
struct PeerMove<'a> {
    peer: PeerKey,
    /// The row's own copy of the same, which a removal borrows.
    in_row: &'a PeerKey,
    moved: NodeMove<'a>,
}

impl ProtocolIndex {
    pub(super) fn new(protocol: Protocol) -> Self {
        Self {
            protocol,
            nodes: Map::default(),
            ipv4: Prefixes::default(),
            ipv6: Prefixes::default(),
        }
    }

    #[inline(always)]
    pub(crate) fn node(&self, peer: &PeerKey) -> Option<&Node> {
        self.nodes.get(peer)
    }

    /// The nodes that serve a peer, the most specific first (ranking step 1).
    pub(crate) fn nodes(&self, peer: PeerKey) -> impl Iterator<Item = &Node> {
        let lengths = if peer.kind == Kind::V6 { self.ipv6.in_use } else { self.ipv4.in_use };
        let fallbacks = std::iter::successors(Some(peer), move |peer| peer.broader(lengths));
        fallbacks.filter_map(|peer| self.node(&peer))
    }

    /// Brings the nodes of these rows up to date.
    pub(super) fn update(&mut self, moves: &[Move<'_>], batch: &Batch<'_>) {
        let mut edits = Vec::new();
        let mut by_peer = by_peer(moves, batch).into_iter().peekable();
        while let Some(&PeerMove { peer, in_row, .. }) = by_peer.peek() {
            let old = self.node(&peer).cloned();
            let existed = old.is_some();
            let mut node = old.unwrap_or_else(|| Node::new(peer));
            let of_this_peer = std::iter::from_fn(|| by_peer.next_if(|next| next.peer == peer));
            node.update(of_this_peer.map(|item| item.moved), batch);
            let exists = !node.is_empty();
            if peer.is_prefix() && exists != existed {
                self.count_prefix(&peer, exists);
            }
            edits.push(if exists { Edit::Put(node) } else { Edit::Remove(in_row) });
        }
        // Its memory is free before the map takes more.
        drop(by_peer);
        self.nodes.edit(edits);
    }

    /// Notes that a prefix has gained a node, or lost it.
    fn count_prefix(&mut self, prefix: &PeerKey, gained: bool) {
        let prefixes = if prefix.kind == Kind::V6 { &mut self.ipv6 } else { &mut self.ipv4 };
        if gained {
            prefixes.add(prefix.len);
        } else {
            prefixes.remove(prefix.len);
        }
    }
}

/// Each move once for each of its row's peers, sorted by peer.
fn by_peer<'a>(moves: &[Move<'a>], batch: &Batch<'_>) -> Vec<PeerMove<'a>> {
    // Entries are made now, with the rows in the order of memory, before the sort scatters them.
    let mut all = Vec::with_capacity(moves.len());
    for &moved in moves {
        for peer in moved.row().peers() {
            let moved = match moved {
                Move::Leaves(row) => NodeMove::Leaves(row),
                Move::Arrives(row) => {
                    NodeMove::Arrives(row, Entry::for_scope(row, batch.tolerance(row)))
                }
            };
            all.push(PeerMove { peer: peer.key, in_row: &peer.key, moved });
        }
    }
    all.sort_unstable_by_key(|item| item.peer);
    all
}

impl Prefixes {
    fn add(&mut self, length: u8) {
        *self.count_by_length.entry(length).or_default() += 1;
        self.in_use.insert(length);
    }

    fn remove(&mut self, length: u8) {
        let count = self.count_by_length.entry(length).or_default();
        *count -= 1;
        if *count == 0 {
            self.in_use.remove(length);
        }
    }
}

//! A hash map whose copies share everything that they have not changed.
//!
//! A shallow trie over the top bits of the hash ends in small [leaves](Leaf). A lookup costs one
//! cache miss beyond the trie, which stays cached, and an edit copies one path. The persistent maps
//! on offer follow a pointer per item, or have a licence that we cannot take.

use std::hash::{BuildHasher, Hash, Hasher};
use std::slice;
use std::sync::Arc;

use super::leaf::{Hashed, Leaf, Slot};

/// The seed is fixed because only the operator chooses what is inserted; a packet can only probe.
#[inline]
pub(crate) fn hash(key: impl Hash) -> u64 {
    foldhash::quality::FixedState::default().hash_one(key)
}

/// For a name, where the terminator and final mixing of [`hash`] would be much of a lookup.
#[inline]
pub(crate) fn hash_name(name: &str) -> u64 {
    let mut hasher = foldhash::fast::FixedState::default().build_hasher();
    hasher.write(name.as_bytes());
    hasher.finish()
}

/// What a [`Map`] holds. It carries its own key.
pub(crate) trait Item: Clone {
    type Key: Eq + ?Sized;

    fn key(&self) -> &Self::Key;

    fn hash(key: &Self::Key) -> u64;
}

#[derive(Clone)]
pub(crate) enum Map<T> {
    Leaf(Leaf<T>),
    Branch(Arc<[Map<T>; FAN_OUT]>),
}

pub(crate) enum Edit<'a, T: Item> {
    /// Adds the item, in place of any with its key.
    Put(T),
    Remove(&'a T::Key),
}

impl<T: Item> Edit<'_, T> {
    fn key(&self) -> &T::Key {
        match self {
            Self::Put(item) => item.key(),
            Self::Remove(key) => key,
        }
    }
}

/// How many bits of the hash each branch uses.
const BITS: u32 = 5;
const FAN_OUT: usize = 1 << BITS;
/// A leaf of this many items splits rather than grows.
const LEAF_ITEMS: usize = 64;
/// Leaves this deep only grow, which keeps the low bits of the hash for their own use.
const MAX_DEPTH: usize = 8;

impl<T> Default for Map<T> {
    fn default() -> Self {
        Self::Leaf(Leaf::default())
    }
}

impl<T: Item> Map<T> {
    #[inline(always)]
    pub(crate) fn get(&self, key: &T::Key) -> Option<&T> {
        let hash = T::hash(key);
        let mut node = self;
        let mut path = hash;
        loop {
            match node {
                Self::Branch(children) => node = &children[step(&mut path)],
                Self::Leaf(leaf) => return leaf.find(hash, |item| item.key() == key),
            }
        }
    }

    /// Makes the edits in order. Each leaf is made again only once, so give them all together.
    pub(crate) fn edit<'a>(&mut self, edits: impl IntoIterator<Item = Edit<'a, T>>)
    where
        T::Key: 'a,
    {
        let hashed = |edit: Edit<'a, T>| Hashed { hash: T::hash(edit.key()), item: edit };
        self.edit_below(0, edits.into_iter().map(hashed).collect());
    }

    fn edit_below(&mut self, depth: usize, edits: Vec<Hashed<Edit<'_, T>>>) {
        if edits.is_empty() {
            return;
        }
        // A leaf takes time for each pair of an edit and an item, so it is given only a few.
        if let Self::Leaf(leaf) = self
            && must_split(edits.len(), depth)
        {
            *self = Self::branch(leaf.to_vec(), depth);
        }
        match self {
            Self::Branch(children) => {
                let children = Arc::make_mut(children);
                for (child, edits) in children.iter_mut().zip(by_child(edits, depth)) {
                    child.edit_below(depth + 1, edits);
                }
            }
            Self::Leaf(leaf) => *self = Self::build(edited(leaf, edits), depth),
        }
    }

    fn build(items: Vec<Hashed<T>>, depth: usize) -> Self {
        if must_split(items.len(), depth) {
            Self::branch(items, depth)
        } else {
            Self::Leaf(Leaf::new(items))
        }
    }

    fn branch(items: Vec<Hashed<T>>, depth: usize) -> Self {
        let children = by_child(items, depth).map(|items| Self::build(items, depth + 1));
        Self::Branch(Arc::new(children))
    }

    /// Every item, in no useful order, without allocating.
    pub(crate) fn iter(&self) -> Iter<'_, T> {
        let mut branches: [_; MAX_DEPTH + 1] = Default::default();
        branches[0] = slice::from_ref(self).iter();
        Iter { branches, depth: 0, slots: [].iter() }
    }
}

pub(crate) struct Iter<'a, T> {
    /// At each depth down to `depth`, the children that are still to be visited.
    branches: [slice::Iter<'a, Map<T>>; MAX_DEPTH + 1],
    depth: usize,
    /// The rest of the present leaf.
    slots: slice::Iter<'a, Slot<T>>,
}

impl<'a, T> Iterator for Iter<'a, T> {
    type Item = &'a T;

    fn next(&mut self) -> Option<&'a T> {
        loop {
            if let Some(filled) = self.slots.by_ref().flatten().next() {
                return Some(&filled.item);
            }
            match self.branches[self.depth].next() {
                Some(Map::Leaf(leaf)) => self.slots = leaf.slots().iter(),
                Some(Map::Branch(children)) => {
                    self.depth += 1;
                    self.branches[self.depth] = children.iter();
                }
                None => self.depth = self.depth.checked_sub(1)?,
            }
        }
    }
}

/// Which child to take next. `path` starts as the hash, whose top bits are used first.
#[inline]
fn step(path: &mut u64) -> usize {
    *path = path.rotate_left(BITS);
    *path as usize % FAN_OUT
}

/// The child that a [`step`] at this depth takes.
fn child_at(depth: usize, hash: u64) -> usize {
    let mut path = hash.rotate_left(BITS * depth as u32);
    step(&mut path)
}

fn must_split(items: usize, depth: usize) -> bool {
    items > LEAF_ITEMS && depth < MAX_DEPTH
}

/// Shares items or edits out among the children of a branch, and keeps their order.
fn by_child<T>(all: Vec<Hashed<T>>, depth: usize) -> [Vec<Hashed<T>>; FAN_OUT] {
    let mut counts = [0; FAN_OUT];
    for hashed in &all {
        counts[child_at(depth, hashed.hash)] += 1;
    }
    let mut shares = counts.map(Vec::with_capacity);
    for hashed in all {
        shares[child_at(depth, hashed.hash)].push(hashed);
    }
    shares
}

/// A leaf's items after these edits.
fn edited<T: Item>(leaf: &Leaf<T>, edits: Vec<Hashed<Edit<'_, T>>>) -> Vec<Hashed<T>> {
    let mut items = leaf.to_vec();
    items.reserve(edits.len());
    for Hashed { hash, item: edit } in edits {
        let has_the_key = |other: &Hashed<T>| other.hash == hash && other.item.key() == edit.key();
        if let Some(at) = items.iter().position(has_the_key) {
            items.swap_remove(at);
        }
        if let Edit::Put(item) = edit {
            items.push(Hashed { hash, item });
        }
    }
    items
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    /// Keys that leave the same remainder have the same hash.
    #[derive(Clone)]
    struct Pair<const HASHES: u64> {
        key: u64,
        value: u32,
    }

    impl<const HASHES: u64> Item for Pair<HASHES> {
        type Key = u64;

        fn key(&self) -> &u64 {
            &self.key
        }

        fn hash(key: &u64) -> u64 {
            hash(key % HASHES)
        }
    }

    #[test]
    fn every_copy_behaves_as_its_own_map() {
        check_against_a_btree::<{ u64::MAX }>(9000);
    }

    #[test]
    fn keys_are_told_apart_when_their_hashes_collide() {
        check_against_a_btree::<3>(300);
    }

    fn check_against_a_btree<const HASHES: u64>(keys: u64) {
        let mut random = fastrand::Rng::with_seed(1);
        let mut map = Map::<Pair<HASHES>>::default();
        let mut model = BTreeMap::new();
        let mut copies = Vec::new();
        for round in 0..200 {
            // Mostly a few edits, and now and then so many that some are of one key.
            let count = if round % 20 == 10 { 1500 } else { random.usize(..20) };
            let chosen: Vec<u64> = (0..count).map(|_| random.u64(..keys)).collect();
            let mut edits = Vec::new();
            for key in &chosen {
                if random.u8(..3) > 0 {
                    let value = random.u32(..);
                    edits.push(Edit::Put(Pair { key: *key, value }));
                    model.insert(*key, value);
                } else {
                    edits.push(Edit::Remove(key));
                    model.remove(key);
                }
            }
            map.edit(edits);
            if round % 25 == 9 {
                copies.push((map.clone(), model.clone()));
            }
        }
        for (map, model) in copies {
            assert_eq!(map.iter().count(), model.len());
            for key in 0..keys {
                assert_eq!(map.get(&key).map(|pair| &pair.value), model.get(&key));
            }
        }
    }
}

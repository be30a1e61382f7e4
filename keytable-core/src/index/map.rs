//! A hash map whose copies share everything that they have not changed.
//!
//! A shallow trie, which stays in the cache, ends in small hash tables, and an edit copies one path.
//! The persistent maps on offer follow a pointer per item, or have a licence that we cannot take.

use std::hash::{BuildHasher, Hash};
use std::slice;
use std::sync::Arc;

use hashbrown::hash_table::{self, HashTable};

/// The seed is fixed because only the operator chooses what is inserted; a packet can only probe.
#[inline]
pub(crate) fn hash(key: impl Hash) -> u64 {
    foldhash::quality::FixedState::default().hash_one(key)
}

/// The caller supplies the hash, and a test that tells its item from others with that hash.
#[derive(Clone, Default)]
pub(crate) enum Map<T> {
    #[default]
    Empty,
    Leaf(Arc<HashTable<(u64, T)>>),
    Branch(Arc<[Map<T>; FAN_OUT]>),
}

const BITS: usize = 5;
const FAN_OUT: usize = 1 << BITS;
/// A leaf of this many items, which fill a table of 128 slots, splits rather than grows.
const LEAF_ITEMS: usize = 112;
/// The trie uses the middle of the hash, since a leaf uses both its ends.
const FIRST_BIT: usize = 16;
/// Leaves this deep only grow.
const MAX_DEPTH: usize = 8;

impl<T: Clone> Map<T> {
    #[inline(always)]
    pub(crate) fn get(&self, hash: u64, is: impl Fn(&T) -> bool) -> Option<&T> {
        let (mut node, mut path) = (self, hash >> FIRST_BIT);
        while let Self::Branch(children) = node {
            (node, path) = (&children[path as usize % FAN_OUT], path >> BITS);
        }
        let Self::Leaf(items) = node else { return None };
        items.find(hash, |(_, item)| is(item)).map(|(_, item)| item)
    }

    /// Puts `item` in place of the one that `is` picks out. `None` removes that one.
    pub(crate) fn set(&mut self, hash: u64, is: impl Fn(&T) -> bool, item: Option<T>) {
        self.set_below(0, hash, is, item);
    }

    fn set_below(&mut self, depth: usize, hash: u64, is: impl Fn(&T) -> bool, item: Option<T>) {
        let items = match self {
            Self::Branch(children) => {
                return Arc::make_mut(children)[child(hash, depth)].set_below(
                    depth + 1,
                    hash,
                    is,
                    item,
                );
            }
            Self::Empty => return item.into_iter().for_each(|item| self.push(hash, item)),
            Self::Leaf(items) => Arc::make_mut(items),
        };
        let has_room = items.len() < LEAF_ITEMS || depth == MAX_DEPTH;
        match (items.find_entry(hash, |(other, item)| *other == hash && is(item)), item) {
            (Ok(mut old), Some(item)) => old.get_mut().1 = item,
            (Ok(old), None) => drop(old.remove()),
            (Err(_), None) => {}
            (Err(_), Some(item)) if has_room => self.push(hash, item),
            (Err(_), Some(item)) => {
                let mut children: [Self; FAN_OUT] = std::array::from_fn(|_| Self::Empty);
                for (hash, item) in items.drain().chain([(hash, item)]) {
                    children[child(hash, depth)].push(hash, item);
                }
                *self = Self::Branch(Arc::new(children));
            }
        }
    }

    /// Adds a new item to a leaf, or to what becomes one.
    fn push(&mut self, hash: u64, item: T) {
        if let Self::Empty = self {
            *self = Self::Leaf(Arc::default());
        }
        if let Self::Leaf(items) = self {
            Arc::make_mut(items).insert_unique(hash, (hash, item), |(hash, _)| *hash);
        }
    }

    /// Every item, in no useful order, without allocating.
    pub(crate) fn iter(&self) -> Iter<'_, T> {
        let mut branches: [_; MAX_DEPTH + 1] = Default::default();
        branches[0] = slice::from_ref(self).iter();
        Iter { branches, depth: 0, items: hash_table::Iter::default() }
    }
}

pub(crate) struct Iter<'a, T> {
    branches: [slice::Iter<'a, Map<T>>; MAX_DEPTH + 1],
    depth: usize,
    items: hash_table::Iter<'a, (u64, T)>,
}

impl<'a, T> Iterator for Iter<'a, T> {
    type Item = &'a T;

    fn next(&mut self) -> Option<&'a T> {
        loop {
            if let Some((_, item)) = self.items.next() {
                return Some(item);
            }
            match self.branches[self.depth].next() {
                Some(Map::Empty) => {}
                Some(Map::Leaf(items)) => self.items = items.iter(),
                Some(Map::Branch(children)) => {
                    self.depth += 1;
                    self.branches[self.depth] = children.iter();
                }
                None => self.depth = self.depth.checked_sub(1)?,
            }
        }
    }
}

/// Sorting by this puts the items of each leaf together, so that a batch fills one leaf at a time.
pub(crate) fn leaf_order(hash: u64) -> u64 {
    (hash >> FIRST_BIT).reverse_bits()
}

fn child(hash: u64, depth: usize) -> usize {
    (hash >> (FIRST_BIT + BITS * depth)) as usize % FAN_OUT
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn every_copy_behaves_as_its_own_map_even_when_hashes_collide() {
        for (hash_of, keys) in [(hash as fn(u64) -> u64, 9000), (|key| key % 3, 300)] {
            let mut random = fastrand::Rng::with_seed(1);
            let (mut map, mut model, mut copies) =
                (Map::<(u64, u32)>::default(), BTreeMap::new(), Vec::new());
            for step in 0..20_000 {
                let (key, value) = (random.u64(..keys), (random.u8(..3) > 0).then_some(step));
                map.set(hash_of(key), |item| item.0 == key, value.map(|value| (key, value)));
                match value {
                    Some(value) => model.insert(key, value),
                    None => model.remove(&key),
                };
                if step % 2500 == 2499 {
                    copies.push((map.clone(), model.clone()));
                }
            }
            for (map, model) in copies {
                assert_eq!(map.iter().count(), model.len());
                for key in 0..keys {
                    assert_eq!(
                        map.get(hash_of(key), |item| item.0 == key).map(|item| &item.1),
                        model.get(&key)
                    );
                }
            }
        }
    }
}

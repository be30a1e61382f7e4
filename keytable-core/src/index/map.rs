//! A hash map whose copies share everything that they have not changed.
//!
//! A shallow trie over the top bits of the hash ends in small open-addressed tables. A lookup costs
//! one cache miss beyond the trie, which stays cached, and an edit copies one path. The persistent
//! maps on offer follow a pointer per item, or have a licence that we cannot take.

use std::hash::{BuildHasher, Hash, Hasher};
use std::slice;
use std::sync::Arc;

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

/// The caller supplies the hash, and a test that tells its item from others with that hash.
#[derive(Clone)]
pub(crate) enum Map<T> {
    /// A power of two of slots, probed linearly and never full.
    Leaf {
        slots: Arc<[Slot<T>]>,
        len: usize,
    },
    Branch(Arc<[Map<T>; FAN_OUT]>),
}

type Slot<T> = Option<(u64, T)>;

const BITS: u32 = 5;
const FAN_OUT: usize = 1 << BITS;
/// A leaf of this many items splits rather than grows.
const LEAF_ITEMS: usize = 64;
/// Leaves this deep only grow, which keeps the low bits of the hash for their own use.
const MAX_DEPTH: usize = 8;

impl<T> Default for Map<T> {
    fn default() -> Self {
        Self::Leaf { slots: Arc::default(), len: 0 }
    }
}

impl<T: Clone> Map<T> {
    #[inline(always)]
    pub(crate) fn get(&self, hash: u64, is: impl Fn(&T) -> bool) -> Option<&T> {
        let (mut node, mut path) = (self, hash);
        loop {
            match node {
                Self::Branch(children) => node = &children[step(&mut path)],
                Self::Leaf { slots, .. } => return find(slots, hash, is).map(|(_, item)| item),
            }
        }
    }

    /// Puts `item` in place of the one that `is` picks out. `None` removes that one.
    pub(crate) fn set(&mut self, hash: u64, is: impl Fn(&T) -> bool, item: Option<T>) {
        self.set_below(0, hash, hash, is, item);
    }

    fn set_below(
        &mut self,
        depth: usize,
        mut path: u64,
        hash: u64,
        is: impl Fn(&T) -> bool,
        item: Option<T>,
    ) {
        let (slots, len) = match self {
            Self::Branch(children) => {
                let child = &mut Arc::make_mut(children)[step(&mut path)];
                return child.set_below(depth + 1, path, hash, is, item);
            }
            Self::Leaf { slots, len } => (slots, len),
        };
        match (find(slots, hash, &is).map(|(at, _)| at), item) {
            (None, None) => {}
            (Some(at), Some(item)) => Arc::make_mut(slots)[at] = Some((hash, item)),
            (Some(at), None) => {
                vacate(Arc::make_mut(slots), at);
                *len -= 1;
            }
            (None, Some(item)) if *len < capacity(slots.len()) => {
                place(Arc::make_mut(slots), hash, item);
                *len += 1;
            }
            (None, Some(item)) => {
                let items =
                    Arc::make_mut(slots).iter_mut().filter_map(Option::take).chain([(hash, item)]);
                *self = Self::build(items.collect(), depth);
            }
        }
    }

    fn build(items: Vec<(u64, T)>, depth: usize) -> Self {
        let len = items.len();
        if len == 0 {
            return Self::default();
        }
        if len > LEAF_ITEMS && depth < MAX_DEPTH {
            let mut groups: [Vec<_>; FAN_OUT] = Default::default();
            for (hash, item) in items {
                groups[step(&mut (hash << (BITS * depth as u32)))].push((hash, item));
            }
            return Self::Branch(Arc::new(groups.map(|group| Self::build(group, depth + 1))));
        }
        let size = len.next_power_of_two() << usize::from(capacity(len.next_power_of_two()) < len);
        let mut slots: Arc<[Slot<T>]> = (0..size).map(|_| None).collect();
        let empty = Arc::make_mut(&mut slots);
        for (hash, item) in items {
            place(empty, hash, item);
        }
        Self::Leaf { slots, len }
    }

    /// Every item, in no useful order, without allocating.
    pub(crate) fn iter(&self) -> Iter<'_, T> {
        let mut branches: [_; MAX_DEPTH + 1] = Default::default();
        branches[0] = slice::from_ref(self).iter();
        Iter { branches, depth: 0, slots: [].iter() }
    }
}

pub(crate) struct Iter<'a, T> {
    branches: [slice::Iter<'a, Map<T>>; MAX_DEPTH + 1],
    depth: usize,
    slots: slice::Iter<'a, Slot<T>>,
}

impl<'a, T> Iterator for Iter<'a, T> {
    type Item = &'a T;

    fn next(&mut self) -> Option<&'a T> {
        loop {
            if let Some((_, item)) = self.slots.by_ref().flatten().next() {
                return Some(item);
            }
            match self.branches[self.depth].next() {
                Some(Map::Leaf { slots, .. }) => self.slots = slots.iter(),
                Some(Map::Branch(children)) => {
                    self.depth += 1;
                    self.branches[self.depth] = children.iter();
                }
                None => self.depth = self.depth.checked_sub(1)?,
            }
        }
    }
}

#[inline]
fn step(path: &mut u64) -> usize {
    *path = path.rotate_left(BITS);
    *path as usize % FAN_OUT
}

/// Half full keeps probes short. The many small leaves below a fresh split may be fuller.
fn capacity(slots: usize) -> usize {
    if slots <= 8 { slots * 3 / 4 } else { slots / 2 }
}

#[inline(always)]
fn find<T>(slots: &[Slot<T>], hash: u64, is: impl Fn(&T) -> bool) -> Option<(usize, &T)> {
    let mask = slots.len().wrapping_sub(1);
    let mut at = hash as usize;
    loop {
        at &= mask;
        let (found, item) = slots.get(at)?.as_ref()?;
        if *found == hash && is(item) {
            return Some((at, item));
        }
        at += 1;
    }
}

fn place<T>(slots: &mut [Slot<T>], hash: u64, item: T) {
    let mask = slots.len() - 1;
    let mut at = hash as usize & mask;
    while slots[at].is_some() {
        at = (at + 1) & mask;
    }
    slots[at] = Some((hash, item));
}

/// Empties a slot, and places again the run after it, which may have probed past it.
fn vacate<T>(slots: &mut [Slot<T>], mut at: usize) {
    slots[at] = None;
    loop {
        at = (at + 1) & (slots.len() - 1);
        let Some((hash, item)) = slots[at].take() else { return };
        place(slots, hash, item);
    }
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

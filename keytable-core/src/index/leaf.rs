//! The few items at one end of a [`Map`](super::map::Map)'s trie.

use std::sync::Arc;

/// An item and the hash of its key. The hash stays first, since a probe reads it first.
#[derive(Clone)]
#[repr(C)]
pub(super) struct Hashed<T> {
    pub(super) hash: u64,
    pub(super) item: T,
}

pub(super) type Slot<T> = Option<Hashed<T>>;

/// A small open-addressed table. It never changes: an edit makes a new one.
///
/// The items stand in the slots. Packing them behind a directory would take less memory, but a
/// lookup in a large map would then miss the cache twice.
#[derive(Clone)]
pub(crate) struct Leaf<T> {
    /// A power of two of them, probed linearly and never all filled.
    slots: Arc<[Slot<T>]>,
}

impl<T> Default for Leaf<T> {
    fn default() -> Self {
        Self { slots: Arc::default() }
    }
}

impl<T: Clone> Leaf<T> {
    pub(super) fn new(items: Vec<Hashed<T>>) -> Self {
        if items.is_empty() {
            return Self::default();
        }
        let mut size = items.len().next_power_of_two();
        if capacity(size) < items.len() {
            size *= 2;
        }
        let mut slots: Arc<[Slot<T>]> = (0..size).map(|_| None).collect();
        let empty = Arc::make_mut(&mut slots);
        for item in items {
            place(empty, item);
        }
        Self { slots }
    }

    pub(super) fn to_vec(&self) -> Vec<Hashed<T>> {
        self.slots.iter().flatten().cloned().collect()
    }
}

impl<T> Leaf<T> {
    pub(super) fn slots(&self) -> &[Slot<T>] {
        &self.slots
    }

    /// The item with this hash that `is_wanted` picks out.
    #[inline(always)]
    pub(super) fn find(&self, hash: u64, is_wanted: impl Fn(&T) -> bool) -> Option<&T> {
        // With no slots the mask wraps, and `get` ends the search.
        let mask = self.slots.len().wrapping_sub(1);
        let mut at = hash as usize;
        loop {
            at &= mask;
            let filled = self.slots.get(at)?.as_ref()?;
            if filled.hash == hash && is_wanted(&filled.item) {
                return Some(&filled.item);
            }
            at += 1;
        }
    }
}

/// Half full keeps probes short. The many small leaves below a fresh split may be fuller.
fn capacity(slots: usize) -> usize {
    const SMALL_LEAF: usize = 8;
    if slots <= SMALL_LEAF { slots * 3 / 4 } else { slots / 2 }
}

/// Puts an item in the first empty slot from its own on.
fn place<T>(slots: &mut [Slot<T>], item: Hashed<T>) {
    let mask = slots.len() - 1;
    let mut at = item.hash as usize & mask;
    while slots[at].is_some() {
        at = (at + 1) & mask;
    }
    slots[at] = Some(item);
}

//! A mailbox and a daemon in memory, and a fuse that makes their caller crash.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;

use keychain_view::Chain;

use crate::agent::Daemon;
use crate::error::{FleetError, Result};
use crate::mailbox::{Address, Mailbox, Slot};

/// Counts the steps that a process takes outside its store, and crashes it at one of them.
#[derive(Clone, Default)]
pub(super) struct Fuse(Rc<Cell<Option<usize>>>);

pub(super) struct Crash;

impl Fuse {
    pub(super) fn set(&self, steps: Option<usize>) {
        self.0.set(steps);
    }

    pub(super) fn is_set(&self) -> bool {
        self.0.get().is_some()
    }

    fn burn(&self) {
        let Some(left) = self.0.get() else { return };
        self.0.set(left.checked_sub(1));
        if left == 0 {
            std::panic::resume_unwind(Box::new(Crash));
        }
    }
}

#[derive(Default)]
pub(super) struct Post {
    pub(super) slots: BTreeMap<Address, Vec<u8>>,
    /// Every letter that was ever written, oldest first.
    pub(super) archive: Vec<(Address, Vec<u8>)>,
    pub(super) is_away: bool,
    /// Where present, it loses, delays, repeats and mixes up letters.
    pub(super) mischief: Option<fastrand::Rng>,
    pub(super) fuse: Fuse,
}

impl Post {
    fn is_unlucky(&mut self, one_in: usize) -> bool {
        self.mischief.as_mut().is_some_and(|rng| rng.usize(..one_in) == 0)
    }

    /// A letter that was once written to this slot, or with `None` to any. Late ones are likelier.
    pub(super) fn old_letter(&mut self, address: Option<&Address>) -> Option<(Address, Vec<u8>)> {
        let rng = self.mischief.as_mut()?;
        let mut letters = self.archive.iter().rev();
        let is_wanted = |to: &Address| address.is_none_or(|address| address == to);
        letters.find(|(to, _)| is_wanted(to) && rng.usize(..3) == 0).cloned()
    }

    fn reach(&mut self) -> Result<()> {
        self.fuse.burn();
        if self.is_away || self.is_unlucky(20) {
            return Err(FleetError::Mailbox("it is away".into()));
        }
        Ok(())
    }
}

impl Mailbox for Post {
    fn place(&self) -> String {
        "memory".into()
    }

    fn read(&mut self, addresses: &[Address]) -> Result<Vec<Slot>> {
        self.reach()?;
        let mut slots = Vec::new();
        for address in addresses {
            let mut letter = self.slots.get(address).cloned();
            if self.is_unlucky(8) {
                letter = self.old_letter(Some(address)).map(|(_, letter)| letter);
            } else if self.is_unlucky(40) {
                letter = self.old_letter(None).map(|(_, letter)| letter);
            }
            slots.push(letter.map_or(Slot::Empty, Slot::holding));
        }
        Ok(slots)
    }

    fn write(&mut self, letters: &[(Address, Option<Vec<u8>>)]) -> Result<Vec<String>> {
        for (address, letter) in letters {
            self.reach()?;
            let Some(letter) = letter else {
                self.slots.remove(address);
                continue;
            };
            self.archive.push((address.clone(), letter.clone()));
            if !self.is_unlucky(8) {
                self.slots.insert(address.clone(), letter.clone());
            }
        }
        self.fuse.burn();
        Ok(Vec::new())
    }
}

#[derive(Default)]
pub(super) struct Speaker {
    pub(super) chains: Vec<Chain>,
    pub(super) is_down: bool,
    pub(super) fuse: Fuse,
}

impl Daemon for Speaker {
    fn apply(&mut self, chains: &[Chain], _: &keytable_core::Snapshot) -> Result<(), String> {
        self.fuse.burn();
        if self.is_down {
            return Err("it is down".into());
        }
        self.chains = chains.to_vec();
        self.fuse.burn();
        Ok(())
    }
}

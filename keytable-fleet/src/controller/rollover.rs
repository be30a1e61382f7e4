//! A rollover's three steps, as changes to an edition.
//!
//! The record says only which key is new. The step is read from the chain, so it cannot disagree
//! with the chain after a crash, an undo or an edit by hand.

use std::time::Duration;

use keytable_core::internal::named_enum;
use keytable_core::{Lifetime, Timestamp};
use serde::{Deserialize, Serialize};

use crate::edition::{Edition, Key};
use crate::stored;

named_enum! {
    /// What the routers are being told to do. A rollover that is called off takes the same steps,
    /// back to the old key.
    "step" Step {
        /// Accept the key that is to stay.
        Accept = "accept",
        /// Send it.
        Send = "send",
        /// Drop the other.
        Drop = "drop",
    }
}

impl Step {
    /// From 1 to 3.
    pub(crate) fn number(self) -> u8 {
        match self {
            Self::Accept => 1,
            Self::Send => 2,
            Self::Drop => 3,
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Rollover {
    pub(super) new_id: u64,
    /// The chain's keys before, to go back to.
    pub(super) old_keys: Vec<Key>,
    pub(super) is_called_off: bool,
    /// In place of the policy's.
    pub(super) overlap: Option<Duration>,
    /// It replaces keys that a router has taken with it out of the fleet.
    pub(super) ends_exposure: bool,
    #[serde(with = "stored::text")]
    pub(super) started: Timestamp,
    /// Since when the gate has been open to the next step.
    #[serde(with = "stored::optional_text")]
    pub(super) clear_since: Option<Timestamp>,
}

impl Rollover {
    /// The step that a chain is at, and the edition of the next one unless it is the last.
    pub(super) fn step(&self, current: &Edition) -> (Step, Option<Edition>) {
        let sending = self.sending(current);
        if sending != *current {
            return (Step::Accept, Some(sending));
        }
        let mut dropped = sending;
        dropped.keys.retain(|key| !self.drops(key.id));
        if dropped != *current {
            return (Step::Send, Some(dropped));
        }
        (Step::Drop, None)
    }

    /// Whether the key with this id is to go.
    pub(super) fn drops(&self, id: u64) -> bool {
        if self.is_called_off { id == self.new_id } else { id != self.new_id }
    }

    /// Whether an edit by hand has removed the key that the rollover leads to.
    pub(super) fn is_abandoned(&self, current: &Edition) -> bool {
        current.keys.iter().all(|key| self.drops(key.id))
    }

    /// The edition in which only the keys that stay are sent.
    fn sending(&self, current: &Edition) -> Edition {
        let mut next = current.clone();
        for key in &mut next.keys {
            key.send = if self.drops(key.id) { None } else { key.send.or(self.window_of(key.id)) };
        }
        next
    }

    /// When a key that stays is to be sent.
    fn window_of(&self, id: u64) -> Option<Lifetime> {
        if id == self.new_id {
            return Some(Lifetime::ALWAYS);
        }
        self.old_keys.iter().find(|old| old.id == id)?.send
    }
}

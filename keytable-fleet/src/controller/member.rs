//! What the controller knows of one router.

use std::collections::BTreeMap;

use keytable_core::Timestamp;
use serde::{Deserialize, Serialize};

use crate::bundle::Stamp;
use crate::envelope::Fingerprint;
use crate::stored;

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Member {
    /// Every bundle that it may hold, oldest first: the last that it confirmed, and all since.
    pub(super) issued: Vec<Issued>,
    /// It has the first of those in force, or a later one. Otherwise it may have anything.
    pub(super) is_confirmed: bool,
    /// When it last ceased to be confirmed.
    #[serde(with = "stored::optional_text")]
    pub(super) doubted_since: Option<Timestamp>,
    /// It gets a new bundle, even if its chains are as they were.
    pub(super) needs_bundle: bool,
    /// The mailbox lacks its acknowledgement. So this store, which may be a restored one, only
    /// remembers what it holds.
    pub(super) is_silent: bool,
    /// It has confirmed nothing since the controller was resumed.
    pub(super) must_confirm_again: bool,
    /// The fleet goes on without it, until it confirms its latest bundle.
    pub(super) is_skipped: bool,
    /// The letter that its slot for bundles is to hold.
    pub(super) posted: Option<Fingerprint>,
    pub(super) heard: Option<Heard>,
    /// Why the letter in its slot for acknowledgements is refused.
    pub(super) refusal: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Issued {
    pub(super) stamp: Stamp,
    #[serde(with = "stored::text")]
    pub(super) at: Timestamp,
    /// The number of each chain's edition.
    pub(super) editions: BTreeMap<String, u64>,
}

/// The latest acknowledgement.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Heard {
    pub(super) letter: Fingerprint,
    /// Of the place of the mailbox in which it was last seen.
    #[serde(default)]
    pub(super) mailbox: Option<Fingerprint>,
    /// The highest number and the highest serial so far. A letter that beats neither is a replay.
    pub(super) number: u64,
    pub(super) serial: u64,
    /// The router's clock is ahead by at least so many seconds, or if it is negative, behind.
    pub(super) clock_offset: i64,
    pub(super) fault: Option<String>,
}

/// Where a bundle that bears the controller's signature comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    /// It stands at this index of [`Member::issued`].
    Issued(usize),
    /// It is from before all of those.
    Past,
    /// This store knows nothing of it, so a copy of the store has been at work.
    Foreign,
}

impl Member {
    /// `serial` is the highest that the controller has used.
    pub(super) fn origin_of(&self, stamp: &Stamp, serial: u64) -> Origin {
        if let Some(index) = self.issued.iter().position(|issued| issued.stamp == *stamp) {
            return Origin::Issued(index);
        }
        let oldest = self.issued.first().map_or(serial + 1, |issued| issued.stamp.serial);
        if stamp.serial < oldest { Origin::Past } else { Origin::Foreign }
    }

    /// Whether it has confirmed the latest bundle that it was given.
    pub(super) fn is_up_to_date(&self) -> bool {
        self.is_confirmed && self.issued.len() == 1 && !self.needs_bundle
    }

    /// Whether it may know of a copy of the controller, and has had no chance to tell.
    pub(super) fn is_unheard(&self) -> bool {
        self.is_silent || self.must_confirm_again
    }

    /// Since when an answer is awaited from it.
    pub(super) fn missing_since(&self) -> Option<Timestamp> {
        if self.is_confirmed {
            return self.issued.get(1).map(|issued| issued.at);
        }
        self.doubted_since.or(self.issued.first().map(|issued| issued.at))
    }

    /// From now on it may hold anything.
    pub(super) fn doubt(&mut self, now: Timestamp) {
        self.doubted_since = self.missing_since().or(Some(now));
        self.is_confirmed = false;
    }
}

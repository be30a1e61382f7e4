//! What a controller's store remembers of its fleet.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use keytable_core::Timestamp;
use keytable_store::internal::current_user;
use serde::{Deserialize, Serialize};

use super::history::History;
use super::member::Member;
use crate::bundle::Parties;
use crate::identity::{Identity, PublicKey};
use crate::mailbox::Via;
use crate::roster::Roster;
use crate::stored;
use crate::vault::Role;

/// The journal keeps this many events.
const JOURNAL_LEN: usize = 1000;

#[derive(Serialize, Deserialize)]
pub(super) struct State {
    pub(super) identity: Identity,
    /// The identity's public half.
    pub(super) fleet: PublicKey,
    pub(super) via: Via,
    pub(super) roster: Roster,
    /// The highest serial of any bundle. It is durable before that bundle is published.
    pub(super) serial: u64,
    /// One for each router of the roster.
    pub(super) members: BTreeMap<String, Member>,
    /// One for each chain of the roster, and for each that is exposed.
    pub(super) chains: BTreeMap<String, History>,
    /// The routers whose slots are yet to be emptied.
    pub(super) departed: BTreeSet<String>,
    /// While this is present, nothing is published.
    pub(super) halt: Option<Halt>,
    pub(super) journal: Journal,
    #[serde(default)]
    pub(super) trouble: Trouble,
}

/// What the last round could not do with the mailbox. It is only shown, and decides nothing.
#[derive(Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Trouble {
    pub(super) cause: Option<String>,
    /// The routers whose latest bundles are not known to have reached it.
    pub(super) unpublished: BTreeSet<String>,
}

/// A bundle that bears this controller's signature, and that its store knows nothing of.
#[derive(Serialize, Deserialize)]
pub(super) struct Halt {
    pub(super) router: String,
    pub(super) serial: u64,
}

/// Something that happened to a fleet. It holds no secret.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    /// The controller's clock at the time.
    #[serde(with = "stored::text")]
    pub time: Timestamp,
    /// The account that the controller ran under.
    pub user: String,
    /// What happened.
    pub text: String,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Journal {
    /// Oldest first.
    pub(super) events: VecDeque<Event>,
    /// What has been noted since the state was read.
    #[serde(skip)]
    pub(super) news: Vec<String>,
}

impl Role for State {
    const NAME: &str = "controller";
    const DESCRIPTION: &str = "a fleet's controller";
}

impl State {
    /// The controller and a router of its roster.
    pub(super) fn parties(&self, router: &str) -> Parties {
        let router_key = self.roster.routers[router].key;
        Parties { fleet: self.fleet, router: router.into(), router_key }
    }

    /// The number of the latest edition of each of a router's chains that has one.
    pub(super) fn editions_for(&self, router: &str) -> BTreeMap<String, u64> {
        let mut editions = BTreeMap::new();
        for chain in &self.roster.routers[router].chains {
            if let Some(number) = self.chains[chain].latest_number() {
                editions.insert(chain.clone(), number);
            }
        }
        editions
    }

    /// A router of the roster.
    pub(super) fn member(&mut self, router: &str) -> &mut Member {
        self.members.get_mut(router).expect("each router of the roster is a member")
    }

    /// A chain of the roster.
    pub(super) fn history(&mut self, chain: &str) -> &mut History {
        self.chains.get_mut(chain).expect("each chain of the roster has a history")
    }
}

impl Halt {
    pub(super) fn cause(&self) -> String {
        format!(
            "{} was given bundle {}, which this store never issued; it has been restored from an \
             older backup, or a copy of it is also a controller",
            self.router, self.serial
        )
    }
}

impl Journal {
    pub(super) fn note(&mut self, time: Timestamp, text: String) {
        if self.events.len() >= JOURNAL_LEN {
            self.events.pop_front();
        }
        self.news.push(text.clone());
        self.events.push_back(Event { time, user: current_user(), text });
    }
}

//! Founding a fleet, and changing who is in it.

use std::collections::{BTreeMap, BTreeSet};

use keytable_core::internal::Problems;
use keytable_core::{Diagnostic, Invalid, Snapshot, Timestamp, Transaction};
use keytable_store::Store;

use super::history::History;
use super::member::Member;
use super::state::{Event, Journal, State, Trouble};
use super::steps::{self, Wishes};
use crate::error::{Result, conflict, first_problem, invalid};
use crate::identity::{Identity, PublicKey};
use crate::mailbox::Via;
use crate::roster::{Roster, Router, check_name};
use crate::stageable;
use crate::vault;

/// Further rollovers that a change calls for are left to the rounds that follow.
const MOST_STARTS: usize = 100;

/// Makes a store a controller, and returns its public key and its mailbox. That is `via`, or else
/// the one that it has, or else `default`. One that is a controller already keeps its identity and
/// its roster, unless `replace` is set.
///
/// # Errors
/// If the store is a router's, and `replace` is not set.
pub fn init(
    store: &Store,
    via: Option<&Via>,
    default: &Via,
    replace: bool,
) -> Result<(PublicKey, Via)> {
    vault::found(store, replace, |present: Option<State>| {
        let mut state = match present {
            Some(state) => state,
            None => new_state(default)?,
        };
        if let Some(via) = via {
            state.via = via.clone();
        }
        let outcome = (state.fleet, state.via.clone());
        Ok((state, outcome))
    })
}

fn new_state(via: &Via) -> Result<State> {
    let identity = Identity::generate()?;
    Ok(State {
        fleet: identity.keys().public,
        identity,
        via: via.clone(),
        roster: Roster::default(),
        serial: 0,
        members: BTreeMap::new(),
        chains: BTreeMap::new(),
        departed: BTreeSet::new(),
        halt: None,
        journal: Journal::default(),
        trouble: Trouble::default(),
    })
}

/// A controller's mailbox.
///
/// # Errors
/// If the store is not a controller, or cannot be read.
pub fn via(store: &Store) -> Result<Via> {
    Ok(vault::read::<State>(store)?.1.via)
}

/// A controller's roster.
///
/// # Errors
/// As for [`via`].
pub fn roster(store: &Store) -> Result<Roster> {
    Ok(vault::read::<State>(store)?.1.roster)
}

/// The latest 1,000 events of a fleet, oldest first.
///
/// # Errors
/// As for [`via`].
pub fn journal(store: &Store) -> Result<Vec<Event>> {
    Ok(vault::read::<State>(store)?.1.journal.events.into())
}

/// Changes the roster, and returns what came of that. Each chain that a router loses, by leaving or
/// by having another public key, is rolled over.
///
/// # Errors
/// If `edit` fails, two routers would share a key, or one is given a chain that a fleet cannot
/// carry.
pub fn change_roster(
    store: &Store,
    now: Timestamp,
    edit: impl Fn(&mut Roster) -> Result<(), Diagnostic>,
) -> Result<Vec<String>> {
    let (mut events, exposed) = vault::change(store, |transaction, state: &mut State| {
        let mut roster = state.roster.clone();
        edit(&mut roster)?;
        check(&roster, state, transaction.base())?;
        let exposed = adopt(state, roster, now);
        Ok((state.journal.news.clone(), exposed))
    })?;
    // The chains are marked, so a round starts whichever of these does not start here.
    for chain in exposed.iter().take(MOST_STARTS) {
        let started =
            vault::change(store, |transaction, state| Ok(renew(transaction, state, chain, now)));
        events.extend(started.unwrap_or_else(|why| vec![postponed(chain, &why.to_string())]));
    }
    Ok(events)
}

fn renew(
    transaction: &mut Transaction,
    state: &mut State,
    chain: &str,
    now: Timestamp,
) -> Vec<String> {
    if !state.roster.has_chain(chain) || state.halt.is_some() {
        return Vec::new();
    }
    let Some(reason) = steps::due(&state.chains[chain], &state.roster.policy(chain), now) else {
        return vec![format!("{chain}: another rollover will follow the one that is under way")];
    };
    match steps::start(transaction, state, chain, Wishes::default(), &reason, now) {
        Ok(_) => state.journal.news.clone(),
        Err(why) => vec![postponed(chain, &first_problem(&why))],
    }
}

fn postponed(chain: &str, why: &str) -> String {
    format!("{chain}: its rollover cannot start yet: {why}")
}

fn check(roster: &Roster, state: &State, table: &Snapshot) -> Result<(), Invalid> {
    let mut problems = Problems::default();
    let mut owners = BTreeMap::from([(state.fleet, "the controller")]);
    let mut newly_given = BTreeSet::new();
    for (name, router) in &roster.routers {
        problems.keep(check_name(name));
        if let Some(owner) = owners.insert(router.key, name) {
            problems.push(conflict(format!("{name} and {owner} would have the same public key")));
        }
        let before = state.roster.routers.get(name);
        let is_new = |chain: &&String| before.is_none_or(|before| !before.chains.contains(*chain));
        newly_given.extend(router.chains.iter().filter(is_new));
    }
    let new_policies = roster.policies.keys();
    newly_given.extend(new_policies.filter(|chain| !state.roster.policies.contains_key(*chain)));
    for chain in newly_given {
        if chain.contains(char::is_control) {
            problems.push(invalid("a roster cannot name a chain that has a control character"));
        } else {
            problems.keep(stageable::edition_of(table, chain));
        }
    }
    problems.finish()
}

/// Makes `roster` the fleet's, and returns the chains that some router has lost.
fn adopt(state: &mut State, roster: Roster, now: Timestamp) -> BTreeSet<String> {
    let before = std::mem::replace(&mut state.roster, roster);
    let State { roster, members, chains, departed, journal, .. } = state;
    let mut exposed: BTreeSet<_> = before.losses(roster).into_values().flatten().collect();
    for name in before.routers.keys() {
        if !roster.routers.contains_key(name) {
            members.remove(name);
            departed.insert(name.clone());
            journal.note(now, format!("removed {name}"));
        }
    }
    for (name, new) in &roster.routers {
        let old = before.routers.get(name);
        if old.is_none_or(|old| old.key != new.key) {
            members.insert(name.clone(), Member::default());
            departed.remove(name);
        }
        if old != Some(new) {
            journal.note(now, enrolled(name, old, new));
        }
    }
    for chain in before.policies.keys().chain(roster.policies.keys()).collect::<BTreeSet<_>>() {
        let policy = roster.policy(chain);
        if policy != before.policy(chain) {
            let settings = policy.to_string();
            let settings = if settings.is_empty() { " the default" } else { &settings };
            journal.note(now, format!("{chain}: its policy is now{settings}"));
        }
    }

    // Nobody has had the keys of a chain that was never published.
    exposed.retain(|chain| chains[chain].latest().is_some());
    for (_, history) in chains.iter_mut().filter(|(chain, _)| exposed.contains(*chain)) {
        history.is_exposed = true;
        history.paused_until = None;
    }
    keep_histories(chains, &roster.chains());
    exposed
}

/// Each chain in use has a history. Of any other, only its exposure is remembered.
fn keep_histories(histories: &mut BTreeMap<String, History>, in_use: &BTreeSet<&String>) {
    histories.retain(|chain, history| in_use.contains(chain) || history.is_known_outside());
    for (_, history) in histories.iter_mut().filter(|(chain, _)| !in_use.contains(chain)) {
        *history = History::default();
        history.is_exposed = true;
    }
    for &chain in in_use {
        histories.entry(chain.clone()).or_default();
    }
}

fn enrolled(name: &str, old: Option<&Router>, new: &Router) -> String {
    let chains = Vec::from_iter(new.chains.iter().cloned()).join(", ");
    match old {
        None => format!("added {name}, with {chains}"),
        Some(old) if old.key != new.key => format!("replaced {name}'s public key; it has {chains}"),
        Some(_) => format!("{name} now has {chains}"),
    }
}

//! Where a fleet stands, as of the controller's last round.

use std::collections::BTreeMap;

use keytable_core::{Snapshot, Timestamp};
use keytable_rollover::internal::{in_words, seconds};
use keytable_store::Store;

use super::gate::{Gate, holders};
use super::rollover::Step;
use super::state::{Halt, State};
use super::steps::{Outlook, end_of_dwell, outlook};
use crate::edition::Edition;
use crate::error::Result;
use crate::stageable;
use crate::vault;

/// A whole fleet. It holds no secret.
#[derive(Debug)]
pub struct Status {
    /// Why the controller publishes nothing.
    pub halted: Option<String>,
    /// Why the last round could not read the mailbox, or write all its letters.
    pub mailbox_fault: Option<String>,
    /// By name.
    pub chains: Vec<ChainStatus>,
    /// By name.
    pub routers: Vec<RouterStatus>,
}

/// One chain of a fleet.
#[derive(Debug, Default)]
pub struct ChainStatus {
    /// Its name.
    pub name: String,
    /// How many routers have it.
    pub routers: usize,
    /// How many of those have confirmed its keys as the table has them.
    pub confirmed: usize,
    /// The routers that it waits for, which are never skipped ones.
    pub awaited: Vec<String>,
    /// Those of them that have confirmed it, but whose answer the mailbox must show anew.
    pub unheard: Vec<String>,
    /// The id of the key that is sent.
    pub key_id: Option<u64>,
    /// That key's age, in seconds.
    pub key_age: Option<i64>,
    /// Whether that is more than the policy allows.
    pub is_overdue: bool,
    /// Whether a router that has left knows a key that is still accepted.
    pub is_exposed: bool,
    /// The rollover that is under way.
    pub rollover: Option<RolloverStatus>,
    /// Whether the table has a change that is yet to be published.
    pub is_unpublished: bool,
    /// Whether the mailbox has not taken the bundle of a router that is yet to confirm it.
    pub is_undelivered: bool,
    /// Why the gate holds it back.
    pub held: Option<String>,
    /// What else an operator should know.
    pub warnings: Vec<String>,
}

/// A rollover that is under way.
#[derive(Debug)]
pub struct RolloverStatus {
    /// The id of the new key.
    pub key_id: u64,
    /// What the routers are being told to do.
    pub step: Step,
    /// Whether it is on its way back to the old key.
    pub is_called_off: bool,
    /// When it began.
    pub started: Timestamp,
    /// When it takes the next step, if it waits only for time to pass.
    pub next_step: Option<Timestamp>,
}

/// One router of a fleet.
#[derive(Debug)]
pub struct RouterStatus {
    /// Its name.
    pub name: String,
    /// The names of its chains.
    pub chains: Vec<String>,
    /// Whether it has confirmed all its chains as the controller's table has them.
    pub is_in_step: bool,
    /// Since when it owes an acknowledgement.
    pub missing_since: Option<Timestamp>,
    /// Whether the mailbox lacks the acknowledgement that was last read from it.
    pub is_silent: bool,
    /// Whether its latest bundle is not known to have reached the mailbox.
    pub is_unpublished: bool,
    /// Whether the fleet goes on without it.
    pub is_skipped: bool,
    /// Its clock was ahead by at least so many seconds, or if this is negative, behind.
    pub clock_offset: Option<i64>,
    /// What its agent says is wrong.
    pub fault: Option<String>,
    /// Why the letter in its slot was refused.
    pub refusal: Option<String>,
}

/// It reads only the store, and so also works while the mailbox is away.
///
/// # Errors
/// If the store is not a controller, or cannot be read.
pub fn status(store: &Store, now: Timestamp) -> Result<Status> {
    let (table, state) = vault::read::<State>(store)?;
    let mut chains = BTreeMap::new();
    for (name, holders) in holders(&state) {
        let policy = state.roster.policy(&name);
        let gate = Gate { history: &state.chains[&name], holders: &holders, policy, now };
        chains.insert(name.clone(), chain_status(name, &table, &gate));
    }
    let routers = state.members.keys().map(|name| router_status(&state, name, &mut chains));
    let routers = routers.collect();
    let halted = state.halt.as_ref().map(Halt::cause);
    let mailbox_fault = state.trouble.cause.clone();
    Ok(Status { halted, mailbox_fault, chains: chains.into_values().collect(), routers })
}

/// With no routers counted as yet.
fn chain_status(name: String, table: &Snapshot, gate: &Gate<'_>) -> ChainStatus {
    let Gate { history, policy, now, .. } = gate;
    let mut status = ChainStatus { name, is_unpublished: true, ..ChainStatus::default() };
    match stageable::edition_of(table, &status.name) {
        Ok(wanted) => {
            status.is_unpublished = history.latest() != Some(&wanted);
            if status.is_unpublished {
                status.held = gate.admits(&wanted).err().map(|objection| objection.to_string());
            }
            add_rollover(&mut status, &wanted, gate);
        }
        Err(why) => status.held = Some(why.message().into()),
    }
    if let Some((id, age)) = history.sending(*now) {
        status.key_id = Some(id);
        status.key_age = Some(age);
        status.is_overdue = policy.rotate_after.is_some_and(|limit| age > seconds(limit));
        if status.is_overdue {
            let age = in_words(age);
            status
                .warnings
                .push(format!("key {id} is {age} old, which is more than its policy allows"));
        }
    } else if history.latest().is_some() {
        status.warnings.push("the routers have no key to send".into());
    }
    if let Some(end) = history.end().filter(|end| end >= now) {
        status
            .warnings
            .push(format!("its last key ends at {end}; a rollover must be done by then"));
    }
    status.is_exposed = history.is_known_outside();
    if status.is_exposed {
        status.warnings.push("a router that has left knows a key that is still accepted".into());
    }
    status
}

fn add_rollover(status: &mut ChainStatus, wanted: &Edition, gate: &Gate<'_>) {
    let Some(rollover) = &gate.history.rollover else { return };
    if rollover.is_abandoned(wanted) {
        return;
    }
    let mut next_step = None;
    if !status.is_unpublished {
        match outlook(rollover, wanted, gate) {
            Outlook::Clear { dwell: dwell @ 1.., .. } => {
                next_step = rollover.clear_since.map(|since| end_of_dwell(since, dwell));
            }
            Outlook::Stuck(cause) => {
                status.held = Some(format!("its rollover cannot go on: {cause}"))
            }
            _ => {}
        }
    }
    status.rollover = Some(RolloverStatus {
        key_id: rollover.new_id,
        step: rollover.step(wanted).0,
        is_called_off: rollover.is_called_off,
        started: rollover.started,
        next_step,
    });
}

/// It also counts the router in each of its chains.
fn router_status(
    state: &State,
    name: &str,
    chains: &mut BTreeMap<String, ChainStatus>,
) -> RouterStatus {
    let member = &state.members[name];
    let own_chains = &state.roster.routers[name].chains;
    let is_unpublished = state.trouble.unpublished.contains(name);
    let mut is_in_step = member.is_up_to_date();
    for chain in own_chains {
        let status = chains.get_mut(chain).expect("each chain of the roster has a status");
        let latest = state.chains[chain].latest_number();
        let has_latest = member
            .issued
            .iter()
            .all(|issued| issued.editions.get(chain).is_some_and(|number| Some(*number) == latest));
        let has_confirmed = member.is_confirmed && has_latest && state.halt.is_none();
        status.routers += 1;
        if has_confirmed && !status.is_unpublished {
            status.confirmed += 1;
        } else {
            is_in_step = false;
        }
        let is_moving = status.is_unpublished || status.rollover.is_some();
        let is_awaited = !has_confirmed || (is_moving && member.is_unheard());
        if is_awaited && !member.is_skipped {
            status.awaited.push(name.into());
            if has_confirmed {
                status.unheard.push(name.into());
            }
        }
        status.is_undelivered |= is_unpublished && !has_confirmed;
    }
    RouterStatus {
        name: name.into(),
        chains: own_chains.iter().cloned().collect(),
        is_in_step,
        missing_since: member.missing_since(),
        is_silent: member.is_silent,
        is_unpublished,
        is_skipped: member.is_skipped,
        clock_offset: member.heard.as_ref().map(|heard| heard.clock_offset),
        fault: member.heard.as_ref().and_then(|heard| heard.fault.clone()),
        refusal: member.refusal.clone(),
    }
}

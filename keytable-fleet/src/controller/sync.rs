//! One round of a controller: read the mailbox, move the chains, commit, and only then publish.

use keytable_core::Timestamp;
use keytable_store::Store;

use super::chains::{Moved, move_all};
use super::inbox::Inbox;
use super::outbox::{self, Outbox};
use super::posting::{note_outage, post};
use super::state::{Halt, State, Trouble};
use super::steps::{self, Wishes};
use crate::error::{FleetError, Result, first_problem};
use crate::mailbox::Mailbox;
use crate::vault;

/// Each start is a commit, so a round makes only this many. The rest follow in the next.
const MOST_STARTS: usize = 100;

/// What a round did.
#[derive(Debug, Default)]
pub struct Synced {
    /// What it added to the journal.
    pub events: Vec<String>,
    /// How many bundles it put into the mailbox.
    pub published: usize,
    /// How many more it had to, and is not known to have.
    pub unpublished: usize,
    /// Each chain that the gate holds back, and why.
    pub held: Vec<(String, String)>,
    /// Letters that were refused, and faults that routers report. They stop nobody else.
    pub warnings: Vec<String>,
    /// Why the controller publishes nothing until it is [resumed](super::resume()).
    pub halted: Option<String>,
    /// Why not all could be written to the mailbox. The next round writes the rest.
    pub outage: Option<FleetError>,
}

/// Reads the acknowledgements, moves each chain as far as is safe, and publishes. A round that
/// finds nothing to do writes nothing.
///
/// # Errors
/// If the store cannot be used, or the mailbox cannot be read.
pub fn sync(store: &Store, mailbox: &mut dyn Mailbox, now: Timestamp) -> Result<Synced> {
    let (mut synced, due) = pass(store, mailbox, now)?;
    let mut failures = Vec::new();
    let mut started = 0;
    for chain in &due {
        match start_if_due(store, chain, now) {
            Ok(events) => {
                synced.events.extend(events);
                started += 1;
            }
            Err(FleetError::Refused(why)) => {
                let why = first_problem(&why);
                failures
                    .push((chain.clone(), format!("a rollover is due, and cannot start: {why}")));
            }
            Err(error) => return Err(error),
        }
        if started == MOST_STARTS {
            break;
        }
    }
    if started > 0 && synced.outage.is_none() {
        let (mut second, _) = pass(store, mailbox, now)?;
        second.events.splice(..0, synced.events);
        second.published += synced.published;
        synced.warnings.retain(|warning| !second.warnings.contains(warning));
        second.warnings.extend(synced.warnings);
        synced = second;
    }
    synced.held.extend(failures);
    Ok(synced)
}

/// It also returns the chains that are due for a rollover.
fn pass(store: &Store, mailbox: &mut dyn Mailbox, now: Timestamp) -> Result<(Synced, Vec<String>)> {
    let inbox = Inbox::fetch(store, mailbox).inspect_err(|error| note_outage(store, error))?;
    let mut earlier = Trouble::default();
    let (mut synced, moved, outbox) = vault::change(store, |transaction, state: &mut State| {
        let keys = state.identity.keys();
        let warnings = inbox.read(state, &keys, now);
        let halted = state.halt.as_ref().map(Halt::cause);
        let mut moved = Moved::default();
        let mut outbox = Outbox::default();
        if halted.is_none() {
            moved = move_all(transaction, state, now)?;
            outbox = outbox::fill(state, &keys, now)?;
        }
        earlier = state.trouble.clone();
        let events = state.journal.news.clone();
        Ok((Synced { events, warnings, halted, ..Synced::default() }, moved, outbox))
    })?;
    synced.held = moved.held;
    synced.warnings.extend(moved.warnings.into_iter().chain(outbox.warnings));

    let posted = post(store, mailbox, outbox.letters, &earlier)?;
    synced.published = posted.published;
    synced.unpublished = posted.trouble.unpublished.len();
    synced.warnings.extend(posted.failures);
    synced.outage = posted.outage;
    Ok((synced, moved.due))
}

fn start_if_due(store: &Store, chain: &str, now: Timestamp) -> Result<Vec<String>> {
    vault::change(store, |transaction, state: &mut State| {
        // Another process may have got in between.
        let is_current = state.halt.is_none() && state.roster.has_chain(chain);
        if is_current
            && let Some(reason) = steps::due(&state.chains[chain], &state.roster.policy(chain), now)
        {
            steps::start(transaction, state, chain, Wishes::default(), &reason, now)?;
        }
        Ok(state.journal.news.clone())
    })
}

//! What an operator tells a controller to do. Each call returns what it added to the journal.

use keychain_view::Editor;
use keytable_core::internal::normalized;
use keytable_core::{Timestamp, Transaction};
use keytable_store::Store;

use super::rollover::Step;
use super::state::State;
use super::steps::{self, Wishes};
use crate::edition::{Edition, Key};
use crate::error::{Result, conflict, not_found};
use crate::roster::no_such_router;
use crate::stageable;
use crate::vault;

/// After a rollover is called off, none starts by itself for this many seconds.
const PAUSE: i64 = 24 * 3600;

/// Which chain an order is for, and when.
#[derive(Clone, Copy, Debug)]
pub struct Order<'a> {
    /// The chain's name.
    pub chain: &'a str,
    /// The controller's clock.
    pub now: Timestamp,
    /// The order is refused unless the store is at this generation.
    pub generation: Option<u64>,
}

/// Starts a rollover, and returns the new key's id as well.
///
/// # Errors
/// If no router has the chain, a fleet cannot carry it, the gate holds it back, or its last
/// rollover still has two keys in play.
pub fn rotate(store: &Store, order: Order<'_>, wishes: Wishes) -> Result<(u64, Vec<String>)> {
    carry_out(store, order, |transaction, state, chain| {
        let current = stageable::edition_of(transaction.base(), chain)?;
        if let Some(rollover) = &state.chains[chain].rollover
            && !rollover.is_called_off
            && !rollover.is_abandoned(&current)
            && rollover.step(&current).0 != Step::Drop
        {
            let message = format!(
                "the chain \"{chain}\" is already rolling over to key {}; let that end, or call it \
                 off",
                rollover.new_id
            );
            return Err(conflict(message).into());
        }
        Ok(steps::start(transaction, state, chain, wishes, "it was asked for", order.now)?)
    })
}

/// Calls a rollover off. The routers go back to the old keys by the same three steps.
///
/// # Errors
/// If the chain has no rollover under way.
pub fn cancel(store: &Store, order: Order<'_>) -> Result<Vec<String>> {
    let now = order.now;
    let done = carry_out(store, order, |transaction, state, chain| {
        let mut edition = stageable::edition_of(transaction.base(), chain)?;
        let history = state.history(chain);
        let Some(rollover) = history.rollover.as_mut().filter(|rollover| !rollover.is_called_off)
        else {
            return Err(
                not_found(format!("the chain \"{chain}\" has no rollover to call off")).into()
            );
        };
        for old in &rollover.old_keys {
            if edition.key(old.id).is_none() {
                edition.put(Key { send: None, ..old.clone() });
            }
        }
        put(transaction, chain, &edition)?;
        rollover.is_called_off = true;
        rollover.clear_since = None;
        let mut text = format!("{chain}: called off the rollover to key {}", rollover.new_id);
        if history.is_known_outside() {
            text += "; a router that has left still knows the old key";
        }
        // A removal meanwhile has a rollover of its own to come, which is not the one called off.
        history.paused_until = (!history.is_exposed).then(|| now.plus(PAUSE));
        state.journal.note(now, text);
        Ok(())
    });
    Ok(done?.1)
}

/// Puts a chain back as it was last published, and so discards the edits that the gate holds back.
///
/// # Errors
/// If it has never been published.
pub fn revert(store: &Store, order: Order<'_>) -> Result<Vec<String>> {
    let now = order.now;
    let done = carry_out(store, order, |transaction, state, chain| {
        let Some(latest) = state.chains[chain].latest() else {
            return Err(not_found(format!("the chain \"{chain}\" has never been published")).into());
        };
        put(transaction, chain, latest)?;
        if !transaction.dry_run()?.1.is_empty() {
            state.journal.note(now, format!("{chain}: put back as it was last published"));
        }
        Ok(())
    });
    Ok(done?.1)
}

/// Goes on without a router, until it confirms its latest bundle. Its links may go down meanwhile.
///
/// # Errors
/// If there is no such router, or it holds nothing up.
pub fn skip(store: &Store, router: &str, now: Timestamp) -> Result<Vec<String>> {
    vault::change(store, |_, state: &mut State| {
        let Some(member) = state.members.get_mut(router) else {
            return Err(no_such_router(router).into());
        };
        if member.is_up_to_date() && !member.is_unheard() {
            let message = format!("{router} has confirmed its latest bundle, and holds nothing up");
            return Err(conflict(message).into());
        }
        if !member.is_skipped {
            member.is_skipped = true;
            let text =
                format!("going on without {router}, whose links may go down until it is back");
            state.journal.note(now, text);
        }
        Ok(state.journal.news.clone())
    })
}

/// Runs `work` on a chain of the roster, under the name that the table has for it.
fn carry_out<T>(
    store: &Store,
    order: Order<'_>,
    work: impl Fn(&mut Transaction, &mut State, &str) -> Result<T>,
) -> Result<(T, Vec<String>)> {
    let chain = normalized(order.chain).into_owned();
    vault::change(store, |transaction, state: &mut State| {
        if let Some(generation) = order.generation {
            transaction.require_generation(generation)?;
        }
        if let Some(halt) = &state.halt {
            return Err(conflict(format!("the controller is halted: {}", halt.cause())).into());
        }
        if !state.roster.has_chain(&chain) {
            stageable::edition_of(transaction.base(), &chain)?;
            return Err(
                not_found(format!("no router of the fleet has the chain \"{chain}\"")).into()
            );
        }
        let outcome = work(transaction, state, &chain)?;
        Ok((outcome, state.journal.news.clone()))
    })
}

fn put(transaction: &mut Transaction, chain: &str, edition: &Edition) -> Result<()> {
    let mut editor = Editor::new(transaction.base());
    edition.stage(chain, transaction.base(), &mut editor)?;
    *transaction = editor.check()?;
    Ok(())
}

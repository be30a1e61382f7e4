//! Moving each chain as far as the gate allows: by an edit to the table, or by a rollover's step.

use keychain_view::Editor;
use keytable_core::{Lifetime, Timestamp, Transaction};
use keytable_rollover::internal::seconds;

use super::gate::{Gate, Holders, holders};
use super::history::History;
use super::state::{Journal, State};
use super::steps::{Outlook, due, end_of_dwell, outlook};
use crate::edition::{Edition, Key};
use crate::error::{Result, listed};
use crate::roster::Policy;
use crate::stageable;

#[derive(Default)]
pub(super) struct Moved {
    /// Each chain that the gate holds back, and why.
    pub(super) held: Vec<(String, String)>,
    /// The chains that are to be rolled over.
    pub(super) due: Vec<String>,
    pub(super) warnings: Vec<String>,
}

/// New editions get the number of the next serial.
pub(super) fn move_all(
    transaction: &mut Transaction,
    state: &mut State,
    now: Timestamp,
) -> Result<Moved> {
    let table = transaction.base().clone();
    let mut editor = Editor::new(&table);
    let mut moved = Moved::default();
    for (name, holders) in holders(state) {
        let mut chain = Moving {
            name: &name,
            history: state.chains.get_mut(&name).expect("each chain of the roster has a history"),
            journal: &mut state.journal,
            holders: &holders,
            policy: state.roster.policy(&name),
            number: state.serial + 1,
            now,
        };
        chain.forget_the_replaced();
        moved.warnings.extend(chain.overrun());
        let wanted = stageable::edition_of(&table, &name);
        match wanted.map_err(|why| why.message().into()).and_then(|wanted| chain.move_on(wanted)) {
            Ok(Some(next)) => next.stage(&name, &table, &mut editor)?,
            Ok(None) if due(chain.history, &chain.policy, now).is_some() => moved.due.push(name),
            Ok(None) => {}
            Err(cause) => moved.held.push((name, cause)),
        }
    }
    *transaction = editor.check()?;
    Ok(moved)
}

struct Moving<'a> {
    name: &'a str,
    history: &'a mut History,
    journal: &'a mut Journal,
    holders: &'a Holders,
    policy: Policy,
    number: u64,
    now: Timestamp,
}

impl Moving<'_> {
    /// Drops the editions that no router can hold any more, and their secrets with them.
    fn forget_the_replaced(&mut self) {
        let latest = self.history.latest_number();
        let held = &self.holders.by_edition;
        self.history
            .editions
            .retain(|number, _| Some(*number) == latest || held.contains_key(number));
        self.history.delivered = self.history.delivered.max(self.holders.delivered);
    }

    /// A warning, if routers have long kept a key from being replaced at its age (RFC 7211 section
    /// 3.2).
    fn overrun(&self) -> Option<String> {
        const PATIENCE: i64 = 3600;
        let limit = seconds(self.policy.rotate_after?);
        let rollover = self.history.rollover.as_ref()?;
        let (id, age) = self.history.sending(self.now)?;
        let awaited = self.holders.lacking(self.history.latest_number());
        let is_late = age > limit && self.now > rollover.started.plus(PATIENCE);
        (is_late && !awaited.is_empty()).then(|| {
            let (name, awaited) = (self.name, listed(&awaited));
            format!(
                "{name}: key {id} is older than its policy allows, and stays in use; it \
                 waits for {awaited}"
            )
        })
    }

    /// `wanted` is the chain as the table has it. It returns what a step has made of that, or says
    /// why the chain is held back.
    fn move_on(&mut self, wanted: Edition) -> Result<Option<Edition>, String> {
        let is_edited = self.history.latest() != Some(&wanted);
        if is_edited {
            self.gate().admits(&wanted).map_err(|objection| objection.to_string())?;
        }
        if !self.holders.unheard.is_empty() && self.history.latest().is_some() {
            return Ok(None);
        }
        if self.history.rollover.as_ref().is_some_and(|rollover| rollover.is_abandoned(&wanted)) {
            self.history.abandon_rollover();
            self.note("the rollover is abandoned, since its key was removed");
        }
        if is_edited {
            self.publish(wanted);
            return Ok(None);
        }
        let Some(rollover) = &self.history.rollover else { return Ok(None) };
        let since = rollover.clear_since.unwrap_or(self.now);
        match outlook(rollover, &wanted, &self.gate()) {
            Outlook::Waiting => self.set_clear_since(None),
            Outlook::Stuck(cause) => {
                self.set_clear_since(None);
                return Err(format!("its rollover cannot go on: {cause}"));
            }
            Outlook::Clear { dwell, .. } if self.now < end_of_dwell(since, dwell) => {
                self.set_clear_since(Some(since));
            }
            Outlook::Clear { next, .. } => {
                self.publish(next.clone());
                return Ok(Some(next));
            }
            Outlook::Finished => self.finish(),
        }
        Ok(None)
    }

    fn publish(&mut self, edition: Edition) {
        let ids = |window_of: fn(&Key) -> Option<Lifetime>| {
            let lasts = |window: Lifetime| window.end().is_none_or(|end| end >= self.now);
            let keys = edition.keys.iter().filter(|key| window_of(key).is_some_and(lasts));
            let ids: Vec<_> = keys.map(|key| key.id.to_string()).collect();
            if ids.is_empty() { "none".into() } else { ids.join(", ") }
        };
        let sent = ids(|key| key.send);
        let accepted = ids(|key| key.accept);
        let occasion = match &self.history.rollover {
            Some(rollover) => format!("step {} of 3", rollover.step(&edition).0.number()),
            None => "the table's keys".into(),
        };
        // This is durable before the mailbox is written, which may yet fail.
        self.note(&format!("issued {occasion}: send {sent}; accept {accepted}"));
        self.history.publish(self.number, edition, self.now);
    }

    fn finish(&mut self) {
        if self.history.rollover.as_ref().is_some_and(|rollover| rollover.is_called_off) {
            self.history.abandon_rollover();
            self.note("every router is back on the old key");
        } else {
            self.history.rollover = None;
            self.note("the rollover is finished");
        }
    }

    fn set_clear_since(&mut self, since: Option<Timestamp>) {
        if let Some(rollover) = &mut self.history.rollover {
            rollover.clear_since = since;
        }
    }

    fn gate(&self) -> Gate<'_> {
        Gate { history: self.history, holders: self.holders, policy: self.policy, now: self.now }
    }

    fn note(&mut self, text: &str) {
        self.journal.note(self.now, format!("{}: {text}", self.name));
    }
}

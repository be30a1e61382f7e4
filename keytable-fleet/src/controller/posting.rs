//! Writing a round's letters to the mailbox, and remembering what did not get there.

use std::collections::BTreeMap;

use keytable_store::Store;

use super::state::{State, Trouble};
use crate::error::{FleetError, Result};
use crate::mailbox::{Address, Mailbox, Posting};
use crate::vault;

/// What came of writing the letters.
#[derive(Default)]
pub(super) struct Posted {
    /// How many bundles the mailbox has taken.
    pub(super) published: usize,
    pub(super) trouble: Trouble,
    /// A sentence for each single letter that could not be written.
    pub(super) failures: Vec<String>,
    /// Why the mailbox as a whole failed.
    pub(super) outage: Option<FleetError>,
}

/// `earlier` is the trouble that the store has on record, which this round's replaces.
pub(super) fn post(
    store: &Store,
    mailbox: &mut dyn Mailbox,
    letters: BTreeMap<Address, Option<Vec<u8>>>,
    earlier: &Trouble,
) -> Result<Posted> {
    let letters = Vec::from_iter(letters);
    let (bundles, emptied): (Vec<_>, Vec<_>) =
        letters.iter().partition(|(_, letter)| letter.is_some());

    let mut posted = Posted::default();
    let mut unwritten = Vec::new();
    match mailbox.write(&letters) {
        Ok(failures) if failures.is_empty() => {}
        Ok(failures) => {
            unwritten = not_in(mailbox, &bundles);
            posted.trouble.cause = failures.first().cloned();
            posted.failures = failures;
        }
        Err(error) => {
            unwritten.clone_from(&bundles);
            posted.trouble.cause = Some(cause_of(&error));
            posted.outage = Some(error);
        }
    }
    posted.published = bundles.len() - unwritten.len();
    posted.trouble.unpublished.extend(unwritten.iter().map(|(to, _)| to.router.clone()));

    let departed = if posted.trouble.cause.is_none() { emptied } else { Vec::new() };
    if posted.trouble != *earlier || !departed.is_empty() {
        vault::change(store, |_, state: &mut State| {
            state.trouble = posted.trouble.clone();
            for (address, _) in &departed {
                state.departed.remove(&address.router);
            }
            Ok(())
        })?;
    }
    Ok(posted)
}

/// Records that a round could not even read the mailbox, if that is what `error` says.
pub(super) fn note_outage(store: &Store, error: &FleetError) {
    if let FleetError::Mailbox(cause) = error {
        // The caller reports the outage, which a failure to record it must not hide.
        let _ = vault::change(store, |_, state: &mut State| {
            state.trouble.cause = Some(cause.clone());
            Ok(())
        });
    }
}

/// Those of the letters that cannot be read back.
fn not_in<'a>(mailbox: &mut dyn Mailbox, letters: &[&'a Posting]) -> Vec<&'a Posting> {
    let addresses = Vec::from_iter(letters.iter().map(|(address, _)| address.clone()));
    let Ok(slots) = mailbox.read(&addresses) else { return letters.to_vec() };
    let mut missing = Vec::new();
    for (&posting, slot) in letters.iter().zip(slots) {
        let (_, letter) = posting;
        if slot.letter() != Ok(letter.as_deref()) {
            missing.push(posting);
        }
    }
    missing
}

fn cause_of(error: &FleetError) -> String {
    match error {
        FleetError::Mailbox(cause) => cause.clone(),
        other => other.to_string(),
    }
}

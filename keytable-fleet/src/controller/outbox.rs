//! Making the bundles that the mailbox lacks.

use std::collections::BTreeMap;

use keytable_core::Timestamp;

use super::member::Issued;
use super::state::State;
use crate::bundle::{self, Content, Header, Numbered, Stamp};
use crate::envelope::Fingerprint;
use crate::error::Result;
use crate::identity::Keys;
use crate::mailbox::Address;

/// The gate does not ask what a skipped router may hold, so only this many bundles are remembered.
const KEPT_OF_THE_SKIPPED: usize = 16;

#[derive(Default)]
pub(super) struct Outbox {
    /// They must not be written until the state that made them is durable.
    pub(super) letters: BTreeMap<Address, Option<Vec<u8>>>,
    pub(super) warnings: Vec<String>,
}

/// Issues a bundle to each router whose chains have changed, and seals all that are not posted.
pub(super) fn fill(state: &mut State, keys: &Keys, now: Timestamp) -> Result<Outbox> {
    let mut outbox = Outbox::default();
    let serial = state.serial + 1;
    // An idle round seals nothing, and so need not hash the roster.
    let mut roster = None;
    let routers: Vec<_> = state.members.keys().cloned().collect();
    for router in &routers {
        issue(state, router, serial, now)?;
        if state.members[router].posted.is_some() {
            continue;
        }
        let roster = roster.get_or_insert_with(|| state.roster.fingerprint());
        match seal(state, router, roster, keys) {
            Ok(letter) => {
                state.member(router).posted = Some(Fingerprint::of(&letter));
                outbox.letters.insert(Address::bundle(router), Some(letter));
            }
            Err(why) => outbox.warnings.push(format!("{router}: it gets no bundle, since {why}")),
        }
    }
    for router in &state.departed {
        outbox.letters.extend([(Address::bundle(router), None), (Address::ack(router), None)]);
    }
    Ok(outbox)
}

fn issue(state: &mut State, router: &str, serial: u64, now: Timestamp) -> Result<()> {
    let editions = state.editions_for(router);
    let member = state.member(router);
    let has_them = member.issued.last().is_some_and(|last| last.editions == editions);
    if has_them && !member.needs_bundle {
        return Ok(());
    }
    member.issued.push(Issued { stamp: Stamp::new(serial)?, at: now, editions });
    member.needs_bundle = false;
    member.posted = None;
    if member.is_skipped && member.issued.len() > KEPT_OF_THE_SKIPPED {
        member.doubt(now);
        member.issued.drain(..member.issued.len() - KEPT_OF_THE_SKIPPED);
    }
    state.serial = serial;
    Ok(())
}

fn seal(state: &State, router: &str, roster: &Fingerprint, keys: &Keys) -> Result<Vec<u8>, String> {
    let (latest, earlier) =
        state.members[router].issued.split_last().expect("it has just been issued one");
    let header = Header {
        parties: state.parties(router),
        stamp: latest.stamp.clone(),
        follows: earlier.iter().map(|issued| issued.stamp.clone()).collect(),
    };
    let mut chains = BTreeMap::new();
    for (chain, &number) in &latest.editions {
        let edition = state.chains[chain].editions[&number].clone();
        chains.insert(chain.clone(), Numbered { number, edition });
    }
    let content = Content { stamp: latest.stamp.clone(), roster: roster.clone(), chains };
    bundle::seal(&header, &content, keys)
}

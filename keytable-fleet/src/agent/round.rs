//! One round of an agent: fetch, commit, apply, acknowledge.

use keychain_view::Chain;
use keytable_core::{Snapshot, Timestamp};
use keytable_store::Store;

use super::install::{Installed, install};
use super::state::{News, Said, State};
use crate::ack;
use crate::envelope::Fingerprint;
use crate::error::{FleetError, Result};
use crate::mailbox::{Address, Mailbox, Slot};
use crate::vault;

/// A routing daemon that does not read the store itself.
pub trait Daemon {
    /// Makes the daemon hold these chains of `table`, and reads them back.
    ///
    /// # Errors
    /// If it is not known to hold them. The controller is told why, so that must hold no secret.
    fn apply(&mut self, chains: &[Chain], table: &Snapshot) -> Result<(), String>;
}

/// What a round did.
#[derive(Debug)]
pub struct Round {
    /// The router's name.
    pub router: String,
    /// The serial of the bundle that it took, if there was a new one.
    pub taken: Option<u64>,
    /// Whether it has a bundle, and that is in force.
    pub in_force: bool,
    /// Whether the mailbox was read, and has nothing in the slot for the router's bundle.
    pub finds_no_bundle: bool,
    /// Why the letter in the mailbox was refused.
    pub refusal: Option<String>,
    /// Why a bundle's keys are not in the store or the daemon.
    pub fault: Option<String>,
    /// What else an operator should know.
    pub notices: Vec<String>,
    /// Why the mailbox could not be read or written. The rest was done all the same.
    pub outage: Option<FleetError>,
}

/// Fetches the router's bundle and commits its keys, applies them to `daemon`, and only then
/// acknowledges. A round that finds nothing new writes nothing. `now` is the router's clock.
///
/// # Errors
/// If the store cannot be used, or has been run with a daemon and none is given. Nothing is
/// acknowledged.
pub fn round(
    store: &Store,
    mailbox: &mut dyn Mailbox,
    daemon: Option<&mut dyn Daemon>,
    now: Timestamp,
) -> Result<Round> {
    let (_, state) = vault::read::<State>(store)?;
    if state.has_daemon && daemon.is_none() {
        return Err(FleetError::NeedsDaemon);
    }
    let router = state.parties.router;
    let fetched = mailbox.read(&[Address::bundle(&router), Address::ack(&router)]);
    let (offered, posted) = match fetched.as_deref() {
        Ok([offered, posted]) => (offered, posted),
        _ => (&Slot::Empty, &Slot::Empty),
    };

    let (installed, bundle) = vault::change(store, |transaction, state: &mut State| {
        state.has_daemon |= daemon.is_some();
        let installed = install(transaction, state, offered, now)?;
        Ok((installed, Fingerprint::of(&state.bundle)))
    })?;
    let Installed { taken, chains, refusal, fault, notices } = installed;
    let mut news = News { bundle, in_force: chains.is_some(), fault };
    if let (Some(daemon), Some(chains)) = (daemon, &chains)
        && let Err(why) = daemon.apply(chains, &store.snapshot())
    {
        news.in_force = false;
        news.fault = Some(format!("cannot apply the keys to the daemon: {why}"));
    }

    let mut outage = None;
    let has_news = news.in_force || news.fault.is_some();
    if fetched.is_ok() && has_news {
        let letter =
            vault::change(store, |_, state: &mut State| Ok(acknowledge(state, &news, now)))?;
        if letter.is_some() && posted.letter() != Ok(letter.as_deref()) {
            outage = match mailbox.write(&[(Address::ack(&router), letter)]) {
                Ok(failures) => failures.into_iter().next().map(FleetError::Mailbox),
                Err(error) => Some(error),
            };
        }
    }
    let finds_no_bundle = fetched.is_ok() && *offered == Slot::Empty;
    let outage = outage.or(fetched.err());
    Ok(Round {
        router,
        taken,
        in_force: news.in_force,
        finds_no_bundle,
        refusal,
        fault: news.fault,
        notices,
        outage,
    })
}

/// The letter that tells this news. `None` if another process has taken another bundle meanwhile.
fn acknowledge(state: &mut State, news: &News, now: Timestamp) -> Option<Vec<u8>> {
    if Fingerprint::of(&state.bundle) != news.bundle {
        return None;
    }
    if let Some(said) = state.said.as_ref().filter(|said| said.news == *news) {
        return Some(said.letter.clone());
    }
    // With the clock in it, the number also rises after the store is restored from a backup.
    let next = state.said.as_ref().map_or(1, |said| said.number + 1);
    let number = next.max(now.unix().try_into().unwrap_or(0));
    let parties = state.parties.clone();
    let header = ack::Header { parties, number, clock: now.unix(), in_force: news.in_force };
    let letter = ack::sign(&header, &state.bundle, news.fault.as_deref(), &state.identity.keys());
    state.said = Some(Said { news: news.clone(), number, letter: letter.clone() });
    Some(letter)
}

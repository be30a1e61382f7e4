//! How FRR's releases differ in the lifetimes that they take.

use keytable_core::{Lifetime, Timestamp};

use crate::dialect::fit::dated;
use crate::time::zone::Zone;
use crate::update::held::{EARLIEST, HeldChain};
use crate::update::updater::{FRR_WITH_YANG_CHAINS, Site};

const SECONDS_IN_A_DAY: i64 = 86_400;

/// FRR 10 reads a date at the offset that its host has then. Earlier ones read it as standard time.
pub(super) fn zone_of_entry_on_frr(zone: &Zone, site: &Site<'_>) -> Zone {
    match site.frr_release {
        Some(..FRR_WITH_YANG_CHAINS) => zone.standard_time(),
        Some(_) => zone.held_at(site.now),
        None => zone.clone(),
    }
}

/// What to enter for an open start, if the first instant of 1993 will not do.
///
/// In a zone that is further east today than it was then, as in summer, FRR 10 prints and saves
/// that instant as one of 1992. At its next start it refuses the line, so the key has no lifetime.
pub(super) fn open_start(site: &Site<'_>) -> Option<Timestamp> {
    let zone = site.zone.filter(|_| may_have_yang_chains(site))?;
    let earliest = Timestamp::from_unix(EARLIEST);
    let has_moved = zone.offset_at(site.now) != zone.offset_at(earliest);
    (has_moved || zone.has_daylight_saving()).then(|| earliest.plus(SECONDS_IN_A_DAY))
}

/// FRR 10 refuses `no send-lifetime` and `no accept-lifetime`. So where a key would have to lose a
/// lifetime, it gets one from 1993 with no end. FRR ranks keys by id, so that changes nothing.
pub(super) fn with_lifetimes_kept(after: &HeldChain, site: &Site<'_>) -> HeldChain {
    let mut after = after.clone();
    if !may_have_yang_chains(site) {
        return after;
    }
    let always = Some(Lifetime::ALWAYS);
    for (id, key) in &mut after.keys {
        let held = site.before.and_then(|before| before.keys.get(id));
        // A key that is new or gets other contents has a send lifetime in the past meanwhile.
        if held.is_none_or(|held| held.send != always || !held.signs_like(key)) {
            key.send = key.send.map(|window| dated(window, true));
        }
        if held.is_some_and(|held| held.accept != always) {
            key.accept = key.accept.map(|window| dated(window, true));
        }
    }
    after
}

/// What is entered for such an FRR also suits the earlier ones.
fn may_have_yang_chains(site: &Site<'_>) -> bool {
    site.frr_release.is_none_or(|release| release >= FRR_WITH_YANG_CHAINS)
}

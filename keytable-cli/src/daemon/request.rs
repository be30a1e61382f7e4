//! What a daemon is asked to hold.

use keytable::chains::Chain;
use keytable::internal::loses_lagging_peer;
use keytable::{Snapshot, Timestamp};

use crate::app::App;
use crate::failure::Failure;

pub(crate) struct Request<'a> {
    chains: &'a [Chain],
    /// The table that they are from.
    pub(super) table: &'a Snapshot,
    /// They are all that a table has, so the daemon may have no use for some.
    pub(crate) is_whole_table: bool,
    pub(crate) is_dry_run: bool,
    /// Ask before a change that takes a link down until the peers have it too.
    pub(crate) asks: bool,
}

impl<'a> Request<'a> {
    /// For exactly these chains, with no question asked.
    pub(crate) fn of(chains: &'a [Chain], table: &'a Snapshot) -> Self {
        Self { chains, table, is_whole_table: false, is_dry_run: false, asks: false }
    }

    /// Of a whole table, a derived chain goes only to a daemon that `knows` it.
    pub(super) fn chains(
        &self,
        app: &App,
        knows: impl Fn(&Chain) -> bool,
    ) -> Result<Vec<Chain>, Failure> {
        let mut chains = self.chains.to_vec();
        chains.retain(|chain| !self.is_whole_table || !chain.derived || knows(chain));
        let left_out = self.chains.len() - chains.len();
        if left_out > 0 {
            app.out.notice(&format!(
                "rows that are in no chain are left out; \"keytable chains\" shows them as \
                 {left_out} derived chain(s), and --chain gives one to the daemon"
            ));
        }
        if chains.is_empty() && self.is_whole_table {
            return Err(Failure::usage("the table has no chain to give to the daemon"));
        }
        Ok(chains)
    }

    /// Warns of each change, given as the chain before and after, and may ask whether to go on.
    pub(super) fn confirm<'c>(
        &self,
        app: &App,
        changes: impl IntoIterator<Item = (&'c Chain, &'c Chain)>,
        now: Timestamp,
    ) -> Result<(), Failure> {
        let mut breaks_a_link = false;
        for (before, after) in changes {
            breaks_a_link |= warn_of_lagging_peers(app, before, after, now);
        }
        if breaks_a_link && self.asks && !self.is_dry_run && !app.out.ask("Go on?") {
            return Err(Failure::Declined);
        }
        Ok(())
    }
}

/// Says by when the peers need the same change. Returns whether that is at once.
pub(crate) fn warn_of_lagging_peers(
    app: &App,
    before: &Chain,
    after: &Chain,
    now: Timestamp,
) -> bool {
    let name = &after.name;
    match loses_lagging_peer(before, after, now) {
        Some(time) if time <= now => {
            app.out.remark(&format!(
                "warning: chain \"{name}\": a peer that still has this router's earlier keys is \
                 lost at once, until it gets the same change"
            ));
            true
        }
        Some(time) => {
            app.out
                .notice(&format!("chain \"{name}\": every peer needs this change before {time}"));
            false
        }
        None => false,
    }
}

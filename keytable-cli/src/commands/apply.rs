//! `apply`.

use clap::Args;
use keytable::internal::chains_for_router;

use crate::app::App;
use crate::daemon::{DaemonFlags, Kind, Request};
use crate::failure::{Answer, Outcome};
use crate::writing::can_ask;

/// Give the table's key chains to a running FRR or BIRD, and read them back
///
/// Only what differs is changed, in an order that keeps the links up, and it is saved. If the
/// daemon refuses any of it, the earlier keys are put back.
#[derive(Args)]
#[command(after_help = "\
Examples:
  keytable apply frr --dry-run
  keytable apply frr --chain core
  keytable apply bird --include-dir /etc/bird/keys

Exit status: 0 the daemon has the chains; 1 its configuration needs the edit
that is shown; 2 refused beforehand; 3 the daemon or the store failed.")]
pub(crate) struct Apply {
    /// The daemon
    daemon: Kind,
    /// Only this chain; may be given several times
    #[arg(long)]
    chain: Vec<String>,
    /// Show the commands, with the secrets masked, and change nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    flags: DaemonFlags,
}

impl Apply {
    pub(crate) fn run(mut self, app: &App) -> Outcome {
        let daemon = self.flags.daemon(self.daemon, app)?;
        let table = app.table()?;
        let mut chains = Vec::new();
        if self.chain.is_empty() {
            chains = chains_for_router(&table, None)?;
        }
        self.chain.sort();
        self.chain.dedup();
        for name in &self.chain {
            chains.extend(chains_for_router(&table, Some(name))?);
        }

        let mut request = Request::of(&chains, &table);
        request.is_whole_table = self.chain.is_empty();
        request.is_dry_run = self.dry_run;
        request.asks = can_ask(app);
        let report = daemon.hold(app, &request)?;
        report.print(app);
        Ok(if report.is_in_force() { Answer::Yes } else { Answer::No })
    }
}

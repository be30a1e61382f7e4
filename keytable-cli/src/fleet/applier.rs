//! An agent's way to FRR or BIRD, which is that of `apply`.

use std::time::{Duration, Instant};

use keytable::Snapshot;
use keytable::chains::Chain;
use keytable_fleet::agent;

use crate::app::App;
use crate::daemon::{Daemon, DaemonFlags, Kind, Request};
use crate::failure::Failure;

/// For this long FRR is taken to keep the chains that were read back from it.
const FRR_TRUSTED_FOR: Duration = Duration::from_secs(60);

pub(crate) struct Applier<'a> {
    app: &'a App,
    daemon: Daemon,
    /// The chains that were last read back, and when.
    read_back: Option<(Vec<Chain>, Instant)>,
}

impl<'a> Applier<'a> {
    /// `None` for a router whose daemons read the store themselves.
    pub(crate) fn new(
        app: &'a App,
        kind: Option<Kind>,
        flags: &DaemonFlags,
    ) -> Result<Option<Self>, Failure> {
        match kind {
            Some(kind) => Ok(Some(Self { app, daemon: flags.daemon(kind, app)?, read_back: None })),
            None if flags.name_a_daemon() => {
                Err(Failure::usage("the flags for a daemon need --apply frr or --apply bird"))
            }
            None => Ok(None),
        }
    }
}

impl agent::Daemon for Applier<'_> {
    fn apply(&mut self, chains: &[Chain], table: &Snapshot) -> Result<(), String> {
        // Asking BIRD again would also load whatever an operator is in the middle of editing.
        let is_bird = matches!(self.daemon, Daemon::Bird(_));
        if let Some((held, since)) = &self.read_back
            && held == chains
            && (is_bird || since.elapsed() < FRR_TRUSTED_FOR)
        {
            return Ok(());
        }
        self.read_back = None;
        let report = self.daemon.hold(self.app, &Request::of(chains, table));
        let report = report.map_err(|failure| failure.lines().join("; "))?;
        if !report.is_in_force() {
            return Err(
                "its configuration needs an edit; \"keytable apply\" on the router says which"
                    .into(),
            );
        }
        if report.has_changed() {
            self.app.out.notice("the daemon is updated, and its keys are read back");
        }
        self.read_back = Some((chains.to_vec(), Instant::now()));
        Ok(())
    }
}

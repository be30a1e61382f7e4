//! `fleet sync` and `fleet resume`, the commands that use the mailbox.

use clap::Args;
use keytable::Store;
use keytable_fleet::controller::{self, Assurances, Synced};
use keytable_fleet::mailbox::Mailbox;
use serde_json::{Value, json};

use super::events::conclude;
use super::status::print_chains;
use crate::app::App;
use crate::failure::{Failure, Outcome};
use crate::fleet::{Interval, MailboxFlags, Report, forever};
use crate::output::plural;

/// Read the acknowledgements, move each rollover as far as is safe, and publish
///
/// It also starts the rollovers that a policy calls for. --via uses another mailbox for this run.
#[derive(Args)]
#[command(after_help = "\
Examples:
  keytable fleet sync
  keytable fleet sync --follow --interval 10s

Exit status: 0 also while it waits for a router; 1 if the gate holds back an
edit, or the controller is halted; 3 if the mailbox cannot be used.")]
pub(super) struct Sync {
    /// Go on until stopped
    #[arg(long)]
    follow: bool,
    #[command(flatten)]
    interval: Interval,
    #[command(flatten)]
    mailbox: MailboxFlags,
}

/// Let a halted controller take over the keys that its routers have now
///
/// A controller halts if it was restored from an older backup, or a copy of it is at work. Stop any
/// such copy first. If you still have the newer store, use that instead.
#[derive(Args)]
#[command(after_help = "Example:\n  keytable fleet resume")]
pub(super) struct Resume {
    /// Go on even if the routers' keys cannot be learnt or taken over safely
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    mailbox: MailboxFlags,
}

fn open(app: &App, flags: &MailboxFlags) -> Result<(Store, Box<dyn Mailbox + Send>), Failure> {
    let given = flags.via()?;
    let store = app.fleet_store()?;
    let opened = controller::via(&store).and_then(|own| given.unwrap_or(own).open());
    Ok((store, opened.map_err(|error| app.fleet_failure(error))?))
}

impl Sync {
    pub(super) fn run(self, app: &App) -> Outcome {
        let (store, mut mailbox) = open(app, &self.mailbox)?;
        if self.follow {
            return forever(app, &store, &self.interval, |now| {
                let synced = controller::sync(&store, &mut *mailbox, now)?;
                if synced.published > 0 || !synced.events.is_empty() {
                    print(app, &synced);
                }
                Ok(report(synced))
            });
        }
        let failure = |error| app.fleet_failure(error);
        let synced = controller::sync(&store, &mut *mailbox, app.at).map_err(failure)?;
        print(app, &synced);
        if !app.global.json && synced.halted.is_none() {
            let mut chains = controller::status(&store, app.at).map_err(failure)?.chains;
            chains.retain(|chain| chain.rollover.is_some() || !chain.awaited.is_empty());
            print_chains(app, &chains);
        }
        report(synced).conclude(app)
    }
}

fn print(app: &App, synced: &Synced) {
    if app.global.json {
        let held = synced.held.iter().map(|(chain, cause)| json!({"chain": chain, "cause": cause}));
        app.out.json(&json!({
            "published": synced.published,
            "unpublished": synced.unpublished,
            "events": synced.events,
            "held": Value::from_iter(held),
            "halted": synced.halted,
        }));
        return;
    }
    synced.events.iter().for_each(|event| app.out.line(event));
    if synced.published > 0 {
        app.out.line(&format!("Published {}.", plural(synced.published, "bundle")));
    }
    if synced.unpublished > 0 {
        let bundles = plural(synced.unpublished, "bundle");
        app.out.line(&format!("Could not publish {bundles}. The next sync tries again."));
    } else if synced.published == 0 && synced.events.is_empty() {
        app.out.line("Nothing was published.");
    }
}

fn report(synced: Synced) -> Report {
    let mut errors = Vec::new();
    for (chain, cause) in &synced.held {
        errors.push(format!("the gate holds back the chain \"{chain}\": {cause}"));
    }
    if !errors.is_empty() {
        errors.push(
            "\"keytable fleet revert CHAIN\" discards an edit, and \"keytable fleet rotate CHAIN\" \
             changes a key safely"
                .into(),
        );
    }
    if let Some(cause) = synced.halted {
        errors.push(format!(
            "the controller is halted, and publishes nothing: {cause}; use the newer store, or \
             stop it and run \"keytable fleet resume\""
        ));
    }
    Report { warnings: synced.warnings, errors, should_back_off: false, failure: synced.outage }
}

impl Resume {
    pub(super) fn run(self, app: &App) -> Outcome {
        let (store, mut mailbox) = open(app, &self.mailbox)?;
        let assurances = Assurances { roster: app.global.yes, links: self.force };
        conclude(app, controller::resume(&store, &mut *mailbox, assurances, app.at))
    }
}

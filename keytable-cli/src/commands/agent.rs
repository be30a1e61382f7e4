//! `agent`: a router's commands.

use std::fs::{File, TryLockError};
use std::os::unix::fs::OpenOptionsExt;

use clap::{Args, Subcommand};
use keytable_fleet::agent::{self, Daemon, Enrolment, Round};
use serde_json::json;

use crate::app::App;
use crate::daemon::{DaemonFlags, Kind};
use crate::failure::{Answer, Failure, Outcome};
use crate::fleet::{Applier, Interval, MailboxFlags, Report, forever};

/// Keep a router's store in step with its fleet
///
/// The fleet's controller runs "keytable fleet".
#[derive(Args)]
#[command(after_help = "\
Examples:
  keytable agent init r1 --controller PUBLIC-KEY --via /srv/mailbox
  keytable agent run --once")]
pub(crate) struct Agent {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Init(Init),
    Run(Run),
}

/// Make the store a router's, and print its public key
///
/// Run again, it prints the same key, and --via changes the mailbox.
#[derive(Args)]
#[command(
    mut_arg("via", |via| via.required(true)),
    after_help = "\
Examples:
  keytable agent init r1 --controller PUBLIC-KEY --via /srv/mailbox
  keytable agent init r1 --controller PUBLIC-KEY --via https://etcd1:2379 \\
      --etcd-ca ca.crt --etcd-user r1 --etcd-password-file etcd.password"
)]
struct Init {
    /// The router's name in the fleet
    name: String,
    /// The key that "keytable fleet init" printed
    #[arg(long, value_name = "PUBLIC-KEY")]
    controller: String,
    #[command(flatten)]
    mailbox: MailboxFlags,
    /// Give up the store's identity, and enrol afresh; its keys stay until its first bundle
    #[arg(long)]
    replace: bool,
}

/// Fetch the router's bundle, commit its keys, and acknowledge
///
/// It goes on until it is stopped, and outlasts any outage on the keys that it has. --via uses
/// another mailbox for this run.
#[derive(Args)]
#[command(after_help = "\
Examples:
  keytable agent run
  keytable agent run --apply bird --include-dir /etc/bird/keys
  keytable agent run --once --via /media/stick/mailbox

Exit status of --once: 0 also if there is no bundle, or no new one; 1 if a bundle
is refused or its keys cannot be put in force; 3 if the mailbox cannot be used.")]
struct Run {
    /// One round only
    #[arg(long)]
    once: bool,
    #[command(flatten)]
    interval: Interval,
    #[command(flatten)]
    mailbox: MailboxFlags,
    /// Give the keys to this daemon too, and read them back before acknowledging
    #[arg(long, value_name = "DAEMON")]
    apply: Option<Kind>,
    #[command(flatten)]
    daemon: DaemonFlags,
}

impl Agent {
    pub(crate) fn run(self, app: &App) -> Outcome {
        match self.command {
            Command::Init(command) => command.run(app),
            Command::Run(command) => command.run(app),
        }
    }
}

impl Init {
    fn run(self, app: &App) -> Outcome {
        let failure = |error| app.fleet_failure(error);
        let via = self.mailbox.via()?.expect("the parser requires --via");
        let enrolment =
            Enrolment::new(&self.name, self.controller.parse()?, via).map_err(failure)?;
        let key = agent::init(&app.store_or_new()?, &enrolment, self.replace).map_err(failure)?;
        app.committed.set(true);
        if app.global.json {
            app.out.json(&json!({"router": self.name, "public-key": key.to_string()}));
        } else {
            app.out.line(&key.to_string());
            app.out.notice("give the controller this public key, with \"keytable fleet add\"");
        }
        Ok(Answer::Yes)
    }
}

impl Run {
    fn run(self, app: &App) -> Outcome {
        let failure = |error| app.fleet_failure(error);
        let given = self.mailbox.via()?;
        let mut applier = Applier::new(app, self.apply, &self.daemon)?;
        let store = app.fleet_store()?;
        let opened = agent::via(&store).and_then(|own| given.unwrap_or(own).open());
        let mut mailbox = opened.map_err(failure)?;
        let place = mailbox.place();
        let _turn = only_agent(app)?;
        let mut round = |now| {
            let daemon = applier.as_mut().map(|applier| applier as &mut dyn Daemon);
            let mut round = agent::round(&store, &mut *mailbox, daemon, now)?;
            if self.once || round.taken.is_some() {
                print(app, &round, &place);
            } else if round.finds_no_bundle {
                round.notices.push(format!("the mailbox {}", lacks_a_bundle(&round, &place)));
            }
            Ok(report(round))
        };
        if self.once {
            return round(app.at).map_err(failure)?.conclude(app);
        }
        forever(app, &store, &self.interval, round)
    }
}

/// Keeps other agents off the store while the file is open. Two could give a daemon their bundles
/// in the wrong order.
fn only_agent(app: &App) -> Result<File, Failure> {
    let store = app.global.db.canonicalize().map_err(|error| app.failure(error.into()))?;
    let path = store.with_added_extension("agent");
    let unusable = |why: String| Failure::Unusable(format!("{}: {why}", path.display()));
    let file = File::options().append(true).create(true).mode(0o600).open(&path);
    let file = file.map_err(|error| unusable(error.to_string()))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => {
            Err(unusable("another agent is running on the store".into()))
        }
        Err(TryLockError::Error(error)) => Err(unusable(error.to_string())),
    }
}

/// What to say of the mailbox at `place`. The agent cannot tell which of the causes it is.
fn lacks_a_bundle(round: &Round, place: &str) -> String {
    let causes = if round.in_force {
        "it is the wrong mailbox, or was emptied, or the router has been removed; the keys stay"
    } else {
        "it is the wrong mailbox, or the controller has yet to add the router and sync"
    };
    format!("{place} has no bundle for {}: {causes}", round.router)
}

fn print(app: &App, round: &Round, place: &str) {
    if app.global.json {
        app.out.json(&json!({
            "router": round.router,
            "taken": round.taken,
            "in-force": round.in_force,
            "no-bundle": round.finds_no_bundle,
            "refused": round.refusal,
            "fault": round.fault,
        }));
    } else if let Some(serial) = round.taken {
        app.out.line(&format!("Took bundle {serial}."));
    } else if round.finds_no_bundle {
        app.out.line(&format!("The mailbox {}.", lacks_a_bundle(round, place)));
    } else if round.outage.is_none() && round.refusal.is_none() && round.fault.is_none() {
        app.out.line("Nothing is new.");
    }
}

fn report(round: Round) -> Report {
    let refusal = round.refusal.map(|why| format!("refused the mailbox's bundle: {why}"));
    Report {
        warnings: round.notices,
        should_back_off: round.fault.is_some(),
        errors: refusal.into_iter().chain(round.fault).collect(),
        failure: round.outage,
    }
}

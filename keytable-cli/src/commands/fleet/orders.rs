//! `fleet rotate`, `cancel`, `revert` and `skip`.

use std::time::Duration;

use clap::Args;
use keytable_fleet::controller::{self, Order, Wishes};
use serde_json::json;

use super::events::conclude;
use crate::app::App;
use crate::failure::{Answer, Outcome};
use crate::flags::values;

/// Start a rollover of a chain, which "keytable fleet sync" then moves on
///
/// Every router accepts the new key, then every router sends it, and then the old one is dropped.
/// --algorithm changes the algorithm.
#[derive(Args)]
#[command(after_help = "\
Examples:
  keytable fleet rotate core
  keytable fleet rotate core --overlap 10m --algorithm hmac-sha-256")]
pub(super) struct Rotate {
    /// The chain's name
    chain: String,
    /// How long the old key is accepted after the last router stops sending it [default: the
    /// policy's, or 1h]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    overlap: Option<Duration>,
    /// The highest key id that the routers take [default: the policy's]
    #[arg(long, value_name = "N")]
    max_id: Option<u64>,
}

/// Call a rollover off, at any step
///
/// The routers go back to the old key as safely as they left it. The policy starts no other
/// rollover of the chain for a day.
#[derive(Args)]
#[command(after_help = "Example:\n  keytable fleet cancel core")]
pub(super) struct Cancel {
    /// The chain's name
    chain: String,
}

/// Discard the edits to a chain that have not been published
#[derive(Args)]
#[command(after_help = "Example:\n  keytable fleet revert core")]
pub(super) struct Revert {
    /// The chain's name
    chain: String,
}

/// Go on without a router that does not answer, although its links may go down
///
/// It still gets its bundles, and is waited for again once it has caught up.
#[derive(Args)]
#[command(after_help = "Example:\n  keytable fleet skip r3")]
pub(super) struct Skip {
    /// The router's name
    name: String,
}

fn order<'a>(app: &App, chain: &'a str) -> Order<'a> {
    Order { chain, now: app.at, generation: app.global.if_generation }
}

impl Rotate {
    pub(super) fn run(self, app: &App) -> Outcome {
        let algorithm = app.global.algorithm;
        let wishes = Wishes { algorithm, overlap: self.overlap, max_id: self.max_id };
        let started = controller::rotate(&app.store()?, order(app, &self.chain), wishes);
        let (id, events) = started.map_err(|error| app.fleet_failure(error))?;
        app.committed.set(true);
        if app.global.json {
            app.out.json(&json!({"chain": self.chain, "key-id": id.to_string()}));
        } else {
            events.iter().for_each(|event| app.out.line(event));
            app.out.line("\"keytable fleet sync\" publishes it, a step at a time.");
        }
        Ok(Answer::Yes)
    }
}

impl Cancel {
    pub(super) fn run(self, app: &App) -> Outcome {
        conclude(app, controller::cancel(&app.store()?, order(app, &self.chain)))
    }
}

impl Revert {
    pub(super) fn run(self, app: &App) -> Outcome {
        conclude(app, controller::revert(&app.store()?, order(app, &self.chain)))
    }
}

impl Skip {
    pub(super) fn run(self, app: &App) -> Outcome {
        conclude(app, controller::skip(&app.fleet_store()?, &self.name, app.at))
    }
}

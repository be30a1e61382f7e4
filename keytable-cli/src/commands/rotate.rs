//! `rotate`.

use std::time::Duration;

use clap::Args;
use keytable::chains::{self, Chain};
use keytable::internal::{daemons_without, is_inline};
use keytable::rollover::{Handover, Rotation, holding_one_key};
use keytable::{Store, Timestamp, Tolerance, Transaction};
use keytable_fleet::controller;
use serde_json::{Value, json};

use super::changes;
use crate::app::App;
use crate::failure::{Answer, Outcome};
use crate::flags::values::{self, Time};
use crate::writing::{self, Writing};

const SECONDS_IN_A_DAY: i64 = 86_400;

/// The most keys that one run schedules.
const MAX_COUNT: i64 = 10_000;

/// Add a chain's next key, with a random secret, and close the old one
///
/// The plan is safe whichever rule a peer chooses its send key by. --algorithm changes the
/// algorithm.
#[derive(Args)]
#[command(after_help = "\
Examples:
  keytable rotate core
  keytable rotate core --start 2034-03-01T09:00:00Z --overlap 2h --dry-run
  keytable rotate core-v6 --algorithm hmac-sha-384 --count 4 --every 90d
  keytable rotate core --older-than 145d --lifetime 180d")]
pub(crate) struct Rotate {
    /// The chain's name, as "keytable chains" shows it
    chain: String,
    /// When the new key is first sent, as a time or +2h [default: on the hour, a day from now]
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    start: Option<Time>,
    /// How long the new key is sent [default: with no end]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    lifetime: Option<Duration>,
    /// Do nothing unless the newest key is this old, or ends before it would be
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    older_than: Option<Duration>,
    /// How long both keys are accepted, before the start and after it
    #[arg(long, value_name = "DURATION", value_parser = values::duration, default_value = "4h")]
    overlap: Duration,
    /// Schedule this many keys
    #[arg(
        long,
        value_name = "N",
        requires = "every",
        value_parser = clap::value_parser!(u32).range(1..=MAX_COUNT)
    )]
    count: Option<u32>,
    /// The time from one of them to the next
    #[arg(long, value_name = "DURATION", value_parser = values::duration, requires = "count")]
    every: Option<Duration>,
    /// The highest key id that the peers take, such as 63 for Junos
    #[arg(long, value_name = "N")]
    max_id: Option<u64>,
    /// Show the plan, and write nothing
    #[arg(long)]
    dry_run: bool,
}

impl Rotate {
    pub(crate) fn run(self, app: &App) -> Outcome {
        let rotation = self.rotation(app);
        let how = Writing { creates_store: false, dry_run: self.dry_run };
        let mut plan = Vec::new();
        let edit = |transaction: &mut Transaction| {
            plan = rotation.stage(transaction)?;
            Ok(())
        };
        let is_trial_on_file = self.dry_run && app.global.from.is_some();
        let store = if is_trial_on_file { None } else { Some(app.store()?) };
        let written = match &store {
            Some(store) if self.dry_run => writing::dry_run(app, &store.snapshot(), edit)?,
            Some(store) => writing::commit(app, store, edit)?,
            None => writing::dry_run(app, &app.table()?, edit)?,
        };
        if plan.is_empty() {
            let chain = chains::chain(&written.before, &self.chain);
            print_not_due(app, &self.chain, chain.and_then(|chain| rotation.due_at(&chain)));
            return Ok(Answer::Yes);
        }
        let chain = chains::chain(&written.after, &self.chain);
        let tolerance = chain.as_ref().map_or(Tolerance::NONE, |chain| chain.tolerance);
        for handover in &plan {
            if app.global.json {
                app.out.json(&handover_json(&self.chain, handover, tolerance));
            } else {
                print_handover(app, handover, tolerance);
            }
        }
        changes::print(app, None, &written, how);

        // A plan has a handover for each new key, and there is at least one.
        let first = &plan[0];
        if self.start.is_none() && first.start < app.at.plus(SECONDS_IN_A_DAY) {
            app.out.notice(
                "the last key ends within a day or has ended, so the new one starts then; give it \
                 to the peers at once",
            );
        }
        let Some(chain) = chain else { return Ok(Answer::Yes) };
        if let Some(protocol) = holding_one_key(written.after.profiles(), &chain) {
            app.out.notice(&format!(
                "for {protocol} a kernel holds one key at a time, so the overlap does not help: \
                 both ends must change together at {} (RFC 4808)",
                first.start
            ));
        }
        if let Some(algorithm) = app.global.algorithm {
            for cause in daemons_without(&chain, algorithm) {
                app.out.remark(&format!("warning: not every peer can use {algorithm}: {cause}"));
            }
        }
        if store.is_some_and(|store| is_a_fleets(&store, &chain)) {
            let name = shell_word(&chain.name);
            app.out.remark(&format!(
                "warning: this chain is a fleet's, and once routers have it \"fleet sync\" holds \
                 such a change back; run \"keytable fleet revert {name}\", and then \
                 \"keytable fleet rotate {name}\""
            ));
        } else if !self.dry_run && !app.global.json {
            print_next_step(app, &chain, first.start.max(app.at));
        }
        Ok(Answer::Yes)
    }

    fn rotation(&self, app: &App) -> Rotation {
        let mut rotation = Rotation::new(&self.chain, app.at)
            .overlap(self.overlap)
            .repeat(self.count.unwrap_or(1), self.every.unwrap_or_default());
        if let Some(start) = self.start {
            rotation = rotation.start(start.counted_from(app.at));
        }
        if let Some(lifetime) = self.lifetime {
            rotation = rotation.lifetime(lifetime);
        }
        if let Some(age) = self.older_than {
            rotation = rotation.older_than(age);
        }
        if let Some(algorithm) = app.global.algorithm {
            rotation = rotation.algorithm(algorithm);
        }
        if let Some(max_id) = self.max_id {
            rotation = rotation.max_id(max_id);
        }
        rotation
    }
}

fn print_not_due(app: &App, chain: &str, due: Option<Timestamp>) {
    let Some(due) = due else { return };
    if app.global.json {
        app.out.json(&json!({"chain": chain, "due-at": due.to_string()}));
    } else {
        app.out.line(&format!("Nothing changed: \"{chain}\" is not due until {due}."));
    }
}

/// The handover has the keys' own lifetimes, which the chain's tolerance widens.
fn print_handover(app: &App, handover: &Handover, tolerance: Tolerance) {
    let Handover { key_id, algorithm, start, .. } = handover;
    let is_for_ever = tolerance == Tolerance::FOREVER;
    let margin = i64::from(tolerance.seconds());
    let accept_from = if is_for_ever { app.at } else { handover.accept_from.plus(-margin) };
    let replaces =
        if handover.reuses_id { ", in place of an expired key with that id" } else { "" };
    app.out.line(&format!("{accept_from}  accept key {key_id} ({algorithm}){replaces}"));
    app.out.line(&format!("{start}  send key {key_id}"));
    if !handover.ends.is_empty() && !is_for_ever {
        let refused_from = handover.accept_old_until.plus(margin + 1);
        let old_ids = ended_ids(handover).join(", ");
        app.out.line(&format!("{refused_from}  stop accepting key {old_ids}"));
    }
    app.out.line("");
}

fn handover_json(chain: &str, handover: &Handover, tolerance: Tolerance) -> Value {
    json!({
        "chain": chain,
        "key-id": handover.key_id.to_string(),
        "algorithm": handover.algorithm.name(),
        "accept-from": handover.accept_from.to_string(),
        "start": handover.start.to_string(),
        "ends": ended_ids(handover),
        "accept-old-until": handover.accept_old_until.to_string(),
        "accept-tolerance": tolerance.seconds(),
    })
}

fn ended_ids(handover: &Handover) -> Vec<String> {
    handover.ends.iter().map(u64::to_string).collect()
}

/// Whether the store is a controller that gives this chain to routers.
fn is_a_fleets(store: &Store, chain: &Chain) -> bool {
    controller::roster(store).is_ok_and(|roster| roster.has_chain(&chain.name))
}

fn print_next_step(app: &App, chain: &Chain, deadline: Timestamp) {
    let name = shell_word(&chain.name);
    let mut steps = format!("\nNext, before {deadline}, give the key to both ends of each link.\n");
    if is_inline(chain) {
        steps += "These keys are inline, and apply and export --update change only key chains.\n\
                  On a router with no store, enter the new key by hand.\n";
    } else {
        steps += &format!(
            "\
To FRR or BIRD on this host:
  keytable apply frr --chain {name}
  keytable apply bird --chain {name} --include-dir /etc/bird/keys
To either on another host, which needs no store:
  keytable export --format key-chain-json --chain {name} --reveal \\
      | ssh PEER keytable --from - apply frr
To IOS, or with another --format to iosxr, nxos, eos or junos:
  keytable export --format ios --chain {name} --update running.cfg --reveal
"
        );
    }
    steps += &format!(
        "\
To a peer that has a store, under a transport.kek that the two share:
  (umask 077; set -C; openssl rand -hex 32 > transport.kek)   # only once
  keytable export --format key-chain-json --chain {name} \\
      --wrap-with transport.kek > next.json
  keytable import next.json --unwrap-with transport.kek   # on the peer
"
    );
    if chain.derived {
        steps += "A peer that has another name for this chain imports it with --as ITS-NAME.\n";
    }
    if chain.keys.iter().any(|key| key.direction.sends() != key.direction.accepts()) {
        steps += "This chain has one-way keys, which a peer holds the other way round. Before\n\
                  importing, compare with --dry-run; if they would change, add the new key \
                  alone.\n";
    }
    for line in steps.lines() {
        app.out.line(line);
    }
}

/// Quoted, so that a pasted command does what it shows.
fn shell_word(text: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_./:@+=".contains(c);
    if text.chars().all(is_plain) {
        text.into()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

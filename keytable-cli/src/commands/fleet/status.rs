//! `fleet status`.

use clap::Args;
use keytable::internal::in_words;
use keytable_fleet::controller::{self, ChainStatus, RolloverStatus, RouterStatus, Step};
use serde_json::{Value, json};

use crate::app::App;
use crate::failure::{Answer, Outcome};
use crate::output::{Column, json_time, listed, plural};

/// A clock that is out by fewer seconds is not worth a word.
const NOTABLE_OFFSET: i64 = 60;

/// Show each rollover's step, and who is missing since when
///
/// It shows what the last "keytable fleet sync" found, and does not use the mailbox.
#[derive(Args)]
#[command(after_help = "\
Examples:
  keytable fleet status
  keytable fleet status --chains --json")]
pub(super) struct Status {
    /// Only the chains; with --json, an object for each chain in place of each router
    #[arg(long)]
    chains: bool,
}

impl Status {
    pub(super) fn run(self, app: &App) -> Outcome {
        let status = controller::status(&app.store()?, app.at);
        let status = status.map_err(|error| app.fleet_failure(error))?;
        match (app.global.json, self.chains) {
            (true, true) => status.chains.iter().for_each(|chain| app.out.json(&chain_json(chain))),
            (true, false) => status.routers.iter().for_each(|one| app.out.json(&router_json(one))),
            (false, true) => print_chains(app, &status.chains),
            (false, false) => {
                print_chains(app, &status.chains);
                print_routers(app, &status.routers);
            }
        }
        for chain in &status.chains {
            let name = &chain.name;
            for warning in &chain.warnings {
                app.out.remark(&format!("warning: chain \"{name}\": {warning}"));
            }
            if let Some(cause) = &chain.held {
                app.out
                    .remark(&format!("warning: the gate holds back the chain \"{name}\": {cause}"));
            }
        }
        if let Some(cause) = &status.mailbox_fault {
            app.out.remark(&format!("warning: the mailbox failed in the last sync: {cause}"));
        }
        if let Some(cause) = &status.halted {
            app.out.remark(&format!("warning: the controller is halted: {cause}"));
        }
        Ok(Answer::Yes)
    }
}

pub(super) fn print_chains(app: &App, chains: &[ChainStatus]) {
    for chain in chains {
        let ChainStatus { name, confirmed, routers, awaited, unheard, .. } = chain;
        let mut line = format!("{name}: {}; {confirmed}/{routers} confirmed", state_of(chain));
        if let Some(time) = chain.rollover.as_ref().and_then(|rollover| rollover.next_step) {
            line += &format!("; next step at {time}");
        }
        if chain.held.is_some() {
            line += "; held back";
        } else if chain.is_unpublished || chain.is_undelivered {
            line += "; not yet published";
        }
        // Both lists are in the order of the names.
        let mut unconfirmed = awaited.clone();
        unconfirmed.retain(|router| unheard.binary_search(router).is_err());
        if !unconfirmed.is_empty() {
            line += &format!("; waiting for {}", listed(unconfirmed));
        }
        if !unheard.is_empty() {
            let unheard = listed(unheard.clone());
            line += &format!("; paused until the mailbox has an answer from {unheard}");
        }
        app.out.line(&line);
    }
}

fn state_of(chain: &ChainStatus) -> String {
    let Some(RolloverStatus { key_id, step, is_called_off, .. }) = &chain.rollover else {
        return match (chain.key_id, chain.key_age) {
            (Some(id), Some(age)) => format!("sending key {id}, which is {} old", in_words(age)),
            _ => "no key is sent".into(),
        };
    };
    let (stays, goes) = if *is_called_off { ("old", "new") } else { ("new", "old") };
    let step = match step {
        Step::Accept => format!("step 1 of 3, accept the {stays} key"),
        Step::Send => format!("step 2 of 3, send the {stays} key"),
        Step::Drop => format!("step 3 of 3, drop the {goes} key"),
    };
    let verb = if *is_called_off { "calling off" } else { "rolling over to" };
    format!("{verb} key {key_id}, {step}")
}

/// A table of those that need a word, and a count of the rest.
fn print_routers(app: &App, routers: &[RouterStatus]) {
    let mut rows = Vec::new();
    for router in routers {
        let remarks = remarks_on(router);
        if router.missing_since.is_some() || !remarks.is_empty() {
            let since = router.missing_since.map(|since| since.to_string()).unwrap_or_default();
            rows.push(vec![vec![router.name.clone()], vec![since], remarks]);
        }
    }
    let in_step = routers.iter().filter(|router| router.is_in_step).count();
    app.out.line(&format!("{in_step} of {} in step.", plural(routers.len(), "router")));
    if !rows.is_empty() {
        let columns =
            [Column::Fixed("ROUTER"), Column::Fixed("MISSING SINCE"), Column::Wrapping("REMARKS")];
        app.out.line("");
        app.out.table(&columns, rows);
    }
}

fn remarks_on(router: &RouterStatus) -> Vec<String> {
    let mut remarks = Vec::new();
    if router.is_skipped {
        remarks.push("skipped: the fleet goes on without it".into());
    }
    if router.is_unpublished {
        remarks.push("its bundle could not be published".into());
    }
    if router.is_silent {
        remarks.push("the mailbox lacks its acknowledgement".into());
    }
    remarks.extend(router.fault.iter().map(|fault| format!("its agent {fault}")));
    remarks.extend(router.refusal.iter().map(|why| format!("acknowledgement refused: {why}")));
    if let Some(offset) = router.clock_offset.filter(|offset| offset.abs() >= NOTABLE_OFFSET) {
        let way = if offset > 0 { "ahead" } else { "behind" };
        remarks.push(format!("its clock is at least {} {way}", in_words(offset.abs())));
    }
    remarks
}

fn router_json(router: &RouterStatus) -> Value {
    json!({
        "router": router.name,
        "in-step": router.is_in_step,
        "chains": router.chains,
        "missing-since": json_time(router.missing_since),
        "skipped": router.is_skipped,
        "clock-offset": router.clock_offset,
        "fault": router.fault,
        "refused": router.refusal,
        "unpublished": router.is_unpublished,
    })
}

fn chain_json(chain: &ChainStatus) -> Value {
    let rollover = chain.rollover.as_ref().map(|rollover| {
        json!({
            "key-id": rollover.key_id.to_string(),
            "step": rollover.step.name(),
            "called-off": rollover.is_called_off,
            "started": rollover.started.to_string(),
            "next-step": json_time(rollover.next_step),
        })
    });
    json!({
        "chain": chain.name,
        "routers": chain.routers,
        "confirmed": chain.confirmed,
        "waiting-for": chain.awaited,
        "key-id": chain.key_id.map(|id| id.to_string()),
        "key-age": chain.key_age,
        "overdue": chain.is_overdue,
        "exposed": chain.is_exposed,
        "held": chain.held,
        "rollover": rollover,
    })
}

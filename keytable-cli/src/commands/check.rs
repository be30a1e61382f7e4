//! `check`.

use std::path::{Path, PathBuf};

use clap::Args;
use keytable::chains::{self, Chain, SendRule};
use keytable::formats::{Format, Reader, Zone};
use keytable::internal::{
    Address, Device, Router, against_by_use, allowing_no_keys, finding_of_notice,
};
use keytable::rollover::{self, Finding};
use keytable::{Diagnostic, Snapshot};
use serde_json::json;

use crate::app::App;
use crate::failure::{Answer, Failure, Outcome};
use crate::findings::{self, Tally};
use crate::flags::{Policy, values};
use crate::input;
use crate::output::{LISTED, plural};

/// Find gaps, mismatches and weak keys before they bite; exit 1 on errors
#[derive(Args)]
#[command(after_help = "\
Examples:
  keytable check --skew 5m
  keytable check --max-lifetime 180d --forbid md5,cleartext --deny-warnings
  keytable check --deny-warnings --ignore weak-algorithm:legacy
  keytable --from r1.cfg check --against r2.conf --timezone UTC --pair core=eth0
  keytable check --store")]
pub(crate) struct Check {
    /// Check the store's file as far as a write would, and not its keys; exit 3 if it is damaged
    #[arg(
        long,
        conflicts_with_all = [
            "against", "skew", "until", "horizon", "max_lifetime", "forbid", "ignore"
        ]
    )]
    store: bool,
    /// Also compare with the other end of the link
    #[arg(long, value_name = "FILE")]
    against: Option<PathBuf>,
    #[command(flatten)]
    policy: Policy,
    /// Exit 1 on warnings too
    #[arg(long)]
    deny_warnings: bool,
    /// Compare these two chains, in place of those with the same use or name
    #[arg(long, value_name = "OURS=THEIRS", requires = "against", value_parser = values::pair)]
    pair: Vec<String>,
    /// The other end's format [default: --input-format where it fits, or detected]
    #[arg(
        long,
        value_name = "FORMAT",
        requires = "against",
        value_parser = values::format(),
        ignore_case = true,
        hide_possible_values = true
    )]
    against_format: Option<Format>,
    /// The other end's zone [default: --timezone]
    #[arg(long, value_name = "ZONE", requires = "against", allow_hyphen_values = true)]
    against_timezone: Option<Zone>,
    /// How this end chooses its send key: latest-start, latest-start-first-listed, lowest-id or
    /// latest-end [default: its format's rule]
    #[arg(long, value_name = "RULE", requires = "against")]
    send_rule: Option<SendRule>,
    /// The same for the other end
    #[arg(long, value_name = "RULE", requires = "against")]
    against_send_rule: Option<SendRule>,
}

/// One end of a link.
struct End {
    table: Snapshot,
    chains: Vec<Chain>,
    /// Its interfaces' addresses, if it is a router's whole configuration.
    addresses: Option<Vec<Address>>,
    /// What is wrong with that configuration, or was not understood in it.
    findings: Vec<Finding>,
}

impl End {
    fn of_file(app: &App, path: &Path, reader: Reader) -> Result<Self, Failure> {
        let file = app.inspect_quietly(path, allowing_no_keys(reader))?;
        Ok(Self {
            chains: file.chains(),
            addresses: file.device.as_ref().map(Address::all_of),
            findings: findings_of_notices(app, path, &file.notices),
            table: file.table,
        })
    }

    fn router(&self) -> Router<'_> {
        Router { chains: &self.chains, addresses: self.addresses.as_deref().unwrap_or_default() }
    }
}

impl Check {
    pub(crate) fn run(self, app: &App) -> Outcome {
        if self.store {
            return check_file(app);
        }
        let check = self.policy.check(app.at)?;
        let mut findings = match &self.against {
            Some(path) => self.both_ends(app, &check, path)?,
            None => one_end(app, &check)?,
        };
        findings.sort_by_key(|finding| finding.severity);
        let ignored = self.policy.leave_out(&mut findings);
        let tally = Tally::of(&findings, ignored.count);

        if app.global.json {
            for finding in &findings {
                app.out.json(&findings::json(finding));
            }
            if ignored.count > 0 {
                app.out.notice(&format!("{} ignored", plural(ignored.count, "finding")));
            }
        } else {
            for finding in &findings {
                findings::print(&app.out, finding, &[]);
            }
            app.out.line(&tally.sentence(app.at));
        }
        findings::notice_idle(&app.out, &ignored);
        Ok(tally.answer(self.deny_warnings))
    }

    fn both_ends(
        &self,
        app: &App,
        check: &rollover::Check,
        their_file: &Path,
    ) -> Result<Vec<Finding>, Failure> {
        let mut reader = app.reader()?;
        // With two files, one --input-format cannot be meant for a file of another family.
        if app.global.from.is_some()
            && let Some(format) = app.global.input_format
        {
            reader = keytable::internal::with_format_hint(reader, format);
        }
        let mut ours = our_end(app, &reader)?;
        let mut theirs = End::of_file(app, their_file, self.their_reader(reader))?;
        if let Some(rule) = self.send_rule {
            set_send_rule(&mut ours.chains, rule);
        }
        if let Some(rule) = self.against_send_rule {
            set_send_rule(&mut theirs.chains, rule);
        }
        let pairs: Vec<_> =
            self.pair.iter().filter_map(|pair| split_pair(pair, &ours.chains)).collect();

        let has_configuration = ours.addresses.is_some() || theirs.addresses.is_some();
        let compared = if has_configuration && pairs.is_empty() {
            against_by_use(check, ours.router(), theirs.router())
        } else {
            check.against(&ours.chains, &theirs.chains, &pairs)
        };
        let mut findings = compared.map_err(|cause| not_compared(app, cause, [&ours, &theirs]))?;
        findings.extend(ours.findings);
        findings.extend(theirs.findings);
        findings.extend(check.table(&ours.table));
        Ok(findings)
    }

    /// This end's reader, with what the flags say of the other end.
    fn their_reader(&self, mut reader: Reader) -> Reader {
        if let Some(format) = self.against_format {
            reader = reader.format(format);
        }
        if let Some(zone) = &self.against_timezone {
            reader = reader.zone(zone.clone());
        }
        reader
    }
}

/// There will be no findings, so those of the files are given as notices: they may say why.
fn not_compared(app: &App, cause: Diagnostic, ends: [&End; 2]) -> Failure {
    for finding in ends.iter().flat_map(|end| end.findings.iter().take(LISTED)) {
        app.out.notice(&format!("{}: {}", finding.subject, finding.message));
    }
    if ends.iter().any(|end| end.chains.is_empty()) {
        // The usual remedy, to pair the chains, cannot help.
        return Failure::usage(cause.message());
    }
    cause.into()
}

fn one_end(app: &App, check: &rollover::Check) -> Result<Vec<Finding>, Failure> {
    let Some(path) = &app.global.from else { return some_keys(check, &app.table()?) };
    let file = app.inspect_quietly(path, allowing_no_keys(app.reader()?))?;
    let Some(device) = &file.device else {
        app.out.notices(Some(&input::name(path)), &file.notices);
        return some_keys(check, &file.table);
    };
    let mut findings = findings_of_notices(app, path, &file.notices);
    if file.table.is_empty() {
        // An export of nothing is no router's configuration.
        if *device == Device::default() && file.notices.is_empty() {
            return some_keys(check, &file.table);
        }
        app.out.notice(&format!("{}: the configuration has no keys", input::name(path)));
    }
    findings.extend(check.table(&file.table));
    Ok(findings)
}

/// Checks a table, which must not be empty.
fn some_keys(check: &rollover::Check, table: &Snapshot) -> Result<Vec<Finding>, Failure> {
    let has_unknown_rows = table.unknown_rows().len() > 0;
    if table.is_empty() && table.chain_names().is_empty() && !has_unknown_rows {
        return Err(Failure::usage("there are no keys, so there is nothing to check"));
    }
    Ok(check.table(table))
}

fn our_end(app: &App, reader: &Reader) -> Result<End, Failure> {
    if let Some(path) = &app.global.from {
        return End::of_file(app, path, reader.clone());
    }
    let table = app.store()?.snapshot();
    Ok(End { chains: chains::chains(&table), table, addresses: None, findings: Vec::new() })
}

/// Prints the notices that are no findings.
fn findings_of_notices(app: &App, path: &Path, notices: &[Diagnostic]) -> Vec<Finding> {
    let file = input::name(path);
    let mut findings = Vec::new();
    let mut others = Vec::new();
    for notice in notices {
        match finding_of_notice(&file, notice) {
            Some(finding) => findings.push(finding),
            None => others.push(notice.clone()),
        }
    }
    app.out.notices(Some(&file), &others);
    findings
}

fn set_send_rule(chains: &mut [Chain], rule: SendRule) {
    for chain in chains {
        chain.send_rule = rule;
    }
}

/// The two names in `OURS=THEIRS`. A name may itself hold '=', so the split is where the first half
/// names one of our chains, or else at the first '='.
fn split_pair(pair: &str, our_chains: &[Chain]) -> Option<(String, String)> {
    let is_ours = |name: &str| our_chains.iter().any(|chain| chain.name == name);
    let places: Vec<usize> = pair.match_indices('=').map(|(place, _)| place).collect();
    let after_our_name = places.iter().find(|&&place| is_ours(&pair[..place]));
    let place = *after_our_name.or(places.first())?;
    Some((pair[..place].to_owned(), pair[place + 1..].to_owned()))
}

/// `check --store`.
fn check_file(app: &App) -> Outcome {
    let store = app.store()?;
    app.out.progress("checking the file", None);
    store.check_file().map_err(|error| app.failure(error))?;

    let path = app.global.db.display().to_string();
    let table = store.snapshot();
    let generation = table.generation();
    if app.global.json {
        app.out.json(&json!({"store": path, "generation": generation, "rows": table.len()}));
    } else {
        let text = format!(
            "The file {path} is sound, at generation {generation} with {}. \"keytable check\" \
             checks the keys in it.",
            plural(table.len(), "row")
        );
        app.out.paragraph(0, &text);
    }
    Ok(Answer::Yes)
}

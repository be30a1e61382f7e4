//! The summary of a capture, by sender.

use std::collections::{BTreeMap, BTreeSet};

use keytable::Protocol;
use keytable::protocols::Verdict;
use keytable::protocols::capture::Report;

use crate::app::App;
use crate::output::{Cell, Column, LISTED, plural};

const COLUMNS: &[Column] = &[
    Column::Fixed("SENDER"),
    Column::Fixed("PROTOCOL"),
    Column::Fixed("OK"),
    Column::Fixed("FAILED"),
    Column::Wrapping("KEY IDS"),
];

#[derive(Default)]
pub(super) struct Tallies {
    pub(super) total: Counts,
    /// Those in which a sender was named as local.
    pub(super) local_protocols: BTreeSet<Protocol>,
    /// Those in which a sender was not.
    pub(super) other_protocols: BTreeSet<Protocol>,
    senders: BTreeMap<Sender, Tally>,
}

/// Who sent a packet. The fields stand in the order in which the summary is sorted.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Sender {
    pub(super) protocol: Protocol,
    pub(super) address: String,
}

/// Each packet is in one of these.
#[derive(Default)]
pub(super) struct Counts {
    /// It passed under a key.
    pub(super) verified: usize,
    /// It passed because it needs no key.
    pub(super) exempt: usize,
    pub(super) failed: usize,
    pub(super) under_ipsec: usize,
}

/// How one sender's packets fared.
#[derive(Default)]
struct Tally {
    counts: Counts,
    /// Those of the packets that passed.
    key_ids: BTreeSet<u64>,
    /// Those of the others, up to one more than are listed.
    failed_key_ids: BTreeSet<u64>,
    remarks: BTreeMap<Remark, Packets>,
}

/// Why packets failed, or what to know about some that passed.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Remark {
    verdict: Verdict,
    hint: String,
}

/// The packets that share a remark.
struct Packets {
    first_number: u64,
    count: usize,
}

impl Tallies {
    pub(super) fn count(&mut self, report: Report) {
        self.total.count(&report);
        if report.local {
            self.local_protocols.insert(report.protocol);
        } else {
            self.other_protocols.insert(report.protocol);
        }
        let sender = Sender { protocol: report.protocol, address: report.sender.clone() };
        self.senders.entry(sender).or_default().count(report);
    }

    pub(super) fn senders(&self) -> impl Iterator<Item = &Sender> {
        self.senders.keys()
    }

    pub(super) fn print(&self, app: &App) {
        app.out.table(COLUMNS, self.senders.iter().map(|(sender, tally)| cells(sender, tally)));
        for (Sender { protocol, address }, tally) in &self.senders {
            for (Remark { verdict, hint }, Packets { first_number, count }) in &tally.remarks {
                app.out.line("");
                app.out.line(&format!(
                    "{verdict}: {} from {address} ({protocol}), first in frame {first_number}",
                    plural(*count, "packet")
                ));
                app.out.paragraph(2, hint);
            }
        }
        app.out.line("");
    }
}

impl Counts {
    pub(super) fn passed(&self) -> usize {
        self.verified + self.exempt
    }

    pub(super) fn all(&self) -> usize {
        self.passed() + self.failed + self.under_ipsec
    }

    fn count(&mut self, report: &Report) {
        match report.verdict {
            Verdict::Ok if report.exempt => self.exempt += 1,
            Verdict::Ok => self.verified += 1,
            Verdict::Ipsec => self.under_ipsec += 1,
            _ => self.failed += 1,
        }
    }
}

impl Tally {
    fn count(&mut self, report: Report) {
        self.counts.count(&report);
        if report.verdict == Verdict::Ok {
            self.key_ids.extend(report.key_id);
        } else if self.failed_key_ids.len() <= LISTED {
            self.failed_key_ids.extend(report.key_id);
        }
        let Some(hint) = report.hint else { return };
        let mut remark = Remark { verdict: report.verdict, hint };
        // A flood of made-up key ids must not fill the screen.
        if self.remarks.len() >= LISTED && !self.remarks.contains_key(&remark) {
            remark.hint = "for further reasons, which --json gives".into();
        }
        let none_yet = Packets { first_number: report.number, count: 0 };
        let packets = self.remarks.entry(remark).or_insert(none_yet);
        packets.count += 1;
    }
}

fn cells(sender: &Sender, tally: &Tally) -> Vec<Cell> {
    vec![
        vec![sender.address.clone()],
        vec![sender.protocol.to_string()],
        vec![tally.counts.passed().to_string()],
        vec![tally.counts.failed.to_string()],
        vec![key_ids(tally)],
    ]
}

/// Such as `1, 2; failed: 3`.
fn key_ids(tally: &Tally) -> String {
    let passed: Vec<_> = tally.key_ids.iter().map(u64::to_string).collect();
    let failed: Vec<_> = tally.failed_key_ids.iter().take(LISTED).map(u64::to_string).collect();
    let mut text = passed.join(", ");
    if !failed.is_empty() {
        let separator = if passed.is_empty() { "" } else { "; " };
        let more = if tally.failed_key_ids.len() > LISTED { " and more" } else { "" };
        text += &format!("{separator}failed: {}{more}", failed.join(", "));
    }
    text
}

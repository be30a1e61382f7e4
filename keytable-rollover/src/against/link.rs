//! Who sends what on one link, and whether the other end accepts it then.

use std::collections::BTreeMap;
use std::fmt;

use foldhash::HashMap;
use keychain_view::internal::{Span, Spans};
use keychain_view::{Chain, ChainKey};
use keytable_core::{Algorithm, Info};

use super::keys::{Group, Receiver, Signer, sendable_by_id};
use crate::criteria::Criteria;
use crate::durations::in_words;
use crate::finding::{Code, Finding};
use crate::findings::Findings;

/// Two chains that face each other. Findings go under the name of ours.
pub(crate) struct Link<'a> {
    pub(crate) ours: &'a Chain,
    pub(crate) theirs: &'a Chain,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum End {
    Ours,
    Theirs,
}

/// Two keys that go by one id, and are not the same.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Mismatch {
    pub(crate) id: u64,
    /// What differs, in words.
    pub(crate) what: String,
}

/// A stretch in which one end sends a key that the other does not accept.
#[derive(Clone, Copy)]
pub(crate) struct Refusal<'a> {
    pub(crate) from: End,
    pub(crate) key: &'a ChainKey,
    /// The key's id on the wire.
    pub(crate) id: u64,
    pub(crate) span: Span,
    /// The other end did accept the key, and has stopped for good.
    pub(crate) is_retired: bool,
}

/// How the two ends fail each other, over all time.
pub(crate) struct Comparison<'a> {
    pub(crate) refusals: Vec<Refusal<'a>>,
    pub(crate) mismatches: Vec<(Mismatch, Span)>,
}

/// When each mismatch holds. Both directions add to it, so that each is reported once.
type Mismatches = BTreeMap<Mismatch, Vec<Span>>;

/// The settings that both ends must have alike, or their digests differ.
const SHARED_SETTINGS: [&str; 4] = ["key-prep", "protocol-id", "meticulous", "include-options"];

impl<'a> Link<'a> {
    /// Each end sends by its own rule.
    pub(crate) fn compare(&self, criteria: &Criteria) -> Comparison<'a> {
        let mut comparison = Comparison { refusals: Vec::new(), mismatches: Vec::new() };
        let mut mismatches = Mismatches::new();
        for from in [End::Ours, End::Theirs] {
            let receiver = Receiver::new(self.chain(from.other()));
            find_mismatches(self.chain(from), &receiver, &mut mismatches);
            self.find_refusals(criteria, from, &receiver, &mut comparison.refusals);
        }
        for (mismatch, spans) in mismatches {
            let spans = Spans::from_iter(spans);
            comparison.mismatches.extend(spans.iter().map(|span| (mismatch.clone(), span)));
        }
        comparison
    }

    /// Compares the ends, and puts the outcome into words.
    pub(crate) fn check(&self, criteria: &Criteria, findings: &mut Findings) {
        let Comparison { refusals, mismatches } = self.compare(criteria);
        for refusal in refusals {
            findings.add_during(refusal.span, self.not_accepted(criteria, &refusal));
        }
        // This end's own gaps are the table check's to report.
        self.check_their_gaps(criteria, findings);
        for (Mismatch { id, what }, span) in mismatches {
            let message = format!(
                "key id {id} has {what} at the two ends; copy the key from one end to the other"
            );
            findings.add_during(span, self.finding(Code::SecretMismatch, message));
        }

        let mut keys = self.ours.keys.iter().chain(&self.theirs.keys);
        if keys.any(|key| key.key.secret().is_none()) {
            let message = "some secrets are absent or encrypted, so they were not compared";
            findings.add(self.finding(Code::NotChecked, message));
        }
    }

    fn find_refusals(
        &self,
        criteria: &Criteria,
        from: End,
        receiver: &Receiver<'_>,
        refusals: &mut Vec<Refusal<'a>>,
    ) {
        let sender = self.chain(from);
        // A key may be in use many times, with many rows to look through each time.
        let mut signers = HashMap::default();
        for (window, key) in sender.send_schedule(sender.send_rule) {
            let signer = signers.entry(std::ptr::from_ref(key)).or_insert_with(|| Signer::of(key));
            let sent = Span::from(window);
            let accepted = receiver.accepts(signer, sent.widened(criteria.skew));
            let last_accepted = accepted.iter().last().map(|span| span.last);
            let ends_early = last_accepted.is_some_and(|last| last < sent.last);
            for span in accepted.near_gaps(sent, criteria.skew).iter() {
                let is_retired = ends_early && span.last == sent.last;
                refusals.push(Refusal { from, key, id: signer.id, span, is_retired });
            }
        }
    }

    fn not_accepted(&self, criteria: &Criteria, refusal: &Refusal<'_>) -> Finding {
        let Refusal { from, id, is_retired, .. } = *refusal;
        let to = from.other();
        let condition = match criteria.skew {
            0 => String::new(),
            skew => format!(" if their clocks differ by up to {}", in_words(skew)),
        };
        let remedy = if is_retired {
            format!("give {from} the next key by then, or accept this one for longer")
        } else {
            "add it there, or widen its accept lifetime".into()
        };
        let message =
            format!("{from} sends key id {id}, which {to} does not accept{condition}; {remedy}");
        self.finding(Code::NotAccepted, message)
    }

    fn check_their_gaps(&self, criteria: &Criteria, findings: &mut Findings) {
        let schedule = self.theirs.send_schedule(self.theirs.send_rule);
        // On a one-way link they never send, and we expect nothing.
        let expects_packets = self.ours.keys.iter().any(|key| key.direction.accepts());
        if schedule.is_empty() && !expects_packets {
            return;
        }
        let sending: Spans = schedule.iter().map(|(window, _)| Span::from(*window)).collect();
        for gap in criteria.outages(&sending) {
            let message = "the other end has no key to send; add a key there";
            findings.add_during(gap, self.finding(Code::SendGap, message));
        }
    }

    fn chain(&self, end: End) -> &'a Chain {
        match end {
            End::Ours => self.ours,
            End::Theirs => self.theirs,
        }
    }

    fn finding(&self, code: Code, message: impl Into<String>) -> Finding {
        Finding::new(code, &self.ours.name, message)
    }
}

/// The settings that two ends must share, and do not.
pub(crate) fn differing_settings(own: &Info, other: &Info) -> Vec<&'static str> {
    SHARED_SETTINGS.into_iter().filter(|setting| own.get(setting) != other.get(setting)).collect()
}

/// Adds the times at which a key may be sent while the receiver has another under its id.
fn find_mismatches(sender: &Chain, receiver: &Receiver<'_>, mismatches: &mut Mismatches) {
    for (id, groups) in sendable_by_id(sender) {
        for sent in groups.iter().filter(|group| receiver.goes_by_id(&group.kind)) {
            for accepted in receiver.with_id(id) {
                let (what, spans) = difference(sent, accepted);
                if !spans.is_empty() {
                    mismatches.entry(Mismatch { id, what }).or_default().extend(spans.iter());
                }
            }
        }
    }
}

/// What can differ between two groups of keys, and when it does.
fn difference(one: &Group<'_>, other: &Group<'_>) -> (String, Spans) {
    if one.kind.same_algorithm(&other.kind) {
        return ("different secrets".into(), one.times.differing(&other.times));
    }
    // In one order, so that both directions find the same mismatch.
    let first = Algorithm::min(one.kind.algorithm, other.kind.algorithm);
    let second = Algorithm::max(one.kind.algorithm, other.kind.algorithm);
    (format!("different algorithms ({first} and {second})"), one.times.all.meet(&other.times.all))
}

impl End {
    pub(crate) fn other(self) -> Self {
        match self {
            Self::Ours => Self::Theirs,
            Self::Theirs => Self::Ours,
        }
    }
}

impl fmt::Display for End {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Ours => "this end",
            Self::Theirs => "the other end",
        })
    }
}

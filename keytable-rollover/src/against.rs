//! Compares the two ends of a link.

use std::collections::BTreeMap;

use foldhash::HashMap;
use keychain_view::spans::{Span, Spans};
use keychain_view::{Chain, ChainKey};
use keytable_core::{Algorithm, Diagnostic, KeyName, Protocol, Row};

use crate::finding::Findings;
use crate::{Check, Code, duration};

pub(crate) fn check(
    check: &Check,
    ours: &[Chain],
    theirs: &[Chain],
    pairs: &[(String, String)],
    findings: &mut Findings,
) -> Result<(), Diagnostic> {
    let (ours, theirs) = (rejoined(ours), rejoined(theirs));
    let listed = |chains: &BTreeMap<&str, Chain>| match chains.len() {
        0 => "no chain".into(),
        _ => {
            chains.keys().take(10).map(|name| format!("\"{name}\"")).collect::<Vec<_>>().join(", ")
        }
    };
    let refuse = |what: String| {
        Diagnostic::new(format!(
            "{what}: this end has {}, and the other {}; pair them with --pair OURS=THEIRS",
            listed(&ours),
            listed(&theirs)
        ))
    };
    let mut paired = Vec::new();
    for (own, other) in pairs {
        let both = ours.get(own.as_str()).zip(theirs.get(other.as_str()));
        paired.push(
            both.ok_or_else(|| refuse(format!("\"{own}\" and \"{other}\" cannot be paired")))?,
        );
    }
    if pairs.is_empty() {
        paired.extend(ours.iter().filter_map(|(name, chain)| Some((chain, theirs.get(name)?))));
        for (chains, others, end) in
            [(&ours, &theirs, "this end"), (&theirs, &ours, "the other end")]
        {
            for name in chains.keys().filter(|name| !others.contains_key(*name)) {
                findings.add(
                    Code::NotChecked,
                    name,
                    None,
                    format!("only {end} has this chain; if it has another name there, use --pair"),
                );
            }
        }
    }
    if paired.iter().all(|(own, other)| own.keys.is_empty() && other.keys.is_empty()) {
        return Err(refuse("there is nothing to compare".into()));
    }

    for (own, other) in paired {
        let mut mismatches = Mismatches::new();
        for (sender, receiver, outgoing) in [(own, other, true), (other, own, false)] {
            Link { check, subject: &own.name, sender, receiver, outgoing }
                .check(&mut mismatches, findings);
        }
        for ((id, what), spans) in mismatches {
            for span in spans.into_iter().collect::<Spans>().within(Span::ALL) {
                let message = format!(
                    "key id {id} has {what} at the two ends; copy the key from one end to the other"
                );
                findings.add(Code::SecretMismatch, &own.name, Some(span), message);
            }
        }
        if own.keys.iter().chain(&other.keys).any(|key| key.key.secret().is_none()) {
            findings.add(
                Code::NotChecked,
                &own.name,
                None,
                "some secrets are absent or encrypted, so they were not compared".into(),
            );
        }
    }
    Ok(())
}

/// By key id and what differs.
type Mismatches = BTreeMap<(u64, String), Vec<Span>>;

/// One direction of a pair of chains.
struct Link<'a> {
    check: &'a Check,
    subject: &'a str,
    sender: &'a Chain,
    receiver: &'a Chain,
    outgoing: bool,
}

impl Link<'_> {
    fn check(&self, mismatches: &mut Mismatches, findings: &mut Findings) {
        let Self { check, subject, sender, receiver, .. } = *self;
        let (from, to) = if self.outgoing {
            ("this end", "the other end")
        } else {
            ("the other end", "this end")
        };
        let mut by_id = HashMap::<u64, Vec<(&ChainKey, Span)>>::default();
        let acceptable: Vec<_> = receiver
            .keys
            .iter()
            .filter_map(|key| Some((key, Span::from(receiver.accept_window(key)?))))
            .collect();
        for &(key, window) in &acceptable {
            by_id.entry(wire_id(key, false)).or_default().push((key, window));
        }
        // With no id on the wire, the receiver tries every key that it has.
        let anonymous = |key: &ChainKey| {
            !carries_id(key)
                || acceptable
                    .iter()
                    .any(|(other, _)| !carries_id(other) && same_algorithm(key, other))
        };
        let any_anonymous = sender.keys.iter().chain(&receiver.keys).any(|key| !carries_id(key));
        let partners = |key: &ChainKey| -> Vec<(&ChainKey, Span)> {
            if any_anonymous && anonymous(key) {
                return acceptable
                    .iter()
                    .filter(|(other, _)| difference(key, other).is_none())
                    .copied()
                    .collect();
            }
            by_id.get(&wire_id(key, true)).cloned().unwrap_or_default()
        };

        for (key, sent) in
            sender.keys.iter().filter_map(|key| Some((key, Span::from(key.send_window()?))))
        {
            for (other, accepted) in partners(key) {
                if let Some((what, span)) = difference(key, other).zip(sent.meet(accepted)) {
                    mismatches.entry((wire_id(key, true), what)).or_default().push(span);
                }
            }
        }
        let schedule = sender.send_schedule(sender.send_rule);
        for (window, key) in &schedule {
            let accepted: Spans = partners(key).into_iter().map(|(_, span)| span).collect();
            for refused in accepted.near_gaps(Span::from(*window), check.skew).within(Span::ALL) {
                let skew = if check.skew == 0 {
                    String::new()
                } else {
                    format!(" if their clocks differ by up to {}", duration(check.skew))
                };
                let message = format!(
                    "{from} sends key id {}, which {to} does not accept{skew}; add it there, or widen its accept lifetime",
                    wire_id(key, true)
                );
                findings.add(Code::NotAccepted, subject, Some(refused), message);
            }
        }
        // This end's own gaps are the table check's to report. A one-way end never sends.
        let sending: Spans = schedule.iter().map(|(window, _)| Span::from(*window)).collect();
        if !self.outgoing
            && (!schedule.is_empty() || receiver.keys.iter().any(|key| key.direction.accepts()))
        {
            for gap in sending.gaps(Span::since(check.at)).filter(|gap| check.is_outage(*gap)) {
                findings.add(
                    Code::SendGap,
                    subject,
                    Some(gap),
                    "the other end has no key to send; add a key there".into(),
                );
            }
        }
    }
}

/// Chains by name, with those that spilled from a derived chain put back into it.
fn rejoined(chains: &[Chain]) -> BTreeMap<&str, Chain> {
    let mut whole: BTreeMap<_, _> =
        chains.iter().map(|chain| (chain.name.as_str(), chain.clone())).collect();
    for chain in chains {
        let base = chain
            .name
            .rsplit_once('~')
            .filter(|(base, n)| base.contains('/') && n.parse::<u32>().is_ok());
        if let Some(base) = base.and_then(|(base, _)| whole.get_mut(base)) {
            base.keys.extend(chain.keys.iter().cloned());
            whole.remove(chain.name.as_str());
        }
    }
    whole
}

fn wire_id(key: &ChainKey, sent: bool) -> u64 {
    let of_row =
        |row: &Row| if sent { row.send_key_name() } else { row.local_key_name() }.map(KeyName::id);
    key.tcp_ao
        .map(|ids| if sent { ids.send } else { ids.receive }.into())
        .or_else(|| key.rows.iter().find_map(of_row))
        .unwrap_or(key.id)
}

fn carries_id(key: &ChainKey) -> bool {
    key.rows.is_empty() || key.rows.iter().any(Row::carries_key_id)
}

fn difference(a: &ChainKey, b: &ChainKey) -> Option<String> {
    if !same_algorithm(a, b) {
        let (first, second) = (a.algorithm.min(b.algorithm), a.algorithm.max(b.algorithm));
        return Some(format!("different algorithms ({first} and {second})"));
    }
    a.key.secret().zip(b.key.secret()).filter(|(a, b)| a != b).map(|_| "different secrets".into())
}

/// Until a key is bound, its `md5` may yet be either kind, and its TCP-AO algorithm has two names.
fn same_algorithm(a: &ChainKey, b: &ChainKey) -> bool {
    let is_bound = |key: &ChainKey| key.rows.iter().any(|row| row.protocol() != Protocol::UNBOUND);
    let loosely = |key: &ChainKey| {
        !is_bound(key) && (key.algorithm == Algorithm::KeyedMd5 || key.tcp_ao.is_some())
    };
    let names = |key: &ChainKey| {
        key.rows.iter().map(Row::algorithm).chain([key.algorithm]).collect::<Vec<_>>()
    };
    (loosely(a) || loosely(b)) && a.algorithm.same_family(b.algorithm)
        || names(a).iter().any(|name| names(b).contains(name))
}

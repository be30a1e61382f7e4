//! Whether one scope has, at every second, a key to send that it would also accept.

use std::cmp::Reverse;

use foldhash::HashMap;
use keychain_view::spans::{Span, Spans, winners};
use keytable_core::{Algorithm, KeyName, KeyNames, Protocol, Row, Snapshot, Timestamp};

use crate::finding::Findings;
use crate::scopes::{Candidate, Scope};
use crate::{Check, Code, Severity, duration};

pub(crate) fn check(check: &Check, table: &Snapshot, scope: &Scope<'_>, findings: &mut Findings) {
    let accept =
        |row: &Row| row.direction().accepts().then(|| Span::from(table.accept_window(row)));
    let sent =
        selected(&scope.candidates, |row| row.direction().sends().then(|| row.send().into()));
    let sending: Spans = sent.iter().map(|(span, _)| *span).collect();
    let accepting: Spans =
        scope.candidates.iter().filter_map(|candidate| accept(candidate.row)).collect();
    gaps(check, scope, [&sending, &accepting], findings);

    let Scope { subject, place, .. } = scope;
    let mut by_id = HashMap::<_, Vec<_>>::default();
    for candidate in &scope.candidates {
        by_id.entry(received_id(candidate.row)).or_default().push(*candidate);
    }
    let (idle, mut had_digest) = (sending.gaps(Span::ALL).collect::<Spans>(), false);
    for &(span, row) in &sent {
        let name = row.name();
        let is_password = row.algorithm() == Algorithm::Cleartext;
        had_digest |= row.algorithm().digest_len() > 0;
        if is_password && had_digest {
            let message = format!(
                "sending{place} falls back from a digest to the cleartext password of \"{name}\"; remove that row"
            );
            findings.add(Code::CleartextFallback, subject, Some(span), message);
        }
        if span.last < check.at.unix() {
            continue;
        }

        // The peers are taken to have this same table.
        let shared = scope
            .key_names
            .map_or(row.peer_key_name().is_none(), |names| names == KeyNames::Shared);
        let namesakes = &by_id[&received_id(row)];
        let accepted: Spans = match () {
            () if !shared && !row.direction().accepts() => continue,
            () if !shared => accept(row).into_iter().collect(),
            () if row.carries_key_id() => selected(namesakes, accept)
                .into_iter()
                .filter(|(_, other)| same_key(row, other))
                .map(|(span, _)| span)
                .collect(),
            () => namesakes
                .iter()
                .filter(|other| same_key(row, other.row))
                .filter_map(|other| accept(other.row))
                .collect(),
        };
        for refused in accepted.gaps(span).filter(|_| shared) {
            // RFC 8177 section 2.2 lets a chain hold one-way keys, which some protocols can use.
            let severity = if scope.key_names.is_none() && !row.direction().accepts() {
                Severity::Warning
            } else {
                Severity::Error
            };
            let message = format!(
                "\"{name}\" is sent{place}, but a peer with this same table would not accept it; widen its accept lifetime"
            );
            findings.add_as(severity, Code::SentNotAccepted, subject, Some(refused), message);
        }

        // Only a handover counts: before the first key and after the last there is no link to lose.
        let skew = check.skew.max(1);
        let around = Span { first: span.first - skew, last: span.last + skew };
        let safe: Spans = accepted.within(around).chain(idle.within(around)).collect();
        for risky in accepted
            .within(span)
            .flat_map(|part| safe.near_gaps(part, skew).within(part).collect::<Vec<_>>())
        {
            let room = if check.skew == 0 {
                "no room for clock skew".into()
            } else {
                format!("less room than the skew of {}", duration(skew))
            };
            let message = format!(
                "the accept lifetime of \"{name}\" leaves {room}{place}; open it earlier and close it later than its send lifetime"
            );
            findings.add(Code::TightOverlap, subject, Some(risky), message);
        }
    }
}

fn gaps(check: &Check, scope: &Scope<'_>, covered: [&Spans; 2], findings: &mut Findings) {
    let Scope { subject, place, .. } = scope;
    let one_way = scope.key_names == Some(KeyNames::OneWay)
        && covered.iter().any(|spans| **spans != Spans::default());
    let mut ending: Option<Span> = None;
    for (spans, code, verb) in
        [(covered[0], Code::SendGap, "send"), (covered[1], Code::AcceptGap, "accept")]
    {
        for gap in
            spans.gaps(Span::since(check.at)).filter(|_| !(one_way && *spans == Spans::default()))
        {
            if check.is_outage(gap) {
                let message = format!(
                    "there is no key to {verb}{place}; add a key, or extend a key's {verb} lifetime"
                );
                findings.add(code, subject, Some(gap), message);
            } else {
                ending = Some(ending.map_or(gap, |other| other.min(gap)));
            }
        }
    }
    if let Some(gap) = ending.filter(|gap| gap.first - 1 <= check.warning_limit()) {
        let (end, left) =
            (Timestamp::from_unix(gap.first - 1), duration(gap.first - check.at.unix()));
        findings.add(
            Code::LastKeyEnds,
            subject,
            Some(gap),
            format!("the last key{place} ends at {end}, in {left}; add the next with rotate"),
        );
    }
}

/// The row that selection gives, over time.
pub(crate) fn selected<'a>(
    candidates: &[Candidate<'a>],
    window: impl Fn(&Row) -> Option<Span>,
) -> Vec<(Span, &'a Row)> {
    let ranked = candidates.iter().enumerate().filter_map(|(at, &Candidate { row, tier })| {
        let id = if row.protocol() == Protocol::UNBOUND {
            received_id(row)
        } else {
            row.send_key_name().map(KeyName::id)
        };
        Some((window(row)?, (tier, Reverse((row.send().start(), id)), row.name()), at))
    });
    let mut won: Vec<_> =
        winners(ranked).into_iter().map(|(span, at)| (span, candidates[at].row)).collect();
    // A row can be a candidate through two of its peers.
    won.dedup_by(|next, kept| {
        let joins = next.1.name() == kept.1.name() && next.0.first == kept.0.last + 1;
        kept.0.last = if joins { next.0.last } else { kept.0.last };
        joins
    });
    won
}

fn received_id(row: &Row) -> Option<u64> {
    match row.membership().filter(|_| row.protocol() == Protocol::UNBOUND) {
        Some(member) => Some(member.key_id()),
        None => row.local_key_name().filter(|_| row.carries_key_id()).map(KeyName::id),
    }
}

/// Absent secrets get the benefit of the doubt.
fn same_key(a: &Row, b: &Row) -> bool {
    a.algorithm() == b.algorithm() && a.secret().zip(b.secret()).is_none_or(|(a, b)| a == b)
}

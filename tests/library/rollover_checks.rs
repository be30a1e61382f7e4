//! Findings cover exactly the seconds in which a simulated router fails.

use std::collections::BTreeSet;
use std::time::Duration;

use fastrand::Rng;
use keytable::chains::{self, Chain, ChainKey, SendRule};
use keytable::protocols::ospfv2;
use keytable::rollover::{Check, Code, Finding, Severity, Timeline};
use keytable::{Algorithm, Draft, Peer, Query, Secret};

use crate::support::*;

/// Every window ends or begins before this, so it stands for all later time.
const END: i64 = 45;

fn seconds(findings: &[Finding], code: Code) -> BTreeSet<i64> {
    (-10..=END)
        .filter(|second| {
            findings.iter().any(|finding| {
                finding.code == code && finding.stretch.unwrap().contains(at(*second))
            })
        })
        .collect()
}

/// The seconds of a gap that count as an outage: now, or before a later key.
fn outages(from: i64, has_key: impl Fn(i64) -> bool) -> impl Iterator<Item = i64> {
    (from..=END).filter(move |now| {
        !has_key(*now) && ((*now..=END).any(&has_key) || !(from..*now).any(&has_key))
    })
}

#[test]
fn a_tables_findings_match_a_router_asked_every_second() {
    let mut found = BTreeSet::new();
    for_seeds(600, |random| {
        let table = empty();
        for n in 0..random.u8(1..7) {
            let algorithm = if random.u8(..8) == 0 { "cleartext" } else { "hmac-sha-256" };
            let mut row =
                draft(&format!("r{n}"), "ospfv2", algorithm, pick(random, &["a", "a", "b"]))
                    .key_id(random.u64(1..4))
                    .peer(pick(random, &["0", "0", "1", "all"]));
            row.interfaces =
                Vec::from_iter(pick(random, &[None, None, Some("e0".into()), Some("e1".into())]));
            (row.send, row.accept, row.direction) =
                (random_window(random, 30), random_window(random, 30), random_direction(random));
            // A row that conflicts with another is refused, and the rest make a table all the same.
            let _ = table.update(|edit| edit.put(row));
        }
        let (table, from) = (table.snapshot(), random.i64(0..20));
        let findings = Check::new(at(from)).table(&table);
        found.extend(findings.iter().map(|finding| finding.code));

        let [mut send_gaps, mut accept_gaps, mut refused, mut fallbacks] =
            [(); 4].map(|()| BTreeSet::new());
        for (peer, interface) in ["0.0.0.0", "0.0.0.1", "all"].into_iter().flat_map(|peer| {
            ["e0", "e1", "other"].map(|name| (peer.parse::<Peer>().unwrap(), name))
        }) {
            // A scope is in use if some row names its peer, for its interface.
            if !table.rows().iter().any(|row| {
                row.peers().contains(&peer) && row.interfaces().all(|name| name == interface)
            }) {
                continue;
            }
            let query = Query::scope(ospfv2::PROTOCOL, peer).interface(interface);
            let sent = |now| table.send(&query, at(now)).ok().map(|key| key.row());
            send_gaps.extend(outages(from, |now| sent(now).is_some()));
            accept_gaps
                .extend(outages(from, |now| table.acceptable(&query, at(now)).next().is_some()));
            for (now, row) in (from..=END).filter_map(|now| Some((now, sent(now)?))) {
                let same_kind = table
                    .candidates(&query, keytable::Purpose::AcceptAny, at(now))
                    .into_iter()
                    .filter(|key| key.row().algorithm() == row.algorithm());
                let mut tried: Vec<_> = same_kind
                    .filter(|key| {
                        !row.carries_key_id() || key.row().local_key_name() == row.local_key_name()
                    })
                    .collect();
                tried.truncate(if row.carries_key_id() { 1 } else { usize::MAX });
                refused.extend(
                    tried.iter().all(|key| key.row().secret() != row.secret()).then_some(now),
                );
                fallbacks.extend(
                    (!row.carries_key_id()
                        && (-5..now)
                            .any(|before| sent(before).is_some_and(|row| row.carries_key_id())))
                    .then_some(now),
                );
            }
        }
        let reported =
            [Code::SendGap, Code::AcceptGap, Code::SentNotAccepted, Code::CleartextFallback]
                .map(|code| seconds(&findings, code));
        assert_eq!(
            reported,
            [send_gaps, accept_gaps, refused, fallbacks],
            "from {from}: {:#?}",
            table.rows()
        );
    });
    assert!(
        [Code::SendGap, Code::AcceptGap, Code::SentNotAccepted, Code::CleartextFallback]
            .iter()
            .all(|code| found.contains(code))
    );
}

fn random_end(random: &mut Rng) -> Chain {
    let mut chain = Chain::new("link");
    (chain.send_rule, chain.tolerance) =
        (pick(random, SendRule::ALL), keytable::Tolerance::from_seconds(pick(random, &[0, 0, 2])));
    let mut ids = [1, 2, 3, 4];
    random.shuffle(&mut ids);
    for id in &ids[..random.usize(1..5)] {
        let mut key = ChainKey::new(
            *id,
            Algorithm::HmacSha256,
            Secret::from_text(if random.u8(..8) == 0 { "odd" } else { "usual" }),
        );
        (key.send, key.accept, key.direction) =
            (random_window(random, 30), random_window(random, 30), random_direction(random));
        chain.keys.push(key);
    }
    chain
}

/// The key that a router sends, by its rule in plain words.
fn sent(chain: &Chain, rule: SendRule, now: i64) -> Option<&ChainKey> {
    let valid = chain.keys.iter().filter(|key| key.direction.sends() && key.send.contains(at(now)));
    match rule {
        SendRule::LowestId => valid.min_by_key(|key| key.id),
        SendRule::LatestStart => valid.max_by_key(|key| (key.send.start(), key.id)),
        SendRule::LatestStartFirstListed => valid.rev().max_by_key(|key| key.send.start()),
        _ => valid.max_by_key(|key| (key.send.end().is_none(), key.send.end(), key.id)),
    }
}

#[test]
fn a_links_findings_match_two_routers_with_skewed_clocks() {
    for_seeds(1500, |random| {
        let (ends, from, skew) = (
            [random_end(random), random_end(random)],
            random.i64(0..20),
            pick(random, &[0, 0, 1, 4]),
        );
        let findings = Check::new(at(from))
            .skew(Duration::from_secs(skew as u64))
            .against(&ends[..1], &ends[1..], &[])
            .unwrap();
        for (sender, receiver, words) in
            [(&ends[0], &ends[1], "this end sends"), (&ends[1], &ends[0], "the other end sends")]
        {
            let slack = i64::from(receiver.tolerance.seconds());
            let accepted = |id, now: i64| {
                let accepts = |key: &&ChainKey| {
                    key.id == id
                        && key.direction.accepts()
                        && (now - slack..=now + slack).any(|near| key.accept.contains(at(near)))
                };
                receiver.keys.iter().find(accepts)
            };
            let sending =
                || (from..=END).filter_map(|now| Some((now, sent(sender, sender.send_rule, now)?)));
            let lost: BTreeSet<_> = sending()
                .filter(|(now, key)| {
                    (now - skew..=now + skew).any(|theirs| accepted(key.id, theirs).is_none())
                })
                .map(|(now, _)| now)
                .collect();
            let one_way: Vec<_> = findings
                .iter()
                .filter(|finding| finding.message.starts_with(words))
                .cloned()
                .collect();
            assert_eq!(seconds(&one_way, Code::NotAccepted), lost, "{ends:#?}");

            let mut forged = sending().filter(|(now, key)| {
                accepted(key.id, *now).is_some_and(|other| other.key != key.key)
            });
            assert!(forged.all(|(now, _)| seconds(&findings, Code::SecretMismatch).contains(&now)));
        }
        let differs = ends[0]
            .keys
            .iter()
            .any(|own| ends[1].keys.iter().any(|other| own.id == other.id && own.key != other.key));
        assert!(differs || seconds(&findings, Code::SecretMismatch).is_empty());

        let table = empty();
        table.update(|edit| chains::put_chain(edit, &ends[0])).unwrap();
        let id = |rule, now| sent(&ends[0], rule, now).map(|key| key.id);
        let differing = (from..=END)
            .filter(|now| id(SendRule::LowestId, *now) != id(SendRule::LatestStart, *now))
            .collect();
        assert_eq!(
            seconds(&Check::new(at(from)).table(&table.snapshot()), Code::SendRulesDiffer),
            differing
        );
    });
}

#[test]
fn nothing_to_compare_is_an_error() {
    let (ours, mut theirs) =
        (random_end(&mut Rng::with_seed(1)), random_end(&mut Rng::with_seed(1)));
    theirs.name = "other".into();
    let against = |pairs: &[(String, String)]| {
        Check::new(at(0)).against(std::slice::from_ref(&ours), std::slice::from_ref(&theirs), pairs)
    };
    assert_says(against(&[]).unwrap_err().message(), "nothing to compare");
    assert!(
        against(&[("link".into(), "other".into())]).is_ok()
            && against(&[("link".into(), "typo".into())]).is_err()
    );
}

const DAY: i64 = 86_400;

fn sound(name: &str, id: u64) -> Draft {
    draft(name, "ospfv2", "hmac-sha-256", &format!("a sound secret for {name}")).key_id(id).peer(0)
}

#[test]
fn each_risk_has_its_code_and_a_sound_table_has_none() {
    let with = |protocol, algorithm, secret: &str| {
        vec![draft("a", protocol, algorithm, secret).key_id(1).peer("all")]
    };
    let handover = |room: i64| {
        vec![
            sound("a", 1).lifetimes(window(None, 99), window(None, 99 + room)),
            sound("b", 2).lifetimes(window(100, None), window(100 - room, None)),
        ]
    };
    let ending = |end| vec![sound("a", 1).lifetimes(window(0, end), window(0, end))];
    let (plain, long) = (Check::new(at(0)), "sixteen bytes ok");
    let reused = vec![
        sound("a", 1),
        Draft::new("b", ospfv2::PROTOCOL, Algorithm::HmacSha256, sound("a", 1).key)
            .key_id(1)
            .peer(1),
    ];
    for (rows, check, expected) in [
        (handover(1), plain.clone(), None),
        (handover(0), plain.clone(), Some(Code::TightOverlap)),
        (handover(60), plain.clone().skew(Duration::from_secs(60)), None),
        (handover(59), plain.clone().skew(Duration::from_secs(60)), Some(Code::TightOverlap)),
        (ending(30 * DAY + 1), plain.clone(), None),
        (ending(30 * DAY), plain.clone(), Some(Code::LastKeyEnds)),
        (ending(40 * DAY), plain.clone().until(at(50 * DAY)), Some(Code::LastKeyEnds)),
        (
            ending(180 * DAY - 1),
            plain.clone().max_lifetime(Duration::from_secs(180 * DAY as u64)),
            None,
        ),
        (
            ending(180 * DAY),
            plain.clone().max_lifetime(Duration::from_secs(180 * DAY as u64)),
            Some(Code::LifetimeTooLong),
        ),
        (
            vec![sound("a", 1)],
            plain.clone().forbid(Algorithm::HmacSha256),
            Some(Code::ForbiddenAlgorithm),
        ),
        (with("ospfv2", "hmac-sha-1-96", long), plain.clone(), Some(Code::CannotSign)),
        (with("ospfv2", "keyed-md5", long), plain.clone(), Some(Code::WeakAlgorithm)),
        (with("bfd", "keyed-sha-1", long), plain.clone(), None),
        (with("ospfv2", "cleartext", "password"), plain.clone(), Some(Code::Cleartext)),
        (with("rsvp", "hmac-sha-256", long), plain.clone(), Some(Code::NonStandardAlgorithm)),
        (with("ospfv2", "hmac-sha-256", &long[1..]), plain.clone(), Some(Code::ShortSecret)),
        (
            with("ospfv2", "hmac-sha-256", "sixteen bytes ok "),
            plain.clone(),
            Some(Code::TrailingSpace),
        ),
        (with("ospfv2", "hmac-sha-256", &long.repeat(2)), plain.clone(), None),
        (
            with("ospfv3", "hmac-sha-256", &long.repeat(2)),
            plain.clone(),
            Some(Code::DisputedKeyLength),
        ),
        (reused, plain.clone(), Some(Code::ReusedSecret)),
    ] {
        let findings = check.table(&table(rows).snapshot());
        assert_eq!(
            findings.iter().map(|finding| finding.code).collect::<BTreeSet<_>>(),
            expected.into_iter().collect(),
            "{findings:#?}"
        );
        let is_error = matches!(
            expected,
            Some(Code::LifetimeTooLong | Code::ForbiddenAlgorithm | Code::CannotSign)
        );
        assert!(findings.iter().all(|finding| (finding.severity == Severity::Error) == is_error
            && !finding.message.contains("sixteen")));
    }
}

#[test]
fn a_one_second_overlap_and_a_gap_show_beside_a_year() {
    let mut chain = Chain::new("<a>&\x1b[2J");
    for (id, send) in [
        (1, window(0, 365 * DAY)),
        (2, window(365 * DAY, 700 * DAY)),
        (3, window(700 * DAY + 2, None)),
    ] {
        let mut key = ChainKey::new(id, Algorithm::HmacSha256, Secret::from_text("x"));
        key.send = send;
        chain.keys.push(key);
    }
    let timeline = Timeline::new(&[chain], at(DAY));
    let text = timeline.to_text(80);
    let lane =
        |label: &str| text.lines().find(|line| line.trim_start().starts_with(label)).unwrap();
    assert!(
        lane("key 1 send").contains("#++.")
            && lane("gap").contains(".!!.")
            && text.contains("v now"),
        "{text}"
    );
    assert!(text.lines().all(|line| line.len() <= 80) && !text.contains('\x1b'));
    assert_says(&timeline.to_svg(), "&lt;a&gt;&amp;\\u{1b}[2J");
}

//! No sequence of rotations and prunings breaks a link.

use std::time::Duration;

use keytable::chains::{self, Binding, SendRule};
use keytable::rollover::{Check, Code, Handover, Rotation, Severity, prune};
use keytable::{Algorithm, Invalid, Membership, Query, Table};

use crate::support::*;

const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;

fn rotate(table: &Table, rotation: &Rotation) -> Result<Vec<Handover>, Invalid> {
    let mut plan = Vec::new();
    table.update(|edit| rotation.stage(edit).map(|staged| plan = staged))?;
    Ok(plan)
}

fn one_key(protocol: &str, algorithm: &str, chain: Option<&str>) -> Table {
    let mut row = draft("first", protocol, algorithm, "sixteen bytes ok").key_id(250).peer("all");
    row.membership = chain.map(|name| Membership::new(name, 250));
    table([row])
}

#[test]
fn any_sequence_of_rotate_and_prune_checks_clean_and_suits_the_previous_export() {
    for_seeds(120, |random| {
        let (protocol, algorithms): (_, &[_]) = pick(
            random,
            &[
                ("ospfv2", &["keyed-md5", "hmac-sha-1"][..]),
                ("ospfv3", &["hmac-sha-256", "hmac-sha-512"]),
                ("bfd", &["keyed-sha-1"]),
                ("tcp-ao", &["hmac-sha-1-96", "aes-128-cmac-96"]),
                ("isis", &["hmac-md5", "hmac-sha-224"]),
            ],
        );
        let table = one_key(protocol, algorithms[0], random.bool().then_some("c"));
        let name = chains::chains(&table.snapshot()).remove(0).name;
        if protocol == "ospfv2" && random.bool() {
            table
                .update(|edit| {
                    chains::bind(edit, &name, &Binding::new("rsvp".parse().unwrap(), ["192.0.2.1"]))
                })
                .unwrap();
        }
        let (mut now, overlap) = (0, pick(random, &[1, 90, 4 * HOUR, 3 * DAY]));
        for _ in 0..12 {
            now += pick(random, &[0, 1, HOUR, DAY, 9 * DAY]);
            let mut before = chains::chains(&table.snapshot());
            let mut check = Check::new(at(now)).skew(Duration::from_secs(overlap as u64));
            let mut findings = Vec::new();
            let first_start = if random.u8(..3) == 0 {
                table.update(|edit| prune(edit, at(now))).unwrap();
                // A clock that lags may still be within a window that has just been pruned here.
                check = check.skew(Duration::ZERO);
                None
            } else {
                let rotation = Rotation::new(&name, at(now))
                    .overlap(Duration::from_secs(overlap as u64))
                    .algorithm(pick(random, algorithms).parse().unwrap());
                Some(
                    rotate(
                        &table,
                        &rotation.repeat(
                            random.u32(1..3),
                            Duration::from_secs(pick(random, &[60, 30 * DAY as u64])),
                        ),
                    )
                    .unwrap()[0]
                        .start,
                )
            };
            findings.extend(check.table(&table.snapshot()));
            let after = chains::chains(&table.snapshot());
            assert_eq!(after.len(), 1);
            for &rule in SendRule::ALL {
                before[0].send_rule = rule;
                findings.extend(
                    first_start
                        .iter()
                        .fold(check.clone(), |check, start| check.until(start.plus(-1)))
                        .against(&after, &before, &[])
                        .unwrap(),
                );
                let mut updated = after.clone();
                updated[0].send_rule = rule;
                findings.extend(check.against(&after, &updated, &[]).unwrap());
            }
            findings.retain(|finding| {
                !matches!(finding.code, Code::WeakAlgorithm | Code::NonStandardAlgorithm)
            });
            assert_eq!(findings, [], "{after:#?}");
        }
    });
}

#[test]
fn three_hundred_rotations_of_an_eight_bit_chain_wrap_its_ids() {
    for (chain, prunes) in [(Some("c"), true), (Some("c"), false), (None, false)] {
        let table = one_key("ospfv2", "hmac-sha-256", chain);
        let name = chains::chains(&table.snapshot()).remove(0).name;
        for n in 0..300 {
            let now = at(n * 7 * DAY);
            assert_eq!(
                rotate(&table, &Rotation::new(&name, now)).unwrap()[0].key_id,
                (250 + n as u64) % 255 + 1
            );
            if prunes {
                table.update(|edit| prune(edit, now)).unwrap();
            }
            assert!(n % 20 != 19 || Check::new(now).table(&table.snapshot()).is_empty());
        }
        assert_eq!(table.snapshot().len(), if prunes { 2 } else { 255 });
    }
}

#[test]
fn the_secret_suits_every_binding() {
    for (protocol, algorithm, len) in [
        ("ospfv2", "keyed-md5", 16),
        ("ospfv2", "hmac-sha-256", 32),
        ("ospfv3", "hmac-sha-256", 30),
        ("ospfv3", "hmac-sha-1", 18),
    ] {
        let table = one_key(protocol, "hmac-sha-512", Some("c"));
        rotate(&table, &Rotation::new("c", at(0)).algorithm(algorithm.parse().unwrap())).unwrap();
        let table = table.snapshot();
        let secret = table.row("c/251").unwrap().secret().unwrap().expose_text().unwrap();
        assert!(
            secret.len() == len && secret.chars().all(|c| c.is_ascii_alphanumeric()),
            "{protocol} {algorithm}"
        );
    }
}

#[test]
fn a_plan_that_would_leave_a_gap_is_refused_and_the_default_never_does() {
    let mut row = draft("first", "ospfv2", "hmac-sha-256", "sixteen bytes ok")
        .key_id(1)
        .peer(0)
        .lifetimes(window(0, HOUR), window(0, HOUR));
    row.membership = Some(Membership::new("c", 1));
    let table = table([
        row,
        draft("fallback", "ospfv2", "hmac-sha-256", "another sixteen.").key_id(2).peer("all"),
    ]);
    let refused = |rotation: Rotation| rotate(&table, &rotation).unwrap_err().to_string();
    assert_says(&refused(Rotation::new("c", at(10)).start(at(HOUR + 2))), "gap");
    assert_says(&refused(Rotation::new("c", at(10)).start(at(9))), "past");
    assert_says(
        &refused(Rotation::new("c", at(10)).algorithm(Algorithm::KeyedSha1)),
        "cannot sign",
    );
    // Id 2 is the fallback row's, which the same packets could mean.
    let plan = rotate(&table, &Rotation::new("c", at(10))).unwrap();
    assert_eq!((plan[0].key_id, plan[0].start), (3, at(HOUR + 1)));
    assert!(
        Check::new(at(10))
            .table(&table.snapshot())
            .iter()
            .all(|finding| finding.severity != Severity::Error)
    );
}

#[test]
fn prune_changes_no_later_answer_and_empties_no_scope() {
    let mut removed = 0;
    for_seeds(300, |random| {
        let (table, now) = (random_table(random, Text::Plain), random.i64(10..40));
        let before = table.snapshot();
        removed += table.update(|edit| prune(edit, at(now))).unwrap().rows().len();
        let after = table.snapshot();
        for row in before.rows() {
            let query = match row.peers().first() {
                Some(peer) => {
                    Query::scope(row.protocol(), peer.clone()).interface(row.interfaces().next())
                }
                None => Query::chain(row.membership().unwrap().chain()),
            };
            let answers = |table: &keytable::Snapshot, query: &Query<'_>, second| {
                let mut accepted: Vec<_> = table
                    .acceptable(query, at(second))
                    .map(|key| key.row().name().to_owned())
                    .collect();
                accepted.sort();
                (
                    table.send(query, at(second)).ok().map(|key| key.row().name().to_owned()),
                    accepted,
                )
            };
            assert!(
                (now..45)
                    .all(|second| answers(&before, &query, second)
                        == answers(&after, &query, second))
            );
            let keeping = query.keep_last(true);
            assert_eq!(answers(&before, &keeping, now), answers(&after, &keeping, now));
            assert!(after.rows().iter().any(|other| (other.protocol(), other.peers()) == (row.protocol(), row.peers())));
        }
    });
    assert!(removed > 100);
}

//! Snapshots and long-lived handles answer as a plain scan of the rules does, and readers see whole
//! commits only.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::sync::atomic::{AtomicBool, Ordering};

use fastrand::Rng;
use keytable::protocols::{ospfv2, ospfv3};
use keytable::{
    Algorithm, ChainInfo, Draft, Handle, Key, KeyName, Lifetime, Membership, NoKey, Outcome, Peer,
    Purpose, Query, Timestamp, Tolerance,
};

use crate::support::*;

const SPAN: i64 = 24;

/// The table as unchecked text, and the rules applied to it with no index.
#[derive(Clone, Default)]
struct Model {
    rows: BTreeMap<String, Draft>,
    tolerances: BTreeMap<String, i64>,
}

#[derive(Clone, Debug)]
struct Question {
    /// A protocol and a peer, or no protocol and a chain.
    protocol: Option<&'static str>,
    who: &'static str,
    interface: Option<&'static str>,
    prefer: Vec<Algorithm>,
    keep_last: bool,
}

type Answer = Result<(String, u64, bool), NoKey>;

/// Ranking step 1, the lower first.
fn specificity(member: &str, peer: &str) -> Option<u32> {
    match member.split_once('/') {
        _ if member == peer => Some(0),
        _ if member == "all" => Some(100),
        Some((network, len)) => {
            let [network, address] =
                [network, peer].map(|text| u64::from(text.parse::<Ipv4Addr>().unwrap().to_bits()));
            let host_bits = 32 - len.parse::<u32>().unwrap();
            (network >> host_bits == address >> host_bits).then_some(host_bits)
        }
        None => (peer.split_once(':')?.0 == member).then_some(1),
    }
}

impl Model {
    /// First and last second, unless Direction rules the use out.
    fn window(&self, row: &Draft, sending: bool) -> Option<(i64, i64)> {
        let ends = |lifetime: Lifetime| {
            (
                lifetime.start().map_or(-1000, |t| t.unix() - BASE),
                lifetime.end().map_or(1000, |t| t.unix() - BASE),
            )
        };
        let slack = row
            .membership
            .as_ref()
            .and_then(|member| self.tolerances.get(member.chain()))
            .copied()
            .unwrap_or(0);
        match sending {
            true => row.direction.sends().then(|| ends(row.send)),
            false => row
                .direction
                .accepts()
                .then(|| (ends(row.accept).0 - slack, ends(row.accept).1 + slack)),
        }
    }

    fn id(question: &Question, row: &Draft, sending: bool) -> u64 {
        match question.protocol {
            None => row.membership.as_ref().unwrap().key_id(),
            Some(_) => row.peer_key_name.filter(|_| sending).or(row.local_key_name).unwrap().id(),
        }
    }

    /// The rows in scope, in ranking order.
    fn ranked(&self, question: &Question) -> Vec<&Draft> {
        let rank = |row: &Draft| {
            let place = match question.protocol {
                None => (row.membership.as_ref()?.chain() == question.who).then_some((0, false))?,
                Some(protocol) => {
                    let peer = row
                        .peers
                        .iter()
                        .filter_map(|member| {
                            specificity(member, question.who)
                                .filter(|_| row.protocol.as_str() == protocol)
                        })
                        .min()?;
                    let named = question
                        .interface
                        .is_some_and(|name| row.interfaces.iter().any(|own| own == name));
                    (question.interface.is_none() || named || row.interfaces.is_empty())
                        .then_some((peer, !named))?
                }
            };
            let preference = question
                .prefer
                .iter()
                .position(|algorithm| *algorithm == row.algorithm)
                .unwrap_or(99);
            Some((
                place,
                preference,
                Reverse(row.send.start()),
                Reverse(Self::id(question, row, true)),
                row.name.clone(),
            ))
        };
        let protocol =
            |row: &&Draft| question.protocol.is_none_or(|name| row.protocol.as_str() == name);
        let mut ranked: Vec<_> =
            self.rows.values().filter(protocol).filter_map(|row| Some((rank(row)?, row))).collect();
        ranked.sort_by(|a, b| a.0.cmp(&b.0));
        ranked.into_iter().map(|(_, row)| row).collect()
    }

    fn valid(&self, row: &Draft, sending: bool, now: i64) -> bool {
        self.window(row, sending).is_some_and(|(first, last)| first <= now && now <= last)
    }

    fn kept<'a>(
        &self,
        question: &Question,
        ranked: &[&'a Draft],
        sending: bool,
        now: i64,
    ) -> Option<&'a Draft> {
        let last = |sending| {
            let ended = ranked.iter().filter_map(|row| {
                Some((self.window(row, sending).filter(|(_, last)| *last < now)?.1, *row))
            });
            ended
                .min_by_key(|(last, _)| Reverse(*last))
                .filter(|_| {
                    question.keep_last && !ranked.iter().any(|row| self.valid(row, sending, now))
                })
                .map(|(_, row)| row)
        };
        match last(true) {
            sent if sending => sent,
            Some(row) if row.direction.accepts() => {
                self.window(row, false).filter(|(_, last)| *last < now).map(|_| row)
            }
            _ => last(false),
        }
    }

    fn answer(
        &self,
        question: &Question,
        ranked: &[&Draft],
        sending: bool,
        id: Option<u64>,
        now: i64,
    ) -> Answer {
        let has_id = |row: &&Draft| id.is_none_or(|id| id == Self::id(question, row, sending));
        let named: Vec<_> = ranked.iter().copied().filter(has_id).collect();
        let valid = named.iter().find(|row| self.valid(row, sending, now)).map(|row| (*row, false));
        if let Some((row, expired)) = valid
            .or(self.kept(question, ranked, sending, now).filter(has_id).map(|row| (row, true)))
        {
            return Ok((row.name.clone(), Self::id(question, row, sending), expired));
        }
        let windows = || named.iter().filter_map(|row| self.window(row, sending));
        let expired = windows()
            .map(|(_, last)| last)
            .filter(|last| *last < now)
            .max()
            .map(|last| NoKey::Expired(at(last)));
        let early =
            windows().map(|(first, _)| first).min().map(|first| NoKey::NotYetValid(at(first)));
        Err(expired.or(early).unwrap_or(if named.is_empty() {
            NoKey::NotConfigured
        } else {
            NoKey::Disabled
        }))
    }

    fn acceptable(&self, question: &Question, ranked: &[&Draft], now: i64) -> Vec<(String, bool)> {
        let valid = ranked
            .iter()
            .filter(|row| self.valid(row, false, now))
            .map(|row| (row.name.clone(), false));
        let mut names: Vec<_> = valid
            .chain(self.kept(question, ranked, false, now).map(|row| (row.name.clone(), true)))
            .collect();
        names.sort();
        names
    }

    fn has_conflict(&self) -> bool {
        let clash = |a: &Draft, b: &Draft| {
            let same_interface = a.interfaces.is_empty() && b.interfaces.is_empty()
                || a.interfaces.iter().any(|name| b.interfaces.contains(name));
            (a.protocol, a.local_key_name) == (b.protocol, b.local_key_name)
                && (a.algorithm != b.algorithm || a.key != b.key)
                && same_interface
                && a.peers.iter().any(|peer| b.peers.contains(peer))
                && (-10..SPAN + 10)
                    .any(|now| self.valid(a, false, now) && self.valid(b, false, now))
        };
        self.rows.values().any(|a| self.rows.values().any(|b| clash(a, b)))
    }
}

impl Question {
    fn random(random: &mut Rng) -> Self {
        let (protocol, who) = match random.u8(..5) {
            0 => (None, pick(random, &["red", "blue"])),
            1 | 2 => (
                Some("ospfv2"),
                pick(random, &["0.0.0.0", "0.0.0.1", "0.0.0.1:1.1.1.1", "0.0.0.7"]),
            ),
            _ => (Some("rsvp"), pick(random, &["10.1.1.1", "10.1.2.2", "10.9.9.9", "192.0.2.1"])),
        };
        let prefer = pick(
            random,
            &[
                &[][..],
                &[],
                &[Algorithm::HmacSha1],
                &[Algorithm::HmacSha512, Algorithm::HmacSha256],
            ],
        )
        .into();
        Self {
            protocol,
            who,
            interface: pick(random, &[None, Some("e0"), Some("e1"), Some("x")]),
            prefer,
            keep_last: random.bool(),
        }
    }

    fn query(&self) -> Query<'_> {
        let query = self.protocol.map_or(Query::chain(self.who), |name| {
            Query::scope(name.parse().unwrap(), self.who.parse().unwrap())
        });
        query.interface(self.interface).prefer(&self.prefer).keep_last(self.keep_last)
    }
}

fn random_row(random: &mut Rng, n: u64) -> Draft {
    let (protocol, peers): (_, &[&str]) = match random.bool() {
        true => ("ospfv2", &["0.0.0.0", "0.0.0.0", "0.0.0.1", "0.0.0.1:1.1.1.1", "all"]),
        false => {
            ("rsvp", &["10.1.1.1", "10.1.1.1", "10.1.0.0/16", "10.0.0.0/8", "0.0.0.0/0", "all"])
        }
    };
    let id = random.u64(..6);
    let algorithm = ["hmac-sha-1", "hmac-sha-256", "hmac-sha-512"]
        [(id + u64::from(random.u8(..25) == 0)) as usize % 3];
    let mut row = draft(
        &format!("row{n}"),
        protocol,
        algorithm,
        if random.u8(..25) == 0 { "odd" } else { "usual" },
    )
    .key_id(id);
    row.peer_key_name =
        (protocol == "rsvp" && random.bool()).then(|| KeyName::from_id(random.u64(..6)));
    row.peers = (0..random.u8(1..3)).map(|_| pick(random, peers).into()).collect();
    row.interfaces =
        (0..random.u8(..3)).map(|_| pick(random, &["e0", "e1", "e2"]).into()).collect();
    if random.u8(..12) == 0 {
        row.peers.extend((50..60).map(|n| format!("0.0.0.{n}")));
        row.interfaces.extend((1..12).map(|n| format!("e{n}")));
    }
    (row.send, row.accept, row.direction) =
        (random_window(random, SPAN), random_window(random, SPAN), random_direction(random));
    row.membership = random.bool().then(|| Membership::new(pick(random, &["red", "blue"]), n));
    row
}

fn answer(key: Result<Key<'_>, NoKey>) -> Answer {
    key.map(|key| (key.row().name().into(), key.id(), key.expired()))
}

#[test]
fn snapshots_and_handles_agree_with_a_plain_scan_over_commits_and_times() {
    let mut refusals = 0;
    for_seeds(60, |random| {
        let (table, mut model, names) = (empty(), Model::default(), pick(random, &[5, 25, 120]));
        let mut askers: Vec<(Question, Handle)> = (0..6)
            .map(|_| Question::random(random))
            .map(|q| (q.clone(), table.handle(&q.query()).unwrap()))
            .collect();
        let mut now = 0;
        for _ in 0..25 {
            let mut next = model.clone();
            let committed = table.update(|edit| {
                for _ in 0..random.u8(1..9) {
                    let n = random.u64(..names);
                    let row = random_row(random, n);
                    if random.u8(..4) == 0 && next.rows.remove(&row.name).is_some() {
                        edit.remove(&row.name)?;
                    } else {
                        next.rows.insert(row.name.clone(), row.clone());
                        edit.put(row)?;
                    }
                }
                ["red", "blue"].into_iter().try_for_each(|name| {
                    let seconds = next.tolerances.entry(name.into()).or_default();
                    *seconds = if random.u8(..5) == 0 { random.i64(0..4) } else { *seconds };
                    let mut info = ChainInfo::default();
                    info.tolerance = Tolerance::from_seconds(*seconds as u32);
                    edit.put_chain(name, info)
                })
            });
            assert_eq!(committed.is_err(), next.has_conflict(), "{committed:?}");
            refusals += usize::from(committed.is_err());
            model = if committed.is_ok() { next } else { model };

            let snapshot = table.snapshot();
            for (question, handle) in &mut askers {
                let (query, ranked) = (question.query(), model.ranked(question));
                for _ in 0..8 {
                    now = if random.bool() {
                        now + random.i64(-1..=1)
                    } else {
                        random.i64(-5..SPAN + 5)
                    };
                    let (time, id) = (
                        at(now),
                        random.u64(..if question.protocol.is_some() { 7 } else { names }),
                    );
                    let expect = |sending, id| model.answer(question, &ranked, sending, id, now);
                    for (purpose, got, expected) in [
                        (Purpose::Send, answer(handle.send(time)), expect(true, None)),
                        (
                            Purpose::SendAs(id),
                            answer(handle.send_as(id, time)),
                            expect(true, Some(id)),
                        ),
                        (
                            Purpose::Accept(id),
                            answer(handle.accept(id, time)),
                            expect(false, Some(id)),
                        ),
                    ] {
                        assert_eq!(got, expected, "{question:?} {purpose:?} at {now}");
                        assert_eq!(answer(snapshot.select(&query, purpose, time)), expected);
                    }
                    let mut acceptable: Vec<_> = handle
                        .acceptable(time)
                        .into_iter()
                        .flatten()
                        .map(|key| (key.row().name().to_owned(), key.expired()))
                        .collect();
                    acceptable.sort();
                    assert_eq!(acceptable, model.acceptable(question, &ranked, now));
                }
                let state = |now| {
                    (
                        model.answer(question, &ranked, true, None, now).ok(),
                        model.acceptable(question, &ranked, now),
                    )
                };
                assert_eq!(
                    handle.next_change(at(now)),
                    (now..SPAN + 10).find(|later| state(*later) != state(now)).map(at),
                    "{question:?} at {now}"
                );
            }
        }
    });
    assert!(refusals > 50, "only {refusals} commits conflicted");
}

#[test]
fn readers_see_whole_commits_only() {
    let rows = |n: u64| {
        (0..40).map(move |area| {
            draft(&format!("r{area}"), "ospfv2", "hmac-sha-256", "secret").key_id(n).peer(area)
        })
    };
    let (table, done) = (table(rows(0)), AtomicBool::new(false));
    let area = |n| Query::scope(ospfv2::PROTOCOL, Peer::area(n));
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                let (mut first, mut last) =
                    (table.handle(&area(0)).unwrap(), table.handle(&area(39)).unwrap());
                while !done.load(Ordering::Acquire) {
                    let snapshot = table.snapshot();
                    assert!((0..40).all(|n| snapshot.send(&area(n), at(0)).unwrap().id()
                        == snapshot.generation() - 1));
                    // Once one handle has seen a commit, no other can miss part of it.
                    let seen = first.send(at(0)).unwrap().id();
                    assert!(last.send(at(0)).unwrap().id() >= seen);
                }
                assert_eq!(last.send(at(0)).unwrap().id(), 255);
            });
        }
        (1..=255).for_each(|n| {
            drop(table.update(|edit| rows(n).try_for_each(|row| edit.put(row))).unwrap())
        });
        done.store(true, Ordering::Release);
    });
}

#[test]
fn ipv6_prefixes_rank_by_length_and_never_serve_ipv4() {
    let peers = ["2001:db8::1", "2001:db8::/127", "2001:db8::/32", "::/0"];
    let table =
        table(peers.map(|peer| draft(peer, "bfd", "keyed-sha-1", "secret").key_id(1).peer(peer)))
            .snapshot();
    let name = |peer: &str| {
        table
            .send(&Query::scope("bfd".parse().unwrap(), peer.parse().unwrap()), at(0))
            .map(|key| key.row().name())
    };
    assert_eq!(["2001:db8::1", "2001:db8::", "2001:db8::2", "fe80::1"].map(name), peers.map(Ok));
    assert_eq!(name("::ffff:192.0.2.1"), Err(NoKey::NotConfigured));
}

#[test]
fn ospfv3_never_uses_an_expired_key() {
    let mut row = draft("old", "ospfv3", "hmac-sha-256", "secret")
        .key_id(1)
        .peer(0)
        .lifetimes(window(0, 9), window(0, 9));
    row.membership = Some(Membership::new("chain", 1));
    let (table, query) =
        (table([row]), Query::scope(ospfv3::PROTOCOL, Peer::area(0)).keep_last(true));
    assert_says(table.handle(&query).unwrap_err().message(), "keep-last");
    for query in [query, Query::chain("chain").keep_last(true)] {
        assert_eq!(
            answer(table.snapshot().send(&query, Timestamp::MAX)),
            Err(NoKey::Expired(at(9)))
        );
    }
}

#[test]
fn explain_names_the_step_at_which_each_row_lost() {
    let row = |name, id, start| {
        draft(name, "ospfv2", "hmac-sha-256", "secret")
            .key_id(id)
            .lifetimes(window(start, 50), window(0, 50))
    };
    let on_eth0 = |name, id, start| row(name, id, start).peer(0).interface("eth0");
    let mut weaker = on_eth0("e", 9, 5);
    weaker.algorithm = Algorithm::HmacSha1;
    let drafts = [
        on_eth0("a", 5, 5),
        on_eth0("b", 5, 5),
        on_eth0("c", 4, 5),
        on_eth0("d", 6, 4),
        weaker,
        row("f", 7, 6).peer(0),
        row("g", 7, 6).peer("all"),
        on_eth0("h", 8, 20),
        row("i", 1, 0).peer(1),
        row("j", 1, 0).peer(0).interface("eth1"),
    ];
    let query = Query::scope(ospfv2::PROTOCOL, Peer::area(0))
        .interface("eth0")
        .prefer(&[Algorithm::HmacSha256]);
    let outcomes: Vec<_> = table(drafts)
        .snapshot()
        .explain(&query, Purpose::Send, at(10))
        .into_iter()
        .map(|(_, outcome)| outcome)
        .collect();
    use Outcome::*;
    assert_eq!(
        outcomes,
        [
            Selected,
            LaterAdminName,
            LowerKeyName,
            EarlierStart,
            LessPreferredAlgorithm,
            LessSpecificInterface,
            LessSpecificPeer,
            NotYetValid(at(20)),
            OtherPeer,
            OtherInterface
        ]
    );
}

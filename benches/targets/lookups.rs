//! Lookups without a handle, verifying a packet, and reading beside a writer.

use std::collections::HashMap;
use std::hint::black_box;
use std::net::IpAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use hmac::{Hmac, KeyInit, Mac};
use keytable::protocols::{Authenticator, Envelope, ospfv2};
use keytable::{Algorithm, Draft, Peer, Query, Secret, Timestamp};

use crate::report::{Report, Target};
use crate::tables::{self, query};
use crate::timing::{compare, in_turns, looped, sampler};

pub(crate) fn without_a_handle(report: &mut Report) {
    for (rows, label) in [(1_000, "1,000"), (100_000, "100,000"), (1_000_000, "1,000,000")] {
        let (table, lookups, now) = (
            tables::in_memory((0..rows).map(tables::row)).snapshot(),
            tables::random_lookups(rows),
            black_box(tables::now()),
        );
        let mask = lookups.len() - 1;
        let lookup = |n: usize| lookups[n & mask];
        // The least that could answer the same question: a map from peer and key id, in one word, to a number.
        let packed = |(peer, id): (IpAddr, u64)| match peer {
            IpAddr::V4(peer) => u64::from(peer.to_bits()) << 32 | id,
            IpAddr::V6(_) => 0,
        };
        let entries =
            || (0..rows).map(|n| (packed((tables::address(n), tables::key_id(n))), u64::from(n)));
        let (standard, fastest): (HashMap<_, _>, foldhash::HashMap<_, _>) =
            (entries().collect(), entries().collect());
        let probe = |n| standard[&packed(lookup(n))];
        let accept = |n| table.accept(&query(lookup(n).0), lookup(n).1, now).unwrap().id();

        let times = compare(|n| table.send(&query(lookup(n).0), now).unwrap().id(), probe);
        report.time(&format!("No handle, to send, {label} rows"), times, Target::Within(3.0));
        report.time(
            &format!("No handle, by local key name, {label} rows"),
            compare(accept, probe),
            Target::Within(3.0),
        );
        let times =
            compare(|n| table.send_as(&query(lookup(n).0), lookup(n).1, now).unwrap().id(), probe);
        report.time(
            &format!("No handle, by peer key name, {label} rows"),
            times,
            Target::Within(3.0),
        );
        report.time(
            &format!("By local key name, {label} rows, against a foldhash map"),
            compare(accept, |n| fastest[&packed(lookup(n))]),
            Target::None,
        );
    }
}

pub(crate) fn packets_and_writers(report: &mut Report) {
    const SECRET: &str = "a secret of thirty-two bytes....";
    let key =
        Draft::new("ospf", ospfv2::PROTOCOL, Algorithm::HmacSha256, Secret::from_text(SECRET))
            .key_id(1)
            .peer(0);
    let table = tables::in_memory((0..1000).map(tables::row).chain([key]));
    let mut handle = table.handle(&Query::scope(ospfv2::PROTOCOL, Peer::area(0))).unwrap();

    let (mut session, mut packet) = (ospfv2::Session::new(), [0; 96]);
    let envelope = |now| Envelope::new([192, 0, 2, 1], [224, 0, 0, 5], now);
    packet[..4].copy_from_slice(&[2, 1, 0, 64]);
    session.sign(&mut handle, &mut packet, 64, 1, &envelope(tables::now())).unwrap();
    let (prepared, apad) = (
        Hmac::<sha2::Sha256>::new_from_slice(SECRET.as_bytes()).unwrap(),
        [0x87, 0x8f, 0xe1, 0xf3].repeat(8),
    );
    let hmac = |packet: &[u8]| {
        black_box(&prepared)
            .clone()
            .chain_update(packet)
            .chain_update(black_box(&apad))
            .finalize()
            .into_bytes()
    };
    assert_eq!(hmac(&packet[..64])[..], packet[64..]);
    let times = compare(
        |_| {
            session
                .verify(&mut handle, black_box(&packet), &envelope(Timestamp::now()))
                .unwrap()
                .len as u64
        },
        |_| black_box(hmac(black_box(&packet[..64])))[0].into(),
    );
    report.time(
        "Select and verify a 64-octet OSPF packet, against its HMAC alone",
        times,
        Target::Within(1.15),
    );

    let reader = || {
        let mut handle = black_box(handle.clone());
        sampler(looped(move |_| handle.send(Timestamp::now()).unwrap().id()))
    };
    let (mut disturbed, alone, mut commits) = (reader(), reader(), 0);
    let beside_a_writer = || {
        let done = AtomicBool::new(false);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let mut next = Instant::now();
                while !done.load(Ordering::Relaxed) {
                    commits += 1;
                    table.update(|edit| edit.put(tables::row(7).key_id(100 + commits))).unwrap();
                    next += Duration::from_millis(10);
                    std::thread::sleep(next.saturating_duration_since(Instant::now()));
                }
            });
            let time = (0..4).map(|_| disturbed()).sum::<f64>() / 4.0;
            done.store(true, Ordering::Relaxed);
            time
        })
    };
    report.time(
        "A reader beside 100 commits a second, against alone",
        in_turns(15, beside_a_writer, alone),
        Target::Within(1.2),
    );
}

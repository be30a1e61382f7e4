//! Selecting, signing and verifying allocate nothing, even across commits and lifetime boundaries.

mod counting;
#[path = "library/packets.rs"]
#[allow(dead_code, reason = "this binary needs few of the shared helpers")]
mod packets;
#[path = "library/support.rs"]
#[allow(dead_code, reason = "this binary needs few of the shared helpers")]
mod support;

use std::hint::black_box;

use keytable::protocols::{MAX_OVERHEAD, bfd};
use keytable::{Algorithm, Membership, Peer, Query};
use support::*;

fn allocations(work: impl FnOnce()) -> u64 {
    let before = counting::USAGE.get().0;
    work();
    counting::USAGE.get().0 - before
}

#[test]
fn selection_allocates_nothing() {
    let row = |n: u64| {
        let mut row = draft(&format!("r{n}"), "bfd", "keyed-sha-1", "secret")
            .key_id(n)
            .peer(["192.0.2.1", "192.0.2.0/24", "all"][n as usize % 3]);
        (row.send, row.accept) =
            (window(n as i64, n as i64 + 2), window(n as i64 - 1, n as i64 + 4));
        (row.membership, row.interfaces) = (
            Some(Membership::new("chain", n)),
            n.is_multiple_of(2).then(|| format!("eth{}", n % 8)).into_iter().collect(),
        );
        row
    };
    let table = table((0..90).map(row));
    assert!(
        allocations(|| drop(black_box(table.snapshot().rows()))) > 0,
        "the allocator must be counting"
    );

    let scope = Query::scope(bfd::PROTOCOL, Peer::address([192, 0, 2, 1]));
    for query in [
        scope.clone(),
        scope.clone().interface("eth2").prefer(&[Algorithm::KeyedMd5]),
        scope.keep_last(true),
        Query::chain("chain"),
    ] {
        let mut handle = table.handle(&query).unwrap();
        for second in -5..110 {
            table
                .update(|edit| {
                    edit.put(
                        row(200 + second as u64 % 2)
                            .lifetimes(window(900 + second, None), window(900, None)),
                    )
                })
                .unwrap();
            let (snapshot, now, id) = (table.snapshot(), at(second), second.unsigned_abs());
            let count = allocations(|| {
                black_box([
                    handle.send(now).is_ok(),
                    handle.accept(id, now).is_ok(),
                    handle.accept(999, now).is_ok(),
                    handle.send_as(id, now).is_ok(),
                ]);
                black_box(handle.acceptable(now).map(Iterator::count).ok());
                black_box([
                    snapshot.send(&query, now).is_ok(),
                    snapshot.accept(&query, id, now).is_ok(),
                    snapshot.send_as(&query, id, now).is_ok(),
                ]);
            });
            assert_eq!(count, 0, "{query:?} at {second}");
        }
    }
}

#[test]
fn signing_and_verifying_allocate_nothing() {
    for case in packets::cases() {
        let (mut keys, mut sender, mut receiver) =
            (case.keys([case.row(7, "secret")]), case.session(true), case.session(false));
        let mut buffer = [&case.packet[..], &[0; MAX_OVERHEAD]].concat();
        let count = allocations(|| {
            let len = sender
                .sign(&mut keys, &mut buffer, case.packet.len(), 1, &case.envelope(2))
                .unwrap();
            receiver.verify(&mut keys, &buffer[..len], &case.envelope(2)).unwrap();
        });
        assert_eq!(count, 0, "{} {}", case.protocol, case.algorithm);
    }
}

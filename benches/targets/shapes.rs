//! Tables of the shapes that break naive indexes, each against an ordinary table of its size.

use std::hint::black_box;
use std::net::Ipv4Addr;
use std::time::Duration;

use keytable::rollover::Check;
use keytable::{Draft, Lifetime, Membership, Table};

use crate::counting::USAGE;
use crate::report::{Report, Target};
use crate::tables::{self, address, in_memory, query, row};
use crate::timing::{compare, in_turns, once};

/// Keys that each last 100 seconds, with the middle one valid.
fn in_one_scope(n: u32) -> Draft {
    let start = tables::now().plus((i64::from(n) - 5000) * 100);
    let (mut draft, lifetime) =
        (row(n).key_id(n.into()), Lifetime::new(Some(start), Some(start.plus(99))).unwrap());
    draft.peers = vec![address(0).to_string()];
    draft.lifetimes(lifetime, Lifetime::ALWAYS)
}

fn wide() -> Draft {
    (0..1000).fold(row(0), |row, n| row.peer(address(2 * n)).interface(format!("eth{n}")))
}

/// Of every length from 9 to 32, and none that covers 9.0.0.0/8 but the default route.
fn prefix(n: u32) -> Draft {
    let (mut draft, len) = (row(n).key_id(n.into()), 9 + n % 24);
    let network =
        Ipv4Addr::from_bits((0x0a00_0000 | n.wrapping_mul(0x9e37_79b9) >> 8) & !0 << (32 - len));
    draft.peers = vec![if n == 0 { "0.0.0.0/0".into() } else { format!("{network}/{len}") }];
    draft
}

fn memory(build: impl FnOnce() -> Table) -> f64 {
    let (before, _table) = (USAGE.get().1, build());
    (USAGE.get().1 - before) as f64
}

pub(crate) fn measure(report: &mut Report) {
    let (ordinary, now) = (|rows| in_memory((0..rows).map(row)), black_box(tables::now()));
    let (usual, lookups) = (ordinary(10_000).snapshot(), tables::random_lookups(10_000));
    let lookup = |n: usize| lookups[n % (1 << 16)];
    let reference = |n| usual.accept(&query(lookup(n).0), lookup(n).1, now).unwrap().id();
    let mut row_of = |work: &str, times| report.time(work, times, Target::None);
    let building =
        |build: &dyn Fn() -> Table, rows| in_turns(9, || once(build), || once(|| ordinary(rows)));

    let build = || in_memory((0..10_000).map(in_one_scope));
    let (table, scope) = (build(), query(address(0)));
    let snapshot = table.snapshot();
    row_of("One scope of 10,000 keys: loading", building(&build, 10_000));
    row_of(
        "One scope of 10,000 keys: to send, no handle",
        compare(
            |n| snapshot.send(&scope, now.plus(n as i64 * 7919 % 400_000)).unwrap().id(),
            reference,
        ),
    );
    row_of(
        "One scope of 10,000 keys: by key name, no handle",
        compare(
            |n| snapshot.accept(&scope, n as u64 * 7919 % 10_000, now).unwrap().id(),
            reference,
        ),
    );
    let mut handle = table.handle(&scope).unwrap();
    row_of(
        "One scope of 10,000 keys: a flood of unknown ids",
        compare(|n| handle.accept(10_000 + n as u64, now).is_ok().into(), reference),
    );
    let mut handle = ordinary(10_000).handle(&scope).unwrap();
    row_of(
        "An ordinary scope: a flood of unknown ids",
        compare(|n| handle.accept(10_000 + n as u64, now).is_ok().into(), reference),
    );

    let (snapshot, names) =
        (in_memory([wide()]).snapshot(), (0..1000).map(|n| format!("eth{n}")).collect::<Vec<_>>());
    row_of(
        "One row of 1,000 peers and 1,000 interfaces: loading, against 2,000 rows",
        building(&|| in_memory([wide()]), 2000),
    );
    let times = compare(
        |n| {
            snapshot
                .send(&query(address(n as u32 * 14 % 2000)).interface(&*names[n * 31 % 1000]), now)
                .unwrap()
                .id()
        },
        reference,
    );
    row_of("One row of 1,000 peers and 1,000 interfaces: to send, no handle", times);

    let snapshot = in_memory((0..10_000).map(prefix)).snapshot();
    let times = compare(
        |n| {
            snapshot
                .send(&query(Ipv4Addr::from_bits(0x0900_0000 + n as u32 % 0xffff).into()), now)
                .unwrap()
                .id()
        },
        reference,
    );
    row_of("10,000 prefixes of 25 lengths: to send, falling through them all", times);

    let [many, few] = [10_000, 1_000].map(|chains| {
        let table = in_memory((0..2 * chains).map(|n| {
            let mut row = row(n);
            row.membership = Some(Membership::new(&format!("chain-{}", n / 2), tables::key_id(n)));
            row
        }));
        move || once(|| Check::new(now).skew(Duration::from_secs(5)).table(&table.snapshot()))
    });
    row_of("Checking 10,000 chains, against 1,000", in_turns(9, many, few));
    report.memory(
        "One row of 1,000 peers and 1,000 interfaces: memory, against 2,000 rows",
        [memory(|| in_memory([wide()])), memory(|| ordinary(2000))],
        Target::None,
    );
}

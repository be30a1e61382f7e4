//! Selection with and without a handle, under criterion, for comparing one version with another.
#![allow(missing_docs, reason = "criterion's macros make public items")]

#[path = "targets/tables.rs"]
#[allow(dead_code, reason = "the other benchmark uses more of it")]
mod tables;

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use keytable::Key;

fn selection(criterion: &mut Criterion) {
    for rows in [1_000, 100_000] {
        let (table, now) = (tables::in_memory((0..rows).map(tables::row)), tables::now());
        let (snapshot, mut handle) =
            (table.snapshot(), table.handle(&tables::query(tables::address(0))).unwrap());
        let lookups = tables::random_lookups(rows);
        let mut lookups = lookups.iter().cycle();
        let mut time = |name, select: &mut dyn FnMut(&mut criterion::Bencher<'_>)| {
            criterion
                .bench_with_input(BenchmarkId::new(name, rows), &(), |bencher, ()| select(bencher));
        };
        time("handle send", &mut |bencher| {
            bencher.iter(|| black_box(&mut handle).send(black_box(now)).map(Key::id))
        });
        time("handle accept", &mut |bencher| {
            bencher
                .iter(|| black_box(&mut handle).accept(black_box(1), black_box(now)).map(Key::id))
        });
        time("snapshot send", &mut |bencher| {
            bencher.iter(|| {
                lookups
                    .next()
                    .map(|(peer, _)| snapshot.send(&tables::query(*peer), now).map(Key::id))
            })
        });
        time("snapshot accept", &mut |bencher| {
            bencher.iter(|| {
                lookups
                    .next()
                    .map(|(peer, id)| snapshot.accept(&tables::query(*peer), *id, now).map(Key::id))
            })
        });
    }
}

criterion_group!(benches, selection);
criterion_main!(benches);

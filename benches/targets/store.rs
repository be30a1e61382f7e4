//! Commits, catching up, opening, and memory.

use keytable::{Draft, Kek, Membership, Store};
use redb::{ReadableDatabase, ReadableTable, TableDefinition};
use tempfile::TempDir;

use crate::counting::USAGE;
use crate::report::{Report, Target};
use crate::tables;
use crate::timing::{in_turns, once};

struct Filled(TempDir);

impl Filled {
    fn new(mut rows: impl Iterator<Item = Draft>) -> Self {
        let filled = Self(tempfile::tempdir().unwrap());
        filled.open().update(|edit| rows.try_for_each(|row| edit.put(row))).unwrap();
        filled
    }

    fn open(&self) -> Store {
        keytable::open_or_create(self.0.path().join("store"), &Kek::from_bytes(&[1; 32]).unwrap())
            .unwrap()
    }

    /// Opens the file and visits every record, with no check of any kind.
    fn bare_scan(&self) -> usize {
        let db = redb::ReadOnlyDatabase::open(self.0.path().join("store")).unwrap();
        let table = db
            .begin_read()
            .unwrap()
            .open_table(TableDefinition::<&[u8], &[u8]>::new("records"))
            .unwrap();
        table.iter().unwrap().map(|entry| entry.unwrap().1.value().len()).sum()
    }
}

/// A row with a new key id each time, somewhere else in the table.
fn edits(rows: u32) -> impl FnMut() -> (Draft, keytable::Query<'static>, u64) {
    let mut random = fastrand::Rng::with_seed(3);
    move || {
        let (row, id) = (random.u32(..rows), random.u64(100..1 << 40));
        (tables::row(row).key_id(id), tables::query(tables::address(row)), id)
    }
}

/// Times a commit, or another's refresh after it, up to the first lookup that shows it.
fn commits(filled: &Filled, rows: u32, of_follower: bool) -> impl FnMut() -> f64 + use<> {
    let (writer, mut next) = (filled.open(), edits(rows));
    // A store of its own shares nothing with the writer but the file, just as another process would.
    let follower = of_follower.then(|| filled.open());
    move || {
        let (row, query, id) = next();
        let mut handle = follower.as_ref().unwrap_or(&writer).handle(&query).unwrap();
        let mut sees = || assert!(handle.accept(id, tables::now()).is_ok());
        let commit = || writer.update(|edit| edit.put(row)).unwrap();
        match &follower {
            None => once(|| (commit(), sees())),
            Some(follower) => {
                commit();
                once(|| (follower.refresh().unwrap(), sees()))
            }
        }
    }
}

pub(crate) fn measure(report: &mut Report) {
    let [large, small] =
        [1_000_000, 1_000].map(|rows| (Filled::new((0..rows).map(tables::row)), rows));
    for (work, of_follower) in
        [("One-row commit until visible", false), ("Another store catching up with one row", true)]
    {
        let times = in_turns(
            201,
            commits(&large.0, large.1, of_follower),
            commits(&small.0, small.1, of_follower),
        );
        report.time(&format!("{work}, 1,000,000 rows against 1,000"), times, Target::Within(3.0));
    }
    let [large, small] = [large.1, small.1].map(|rows| {
        let (table, mut next) = (tables::in_memory((0..rows).map(tables::row)), edits(rows));
        move || {
            let (row, ..) = next();
            once(|| table.update(|edit| edit.put(row)).unwrap())
        }
    });
    report.time(
        "One-row commit with no file, 1,000,000 rows against 1,000",
        in_turns(201, large, small),
        Target::None,
    );

    const ROWS: u32 = 100_000;
    let filled = Filled::new((0..ROWS).map(tables::row));
    report.time(
        "Opening 100,000 rows, against a bare redb scan",
        in_turns(9, || once(|| filled.open()), || once(|| filled.bare_scan())),
        Target::Within(20.0),
    );
    let in_chains = |keys: u32| {
        Filled::new((0..ROWS).map(|n| {
            let mut row = tables::row(n / keys * 2).key_id((n % keys).into());
            (row.name, row.membership) = (
                format!("row-{n}"),
                Some(Membership::new(&format!("chain-{}", n / keys), (n % keys).into())),
            );
            row
        }))
    };
    for (filled, shape, target) in [
        (filled, "two rows a peer", Target::Within(1.0)),
        (in_chains(2), "a peer and a chain for each two", Target::Within(1.0)),
        (in_chains(1), "a peer and a chain for each one", Target::Within(1.0)),
    ] {
        let (before, store) = (USAGE.get().1, filled.open());
        report.memory(
            &format!("Memory for each row once open, {shape}"),
            [(USAGE.get().1 - before) as f64 / store.snapshot().len() as f64, 1024.0],
            target,
        );
    }
}

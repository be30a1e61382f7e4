//! Commits, catching up, opening, and memory.

use keytable::{Draft, Kek, Membership, Query, Store};
use redb::{ReadableDatabase, ReadableTable, TableDefinition};
use tempfile::TempDir;

use crate::counting::USAGE;
use crate::report::{Report, Target};
use crate::tables;
use crate::timing::{in_turns, once};

const LARGE: u32 = 1_000_000;
const SMALL: u32 = 1_000;
const COMMITS: usize = 201;
/// Of the stores that are opened.
const ROWS: u32 = 100_000;

pub(crate) fn measure(report: &mut Report) {
    let large = Filled::ordinary(LARGE);
    let small = Filled::ordinary(SMALL);
    report.time(
        "One-row commit until visible, 1,000,000 rows against 1,000",
        in_turns(COMMITS, committing(&large, LARGE), committing(&small, SMALL)),
        Target::Within(3.0),
    );
    report.time(
        "Another store catching up with one row, 1,000,000 rows against 1,000",
        in_turns(COMMITS, catching_up(&large, LARGE), catching_up(&small, SMALL)),
        Target::Within(3.0),
    );
    report.time(
        "One-row commit with no file, 1,000,000 rows against 1,000",
        in_turns(COMMITS, committing_in_memory(LARGE), committing_in_memory(SMALL)),
        Target::None,
    );

    let ordinary = Filled::ordinary(ROWS);
    report.time(
        "Opening 100,000 rows, against a bare redb scan",
        in_turns(9, || once(|| ordinary.open()), || once(|| ordinary.bare_scan())),
        Target::Within(20.0),
    );
    for (filled, shape) in [
        (ordinary, "two rows a peer"),
        (Filled::with_chains_of(2), "a peer and a chain for each two"),
        (Filled::with_chains_of(1), "a peer and a chain for each one"),
    ] {
        let work = format!("Memory for each row once open, {shape}");
        report.memory(&work, [filled.bytes_for_each_row(), 1024.0], Target::Within(1.0));
    }
}

/// A store in a folder of its own.
struct Filled {
    folder: TempDir,
}

impl Filled {
    fn new(mut rows: impl Iterator<Item = Draft>) -> Self {
        let filled = Self { folder: tempfile::tempdir().unwrap() };
        filled.open().update(|edit| rows.try_for_each(|row| edit.put(row))).unwrap();
        filled
    }

    fn ordinary(rows: u32) -> Self {
        Self::new((0..rows).map(tables::row))
    }

    /// Each chain has a peer of its own.
    fn with_chains_of(keys: u32) -> Self {
        Self::new((0..ROWS).map(|n| {
            let chain = n / keys;
            let id = u64::from(n % keys);
            let mut row = tables::row(2 * chain).key_id(id);
            row.name = format!("row-{n}");
            row.membership = Some(Membership::new(&format!("chain-{chain}"), id));
            row
        }))
    }

    fn open(&self) -> Store {
        let kek = Kek::from_bytes(&[1; 32]).unwrap();
        keytable::open_or_create(self.folder.path().join("store"), &kek).unwrap()
    }

    /// Opens the file and visits every record, with no check of any kind.
    fn bare_scan(&self) -> usize {
        const RECORDS: TableDefinition<&[u8], &[u8]> = TableDefinition::new("records");
        let db = redb::ReadOnlyDatabase::open(self.folder.path().join("store")).unwrap();
        let table = db.begin_read().unwrap().open_table(RECORDS).unwrap();
        let mut bytes = 0;
        for entry in table.iter().unwrap() {
            let (_, record) = entry.unwrap();
            bytes += record.value().len();
        }
        bytes
    }

    fn bytes_for_each_row(&self) -> f64 {
        let (_, before) = USAGE.get();
        let store = self.open();
        let (_, after) = USAGE.get();
        (after - before) as f64 / store.snapshot().len() as f64
    }
}

/// A row with a new key id, and the query that finds it.
struct Edit {
    row: Draft,
    query: Query<'static>,
    id: u64,
}

/// Each is somewhere else in a table of this many rows. A store that has had the edits of one seed
/// needs another, or else they would change nothing.
fn edits(rows: u32, seed: u64) -> impl FnMut() -> Edit {
    let mut random = fastrand::Rng::with_seed(seed);
    move || {
        let n = random.u32(..rows);
        let id = random.u64(100..1 << 40);
        Edit { row: tables::row(n).key_id(id), query: tables::query(tables::address(n)), id }
    }
}

/// Times a commit, up to the first lookup that shows it.
fn committing(filled: &Filled, rows: u32) -> impl FnMut() -> f64 + use<> {
    let writer = filled.open();
    let mut next_edit = edits(rows, 3);
    move || {
        let Edit { row, query, id } = next_edit();
        let mut handle = writer.handle(&query).unwrap();
        assert!(handle.accept(id, tables::now()).is_err());
        once(|| {
            let changes = writer.update(|edit| edit.put(row)).unwrap();
            assert!(handle.accept(id, tables::now()).is_ok());
            changes
        })
    }
}

/// Times a refresh after another's commit, up to the first lookup that shows it.
fn catching_up(filled: &Filled, rows: u32) -> impl FnMut() -> f64 + use<> {
    let writer = filled.open();
    // It shares nothing with the writer but the file, just as another process would.
    let follower = filled.open();
    let mut next_edit = edits(rows, 4);
    move || {
        let Edit { row, query, id } = next_edit();
        let mut handle = follower.handle(&query).unwrap();
        writer.update(|edit| edit.put(row)).unwrap();
        assert!(handle.accept(id, tables::now()).is_err());
        once(|| {
            let refreshed = follower.refresh().unwrap();
            assert!(handle.accept(id, tables::now()).is_ok());
            refreshed
        })
    }
}

fn committing_in_memory(rows: u32) -> impl FnMut() -> f64 {
    let table = tables::in_memory((0..rows).map(tables::row));
    let mut next_edit = edits(rows, 3);
    move || {
        let row = next_edit().row;
        once(|| table.update(|edit| edit.put(row)).unwrap())
    }
}

//! Reading and committing the table and its annex as one.

use keytable_core::internal::{self as core, lock};
use keytable_core::{Diagnostic, DiagnosticKind, Secret, Snapshot, Transaction};

use super::Store;
use crate::annex::Annex;
use crate::error::Result;
use crate::read::Tables;

/// Catches up, and returns the table and the annex of one and the same commit.
///
/// # Errors
/// If the file can no longer be read, or is locked for too long.
pub fn read_with_annex(store: &Store) -> Result<(Snapshot, Annex)> {
    store.with_disk(|disk| {
        let (_, found) = disk.catch_up_and(&store.0.table, |file, at| {
            lock(&store.0.annex).read(&Tables::reading(file)?.meta, &at.seal)
        })?;
        Ok((store.snapshot(), found))
    })
}

/// Commits a transaction and a new annex, both or neither. If only the annex changes, the
/// generation, the log and the undo record stay as they are.
///
/// # Errors
/// As for [`Store::commit`]. It is also [`Stale`](DiagnosticKind::Stale) if the annex is no longer
/// `expected`.
pub fn commit_with_annex(
    store: &Store,
    transaction: Transaction,
    expected: &Annex,
    value: &Secret,
) -> Result<()> {
    store.write(|disk, writing| {
        let (next, changes) = core::resolve(transaction, &store.snapshot())?;
        let mut tables = Tables::writing(&writing.file)?;
        let mut keeper = lock(&store.0.annex);
        if keeper.read(&tables.meta, &writing.at.seal)? != *expected {
            let message = "another process has changed the store meanwhile";
            return Err(Diagnostic::of(DiagnosticKind::Stale, message).into());
        }
        keeper.write(&mut tables.meta, &writing.at.seal, value)?;
        drop(tables);
        if changes.is_empty() {
            return disk.commit_in_place(writing.file);
        }
        store.commit_and_publish(disk, writing, next, &changes)
    })
}

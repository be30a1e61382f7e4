//! A table kept in step with its file.

use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;
use std::{fmt, io};

use keytable_core::storage::{self as core, Update};
use keytable_core::{
    Changes, Diagnostic, Handle, Invalid, Kek, Query, Snapshot, Table, Transaction,
};
use redb::{ReadTransaction, WriteTransaction};

use crate::connection::{self, Connection, contain};
use crate::error::{Result, storage};
use crate::read::{Position, Tables};
use crate::{LogEntry, StoreError, StoreOptions, Watcher, files};

/// A key table in a file that several processes may share. Clones share one table.
///
/// Every row is held in memory, so selection never touches the disk. Commits of other processes
/// show after [`refresh`](Self::refresh).
#[derive(Clone)]
pub struct Store(Arc<Shared>);

struct Shared {
    table: Table,
    disk: Mutex<Disk>,
}

struct Disk {
    connection: Connection,
    kek: Kek,
    /// Where `table` stands; absent until it is first loaded.
    position: Option<Position>,
    /// The file's first page, from when `table` was last brought up to date.
    header: Vec<u8>,
}

impl Store {
    pub(crate) fn open(options: &StoreOptions, path: &Path, kek: &Kek) -> Result<Self> {
        let disk = Disk {
            connection: Connection::new(path, options)?,
            kek: kek.clone(),
            position: None,
            header: Vec::new(),
        };
        let store = Self(Arc::new(Shared {
            table: Table::new(options.profiles.clone()),
            disk: Mutex::new(disk),
        }));
        store.refresh()?;
        Ok(store)
    }

    /// Losing a race to create it is no error.
    pub(crate) fn create(options: &StoreOptions, path: &Path, kek: &Kek) -> Result<()> {
        create_with(options, path, |transaction| Tables::writing(transaction)?.initialise(kek))
            .map(drop)
    }

    /// The table as of the latest commit that this process has seen.
    pub fn snapshot(&self) -> Snapshot {
        self.0.table.snapshot()
    }

    /// Resolves a query once, for use on every packet. See [`Table::handle`].
    pub fn handle(&self, query: &Query<'_>) -> Result<Handle, Diagnostic> {
        self.0.table.handle(query)
    }

    /// A channel that gets the changes of each commit and refresh. See [`Table::subscribe`].
    pub fn subscribe(&self) -> mpsc::Receiver<Changes> {
        self.0.table.subscribe()
    }

    /// Takes the write lock, catches up, runs `edit` and commits what it staged, so no update is ever
    /// lost. The commit is durable when this returns. `edit` must not itself write to or refresh the store.
    pub fn update(
        &self,
        edit: impl FnOnce(&mut Transaction) -> Result<(), Invalid>,
    ) -> Result<Changes, StoreError> {
        let mut panicked = None;
        let result = self.write(|disk, file, at| {
            let current = self.snapshot();
            let mut transaction = current.edit();
            // The caller's panic is not damage to the store, and goes on once the lock is released.
            panic::catch_unwind(AssertUnwindSafe(|| edit(&mut transaction))).unwrap_or_else(
                |payload| {
                    panicked = Some(payload);
                    Err(Diagnostic::new("the edit panicked").into())
                },
            )?;
            let (next, changes) = core::resolve(transaction, &current)?;
            drop(current);
            if !changes.is_empty() {
                let position = Tables::writing(&file)?.apply(&at, &next, &changes)?;
                file.commit().map_err(storage)?;
                disk.position = Some(position);
                core::publish(&self.0.table, next, &changes);
            }
            Ok(changes)
        });
        panicked.map_or(result, |payload| panic::resume_unwind(payload))
    }

    /// Commits a transaction from [`Snapshot::edit`], unless any process has changed the table since.
    pub fn commit(&self, transaction: Transaction) -> Result<Changes, StoreError> {
        self.update(|current| {
            *current = transaction;
            Ok(())
        })
    }

    /// Catches up with other processes, at a cost that follows their changes. If it fails, the last
    /// good table stays in service and a later call tries afresh. Keep it off the packet path.
    pub fn refresh(&self) -> Result<Changes, StoreError> {
        self.with_disk(|disk| self.refresh_from(disk))
    }

    /// Refreshes on a thread of its own every `interval`, until the [`Watcher`] is dropped.
    /// `on_error` hears of each failure that differs from the one before.
    pub fn watch(
        &self,
        interval: Duration,
        on_error: impl FnMut(StoreError) + Send + 'static,
    ) -> io::Result<Watcher> {
        Watcher::start(self.clone(), interval, on_error)
    }

    /// The commits that the store remembers, oldest first.
    pub fn log(&self) -> Result<Vec<LogEntry>, StoreError> {
        self.with_disk(|Disk { connection, kek, position, .. }| {
            connection.read(|transaction| {
                let tables = Tables::reading(transaction)?;
                let history = tables.history(&tables.position(kek, position.as_ref())?)?;
                Ok(history
                    .into_iter()
                    .map(|(generation, commit)| LogEntry::new(generation, commit))
                    .collect())
            })
        })
    }

    /// Copies the latest commit, checked whole, to a new file that the same KEK opens. Others may
    /// write meanwhile. An existing file is never overwritten.
    pub fn backup(&self, path: impl AsRef<Path>) -> Result<(), StoreError> {
        let created = self.with_disk(|Disk { connection, kek, position, .. }| {
            let options = connection.options().clone();
            connection.read(|transaction| {
                let source = Tables::reading(transaction)?;
                create_with(&options, path.as_ref(), |transaction| {
                    let mut copy = Tables::writing(transaction)?;
                    copy.copy_from(&source)?;
                    copy.load(&copy.position(kek, position.as_ref())?, &options.profiles).map(drop)
                })
            })
        })?;
        let exists = || {
            Diagnostic::new(format!(
                "{} already exists; a backup goes to a new file",
                path.as_ref().display()
            ))
        };
        if created { Ok(()) } else { Err(exists().into()) }
    }

    /// Encrypts everything again under a new data key and `new_kek`, in one commit. Secrets that
    /// linger in free pages become unreadable once the old KEK is destroyed.
    ///
    /// Other processes keep their table, but cannot refresh until they [have](Self::set_kek) the new KEK.
    pub fn rekey(&self, new_kek: &Kek) -> Result<(), StoreError> {
        self.write(|disk, file, at| {
            if new_kek.unwrap(&at.seal.wrapped_key).is_some() {
                return Err(Diagnostic::new("the new KEK is the one already in use").into());
            }
            let position = Tables::writing(&file)?.rekey(&at, &self.snapshot(), new_kek)?;
            file.commit().map_err(storage)?;
            Update { generation: position.head.generation, ..Update::default() }
                .apply(&self.0.table);
            (disk.kek, disk.position) = (new_kek.clone(), Some(position));
            Ok(())
        })
    }

    /// Gives the KEK to use from the next refresh on, after another process has rekeyed the store.
    pub fn set_kek(&self, kek: &Kek) {
        self.0.disk.lock().unwrap_or_else(PoisonError::into_inner).kek = kek.clone();
    }

    fn refresh_from(&self, disk: &mut Disk) -> Result<Changes> {
        let (current, known) = (self.snapshot(), disk.position.as_ref());
        let (unrepaired, header) = (disk.connection.is_unrepaired()?, disk.connection.header()?);
        if unrepaired && header == disk.header {
            return Ok(Update { generation: current.generation(), ..Update::default() }
                .apply(&self.0.table));
        }
        let read = |transaction: &ReadTransaction| {
            let tables = Tables::reading(transaction)?;
            let now = tables.position(&disk.kek, known)?;
            Ok((tables.update(&now, known, &current)?, now))
        };
        let (mut update, mut position) = disk.connection.read(read)?;
        // Another file copied over this one may have the same transaction id, and redb then answers
        // from its cache.
        if header != disk.header
            && known.is_some_and(|known| known.head.commit == position.head.commit)
        {
            disk.connection.close();
            (update, position) = disk.connection.read(read)?;
        }
        drop(current);
        (disk.position, disk.header) = (Some(position), header);
        Ok(update.apply(&self.0.table))
    }

    /// Runs `write` with the write lock held and the table caught up.
    fn write<T>(
        &self,
        write: impl FnOnce(&mut Disk, WriteTransaction, Position) -> Result<T>,
    ) -> Result<T> {
        self.with_disk(|disk| {
            // Opening for writing marks the file, so a newer format or another KEK is found out first.
            // Another file copied over this one is found out there too.
            if !disk.connection.is_writer()? || disk.connection.header()? != disk.header {
                self.refresh_from(disk)?;
            }
            let file = disk.connection.begin_write()?;
            let tables = Tables::writing(&file)?;
            let now = tables.position(&disk.kek, disk.position.as_ref())?;
            let update = tables.update(&now, disk.position.as_ref(), &self.snapshot())?;
            update.apply(&self.0.table);
            disk.position = Some(now.clone());
            drop(tables);
            let result = write(disk, file, now);
            disk.header = disk.connection.header().unwrap_or_default();
            result
        })
    }

    fn with_disk<T>(&self, work: impl FnOnce(&mut Disk) -> Result<T>) -> Result<T> {
        let mut disk = self.0.disk.lock().unwrap_or_else(PoisonError::into_inner);
        let result = contain(|| work(&mut disk));
        // redb would keep a damaged page in its cache, and refuses everything after an I/O error.
        if !matches!(result, Ok(_) | Err(StoreError::Invalid(_))) {
            disk.connection.close();
            disk.header.clear();
        }
        result
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Store").field(&self.snapshot()).finish()
    }
}

/// Makes a store that appears whole or not at all. `false` if the path is taken.
fn create_with(
    options: &StoreOptions,
    path: &Path,
    fill: impl FnOnce(&WriteTransaction) -> Result<()>,
) -> Result<bool> {
    files::create_new(path, |file| {
        let db = connection::writable(file.try_clone()?, options)?;
        let transaction = db.begin_write().map_err(storage)?;
        fill(&transaction)?;
        transaction.commit().map_err(storage)?;
        db.close().map_err(storage)
    })
}

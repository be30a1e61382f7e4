//! A table kept in step with its file.

pub(crate) mod annexed;
pub(crate) mod following;
mod locking;
pub(crate) mod session;

use std::fmt;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use keytable_core::internal::{self as core, Door, HasTable, Update, lock};
use keytable_core::{
    Changes, Diagnostic, DiagnosticKind, Handle, Invalid, Kek, LiveTable, Query, Snapshot, Table,
    Transaction,
};
use redb::ReadableDatabase;

use crate::alarm::Alarm;
use crate::backend::Context;
use crate::create::create_with;
use crate::disk::{Disk, Writing};
use crate::error::{Result, storage};
use crate::marks::Role;
use crate::patience::Wait;
use crate::read::Tables;
use crate::{LogEntry, StoreError, StoreOptions, annex, undo};

/// A key table in a file that several processes may share. Clones share one table.
///
/// Every row is held in memory, so selection never touches the disk. Commits of other processes
/// show after [`refresh`](Self::refresh).
///
/// The file stays open, so a process may change its root or its user afterwards. After a `fork`,
/// only one of the two processes may use or drop the store, since they share its file locks.
///
/// ```
/// # use keytable_core::{Algorithm, Draft, Kek, Membership, Profiles, Protocol, Secret};
/// # use keytable_store::StoreOptions;
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let (folder, kek) = (tempfile::tempdir()?, Kek::from_bytes(&[7; 32])?);
/// # let path = folder.path().join("keys.redb");
/// # let options = StoreOptions::new(Profiles::default());
/// let operator = options.open_or_create(&path, &kek)?;
/// let daemon = options.open(&path, &kek)?;
///
/// let secret = Secret::generate(32)?;
/// let mut row = Draft::new("core/1", Protocol::UNBOUND, Algorithm::HmacSha256, secret);
/// row.membership = Some(Membership::new("core", 1));
/// operator.update(|edit| edit.put(row))?;
/// daemon.refresh()?;
/// assert_eq!(daemon.snapshot().chain_names(), ["core"]);
///
/// operator.commit(operator.prepare_undo()?)?;
/// daemon.refresh()?;
/// assert!(daemon.snapshot().is_empty());
/// # Ok(())
/// # }
/// ```
#[derive(Clone)]
pub struct Store(Arc<Shared>);

struct Shared {
    table: Table,
    context: Arc<Context>,
    disk: Mutex<Disk>,
    /// From [`Store::set_kek`], which must not wait for `disk`.
    next_kek: Mutex<Option<Kek>>,
    /// Locked only while `disk` is.
    annex: Mutex<annex::Keeper>,
    /// Present while refreshes find the file locked.
    behind: Mutex<Option<Wait>>,
    /// Absolute, since a daemon may change its directory.
    path: PathBuf,
    /// Present once [`Store::poll_fd`] has been called.
    alarm: OnceLock<Alarm>,
    /// How its writes stand to a NETCONF session's lock.
    role: Mutex<Role>,
}

impl StoreOptions {
    /// Opens a store and checks all of it. This needs only read permission: the file is opened for
    /// writing at the first commit.
    ///
    /// # Errors
    /// If the file is missing, damaged, of a newer format or locked for too long, or the KEK is
    /// wrong.
    pub fn open(&self, path: impl AsRef<Path>, kek: &Kek) -> Result<Store, StoreError> {
        Store::open(self, path.as_ref(), kek)
    }

    /// Opens a store, first creating an empty one, with mode 0600, if there is none.
    ///
    /// # Errors
    /// As for [`open`](Self::open), or if the file cannot be created.
    pub fn open_or_create(&self, path: impl AsRef<Path>, kek: &Kek) -> Result<Store, StoreError> {
        if !path.as_ref().try_exists()? {
            // Losing a race to create it is no error.
            create_with(self, path.as_ref(), |file| Tables::writing(file)?.initialise(kek))?;
        }
        self.open(path, kek)
    }
}

impl Store {
    fn open(options: &StoreOptions, path: &Path, kek: &Kek) -> Result<Self> {
        let context = Context::new(options);
        let store = Self(Arc::new(Shared {
            table: Table::new(options.profiles.clone()),
            disk: Mutex::new(Disk::new(path, kek, &context)?),
            context,
            next_kek: Mutex::new(None),
            annex: Mutex::default(),
            behind: Mutex::new(None),
            path: std::path::absolute(path)?,
            alarm: OnceLock::new(),
            role: Mutex::new(Role::Writer),
        }));
        store.with_disk(|disk| disk.catch_up(&store.0.table))?;
        Ok(store)
    }

    /// The table as of the latest commit that this process has seen.
    pub fn snapshot(&self) -> Snapshot {
        self.0.table.snapshot()
    }

    /// Resolves a query once, for use on every packet.
    ///
    /// # Errors
    /// As for [`Table::handle`].
    pub fn handle(&self, query: &Query<'_>) -> Result<Handle, Diagnostic> {
        self.0.table.handle(query)
    }

    /// Takes the write lock, catches up, runs `edit` and commits what it staged, so no update is
    /// ever lost. The commit is durable when this returns. `edit` must not itself write to or
    /// refresh the store.
    ///
    /// What it catches up with is told to subscribers and callbacks, and not by a later refresh.
    ///
    /// # Errors
    /// After any error but [`StoreError::Uncertain`], nothing has changed.
    pub fn update(
        &self,
        edit: impl FnOnce(&mut Transaction) -> Result<(), Invalid>,
    ) -> Result<Changes, StoreError> {
        // The caller's panic is not damage to the store, and goes on once the lock is released.
        let mut panicked = None;
        let edit = |transaction: &mut Transaction| {
            panic::catch_unwind(AssertUnwindSafe(|| edit(transaction))).unwrap_or_else(|payload| {
                panicked = Some(payload);
                Err(Diagnostic::new("the edit panicked").into())
            })
        };
        let result = self.write(|disk, writing| {
            let mut transaction = self.snapshot().edit();
            edit(&mut transaction)?;
            let (next, changes) = core::resolve(transaction, &self.snapshot())?;
            if !changes.is_empty() {
                self.commit_and_publish(disk, writing, next, &changes)?;
            }
            Ok(changes)
        });
        match panicked {
            Some(payload) => panic::resume_unwind(payload),
            None => result,
        }
    }

    /// Writes the changes that lead to `next` with their undo record, and shows them once they are
    /// durable.
    fn commit_and_publish(
        &self,
        disk: &mut Disk,
        Writing { file, at }: Writing,
        next: Snapshot,
        changes: &Changes,
    ) -> Result<()> {
        let position = Tables::writing(&file)?.apply(&at, &next, changes)?;
        // Publishing frees the old snapshot, so it is not held for longer than this.
        undo::keep(&file, &position, &self.snapshot(), changes)?;
        disk.commit(file, position)?;
        core::publish(&self.0.table, next, changes);
        Ok(())
    }

    /// Commits a transaction from [`Snapshot::edit`], unless any process has changed the table
    /// since.
    ///
    /// # Errors
    /// As for [`update`](Self::update). If the table has changed, the problem's kind is
    /// [`Stale`](DiagnosticKind::Stale).
    pub fn commit(&self, transaction: Transaction) -> Result<Changes, StoreError> {
        self.update(|current| {
            *current = transaction;
            Ok(())
        })
    }

    /// A transaction that takes back the latest commit, secrets included. Look at it with
    /// [`Transaction::dry_run`], or pass it to [`commit`](Self::commit). It is a commit like any
    /// other, and so can be taken back in its turn.
    ///
    /// # Errors
    /// [`StoreError::Invalid`] if there is nothing to take back: the latest commit was a rekey or
    /// came from a release with no undo, or the file is a backup.
    pub fn prepare_undo(&self) -> Result<Transaction, StoreError> {
        self.with_disk(|disk| {
            let (_, (replaced, at)) = disk
                .catch_up_and(&self.0.table, |file, at| Ok((undo::read(file, at)?, at.clone())))?;
            let replaced = replaced.ok_or_else(|| {
                Diagnostic::of(
                    DiagnosticKind::NotFound,
                    "there is nothing to undo: only the latest commit can be taken back, and not \
                     after a rekey, in a backup, or if a release with no undo made it",
                )
            })?;
            undo::stage(replaced, &at, &self.snapshot())
        })
    }

    /// The commits that the store remembers, oldest first.
    ///
    /// # Errors
    /// If the file can no longer be read, as for [`StoreOptions::open`].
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
    /// write meanwhile. An existing file is never overwritten. The copy holds no removed secret,
    /// and so nothing to undo.
    ///
    /// # Errors
    /// If the path is taken or cannot be written, or a record fails its check. No copy is left.
    pub fn backup(&self, path: impl AsRef<Path>) -> Result<(), StoreError> {
        let (path, options) = (path.as_ref(), &self.0.context.options);
        let created = self.with_disk(|Disk { connection, kek, position, .. }| {
            connection.read(|transaction| {
                let source = Tables::reading(transaction)?;
                create_with(options, path, |transaction| {
                    let mut copy = Tables::writing(transaction)?;
                    copy.copy_from(&source)?;
                    let at = copy.position(kek, position.as_ref())?;
                    annex::check(&copy.meta, &at.seal)?;
                    copy.load(&at, &options.profiles).map(drop)
                })
            })
        })?;
        if !created {
            let message = format!("{} already exists; a backup goes to a new file", path.display());
            return Err(Diagnostic::of(DiagnosticKind::AlreadyExists, message).into());
        }
        Ok(())
    }

    /// Checks the file as far as a write would, which is further than opening does: redb's own
    /// bookkeeping and the undo record too. It makes a trial commit to a copy in memory, so it
    /// needs only read permission, and as much memory as the file is long.
    ///
    /// # Errors
    /// [`StoreError::Damaged`] if the check fails. A [`backup`](Self::backup) that succeeds is
    /// sound.
    pub fn check_file(&self) -> Result<(), StoreError> {
        self.with_disk(|Disk { connection, kek, position, .. }| {
            connection.look()?;
            connection.with_private_copy(|copy| {
                let reading = copy.begin_read().map_err(storage)?;
                let tables = Tables::reading(&reading)?;
                let at = tables.position(kek, position.as_ref())?;
                tables.load(&at, &self.0.context.options.profiles)?;
                undo::read(&reading, &at)?;
                annex::check(&tables.meta, &at.seal)?;
                drop((tables, reading));

                let trial = copy.begin_write().map_err(storage)?;
                let table = self.snapshot();
                Tables::writing(&trial)?.apply(&at, &table, &core::no_changes(&table))?;
                undo::forget(&trial)?;
                trial.commit().map_err(storage)?;
                copy.close().map_err(storage)
            })
        })
    }

    /// Encrypts everything again under a new data key and `new_kek`, in one commit. That drops the
    /// undo record, and secrets that linger in free pages become unreadable once the old KEK is
    /// destroyed.
    ///
    /// Other processes keep their table, but cannot refresh until they [have](Self::set_kek) the
    /// new KEK.
    ///
    /// # Errors
    /// After [`StoreError::Uncertain`], either KEK may be the one that opens the store, so keep
    /// both. After any other error it is still the old one.
    pub fn rekey(&self, new_kek: &Kek) -> Result<(), StoreError> {
        self.write(|disk, Writing { file, at }| {
            if new_kek.unwrap(&at.seal.wrapped_key).is_some() {
                let message = "the new KEK is the one already in use";
                return Err(Diagnostic::of(DiagnosticKind::InvalidValue, message).into());
            }
            let position = Tables::writing(&file)?.rekey(&at, new_kek)?;
            let generation = position.head.generation;
            undo::forget(&file)?;
            disk.commit(file, position)?;
            disk.kek = new_kek.clone();
            Update { generation, ..Update::default() }.apply(&self.0.table);
            Ok(())
        })
    }

    /// Gives the KEK to use from the next refresh on, after another process has rekeyed the store.
    pub fn set_kek(&self, kek: &Kek) {
        *lock(&self.0.next_kek) = Some(kek.clone());
    }

    fn with_disk<T>(&self, work: impl FnOnce(&mut Disk) -> Result<T>) -> Result<T> {
        let result = self.run(&mut lock(&self.0.disk), work);
        core::deliver(&self.0.table);
        result
    }

    fn run<T>(&self, disk: &mut Disk, work: impl FnOnce(&mut Disk) -> Result<T>) -> Result<T> {
        if let Some(kek) = lock(&self.0.next_kek).take() {
            disk.kek = kek;
        }
        disk.guarded(work)
    }
}

impl LiveTable for Store {}

impl HasTable for Store {
    fn table(&self, _: Door) -> &Table {
        &self.0.table
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Store").field(&self.snapshot()).finish()
    }
}

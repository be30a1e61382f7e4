//! Opening the redb file: for reading, for writing, or as a repaired copy after a writer's crash.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};

use redb::backends::InMemoryBackend;
use redb::{
    Builder, ConcurrencyMode, Database, DatabaseError, ReadOnlyDatabase, ReadTransaction,
    ReadableDatabase, StorageBackend, WriteTransaction,
};

use crate::backend::Backend;
use crate::error::{Result, damaged, storage};
use crate::{StoreError, StoreOptions};

pub(crate) struct Connection {
    path: PathBuf,
    options: StoreOptions,
    state: State,
    /// The device and inode that `state` is about, to notice a file renamed into the path.
    file: (u64, u64),
}

enum State {
    Closed,
    Reader(ReadOnlyDatabase),
    Writer(Database),
    /// The file awaits repair, and each read takes a copy.
    Unrepaired,
}

impl Connection {
    pub(crate) fn new(path: &Path, options: &StoreOptions) -> io::Result<Self> {
        // A daemon may change its directory after opening.
        Ok(Self {
            path: std::path::absolute(path)?,
            options: options.clone(),
            state: State::Closed,
            file: (0, 0),
        })
    }

    pub(crate) fn options(&self) -> &StoreOptions {
        &self.options
    }

    pub(crate) fn is_writer(&mut self) -> Result<bool> {
        self.follow_path()?;
        Ok(matches!(self.state, State::Writer(_)))
    }

    /// Whether the file awaited repair when it was last read.
    pub(crate) fn is_unrepaired(&mut self) -> Result<bool> {
        self.follow_path()?;
        Ok(matches!(self.state, State::Unrepaired))
    }

    pub(crate) fn read<T>(
        &mut self,
        mut read: impl FnMut(&ReadTransaction) -> Result<T>,
    ) -> Result<T> {
        self.follow_path()?;
        let mut attempts = 0;
        loop {
            match &self.state {
                State::Reader(db) => return read(&db.begin_read().map_err(storage)?),
                State::Writer(db) => return read(&db.begin_read().map_err(storage)?),
                State::Closed | State::Unrepaired => {}
            }
            match shared()
                .open_read_only_with_backend(Backend::new(File::open(&self.path)?, &self.options))
            {
                Ok(db) => self.state = State::Reader(db),
                Err(DatabaseError::RepairAborted) => {
                    let header = self.header()?;
                    let result =
                        contain(|| read(&self.repaired_copy()?.begin_read().map_err(storage)?));
                    attempts += 1;
                    // A writer that started meanwhile may have torn the copy.
                    if result.is_ok() || header == self.header()? || attempts == 10 {
                        self.state = State::Unrepaired;
                        return result;
                    }
                }
                Err(error) => return Err(storage(error)),
            }
        }
    }

    pub(crate) fn begin_write(&mut self) -> Result<WriteTransaction> {
        loop {
            if let State::Writer(db) = &self.state {
                let transaction = db.begin_write().map_err(storage)?;
                // A file that was replaced while we waited for its lock is one that nobody will read.
                if self.identity()? == self.file {
                    return Ok(transaction);
                }
            }
            self.follow_path()?;
            self.close();
            let file = File::options().read(true).write(true).open(&self.path)?;
            self.state = State::Writer(writable(file, &self.options)?);
        }
    }

    /// The next use opens the file afresh, and so checks it again.
    pub(crate) fn close(&mut self) {
        let state = std::mem::replace(&mut self.state, State::Closed);
        let _ = contain(|| {
            drop(state);
            Ok(())
        });
    }

    fn follow_path(&mut self) -> Result<()> {
        let file = self.identity()?;
        if std::mem::replace(&mut self.file, file) != file {
            self.close();
        }
        Ok(())
    }

    fn identity(&self) -> Result<(u64, u64)> {
        match fs::metadata(&self.path) {
            Ok(metadata) if metadata.is_dir() => {
                Err(io::Error::from(io::ErrorKind::IsADirectory).into())
            }
            Ok(metadata) => Ok((metadata.dev(), metadata.ino())),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Err(StoreError::Missing),
            Err(error) => Err(error.into()),
        }
    }

    /// redb's first page, which every commit and every repair changes.
    pub(crate) fn header(&self) -> io::Result<Vec<u8>> {
        let mut header = Vec::with_capacity(4096);
        File::open(&self.path)?.take(4096).read_to_end(&mut header)?;
        Ok(header)
    }

    fn repaired_copy(&self) -> Result<Database> {
        let (bytes, memory) = (fs::read(&self.path)?, InMemoryBackend::new());
        memory
            .set_len(bytes.len() as u64)
            .and_then(|()| memory.write(0, &bytes))
            .map_err(|error| io::Error::other(error.to_string()))?;
        checked().create_with_backend(memory).map_err(storage)
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.close();
    }
}

pub(crate) fn writable(file: File, options: &StoreOptions) -> Result<Database> {
    shared().create_with_backend(Backend::new(file, options)).map_err(storage)
}

/// redb trusts the pages that it reads after opening, and may panic on a damaged one.
pub(crate) fn contain<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(damaged("a page cannot be read")))
}

fn checked() -> Builder {
    let mut builder = Builder::new();
    // Every row lives in the snapshot, so the cache need hold little more than the tree's top.
    builder.set_check_integrity_on_open(true).set_cache_size(2 << 20);
    builder
}

fn shared() -> Builder {
    let mut builder = checked();
    builder.set_concurrency_mode(ConcurrencyMode::MultiWriter);
    builder
}

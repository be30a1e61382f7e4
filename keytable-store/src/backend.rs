//! The store's file as redb sees it, with waits for locks that are announced and bounded.

use std::fs::File;
use std::io;
use std::ops::Bound;
use std::time::{Duration, Instant};

use redb::backends::FileBackend;
use redb::{BackendError, StorageBackend};

use crate::StoreOptions;

#[derive(Debug)]
pub(crate) struct Backend {
    file: FileBackend,
    options: StoreOptions,
}

type Result<T> = std::result::Result<T, BackendError>;

impl Backend {
    pub(crate) fn new(file: File, options: &StoreOptions) -> Self {
        Self { file: FileBackend::new(file), options: options.clone() }
    }

    /// The kernel's own wait for a lock has no time limit, so this polls.
    fn wait_for(&self, try_lock: impl Fn() -> Result<bool>) -> Result<()> {
        let (began, mut pause) = (Instant::now(), Duration::from_micros(50));
        let mut notify = self.options.on_wait.as_deref();
        while !try_lock()? {
            if began.elapsed() >= self.options.wait_limit {
                return Err(io::Error::from(io::ErrorKind::TimedOut).into());
            }
            if let Some(notify) = notify.take_if(|_| began.elapsed() >= Duration::from_secs(1)) {
                notify();
            }
            std::thread::sleep(pause);
            pause = (pause * 2).min(Duration::from_millis(4));
        }
        Ok(())
    }
}

impl StorageBackend for Backend {
    fn len(&self) -> Result<u64> {
        self.file.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<()> {
        self.file.read(offset, out)
    }

    fn set_len(&self, len: u64) -> Result<()> {
        #[cfg(test)]
        crate::tests::inject(&self.options, || crate::tests::Operation::SetLen(len))?;
        self.file.set_len(len)
    }

    fn sync_data(&self) -> Result<()> {
        #[cfg(test)]
        crate::tests::inject(&self.options, || crate::tests::Operation::Sync)?;
        self.file.sync_data()
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<()> {
        #[cfg(test)]
        crate::tests::inject(&self.options, || {
            crate::tests::Operation::Write(offset, data.to_vec())
        })?;
        self.file.write(offset, data)
    }

    fn close(&self) -> Result<()> {
        self.file.close()
    }

    fn try_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Result<bool> {
        self.file.try_lock_range(start, end)
    }

    fn try_lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Result<bool> {
        self.file.try_lock_shared_range(start, end)
    }

    fn lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Result<()> {
        self.wait_for(|| self.file.try_lock_range(start, end))
    }

    fn lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Result<()> {
        self.wait_for(|| self.file.try_lock_shared_range(start, end))
    }

    fn unlock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Result<()> {
        self.file.unlock_range(start, end)
    }

    fn query_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Result<bool> {
        self.file.query_lock_range(start, end)
    }
}

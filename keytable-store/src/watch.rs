//! The thread that keeps a store refreshed.

use std::io;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::{Store, StoreError};

/// Refreshes a store until it is dropped. See [`Store::watch`].
#[derive(Debug)]
#[must_use = "the thread stops when this is dropped"]
pub struct Watcher {
    stop: mpsc::Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Watcher {
    pub(crate) fn start(
        store: Store,
        interval: Duration,
        mut on_error: impl FnMut(StoreError) + Send + 'static,
    ) -> io::Result<Self> {
        let (stop, stopped) = mpsc::channel();
        let thread = thread::Builder::new().name("keytable-watch".into()).spawn(move || {
            let mut last = None;
            while stopped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                let error = store.refresh().err();
                let before =
                    std::mem::replace(&mut last, error.as_ref().map(StoreError::to_string));
                if let Some(error) = error.filter(|_| before != last) {
                    on_error(error);
                }
            }
        })?;
        Ok(Self { stop, thread: Some(thread) })
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        // Both fail only if `on_error` panicked, which the panic hook has already reported.
        let _ = self.stop.send(());
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

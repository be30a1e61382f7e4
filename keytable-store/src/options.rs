//! How to open a store.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use keytable_core::{Kek, Profiles};

use crate::{Store, StoreError};

/// The profiles and the patience with which a [`Store`] is opened.
#[derive(Clone)]
pub struct StoreOptions {
    pub(crate) profiles: Profiles,
    pub(crate) wait_limit: Duration,
    pub(crate) on_wait: Option<Arc<dyn Fn() + Send + Sync>>,
    #[cfg(test)]
    pub(crate) faults: Option<crate::tests::Faults>,
}

impl StoreOptions {
    /// Rows of other protocols than these are kept and listed, but never selected by peer.
    pub fn new(profiles: Profiles) -> Self {
        Self {
            profiles,
            wait_limit: Duration::from_secs(60),
            on_wait: None,
            #[cfg(test)]
            faults: None,
        }
    }

    /// How long to wait for another process's transaction before giving up with
    /// [`StoreError::Busy`]. The default is a minute.
    #[must_use]
    pub fn wait_limit(self, wait_limit: Duration) -> Self {
        Self { wait_limit, ..self }
    }

    /// Calls `notify` when a wait for another process has lasted a second.
    #[must_use]
    pub fn on_wait(self, notify: impl Fn() + Send + Sync + 'static) -> Self {
        Self { on_wait: Some(Arc::new(notify)), ..self }
    }

    /// Opens a store and checks all of it. This needs only read permission: the file is opened for
    /// writing at the first commit.
    pub fn open(&self, path: impl AsRef<Path>, kek: &Kek) -> Result<Store, StoreError> {
        Store::open(self, path.as_ref(), kek)
    }

    /// Opens a store, first creating an empty one, with mode 0600, if there is none.
    pub fn open_or_create(&self, path: impl AsRef<Path>, kek: &Kek) -> Result<Store, StoreError> {
        if !path.as_ref().try_exists()? {
            Store::create(self, path.as_ref(), kek)?;
        }
        self.open(path, kek)
    }
}

impl fmt::Debug for StoreOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StoreOptions")
            .field("profiles", &self.profiles)
            .field("wait_limit", &self.wait_limit)
            .finish()
    }
}

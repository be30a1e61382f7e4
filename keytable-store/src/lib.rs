//! The key table on disk: transactions in a redb file, keys encrypted at rest, and following the
//! commits of other processes.
//!
//! Embedders depend on `keytable`, which re-exports this crate.

mod backend;
mod boot;
mod connection;
mod error;
mod files;
mod log;
mod options;
mod read;
mod record;
mod seal;
mod store;
#[cfg(test)]
mod tests;
mod watch;
mod write;

pub use boot::BootCounter;
pub use error::StoreError;
pub use files::KekFile;
pub use log::LogEntry;
pub use options::StoreOptions;
pub use store::Store;
pub use watch::Watcher;

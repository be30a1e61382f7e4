//! Where a controller and its agents meet: a folder, or etcd.
//!
//! Each router has two slots, one for its bundle and one for its acknowledgement. Whoever owns a
//! slot writes it again when it finds anything else there, so a mailbox may be wiped at any moment.

mod access;
mod etcd;
mod folder;
mod gateway;
mod slots;
mod via;

pub use access::EtcdAccess;
pub(crate) use slots::Posting;
pub use slots::{Address, Mailbox, Shelf, Slot};
pub use via::Via;

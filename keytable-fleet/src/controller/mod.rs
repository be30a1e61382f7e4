//! The controller: an ordinary store, a roster, and what each router is known to hold.
//!
//! Only [`sync()`] publishes. Everything else changes the store, and waits for that.

mod chains;
mod enrolment;
mod gate;
mod history;
mod inbox;
mod member;
mod orders;
mod outbox;
mod posting;
mod resume;
mod rollover;
mod state;
mod status;
mod steps;
mod sync;

pub use enrolment::{change_roster, init, journal, roster, via};
pub use orders::{Order, cancel, revert, rotate, skip};
pub use resume::{Assurances, resume};
pub use rollover::Step;
pub use state::Event;
pub use status::{ChainStatus, RolloverStatus, RouterStatus, Status, status};
pub use steps::Wishes;
pub use sync::{Synced, sync};

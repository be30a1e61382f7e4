//! Finds the faults of a rollover before it happens, and plans one that has none.
//!
//! Everything here works on intervals and is exact to the second; nothing samples time. Embedders
//! depend on `keytable` with its `rollover` feature, which re-exports this crate.

mod against;
mod audit;
mod by_secret;
mod chain_checks;
mod check;
mod coverage;
mod criteria;
mod durations;
mod finding;
mod findings;
mod hygiene;
mod ignore;
mod losses;
mod markup;
mod metrics;
mod prune;
mod rotate;
mod scopes;
mod timeline;
mod windows;
mod wording;

pub use chain_checks::holding_one_key;
pub use check::Check;
pub use finding::{Code, Finding, Severity};
pub use prune::prune;
pub use rotate::{Handover, Rotation, generate_secret};
pub use timeline::Timeline;

/// What the other keytable crates need of this one. It is no part of the API, and may change
/// freely.
#[doc(hidden)]
pub mod internal {
    pub use crate::against::{Address, Router, loses_lagging_peer};
    pub use crate::audit::{
        Configured, Coverage, Examined, NetworkFinding, Place, Report, Source, Unreadable,
        add_audit, audit, page,
    };
    pub use crate::check::against_by_use;
    pub use crate::durations::{in_words, parse_duration, seconds};
    pub use crate::finding::finding_of_notice;
    pub use crate::ignore::Ignore;
    pub use crate::losses::{Loss, losses};
    pub use crate::metrics::{Gauge, Metrics, Sample, add_table, sending_key_ages};
}

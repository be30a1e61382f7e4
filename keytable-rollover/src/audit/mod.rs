//! The audit of many routers: which links will fail, when, and why.
//!
//! `router` reduces each configuration to its *ends*: the places where a protocol may meet another
//! router, each with its keys. That needs nothing of the others, so it can run on any thread.
//! `links` finds the ends that meet, `compare` gives them to the engine of `check --against`, and
//! `blame` makes one finding of each cause. `run` puts the steps together.

mod blame;
mod compare;
mod hosts;
mod links;
mod metrics;
mod page;
mod report;
mod reuse;
mod router;
mod run;
mod unseen;

pub use metrics::add_audit;
pub use page::page;
pub use report::{Coverage, NetworkFinding, Place, Report};
pub use router::{Configured, Examined, Source};
pub use run::{Unreadable, audit};

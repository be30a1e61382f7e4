//! Talking to a running FRR or BIRD. What to tell it is the library's business.

mod bird;
mod birdc;
mod child;
mod flags;
mod frr;
mod frr_saving;
mod lock;
mod process;
mod report;
mod request;
mod staged_files;
mod vtysh;

pub(crate) use flags::{Daemon, DaemonFlags, Kind};
pub(crate) use request::{Request, warn_of_lagging_peers};

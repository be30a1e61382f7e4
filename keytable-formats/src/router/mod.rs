//! Plans the change of a running router. Nothing here talks to one.

#![expect(missing_debug_implementations, reason = "they hold text with secrets in it")]

pub(crate) mod bird;
mod bird_include;
mod bird_lists;
pub(crate) mod frr;
mod frr_bypass;
pub(crate) mod frr_daemons;
pub(crate) mod host_zone;
pub(crate) mod plan;
pub(crate) mod running;

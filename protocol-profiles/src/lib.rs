//! The built-in protocols: for each, the rules for its rows, and signing and verifying its packets
//! (RFC 7210 section 4).
//!
//! Every module has the same parts: a `PROTOCOL` name for queries, and a `Session` that implements
//! [`Authenticator`] and holds what must be remembered of one neighbour.
//!
//! Embedders depend on `keytable`, which re-exports this crate.

mod authenticator;
pub mod bfd;
#[cfg(feature = "capture")]
pub mod capture;
pub mod isis;
mod octets;
mod ospf;
pub mod ospfv2;
pub mod ospfv3;
pub mod ripv2;
pub mod rsvp;
mod rules;
pub mod tcp_ao;
mod wire;

use keytable_core::{Profiles, Protocol};

pub use authenticator::{
    Authenticator, Envelope, MAX_OVERHEAD, Rejection, SignError, Verdict, Verified,
};

/// The profiles of every built-in protocol. Add your own with [`Profiles::with`].
pub fn profiles() -> Profiles {
    Profiles::default()
        .with(ospf::Rules::V2)
        .with(ospf::Rules::V2Esn)
        .with(ospf::Rules::V3)
        .with(bfd::Rules)
        .with(rsvp::Rules)
        .with(tcp_ao::Rules)
        .with(isis::Rules)
        .with(ripv2::Rules)
}

/// A fresh session of a built-in protocol, for callers that choose the protocol at run time.
pub fn session(protocol: Protocol) -> Option<Box<dyn Authenticator + Send>> {
    Some(wire::session(protocol)?)
}

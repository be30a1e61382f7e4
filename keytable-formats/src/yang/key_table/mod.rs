//! `ietf-key-table` (draft-chen-rtgwg-key-table-yang-02), with the `keytable` module for all that
//! the draft leaves to protocols.

mod read;
mod write;

use keytable_core::Timestamp;

pub(super) use read::read;
pub(crate) use write::write;

/// The draft's four times, which are mandatory.
const BOUNDS: [&str; 4] =
    ["send-lifetime-start", "send-lifetime-end", "accept-lifetime-start", "accept-lifetime-end"];

/// What stands in for an open bound, whose name is then listed under `open`.
fn stand_in(bound: &str) -> Timestamp {
    if bound.ends_with("start") { Timestamp::from_unix(0) } else { Timestamp::MAX }
}

/// The draft's identity for a key that is tied to no protocol.
const UNBOUND: &str = "all-routing-protocols";
/// The protocols that the module has an identity for. Any other is `other`, with a name beside it.
const PROTOCOLS: [&str; 8] =
    ["ospfv2", "ospfv2-esn", "ospfv3", "bfd", "rsvp", "tcp-ao", "isis", "ripv2"];

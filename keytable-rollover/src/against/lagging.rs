//! How long a peer can go on with the keys that a router had before a change.

use keychain_view::internal::sent_at;
use keychain_view::{Chain, TcpAoIds};
use keytable_core::Timestamp;

use super::link::Link;
use crate::criteria::Criteria;
use crate::finding::Code;
use crate::findings::Findings;

/// The first second from `at` on in which a router that has `after` loses a peer that still has
/// `before`. `None` if it never does, or if `before` shows nothing about the peer: one that has no
/// key for now, or whose keys are one-way, is no copy of the peer's chain.
pub fn loses_lagging_peer(before: &Chain, after: &Chain, at: Timestamp) -> Option<Timestamp> {
    let mut peer = before.clone();
    for ids in peer.keys.iter_mut().filter_map(|key| key.tcp_ao.as_mut()) {
        *ids = TcpAoIds { send: ids.receive, receive: ids.send };
    }
    let has_key_now = sent_at(before, before.send_rule, at).is_some();
    if !has_key_now || first_fault(before, &peer, at) == Some(at) {
        return None;
    }
    first_fault(after, &peer, at)
}

fn first_fault(ours: &Chain, theirs: &Chain, at: Timestamp) -> Option<Timestamp> {
    let criteria = Criteria::new(at);
    let mut findings = Findings::new(criteria.period());
    Link { ours, theirs }.check(&criteria, &mut findings);
    let mut faults = findings.finish();
    faults.retain(|finding| matches!(finding.code, Code::NotAccepted | Code::SecretMismatch));
    faults.iter().filter_map(|finding| finding.stretch?.start()).min()
}

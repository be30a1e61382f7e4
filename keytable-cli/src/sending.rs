//! The key that a chain sends at one moment.

use keytable::chains::{Chain, ChainKey};
use keytable::internal::sent_at;
use keytable::{Lifetime, Timestamp};

pub(crate) struct Sending<'a> {
    pub(crate) key: &'a ChainKey,
    /// The stretch of time for which it is the one that is sent.
    pub(crate) stretch: Lifetime,
}

/// By the chain's own send rule. `None` if it has no key to send.
pub(crate) fn sending(chain: &Chain, at: Timestamp) -> Option<Sending<'_>> {
    let (stretch, key) = sent_at(chain, chain.send_rule, at)?;
    Some(Sending { key, stretch })
}

pub(crate) fn sending_id(chain: &Chain, at: Timestamp) -> Option<u64> {
    Some(sending(chain, at)?.key.id)
}

//! Statements by which FRR has a chain's key without using the chain.
//!
//! The link is up, since the secrets agree. But FRR does not follow the chain there, so the chain's
//! next rollover would take the link down.

use keychain_view::Chain;
use keytable_core::{Membership, Purpose, Query, Row, Secret, Snapshot, Timestamp};

use super::running::Running;
use crate::configuration::rows::peer_of;
use crate::configuration::scope::{OspfVersion, Scope};
use crate::update::held::HeldSecret;

/// ospfd has key chains from 9.1 on. Only the major release is known here, so 9.0 is told of a
/// statement that it refuses.
const FRR_WITH_OSPFV2_CHAINS: u32 = 9;

/// A statement that gives a place its keys.
struct Statement<'a> {
    scope: &'a Scope,
    line: u32,
    /// `None` for an inline key.
    chain: Option<&'a str>,
    secrets: Vec<&'a Secret>,
}

/// What a person must change so that FRR follows `chain` wherever `table` means it to.
pub(super) fn edits(frr: &Running, chain: &Chain, table: &Snapshot, now: Timestamp) -> Vec<String> {
    let uses = frr.uses.iter().filter(|used| used.chain == chain.name);
    let own_places: Vec<&Scope> = uses.filter_map(|used| used.scope.as_ref()).collect();
    let has_secret =
        |secret: &&Secret| chain.keys.iter().any(|key| key.key.secret() == Some(secret));
    let is_own = |row: &Row| row.membership().map(Membership::chain) == Some(&chain.name);

    let mut edits = Vec::new();
    for statement in statements(frr) {
        let place = statement.scope;
        if own_places.contains(&place) || !statement.secrets.iter().any(has_secret) {
            continue;
        }
        let mut rows = rows_sent_at(place, chain, table, now);
        // An import leaves rows for the inline keys. Where FRR has no use for the chain at all,
        // they are what the chain was bound to replace.
        if !own_places.iter().any(|own| own.protocol() == place.protocol()) {
            rows.retain(|row| row.membership().is_some());
        }
        if rows.first().is_some_and(|row| is_own(row)) {
            edits.push(statement.edit(&chain.name, frr.frr_release));
        }
    }
    edits
}

fn statements(frr: &Running) -> Vec<Statement<'_>> {
    let mut all = Vec::new();
    for key in &frr.inline_keys {
        let secrets = Vec::from_iter(key.secret.secret());
        all.push(Statement { scope: &key.scope, line: key.line, chain: None, secrets });
    }
    for used in &frr.uses {
        let (Some(scope), Some(held)) = (&used.scope, frr.chains.get(&used.chain)) else {
            continue;
        };
        let mut secrets = Vec::new();
        for key in held.keys.values() {
            if let HeldSecret::Known(secret) = &key.secret {
                secrets.push(secret);
            }
        }
        all.push(Statement { scope, line: used.line, chain: Some(&used.chain), secrets });
    }
    all
}

/// The rows that the table could send at a place, in ranking order.
fn rows_sent_at<'a>(
    place: &Scope,
    chain: &Chain,
    table: &'a Snapshot,
    now: Timestamp,
) -> Vec<&'a Row> {
    let protocol = place.protocol();
    // Where the configuration does not show the peer, as it may not an area, it can be any that
    // the chain is bound to.
    let peers = match peer_of(place) {
        Some(peer) => vec![peer],
        None => {
            let bindings = chain.bindings.iter().filter(|binding| binding.protocol == protocol);
            bindings.flat_map(|binding| binding.peers.clone()).collect()
        }
    };
    let interface = match place {
        Scope::Tcp { vrf, .. } => Some(vrf.as_str()),
        _ => place.interface(),
    };
    let mut rows = Vec::new();
    for peer in peers.iter().filter_map(|peer| table.profiles().peer(protocol, peer).ok()) {
        let query = Query::scope(protocol, peer).interface(interface);
        rows.extend(table.candidates(&query, Purpose::Send, now).iter().map(|key| key.row()));
    }
    rows
}

impl Statement<'_> {
    fn edit(&self, chain: &str, frr_release: Option<u32>) -> String {
        let Self { scope, line, .. } = self;
        let protocol = scope.routing();
        let place = scope.interface().map(|name| format!(" on {name}")).unwrap_or_default();
        let keys = match self.chain {
            Some(other) => format!("the chain \"{other}\""),
            None => "an inline key".into(),
        };
        let remedy = match use_of_a_chain(scope, frr_release) {
            Some(words) => format!("replace that line with\n  {words} {chain}"),
            None => "this FRR takes no chain there, so give the link a key of its own".into(),
        };
        format!(
            "line {line} of the running configuration: {protocol}{place} uses {keys} with this \
             chain's secret, and would miss its rollovers; {remedy}"
        )
    }
}

/// The words before a chain's name, if FRR has a statement for that.
fn use_of_a_chain(scope: &Scope, frr_release: Option<u32>) -> Option<&'static str> {
    let lacks_ospfv2_chains = frr_release.is_some_and(|release| release < FRR_WITH_OSPFV2_CHAINS);
    match scope {
        Scope::Ospf { version: OspfVersion::V2, .. } if lacks_ospfv2_chains => None,
        Scope::Ospf { version: OspfVersion::V2, .. } => Some("ip ospf authentication key-chain"),
        Scope::Ospf { version: OspfVersion::V3, .. } => Some("ipv6 ospf6 authentication keychain"),
        Scope::Rip { .. } => Some("ip rip authentication key-chain"),
        _ => None,
    }
}

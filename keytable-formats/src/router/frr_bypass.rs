//! Statements by which FRR has a chain's key without using the chain.
//!
//! The link is up, since the secrets agree. But FRR does not follow the chain there, so the chain's
//! next rollover would take the link down.

use keychain_view::{Binding, Chain};
use keytable_core::Secret;

use super::running::Running;
use crate::configuration::scope::{OspfVersion, Scope};
use crate::update::held::HeldSecret;

/// ospfd has key chains from 9.1 on.
const FRR_WITH_OSPFV2_CHAINS: u32 = 9;

/// A statement that gives a place its keys.
struct Statement<'a> {
    scope: &'a Scope,
    line: u32,
    /// `None` for an inline key.
    chain: Option<&'a str>,
    secrets: Vec<&'a Secret>,
}

/// What a person must change so that FRR follows `chain` wherever it is bound.
pub(super) fn edits(frr: &Running, chain: &Chain) -> Vec<String> {
    let uses = frr.uses.iter().filter(|used| used.chain == chain.name);
    let own_places: Vec<&Scope> = uses.filter_map(|used| used.scope.as_ref()).collect();
    let has_secret =
        |secret: &&Secret| chain.keys.iter().any(|key| key.key.secret() == Some(secret));

    let mut edits = Vec::new();
    for statement in statements(frr) {
        let is_meant_for_it = |binding| is_meant_for(binding, statement.scope, &own_places);
        if chain.bindings.iter().any(is_meant_for_it) && statement.secrets.iter().any(has_secret) {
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

/// Whether a binding covers a place at which FRR does not use its chain. `own_places` are those at
/// which it does.
fn is_meant_for(binding: &Binding, place: &Scope, own_places: &[&Scope]) -> bool {
    if binding.protocol != place.protocol() || is_in_another_area(binding, place) {
        return false;
    }
    let mut used_at = own_places.iter().filter(|own| own.protocol() == binding.protocol);
    // A chain for all interfaces that is used on some may well leave the others to narrower keys.
    if binding.interfaces.is_empty() {
        return used_at.next().is_none();
    }
    let is_named = binding.interfaces.iter().any(|name| place.interface() == Some(name));
    is_named && !used_at.any(|own| own.interface() == place.interface())
}

fn is_in_another_area(binding: &Binding, place: &Scope) -> bool {
    let Scope::Ospf { area: Some(area), .. } = place else { return false };
    let area = area.to_string();
    !binding.peers.iter().any(|peer| peer == "all" || *peer == area)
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
            Some(words) => format!("have it use this chain, with\n  {words} {chain}"),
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

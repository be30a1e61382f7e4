//! Every distinct set of rows that some packet would choose among.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};
use keychain_view::Chain;
use keytable_core::{KeyNames, Peer, Protocol, Row, Snapshot};

pub(crate) struct Scope<'a> {
    /// The chains of its own rows.
    pub(crate) subject: String,
    /// How messages name it; empty for an unbound chain.
    pub(crate) place: String,
    /// `None` for an unbound chain, whose protocol is not known.
    pub(crate) key_names: Option<KeyNames>,
    pub(crate) candidates: Vec<Candidate<'a>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Candidate<'a> {
    pub(crate) row: &'a Row,
    /// Ranking steps 1 and 2; the lowest belongs to the scope's own rows.
    pub(crate) tier: usize,
}

#[derive(Default)]
struct Node<'a> {
    everywhere: Vec<&'a Row>,
    by_interface: BTreeMap<&'a str, Vec<&'a Row>>,
}

/// One scope for each unbound chain, and one for each member of Peers on each interface that rows
/// tell apart.
pub(crate) fn all<'a>(table: &'a Snapshot, chains: &'a [Chain]) -> Vec<Scope<'a>> {
    let (mut scopes, mut chain_of) = (Vec::new(), HashMap::default());
    let mut nodes = HashMap::<(Protocol, &Peer), Node<'_>>::default();
    for chain in chains {
        let rows = chain.keys.iter().flat_map(|key| &key.rows);
        if chain.bindings.is_empty() {
            let candidates = rows.map(|row| Candidate { row, tier: 0 }).collect();
            scopes.push(Scope {
                subject: chain.name.clone(),
                place: String::new(),
                key_names: None,
                candidates,
            });
            continue;
        }
        for row in rows {
            chain_of.insert(row.name(), chain.name.as_str());
            for peer in row.peers() {
                let node = nodes.entry((row.protocol(), peer)).or_default();
                node.everywhere.extend((row.interfaces().len() == 0).then_some(row));
                row.interfaces()
                    .for_each(|name| node.by_interface.entry(name).or_default().push(row));
            }
        }
    }

    let mut members: Vec<_> = nodes.keys().copied().collect();
    members.sort_unstable();
    let mut seen = HashSet::default();
    for (protocol, peer) in members {
        let fallbacks: Vec<_> = peer.fallbacks().collect();
        let levels: Vec<_> =
            fallbacks.iter().filter_map(|member| nodes.get(&(protocol, member))).collect();
        // Where the peer's own rows hold on any interface, each interface of a fallback is a case too.
        let (own, reach) =
            (levels[0], if levels[0].everywhere.is_empty() { 1 } else { levels.len() });
        let interfaces: BTreeSet<_> = levels[..reach]
            .iter()
            .flat_map(|node| node.by_interface.keys())
            .map(|name| Some(*name))
            .collect();
        for interface in (!own.everywhere.is_empty()).then_some(None).into_iter().chain(interfaces)
        {
            let tiers = levels.iter().flat_map(|node| {
                [interface.and_then(|name| node.by_interface.get(name)), Some(&node.everywhere)]
            });
            let tiers = tiers.enumerate().flat_map(|(tier, rows)| {
                rows.into_iter().flatten().map(move |row| Candidate { row, tier })
            });
            let candidates: Vec<_> = tiers.collect();
            if !seen.insert(
                candidates
                    .iter()
                    .map(|candidate| (candidate.tier, std::ptr::from_ref(candidate.row)))
                    .collect::<Vec<_>>(),
            ) {
                continue;
            }
            let own_chains: BTreeSet<_> =
                candidates.iter().filter(|c| c.tier < 2).map(|c| chain_of[c.row.name()]).collect();
            scopes.push(Scope {
                subject: own_chains.into_iter().take(3).collect::<Vec<_>>().join(", "),
                place: format!(
                    " for {protocol} peer {peer}{}",
                    interface.map(|name| format!(" on {name}")).unwrap_or_default()
                ),
                key_names: Some(
                    table
                        .profiles()
                        .get(protocol)
                        .map_or(KeyNames::OneWay, |profile| profile.key_names()),
                ),
                candidates,
            });
        }
    }
    scopes
}

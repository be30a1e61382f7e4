//! Finds the keys that a configuration has in force in each scope.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use keychain_view::internal::row_of_key;
use keychain_view::internal::scope::{Routing, Scope};
use keychain_view::internal::statements::{Bearing, ChainUse, InlineKey, Reach, Within};
use keychain_view::{Binding, Chain, ChainKey};
use keytable_core::internal::disputed_lengths;
use keytable_core::{Algorithm, Info, Peer, Profiles, Protocol, Row};

use super::end::{End, Keys, Unseen};
use super::keys::{KeySet, Origin};
use super::source::Configured;

/// The statements that put keys in force in one scope.
#[derive(Default)]
struct Statements<'a> {
    uses: Vec<&'a ChainUse>,
    inline_keys: Vec<&'a InlineKey>,
}

/// A chain, and all that a use makes of it.
#[derive(PartialEq, Eq, Hash)]
struct Reading<'a> {
    chain: &'a str,
    protocol: Protocol,
    algorithm: Option<Algorithm>,
    settings: &'a [&'static str],
}

/// Where an end is, for a search of its keys.
pub(super) struct Seat {
    pub(super) protocol: Routing,
    pub(super) label: String,
    /// The statement that starts the protocol there.
    pub(super) line: u32,
    pub(super) within: Within,
    /// The first of these that has keys counts.
    pub(super) scopes: Vec<Scope>,
}

pub(super) struct Scopes<'a> {
    configuration: Configured<'a>,
    profiles: &'a Profiles,
    chains: HashMap<&'a str, &'a Chain>,
    statements: BTreeMap<&'a Scope, Statements<'a>>,
    bearings: HashSet<&'a Bearing>,
    /// The lines that have a router accept any packet.
    lenient_lines: HashSet<u32>,
    /// A chain may have thousands of uses, which share their keys.
    readings: HashMap<Reading<'a>, Keys>,
    /// The scopes that have been asked for, or set aside.
    seen: HashSet<&'a Scope>,
    /// The chains of the ends so far.
    pub(super) live_chains: HashSet<&'a str>,
}

impl<'a> Scopes<'a> {
    pub(super) fn new(
        configuration: Configured<'a>,
        chains: &'a [Chain],
        profiles: &'a Profiles,
    ) -> Self {
        let mut scopes = Self {
            configuration,
            profiles,
            chains: chains.iter().map(|chain| (chain.name.as_str(), chain)).collect(),
            statements: BTreeMap::new(),
            bearings: configuration.unchecked.iter().map(|one| &one.bearing).collect(),
            lenient_lines: HashSet::default(),
            readings: HashMap::default(),
            seen: HashSet::default(),
            live_chains: HashSet::default(),
        };
        for used in configuration.uses {
            let Some(scope) = &used.scope else {
                scopes.live_chains.insert(&used.chain);
                continue;
            };
            let uses = &mut scopes.statements.entry(scope).or_default().uses;
            if uses.last().is_none_or(|last| last.chain != used.chain) {
                uses.push(used);
            }
        }
        for key in configuration.inline_keys {
            scopes.statements.entry(&key.scope).or_default().inline_keys.push(key);
        }
        for unchecked in configuration.unchecked {
            if let Bearing::AcceptsAnything(_) = unchecked.bearing {
                scopes.lenient_lines.insert(unchecked.line);
            }
        }
        scopes
    }

    /// The scopes that have keys, and have been neither asked for nor set aside.
    pub(super) fn unseen(&self) -> Vec<&'a Scope> {
        self.statements.keys().copied().filter(|scope| !self.seen.contains(scope)).collect()
    }

    pub(super) fn has_keys(&self, scope: &Scope) -> bool {
        self.statements.contains_key(scope)
    }

    /// Notes that no end needs the keys of these scopes.
    pub(super) fn set_aside(&mut self, scopes: &[Scope]) {
        for scope in scopes {
            self.seen.extend(self.statements.get_key_value(scope).map(|(scope, _)| *scope));
        }
    }

    pub(super) fn end(&mut self, seat: Seat) -> End {
        let Seat { protocol, label, mut line, within, scopes } = seat;
        self.set_aside(&scopes);
        let mut keys = Keys::None;
        if let Some(scope) = scopes.iter().find(|scope| self.has_keys(scope)) {
            (keys, line) = self.keys_in(scope);
        }
        let is_borne_on = |bearing: fn(Reach) -> Bearing| {
            let mut reaches = reaches_covering(protocol, &within);
            reaches.any(|reach| self.bearings.contains(&bearing(reach)))
        };
        if self.lenient_lines.contains(&line) || is_borne_on(Bearing::AcceptsAnything) {
            keys = Keys::Unknown(Unseen::AcceptsAnything);
        } else if matches!(keys, Keys::None) && is_borne_on(Bearing::MayHideKeys) {
            keys = Keys::Unknown(Unseen::StatementNotRead);
        }
        End { protocol, label, line, keys }
    }

    /// With the line of the scope's first statement.
    fn keys_in(&mut self, scope: &Scope) -> (Keys, u32) {
        let statements = &self.statements[scope];
        let Statements { uses, inline_keys } = statements;
        self.live_chains.extend(uses.iter().map(|used| used.chain.as_str()));
        let lines = uses.iter().map(|used| used.line).chain(inline_keys.iter().map(|key| key.line));
        let line = lines.min().unwrap_or_default();

        let ([used], []) = (&uses[..], &inline_keys[..]) else {
            return (self.assemble(scope, statements, line), line);
        };
        let reading = Reading {
            chain: &used.chain,
            protocol: scope.protocol(),
            algorithm: used.fixed_algorithm(),
            settings: &used.settings,
        };
        if let Some(keys) = self.readings.get(&reading) {
            return (keys.clone(), line);
        }
        let keys = self.assemble(scope, statements, line);
        self.readings.insert(reading, keys.clone());
        (keys, line)
    }

    fn assemble(&self, scope: &Scope, statements: &Statements<'_>, line: u32) -> Keys {
        let mut whole = Chain::new("keys");
        let mut origin = Origin::Line(line);
        let mut keys = Vec::new();
        for used in &statements.uses {
            let Some(chain) = self.chains.get(used.chain.as_str()) else {
                return Keys::Unknown(Unseen::UndefinedChain);
            };
            whole.tolerance = chain.tolerance;
            whole.send_rule = chain.send_rule;
            origin = Origin::Chain(chain.name.clone());
            for key in &chain.keys {
                let mut key = key.clone();
                key.algorithm = used.fixed_algorithm().unwrap_or(key.algorithm);
                keys.push(self.with_row(key, scope, &used.settings));
            }
        }
        for inline in &statements.inline_keys {
            keys.push(self.with_row(as_chain_key(inline), scope, &inline.settings));
        }
        match keys.into_iter().collect::<Option<Vec<_>>>() {
            Some(keys) if !keys.is_empty() => whole.keys = keys,
            _ => return Keys::Unknown(Unseen::KeysUnfit),
        }

        let rows = || whole.keys.iter().flat_map(|key| &key.rows);
        let has_made_up_ids = self.configuration.has_made_up_ids && !statements.uses.is_empty();
        if has_made_up_ids && rows().any(Row::carries_key_id) {
            return Keys::Opaque(Unseen::IdsRemoved);
        }
        let has_disputed_length = rows().any(|row| self.has_disputed_length(row));
        let sends_copies = self.configuration.device.sends_ospf_copies
            && scope.routing() == Routing::Ospfv2
            && statements.inline_keys.len() > 1;
        Keys::Known(Arc::new(KeySet { chain: whole, origin, sends_copies, has_disputed_length }))
    }

    /// `None` if the protocol cannot carry the key.
    fn with_row(&self, mut key: ChainKey, scope: &Scope, settings: &[&str]) -> Option<ChainKey> {
        let mut binding = Binding::new(scope.protocol(), [Peer::ALL]);
        binding.info = Info::parse(settings).ok()?;
        let row = row_of_key("keys", &key, Some(&binding), self.profiles).ok()?;
        key.algorithm = row.algorithm();
        key.rows = vec![row];
        Some(key)
    }

    fn has_disputed_length(&self, row: &Row) -> bool {
        let (Some(profile), Some(secret)) = (self.profiles.get(row.protocol()), row.secret())
        else {
            return false;
        };
        let preparation = profile.key_preparation(row.algorithm(), &Info::default());
        disputed_lengths(preparation, row.algorithm())
            .is_some_and(|lengths| lengths.contains(&secret.expose().len()))
    }
}

fn reaches_covering(protocol: Routing, within: &Within) -> impl Iterator<Item = Reach> {
    [Some(protocol), None].into_iter().flat_map(|protocol| {
        [within.clone(), Within::Router].map(|within| Reach { protocol, within })
    })
}

fn as_chain_key(inline: &InlineKey) -> ChainKey {
    let mut key = ChainKey::new(inline.id.unwrap_or(0), inline.algorithm, inline.secret.clone());
    key.direction = inline.direction;
    key.send = inline.send;
    key.accept = inline.accept;
    key.line = Some(inline.line);
    key
}

//! Turns a configuration's uses into bindings, and its inline keys into rows.

use std::collections::HashMap;
use std::net::Ipv4Addr;

use keychain_view::internal::statements::Bearing;
use keychain_view::internal::{Scoped, Use};
use keychain_view::{Binding, Chain};
use keytable_core::{
    Algorithm, Diagnostic, DiagnosticKind, Direction, Draft, Info, KeyMaterial, KeyName,
};

use super::device::{Device, LinkProtocol};
use super::model::{ChainUse, Configuration, InlineKey, Unchecked, UseAlgorithm};
use super::scope::{Levels, Scope};
use crate::read::context::Context;
use crate::read::place::Place;
use crate::subject;

/// How the name of an inline key's row starts.
pub(crate) const INLINE_PREFIX: &str = "inline/";

const ALL: &str = "all";

/// OSPFv3 appends its protocol id to a secret before it compares the length with the digest's.
const PROTOCOL_ID_LEN: usize = 2;

/// Gives the chains' keys the algorithms that their uses decide, and reports whatever becomes
/// neither a binding nor a row.
pub(crate) fn scoped(configuration: &mut Configuration, context: &mut Context) -> Scoped {
    let Configuration { chains, uses, inline_keys, unchecked, device, .. } = configuration;
    let mut columns = Columns { isis_interfaces: isis_interfaces(device), unchecked };

    let mut by_chain = HashMap::<&str, Vec<&ChainUse>>::new();
    for used in uses.iter() {
        by_chain.entry(&used.chain).or_default().push(used);
    }
    let mut scoped = Scoped::default();
    for chain in chains {
        let uses = by_chain.remove(chain.name.as_str()).unwrap_or_default();
        columns.add_uses(chain, &uses, &mut scoped.uses);
    }
    scoped.rows = columns.rows(inline_keys);

    for used in uses.iter().filter(|used| by_chain.contains_key(used.chain.as_str())) {
        let subject = subject::chain(&used.chain);
        let message = format!("{subject} is used, but not defined, so the router has no key there");
        let place = Place::within(&subject, used.line);
        context.notice_at_each(place, DiagnosticKind::UndefinedChain, message);
    }
    report(configuration, context);
    scoped.has_made_up_names = configuration.has_made_up_names;
    scoped
}

fn report(configuration: &mut Configuration, context: &mut Context) {
    for key in &configuration.keys_without_secret {
        let subject = subject::key(&key.chain, key.id);
        let message = "no statement gives its secret, so the router cannot authenticate with it";
        let place = Place::of(&subject, key.line);
        context.notice_at_each(place, DiagnosticKind::MissingSecret, message);
    }
    configuration.unchecked.sort_by_key(|unchecked| unchecked.line);
    for Unchecked { line, cause, .. } in &configuration.unchecked {
        context.notice_at_each(Place::line(*line), DiagnosticKind::NotChecked, cause);
    }
}

/// Why a file whose key ids were made up cannot be loaded.
pub(crate) fn ids_were_removed(line: u32) -> Diagnostic {
    let message = "RANCID has removed the ids and the secrets of the keys from this backup, so it \
                   can be checked, but not loaded";
    Diagnostic::of(DiagnosticKind::InvalidValue, message).at(line)
}

/// The interfaces of each IS-IS process, if there are several. They tell its keys from the others'.
fn isis_interfaces(device: &Device) -> HashMap<&str, Vec<String>> {
    let mut by_instance = HashMap::<&str, Vec<String>>::new();
    if device.isis_instances.len() < 2 {
        return by_instance;
    }
    for attachment in &device.attachments {
        if let LinkProtocol::Isis { instance, .. } = &attachment.protocol {
            by_instance.entry(instance).or_default().push(attachment.interface.clone());
        }
    }
    by_instance
}

/// Writes scopes as the columns of rows.
struct Columns<'a> {
    isis_interfaces: HashMap<&'a str, Vec<String>>,
    unchecked: &'a mut Vec<Unchecked>,
}

impl Columns<'_> {
    fn add_uses(&mut self, chain: &mut Chain, uses: &[&ChainUse], bindings: &mut Vec<Use>) {
        if let Some(algorithm) = fixed_by_all(uses) {
            for key in &mut chain.keys {
                key.algorithm = algorithm;
            }
        }
        let mut algorithms: Vec<Algorithm> = chain.keys.iter().map(|key| key.algorithm).collect();
        algorithms.sort();
        algorithms.dedup();
        let has_long_key = chain.keys.iter().any(|key| is_long(key.algorithm, &key.key));

        for used in uses {
            let Some(scope) = &used.scope else { continue };
            if let Some(cause) = obstacle(chain, &algorithms, used) {
                self.unchecked.push(Unchecked::new(used.line, cause).hiding_nothing());
                continue;
            }
            let Some(info) = self.info(&used.settings, has_long_key, used.line) else { continue };
            let mut whole = self.binding(scope);
            whole.info = info;
            for binding in one_for_each_interface(whole) {
                bindings.push(Use { chain: chain.name.clone(), binding, line: used.line });
            }
        }
    }

    fn rows(&mut self, keys: &[InlineKey]) -> Vec<Draft> {
        let mut rows = Vec::<Draft>::new();
        let mut index_by_name = HashMap::<String, usize>::new();
        for key in keys {
            let Some(row) = self.row(key) else { continue };
            let Some(&index) = index_by_name.get(&row.name) else {
                index_by_name.insert(row.name.clone(), rows.len());
                rows.push(row);
                continue;
            };
            let mut earlier = rows[index].clone();
            earlier.line = row.line;
            if earlier != row {
                let cause = "an earlier statement gives another key with the same scope and id";
                self.unchecked.push(Unchecked::new(key.line, cause).hiding_nothing());
            }
        }
        self.report_twins(&rows);
        rows
    }

    /// A row cannot tell IS-IS's two levels apart, nor BGP from LDP with one peer. With no id to go
    /// by either, such keys look like two that take turns.
    fn report_twins(&mut self, rows: &[Draft]) {
        let mut first_by_scope = HashMap::new();
        for row in rows.iter().filter(|row| row.local_key_name.is_none() && row.direction.sends()) {
            let scope = (row.protocol, &row.peers, &row.interfaces);
            let first = *first_by_scope.entry(scope).or_insert(row);
            if let Some(line) = row.line
                && (first.algorithm != row.algorithm || first.key != row.key)
            {
                let cause = format!(
                    "rows \"{}\" and \"{}\" have one scope and different keys, so only one of them \
                     is sent, and compared with another router's",
                    first.name, row.name
                );
                let bearing = Bearing::OnlyOnRows;
                self.unchecked.push(Unchecked { line, cause, bearing });
            }
        }
    }

    fn row(&mut self, key: &InlineKey) -> Option<Draft> {
        let binding = self.binding(&key.scope);
        let name = row_name(key, &binding);
        let mut row = Draft::new(name, binding.protocol, key.algorithm, key.secret.clone());
        row.info = self.info(&key.settings, is_long(key.algorithm, &key.secret), key.line)?;
        row.local_key_name = key.id.map(KeyName::from_id);
        row.peers = binding.peers;
        row.interfaces = binding.interfaces;
        row.direction = key.direction;
        row.line = Some(key.line);
        Some(row.lifetimes(key.send, key.accept))
    }

    /// How a key is prepared matters only if it is long, so that setting is otherwise left out.
    fn info(&mut self, settings: &[&str], has_long_key: bool, line: u32) -> Option<Info> {
        let matters = |setting: &&&str| has_long_key || !setting.starts_with("key-prep=");
        match Info::parse(settings.iter().filter(matters)) {
            Ok(info) => Some(info),
            Err(problem) => {
                self.unchecked.push(Unchecked::new(line, problem.message()));
                None
            }
        }
    }

    fn binding(&self, scope: &Scope) -> Binding {
        let peer = peer_of(scope);
        let mut binding = Binding::new(scope.protocol(), [peer.as_deref().unwrap_or(ALL)]);
        binding.interfaces = match scope {
            Scope::IsisArea { instance } | Scope::IsisDomain { instance } => {
                self.isis_interfaces.get(instance.as_str()).cloned().unwrap_or_default()
            }
            Scope::Tcp { vrf, .. } => vec![vrf.clone()],
            _ => Vec::from_iter(scope.interface().map(String::from)),
        };
        binding
    }
}

/// A scope's member of Peers, unless it is for all.
pub(crate) fn peer_of(scope: &Scope) -> Option<String> {
    match scope {
        Scope::Ospf { area, .. } => area.as_ref().map(Ipv4Addr::to_string),
        Scope::VirtualLink { transit_area, router_id, .. } => {
            Some(format!("{transit_area}:{router_id}"))
        }
        Scope::IsisLink { .. } => Some("link".into()),
        Scope::IsisArea { .. } => Some("area".into()),
        Scope::IsisDomain { .. } => Some("domain".into()),
        Scope::Rip { .. } => None,
        Scope::Bfd { peer, .. } | Scope::Rsvp { peer, .. } | Scope::Tcp { peer, .. } => {
            peer.clone()
        }
    }
}

fn one_for_each_interface(mut whole: Binding) -> Vec<Binding> {
    if whole.interfaces.len() < 2 {
        return vec![whole];
    }
    let mut parts = Vec::new();
    for interface in std::mem::take(&mut whole.interfaces) {
        let mut part = whole.clone();
        part.interfaces.push(interface);
        parts.push(part);
    }
    parts
}

/// The algorithm of the first use, if no use that has a scope leaves the choice to the keys.
fn fixed_by_all(uses: &[&ChainUse]) -> Option<Algorithm> {
    let mut first = None;
    for used in uses {
        match used.algorithm {
            UseAlgorithm::Fixed(algorithm) => first = first.or(Some(algorithm)),
            _ if used.scope.is_some() => return None,
            _ => {}
        }
    }
    first
}

/// Why no binding can stand for a use. `algorithms` are those of the chain's keys.
fn obstacle(chain: &Chain, algorithms: &[Algorithm], used: &ChainUse) -> Option<String> {
    let subject = subject::chain(&chain.name);
    if chain.keys.is_empty() {
        return Some(format!("{subject} has no keys, so the router has none for this use"));
    }
    let UseAlgorithm::Fixed(fixed) = used.algorithm else { return None };
    let other = algorithms.iter().find(|own| !own.same_family(fixed))?;
    Some(format!(
        "{subject} is not bound to this use, which signs with {fixed} where another signs with \
         {other}; give each a chain of its own"
    ))
}

/// Whether the RFCs and plain HMAC may prepare this secret differently.
fn is_long(algorithm: Algorithm, key: &KeyMaterial) -> bool {
    let is_hmac = algorithm.digest_len() > 0 && !algorithm.is_keyed_hash();
    let len = key.secret().map_or(0, |secret| secret.expose().len());
    is_hmac && len + PROTOCOL_ID_LEN > algorithm.digest_len()
}

/// Such as `inline/ospfv2/0.0.0.0@eth0/1`. It depends on nothing but the key's scope and id.
fn row_name(key: &InlineKey, binding: &Binding) -> String {
    let protocol = match &key.scope {
        Scope::Tcp { application, .. } => application.to_string(),
        _ => binding.protocol.to_string(),
    };
    let place = match &key.scope {
        Scope::IsisArea { instance } | Scope::IsisDomain { instance } => instance.clone(),
        _ => binding.interfaces.concat(),
    };
    let mut name = format!("{INLINE_PREFIX}{protocol}/{}", binding.peers.concat());
    if !place.is_empty() {
        name += &format!("@{place}");
    }
    match key.scope {
        Scope::IsisLink { levels: Levels::One, .. } => name += "/level-1",
        Scope::IsisLink { levels: Levels::Two, .. } => name += "/level-2",
        _ => {}
    }
    match key.id {
        Some(id) => name += &format!("/{id}"),
        None if key.direction == Direction::In => name += "/accept",
        None => {}
    }
    name
}

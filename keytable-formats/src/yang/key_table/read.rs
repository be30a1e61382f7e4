//! The tree to rows: the base model with our module, or with the draft's OSPF and RSVP examples.

use std::collections::HashMap;

use keychain_view::{Chain, Content};
use keytable_core::{
    Algorithm, Diagnostic, Direction, Draft, Info, KeyMaterial, KeyName, Lifetime, Membership,
    Protocol, Secret, Spelling, Tolerance,
};

use super::{BOUNDS, UNBOUND, stand_in};
use crate::escape::unescape;
use crate::reader::{Context, chain_at, number};
use crate::yang::from_hex_string;
use crate::yang::tree::Node;
use crate::{Zone, time};

pub(in crate::yang) fn read(
    document: &Node<'_>,
    tables: &[&Node<'_>],
    context: &mut Context<'_>,
) -> Content {
    let (associations, mut rows, mut chains) = (associations(document), Vec::new(), Vec::new());
    for table in tables {
        let escaped = table.augmented("text-is-escaped").is_some_and(|leaf| leaf.flag(context));
        let mut reading = Reading { escaped, associations: &associations, context };
        rows.extend(
            table.list("security-association-entry").filter_map(|entry| reading.row(entry)),
        );
        chains.extend(table.augmented_list("chain").filter_map(|node| reading.chain(node.enter())));
    }
    Content::Rows(rows, chains)
}

/// The examples keep key names in lists of their own, which `peers` refers to: OSPF's by chain and
/// name, and RSVP's by name alone.
type Associations<'n, 'a> = HashMap<(Option<&'n str>, &'n str), &'n Node<'a>>;

fn associations<'n, 'a>(document: &'n Node<'a>) -> Associations<'n, 'a> {
    let (mut ospf, mut rsvp) = (Vec::new(), Vec::new());
    document.descendants("ospf-key-chain", &mut ospf);
    document.descendants("rsvp-security-association-entry", &mut rsvp);
    let name = |node: &'n Node<'a>| node.augmented("name").map(Node::value);
    let ospf = ospf.into_iter().flat_map(|chain| {
        chain
            .augmented_list("ospf-security-association-entry")
            .map(move |entry| (name(chain), entry))
    });
    ospf.chain(rsvp.into_iter().map(|entry| (None, entry)))
        .filter_map(|(chain, entry)| Some(((chain, name(entry)?), entry)))
        .collect()
}

struct Reading<'r, 'n, 'a, 'c> {
    escaped: bool,
    associations: &'r Associations<'n, 'a>,
    context: &'r mut Context<'c>,
}

impl Reading<'_, '_, '_, '_> {
    fn text(&mut self, leaf: &Node<'_>) -> Option<String> {
        if self.escaped { leaf.parse(self.context, unescape) } else { Some(leaf.value().into()) }
    }

    fn chain(&mut self, node: &Node<'_>) -> Option<Chain> {
        let name = node.required("name", self.context).and_then(|leaf| self.text(leaf));
        let mut chain = chain_at(&name.unwrap_or_default(), node.line);
        chain.description = node
            .child("description")
            .and_then(|leaf| self.text(leaf))
            .filter(|text| !text.is_empty());
        let seconds = node
            .child("accept-tolerance")
            .and_then(|leaf| leaf.parse(self.context, |text| number(text, u32::MAX.into())));
        chain.tolerance = Tolerance::from_seconds(seconds.unwrap_or(0));
        Some(chain)
    }

    fn row(&mut self, entry: &Node<'_>) -> Option<Draft> {
        let problems = self.context.problems.count();
        let name = entry.required("admin-key-name", self.context).and_then(|leaf| self.text(leaf));
        let subject = format!("row \"{}\"", name.as_deref().unwrap_or_default());
        let algorithm = match entry.augmented("alg-id") {
            Some(leaf) => self.context.keep(
                leaf.line,
                format_args!("{subject}, alg-id"),
                algorithm(leaf.identity()),
            ),
            None => self.context.algorithm(None, entry.line, &subject),
        };
        let protocol =
            entry.required("protocol", self.context).and_then(|leaf| match leaf.identity() {
                UNBOUND => Some(Protocol::UNBOUND),
                "other" => {
                    entry.augmented("protocol-name").unwrap_or(leaf).parse(self.context, str::parse)
                }
                name => self.context.keep(leaf.line, "protocol", name.parse()),
            });
        let key = self.key(&subject, entry);
        let mut draft = Draft::new(
            name.clone().unwrap_or_default(),
            protocol.unwrap_or(Protocol::UNBOUND),
            algorithm.unwrap_or(Algorithm::Cleartext),
            key,
        );
        draft.line = Some(entry.line);

        let values = |parent: Option<&Node<'_>>, name| {
            parent
                .iter()
                .flat_map(|node| node.augmented_list(name))
                .map(|leaf| leaf.value().trim().to_owned())
                .collect()
        };
        let (peers, interfaces) =
            (entry.child("peers"), entry.required("interfaces", self.context));
        (draft.peers, draft.interfaces) = (values(peers, "peer"), values(interfaces, "interface"));
        if interfaces.is_some_and(|node| {
            node.child("all").is_some_and(|leaf| leaf.flag(self.context))
                != draft.interfaces.is_empty()
        }) {
            self.context.error(
                entry.line,
                format!("{subject}: interfaces holds either all or a list of interfaces"),
            );
        }
        let settings: Vec<String> = values(entry.child("protocol-specific-info"), "setting");
        draft.info =
            self.context.keep(entry.line, &subject, Info::parse(settings)).unwrap_or_default();
        [draft.local_key_name, draft.peer_key_name] = ["local-key-name", "peer-key-name"]
            .map(|name| entry.augmented(name)?.parse(self.context, str::parse));
        draft.kdf = entry.augmented("kdf").and_then(|leaf| {
            self.context.keep(leaf.line, "kdf", leaf.identity().trim_start_matches("kdf-").parse())
        });
        draft.direction = entry
            .augmented("direction")
            .and_then(|leaf| leaf.parse(self.context, str::parse))
            .unwrap_or(Direction::Both);
        [draft.send, draft.accept] = self.lifetimes(&subject, entry);
        draft.membership = entry.augmented("chain").and_then(|node| self.membership(node));
        if let Some(peers) = peers {
            self.follow_reference(&subject, peers, &mut draft);
        }

        if draft.protocol == Protocol::UNBOUND && draft.membership.is_none() {
            self.context.notice(entry.line, "a row for all-routing-protocols becomes an unbound chain with its own name; bind it to use it");
            draft.membership =
                Some(Membership::new(&draft.name, draft.local_key_name.map_or(0, KeyName::id)));
        } else if draft.protocol != Protocol::UNBOUND && draft.peers.is_empty() {
            self.context.notice(
                entry.line,
                "the draft's model names no areas or addresses, so such a row is for all peers",
            );
            draft.peers.push("all".into());
        }
        name.and(protocol)
            .and(algorithm)
            .and((self.context.problems.count() == problems).then_some(draft))
    }

    fn key(&mut self, subject: &str, entry: &Node<'_>) -> KeyMaterial {
        let is_text = entry.augmented("key-is-text").is_some_and(|leaf| leaf.flag(self.context));
        let plain = entry.child("key").filter(|leaf| !leaf.value().trim().is_empty());
        let material =
            match (plain, entry.augmented("wrapped-key").inspect(|leaf| _ = leaf.value())) {
                (None, None) => Ok(KeyMaterial::Omitted),
                (Some(plain), None) if !plain.unquoted => {
                    from_hex_string(plain.value()).map(Into::into)
                }
                (None, Some(wrapped)) => {
                    from_hex_string(wrapped.value()).and_then(|bytes| self.context.unwrap(&bytes))
                }
                _ => Err(Diagnostic::new("give either key or wrapped-key, as a string")),
            };
        let material = self
            .context
            .keep(
                plain.map_or(entry.line, |leaf| leaf.line),
                format_args!("{subject}, key"),
                material,
            )
            .unwrap_or(KeyMaterial::Omitted);
        let text = material
            .secret()
            .filter(|_| is_text)
            .and_then(|secret| str::from_utf8(secret.expose()).ok())
            .map(Secret::from_text);
        text.map_or(material, Into::into)
    }

    fn lifetimes(&mut self, subject: &str, entry: &Node<'_>) -> [Lifetime; 2] {
        let open: Vec<_> = entry.augmented_list("open").map(|leaf| leaf.value().trim()).collect();
        let zone = self.context.zone.clone().unwrap_or(Zone::utc());
        // A time that someone has filled in since the export counts, whatever `open` says.
        let [send_start, send_end, accept_start, accept_end] = BOUNDS.map(|name| {
            let time = entry
                .required(name, self.context)?
                .parse(self.context, |text| time::parse(text, Some(&zone)))?;
            (!open.contains(&name) || time != stand_in(name)).then_some(time)
        });
        [("send", send_start, send_end), ("accept", accept_start, accept_end)].map(
            |(side, start, end)| {
                self.context
                    .keep(
                        entry.line,
                        format_args!("{subject}, {side} lifetime"),
                        Lifetime::new(start, end),
                    )
                    .unwrap_or(Lifetime::ALWAYS)
            },
        )
    }

    fn membership(&mut self, node: &Node<'_>) -> Option<Membership> {
        let mut spelling = Spelling::default();
        [spelling.separate_windows, spelling.send_duration, spelling.accept_duration] =
            ["separate-windows", "send-duration", "accept-duration"]
                .map(|name| node.child(name).is_some_and(|leaf| leaf.flag(self.context)));
        spelling.algorithm =
            node.child("algorithm").and_then(|leaf| leaf.parse(self.context, str::parse));
        let name = node.required("name", self.context).and_then(|leaf| self.text(leaf));
        let id = node
            .required("key-id", self.context)?
            .parse(self.context, |text| number(text, u64::MAX))?;
        Some(Membership::new(&name?, id).spelt(spelling))
    }

    fn follow_reference(&mut self, subject: &str, peers: &Node<'_>, draft: &mut Draft) {
        let [chain, ospf, rsvp] =
            ["key-chain", "security-association", "rsvp-security-association"]
                .map(|name| peers.augmented(name).map(Node::value));
        let (reference, prefix) = match (ospf, rsvp) {
            (Some(name), _) => ((chain, name), "ospf"),
            (None, Some(name)) => ((None, name), "rsvp"),
            (None, None) => return,
        };
        let Some(association) = self.associations.get(&reference) else {
            return self.context.error(peers.line, format!("{subject}: peers refers to the security association \"{}\", which the file does not hold", reference.1));
        };
        [draft.local_key_name, draft.peer_key_name] = ["local", "peer"].map(|end| {
            association
                .augmented(&format!("{prefix}-{end}-key-name"))?
                .parse(self.context, |text| number(text, u64::MAX).map(KeyName::from_id))
        });
    }
}

fn algorithm(identity: &str) -> Result<Algorithm, Diagnostic> {
    match identity.rsplit("algid-").next().unwrap_or_default() {
        // The draft misnames it: its own description says 96 bits.
        "aes-128-cmac-92" => Ok(Algorithm::Aes128Cmac96),
        "hmac-sha-1-12" => Ok(Algorithm::HmacSha1_96),
        name => Algorithm::from_chain_name(name),
    }
}

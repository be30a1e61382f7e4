//! Narrows the table to the rows that a command's flags name, and says where that went wrong.

use std::collections::BTreeSet;

use keytable::{Peer, Profiles, Protocol, Row, Snapshot};

use crate::output::listed;
use crate::source::no_such_chain;

#[derive(Default)]
pub(crate) struct Filter<'a> {
    pub(crate) chain: Option<&'a str>,
    pub(crate) protocol: Option<Protocol>,
    pub(crate) peer: Option<&'a str>,
    pub(crate) interface: Option<&'a str>,
}

pub(crate) struct Matches {
    pub(crate) rows: Vec<Row>,
    /// Why no row is left, or why those that are left may not be the ones that were meant.
    pub(crate) notices: Vec<String>,
}

impl Filter<'_> {
    /// Applies each part in turn, so that the first to leave no row is the cause.
    pub(crate) fn apply(&self, table: &Snapshot) -> Matches {
        let mut matches = match self.chain {
            Some(name) => Matches::of_chain(table, name),
            None => Matches::of_table(table),
        };
        // Messages name the rows that a step had to choose from, as in `bfd row of chain "edge"`.
        let mut subject = "row".to_owned();
        if let Some(name) = self.chain {
            subject = format!("{subject} of chain \"{name}\"");
        }
        if let Some(protocol) = self.protocol {
            matches.keep_protocol(table, protocol, &subject);
            subject = format!("{protocol} {subject}");
        }
        if let Some(peer) = self.peer {
            matches.keep_peer(table, peer, &subject);
            subject = format!("{subject} for the peer {peer}");
        }
        if let Some(interface) = self.interface {
            matches.keep_interface(interface, &subject);
        }
        matches
    }
}

impl Matches {
    fn none(why: String) -> Self {
        Self { rows: Vec::new(), notices: vec![why] }
    }

    fn of_table(table: &Snapshot) -> Self {
        if table.is_empty() {
            return Self::none("the table has no rows".into());
        }
        Self { rows: table.rows().into_iter().cloned().collect(), notices: Vec::new() }
    }

    fn of_chain(table: &Snapshot, name: &str) -> Self {
        let Some(chain) = keytable::chains::chain(table, name) else {
            return Self::none(no_such_chain(name).message().into());
        };
        let rows: Vec<_> = chain.keys.into_iter().flat_map(|key| key.rows).collect();
        if rows.is_empty() {
            return Self::none(format!("chain \"{name}\" has no keys"));
        }
        Self { rows, notices: Vec::new() }
    }

    fn keep_protocol(&mut self, table: &Snapshot, wanted: Protocol, subject: &str) {
        let present = self.protocols();
        self.rows.retain(|row| row.protocol() == wanted);
        if !self.rows.is_empty() {
            return;
        }
        if wanted != Protocol::UNBOUND
            && let Err(unknown) = table.profiles().require(wanted)
        {
            self.notices.push(unknown.message().into());
        } else if !present.is_empty() {
            let others = listed(present.into_iter().map(protocol_name).collect());
            self.notices.push(format!(
                "no {subject} has the protocol {wanted}; there are rows for {others}"
            ));
        }
    }

    fn keep_peer(&mut self, table: &Snapshot, text: &str, subject: &str) {
        if self.rows.is_empty() {
            return;
        }
        // Each protocol spells its peers in its own way.
        let profiles = table.profiles();
        let mut is_valid = false;
        let mut refusals = Vec::new();
        for protocol in self.protocols() {
            if profiles.get(protocol).is_none() {
                continue;
            }
            match profiles.peer(protocol, text) {
                Ok(_) => is_valid = true,
                Err(refusal) => refusals.push(format!("{protocol}: {}", refusal.message())),
            }
        }
        self.rows.retain(|row| serves_peer(row, text, profiles));
        if !is_valid && !refusals.is_empty() {
            refusals.sort();
            self.notices.push(format!("\"{text}\" is not a valid peer for any matching row"));
            self.notices.extend(refusals);
        } else if self.rows.is_empty() {
            self.notices.push(format!("no {subject} serves the peer {text}"));
        }
    }

    fn keep_interface(&mut self, wanted: &str, subject: &str) {
        let named: BTreeSet<_> = self.rows.iter().flat_map(Row::interfaces).collect();
        // If no row names an interface, a slip in the name changes nothing.
        let may_be_a_slip = !named.is_empty() && !named.contains(wanted);
        let quoted = named.iter().map(|name| format!("\"{name}\"")).collect();
        self.rows.retain(|row| serves_interface(row, wanted));
        if !may_be_a_slip {
            return;
        }
        let others = listed(quoted);
        let mut notice = format!("no {subject} names the interface \"{wanted}\", only {others}");
        if !self.rows.is_empty() {
            notice.push_str("; so only rows for all interfaces apply");
        }
        self.notices.push(notice);
    }

    fn protocols(&self) -> BTreeSet<Protocol> {
        self.rows.iter().map(Row::protocol).collect()
    }
}

fn serves_peer(row: &Row, text: &str, profiles: &Profiles) -> bool {
    let parsed = profiles.peer(row.protocol(), text).or_else(|_| text.parse::<Peer>());
    let Ok(peer) = parsed else { return false };
    row.peers().iter().any(|member| member.covers(&peer))
}

fn serves_interface(row: &Row, wanted: &str) -> bool {
    let serves_all = row.interfaces().len() == 0;
    serves_all || row.interfaces().any(|name| name == wanted)
}

fn protocol_name(protocol: Protocol) -> String {
    if protocol == Protocol::UNBOUND {
        "no protocol (unbound)".into()
    } else {
        protocol.to_string()
    }
}

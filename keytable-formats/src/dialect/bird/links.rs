//! The protocols that run on interfaces: OSPF, RIP, BFD and Babel.

use std::collections::HashSet;

use super::interfaces::Taken;
use super::lists::id_of;
use super::reading::{ListUser, Reading};
use super::report::unchecked;
use super::scope::is_ospf_v3;
use crate::configuration::device::{Attachment, Interface, LinkProtocol};
use crate::configuration::model::Unchecked;
use crate::configuration::scope::{OspfVersion, Scope, ospf_area};
use crate::dialect::braces::statement::Statement;

const BY_PATTERN: &str =
    "the keys are for interfaces given by a pattern or a prefix, and the file does not list them";
const SHADOWED: &str = "an earlier interface statement takes all the interfaces of these keys";
const NOT_FOR_ALL: &str =
    "its keys are bound to all interfaces, though the protocol runs on some with no key";

/// Reads the protocols of one configuration.
#[derive(Default)]
pub(super) struct Links {
    /// The interfaces that the device has been given.
    known: HashSet<String>,
}

/// What holds for all the interfaces of one protocol.
struct Instance {
    user: ListUser,
    vrf: Option<String>,
    is_disabled: bool,
    taken: Taken,
    /// What to report if `"*"` has keys, and some interface has none.
    if_not_for_all: Option<Unchecked>,
    has_keyless_interface: bool,
}

impl Links {
    /// `rest` has the words after the protocol's kind.
    pub(super) fn protocol(
        &mut self,
        user: ListUser,
        rest: &[&str],
        protocol: &Statement<'_>,
        reading: &mut Reading<'_>,
    ) {
        let mut instance = Instance {
            user,
            vrf: reading.vrf(protocol),
            is_disabled: reading.switch(protocol, "disabled") == Some(true),
            taken: Taken::default(),
            if_not_for_all: None,
            has_keyless_interface: false,
        };
        let is_v3 = is_ospf_v3(rest, &protocol.block);
        let version = if is_v3 { OspfVersion::V3 } else { OspfVersion::V2 };
        for statement in &protocol.block {
            match (user, statement.keyword().unwrap_or_default()) {
                (ListUser::Ospf, "area") => self.area(version, statement, &mut instance, reading),
                (ListUser::Rip, "interface") => {
                    self.interface(LinkProtocol::Rip, statement, &mut instance, reading);
                }
                (ListUser::Bfd, "interface") => {
                    self.interface(LinkProtocol::Bfd, statement, &mut instance, reading);
                }
                (ListUser::Bfd, "multihop") => {
                    let scope = Scope::Bfd { peer: None, interface: None };
                    reading.use_passwords(statement, user, &[Some(scope)]);
                }
                (ListUser::Babel, "interface") => reading.use_passwords(statement, user, &[None]),
                _ => {}
            }
        }
        if instance.has_keyless_interface {
            reading.found.unchecked.extend(instance.if_not_for_all);
        }
    }

    fn area(
        &mut self,
        version: OspfVersion,
        statement: &Statement<'_>,
        instance: &mut Instance,
        reading: &mut Reading<'_>,
    ) {
        let constants = reading.constants;
        let ["area", id] = constants.texts(statement)[..] else { return };
        let Some(area) = ospf_area(id) else { return };
        for inner in &statement.block {
            match constants.texts(inner)[..] {
                ["interface", ..] => {
                    self.interface(LinkProtocol::Ospf { version, area }, inner, instance, reading);
                }
                ["virtual", "link", id, ..] => {
                    // A router id is written as an area's is.
                    let Some(router_id) = ospf_area(id) else { continue };
                    let scope = Scope::VirtualLink { version, transit_area: area, router_id };
                    reading.use_passwords(inner, ListUser::Ospf, &[Some(scope)]);
                }
                _ => {}
            }
        }
    }

    fn interface(
        &mut self,
        protocol: LinkProtocol,
        statement: &Statement<'_>,
        instance: &mut Instance,
        reading: &mut Reading<'_>,
    ) {
        let selected = instance.taken.select(statement, reading.constants);
        // RIP's and BFD's `passive` still form sessions.
        let is_stub = reading.switch(statement, "stub") == Some(true);
        for name in selected.names.iter().flatten() {
            let device = &mut reading.found.device;
            if self.known.insert(name.clone()) {
                let mut interface = Interface::new(name, statement.line);
                if let Some(vrf) = &instance.vrf {
                    interface.vrf.clone_from(vrf);
                }
                device.interfaces.push(interface);
            }
            device.attachments.push(Attachment {
                protocol: protocol.clone(),
                interface: name.clone(),
                is_passive: is_stub || instance.is_disabled,
                line: statement.line,
            });
        }

        let has_names = !selected.names.is_empty();
        let has_keys = reading.has_passwords_on(statement);
        if has_keys && selected.names.contains(&None) {
            instance.if_not_for_all = Some(unchecked(statement, NOT_FOR_ALL).hiding_nothing());
        }
        let runs_somewhere = (has_names || selected.is_partial) && !is_stub;
        instance.has_keyless_interface |= runs_somewhere && !has_keys;

        if has_names {
            let names = selected.names.into_iter();
            let scopes: Vec<_> = names.map(|name| scope(&protocol, name)).collect();
            reading.use_passwords(statement, instance.user, &scopes);
        }
        if selected.is_partial {
            reading.pass_over_block(statement, BY_PATTERN);
        } else if !has_names {
            reading.pass_over_idle(statement, SHADOWED);
            reading.shadowed.insert(id_of(statement));
        }
    }
}

fn scope(protocol: &LinkProtocol, interface: Option<String>) -> Option<Scope> {
    match *protocol {
        LinkProtocol::Ospf { version, area } => {
            Some(Scope::Ospf { version, area: Some(area), interface })
        }
        LinkProtocol::Rip => Some(Scope::Rip { interface }),
        LinkProtocol::Bfd => Some(Scope::Bfd { peer: None, interface }),
        LinkProtocol::Isis { .. } | LinkProtocol::Rsvp => None,
    }
}

//! Says what was not compared, and why; and which links have no key at all.

use std::collections::BTreeMap;

use keychain_view::internal::scope::Routing;

use super::compare::Outcome;
use super::links::{Doubt, Link, Member};
use super::report::NetworkFinding;
use super::router::{Keys, Unseen};
use crate::criteria::Criteria;
use crate::finding::{Code, Finding};
use crate::wording::{distinct, listed};

/// `outcomes` are those of `links`.
pub(super) fn findings(
    criteria: &Criteria,
    links: &[Link<'_>],
    outcomes: &[Outcome<'_>],
) -> Vec<NetworkFinding> {
    let mut findings = Vec::new();
    let mut by_cause = BTreeMap::<(usize, Routing, Unseen), Vec<(usize, &Member<'_>)>>::new();
    for (index, (link, outcome)) in links.iter().zip(outcomes).enumerate() {
        for (code, message) in of_link(link, outcome) {
            findings.push(about_link(index, link, Finding::new(code, &link.name, message)));
        }
        for member in &link.members {
            if let Some(cause) = cause(criteria, link, member) {
                let key = (member.index, link.protocol(), cause);
                by_cause.entry(key).or_default().push((index, member));
            }
        }
    }

    for ((_, protocol, cause), ends) in by_cause {
        let Some(reason) = reason(cause) else { continue };
        let (_, first) = ends[0];
        let labels = distinct(ends.iter().map(|(_, member)| member.end.label.as_str()));
        let subject = format!("{protocol} of {}", first.name());
        let message = format!("{}: {reason}", listed(&labels));
        findings.push(NetworkFinding {
            protocol: Some(protocol),
            links: distinct(ends.iter().map(|(index, _)| *index)),
            ..NetworkFinding::at(Finding::new(Code::NotChecked, &subject, message), first.place())
        });
    }
    findings
}

fn of_link(link: &Link<'_>, outcome: &Outcome<'_>) -> Vec<(Code, String)> {
    let routers = || listed(&distinct(link.members.iter().map(Member::name)));
    let mut said = Vec::new();
    match link.doubt {
        Some(Doubt::ReusedSubnet) => {
            let message = format!(
                "two routers have the same address in this subnet, so it is not known which of {} \
                 face each other, and they were not compared",
                routers()
            );
            said.push((Code::NotChecked, message));
        }
        Some(Doubt::Guessed(guess)) if outcome.clashes.is_empty() => {
            said.push((Code::NotChecked, format!("{}, no fault is seen in it", guess.proviso())));
        }
        None if matches!(&outcome.sides[..], [only]
            if only.members.len() > 1 && matches!(only.keys(), Keys::None)) =>
        {
            let keyless = distinct(outcome.sides[0].members.iter().map(Member::name));
            let message =
                format!("there is no key at {}, so anyone can forge packets", listed(&keyless));
            said.push((Code::Unauthenticated, message));
        }
        _ => {}
    }
    if !outcome.doubtful_settings.is_empty() {
        let message = format!(
            "{} differ in {}, so equal keys may give different digests; verify a capture of the \
             link",
            routers(),
            listed(&outcome.doubtful_settings)
        );
        said.push((Code::NotChecked, message));
    }
    said
}

fn about_link(index: usize, link: &Link<'_>, finding: Finding) -> NetworkFinding {
    NetworkFinding {
        finding,
        protocol: Some(link.protocol()),
        routers: distinct(link.members.iter().map(|member| member.name().to_owned())),
        has_odd_one_out: false,
        places: link.members.iter().take(2).map(Member::place).collect(),
        links: vec![index],
    }
}

/// Why an end was not compared in full, unless that is the link's own doing.
fn cause(criteria: &Criteria, link: &Link<'_>, member: &Member<'_>) -> Option<Unseen> {
    match (link.doubt, member.keys) {
        (Some(Doubt::Alone(cause)), _) => Some(cause),
        (Some(Doubt::ReusedSubnet), _) | (_, Keys::None) => None,
        (_, Keys::Opaque(cause) | Keys::Unknown(cause)) => Some(*cause),
        (_, Keys::Known(set)) => set.has_hidden_secrets(criteria).then_some(Unseen::HiddenSecrets),
    }
}

/// `None` if the router has an error that says it.
fn reason(cause: Unseen) -> Option<&'static str> {
    Some(match cause {
        Unseen::AloneOnSubnet => {
            "not compared, since no other router in the files runs the protocol on the subnet, in \
             the same VRF and area"
        }
        Unseen::NoAddress => {
            "not compared, since the file gives the interface no address by which to find its \
             neighbours"
        }
        Unseen::Unnumbered => "not compared, since an unnumbered link does not show its other end",
        Unseen::NeighbourOutside => {
            "not compared, since no router in the files is seen to have the neighbour's address"
        }
        Unseen::NoSessionBack => {
            "not compared, since the router with the neighbour's address names no address from \
             which this one would connect"
        }
        Unseen::ReusedAddress => {
            "not compared, since several routers or sessions could be the other end"
        }
        Unseen::NobodyInRange => "not compared, since no router in the files connects from there",
        Unseen::FloodsAlone => "not compared, since no other router is seen to flood to this one",
        Unseen::NotFollowed => "not compared, since the audit does not look for the other end",
        Unseen::NotSeenToRun => {
            "not compared, since the file has a key there but does not show that the protocol runs"
        }
        Unseen::HiddenSecrets => {
            "the secrets are masked or encrypted, so only ids, algorithms and lifetimes were \
             compared"
        }
        Unseen::IdsRemoved => "the backup has lost its key ids, so the keys were not compared",
        Unseen::KeysUnfit => {
            "not compared, since the chain has no keys, or one that the protocol cannot carry"
        }
        Unseen::StatementNotRead => {
            "not compared, since no key is seen, but a statement that was not read may give one"
        }
        Unseen::AcceptsAnything => "not compared, since the router accepts any packet there",
        Unseen::KeysByPeer => "not compared, since the keys depend on the peer",
        Unseen::FilesDiffer => "not compared, since the host's files differ there",
        Unseen::UndefinedChain => return None,
    })
}

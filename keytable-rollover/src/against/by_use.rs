//! Which keys of two routers meet, by where each router uses them.
//!
//! The surest sign comes first: shared addresses, then a chain's name, then an interface's name,
//! and last that each end has just one chain for a protocol. A weaker sign never overrules what the
//! addresses show, except that routers with no link between them still meet by their chains' names.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use keychain_view::Chain;
use keytable_core::{Diagnostic, Info, Protocol};

use super::link::{End, Link, differing_settings};
use super::pairing::{Ends, unpaired};
use super::uses::{Kind, Router, Subnet, Use, Uses};
use crate::criteria::Criteria;
use crate::finding::{Code, Finding};
use crate::findings::Findings;

pub(crate) fn compare_by_use(
    criteria: &Criteria,
    ours: Router<'_>,
    theirs: Router<'_>,
    findings: &mut Findings,
) -> Result<(), Diagnostic> {
    let ends = Ends::new(ours.chains, theirs.chains);
    let our_uses = Uses::new(&ends.ours, ours.addresses);
    let their_uses = Uses::new(&ends.theirs, theirs.addresses);
    let mut pairs = Pairs {
        ours: &our_uses,
        theirs: &their_uses,
        links: Vec::new(),
        linked: HashSet::default(),
        our_paired: HashSet::default(),
        their_paired: HashSet::default(),
        findings,
    };
    pairs.by_subnet();
    pairs.by_peer_address();
    pairs.by_chain_name(&ends);
    pairs.by_interface_name();
    pairs.by_being_the_only_ones();
    pairs.report_the_rest(&ends);

    let links = pairs.links;
    if links.iter().all(|link| link.ours.keys.is_empty() && link.theirs.keys.is_empty()) {
        return Err(ends.refusal("there is nothing to compare"));
    }
    for link in links {
        link.check(criteria, findings);
    }
    Ok(())
}

/// A chain's name, and a protocol in which it has met its partner.
type Paired<'a> = HashSet<(&'a str, Protocol)>;

/// Uses by what they must share to meet.
type Index<'a, K> = HashMap<(Kind<'a>, K), Vec<&'a Use<'a>>>;

struct Pairs<'a, 'f> {
    ours: &'a Uses<'a>,
    theirs: &'a Uses<'a>,
    links: Vec<Link<'a>>,
    /// The names of the chains of each link.
    linked: HashSet<(&'a str, &'a str)>,
    our_paired: Paired<'a>,
    their_paired: Paired<'a>,
    findings: &'f mut Findings,
}

impl<'a> Pairs<'a, '_> {
    fn by_subnet(&mut self) {
        let ours = by_subnet(self.ours);
        let theirs = by_subnet(self.theirs);
        for own in &self.ours.all {
            for subnet in self.ours.subnets(own) {
                let Some(others) = theirs.get(&(own.kind, *subnet)) else {
                    self.report_one_sided(own, self.theirs, subnet, End::Theirs);
                    continue;
                };
                self.meet_the_likeliest(own, others);
            }
        }
        for other in &self.theirs.all {
            for subnet in self.theirs.subnets(other) {
                if !ours.contains_key(&(other.kind, *subnet)) {
                    self.report_one_sided(other, self.ours, subnet, End::Ours);
                }
            }
        }
    }

    /// `lacking` is the end that has no key for a use of the other's.
    fn report_one_sided(&mut self, used: &Use<'_>, uses: &Uses<'_>, subnet: &Subnet, lacking: End) {
        let Some(interface) = uses.interface_in(subnet) else { return };
        let protocol = used.kind.protocol;
        let message = format!(
            "{lacking} shares the subnet, and has no {protocol} key of its own on {interface}; if \
             it runs {protocol} there with none, the link is down"
        );
        let subject = format!("{} on {interface}", used.chain.name);
        self.findings.add(Finding::new(Code::NotChecked, &subject, message));
    }

    /// Sessions across one subnet meet by that. One other session each way, as between loopbacks,
    /// can only be the same.
    fn by_peer_address(&mut self) {
        let ours = by_subnet_of_peer(self.ours, self.theirs);
        let theirs = by_subnet_of_peer(self.theirs, self.ours);
        let mut their_index = Index::default();
        for (other, subnet) in &theirs {
            their_index.entry((other.kind, *subnet)).or_default().push(*other);
        }
        let mut our_rest = Vec::new();
        let mut met = HashSet::default();
        for (own, subnet) in ours {
            let Some(others) = their_index.get(&(own.kind, subnet)) else {
                our_rest.push(own);
                continue;
            };
            met.insert((own.kind, subnet));
            self.meet_the_likeliest(own, others);
        }
        let their_rest = theirs.iter().filter(|(other, net)| !met.contains(&(other.kind, *net)));
        self.meet_if_alone(&our_rest, &their_rest.map(|(other, _)| *other).collect::<Vec<_>>());
    }

    fn by_chain_name(&mut self, ends: &'a Ends<'_>) {
        let our_linked: HashSet<&str> = self.linked.iter().map(|(own, _)| *own).collect();
        let their_linked: HashSet<&str> = self.linked.iter().map(|(_, other)| *other).collect();
        // Two routers that share no link are compared for their chains alone.
        let share_a_link = !self.links.is_empty();
        let our_distant = self.ours.chains_leading_away_from(self.theirs);
        let their_distant = self.theirs.chains_leading_away_from(self.ours);
        for (name, own) in &ends.ours {
            let Some(other) = ends.theirs.get(name) else { continue };
            let has_partner = our_linked.contains(name) || their_linked.contains(name);
            // A derived chain is named for its scope, which is a weaker sign.
            let is_scope_name = own.derived && other.derived;
            let are_for_others =
                share_a_link && our_distant.contains(name) && their_distant.contains(name);
            if has_partner || is_scope_name || are_for_others {
                continue;
            }
            self.link(own, other);
            for binding in &own.bindings {
                self.our_paired.insert((&own.name, binding.protocol));
                let namesake = other.bindings.iter().find(|b| b.protocol == binding.protocol);
                if let Some(namesake) = namesake {
                    self.compare_settings(own, &binding.info, &namesake.info);
                }
            }
            for binding in &other.bindings {
                self.their_paired.insert((&other.name, binding.protocol));
            }
        }
    }

    fn by_interface_name(&mut self) {
        let mut theirs = Index::default();
        for other in free(self.theirs, &self.their_paired) {
            if other.peer.is_none() && !other.is_virtual_link() {
                theirs.entry((other.kind, other.interface)).or_default().push(other);
            }
        }
        for own in free(self.ours, &self.our_paired) {
            let namesakes = theirs.get(&(own.kind, own.interface)).filter(|_| own.peer.is_none());
            for other in namesakes.into_iter().flatten() {
                if self.may_face(own, other) {
                    self.meet(own, other);
                }
            }
        }
    }

    /// Only where neither end has any other chain for the protocol, paired or not, and one of them
    /// has it on all its links, and so on the one between the two.
    fn by_being_the_only_ones(&mut self) {
        let ours = alone_by_kind(self.ours.all.iter());
        let theirs = alone_by_kind(self.theirs.all.iter());
        let our_partial = self.ours.kinds_on_some_links_only();
        let their_partial = self.theirs.kinds_on_some_links_only();
        for own in free(self.ours, &self.our_paired) {
            let may_lead_elsewhere =
                our_partial.contains(&own.kind) && their_partial.contains(&own.kind);
            if !may_lead_elsewhere
                && let Some(Some(_)) = ours.get(&own.kind)
                && let Some(Some(other)) = theirs.get(&own.kind)
                && self.may_face(own, other)
            {
                self.meet(own, other);
            }
        }
    }

    /// Several VRFs may have one subnet, and IS-IS may have a chain for each level. Then names tell
    /// which uses face each other, if any agree.
    fn meet_the_likeliest(&mut self, own: &Use<'a>, others: &[&'a Use<'a>]) {
        let likeness = |other: &Use<'a>| {
            (self.ours.vrf(own) == self.theirs.vrf(other), own.chain.name == other.chain.name)
        };
        let best = others.iter().map(|other| likeness(other)).max();
        let likeliest: Vec<_> =
            others.iter().filter(|other| Some(likeness(other)) == best).collect();
        for other in likeliest {
            self.meet(own, other);
        }
    }

    fn meet_if_alone(&mut self, ours: &[&'a Use<'a>], theirs: &[&'a Use<'a>]) {
        let our_only = alone_by_kind(ours.iter().copied());
        let their_only = alone_by_kind(theirs.iter().copied());
        for own in ours {
            if let Some(Some(_)) = our_only.get(&own.kind)
                && let Some(Some(other)) = their_only.get(&own.kind)
            {
                self.meet(own, other);
            }
        }
    }

    /// Whether addresses and areas leave it open that two uses face each other.
    fn may_face(&self, own: &Use<'a>, other: &Use<'a>) -> bool {
        let leads_elsewhere = |used: &Use<'_>, far_end: &Uses<'_>| match &used.peer {
            Some(peer) => far_end.lacks_address(peer),
            None => false,
        };
        let both_have_subnets =
            !self.ours.subnets(own).is_empty() && !self.theirs.subnets(other).is_empty();
        !both_have_subnets
            && own.may_share_area_with(other)
            && !leads_elsewhere(own, self.theirs)
            && !leads_elsewhere(other, self.ours)
    }

    fn meet(&mut self, own: &Use<'a>, other: &Use<'a>) {
        self.link(own.chain, other.chain);
        self.compare_settings(own.chain, own.info, other.info);
        self.our_paired.insert((&own.chain.name, own.kind.protocol));
        self.their_paired.insert((&other.chain.name, other.kind.protocol));
    }

    fn link(&mut self, ours: &'a Chain, theirs: &'a Chain) {
        if self.linked.insert((&ours.name, &theirs.name)) {
            self.links.push(Link { ours, theirs });
        }
    }

    fn compare_settings(&mut self, chain: &Chain, own: &Info, other: &Info) {
        for setting in differing_settings(own, other) {
            let message = format!(
                "the two ends differ in {setting}, so equal keys may give different digests; \
                 verify a capture of the link"
            );
            let subject = format!("{}, {setting}", chain.name);
            self.findings.add(Finding::new(Code::NotChecked, &subject, message));
        }
    }

    fn report_the_rest(&mut self, ends: &Ends<'_>) {
        let our_linked: BTreeSet<&str> = self.linked.iter().map(|(own, _)| *own).collect();
        let their_linked: BTreeSet<&str> = self.linked.iter().map(|(_, other)| *other).collect();
        for (chains, linked, end) in
            [(&ends.ours, our_linked, End::Ours), (&ends.theirs, their_linked, End::Theirs)]
        {
            for (name, chain) in chains.iter().filter(|(name, _)| !linked.contains(*name)) {
                let mut finding = unpaired(name, end);
                if !chain.bindings.is_empty() {
                    finding.message = format!("{end} uses it where no key is seen to face it");
                }
                self.findings.add(finding);
            }
        }
    }
}

fn by_subnet<'a>(uses: &'a Uses<'a>) -> Index<'a, Subnet> {
    let mut index = Index::default();
    for used in &uses.all {
        for subnet in uses.subnets(used) {
            index.entry((used.kind, *subnet)).or_default().push(used);
        }
    }
    index
}

/// The uses whose peer is an address of the far end, each with the subnet of that address.
fn by_subnet_of_peer<'a>(uses: &'a Uses<'a>, far_end: &Uses<'_>) -> Vec<(&'a Use<'a>, Subnet)> {
    let mut facing = Vec::new();
    for used in &uses.all {
        if let Some(subnet) = used.peer.as_ref().and_then(|peer| far_end.subnet_of_peer(peer)) {
            facing.push((used, subnet));
        }
    }
    facing
}

/// The uses whose chain has no partner yet in their protocol.
fn free<'a>(uses: &'a Uses<'a>, paired: &Paired<'a>) -> Vec<&'a Use<'a>> {
    let is_free = |used: &&Use<'a>| !paired.contains(&(&*used.chain.name, used.kind.protocol));
    uses.all.iter().filter(is_free).collect()
}

/// For each kind, one of its uses if they are all of one chain, and otherwise `None`.
fn alone_by_kind<'a>(
    uses: impl Iterator<Item = &'a Use<'a>>,
) -> HashMap<Kind<'a>, Option<&'a Use<'a>>> {
    let mut alone = HashMap::<_, Option<&Use<'_>>>::default();
    for used in uses {
        let first = alone.entry(used.kind).or_insert(Some(used));
        if first.is_some_and(|first| first.chain.name != used.chain.name) {
            *first = None;
        }
    }
    alone
}

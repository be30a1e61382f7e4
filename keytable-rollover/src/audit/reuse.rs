//! Secrets that serve several peers or protocols, so that one leak opens them all.

use foldhash::{HashMap, HashSet};

use super::links::{Link, Member};
use super::report::{NetworkFinding, Shape};
use crate::criteria::Criteria;
use crate::finding::{Code, Finding};
use crate::wording::{counted, distinct, listed};

const MOST_PLACES: usize = 3;

/// An end that has some secret.
struct Holder<'l, 'a> {
    index: usize,
    link: &'l Link<'a>,
    member: &'l Member<'a>,
    /// The line of the key.
    line: Option<u32>,
}

pub(super) struct Reuse<'a> {
    /// One for each secret, in the order of the links, which tells nothing of the secrets.
    pub(super) findings: Vec<NetworkFinding>,
    pub(super) secrets: HashSet<&'a [u8]>,
}

pub(super) fn find<'a>(criteria: &Criteria, links: &[Link<'a>]) -> Reuse<'a> {
    let mut secrets = Vec::new();
    let mut holders = HashMap::<&[u8], Vec<Holder<'_, 'a>>>::default();
    for (index, link) in links.iter().enumerate() {
        for member in &link.members {
            for key in member.keys.known().into_iter().flat_map(|set| set.usable(criteria)) {
                let Some(secret) = key.key.secret() else { continue };
                let of_secret = holders.entry(secret.expose()).or_default();
                if of_secret.is_empty() {
                    secrets.push(secret.expose());
                }
                of_secret.push(Holder { index, link, member, line: key.line });
            }
        }
    }
    secrets.retain(|secret| is_reused(&holders[secret]));
    Reuse {
        findings: secrets.iter().map(|secret| finding(&holders[secret])).collect(),
        secrets: secrets.into_iter().collect(),
    }
}

/// Two ends whose links were not found may be each other's, so that alone is no reuse.
fn is_reused(holders: &[Holder<'_, '_>]) -> bool {
    let protocol = holders[0].link.protocol();
    if holders.iter().any(|holder| holder.link.protocol() != protocol) {
        return true;
    }
    let mut seen = HashSet::default();
    let mut circles = HashSet::default();
    let mut links_by_router = HashMap::<usize, Vec<&Link<'_>>>::default();
    for holder in holders.iter().filter(|holder| holder.link.shape != Shape::Flooding) {
        let Holder { index, link, member, .. } = *holder;
        if link.doubt.is_none() && seen.insert((index, None)) {
            let mut routers: Vec<usize> = link.members.iter().map(|one| one.index).collect();
            routers.sort_unstable();
            circles.insert(routers);
        }
        if seen.insert((index, Some(member.index))) {
            links_by_router.entry(member.index).or_default().push(link);
        }
    }
    let has_several_peers =
        |links: &Vec<&Link<'_>>| links.len() > 1 && links.iter().any(|link| link.doubt.is_some());
    circles.len() > 1 || links_by_router.values().any(has_several_peers)
}

fn finding(holders: &[Holder<'_, '_>]) -> NetworkFinding {
    let first = &holders[0];
    let links = distinct(holders.iter().map(|holder| (holder.index, holder.link.name.as_str())));
    let link_names: Vec<&str> = links.iter().map(|(_, name)| *name).collect();
    let protocols = distinct(holders.iter().map(|holder| holder.link.protocol().name()));
    let routers = distinct(holders.iter().map(|holder| holder.member.name().to_owned()));
    let message = format!(
        "one secret serves {} of {} on {} ({}); give each its own, so that a leak opens only one",
        counted(links.len(), "link"),
        listed(&protocols),
        counted(routers.len(), "router"),
        listed(&link_names)
    );
    let mut places = Vec::new();
    for holder in holders {
        let mut place = holder.member.place();
        place.line = holder.line.or(place.line);
        if !places.contains(&place) {
            places.push(place);
        }
        if places.len() == MOST_PLACES {
            break;
        }
    }
    NetworkFinding {
        finding: Finding::new(Code::ReusedSecret, &first.link.name, message),
        protocol: (protocols.len() == 1).then(|| first.link.protocol()),
        routers,
        has_odd_one_out: false,
        places,
        links: links.iter().map(|(index, _)| *index).collect(),
    }
}

//! The steps of an audit, in their order.

use foldhash::{HashMap, HashSet};
use keychain_view::internal::{Span, Spans};

use super::compare::{Outcome, compare};
use super::links::{self, Link};
use super::report::{FoundLink, Host, NetworkFinding, Place, Report};
use super::router::{Examined, Keys, Origin, Own};
use super::{blame, hosts, reuse, unseen};
use crate::check::Check;
use crate::finding::{Code, Finding};
use crate::wording::distinct;

/// A router's file that could not be read.
#[derive(Debug)]
pub struct Unreadable {
    /// With the name that the file suggests for the router.
    pub place: Place,
    /// Why not.
    pub cause: String,
}

/// Finds the links between routers, and compares their ends. `check` is the one that examined them.
pub fn audit(check: &Check, files: Vec<Examined>, unreadable: Vec<Unreadable>) -> Report {
    let criteria = check.criteria();
    let routers = hosts::one_for_each(criteria, files);
    let links = links::find(criteria, &routers);
    let outcomes: Vec<Outcome<'_>> = links.iter().map(|link| compare(criteria, link)).collect();

    let mut findings = blame::findings(criteria, &links, &outcomes);
    findings.extend(unseen::findings(criteria, &links, &outcomes));
    let reuse = reuse::find(criteria, &links);
    let uses = ChainLinks::new(&links, &outcomes);
    for (index, router) in routers.iter().enumerate() {
        findings.extend(own_findings(index, router, &uses, &reuse.secrets));
    }
    findings.extend(reuse.findings);
    for Unreadable { place, cause } in unreadable {
        let finding = Finding::new(Code::Unreadable, &place.file, cause);
        findings.push(NetworkFinding::at(finding, place));
    }
    // An error with no stretch holds now. A warning with none is no event, and comes last.
    findings.sort_by_cached_key(|found| {
        let start = found.start().or(found.is_error().then_some(criteria.at));
        let Place { file, line, .. } = &found.places[0];
        let Finding { severity, code, .. } = found.finding;
        (start.is_none(), start, severity, code, file.clone(), *line)
    });

    let links = links.iter().zip(&outcomes).map(|(link, outcome)| FoundLink {
        name: link.name.clone(),
        shape: link.shape,
        routers: distinct(link.members.iter().map(|member| member.index)),
        coverage: outcome.coverage,
    });
    let links = links.collect();
    let routers = routers.into_iter().map(|Examined { name, chains, .. }| Host { name, chains });
    Report { at: criteria.at, findings, ignored: 0, routers: routers.collect(), links }
}

/// For each router's chain, the links that use it.
struct ChainLinks<'a>(HashMap<(usize, &'a str), Uses>);

#[derive(Default)]
struct Uses {
    links: Vec<usize>,
    /// Those on which some neighbour's keys are not known.
    unseen_links: Vec<usize>,
    /// When a comparison finds that a key is not accepted on one of them.
    refusals: Vec<Span>,
}

impl<'a> ChainLinks<'a> {
    fn new(links: &[Link<'a>], outcomes: &[Outcome<'a>]) -> Self {
        let mut by_chain = HashMap::<_, Uses>::default();
        for (index, (link, outcome)) in links.iter().zip(outcomes).enumerate() {
            let refused = outcome.clashes.iter().filter(|clash| clash.code == Code::NotAccepted);
            let refusals: Spans = refused.map(|clash| clash.span).collect();
            let is_unseen = |keys: &Keys| matches!(keys, Keys::Opaque(_) | Keys::Unknown(_));
            let has_unseen_end =
                link.doubt.is_some() || link.members.iter().any(|member| is_unseen(member.keys));
            for member in &link.members {
                let Some(Origin::Chain(chain)) = member.keys.known().map(|set| &set.origin) else {
                    continue;
                };
                let uses = by_chain.entry((member.index, chain.as_str())).or_default();
                uses.links.push(index);
                uses.unseen_links.extend(has_unseen_end.then_some(index));
                uses.refusals.extend(refusals.iter());
            }
        }
        Self(by_chain)
    }
}

/// Those of a router's own findings that the view of the whole network has not said better.
fn own_findings(
    index: usize,
    router: &Examined,
    uses: &ChainLinks<'_>,
    reused: &HashSet<&[u8]>,
) -> Vec<NetworkFinding> {
    let send_gaps: HashSet<_> = (router.findings.iter())
        .filter(|own| own.finding.code == Code::SendGap)
        .map(|own| (&own.finding.subject, own.finding.stretch))
        .collect();
    let mut secrets = HashSet::default();
    let mut findings = Vec::new();
    for own in &router.findings {
        let Own { finding, file, line, protocol, chain, secret } = own;
        let uses = chain.as_deref().and_then(|chain| uses.0.get(&(index, chain)));
        let is_said = match (finding.code, uses) {
            (Code::AcceptGap, _) if send_gaps.contains(&(&finding.subject, finding.stretch)) => {
                true
            }
            (Code::AcceptGap, Some(uses)) => finding.stretch.is_some_and(|stretch| {
                uses.refusals.iter().any(|span| span.meet(stretch.into()).is_some())
            }),
            // It supposes a neighbour with the same keys, and the real ones are known.
            (Code::SentNotAccepted, Some(uses)) => uses.unseen_links.is_empty(),
            _ => secret.as_ref().is_some_and(|secret| {
                reused.contains(secret.expose()) || !secrets.insert(secret.expose())
            }),
        };
        if is_said {
            continue;
        }
        let links = match (finding.code, uses) {
            (Code::SendGap | Code::AcceptGap | Code::LastKeyEnds, Some(uses)) => &uses.links[..],
            (Code::SentNotAccepted, Some(uses)) => &uses.unseen_links,
            _ => &[],
        };
        let place = Place { router: router.name.clone(), file: file.clone(), line: *line };
        findings.push(NetworkFinding {
            protocol: *protocol,
            links: distinct(links.iter().copied()),
            ..NetworkFinding::at(finding.clone(), place)
        });
    }
    findings
}

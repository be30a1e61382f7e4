//! Makes one finding of all the clashes that have one cause.
//!
//! A *party* is what one would edit: a router's chain, wherever it is used, or else one side of a
//! link. A party is the odd one out if the other has at least twice as many ends that agree with
//! it, or if it fails several routers that each fail only it.

use foldhash::{HashMap, HashSet};
use keychain_view::internal::scope::Routing;
use keychain_view::internal::{Span, Spans};

use super::compare::{Clash, Detail, Outcome, Side};
use super::links::{Doubt, Link, Member};
use super::report::{NetworkFinding, Place};
use super::router::Origin;
use crate::against::End as Which;
use crate::criteria::Criteria;
use crate::durations::in_words;
use crate::finding::{Code, Finding};
use crate::wording::{counted, distinct, listed};

/// The most details that a message gives, and the most places that a finding has.
const MOST_DETAILS: usize = 3;
const MOST_PLACES: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Party<'a> {
    Keys { router: usize, protocol: Routing, origin: &'a Origin },
    Side { link: usize, side: usize },
}

/// How a party stands in the whole network.
#[derive(Default)]
struct Standing {
    /// The ends that agree with it, its own among them.
    support: usize,
    /// The routers that it fails on links of two ends.
    opponents: HashSet<usize>,
}

/// What the clashes of one finding have in common, beside their code and stretch.
#[derive(PartialEq, Eq, Hash)]
enum Cause<'a> {
    Odd(Party<'a>),
    Pair(Party<'a>, Party<'a>),
    Link(usize),
}

/// A clash, turned so that the odd side is the first.
struct Case<'c, 'a> {
    link: usize,
    clash: &'c Clash,
    sides: [&'c Side<'a>; 2],
    parties: [Party<'a>; 2],
    details: Vec<Detail>,
    has_odd_side: bool,
}

/// `outcomes` are those of `links`.
pub(super) fn findings<'a>(
    criteria: &Criteria,
    links: &[Link<'a>],
    outcomes: &[Outcome<'a>],
) -> Vec<NetworkFinding> {
    let standings = standings(links, outcomes);
    let mut groups = Vec::<Vec<Case<'_, 'a>>>::new();
    let mut by_cause = HashMap::default();
    for (index, outcome) in outcomes.iter().enumerate() {
        for case in cases(index, &links[index], outcome, &standings) {
            let [first, second] = case.parties;
            let cause = if case.has_odd_side {
                Cause::Odd(first)
            } else if links[index].members.len() == 2 {
                Cause::Pair(first, second)
            } else {
                Cause::Link(index)
            };
            let key = (cause, case.clash.code, case.clash.span);
            let group = *by_cause.entry(key).or_insert(groups.len());
            if group == groups.len() {
                groups.push(Vec::new());
            }
            groups[group].push(case);
        }
    }
    groups.iter().map(|cases| finding(criteria, links, cases)).collect()
}

fn party<'a>(index: usize, link: &Link<'a>, outcome: &Outcome<'a>, side: usize) -> Party<'a> {
    let members = &outcome.sides[side].members;
    match (&members[..], members[0].keys.known()) {
        ([only], Some(set)) if link.doubt.is_none() => {
            Party::Keys { router: only.index, protocol: link.protocol(), origin: &set.origin }
        }
        _ => Party::Side { link: index, side },
    }
}

fn standings<'a>(links: &[Link<'a>], outcomes: &[Outcome<'a>]) -> HashMap<Party<'a>, Standing> {
    let mut standings = HashMap::<Party<'a>, Standing>::default();
    for (index, (link, outcome)) in links.iter().zip(outcomes).enumerate() {
        for (number, side) in outcome.sides.iter().enumerate() {
            let size = side.members.len();
            let new = || Standing { support: size, ..Standing::default() };
            let standing = standings.entry(party(index, link, outcome, number)).or_insert_with(new);
            standing.support += side.agreeing;
            // A chain that agrees with its like on this link has that to show on any other.
            for member in side.members.iter().filter(|_| size > 1 && link.doubt.is_none()) {
                let Some(set) = member.keys.known() else { continue };
                let protocol = link.protocol();
                let own = Party::Keys { router: member.index, protocol, origin: &set.origin };
                let new = || Standing { support: 1, ..Standing::default() };
                standings.entry(own).or_insert_with(new).support += size - 1 + side.agreeing;
            }
        }
        for clash in outcome.clashes.iter().filter(|_| link.members.len() == 2) {
            let [one, other] = clash.sides;
            for (own, opposed) in [(one, other), (other, one)] {
                let standing = standings.entry(party(index, link, outcome, own)).or_default();
                standing.opponents.insert(outcome.sides[opposed].members[0].index);
            }
        }
    }
    standings
}

impl Standing {
    fn is_odd_beside(&self, other: &Self) -> bool {
        let is_outnumbered = 2 * self.support <= other.support;
        let is_hub = self.support == 1 && self.opponents.len() > 1 && other.opponents.len() == 1;
        is_outnumbered || is_hub
    }
}

/// Two sides that are each odd also fail each other, which is no further cause.
fn cases<'c, 'a>(
    index: usize,
    link: &Link<'a>,
    outcome: &'c Outcome<'a>,
    standings: &HashMap<Party<'a>, Standing>,
) -> Vec<Case<'c, 'a>> {
    let mut cases = Vec::new();
    let mut odd_times = HashMap::<Party<'a>, Vec<Span>>::default();
    for clash in &outcome.clashes {
        let mut case = Case {
            link: index,
            clash,
            sides: clash.sides.map(|side| &outcome.sides[side]),
            parties: clash.sides.map(|side| party(index, link, outcome, side)),
            details: clash.details.clone(),
            has_odd_side: false,
        };
        let [first, second] = case.parties.map(|party| &standings[&party]);
        let is_second_odd = second.is_odd_beside(first);
        case.has_odd_side = is_second_odd || first.is_odd_beside(second);
        if is_second_odd {
            case.sides.reverse();
            case.parties.reverse();
            case.details = case.details.iter().map(Detail::mirrored).collect();
        }
        // Only being odd beside the largest side explains another clash.
        if case.has_odd_side && clash.sides[0] == 0 {
            odd_times.entry(case.parties[0]).or_default().push(clash.span);
        }
        cases.push(case);
    }
    cases.retain(|case| {
        let times = case.parties.iter().filter_map(|party| odd_times.get(party)).flatten();
        let is_explained = times.copied().collect::<Spans>().gaps(case.clash.span).is_empty();
        let is_beside_largest = case.clash.sides[0] == 0;
        is_beside_largest || !is_explained || extends_an_odd_one(case, &odd_times)
    });
    cases
}

/// Whether a clash only adds more routers to those that an odd one fails.
fn extends_an_odd_one<'a>(case: &Case<'_, 'a>, odd_times: &HashMap<Party<'a>, Vec<Span>>) -> bool {
    let [odd, other] = case.parties;
    let has_the_stretch = |times: &Vec<Span>| times.contains(&case.clash.span);
    case.has_odd_side
        && odd_times.get(&odd).is_some_and(has_the_stretch)
        && !odd_times.contains_key(&other)
}

fn finding(criteria: &Criteria, links: &[Link<'_>], cases: &[Case<'_, '_>]) -> NetworkFinding {
    let first = &cases[0];
    let link = &links[first.link];
    let link_indexes = distinct(cases.iter().map(|case| case.link));
    let names = |side: usize| {
        distinct(cases.iter().flat_map(|case| &case.sides[side].members).map(Member::name))
    };
    let routers = distinct([names(0), names(1)].concat());
    let is_odd_one = first.has_odd_side && names(0).len() == 1;

    let subject = match (link_indexes.len(), first.has_odd_side) {
        (1, _) => link.name.clone(),
        (_, true) => format!("{} keys of {}", link.protocol(), routers[0]),
        (_, false) => format!("{} between {}", link.protocol(), listed(&routers)),
    };
    let mut message = if first.has_odd_side {
        let details = distinct(cases.iter().flat_map(|case| case.details.clone()));
        describe(criteria, &details, [listed(&names(0)), listed(&names(1))])
    } else {
        describe(criteria, &first.details, first.sides.map(names_of))
    };
    if is_odd_one {
        message = format!("{} is the odd one out: {message}", routers[0]);
    } else if !first.has_odd_side && cases.len() > link_indexes.len() {
        message += &format!(", and there are more such differences among {}", listed(&routers));
    }
    if link_indexes.len() > 1 {
        let names: Vec<&str> = link_indexes.iter().map(|&index| &*links[index].name).collect();
        message += &format!(", on {} ({})", counted(names.len(), "link"), listed(&names));
    }

    let mut finding = if let Some(Doubt::Guessed(guess)) = link.doubt {
        Finding::new(Code::NotChecked, &subject, format!("{}, {message}", guess.proviso()))
    } else {
        let code = first.clash.code;
        Finding::new(code, &subject, format!("{message}; {}", remedy(code, &first.details)))
    };
    finding.stretch = Some(first.clash.span.lifetime());
    NetworkFinding {
        finding,
        protocol: Some(link.protocol()),
        routers: routers.into_iter().map(String::from).collect(),
        has_odd_one_out: is_odd_one,
        places: places(first),
        links: link_indexes,
    }
}

fn names_of(side: &Side<'_>) -> String {
    listed(&distinct(side.members.iter().map(Member::name)))
}

/// Those of the first side, and one of the second to compare with.
fn places(case: &Case<'_, '_>) -> Vec<Place> {
    let id = case.details.iter().find_map(Detail::key_id);
    let [first, second] = case.sides;
    let members = first.members.iter().take(MOST_PLACES - 1).chain(second.members.first());
    let mut places = Vec::new();
    for member in members {
        let keys = member.keys.known().map_or(&[][..], |set| &set.chain.keys);
        let key = keys.iter().find(|key| Some(key.id) == id).or(keys.last());
        let mut place = member.place();
        place.line = key.and_then(|key| key.line).or(place.line);
        if !places.contains(&place) {
            places.push(place);
        }
    }
    places
}

/// `names` are those of the two sides.
fn describe(criteria: &Criteria, details: &[Detail], names: [String; 2]) -> String {
    let [ours, theirs] = &names;
    let facing = |which| if which == Which::Ours { (ours, theirs) } else { (theirs, ours) };
    if let [one @ Detail::Refused { id: None, algorithm, .. }, other] = details
        && one.mirrored() == *other
        && ours != theirs
    {
        return format!("the {algorithm} secret of {ours} differs from that of {theirs}");
    }
    let mut clauses = Vec::new();
    for detail in details {
        clauses.push(match detail {
            Detail::Refused { from, id, algorithm, .. } => {
                let (sender, receiver) = facing(*from);
                let key = id.map_or(format!("the {algorithm} secret"), |id| format!("key id {id}"));
                if sender == receiver {
                    format!("{key} is sent by {sender}, but accepted by none of them")
                } else {
                    format!("{key} from {sender} is not accepted by {receiver}")
                }
            }
            Detail::Differs { id, what } => {
                format!("key id {id} has {what} at {ours} and at {theirs}")
            }
            Detail::Meticulous => format!("BFD is meticulous at {ours} or at {theirs}, not both"),
            Detail::Keyless(which) => {
                let (keyless, keyed) = facing(*which);
                format!("there is no key at {keyless}, but there is at {keyed}")
            }
        });
    }
    let mut clauses = distinct(clauses);
    clauses.truncate(MOST_DETAILS);
    let mut text = clauses.join(", and ");
    if criteria.skew > 0 && matches!(details[0], Detail::Refused { .. }) {
        text += &format!(", with clocks that differ by up to {}", in_words(criteria.skew));
    }
    text
}

fn remedy(code: Code, details: &[Detail]) -> &'static str {
    match (code, details) {
        (Code::OneSided, _) => "give every end the key",
        (_, [Detail::Meticulous]) => "give every end the same type",
        (Code::NotAccepted, [Detail::Refused { is_retired: true, .. }]) => {
            "give the sender the next key by then, or accept this one for longer"
        }
        (Code::NotAccepted, [Detail::Refused { .. }]) => {
            "add the key there, or widen its accept lifetime"
        }
        _ => "copy the key from one end to the other",
    }
}

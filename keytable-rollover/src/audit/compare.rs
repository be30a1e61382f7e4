//! Compares the ends of one link.
//!
//! Ends that behave alike make one *side*, so a LAN of fifty takes a comparison or two.

use std::collections::BTreeMap;

use foldhash::HashMap;
use keychain_view::internal::{Span, Spans};
use keytable_core::Algorithm;

use super::links::{Doubt, Link, Member};
use super::report::Coverage;
use super::router::{KeySet, Keys};
use crate::against::{self, End as Which, Refusal, differing_settings};
use crate::criteria::Criteria;
use crate::finding::Code;
use crate::findings::clipped;

/// With more sides than this, two that are each known to fail all the time are not compared.
const MOST_SIDES_IN_FULL: usize = 32;

/// What the comparison of one link shows.
pub(super) struct Outcome<'a> {
    /// The largest first.
    pub(super) sides: Vec<Side<'a>>,
    pub(super) clashes: Vec<Clash>,
    /// Settings in which two sides differ, and which may or may not matter.
    pub(super) doubtful_settings: Vec<&'static str>,
    pub(super) coverage: Coverage,
}

/// Some ends that behave alike.
pub(super) struct Side<'a> {
    pub(super) members: Vec<Member<'a>>,
    /// How many ends of other sides are known to agree with it.
    pub(super) agreeing: usize,
}

/// Two sides that fail each other in one way, for one stretch. A side may fail itself.
pub(super) struct Clash {
    pub(super) sides: [usize; 2],
    pub(super) code: Code,
    pub(super) span: Span,
    pub(super) details: Vec<Detail>,
}

/// `Ours` is the first side of the clash.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Detail {
    Refused {
        from: Which,
        /// `None` if packets carry none.
        id: Option<u64>,
        algorithm: Algorithm,
        /// The receiver did accept a key with this id, and has stopped for good.
        is_retired: bool,
    },
    Differs {
        id: u64,
        what: String,
    },
    Meticulous,
    Keyless(Which),
}

/// The details for each code and stretch.
type Faults = BTreeMap<(Span, Code), Vec<Detail>>;

pub(super) fn compare<'a>(criteria: &Criteria, link: &Link<'a>) -> Outcome<'a> {
    let can_compare = matches!(link.doubt, None | Some(Doubt::Guessed(_)));
    let mut outcome = Outcome {
        sides: if can_compare { sides(criteria, link) } else { Vec::new() },
        clashes: Vec::new(),
        doubtful_settings: Vec::new(),
        coverage: Coverage::NotCompared,
    };
    let count = outcome.sides.len();
    let mut always_fails = vec![false; count];
    for later in 0..count {
        for earlier in 0..=later {
            let is_alone = earlier == later && outcome.sides[later].members.len() == 1;
            let is_settled =
                count > MOST_SIDES_IN_FULL && always_fails[earlier] && always_fails[later];
            if !is_alone && !is_settled {
                let failing = outcome.compare_sides(criteria, [earlier, later]);
                always_fails[later] |= failing.gaps(Span::since(criteria.at)).is_empty();
            }
        }
    }
    outcome.coverage = coverage(criteria, link, &outcome);
    outcome
}

fn sides<'a>(criteria: &Criteria, link: &Link<'a>) -> Vec<Side<'a>> {
    let mut sides = Vec::<Side<'a>>::new();
    let mut by_likeness = HashMap::default();
    for member in &link.members {
        let Some(likeness) = member.keys.likeness(criteria) else { continue };
        let index = *by_likeness.entry(likeness).or_insert(sides.len());
        if index == sides.len() {
            sides.push(Side { members: Vec::new(), agreeing: 0 });
        }
        sides[index].members.push(*member);
    }
    sides.sort_by_key(|side| std::cmp::Reverse(side.members.len()));
    sides
}

fn coverage(criteria: &Criteria, link: &Link<'_>, outcome: &Outcome<'_>) -> Coverage {
    let compared: usize = outcome.sides.iter().map(|side| side.members.len()).sum();
    let is_whole = compared == link.members.len()
        && link.doubt.is_none()
        && outcome.doubtful_settings.is_empty()
        && outcome.sides.iter().all(|side| side.is_plain(criteria));
    match compared {
        0 | 1 => Coverage::NotCompared,
        _ if is_whole => Coverage::Compared,
        _ => Coverage::Partly,
    }
}

impl<'a> Side<'a> {
    pub(super) fn keys(&self) -> &'a Keys {
        self.members[0].keys
    }

    /// Whether all about its keys is known.
    fn is_plain(&self, criteria: &Criteria) -> bool {
        match self.keys() {
            Keys::None => true,
            Keys::Known(set) => !set.has_hidden_secrets(criteria),
            Keys::Opaque(_) | Keys::Unknown(_) => false,
        }
    }
}

impl Outcome<'_> {
    /// Returns when the two fail each other.
    fn compare_sides(&mut self, criteria: &Criteria, sides: [usize; 2]) -> Spans {
        let [ours, theirs] = sides;
        let from_now = Span::since(criteria.at);
        let one_sided = |which| ((from_now, Code::OneSided), vec![Detail::Keyless(which)]);
        let faults = match (self.sides[ours].keys(), self.sides[theirs].keys()) {
            (Keys::None, Keys::None) => Faults::new(),
            (Keys::None, _) => Faults::from([one_sided(Which::Ours)]),
            (_, Keys::None) => Faults::from([one_sided(Which::Theirs)]),
            (Keys::Known(one), Keys::Known(other)) => self.compare_keys(criteria, one, other),
            _ => Faults::new(),
        };
        let are_plain = sides.iter().all(|&side| self.sides[side].is_plain(criteria));
        if faults.is_empty() && are_plain && ours != theirs {
            self.sides[ours].agreeing += self.sides[theirs].members.len();
            self.sides[theirs].agreeing += self.sides[ours].members.len();
        }
        let failing = faults.keys().map(|(span, _)| *span).collect();
        for ((span, code), details) in faults {
            self.clashes.push(Clash { sides, code, span, details });
        }
        failing
    }

    fn compare_keys(&mut self, criteria: &Criteria, ours: &KeySet, theirs: &KeySet) -> Faults {
        let mut faults = Faults::new();
        let mut add = |span: Span, code, detail| {
            if let Some(span) = clipped(span, criteria.period()) {
                faults.entry((span, code)).or_default().push(detail);
            }
        };
        let comparison =
            against::Link { ours: &ours.chain, theirs: &theirs.chain }.compare(criteria);
        for refusal in &comparison.refusals {
            let Refusal { from, id, key, .. } = *refusal;
            let sender = if from == Which::Ours { ours } else { theirs };
            let id = key.rows.iter().any(|row| row.carries_key_id()).then_some(id);
            let is_retired = refusal.is_retired && id.is_some();
            let detail = Detail::Refused { from, id, algorithm: key.algorithm, is_retired };
            for span in harmful_part(refusal, sender, &comparison.refusals).iter() {
                add(span, Code::NotAccepted, detail.clone());
            }
        }
        for (against::Mismatch { id, what }, span) in comparison.mismatches {
            add(span, Code::SecretMismatch, Detail::Differs { id, what });
        }

        let (Some(own), Some(other)) = (ours.settings(), theirs.settings()) else { return faults };
        for setting in differing_settings(own, other) {
            match setting {
                // The two are different types, and a packet of the wrong one is discarded (RFC 5880
                // sections 6.7.3 and 6.7.4).
                "meticulous" => {
                    add(Span::since(criteria.at), Code::SecretMismatch, Detail::Meticulous);
                }
                "key-prep" if !ours.has_disputed_length && !theirs.has_disputed_length => {}
                _ if self.doubtful_settings.contains(&setting) => {}
                _ => self.doubtful_settings.push(setting),
            }
        }
        faults
    }
}

/// A router that sends copies is heard as long as it has the key that its neighbour sends.
fn harmful_part(refusal: &Refusal<'_>, sender: &KeySet, all: &[Refusal<'_>]) -> Spans {
    if !sender.sends_copies {
        return Spans::from_iter([refusal.span]);
    }
    let other_way = all.iter().filter(|other| other.from != refusal.from);
    other_way.filter_map(|other| other.span.meet(refusal.span)).collect()
}

impl Detail {
    /// The same, seen from the other side.
    pub(super) fn mirrored(&self) -> Self {
        match *self {
            Self::Refused { from, id, algorithm, is_retired } => {
                Self::Refused { from: from.other(), id, algorithm, is_retired }
            }
            Self::Keyless(which) => Self::Keyless(which.other()),
            _ => self.clone(),
        }
    }

    /// The id of the key that it is about.
    pub(super) fn key_id(&self) -> Option<u64> {
        match *self {
            Self::Refused { id, .. } => id,
            Self::Differs { id, .. } => Some(id),
            Self::Meticulous | Self::Keyless(_) => None,
        }
    }
}

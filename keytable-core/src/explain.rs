//! Says why each row won or lost a selection.

use std::fmt;

use crate::query::{Filter, Target};
use crate::select::Match;
use crate::{Purpose, Query, Row, Snapshot, Timestamp};

/// What became of a row in a selection: the first filter or ranking step that it failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It is the answer.
    Selected,
    /// Peers does not cover the peer.
    OtherPeer,
    /// Interfaces does not hold the interface.
    OtherInterface,
    /// It has another key name.
    OtherKeyName,
    /// Direction rules this use out.
    Disabled,
    /// Its window starts at this time.
    NotYetValid(Timestamp),
    /// Its window ended at this time.
    Expired(Timestamp),
    /// Ranking step 1.
    LessSpecificPeer,
    /// Ranking step 2.
    LessSpecificInterface,
    /// Ranking step 3.
    LessPreferredAlgorithm,
    /// Ranking step 4.
    EarlierStart,
    /// Ranking step 5.
    LowerKeyName,
    /// Ranking step 5, when the key names are equal too.
    LaterAdminName,
}

impl Snapshot {
    /// Every row of the query's protocol or chain with its outcome, by name. It scans the table.
    pub fn explain(
        &self,
        query: &Query<'_>,
        purpose: Purpose,
        now: Timestamp,
    ) -> Vec<(&Row, Outcome)> {
        let any_name = if purpose.sends() { Purpose::Send } else { Purpose::AcceptAny };
        let matches: foldhash::HashMap<_, _> =
            self.matches(query, any_name).map(|found| (found.entry.row.address(), found)).collect();
        let winner =
            self.select(query, purpose, now).ok().and_then(|key| matches.get(&key.row.address()));
        let rows = match &query.target {
            Target::Scope(protocol, _) => {
                self.rows().into_iter().filter(|row| row.protocol() == *protocol).collect()
            }
            Target::Chain(name) => self.chain_rows(name),
        };
        let outcome = |row: &Row| match (matches.get(&row.address()), &query.target) {
            (Some(found), _) => standing(found, winner, purpose, now),
            (None, Target::Scope(_, peer))
                if row.peers().iter().any(|member| member.covers(peer)) =>
            {
                Outcome::OtherInterface
            }
            (None, _) => Outcome::OtherPeer,
        };
        rows.into_iter().map(|row| (row, outcome(row))).collect()
    }
}

fn standing(
    found: &Match<'_>,
    winner: Option<&Match<'_>>,
    purpose: Purpose,
    now: Timestamp,
) -> Outcome {
    let entry = found.entry;
    if winner.is_some_and(|winner| winner.entry.row.address() == entry.row.address()) {
        return Outcome::Selected;
    }
    if !entry.has_name(purpose) {
        return Outcome::OtherKeyName;
    }
    match (entry.window(purpose), winner) {
        (None, _) => Outcome::Disabled,
        (Some(window), _) if now.unix() < window.first => {
            Outcome::NotYetValid(Timestamp::from_unix(window.first))
        }
        (Some(window), Some(winner)) if window.contains(now) => match () {
            () if found.distance != winner.distance => Outcome::LessSpecificPeer,
            () if (found.score ^ winner.score) & Filter::ANY_INTERFACE != 0 => {
                Outcome::LessSpecificInterface
            }
            () if found.score != winner.score => Outcome::LessPreferredAlgorithm,
            () if entry.send.first != winner.entry.send.first => Outcome::EarlierStart,
            () if entry.seniority() != winner.entry.seniority() => Outcome::LowerKeyName,
            () => Outcome::LaterAdminName,
        },
        (Some(window), _) => Outcome::Expired(Timestamp::from_unix(window.last)),
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotYetValid(start) => return write!(f, "not yet valid: starts at {start}"),
            Self::Expired(end) => return write!(f, "expired at {end}"),
            Self::Selected => "selected",
            Self::OtherPeer => "is for other peers",
            Self::OtherInterface => "is for other interfaces",
            Self::OtherKeyName => "has another key id",
            Self::Disabled => "is disabled for this direction",
            Self::LessSpecificPeer => "names the peer less specifically",
            Self::LessSpecificInterface => "is for all interfaces, and the winner names this one",
            Self::LessPreferredAlgorithm => "has a less preferred algorithm",
            Self::EarlierStart => "has an earlier send start",
            Self::LowerKeyName => "starts at the same time, with a lower key id",
            Self::LaterAdminName => "ties, and its name sorts later",
        })
    }
}

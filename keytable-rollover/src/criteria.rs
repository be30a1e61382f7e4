//! The period, skew and policy that every part of a check goes by.

use keychain_view::internal::{Span, Spans};
use keytable_core::{Algorithm, Timestamp};

use crate::durations::DAY;

const DEFAULT_HORIZON: i64 = 30 * DAY;

/// Lengths of time are in seconds.
#[derive(Clone, Debug)]
pub(crate) struct Criteria {
    pub(crate) at: Timestamp,
    pub(crate) until: Option<Timestamp>,
    pub(crate) horizon: Option<i64>,
    pub(crate) skew: i64,
    pub(crate) max_lifetime: Option<i64>,
    pub(crate) forbidden: Vec<Algorithm>,
}

impl Criteria {
    pub(crate) fn new(at: Timestamp) -> Self {
        Self { at, until: None, horizon: None, skew: 0, max_lifetime: None, forbidden: Vec::new() }
    }

    /// The time in which a finding must begin.
    pub(crate) fn period(&self) -> Span {
        Span { first: self.at.unix(), last: self.until.unwrap_or(Timestamp::MAX).unix() }
    }

    /// The room that a handover needs. No two clocks agree to the instant, so it is never 0.
    pub(crate) fn margin(&self) -> i64 {
        self.skew.max(1)
    }

    /// The last second at which the end of the last key is worth a warning.
    pub(crate) fn warning_limit(&self) -> Timestamp {
        match self.horizon {
            Some(horizon) => self.at.plus(horizon),
            None => self.until.unwrap_or(self.at.plus(DEFAULT_HORIZON)),
        }
    }

    /// Whether a gap is now or between keys, and not merely the time after the last one.
    pub(crate) fn is_outage(&self, gap: Span) -> bool {
        !gap.is_open() || gap.first == self.at.unix()
    }

    /// The outages that these times with a key leave.
    pub(crate) fn outages(&self, covered: &Spans) -> Vec<Span> {
        covered.gaps(Span::since(self.at)).iter().filter(|gap| self.is_outage(*gap)).collect()
    }
}

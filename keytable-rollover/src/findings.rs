//! Collects what the parts of a check find.

use foldhash::HashSet;
use keychain_view::internal::Span;
use keytable_core::Lifetime;

use crate::finding::{Code, Finding};

/// Findings that begin within the period of a check, each once.
pub(crate) struct Findings {
    period: Span,
    list: Vec<Finding>,
    seen: HashSet<Fault>,
}

/// What makes two findings the same, whatever their words.
#[derive(PartialEq, Eq, Hash)]
struct Fault {
    code: Code,
    subject: String,
    stretch: Option<Span>,
}

/// What a finding tells of a stretch: from the start of the period to its own true end. `None` if
/// it lies outside the period.
pub(crate) fn clipped(stretch: Span, period: Span) -> Option<Span> {
    stretch.meet(period).map(|within| Span { last: stretch.last, ..within })
}

impl Findings {
    pub(crate) fn new(period: Span) -> Self {
        Self { period, list: Vec::new(), seen: HashSet::default() }
    }

    /// Adds a finding that is not about time.
    pub(crate) fn add(&mut self, finding: Finding) {
        self.record(finding, None);
    }

    /// Adds a finding about these seconds, unless they lie outside the period.
    pub(crate) fn add_during(&mut self, stretch: Span, finding: Finding) {
        if let Some(stretch) = clipped(stretch, self.period) {
            self.record(finding, Some(stretch));
        }
    }

    /// A chain with several bindings has the same fault in each, which is reported for the first.
    fn record(&mut self, mut finding: Finding, stretch: Option<Span>) {
        let fault = Fault { code: finding.code, subject: finding.subject.clone(), stretch };
        let is_new = self.seen.insert(fault);
        // These name a key, so two in one chain and stretch are still two faults.
        let is_per_key = matches!(finding.code, Code::NotAccepted | Code::SecretMismatch);
        if is_new || is_per_key {
            finding.stretch = stretch.map(Span::lifetime);
            self.list.push(finding);
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub(crate) fn has(&self, code: Code, subject: &str, stretch: Span) -> bool {
        self.seen.contains(&Fault { code, subject: subject.into(), stretch: Some(stretch) })
    }

    /// Errors first, and then by time.
    pub(crate) fn finish(mut self) -> Vec<Finding> {
        self.list.sort_by_key(|finding| {
            let is_timeless = finding.stretch.is_none();
            (finding.severity, is_timeless, finding.stretch.and_then(Lifetime::start))
        });
        self.list
    }
}

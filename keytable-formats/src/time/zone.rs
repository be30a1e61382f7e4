//! Time zones, applied date by date.

use std::fmt;
use std::str::FromStr;

use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use keytable_core::{Diagnostic, DiagnosticKind, Timestamp};

use super::offset::{instant_at, local_at, parse_offset};

/// A time zone: `UTC`, a name such as `Europe/Berlin`, or an offset such as `+01:00`.
///
/// Parse one from its name. Any other text is an [`InvalidValue`](DiagnosticKind::InvalidValue).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Zone {
    name: String,
    rules: TimeZone,
    /// Daylight saving is ignored, as BIRD ignores it.
    standard_only: bool,
}

const MONTH_IN_SECONDS: i64 = 30 * 86_400;

/// How many of a zone's changes of offset are gone through, backwards, to find its standard time.
const CHANGES_TO_SEARCH: usize = 8;

impl Zone {
    pub(crate) fn utc() -> Self {
        Self { name: "UTC".into(), rules: TimeZone::UTC, standard_only: false }
    }

    /// From a rule such as `CET-1CEST,M3.5.0,M10.5.0/3`.
    pub(crate) fn from_posix(name: String, rule: &str) -> Option<Self> {
        Some(Self { name, rules: TimeZone::posix(rule).ok()?, standard_only: false })
    }

    /// The same zone without daylight saving.
    pub(crate) fn standard_time(&self) -> Self {
        Self { standard_only: true, ..self.clone() }
    }

    /// The fixed offset that it has at this time.
    pub(crate) fn held_at(&self, time: Timestamp) -> Self {
        let offset = Offset::from_seconds(self.offset_at(time)).unwrap_or(Offset::UTC);
        Self { rules: TimeZone::fixed(offset), ..self.clone() }
    }

    /// From the contents of a file such as `/etc/localtime`.
    pub(crate) fn from_tzif(name: String, data: &[u8]) -> Option<Self> {
        Some(Self { rules: TimeZone::tzif(&name, data).ok()?, name, standard_only: false })
    }

    /// Whether its offset changes within the coming year.
    pub(crate) fn has_daylight_saving(&self) -> bool {
        let now = Timestamp::now();
        let offset_now = self.offset_at(now);
        (1..12).any(|months| self.offset_at(now.plus(months * MONTH_IN_SECONDS)) != offset_now)
    }

    /// The instant of a local time. One that the zone skips or repeats is refused.
    pub(crate) fn resolve(&self, local: DateTime) -> Result<Timestamp, Diagnostic> {
        if self.standard_only {
            let within_a_day = instant_at(local, 0)?;
            return instant_at(local, self.offset_at(within_a_day));
        }
        let fault = match self.rules.to_ambiguous_timestamp(local).offset() {
            AmbiguousOffset::Unambiguous { offset } => return instant_at(local, offset.seconds()),
            AmbiguousOffset::Gap { .. } => "does not exist",
            AmbiguousOffset::Fold { .. } => "is ambiguous: it happens twice",
        };
        let message = format!(
            "the local time {local} {fault} in {self}, where daylight saving changes; \
             choose another time"
        );
        Err(Diagnostic::of(DiagnosticKind::InvalidValue, message))
    }

    /// The local time of an instant, provided that it reads back as that instant.
    pub(crate) fn local(&self, time: Timestamp) -> Result<DateTime, Diagnostic> {
        let local = local_at(time, self.offset_at(time));
        if self.resolve(local)? != time {
            let message = format!("{time} has no local time of its own in {self}");
            return Err(Diagnostic::of(DiagnosticKind::InvalidValue, message));
        }
        Ok(local)
    }

    /// In seconds east of UTC.
    pub(crate) fn offset_at(&self, time: Timestamp) -> i32 {
        let instant = jiff::Timestamp::from_second(time.unix()).unwrap_or(jiff::Timestamp::MAX);
        let in_force = self.rules.to_offset_info(instant);
        if self.standard_only && in_force.dst().is_dst() {
            let mut changes = self.rules.preceding(instant).take(CHANGES_TO_SEARCH);
            if let Some(to_standard) = changes.find(|change| !change.dst().is_dst()) {
                return to_standard.offset().seconds();
            }
        }
        in_force.offset().seconds()
    }
}

impl FromStr for Zone {
    type Err = Diagnostic;

    fn from_str(name: &str) -> Result<Self, Diagnostic> {
        let Some(rules) = fixed_offset(name).or_else(|| TimeZone::get(name).ok()) else {
            let message = format!(
                "unknown time zone \"{name}\"; write UTC, a name such as Europe/Berlin, \
                 or an offset such as +01:00"
            );
            return Err(Diagnostic::of(DiagnosticKind::InvalidValue, message));
        };
        Ok(Self { name: name.into(), rules, standard_only: false })
    }
}

fn fixed_offset(name: &str) -> Option<TimeZone> {
    let seconds = parse_offset(&name.to_ascii_uppercase())?;
    let offset = Offset::from_seconds(seconds).ok()?;
    Some(TimeZone::fixed(offset))
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

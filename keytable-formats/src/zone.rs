//! Time zones, applied date by date.

use std::fmt;
use std::str::FromStr;

use jiff::SignedDuration;
use jiff::civil::{self, DateTime};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use keytable_core::{Diagnostic, Timestamp};

/// A time zone: `UTC`, a name such as `Europe/Berlin`, or an offset such as `+01:00`.
#[derive(Clone, Debug)]
pub struct Zone {
    name: String,
    rules: TimeZone,
    /// Daylight saving is ignored, as BIRD ignores it.
    standard_only: bool,
}

const EPOCH: DateTime = civil::datetime(1970, 1, 1, 0, 0, 0, 0);

impl Zone {
    pub(crate) fn utc() -> Self {
        Self { name: "UTC".into(), rules: TimeZone::UTC, standard_only: false }
    }

    pub(crate) fn standard_time(self) -> Self {
        Self { standard_only: true, ..self }
    }

    /// Whether its offset differs between this January and July.
    pub(crate) fn has_daylight_saving(&self) -> bool {
        let now = Timestamp::now();
        (1..12).any(|month| self.offset_at(now) != self.offset_at(now.plus(month * 30 * 86_400)))
    }

    /// A local time that the zone skips or repeats is refused.
    pub(crate) fn resolve(&self, local: DateTime) -> Result<Timestamp, Diagnostic> {
        let fault = match self.rules.to_ambiguous_timestamp(local).offset() {
            _ if self.standard_only => {
                return at_offset(local, self.offset_at(at_offset(local, 0)?));
            }
            AmbiguousOffset::Unambiguous { offset } => return at_offset(local, offset.seconds()),
            AmbiguousOffset::Gap { .. } => "does not exist",
            AmbiguousOffset::Fold { .. } => "is ambiguous: it happens twice",
        };
        Err(Diagnostic::new(format!(
            "the local time {local} {fault} in {self}, where daylight saving changes; choose another time"
        )))
    }

    /// The local time of an instant, provided that it reads back as that instant.
    pub(crate) fn local(&self, time: Timestamp) -> Result<DateTime, Diagnostic> {
        let local = EPOCH.saturating_add(SignedDuration::from_secs(
            time.unix() + i64::from(self.offset_at(time)),
        ));
        if self.resolve(local)? == time {
            Ok(local)
        } else {
            Err(Diagnostic::new(format!("{time} has no local time of its own in {self}")))
        }
    }

    fn offset_at(&self, time: Timestamp) -> i32 {
        let instant = jiff::Timestamp::from_second(time.unix()).unwrap_or(jiff::Timestamp::MAX);
        let info = self.rules.to_offset_info(instant);
        let standard = || {
            self.rules
                .preceding(instant)
                .take(8)
                .find(|change| !change.dst().is_dst())
                .map(|change| change.offset())
        };
        (self.standard_only && info.dst().is_dst())
            .then(standard)
            .flatten()
            .unwrap_or(info.offset())
            .seconds()
    }
}

pub(crate) fn at_offset(local: DateTime, offset: i32) -> Result<Timestamp, Diagnostic> {
    let seconds = local.duration_since(EPOCH).as_secs() - i64::from(offset);
    let time = Timestamp::from_unix(seconds);
    if time.unix() == seconds {
        Ok(time)
    } else {
        Err(Diagnostic::new("the time is outside the years 0 to 9999"))
    }
}

impl FromStr for Zone {
    type Err = Diagnostic;

    fn from_str(name: &str) -> Result<Self, Diagnostic> {
        let fixed = crate::time::offset(&name.to_ascii_uppercase())
            .and_then(|seconds| Offset::from_seconds(seconds).ok())
            .map(TimeZone::fixed);
        let unknown = || {
            Diagnostic::new(format!(
                "unknown time zone \"{name}\"; write UTC, a name such as Europe/Berlin, or an offset such as +01:00"
            ))
        };
        let rules = fixed.or_else(|| TimeZone::get(name).ok()).ok_or_else(unknown)?;
        Ok(Self { name: name.into(), rules, standard_only: false })
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

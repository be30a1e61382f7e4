//! Times as people, spreadsheets and routers write them.

use jiff::civil::DateTime;
use keytable_core::{Diagnostic, Timestamp};

use crate::Zone;
use crate::zone::at_offset;

/// A time as it was written, to the second. A fraction is dropped.
pub(crate) struct Written {
    local: DateTime,
    offset: Option<i32>,
    pub(crate) date_only: bool,
}

const MONTHS: [&str; 12] = [
    "JANUARY",
    "FEBRUARY",
    "MARCH",
    "APRIL",
    "MAY",
    "JUNE",
    "JULY",
    "AUGUST",
    "SEPTEMBER",
    "OCTOBER",
    "NOVEMBER",
    "DECEMBER",
];
const WEEKDAYS: [&str; 7] =
    ["MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY"];

/// Reads a time, in `zone` if it names no offset of its own.
pub(crate) fn parse(text: &str, zone: Option<&Zone>) -> Result<Timestamp, Diagnostic> {
    Written::parse(text)?.resolve(zone)
}

impl Written {
    pub(crate) fn parse(text: &str) -> Result<Self, Diagnostic> {
        let text = text.trim();
        if text.len() > 80 {
            return Err(not_a_time());
        }
        let text = text.replace(char::is_whitespace, " ").to_ascii_uppercase();
        if let Some(compact) = Self::compact(&text) {
            return compact;
        }
        let Some(colon) = text.find(':') else {
            return Self::new(date(&text)?, None, None);
        };
        let (before, clock) =
            text.split_at(text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
        let (clock, rest) = split_run(clock, |c| c.is_ascii_digit() || c == ':');
        let numbers: Vec<u32> = clock
            .split(':')
            .map(|part| part.parse().map_err(|_| not_a_time()))
            .collect::<Result<_, _>>()?;
        let mut clock = match numbers[..] {
            [hour, minute] => [hour, minute, 0],
            [hour, minute, second] => [hour, minute, second],
            _ => return Err(not_a_time()),
        };

        // What follows may be a fraction, a half of the day, a zone and, as routers have it, the date.
        let rest = rest
            .strip_prefix(['.', ','])
            .map_or(rest, |fraction| split_run(fraction, |c| c.is_ascii_digit()).1);
        let (mut zone, mut day) = (
            None,
            before
                .strip_suffix('T')
                .filter(|day| day.ends_with(|c: char| c.is_ascii_digit()))
                .unwrap_or(before)
                .to_owned(),
        );
        for word in rest.split('[').next().unwrap_or_default().split_whitespace() {
            match (word.replace('.', "").as_str(), offset(word)) {
                (half @ ("AM" | "PM"), _) if (1..=12).contains(&clock[0]) => {
                    clock[0] = clock[0] % 12 + if half == "PM" { 12 } else { 0 }
                }
                (_, Some(seconds)) if zone.is_none_or(|known| known == 0 || seconds == 0) => {
                    zone = Some(zone.unwrap_or(0) + seconds)
                }
                _ => day = format!("{day} {word}"),
            }
        }
        if rest.contains('[') && zone.is_none() {
            return Err(not_a_time());
        }
        Self::new(date(&day)?, Some(clock), zone)
    }

    pub(crate) fn resolve(&self, zone: Option<&Zone>) -> Result<Timestamp, Diagnostic> {
        match (self.offset, zone) {
            (Some(offset), _) => at_offset(self.local, offset),
            (None, Some(zone)) => zone.resolve(self.local),
            (None, None) => Err(Diagnostic::new(
                "the time is local to the router, whose zone the file does not give; name it with --timezone",
            )),
        }
    }

    /// RFC 7210's form and its relatives; `None` for text that is not one run of digits.
    fn compact(text: &str) -> Option<Result<Self, Diagnostic>> {
        let joined = if text.find(['T', ' ']) == Some(8) {
            [&text[..8], &text[9..]].concat()
        } else {
            text.into()
        };
        let (digits, rest) = split_run(&joined, |c| c.is_ascii_digit());
        let rest = rest
            .strip_prefix('.')
            .map_or(rest, |fraction| split_run(fraction, |c| c.is_ascii_digit()).1);
        let zone = offset(rest.trim());
        if digits.len() < 5 || zone.is_none() && !rest.is_empty() {
            return None;
        }
        let field = |at: usize, len: usize| digits[at..at + len].parse().unwrap_or(u32::MAX);
        Some(match digits.len() {
            8 => Self::new([field(0, 4), field(4, 2), field(6, 2)], None, zone),
            14 => Self::new(
                [field(0, 4), field(4, 2), field(6, 2)],
                Some([field(8, 2), field(10, 2), field(12, 2)]),
                zone,
            ),
            12 => Err(Diagnostic::new(
                "the time has 12 digits, so its minutes or seconds are missing: RFC 7210 and the key-table draft print a form \
                 without minutes, which erratum 4016 corrects to YYYYmmddHHMMSSZ",
            )),
            _ => Err(Diagnostic::new(
                "the time is a bare number, such as a spreadsheet's serial day; write it as 2026-01-31T23:59:59Z",
            )),
        })
    }

    fn new(
        [year, month, day]: [u32; 3],
        clock: Option<[u32; 3]>,
        offset: Option<i32>,
    ) -> Result<Self, Diagnostic> {
        let small = |n: u32| n.min(100) as i8;
        let [hour, minute, second] = clock.unwrap_or_default();
        // A leap second has no number of its own in Unix time.
        let second = if second == 60 { 59 } else { second };
        let local = DateTime::new(
            year.min(10_000) as i16,
            small(month),
            small(day),
            small(hour),
            small(minute),
            small(second),
            0,
        );
        Ok(Self {
            local: local.map_err(|_| Diagnostic::new("there is no such date or time of day"))?,
            offset,
            date_only: clock.is_none(),
        })
    }
}

/// `Z`, `UTC`, `+01`, `+0100`, `+01:00` or `UTC+1`, in seconds.
pub(crate) fn offset(word: &str) -> Option<i32> {
    if matches!(word, "Z" | "UTC" | "GMT" | "(UTC)") {
        return Some(0);
    }
    let signed = word.strip_prefix("UTC").or(word.strip_prefix("GMT")).unwrap_or(word);
    let digits = signed
        .strip_prefix(['+', '-'])
        .filter(|digits| digits.bytes().all(|b| b.is_ascii_digit() || b == b':'))?;
    let (hours, minutes) = digits.split_once(':').unwrap_or(if digits.len() == 4 {
        digits.split_at(2)
    } else {
        (digits, "0")
    });
    let (hours, minutes) = (
        hours.parse::<i32>().ok().filter(|hours| *hours < 24)?,
        minutes.parse::<i32>().ok().filter(|minutes| *minutes < 60)?,
    );
    Some((hours * 3600 + minutes * 60) * if signed.starts_with('-') { -1 } else { 1 })
}

/// Year, month and day.
fn date(text: &str) -> Result<[u32; 3], Diagnostic> {
    let named = |names: &[&str], word: &str| {
        names.iter().position(|name| word.len() >= 3 && name.starts_with(word))
    };
    let words: Vec<_> = text
        .split([' ', '-', '/', '.', ','])
        .filter(|word| !word.is_empty() && named(&WEEKDAYS, word).is_none())
        .collect();
    let month = words.iter().find_map(|word| named(&MONTHS, word)).map(|month| month as u32 + 1);
    let numerals = words.iter().filter(|word| named(&MONTHS, word).is_none()).map(|word| {
        let (digits, suffix) = split_run(word, |c| c.is_ascii_digit());
        digits
            .parse()
            .ok()
            .filter(|_| matches!(suffix, "" | "ST" | "ND" | "RD" | "TH"))
            .map(|value| (value, digits.len()))
    });
    let numerals: Vec<(u32, usize)> = numerals.collect::<Option<_>>().ok_or_else(not_a_time)?;
    match (&numerals[..], month) {
        _ if words.len() != 3 => Err(not_a_time()),
        (&[(year, 4), (day, 1..=2)] | &[(day, 1..=2), (year, 4)], Some(month)) => {
            Ok([year, month, day])
        }
        (&[(year, 4), (month, 1..=2), (day, 1..=2)], None) => Ok([year, month, day]),
        (&[(a, 1..=2), (b, 1..=2), (year, 4)], None) if a == b || a.max(b) > 12 => {
            Ok([year, a.min(b), a.max(b)])
        }
        (&[(a, 1..=2), (b, 1..=2), (year, 4)], None) => Err(Diagnostic::new(format!(
            "the date is ambiguous, since its day and month could be swapped; write {year}-{a:02}-{b:02} or {year}-{b:02}-{a:02}"
        ))),
        _ if numerals.iter().all(|(_, digits)| *digits < 3) => Err(Diagnostic::new(
            "the date is ambiguous, since its year has two digits; write it as 2026-01-31",
        )),
        _ => Err(not_a_time()),
    }
}

fn split_run(text: &str, belongs: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !belongs(c)).unwrap_or(text.len()))
}

fn not_a_time() -> Diagnostic {
    Diagnostic::new(
        "not a time; write it as 2026-01-31T23:59:59Z or 20260131235959Z, with a zone as an offset and not as letters",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_one_instant_agrees() {
        for text in [
            "20260131135900Z",
            "20260131135900",
            "20260131T135900Z",
            "2026-01-31T13:59:00Z",
            "2026-01-31t14:59:00.999+01:00",
            "2026-01-31T14:59:00+01:00[Europe/Berlin]",
            "2026-01-31 13:59",
            "2026/1/31 13:59:00 UTC",
            "31.01.2026 13:59:00",
            "1/31/2026 1:59\u{202f}PM",
            "Sat, 31 Jan 2026 08:59:00 -0500",
            "January 31st, 2026 1:59 p.m.",
            "13:59:00 january 31 2026",
            "2026-1-31.06:59:00-0700",
        ] {
            // `date -u -d '2026-01-31 13:59' +%s`
            assert_eq!(
                parse(text, Some(&Zone::utc())).map(Timestamp::unix),
                Ok(1_769_867_940),
                "{text}"
            );
        }
    }

    #[test]
    fn what_could_be_read_in_two_ways_is_refused_with_its_cause() {
        let berlin = "Europe/Berlin".parse().unwrap();
        for (text, cause) in [
            ("01/02/2026", "swapped"),
            ("31/01/26", "two digits"),
            ("202601311359Z", "minutes"),
            ("46053.5", "serial"),
            ("2026-01-31 13:59 CST", "offset"),
            ("2026-02-30", "no such date"),
            ("2026-03-29 02:30", "does not exist"),
            ("2026-10-25 02:30", "twice"),
        ] {
            assert!(parse(text, Some(&berlin)).unwrap_err().message().contains(cause), "{text}");
        }
    }

    #[test]
    fn a_zone_gives_each_date_its_own_offset() {
        let berlin: Zone = "Europe/Berlin".parse().unwrap();
        assert_eq!(parse("2026-01-15 12:00", Some(&berlin)), "2026-01-15T11:00:00Z".parse());
        assert_eq!(parse("2026-07-15 12:00", Some(&berlin)), "2026-07-15T10:00:00Z".parse());
        assert_eq!(
            parse("2026-07-15 12:00", Some(&berlin.standard_time())),
            "2026-07-15T11:00:00Z".parse()
        );
    }
}

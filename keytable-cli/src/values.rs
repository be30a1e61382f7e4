//! Parsers for the values of flags.

use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use keytable::formats::Format;
use keytable::{Algorithm, Diagnostic, Timestamp};

/// `90s`, `15m`, `2h`, `180d`, `2w`, or several joined as in `1h30m`.
pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    let part = |part: &str| {
        let units = [('s', 1), ('m', 60), ('h', 3600), ('d', 86_400), ('w', 604_800)];
        let (count, unit) =
            units.iter().find_map(|(suffix, unit)| Some((part.strip_suffix(*suffix)?, *unit)))?;
        count.parse::<u32>().ok().map(|count| u64::from(count) * unit)
    };
    let seconds = if text == "0" {
        Some(0)
    } else {
        text.split_inclusive(char::is_alphabetic).map(part).sum()
    };
    seconds
        .filter(|_| !text.is_empty())
        .map(Duration::from_secs)
        .ok_or_else(|| "write a duration as 90s, 15m, 2h or 180d".into())
}

/// One end of a lifetime.
#[derive(Clone, Copy)]
pub(crate) struct Bound(pub(crate) Option<Timestamp>);

pub(crate) fn bound(text: &str) -> Result<Bound, Diagnostic> {
    match text {
        "" | "open" => Ok(Bound(None)),
        "now" => Ok(Bound(Some(Timestamp::now()))),
        _ => text.parse().map(|time| Bound(Some(time))),
    }
}

pub(crate) fn format() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.iter().map(|format| format.name()))
        .try_map(|name| name.parse::<Format>())
}

/// What a name stands for in a policy: `md5` and `sha-1` are each a whole family.
#[derive(Clone)]
pub(crate) struct Algorithms(pub(crate) Vec<Algorithm>);

pub(crate) fn algorithms(text: &str) -> Result<Algorithms, Diagnostic> {
    let named = Algorithm::from_chain_name(text)?;
    let is_family = text.parse::<Algorithm>().is_err();
    Ok(Algorithms(
        Algorithm::ALL
            .iter()
            .copied()
            .filter(|other| *other == named || is_family && other.same_family(named))
            .collect(),
    ))
}

pub(crate) fn pair(text: &str) -> Result<String, &'static str> {
    if text.contains('=') { Ok(text.into()) } else { Err("write OURS=THEIRS") }
}

//! Tells the four dialects apart, or shows that it does not matter.

use keytable_core::Diagnostic;

use super::line::Line;
use super::{algorithms, read};
use crate::Format::{self, Frr, Ios, IosXr, NxOs};
use crate::reader::Context;

/// Only syntax rules a dialect out, and never a bad value: a damaged type 7 secret must not turn the
/// file into FRR's, where it would be the secret itself.
pub(in crate::dialect) fn detect(
    text: &str,
    context: &mut Context<'_>,
) -> Result<Format, Diagnostic> {
    if let Some(format) = text.lines().find_map(banner) {
        return Ok(format);
    }
    let (mut candidates, mut in_chain) = (vec![Ios, NxOs, Frr, IosXr], false);
    for line in text.lines().filter_map(Line::new) {
        in_chain |= line.chain_name().is_some();
        let fitting: Vec<_> = candidates
            .iter()
            .copied()
            .filter(|format| !in_chain || has_syntax(*format, line))
            .collect();
        if !fitting.is_empty() {
            candidates = fitting;
        }
    }
    // IOS XR prints every secret with its type, so a file of its would have shown itself.
    if candidates.len() > 1 {
        candidates.retain(|format| *format != IosXr);
    }
    if candidates.len() == 1 {
        return Ok(candidates[0]);
    }

    let reading =
        |format: &Format| {
            let mut trial = Context::new(context.reader);
            let keys: Vec<_> =
                read(text, *format, &mut trial).into_iter().map(|chain| chain.keys).collect();
            // Their messages list what each dialect allows, so only the places are compared.
            trial.problems.finish().map(|()| keys).map_err(|refused| {
                refused.problems().iter().map(Diagnostic::line).collect::<Vec<_>>()
            })
        };
    let readings: Vec<_> = candidates.iter().map(reading).collect();

    let names = candidates.iter().map(|format| format.name()).collect::<Vec<_>>().join(", ");
    if readings.iter().any(|other| *other != readings[0]) {
        return Err(Diagnostic::new(format!(
            "the file fits several dialects ({names}) that would read it differently; name one with --input-format. \
             FRR takes \"key-string 7 ...\" literally, counts a duration's last second, and needs --timezone for its times"
        )));
    }
    context.notice(None, format!("the file reads the same as {names}; it is taken as {}, whose rule for the send key applies", candidates[0]));
    Ok(candidates[0])
}

/// A line that only one of them prints.
fn banner(line: &str) -> Option<Format> {
    let marks = [
        (Frr, &["frr version ", "frr defaults ", "service integrated-vtysh-config"][..]),
        (IosXr, &["!! IOS XR", "RP/0/", "!RANCID-CONTENT-TYPE: cisco-xr"]),
        (NxOs, &["!RANCID-CONTENT-TYPE: cisco-nx", "!Command: show running-config", "feature "]),
        (
            Ios,
            &[
                "Current configuration : ",
                "boot-start-marker",
                "service timestamps debug",
                "version 12.",
                "version 15.",
                "version 16.",
                "version 17.",
            ],
        ),
    ];
    marks
        .into_iter()
        .find(|(_, starts)| starts.iter().any(|start| line.starts_with(start)))
        .map(|(format, _)| format)
}

fn has_syntax(format: Format, line: Line<'_>) -> bool {
    let words = line.words();
    match (line.command, &words[..]) {
        ("key", ["chain", _, "tcp" | "macsec"])
        | ("send-id" | "recv-id" | "include-tcp-options" | "accept-ao-mismatch", _) => {
            matches!(format, Ios | NxOs)
        }
        ("key", ["chain", _, "tunnel-encryption"]) | ("key-octet-string", _) => format == NxOs,
        ("key", ["chain", _, _, ..])
        | ("accept-tolerance" | "timezone", _)
        | ("key-string", ["password" | "password6" | "clear", _, ..]) => format == IosXr,
        ("send-lifetime" | "accept-lifetime", ["local", ..]) => matches!(format, Ios | NxOs),
        ("cryptographic-algorithm", ["null"]) => format == Frr,
        ("cryptographic-algorithm", [name]) => [false, true]
            .iter()
            .flat_map(|tcp| algorithms(format, *tcp))
            .any(|(known, _)| known.eq_ignore_ascii_case(name)),
        _ => true,
    }
}

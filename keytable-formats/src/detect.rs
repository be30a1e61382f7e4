//! Tells from a file's content which parser it needs.

use keytable_core::Diagnostic;

use crate::{Format, csv, dialect};

/// The formats that share a parser.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    Csv,
    Xml,
    Json,
    Cisco,
    Bird,
    Junos,
}

impl Family {
    pub(crate) fn of(format: Format) -> Self {
        match format {
            Format::Csv => Self::Csv,
            Format::KeyTableXml | Format::KeyChainXml | Format::KeyChainDraftXml => Self::Xml,
            Format::KeyTableJson
            | Format::KeyChainJson
            | Format::KeyChainDraftJson
            | Format::OpenConfig => Self::Json,
            Format::Frr | Format::Ios | Format::IosXr | Format::NxOs => Self::Cisco,
            Format::Bird => Self::Bird,
            Format::Junos => Self::Junos,
        }
    }
}

pub(crate) fn family(text: &str) -> Result<Family, Diagnostic> {
    let body = without_http_header(text).trim_start();
    let opens_json = body
        .strip_prefix(['{', '['])
        .is_some_and(|rest| rest.trim_start().starts_with(['"', '{', '}']));
    Ok(match dialect::Header::find(text) {
        _ if body.is_empty() => return Err(Diagnostic::new("the file is empty")),
        _ if body.starts_with('<') => Family::Xml,
        _ if opens_json => Family::Json,
        Some(header) => Family::of(header.format),
        None if csv::find_header(text).is_some() => Family::Csv,
        None if text.contains("<rpc-reply") || text.contains("<key-chains") => Family::Xml,
        None => dialect::family(text).ok_or_else(|| {
            Diagnostic::new(
                "no key table or key chain was found: this is not a CSV table with a header row, YANG data in XML or JSON, \
                 or a router's configuration with key chains; if it is one, name it with --input-format",
            )
        })?,
    })
}

/// A RESTCONF reply may be saved with its header.
pub(crate) fn without_http_header(text: &str) -> &str {
    let blank_line = || text.find("\n\r\n").into_iter().chain(text.find("\n\n")).min();
    &text[text.starts_with("HTTP/").then(blank_line).flatten().unwrap_or(0)..]
}

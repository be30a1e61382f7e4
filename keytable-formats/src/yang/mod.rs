//! YANG instance data. XML and JSON parse to one tree and are written by one emitter, so each model
//! is described once.

mod emit;
pub(crate) mod json;
pub(crate) mod key_chain;
pub(crate) mod key_table;
pub(crate) mod openconfig;
mod tree;
pub(crate) mod xml;

use keychain_view::{Content, Fidelity};
use keytable_core::{Diagnostic, Secret};

use self::key_chain::Revision;
use self::tree::Node;
use crate::Format;
use crate::reader::{Context, Parsed};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Encoding {
    Xml,
    Json,
}

/// A YANG module that we read and write.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Module {
    name: &'static str,
    namespace: &'static str,
}

const KEY_CHAIN: Module =
    Module { name: "ietf-key-chain", namespace: "urn:ietf:params:xml:ns:yang:ietf-key-chain" };
const TCP: Module = Module { name: "ietf-tcp", namespace: "urn:ietf:params:xml:ns:yang:ietf-tcp" };
const KEY_TABLE: Module =
    Module { name: "ietf-key-table", namespace: "http://www.example.com/ietf-key-table" };
const OWN: Module = Module { name: "keytable", namespace: "urn:keytable:yang:keytable" };
const OPENCONFIG: Module =
    Module { name: "openconfig-keychain", namespace: "http://openconfig.net/yang/oc-keychain" };
const MODULES: [Module; 5] = [KEY_CHAIN, TCP, KEY_TABLE, OWN, OPENCONFIG];

/// Reads the one model that the document holds, wherever its wrappers put it.
pub(crate) fn read(
    document: &Node<'_>,
    encoding: Encoding,
    wanted: Option<Format>,
    context: &mut Context<'_>,
) -> Result<Parsed, Diagnostic> {
    let pick = |xml, json| if encoding == Encoding::Xml { xml } else { json };
    let (table_format, rfc_format) = (
        pick(Format::KeyTableXml, Format::KeyTableJson),
        pick(Format::KeyChainXml, Format::KeyChainJson),
    );
    let draft_format = pick(Format::KeyChainDraftXml, Format::KeyChainDraftJson);
    let allowed = |formats: &[Format]| wanted.is_none_or(|wanted| formats.contains(&wanted));
    let tables = document.find(KEY_TABLE, &["key-table"]);
    let chains = document.find(KEY_CHAIN, &["key-chains", "key-chain"]);
    let openconfig = document.find(OPENCONFIG, &["keychains", "keychain"]);
    let present = [
        (!tables.is_empty() && allowed(&[table_format]), table_format),
        (!chains.is_empty() && allowed(&[rfc_format, draft_format]), rfc_format),
        (!openconfig.is_empty() && allowed(&[Format::OpenConfig]), Format::OpenConfig),
    ];
    let formats: Vec<_> =
        present.into_iter().filter_map(|(present, format)| present.then_some(format)).collect();
    document.refuse_other_edits()?;

    let mut fidelity = Fidelity::FULL;
    let (format, content, roots) = match formats[..] {
        [] => {
            let models = wanted
                .map_or("ietf-key-chain, ietf-key-table or openconfig-keychain", Format::name);
            return Err(Diagnostic::new(format!(
                "the file holds no {models} data; check its namespace or module name"
            )));
        }
        [Format::OpenConfig] => {
            (fidelity.descriptions, fidelity.spelling) = (false, false);
            (
                Format::OpenConfig,
                Content::Chains(openconfig::read(&openconfig, context)),
                openconfig,
            )
        }
        [format] if format == table_format => {
            (format, key_table::read(document, &tables, context), tables)
        }
        [_] => {
            let (revision, read) = key_chain::read(&chains, context);
            fidelity.descriptions = revision == Revision::Rfc;
            (
                if revision == Revision::Rfc { rfc_format } else { draft_format },
                Content::Chains(read),
                chains,
            )
        }
        [one, other, ..] => {
            return Err(Diagnostic::new(format!(
                "the file holds both {one} and {other} data; choose with --input-format"
            )));
        }
    };
    roots.iter().for_each(|root| root.report_unread(context));
    fidelity.whole_chains = !document.merges(&roots);
    Ok((format, content, fidelity))
}

/// RFC 6991's `hex-string`.
fn hex_string(bytes: &[u8]) -> zeroize::Zeroizing<String> {
    let mut text = zeroize::Zeroizing::new(String::with_capacity(3 * bytes.len()));
    for byte in bytes {
        if !text.is_empty() {
            text.push(':');
        }
        text.extend(
            [byte >> 4, byte & 15].map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])),
        );
    }
    text
}

/// White space is not part of hex, so a value that an editor has wrapped still reads.
fn from_hex_string(text: &str) -> Result<Secret, Diagnostic> {
    let mut digits = zeroize::Zeroizing::new(text.to_owned());
    digits.retain(|c| !c.is_whitespace());
    Secret::from_hex(&digits)
}

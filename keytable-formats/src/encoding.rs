//! From bytes to text, in the one place that every reader goes through.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use keychain_view::Content;
use keytable_core::{Diagnostic, KeyMaterial};
use zeroize::Zeroize;

use crate::reader::Context;

pub(crate) struct Decoded<'a> {
    text: Cow<'a, str>,
    source: Source,
}

const AMBIGUOUS: &str = "the file is not UTF-8, and its encoding (code page) is ambiguous; save it as UTF-8, \
                         or name the encoding, as in --encoding windows-1252";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Unicode,
    CodePage(&'static Encoding),
    /// Not UTF-8, with nothing to say what it is. Only its ASCII can be trusted.
    Unknown,
}

pub(crate) fn for_label(label: &str) -> Option<&'static Encoding> {
    let label = label
        .to_ascii_lowercase()
        .replace("latin-", "latin")
        .replace("cp932", "shift_jis")
        .replace("mac-roman", "macintosh");
    Encoding::for_label_no_replacement(label.as_bytes())
}

pub(crate) fn decode<'a>(
    bytes: &'a [u8],
    given: Option<&'static Encoding>,
) -> Result<Decoded<'a>, Diagnostic> {
    for (magic, what) in [
        (&b"PK\x03\x04"[..], "a workbook or zip archive"),
        (b"\xd0\xcf\x11\xe0", "an old Excel workbook"),
        (b"\x1f\x8b", "compressed"),
    ] {
        if bytes.starts_with(magic) {
            return Err(Diagnostic::new(format!(
                "the file is {what}, not text; unpack it, or save it as CSV"
            )));
        }
    }
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or(match bytes {
        [1..=0x7f, 0, _, 0, ..] => Some(UTF_16LE),
        [0, 1..=0x7f, 0, _, ..] => Some(UTF_16BE),
        _ => None,
    });
    let (text, source) = match (utf32(bytes), marked.or(given).or_else(|| declared(bytes))) {
        (Some(text), _) => (text?.into(), Source::Unicode),
        (None, Some(encoding)) => {
            let invalid = || {
                Diagnostic::new(format!(
                    "the file is not valid {}; name its encoding with --encoding",
                    encoding.name()
                ))
            };
            let text = encoding
                .decode_without_bom_handling_and_without_replacement(bytes)
                .ok_or_else(invalid)?;
            (
                text,
                if [UTF_8, UTF_16LE, UTF_16BE].contains(&encoding) {
                    Source::Unicode
                } else {
                    Source::CodePage(encoding)
                },
            )
        }
        (None, None) => match str::from_utf8(bytes) {
            Ok(text) => (text.into(), Source::Unicode),
            Err(_) => (WINDOWS_1252.decode_without_bom_handling(bytes).0, Source::Unknown),
        },
    };
    let decoded = Decoded { text, source };
    if !decoded.text.trim_end().contains('\n') && decoded.text.contains('\r') {
        return Ok(Decoded { text: decoded.text.replace('\r', "\n").into(), source });
    }
    Ok(decoded)
}

impl Decoded<'_> {
    /// Without byte-order marks, the end-of-file mark of DOS, or the fences of a pasted code block.
    pub(crate) fn text(&self) -> &str {
        let text = self.text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
        let fenced = text
            .strip_prefix("```")
            .and_then(|rest| rest[rest.find('\n')?..].trim_end().strip_suffix("```"));
        fenced.unwrap_or(text)
    }

    /// In some code pages, part of a character looks like a backslash or a brace.
    pub(crate) fn explain(&self, problem: Diagnostic) -> Diagnostic {
        match self.source {
            Source::Unknown => Diagnostic::new(format!("{}. Also, {AMBIGUOUS}", problem.message()))
                .at(problem.line()),
            _ => problem,
        }
    }

    /// An unknown encoding matters only if something that is kept has more than ASCII.
    pub(crate) fn check(&self, content: &Content, context: &mut Context<'_>) {
        if self.source == Source::Unicode {
            return;
        }
        let mut inspect = |line: Option<u32>, texts: &[&str], key: Option<&KeyMaterial>| {
            let in_secret = key
                .and_then(KeyMaterial::secret)
                .and_then(|secret| secret.expose_text())
                .is_some_and(|text| !text.is_ascii());
            match self.source {
                Source::Unknown if in_secret || texts.iter().any(|text| !text.is_ascii()) => context.problems.push(
                    Diagnostic::new(AMBIGUOUS)
                    .at(line),
                ),
                Source::CodePage(encoding) if in_secret => context.notice(
                    line,
                    format!("a secret beyond ASCII was converted from {} to UTF-8; if the peer has other bytes, give it in hex", encoding.name()),
                ),
                _ => {}
            }
        };
        let (rows, chains) = match content {
            Content::Rows(rows, chains) => (&rows[..], chains),
            Content::Chains(chains) => (&[][..], chains),
            _ => return,
        };
        for row in rows {
            inspect(
                row.line,
                &[&row.name, &row.peers.concat(), &row.interfaces.concat(), &row.info.to_string()],
                Some(&row.key),
            );
        }
        for chain in chains {
            inspect(
                chain.line,
                &[&chain.name, chain.description.as_deref().unwrap_or_default()],
                None,
            );
            chain.keys.iter().for_each(|key| inspect(key.line, &[], Some(&key.key)));
        }
    }
}

impl Drop for Decoded<'_> {
    fn drop(&mut self) {
        if let Cow::Owned(text) = &mut self.text {
            text.zeroize();
        }
    }
}

fn utf32(bytes: &[u8]) -> Option<Result<String, Diagnostic>> {
    let read = match bytes {
        [0xff, 0xfe, 0, 0, ..] => u32::from_le_bytes,
        [0, 0, 0xfe, 0xff, ..] => u32::from_be_bytes,
        _ => return None,
    };
    let (units, rest) = bytes.as_chunks();
    let text: Option<String> = units.iter().map(|unit| char::from_u32(read(*unit))).collect();
    Some(
        text.filter(|_| rest.is_empty())
            .ok_or_else(|| Diagnostic::new("the file is not valid UTF-32")),
    )
}

/// The code page in an XML declaration. One that says UTF-16 in single bytes was saved again since.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration =
        str::from_utf8(start[..start.len().min(200)].split(|byte| *byte == b'>').next()?).ok()?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    for_label(label).filter(|encoding| ![UTF_8, UTF_16LE, UTF_16BE].contains(encoding))
}

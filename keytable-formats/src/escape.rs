//! A reversible spelling for text that a format cannot hold as it is.

use keytable_core::Diagnostic;

/// Whether XML 1.0 and YANG strings can hold a character, and a terminal would only show it.
pub(crate) fn is_plain(c: char) -> bool {
    (!c.is_control() || matches!(c, '\n' | '\t' | '\r'))
        && !matches!(c, '\u{fdd0}'..='\u{fdef}')
        && u32::from(c) & 0xfffe != 0xfffe
}

/// Writes backslashes, control characters and white space at either end as `\u{..}`.
pub(crate) fn escape(text: &str) -> String {
    let inner = text.len() - text.trim_start().len()..text.trim_end().len();
    let spell = |(at, c): (usize, char)| {
        if c == '\\' || c.is_control() || !is_plain(c) || !inner.contains(&at) {
            c.escape_unicode().to_string()
        } else {
            c.into()
        }
    };
    text.char_indices().map(spell).collect()
}

pub(crate) fn unescape(text: &str) -> Result<String, Diagnostic> {
    let mut pieces = text.split('\\');
    let first = pieces.next().unwrap_or_default().to_owned();
    let whole = pieces.try_fold(first, |mut whole, piece| {
        let (digits, rest) = piece.strip_prefix("u{")?.split_once('}')?;
        whole.push(char::from_u32(u32::from_str_radix(digits, 16).ok()?)?);
        Some(whole + rest)
    });
    whole.ok_or_else(|| {
        Diagnostic::new("in escaped text, a backslash starts an escape such as \\u{1b}")
    })
}

//! The types of leaves. A file's reader takes a value however it was saved, and a server takes only
//! what the model allows (RFC 7950 section 8.3.1).

use std::borrow::Cow;

use keytable_core::internal::normalized;
use keytable_formats::internal::yang::{
    KEY_TABLE, OWN, is_chain_algorithm, is_placeholder, is_plain, unescape,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Type {
    Empty,
    Boolean,
    Number {
        least: u64,
        most: u64,
    },
    OneOf(&'static [&'static str]),
    /// Any text, exactly.
    Text,
    /// That of a row or a chain.
    Name,
    /// Text of which the white space around it is no part.
    Word,
    /// A secret as text.
    KeyString,
    /// RFC 6991's `hex-string`.
    HexString,
    /// The same, where an empty one says that it is left out.
    HexStringOrNothing,
    /// RFC 6991's `date-and-time`.
    DateAndTime,
    /// RFC 7210's time.
    CompactTime,
    /// An identity of RFC 8177's `crypto-algorithm`.
    ChainAlgorithm,
    /// One of the key table's, which its reader looks up.
    Identity,
}

/// How a document writes names and descriptions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spelling {
    Plain,
    /// It has `text-is-escaped`.
    Escaped,
}

impl Type {
    pub(super) const UINT8: Self = Self::Number { least: 0, most: u8::MAX as u64 };
    pub(super) const UINT32: Self = Self::Number { least: 0, most: u32::MAX as u64 };
    pub(super) const UINT64: Self = Self::Number { least: 0, most: u64::MAX };

    /// The value, spelt so that two keys of a list are the same if their text is. `None` if it is
    /// not of this type.
    pub(crate) fn value_of(self, text: &str, spelling: Spelling) -> Option<Cow<'_, str>> {
        if !text.chars().all(is_plain) {
            return None;
        }
        let word = text.trim();
        let is_valid = match self {
            Self::Number { least, most } => {
                let number = unsigned(word).filter(|n| (least..=most).contains(n))?;
                return Some(number.to_string().into());
            }
            Self::Text if spelling == Spelling::Escaped => {
                return Some(unescape(text).ok()?.into());
            }
            Self::Text => return Some(text.into()),
            Self::Name if spelling == Spelling::Escaped => {
                return Some(normalized(&unescape(text).ok()?).into_owned().into());
            }
            Self::Name => return Some(normalized(text)),
            // No reply of ours masks a secret, so this came from elsewhere, and stands for another.
            Self::KeyString => return (!is_placeholder(text)).then_some(text.into()),
            Self::Empty => word.is_empty(),
            Self::Boolean => matches!(word, "true" | "false"),
            Self::OneOf(words) => words.contains(&word),
            Self::Word => true,
            Self::HexString | Self::HexStringOrNothing => is_hex_string(word),
            Self::DateAndTime => is_date_and_time(word),
            Self::CompactTime => has_shape(word, "00000000000000Z"),
            Self::ChainAlgorithm => is_chain_algorithm(word),
            Self::Identity => match word.rsplit_once(':') {
                Some((module, _)) => module == KEY_TABLE.name || module == OWN.name,
                None => true,
            },
        };
        is_valid.then_some(word.into())
    }

    /// What a value must be, in words that follow "must be".
    pub(crate) fn expectation(self) -> String {
        let words = match self {
            Self::Number { least, most } => return format!("a number from {least} to {most}"),
            Self::OneOf(words) => return format!("one of {}", words.join(", ")),
            Self::Empty => "empty",
            Self::Boolean => "true or false",
            Self::Text | Self::Name | Self::Word => "text with no control character or bad escape",
            Self::KeyString => {
                "the secret itself; give one that looks like a mask, or has a control character, \
                 as a hexadecimal-string"
            }
            Self::HexString | Self::HexStringOrNothing => {
                "pairs of hex digits, with a colon between each two pairs"
            }
            Self::DateAndTime => "a time such as 2026-01-31T23:59:59Z",
            Self::CompactTime => "a time such as 20260131235959Z",
            Self::ChainAlgorithm => "an algorithm of RFC 8177, such as hmac-sha-256",
            Self::Identity => "an identity of ietf-key-table or of keytable",
        };
        words.into()
    }
}

/// RFC 7950 section 9.2.1 allows either sign, so zero may have a minus.
fn unsigned(text: &str) -> Option<u64> {
    text.parse::<i128>().ok()?.try_into().ok()
}

fn is_hex_string(text: &str) -> bool {
    let is_pair = |pair: &str| pair.len() == 2 && pair.bytes().all(|byte| byte.is_ascii_hexdigit());
    text.is_empty() || text.split(':').all(is_pair)
}

fn is_date_and_time(text: &str) -> bool {
    const TO_THE_SECOND: &str = "0000-00-00T00:00:00";
    let Some((start, mut zone)) = text.split_at_checked(TO_THE_SECOND.len()) else { return false };
    if let Some(fraction) = zone.strip_prefix('.') {
        zone = fraction.trim_start_matches(|c: char| c.is_ascii_digit());
        if zone.len() == fraction.len() {
            return false;
        }
    }
    has_shape(start, TO_THE_SECOND) && ["Z", "+00:00", "-00:00"].iter().any(|z| has_shape(zone, z))
}

/// In `shape`, a zero stands for any digit.
fn has_shape(text: &str, shape: &str) -> bool {
    let fits =
        |(byte, wanted): (u8, u8)| byte == wanted || (wanted == b'0' && byte.is_ascii_digit());
    text.len() == shape.len() && text.bytes().zip(shape.bytes()).all(fits)
}

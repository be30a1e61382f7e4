//! The Key column.

use std::{fmt, io};

use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use crate::{Diagnostic, limits};

/// A key's bytes. They are wiped on drop, compared in constant time and left out of `Debug`.
///
/// Whether they were typed as text is remembered for export, and plays no part in comparison.
#[derive(Clone)]
pub struct Secret {
    bytes: Zeroizing<Box<[u8]>>,
    typed_as_text: bool,
}

impl Secret {
    /// Exactly these bytes; a zero byte is ordinary.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self { bytes: Zeroizing::new(bytes.into()), typed_as_text: false }
    }

    /// The UTF-8 bytes of `text`, untrimmed.
    pub fn from_text(text: &str) -> Self {
        Self { bytes: Zeroizing::new(text.as_bytes().into()), typed_as_text: true }
    }

    /// Pairs of hex digits, which colons may separate.
    ///
    /// # Errors
    /// For any other character, or a digit without its pair. The error does not repeat the text.
    pub fn from_hex(text: &str) -> Result<Self, Diagnostic> {
        let mut bytes = Zeroizing::new(Vec::with_capacity(text.len() / 2));
        for group in text.split(':') {
            if !group.bytes().all(|b| b.is_ascii_hexdigit()) {
                return Err(Diagnostic::invalid_value(
                    "the key has a character that is not a hex digit",
                ));
            }
            let start = bytes.len();
            bytes.resize(start + group.len() / 2, 0);
            if hex::decode_to_slice(group, &mut bytes[start..]).is_err() {
                return Err(Diagnostic::invalid_value(
                    "the key has an odd number of hex digits; a leading zero may have been lost",
                ));
            }
        }
        Ok(Self::from_bytes(&bytes))
    }

    /// `len` random letters and digits, starting with a letter, which every router's grammar
    /// takes. It is never longer than [`limits::SECRET`].
    ///
    /// # Errors
    /// If the system's source of randomness fails.
    pub fn generate(len: usize) -> io::Result<Self> {
        const ALPHABET: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
        const SIX_BITS: u8 = 0x3f;

        let len = len.min(limits::SECRET);
        let mut text = Zeroizing::new(String::with_capacity(len));
        let mut random = Zeroizing::new([0; 64]);
        while text.len() < len {
            getrandom::fill(&mut *random)?;
            for byte in random.iter() {
                // Values past the alphabet are thrown away, so that all characters are as likely.
                let Some(&c) = ALPHABET.get(usize::from(byte & SIX_BITS)) else {
                    continue;
                };
                let is_leading_digit = text.is_empty() && c.is_ascii_digit();
                if text.len() < len && !is_leading_digit {
                    text.push(char::from(c));
                }
            }
        }
        Ok(Self::from_text(&text))
    }

    /// The same bytes, as if typed as text; `None` unless they are UTF-8.
    pub(crate) fn into_text(mut self) -> Option<Self> {
        self.typed_as_text = true;
        self.expose_text()?;
        Some(self)
    }

    /// The bytes themselves.
    #[inline]
    pub fn expose(&self) -> &[u8] {
        &self.bytes
    }

    /// The secret as text, if it was given as text.
    pub fn expose_text(&self) -> Option<&str> {
        if !self.typed_as_text {
            return None;
        }
        str::from_utf8(&self.bytes).ok()
    }
}

impl PartialEq for Secret {
    fn eq(&self, other: &Self) -> bool {
        self.bytes.ct_eq(&other.bytes).into()
    }
}

impl Eq for Secret {}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

/// What a file says of a key's secret. A store holds only [`Known`](Self::Known) ones.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyMaterial {
    /// The secret itself.
    Known(Secret),
    /// Left out, as in a redacted export. The secret already stored under that name stays.
    Omitted,
    /// Encrypted under a key that only the device has.
    DeviceEncrypted,
    /// Wrapped (RFC 5649) under a KEK that was not given.
    Wrapped,
}

impl KeyMaterial {
    /// The secret, if it is known.
    #[inline]
    pub fn secret(&self) -> Option<&Secret> {
        match self {
            Self::Known(secret) => Some(secret),
            _ => None,
        }
    }
}

impl From<Secret> for KeyMaterial {
    fn from(secret: Secret) -> Self {
        Self::Known(secret)
    }
}

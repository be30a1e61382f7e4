//! `ietf-key-chain`: RFC 8177, its drafts of 2015, and the TCP-AO augmentation of RFC 9648.

mod read;
mod write;

use keytable_core::Algorithm;

pub(super) use read::read;
pub(crate) use write::write;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Revision {
    Rfc,
    /// Draft -09, which holds all of -07.
    Draft,
}

impl Revision {
    /// The names of the list of chains and of the list of keys.
    fn lists(self) -> [&'static str; 2] {
        match self {
            Self::Rfc => ["key-chain", "key"],
            Self::Draft => ["key-chain-list", "key-chain-entry"],
        }
    }

    /// Identities in the RFC, and empty leaves in the drafts.
    fn algorithms(self) -> &'static [(&'static str, Algorithm)] {
        const NAMES: [(&str, Algorithm); 11] = [
            ("hmac-sha1-12", Algorithm::HmacSha1_96),
            ("md5", Algorithm::KeyedMd5),
            ("sha-1", Algorithm::KeyedSha1),
            ("hmac-sha-1", Algorithm::HmacSha1),
            ("hmac-sha-256", Algorithm::HmacSha256),
            ("hmac-sha-384", Algorithm::HmacSha384),
            ("hmac-sha-512", Algorithm::HmacSha512),
            ("aes-cmac-prf-128", Algorithm::Aes128Cmac),
            ("hmac-sha-1-12", Algorithm::HmacSha1_96),
            ("cleartext", Algorithm::Cleartext),
            ("replay-protection-only", Algorithm::ReplayProtectionOnly),
        ];
        if self == Self::Rfc { &NAMES[1..] } else { &NAMES[..8] }
    }
}

/// RFC 9648's identity for AES-128-CMAC-96.
const TCP_AES: &str = "aes-128";

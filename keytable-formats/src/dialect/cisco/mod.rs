//! The `key chain` grammar that IOS, IOS XR, NX-OS and FRR share, and how each reads it.

mod detect;
mod line;
mod read;
mod write;

use keychain_view::SendRule;
use keytable_core::Algorithm;

pub(super) use detect::detect;
pub(super) use read::read;
pub(super) use write::write;

use crate::Format;

pub(super) fn is_typical(line: &str) -> bool {
    line::Line::new(line).is_some_and(|line| line.chain_name().is_some())
}

fn max_id(format: Format) -> u64 {
    match format {
        Format::IosXr => (1 << 48) - 1,
        Format::NxOs => 0xffff,
        _ => (1 << 31) - 1,
    }
}

/// Cisco does not document it for IOS XR and NX-OS, so RFC 8177's suggestion is assumed there.
fn send_rule(format: Format) -> SendRule {
    if matches!(format, Format::Ios | Format::Frr) {
        SendRule::LowestId
    } else {
        SendRule::LatestStart
    }
}

/// Read in any letter case, and written as here.
fn algorithms(format: Format, tcp: bool) -> &'static [(&'static str, Algorithm)] {
    use Algorithm::*;
    const COMMON: [(&str, Algorithm); 6] = [
        ("md5", KeyedMd5),
        ("hmac-sha-1", HmacSha1),
        ("hmac-sha-256", HmacSha256),
        ("hmac-sha-384", HmacSha384),
        ("hmac-sha-512", HmacSha512),
        ("cleartext", Cleartext),
    ];
    match (format, tcp) {
        (Format::Frr, _) => &COMMON,
        (Format::IosXr, _) => &[
            ("MD5", KeyedMd5),
            ("SHA-1", KeyedSha1),
            ("HMAC-MD5", HmacMd5),
            ("HMAC-SHA1-20", HmacSha1),
            ("HMAC-SHA1-12", HmacSha1_96),
            ("HMAC-SHA1-96", HmacSha1_96),
            ("HMAC-SHA-256", HmacSha256),
            ("AES-128-CMAC-96", Aes128Cmac96),
        ],
        (_, true) => &[
            ("hmac-sha-1", HmacSha1_96),
            ("aes-128-cmac", Aes128Cmac96),
            ("hmac-sha-256", HmacSha256),
        ],
        (Format::NxOs, _) => &[
            ("MD5", KeyedMd5),
            ("HMAC-SHA-1", HmacSha1),
            ("HMAC-SHA-256", HmacSha256),
            ("HMAC-SHA-384", HmacSha384),
            ("HMAC-SHA-512", HmacSha512),
        ],
        _ => &COMMON[..5],
    }
}

const YEARS: std::ops::RangeInclusive<i16> = 1993..=2035;

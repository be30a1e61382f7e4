//! Row rules that several profiles share.

use keytable_core::{
    Algorithm, Diagnostic, DiagnosticKind, Info, KeyPreparation, Peer, Profile, Setting, Support,
};

const KEY_PREP_NAME: &str = "key-prep";
const PLAIN_HMAC: &str = "plain-hmac";
pub(crate) const KEY_PREP: Setting = Setting::choice(KEY_PREP_NAME, &["rfc", PLAIN_HMAC]);

/// The Ko rule of RFCs 4822, 5310, 5709, 7166 and 7474, unless the row asks for plain HMAC.
pub(crate) fn key_preparation(info: &Info) -> KeyPreparation {
    match info.get(KEY_PREP_NAME) {
        Some(PLAIN_HMAC) => KeyPreparation::default(),
        _ => KeyPreparation::default().hashing_long_keys(),
    }
}

#[inline]
pub(crate) fn is_hmac_sha(algorithm: Algorithm) -> bool {
    matches!(
        algorithm,
        Algorithm::HmacSha1 | Algorithm::HmacSha256 | Algorithm::HmacSha384 | Algorithm::HmacSha512
    )
}

pub(crate) fn can_sign(profile: &(impl Profile + ?Sized), algorithm: Algorithm) -> bool {
    profile.support(algorithm).is_some_and(Support::can_sign)
}

/// A chain's `md5` and `sha-1` in a protocol that has only HMACs.
pub(crate) fn as_hmac(algorithm: Algorithm) -> Algorithm {
    match algorithm {
        Algorithm::KeyedMd5 => Algorithm::HmacMd5,
        Algorithm::KeyedSha1 => Algorithm::HmacSha1,
        other => other,
    }
}

/// A chain's `md5` in a protocol whose MD5 is the keyed hash.
pub(crate) fn as_keyed_md5(algorithm: Algorithm) -> Algorithm {
    if algorithm == Algorithm::HmacMd5 { Algorithm::KeyedMd5 } else { algorithm }
}

pub(crate) fn address_or_prefix(text: &str) -> Result<Peer, Diagnostic> {
    let peer: Peer = text.parse()?;
    if peer.is_ip() {
        Ok(peer)
    } else {
        Err(bad_peer(text, "an address such as 192.0.2.1, a prefix such as 2001:db8::/32, or all"))
    }
}

/// Repeats the text only if it looks like an address, since it could be a secret out of place.
pub(crate) fn bad_peer(text: &str, allowed: &str) -> Diagnostic {
    /// Longer than any address with a prefix length.
    const TOO_LONG: usize = 64;
    let may_be_ipv6 = text.contains(':');
    let is_digit = |c: char| if may_be_ipv6 { c.is_ascii_hexdigit() } else { c.is_ascii_digit() };
    let is_address_character = |c: char| is_digit(c) || matches!(c, '.' | ':' | '/');
    let looks_like_an_address = text.contains(['.', '/'])
        && text.len() < TOO_LONG
        && text.chars().all(is_address_character);
    let shown = if looks_like_an_address { text } else { "a member" };
    let message = format!("{shown} is not a peer of this protocol; write {allowed}");
    Diagnostic::of(DiagnosticKind::InvalidValue, message)
}

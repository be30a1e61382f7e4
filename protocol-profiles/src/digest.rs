//! What stands in a digest's or a password's place.

use keytable_core::{Algorithm, Row};

/// As long as the longest digest.
pub(crate) const ZEROS: [u8; 64] = [0; 64];

/// What stands in the digest's place while an HMAC is computed (RFC 5709 section 3.3). A keyed
/// hash has the secret there instead, which the row appends itself.
#[inline(always)]
pub(crate) fn apad(algorithm: Algorithm) -> &'static [u8] {
    const APAD: &[u8] = [[0x87, 0x8f, 0xe1, 0xf3]; 16].as_flattened();
    if algorithm.is_keyed_hash() { &[] } else { &APAD[..algorithm.digest_len()] }
}

/// A password in a field of fixed length. `None` if the row has none, or it does not fit.
pub(crate) fn padded_password<const N: usize>(row: &Row) -> Option<[u8; N]> {
    let secret = row.secret()?.expose();
    let mut field = [0; N];
    field.get_mut(..secret.len())?.copy_from_slice(secret);
    Some(field)
}

//! Fields and checksums of packets. Callers check lengths first.

use crate::SignError;
use crate::wire::{Malformed, require};

/// A big-endian number of up to eight octets.
#[inline]
pub(crate) fn number(octets: &[u8]) -> u64 {
    octets.iter().fold(0, |number, octet| number << 8 | u64::from(*octet))
}

/// A 16-bit length field.
#[inline]
pub(crate) fn length(packet: &[u8], at: usize) -> usize {
    number(&packet[at..at + 2]) as usize
}

/// Writes as many low octets of `number` as the field holds.
pub(crate) fn put(field: &mut [u8], number: u64) {
    field.copy_from_slice(&number.to_be_bytes()[8 - field.len()..]);
}

/// The packet that a caller wants signed.
pub(crate) fn unsigned(buffer: &[u8], len: usize) -> Result<&[u8], Malformed> {
    buffer.get(..len).ok_or(Malformed("the length is beyond the buffer"))
}

/// The part of `buffer` that a signed packet of `len` octets will fill.
pub(crate) fn room(buffer: &mut [u8], len: usize) -> Result<&mut [u8], SignError> {
    require(len <= 0xffff, Malformed("the signed packet would be longer than 65,535 octets"))?;
    buffer.get_mut(..len).ok_or(SignError::BufferTooSmall(len))
}

/// Opens `extra` zeroed octets at `at`, moving the rest into the unused end of `packet`.
pub(crate) fn insert(packet: &mut [u8], at: usize, extra: usize) -> &mut [u8] {
    packet.copy_within(at..packet.len() - extra, at + extra);
    packet[at..at + extra].fill(0);
    &mut packet[at..at + extra]
}

/// The Internet checksum (RFC 1071). Only the last part may have an odd length.
pub(crate) fn checksum(parts: &[&[u8]]) -> u64 {
    let words = parts.iter().flat_map(|part| part.chunks(2));
    let mut sum: u64 = words.map(|word| number(word) << (8 * (2 - word.len()))).sum();
    while sum > 0xffff {
        sum = (sum & 0xffff) + (sum >> 16);
    }
    !sum & 0xffff
}

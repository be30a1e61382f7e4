//! Keyed hash state, prepared once per row so that a packet pays only for its own bytes.

use std::fmt;
use std::mem::ManuallyDrop;
use std::num::NonZeroUsize;

use aes::Aes128Enc;
use cmac::Cmac;
use hmac::block_api::HmacCore;
use hmac::digest::block_api::{Buffer, FixedOutputCore, UpdateCore};
use hmac::digest::common::InnerInit;
use hmac::{EagerHash, Hmac, KeyInit, Mac};
use md5::Md5;
use sha1::Sha1;
use sha2::{Sha224, Sha256, Sha384, Sha512};
use subtle::ConstantTimeEq;
use zeroize::{Zeroize, Zeroizing};

use crate::wipe::{WipedBox, lightly_scrubbed, scrubbed};
use crate::{Algorithm, KeyPreparation};

/// The bytes of the longest digest, SHA-512's.
const MAX_DIGEST_LEN: usize = 64;
const AES_128_KEY_LEN: usize = 16;

/// The output of a keyed hash.
#[derive(Clone)]
// With the bytes first, a copy reads them as they were just written, and does not stall.
#[repr(C)]
pub struct Digest {
    bytes: [u8; MAX_DIGEST_LEN],
    /// Never 0, so that an `Option<Digest>` is no larger and is made without a copy.
    len: NonZeroUsize,
}

impl Digest {
    /// The MAC of `parts`, in order, under a key that is used only briefly, such as a derived one.
    /// `None` for an algorithm that is neither HMAC nor CMAC. Nothing is allocated.
    #[inline(never)]
    pub fn compute(algorithm: Algorithm, key: &[u8], parts: &[&[u8]]) -> Option<Self> {
        let digest = match algorithm {
            Algorithm::HmacMd5 => finish(keyed::<Hmac<Md5>>(key), parts),
            Algorithm::HmacSha1 | Algorithm::HmacSha1_96 => finish(keyed::<Hmac<Sha1>>(key), parts),
            Algorithm::HmacSha224 => finish(keyed::<Hmac<Sha224>>(key), parts),
            Algorithm::HmacSha256 => finish(keyed::<Hmac<Sha256>>(key), parts),
            Algorithm::HmacSha384 => finish(keyed::<Hmac<Sha384>>(key), parts),
            Algorithm::HmacSha512 => finish(keyed::<Hmac<Sha512>>(key), parts),
            Algorithm::Aes128Cmac | Algorithm::Aes128Cmac96 => cmac(&cmac_cipher(key), parts),
            _ => return None,
        };
        Some(digest.cut_for(algorithm))
    }

    /// The bytes to put in a packet. Check received ones with [`matches`](Self::matches).
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.len.get()]
    }

    /// Compares with a received digest in constant time.
    #[inline(always)]
    pub fn matches(&self, received: &[u8]) -> bool {
        // One optimisation barrier for the whole digest, where comparing slices has one per byte.
        // Every digest length is a multiple of four.
        let (our_words, _) = self.as_bytes().as_chunks::<4>();
        let (their_words, _) = received.as_chunks::<4>();
        let difference = our_words.iter().zip(their_words).fold(0, |so_far, (ours, theirs)| {
            so_far | (u32::from_ne_bytes(*ours) ^ u32::from_ne_bytes(*theirs))
        });
        received.len() == self.len.get() && bool::from(difference.ct_eq(&0))
    }

    /// Overwrites the bytes, for a digest that served as a key.
    pub fn wipe(&mut self) {
        self.bytes.zeroize();
    }

    #[inline]
    fn new(output: &[u8]) -> Self {
        let mut bytes = [0; MAX_DIGEST_LEN];
        bytes[..output.len()].copy_from_slice(output);
        Self { bytes, len: NonZeroUsize::new(output.len()).expect("every hash has an output") }
    }

    /// Some algorithms send only the start of their hash's output.
    #[inline(always)]
    fn cut_for(mut self, algorithm: Algorithm) -> Self {
        self.len = NonZeroUsize::new(algorithm.digest_len()).unwrap_or(self.len);
        self
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Digest(..)")
    }
}

/// The state of a row's algorithm once it has taken in the secret.
///
/// An HMAC is held as its two hash states, without the block buffer that would double its size and
/// be copied for every packet.
pub(crate) enum Keyed {
    Md5(WipedBox<[u8; 16]>),
    Sha1(WipedBox<[u8; 20]>),
    UnpaddedMd5(Box<Zeroizing<Vec<u8>>>),
    UnpaddedSha1(Box<Zeroizing<Vec<u8>>>),
    HmacMd5(WipedBox<HmacCore<Md5>>),
    HmacSha1(WipedBox<HmacCore<Sha1>>),
    HmacSha224(WipedBox<HmacCore<Sha224>>),
    HmacSha256(WipedBox<HmacCore<Sha256>>),
    HmacSha384(WipedBox<HmacCore<Sha384>>),
    HmacSha512(WipedBox<HmacCore<Sha512>>),
    Cmac(WipedBox<Aes128Enc>),
}

impl Keyed {
    /// `None` for an algorithm with no digest, or a secret that a keyed hash has no room for.
    pub(crate) fn new(algorithm: Algorithm, secret: &[u8], how: KeyPreparation) -> Option<Self> {
        Some(match algorithm {
            Algorithm::Cleartext | Algorithm::ReplayProtectionOnly => return None,
            Algorithm::KeyedMd5 if how.unpadded => Self::UnpaddedMd5(copied(secret)),
            Algorithm::KeyedSha1 if how.unpadded => Self::UnpaddedSha1(copied(secret)),
            Algorithm::KeyedMd5 => Self::Md5(padded(secret)?),
            Algorithm::KeyedSha1 => Self::Sha1(padded(secret)?),
            Algorithm::HmacMd5 => Self::HmacMd5(prepared(secret, how)),
            Algorithm::HmacSha1 | Algorithm::HmacSha1_96 => Self::HmacSha1(prepared(secret, how)),
            Algorithm::HmacSha224 => Self::HmacSha224(prepared(secret, how)),
            Algorithm::HmacSha256 => Self::HmacSha256(prepared(secret, how)),
            Algorithm::HmacSha384 => Self::HmacSha384(prepared(secret, how)),
            Algorithm::HmacSha512 => Self::HmacSha512(prepared(secret, how)),
            Algorithm::Aes128Cmac | Algorithm::Aes128Cmac96 => {
                Self::Cmac(scrubbed(|| WipedBox::new(cmac_cipher(secret))))
            }
        })
    }

    #[inline(always)]
    pub(crate) fn digest(&self, algorithm: Algorithm, parts: &[&[u8]]) -> Digest {
        match self {
            Self::Md5(key) => keyed_hash::<Md5>(parts, &**key),
            Self::Sha1(key) => keyed_hash::<Sha1>(parts, &**key),
            Self::UnpaddedMd5(key) => keyed_hash::<Md5>(parts, key.as_slice()),
            Self::UnpaddedSha1(key) => keyed_hash::<Sha1>(parts, key.as_slice()),
            Self::HmacMd5(mac) => resume(mac, algorithm, parts),
            Self::HmacSha1(mac) => resume(mac, algorithm, parts),
            Self::HmacSha224(mac) => resume(mac, algorithm, parts),
            Self::HmacSha256(mac) => resume(mac, algorithm, parts),
            Self::HmacSha384(mac) => resume(mac, algorithm, parts),
            Self::HmacSha512(mac) => resume(mac, algorithm, parts),
            Self::Cmac(cipher) => cut_cmac(cipher, algorithm, parts),
        }
    }
}

/// The HMAC of `parts`, from a copy of the prepared states.
#[inline(never)]
fn resume<H: EagerHash>(prepared: &HmacCore<H>, algorithm: Algorithm, parts: &[&[u8]]) -> Digest {
    let mut mac = left_to_the_scrub(prepared.clone());
    let mut buffer = left_to_the_scrub(Buffer::<HmacCore<H>>::default());
    let mut output = Default::default();
    for part in parts {
        buffer.digest_blocks(part, |blocks| mac.update_blocks(blocks));
    }
    mac.finalize_fixed_core(&mut buffer, &mut output);
    Digest::new(&output).cut_for(algorithm)
}

/// The MAC of `parts`, from one that has only been keyed.
#[inline(never)]
fn finish(mut mac: impl Mac, parts: &[&[u8]]) -> Digest {
    for part in parts {
        mac.update(part);
    }
    Digest::new(&mac.finalize().into_bytes())
}

/// The hash of `parts` and then `key`. It is never inlined, so that its copies of the key lie below
/// the caller's frame, where a scrub reaches. A key that is an array is copied without a call.
#[inline(never)]
fn keyed_hash<H: EagerHash>(parts: &[&[u8]], key: &(impl AsRef<[u8]> + ?Sized)) -> Digest {
    let mut hash = left_to_the_scrub(H::Core::default());
    let mut buffer = left_to_the_scrub(Buffer::<H::Core>::default());
    let mut output = Default::default();
    for part in parts {
        buffer.digest_blocks(part, |blocks| hash.update_blocks(blocks));
    }
    buffer.digest_blocks(key.as_ref(), |blocks| hash.update_blocks(blocks));
    hash.finalize_fixed_core(&mut buffer, &mut output);
    Digest::new(&output)
}

/// A hash's state or buffer, which owns no memory. Its drop would wipe it an octet at a time, for
/// every packet, and still miss the copies that the compiler makes. Scrubbing the stack gets all.
#[inline(always)]
fn left_to_the_scrub<T>(state: T) -> ManuallyDrop<T> {
    ManuallyDrop::new(state)
}

/// The cipher is borrowed, so that its key schedule is not copied for every packet.
fn cmac(cipher: &Aes128Enc, parts: &[&[u8]]) -> Digest {
    finish(Cmac::inner_init(cipher), parts)
}

#[inline(never)]
fn cut_cmac(cipher: &Aes128Enc, algorithm: Algorithm, parts: &[&[u8]]) -> Digest {
    cmac(cipher, parts).cut_for(algorithm)
}

fn keyed<M: KeyInit>(key: &[u8]) -> M {
    M::new_from_slice(key).expect("HMAC takes any key, and CMAC is given 16 bytes")
}

fn prepared<H: EagerHash>(secret: &[u8], how: KeyPreparation) -> WipedBox<HmacCore<H>> {
    lightly_scrubbed(|| WipedBox::new(hmac_states(secret, how)))
}

fn hmac_states<H: EagerHash>(secret: &[u8], how: KeyPreparation) -> HmacCore<H> {
    let key_len = secret.len() + how.suffix.len();
    if how.hash_long_keys && key_len > <H as sha2::Digest>::output_size() {
        return keyed(keyed_hash::<H>(&[secret], how.suffix).as_bytes());
    }
    match how.suffix {
        [] => keyed(secret),
        suffix => keyed(&Zeroizing::new([secret, suffix].concat())),
    }
}

/// RFC 4615 section 3: a key of another length is first reduced to 16 bytes.
fn cmac_cipher(key: &[u8]) -> Aes128Enc {
    if key.len() == AES_128_KEY_LEN {
        return keyed(key);
    }
    let mut reduced = cmac(&keyed(&[0; AES_128_KEY_LEN]), &[key]);
    let cipher = keyed(reduced.as_bytes());
    reduced.wipe();
    cipher
}

/// The secret and then zeros; `None` if it is too long.
fn padded<const N: usize>(secret: &[u8]) -> Option<WipedBox<[u8; N]>> {
    lightly_scrubbed(|| {
        let mut key = [0; N];
        key.get_mut(..secret.len())?.copy_from_slice(secret);
        Some(WipedBox::new(key))
    })
}

/// Boxed twice, so that every variant of [`Keyed`] is one pointer.
fn copied(secret: &[u8]) -> Box<Zeroizing<Vec<u8>>> {
    Box::new(Zeroizing::new(secret.to_vec()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rfc_4615_vectors_hold_for_every_key_length() {
        let message: Vec<u8> = (0..20).collect();
        for (key, output) in [
            ("000102030405060708090a0b0c0d0e0fedcb", "84a348a4a45d235babfffc0d2b4da09a"),
            ("000102030405060708090a0b0c0d0e0f", "980ae87b5f4c9c5214f5b6a8455e4c2d"),
            ("00010203040506070809", "290d9e112edb09ee141fcf64c0b72f3d"),
        ] {
            let key = hex::decode(key).unwrap();
            let digest = Digest::compute(Algorithm::Aes128Cmac, &key, &[&message]).unwrap();
            let output = hex::decode(output).unwrap();
            assert!(digest.matches(&output));
            assert!(!digest.matches(&output[..12]));
            assert!(!digest.matches(&[]));
        }
    }
}

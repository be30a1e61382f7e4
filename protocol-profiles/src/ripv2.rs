//! RIPv2: simple password (RFC 2453 section 4.1), keyed MD5 and HMAC-SHA (RFC 4822).

use keytable_core::{
    Algorithm, Diagnostic, Info, Key, KeyPreparation, Peer, Profile, Protocol, Row, Setting,
    Support, limits,
};

use crate::octets::{insert, length, number, put, room, unsigned};
use crate::wire::{
    CUT_SHORT, Claim, Malformed, Signer, Wire, apad, padded_password, require, verify_through_wire,
};
use crate::{Authenticator, Envelope, Rejection, SignError, Verified, rules};

/// `ripv2`. Its one peer is [`Peer::ALL`]; keys are told apart by interface.
pub const PROTOCOL: Protocol = Protocol::new("ripv2");

/// One RIP neighbour. [Reset](Authenticator::reset) it when its routes have timed out.
///
/// Signing puts the authentication entry first, so leave room for it within RIP's 25 entries.
#[derive(Clone, Debug)]
pub struct Session {
    /// By key id (RFC 4822 section 2.3.2).
    last: [u32; 256],
}

const HEADER: usize = 4;
const ENTRY: usize = 20;
const PASSWORD: u8 = 2;
const CRYPTOGRAPHIC: u8 = 3;
const TRAILER_START: [u8; 4] = [0xff, 0xff, 0, 1];

impl Session {
    /// A neighbour that has sent nothing yet.
    pub fn new() -> Self {
        Self { last: [0; 256] }
    }
}

impl Default for Session {
    fn default() -> Self {
        Self::new()
    }
}

impl Authenticator for Session {
    fn sign_with(
        &mut self,
        key: Key<'_>,
        buffer: &mut [u8],
        len: usize,
        sequence: u64,
        _: &Envelope,
    ) -> Result<usize, SignError> {
        let key = Signer::new(key, &Rules)?;
        let packet = unsigned(buffer, len)?;
        require(
            len % ENTRY == HEADER && packet[1] == 2,
            Malformed("not a RIPv2 header and whole entries"),
        )?;
        require(
            !packet[HEADER..].starts_with(&[0xff, 0xff]),
            Malformed("the packet is already authenticated"),
        )?;

        let (end, digest_len) = (len + ENTRY, key.algorithm.digest_len());
        if key.algorithm == Algorithm::Cleartext {
            let entry = insert(room(buffer, end)?, HEADER, ENTRY);
            entry[..4].copy_from_slice(&[0xff, 0xff, 0, PASSWORD]);
            entry[4..4 + key.secret.len()].copy_from_slice(key.secret);
            return Ok(end);
        }
        let old_style = key.algorithm == Algorithm::KeyedMd5
            && key.row.info().get("auth-length") == Some("old-ripd");
        let packet = room(buffer, end + 4 + digest_len)?;
        let entry = insert(&mut packet[..end], HEADER, ENTRY);
        entry[..4].copy_from_slice(&[0xff, 0xff, 0, CRYPTOGRAPHIC]);
        put(
            &mut entry[4..8],
            (end as u64) << 16 | key.id << 8 | if old_style { 20 } else { digest_len as u64 },
        );
        put(&mut entry[8..12], sequence);
        let (covered, field) = packet.split_at_mut(end + 4);
        covered[end..].copy_from_slice(&TRAILER_START);
        field.copy_from_slice(key.digest(&[covered, apad(key.algorithm)]).as_bytes());
        Ok(packet.len())
    }

    verify_through_wire!();

    fn reset(&mut self) {
        *self = Self::new();
    }
}

impl Wire for Session {
    fn protocol(&self) -> Protocol {
        PROTOCOL
    }

    fn parse(&self, packet: &[u8], _: &Envelope) -> Result<Claim, Rejection> {
        require(packet.len() >= HEADER + ENTRY, CUT_SHORT)?;
        if packet[1] < 2 || length(packet, 4) != 0xffff {
            return Err(Rejection::Unauthenticated);
        }
        let (key_id, sequence, len, proof) = match packet[6..8] {
            [0, PASSWORD] => (None, 0, packet.len(), 8..HEADER + ENTRY),
            [0, CRYPTOGRAPHIC] => {
                let len = length(packet, 8);
                require(
                    len >= HEADER + ENTRY && packet.get(len..len + 4) == Some(&TRAILER_START),
                    CUT_SHORT,
                )?;
                let proof = len + 4..packet.len();
                // Some daemons count the trailer's first four octets in an MD5 length.
                require(
                    proof.len() == packet[11].into() || (proof.len(), packet[11]) == (16, 20),
                    CUT_SHORT,
                )?;
                (Some(packet[10].into()), number(&packet[12..16]), len, proof)
            }
            _ => return Err(Rejection::Malformed("the authentication type is not known")),
        };
        require(len % ENTRY == HEADER, CUT_SHORT)?;
        Ok(Claim { peer: Peer::ALL, key_id, sequence, auth_type: packet[7], len, proof })
    }

    fn suits(&self, row: &Row, claim: &Claim) -> bool {
        match row.algorithm() {
            Algorithm::Cleartext => claim.auth_type == PASSWORD,
            algorithm => {
                claim.auth_type == CRYPTOGRAPHIC && algorithm.digest_len() == claim.proof.len()
            }
        }
    }

    fn authentic(&self, row: &Row, packet: &[u8], claim: &Claim, _: &Envelope) -> bool {
        match claim.auth_type {
            PASSWORD => claim
                .has_password(packet, padded_password::<16>(row).as_ref().map(|field| &field[..])),
            _ => claim.has_digest(
                packet,
                row.digest(&[&packet[..claim.proof.start], apad(row.algorithm())]),
            ),
        }
    }

    fn admit(
        &mut self,
        _: &Row,
        _: &[u8],
        claim: &Claim,
        _: &Envelope,
    ) -> Result<Verified, Rejection> {
        if let Some(id) = claim.key_id {
            let (last, sequence) = (&mut self.last[id as usize], claim.sequence as u32);
            if sequence < *last {
                return Err(Rejection::Replay);
            }
            *last = sequence;
        }
        Ok(claim.verified())
    }
}

pub(crate) struct Rules;

impl Profile for Rules {
    fn protocol(&self) -> Protocol {
        PROTOCOL
    }

    fn key_id_bits(&self) -> u32 {
        8
    }

    fn peer(&self, text: &str) -> Result<Peer, Diagnostic> {
        Err(rules::bad_peer(text, "all, and tell RIP keys apart by interface"))
    }

    fn support(&self, algorithm: Algorithm) -> Option<Support> {
        (rules::is_hmac_sha(algorithm)
            || matches!(algorithm, Algorithm::Cleartext | Algorithm::KeyedMd5))
        .then_some(Support::Standard)
    }

    fn max_secret_len(&self, algorithm: Algorithm) -> usize {
        if rules::is_hmac_sha(algorithm) { limits::SECRET } else { 16 }
    }

    fn settings(&self) -> &[Setting] {
        const { &[rules::KEY_PREP, Setting::choice("auth-length", &["rfc", "old-ripd"])] }
    }

    fn carries_key_id(&self, algorithm: Algorithm) -> bool {
        algorithm != Algorithm::Cleartext
    }

    fn chain_algorithm(&self, algorithm: Algorithm) -> Algorithm {
        if algorithm == Algorithm::KeyedSha1 {
            Algorithm::HmacSha1
        } else {
            rules::as_keyed_md5(algorithm)
        }
    }

    fn key_preparation(&self, _: Algorithm, info: &Info) -> KeyPreparation {
        rules::key_preparation(info)
    }
}

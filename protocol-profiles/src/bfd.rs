//! BFD: the five authentication types of RFC 5880 section 6.7, with errata 7082 and 7083.

use keytable_core::{Algorithm, Diagnostic, Key, Peer, Profile, Protocol, Row, Setting, Support};

use crate::octets::{number, put, room, unsigned};
use crate::wire::{CUT_SHORT, Claim, Malformed, Signer, Wire, require, verify_through_wire};
use crate::{Authenticator, Envelope, Rejection, SignError, Verified, rules};

/// `bfd`.
pub const PROTOCOL: Protocol = Protocol::new("bfd");

/// One BFD session. [Reset](Authenticator::reset) it after twice the Detection Time without a packet.
///
/// Start the sequence at a random number, and add one for each packet.
#[derive(Clone, Debug, Default)]
pub struct Session {
    last: Option<u32>,
}

const HEADER: usize = 24;
const A_BIT: u8 = 0x04;
const PASSWORD: u8 = 1;

impl Session {
    /// A session that has received nothing yet.
    pub fn new() -> Self {
        Self::default()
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
        require(
            unsigned(buffer, len)?.len() == HEADER && buffer[0] >> 5 == 1,
            Malformed("not a BFD control packet of 24 octets"),
        )?;

        let auth_type = auth_type(key.row).ok_or(SignError::UnusableKey)?;
        let section = if auth_type == PASSWORD {
            3 + key.secret.len()
        } else {
            8 + key.algorithm.digest_len()
        };
        let packet = room(buffer, HEADER + section)?;
        packet[1] |= A_BIT;
        packet[3] = packet.len() as u8;
        packet[HEADER..HEADER + 3].copy_from_slice(&[auth_type, section as u8, key.id as u8]);
        if auth_type == PASSWORD {
            packet[HEADER + 3..].copy_from_slice(key.secret);
        } else {
            put(&mut packet[HEADER + 3..HEADER + 8], sequence & 0xffff_ffff);
            let (covered, field) = packet.split_at_mut(HEADER + 8);
            field.copy_from_slice(key.digest(&[covered]).as_bytes());
        }
        Ok(packet.len())
    }

    verify_through_wire!();

    fn reset(&mut self) {
        self.last = None;
    }
}

impl Wire for Session {
    fn protocol(&self) -> Protocol {
        PROTOCOL
    }

    fn parse(&self, packet: &[u8], envelope: &Envelope) -> Result<Claim, Rejection> {
        require(
            packet.len() >= HEADER && (HEADER..=packet.len()).contains(&packet[3].into()),
            CUT_SHORT,
        )?;
        require(packet[0] >> 5 == 1, Malformed("not BFD version 1"))?;
        if packet[1] & A_BIT == 0 {
            return Err(Rejection::Unauthenticated);
        }
        let len = usize::from(packet[3]);
        require(len > HEADER + 3 && len == HEADER + usize::from(packet[HEADER + 1]), CUT_SHORT)?;
        let (auth_type, key_id) = (packet[HEADER], Some(packet[HEADER + 2].into()));
        let (sequence, proof) = match (auth_type, len - HEADER) {
            (PASSWORD, ..=19) => (0, HEADER + 3..len),
            (2 | 3, 24) | (4 | 5, 28) => (number(&packet[HEADER + 4..HEADER + 8]), HEADER + 8..len),
            _ => {
                return Err(Rejection::Malformed(
                    "the authentication type or its length is not known",
                ));
            }
        };
        Ok(Claim { peer: Peer::address(envelope.source), key_id, sequence, auth_type, len, proof })
    }

    fn suits(&self, row: &Row, claim: &Claim) -> bool {
        auth_type(row) == Some(claim.auth_type)
    }

    fn authentic(&self, row: &Row, packet: &[u8], claim: &Claim, _: &Envelope) -> bool {
        match claim.auth_type {
            PASSWORD => claim.has_password(packet, row.secret().map(|secret| secret.expose())),
            _ => claim.has_digest(packet, row.digest(&[&packet[..claim.proof.start]])),
        }
    }

    /// The window is three times the packet's Detect Mult, since it is the sender's packets that are lost.
    fn admit(
        &mut self,
        _: &Row,
        packet: &[u8],
        claim: &Claim,
        _: &Envelope,
    ) -> Result<Verified, Rejection> {
        if claim.auth_type != PASSWORD {
            let (sequence, meticulous) = (claim.sequence as u32, claim.auth_type % 2 == 1);
            let window = u32::from(meticulous)..=3 * u32::from(packet[2]);
            if self.last.is_some_and(|last| !window.contains(&sequence.wrapping_sub(last))) {
                return Err(Rejection::Replay);
            }
            self.last = Some(sequence);
        }
        Ok(claim.verified())
    }
}

fn auth_type(row: &Row) -> Option<u8> {
    let meticulous = u8::from(row.info().get("meticulous") == Some("true"));
    match row.algorithm() {
        Algorithm::Cleartext => Some(PASSWORD),
        Algorithm::KeyedMd5 => Some(2 + meticulous),
        Algorithm::KeyedSha1 => Some(4 + meticulous),
        _ => None,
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
        rules::address_or_prefix(text)
    }

    fn support(&self, algorithm: Algorithm) -> Option<Support> {
        (algorithm == Algorithm::Cleartext || algorithm.is_keyed_hash())
            .then_some(Support::Standard)
    }

    fn max_secret_len(&self, algorithm: Algorithm) -> usize {
        algorithm.digest_len().max(16)
    }

    fn settings(&self) -> &[Setting] {
        const { &[Setting::choice("meticulous", &["true", "false"])] }
    }

    fn chain_algorithm(&self, algorithm: Algorithm) -> Algorithm {
        rules::as_keyed_md5(algorithm)
    }
}

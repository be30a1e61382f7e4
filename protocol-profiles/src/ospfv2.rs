//! OSPFv2: simple password and keyed MD5 (RFC 2328 appendix D), HMAC-SHA (RFC 5709), the LLS
//! block's digest (RFC 5613), and AuType 3 (RFC 7474).

use std::net::{IpAddr, Ipv4Addr};
use std::ops::Range;

use keytable_core::{Algorithm, Digest, Key, Peer, Profile, Protocol, Row};

use crate::octets::{checksum, insert, length, number, put, room, unsigned};
use crate::ospf::{self, PerType, Rules};
use crate::wire::{
    CUT_SHORT, Claim, Malformed, Signer, Wire, apad, padded_password, require, verify_through_wire,
};
use crate::{Authenticator, Envelope, Rejection, SignError, Verified, rules};

/// `ospfv2`: AuTypes 1 and 2.
pub const PROTOCOL: Protocol = Protocol::new("ospfv2");
/// `ospfv2-esn`: AuType 3, with extended sequence numbers.
pub const PROTOCOL_ESN: Protocol = Protocol::new("ospfv2-esn");

/// One OSPFv2 neighbour. [Reset](Authenticator::reset) it when the neighbour goes Down, except with
/// extended sequence numbers: those outlast an adjacency, so reset only when the router is replaced.
///
/// To sign a packet with the L bit, put the LLS block after it, without its authentication TLV.
#[derive(Clone, Debug)]
pub struct Session {
    rules: Rules,
    transit_area: Option<Ipv4Addr>,
    last: u64,
    last_by_type: PerType,
}

const HEADER: usize = 24;
const SIMPLE: u8 = 1;
const CRYPTOGRAPHIC: u8 = 2;
const EXTENDED: u8 = 3;

impl Session {
    /// For [`PROTOCOL`].
    pub fn new() -> Self {
        Self { rules: Rules::V2, transit_area: None, last: 0, last_by_type: PerType::default() }
    }

    /// For [`PROTOCOL_ESN`]. Take its sequence numbers from a boot counter.
    pub fn with_extended_sequence() -> Self {
        Self { rules: Rules::V2Esn, ..Self::new() }
    }

    /// For the far end of a virtual link. Its handle is for [`Peer::virtual_link`], with no interface.
    #[must_use]
    pub fn over_virtual_link(self, transit_area: Ipv4Addr) -> Self {
        Self { transit_area: Some(transit_area), ..self }
    }

    #[inline]
    fn is_extended(&self) -> bool {
        self.rules == Rules::V2Esn
    }

    /// RFC 7474 section 5 puts the source address at the start of Apad.
    #[inline]
    fn digest(&self, row: &Row, covered: &[u8], envelope: &Envelope) -> Option<Digest> {
        let apad = apad(row.algorithm());
        match envelope.source {
            _ if !self.is_extended() => row.digest(&[covered, apad]),
            IpAddr::V4(source) => row.digest(&[covered, &source.octets(), apad.get(4..)?]),
            IpAddr::V6(_) => None,
        }
    }

    /// Whether the block ends in an authentication TLV with the packet's sequence number and key.
    fn lls_is_authentic(
        &self,
        row: &Row,
        block: &[u8],
        sequence: u64,
        envelope: &Envelope,
    ) -> bool {
        let mut at = 4;
        while at + 4 <= block.len() && length(block, at) != 2 {
            at += 4 + length(block, at + 2).next_multiple_of(4);
        }
        let digest_len = row.algorithm().digest_len();
        block.len() == at + 8 + digest_len
            && length(block, at + 2) == 4 + digest_len
            && number(&block[at + 4..at + 8]) == sequence & 0xffff_ffff
            && self
                .digest(row, &block[..at + 8], envelope)
                .is_some_and(|digest| digest.matches(&block[at + 8..]))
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
        envelope: &Envelope,
    ) -> Result<usize, SignError> {
        let key = Signer::new(key, &self.rules)?;
        let packet = unsigned(buffer, len)?;
        let end = ospf::packet_len(packet, 2, HEADER)?;
        let lls = lls_block(packet, end, end)?;
        require(
            lls.as_ref().map_or(end, |lls| lls.end) == len,
            Malformed("octets follow the packet"),
        )?;
        require(envelope.source.is_ipv4(), Malformed("OSPFv2 runs over IPv4"))?;

        if key.algorithm == Algorithm::Cleartext {
            buffer[16..HEADER]
                .copy_from_slice(&padded_password::<8>(key.row).ok_or(SignError::UnusableKey)?);
            buffer[15] = SIMPLE;
            let sum = checksum(&[&buffer[..12], &buffer[14..16], &buffer[HEADER..end]]);
            put(&mut buffer[12..14], sum);
            if let Some(block) = lls {
                let sum = checksum(&[&buffer[block.start + 2..block.end]]);
                put(&mut buffer[block][..2], sum);
            }
            return Ok(len);
        }

        let digest_len = key.algorithm.digest_len();
        let digest_at = end + if self.is_extended() { 8 } else { 0 };
        let trailer = digest_at + digest_len - end;
        let tlv = if lls.is_some() { 8 + digest_len } else { 0 };
        let packet = room(buffer, len + trailer + tlv)?;
        insert(&mut packet[..len + trailer], end, trailer);
        put(&mut packet[12..14], 0);
        if self.is_extended() {
            packet[15] = EXTENDED;
            put(&mut packet[16..HEADER], (trailer as u64) << 32 | key.id);
            put(&mut packet[end..digest_at], sequence);
        } else {
            packet[15] = CRYPTOGRAPHIC;
            put(&mut packet[16..20], key.id << 8 | trailer as u64);
            put(&mut packet[20..HEADER], sequence);
        }
        let seal = |signed: &mut [u8]| {
            let (covered, field) = signed.split_at_mut(signed.len() - digest_len);
            field.copy_from_slice(
                self.digest(key.row, covered, envelope)
                    .expect("the key and the address were checked")
                    .as_bytes(),
            );
        };
        let (signed, block) = packet.split_at_mut(end + trailer);
        seal(signed);
        if lls.is_some() {
            let (at, words) = (block.len() - tlv, block.len() / 4);
            put(&mut block[..4], words as u64);
            put(&mut block[at..at + 4], 2 << 16 | (4 + digest_len) as u64);
            put(&mut block[at + 4..at + 8], sequence);
            seal(block);
        }
        Ok(packet.len())
    }

    verify_through_wire!();

    fn reset(&mut self) {
        (self.last, self.last_by_type) = Default::default();
    }
}

impl Wire for Session {
    #[inline]
    fn protocol(&self) -> Protocol {
        self.rules.protocol()
    }

    #[inline(always)]
    fn parse(&self, packet: &[u8], _: &Envelope) -> Result<Claim, Rejection> {
        let len = ospf::packet_len(packet, 2, HEADER)?;
        let (auth_type, end) = (packet[15], len + usize::from(packet[19]));
        let (key_id, sequence, proof) = match auth_type {
            0 => return Err(Rejection::Unauthenticated),
            SIMPLE => (None, 0, 16..HEADER),
            CRYPTOGRAPHIC | EXTENDED if end > packet.len() => return Err(CUT_SHORT.into()),
            CRYPTOGRAPHIC => (Some(packet[18].into()), number(&packet[20..HEADER]), len..end),
            EXTENDED if end >= len + 8 => {
                (Some(number(&packet[20..HEADER])), number(&packet[len..len + 8]), len + 8..end)
            }
            _ => {
                return Err(Rejection::Malformed(
                    "the authentication type or its length is not known",
                ));
            }
        };
        lls_block(packet, len, proof.end.max(len))?;
        Ok(Claim {
            peer: ospf::peer(packet, self.transit_area),
            key_id,
            sequence,
            auth_type,
            len,
            proof,
        })
    }

    #[inline(always)]
    fn suits(&self, row: &Row, claim: &Claim) -> bool {
        let algorithm = row.algorithm();
        match (claim.auth_type, self.is_extended()) {
            (SIMPLE, false) => algorithm == Algorithm::Cleartext,
            (CRYPTOGRAPHIC, false) | (EXTENDED, true) => {
                (rules::is_hmac_sha(algorithm) || algorithm == Algorithm::KeyedMd5)
                    && algorithm.digest_len() == claim.proof.len()
            }
            _ => false,
        }
    }

    #[inline(always)]
    fn authentic(&self, row: &Row, packet: &[u8], claim: &Claim, envelope: &Envelope) -> bool {
        if claim.auth_type == SIMPLE {
            return claim
                .has_password(packet, padded_password::<8>(row).as_ref().map(|field| &field[..]));
        }
        claim.has_digest(packet, self.digest(row, &packet[..claim.proof.start], envelope))
    }

    #[inline(always)]
    fn admit(
        &mut self,
        row: &Row,
        packet: &[u8],
        claim: &Claim,
        envelope: &Envelope,
    ) -> Result<Verified, Rejection> {
        match claim.auth_type {
            // RFC 2328 appendix D.5.3: an equal number passes.
            CRYPTOGRAPHIC if claim.sequence < self.last => return Err(Rejection::Replay),
            CRYPTOGRAPHIC => self.last = claim.sequence,
            EXTENDED => self.last_by_type.advance(packet[1], claim.sequence)?,
            _ => {}
        }
        let mut verified = claim.verified();
        if let Some(block) = lls_block(packet, claim.len, claim.proof.end.max(claim.len))? {
            // RFC 5613 section 2.2: a block has either a checksum or a digest.
            let passes = match claim.auth_type {
                SIMPLE => checksum(&[&packet[block.clone()]]) == 0,
                _ => self.lls_is_authentic(row, &packet[block.clone()], claim.sequence, envelope),
            };
            (verified.lls, verified.lls_ignored) = (passes.then_some(block), !passes);
        }
        Ok(verified)
    }
}

/// The block at `at`, if the options of the packet, which has `len` octets, announce one.
#[inline]
fn lls_block(packet: &[u8], len: usize, at: usize) -> Result<Option<Range<usize>>, Malformed> {
    let options = match packet[1] {
        ospf::HELLO => packet[..len].get(HEADER + 6),
        ospf::DATABASE_DESCRIPTION => packet[..len].get(HEADER + 2),
        _ => None,
    };
    options.filter(|options| **options & 0x10 != 0).map(|_| ospf::lls_block(packet, at)).transpose()
}

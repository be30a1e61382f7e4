//! Signing and verifying OSPFv2 packets.

use std::net::{IpAddr, Ipv4Addr};
use std::ops::Range;

use keytable_core::{Algorithm, Digest, Key, Profile, Protocol, Row};

use super::packet::*;
use super::rules::Rules;
use crate::authenticator::{Authenticator, Envelope, Overhead, Rejection, SignError, Verified};
use crate::digest::{apad, padded_password};
use crate::malformed::{CUT_SHORT, Malformed, require};
use crate::octets::{checksum, insert};
use crate::ospf::packet::{self as ospf, LLS_CHECKSUM, LLS_WORDS, WORD};
use crate::ospf::replay::LastByType;
use crate::rules::is_hmac_sha;
use crate::signer::{Signer, room, unsigned};
use crate::wire::{Claim, Received, Wire, verify_through_wire};

/// One OSPFv2 neighbour. [Reset](Authenticator::reset) it when the neighbour goes Down, except with
/// extended sequence numbers: those outlast an adjacency, so reset only when the router is
/// replaced.
///
/// To sign a packet with the L bit, put the LLS block after it, without its authentication TLV.
#[derive(Clone, Debug)]
pub struct Session {
    rules: Rules,
    transit_area: Option<Ipv4Addr>,
    /// Under AuType 2.
    last: u64,
    /// Under AuType 3.
    last_by_type: LastByType,
}

impl Session {
    /// For [`PROTOCOL`](super::PROTOCOL).
    pub fn new() -> Self {
        Self {
            rules: Rules::Plain,
            transit_area: None,
            last: 0,
            last_by_type: LastByType::default(),
        }
    }

    /// For [`PROTOCOL_ESN`](super::PROTOCOL_ESN). Take its sequence numbers from a boot counter.
    pub fn with_extended_sequence() -> Self {
        Self { rules: Rules::Extended, ..Self::new() }
    }

    /// For the far end of a virtual link. Its handle is for
    /// [`Peer::virtual_link`](keytable_core::Peer::virtual_link), with no interface.
    #[must_use]
    pub fn over_virtual_link(self, transit_area: Ipv4Addr) -> Self {
        Self { transit_area: Some(transit_area), ..self }
    }

    #[inline(always)]
    fn digest(&self, row: &Row, covered: &[u8], envelope: &Envelope) -> Option<Digest> {
        let apad = apad(row.algorithm());
        if self.rules == Rules::Plain {
            return row.digest(&[covered, apad]);
        }
        // RFC 7474 section 5 puts the source address at the start of Apad.
        let IpAddr::V4(source) = envelope.source else { return None };
        let source = source.octets();
        row.digest(&[covered, &source, apad.get(source.len()..)?])
    }

    /// What follows a packet that has a digest.
    #[inline]
    fn trailer_len(&self, key: &Signer<'_>) -> usize {
        match self.rules {
            Rules::Plain => key.algorithm.digest_len(),
            Rules::Extended => EXTENDED_SEQUENCE.end + key.algorithm.digest_len(),
        }
    }

    /// Ends `signed` with the digest of the rest.
    fn seal(&self, key: &Signer<'_>, signed: &mut [u8], envelope: &Envelope) {
        let (covered, field) = signed.split_at_mut(signed.len() - key.algorithm.digest_len());
        let digest = self.digest(key.row, covered, envelope);
        let digest = digest.as_ref().expect("the key and the address were checked");
        field.copy_from_slice(digest.as_bytes());
    }

    /// Fills in the header and the trailer, which begins at `packet_len` and ends `signed`.
    #[inline]
    fn set_auth_fields(
        &self,
        key: &Signer<'_>,
        signed: &mut [u8],
        packet_len: usize,
        sequence: u64,
    ) {
        CHECKSUM.set(signed, 0_u16);
        AUTHENTICATION.set(signed, 0_u64);
        AUTH_DATA_LEN.set_size(signed, signed.len() - packet_len);
        match self.rules {
            Rules::Plain => {
                AU_TYPE.set(signed, CRYPTOGRAPHIC);
                KEY_ID.set(signed, key.id);
                SEQUENCE.set(signed, sequence);
            }
            Rules::Extended => {
                AU_TYPE.set(signed, EXTENDED);
                EXTENDED_KEY_ID.set(signed, key.id);
                EXTENDED_SEQUENCE.set(&mut signed[packet_len..], sequence);
            }
        }
    }

    /// Where the packet's LLS block lies, if it is whole and passes. No digest of the packet covers
    /// the block, so a bad one costs only itself (RFC 5613 section 2.2).
    fn sound_lls_block(&self, row: &Row, received: &Received<'_>) -> Option<Range<usize>> {
        let range = ospf::lls_block(received.packet, lls_start(received.claim)).ok()?;
        let block = &received.packet[range.clone()];
        // A block has either a checksum or a digest.
        let passes = match received.claim.auth_type {
            SIMPLE => checksum(&[block]) == 0,
            _ => self.lls_is_authentic(row, block, received),
        };
        passes.then_some(range)
    }

    /// Whether the block ends in an authentication TLV with the packet's sequence number and key.
    fn lls_is_authentic(&self, row: &Row, block: &[u8], received: &Received<'_>) -> bool {
        let start = authentication_tlv(block);
        let digest_start = start + TLV_SEQUENCE.end;
        if block.len() != digest_start + row.algorithm().digest_len() {
            return false;
        }
        let tlv = &block[start..];
        let low_sequence = u64::from(received.claim.sequence as u32);
        if TLV_HEADER_LEN + TLV_VALUE_LEN.size(tlv) != tlv.len()
            || TLV_SEQUENCE.get(tlv) != low_sequence
        {
            return false;
        }
        let (covered, proof) = block.split_at(digest_start);
        self.digest(row, covered, received.envelope).is_some_and(|digest| digest.matches(proof))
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
        let key = Signer::new(key.row(), &self.rules)?;
        let given = unsigned(buffer, len)?;
        let packet_len = ospf::packet_len(given, VERSION, HEADER_LEN)?;
        let has_lls = announces_lls(&given[..packet_len]);
        let end = if has_lls { ospf::lls_block(given, packet_len)?.end } else { packet_len };
        require(end == len, Malformed("octets follow the packet"))?;
        require(envelope.source.is_ipv4(), Malformed("OSPFv2 runs over IPv4"))?;

        if key.algorithm == Algorithm::Cleartext {
            let (packet, block) = buffer[..len].split_at_mut(packet_len);
            set_password(&key, packet);
            if has_lls {
                LLS_CHECKSUM.set(block, checksum(&[&block[LLS_CHECKSUM.end..]]));
            }
            return Ok(len);
        }

        let trailer_len = self.trailer_len(&key);
        let tlv_len = if has_lls { lls_tlv_len(&key) } else { 0 };
        let whole = room(buffer, len + trailer_len + tlv_len)?;
        if has_lls {
            insert(&mut whole[..len + trailer_len], packet_len, trailer_len);
        }
        let (signed, block) = whole.split_at_mut(packet_len + trailer_len);
        self.set_auth_fields(&key, signed, packet_len, sequence);
        self.seal(&key, signed, envelope);
        if has_lls {
            set_lls_fields(block, tlv_len, sequence);
            self.seal(&key, block, envelope);
        }
        Ok(whole.len())
    }

    fn overhead_with(&self, row: &Row) -> Result<Overhead, SignError> {
        let key = Signer::new(row, &self.rules)?;
        if key.algorithm == Algorithm::Cleartext {
            return Ok(Overhead::new(0));
        }
        let plain = self.trailer_len(&key);
        Ok(Overhead { plain, with_lls: plain + lls_tlv_len(&key) })
    }

    verify_through_wire!();

    fn reset(&mut self) {
        self.last = 0;
        self.last_by_type = LastByType::default();
    }
}

impl Wire for Session {
    #[inline]
    fn protocol(&self) -> Protocol {
        self.rules.protocol()
    }

    #[inline(always)]
    fn parse(&self, packet: &[u8], _: &Envelope) -> Result<Claim, Rejection> {
        let len = ospf::packet_len(packet, VERSION, HEADER_LEN)?;
        let trailer_end = len + AUTH_DATA_LEN.size(packet);
        let peer = ospf::peer(packet, self.transit_area);
        let mut claim = Claim::new(peer, len, AUTHENTICATION.range());
        claim.auth_type = AU_TYPE.octet(packet);
        match claim.auth_type {
            NULL => return Err(Rejection::Unauthenticated),
            // RFC 2328 appendix D.5.2: under a password, only the checksum guards the packet.
            SIMPLE => {
                require(has_right_checksum(&packet[..len]), Malformed("the checksum is wrong"))?
            }
            CRYPTOGRAPHIC | EXTENDED if trailer_end > packet.len() => return Err(CUT_SHORT.into()),
            CRYPTOGRAPHIC => {
                claim.key_id = Some(KEY_ID.get(packet));
                claim.sequence = SEQUENCE.get(packet);
                claim.proof = len..trailer_end;
            }
            EXTENDED if trailer_end >= len + EXTENDED_SEQUENCE.end => {
                claim.key_id = Some(EXTENDED_KEY_ID.get(packet));
                claim.sequence = EXTENDED_SEQUENCE.get(&packet[len..]);
                claim.proof = len + EXTENDED_SEQUENCE.end..trailer_end;
            }
            _ => {
                let fault = "the authentication type or its length is not known";
                return Err(Rejection::Malformed(fault));
            }
        }
        Ok(claim)
    }

    #[inline(always)]
    fn suits(&self, row: &Row, claim: &Claim) -> bool {
        let algorithm = row.algorithm();
        match (self.rules, claim.auth_type) {
            (Rules::Plain, SIMPLE) => algorithm == Algorithm::Cleartext,
            (Rules::Plain, CRYPTOGRAPHIC) | (Rules::Extended, EXTENDED) => {
                (is_hmac_sha(algorithm) || algorithm == Algorithm::KeyedMd5)
                    && algorithm.digest_len() == claim.proof.len()
            }
            _ => false,
        }
    }

    #[inline(always)]
    fn is_authentic(&self, row: &Row, received: &Received<'_>) -> bool {
        if received.claim.auth_type == SIMPLE {
            let password = padded_password::<PASSWORD_LEN>(row);
            return password.is_some_and(|password| received.has_password(&password));
        }
        received.has_digest(self.digest(row, received.before_proof(), received.envelope))
    }

    #[inline(always)]
    fn inspect(&self, row: &Row, received: &Received<'_>) -> Result<Verified, Rejection> {
        let mut verified = received.verified();
        if announces_lls(&received.packet[..received.claim.len]) {
            verified.lls = self.sound_lls_block(row, received);
            verified.lls_ignored = verified.lls.is_none();
        }
        Ok(verified)
    }

    #[inline(always)]
    fn admit(&mut self, _: &Row, received: &Received<'_>) -> Result<(), Rejection> {
        let claim = received.claim;
        match claim.auth_type {
            // RFC 2328 appendix D.5.3: an equal number passes.
            CRYPTOGRAPHIC if claim.sequence < self.last => return Err(Rejection::Replay),
            CRYPTOGRAPHIC => self.last = claim.sequence,
            EXTENDED => self.last_by_type.advance(received)?,
            _ => {}
        }
        Ok(())
    }
}

/// An LLS block follows the packet and its digest.
#[inline(always)]
fn lls_start(claim: &Claim) -> usize {
    claim.len.max(claim.proof.end)
}

/// The authentication TLV of an LLS block.
fn lls_tlv_len(key: &Signer<'_>) -> usize {
    TLV_SEQUENCE.end + key.algorithm.digest_len()
}

fn set_password(key: &Signer<'_>, packet: &mut [u8]) {
    AU_TYPE.set(packet, SIMPLE);
    AUTHENTICATION.set(packet, 0_u64);
    packet[AUTHENTICATION.start..][..key.secret.len()].copy_from_slice(key.secret);
    CHECKSUM.set(packet, packet_checksum(packet));
}

/// Makes the last `tlv_len` octets of a block its authentication TLV, but for the digest.
fn set_lls_fields(block: &mut [u8], tlv_len: usize, sequence: u64) {
    let block_len = block.len();
    LLS_CHECKSUM.set(block, 0_u16);
    LLS_WORDS.set_size(block, block_len / WORD);
    let tlv = &mut block[block_len - tlv_len..];
    TLV_TYPE.set(tlv, AUTHENTICATION_TLV);
    TLV_VALUE_LEN.set_size(tlv, tlv_len - TLV_HEADER_LEN);
    TLV_SEQUENCE.set(tlv, sequence);
}

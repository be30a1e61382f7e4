//! OSPFv3: the authentication trailer (RFC 7166).

use std::net::{IpAddr, Ipv4Addr};

use keytable_core::{Digest, Key, Peer, Protocol, Row};

use crate::octets::{length, number, put, room, unsigned};
use crate::ospf::{self, PerType, Rules};
use crate::wire::{CUT_SHORT, Claim, Malformed, Signer, Wire, apad, require, verify_through_wire};
use crate::{Authenticator, Envelope, Rejection, SignError, Verified, rules};

/// `ospfv3`.
pub const PROTOCOL: Protocol = Protocol::new("ospfv3");

/// One OSPFv3 neighbour. Its sequence numbers are meant to outlast an adjacency and a restart, so a
/// [reset](Authenticator::reset) when it goes Down admits replays. Do that only for a peer that needs it.
///
/// Signing sets the AT bit and leaves the checksums as given: RFC 7166 section 4.2 wants them zero,
/// except in its transition mode. To sign a packet with the L bit, put the LLS block after it. Take
/// sequence numbers from a boot counter.
#[derive(Clone, Debug, Default)]
pub struct Session {
    transit_area: Option<Ipv4Addr>,
    last: PerType,
}

const HEADER: usize = 16;
const TRAILER_HEADER: usize = 16;
const HMAC: usize = 1;
/// In the middle octet of the options.
const AT_BIT: u8 = 0x04;
const L_BIT: u8 = 0x02;

impl Session {
    /// A neighbour that has sent nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// For the far end of a virtual link. Its handle is for [`Peer::virtual_link`], with no interface.
    #[must_use]
    pub fn over_virtual_link(self, transit_area: Ipv4Addr) -> Self {
        Self { transit_area: Some(transit_area), ..self }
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
        let key = Signer::new(key, &Rules::V3)?;
        let layout = Layout::of(unsigned(buffer, len)?)?;
        require(layout.trailer == len, Malformed("octets follow the packet"))?;
        require(envelope.source.is_ipv6(), Malformed("OSPFv3 runs over IPv6"))?;

        let trailer_len = TRAILER_HEADER + key.algorithm.digest_len();
        let packet = room(buffer, len + trailer_len)?;
        if let Some(options) = layout.options {
            packet[options] |= AT_BIT;
        }
        put(&mut packet[len..len + 8], (HMAC as u64) << 48 | (trailer_len as u64) << 32 | key.id);
        put(&mut packet[len + 8..len + TRAILER_HEADER], sequence);
        let (covered, field) = packet.split_at_mut(len + TRAILER_HEADER);
        field.copy_from_slice(
            digest(key.row, covered, envelope)
                .expect("the key and the address were checked")
                .as_bytes(),
        );
        Ok(packet.len())
    }

    verify_through_wire!();

    fn reset(&mut self) {
        self.last = PerType::default();
    }
}

impl Wire for Session {
    fn protocol(&self) -> Protocol {
        PROTOCOL
    }

    fn parse(&self, packet: &[u8], _: &Envelope) -> Result<Claim, Rejection> {
        let Layout { len, options, trailer: at } = Layout::of(packet)?;
        // RFC 7166 section 2.1: a Hello or Database Description without the AT bit is dropped.
        if at == packet.len() || options.is_some_and(|options| packet[options] & AT_BIT == 0) {
            return Err(Rejection::Unauthenticated);
        }
        require(
            packet.len() >= at + TRAILER_HEADER && packet.len() == at + length(packet, at + 2),
            CUT_SHORT,
        )?;
        require(length(packet, at) == HMAC, Malformed("the authentication type is not known"))?;
        Ok(Claim {
            peer: ospf::peer(packet, self.transit_area),
            key_id: Some(number(&packet[at + 6..at + 8])),
            sequence: number(&packet[at + 8..at + TRAILER_HEADER]),
            auth_type: HMAC as u8,
            len,
            proof: at + TRAILER_HEADER..packet.len(),
        })
    }

    fn suits(&self, row: &Row, claim: &Claim) -> bool {
        rules::can_sign(&Rules::V3, row.algorithm())
            && row.algorithm().digest_len() == claim.proof.len()
    }

    fn authentic(&self, row: &Row, packet: &[u8], claim: &Claim, envelope: &Envelope) -> bool {
        claim.has_digest(packet, digest(row, &packet[..claim.proof.start], envelope))
    }

    fn admit(
        &mut self,
        _: &Row,
        packet: &[u8],
        claim: &Claim,
        _: &Envelope,
    ) -> Result<Verified, Rejection> {
        self.last.advance(packet[1], claim.sequence)?;
        let lls =
            Some(claim.len..claim.proof.start - TRAILER_HEADER).filter(|block| !block.is_empty());
        Ok(Verified { lls, ..claim.verified() })
    }
}

struct Layout {
    len: usize,
    /// Where the AT and L bits are, in the packet types that have them.
    options: Option<usize>,
    /// After the packet and its LLS block.
    trailer: usize,
}

impl Layout {
    fn of(packet: &[u8]) -> Result<Self, Malformed> {
        let len = ospf::packet_len(packet, 3, HEADER)?;
        let options = match packet[1] {
            ospf::HELLO => Some(HEADER + 6),
            ospf::DATABASE_DESCRIPTION => Some(HEADER + 2),
            _ => None,
        };
        require(options.is_none_or(|options| options < len), CUT_SHORT)?;
        let has_lls = options.is_some_and(|options| packet[options] & L_BIT != 0);
        Ok(Self {
            len,
            options,
            trailer: if has_lls { ospf::lls_block(packet, len)?.end } else { len },
        })
    }
}

/// RFC 7166 section 4.5: Apad starts with the source address.
fn digest(row: &Row, covered: &[u8], envelope: &Envelope) -> Option<Digest> {
    let IpAddr::V6(source) = envelope.source else { return None };
    row.digest(&[covered, &source.octets(), apad(row.algorithm()).get(16..)?])
}

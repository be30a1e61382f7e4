//! What the three OSPF profiles share: their row rules, the peer of a packet, and LLS framing.

use std::net::Ipv4Addr;
use std::ops::Range;

use keytable_core::{
    Algorithm, Diagnostic, Info, KeyPreparation, Peer, Profile, Protocol, Setting, Support, limits,
};

use crate::octets::{length, number};
use crate::wire::{CUT_SHORT, Malformed, require};
use crate::{Rejection, ospfv2, ospfv3, rules};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rules {
    V2,
    V2Esn,
    V3,
}

impl Profile for Rules {
    #[inline]
    fn protocol(&self) -> Protocol {
        match self {
            Self::V2 => ospfv2::PROTOCOL,
            Self::V2Esn => ospfv2::PROTOCOL_ESN,
            Self::V3 => ospfv3::PROTOCOL,
        }
    }

    fn key_id_bits(&self) -> u32 {
        match self {
            Self::V2 => 8,
            Self::V2Esn => 32,
            Self::V3 => 16,
        }
    }

    /// RFC 7474 section 4.1.
    fn peer(&self, text: &str) -> Result<Peer, Diagnostic> {
        let area =
            |text: &str| text.parse().ok().or_else(|| text.parse().ok().map(Ipv4Addr::from_bits));
        let peer = match text.split_once(':') {
            Some((transit, router)) => area(transit)
                .zip(router.parse().ok())
                .map(|(area, router)| Peer::virtual_link(area, router)),
            None => area(text).map(Peer::area),
        };
        peer.ok_or_else(|| {
            rules::bad_peer(
                text,
                "an area such as 0.0.0.1 or 1, a virtual link as transit-area:router-id, or all",
            )
        })
    }

    fn support(&self, algorithm: Algorithm) -> Option<Support> {
        match (self, algorithm) {
            _ if rules::is_hmac_sha(algorithm) => Some(Support::Standard),
            (Self::V2, Algorithm::Cleartext | Algorithm::KeyedMd5) => Some(Support::Standard),
            // BIRD puts MD5 in the construction of RFC 7166.
            (Self::V3, Algorithm::HmacMd5) => Some(Support::Private),
            // The key-table draft lists these for OSPF, but no RFC says what they would put on the wire.
            (_, Algorithm::HmacMd5 | Algorithm::KeyedSha1 | Algorithm::HmacSha1_96) => {
                Some(Support::TableOnly)
            }
            _ => None,
        }
    }

    fn max_secret_len(&self, algorithm: Algorithm) -> usize {
        match algorithm {
            Algorithm::Cleartext => 8,
            _ if algorithm.is_keyed_hash() => algorithm.digest_len(),
            _ => limits::SECRET,
        }
    }

    fn settings(&self) -> &[Setting] {
        const SETTINGS: &[Setting] =
            &[rules::KEY_PREP, Setting::choice("protocol-id", &["rfc", "swapped"])];
        if *self == Self::V3 { SETTINGS } else { &SETTINGS[..1] }
    }

    fn carries_key_id(&self, algorithm: Algorithm) -> bool {
        algorithm != Algorithm::Cleartext
    }

    /// RFC 7166 section 3 withdrew the advice to go on with an expired key.
    fn allows_keep_last(&self) -> bool {
        *self != Self::V3
    }

    fn chain_algorithm(&self, algorithm: Algorithm) -> Algorithm {
        if *self == Self::V2 { rules::as_keyed_md5(algorithm) } else { algorithm }
    }

    /// RFC 7474 section 6 and RFC 7166 section 4.4.
    fn key_preparation(&self, _: Algorithm, info: &Info) -> KeyPreparation {
        rules::key_preparation(info).with_suffix(match self {
            Self::V2 => &[],
            Self::V2Esn => &[0, 3],
            Self::V3 if info.get("protocol-id") == Some("swapped") => &[1, 0],
            Self::V3 => &[0, 1],
        })
    }
}

pub(crate) const HELLO: u8 = 1;
pub(crate) const DATABASE_DESCRIPTION: u8 = 2;

/// Checks the header that both versions begin with, and returns the length of the OSPF packet.
#[inline]
pub(crate) fn packet_len(packet: &[u8], version: u8, header: usize) -> Result<usize, Malformed> {
    require(packet.len() >= header, CUT_SHORT)?;
    require(
        packet[0] == version && (1..=5).contains(&packet[1]),
        Malformed("not an OSPF packet of this version"),
    )?;
    let len = length(packet, 2);
    require((header..=packet.len()).contains(&len), CUT_SHORT)?;
    Ok(len)
}

/// The area, or on a virtual link the transit area and the sender (RFC 7474 section 4.3).
#[inline]
pub(crate) fn peer(packet: &[u8], transit_area: Option<Ipv4Addr>) -> Peer {
    let quad = |at: usize| Ipv4Addr::from_bits(number(&packet[at..at + 4]) as u32);
    match transit_area {
        Some(transit) if quad(8).is_unspecified() => Peer::virtual_link(transit, quad(4)),
        _ => Peer::area(quad(8)),
    }
}

/// The LLS block that starts at `at` (RFC 5613 section 2.2).
pub(crate) fn lls_block(packet: &[u8], at: usize) -> Result<Range<usize>, Malformed> {
    require(packet.len() >= at + 4, CUT_SHORT)?;
    let end = at + 4 * length(packet, at + 2);
    require((at + 4..=packet.len()).contains(&end), CUT_SHORT)?;
    Ok(at..end)
}

/// The last 64-bit sequence number of each packet type (RFC 7474 section 2, RFC 7166 section 4.6).
#[derive(Clone, Debug, Default)]
pub(crate) struct PerType([Option<u64>; 5]);

impl PerType {
    pub(crate) fn advance(&mut self, packet_type: u8, sequence: u64) -> Result<(), Rejection> {
        let last = &mut self.0[usize::from(packet_type) - 1];
        if Some(sequence) <= *last {
            return Err(Rejection::Replay);
        }
        *last = Some(sequence);
        Ok(())
    }
}

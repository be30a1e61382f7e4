//! Finds the routing packet in a frame.

use std::net::{IpAddr, Ipv4Addr};
use std::time::Duration;

use etherparse::{IpNumber, LaxIpSlice};
use keytable_core::{Protocol, Timestamp};

use super::file::Frame;
use crate::octets::{length, number};
use crate::{Envelope, Verdict, bfd, isis, ospfv2, ospfv3, ripv2, rsvp, tcp_ao};

pub(super) struct Packet<'a> {
    pub(super) protocol: Protocol,
    pub(super) bytes: &'a [u8],
    pub(super) envelope: Envelope,
    pub(super) time: Duration,
    /// The capture's interface and the VLAN, since one address may be in use on several links.
    pub(super) link: (u32, u32),
    /// The link-layer source, where the frame has one.
    pub(super) station: &'a [u8],
    /// Why `bytes` is not the whole packet.
    pub(super) incomplete: Option<Verdict>,
}

impl Packet<'_> {
    /// The router that signed it. The IP source of an RSVP Path is the data's sender instead.
    pub(super) fn signer(&self) -> IpAddr {
        (self.protocol == rsvp::PROTOCOL)
            .then(|| rsvp::hop(self.bytes))
            .flatten()
            .unwrap_or(self.envelope.source)
    }
}

const LLC: usize = 0x0004;
const IP: usize = 0x0800;

/// Every TCP segment is a candidate; the auditor knows which connections use TCP-AO.
pub(super) fn packet(frame: &Frame) -> Option<Packet<'_>> {
    let bytes = &frame.bytes[..];
    let (mut kind, station, mut payload) = match frame.link_type {
        1 => (number(bytes.get(12..14)?) as usize, &bytes[6..12], &bytes[14..]),
        113 => (number(bytes.get(14..16)?) as usize, &bytes[6..12], &bytes[16..]),
        276 => (length(bytes.get(..20)?, 0), &bytes[12..18], &bytes[20..]),
        12 | 14 | 101 | 228 | 229 => (IP, &[][..], bytes),
        0 | 108 => (IP, &[][..], bytes.get(4..)?),
        _ => return None,
    };
    let mut link =
        (frame.interface, if frame.link_type == 276 { number(&bytes[4..8]) as u32 } else { 0 });
    while matches!(kind, 0x8100 | 0x88a8 | 0x9100) {
        let (tag, rest) = payload.split_at_checked(4)?;
        link.1 = link.1.rotate_left(12) ^ (length(tag, 0) & 0xfff) as u32;
        (kind, payload) = (length(tag, 2), rest);
    }

    let time = Timestamp::from_unix(frame.time.as_secs().try_into().unwrap_or(i64::MAX));
    let cut_short = if frame.cut { Verdict::Truncated } else { Verdict::Malformed };
    let (protocol, bytes, envelope, incomplete) = match kind {
        IP | 0x86dd => {
            let (ip, _) = LaxIpSlice::from_slice(payload).ok()?;
            let envelope = Envelope::new(ip.source_addr(), ip.destination_addr(), time);
            let payload = ip.payload();
            let (protocol, bytes) =
                over_ip(payload.ip_number, payload.payload, &envelope, is_later_fragment(&ip))?;
            (
                protocol,
                bytes,
                envelope,
                payload
                    .fragmented
                    .then_some(Verdict::Fragment)
                    .or(payload.incomplete.then_some(cut_short)),
            )
        }
        // An 802.3 length, or the type for jumbo LLC frames.
        LLC..=1500 | 0x8870 => {
            let pdu =
                payload.strip_prefix(&[0xfe, 0xfe, 3]).filter(|pdu| pdu.first() == Some(&0x83))?;
            let envelope = Envelope::new(Ipv4Addr::UNSPECIFIED, Ipv4Addr::UNSPECIFIED, time);
            let whole = (LLC + 1..=payload.len()).contains(&kind);
            (isis::PROTOCOL, pdu, envelope, (frame.cut && !whole).then_some(Verdict::Truncated))
        }
        _ => return None,
    };
    Some(Packet { protocol, bytes, envelope, time: frame.time, link, station, incomplete })
}

fn over_ip<'a>(
    carried: IpNumber,
    payload: &'a [u8],
    envelope: &Envelope,
    later_fragment: bool,
) -> Option<(Protocol, &'a [u8])> {
    let protocol = match carried.0 {
        89 if envelope.source.is_ipv6() => ospfv3::PROTOCOL,
        89 if !later_fragment && payload.get(15) == Some(&3) => ospfv2::PROTOCOL_ESN,
        89 => ospfv2::PROTOCOL,
        46 => rsvp::PROTOCOL,
        // Only the first fragment has the ports.
        _ if later_fragment => return None,
        6 => tcp_ao::PROTOCOL,
        17 => {
            let protocol = match [number(payload.get(..2)?), number(payload.get(2..4)?)] {
                [_, 3784 | 4784 | 6784] => bfd::PROTOCOL,
                [520, _] | [_, 520] => ripv2::PROTOCOL,
                _ => return None,
            };
            let end = payload.get(4..6).map_or(0, |field| length(field, 0)).min(payload.len());
            return Some((protocol, payload.get(8..end).unwrap_or_default()));
        }
        _ => return None,
    };
    Some((protocol, payload))
}

fn is_later_fragment(ip: &LaxIpSlice<'_>) -> bool {
    match ip {
        LaxIpSlice::Ipv4(ip) => ip.header().fragments_offset().value() != 0,
        LaxIpSlice::Ipv6(ip) => ip.extensions().clone().into_iter().any(|header| {
            matches!(header, etherparse::Ipv6ExtensionSlice::Fragment(fragment) if fragment.fragment_offset().value() != 0)
        }),
    }
}

//! A TCP segment's framing, its traffic key and its MAC (RFC 5925 sections 5.1 and 5.2).

use std::net::{IpAddr, SocketAddr};
use std::ops::Range;

use keytable_core::{Digest, Kdf, Row};

use super::Flow;
use crate::Envelope;
use crate::octets::{checksum, number, put};
use crate::wire::{CUT_SHORT, Malformed, ZEROS, require};

pub(super) const OPTION: u8 = 29;
pub(super) const OPTION_LEN: usize = 16;
const MD5_OPTION: u8 = 19;
const HEADER: usize = 20;

/// The short-lived key for one direction of one connection. It is wiped on drop.
#[derive(Debug)]
pub struct TrafficKey(Digest);

impl TrafficKey {
    /// Derives it from a row (RFC 5926 section 3.1.1). Source and destination are those of the
    /// segments to protect; for a SYN without ACK the destination's ISN is 0.
    ///
    /// `None` for a row with no KDF or no secret, or addresses of two families.
    pub fn derive(
        row: &Row,
        source: SocketAddr,
        destination: SocketAddr,
        source_isn: u32,
        destination_isn: u32,
    ) -> Option<Self> {
        let bits: u16 = if row.kdf() == Kdf::Aes128Cmac { 128 } else { 160 };
        let (addresses, len) =
            addresses(source.ip().to_canonical(), destination.ip().to_canonical())?;
        let key = row.derive(&[
            b"\x01TCP-AO",
            &addresses[..len],
            &source.port().to_be_bytes(),
            &destination.port().to_be_bytes(),
            &source_isn.to_be_bytes(),
            &destination_isn.to_be_bytes(),
            &bits.to_be_bytes(),
        ]);
        key.map(Self)
    }

    /// The key's bytes.
    pub fn expose(&self) -> &[u8] {
        self.0.as_bytes()
    }
}

impl Drop for TrafficKey {
    fn drop(&mut self) {
        self.0.wipe();
    }
}

pub(crate) struct Segment {
    pub(crate) ports: [u16; 2],
    pub(crate) sequence: u32,
    pub(crate) acknowledgment: u32,
    pub(crate) synchronises: bool,
    pub(crate) acknowledges: bool,
    /// With the options.
    pub(super) header: usize,
    /// Before any end-of-list padding.
    pub(super) options_end: usize,
    /// The TCP-AO option.
    pub(crate) option: Option<Range<usize>>,
    pub(super) has_md5: bool,
}

impl Segment {
    pub(crate) fn of(segment: &[u8]) -> Result<Self, Malformed> {
        require(segment.len() >= HEADER, CUT_SHORT)?;
        let header = usize::from(segment[12] >> 4) * 4;
        require((HEADER..=segment.len()).contains(&header), CUT_SHORT)?;
        let (mut at, mut option, mut has_md5) = (HEADER, None, false);
        while let Some(&kind) = segment[..header].get(at).filter(|kind| **kind != 0) {
            let len = if kind == 1 {
                1
            } else {
                segment[..header].get(at + 1).map_or(0, |len| usize::from(*len))
            };
            require(
                (kind == 1 || len >= 2) && at + len <= header,
                Malformed("a TCP option's length is wrong"),
            )?;
            if kind == OPTION {
                require(
                    len >= 4 && option.replace(at..at + len).is_none(),
                    Malformed("the TCP-AO option is short or repeated"),
                )?;
            }
            has_md5 |= kind == MD5_OPTION;
            at += len;
        }
        require(
            !(has_md5 && option.is_some()),
            Malformed("the segment has both TCP-AO and TCP MD5"),
        )?;
        Ok(Self {
            ports: [0, 2].map(|at| number(&segment[at..at + 2]) as u16),
            sequence: number(&segment[4..8]) as u32,
            acknowledgment: number(&segment[8..12]) as u32,
            synchronises: segment[13] & 0x02 != 0,
            acknowledges: segment[13] & 0x10 != 0,
            header,
            options_end: at,
            has_md5,
            option,
        })
    }

    /// The sender's flow and the receiver's ISN, from a SYN itself or else from what is known.
    pub(super) fn flow(&self, sender: Option<Flow>, receiver: Option<Flow>) -> Option<(Flow, u32)> {
        if !self.synchronises {
            return Some((sender?, receiver?.isn));
        }
        let flow =
            sender.filter(|known| known.isn == self.sequence).unwrap_or(Flow::new(self.sequence));
        // A SYN may carry data, so its acknowledgment gives the ISN only to one who saw nothing else.
        let acknowledged = self.acknowledgment.wrapping_sub(1);
        let known =
            receiver.map(|flow| flow.isn).filter(|isn| acknowledged.wrapping_sub(*isn) <= 0xffff);
        Some((flow, if self.acknowledges { known.unwrap_or(acknowledged) } else { 0 }))
    }

    pub(super) fn mac(
        &self,
        row: &Row,
        segment: &[u8],
        flow: Flow,
        receiver_isn: u32,
        envelope: &Envelope,
    ) -> Option<Digest> {
        let option = self.option.clone()?;
        let [source, destination] =
            [(envelope.source, self.ports[0]), (envelope.destination, self.ports[1])]
                .map(SocketAddr::from);
        let key = TrafficKey::derive(row, source, destination, flow.isn, receiver_isn)?;
        let extension = (flow.position(self) >> 32) as u32;
        let (pseudo_header, len) = pseudo_header(envelope, segment.len())?;
        let covered = if row.info().get("include-options") == Some("false") {
            option.clone()
        } else {
            HEADER..self.header
        };
        let parts: [&[u8]; _] = [
            &extension.to_be_bytes(),
            &pseudo_header[..len],
            &segment[..16],
            &[0, 0],
            &segment[18..HEADER],
            &segment[covered.start..option.start + 4],
            &ZEROS[..option.len() - 4],
            &segment[option.end..covered.end],
            &segment[self.header..],
        ];
        Digest::compute(row.algorithm(), key.expose(), &parts)
    }
}

pub(super) fn set_checksum(segment: &mut [u8], envelope: &Envelope) {
    if let Some((pseudo_header, len)) = pseudo_header(envelope, segment.len()) {
        let sum = checksum(&[&pseudo_header[..len], &segment[..16], &segment[18..]]);
        put(&mut segment[16..18], sum);
    }
}

/// A buffer that starts with both addresses, and their joint length.
fn addresses(source: IpAddr, destination: IpAddr) -> Option<([u8; 40], usize)> {
    let mut buffer = [0; 40];
    let mut fill = |octets: &[u8]| {
        buffer[..octets.len()].copy_from_slice(octets);
        octets.len()
    };
    let len = match (source, destination) {
        (IpAddr::V4(source), IpAddr::V4(destination)) => {
            fill([source.octets(), destination.octets()].as_flattened())
        }
        (IpAddr::V6(source), IpAddr::V6(destination)) => {
            fill([source.octets(), destination.octets()].as_flattened())
        }
        _ => return None,
    };
    Some((buffer, len))
}

fn pseudo_header(envelope: &Envelope, tcp_len: usize) -> Option<([u8; 40], usize)> {
    const TCP: u64 = 6;
    let (mut buffer, at) = addresses(envelope.source, envelope.destination)?;
    let (len, rest) =
        if at == 8 { (12, TCP << 16 | tcp_len as u64) } else { (40, (tcp_len as u64) << 32 | TCP) };
    put(&mut buffer[at..len], rest);
    Some((buffer, len))
}

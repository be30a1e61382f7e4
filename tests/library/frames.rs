//! Just enough of pcap, Ethernet and IP to take captures apart and make them up.

use std::net::IpAddr;

use keytable::protocols::capture::{Capture, Report};
use keytable::protocols::{Envelope, Verdict};
use keytable::{Snapshot, Timestamp};

/// The time and the bytes of each frame of a little-endian pcap.
pub(crate) fn frames(mut pcap: &[u8]) -> Vec<(Timestamp, &[u8])> {
    assert_eq!(pcap[..4], [0xd4, 0xc3, 0xb2, 0xa1]);
    pcap = &pcap[24..];
    std::iter::from_fn(|| {
        let [seconds, len] =
            [pcap.get(..4)?, &pcap[8..12]].map(|word| u32::from_le_bytes(word.try_into().unwrap()));
        let frame;
        (frame, pcap) = pcap[16..].split_at(len as usize);
        Some((Timestamp::from_unix(seconds.into()), frame))
    })
    .collect()
}

pub(crate) fn be16(bytes: &[u8], at: usize) -> usize {
    u16::from_be_bytes([bytes[at], bytes[at + 1]]).into()
}

/// The routing protocol's own packet within an IP one.
pub(crate) fn from_ip(ip: &[u8], time: Timestamp) -> (Envelope, [IpAddr; 2], &[u8]) {
    let (addresses, carried, payload) = match ip[0] >> 4 {
        4 => (
            [12, 16].map(|at| IpAddr::from(*ip[at..].first_chunk::<4>().unwrap())),
            ip[9],
            &ip[usize::from(ip[0] & 15) * 4..be16(ip, 2)],
        ),
        _ => (
            [8, 24].map(|at| IpAddr::from(*ip[at..].first_chunk::<16>().unwrap())),
            ip[6],
            &ip[40..40 + be16(ip, 4)],
        ),
    };
    (
        Envelope::new(addresses[0], addresses[1], time),
        addresses,
        &payload[if carried == 17 { 8 } else { 0 }..],
    )
}

/// An IPv4 packet from 192.0.2.`from` to 192.0.2.`to`.
pub(crate) fn ipv4(from: u8, to: u8, carried: u8, payload: &[u8]) -> Vec<u8> {
    let len = (20 + payload.len() as u16).to_be_bytes();
    [
        &[0x45, 0, len[0], len[1], 0, 0, 0, 0, 255, carried, 0, 0, 192, 0, 2, from, 192, 0, 2, to],
        payload,
    ]
    .concat()
}

pub(crate) fn udp(port: u16, payload: &[u8]) -> Vec<u8> {
    [[49152, port, 8 + payload.len() as u16, 0].map(u16::to_be_bytes).as_flattened(), payload]
        .concat()
}

pub(crate) const RAW_IP: u32 = 101;

pub(crate) fn pcap(
    link_type: u32,
    snap: usize,
    frames: impl IntoIterator<Item = (Timestamp, Vec<u8>)>,
) -> Vec<u8> {
    let mut file =
        [0xa1b2_c3d4, 0x0004_0002, 0, 0, snap as u32, link_type].map(u32::to_le_bytes).concat();
    for (time, frame) in frames {
        let kept = &frame[..frame.len().min(snap)];
        file.extend(
            [time.unix() as u32, 0, kept.len() as u32, frame.len() as u32]
                .map(u32::to_le_bytes)
                .concat(),
        );
        file.extend(kept);
    }
    file
}

/// With timestamps in nanoseconds.
pub(crate) fn pcapng(
    link_type: u32,
    frames: impl IntoIterator<Item = (Timestamp, Vec<u8>)>,
) -> Vec<u8> {
    let block = |kind: u32, words: &[u32], data: &[u8]| {
        let len = (12 + 4 * words.len() + data.len().next_multiple_of(4)) as u32;
        let mut block: Vec<_> = [kind, len]
            .iter()
            .chain(words)
            .flat_map(|word| word.to_le_bytes())
            .chain(data.iter().copied())
            .collect();
        block.resize(len as usize - 4, 0);
        [block, len.to_le_bytes().into()].concat()
    };
    let mut file = [
        block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, !0, !0], &[]),
        block(1, &[link_type, 0, 0x0001_0009, 9, 0], &[]),
    ]
    .concat();
    for (time, frame) in frames {
        let (nanoseconds, len) = (time.unix() as u64 * 1_000_000_000, frame.len() as u32);
        file.extend(block(
            6,
            &[0, (nanoseconds >> 32) as u32, nanoseconds as u32, len, len],
            &frame,
        ));
    }
    file
}

pub(crate) fn reports(file: &[u8], table: &Snapshot) -> Vec<Report> {
    Capture::new(file, table.clone()).unwrap().map(Result::unwrap).collect()
}

pub(crate) fn verdicts(file: &[u8], table: &Snapshot) -> Vec<Verdict> {
    reports(file, table).iter().map(|report| report.verdict).collect()
}

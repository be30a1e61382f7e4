//! TCP-AO against the vectors of RFC 9235, and its rollover.

use std::net::SocketAddr;

use keytable::protocols::tcp_ao::{self, Action, Session, TrafficKey};
use keytable::protocols::{Authenticator, Envelope, Rejection, Verdict};
use keytable::{Draft, KeyName, Peer, Query, Table};

use crate::frames::*;
use crate::packets::case;
use crate::support::*;

fn tuple(algorithm: &str, secret: &str, send: u64, receive: u64) -> Draft {
    let mut row = draft(&format!("{send}/{receive}"), "tcp-ao", algorithm, secret)
        .key_id(receive)
        .peer("all");
    row.peer_key_name = Some(KeyName::from_id(send));
    row
}

#[test]
fn all_32_vectors_give_their_traffic_key_and_mac_and_pass_as_captures() {
    let text = std::fs::read_to_string(fixture("rfc9235.txt")).unwrap();
    let vectors: Vec<Vec<_>> = text
        .lines()
        .filter(|line| !line.starts_with('#'))
        .map(|line| line.split(' ').collect())
        .collect();
    assert_eq!(vectors.len(), 32);
    // Each four are a SYN, a SYN-ACK, and a segment each way.
    for connection in vectors.chunks(4) {
        let end = |send, receive| {
            table([with_info(
                tuple(connection[0][1], "testvector", send, receive),
                &format!("include-options={}", connection[0][2]),
            )])
        };
        let tables: [Table; 2] = [end(61, 84), end(84, 61)];
        let mut ends = [0, 1].map(|end| {
            (
                Session::new(),
                tables[end].handle(&Query::scope(tcp_ao::PROTOCOL, Peer::ALL)).unwrap(),
            )
        });
        for (n, vector) in connection.iter().enumerate() {
            let [section, _, _, source_isn, destination_isn, traffic_key, packet] = vector[..]
            else {
                panic!()
            };
            let ip = hex::decode(packet).unwrap();
            let (envelope, addresses, segment) = from_ip(&ip, at(0));
            let [source, destination] =
                [0, 1].map(|end| SocketAddr::new(addresses[end], be16(segment, 2 * end) as u16));
            let isn = |text| u32::from_str_radix(text, 16).unwrap();
            let derived = TrafficKey::derive(
                tables[0].snapshot().rows()[0],
                source,
                destination,
                isn(source_isn),
                isn(destination_isn),
            )
            .unwrap();
            assert_eq!(hex::encode(derived.expose()), traffic_key, "{section}");

            // The option comes last in each, and is taken out for signing to put back.
            let header = usize::from(segment[12] >> 4) * 4;
            let mut buffer = [&segment[..header - 16], &segment[header..], &[0; 16]].concat();
            (buffer[12], buffer[16], buffer[17]) = (buffer[12] - 0x40, 0, 0);
            let (sender, keys) = &mut ends[n % 2];
            sender.sign(keys, &mut buffer, segment.len() - 16, 0, &envelope).unwrap();
            assert_eq!(hex::encode(&buffer), hex::encode(segment), "{section}");
            let (receiver, keys) = &mut ends[1 - n % 2];
            assert_eq!(
                receiver.verify(keys, segment, &envelope).unwrap().key_id,
                Some([61, 84][n % 2]),
                "{section}"
            );
        }

        let capture = |skip| {
            pcap(
                RAW_IP,
                2000,
                connection[skip..].iter().map(|vector| (at(0), hex::decode(vector[6]).unwrap())),
            )
        };
        for table in tables.map(|table| table.snapshot()) {
            assert_eq!(verdicts(&capture(0), &table), [Verdict::Ok; 4]);
            assert_eq!(verdicts(&capture(1), &table), [Verdict::Ok; 3]);
            assert_eq!(verdicts(&capture(2), &table), [Verdict::NoHandshake; 2]);
        }
        assert_eq!(
            verdicts(&capture(0), &table([tuple(connection[0][1], "another", 61, 84)]).snapshot()),
            [Verdict::BadDigest; 4]
        );
    }
}

#[test]
fn the_peer_moves_a_connection_to_the_next_key() {
    let case = case("tcp-ao", "hmac-sha-1-96", "");
    let keys = |offset: u64| {
        case.keys([1, 2].map(|n| {
            tuple("hmac-sha-1-96", &format!("key {n}"), n + offset, n + 10 - offset)
                .lifetimes(window(n as i64 * 100, None), window(0, None))
        }))
    };
    let mut ends = [
        (Session::established(100, 200), keys(0), 101_u32),
        (Session::established(200, 100), keys(10), 201),
    ];
    // The KeyID and RNextKeyID of a segment that one end sends at a time by its own clock.
    let mut exchange = |from: usize, second| {
        let envelope =
            Envelope::new([192, 0, 2, from as u8], [192, 0, 2, 1 - from as u8], at(second));
        let (session, keys, sequence) = &mut ends[from];
        let mut buffer =
            [&case.packet[..4], &sequence.to_be_bytes(), &case.packet[8..], &[0; 16]].concat();
        session.sign(keys, &mut buffer, case.packet.len(), 0, &envelope).unwrap();
        let (session, keys, _) = &mut ends[1 - from];
        session.verify(keys, &buffer, &envelope).unwrap();
        (buffer[25], buffer[26])
    };
    let ids = [(0, 150), (1, 150), (0, 250), (1, 190), (0, 251), (1, 200), (0, 252)]
        .map(|(from, second)| exchange(from, second));
    assert_eq!(ids, [(1, 11), (11, 1), (1, 12), (11, 1), (1, 12), (12, 2), (2, 12)]);
}

#[test]
fn a_genuine_syn_of_another_connection_changes_nothing() {
    let mut syn = case("tcp-ao", "aes-128-cmac-96", "");
    let (data, mut keys, mut session) =
        (syn.signed(0), syn.keys([syn.row(7, "secret")]), syn.session(false));
    (syn.packet[7], syn.packet[13]) = (1, 0x02);
    assert_eq!(session.verify(&mut keys, &syn.signed(0), &syn.envelope(2)), Err(Rejection::Replay));
    assert!(session.verify(&mut keys, &data, &syn.envelope(2)).is_ok());
    assert_eq!(
        Session::new().verify(&mut keys, &data, &syn.envelope(2)),
        Err(Rejection::NoHandshake)
    );
}

#[test]
fn a_replayed_syn_changes_nothing_after_three_gigabytes() {
    let (mut case, mut sender, mut receiver) = (
        case("tcp-ao", "hmac-sha-1-96", ""),
        Session::established(100, 200),
        Session::established(200, 100),
    );
    let (mut keys, envelope) =
        (case.keys([1, 2].map(|id| case.row(id, "secret"))), case.envelope(2));
    let mut own = keys.clone();
    for (sequence, flags, id, requested) in [
        (0x6000_0000_u32, 0x18, 1, 1),
        (0xc000_0000, 0x18, 2, 2),
        (100, 0x02, 1, 2),
        (0xc000_0005, 0x18, 1, 1),
    ] {
        case.packet[4..8].copy_from_slice(&sequence.to_be_bytes());
        case.packet[13] = flags;
        let mut buffer = [&case.packet[..], &[0; 16]].concat();
        sender
            .sign_with(
                own.send_as(id, at(0)).unwrap(),
                &mut buffer,
                case.packet.len(),
                0,
                &envelope,
            )
            .unwrap();
        receiver.verify(&mut keys, &buffer, &envelope).unwrap();
        assert_eq!(receiver.requested_key_id(), Some(requested));
    }
}

#[test]
fn a_key_that_is_not_ready_is_neither_asked_for_nor_switched_to() {
    let case = case("tcp-ao", "hmac-sha-1-96", "");
    let mut keys = case.keys([
        case.row(1, "secret"),
        case.row(2, "secret").lifetimes(window(0, None), window(50, None)),
    ]);
    let mut session = Session::established(100, 200);
    for asked_for in [1, 3] {
        let mut peer = case.keys([tuple("hmac-sha-1-96", "secret", 1, asked_for)]);
        let [mut received, mut sent] = [0; 2].map(|_| [&case.packet[..], &[0; 16]].concat());
        received[7] = 201;
        Session::established(200, 100)
            .sign(&mut peer, &mut received, case.packet.len(), 0, &case.envelope(2))
            .unwrap();
        session.verify(&mut keys, &received, &case.envelope(2)).unwrap();
        session.sign(&mut keys, &mut sent, case.packet.len(), 0, &case.envelope(2)).unwrap();
        assert_eq!(sent[25..27], [1, 1]);
    }
}

#[test]
fn the_schedule_adds_before_it_prefers_and_warns_of_the_last_removal() {
    let rows = [(1, 0), (2, 100)].map(|(id, start)| {
        tuple("hmac-sha-1-96", "x", id, id)
            .lifetimes(window(start, start + 99), window(start - 10, start + 109))
    });
    let steps = tcp_ao::schedule(&table(rows).snapshot(), [192, 0, 2, 1].into(), at(50));
    let steps: Vec<_> =
        steps.iter().map(|step| (step.time.unix() - BASE, step.action, step.row.name())).collect();
    use Action::*;
    assert_eq!(
        steps,
        [
            (50, Add, "1/1"),
            (50, Prefer, "1/1"),
            (90, Add, "2/2"),
            (100, Prefer, "2/2"),
            (110, Remove, "1/1"),
            (210, RemoveLast, "2/2")
        ]
    );
}

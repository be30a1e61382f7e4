//! Each protocol's replay rule, exactly.

use keytable::protocols::{Authenticator, MAX_OVERHEAD, Rejection, Verdict, rsvp};

use crate::frames::*;
use crate::packets::{Case, case};
use crate::support::*;

fn passes(case: &Case, sequences: &[u64]) -> Vec<bool> {
    let (mut session, mut keys) = (case.session(false), case.keys([case.row(7, "secret")]));
    let mut verify = |sequence: &u64| {
        session
            .verify(&mut keys, &case.signed(*sequence), &case.envelope(2))
            .map_err(|why| assert_eq!(why, Rejection::Replay))
    };
    sequences.iter().map(|sequence| verify(sequence).is_ok()).collect()
}

#[test]
fn an_equal_number_passes_only_where_the_rfc_lets_it_and_zero_is_a_number() {
    for (protocol, algorithm, settings, equal_passes) in [
        ("ospfv2", "keyed-md5", "", true),
        ("ripv2", "keyed-md5", "", true),
        ("bfd", "keyed-md5", "", true),
        ("bfd", "keyed-md5", "meticulous=true", false),
        ("ospfv2-esn", "hmac-sha-256", "", false),
        ("ospfv3", "hmac-sha-256", "", false),
        ("rsvp", "hmac-md5", "", false),
    ] {
        assert_eq!(
            passes(&case(protocol, algorithm, settings), &[0, 0, 1]),
            [true, equal_passes, true],
            "{protocol} {settings}"
        );
    }
}

#[test]
fn bfd_accepts_three_times_detect_mult_ahead_and_wraps() {
    assert_eq!(
        passes(&case("bfd", "keyed-sha-1", "meticulous=true"), &[0xffff_fffe, 8, 7, 6, 16]),
        [true, false, true, false, true]
    );
}

#[test]
fn ospfv3_counts_each_packet_type_apart() {
    let (hello, mut update) =
        (case("ospfv3", "hmac-sha-256", ""), case("ospfv3", "hmac-sha-256", ""));
    update.packet[1] = 4;
    let (mut session, mut keys) = (hello.session(false), hello.keys([hello.row(7, "secret")]));
    let outcomes = [hello.signed(9), update.signed(8), hello.signed(8)]
        .map(|packet| session.verify(&mut keys, &packet, &hello.envelope(2)).is_ok());
    assert_eq!(outcomes, [true, true, false]);
    session.reset();
    assert!(session.verify(&mut keys, &hello.signed(1), &hello.envelope(2)).is_ok());
}

#[test]
fn the_rsvp_window_agrees_with_a_list_of_the_numbers_seen() {
    for_seeds(12, |random| {
        let (size, settings) = pick(random, &[(1, "window=1"), (32, ""), (1024, "window=1024")]);
        let (mut highest, mut seen, mut offsets, mut expected) =
            (0_i64, vec![0], vec![0], vec![true]);
        for _ in 0..150 {
            let offset = highest
                + if random.bool() { random.i64(-4..4) } else { random.i64(-size - 2..size + 50) };
            let fresh = offset > highest - size && !seen.contains(&offset);
            seen.extend(fresh.then_some(offset));
            highest = highest.max(offset);
            offsets.push(offset);
            expected.push(fresh);
        }
        let across_the_wrap: Vec<_> = offsets.iter().map(|offset| (offset - 200) as u64).collect();
        assert_eq!(passes(&case("rsvp", "hmac-md5", settings), &across_the_wrap), expected);
    });
}

#[test]
fn the_rsvp_handshake_sets_the_number_and_cannot_be_replayed() {
    let case = case("rsvp", "hmac-md5", "");
    let (mut keys, envelope) =
        (case.keys([case.row(7, "secret"), case.row(8, "newer")]), case.envelope(2));
    let (mut receiver, mut sender) =
        (rsvp::Session::new(), rsvp::Session::new().answering_challenges());
    let mut respond = |challenge: &[u8], sequence| {
        let mut buffer = [0; MAX_OVERHEAD];
        let len =
            sender.respond(&mut keys.clone(), challenge, &mut buffer, sequence, &envelope).unwrap();
        buffer[..len].to_vec()
    };
    let stale = respond(&receiver.challenge(7).unwrap(), 5);
    let challenge = receiver.challenge(7).unwrap();
    receiver.challenge(8).unwrap();
    let response = respond(&challenge, 500);
    assert!(
        rsvp::is_challenge(&challenge)
            && rsvp::offers_handshake(&response)
            && !rsvp::offers_handshake(&case.signed(1))
    );
    assert_eq!((challenge[1], response[1], &response[44..]), (25, 26, &challenge[8..]));

    let packets = [
        case.signed(6),
        stale,
        response.clone(),
        case.signed(499),
        case.signed(501),
        response.clone(),
    ];
    let outcomes = packets.map(|packet| receiver.verify(&mut keys, &packet, &envelope).err());
    assert_eq!(
        outcomes,
        [
            Some(Rejection::NoHandshake),
            Some(Rejection::Replay),
            None,
            Some(Rejection::Replay),
            None,
            Some(Rejection::Replay)
        ]
    );

    let file = pcap(
        RAW_IP,
        999,
        [
            ipv4(1, 2, 46, &challenge),
            ipv4(2, 1, 46, &response),
            ipv4(9, 8, 46, &case.signed(501)),
            ipv4(2, 1, 46, &response),
        ]
        .map(|packet| (at(0), packet)),
    );
    let mut for_the_hop = case.row(7, "secret");
    for_the_hop.peers = vec!["192.0.2.2".into()];
    assert_eq!(
        verdicts(&file, &table([for_the_hop]).snapshot()),
        [Verdict::Ok, Verdict::Ok, Verdict::Ok, Verdict::Replay]
    );
}

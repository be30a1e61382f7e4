//! For every protocol and algorithm, each kind of tampering gets its own verdict.

use hmac::{Hmac, KeyInit, Mac};
use keytable::protocols::{
    Authenticator, MAX_OVERHEAD, Rejection, SignError, Verdict, isis, ospfv2, tcp_ao,
};
use keytable::{Algorithm, Draft, Handle, NoKey, Peer, Query};
use sha2::{Digest, Sha256};

use crate::packets::*;
use crate::support::*;

#[test]
fn each_fault_has_its_own_verdict() {
    assert!(cases().len() > 55);
    for case in cases() {
        let (signed, name) = (case.signed(10), format!("{} {}", case.protocol, case.algorithm));
        let verdict = |row: Draft, packet: &[u8]| {
            case.verify(&mut case.keys([row]), packet)
                .map_or_else(Rejection::verdict, |_| Verdict::Ok)
        };
        let has_id =
            keytable::profiles().get(case.protocol).unwrap().carries_key_id(case.algorithm);
        assert_eq!(verdict(case.row(7, "secret"), &signed), Verdict::Ok, "{name}");
        assert_eq!(verdict(case.row(7, "secreT"), &signed), Verdict::BadDigest, "{name}");
        assert_eq!(
            verdict(case.row(8, "secret"), &signed),
            if has_id { Verdict::UnknownKey } else { Verdict::Ok },
            "{name}"
        );
        assert_eq!(
            verdict(case.row(7, "secret").lifetimes(window(None, -1), window(None, -1)), &signed),
            Verdict::KeyNotValid,
            "{name}"
        );
        assert_eq!(
            verdict(case.row(7, "secret"), &case.packet),
            Verdict::Unauthenticated,
            "{name}"
        );

        if case.algorithm != Algorithm::Cleartext
            && !matches!(case.protocol, isis::PROTOCOL | tcp_ao::PROTOCOL)
        {
            let (mut session, mut keys) = (case.session(false), case.keys([case.row(7, "secret")]));
            let mut verify =
                |packet: &[u8]| session.verify(&mut keys, packet, &case.envelope(2)).map(drop);
            // A forgery with a high number must not move the state.
            assert_eq!(
                verify(&case.signed_by(case.row(7, "forged"), 1000)),
                Err(Rejection::BadDigest),
                "{name}"
            );
            assert_eq!(
                [verify(&signed), verify(&case.signed(9)), verify(&case.signed(11))],
                [Ok(()), Err(Rejection::Replay), Ok(())],
                "{name}"
            );
        }
    }
}

#[test]
fn flipping_any_covered_bit_fails() {
    for case in cases().into_iter().filter(|case| case.algorithm != Algorithm::Cleartext) {
        let (signed, mut keys) = (case.signed(10), case.keys([case.row(7, "secret")]));
        for (at, bit) in (0..signed.len()).flat_map(|at| (0..8).map(move |bit| (at, bit))) {
            let mut packet = signed.clone();
            packet[at] ^= 1 << bit;
            let passes =
                case.verify(&mut keys, &packet).is_ok_and(|verified| !verified.lls_ignored);
            assert_eq!(
                passes,
                case.uncovered(at),
                "{} {}, octet {at}",
                case.protocol,
                case.algorithm
            );
        }
    }
}

#[test]
fn any_truncation_is_an_error_and_leaves_a_buffer_alone() {
    for case in cases() {
        let (signed, mut keys) = (case.signed(10), case.keys([case.row(7, "secret")]));
        for len in 0..signed.len() {
            // A RIP password covers nothing, so a packet cut between entries is a shorter packet.
            let is_whole = case.protocol.as_str() == "ripv2"
                && case.algorithm == Algorithm::Cleartext
                && len == 24;
            assert_eq!(
                case.verify(&mut keys, &signed[..len]).is_ok(),
                is_whole,
                "{} {} at {len}",
                case.protocol,
                case.algorithm
            );

            let before = [&case.packet[..], &[0; MAX_OVERHEAD]].concat()[..len].to_vec();
            let mut buffer = before.clone();
            assert!(
                case.session(true)
                    .sign(&mut keys, &mut buffer, case.packet.len(), 1, &case.envelope(2))
                    .is_err()
                    && buffer == before
            );
        }
    }
}

#[test]
fn a_digest_key_never_passes_as_a_password() {
    for (protocol, algorithm) in [
        ("ospfv2", "keyed-md5"),
        ("bfd", "keyed-md5"),
        ("ripv2", "keyed-md5"),
        ("isis", "hmac-md5"),
    ] {
        let (password, digest) = (case(protocol, "cleartext", ""), case(protocol, algorithm, ""));
        assert!(
            digest
                .verify(&mut digest.keys([digest.row(7, "secret")]), &password.signed(1))
                .is_err(),
            "{protocol}"
        );
        assert!(
            password
                .verify(&mut password.keys([password.row(7, "secret")]), &digest.signed(1))
                .is_err(),
            "{protocol}"
        );
    }
}

#[test]
fn with_no_id_on_the_wire_every_acceptable_key_is_tried() {
    for case in [
        case("isis", "hmac-md5", ""),
        case("ospfv2", "cleartext", ""),
        case("ripv2", "cleartext", ""),
    ] {
        let mut keys = case.keys((1..=12).map(|id| case.row(id, &format!("s{id}"))));
        assert!((1..=12).all(|id| {
            case.verify(&mut keys, &case.signed_by(case.row(id, &format!("s{id}")), 1)).is_ok()
        }));
    }
    // Nor does a password's name hide a key with that id.
    let digest = case("ospfv2", "keyed-md5", "");
    let mut keys = digest.keys([
        digest.row(7, "secret"),
        draft("a password", "ospfv2", "cleartext", "x").key_id(7).peer("all"),
    ]);
    assert!(digest.verify(&mut keys, &digest.signed(1)).is_ok());
}

#[test]
fn a_handle_verifies_only_its_own_peers_packets() {
    let case = case("ospfv2", "hmac-sha-256", "");
    let table = table([case.row(7, "secret")]);
    let (transit, far_end) = ([0, 0, 0, 1].into(), [1, 1, 1, 1].into());
    let verify = |mut session: ospfv2::Session, peer| {
        session
            .verify(
                &mut table.handle(&Query::scope(case.protocol, peer)).unwrap(),
                &case.signed(1),
                &case.envelope(2),
            )
            .map(drop)
    };
    assert_eq!(
        [0, 1].map(|area| verify(ospfv2::Session::new(), Peer::area(area))),
        [Ok(()), Err(Rejection::OtherScope)]
    );
    let over_link = |router| {
        verify(
            ospfv2::Session::new().over_virtual_link(transit),
            Peer::virtual_link(transit, router),
        )
    };
    assert_eq!([far_end, [2, 2, 2, 2].into()].map(over_link), [Ok(()), Err(Rejection::OtherScope)]);
}

#[test]
fn nothing_is_signed_without_a_key_that_can_sign() {
    let case = case("ospfv2", "hmac-sha-256", "");
    let sign = |mut keys: Handle| {
        case.session(true).sign(
            &mut keys,
            &mut [&case.packet[..], &[0; 99]].concat(),
            44,
            1,
            &case.envelope(2),
        )
    };
    assert_eq!(sign(case.keys([])), Err(SignError::NoKey(NoKey::NotConfigured)));
    assert_eq!(
        sign(case.keys([draft("x", "ospfv2", "hmac-sha-1-96", "x").key_id(1).peer("all")])),
        Err(SignError::UnusableKey)
    );
    let other = crate::packets::case("ospfv3", "hmac-sha-256", "");
    assert_eq!(sign(other.keys([other.row(1, "x")])), Err(SignError::UnusableKey));
}

#[test]
fn a_genuine_lsp_cannot_be_turned_into_a_purge() {
    let mut case = Case {
        packet: hex::decode(ISIS_LSP.replace(' ', "")).unwrap(),
        ..case("isis", "hmac-md5", "")
    };
    let (mut forged, mut keys) = (case.signed(0), case.keys([case.row(7, "secret")]));
    forged[10..12].fill(0);
    assert_eq!(case.verify(&mut keys, &forged), Err(Rejection::Malformed("a purge has a body")));
    case.packet.truncate(27);
    case.packet[8..12].copy_from_slice(&[0, 27, 0, 0]);
    assert!(case.verify(&mut keys, &case.signed(0)).is_ok());

    case.packet.extend([137, 1, b'r']);
    case.packet[8..12].copy_from_slice(&[0, 30, 4, 0]);
    let mut only_a_host_name = case.signed(0);
    only_a_host_name[10..12].fill(0);
    assert_eq!(
        case.verify(&mut keys, &only_a_host_name),
        Err(Rejection::Malformed("a purge has a body"))
    );
}

#[test]
fn under_a_password_an_lls_block_with_a_wrong_checksum_is_ignored() {
    let case = cases()
        .into_iter()
        .find(|case| case.algorithm == Algorithm::Cleartext && case.packet.len() == 56)
        .unwrap();
    let (mut packet, mut keys) = (case.signed(0), case.keys([case.row(7, "secret")]));
    // The complement of 0x0003 + 0x0001 + 0x0004 + 0x0001.
    assert_eq!(packet[44..46], [0xff, 0xf6]);
    assert_eq!(case.verify(&mut keys, &packet).unwrap().lls, Some(44..56));
    packet[55] ^= 2;
    assert!(case.verify(&mut keys, &packet).unwrap().lls_ignored);
}

#[test]
fn a_padded_hello_keeps_its_length() {
    let mut case = case("isis", "hmac-sha-256", "");
    case.packet.extend([8, 200].into_iter().chain([0; 200]));
    case.packet[18] = case.packet.len() as u8;
    let signed = case.signed(0);
    assert!(
        signed.len() == case.packet.len()
            && case.verify(&mut case.keys([case.row(7, "secret")]), &signed).is_ok()
    );
}

/// No daemon has AuType 3, so the packet is put together here from RFC 7474 sections 3, 5 and 6.
#[test]
fn autype_3_is_the_construction_of_rfc_7474() {
    let case = case("ospfv2-esn", "hmac-sha-256", "");
    for len in [30, 31] {
        let secret = "k".repeat(len);
        let ks = [secret.as_bytes(), &[0, 3]].concat();
        let ko = if ks.len() > 32 { Sha256::digest(&ks).to_vec() } else { ks };
        let covered = [
            &case.packet[..15],
            &[3, 0, 0, 0, 40, 1, 2, 3, 4],
            &case.packet[24..],
            &[0, 0, 0, 9, 0, 0, 0, 5],
        ]
        .concat();
        let apad = [&[192, 0, 2, 2][..], &[0x87, 0x8f, 0xe1, 0xf3].repeat(7)].concat();
        let digest = Hmac::<Sha256>::new_from_slice(&ko)
            .unwrap()
            .chain_update(&covered)
            .chain_update(apad)
            .finalize()
            .into_bytes();
        let signed = case.signed_by(case.row(0x0102_0304, &secret), 9 << 32 | 5);
        assert_eq!(signed, [&covered[..], &digest].concat());
        let from_elsewhere = case.session(false).verify(
            &mut case.keys([case.row(0x0102_0304, &secret)]),
            &signed,
            &case.envelope(3),
        );
        assert_eq!(from_elsewhere, Err(Rejection::BadDigest));
    }
}

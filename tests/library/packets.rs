//! A packet to sign for each protocol and algorithm.

use std::net::IpAddr;

use keytable::protocols::{
    self, Authenticator, Envelope, MAX_OVERHEAD, Rejection, Verified, tcp_ao,
};
use keytable::{Algorithm, Draft, Handle, Peer, Protocol, Query, Support};

use crate::support::*;

const OSPFV2_HELLO: &str =
    "0201002c010101010000000000000000 0000000000000000 ffffff00000a0201000000280000000000000000";
const OSPFV2_HELLO_WITH_LLS: &str = "0201002c010101010000000000000000 0000000000000000 ffffff00000a1201000000280000000000000000 000000030001000400000001";
pub(crate) const ISIS_LSP: &str =
    "831b010012010000 002104b0 0000000000010000 00000001 0000 03 0104 03490001";

/// A protocol, an algorithm and a packet that has yet to be signed.
pub(crate) struct Case {
    pub(crate) protocol: Protocol,
    pub(crate) algorithm: Algorithm,
    pub(crate) settings: &'static str,
    pub(crate) packet: Vec<u8>,
}

pub(crate) fn cases() -> Vec<Case> {
    let packets = [
        ("ospfv2", "", OSPFV2_HELLO),
        ("ospfv2", "", OSPFV2_HELLO_WITH_LLS),
        ("ospfv2-esn", "", OSPFV2_HELLO),
        ("ospfv2-esn", "", OSPFV2_HELLO_WITH_LLS),
        ("ospfv3", "", "03010024010101010000000000000000 0000000101000013000a00280000000000000000"),
        (
            "ospfv3",
            "",
            "0302001c010101010000000000000000 0000021305dc000700000001 000000030001000400000001",
        ),
        ("bfd", "", "20c00318000000010000000200030d4000030d4000000000"),
        ("bfd", "meticulous=true", "20c00318000000010000000200030d4000030d4000000000"),
        ("rsvp", "window=1", "10010000ff00001c 000c0301c000020200000000 0008050100007530"),
        ("ripv2", "", "02020000 00020000c0000200ffffff000000000000000001"),
        ("isis", "", "8314010011010000 03000000000001001e001f00 0104 03490001 0803000000"),
        ("isis", "", ISIS_LSP),
        ("tcp-ao", "", "c00000b3 00000065 000000c9 6018ffff00000000 01010100 68656c6c6f"),
    ];
    let (profiles, mut cases) = (keytable::profiles(), Vec::new());
    for (protocol, settings, packet) in packets {
        let profile = profiles.get(protocol.parse().unwrap()).unwrap();
        for &algorithm in Algorithm::ALL
            .iter()
            .filter(|a| profile.support(**a).is_some_and(|support| support != Support::TableOnly))
        {
            cases.push(Case {
                protocol: profile.protocol(),
                algorithm,
                settings,
                packet: hex::decode(packet.replace(' ', "")).unwrap(),
            });
        }
    }
    cases
}

pub(crate) fn case(protocol: &str, algorithm: &str, settings: &'static str) -> Case {
    Case {
        settings,
        ..cases()
            .into_iter()
            .find(|case| (case.protocol.as_str(), case.algorithm.name()) == (protocol, algorithm))
            .unwrap()
    }
}

impl Case {
    pub(crate) fn row(&self, id: u64, secret: &str) -> Draft {
        with_info(
            draft(&format!("key{id}"), self.protocol.as_str(), self.algorithm.name(), secret)
                .key_id(id)
                .peer("all"),
            self.settings,
        )
    }

    pub(crate) fn keys(&self, rows: impl IntoIterator<Item = Draft>) -> Handle {
        table(rows).handle(&Query::scope(self.protocol, Peer::ALL)).unwrap()
    }

    pub(crate) fn envelope(&self, from: u8) -> Envelope {
        let address = |host| {
            if self.protocol.as_str() == "ospfv3" {
                IpAddr::from([host; 16])
            } else {
                IpAddr::from([192, 0, 2, host])
            }
        };
        Envelope::new(address(from), address(1), at(0))
    }

    pub(crate) fn session(&self, sender: bool) -> Box<dyn Authenticator + Send> {
        match self.protocol {
            tcp_ao::PROTOCOL if sender => Box::new(tcp_ao::Session::established(100, 200)),
            tcp_ao::PROTOCOL => Box::new(tcp_ao::Session::established(200, 100)),
            other => protocols::session(other).unwrap(),
        }
    }

    pub(crate) fn signed_by(&self, row: Draft, sequence: u64) -> Vec<u8> {
        let mut buffer = [&self.packet[..], &[0xaa; MAX_OVERHEAD]].concat();
        let len = self
            .session(true)
            .sign(
                &mut self.keys([row]),
                &mut buffer,
                self.packet.len(),
                sequence,
                &self.envelope(2),
            )
            .unwrap();
        buffer[..len].into()
    }

    pub(crate) fn signed(&self, sequence: u64) -> Vec<u8> {
        self.signed_by(self.row(7, "secret"), sequence)
    }

    pub(crate) fn verify(&self, keys: &mut Handle, packet: &[u8]) -> Result<Verified, Rejection> {
        self.session(false).verify(keys, packet, &self.envelope(2))
    }

    /// The octets that the RFC leaves out of the digest.
    pub(crate) fn uncovered(&self, at: usize) -> bool {
        match self.protocol.as_str() {
            "rsvp" => matches!(at, 2 | 3),
            "tcp-ao" => matches!(at, 16 | 17),
            "isis" => self.packet[4] == 18 && matches!(at, 10 | 11 | 24 | 25),
            _ => false,
        }
    }
}

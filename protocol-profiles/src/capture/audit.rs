//! Gives a captured packet its verdict, without knowing which end of the link the table is from.

use std::fmt;
use std::net::IpAddr;

use keytable_core::{Direction, NoKey, Peer, Purpose, Query, Row, Snapshot};

use super::Report;
use super::dissect::Packet;
use super::hint::{Failure, Hints};
use super::senders::Senders;
use crate::octets::number;
use crate::wire::Claim;
use crate::{Rejection, Verdict, bfd, isis, ospfv2, ospfv3, rsvp, tcp_ao};

pub(super) struct Auditor {
    pub(super) interface: Option<String>,
    pub(super) local: Vec<IpAddr>,
    table: Snapshot,
    /// The members of Peers that no packet names: virtual links, and the next hops of RSVP.
    unnamed: Vec<(Row, Peer)>,
    /// The OSPF router whose packets passed only as sent. No second one can be this router.
    own_router: Option<u64>,
    senders: Senders,
    hints: Hints,
}

/// One way in which this router may have met a packet.
pub(super) struct Role<'a> {
    pub(super) peer: Peer,
    pub(super) interface: Option<&'a str>,
    pub(super) sent: bool,
}

type Judgement = (Verdict, Option<u64>, Option<String>);

impl Auditor {
    pub(super) fn new(table: Snapshot) -> Self {
        let members = table
            .rows()
            .into_iter()
            .flat_map(|row| row.peers().iter().map(move |peer| (row, peer)));
        let unnamed = members.filter(|(row, peer)| match row.protocol() {
            rsvp::PROTOCOL => row.direction().sends(),
            protocol => is_ospf(protocol) && !peer.is_ip() && **peer != Peer::ALL,
        });
        let unnamed = unnamed.map(|(row, peer)| (row.clone(), peer.clone())).collect();
        Self {
            interface: None,
            local: Vec::new(),
            table,
            unnamed,
            own_router: None,
            senders: Senders::default(),
            hints: Hints::default(),
        }
    }

    /// `None` for traffic that is not ours to judge.
    pub(super) fn examine(&mut self, number: u64, packet: &Packet<'_>) -> Option<Report> {
        if packet.protocol == tcp_ao::PROTOCOL
            && !self.senders.uses_tcp_ao(packet)
            && !self.should_use_tcp_ao(packet)
        {
            return None;
        }
        let (verdict, key_id, hint) = match packet.incomplete {
            Some(verdict @ Verdict::Fragment) => {
                (verdict, None, Some("IP fragments are not reassembled".into()))
            }
            Some(verdict @ Verdict::Truncated) => {
                (verdict, None, Some("the snap length cut it short; capture with -s 0".into()))
            }
            Some(verdict) => (verdict, None, Some("it is shorter than its IP header says".into())),
            None => self.judge(packet),
        };
        self.senders.learn(packet, verdict == Verdict::Ok);
        let sender = match packet.protocol {
            isis::PROTOCOL => packet
                .station
                .iter()
                .map(|octet| format!("{octet:02x}"))
                .collect::<Vec<_>>()
                .join(":"),
            _ => packet.signer().to_string(),
        };
        Some(Report {
            number,
            time: packet.envelope.time,
            protocol: packet.protocol,
            sender,
            verdict,
            key_id,
            hint,
        })
    }

    /// A BGP, MSDP or LDP segment to or from a peer that has TCP-AO rows.
    fn should_use_tcp_ao(&self, packet: &Packet<'_>) -> bool {
        let has_rows = |address| {
            let query = Query::scope(tcp_ao::PROTOCOL, Peer::address(address));
            !matches!(self.table.send(&query, packet.envelope.time), Err(NoKey::NotConfigured))
        };
        packet.bytes.chunks(2).take(2).any(|port| matches!(number(port), 179 | 639 | 646))
            && [packet.envelope.source, packet.envelope.destination].into_iter().any(has_rows)
    }

    fn judge(&mut self, packet: &Packet<'_>) -> Judgement {
        if packet.protocol == rsvp::PROTOCOL && rsvp::is_challenge(packet.bytes) {
            return (
                Verdict::Ok,
                None,
                Some("an Integrity Challenge is unauthenticated by design".into()),
            );
        }
        let claim = match self.senders.session(packet).parse(packet.bytes, &packet.envelope) {
            Ok(claim) => claim,
            Err(rejection) => return refused(rejection, None),
        };
        let interface = self.interface.clone();
        let roles = self.roles(packet, &claim, interface.as_deref());
        let session = self.senders.session(packet);

        let mut tried = Vec::new();
        for role in &roles {
            for row in rows_for(&self.table, packet, &claim, role) {
                match session.check(row, packet.bytes, &claim, &packet.envelope) {
                    Ok(()) => {
                        if role.sent && is_ospf(packet.protocol) {
                            self.own_router = Some(router_id(packet));
                        }
                        return match session.admit(row, packet.bytes, &claim, &packet.envelope) {
                            Ok(verified) if verified.lls_ignored => (
                                Verdict::BadDigest,
                                claim.key_id,
                                Some("the packet passes, but its LLS block fails".into()),
                            ),
                            Ok(_) => (Verdict::Ok, claim.key_id, None),
                            Err(rejection) => refused(rejection, claim.key_id),
                        };
                    }
                    Err(Rejection::WrongAlgorithm) if claim.key_id.is_none() => {}
                    Err(_) => tried.push(row),
                }
            }
        }

        let failure = Failure {
            table: &self.table,
            packet,
            claim: &claim,
            session,
            roles: &roles,
            tried: &tried,
        };
        let (verdict, hint) = self.hints.explain(&failure);
        (verdict, claim.key_id, Some(hint))
    }

    fn roles<'a>(
        &self,
        packet: &Packet<'_>,
        claim: &Claim,
        interface: Option<&'a str>,
    ) -> Vec<Role<'a>> {
        let (protocol, destination) = (packet.protocol, packet.envelope.destination);
        let is_own = (!self.local.is_empty() && protocol != isis::PROTOCOL)
            .then(|| self.local.contains(&packet.signer()));
        let addressed = matches!(protocol, bfd::PROTOCOL | rsvp::PROTOCOL | tcp_ao::PROTOCOL);
        let mut roles = vec![
            Role { peer: claim.peer.clone(), interface, sent: false },
            Role {
                peer: if addressed { Peer::address(destination) } else { claim.peer.clone() },
                interface,
                sent: true,
            },
        ];
        for (row, peer) in self.unnamed.iter().filter(|(row, _)| row.protocol() == protocol) {
            if protocol == rsvp::PROTOCOL {
                // A Path is addressed to the session's end, whichever neighbour it was signed for.
                if is_own == Some(true) || row.direction() == Direction::Out {
                    roles.push(Role { peer: peer.clone(), interface, sent: true });
                }
            } else if claim.peer == Peer::area(0) && !destination.is_multicast() {
                let far_end = peer.to_string().ends_with(&format!(
                    ":{}",
                    std::net::Ipv4Addr::from_bits(router_id(packet) as u32)
                ));
                roles.push(Role { peer: peer.clone(), interface: None, sent: !far_end });
            }
        }
        let other_router =
            is_ospf(protocol) && self.own_router.is_some_and(|own| own != router_id(packet));
        roles.retain(|role| is_own.map_or(!(role.sent && other_router), |own| own == role.sent));
        roles
    }
}

impl fmt::Debug for Auditor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Auditor").field("table", &self.table).finish_non_exhaustive()
    }
}

impl Role<'_> {
    pub(super) fn query(&self, packet: &Packet<'_>) -> Query<'_> {
        Query::scope(packet.protocol, self.peer.clone()).interface(self.interface)
    }

    pub(super) fn purpose(&self, claim: &Claim) -> Purpose {
        match (self.sent, claim.key_id) {
            (true, Some(id)) => Purpose::SendAs(id),
            (true, None) => Purpose::Send,
            (false, Some(id)) => Purpose::Accept(id),
            (false, None) => Purpose::AcceptAny,
        }
    }
}

/// The row that selection gives. With the interface unknown, each row that some interface would give.
fn rows_for<'a>(
    table: &'a Snapshot,
    packet: &Packet<'_>,
    claim: &Claim,
    role: &Role<'_>,
) -> Vec<&'a Row> {
    let candidates =
        table.candidates(&role.query(packet), role.purpose(claim), packet.envelope.time);
    let mut rows: Vec<_> = candidates
        .iter()
        .map(|key| key.row())
        .filter(|row| row.carries_key_id() == claim.key_id.is_some())
        .collect();
    if claim.key_id.is_some() && role.interface.is_some() {
        rows.truncate(1);
    } else if let Some(general) =
        rows.iter().find(|row| claim.key_id.is_some() && row.interfaces().len() == 0)
    {
        let rank =
            |row: &Row| role.peer.fallbacks().position(|member| row.peers().contains(&member));
        let hides_beyond = rank(general);
        rows.retain(|row| rank(row) <= hides_beyond);
    }
    rows
}

fn refused(rejection: Rejection, key_id: Option<u64>) -> Judgement {
    let hint = match rejection {
        Rejection::NoHandshake => {
            "the capture starts after this connection's handshake, which its keys are derived from"
                .into()
        }
        other => other.to_string(),
    };
    (rejection.verdict(), key_id, Some(hint))
}

fn is_ospf(protocol: keytable_core::Protocol) -> bool {
    matches!(protocol, ospfv2::PROTOCOL | ospfv2::PROTOCOL_ESN | ospfv3::PROTOCOL)
}

fn router_id(packet: &Packet<'_>) -> u64 {
    packet.bytes.get(4..8).map_or(0, number)
}

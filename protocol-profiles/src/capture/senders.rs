//! The session state that each sender's neighbours would hold, rebuilt by an onlooker.

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;
use std::time::Duration;

use keytable_core::Protocol;

use super::dissect::Packet;
use crate::octets::number;
use crate::tcp_ao::Segment;
use crate::wire::{self, Wire};
use crate::{bfd, ospf, ospfv2, ospfv3, ripv2, rsvp, tcp_ao};

#[derive(Default)]
pub(super) struct Senders {
    sessions: HashMap<Identity, Sender>,
    rsvp: HashMap<Identity, rsvp::Session>,
    /// The challenges whose response has passed, so that a second copy is a replay.
    answered: HashSet<(Identity, rsvp::Challenge)>,
    /// Each direction of each connection that has shown a TCP-AO option.
    flows: HashMap<Flow, Option<Isn>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Identity {
    protocol: Protocol,
    link: (u32, u32),
    source: IpAddr,
    /// The receiver, where each has a sequence of its own.
    destination: Option<IpAddr>,
    /// Tells sessions between the same addresses apart.
    instance: u128,
}

struct Sender {
    session: Box<dyn Wire>,
    /// After this long a silence its neighbours forget its sequence number.
    patience: Duration,
    heard: Duration,
}

type Flow = [(IpAddr, u16); 2];

#[derive(Clone, Copy)]
struct Isn {
    value: u32,
    authentic: bool,
}

impl Senders {
    /// The session that would receive this packet.
    pub(super) fn session(&mut self, packet: &Packet<'_>) -> &mut dyn Wire {
        let identity = self.identity(packet);
        if packet.protocol == rsvp::PROTOCOL {
            let echo = rsvp::echo(packet.bytes)
                .filter(|echo| !self.answered.contains(&(identity.clone(), *echo)));
            let session = self.rsvp.entry(identity).or_default();
            session.overhear(echo);
            return session;
        }
        let isns = self.isns(packet);
        let sender = self.sessions.entry(identity).or_insert_with(|| {
            let session = match isns {
                Some([own, other]) => Box::new(tcp_ao::Session::established(other, own)),
                None => {
                    wire::session(packet.protocol).expect("only built-in protocols are dissected")
                }
            };
            Sender { session, patience: Duration::MAX, heard: packet.time }
        });
        let stands_alone = packet.protocol == tcp_ao::PROTOCOL && isns.is_none();
        if stands_alone || packet.time.saturating_sub(sender.heard) > sender.patience {
            sender.session.reset();
        }
        &mut *sender.session
    }

    /// Notes what a packet teaches, once it has passed or failed.
    pub(super) fn learn(&mut self, packet: &Packet<'_>, passed: bool) {
        if let Some(sender) = self.sessions.get_mut(&self.identity(packet)).filter(|_| passed) {
            sender.heard = packet.time;
            sender.patience = patience(packet).unwrap_or(sender.patience);
        }
        if passed && packet.protocol == rsvp::PROTOCOL {
            self.answered
                .extend(rsvp::echo(packet.bytes).map(|echo| (self.identity(packet), echo)));
        }
        let Some((segment, [from, to])) =
            tcp(packet).filter(|(segment, _)| segment.option.is_some())
        else {
            return;
        };
        let acknowledged = segment.acknowledges.then(|| segment.acknowledgment.wrapping_sub(1));
        for (flow, isn) in [([from, to], Some(segment.sequence)), ([to, from], acknowledged)] {
            let known = self.flows.entry(flow).or_default();
            // A SYN under the wrong key still starts a connection, but cannot take over a genuine one.
            if let Some(value) = isn.filter(|_| {
                segment.synchronises && (passed || known.is_none_or(|known| !known.authentic))
            }) {
                *known = Some(Isn { value, authentic: passed });
            }
        }
    }

    /// Whether a TCP segment has the option, or belongs to a connection that had it.
    pub(super) fn uses_tcp_ao(&self, packet: &Packet<'_>) -> bool {
        let ports = packet
            .bytes
            .get(..4)
            .map(|ports| [&ports[..2], &ports[2..]].map(|port| number(port) as u16));
        tcp(packet).is_some_and(|(segment, _)| segment.option.is_some())
            || ports.is_some_and(|ports| self.flows.contains_key(&flow(packet, ports)))
    }

    /// The sender's and the receiver's, for a segment that does not bring its own.
    fn isns(&self, packet: &Packet<'_>) -> Option<[u32; 2]> {
        let (_, [from, to]) = tcp(packet).filter(|(segment, _)| !segment.synchronises)?;
        Some([(*self.flows.get(&[from, to])?)?.value, (*self.flows.get(&[to, from])?)?.value])
    }

    fn identity(&self, packet: &Packet<'_>) -> Identity {
        let field =
            |range: std::ops::Range<usize>| u128::from(packet.bytes.get(range).map_or(0, number));
        let (paired, instance) = match packet.protocol {
            bfd::PROTOCOL => (true, field(4..8)),
            tcp_ao::PROTOCOL => {
                let isns = self
                    .isns(packet)
                    .map_or(0, |[own, other]| 1 << 64 | u128::from(own) << 32 | u128::from(other));
                (true, isns << 32 | field(0..4))
            }
            // The area and the instance id.
            ospfv2::PROTOCOL | ospfv2::PROTOCOL_ESN | ospfv3::PROTOCOL => {
                (false, field(8..12) << 8 | field(14..15))
            }
            _ => (false, 0),
        };
        let (source, destination) =
            (packet.signer(), paired.then_some(packet.envelope.destination));
        Identity { protocol: packet.protocol, link: packet.link, source, destination, instance }
    }
}

fn tcp(packet: &Packet<'_>) -> Option<(Segment, Flow)> {
    let segment =
        (packet.protocol == tcp_ao::PROTOCOL).then(|| Segment::of(packet.bytes).ok())??;
    let flow = flow(packet, segment.ports);
    Some((segment, flow))
}

fn flow(packet: &Packet<'_>, ports: [u16; 2]) -> Flow {
    [(packet.envelope.source, ports[0]), (packet.envelope.destination, ports[1])]
}

/// The silence after which the protocol takes the sender for gone, as this packet gives it.
fn patience(packet: &Packet<'_>) -> Option<Duration> {
    let field = |range: std::ops::Range<usize>| packet.bytes.get(range).map(number);
    let hello = field(1..2) == Some(ospf::HELLO.into());
    match packet.protocol {
        ospfv2::PROTOCOL if hello => field(32..36).map(Duration::from_secs),
        ospfv3::PROTOCOL if hello => field(26..28).map(Duration::from_secs),
        bfd::PROTOCOL => {
            Some(Duration::from_micros(2 * field(2..3)? * field(12..16)?.max(field(16..20)?)))
        }
        ripv2::PROTOCOL => Some(Duration::from_secs(180)),
        _ => None,
    }
}

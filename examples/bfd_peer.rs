//! A minimal single-hop BFD speaker over IPv4 (RFC 5880, RFC 5881), to show how a daemon embeds keytable.
//!
//!     cargo run --example bfd_peer -- STORE LOCAL-ADDRESS PEER-ADDRESS
//!
//! It prints each change of state and of key. Keys that the `keytable` command adds while it runs are
//! picked up. A real daemon would also check the TTL of what it receives, and jitter its timer.

use std::error::Error;
use std::net::{Ipv4Addr, UdpSocket};
use std::time::{Duration, Instant};

use keytable::protocols::{Authenticator, Envelope, MAX_OVERHEAD, bfd};
use keytable::{KekFile, Peer, Query, Timestamp};

const PORT: u16 = 3784;
const INTERVAL: Duration = Duration::from_millis(200);
const DETECT_MULT: u8 = 10;

fn main() -> Result<(), Box<dyn Error>> {
    let [path, local, peer] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("usage: bfd_peer STORE LOCAL-ADDRESS PEER-ADDRESS".into());
    };
    let (local, peer): (Ipv4Addr, Ipv4Addr) = (local.parse()?, peer.parse()?);

    // The store, a thread that follows the operator's commits, and one handle for the session.
    let store = keytable::open(path, KekFile::read(format!("{path}.kek"))?.kek())?;
    let _watcher = store.watch(Duration::from_millis(200), |error| {
        eprintln!("keeping the last good keys: {error}")
    })?;
    let mut keys = store.handle(&Query::scope(bfd::PROTOCOL, Peer::address(peer)))?;
    let mut authentication = bfd::Session::new();

    let receiver = UdpSocket::bind((local, PORT))?;
    let sender = (49152..=65535)
        .find_map(|port| UdpSocket::bind((local, port)).ok())
        .ok_or("no source port is free")?;
    sender.set_ttl(255)?;
    let (mut session, mut sequence) = (Session::new(), u64::from(fastrand::u32(..)));
    let (mut next_send, mut last_heard, mut last_key) = (Instant::now(), Instant::now(), None);
    let mut buffer = [0; 24 + MAX_OVERHEAD];
    loop {
        if session.owes_final || Instant::now() >= next_send {
            next_send = Instant::now() + session.send_interval();
            buffer[..24].copy_from_slice(&session.packet());
            let now = Timestamp::now();
            // With no key, nothing is sent: never a packet without authentication.
            match authentication.sign(
                &mut keys,
                &mut buffer,
                24,
                sequence,
                &Envelope::new(local, peer, now),
            ) {
                Ok(len) => {
                    sender.send_to(&buffer[..len], (peer, PORT))?;
                    sequence += 1;
                    let id = keys.send(now)?.id();
                    if last_key.replace(id) != Some(id) {
                        println!("sending with key {id}");
                    }
                }
                Err(why) => eprintln!("not sending: {why}"),
            }
        }

        receiver.set_read_timeout(Some(
            next_send
                .saturating_duration_since(Instant::now())
                .clamp(Duration::from_millis(1), INTERVAL),
        ))?;
        if let Ok((len, from)) = receiver.recv_from(&mut buffer) {
            match authentication.verify(
                &mut keys,
                &buffer[..len],
                &Envelope::new(from.ip(), local, Timestamp::now()),
            ) {
                Ok(_) => {
                    last_heard = Instant::now();
                    session.receive(&buffer[..24]);
                }
                Err(why) => eprintln!("dropped ({}): {why}", why.verdict()),
            }
        }
        if last_heard.elapsed() > session.detection_time {
            session.remote_discriminator = 0;
            session.enter(State::Down);
        }
        // RFC 5880 section 6.8.1.
        if last_heard.elapsed() > 2 * session.detection_time {
            authentication.reset();
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Down = 1,
    Init = 2,
    Up = 3,
}

/// The state machine of RFC 5880 section 6.8.6, which knows nothing of keys.
struct Session {
    state: State,
    discriminator: u32,
    remote_discriminator: u32,
    remote_min_rx: Duration,
    detection_time: Duration,
    polling: bool,
    owes_final: bool,
}

impl Session {
    fn new() -> Self {
        Self {
            state: State::Down,
            discriminator: fastrand::u32(1..),
            remote_discriminator: 0,
            remote_min_rx: Duration::ZERO,
            detection_time: Duration::from_secs(3),
            polling: false,
            owes_final: false,
        }
    }

    fn desired_interval(&self) -> Duration {
        if self.state == State::Up { INTERVAL } else { Duration::from_secs(1) }
    }

    fn send_interval(&self) -> Duration {
        self.desired_interval().max(self.remote_min_rx) * 9 / 10
    }

    fn packet(&mut self) -> [u8; 24] {
        let flags =
            if std::mem::take(&mut self.owes_final) { 0x10 } else { u8::from(self.polling) << 5 };
        let header = u32::from_be_bytes([1 << 5, (self.state as u8) << 6 | flags, DETECT_MULT, 24]);
        let [desired, required] =
            [self.desired_interval(), INTERVAL].map(|interval| interval.as_micros() as u32);
        let words = [header, self.discriminator, self.remote_discriminator, desired, required, 0]
            .map(u32::to_be_bytes);
        words.as_flattened().try_into().expect("six words are 24 octets")
    }

    fn receive(&mut self, packet: &[u8]) {
        let word = |n: usize| u32::from_be_bytes(packet.as_chunks().0[n]);
        if word(2) != 0 && word(2) != self.discriminator {
            return;
        }
        self.remote_discriminator = word(1);
        self.remote_min_rx = Duration::from_micros(word(4).into());
        self.detection_time =
            Duration::from_micros(word(3).into()).max(INTERVAL) * packet[2].into();
        self.owes_final |= packet[1] & 0x20 != 0;
        self.polling &= packet[1] & 0x10 == 0;
        match (self.state, packet[1] >> 6) {
            (_, 0) | (State::Up, 1) => self.enter(State::Down),
            (State::Down, 1) => self.enter(State::Init),
            (State::Down, 2) | (State::Init, 2 | 3) => self.enter(State::Up),
            _ => {}
        }
    }

    fn enter(&mut self, state: State) {
        if std::mem::replace(&mut self.state, state) != state {
            // Coming up shortens the interval, which a Poll must announce.
            self.polling = state == State::Up;
            println!("state {state:?}");
        }
    }
}

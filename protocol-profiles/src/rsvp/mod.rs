//! RSVP: the INTEGRITY object and its handshake (RFC 2747, with the message types of RFC 3097).

mod window;

use std::io;
use std::net::IpAddr;
use std::ops::Range;

use keytable_core::{
    Algorithm, Diagnostic, Digest, Handle, Key, KeyNames, Peer, Profile, Protocol, Row, Setting,
    Support,
};

use self::window::Window;
use crate::octets::{checksum, insert, length, number, put, room, unsigned};
use crate::wire::{CUT_SHORT, Claim, Malformed, Signer, Wire, ZEROS, require, verify_through_wire};
use crate::{Authenticator, Envelope, Rejection, SignError, Verified, rules};

/// `rsvp`.
pub const PROTOCOL: Protocol = Protocol::new("rsvp");

/// One RSVP neighbour. Its sequence numbers never go back, so it needs no reset. Take your own from
/// a boot counter.
///
/// There is room for the replay state of four keys; a fifth allocates once it has passed.
#[derive(Clone, Debug)]
pub struct Session {
    associations: Vec<Association>,
    /// Those that await their echo, one for each key.
    challenges: Vec<Challenge>,
    answers_challenges: bool,
}

/// A CHALLENGE object.
pub(crate) type Challenge = [u8; CHALLENGE_LEN];

#[derive(Clone, Debug)]
struct Association {
    key_id: u64,
    /// Tells a new key under an old id, whose numbers may start anywhere.
    fingerprint: Digest,
    window: Window,
}

const HEADER: usize = 8;
/// Of the INTEGRITY object, before the digest.
const INTEGRITY_HEADER: usize = 20;
const CHALLENGE_LEN: usize = 20;
const HANDSHAKE_FLAG: u8 = 0x80;
const DEFAULT_WINDOW: u64 = 32;

const BUNDLE: u8 = 12;
const CHALLENGE_MESSAGE: u8 = 25;
const RESPONSE_MESSAGE: u8 = 26;
const HOP_CLASS: u8 = 3;
const INTEGRITY_CLASS: u8 = 4;
const CHALLENGE_CLASS: u8 = 64;

/// Whether a message is an Integrity Challenge, which is unauthenticated by design. Give it to
/// [`Session::respond`] and not to `verify`.
pub fn is_challenge(message: &[u8]) -> bool {
    Message::of(message)
        .is_ok_and(|parsed| message[1] == CHALLENGE_MESSAGE && parsed.challenge.is_some())
}

/// Whether the sender of a verified message answers challenges (its Handshake Flag).
pub fn offers_handshake(message: &[u8]) -> bool {
    Message::of(message)
        .is_ok_and(|parsed| parsed.integrity.is_some() && message[HEADER + 4] & HANDSHAKE_FLAG != 0)
}

impl Session {
    /// A neighbour that has sent nothing yet. The first number under each key passes.
    pub fn new() -> Self {
        Self {
            associations: Vec::with_capacity(4),
            challenges: Vec::new(),
            answers_challenges: false,
        }
    }

    /// Sets the Handshake Flag in signed messages, a promise to [respond](Self::respond).
    #[must_use]
    pub fn answering_challenges(self) -> Self {
        Self { answers_challenges: true, ..self }
    }

    /// An Integrity Challenge with a random cookie, which asks for the neighbour's current number
    /// under a key. Until its response passes `verify`, other messages under that key do not.
    /// If no response comes, send the same message again.
    pub fn challenge(&mut self, key_id: u64) -> io::Result<[u8; 28]> {
        let mut message = [0; HEADER + CHALLENGE_LEN];
        message[..HEADER].copy_from_slice(&[0x10, CHALLENGE_MESSAGE, 0, 0, 255, 0, 0, 28]);
        message[HEADER..12].copy_from_slice(&[0, 20, CHALLENGE_CLASS, 1]);
        put(&mut message[14..20], key_id);
        getrandom::fill(&mut message[20..])?;
        set_checksum(&mut message);
        self.challenges
            .retain(|pending| challenged_key(pending) != challenged_key(&message[HEADER..]));
        self.challenges.extend(message.last_chunk());
        Ok(message)
    }

    /// Writes the Integrity Response to a challenge, signed with the key that it names, and returns
    /// its length. `envelope` is that of the response.
    pub fn respond(
        &mut self,
        keys: &mut Handle,
        challenge: &[u8],
        buffer: &mut [u8],
        sequence: u64,
        envelope: &Envelope,
    ) -> Result<usize, SignError> {
        let object =
            Message::of(challenge)?.challenge.filter(|_| challenge[1] == CHALLENGE_MESSAGE);
        let object = &challenge[object.ok_or(Malformed("not an Integrity Challenge"))?];
        let key = keys.send_as(challenged_key(object), envelope.time)?;
        let response = room(
            buffer,
            HEADER + CHALLENGE_LEN + INTEGRITY_HEADER + key.row().algorithm().digest_len(),
        )?;
        response[..HEADER].copy_from_slice(&[0x10, RESPONSE_MESSAGE, 0, 0, 255, 0, 0, 28]);
        response[HEADER..HEADER + CHALLENGE_LEN].copy_from_slice(object);
        self.sign_with(key, response, HEADER + CHALLENGE_LEN, sequence, envelope)
    }
}

impl Default for Session {
    fn default() -> Self {
        Self::new()
    }
}

impl Authenticator for Session {
    fn sign_with(
        &mut self,
        key: Key<'_>,
        buffer: &mut [u8],
        len: usize,
        sequence: u64,
        _: &Envelope,
    ) -> Result<usize, SignError> {
        let key = Signer::new(key, &Rules)?;
        let parsed = Message::of(unsigned(buffer, len)?)?;
        require(
            parsed.len == len && parsed.integrity.is_none(),
            Malformed("not one whole message without INTEGRITY"),
        )?;

        let object_len = INTEGRITY_HEADER + key.algorithm.digest_len();
        let message = room(buffer, len + object_len)?;
        let object = insert(message, HEADER, object_len);
        let flags = if self.answers_challenges { HANDSHAKE_FLAG } else { 0 };
        object[..5].copy_from_slice(&[0, object_len as u8, INTEGRITY_CLASS, 1, flags]);
        put(&mut object[6..12], key.id);
        put(&mut object[12..INTEGRITY_HEADER], sequence);
        put(&mut message[2..4], 0);
        put(&mut message[6..HEADER], (len + object_len) as u64);
        let digest = key.digest(&[message]);
        message[HEADER + INTEGRITY_HEADER..HEADER + object_len].copy_from_slice(digest.as_bytes());
        set_checksum(message);
        Ok(message.len())
    }

    verify_through_wire!();

    fn reset(&mut self) {
        self.associations.clear();
        self.challenges.clear();
    }
}

impl Wire for Session {
    fn protocol(&self) -> Protocol {
        PROTOCOL
    }

    fn parse(&self, message: &[u8], envelope: &Envelope) -> Result<Claim, Rejection> {
        let parsed = Message::of(message)?;
        let object = parsed.integrity.ok_or(Rejection::Unauthenticated)?;
        Ok(Claim {
            // RFC 2747 section 4: the sender is RSVP_HOP, where there is one.
            peer: Peer::address(parsed.hop.unwrap_or(envelope.source)),
            key_id: Some(number(&message[HEADER + 6..HEADER + 12])),
            sequence: number(&message[HEADER + 12..HEADER + INTEGRITY_HEADER]),
            auth_type: 1,
            len: parsed.len,
            proof: HEADER + INTEGRITY_HEADER..object.end,
        })
    }

    fn suits(&self, row: &Row, claim: &Claim) -> bool {
        row.algorithm().digest_len() == claim.proof.len()
    }

    fn authentic(&self, row: &Row, message: &[u8], claim: &Claim, _: &Envelope) -> bool {
        let Range { start, end } = claim.proof;
        claim.has_digest(
            message,
            row.digest(&[
                &message[..2],
                &[0, 0],
                &message[4..start],
                &ZEROS[..end - start],
                &message[end..claim.len],
            ]),
        )
    }

    fn admit(
        &mut self,
        row: &Row,
        message: &[u8],
        claim: &Claim,
        _: &Envelope,
    ) -> Result<Verified, Rejection> {
        let key_id = claim.key_id.unwrap_or_default();
        let awaited = self.challenges.iter().position(|object| challenged_key(object) == key_id);
        let is_response = message[1] == RESPONSE_MESSAGE;
        if is_response {
            let answered = awaited.filter(|at| echo(message) == Some(self.challenges[*at]));
            self.challenges.swap_remove(answered.ok_or(Rejection::Replay)?);
        } else if awaited.is_some() {
            return Err(Rejection::NoHandshake);
        }

        let fingerprint = row.digest(&[]).ok_or(Rejection::WrongAlgorithm)?;
        let size =
            row.info().get("window").and_then(|size| size.parse().ok()).unwrap_or(DEFAULT_WINDOW);
        let known = self.associations.iter_mut().find(|known| known.key_id == key_id);
        let same_key =
            known.as_ref().is_some_and(|known| known.fingerprint.matches(fingerprint.as_bytes()));
        let fresh = || Association {
            key_id,
            fingerprint,
            window: Window::starting_at(claim.sequence, is_response),
        };
        match known {
            Some(known) if same_key && !is_response => {
                known.window.admit(claim.sequence, size).then_some(()).ok_or(Rejection::Replay)?
            }
            Some(known) => *known = fresh(),
            None => self.associations.push(fresh()),
        }
        Ok(claim.verified())
    }
}

/// The objects that matter here (RFC 2205 section 3.1).
struct Message {
    len: usize,
    integrity: Option<Range<usize>>,
    challenge: Option<Range<usize>>,
    hop: Option<IpAddr>,
}

impl Message {
    fn of(message: &[u8]) -> Result<Self, Malformed> {
        require(
            message.len() >= HEADER && (HEADER..=message.len()).contains(&length(message, 6)),
            CUT_SHORT,
        )?;
        require(message[0] >> 4 == 1, Malformed("not RSVP version 1"))?;
        let mut parsed =
            Self { len: length(message, 6), integrity: None, challenge: None, hop: None };
        let mut at = HEADER;
        // A Bundle (RFC 2961) holds whole messages, each starting with its version, after any INTEGRITY.
        while at < parsed.len && !(message[1] == BUNDLE && message[at] >> 4 == 1) {
            require(at + 4 <= parsed.len, CUT_SHORT)?;
            let object = at..at + length(message, at);
            require(
                object.len() >= 4 && object.len() % 4 == 0 && object.end <= parsed.len,
                Malformed("an object's length is wrong"),
            )?;
            let body = &message[at + 4..object.end];
            match (message[at + 2], message[at + 3]) {
                (INTEGRITY_CLASS, 1) if at == HEADER && object.len() > INTEGRITY_HEADER => {
                    parsed.integrity = Some(object.clone())
                }
                (INTEGRITY_CLASS, _) => {
                    return Err(Malformed(
                        "INTEGRITY is misplaced, too short or of an unknown type",
                    ));
                }
                (CHALLENGE_CLASS, 1) if object.len() == CHALLENGE_LEN => {
                    parsed.challenge = Some(object.clone())
                }
                (HOP_CLASS, 1 | 3) => {
                    parsed.hop =
                        parsed.hop.or(body.first_chunk::<4>().map(|octets| (*octets).into()))
                }
                (HOP_CLASS, 2 | 4) => {
                    parsed.hop =
                        parsed.hop.or(body.first_chunk::<16>().map(|octets| (*octets).into()))
                }
                _ => {}
            }
            at = object.end;
        }
        Ok(parsed)
    }
}

/// The key id in a CHALLENGE object.
fn challenged_key(object: &[u8]) -> u64 {
    number(&object[6..12])
}

/// The challenge that an Integrity Response answers.
pub(crate) fn echo(message: &[u8]) -> Option<Challenge> {
    let object = Message::of(message).ok()?.challenge.filter(|_| message[1] == RESPONSE_MESSAGE)?;
    message[object].try_into().ok()
}

fn set_checksum(message: &mut [u8]) {
    let sum = checksum(&[&message[..2], &message[4..]]);
    // Zero would mean that there is no checksum.
    put(&mut message[2..4], if sum == 0 { 0xffff } else { sum });
}

/// The router that signed a message, if it names one.
#[cfg(feature = "capture")]
pub(crate) fn hop(message: &[u8]) -> Option<IpAddr> {
    Message::of(message).ok()?.hop
}

/// For an onlooker, who did not send the challenge: takes a response's own word for what it was.
#[cfg(feature = "capture")]
impl Session {
    pub(crate) fn overhear(&mut self, echo: Option<Challenge>) {
        self.challenges = Vec::from_iter(echo);
    }
}

pub(crate) struct Rules;

impl Profile for Rules {
    fn protocol(&self) -> Protocol {
        PROTOCOL
    }

    fn key_id_bits(&self) -> u32 {
        48
    }

    fn peer(&self, text: &str) -> Result<Peer, Diagnostic> {
        rules::address_or_prefix(text)
    }

    fn support(&self, algorithm: Algorithm) -> Option<Support> {
        match algorithm {
            Algorithm::HmacMd5 => Some(Support::Standard),
            Algorithm::HmacSha1_96 | Algorithm::HmacSha224 => Some(Support::Private),
            _ => rules::is_hmac_sha(algorithm).then_some(Support::Private),
        }
    }

    fn key_names(&self) -> KeyNames {
        KeyNames::OneWay
    }

    fn settings(&self) -> &[Setting] {
        const { &[Setting::number("window", 1..=Window::MAX)] }
    }

    fn chain_algorithm(&self, algorithm: Algorithm) -> Algorithm {
        rules::as_hmac(algorithm)
    }
}

//! The steps of verifying, in the one order that is safe, for every protocol.

use std::ops::Range;

use keytable_core::{Algorithm, Digest, Handle, Key, NoKey, Peer, Protocol, Row};
use subtle::ConstantTimeEq;

use crate::{
    Authenticator, Envelope, Rejection, SignError, Verified, bfd, isis, ospfv2, ospfv3, ripv2,
    rsvp, tcp_ao,
};

/// A protocol's part in verifying.
pub(crate) trait Wire: Authenticator + Send {
    fn protocol(&self) -> Protocol;

    /// Reads what the packet says of itself. Every range in the claim lies within the packet.
    fn parse(&self, packet: &[u8], envelope: &Envelope) -> Result<Claim, Rejection>;

    /// Whether a key with this row could have made a packet of the claimed authentication type.
    fn suits(&self, row: &Row, claim: &Claim) -> bool;

    /// Whether the digest or password is that of a row which suits.
    fn authentic(&self, row: &Row, packet: &[u8], claim: &Claim, envelope: &Envelope) -> bool;

    /// Checks an authentic packet against the session's state, and moves that.
    fn admit(
        &mut self,
        row: &Row,
        packet: &[u8],
        claim: &Claim,
        envelope: &Envelope,
    ) -> Result<Verified, Rejection>;

    #[inline(always)]
    fn check(
        &self,
        row: &Row,
        packet: &[u8],
        claim: &Claim,
        envelope: &Envelope,
    ) -> Result<(), Rejection> {
        if row.protocol() != self.protocol() {
            Err(Rejection::OtherScope)
        } else if !self.suits(row, claim) {
            Err(Rejection::WrongAlgorithm)
        } else if !self.authentic(row, packet, claim, envelope) {
            Err(Rejection::BadDigest)
        } else {
            Ok(())
        }
    }
}

/// What a packet says of itself, none of it trusted yet.
pub(crate) struct Claim {
    pub(crate) peer: Peer,
    pub(crate) key_id: Option<u64>,
    pub(crate) sequence: u64,
    /// The protocol's own code for the authentication type.
    pub(crate) auth_type: u8,
    /// The length of the protocol's own packet.
    pub(crate) len: usize,
    /// The digest or password.
    pub(crate) proof: Range<usize>,
}

impl Claim {
    #[inline]
    pub(crate) fn verified(&self) -> Verified {
        Verified {
            key_id: self.key_id,
            expired: false,
            len: self.len,
            lls: None,
            lls_ignored: false,
        }
    }

    #[inline]
    pub(crate) fn has_digest(&self, packet: &[u8], digest: Option<Digest>) -> bool {
        digest.as_ref().is_some_and(|digest| digest.matches(&packet[self.proof.clone()]))
    }

    pub(crate) fn has_password(&self, packet: &[u8], password: Option<&[u8]>) -> bool {
        password.is_some_and(|password| packet[self.proof.clone()].ct_eq(password).into())
    }
}

#[inline(always)]
pub(crate) fn verify(
    session: &mut impl Wire,
    keys: &mut Handle,
    packet: &[u8],
    envelope: &Envelope,
) -> Result<Verified, Rejection> {
    let claim = session.parse(packet, envelope)?;
    if !keys.serves(&claim.peer) {
        return Err(Rejection::OtherScope);
    }
    // A password row may have a key name that no packet carries, and must not hide a key that does.
    if let Some(id) = claim.key_id
        && let key = keys.accept(id, envelope.time)?
        && key.row().carries_key_id()
    {
        session.check(key.row(), packet, &claim, envelope)?;
        return Ok(Verified {
            expired: key.expired(),
            ..session.admit(key.row(), packet, &claim, envelope)?
        });
    }
    try_each_key(session, keys, packet, &claim, envelope)
}

fn try_each_key(
    session: &mut impl Wire,
    keys: &mut Handle,
    packet: &[u8],
    claim: &Claim,
    envelope: &Envelope,
) -> Result<Verified, Rejection> {
    let mut why = Rejection::NoKey(NoKey::NotConfigured);
    for key in
        keys.acceptable(envelope.time)?.filter(|key| claim.key_id.is_none_or(|id| id == key.id()))
    {
        match session.check(key.row(), packet, claim, envelope) {
            Ok(()) => {
                return Ok(Verified {
                    expired: key.expired(),
                    ..session.admit(key.row(), packet, claim, envelope)?
                });
            }
            Err(Rejection::BadDigest) => why = Rejection::BadDigest,
            Err(_) => {}
        }
    }
    Err(why)
}

/// The methods of [`Authenticator`] that follow from [`Wire`].
macro_rules! verify_through_wire {
    () => {
        fn verify(
            &mut self,
            keys: &mut keytable_core::Handle,
            packet: &[u8],
            envelope: &Envelope,
        ) -> Result<Verified, Rejection> {
            crate::wire::verify(self, keys, packet, envelope)
        }

        fn peer(&self, packet: &[u8], envelope: &Envelope) -> Result<Peer, Rejection> {
            Ok(self.parse(packet, envelope)?.peer)
        }
    };
}
pub(crate) use verify_through_wire;

pub(crate) fn session(protocol: Protocol) -> Option<Box<dyn Wire>> {
    Some(match protocol {
        ospfv2::PROTOCOL => Box::new(ospfv2::Session::new()),
        ospfv2::PROTOCOL_ESN => Box::new(ospfv2::Session::with_extended_sequence()),
        ospfv3::PROTOCOL => Box::new(ospfv3::Session::new()),
        bfd::PROTOCOL => Box::new(bfd::Session::new()),
        rsvp::PROTOCOL => Box::new(rsvp::Session::new()),
        tcp_ao::PROTOCOL => Box::new(tcp_ao::Session::new()),
        isis::PROTOCOL => Box::new(isis::Session::new()),
        ripv2::PROTOCOL => Box::new(ripv2::Session::new()),
        _ => return None,
    })
}

/// A key that was found fit to sign, before the buffer is touched.
pub(crate) struct Signer<'a> {
    pub(crate) row: &'a Row,
    pub(crate) algorithm: Algorithm,
    /// The name on the wire, which for a chain's key need not be its id in the chain.
    pub(crate) id: u64,
    pub(crate) secret: &'a [u8],
}

impl<'a> Signer<'a> {
    pub(crate) fn new(
        key: Key<'a>,
        profile: &impl keytable_core::Profile,
    ) -> Result<Self, SignError> {
        let (row, algorithm) = (key.row(), key.row().algorithm());
        let fit = row.protocol() == profile.protocol()
            && row.kdf() == profile.kdf(algorithm)
            && crate::rules::can_sign(profile, algorithm);
        let secret = row
            .secret()
            .map(|secret| secret.expose())
            .filter(|secret| fit && secret.len() <= profile.max_secret_len(algorithm));
        Ok(Self {
            row,
            algorithm,
            id: row.send_key_name().map_or(0, |name| name.id()),
            secret: secret.ok_or(SignError::UnusableKey)?,
        })
    }

    pub(crate) fn digest(&self, parts: &[&[u8]]) -> Digest {
        self.row.digest(parts).expect("a signer's row has a secret that suits its algorithm")
    }
}

/// What stands in the digest's place while an HMAC is computed (RFC 5709 section 3.3). A keyed
/// hash has the secret there instead, which the row appends itself.
#[inline]
pub(crate) fn apad(algorithm: Algorithm) -> &'static [u8] {
    const APAD: &[u8] = [[0x87, 0x8f, 0xe1, 0xf3]; 16].as_flattened();
    if algorithm.is_keyed_hash() { &[] } else { &APAD[..algorithm.digest_len()] }
}

pub(crate) const ZEROS: [u8; 64] = [0; 64];

/// A password in a field of fixed length.
pub(crate) fn padded_password<const N: usize>(row: &Row) -> Option<[u8; N]> {
    let (mut field, secret) = ([0; N], row.secret()?.expose());
    field.get_mut(..secret.len())?.copy_from_slice(secret);
    Some(field)
}

/// A fault in a packet's framing, which signing and verifying report alike.
pub(crate) struct Malformed(pub(crate) &'static str);

pub(crate) const CUT_SHORT: Malformed = Malformed("the packet is shorter than its headers say");

#[inline]
pub(crate) fn require(condition: bool, fault: Malformed) -> Result<(), Malformed> {
    if condition { Ok(()) } else { Err(fault) }
}

impl From<Malformed> for Rejection {
    fn from(fault: Malformed) -> Self {
        Self::Malformed(fault.0)
    }
}

impl From<Malformed> for SignError {
    fn from(fault: Malformed) -> Self {
        Self::Malformed(fault.0)
    }
}

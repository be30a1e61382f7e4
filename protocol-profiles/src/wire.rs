//! The steps of verifying, in the one order that is safe, for every protocol.

use std::ops::{Deref, Range};

use keytable_core::{Digest, Handle, Key, NoKey, Peer, Protocol, Row};
use subtle::ConstantTimeEq;

use crate::authenticator::{Authenticator, Envelope, Rejection, Verified};

/// A protocol's part in verifying. [`verify`] calls these in the order that is safe, and so does
/// [`authenticate`](crate::authenticate) with the step that follows it.
///
/// To add a protocol, implement this and [`Authenticator`], whose `verify` just calls [`verify`].
/// `examples/custom_profile.rs` does so.
pub trait Wire: Authenticator {
    /// The protocol that a row must be bound to.
    fn protocol(&self) -> Protocol;

    /// Reads what the packet says of itself. It gets any bytes at all, and must not panic.
    ///
    /// # Errors
    /// Mostly [`Rejection::Malformed`] or [`Rejection::Unauthenticated`].
    fn parse(&self, packet: &[u8], envelope: &Envelope) -> Result<Claim, Rejection>;

    /// Whether this row could have made a packet of the claimed authentication type. By default,
    /// whether its digest has the claimed length.
    #[inline]
    fn suits(&self, row: &Row, claim: &Claim) -> bool {
        row.algorithm().digest_len() == claim.proof.len()
    }

    /// Whether the digest or password is that of a row which suits. Compare with
    /// [`Received::has_digest`] or [`Received::has_password`].
    fn is_authentic(&self, row: &Row, received: &Received<'_>) -> bool;

    /// Whether [`is_authentic`](Self::is_authentic) reads what a session remembers, as TCP-AO's
    /// does. [`Authentic::admit`](crate::Authentic::admit) then checks the digest again.
    fn digest_depends_on_session(&self) -> bool {
        false
    }

    /// What more there is to say of an authentic packet, whoever sent it. By default, nothing.
    ///
    /// # Errors
    /// If the row does not allow such a packet.
    #[inline]
    fn inspect(&self, _row: &Row, received: &Received<'_>) -> Result<Verified, Rejection> {
        Ok(received.verified())
    }

    /// Checks an authentic packet against the session's state, and moves that state.
    ///
    /// # Errors
    /// Mostly [`Rejection::Replay`].
    fn admit(&mut self, row: &Row, received: &Received<'_>) -> Result<(), Rejection>;
}

/// What a packet says of itself, none of it trusted yet.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Claim {
    /// The peer whose keys it must pass.
    pub peer: Peer,
    /// The length of the protocol's own packet.
    pub len: usize,
    /// Where its digest or password lies.
    pub proof: Range<usize>,
    /// Its key id. With none, every acceptable key is tried.
    pub key_id: Option<u64>,
    /// Its sequence number; 0 if it has none.
    pub sequence: u64,
    /// The protocol's own code for the authentication type, if it has several.
    pub auth_type: u8,
}

impl Claim {
    /// A claim with no key id, sequence number or authentication type as yet.
    #[inline]
    pub fn new(peer: Peer, len: usize, proof: Range<usize>) -> Self {
        Self { peer, len, proof, key_id: None, sequence: 0, auth_type: 0 }
    }
}

/// A packet that has been parsed. Only this crate makes one, so nobody calls [`Wire::admit`] out of
/// turn.
#[derive(Debug)]
#[non_exhaustive]
pub struct Received<'a> {
    /// The packet, as it was given.
    pub packet: &'a [u8],
    /// Its addresses and time.
    pub envelope: &'a Envelope,
    /// What [`Wire::parse`] made of it.
    pub claim: &'a Claim,
}

impl Received<'_> {
    /// Whether the packet's proof is this digest, compared in constant time. `None` never matches.
    #[inline(always)]
    pub fn has_digest(&self, digest: Option<Digest>) -> bool {
        match (&digest, self.proof()) {
            (Some(digest), Some(proof)) => digest.matches(proof),
            _ => false,
        }
    }

    /// Whether the packet's proof is this password, compared in constant time.
    pub fn has_password(&self, password: &[u8]) -> bool {
        self.proof().is_some_and(|proof| proof.ct_eq(password).into())
    }

    /// What [`Wire::inspect`] returns by default.
    #[inline]
    pub fn verified(&self) -> Verified {
        let Claim { key_id, sequence, len, .. } = *self.claim;
        Verified { key_id, sequence, expired: false, len, lls: None, lls_ignored: false }
    }

    /// All that precedes the proof, which is what most digests cover.
    #[inline]
    pub(crate) fn before_proof(&self) -> &[u8] {
        &self.packet[..self.claim.proof.start]
    }

    #[inline]
    fn proof(&self) -> Option<&[u8]> {
        self.packet.get(self.claim.proof.clone())
    }
}

/// Parses a packet, selects its key, compares the proof, and only then lets the session's state
/// move. This is the body of [`Authenticator::verify`] for any protocol.
///
/// # Errors
/// Why the packet must be dropped. Unless its proof was right, the session is as it was.
#[inline(always)]
pub fn verify(
    session: &mut impl Wire,
    keys: &mut Handle,
    packet: &[u8],
    envelope: &Envelope,
) -> Result<Verified, Rejection> {
    let claim = parse(session, packet, envelope)?;
    let received = Received { packet, envelope, claim: &claim };
    with_proven_key(
        session,
        keys,
        &received,
        #[inline(always)]
        |session, key| {
            let verified = inspect(session, key, &received)?;
            session.admit(key.row(), &received)?;
            Ok(verified)
        },
    )
}

/// Selects the key that the packet was made with, and only then calls `next`. `session` is a
/// reference of either kind, which is read here and then handed on.
#[inline(always)]
pub(crate) fn with_proven_key<S: Deref<Target: Wire>, T>(
    session: S,
    keys: &mut Handle,
    received: &Received<'_>,
    next: impl FnOnce(S, Key<'_>) -> Result<T, Rejection>,
) -> Result<T, Rejection> {
    if !keys.serves(&received.claim.peer) {
        return Err(Rejection::OtherScope);
    }
    if let Some(id) = received.claim.key_id {
        let key = keys.accept(id, received.envelope.time)?;
        // A password row may have a key name that no packet carries, and must not hide a key that
        // does.
        if key.row().carries_key_id() {
            check(&*session, key.row(), received)?;
            return next(session, key);
        }
    }
    let key = try_each_key(&*session, keys, received)?;
    next(session, key)
}

/// A packet's claim, which is sure to lie within the packet.
#[inline(always)]
pub(crate) fn parse(
    session: &(impl Wire + ?Sized),
    packet: &[u8],
    envelope: &Envelope,
) -> Result<Claim, Rejection> {
    let claim = session.parse(packet, envelope)?;
    if claim.len > packet.len() || packet.get(claim.proof.clone()).is_none() {
        return Err(Rejection::Malformed("it is shorter than it says"));
    }
    Ok(claim)
}

/// Whether the packet was made with this row. It moves no state.
#[inline(always)]
pub(crate) fn check(
    session: &(impl Wire + ?Sized),
    row: &Row,
    received: &Received<'_>,
) -> Result<(), Rejection> {
    if row.protocol() != session.protocol() {
        return Err(Rejection::OtherScope);
    }
    if !session.suits(row, received.claim) {
        return Err(Rejection::WrongAlgorithm);
    }
    if !session.is_authentic(row, received) {
        return Err(Rejection::BadDigest);
    }
    Ok(())
}

#[inline(always)]
pub(crate) fn inspect(
    session: &(impl Wire + ?Sized),
    key: Key<'_>,
    received: &Received<'_>,
) -> Result<Verified, Rejection> {
    let verified = session.inspect(key.row(), received)?;
    Ok(Verified { expired: key.expired(), ..verified })
}

fn try_each_key<'a>(
    session: &(impl Wire + ?Sized),
    keys: &'a mut Handle,
    received: &Received<'_>,
) -> Result<Key<'a>, Rejection> {
    let has_key_id = received.claim.key_id.is_some();
    let mut why = Rejection::NoKey(NoKey::NotConfigured);
    for key in keys.acceptable(received.envelope.time)? {
        if received.claim.key_id.is_some_and(|id| id != key.id()) {
            continue;
        }
        match check(session, key.row(), received) {
            Ok(()) => return Ok(key),
            Err(Rejection::BadDigest) => why = Rejection::BadDigest,
            // The row has the packet's key id, so it is not the id that is unknown.
            Err(Rejection::WrongAlgorithm)
                if key.row().local_key_name().is_some() && has_key_id =>
            {
                if why != Rejection::BadDigest {
                    why = Rejection::WrongAlgorithm;
                }
            }
            Err(_) => {}
        }
    }
    Err(why)
}

/// The two methods of [`Authenticator`] that follow from [`Wire`].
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

        fn peer(
            &self,
            packet: &[u8],
            envelope: &Envelope,
        ) -> Result<keytable_core::Peer, Rejection> {
            Ok(self.parse(packet, envelope)?.peer)
        }
    };
}
pub(crate) use verify_through_wire;

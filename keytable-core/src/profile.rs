//! What a protocol must say about its rows (RFC 7210 section 4, items 4 to 9).

use std::fmt;
use std::sync::Arc;

use crate::{
    Algorithm, Diagnostic, DiagnosticKind, Info, Kdf, KeyPreparation, Peer, Protocol, Setting,
    limits,
};

/// Gives the columns of a protocol's rows their meaning. Implement it to add a protocol.
///
/// ```
/// # use keytable_core::*;
/// struct Beacon;
///
/// impl Profile for Beacon {
///     fn protocol(&self) -> Protocol {
///         Protocol::new("beacon")
///     }
///     fn key_id_bits(&self) -> u32 {
///         16
///     }
///     fn peer(&self, text: &str) -> Result<Peer, Diagnostic> {
///         text.parse()
///     }
///     fn support(&self, algorithm: Algorithm) -> Option<Support> {
///         (algorithm == Algorithm::HmacSha256).then_some(Support::Standard)
///     }
/// }
///
/// let profiles = Profiles::default().with(Beacon);
/// let secret = Secret::from_text("correct horse");
/// let draft = Draft::new("north", Beacon.protocol(), Algorithm::HmacSha256, secret);
/// let row = Row::new(draft.key_id(300).peer("192.0.2.1"), &profiles)?;
/// assert_eq!(row.local_key_name().unwrap().to_string(), "012c");
/// # Ok::<(), Invalid>(())
/// ```
pub trait Profile: Send + Sync + 'static {
    /// The name in the Protocol column.
    fn protocol(&self) -> Protocol;

    /// The width of the key id on the wire, from 1 to 64.
    fn key_id_bits(&self) -> u32;

    /// Reads a member of Peers other than `all`.
    ///
    /// # Errors
    /// If the protocol has no such peer. Say what is allowed, and do not repeat the text, which may
    /// be a secret in the wrong place. When a row is checked, the error gets the row as its
    /// subject, and the kind [`InvalidValue`](DiagnosticKind::InvalidValue) if it has no other.
    fn peer(&self, text: &str) -> Result<Peer, Diagnostic>;

    /// Whether rows may have this algorithm, and on what footing.
    fn support(&self, algorithm: Algorithm) -> Option<Support>;

    /// Whether other implementations, such as a kernel, sign with an algorithm that is
    /// [`TableOnly`](Support::TableOnly) here. A row with it is then no mistake.
    fn is_signed_elsewhere(&self, _algorithm: Algorithm) -> bool {
        false
    }

    /// How the two key names relate.
    fn key_names(&self) -> KeyNames {
        KeyNames::Shared
    }

    /// The one KDF that goes with an algorithm.
    fn kdf(&self, _algorithm: Algorithm) -> Kdf {
        Kdf::None
    }

    /// The longest secret that the algorithm can use whole.
    fn max_secret_len(&self, algorithm: Algorithm) -> usize {
        if algorithm.is_keyed_hash() { algorithm.digest_len() } else { limits::SECRET }
    }

    /// The settings that ProtocolSpecificInfo may hold.
    fn settings(&self) -> &[Setting] {
        &[]
    }

    /// Whether rows may name interfaces. If not, Interfaces must be `all`.
    fn uses_interfaces(&self) -> bool {
        true
    }

    /// Whether packets with this algorithm name their key.
    fn carries_key_id(&self, _algorithm: Algorithm) -> bool {
        true
    }

    /// Whether the usual implementations hold just one key for a peer. A rollover can then not be
    /// staged, and both ends must change at the same moment.
    fn holds_one_key(&self) -> bool {
        false
    }

    /// Whether a caller may go on using the last key after it expires.
    fn allows_keep_last(&self) -> bool {
        true
    }

    /// What a key chain's algorithm means here. The chain's `md5` and `sha-1` arrive as the keyed
    /// hashes. The answer must be of the [same family](Algorithm::same_family).
    fn chain_algorithm(&self, algorithm: Algorithm) -> Algorithm {
        algorithm
    }

    /// How the secret becomes the key of the hash.
    fn key_preparation(&self, _algorithm: Algorithm, _info: &Info) -> KeyPreparation {
        KeyPreparation::default()
    }
}

/// The footing on which a protocol takes an algorithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Support {
    /// A standard defines it.
    Standard,
    /// It works between peers that agree on it, but no standard defines it.
    Private,
    /// Rows may hold it, but no construction is known, so they cannot sign or verify.
    TableOnly,
}

impl Support {
    /// Whether rows on this footing can sign and verify with this library.
    pub fn can_sign(self) -> bool {
        matches!(self, Self::Standard | Self::Private)
    }
}

/// How a protocol's LocalKeyName and PeerKeyName relate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyNames {
    /// Everyone knows the key by one name: PeerKeyName is empty or equal.
    Shared,
    /// Each end has its own name for a key.
    Independent,
    /// As `Independent`, and a peer may have keys for one direction only.
    OneWay,
}

/// The profiles that a process knows. It is cheap to clone.
#[derive(Clone, Default)]
pub struct Profiles(Arc<Vec<Registered>>);

#[derive(Clone)]
struct Registered {
    protocol: Protocol,
    profile: Arc<dyn Profile>,
}

impl Profiles {
    /// Adds a profile, in place of any for the same protocol. The name `all` is reserved for
    /// unbound rows, and a profile for it has no effect.
    #[must_use]
    pub fn with(mut self, profile: impl Profile) -> Self {
        let protocol = profile.protocol();
        if protocol != Protocol::UNBOUND {
            let list = Arc::make_mut(&mut self.0);
            list.retain(|other| other.protocol != protocol);
            list.push(Registered { protocol, profile: Arc::new(profile) });
        }
        self
    }

    /// The profile for a protocol.
    pub fn get(&self, protocol: Protocol) -> Option<&dyn Profile> {
        let registered = self.0.iter().find(|registered| registered.protocol == protocol)?;
        Some(&*registered.profile)
    }

    /// The protocols that have a profile, in the order in which they were added.
    pub fn protocols(&self) -> impl ExactSizeIterator<Item = Protocol> {
        self.0.iter().map(|registered| registered.protocol)
    }

    /// As [`get`](Self::get), for a protocol that must have a profile.
    ///
    /// # Errors
    /// If it has none. The error lists the protocols that do.
    pub fn require(&self, protocol: Protocol) -> Result<&dyn Profile, Diagnostic> {
        self.get(protocol).ok_or_else(|| self.lack_of(format_args!("the protocol {protocol}")))
    }

    /// For a row's own column, which is not repeated: it could be a secret in the wrong place.
    pub(crate) fn require_for_row(&self, protocol: Protocol) -> Result<&dyn Profile, Diagnostic> {
        self.get(protocol).ok_or_else(|| self.lack_of("this protocol"))
    }

    fn lack_of(&self, protocol: impl fmt::Display) -> Diagnostic {
        let known: Vec<_> = self.protocols().map(|known| known.to_string()).collect();
        let known = known.join(", ");
        let message = format!("there is no profile for {protocol}; use one of {known}");
        Diagnostic::of(DiagnosticKind::Unsupported, message)
    }

    /// Reads a peer as the protocol spells it.
    ///
    /// # Errors
    /// If the protocol has no profile, or its profile refuses the text.
    pub fn peer(&self, protocol: Protocol, text: &str) -> Result<Peer, Diagnostic> {
        let profile = self.require(protocol)?;
        if text.eq_ignore_ascii_case("all") { Ok(Peer::ALL) } else { profile.peer(text) }
    }
}

impl fmt::Debug for Profiles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.protocols()).finish()
    }
}

//! A valid row.

use std::fmt;
use std::sync::Arc;

use compact_str::CompactString;

use crate::columns::Columns;
use crate::keyed::Keyed;
use crate::{
    Algorithm, Digest, Direction, Draft, Info, Invalid, Kdf, KeyMaterial, KeyName, KeyPreparation,
    Lifetime, Membership, Peer, Profile, Profiles, Protocol, Secret, validate,
};

/// One key with the 15 columns of RFC 7210 section 2, checked and canonical. It is immutable, and
/// cheap to clone. Two rows are equal when their columns and chain membership are.
#[derive(Clone)]
pub struct Row(Arc<Inner>);

struct Inner {
    keyed: Option<Keyed>,
    columns: Columns,
    uuid: [u8; 16],
    /// This and the next are the profile's answers, kept so that selection need not ask.
    carries_key_id: bool,
    allows_keep_last: bool,
}

impl Row {
    /// Checks a draft on its own, outside any table. Its secret may be absent.
    ///
    /// # Errors
    /// If its protocol has no profile, or a column holds what the profile or the
    /// [limits](crate::limits) do not allow. Every bad column is listed.
    pub fn new(draft: Draft, profiles: &Profiles) -> Result<Self, Invalid> {
        let columns = validate::columns(draft, profiles)?;
        Ok(Self::assemble(columns, new_uuid(), profiles))
    }

    /// AdminKeyName.
    #[inline]
    pub fn name(&self) -> &str {
        &self.0.columns.name
    }

    /// The identity that the row keeps through edits, for as long as its name stays in the table.
    pub fn uuid(&self) -> [u8; 16] {
        self.0.uuid
    }

    /// LocalKeyName. It is absent only where no received packet needs it.
    pub fn local_key_name(&self) -> Option<KeyName> {
        self.0.columns.local_key_name
    }

    /// PeerKeyName.
    pub fn peer_key_name(&self) -> Option<KeyName> {
        self.0.columns.peer_key_name
    }

    /// The name that sent packets carry: PeerKeyName, or LocalKeyName where that is empty.
    #[inline]
    pub fn send_key_name(&self) -> Option<KeyName> {
        self.0.columns.peer_key_name.or(self.0.columns.local_key_name)
    }

    /// Whether packets name this key. Passwords in OSPF and RIP, and IS-IS's HMAC-MD5, do not.
    #[inline]
    pub fn carries_key_id(&self) -> bool {
        self.0.carries_key_id
    }

    /// Peers, in order; empty for an unbound row.
    pub fn peers(&self) -> &[Peer] {
        &self.0.columns.peers
    }

    /// Interfaces, in order; none means `all`.
    pub fn interfaces(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.0.columns.interfaces.iter().map(CompactString::as_str)
    }

    /// Protocol.
    #[inline]
    pub fn protocol(&self) -> Protocol {
        self.0.columns.protocol
    }

    /// ProtocolSpecificInfo.
    #[inline]
    pub fn info(&self) -> &Info {
        &self.0.columns.info
    }

    /// KDF.
    #[inline]
    pub fn kdf(&self) -> Kdf {
        self.0.columns.kdf
    }

    /// AlgID.
    #[inline]
    pub fn algorithm(&self) -> Algorithm {
        self.0.columns.algorithm
    }

    /// Key, or why a file does not give it.
    pub fn key(&self) -> &KeyMaterial {
        &self.0.columns.key
    }

    /// Key. Always present, except in a table made
    /// [for inspection](crate::Table::for_inspection).
    #[inline]
    pub fn secret(&self) -> Option<&Secret> {
        self.0.columns.key.secret()
    }

    /// Direction.
    pub fn direction(&self) -> Direction {
        self.0.columns.direction
    }

    /// SendLifetimeStart and SendLifetimeEnd.
    pub fn send(&self) -> Lifetime {
        self.0.columns.send
    }

    /// AcceptLifetimeStart and AcceptLifetimeEnd, without the chain's tolerance.
    pub fn accept(&self) -> Lifetime {
        self.0.columns.accept
    }

    /// The row's place in a key chain.
    pub fn membership(&self) -> Option<&Membership> {
        self.0.columns.membership.as_ref()
    }

    /// The row's algorithm over `parts`, in order, from state keyed as the profile says. A keyed
    /// hash appends the padded secret. `None` for a password, or a row with a KDF or no secret.
    #[inline(always)]
    pub fn digest(&self, parts: &[&[u8]]) -> Option<Digest> {
        let keyed = self.0.keyed.as_ref().filter(|_| self.kdf() == Kdf::None)?;
        Some(keyed.digest(self.algorithm(), parts))
    }

    /// A short-lived key: the row's KDF over `parts`. `None` for a row with no KDF or no secret.
    pub fn derive(&self, parts: &[&[u8]]) -> Option<Digest> {
        let keyed = self.0.keyed.as_ref()?;
        let algorithm = pseudo_random_function(self.kdf())?;
        Some(keyed.digest(algorithm, parts))
    }

    /// A copy to edit and put back.
    pub fn to_draft(&self) -> Draft {
        let columns = &self.0.columns;
        Draft {
            local_key_name: columns.local_key_name,
            peer_key_name: columns.peer_key_name,
            peers: columns.peers.iter().map(Peer::to_string).collect(),
            interfaces: self.interfaces().map(str::to_owned).collect(),
            info: columns.info.clone(),
            kdf: Some(columns.kdf),
            direction: columns.direction,
            send: columns.send,
            accept: columns.accept,
            membership: columns.membership.clone(),
            ..Draft::new(self.name(), columns.protocol, columns.algorithm, columns.key.clone())
        }
    }

    /// Makes a row of columns that have been checked, and prepares its keyed state.
    pub(crate) fn assemble(columns: Columns, uuid: [u8; 16], profiles: &Profiles) -> Self {
        let profile = profiles.get(columns.protocol);
        let algorithm = columns.algorithm;
        Self(Arc::new(Inner {
            keyed: keyed_state(&columns, profile),
            columns,
            uuid,
            carries_key_id: profile.is_none_or(|profile| profile.carries_key_id(algorithm)),
            allows_keep_last: profile.is_none_or(Profile::allows_keep_last),
        }))
    }

    pub(crate) fn columns(&self) -> &Columns {
        &self.0.columns
    }

    pub(crate) fn allows_keep_last(&self) -> bool {
        self.0.allows_keep_last
    }

    pub(crate) fn names_interface(&self, interface: &str) -> bool {
        self.0.columns.interfaces.binary_search_by(|name| name.as_str().cmp(interface)).is_ok()
    }

    /// Tells this allocation from every other row that is alive.
    #[inline]
    pub(crate) fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }
}

impl PartialEq for Row {
    fn eq(&self, other: &Self) -> bool {
        self.0.columns == other.0.columns
    }
}

impl Eq for Row {}

impl fmt::Debug for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.columns.fmt(f)
    }
}

pub(crate) fn new_uuid() -> [u8; 16] {
    uuid::Uuid::new_v4().into_bytes()
}

/// The state for the row's KDF if it has one, and otherwise for its algorithm.
fn keyed_state(columns: &Columns, profile: Option<&dyn Profile>) -> Option<Keyed> {
    let preparation = match profile {
        Some(profile) => profile.key_preparation(columns.algorithm, &columns.info),
        None if columns.protocol == Protocol::UNBOUND => KeyPreparation::default(),
        // With no profile there is no telling how the key is prepared, so such a row cannot sign.
        None => return None,
    };
    let secret = columns.key.secret()?;
    let algorithm = pseudo_random_function(columns.kdf).unwrap_or(columns.algorithm);
    Keyed::new(algorithm, secret.expose(), preparation)
}

fn pseudo_random_function(kdf: Kdf) -> Option<Algorithm> {
    match kdf {
        Kdf::None => None,
        Kdf::HmacSha1 => Some(Algorithm::HmacSha1),
        Kdf::Aes128Cmac => Some(Algorithm::Aes128Cmac),
    }
}

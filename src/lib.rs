//! An RFC 7210 key table for routing daemons: a durable store, key selection in a few nanoseconds,
//! and signing and verifying of OSPF, BFD, RSVP, TCP-AO, TCP-MD5, IS-IS and RIPv2 packets.
//!
//! [`open`] a [`Store`], resolve a [`Handle`] once for each interface or neighbour, and ask it for
//! a key on every packet:
//!
//! ```no_run
#![doc = include_str!("../examples/embed.rs")]
//! ```
//!
//! | To | Use |
//! |---|---|
//! | sign and verify packets | [`protocols`] |
//! | change rows | [`Store::update`] and [`Draft`] |
//! | follow other processes | [`Store::refresh`], [`Store::watch`], [`Store::subscribe`] |
//! | hear of changes in an event loop | [`Store::poll_fd`], [`Table::on_change`] |
//! | take keys from your own configuration | [`Table`], [`chains::Editor`], [`chains::ChainUse`] |
//! | see and edit RFC 8177 key chains | [`chains`] |
//! | add a protocol | [`Profile`], [`protocols::Wire`] and [`StoreOptions`] |
//!
//! The features `formats`, `rollover` and `capture` add the modules of those names (the last within
//! [`protocols`]), and `chrono` adds conversions for [`Timestamp`].

use std::path::Path;

pub use keytable_core::{
    Algorithm, ChainInfo, Change, Changes, Diagnostic, DiagnosticKind, Digest, Direction, Draft,
    Handle, Info, Invalid, Kdf, Kek, Key, KeyMaterial, KeyName, KeyNames, KeyPreparation, Lifetime,
    ListedKey, LiveTable, Membership, NoKey, Outcome, Peer, Profile, Profiles, Protocol, Purpose,
    Query, Row, Secret, SendRule, Setting, Snapshot, Spelling, Subject, Subscription, Support,
    Table, Timestamp, Tolerance, Transaction, UnknownRow, limits,
};
pub use keytable_store::{
    BootCounter, KekFile, LogEntry, Store, StoreError, StoreOptions, Watcher,
};
pub use protocol_profiles::profiles;

/// Signing and verifying packets. Each protocol's module has its `PROTOCOL` name for queries, and a
/// `Session` that implements [`Authenticator`](protocols::Authenticator) for one neighbour.
pub mod protocols {
    pub use protocol_profiles::*;
}

/// The table as RFC 8177 key chains, and edits to them.
pub mod chains {
    pub use keychain_view::{
        Binding, Chain, ChainKey, ChainUse, Content, Editor, Fidelity, Import, SendRule, TcpAoIds,
        bind, chain, chains, put_chain, put_key_row, remove_chain, remove_chains, unbind,
    };
}

#[cfg(feature = "formats")]
#[doc(inline)]
pub use keytable_formats as formats;
#[cfg(feature = "rollover")]
#[doc(inline)]
pub use keytable_rollover as rollover;

/// What the command and the C library need of the other crates. It is no part of the API, and may
/// change freely.
#[doc(hidden)]
pub mod internal {
    pub use keychain_view::internal::sent_at;
    pub use keytable_core::internal::{About, Escaped, Notice, Validity, validity_of, version_of};
    #[cfg(feature = "formats")]
    pub use keytable_formats::internal::*;
    #[cfg(feature = "rollover")]
    pub use keytable_rollover::internal::*;
    pub use keytable_store::internal::*;
}

/// Opens a store with the built-in profiles. Reading it needs only read permission.
///
/// # Errors
/// As for [`StoreOptions::open`].
pub fn open(path: impl AsRef<Path>, kek: &Kek) -> Result<Store, StoreError> {
    StoreOptions::new(profiles()).open(path, kek)
}

/// As [`open`], first creating an empty store if there is none.
///
/// # Errors
/// As for [`StoreOptions::open_or_create`].
pub fn open_or_create(path: impl AsRef<Path>, kek: &Kek) -> Result<Store, StoreError> {
    StoreOptions::new(profiles()).open_or_create(path, kek)
}

/// The manual's Rust is compiled with the doctests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/embedding.md")]
struct Manual;

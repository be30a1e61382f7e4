//! What every mailbox does.

use crate::ack;
use crate::error::Result;

/// The two kinds of slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shelf {
    /// The controller writes these.
    Bundles,
    /// Each router writes its own.
    Acks,
}

/// One slot.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address {
    /// Its kind.
    pub shelf: Shelf,
    /// The router's name, which is fit to be a file's.
    pub router: String,
}

/// What a slot holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Slot {
    /// Nothing.
    Empty,
    /// Bytes that anyone may have written.
    Letter(Vec<u8>),
    /// Something that was not read, for this reason.
    Unreadable(String),
}

/// Slots that can be read and written. A call fails only if the mailbox as a whole does.
pub trait Mailbox {
    /// Where it is, which tells it from any other. It holds no secret.
    fn place(&self) -> String;

    /// What each of these slots holds, in their order.
    ///
    /// # Errors
    /// If the mailbox cannot be reached.
    fn read(&mut self, addresses: &[Address]) -> Result<Vec<Slot>>;

    /// Puts a letter into each slot, or with `None` empties it. It returns a sentence for each one
    /// that could not be written.
    ///
    /// # Errors
    /// If the mailbox cannot be reached. Some slots may have been written.
    fn write(&mut self, letters: &[Posting]) -> Result<Vec<String>>;
}

impl Address {
    pub(crate) fn bundle(router: &str) -> Self {
        Self { shelf: Shelf::Bundles, router: router.into() }
    }

    pub(crate) fn ack(router: &str) -> Self {
        Self { shelf: Shelf::Acks, router: router.into() }
    }
}

impl Shelf {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Bundles => "bundles",
            Self::Acks => "acks",
        }
    }
}

impl Slot {
    /// No letter is longer.
    pub(crate) const MAX_LEN: usize = ack::MAX_LEN;

    pub(crate) fn holding(bytes: Vec<u8>) -> Self {
        if bytes.len() > Self::MAX_LEN { Self::oversized() } else { Self::Letter(bytes) }
    }

    pub(super) fn oversized() -> Self {
        Self::Unreadable("it is larger than the limit of 1 MiB".into())
    }

    /// Its letter, if it has one.
    ///
    /// # Errors
    /// Why it was not read.
    pub fn letter(&self) -> Result<Option<&[u8]>, String> {
        match self {
            Self::Empty => Ok(None),
            Self::Letter(letter) => Ok(Some(letter)),
            Self::Unreadable(why) => Err(why.clone()),
        }
    }
}

/// A slot, and the letter to put there. `None` empties it.
pub(crate) type Posting = (Address, Option<Vec<u8>>);

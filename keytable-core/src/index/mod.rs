//! The indexes behind a snapshot, and how a commit updates a copy of them.

mod batch;
mod bucket;
mod crowd;
mod entry;
mod leaf;
mod map;
mod node;
mod root;
mod scope;
mod window;

pub(crate) use self::bucket::Bucket;
pub(crate) use self::crowd::Crowd;
pub(crate) use self::entry::{Entry, Score, Seniority};
pub(crate) use self::root::Index;
pub(crate) use self::scope::ProtocolIndex;

//! `edit-config`, and the operations that are like it.
//!
//! An edit takes four steps, and its cost follows the entries that it names:
//!
//! 1. The request is checked against the schema, which gives a tree of [items](item).
//! 2. The entries that it names are written as a reply would have them, and become such a tree too.
//! 3. The operations are applied to that tree, by the rules of YANG alone.
//! 4. The models' readers read the result, and what differs is staged.

mod apply;
mod chains;
mod change;
mod check;
mod difference;
mod item;
mod refusal;
mod rows;
mod spelling;
mod stored;

pub(crate) use change::Change;
pub(crate) use item::Operation;

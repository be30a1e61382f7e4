//! What the other keytable crates need of this one. It is no part of the API, and may change
//! freely.

pub use crate::binding::RowScope;
pub use crate::edit::{replace_chain, row_of_key};
pub use crate::import::{Scoped, Use, inline_rows, with_faults, with_scoped};
pub use crate::model::MAX_DURATION;
pub use crate::project::{Finder, no_such_chain};
pub use crate::router::{device, scope, statements};
pub use crate::schedule::{Disagreement, disagreements, sent_at};
pub use crate::spans::{Span, Spans};
pub use crate::tcp_ao::carries_tcp_ao_ids;
pub use crate::winners::{Contender, Win, winners};

//! The readers and writers for a part of a table at a time, which is how a NETCONF server needs
//! them. What is written is an XML element, with no declaration before it.

use std::fmt;

use keychain_view::{Chain, Content};
use keytable_core::{Invalid, Kek, Row, Snapshot, Timestamp};
use zeroize::Zeroizing;

pub use super::emit::Emitter;
use super::emit::XML_DECLARATION;
use super::encoding::Encoding;
pub use super::key_chain::is_chain_algorithm;
use super::model::{Data, Model};
pub use super::module::{
    DATASTORES, KEY_CHAIN, KEY_TABLE, LIBRARY, MONITORING, Module, NETCONF, OWN, SERVED_MODULES,
    TCP,
};
pub use super::tree::{Attribute, Node, without_prefix};
pub use super::xml::{parse_message, parse_opening};
use super::{key_chain, key_table, unread};
pub use crate::escape::{is_plain, unescape};
use crate::read::context::{Context, ReadOptions};
pub use crate::secret_text::is_placeholder;
use crate::time::zone::Zone;
use crate::write::options::{Secrets, WriteOptions};
use crate::write::output::Output;
use crate::write::selection::Selection;

/// One element and all that is in it, which is wiped on drop.
pub struct Element(Zeroizing<String>);

impl Element {
    /// A container of this module, which `body` fills.
    pub fn new(module: Module, name: &str, body: impl FnOnce(&mut Emitter)) -> Self {
        Self(Emitter::document(Encoding::Xml, module, name, body).into())
    }

    /// A container of `module` that was parsed, and has only nodes and identities of `modules`.
    pub fn of_tree(module: Module, container: &Node<'_>, modules: &[Module]) -> Self {
        Self::new(module, &container.name, |yang| yang.children_of(container, modules))
    }

    /// RFC 8177's `key-chains`, with these chains. A key that it cannot hold is left out.
    pub fn of_chains(
        table: &Snapshot,
        chains: &[Chain],
        secrets: &Secrets,
        state_at: Option<Timestamp>,
    ) -> Self {
        Self::written(&key_chain::RFC, &Selection::of_chains(table, chains), secrets, state_at)
    }

    /// The `key-table`, with these rows and the records of the chains with these names.
    pub fn of_rows(table: &Snapshot, rows: &[&Row], chains: &[&str], secrets: &Secrets) -> Self {
        Self::written(&key_table::MODEL, &Selection::of_rows(table, rows, chains), secrets, None)
    }

    /// As XML.
    pub fn text(&self) -> &str {
        self.0[XML_DECLARATION.len()..].trim()
    }

    fn written(
        model: &Model,
        selection: &Selection<'_>,
        secrets: &Secrets,
        state_at: Option<Timestamp>,
    ) -> Self {
        let secrets = secrets.clone();
        let options = WriteOptions { secrets, state_at, lossy: true, router_zone: Zone::utc() };
        let mut out = Output::new(model.module.name, &options, selection.table);
        Self((model.write)(selection, Encoding::Xml, &mut out).into())
    }
}

impl fmt::Debug for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Element").finish_non_exhaustive()
    }
}

/// Reads RFC 8177's `key-chains` or the `key-table`, whichever module the container is of.
///
/// # Errors
/// Every value that cannot be read, and every node that the model does not have.
pub fn read_container(container: &Node<'_>, kek: Option<&Kek>) -> Result<Content, Invalid> {
    let is_table = *container.module == *KEY_TABLE.name;
    let model = if is_table { &key_table::MODEL } else { &key_chain::RFC };
    let mut context = Context::new(ReadOptions { kek: kek.cloned(), ..ReadOptions::default() });
    let data = Data { document: container, roots: vec![container.enter()] };
    let parsed = (model.read)(&data, &mut context);
    unread::report(container, &mut context);
    match context.finish().faults {
        Some(faults) => Err(faults),
        None => Ok(parsed.content),
    }
}

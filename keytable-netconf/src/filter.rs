//! Subtree filters (RFC 6241 section 6).

use std::collections::BTreeSet;

use keytable_formats::internal::yang::{Attribute, LIBRARY, MONITORING, Node, without_prefix};

use crate::xml::{has_text, is_of_protocol};

/// For each list, its keys. They come with any part of an entry, so that the reply is valid data.
/// The last is no key, but the names cannot be read without it.
const KEYS: [(&str, &[&str]); 11] = [
    ("key-chain", &["name"]),
    ("key", &["key-id"]),
    ("security-association-entry", &["admin-key-name"]),
    ("chain", &["name"]),
    ("module-set", &["name"]),
    ("module", &["name", "revision"]),
    ("import-only-module", &["name", "revision"]),
    ("deviation", &["name", "revision"]),
    ("datastore", &["name"]),
    ("schema", &["name", "identifier", "version", "format"]),
    ("key-table", &["text-is-escaped"]),
];

/// The nodes of a filter that speak of one node of the data. What any of them selects is selected.
pub(crate) struct Filter<'n, 'a>(Vec<&'n Node<'a>>);

impl<'n, 'a> Filter<'n, 'a> {
    /// Those of some siblings that speak of the node with this module and name.
    pub(crate) fn among(
        siblings: impl IntoIterator<Item = &'n Node<'a>>,
        module: &str,
        name: &str,
    ) -> Self {
        Self(siblings.into_iter().filter(|node| speaks_of(node, module, name)).collect())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether it selects all of the node, whatever that holds.
    pub(crate) fn selects_all(&self) -> bool {
        self.0.iter().any(|node| is_selection(node))
    }

    /// The keys of the only entries of a list in this container that can be selected, or `None` if
    /// any can be.
    pub(crate) fn named_entries(&self, list: &str, key: &str) -> Option<BTreeSet<&'n str>> {
        let mut keys = BTreeSet::new();
        for container in &self.0 {
            if container.children.iter().all(is_content_match) {
                return None;
            }
            for entry in container.children.iter().filter(|child| child.name == list) {
                let mut tests = entry.children.iter().filter(|child| is_content_match(child));
                let wanted = &*tests.find(|test| test.name == key)?.text;
                // The key table may show a name escaped, which is not how it is stored.
                if wanted.contains("\\u{") {
                    return None;
                }
                keys.extend([wanted, wanted.trim()]);
            }
        }
        Some(keys)
    }

    /// Takes out of a node all that is not selected. `false` if nothing of it is.
    pub(crate) fn prune(&self, data: &mut Node<'_>) -> bool {
        let mut nested = Vec::new();
        for node in &self.0 {
            if node.children.is_empty() {
                if is_selection(node) || has_content(data, node) {
                    return true;
                }
            } else if passes_content_matches(data, node) {
                if node.children.iter().all(is_content_match) {
                    return true;
                }
                nested.extend(&node.children);
            }
        }

        let list = KEYS.iter().find(|(list, _)| *list == data.name);
        let keys = list.map(|(_, keys)| *keys).unwrap_or_default();
        let mut is_any_selected = false;
        data.children.retain_mut(|child| {
            let filter = Self::among(nested.iter().copied(), &child.module, &child.name);
            let is_selected = !filter.is_empty() && filter.prune(child);
            is_any_selected |= is_selected;
            is_selected || keys.contains(&&*child.name)
        });
        is_any_selected
    }
}

/// A node with no namespace of its own is sought in every one (section 6.2.1). One with an
/// attribute matches nothing, since our data has none (section 6.2.2).
fn speaks_of(filter: &Node<'_>, module: &str, name: &str) -> bool {
    filter.name == name
        && (*filter.module == *module || is_of_protocol(&filter.module))
        && filter.attributes().iter().all(Attribute::declares_namespace)
}

/// Section 6.2.4.
fn is_selection(filter: &Node<'_>) -> bool {
    filter.children.is_empty() && !has_text(filter)
}

/// Section 6.2.5.
fn is_content_match(filter: &Node<'_>) -> bool {
    filter.children.is_empty() && has_text(filter)
}

fn passes_content_matches(data: &Node<'_>, filter: &Node<'_>) -> bool {
    filter.children.iter().filter(|test| is_content_match(test)).all(|test| {
        let mut leaves = data.children.iter();
        leaves.any(|leaf| speaks_of(test, &leaf.module, &leaf.name) && has_content(leaf, test))
    })
}

fn has_content(leaf: &Node<'_>, test: &Node<'_>) -> bool {
    let wanted = test.text.trim();
    if holds_identity(leaf) {
        return without_prefix(&leaf.text) == without_prefix(wanted);
    }
    leaf.text.trim() == wanted
}

/// Beside those of the configuration, the state has a datastore's name and a schema's format.
fn holds_identity(leaf: &Node<'_>) -> bool {
    let is_datastore = *leaf.module == *LIBRARY.name && leaf.text.starts_with("ietf-datastores:");
    let is_format = *leaf.module == *MONITORING.name && leaf.name == "format";
    leaf.holds_identity() || is_datastore || is_format
}

//! The tree that XML and JSON parse to. It remembers which nodes a model's reader took, so that
//! none is ever ignored in silence.

use std::borrow::Cow;
use std::cell::Cell;
use std::collections::HashSet;
use std::ptr;
use std::rc::Rc;

use keytable_core::Diagnostic;

use super::{MODULES, Module, TCP};
use crate::reader::Context;

#[derive(Default)]
pub(crate) struct Node<'a> {
    /// Empty where the file names none.
    pub(super) module: Rc<str>,
    pub(super) name: Cow<'a, str>,
    pub(super) text: Cow<'a, str>,
    pub(super) children: Vec<Node<'a>>,
    pub(super) line: u32,
    /// JSON gave a number or a boolean, whose spelling is lost.
    pub(super) unquoted: bool,
    /// What NETCONF asks to do with it.
    pub(super) operation: Option<Operation>,
    taken: Cell<Taken>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Taken {
    #[default]
    No,
    AsContainer,
    AsLeaf,
    Whole,
    /// It repeats a node of which there may be only one.
    Twice,
}

impl<'a> Node<'a> {
    pub(super) fn new(module: Rc<str>, name: Cow<'a, str>, line: u32) -> Self {
        Self {
            module,
            name,
            line,
            text: Cow::Borrowed(""),
            children: Vec::new(),
            unquoted: false,
            operation: None,
            taken: Cell::default(),
        }
    }

    /// The outermost nodes of a module with one of these names, at any depth. A file that names no
    /// modules at all is taken at its word for the first name.
    pub(super) fn find(&self, module: Module, names: &[&str]) -> Vec<&Self> {
        let mut found = Vec::new();
        for node in &self.children {
            let is_it = *node.module == *module.name && names.contains(&&*node.name)
                || node.module.is_empty() && names[0] == node.name;
            // Other modules have leaves that refer to a chain under the same names.
            if is_it && (node.name == names[0] || !node.children.is_empty()) {
                node.taken.set(Taken::AsContainer);
                found.push(node);
            } else if !MODULES.iter().any(|known| *known != TCP && known.name == &*node.module) {
                found.extend(node.find(module, names));
            }
        }
        found
    }

    /// The entries of a list of this node's own module.
    pub(super) fn list<'s>(&'s self, name: &'s str) -> impl Iterator<Item = &'s Self> {
        self.augmented_list(name)
            .filter(|node| node.module == self.module || node.module.is_empty())
            .inspect(|node| node.taken.set(Taken::AsContainer))
    }

    pub(super) fn child(&self, name: &str) -> Option<&Self> {
        Self::only(self.children.iter().filter(|node| {
            node.name == name && (node.module == self.module || node.module.is_empty())
        }))
    }

    /// A child that any module may have added.
    pub(super) fn augmented(&self, name: &str) -> Option<&Self> {
        Self::only(self.children.iter().filter(|node| node.name == name))
    }

    pub(super) fn augmented_list<'s>(&'s self, name: &'s str) -> impl Iterator<Item = &'s Self> {
        self.children.iter().filter(move |node| node.name == name)
    }

    /// Every node with this name, at any depth.
    pub(super) fn descendants<'s>(&'s self, name: &str, found: &mut Vec<&'s Self>) {
        for node in &self.children {
            if node.name == name { found.push(node) } else { node.descendants(name, found) }
        }
    }

    /// The text, exactly.
    pub(super) fn value(&self) -> &str {
        self.taken.set(Taken::AsLeaf);
        &self.text
    }

    pub(super) fn enter(&self) -> &Self {
        self.taken.set(Taken::AsContainer);
        self
    }

    /// The name of an identity, without its module.
    pub(super) fn identity(&self) -> &str {
        self.value().trim().rsplit(':').next().unwrap_or_default()
    }

    /// The trimmed text through `parse`; `None` after recording a problem.
    pub(super) fn parse<T>(
        &self,
        context: &mut Context<'_>,
        parse: impl FnOnce(&str) -> Result<T, Diagnostic>,
    ) -> Option<T> {
        context.keep(self.line, &self.name, parse(self.value().trim()))
    }

    /// A boolean, or a leaf of type `empty`, which is true by being there.
    pub(super) fn flag(&self, context: &mut Context<'_>) -> bool {
        let flag = |text: &str| match text {
            "" | "true" => Ok(true),
            "false" => Ok(false),
            _ => Err(Diagnostic::new("expected true or false")),
        };
        self.parse(context, flag).unwrap_or(false)
    }

    pub(super) fn required(&self, name: &str, context: &mut Context<'_>) -> Option<&Self> {
        let child = self.child(name);
        if child.is_none() {
            context.error(self.line, format!("{} has no {name}", self.name));
        }
        child
    }

    /// Takes these children with all that is in them, and makes no use of them.
    pub(super) fn pass_over(&self, names: &[&str]) {
        self.children
            .iter()
            .filter(|node| names.contains(&&*node.name) && node.taken.get() == Taken::No)
            .for_each(Self::skip);
    }

    pub(super) fn skip(&self) {
        self.taken.set(Taken::Whole);
    }

    /// A node that nobody took is an error in a model's own namespace, and a notice in another's.
    pub(super) fn report_unread(&self, context: &mut Context<'_>) {
        let Self { name, line, module, .. } = self;
        let is_own = module.is_empty()
            || MODULES.iter().any(|known| *known != TCP && known.name == &**module);
        let is_about_time = ["-lifetime", "-date-time", "-lifetime-end", "-lifetime-start"]
            .iter()
            .any(|end| name.ends_with(end))
            || name == "lifetime";
        match self.taken.get() {
            Taken::Whole => {}
            Taken::Twice => context.error(*line, format!("{name} is given twice")),
            Taken::AsLeaf if self.children.is_empty() => {}
            Taken::AsLeaf => context.error(*line, format!("{name} must hold a value, and not further nodes")),
            Taken::AsContainer if !self.text.trim().is_empty() => context.error(*line, format!("{name} must hold nodes, and not a value")),
            Taken::AsContainer => self.children.iter().for_each(|node| node.report_unread(context)),
            Taken::No if is_own => context.error(*line, format!("the model has no node \"{name}\" here; a misspelt node is not ignored, since it may be a limit")),
            Taken::No if is_about_time || &**module == "netconf" => {
                context.error(*line, format!("{name} is in the namespace of {module}, and not in the model's; ignoring it could lose a limit"));
            }
            Taken::No => context.notice(*line, format!("the node {module}:{name} is not part of the model, and is ignored")),
        }
    }

    /// A request to delete, or a reply that reports a failure, must never be read as keys to add.
    pub(super) fn refuse_other_edits(&self) -> Result<(), Diagnostic> {
        let holds_keys = |node: &Self| {
            node.any(&|node| {
                node.module.is_empty() || MODULES.iter().any(|known| known.name == &*node.module)
            })
        };
        for node in &self.children {
            let patch_deletes = node.name == "edit"
                && self.name == "yang-patch"
                && node
                    .augmented_list("operation")
                    .any(|operation| matches!(operation.text.trim(), "delete" | "remove"));
            let refusal = match &*node.name {
                _ if node.operation == Some(Operation::Delete) && holds_keys(node)
                    || patch_deletes =>
                {
                    "the file asks to delete something (an edit-config operation), and import only adds and replaces; use remove, or import the whole chain"
                }
                "default-operation" if node.text.trim() == "none" => {
                    "with default-operation none, the nodes of an edit-config are not data to add"
                }
                "rpc-error" => {
                    "the file is a NETCONF reply that reports an error (rpc-error), so its data may be incomplete"
                }
                "errors" if &*node.module == "ietf-restconf" => {
                    "the file is a RESTCONF reply that reports an error"
                }
                _ => {
                    node.refuse_other_edits()?;
                    continue;
                }
            };
            return Err(Diagnostic::new(refusal).at(node.line));
        }
        Ok(())
    }

    /// Whether any of `roots` stands in a request to merge, where a chain may be only part of one.
    pub(super) fn merges(&self, roots: &[&Self]) -> bool {
        self.merges_below(&roots.iter().map(|root| ptr::from_ref(*root)).collect(), false)
    }

    fn merges_below(&self, roots: &HashSet<*const Self>, inherited: bool) -> bool {
        let replaces_by_default =
            || self.augmented_list("default-operation").any(|node| node.text.trim() == "replace");
        let merging = match (self.operation, &*self.name) {
            (Some(Operation::Replace), _) => return false,
            (_, "edit-config" | "edit-data") => !replaces_by_default(),
            (operation, name) => inherited || operation.is_some() || name == "yang-patch",
        };
        if roots.contains(&ptr::from_ref(self)) {
            let partial = |node: &Self| merging || node.any(&|node| node.operation.is_some());
            return match &*self.name {
                "key-chains" | "keychains" => self
                    .children
                    .iter()
                    .any(|chain| chain.operation != Some(Operation::Replace) && partial(chain)),
                _ => partial(self),
            };
        }
        self.children.iter().any(|node| node.merges_below(roots, merging))
    }

    pub(super) fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.children.iter().any(|node| node.any(test))
    }

    fn only<'s>(mut nodes: impl Iterator<Item = &'s Self>) -> Option<&'s Self> {
        let first = nodes.next()?;
        nodes.for_each(|repeat| repeat.taken.set(Taken::Twice));
        Some(if first.taken.get() == Taken::No { first.enter() } else { first })
    }
}

/// RFC 6241 section 7.2. Of several on one node the greatest counts, so a delete is never hidden.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Operation {
    Replace,
    Merge,
    Delete,
}

impl Operation {
    /// What is not known to add is taken to delete, and so is refused.
    pub(super) fn named(name: &str) -> Self {
        match name.trim() {
            "merge" | "create" => Self::Merge,
            "replace" => Self::Replace,
            _ => Self::Delete,
        }
    }
}

pub(super) fn too_deep() -> String {
    format!("the data nests deeper than the limit of {} levels", crate::MAX_DEPTH)
}

//! What a model says of one node.

use keytable_formats::internal::yang::Module;

use super::value::Type;

#[derive(Clone, Copy)]
pub(crate) struct Schema {
    pub(crate) module: Module,
    pub(crate) name: &'static str,
    pub(crate) kind: Kind,
    /// Its siblings in the other cases of its choice, which go when it comes.
    pub(crate) rivals: &'static [&'static str],
    pub(crate) is_mandatory: bool,
    /// The name of the choice that makes this container mandatory.
    pub(crate) mandatory_choice: Option<&'static str>,
    /// It is a key's secret, or holds that. Each key has one.
    pub(crate) is_secret: bool,
    /// It stays when its parent is replaced by one that leaves it out.
    pub(crate) outlasts_replace: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    /// It exists for as long as something is in it.
    Container(&'static [Schema]),
    /// A container that means something by being there.
    Presence(&'static [Schema]),
    /// The first child is the key.
    List(&'static [Schema]),
    Leaf(Type),
    LeafList(Type),
}

impl Schema {
    pub(super) const fn new(module: Module, name: &'static str, kind: Kind) -> Self {
        Self {
            module,
            name,
            kind,
            rivals: &[],
            is_mandatory: false,
            mandatory_choice: None,
            is_secret: false,
            outlasts_replace: false,
        }
    }

    pub(super) const fn instead_of(self, rivals: &'static [&'static str]) -> Self {
        Self { rivals, ..self }
    }

    pub(super) const fn mandatory(self) -> Self {
        Self { is_mandatory: true, ..self }
    }

    pub(super) const fn with_mandatory_choice(self, choice: &'static str) -> Self {
        Self { mandatory_choice: Some(choice), ..self.mandatory() }
    }

    /// Replies leave it out, so replacing what was read must not erase it.
    pub(super) const fn secret(self) -> Self {
        Self { is_secret: true, ..self.outlasting_replace() }
    }

    pub(super) const fn outlasting_replace(self) -> Self {
        Self { outlasts_replace: true, ..self }
    }

    pub(crate) fn children(&self) -> &'static [Schema] {
        match self.kind {
            Kind::Container(children) | Kind::Presence(children) | Kind::List(children) => children,
            Kind::Leaf(_) | Kind::LeafList(_) => &[],
        }
    }

    pub(crate) fn key_leaf(&self) -> Option<&'static Schema> {
        match self.kind {
            Kind::List(children) => children.first(),
            _ => None,
        }
    }
}

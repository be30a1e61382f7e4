//! The parameters of an operation.

use keytable_formats::internal::yang::Node;

use crate::error::{RpcError, Tag};
use crate::xml::{has_text, is_element, is_of_protocol};

/// The children of an operation, each of which it knows, and has once.
pub(crate) struct Parameters<'n, 'a>(&'n Node<'a>);

/// What a `source` may be.
pub(crate) enum Source<'n, 'a> {
    Running,
    /// A whole configuration, in the request.
    Config(&'n Node<'a>),
}

impl<'n, 'a> Parameters<'n, 'a> {
    pub(crate) fn of(operation: &'n Node<'a>, known: &[&str]) -> Result<Self, RpcError> {
        for (index, child) in operation.children.iter().enumerate() {
            let name = &*child.name;
            let is_in_namespace = child.module == operation.module || is_of_protocol(&child.module);
            if !is_in_namespace || !known.contains(&name) {
                let message = format!("{} has no parameter {name} here", operation.name);
                return Err(RpcError::protocol(Tag::UnknownElement, message).bad_element(name));
            }
            if operation.children[..index].iter().any(|earlier| earlier.name == name) {
                let message = format!("{name} is given twice");
                return Err(RpcError::protocol(Tag::BadElement, message).bad_element(name));
            }
        }
        Ok(Self(operation))
    }

    fn optional(&self, name: &str) -> Option<&'n Node<'a>> {
        self.0.children.iter().find(|child| child.name == name)
    }

    pub(crate) fn required(&self, name: &str) -> Result<&'n Node<'a>, RpcError> {
        self.optional(name).ok_or_else(|| {
            let message = format!("{} needs a {name}", self.0.name);
            RpcError::protocol(Tag::MissingElement, message).bad_element(name)
        })
    }

    /// The value of a leaf, if it is given.
    pub(crate) fn value(&self, name: &str) -> Result<Option<&'n str>, RpcError> {
        self.optional(name).map(value_of).transpose()
    }

    pub(crate) fn required_value(&self, name: &str) -> Result<&'n str, RpcError> {
        value_of(self.required(name)?)
    }

    /// What an enumeration means. The first of its values is the default.
    pub(crate) fn one_of<T: Copy>(&self, name: &str, values: &[(&str, T)]) -> Result<T, RpcError> {
        let given = self.value(name)?.unwrap_or(values[0].0);
        if let Some((_, meaning)) = values.iter().find(|(word, _)| *word == given) {
            return Ok(*meaning);
        }
        let words: Vec<&str> = values.iter().map(|(word, _)| *word).collect();
        let message = format!("{name} must be one of {}", words.join(", "));
        Err(RpcError::protocol(Tag::InvalidValue, message).bad_element(name))
    }

    /// Checks that a `source` or a `target` is the one datastore that there is.
    pub(crate) fn require_running(&self, name: &str) -> Result<(), RpcError> {
        require_running(self.choice(name)?)
    }

    pub(crate) fn source(&self) -> Result<Source<'n, 'a>, RpcError> {
        let source = self.choice("source")?;
        if is_element(source, "config") {
            return Ok(Source::Config(source));
        }
        require_running(source).map(|()| Source::Running)
    }

    /// The content of a subtree filter, if there is a filter.
    pub(crate) fn filter(&self) -> Result<Option<&'n [Node<'a>]>, RpcError> {
        let Some(filter) = self.optional("filter") else { return Ok(None) };
        for attribute in filter.attributes() {
            let name = attribute.name();
            let is_xpath = name == "select" || (name == "type" && attribute.value != "subtree");
            if is_xpath && !attribute.declares_namespace() {
                let error = RpcError::protocol(Tag::BadAttribute, "only subtree filters are known");
                return Err(error.bad_attribute(name, "filter"));
            }
        }
        if has_text(filter) {
            let message = "a subtree filter holds elements, and not text";
            return Err(RpcError::protocol(Tag::BadElement, message).bad_element("filter"));
        }
        Ok(Some(&filter.children))
    }

    /// The one element within a parameter.
    fn choice(&self, name: &str) -> Result<&'n Node<'a>, RpcError> {
        match &self.required(name)?.children[..] {
            [chosen] => Ok(chosen),
            [] => {
                let message = format!("the {name} names no datastore; give <running/>");
                Err(RpcError::protocol(Tag::MissingElement, message).bad_element("running"))
            }
            [_, second, ..] => {
                let message = format!("the {name} names more than one datastore");
                Err(RpcError::protocol(Tag::BadElement, message).bad_element(&second.name))
            }
        }
    }
}

fn value_of<'n>(leaf: &'n Node<'_>) -> Result<&'n str, RpcError> {
    if !leaf.children.is_empty() {
        let message = format!("{} must hold no further nodes", leaf.name);
        return Err(RpcError::protocol(Tag::InvalidValue, message).bad_element(&leaf.name));
    }
    Ok(leaf.text.trim())
}

/// RFC 7950 section 8.3.1: the node of a feature that a server lacks is an unknown one.
fn require_running(datastore: &Node<'_>) -> Result<(), RpcError> {
    let error = |tag, message| Err(RpcError::protocol(tag, message).bad_element(&datastore.name));
    if !is_element(datastore, "running") {
        return error(Tag::UnknownElement, "the only datastore is running");
    }
    if !value_of(datastore)?.is_empty() {
        return error(Tag::InvalidValue, "running must be empty");
    }
    Ok(())
}

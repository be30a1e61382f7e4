//! From XML to items, with the errors of RFC 7950 section 8.3.1.

use std::borrow::Cow;

use keytable_formats::internal::yang::{NETCONF, Node, SERVED_MODULES};

use super::item::{Id, Item, Operation, Origin};
use crate::error::{RpcError, Tag};
use crate::path::Path;
use crate::schema::{Kind, Schema, Spelling, Type};
use crate::xml::{has_text, is_of_protocol};

/// Checks a container at the top of the data. `default` is for nodes that name no operation.
pub(super) fn top<'a>(
    node: &'a Node<'_>,
    schema: &'static Schema,
    origin: Origin,
    default: Operation,
) -> Result<Item<'a>, RpcError> {
    let path = Path::top(schema);
    let mut spelling = Spelling::Plain;
    for flag in node.children.iter().filter(|child| child.name == "text-is-escaped") {
        if !own_operation(flag, &path)?.is_some_and(Operation::takes_away) {
            spelling = Spelling::Escaped;
        }
    }
    Check { origin, spelling }.item(node, schema, default, &path)
}

pub(super) fn is_node_of(node: &Node<'_>, schema: &Schema) -> bool {
    node.name == schema.name && *node.module == *schema.module.name
}

/// The error for a node that the schema does not have where it stands.
pub(super) fn unknown(node: &Node<'_>) -> RpcError {
    let Node { name, module, .. } = node;
    let is_known =
        is_of_protocol(module) || SERVED_MODULES.iter().any(|known| *known.name == **module);
    if is_known {
        let namespace = match &**module {
            "" => "no namespace".into(),
            NETCONF => "NETCONF's own namespace".into(),
            module => format!("the namespace of {module}"),
        };
        let message = format!("the configuration has no node {name} here, in {namespace}");
        return RpcError::application(Tag::UnknownElement, message).bad_element(name);
    }
    // The parser leaves the namespace of any other module as it is.
    RpcError::application(Tag::UnknownNamespace, format!("{name} is of a module that is not here"))
        .bad_element(name)
        .with_info("bad-namespace", module)
}

struct Check {
    origin: Origin,
    spelling: Spelling,
}

impl Check {
    fn item<'a>(
        &self,
        node: &'a Node<'_>,
        schema: &'static Schema,
        inherited: Operation,
        path: &Path<'_>,
    ) -> Result<Item<'a>, RpcError> {
        let operation = own_operation(node, path)?.unwrap_or(inherited);
        if inherited.takes_away() && !operation.takes_away() {
            return Err(bad_operation(node, "nothing can be set within what is deleted").at(path));
        }
        let mut item = Item::empty(schema, self.origin, operation);
        match schema.kind {
            // A leaf is deleted whatever its value.
            Kind::Leaf(_) if operation.takes_away() => {}
            Kind::Leaf(of) | Kind::LeafList(of) => item.value = self.value(node, of, path)?,
            Kind::Container(_) | Kind::Presence(_) | Kind::List(_) => {
                self.fill(&mut item, node, path)?;
                refuse_rivals(&item, path)?;
            }
        }
        Ok(item)
    }

    fn fill<'a>(
        &self,
        parent: &mut Item<'a>,
        node: &'a Node<'_>,
        path: &Path<'_>,
    ) -> Result<(), RpcError> {
        if has_text(node) {
            return Err(invalid(node, "must hold nodes, and not a value").at(path));
        }
        let siblings = parent.schema.children();
        for child in &node.children {
            let Some(position) = siblings.iter().position(|schema| is_node_of(child, schema))
            else {
                return Err(unknown(child).at(path));
            };
            let schema = &siblings[position];
            let key = self.key(child, schema, &path.child(schema))?;
            let path = path.child(schema).with_key(&key);
            let item = self.item(child, schema, parent.operation, &path)?;

            let is_key = position == 0 && parent.schema.key_leaf().is_some();
            if is_key && item.operation.takes_away() && !parent.operation.takes_away() {
                return Err(bad_operation(child, "a key goes only with its entry").at(&path));
            }
            if says_nothing(&item) {
                continue;
            }
            if parent.children.insert(Id { position, key: key.clone() }, item).is_some() {
                let message = format!("{} is given twice", child.name);
                let error = RpcError::application(Tag::BadElement, message);
                return Err(error.bad_element(&child.name).at(&path));
            }
        }
        Ok(())
    }

    /// What tells a node from its siblings of the same name.
    fn key<'a>(
        &self,
        node: &'a Node<'_>,
        schema: &Schema,
        path: &Path<'_>,
    ) -> Result<Cow<'a, str>, RpcError> {
        match schema.kind {
            Kind::LeafList(of) => self.value(node, of, path),
            Kind::List([key @ Schema { kind: Kind::Leaf(of), .. }, ..]) => {
                let Some(leaf) = node.children.iter().find(|child| is_node_of(child, key)) else {
                    let message = format!("{} has no {}", schema.name, key.name);
                    let error = RpcError::application(Tag::MissingElement, message);
                    return Err(error.bad_element(key.name).at(path));
                };
                self.value(leaf, *of, &path.child(key))
            }
            _ => Ok(Cow::Borrowed("")),
        }
    }

    fn value<'a>(
        &self,
        leaf: &'a Node<'_>,
        of: Type,
        path: &Path<'_>,
    ) -> Result<Cow<'a, str>, RpcError> {
        // Their names are not repeated: they may be part of a secret that has a `<` in it.
        if !leaf.children.is_empty() {
            return Err(invalid(leaf, "must hold a value, and not further nodes").at(path));
        }
        let value = of.value_of(&leaf.text, self.spelling);
        value.ok_or_else(|| invalid(leaf, &format!("must be {}", of.expectation())).at(path))
    }
}

/// The key table's `key` is mandatory, so a reply that leaves the secret out has an empty one.
fn says_nothing(item: &Item<'_>) -> bool {
    matches!(item.schema.kind, Kind::Leaf(Type::HexStringOrNothing))
        && item.value.is_empty()
        && !item.operation.takes_away()
}

/// An `operation` with no prefix counts too: to ignore it would turn a delete into a merge.
fn own_operation(node: &Node<'_>, path: &Path<'_>) -> Result<Option<Operation>, RpcError> {
    let mut operation = None;
    for attribute in node.attributes().iter().filter(|attribute| !attribute.declares_namespace()) {
        let name = attribute.name();
        if name != "operation" || !is_of_protocol(&attribute.module) {
            let message = "the only attribute of data is operation, in NETCONF's namespace";
            let error = RpcError::application(Tag::UnknownAttribute, message);
            return Err(error.bad_attribute(name, &node.name).at(path));
        }
        if operation.is_some() {
            return Err(bad_operation(node, "the operation is given twice").at(path));
        }
        operation = Some(match attribute.value.as_str() {
            "merge" => Operation::Merge,
            "replace" => Operation::Replace,
            "create" => Operation::Create,
            "delete" => Operation::Delete,
            "remove" => Operation::Remove,
            _ => {
                let message = "the operation must be merge, replace, create, delete or remove";
                return Err(bad_operation(node, message).at(path));
            }
        });
    }
    Ok(operation)
}

/// One case of a choice may be deleted while another is set, but two cannot be set.
fn refuse_rivals(parent: &Item<'_>, path: &Path<'_>) -> Result<(), RpcError> {
    let is_set = |name: &str| parent.named(name).any(|(_, child)| !child.operation.takes_away());
    for schema in parent.schema.children() {
        if let Some(rival) = schema.rivals.iter().find(|rival| is_set(rival))
            && is_set(schema.name)
        {
            let message = format!("give {} or {rival}, and not both", schema.name);
            return Err(RpcError::application(Tag::BadElement, message)
                .bad_element(rival)
                .at(path));
        }
    }
    Ok(())
}

fn invalid(node: &Node<'_>, cause: &str) -> RpcError {
    let message = format!("{} {cause}", node.name);
    RpcError::application(Tag::InvalidValue, message).bad_element(&node.name)
}

fn bad_operation(node: &Node<'_>, message: &str) -> RpcError {
    RpcError::application(Tag::BadAttribute, message).bad_attribute("operation", &node.name)
}

//! What each operation does to a tree (RFC 6241 section 7.2, and RFC 7950 sections 7.5 to 7.9).

use super::item::{Item, Operation, Origin};
use crate::error::{RpcError, Tag};
use crate::path::Path;
use crate::schema::Kind;

/// The node as the edit leaves it; `None` if there is none.
pub(super) fn apply<'a>(
    stored: Option<Item<'a>>,
    edit: &Item<'a>,
    path: &Path<'_>,
) -> Result<Option<Item<'a>>, RpcError> {
    let schema = edit.schema;
    let is_container = matches!(schema.kind, Kind::Container(_));
    let error =
        |tag, cause| RpcError::application(tag, format!("{} {cause}", schema.name)).at(path);
    match (edit.operation, &stored) {
        (Operation::Create, Some(_)) => return Err(error(Tag::DataExists, "exists already")),
        (Operation::Delete, None) => return Err(error(Tag::DataMissing, "does not exist")),
        (Operation::Delete | Operation::Remove, _) => return Ok(None),
        (Operation::None, None) if !is_container => {
            return Err(error(Tag::DataMissing, "does not exist, and the operation is none"));
        }
        _ => {}
    }
    if matches!(schema.kind, Kind::Leaf(_) | Kind::LeafList(_)) {
        return Ok(if edit.operation == Operation::None { stored } else { Some(edit.clone()) });
    }

    let mut item = stored.unwrap_or_else(|| Item::empty(schema, Origin::Request, edit.operation));
    if edit.operation == Operation::Replace {
        let children = &mut item.children;
        children
            .retain(|id, child| edit.children.contains_key(id) || child.schema.outlasts_replace);
    }
    for (id, child) in &edit.children {
        let before = item.children.remove(id);
        if let Some(after) = apply(before, child, &path.child(child.schema).with_key(&id.key))? {
            item.children.insert(id.clone(), after);
        }
    }
    remove_other_cases(&mut item, edit);
    if is_container && item.children.is_empty() {
        return Ok(None);
    }
    require_mandatory_nodes(&item, path)?;
    Ok(Some(item))
}

/// RFC 7950 section 7.9: a node of one case takes the place of those of all the others.
fn remove_other_cases(item: &mut Item<'_>, edit: &Item<'_>) {
    for schema in edit.schema.children().iter().filter(|schema| !schema.rivals.is_empty()) {
        let is_chosen = edit.named(schema.name).any(|(_, given)| match given.operation {
            Operation::Replace | Operation::Create => true,
            Operation::Merge | Operation::None => item.child(schema.name).is_some(),
            Operation::Delete | Operation::Remove => false,
        });
        if is_chosen {
            for rival in schema.rivals {
                item.remove_children(rival);
            }
        }
    }
}

fn require_mandatory_nodes(item: &Item<'_>, path: &Path<'_>) -> Result<(), RpcError> {
    let name = item.schema.name;
    let missing = |message: String| RpcError::application(Tag::DataMissing, message).at(path);
    let children = item.schema.children();
    for schema in children.iter().filter(|schema| schema.is_mandatory) {
        if item.child(schema.name).is_none() {
            let message = format!("{name} would have no {}, which is mandatory", schema.name);
            let error = missing(message).bad_element(schema.name);
            return Err(match schema.mandatory_choice {
                Some(choice) => error.missing_choice(choice).at(&path.child(schema)),
                None => error,
            });
        }
    }
    let mut places_for_a_secret = children.iter().filter(|schema| schema.is_secret);
    if let Some(place) = places_for_a_secret.next()
        && !item.children.values().any(|child| child.schema.is_secret)
    {
        let message =
            format!("{name} would have no secret, and the table holds no key without one");
        return Err(missing(message).bad_element(place.name));
    }
    Ok(())
}

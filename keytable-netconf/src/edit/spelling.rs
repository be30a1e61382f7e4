//! Lets `remove` find a row's peer or setting by any spelling that would have added it.
//!
//! The table keeps one spelling of each, and YANG compares them as strings. A `remove` of what is
//! not there succeeds, so without this one that missed would leave the key in use, and say `ok`.

use keytable_core::internal::canonical_info;
use keytable_core::{Info, Profiles, Protocol, Snapshot};

use super::item::{Id, Item, Operation};
use crate::schema::ROW;

/// An edit of the key table, with what it removes from stored rows spelt as they spell it.
pub(super) fn respelt<'a>(edit: &Item<'a>, table: &Snapshot) -> Item<'a> {
    let mut edit = edit.clone();
    for (id, entry) in &mut edit.children {
        if entry.schema.name != ROW.name {
            continue;
        }
        if let Some(row) = table.row(&id.key) {
            for container in entry.children.values_mut() {
                respell_members(container, row.protocol(), table.profiles());
            }
        }
    }
    edit
}

fn respell_members(container: &mut Item<'_>, protocol: Protocol, profiles: &Profiles) {
    let mut respelt = Vec::new();
    for (id, member) in &container.children {
        if member.operation == Operation::Remove
            && let Some(key) = stored_spelling(member.schema.name, &id.key, protocol, profiles)
        {
            respelt.push((Id { position: id.position, key: key.into() }, member.clone()));
        }
    }
    for (id, member) in respelt {
        // What the edit itself says of that spelling stands.
        container.children.entry(id).or_insert(member);
    }
}

/// `None` for any other node, and for a value that the table would not take.
fn stored_spelling(
    node: &str,
    value: &str,
    protocol: Protocol,
    profiles: &Profiles,
) -> Option<String> {
    match node {
        "peer" => Some(profiles.peer(protocol, value).ok()?.to_string()),
        "setting" => {
            let setting = Info::parse([value]).ok()?;
            Some(canonical_info(&setting, profiles.get(protocol)?).ok()?.to_string())
        }
        _ => None,
    }
}

//! An edit of the key table. It does to the rows just what it says.

use std::collections::BTreeSet;

use keychain_view::Content;
use keytable_core::internal::Problems;
use keytable_core::{Draft, Transaction};
use keytable_formats::Secrets;
use keytable_formats::internal::yang::{read_container, without_prefix};

use super::item::{Item, Origin};
use super::refusal::Model;
use super::spelling::respelt;
use super::stored::{StoredKey, Trees, refuse_wrapped_password, touched};
use crate::error::{Refusal, RpcError, Tag};
use crate::get::{key_table_of, tree_of};
use crate::path::Path;
use crate::schema::{CHAIN_RECORD, KEY_TABLE, ROW};
use crate::settings::Settings;

pub(super) fn stage(
    edit: &Item<'_>,
    settings: &Settings,
    transaction: &mut Transaction,
) -> Result<(), Refusal> {
    let edit = &respelt(edit, transaction.base());
    let rows = touched(edit, &ROW);
    let records = touched(edit, &CHAIN_RECORD);
    let element = key_table_of(transaction.base(), &rows, &records, &Secrets::Reveal);
    let stored = element.as_ref().map(tree_of).transpose()?;
    let Trees { before, mut after } = Trees::of(stored.as_ref(), edit)?;

    let mut problems = Problems::default();
    for (id, entry) in &before.children {
        if after.children.contains_key(id) {
            continue;
        }
        if entry.schema.name == ROW.name {
            problems.keep(transaction.remove(&id.key));
        } else if entry.schema.name == CHAIN_RECORD.name {
            transaction.remove_chain_info(&id.key);
        }
    }

    // The names in the tree are no longer escaped. A record is put even if it is as it was, so that
    // its chain outlasts its last row.
    after.remove_children("text-is-escaped");
    after.children.retain(|id, entry| {
        let is_untouched = before.children.get(id).is_some_and(|old| old.is_untouched_in(entry));
        entry.schema.name != ROW.name || !is_untouched
    });
    for (name, row) in after.named(ROW.name) {
        refuse_what_a_file_may_leave_open(row, settings)
            .map_err(|error| error.at(&Path::top(&KEY_TABLE).child(&ROW).with_key(name)))?;
    }
    let content = read_container(&after.to_node(), settings.kek());
    let Content::Rows(drafts, chains) = content.map_err(|invalid| Model::Table.refusal(invalid))?
    else {
        unreachable!("the key table holds rows");
    };

    let wrapped_rows = after.named(ROW.name).filter(|(_, row)| arrives_wrapped(row));
    let wrapped_rows: BTreeSet<&str> = wrapped_rows.map(|(name, _)| name).collect();
    for draft in drafts {
        if wrapped_rows.contains(&*draft.name) {
            let old = transaction.base().row(&draft.name);
            let old = old.map(|old| StoredKey { algorithm: old.algorithm(), secret: old.key() });
            refuse_wrapped_password(&draft.key, draft.algorithm, old, settings).map_err(
                |error| error.at(&Path::top(&KEY_TABLE).child(&ROW).with_key(&draft.name)),
            )?;
        }
        let draft = with_secret(draft, transaction, settings);
        problems.keep(transaction.put(draft));
    }
    for chain in chains {
        let mut info = transaction.base().chain_info(&chain.name).cloned().unwrap_or_default();
        info.description = chain.description;
        info.tolerance = chain.tolerance;
        problems.keep(transaction.put_chain(&chain.name, info));
    }
    problems.finish().map_err(|invalid| Model::Table.refusal(invalid))
}

/// A file's reader fills these in, with a notice. A reply has no place for one, and deleting a
/// row's last peer must not make it a row for all.
fn refuse_what_a_file_may_leave_open(row: &Item<'_>, settings: &Settings) -> Result<(), RpcError> {
    let protocol = row.child("protocol").map(|leaf| without_prefix(&leaf.value));
    let is_unbound = protocol == Some("all-routing-protocols");
    let missing = |name, message: &str| {
        Err(RpcError::application(Tag::DataMissing, message).bad_element(name))
    };
    if is_unbound && row.child("chain").is_none() {
        return missing("chain", "a row for all-routing-protocols must be a key of a chain");
    }
    if !is_unbound && row.child("peers").is_none() {
        return missing(
            "peer",
            "the row would have no peer; to serve every one, give the peer all",
        );
    }
    if arrives_wrapped(row) && settings.kek().is_none() {
        let message = "the secret is wrapped, and this server has no KEK for that";
        return Err(RpcError::application(Tag::InvalidValue, message).bad_element("wrapped-key"));
    }
    Ok(())
}

fn arrives_wrapped(row: &Item<'_>) -> bool {
    row.child("wrapped-key").is_some_and(|leaf| leaf.origin == Origin::Request)
}

fn with_secret(mut draft: Draft, transaction: &Transaction, settings: &Settings) -> Draft {
    if let Some(old) = transaction.base().row(&draft.name) {
        let stored = StoredKey { algorithm: old.algorithm(), secret: old.key() };
        stored.lend(&mut draft.key, draft.algorithm, settings);
    }
    draft
}

//! Gives one chain many bindings, at a cost that grows only with the rows that they make.

use keytable_core::{Draft, Invalid, Profiles, Protocol, Row, Transaction};

use super::key_writer::KeyWriter;
use super::names::RowNames;
use super::one_key::checked_row;
use crate::binding::Binding;
use crate::model::{Chain, ChainKey};

/// What becomes of the bindings that a chain has already.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Existing {
    Kept,
    Replaced,
}

/// Checks that the profile takes each key of a chain in a scope. The binding is canonical.
pub(crate) fn check_binding(
    chain: &Chain,
    binding: &Binding,
    profiles: &Profiles,
) -> Result<(), Invalid> {
    profiles.require(binding.protocol)?;
    for key in &chain.keys {
        checked_row(&chain.name, key, Some(binding), profiles)?;
    }
    Ok(())
}

/// Binds a chain, as the transaction now has it, to scopes that [`check_binding`] has passed.
/// Returns the name of each new row, with the index of its binding.
pub(crate) fn bind_all(
    transaction: &mut Transaction,
    chain: &Chain,
    bindings: &[&Binding],
    existing: Existing,
) -> Result<Vec<(String, usize)>, Invalid> {
    let mut made = Vec::new();
    if bindings.is_empty() {
        return Ok(made);
    }
    for key in &chain.keys {
        for row in &key.rows {
            if existing == Existing::Replaced || row.protocol() == Protocol::UNBOUND {
                transaction.remove(row.name())?;
            }
        }
        let unbound = key.rows.iter().find(|row| row.protocol() == Protocol::UNBOUND);
        let drafts = rows_of(transaction, &chain.name, key, bindings, unbound)?;
        for (index, draft) in drafts.into_iter().enumerate() {
            made.push((draft.name.clone(), index));
            transaction.put(draft)?;
        }
    }
    Ok(made)
}

/// One row for each binding. The first takes over the name of the key's unbound row.
fn rows_of(
    transaction: &Transaction,
    chain: &str,
    key: &ChainKey,
    bindings: &[&Binding],
    mut unbound: Option<&Row>,
) -> Result<Vec<Draft>, Invalid> {
    let writer = KeyWriter { chain: Some(chain), key, profiles: transaction.base().profiles() };
    let mut names = RowNames::new(transaction, chain, key.id);
    let mut drafts = Vec::new();
    for binding in bindings {
        let name = match unbound.take() {
            Some(row) => names.reserve(row.name()),
            None => names.next(binding.protocol),
        };
        drafts.push(writer.new_row(name, binding)?);
    }
    Ok(drafts)
}

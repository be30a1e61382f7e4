//! The row that one key of a chain would have, checked on its own.

use keytable_core::internal::{About, Problems};
use keytable_core::{Diagnostic, Invalid, Profiles, Row, Subject};

use super::key_writer::KeyWriter;
use crate::binding::Binding;
use crate::model::ChainKey;

/// The row in a scope, or with `None` the unbound one. It is named `CHAIN/ID`.
///
/// # Errors
/// If no such row would be valid. Each problem names the key, since the caller gave no row.
pub fn row_of_key(
    chain: &str,
    key: &ChainKey,
    binding: Option<&Binding>,
    profiles: &Profiles,
) -> Result<Row, Invalid> {
    let row = checked_row(chain, key, binding, profiles);
    row.map_err(|refusal| reworded(&refusal, &key.subject(chain)))
}

/// As [`row_of_key`], with each problem in the words of the row's own check.
pub(super) fn checked_row(
    chain: &str,
    key: &ChainKey,
    binding: Option<&Binding>,
    profiles: &Profiles,
) -> Result<Row, Invalid> {
    let name = format!("{chain}/{}", key.id);
    let writer = KeyWriter { chain: Some(chain), key, profiles };
    let draft = match binding {
        Some(binding) => writer.new_row(name, binding)?,
        None => writer.new_unbound_row(name)?,
    };
    Row::new(draft, profiles)
}

/// A problem with a key, in words that start with its name.
pub(crate) fn about_key(problem: &Diagnostic, key: &Subject) -> Diagnostic {
    let mut words = problem.message();
    if let Some(row @ Subject::Row(_)) = problem.subject() {
        let rest = words.strip_prefix(&row.to_string()).unwrap_or(words);
        words = rest.trim_start_matches([',', ':', ' ']);
    }
    Diagnostic::of(problem.kind(), words).about(key).with_subject(key.clone()).at(problem.line())
}

fn reworded(refusal: &Invalid, key: &Subject) -> Invalid {
    let mut problems = Problems::default();
    for problem in refusal.problems() {
        problems.push(about_key(problem, key));
    }
    problems.finish().expect_err("a refusal has at least one problem")
}

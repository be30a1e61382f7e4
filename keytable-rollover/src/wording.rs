//! Lists in messages.

use std::hash::Hash;

use foldhash::HashSet;

/// The most names that a finding lists.
const MOST_NAMED: usize = 3;

/// `a`, `a and b`, or `a, b, c and 47 more`.
pub(crate) fn listed(names: &[impl AsRef<str>]) -> String {
    listed_up_to(MOST_NAMED, names)
}

/// The same with another limit.
pub(crate) fn listed_up_to(most: usize, names: &[impl AsRef<str>]) -> String {
    let first: Vec<&str> = names.iter().take(most).map(AsRef::as_ref).collect();
    match first.split_last() {
        _ if names.len() > most => {
            format!("{} and {} more", first.join(", "), names.len() - most)
        }
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => first.concat(),
    }
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Each item once, in the order in which they first come.
pub(crate) fn distinct<T: Clone + Eq + Hash>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = HashSet::default();
    items.into_iter().filter(|item| seen.insert(item.clone())).collect()
}

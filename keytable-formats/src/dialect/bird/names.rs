//! BIRD's lists of keys have no names, so each is named for its place, and no two alike.

use std::collections::HashMap;

use keychain_view::{Chain, ChainKey};

use super::list_place::ListPlace;

/// A chain, under the name of its place or of its comment.
pub(super) struct Found<'a> {
    pub(super) chain: Chain,
    /// The name of the protocol that it stands in.
    pub(super) instance: &'a str,
    /// Where its keys stand, and what is around them.
    pub(super) place: ListPlace,
    /// A comment names it, as in our own exports.
    pub(super) is_named: bool,
    /// It is named before those that do not. These are the lists of included files and of BGP's
    /// `bfd` blocks, so that a stored chain keeps its name whether or not they are read.
    pub(super) takes_precedence: bool,
}

/// Gives each chain its final name. Returns for each whether it is a chain of its own, and not one
/// more mention of an export that is included in several places.
pub(super) fn name_apart(found: &mut [Found<'_>]) -> Vec<bool> {
    let mut times_used = HashMap::<String, usize>::new();
    for one in found.iter().filter(|one| one.takes_precedence) {
        *times_used.entry(one.chain.name.clone()).or_default() += 1;
    }
    let mut names = Names::default();
    for one in found.iter_mut().filter(|one| one.takes_precedence) {
        let is_shared = times_used[&one.chain.name] > 1;
        names.give(one, is_shared);
    }

    for one in found.iter().filter(|one| !one.takes_precedence) {
        *times_used.entry(one.chain.name.clone()).or_default() += 1;
    }
    let mut is_new = vec![true; found.len()];
    let mut first_named = HashMap::<String, usize>::new();
    for index in 0..found.len() {
        if found[index].takes_precedence {
            continue;
        }
        let name = found[index].chain.name.clone();
        if !found[index].is_named {
            names.give(&mut found[index], times_used[&name] > 1);
            continue;
        }
        let first = *first_named.entry(name.clone()).or_insert(index);
        if first != index && has_same_keys(&found[first].chain, &found[index].chain) {
            found[index].chain.name = found[first].chain.name.clone();
            is_new[index] = false;
        } else {
            let is_shared = names.times_given.contains_key(&name);
            names.give(&mut found[index], is_shared);
        }
    }
    is_new
}

#[derive(Default)]
struct Names {
    times_given: HashMap<String, usize>,
}

impl Names {
    /// A name that several chains have gets its protocol's before it. If that is not enough, the
    /// second and later chains get a number after it.
    fn give(&mut self, found: &mut Found<'_>, is_shared: bool) {
        let name = &mut found.chain.name;
        if is_shared && !found.instance.is_empty() {
            *name = format!("{}/{name}", found.instance);
        }
        let count = self.times_given.entry(name.clone()).or_default();
        *count += 1;
        if *count > 1 {
            *name = format!("{name}-{count}");
        }
    }
}

fn has_same_keys(one: &Chain, other: &Chain) -> bool {
    one.keys.iter().map(without_line).eq(other.keys.iter().map(without_line))
}

fn without_line(key: &ChainKey) -> ChainKey {
    let mut key = key.clone();
    key.line = None;
    key
}

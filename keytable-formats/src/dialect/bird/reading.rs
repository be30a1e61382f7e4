//! What the readers of BIRD's protocols share.

use std::collections::{HashMap, HashSet};

use super::constants::Constants;
use super::includes::is_code;
use super::lists::{StatementId, id_of, is_off, last_with};
use super::report::{not_understood, unchecked};
use crate::configuration::model::{ChainUse, Configuration};
use crate::configuration::scope::{DEFAULT_VRF, Scope};
use crate::dialect::braces::statement::{Statement, Word};
use crate::read::text::resembles;

/// BIRD hashes a long key as HMAC does, and not as RFC 5709 and its kin say.
const PLAIN_HMAC: &str = "key-prep=plain-hmac";

/// A configuration being filled.
pub(super) struct Reading<'a> {
    pub(super) found: Configuration,
    pub(super) constants: &'a Constants<'a>,
    names_within: HashMap<StatementId, Vec<String>>,
    /// The statements whose own `authentication` and keys are accounted for.
    settled: HashSet<StatementId>,
    /// The `interface` statements whose interfaces all go to earlier ones.
    pub(super) shadowed: HashSet<StatementId>,
}

/// A protocol whose passwords stand in a list.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ListUser {
    Ospf,
    Rip,
    Bfd,
    Babel,
}

impl<'a> Reading<'a> {
    pub(super) fn new(
        found: Configuration,
        constants: &'a Constants<'a>,
        names_within: HashMap<StatementId, Vec<String>>,
    ) -> Self {
        Self { found, constants, names_within, settled: HashSet::new(), shadowed: HashSet::new() }
    }

    /// The chains in a statement's own block.
    pub(super) fn chains_within(&self, owner: &Statement<'_>) -> &[String] {
        self.names_within.get(&id_of(owner)).map_or(&[], Vec::as_slice)
    }

    pub(super) fn settle(&mut self, owner: &Statement<'_>) {
        self.settled.insert(id_of(owner));
    }

    pub(super) fn pass_over(&mut self, statement: &Statement<'_>, cause: &str) {
        self.found.unchecked.push(unchecked(statement, cause));
    }

    /// Says why the keys in a block are not checked, if it has any.
    pub(super) fn pass_over_block(&mut self, owner: &Statement<'_>, cause: &str) {
        self.settle(owner);
        for statement in owner.block.iter().filter(|inner| is_about_authentication(inner)) {
            self.pass_over(statement, cause);
        }
    }

    /// The same for keys that are known to be in force nowhere.
    pub(super) fn pass_over_idle(&mut self, owner: &Statement<'_>, cause: &str) {
        self.settle(owner);
        for statement in owner.block.iter().filter(|inner| is_about_authentication(inner)) {
            self.found.unchecked.push(unchecked(statement, cause).hiding_nothing());
        }
    }

    /// Whether a block has passwords, and switches them on.
    pub(super) fn has_passwords_on(&self, owner: &Statement<'_>) -> bool {
        let is_on = last_with(&owner.block, "authentication").is_some_and(|mode| !is_off(mode));
        is_on && !self.chains_within(owner).is_empty()
    }

    /// Puts the passwords in a block in force, if its `authentication` statement does. A scope is
    /// `None` for a protocol with no profile.
    pub(super) fn use_passwords(
        &mut self,
        owner: &Statement<'_>,
        user: ListUser,
        scopes: &[Option<Scope>],
    ) {
        let mode = last_with(&owner.block, "authentication");
        let Some(mode) = mode.filter(|mode| !is_off(mode)) else {
            let cause = "no authentication statement switches the password on";
            return self.pass_over_idle(owner, cause);
        };
        let Some(settings) = settings(user, &mode.texts()[1..]) else { return };
        let chains = self.chains_within(owner).to_vec();
        if chains.is_empty() {
            return self.pass_over_block(owner, "authentication is on, and has no password");
        }
        self.settle(owner);
        for chain in &chains {
            for scope in scopes {
                let mut used = ChainUse::new(chain, scope.clone(), mode.line);
                used.settings.extend(settings);
                self.found.uses.push(used);
            }
        }
    }

    /// A protocol's VRF, if its block gives one.
    pub(super) fn vrf(&self, protocol: &Statement<'_>) -> Option<String> {
        let statement = last_with(&protocol.block, "vrf")?;
        let name = self.constants.texts(statement).get(1).copied().unwrap_or(DEFAULT_VRF);
        Some(name.into())
    }

    /// Whether an option such as `stub` or `disabled` is on, if the block gives it.
    pub(super) fn switch(&self, owner: &Statement<'_>, option: &str) -> Option<bool> {
        let words = self.constants.texts(last_with(&owner.block, option)?);
        Some(!matches!(words[1..], ["no" | "off" | "false" | "0"]))
    }

    /// Reports whatever a protocol says about authentication and has not been accounted for.
    pub(super) fn report_the_rest(&mut self, owner: &Statement<'_>) {
        let is_settled = self.settled.contains(&id_of(owner));
        for statement in owner.block.iter().filter(|statement| !is_code(statement)) {
            if is_about_authentication(statement) {
                if !is_settled {
                    self.found.unchecked.push(not_understood(statement));
                }
            } else if looks_like_a_slip(statement) {
                self.found.unchecked.push(not_understood(statement));
            } else {
                self.report_the_rest(statement);
            }
        }
    }
}

fn is_about_authentication(statement: &Statement<'_>) -> bool {
    let keyword = statement.keyword().unwrap_or_default();
    let is_key = matches!(keyword, "password" | "passwords" | "key" | "keys");
    is_key || (keyword == "authentication" && !is_off(statement))
}

/// Whether it misspells a keyword of authentication, or has run into one for want of a semicolon.
fn looks_like_a_slip(statement: &Statement<'_>) -> bool {
    let mut bare_words = statement.words.iter().filter(|word| !word.is_quoted).map(Word::text);
    let is_keyword = |word| resembles(word, "password") || resembles(word, "authentication");
    !is_off(statement) && bare_words.any(is_keyword)
}

/// What a mode means for the rows. `None` if the protocol has no such mode.
fn settings(user: ListUser, mode: &[&str]) -> Option<&'static [&'static str]> {
    match (user, mode) {
        (ListUser::Ospf | ListUser::Rip, ["cryptographic"]) | (ListUser::Rip, ["md5"]) => {
            Some(&[PLAIN_HMAC])
        }
        (ListUser::Bfd, ["meticulous", "keyed", "md5" | "sha1"]) => Some(&["meticulous=true"]),
        (ListUser::Ospf | ListUser::Bfd, ["simple"])
        | (ListUser::Rip, ["plaintext"])
        | (ListUser::Bfd, ["keyed", "md5" | "sha1"])
        | (ListUser::Babel, ["mac"] | ["mac", "permissive"]) => Some(&[]),
        _ => None,
    }
}

//! Finds the lists of keys in a whole configuration, each of which is a chain.

use std::collections::HashMap;
use std::ptr;

use keychain_view::{Chain, SendRule};
use keytable_core::{Algorithm, Diagnostic, DiagnosticKind};

use super::constants::Constants;
use super::includes::is_code;
use super::keys::{self, PasswordRules, TEXT_AFTER_SECRET};
use super::list_place::{Lines, ListPlace};
use super::names::{Found, name_apart};
use super::report::report;
use super::scope::Scope;
use super::vocabulary::{MODE_COMMENT, NAME_COMMENT, algorithm_of_mode, algorithm_of_mode_text};
use crate::dialect::braces::statement::Statement;
use crate::read::context::{Context, chain_at};
use crate::time::zone::Zone;

/// Tells a statement from every other. Its line does not, since it may share that.
pub(super) type StatementId = usize;

pub(super) fn id_of(statement: &Statement<'_>) -> StatementId {
    ptr::from_ref(statement).addr()
}

/// The chains of a configuration.
#[derive(Default)]
pub(super) struct Lists {
    pub(super) chains: Vec<Chain>,
    /// The names of the chains in each statement's own block. There is one, unless comments name
    /// several.
    pub(super) names_within: HashMap<StatementId, Vec<String>>,
    /// Some chain has no name in a comment.
    pub(super) has_made_up_names: bool,
    /// Each mention of a chain, with its name.
    pub(super) places: Vec<(String, ListPlace)>,
}

pub(super) fn read<'a>(
    statements: &'a [Statement<'_>],
    constants: &'a Constants<'a>,
    context: &mut Context,
) -> Lists {
    let mut reading = Reading { constants, context, found: Vec::new() };
    reading.block(None, statements, &Scope::top());

    let has_made_up_names = reading.found.iter().any(|found| !found.is_named);
    let mut found = reading.found;
    let is_new = name_apart(&mut found);
    let mut lists = Lists { has_made_up_names, ..Lists::default() };
    for (Found { chain, place, .. }, is_new) in found.into_iter().zip(is_new) {
        if let Some(owner) = place.block {
            lists.names_within.entry(owner).or_default().push(chain.name.clone());
        }
        lists.places.push((chain.name.clone(), place));
        if is_new {
            lists.chains.push(chain);
        }
    }
    lists
}

struct Reading<'r, 'a> {
    constants: &'a Constants<'a>,
    context: &'r mut Context,
    found: Vec<Found<'a>>,
}

/// The list of keys that a block's next key joins.
struct List {
    /// Its index among the chains found, once it has been started.
    chain: Option<usize>,
    /// The algorithm that the interface fixes, whatever the passwords say.
    forced_algorithm: Option<Algorithm>,
    /// What the block's `authentication` statement says.
    place: ListPlace,
}

impl<'a> Reading<'_, 'a> {
    fn block(
        &mut self,
        owner: Option<StatementId>,
        statements: &'a [Statement<'_>],
        scope: &Scope<'a>,
    ) {
        let mode = last_with(statements, "authentication");
        let stated_algorithm = mode.and_then(|mode| algorithm_of_mode(&mode.texts()));
        let place = ListPlace {
            is_switched_on: mode.is_some_and(|mode| !is_off(mode)),
            fixed_algorithm: stated_algorithm,
            block: owner,
            ..ListPlace::default()
        };
        let mut list = List { chain: None, forced_algorithm: stated_algorithm, place };
        let mut follows_password = false;
        for statement in with_password_lists_opened(statements) {
            // As in `password "a";"b";`. BIRD has no statement here that starts with a string.
            let starts_with_string = statement.words.first().is_some_and(|word| word.is_quoted);
            if follows_password && starts_with_string {
                let problem = Diagnostic::of(DiagnosticKind::Syntax, TEXT_AFTER_SECRET);
                report(self.context, statement, None, problem);
            }
            follows_password = matches!(statement.keyword(), Some("password" | "key"));

            for comment in &statement.comments {
                if let Some(name) = name_in_comment(comment.as_str()) {
                    let index = self.start_chain(&mut list, name, statement.line, scope);
                    self.found[index].is_named = true;
                    self.found[index].takes_precedence = statement.origin.is_none();
                    list.forced_algorithm = stated_algorithm;
                }
                if list.forced_algorithm.is_none() {
                    list.forced_algorithm = algorithm_in_comment(comment.as_str());
                }
            }
            self.statement(statement, &mut list, scope);
        }
    }

    fn statement(&mut self, statement: &'a Statement<'_>, list: &mut List, scope: &Scope<'a>) {
        match statement.texts().as_slice() {
            ["password" | "key", ..] => self.password(statement, list, scope),
            ["keys"] => {
                let index = self.chain_of(list, statement, scope);
                let chain = &mut self.found[index].chain;
                keys::add_tcp_ao_keys(chain, statement, self.constants, self.context);
            }
            // Its statements are read as the enclosing block's own.
            ["passwords"] => {}
            _ if statement.block.is_empty() || is_code(statement) => {}
            _ => self.block(Some(id_of(statement)), &statement.block, &scope.within(statement)),
        }
    }

    fn password(&mut self, statement: &Statement<'_>, list: &mut List, scope: &Scope<'a>) {
        // Only its mode gives a BFD password an algorithm, and without one it is not in force.
        let lacks_algorithm =
            scope.protocol == "bfd" && self.context.algorithm(list.forced_algorithm).is_err();
        if !scope.has_password_chains() || (lacks_algorithm && !names_algorithm(statement)) {
            return;
        }
        if scope.is_of_session && self.context.chains_only() {
            return;
        }
        let index = self.chain_of(list, statement, scope);
        let zone_of_file = statement.origin.as_ref().and_then(|origin| origin.file.zone.as_ref());
        let zone = self.context.zone().or(zone_of_file).map(Zone::standard_time);
        let rules = PasswordRules {
            forced_algorithm: list.forced_algorithm,
            default_algorithm: scope.default_algorithm,
            zone: zone.as_ref(),
            constants: self.constants,
        };
        keys::add_password(&mut self.found[index].chain, statement, &rules, self.context);
    }

    /// The chain that this key joins.
    fn chain_of(&mut self, list: &mut List, key: &Statement<'_>, scope: &Scope<'a>) -> usize {
        let index = match list.chain {
            Some(index) => index,
            None => self.start_chain(list, &scope.chain_name, key.line, scope),
        };
        if key.origin.is_none() && !scope.is_of_session {
            self.found[index].takes_precedence = true;
        }
        self.found[index].place.statements.push(Lines::of(key));
        index
    }

    fn start_chain(&mut self, list: &mut List, name: &str, line: u32, scope: &Scope<'a>) -> usize {
        let mut chain = chain_at(name, line);
        chain.send_rule = SendRule::LatestStartFirstListed;
        let index = self.found.len();
        self.found.push(Found {
            chain,
            instance: scope.instance,
            place: ListPlace {
                protocol: scope.protocol.into(),
                is_ospf_v3: scope.is_ospf_v3,
                interfaces: scope.interfaces.clone(),
                ..list.place.clone()
            },
            is_named: false,
            takes_precedence: false,
        });
        list.chain = Some(index);
        index
    }
}

/// The statement with this keyword that counts, which is the last.
pub(super) fn last_with<'s, 'a>(
    statements: &'s [Statement<'a>],
    keyword: &str,
) -> Option<&'s Statement<'a>> {
    statements.iter().rfind(|statement| statement.keyword() == Some(keyword))
}

fn names_algorithm(password: &Statement<'_>) -> bool {
    last_with(&password.block, "algorithm").is_some()
}

/// The statements of a block, with those of each `passwords { }` following that statement.
fn with_password_lists_opened<'s, 'a>(statements: &'s [Statement<'a>]) -> Vec<&'s Statement<'a>> {
    let mut opened = Vec::new();
    for statement in statements {
        opened.push(statement);
        if statement.texts() == ["passwords"] {
            opened.extend(&statement.block);
        }
    }
    opened
}

fn name_in_comment(comment: &str) -> Option<&str> {
    let quoted = comment.strip_prefix(NAME_COMMENT)?;
    quoted.strip_prefix('"')?.strip_suffix('"')
}

fn algorithm_in_comment(comment: &str) -> Option<Algorithm> {
    let statement = comment.strip_prefix(MODE_COMMENT)?.split(';').next()?;
    algorithm_of_mode_text(statement)
}

pub(super) fn is_off(statement: &Statement<'_>) -> bool {
    statement.texts() == ["authentication", "none"]
}

//! Reads a whole configuration: first its lists of keys, and then where each is in force.

use keytable_core::{Diagnostic, DiagnosticKind};

use super::bgp::Sessions;
use super::constants::Constants;
use super::links::Links;
use super::reading::{ListUser, Reading};
use super::{includes, lists};
use crate::configuration::model::{Configuration, Unchecked};
use crate::dialect::braces::statement::Statement;
use crate::read::context::Context;
use crate::read::place::Place;

pub(super) fn is_typical(line: &str) -> bool {
    let starts = ["keys {", "key \"", "key {", "include \"", "template bgp "];
    let line = line.trim();
    if starts.iter().any(|start| line.starts_with(start)) {
        return true;
    }
    let opens_protocol = line.starts_with("protocol ") && line.contains('{');
    if opens_protocol || (line.starts_with("router id ") && line.contains(';')) {
        return true;
    }
    let Some((_, after_password)) = line.split_once("password") else { return false };
    let rest = after_password.trim();
    rest.starts_with('"') || rest.contains('{') || rest.ends_with(';')
}

pub(super) fn read(text: &str, context: &mut Context) -> Result<Configuration, Diagnostic> {
    let mut found = Configuration::default();
    let statements = statements_to_read(text, &mut found, context)?;
    let constants = Constants::of(&statements);
    let lists = lists::read(&statements, &constants, context);
    found.chains = lists.chains;
    found.has_made_up_names = lists.has_made_up_names;

    let mut reading = Reading::new(found, &constants, lists.names_within);
    read_protocols(&statements, &mut reading);
    let is_bound = reading.found.uses.iter().any(|used| used.scope.is_some());
    if (!is_bound || context.chains_only()) && has_meticulous_mode(&statements) {
        context.notice(
            Place::FILE,
            DiagnosticKind::NeedsSetting,
            "BFD's meticulous mode belongs to the binding: bind with the setting meticulous=true",
        );
    }
    Ok(reading.found)
}

/// Those of the file and of the files that it includes.
///
/// A fault in an included file does not keep the file's own chains from being read. If there are
/// any, all includes are then left out, since half a list of keys would send the wrong one.
fn statements_to_read<'a>(
    text: &'a str,
    found: &mut Configuration,
    context: &mut Context,
) -> Result<Vec<Statement<'a>>, Diagnostic> {
    let alone = includes::parse_alone(text)?;
    let Some(include) = includes::first_include(&alone) else { return Ok(alone) };
    if context.chains_only() {
        let message = "an included file is not read";
        context.notice(Place::line(include.line), DiagnosticKind::PassedOver, message);
        return Ok(alone);
    }

    let whole = includes::parse(text, context, &mut found.unchecked, &mut found.included_files);
    let fault = match &whole {
        Ok(statements) => count_chains(statements, context).err(),
        Err(problem) if problem.kind() == DiagnosticKind::Limit => None,
        Err(problem) => Some(problem.clone()),
    };
    let Some(fault) = fault else { return whole };
    if count_chains(&alone, context).unwrap_or(0) == 0 {
        return whole;
    }
    let cause = format!("no included file is read, because one has a fault: {}", fault.message());
    found.unchecked = vec![Unchecked::new(fault.line().unwrap_or(include.line), cause)];
    Ok(alone)
}

/// Fails with the first fault that reading them would report.
fn count_chains(statements: &[Statement<'_>], context: &Context) -> Result<usize, Diagnostic> {
    let mut trial = context.trial();
    let count = lists::read(statements, &Constants::of(statements), &mut trial).chains.len();
    match trial.finish().faults {
        Some(faults) => Err(faults.problems()[0].clone()),
        None => Ok(count),
    }
}

/// Keys outside any protocol, as in a file that is meant to be included, are only chains.
pub(super) fn read_protocols<'a>(statements: &'a [Statement<'a>], reading: &mut Reading<'_>) {
    let constants = reading.constants;
    let mut links = Links::default();
    let mut sessions = Sessions::default();
    let mut protocols = Vec::new();
    for statement in statements {
        let words = statement.texts();
        reading.found.device.runs_protocols |= matches!(words[..], ["protocol", _, ..]);
        match words.as_slice() {
            ["hostname", _] => {
                reading.found.device.host_name = Some(constants.texts(statement)[1].into());
            }
            ["protocol" | "template", "bgp", rest @ ..] => sessions.read(rest, statement, reading),
            ["protocol", kind, rest @ ..] => {
                if let Some(user) = list_user(kind, rest) {
                    links.protocol(user, rest, statement, reading);
                }
            }
            _ => {}
        }
        // A slip before a protocol, such as a lost semicolon, puts its keyword further on.
        if words.iter().any(|word| matches!(*word, "protocol" | "template")) {
            protocols.push(statement);
        }
    }
    sessions.finish(reading);
    for protocol in protocols {
        reading.report_the_rest(protocol);
    }
}

fn list_user(kind: &str, rest: &[&str]) -> Option<ListUser> {
    match kind {
        "ospf" => Some(ListUser::Ospf),
        // RIPng has no authentication of its own.
        "rip" if rest.first() != Some(&"ng") => Some(ListUser::Rip),
        "bfd" => Some(ListUser::Bfd),
        "babel" => Some(ListUser::Babel),
        _ => None,
    }
}

fn has_meticulous_mode(statements: &[Statement<'_>]) -> bool {
    statements.iter().any(|statement| {
        statement.texts().starts_with(&["authentication", "meticulous"])
            || has_meticulous_mode(&statement.block)
    })
}

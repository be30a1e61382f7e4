//! Tells the dialects of this grammar apart, or shows that it does not matter.

use keychain_view::ChainKey;
use keytable_core::{Diagnostic, DiagnosticKind};

use super::configuration;
use super::quirks::{Clock, Quirks, SecretSyntax, System, TcpAoSyntax};
use super::read::{ChainStart, starts_chain};
use super::signs::systems_with;
use crate::dialect::indented::statement::Statement;
use crate::dialect::indented::tree::Tree;
use crate::format::{Codec, Format, registry};
use crate::read::context::Context;
use crate::read::place::Place;

/// A dialect that the file may be in.
#[derive(Clone, Copy)]
pub(crate) struct Candidate {
    pub(crate) format: Format,
    pub(crate) quirks: &'static Quirks,
}

/// What comes of reading the file as one dialect.
#[derive(PartialEq)]
enum Outcome {
    /// The keys of each chain.
    Read(Vec<Vec<ChainKey>>),
    /// The lines of the errors. Their words list what each dialect allows, so they always differ.
    Refused(Vec<Option<u32>>),
}

/// Only syntax rules a dialect out, and never a bad value: a damaged type 7 secret must not turn
/// the file into FRR's, where it would be the secret itself.
pub(crate) fn tell_apart(text: &str, context: &mut Context) -> Result<Candidate, Diagnostic> {
    let mut candidates = all_candidates();
    // EOS's banners are comments that anyone may write, and it has no `key chain`.
    if text.lines().any(starts_chain) {
        candidates.retain(|candidate| candidate.quirks.system != System::Eos);
    }
    if let Some(named) = by_banner(text, &candidates) {
        return Ok(named);
    }
    let candidates = by_syntax(&Tree::parse(text), candidates);
    let preferred = candidates[0];
    if candidates.len() == 1 {
        return Ok(preferred);
    }

    let names: Vec<&str> = candidates.iter().map(|candidate| candidate.format.name()).collect();
    let names = names.join(", ");
    let expected = outcome(text, preferred, context);
    if candidates[1..].iter().any(|other| outcome(text, *other, context) != expected) {
        let message = format!(
            "the file fits several dialects ({names}) that would read it differently. FRR takes \
             \"key-string 7 ...\" literally, counts a duration's last second, and needs a time \
             zone for its times"
        );
        return Err(Diagnostic::of(DiagnosticKind::NeedsFormat, message));
    }
    let message = format!(
        "the file reads the same as {names}; it is taken as {}, whose rule for the send key \
         and other habits apply",
        preferred.format
    );
    context.notice(Place::FILE, DiagnosticKind::Caution, message);
    Ok(preferred)
}

fn all_candidates() -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for (format, codec) in registry() {
        if let Codec::Dialect(dialect) = codec
            && let Some(quirks) = dialect.cisco_quirks()
        {
            candidates.push(Candidate { format, quirks });
        }
    }
    candidates
}

/// Goes by the first line that only one product prints. It may be a comment or a prompt.
fn by_banner(text: &str, candidates: &[Candidate]) -> Option<Candidate> {
    for line in text.lines() {
        for candidate in candidates {
            if candidate.quirks.is_banner(line) {
                return Some(*candidate);
            }
        }
    }
    None
}

/// Keeps those that have the syntax of the chains, and then of the rest; at least one.
fn by_syntax(tree: &Tree<'_>, mut candidates: Vec<Candidate>) -> Vec<Candidate> {
    let from_first_chain =
        tree.in_order().skip_while(|statement| ChainStart::of(statement).is_none());
    for statement in from_first_chain {
        narrow(&mut candidates, |quirks| has_syntax(quirks, statement));
    }
    for systems in tree.in_order().filter_map(systems_with) {
        narrow(&mut candidates, |quirks| systems.contains(&quirks.system));
    }
    // EOS's statements would have shown it by now.
    narrow(&mut candidates, |quirks| quirks.system != System::Eos);
    // A router that prints every secret with a named type would have shown itself by now.
    narrow(&mut candidates, |quirks| quirks.secrets != SecretSyntax::NamedTypes);
    candidates
}

/// Keeps the candidates that fit. A test that none of them fits says nothing, and all are kept.
fn narrow(candidates: &mut Vec<Candidate>, fits: impl Fn(&Quirks) -> bool) {
    if candidates.iter().any(|candidate| fits(candidate.quirks)) {
        candidates.retain(|candidate| fits(candidate.quirks));
    }
}

fn has_syntax(quirks: &Quirks, statement: &Statement<'_>) -> bool {
    match (statement.command, statement.words().as_slice()) {
        ("key", ["chain", _, "tcp" | "macsec"])
        | ("send-id" | "recv-id" | "include-tcp-options" | "accept-ao-mismatch", _) => {
            quirks.tcp_ao == TcpAoSyntax::InKey
        }
        ("key", ["chain", _, "tunnel-encryption"]) | ("key-octet-string", _) => {
            quirks.has_tunnel_encryption
        }
        ("key", ["chain", _, _, ..]) => quirks.has_one_line_form,
        ("accept-tolerance", _) => quirks.has_tolerance,
        ("timezone", _) => quirks.clock == Clock::LocalUnlessGmt,
        ("send-lifetime" | "accept-lifetime", ["local", ..]) => {
            quirks.clock == Clock::UtcUnlessLocal
        }
        ("key-string", ["password" | "password6" | "clear", _, ..]) => {
            quirks.secrets == SecretSyntax::NamedTypes
        }
        ("cryptographic-algorithm", ["null"]) => quirks.has_null_algorithm,
        ("cryptographic-algorithm", [name]) => {
            quirks.algorithms.algorithm(name).is_some()
                || quirks.tcp_algorithms.algorithm(name).is_some()
        }
        _ => true,
    }
}

fn outcome(text: &str, candidate: Candidate, context: &Context) -> Outcome {
    let mut trial = context.trial();
    let chains = configuration::read(text, candidate.quirks, &mut trial).chains;
    match trial.finish().faults {
        Some(faults) => Outcome::Refused(faults.problems().iter().map(Diagnostic::line).collect()),
        None => Outcome::Read(chains.into_iter().map(|chain| chain.keys).collect()),
    }
}

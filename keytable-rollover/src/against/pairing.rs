//! Which chain of one router meets which of another.

use std::collections::BTreeMap;

use keychain_view::Chain;
use keytable_core::{Diagnostic, DiagnosticKind};

use super::link::{End, Link};
use crate::finding::{Code, Finding};
use crate::findings::Findings;
use crate::wording::listed_up_to;

/// The most chains of one end that a refusal names.
const MOST_LISTED: usize = 10;

pub(super) type ByName<'a> = BTreeMap<&'a str, Chain>;

/// All the chains of two routers.
pub(crate) struct Ends<'a> {
    pub(super) ours: ByName<'a>,
    pub(super) theirs: ByName<'a>,
}

impl<'a> Ends<'a> {
    pub(crate) fn new(ours: &'a [Chain], theirs: &'a [Chain]) -> Self {
        Self { ours: rejoined(ours), theirs: rejoined(theirs) }
    }

    /// Pairs the chains as `pairs` says, or by name if it is empty. It fails rather than let a
    /// check pass that had no key to look at.
    pub(crate) fn links(
        &self,
        pairs: &[(String, String)],
        findings: &mut Findings,
    ) -> Result<Vec<Link<'_>>, Diagnostic> {
        let links = if pairs.is_empty() { self.by_name(findings) } else { self.as_told(pairs)? };
        if links.iter().all(|link| link.ours.keys.is_empty() && link.theirs.keys.is_empty()) {
            return Err(self.refusal("there is nothing to compare"));
        }
        Ok(links)
    }

    fn by_name(&self, findings: &mut Findings) -> Vec<Link<'_>> {
        let mut links = Vec::new();
        for (name, ours) in &self.ours {
            match self.theirs.get(name) {
                Some(theirs) => links.push(Link { ours, theirs }),
                None => findings.add(unpaired(name, End::Ours)),
            }
        }
        for name in self.theirs.keys() {
            if !self.ours.contains_key(name) {
                findings.add(unpaired(name, End::Theirs));
            }
        }
        links
    }

    fn as_told(&self, pairs: &[(String, String)]) -> Result<Vec<Link<'_>>, Diagnostic> {
        let mut links = Vec::new();
        for (own, other) in pairs {
            let ours = self.ours.get(own.as_str());
            let theirs = self.theirs.get(other.as_str());
            let (Some(ours), Some(theirs)) = (ours, theirs) else {
                return Err(self.refusal(&format!("\"{own}\" and \"{other}\" cannot be paired")));
            };
            links.push(Link { ours, theirs });
        }
        Ok(links)
    }

    pub(super) fn refusal(&self, cause: &str) -> Diagnostic {
        let ours = names_of(&self.ours);
        let theirs = names_of(&self.theirs);
        let message = format!("{cause}: this end has {ours}, and the other {theirs}");
        Diagnostic::of(DiagnosticKind::NeedsPairing, message)
    }
}

pub(super) fn unpaired(name: &str, end: End) -> Finding {
    let message = format!("only {end} has this chain; it may have another name there");
    let mut finding = Finding::new(Code::NotChecked, name, message);
    finding.kind = Some(DiagnosticKind::NeedsPairing);
    finding
}

fn names_of(chains: &ByName<'_>) -> String {
    if chains.is_empty() {
        return "no chain".into();
    }
    let names: Vec<_> = chains.keys().map(|name| format!("\"{name}\"")).collect();
    listed_up_to(MOST_LISTED, &names)
}

/// Chains by name, with those that spilled from a derived chain put back into it.
fn rejoined(chains: &[Chain]) -> ByName<'_> {
    let mut whole = ByName::new();
    for chain in chains {
        whole.insert(&chain.name, chain.clone());
    }
    for chain in chains {
        if let Some(base_name) = spilled_from(&chain.name)
            && let Some(base) = whole.get_mut(base_name)
        {
            base.keys.extend_from_slice(&chain.keys);
            whole.remove(chain.name.as_str());
        }
    }
    whole
}

/// For a name such as `ospfv2/0.0.0.0~2`, the part before the `~`.
fn spilled_from(name: &str) -> Option<&str> {
    let (base, number) = name.rsplit_once('~')?;
    let is_spill = base.contains('/') && number.parse::<u32>().is_ok();
    is_spill.then_some(base)
}

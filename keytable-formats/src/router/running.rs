//! What a router runs, read for the sake of changing it.

use std::collections::BTreeMap;

use keychain_view::Chain;
use keytable_core::{Algorithm, Diagnostic, DiagnosticKind, Invalid, Timestamp};
use zeroize::Zeroizing;

use crate::configuration::model::{ChainUse, Configuration, InlineKey};
use crate::dialect::definition::Dialect;
use crate::dialect::header::Header;
use crate::format::{Codec, Format, registry};
use crate::read::context::{Context, ReadOptions};
use crate::read::encoding;
use crate::time::zone::Zone;
use crate::update::held::{HeldChain, HeldKey, HeldSecret};
use crate::update::updater::{Site, Updater};
use crate::{detect, foreign};

/// A router's configuration. Its keys may be incomplete, as a refused line leaves them.
pub struct Running {
    pub(super) format: Format,
    pub(super) dialect: &'static dyn Dialect,
    pub(super) updater: &'static dyn Updater,
    pub(super) text: Zeroizing<String>,
    pub(super) chains: BTreeMap<String, HeldChain>,
    pub(super) uses: Vec<ChainUse>,
    pub(super) inline_keys: Vec<InlineKey>,
    pub(super) zone: Option<Zone>,
    pub(super) frr_release: Option<u32>,
    notices: Vec<Diagnostic>,
}

impl Running {
    /// Reads it whole or in part. `zone` is that of its local times.
    ///
    /// # Errors
    ///
    /// If the format has no updates, or the text is not a configuration in that format.
    pub fn read(format: Format, bytes: &[u8], zone: Option<Zone>) -> Result<Self, Invalid> {
        let Codec::Dialect(dialect) = format.codec() else { return Err(no_updates(format).into()) };
        let updater = dialect.updater().ok_or_else(|| no_updates(format))?;
        let decoded = encoding::decode(bytes, None)?;
        let text = decoded.text();
        check_format(text, format, dialect)?;

        // It stands in for the algorithm of keys that name none, which `held` takes out again.
        let algorithm = Some(Algorithm::ReplayProtectionOnly);
        let mut context = Context::new(ReadOptions { zone, algorithm, ..ReadOptions::default() });
        if let Some(header) = Header::find(text) {
            context.fall_back_on_zone(&header.zone);
        }
        let mut configuration = dialect.read(text, &mut context)?;
        let zone = context.zone().cloned();
        let findings = context.finish();
        if let Some(faults) = findings.faults {
            return Err(faults);
        }
        if let Some(line) = configuration.first_made_up_id {
            let message = "the backup has lost its key ids; use the router's own configuration";
            return Err(Diagnostic::of(DiagnosticKind::InvalidValue, message).at(line).into());
        }

        let mut chains = BTreeMap::new();
        for chain in &configuration.chains {
            chains.insert(chain.name.clone(), held(chain, format, &configuration));
        }
        let mut notices = findings.notices;
        notices.retain(|notice| notice.kind() == DiagnosticKind::PassedOver);
        if text.trim().is_empty() {
            let message = "the file is empty, so the router is taken to have no chains, and no key \
                           is removed; check that its configuration was fetched";
            notices.push(Diagnostic::of(DiagnosticKind::Caution, message));
        }
        for unchecked in configuration.unchecked {
            let notice = Diagnostic::of(DiagnosticKind::NotChecked, unchecked.cause);
            notices.push(notice.at(unchecked.line));
        }
        Ok(Self {
            format,
            dialect,
            updater,
            text: Zeroizing::new(text.into()),
            chains,
            uses: std::mem::take(&mut configuration.uses),
            inline_keys: configuration.inline_keys,
            zone,
            frr_release: frr_release(text),
            notices,
        })
    }

    /// What was not understood, and is left as it is.
    pub fn notices(&self) -> &[Diagnostic] {
        &self.notices
    }

    /// Whether it has or uses a chain of this name.
    pub fn knows(&self, chain: &str) -> bool {
        self.chains.contains_key(chain) || self.uses.iter().any(|used| used.chain == chain)
    }

    /// The names of its chains.
    pub fn chain_names(&self) -> impl Iterator<Item = &str> {
        self.chains.keys().map(String::as_str)
    }

    /// `uses` may be those of a wider configuration, of which this is one daemon's part.
    pub(super) fn site<'a>(
        &'a self,
        chain: &str,
        uses: &'a [ChainUse],
        now: Timestamp,
    ) -> Site<'a> {
        Site {
            before: self.chains.get(chain),
            uses: uses.iter().filter(|used| used.chain == chain).collect(),
            zone: self.zone.as_ref(),
            frr_release: self.frr_release,
            now,
        }
    }
}

fn no_updates(format: Format) -> Diagnostic {
    let message = format!(
        "{format} has no commands that change a running router; frr, ios, iosxr, nxos, eos and \
         junos have"
    );
    Diagnostic::of(DiagnosticKind::Unsupported, message)
}

/// The wrong file would read as a router with no chains, and get an update that removes nothing.
fn check_format(text: &str, format: Format, dialect: &dyn Dialect) -> Result<(), Diagnostic> {
    let says_nothing = |line: &str| {
        let line = line.trim();
        line.is_empty() || line.starts_with(dialect.comment_mark()) || line == "end"
    };
    if text.lines().all(says_nothing) {
        return Ok(());
    }
    let likely = detect::likely_format(text).map_err(|problem| {
        let message = format!("the file is not a configuration of {format}");
        let unknown = Diagnostic::of(DiagnosticKind::Syntax, message).at(problem.line());
        foreign::explain(text, unknown)
    })?;
    let other = match Header::find(text) {
        Some(header) => Some(header.format).filter(|other| *other != format),
        None if likely.family() != format.family() => Some(likely),
        None if has_banner(text, dialect) => None,
        None => registry().find_map(|(other, codec)| match codec {
            Codec::Dialect(dialect) if has_banner(text, dialect) => Some(other),
            _ => None,
        }),
    };
    match other {
        Some(other) => {
            let message = format!("the file looks like {other}, and the update is for {format}");
            Err(Diagnostic::of(DiagnosticKind::Conflict, message))
        }
        None => Ok(()),
    }
}

fn has_banner(text: &str, dialect: &dyn Dialect) -> bool {
    dialect.cisco_quirks().is_some_and(|quirks| text.lines().any(|line| quirks.is_banner(line)))
}

fn held(chain: &Chain, format: Format, configuration: &Configuration) -> HeldChain {
    let wording = configuration.wordings.get(&chain.name).cloned().unwrap_or_default();
    let mut held = HeldChain::empty(&chain.name, chain.send_rule);
    held.description.clone_from(&chain.description);
    held.tolerance = chain.tolerance;
    held.is_tcp = wording.is_tcp;
    held.is_gmt = wording.is_gmt;
    for key in &chain.keys {
        let mut contents = HeldKey::of(key);
        if format == Format::Eos || wording.without_algorithm.contains(&key.id) {
            contents.algorithm = None;
        }
        let mut without_secret = configuration.keys_without_secret.iter();
        if without_secret.any(|bare| bare.chain == chain.name && bare.id == key.id) {
            contents.secret = HeldSecret::Absent;
        }
        held.keys.insert(key.id, contents);
    }
    held
}

/// From a line such as `frr version 8.4.4`.
fn frr_release(text: &str) -> Option<u32> {
    let version = text.lines().find_map(|line| line.strip_prefix("frr version "))?;
    version.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

//! The commands that take a running router to a table's chains.

use keychain_view::Chain;
use keychain_view::internal::sent_at;
use keytable_core::{Diagnostic, DiagnosticKind, Invalid, Profiles, Snapshot, Timestamp};
use zeroize::Zeroizing;

use super::running::Running;
use crate::configuration::model::ChainUse;
use crate::dialect::write::{is_inline, leave_out_inline_keys};
use crate::format::Format;
use crate::subject;
use crate::time::zone::Zone;
use crate::update::held::{HeldChain, HeldSecret};
use crate::update::limits;
use crate::update::script::{self, Command, Showing};
use crate::update::updater::Site;
use crate::write::options::WriteOptions;
use crate::write::output::Output;
use crate::write::selection::Selection;

/// What takes a router from the chains that it has to those that are wanted.
pub struct Update {
    /// The wanted chains, whether or not they change.
    pub chains: Vec<ChainUpdate>,
    /// What may surprise.
    pub notices: Vec<Diagnostic>,
    format: Format,
    comment_mark: char,
    needs_commit: bool,
}

/// The part of an update that is for one chain.
pub struct ChainUpdate {
    /// The chain as the router has it, with its send rule. It has no keys if it is new.
    pub before: Chain,
    /// The chain as the router will have it.
    pub after: Chain,
    pub(super) commands: Vec<Command>,
}

impl ChainUpdate {
    /// Whether the router has it already.
    pub fn is_empty(&self) -> bool {
        self.commands.is_empty()
    }

    /// Its commands, with the secrets masked.
    pub fn masked(&self) -> String {
        script::lines(&Vec::from_iter(&self.commands), Showing::Masked).to_string()
    }
}

/// The chains that a router is given: the one that is named, or else all but inline keys.
///
/// # Errors
///
/// If the table lacks that chain, or one has a row that this release cannot read. To leave such a
/// row out would be to remove its key from the router. Also if the named one is of inline keys.
pub fn chains_for_router(table: &Snapshot, only: Option<&str>) -> Result<Vec<Chain>, Invalid> {
    let options = WriteOptions::for_router(Zone::utc());
    let mut out = Output::for_router("a router", &options, table.profiles());
    let mut chains = Selection::new(table, only)?.chains();
    if only.is_none() {
        leave_out_inline_keys(&mut chains, &mut out);
    }
    if let Some(chain) = chains.iter().find(|chain| is_inline(chain)) {
        let chain = subject::chain(&chain.name);
        let message = format!(
            "{chain} stands for inline keys, and an update changes only key chains: the router \
             would go on with the old keys; have it use a chain there first"
        );
        return Err(Diagnostic::of(DiagnosticKind::Unsupported, message)
            .with_subject(chain)
            .into());
    }
    for row in table.unknown_rows() {
        if row.chain().is_some() && (only.is_none() || only == row.chain()) {
            out.lose_unknown_row(row);
        }
    }
    out.finish()?;
    Ok(chains)
}

impl Update {
    /// Plans it for a router whose clock shows `now`. Its other chains stay as they are.
    ///
    /// # Errors
    ///
    /// For each key that the router cannot hold or sign with, and for a chain that would be left
    /// with no key to send.
    pub fn plan(
        running: &Running,
        wanted: &[Chain],
        profiles: &Profiles,
        now: Timestamp,
    ) -> Result<Self, Invalid> {
        let update = Self::plan_with_uses(running, &running.uses, wanted, profiles, now)?;
        if running.format == Format::Junos {
            update.rehearse(running, wanted, profiles, now)?;
        }
        Ok(update)
    }

    pub(super) fn plan_with_uses(
        running: &Running,
        uses: &[ChainUse],
        wanted: &[Chain],
        profiles: &Profiles,
        now: Timestamp,
    ) -> Result<Self, Invalid> {
        let options = WriteOptions::for_router(Zone::utc());
        let mut out = Output::for_router(running.format.name(), &options, profiles);
        if running.dialect.uses_host_zone() && running.zone.is_none() {
            let format = running.format;
            let message =
                format!("times are written in UTC, and {format} reads them in its host's zone");
            out.notice(DiagnosticKind::AssumedTimeZone, message);
        }
        let mut chains = Vec::new();
        for chain in wanted {
            let site = running.site(&chain.name, uses, now);
            limits::check(chain, running.format == Format::Frr, &site, &mut out);
            let after = running.updater.hold(chain, &site, &mut out);
            let empty = HeldChain::empty(&chain.name, after.send_rule);
            let before = site.before.unwrap_or(&empty);
            let is_whole = after.keys.len() == chain.keys.len();
            if is_whole && before.sent_at(now).is_some() && after.sent_at(now).is_none() {
                limits::refuse_silence(&chain.name, &mut out);
            }
            notice_hidden_secrets(&site, &mut out);
            notice_lost_rank(chain, &after, now, &mut out);
            chains.push(ChainUpdate {
                before: before.as_chain(&after),
                after: after.as_chain(before),
                commands: running.updater.commands(&after, &site, &mut out),
            });
        }
        Ok(Self {
            chains,
            notices: out.finish()?,
            format: running.format,
            comment_mark: running.dialect.comment_mark(),
            needs_commit: running.updater.needs_commit(),
        })
    }

    /// `set` and `delete` do not reach what a group gives or what is inactive. So the commands are
    /// read after the configuration, as Junos would take them, and must leave nothing to do.
    fn rehearse(
        &self,
        running: &Running,
        wanted: &[Chain],
        profiles: &Profiles,
        now: Timestamp,
    ) -> Result<(), Invalid> {
        if self.is_empty() {
            return Ok(());
        }
        let commands = script::lines(&self.commands(), Showing::Revealed);
        let text = Zeroizing::new([running.text.as_str(), "\ntop\n", &commands].concat());
        let cause = "commands for the chain itself would not give it these keys: part of it is \
                     inactive, or comes from a group";
        let Ok(played) = Running::read(running.format, text.as_bytes(), running.zone.clone())
        else {
            return Err(Diagnostic::of(DiagnosticKind::Unsupported, cause).into());
        };
        let rest = Self::plan_with_uses(&played, &running.uses, wanted, profiles, now)?;
        let Some(chain) = rest.chains.iter().find(|chain| !chain.is_empty()) else { return Ok(()) };
        let subject = subject::chain(&chain.after.name);
        let problem = Diagnostic::of(DiagnosticKind::Unsupported, format!("{subject}: {cause}"));
        Err(problem.with_subject(subject).into())
    }

    /// Whether the router has all the chains already.
    pub fn is_empty(&self) -> bool {
        self.chains.iter().all(ChainUpdate::is_empty)
    }

    /// Whether any command gives a secret.
    pub fn has_secrets(&self) -> bool {
        self.commands().iter().any(|command| command.has_secret())
    }

    /// The commands, for the router's configuration mode. Without `reveal`, those that give a
    /// secret are comments.
    pub fn text(&self, reveal: bool) -> Zeroizing<String> {
        if self.is_empty() {
            return Zeroizing::default();
        }
        let Self { format, comment_mark: mark, .. } = *self;
        let mut head = format!("{mark} keytable update for {format}: keep these lines in order\n");
        if self.needs_commit {
            head += &format!("{mark} Commit after the last line, and not before.\n");
        }
        if !reveal && self.has_secrets() {
            head += &format!(
                "{mark} The secrets are left out, so this is not for loading into a router.\n"
            );
        }
        let showing = if reveal { Showing::Revealed } else { Showing::CommentedOut(mark) };
        Zeroizing::new([head.as_str(), &script::lines(&self.commands(), showing)].concat())
    }

    pub(super) fn commands(&self) -> Vec<&Command> {
        self.chains.iter().flat_map(|chain| &chain.commands).collect()
    }
}

fn notice_hidden_secrets(site: &Site<'_>, out: &mut Output<'_>) {
    let Some(before) = site.before else { return };
    if before.keys.values().any(|key| key.secret == HeldSecret::Hidden) {
        let message = "the configuration masks or encrypts secrets, so they are not compared, and \
                       are entered again";
        out.notice_about(&subject::chain(&before.name), DiagnosticKind::NotChecked, message);
    }
}

/// An open start is written as the first day of 1993, and then ties with a key that starts then.
fn notice_lost_rank(chain: &Chain, after: &HeldChain, now: Timestamp, out: &mut Output<'_>) {
    let Some((_, meant)) = sent_at(chain, after.send_rule, now) else { return };
    if let Some(sent) = after.sent_at(now).filter(|sent| *sent != meant.id) {
        let message = format!(
            "the router cannot tell an open start from one in 1993, so it sends key {sent} and \
             not key {}",
            meant.id
        );
        out.notice_about(&subject::chain(&chain.name), DiagnosticKind::Caution, message);
    }
}

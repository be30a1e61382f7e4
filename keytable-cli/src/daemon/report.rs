//! What came of giving chains to a daemon.

use serde_json::json;

use crate::app::App;
use crate::failure::Failure;

pub(crate) struct Report {
    pub(super) daemon: &'static str,
    pub(super) is_dry_run: bool,
    pub(super) chains: Vec<ChainReport>,
    /// What was done beside changing chains, in words.
    pub(super) also: Option<&'static str>,
}

pub(super) struct ChainReport {
    pub(super) name: String,
    /// The commands, or the file's new lines, with no secret. It is empty if nothing differed.
    pub(super) commands: String,
    pub(super) state: State,
    /// What a person must change in the daemon's configuration.
    pub(super) edits: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    /// The daemon has it, or in a dry run would.
    InForce,
    /// The daemon's configuration needs an edit first.
    Waiting,
    /// The daemon has no use for it, and nobody said that it should.
    Unused,
}

impl Report {
    /// Whether the daemon has all the chains that it should.
    pub(crate) fn is_in_force(&self) -> bool {
        self.chains.iter().all(|chain| chain.state != State::Waiting)
    }

    pub(crate) fn has_changed(&self) -> bool {
        self.also.is_some() || self.chains.iter().any(|chain| !chain.commands.is_empty())
    }

    pub(crate) fn print(&self, app: &App) {
        for chain in &self.chains {
            if app.global.json {
                app.out.json(&json!({
                    "chain": chain.name,
                    "changed": !chain.commands.is_empty(),
                    "in-force": chain.state == State::InForce
                        && (chain.commands.is_empty() || !self.is_dry_run),
                    "commands": Vec::from_iter(chain.commands.lines()),
                    "edits": chain.edits,
                }));
            } else {
                self.print_chain(app, chain);
            }
        }
        if app.global.json {
            return;
        }
        if self.is_dry_run {
            app.out.line("This was a dry run: nothing was changed.");
        } else if let Some(also) = self.also {
            app.out.line(also);
        } else if !self.has_changed() {
            app.out.line("Nothing was changed.");
        }
        if !self.is_in_force() {
            app.out.line("Make these edits, and run this command again.");
        }
    }

    fn print_chain(&self, app: &App, chain: &ChainReport) {
        let daemon = self.daemon;
        let state = match chain.state {
            State::Waiting => format!("{daemon}'s configuration needs an edit"),
            State::Unused => format!("{daemon} does not use it"),
            State::InForce if chain.commands.is_empty() => format!("{daemon} has it already"),
            State::InForce if self.is_dry_run => format!("{daemon} would be given this"),
            State::InForce => format!("updated in {daemon}, and read back"),
        };
        app.out.line(&format!("chain \"{}\": {state}", chain.name));
        let commands = if self.is_dry_run { chain.commands.as_str() } else { "" };
        for line in chain.edits.iter().flat_map(|edit| edit.lines()).chain(commands.lines()) {
            app.out.line(format!("  {line}").trim_end());
        }
    }
}

/// The daemon failed before it was given anything.
pub(super) fn untouched(cause: String) -> Failure {
    Failure::Unusable(format!("{cause}; nothing was changed"))
}

//! The command line that IOS, IOS XR, NX-OS, FRR and EOS share. Each of them is a table of
//! [`Quirks`].

// Which of them a file is in.
pub(super) mod detect;
pub(super) mod quirks;
mod signs;

// `key chain` blocks, and what EOS has in their place.
mod frr_releases;
mod lifetime;
mod partial_chain;
mod profiles;
mod read;
mod slips;
mod spelling;
mod update;
mod write;

// The rest of a configuration.
mod configuration;
mod outline;
mod whole;

use keychain_view::Chain;
use keytable_core::Diagnostic;

use self::quirks::{Clock, Quirks, System};
use crate::configuration::model::Configuration;
use crate::dialect::config::Config;
use crate::dialect::definition::Dialect;
use crate::read::context::Context;
use crate::update::held::HeldChain;
use crate::update::script::Command;
use crate::update::updater::{Site, Updater};
use crate::write::output::Output;

impl Dialect for Quirks {
    fn is_typical(&self, line: &str) -> bool {
        read::starts_chain(line) || signs::shows_a_router(line, self)
    }

    fn comment_mark(&self) -> char {
        '!'
    }

    fn uses_host_zone(&self) -> bool {
        self.clock == Clock::HostOffsetOnEntry
    }

    fn cisco_quirks(&self) -> Option<&Quirks> {
        Some(self)
    }

    fn updater(&self) -> Option<&dyn Updater> {
        Some(self)
    }

    fn read(&self, text: &str, context: &mut Context) -> Result<Configuration, Diagnostic> {
        Ok(configuration::read(text, self, context))
    }

    fn write(&self, chains: &[Chain], config: &mut Config, out: &mut Output<'_>) {
        match self.system {
            System::Eos => profiles::write::write(chains, self, config, out),
            _ => write::write(chains, self, config, out),
        }
    }
}

impl Updater for Quirks {
    fn hold(&self, chain: &Chain, site: &Site<'_>, out: &mut Output<'_>) -> HeldChain {
        match self.system {
            System::Eos => profiles::update::hold(chain, self, out),
            _ => update::hold(chain, self, site, out),
        }
    }

    fn commands(&self, after: &HeldChain, site: &Site<'_>, out: &mut Output<'_>) -> Vec<Command> {
        match self.system {
            System::Eos => profiles::update::commands(after, site, out),
            _ => update::commands(after, self, site, out),
        }
    }

    fn needs_commit(&self) -> bool {
        self.system == System::IosXr
    }
}

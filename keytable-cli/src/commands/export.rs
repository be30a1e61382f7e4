//! `export`.

use std::path::{Path, PathBuf};

use clap::Args;
use keytable::formats::{Format, Writer, Zone};
use keytable::internal::{Running, Update, chains_for_router};

use crate::app::App;
use crate::daemon::warn_of_lagging_peers;
use crate::failure::{Answer, Failure, Outcome};
use crate::flags::values;
use crate::input;

/// Write the table or its key chains to standard output, without secrets unless asked
#[derive(Args)]
#[command(after_help = "\
Examples:
  keytable export --format csv
  keytable export --format key-chain-json --chain core --wrap-with transport.kek
  keytable export --format frr --reveal
  keytable export --format ios --update running.cfg --reveal")]
pub(crate) struct Export {
    /// What to write
    #[arg(long, value_parser = values::format(), ignore_case = true)]
    format: Format,
    /// Only this chain
    #[arg(long)]
    chain: Option<String>,
    /// Write the secrets in the clear
    #[arg(long)]
    reveal: bool,
    /// Write the secrets wrapped under this KEK (key-chain and key-table formats)
    #[arg(long, value_name = "KEKFILE", conflicts_with = "reveal")]
    wrap_with: Option<PathBuf>,
    /// Write the commands that take this configuration of a running router to the table's chains
    #[arg(long, value_name = "RUNNING", conflicts_with_all = ["wrap_with", "state", "lossy"])]
    update: Option<PathBuf>,
    /// Add operational state (key-chain formats)
    #[arg(long)]
    state: bool,
    /// Leave out what the format cannot hold, with a notice
    #[arg(long)]
    lossy: bool,
    /// The zone of the host that runs FRR or BIRD [default: --timezone without --from, else UTC]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    router_timezone: Option<Zone>,
}

impl Export {
    pub(crate) fn run(self, app: &App) -> Outcome {
        if let Some(running) = &self.update {
            return self.update(app, running);
        }
        let writer = self.writer(app)?;
        let table = app.table()?;
        app.out.progress("writing", None);
        let export = writer.write(&table)?;
        app.out.notices(None, export.notices());
        app.out.raw(export.text());
        // The process ends here, and freeing a large table row by row is a tenth of the job.
        std::mem::forget(table);
        Ok(Answer::Yes)
    }

    fn writer(&self, app: &App) -> Result<Writer, Failure> {
        let secrets = app.secrets(self.wrap_with.as_deref(), self.reveal)?;
        let mut writer = Writer::new(self.format).secrets(secrets).lossy(self.lossy);
        if let Some(chain) = &self.chain {
            writer = writer.chain(chain);
        }
        if self.state {
            writer = writer.state_at(app.at);
        }
        if let Some(zone) = app.router_zone(self.router_timezone.as_ref()) {
            writer = writer.router_zone(zone.clone());
        }
        Ok(writer)
    }

    /// Prints the commands that take the configuration in this file to the table's chains.
    fn update(&self, app: &App, path: &Path) -> Outcome {
        if path == "-" && app.global.from.as_deref() == Some(path) {
            return Err(Failure::usage("only one of --from and --update can be standard input"));
        }
        let name = input::name(path);
        // --timezone is for every file that is read, so it counts even with --from.
        let zone = self.router_timezone.clone().or(app.global.timezone.clone());
        let running = Running::read(self.format, &input::document(path, &app.out)?, zone)
            .map_err(|invalid| Failure::from(invalid).in_file(&name))?;
        app.out.notices(Some(&name), running.notices());
        let table = app.table()?;
        let chains = chains_for_router(&table, self.chain.as_deref())?;
        let update = Update::plan(&running, &chains, table.profiles(), app.at)?;

        app.out.notices(None, &update.notices);
        for chain in update.chains.iter().filter(|chain| !chain.is_empty()) {
            warn_of_lagging_peers(app, &chain.before, &chain.after, app.at);
        }
        let is_wanted = |name: &&str| chains.iter().any(|chain| chain.name == *name);
        for other in running.chain_names().filter(|name| self.chain.is_none() && !is_wanted(name)) {
            app.out.notice(&format!("chain \"{other}\" is not in the table, and stays as it is"));
        }
        if update.is_empty() {
            app.out.notice("the router has these chains already");
        } else if update.has_secrets() && !self.reveal {
            app.out.notice("the secrets are left out; for commands to load, add --reveal");
        }
        app.out.raw(&update.text(self.reveal));
        Ok(Answer::Yes)
    }
}

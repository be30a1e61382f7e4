//! `completions` and `man`, both made from the command line's own definition.

use std::path::PathBuf;

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::app::App;
use crate::args::Cli;
use crate::failure::{Answer, Failure, Outcome};

/// Print a shell's completion script
#[derive(Args)]
#[command(after_help = "Example:\n  keytable completions bash > keytable.bash")]
pub(crate) struct Completions {
    /// The shell
    shell: Shell,
}

/// Print the man page, or write one for each command into a folder
#[derive(Args)]
#[command(after_help = "Examples:\n  keytable man > keytable.1\n  keytable man man1")]
pub(crate) struct Man {
    /// The folder
    folder: Option<PathBuf>,
}

impl Completions {
    pub(crate) fn run(self, app: &App) -> Outcome {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "keytable", &mut script);
        app.out.raw(&String::from_utf8_lossy(&script));
        Ok(Answer::Yes)
    }
}

impl Man {
    pub(crate) fn run(self, app: &App) -> Outcome {
        let mut page = Vec::new();
        let written = match &self.folder {
            Some(folder) => std::fs::create_dir_all(folder)
                .and_then(|()| clap_mangen::generate_to(Cli::command(), folder)),
            None => clap_mangen::Man::new(Cli::command()).render(&mut page),
        };
        written.map_err(|error| Failure::usage(format!("cannot write the man pages: {error}")))?;
        app.out.raw(&String::from_utf8_lossy(&page));
        Ok(Answer::Yes)
    }
}

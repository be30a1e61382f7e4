//! FRR's client. Errors are in words, and have no secret.

use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use keytable::internal::Batch;
use zeroize::Zeroizing;

use super::child::{self, Ended};

/// Where FRR's packages have its sockets and pid files, and its configuration.
const RUN_FOLDER: &str = "/var/run/frr";
const CONFIG_FOLDER: &str = "/etc/frr";

/// Without this flag, a `vtysh` that has it opens a file once for each daemon. Only one of them
/// would get what is on standard input.
const NO_FORK: &str = "--no-fork";

/// FRR 10 checks a batch once more after its last line. If it then drops the batch, these words
/// are the only sign, since `vtysh` still succeeds.
const BATCH_DROPPED: &str = "% Configuration failed";

pub(crate) struct Vtysh {
    pub(super) pathspace: Option<String>,
    pub(super) vty_socket: Option<PathBuf>,
    pub(super) config_dir: Option<PathBuf>,
    pub(super) timeout: Duration,
}

/// Why a batch was not entered whole.
pub(super) enum NotEntered {
    Refused(String),
    NoAnswer(String),
}

impl Vtysh {
    pub(super) fn run_folder(&self) -> PathBuf {
        self.vty_socket.clone().unwrap_or_else(|| self.in_pathspace(RUN_FOLDER))
    }

    /// The file of one daemon, or with `frr` that of all.
    pub(super) fn saved_file(&self, name: &str) -> PathBuf {
        let folder = self.config_dir.clone().unwrap_or_else(|| self.in_pathspace(CONFIG_FOLDER));
        folder.join(format!("{name}.conf"))
    }

    fn in_pathspace(&self, folder: &str) -> PathBuf {
        PathBuf::from_iter([folder].into_iter().chain(self.pathspace.as_deref()))
    }

    /// The daemons that answer.
    pub(super) fn daemons(&self) -> Result<Vec<String>, String> {
        let names = self.show("show daemons")?;
        Ok(String::from_utf8_lossy(&names).split_whitespace().map(Into::into).collect())
    }

    /// The configuration of one daemon, or of all.
    pub(super) fn running(&self, daemon: Option<&str>) -> Result<Zeroizing<Vec<u8>>, String> {
        self.show(format!("show running-config {}", daemon.unwrap_or_default()).trim_end())
    }

    /// `vtysh` goes on after a line that is refused. `no_fork` is the answer of
    /// [`has_no_fork`](Self::has_no_fork).
    pub(super) fn enter(&self, batch: &Batch, no_fork: bool) -> Result<(), NotEntered> {
        let mut command = self.command();
        if let Some(daemon) = batch.daemon {
            command.args(["-d", daemon]);
        }
        if no_fork {
            command.arg(NO_FORK);
        }
        // Typed lines would go into vtysh's history file, and those of a file do not.
        command.args(["-f", "/dev/stdin"]);
        let ended = child::run(command, &batch.text, self.timeout).map_err(NotEntered::NoAnswer)?;
        if !ended.is_success || ended.lines().any(|line| line.starts_with(BATCH_DROPPED)) {
            return Err(NotEntered::Refused(refusal(&ended, batch)));
        }
        Ok(())
    }

    pub(super) fn save(&self) -> Result<(), String> {
        let ended = self.execute("write memory")?;
        // A daemon that cannot write a file of its own does not change the exit status.
        let is_complaint =
            |line: &&str| ["Can't", "Error", "% ", "failed"].iter().any(|word| line.contains(word));
        let complaints = Vec::from_iter(remarks(&ended).filter(is_complaint));
        if ended.is_success && complaints.is_empty() {
            return Ok(());
        }
        Err(format!("\"write memory\" failed ({})", complaints.join("; ")))
    }

    /// Whether this release has the flag `--no-fork`.
    pub(super) fn has_no_fork(&self) -> Result<bool, String> {
        let mut command = self.command();
        command.arg("--help");
        Ok(child::run(command, "", self.timeout)?.lines().any(|line| line.contains(NO_FORK)))
    }

    fn show(&self, line: &str) -> Result<Zeroizing<Vec<u8>>, String> {
        let ended = self.execute(line)?;
        if ended.is_success {
            return Ok(ended.stdout);
        }
        // Standard output may have a part of the configuration.
        let cause = String::from_utf8_lossy(&ended.stderr);
        let cause = Vec::from_iter(cause.lines()).join(" ");
        Err(format!("FRR is down or out of reach: vtysh fails at \"{line}\" ({cause})"))
    }

    fn execute(&self, line: &str) -> Result<Ended, String> {
        let mut command = self.command();
        command.args(["-c", line]);
        child::run(command, "", self.timeout)
    }

    fn command(&self) -> Command {
        let mut command = Command::new("vtysh");
        command.env_remove("VTYSH_PAGER").env_remove("VTYSH_LOG");
        if let Some(name) = &self.pathspace {
            command.arg("-N").arg(name);
        }
        if let Some(folder) = &self.vty_socket {
            command.arg("--vty_socket").arg(folder);
        }
        if let Some(folder) = &self.config_dir {
            command.arg("--config_dir").arg(folder);
        }
        command
    }
}

/// What `vtysh` printed, but for its complaint at each start that it has no file of its own.
fn remarks(ended: &Ended) -> impl Iterator<Item = &str> {
    let is_about_own_file =
        |line: &str| line.starts_with("% Can't open configuration") && line.contains("vtysh.conf");
    ended.lines().filter(move |line| !is_about_own_file(line))
}

/// `vtysh` repeats a line that is refused, so its words are passed on only if no secret is in them.
fn refusal(ended: &Ended, batch: &Batch) -> String {
    let number_in = |line: &str| line.strip_prefix("line ")?.split(':').next()?.parse().ok();
    let number: Option<usize> = ended.lines().find_map(number_in);
    let line = number.and_then(|number| batch.masked.lines().nth(number.checked_sub(1)?));
    let mut words = match line {
        Some(line) => format!("FRR refused the line \"{}\"", line.trim()),
        None => "FRR did not take the lines".into(),
    };

    let pairs = batch.text.lines().zip(batch.masked.lines());
    let secret_lines = pairs.filter(|(line, masked)| line != masked);
    let secrets = Vec::from_iter(secret_lines.filter_map(|(line, _)| line.rsplit(' ').next()));
    let is_safe = |line: &&str| {
        !line.starts_with("line ")
            && !line.contains("key-string")
            && !secrets.iter().any(|secret| line.contains(secret))
    };
    if let Some(cause) = remarks(ended).find(is_safe) {
        words += &format!(" ({cause})");
    }
    words
}

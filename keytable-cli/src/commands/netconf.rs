//! `netconf`.

use std::io;
use std::net::IpAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use keytable::Store;
use keytable::internal::{StoreSession, say_how_the_user_came};
use keytable_netconf::internal::{SessionError, Settings, serve};

use crate::app::App;
use crate::failure::{Answer, Failure, Outcome};
use crate::output;

/// How often a session looks whether another is waiting for it to end.
const LOOK_EVERY: Duration = Duration::from_millis(100);
/// The exit status of a session that another has killed.
const STATUS_KILLED: i32 = 1;

/// Speak one NETCONF session on standard input and output, as a subsystem of sshd
///
/// Clients read and edit the table as RFC 8177 key chains or as the key table. Replies leave the
/// secrets out, unless a flag asks for them.
#[derive(Args)]
#[command(after_help = "\
Examples:
  keytable netconf --db keys.redb
  keytable netconf --read-only
  keytable netconf --wrap-with transport.kek

In sshd_config:
  Subsystem netconf /usr/bin/keytable netconf --db /var/lib/keytable/keys.redb")]
pub(crate) struct Netconf {
    /// Refuse to change or lock the table
    #[arg(long)]
    read_only: bool,
    /// Put the secrets in replies, in the clear
    #[arg(long)]
    reveal: bool,
    /// Put the secrets in replies wrapped under this KEK, and take them so in edits
    #[arg(long, value_name = "KEKFILE", conflicts_with = "reveal")]
    wrap_with: Option<PathBuf>,
}

impl Netconf {
    pub(crate) fn run(self, app: &App) -> Outcome {
        if app.global.if_generation.is_some() {
            let message = "--if-generation is for one write; a NETCONF client takes a lock instead";
            return Err(Failure::usage(message));
        }
        let settings = self.settings(app)?;
        let session = StoreSession::begin(self.store(app)?).map_err(|error| app.failure(error))?;
        let session = Arc::new(session);
        app.out.end_progress();
        say_how_the_user_came(way_in);
        exit_when_killed(&session)?;

        match serve(&*session, &settings, io::stdin().lock(), io::stdout().lock()) {
            Ok(()) => Ok(Answer::Yes),
            // A client may leave without waiting for its last reply.
            Err(SessionError::Io(error)) if error.kind() == io::ErrorKind::BrokenPipe => {
                Ok(Answer::Yes)
            }
            Err(error @ SessionError::Client(_)) => Err(Failure::usage(error.to_string())),
            Err(error @ SessionError::Io(_)) => Err(Failure::Unusable(error.to_string())),
        }
    }

    fn settings(&self, app: &App) -> Result<Settings, Failure> {
        let secrets = app.secrets(self.wrap_with.as_deref(), self.reveal)?;
        let unwrap_with = match &app.global.unwrap_with {
            Some(path) => Some(app.transport_kek(path)?),
            None => None,
        };
        Ok(Settings { read_only: self.read_only, secrets, unwrap_with, at: app.global.at })
    }

    /// A new router has no store yet, and a session needs one before it can lock it.
    fn store(&self, app: &App) -> Result<Store, Failure> {
        app.refuse_from()?;
        if self.read_only || app.store_exists()? { app.store() } else { app.create() }
    }
}

/// For the log, from what sshd says. Several login names may share one account.
fn way_in(account: &str) -> String {
    let mut words = String::from("NETCONF");
    if let Ok(login) = std::env::var("USER")
        && login != account
    {
        words += &format!(" as {login}");
    }
    let connection = std::env::var("SSH_CONNECTION").unwrap_or_default();
    // An address may end with its zone, as in fe80::1%eth0.
    if let Some(client) = connection.split([' ', '%']).next()
        && let Ok(client) = client.parse::<IpAddr>()
    {
        words += &format!(" from {client}");
    }
    words
}

/// The session's own thread may be waiting for a client that will never send or read again. A
/// commit that is cut off takes effect whole or not at all.
fn exit_when_killed(session: &Arc<StoreSession>) -> Result<(), Failure> {
    let session = Arc::downgrade(session);
    let watch = move || {
        while let Some(is_killed) = session.upgrade().map(|session| session.is_asked_to_end()) {
            if is_killed {
                output::remark("error: another NETCONF session has killed this one");
                std::process::exit(STATUS_KILLED);
            }
            std::thread::sleep(LOOK_EVERY);
        }
    };
    match std::thread::Builder::new().spawn(watch) {
        Ok(_detached) => Ok(()),
        Err(error) => Err(Failure::Unusable(format!("cannot start a thread: {error}"))),
    }
}

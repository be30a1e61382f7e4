//! One session, from the hellos to its end.
//!
//! A request is read whole before anything is done about it, and its reply is written after its
//! commit. So a client that stalls in either direction keeps no other writer waiting.

use std::io::{self, BufRead, Write};
use std::{error, fmt};

use crate::datastore::Datastore;
use crate::error::{RpcError, Tag};
use crate::framing::{FrameError, Framing, MAX_MESSAGE_SIZE};
use crate::library;
use crate::message::{self, Reply, Version};
use crate::operations::Operations;
use crate::settings::Settings;

/// Why a session ended before the client closed it or left.
#[derive(Debug)]
pub enum SessionError {
    /// The client broke the protocol in a way that leaves no going on.
    Client(String),
    /// Reading or writing failed.
    Io(io::Error),
}

/// Speaks one session, until the client closes it or the input ends.
///
/// # Errors
/// For a bad hello, bad framing, a message over [`MAX_MESSAGE_SIZE`], or a failure to read or
/// write. All else is answered with an `rpc-error`, and the session goes on.
pub fn serve(
    datastore: &impl Datastore,
    settings: &Settings,
    mut input: impl BufRead,
    mut output: impl Write,
) -> Result<(), SessionError> {
    let hello = message::our_hello(&library::capabilities(settings), datastore.session_id());
    Framing::EndOfMessage.write(&mut output, &[&hello])?;
    let Some(hello) = Framing::EndOfMessage.read(&mut input)? else { return Ok(()) };
    let version = message::parse(&hello)
        .and_then(|hello| message::version_of_hello(&hello))
        .map_err(SessionError::Client)?;
    let framing = match version {
        Version::Base1_0 => Framing::EndOfMessage,
        Version::Base1_1 => Framing::Chunked,
    };

    let mut operations = Operations::new(datastore, settings);
    while !operations.is_closed() {
        let reply = match framing.read(&mut input) {
            Ok(Some(request)) => answer(&mut operations, &request, version),
            Ok(None) => break,
            Err(FrameError::TooBig(start)) => {
                let reply = Reply::to_unread(&start, RpcError::rpc(Tag::TooBig, too_big()));
                framing.write(&mut output, &reply.parts())?;
                return Err(FrameError::TooBig(start).into());
            }
            Err(error) => return Err(error.into()),
        };
        framing.write(&mut output, &reply.parts())?;
    }
    Ok(())
}

fn answer(operations: &mut Operations<'_>, request: &[u8], version: Version) -> Reply {
    let rpc = match message::parse(request) {
        Ok(rpc) => rpc,
        Err(cause) => return Reply::to_unread(request, message::malformed(cause, version)),
    };
    let outcome = match message::operation_of(&rpc) {
        Ok(operation) => operations.perform(operation),
        Err(error) => Err(error.into()),
    };
    Reply::new(rpc.attributes(), outcome)
}

fn too_big() -> String {
    format!("a message is larger than the limit of {} MiB", MAX_MESSAGE_SIZE >> 20)
}

impl From<io::Error> for SessionError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<FrameError> for SessionError {
    fn from(error: FrameError) -> Self {
        match error {
            FrameError::TooBig(_) => Self::Client(too_big()),
            FrameError::CutShort => {
                Self::Client("the input ends within a message, which is not acted on".into())
            }
            FrameError::BadChunk => {
                Self::Client("a message is not in chunks as RFC 6242 section 4.2 has them".into())
            }
            FrameError::Io(error) => Self::Io(error),
        }
    }
}

impl fmt::Display for SessionError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Client(cause) => write!(f, "the NETCONF client is at fault: {cause}"),
            Self::Io(error) => write!(f, "the NETCONF session is cut off: {error}"),
        }
    }
}

impl error::Error for SessionError {}

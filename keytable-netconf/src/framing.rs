//! Where one message ends and the next begins (RFC 6242 section 4).

use std::io::{self, BufRead, Read, Write};

use zeroize::Zeroizing;

/// The largest message that is read, in bytes: 32 MiB.
pub const MAX_MESSAGE_SIZE: usize = 32 << 20;

const END_OF_MESSAGE: &[u8] = b"]]>]]>";
/// The most that is sent as one chunk.
const CHUNK_SIZE: usize = 64 << 10;
/// How much is read of a chunk that is too big. It is room for an `rpc` tag with the longest
/// `message-id`, which has 4,095 characters (RFC 6241 appendix B).
const OPENING_SIZE: u64 = 8 << 10;
/// `#`, the ten digits of the largest size, and a line feed.
const LONGEST_CHUNK_HEADER: u64 = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Framing {
    /// Section 4.3: for each hello, and for all of version 1.0.
    EndOfMessage,
    /// Section 4.2: for version 1.1.
    Chunked,
}

/// After any of these, the start of the next message cannot be found.
pub(crate) enum FrameError {
    /// With the start of the message, which a reply needs.
    TooBig(Message),
    /// The input ended within a message.
    CutShort,
    BadChunk,
    Io(io::Error),
}

impl From<io::Error> for FrameError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

pub(crate) type Message = Zeroizing<Vec<u8>>;

impl Framing {
    /// The next message, whole. `None` if the input ends before one begins.
    pub(crate) fn read(self, input: &mut impl BufRead) -> Result<Option<Message>, FrameError> {
        // Clients that are typed or scripted put line ends between their messages.
        let Some(last_space) = skip_white_space(input)? else { return Ok(None) };
        let message = match self {
            Self::EndOfMessage => read_to_the_mark(input)?,
            Self::Chunked if last_space == LastSpace::LineFeed => read_chunks(input)?,
            Self::Chunked => return Err(FrameError::BadChunk),
        };
        Ok(Some(message))
    }

    /// Sends these texts as one message.
    pub(crate) fn write(self, output: &mut impl Write, parts: &[&str]) -> io::Result<()> {
        match self {
            Self::EndOfMessage => {
                for part in parts {
                    output.write_all(part.as_bytes())?;
                }
                output.write_all(END_OF_MESSAGE)?;
            }
            Self::Chunked => {
                for part in parts {
                    write_chunks(output, part)?;
                }
                output.write_all(b"\n##\n")?;
            }
        }
        output.flush()
    }
}

#[derive(PartialEq, Eq)]
enum LastSpace {
    LineFeed,
    OtherOrNone,
}

/// `None` at the end of the input.
fn skip_white_space(input: &mut impl BufRead) -> io::Result<Option<LastSpace>> {
    let mut last = LastSpace::OtherOrNone;
    loop {
        match input.fill_buf().map(<[u8]>::first) {
            Ok(None) => return Ok(None),
            Ok(Some(b'\n')) => last = LastSpace::LineFeed,
            Ok(Some(b' ' | b'\t' | b'\r')) => last = LastSpace::OtherOrNone,
            Ok(Some(_)) => return Ok(Some(last)),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => return Err(error),
        }
        input.consume(1);
    }
}

fn read_to_the_mark(input: &mut impl BufRead) -> Result<Message, FrameError> {
    let mut input = input.take((MAX_MESSAGE_SIZE + END_OF_MESSAGE.len()) as u64);
    let mut message = Message::default();
    while !message.ends_with(END_OF_MESSAGE) {
        if input.limit() == 0 {
            return Err(FrameError::TooBig(message));
        }
        if input.read_until(b'>', &mut message)? == 0 {
            return Err(FrameError::CutShort);
        }
    }
    let len = message.len() - END_OF_MESSAGE.len();
    message.truncate(len);
    Ok(message)
}

/// The line feed that starts the first chunk has been read.
fn read_chunks(input: &mut impl BufRead) -> Result<Message, FrameError> {
    let mut message = Message::default();
    while let Some(size) = read_chunk_size(input)? {
        if size > (MAX_MESSAGE_SIZE - message.len()) as u64 {
            let lacking = OPENING_SIZE.saturating_sub(message.len() as u64);
            input.take(lacking).read_to_end(&mut message)?;
            return Err(FrameError::TooBig(message));
        }
        // With the chunk comes the line feed that starts the next header.
        let wanted = size + 1;
        if input.take(wanted).read_to_end(&mut message)? as u64 != wanted {
            return Err(FrameError::CutShort);
        }
        if message.pop() != Some(b'\n') {
            return Err(FrameError::BadChunk);
        }
    }
    if message.is_empty() { Err(FrameError::BadChunk) } else { Ok(message) }
}

/// Reads `#SIZE` and a line feed, or gives `None` for the `##` that ends a message.
fn read_chunk_size(input: &mut impl BufRead) -> Result<Option<u64>, FrameError> {
    let mut header = Vec::new();
    let len = input.take(LONGEST_CHUNK_HEADER).read_until(b'\n', &mut header)?;
    match header.as_slice() {
        b"##\n" => Ok(None),
        [b'#', digits @ .., b'\n'] if matches!(digits.first(), Some(b'1'..=b'9')) => {
            let size = str::from_utf8(digits).ok().and_then(|text| text.parse::<u32>().ok());
            size.map(|size| Some(size.into())).ok_or(FrameError::BadChunk)
        }
        [.., b'\n'] => Err(FrameError::BadChunk),
        _ if len as u64 == LONGEST_CHUNK_HEADER => Err(FrameError::BadChunk),
        _ => Err(FrameError::CutShort),
    }
}

/// No chunk ends within a character, since some clients decode each by itself.
fn write_chunks(output: &mut impl Write, mut text: &str) -> io::Result<()> {
    while !text.is_empty() {
        let (chunk, rest) = text.split_at(text.floor_char_boundary(CHUNK_SIZE));
        write!(output, "\n#{}\n{chunk}", chunk.len())?;
        text = rest;
    }
    Ok(())
}

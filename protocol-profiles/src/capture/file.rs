//! Frames from a pcap or pcapng stream.

use std::fmt;
use std::io::{self, Chain, Cursor, Read};
use std::time::Duration;

use pcap_file::pcap::{PcapReader, PcapTsResolution};
use pcap_file::pcapng::{Block, PcapNgReader};

pub(super) struct Frame {
    pub(super) link_type: u32,
    /// Which of the file's interfaces it was seen on.
    pub(super) interface: u32,
    pub(super) time: Duration,
    pub(super) bytes: Vec<u8>,
    /// Whether the snap length cut it.
    pub(super) cut: bool,
}

pub(super) enum Frames<R: Read> {
    Pcap(PcapReader<Rewound<R>>),
    PcapNg(PcapNgReader<Rewound<R>>),
}

type Rewound<R> = Chain<Cursor<[u8; 4]>, R>;

impl<R: Read> Frames<R> {
    pub(super) fn new(mut file: R) -> io::Result<Self> {
        let not_a_capture =
            || invalid("not a pcap or pcapng capture; if it is compressed, unpack it first");
        let mut magic = [0; 4];
        file.read_exact(&mut magic).map_err(|error| {
            if error.kind() == io::ErrorKind::UnexpectedEof { not_a_capture() } else { error }
        })?;
        let file = Cursor::new(magic).chain(file);
        match magic {
            [0x0a, 0x0d, 0x0d, 0x0a] => {
                PcapNgReader::new(file).map(Self::PcapNg).map_err(|_| not_a_capture())
            }
            _ => PcapReader::new(file).map(Self::Pcap).map_err(|_| not_a_capture()),
        }
    }

    pub(super) fn next(&mut self) -> Option<io::Result<Frame>> {
        let frame = match self {
            Self::Pcap(reader) => {
                let header = reader.header();
                // Raw, because real files break the rules between length, original length and snap length.
                reader.next_raw_packet()?.map_err(broken).map(|packet| {
                    let unit = if header.ts_resolution == PcapTsResolution::MicroSecond {
                        1000
                    } else {
                        1
                    };
                    Frame {
                        // The upper bits tell of a frame check sequence.
                        link_type: u32::from(header.datalink) & 0xffff,
                        interface: 0,
                        time: Duration::from_secs(packet.ts_sec.into())
                            + Duration::from_nanos(u64::from(packet.ts_frac) * unit),
                        cut: packet.orig_len as usize > packet.data.len(),
                        bytes: packet.data.into_owned(),
                    }
                })
            }
            Self::PcapNg(reader) => loop {
                let (interface, time, original_len, bytes) = match reader.next_block()? {
                    Ok((Block::EnhancedPacket(block), _)) => (
                        block.interface_id,
                        block.timestamp,
                        block.original_len,
                        block.data.into_owned(),
                    ),
                    Ok((Block::Packet(block), _)) => (
                        block.interface_id.into(),
                        block.timestamp,
                        block.original_len,
                        block.data.into_owned(),
                    ),
                    Ok((Block::SimplePacket(_), _)) => {
                        break Err(invalid(
                            "a packet has no timestamp, so no key can be chosen for it",
                        ));
                    }
                    Ok(_) => continue,
                    Err(error) => break Err(broken(error)),
                };
                let described = reader
                    .interfaces()
                    .get(interface as usize)
                    .ok_or_else(|| invalid("a packet's interface is not described"));
                let cut = original_len as usize > bytes.len();
                break described.map(|described| Frame {
                    link_type: described.linktype.into(),
                    interface,
                    time,
                    bytes,
                    cut,
                });
            },
        };
        Some(frame)
    }
}

impl<R: Read> fmt::Debug for Frames<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if matches!(self, Self::Pcap(_)) { "Pcap" } else { "PcapNg" })
    }
}

fn broken(error: impl fmt::Display) -> io::Error {
    invalid(&format!("the capture is cut off or damaged ({error})"))
}

fn invalid(message: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message)
}

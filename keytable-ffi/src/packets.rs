//! Signing and verifying.

use std::ffi::c_char;
use std::net::{IpAddr, Ipv4Addr};
use std::{fmt, slice};

use keytable::protocols::{self, Authenticator, ospfv2, ospfv3};
use keytable::{Diagnostic, Protocol, Timestamp};

use crate::keys::Handle;
use crate::status::{Status, free, give, guard, null, text};

/// What must be remembered of one neighbour or connection, such as its sequence numbers.
pub struct Session(Box<dyn Authenticator + Send>);

/// What surrounds a packet.
#[repr(C)]
#[derive(Debug)]
pub struct Envelope {
    /// The IP source address, in network order.
    pub source: *const u8,
    /// The IP destination address.
    pub destination: *const u8,
    /// 4 or 16; or 0 for IS-IS, whose addresses may be null.
    pub address_len: usize,
    /// The time to select the key for.
    pub now: i64,
}

/// A packet that passed.
#[repr(C)]
#[derive(Debug)]
pub struct Verified {
    /// The key id in the packet, or 0 if it carries none.
    pub key_id: u64,
    /// The length of the protocol's own packet. Octets after it are not vouched for, but for the LLS block.
    pub len: usize,
    /// Where an OSPF packet's LLS block starts.
    pub lls_offset: usize,
    /// Its length; 0 if there is none, or if it failed its own digest and must be ignored.
    pub lls_len: usize,
    /// Whether the key passed only under KT_KEEP_LAST.
    pub expired: bool,
}

/// The most octets that signing adds to a packet.
pub const KT_MAX_OVERHEAD: usize = 257;
const _: () = assert!(KT_MAX_OVERHEAD == protocols::MAX_OVERHEAD);

/// A session of "ospfv2", "ospfv2-esn", "ospfv3", "bfd", "rsvp", "tcp-ao", "isis" or "ripv2".
/// `transit_area` is null, or for an OSPF virtual link that area as a dotted quad.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kt_session_new(
    protocol: *const c_char,
    transit_area: *const c_char,
    session: *mut *mut Session,
) -> Status {
    // SAFETY: the crate's contract covers every pointer.
    unsafe {
        give(session, || {
            let protocol: Protocol = text(protocol)?.ok_or_else(|| null("protocol"))?.parse()?;
            Ok(Session(match (protocol, text(transit_area)?.map(str::parse::<Ipv4Addr>)) {
                (_, None) => protocols::session(protocol).ok_or_else(|| {
                    Diagnostic::new(format!("{protocol} is not a built-in protocol"))
                })?,
                (ospfv2::PROTOCOL, Some(Ok(area))) => {
                    Box::new(ospfv2::Session::new().over_virtual_link(area))
                }
                (ospfv2::PROTOCOL_ESN, Some(Ok(area))) => {
                    Box::new(ospfv2::Session::with_extended_sequence().over_virtual_link(area))
                }
                (ospfv3::PROTOCOL, Some(Ok(area))) => {
                    Box::new(ospfv3::Session::new().over_virtual_link(area))
                }
                _ => {
                    return Err(
                        Diagnostic::new("transit_area is for OSPF, and is a dotted quad").into()
                    );
                }
            }))
        })
    }
}

/// Adds authentication to the packet of `*len` octets in `buffer`, and sets `*len` to its new length.
/// The packet starts at the protocol's own header. On failure it is unchanged and must not be sent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kt_session_sign(
    session: *mut Session,
    handle: *mut Handle,
    buffer: *mut u8,
    capacity: usize,
    len: *mut usize,
    sequence: u64,
    envelope: *const Envelope,
) -> Status {
    guard(|| {
        // SAFETY: the crate's contract covers every pointer. The room after the packet may be
        // uninitialised, so it is zeroed before a slice takes it in.
        unsafe {
            let (session, handle, envelope) = arguments(session, handle, envelope)?;
            let len = len
                .as_mut()
                .filter(|len| **len <= capacity.min(0xffff) && !buffer.is_null())
                .ok_or(Status::KtInvalidArgument)?;
            let room = (capacity - *len).min(KT_MAX_OVERHEAD);
            buffer.add(*len).write_bytes(0, room);
            *len = session.sign(
                handle,
                slice::from_raw_parts_mut(buffer, *len + room),
                *len,
                sequence,
                &envelope,
            )?;
        }
        Ok(())
    })
}

/// Verifies a packet, and only then moves the replay state. `verified` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kt_session_verify(
    session: *mut Session,
    handle: *mut Handle,
    packet: *const u8,
    len: usize,
    envelope: *const Envelope,
    verified: *mut Verified,
) -> Status {
    guard(|| {
        // A failed `recv` gives -1, which as a size would be no slice at all.
        if packet.is_null() || len > isize::MAX as usize {
            return Err(Status::KtInvalidArgument);
        }
        // SAFETY: the crate's contract covers every pointer, and `verified` is written only if not null.
        unsafe {
            let (session, handle, envelope) = arguments(session, handle, envelope)?;
            let passed = session.verify(handle, slice::from_raw_parts(packet, len), &envelope)?;
            let lls = passed.lls.unwrap_or_default();
            if !verified.is_null() {
                verified.write(Verified {
                    key_id: passed.key_id.unwrap_or(0),
                    len: passed.len,
                    lls_offset: lls.start,
                    lls_len: lls.len(),
                    expired: passed.expired,
                });
            }
        }
        Ok(())
    })
}

/// Forgets the neighbour's sequence numbers, at the moment that the manual gives for its protocol.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kt_session_reset(session: *mut Session) -> Status {
    // SAFETY: the crate's contract covers it.
    let session = unsafe { session.as_mut() };
    guard(|| session.map(|session| session.0.reset()).ok_or(Status::KtInvalidArgument))
}

/// Frees a session.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kt_session_free(session: *mut Session) {
    // SAFETY: the crate's contract covers it.
    unsafe { free(session) }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Session(..)")
    }
}

unsafe fn arguments<'a>(
    session: *mut Session,
    handle: *mut Handle,
    envelope: *const Envelope,
) -> Result<(&'a mut dyn Authenticator, &'a mut keytable::Handle, protocols::Envelope), Status> {
    // SAFETY: the caller passes null or valid pointers, and addresses of the stated length.
    unsafe {
        let ((session, handle), envelope) = session
            .as_mut()
            .zip(handle.as_mut())
            .zip(envelope.as_ref())
            .ok_or(Status::KtInvalidArgument)?;
        let address = |octets: *const u8| match (envelope.address_len, octets.is_null()) {
            (0, _) => Ok(IpAddr::from([0; 4])),
            (4, false) => Ok(octets.cast::<[u8; 4]>().read().into()),
            (16, false) => Ok(octets.cast::<[u8; 16]>().read().into()),
            _ => Err(Status::KtInvalidArgument),
        };
        let envelope = protocols::Envelope::new(
            address(envelope.source)?,
            address(envelope.destination)?,
            Timestamp::from_unix(envelope.now),
        );
        Ok((&mut *session.0, &mut handle.0, envelope))
    }
}

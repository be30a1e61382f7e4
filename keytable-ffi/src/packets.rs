//! Signing and verifying.

use std::net::{IpAddr, Ipv4Addr};
use std::slice;

use keytable::Timestamp;
use keytable::protocols::{self, SignError, Wire};

use crate::boundary::guard;
use crate::lending::{Handle, Lender};
use crate::pointers::{answer, octets};
use crate::session::Session;
use crate::status::Status;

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
    /// The length of the protocol's own packet. Octets after it are not vouched for, but for the
    /// LLS block.
    pub len: usize,
    /// Where an OSPF packet's LLS block starts.
    pub lls_offset: usize,
    /// Its length; 0 if there is none, or if it failed its own digest and must be ignored.
    pub lls_len: usize,
    /// Whether the key passed only under KT_KEEP_LAST.
    pub expired: bool,
}

/// The octets that signing adds to a packet.
#[repr(C)]
#[derive(Debug)]
pub struct Overhead {
    /// To one that has no authentication section yet. A padded IS-IS Hello gives up as much of its
    /// padding, and so does not grow.
    pub plain: usize,
    /// To an OSPF packet with an LLS block. For any other protocol it is the same.
    pub with_lls: usize,
}

/// The most octets that signing adds to a packet.
pub const KT_MAX_OVERHEAD: usize = 257;
const _: () = assert!(KT_MAX_OVERHEAD == protocols::MAX_OVERHEAD);

/// No IP packet is longer.
const MAX_PACKET_LEN: usize = 0xffff;

/// Adds authentication to the packet of `*len` octets in `buffer`, and sets `*len` to its new
/// length. The packet starts at the protocol's own header. On failure it is unchanged and must not
/// be sent.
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
            let session = session.as_mut().ok_or(Status::KtInvalidArgument)?.wire_mut();
            let handle = keys(handle)?;
            let envelope = Envelope::read(envelope)?;
            let len = len.as_mut().ok_or(Status::KtInvalidArgument)?;
            if buffer.is_null() || *len > capacity.min(MAX_PACKET_LEN) {
                return Err(Status::KtInvalidArgument);
            }
            let room = (capacity - *len).min(KT_MAX_OVERHEAD);
            buffer.add(*len).write_bytes(0, room);
            let buffer = slice::from_raw_parts_mut(buffer, *len + room);
            *len = session.sign(handle, buffer, *len, sequence, &envelope)?;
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
    // SAFETY: the crate's contract covers every pointer.
    guard(|| unsafe {
        let session = session.as_mut().ok_or(Status::KtInvalidArgument)?.wire_mut();
        let envelope = Envelope::read(envelope)?;
        let passed = session.verify(keys(handle)?, octets(packet, len)?, &envelope)?;
        Verified::write(verified, &passed);
        Ok(())
    })
}

/// Exactly what kt_session_sign adds at this time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kt_session_overhead(
    session: *const Session,
    handle: *mut Handle,
    now: i64,
    overhead: *mut Overhead,
) -> Status {
    let now = Timestamp::from_unix(now);
    // SAFETY: the crate's contract covers every pointer.
    unsafe { measure(session, handle, overhead, |session, keys| session.overhead(keys, now)) }
}

/// The most that kt_session_sign adds with any of the handle's keys, at any time. Leave this much
/// of the MTU free, and ask again after the table has changed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kt_session_most_overhead(
    session: *const Session,
    handle: *mut Handle,
    overhead: *mut Overhead,
) -> Status {
    // SAFETY: the crate's contract covers every pointer.
    unsafe { measure(session, handle, overhead, |session, keys| session.most_overhead(keys)) }
}

unsafe fn measure(
    session: *const Session,
    handle: *mut Handle,
    out: *mut Overhead,
    how: impl FnOnce(&dyn Wire, &mut keytable::Handle) -> Result<protocols::Overhead, SignError>,
) -> Status {
    // SAFETY: the caller passes null or valid pointers.
    unsafe {
        answer(out, || {
            let session = session.as_ref().ok_or(Status::KtInvalidArgument)?;
            let overhead = how(session.wire(), keys(handle)?)?;
            Ok(Overhead { plain: overhead.plain, with_lls: overhead.with_lls })
        })
    }
}

/// A handle that must not be null, as the library takes it.
#[inline]
pub(crate) unsafe fn keys<'a>(handle: *mut Handle) -> Result<&'a mut keytable::Handle, Status> {
    // SAFETY: the caller passes null or a handle that nothing else is using.
    let handle = unsafe { Lender::at(handle) }.ok_or(Status::KtInvalidArgument)?;
    Ok(handle.keys())
}

impl Verified {
    /// Writes to `out`, unless that is null.
    #[inline]
    pub(crate) unsafe fn write(out: *mut Self, passed: &protocols::Verified) {
        if out.is_null() {
            return;
        }
        let lls = passed.lls.clone().unwrap_or_default();
        let verified = Self {
            key_id: passed.key_id.unwrap_or(0),
            len: passed.len,
            lls_offset: lls.start,
            lls_len: lls.len(),
            expired: passed.expired,
        };
        // SAFETY: it is not null, so the caller vouches for it.
        unsafe { out.write(verified) };
    }
}

impl Envelope {
    /// One that must not be null, as the library takes it.
    #[inline(always)]
    pub(crate) unsafe fn read(envelope: *const Self) -> Result<protocols::Envelope, Status> {
        // SAFETY: the caller passes null or an envelope with addresses of the stated length.
        unsafe {
            let envelope = envelope.as_ref().ok_or(Status::KtInvalidArgument)?;
            match envelope.address_len {
                // A protocol that does not run over IP gives no addresses.
                0 => Ok(envelope.between(Ipv4Addr::UNSPECIFIED, Ipv4Addr::UNSPECIFIED)),
                4 => envelope.with_addresses::<4>(),
                16 => envelope.with_addresses::<16>(),
                _ => Err(Status::KtInvalidArgument),
            }
        }
    }

    /// Each family has code of its own, or else IPv4 would pay for IPv6's mapped addresses.
    #[inline(always)]
    unsafe fn with_addresses<const LEN: usize>(&self) -> Result<protocols::Envelope, Status>
    where
        [u8; LEN]: Into<IpAddr>,
    {
        // SAFETY: the caller vouches that each is null or has `LEN` octets.
        let (source, destination) = unsafe {
            (
                self.source.cast::<[u8; LEN]>().as_ref(),
                self.destination.cast::<[u8; LEN]>().as_ref(),
            )
        };
        match (source, destination) {
            (Some(source), Some(destination)) => Ok(self.between(*source, *destination)),
            _ => Err(Status::KtInvalidArgument),
        }
    }

    #[inline(always)]
    fn between<A: Into<IpAddr>>(&self, source: A, destination: A) -> protocols::Envelope {
        protocols::Envelope::new(source, destination, Timestamp::from_unix(self.now))
    }
}

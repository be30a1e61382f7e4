//! Status codes, their messages, and the guard at the boundary.

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char};
use std::panic::{self, AssertUnwindSafe};

use keytable::protocols::{Rejection, SignError};
use keytable::{Diagnostic, NoKey, StoreError};

/// How a call ended. Later releases may add values; treat one that you do not know as a failure.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(clippy::enum_variant_names, reason = "C has no namespaces")]
pub enum Status {
    /// It worked.
    KtOk = 0,
    /// A pointer is null, or a value is not valid.
    KtInvalidArgument = 1,
    /// A bug in the library was contained.
    KtInternalError = 2,
    /// A file is missing or cannot be read, or the store is busy.
    KtIoError = 10,
    /// The KEK does not unlock the store.
    KtWrongKek = 11,
    /// The store is damaged, or has a newer format.
    KtBadStore = 12,
    /// No key: no row matches.
    KtNotConfigured = 20,
    /// No key: every matching key lies in the future.
    KtNotYetValid = 21,
    /// No key: the last matching key has expired.
    KtExpired = 22,
    /// No key: the matching keys are disabled for this direction.
    KtDisabled = 23,
    /// The packet is cut short or contradicts itself.
    KtMalformed = 30,
    /// The packet has no authentication section.
    KtUnauthenticated = 31,
    /// The packet is for another peer or protocol than the handle.
    KtOtherScope = 32,
    /// The digest, the password or the authentication type is wrong.
    KtBadDigest = 33,
    /// The sequence number is old or outside the window.
    KtReplay = 34,
    /// The connection's handshake has not been seen.
    KtNoHandshake = 35,
    /// The selected row cannot sign this protocol's packets.
    KtUnusableKey = 36,
    /// The buffer has no room for the signed packet.
    KtBufferTooSmall = 37,
}

/// A static sentence for a status. It takes an int, so that any value is safe.
#[unsafe(no_mangle)]
pub extern "C" fn kt_status_message(status: std::ffi::c_int) -> *const c_char {
    use Status::*;
    let messages = [
        (KtOk, c"success"),
        (KtInvalidArgument, c"an argument is null or not valid"),
        (KtInternalError, c"an internal error was contained"),
        (KtIoError, c"a file is missing or cannot be read, or the store is busy"),
        (KtWrongKek, c"the KEK does not unlock the store"),
        (KtBadStore, c"the store is damaged, or has a newer format"),
        (KtNotConfigured, c"no key is configured"),
        (KtNotYetValid, c"no key is valid yet"),
        (KtExpired, c"the last key has expired"),
        (KtDisabled, c"the keys are disabled for this direction"),
        (KtMalformed, c"the packet is malformed"),
        (KtUnauthenticated, c"the packet is not authenticated"),
        (KtOtherScope, c"the packet is for another peer or protocol"),
        (KtBadDigest, c"the digest, password or authentication type is wrong"),
        (KtReplay, c"the sequence number is old or outside the window"),
        (KtNoHandshake, c"the handshake has not been completed"),
        (KtUnusableKey, c"the key cannot sign this protocol's packets"),
        (KtBufferTooSmall, c"the buffer is too small for the signed packet"),
    ];
    messages
        .iter()
        .find(|(known, _)| *known as std::ffi::c_int == status)
        .map_or(c"unknown status", |(_, message)| message)
        .as_ptr()
}

/// Why this thread's latest failed call to a kt_store_*, kt_handle_for_* or kt_session_new function
/// failed. It is valid until the thread's next such call, and never holds a secret.
#[unsafe(no_mangle)]
pub extern "C" fn kt_last_error() -> *const c_char {
    LAST_ERROR.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// A failure off the packet path, where there is time for words.
pub(crate) struct Failure(pub(crate) Status, pub(crate) String);

/// For calls on the packet path, which must not allocate.
#[inline(always)]
pub(crate) fn guard(call: impl FnOnce() -> Result<(), Status>) -> Status {
    match panic::catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(())) => Status::KtOk,
        Ok(Err(status)) => status,
        Err(_) => Status::KtInternalError,
    }
}

/// For the other calls.
pub(crate) fn guard_with_message(call: impl FnOnce() -> Result<(), Failure>) -> Status {
    guard(|| {
        call().map_err(|Failure(status, message)| {
            // A thread that is exiting has nowhere to keep it, and still gets the status.
            let _ =
                LAST_ERROR.try_with(|last| last.replace(CString::new(message).unwrap_or_default()));
            status
        })
    })
}

pub(crate) fn null(name: &str) -> Failure {
    Failure(Status::KtInvalidArgument, format!("{name} is null"))
}

/// A string that may be null.
pub(crate) unsafe fn text<'a>(pointer: *const c_char) -> Result<Option<&'a str>, Failure> {
    // SAFETY: the caller passes null or a NUL-terminated string.
    let text = (!pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) }.to_str());
    text.transpose().map_err(|_| Failure(Status::KtInvalidArgument, "a string is not UTF-8".into()))
}

/// Frees what [`give`] made.
pub(crate) unsafe fn free<T>(pointer: *mut T) {
    guard(|| {
        // SAFETY: the caller passes null or a pointer from `give`, once.
        drop((!pointer.is_null()).then(|| unsafe { Box::from_raw(pointer) }));
        Ok(())
    });
}

/// Hands a new object to the caller.
pub(crate) unsafe fn give<T>(
    out: *mut *mut T,
    make: impl FnOnce() -> Result<T, Failure>,
) -> Status {
    guard_with_message(|| {
        if out.is_null() {
            return Err(null("the place for the result"));
        }
        let made = Box::into_raw(Box::new(make()?));
        // SAFETY: `out` is not null, so the caller vouches for it.
        unsafe { out.write(made) };
        Ok(())
    })
}

impl From<Diagnostic> for Failure {
    fn from(problem: Diagnostic) -> Self {
        Self(Status::KtInvalidArgument, problem.to_string())
    }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        let status = match error {
            StoreError::WrongKek => Status::KtWrongKek,
            StoreError::Damaged(_) | StoreError::NewerFormat(_) => Status::KtBadStore,
            _ => Status::KtIoError,
        };
        Self(status, error.to_string())
    }
}

impl From<NoKey> for Status {
    #[cold]
    fn from(why: NoKey) -> Self {
        match why {
            NoKey::NotYetValid(_) => Self::KtNotYetValid,
            NoKey::Expired(_) => Self::KtExpired,
            NoKey::Disabled => Self::KtDisabled,
            _ => Self::KtNotConfigured,
        }
    }
}

impl From<Rejection> for Status {
    fn from(why: Rejection) -> Self {
        match why {
            Rejection::NoKey(why) => why.into(),
            Rejection::Malformed(_) => Self::KtMalformed,
            Rejection::Unauthenticated => Self::KtUnauthenticated,
            Rejection::OtherScope => Self::KtOtherScope,
            Rejection::Replay => Self::KtReplay,
            Rejection::NoHandshake => Self::KtNoHandshake,
            _ => Self::KtBadDigest,
        }
    }
}

impl From<SignError> for Status {
    fn from(why: SignError) -> Self {
        match why {
            SignError::NoKey(why) => why.into(),
            SignError::Malformed(_) => Self::KtMalformed,
            SignError::BufferTooSmall(_) => Self::KtBufferTooSmall,
            SignError::NoHandshake => Self::KtNoHandshake,
            _ => Self::KtUnusableKey,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status() {
        assert_eq!(guard(|| panic!("a bug")), Status::KtInternalError);
    }
}

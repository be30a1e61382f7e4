//! The cheap clock.
#![allow(unsafe_code)]

/// Seconds since 1970. `time(2)` reads one word of the vDSO page, where `SystemTime::now` also
/// reads the cycle counter and costs about ten times as much.
#[inline]
pub(crate) fn unix_seconds() -> i64 {
    // SAFETY: `time` accepts a null pointer, and then writes nothing.
    let seconds = unsafe { libc::time(std::ptr::null_mut()) };
    #[allow(clippy::useless_conversion, reason = "time_t is narrower on some targets")]
    i64::from(seconds)
}

//! Statuses, and the functions that concern the library as a whole.

use std::ffi::{CStr, c_char};

use super::args::count as non_negative;
use super::guard::{guard, message};
use crate::sys::pool::set_threads;

/// Zero for success, positive for an early stop, negative for an error.
pub type trsolve_status = i32;

/// Success. For a solve: the tolerance is met, judged on the point returned.
pub const TRSOLVE_OK: trsolve_status = 0;
/// Stopped by max_iterations, max_products, max_evaluations or max_seconds.
pub const TRSOLVE_LIMIT_REACHED: trsolve_status = 1;
/// Stopped because the progress callback returned nonzero.
pub const TRSOLVE_INTERRUPTED: trsolve_status = 2;
/// Stopped because rounding prevents further progress.
pub const TRSOLVE_STALLED: trsolve_status = 3;
/// Stopped because the problem has no minimum.
pub const TRSOLVE_UNBOUNDED: trsolve_status = 4;
/// Stopped where the violation of constraints, or of equations, is locally least, but not 0.
pub const TRSOLVE_INFEASIBLE: trsolve_status = 5;
/// An argument or setting is not valid.
pub const TRSOLVE_INVALID_ARGUMENT: trsolve_status = -1;
/// A NaN or an infinity was given, or arose.
pub const TRSOLVE_NOT_FINITE: trsolve_status = -2;
/// H is not symmetric.
pub const TRSOLVE_NOT_SYMMETRIC: trsolve_status = -3;
/// A callback reported a failure.
pub const TRSOLVE_CALLBACK_FAILED: trsolve_status = -4;
/// An allocation failed.
pub const TRSOLVE_OUT_OF_MEMORY: trsolve_status = -5;
/// A file could not be read or written, or is malformed.
pub const TRSOLVE_FILE_ERROR: trsolve_status = -6;
/// A fault in the library.
pub const TRSOLVE_INTERNAL_ERROR: trsolve_status = -7;

/// The library's version, as "major.minor.patch".
#[unsafe(no_mangle)]
pub extern "C" fn trsolve_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// A status's name without its prefix, such as "LIMIT_REACHED"; "UNKNOWN" for any other number.
#[unsafe(no_mangle)]
pub extern "C" fn trsolve_status_name(status: trsolve_status) -> *const c_char {
    let name: &CStr = match status {
        TRSOLVE_OK => c"OK",
        TRSOLVE_LIMIT_REACHED => c"LIMIT_REACHED",
        TRSOLVE_INTERRUPTED => c"INTERRUPTED",
        TRSOLVE_STALLED => c"STALLED",
        TRSOLVE_UNBOUNDED => c"UNBOUNDED",
        TRSOLVE_INFEASIBLE => c"INFEASIBLE",
        TRSOLVE_INVALID_ARGUMENT => c"INVALID_ARGUMENT",
        TRSOLVE_NOT_FINITE => c"NOT_FINITE",
        TRSOLVE_NOT_SYMMETRIC => c"NOT_SYMMETRIC",
        TRSOLVE_CALLBACK_FAILED => c"CALLBACK_FAILED",
        TRSOLVE_OUT_OF_MEMORY => c"OUT_OF_MEMORY",
        TRSOLVE_FILE_ERROR => c"FILE_ERROR",
        TRSOLVE_INTERNAL_ERROR => c"INTERNAL_ERROR",
        _ => c"UNKNOWN",
    };
    name.as_ptr()
}

/// Why this thread's last nonzero status came, in UTF-8; never NULL. The text belongs to the
/// thread, and its next nonzero status overwrites it.
#[unsafe(no_mangle)]
pub extern "C" fn trsolve_last_error() -> *const c_char {
    message()
}

/// Sets how many threads the library may use in this process, the calling one included. The
/// default, 0, means the variable TRSOLVE_NUM_THREADS, or else the cores that the process may use.
/// Threads start only for a problem large enough to gain from them.
#[unsafe(no_mangle)]
pub extern "C" fn trsolve_set_threads(count: i32) -> trsolve_status {
    guard(|| set_threads(non_negative("count", count.into())?))
}

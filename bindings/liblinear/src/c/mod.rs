//! The exported functions. Their contract is LIBLINEAR's: each pointer is to a live struct of this
//! soname's layout, or to an array as long as its manual says. A NULL is reported, not followed.

mod layout;
mod models;
mod training;

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::Result;
use crate::print::warn;

/// Runs the body of an exported function. A failure is explained on standard error, since
/// LIBLINEAR has no other way to tell of one.
fn guard<T>(function: &str, failed: T, body: impl FnOnce() -> Result<T>) -> T {
    let outcome = catch_unwind(AssertUnwindSafe(body));
    outcome
        .unwrap_or_else(|_| Err("a fault in the library; please report it".into()))
        .unwrap_or_else(|error| {
            warn(format_args!("{function} failed: {error}"));
            failed
        })
}

/// # Safety
/// Unless it is NULL, `start` points to `count` values that outlive the slice.
unsafe fn array<'a, T>(name: &str, start: *const T, count: usize) -> Result<&'a [T]> {
    match count {
        0 => Ok(&[]),
        _ if start.is_null() => Err(format!("{name} is NULL").into()),
        // SAFETY: the caller's promise.
        _ => Ok(unsafe { std::slice::from_raw_parts(start, count) }),
    }
}

/// Copies `values` to the caller's array.
///
/// # Safety
/// Unless it is NULL, `start` has room for them.
unsafe fn deliver<T: Copy>(name: &str, values: &[T], start: *mut T) -> Result<()> {
    if !values.is_empty() && start.is_null() {
        return Err(format!("{name} is NULL").into());
    }
    // SAFETY: the caller's promise.
    unsafe { start.copy_from(values.as_ptr(), values.len()) };
    Ok(())
}

fn count(name: &str, value: i32) -> Result<usize> {
    Ok(value.try_into().map_err(|_| format!("{name} is {value}, but cannot be negative"))?)
}

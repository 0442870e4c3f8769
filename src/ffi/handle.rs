//! Handles are reference counts. Each call takes its own, so a callback may free any handle.

use std::sync::Arc;

use super::args::{Slot, null};
use super::guard::guard;
use super::library::trsolve_status;
use crate::error::Result;

/// The place for a new handle, which holds NULL until that is given.
pub(super) struct NewHandle<T>(Slot<*mut T>);

impl<T> NewHandle<T> {
    /// # Safety
    /// `out` is NULL, or writable for as long as the result lives.
    pub(super) unsafe fn new(out: *mut *mut T) -> Result<Self> {
        // SAFETY: the caller's promise.
        let slot = unsafe { Slot::new("out", out) }?;
        slot.set(std::ptr::null_mut());
        Ok(Self(slot))
    }

    pub(super) fn give(self, value: T) {
        self.0.set(Arc::into_raw(Arc::new(value)).cast_mut());
    }
}

/// The whole of a constructor.
///
/// # Safety
/// `out` is NULL or writable.
pub(super) unsafe fn construct<T>(
    out: *mut *mut T,
    build: impl FnOnce() -> Result<T>,
) -> trsolve_status {
    guard(|| {
        // SAFETY: the caller's promise.
        let out = unsafe { NewHandle::new(out) }?;
        build().map(|value| out.give(value))
    })
}

/// # Safety
/// `handle` is NULL, or came from [`NewHandle::give`] and has not been freed.
pub(super) unsafe fn share<T>(name: &str, handle: *const T) -> Result<Arc<T>> {
    if handle.is_null() {
        return Err(null(name));
    }
    // SAFETY: the pointer is from `Arc::into_raw`, and the caller's count keeps it alive.
    unsafe {
        Arc::increment_strong_count(handle);
        Ok(Arc::from_raw(handle))
    }
}

/// # Safety
/// As for [`share`], and the caller gives the handle up.
pub(super) unsafe fn free<T>(handle: *mut T) {
    if !handle.is_null() {
        // SAFETY: the pointer is from `Arc::into_raw`, and this is the caller's count.
        let handle = unsafe { Arc::from_raw(handle) };
        guard(|| {
            drop(handle);
            Ok(())
        });
    }
}

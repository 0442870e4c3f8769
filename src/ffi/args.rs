//! Lengths, arrays and strings from C, checked as far as they can be before Rust sees them.

use std::borrow::Cow;
use std::ffi::{CStr, c_char};
use std::ops::Range;
use std::path::Path;

use crate::error::{Error, Result};

pub(super) fn null(name: &str) -> Error {
    Error::invalid(format!("{name} is NULL"))
}

pub(super) fn count(name: &str, value: i64) -> Result<usize> {
    usize::try_from(value)
        .map_err(|_| Error::invalid(format!("{name} is {value}, but must be at least 0")))
}

/// A length that must equal `expected`, the size of what `owner` describes.
pub(super) fn exact(name: &str, value: i64, expected: usize, owner: &str) -> Result<usize> {
    if usize::try_from(value) == Ok(expected) {
        return Ok(expected);
    }
    Err(Error::invalid(format!("{name} is {value}, but must be {expected} to match {owner}")))
}

/// A caller's array, whose address and length could be those of a slice.
#[derive(Clone, Copy)]
pub(super) struct Array<T> {
    name: &'static str,
    start: *mut T,
    length: usize,
}

impl<T> Array<T> {
    pub(super) fn new(name: &'static str, start: *const T, length: usize) -> Result<Self> {
        let start = if length == 0 { std::ptr::dangling() } else { start };
        if start.is_null() {
            return Err(null(name));
        }
        if !start.is_aligned() {
            return Err(Error::invalid(format!("{name} is not aligned for its type")));
        }
        if length > isize::MAX as usize / size_of::<T>() {
            return Err(Error::invalid(format!("{name} cannot have {length} entries")));
        }
        Ok(Self { name, start: start.cast_mut(), length })
    }

    /// An array for which NULL means "none".
    pub(super) fn optional(
        name: &'static str,
        start: *const T,
        length: usize,
    ) -> Result<Option<Self>> {
        (!start.is_null()).then(|| Self::new(name, start, length)).transpose()
    }

    fn addresses(&self) -> Range<usize> {
        self.start.addr()..self.start.addr().saturating_add(self.length * size_of::<T>())
    }

    /// Refuses an output that shares memory with another array of the call.
    pub(super) fn apart_from<U>(self, other: &Array<U>) -> Result<Self> {
        let (mine, theirs) = (self.addresses(), other.addresses());
        if mine.start.max(theirs.start) < mine.end.min(theirs.end) {
            return Err(Error::invalid(format!("{} must not overlap {}", self.name, other.name)));
        }
        Ok(self)
    }

    /// # Safety
    /// The array is as long as was claimed, and is not written during `'a`.
    pub(super) unsafe fn read<'a>(self) -> &'a [T] {
        // SAFETY: `new` checked the address and size, and the caller promises the rest.
        unsafe { std::slice::from_raw_parts(self.start, self.length) }
    }

    /// # Safety
    /// The array is writable, as long as was claimed, and not otherwise used during `'a`.
    pub(super) unsafe fn write<'a>(self) -> &'a mut [T] {
        // SAFETY: as in `read`.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.length) }
    }
}

/// The place for one result, checked before the work and written after it.
pub(super) struct Slot<T>(Array<T>);

impl<T> Slot<T> {
    /// # Safety
    /// `place` is NULL, or writable for as long as the slot lives.
    pub(super) unsafe fn new(name: &'static str, place: *mut T) -> Result<Self> {
        Array::new(name, place, 1).map(Self)
    }

    /// As `new`, where NULL means "not wanted".
    ///
    /// # Safety
    /// As for `new`.
    pub(super) unsafe fn optional(name: &'static str, place: *mut T) -> Result<Option<Self>> {
        Ok(Array::optional(name, place, 1)?.map(Self))
    }

    pub(super) fn set(&self, value: T) {
        // SAFETY: the constructor checked the address, and its caller promised the rest.
        unsafe { self.0.start.write(value) }
    }
}

/// # Safety
/// `string` is NULL, or ends in a zero byte and is not written during `'a`.
unsafe fn c_string<'a>(name: &str, string: *const c_char) -> Result<&'a CStr> {
    // SAFETY: the caller's promise.
    if string.is_null() { Err(null(name)) } else { Ok(unsafe { CStr::from_ptr(string) }) }
}

/// A name or key. Bytes that are not UTF-8 match none, and are shown as replaced.
///
/// # Safety
/// As for [`c_string`].
pub(super) unsafe fn text<'a>(name: &str, string: *const c_char) -> Result<Cow<'a, str>> {
    // SAFETY: the caller's promise.
    unsafe { c_string(name, string) }.map(CStr::to_string_lossy)
}

/// The argument `path`: any bytes on Unix, and UTF-8 elsewhere.
///
/// # Safety
/// As for [`c_string`].
pub(super) unsafe fn file_path<'a>(path: *const c_char) -> Result<&'a Path> {
    // SAFETY: the caller's promise.
    let path = unsafe { c_string("path", path) }?;
    #[cfg(unix)]
    let path: &std::ffi::OsStr = std::os::unix::ffi::OsStrExt::from_bytes(path.to_bytes());
    #[cfg(not(unix))]
    let path = path.to_str().map_err(|_| Error::invalid("path is not UTF-8"))?;
    Ok(Path::new(path))
}

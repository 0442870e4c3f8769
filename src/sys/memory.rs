//! Allocations whose size comes from the input: they fail with a status instead of aborting.

use std::borrow::Cow;
use std::collections::HashSet;
use std::hash::Hash;

use bytemuck::Zeroable;

use crate::error::{Error, Result, Status};

fn out_of_memory<T>(count: usize) -> Error {
    let bytes = count as f64 * size_of::<T>() as f64;
    Error::new(Status::OutOfMemory, format!("out of memory while allocating {bytes:.0} bytes"))
}

/// `count` zeros. Pages that are never written cost no memory.
pub(crate) fn zeros<T: Zeroable>(count: usize) -> Result<Vec<T>> {
    bytemuck::try_zeroed_vec(count).map_err(|()| out_of_memory::<T>(count))
}

/// Makes room for `more` further entries, with amortised growth.
pub(crate) fn reserve<T>(buffer: &mut Vec<T>, more: usize) -> Result<()> {
    buffer.try_reserve(more).map_err(|_| out_of_memory::<T>(buffer.len().saturating_add(more)))
}

/// Makes room for `count` entries in all, with amortised growth.
pub(crate) fn hold<T>(buffer: &mut Vec<T>, count: usize) -> Result<()> {
    reserve(buffer, count.saturating_sub(buffer.len()))
}

pub(crate) fn push<T>(buffer: &mut Vec<T>, item: T) -> Result<()> {
    reserve(buffer, 1).map(|()| buffer.push(item))
}

/// An empty vector with room for `count` entries.
pub(crate) fn with_capacity<T>(count: usize) -> Result<Vec<T>> {
    let mut buffer = Vec::new();
    buffer.try_reserve_exact(count).map_err(|_| out_of_memory::<T>(count))?;
    Ok(buffer)
}

/// Asks for huge pages under a buffer that will be filled from its start. A fault for each small
/// page costs several times as much as writing it.
#[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
pub(crate) fn prefer_huge_pages<T>(buffer: &mut Vec<T>) {
    const HUGE_PAGE: usize = 2 << 20;
    let room = buffer.spare_capacity_mut();
    let skipped = room.as_ptr().cast::<u8>().align_offset(HUGE_PAGE);
    let bytes = size_of_val(room).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    #[cfg(target_os = "linux")]
    if bytes > 0 {
        // SAFETY: the range lies within the buffer, and this advice changes no contents.
        unsafe {
            libc::madvise(room.as_mut_ptr().byte_add(skipped).cast(), bytes, libc::MADV_HUGEPAGE)
        };
    }
}

/// Whether a limit such as `ulimit -v` leaves this many bytes of addresses free.
#[cfg_attr(not(unix), expect(unused_variables))]
pub(crate) fn has_address_space(bytes: usize) -> bool {
    #[cfg(unix)]
    // SAFETY: the mapping is new, and is removed unused.
    unsafe {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        let start = libc::mmap(std::ptr::null_mut(), bytes, libc::PROT_NONE, flags, -1, 0);
        start != libc::MAP_FAILED && libc::munmap(start, bytes) == 0
    }
    #[cfg(not(unix))]
    true
}

/// Fails unless this many bytes can be allocated, ahead of another crate that would abort for want of them.
pub(crate) fn check_room(bytes: usize) -> Result<()> {
    with_capacity::<u8>(bytes).map(|room| drop(std::hint::black_box(room)))
}

/// The items as a vector.
pub(crate) fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut buffer = with_capacity(items.len())?;
    buffer.extend(items);
    Ok(buffer)
}

/// The items as a vector, or the first error among them.
pub(crate) fn try_collect<T>(items: impl Iterator<Item = Result<T>>) -> Result<Vec<T>> {
    let mut buffer = with_capacity(items.size_hint().0)?;
    for item in items {
        push(&mut buffer, item?)?;
    }
    Ok(buffer)
}

/// The items of all the parts, in order.
pub(crate) fn concat<T>(parts: impl IntoIterator<Item = Vec<T>>) -> Result<Vec<T>> {
    try_collect(parts.into_iter().flatten().map(Ok))
}

/// A copy of the slice.
pub(crate) fn copy<T: Copy>(values: &[T]) -> Result<Vec<T>> {
    collect(values.iter().copied())
}

/// A copy of the text.
pub(crate) fn string(text: &str) -> Result<String> {
    let mut copy = String::new();
    copy.try_reserve_exact(text.len()).map_err(|_| out_of_memory::<u8>(text.len()))?;
    copy.push_str(text);
    Ok(copy)
}

pub(crate) fn insert<T: Eq + Hash>(set: &mut HashSet<T>, item: T) -> Result<()> {
    set.try_reserve(1).map_err(|_| out_of_memory::<T>(2 * set.len()))?;
    set.insert(item);
    Ok(())
}

/// Makes a work buffer a copy of the slice.
#[inline]
pub(crate) fn assign<T: Copy>(buffer: &mut Vec<T>, values: &[T]) -> Result<()> {
    buffer.clear();
    if values.len() > buffer.capacity() {
        *buffer = with_capacity(values.len())?;
        prefer_huge_pages(buffer);
    }
    buffer.extend_from_slice(values);
    Ok(())
}

/// The values as a vector, into which borrowed ones are first copied.
pub(crate) fn own<'a, T: Copy>(values: &'a mut Cow<[T]>) -> Result<&'a mut Vec<T>> {
    if let Cow::Borrowed(lent) = values {
        *values = copy(lent)?.into();
    }
    Ok(values.to_mut())
}

/// Gives a work buffer the length `count`, reusing its memory. What it then holds is unspecified.
#[inline]
pub(crate) fn resize<T: Zeroable + Copy>(buffer: &mut Vec<T>, count: usize) -> Result<()> {
    if count > buffer.capacity() {
        *buffer = Vec::new();
        *buffer = zeros(count)?;
    }
    buffer.resize(count, T::zeroed());
    Ok(())
}

//! How many threads the library uses, and how work is handed to them.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::memory;
use super::workers;

use crate::error::{Error, Result, check_range};
use crate::limits::MAX_THREADS;

/// The thread count, or 0 until it is first needed.
static THREADS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// Set while this thread does an item of a job, so that nested kernels stay on this thread.
    static IN_JOB: Cell<bool> = const { Cell::new(false) };
}

/// Clears `IN_JOB` when a job returns or unwinds.
struct LeaveJob;

impl Drop for LeaveJob {
    fn drop(&mut self) {
        IN_JOB.set(false);
    }
}

/// Locks a mutex whose contents stay valid even if a holder panicked.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Sets how many threads the library may use, the calling one included.
///
/// Zero means the variable `TRSOLVE_NUM_THREADS`, or else the cores that this process may use.
pub fn set_threads(count: usize) -> Result<()> {
    let rule = format!("at most {MAX_THREADS}");
    check_range("the thread count", count as f64, count <= MAX_THREADS, &rule)?;
    let count = if count == 0 { threads_asked_for()?.unwrap_or_else(cores) } else { count };
    THREADS.store(count, Relaxed);
    Ok(())
}

fn threads_asked_for() -> Result<Option<usize>> {
    let text = std::env::var("TRSOLVE_NUM_THREADS").unwrap_or_default();
    match text.trim().parse::<usize>() {
        Ok(count @ 1..=MAX_THREADS) => Ok(Some(count)),
        Ok(0) => Ok(None),
        _ if text.trim().is_empty() => Ok(None),
        _ => Err(Error::invalid(format!(
            "TRSOLVE_NUM_THREADS is \"{text}\", but must be a whole number up to {MAX_THREADS}"
        ))),
    }
}

/// The cores that the affinity mask and the container's quota allow.
fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, |count| count.get().min(MAX_THREADS))
}

/// The threads that work begun on this thread may use.
pub(crate) fn threads() -> usize {
    if IN_JOB.get() {
        return 1;
    }
    if THREADS.load(Relaxed) == 0 {
        let count = threads_asked_for().ok().flatten().unwrap_or_else(cores);
        let _ = THREADS.compare_exchange(0, count, Relaxed, Relaxed);
    }
    THREADS.load(Relaxed)
}

/// Into how many parts to split `work`, if a part smaller than `grain` is not worth a thread.
#[inline]
pub(crate) fn parts(work: usize, grain: usize) -> usize {
    if work < 2 * grain { 1 } else { threads().min(work / grain) }
}

/// Does `work` on every item, on several threads if there are several items.
///
/// Which thread takes which item varies, so results must depend on the items alone. The iterator
/// is advanced by one thread at a time, in order.
pub(crate) fn each<T>(items: impl Iterator<Item = T> + Send, work: impl Fn(T) + Sync) {
    let count = items.size_hint().1.unwrap_or(usize::MAX);
    if count <= 1 || threads() == 1 {
        return items.for_each(work);
    }
    let wanted = threads().min(count) - 1;
    let items = Mutex::new(items);
    let next = || lock(&items).next();
    let job = || {
        IN_JOB.set(true);
        let _leave = LeaveJob;
        std::iter::from_fn(next).for_each(&work);
    };
    workers::run(&job, wanted, threads() - 1);
}

/// The results of `work` on every item, in order: on several threads if `split`, as in [`each`].
pub(crate) fn try_map<T: Send, U: Send>(
    items: impl ExactSizeIterator<Item = T> + Send,
    split: bool,
    work: impl Fn(T) -> Result<U> + Sync,
) -> Result<Vec<U>> {
    if !split {
        return memory::try_collect(items.map(work));
    }
    let mut results = memory::collect((0..items.len()).map(|_| None))?;
    each(items.zip(&mut results), |(item, result)| *result = Some(work(item)));
    memory::try_collect(results.into_iter().flatten())
}

/// Runs a check with several thread counts. The count is global, so such checks take turns.
#[cfg(test)]
pub(crate) fn on_each_thread_count(mut check: impl FnMut()) {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = lock(&TURN);
    for count in [1, 2, 3, 8] {
        set_threads(count).unwrap();
        check();
    }
    set_threads(0).unwrap();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_item_is_done_once_even_after_a_panic() {
        on_each_thread_count(|| {
            let count = threads();
            assert!(
                std::panic::catch_unwind(|| each(0..100, |item| assert!(item % 50 != 49))).is_err()
            );
            assert_eq!(threads(), count);
            for _ in 0..1000 {
                let mut done = [0; 9];
                each(done.iter_mut(), |done| *done += 1);
                assert_eq!(done, [1; 9]);
            }
        });
    }
}

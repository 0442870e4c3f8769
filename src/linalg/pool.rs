//! The library's private threads.
//!
//! The calling thread always works, and rayon's workers join it if they arrive in time. So a
//! worker that is asleep, or has lost its core, delays nobody. After a job a worker lingers
//! briefly, because a solve posts its next kernel sooner than a sleeping thread can wake.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicPtr, AtomicU32, AtomicUsize};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::memory;
use crate::error::{Error, Result, check_range};
use crate::limits::MAX_THREADS;

/// How long a thread polls before it sleeps.
const PATIENCE: Duration = Duration::from_micros(400);

/// The thread count, or 0 until it is first needed.
static THREADS: AtomicUsize = AtomicUsize::new(0);
/// The process in which a thread is using `POOL`, or 0. A mutex could stay locked across `fork`.
static HOLDER: AtomicU32 = AtomicU32::new(0);
static POOL: AtomicPtr<Pool> = AtomicPtr::new(std::ptr::null_mut());

thread_local! {
    /// Set while this thread does an item of a job, whose own kernels then run unsplit.
    static IN_JOB: Cell<bool> = const { Cell::new(false) };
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
    let helpers = threads().min(count) - 1;
    let items = Mutex::new(items);
    let next = || lock(&items).next();
    let job = || {
        IN_JOB.set(true);
        let outcome = catch_unwind(AssertUnwindSafe(|| std::iter::from_fn(next).for_each(&work)));
        IN_JOB.set(false);
        outcome
    };
    let outcome = match Lease::take() {
        Some(lease) => lease.pool().run(&job, helpers),
        None => job(),
    };
    outcome.unwrap_or_else(|panic| resume_unwind(panic));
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

/// Locks a mutex whose contents stay valid even if a holder panicked.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Polls until `ready` or out of patience, giving way to any thread that wants this core.
fn poll(ready: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while start.elapsed() < PATIENCE {
        for _ in 0..32 {
            if ready() {
                return true;
            }
            std::hint::spin_loop();
        }
        std::thread::yield_now();
    }
    false
}

/// The sole use of the pool. A second solve that finds it taken does its own parts.
struct Lease;

impl Lease {
    fn take() -> Option<Self> {
        let process = std::process::id();
        if HOLDER.swap(process, SeqCst) == process {
            return None;
        }
        let lease = Self;
        let workers = threads() - 1;
        let old = POOL.load(SeqCst);
        // SAFETY: the pointer is null or from `Box::into_raw`, and the lease excludes other users.
        let found = unsafe { old.as_ref() }.map(|pool| (pool.process, pool.workers));
        if found != Some((process, workers)) {
            POOL.store(Box::into_raw(Box::new(Pool::new(process, workers)?)), SeqCst);
            // A pool inherited through `fork` has no threads and may hold locks, so it is leaked.
            if found.is_some_and(|(builder, _)| builder == process) {
                // SAFETY: as above, and `POOL` no longer points to it.
                drop(unsafe { Box::from_raw(old) });
            }
        }
        Some(lease)
    }

    fn pool(&self) -> &Pool {
        // SAFETY: `take` stored a live pool, and only the holder of the lease replaces it.
        unsafe { &*POOL.load(SeqCst) }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        HOLDER.store(0, SeqCst);
    }
}

type Job<'a> = &'a (dyn Fn() -> std::thread::Result<()> + Sync);

struct Pool {
    process: u32,
    workers: usize,
    rayon: rayon::ThreadPool,
    board: Arc<Board>,
}

impl Pool {
    fn new(process: u32, workers: usize) -> Option<Self> {
        let builder = rayon::ThreadPoolBuilder::new().thread_name(|i| format!("trsolve-{i}"));
        let rayon = builder.num_threads(workers.max(1)).build().ok()?;
        Some(Self { process, workers, rayon, board: Arc::default() })
    }

    fn run(&self, job: Job, helpers: usize) -> std::thread::Result<()> {
        let board = &self.board;
        board.job.store(std::ptr::from_ref(&job).cast_mut().cast(), SeqCst);
        board.epoch.fetch_add(1, SeqCst);
        for _ in board.lingering.load(SeqCst)..helpers.min(self.workers) {
            board.lingering.fetch_add(1, SeqCst);
            let board = Arc::clone(board);
            self.rayon.spawn(move || board.linger());
        }
        let outcome = job();
        board.epoch.fetch_add(1, SeqCst);
        board.wait_until_empty();
        lock(&board.panic).take().map_or(outcome, Err)
    }
}

/// Where the caller posts a job and workers find it.
#[derive(Default)]
struct Board {
    /// Odd while a job is posted.
    epoch: AtomicUsize,
    /// Points to the posted `Job`.
    job: AtomicPtr<()>,
    /// Workers that are watching the board, or have been sent to.
    lingering: AtomicUsize,
    /// Workers that may be using the job.
    inside: AtomicUsize,
    emptied: Condvar,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

impl Board {
    fn linger(&self) {
        let mut served = 0;
        loop {
            let is_new = move || {
                Some(self.epoch.load(SeqCst)).is_some_and(|now| now % 2 == 1 && now != served)
            };
            if !poll(is_new) {
                self.lingering.fetch_sub(1, SeqCst);
                // A caller that posted just now counted on this worker.
                if !is_new() {
                    return;
                }
                self.lingering.fetch_add(1, SeqCst);
            }
            served = self.serve();
        }
    }

    /// Works on the posted job, if there still is one, and returns its epoch.
    fn serve(&self) -> usize {
        self.inside.fetch_add(1, SeqCst);
        let epoch = self.epoch.load(SeqCst);
        let outcome = if epoch % 2 == 1 {
            // SAFETY: the job was still posted after this worker counted itself inside, and its
            // poster does not return until the count is zero.
            let job = unsafe { *self.job.load(SeqCst).cast::<Job>() };
            job()
        } else {
            Ok(())
        };
        let mut panic = lock(&self.panic);
        *panic = panic.take().or(outcome.err());
        self.inside.fetch_sub(1, SeqCst);
        drop(panic);
        self.emptied.notify_one();
        epoch
    }

    fn wait_until_empty(&self) {
        let is_empty = || self.inside.load(SeqCst) == 0;
        if !poll(is_empty) {
            drop(self.emptied.wait_while(lock(&self.panic), |_| !is_empty()));
        }
    }
}

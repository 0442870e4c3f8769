//! The library's private threads.
//!
//! The calling thread always works, and rayon's workers join it if they arrive in time. So a
//! worker that is asleep, or has lost its core, delays nobody. After a job a worker lingers
//! briefly, because a solve posts its next kernel sooner than a sleeping thread can wake.

use std::any::Any;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicPtr, AtomicU32, AtomicUsize};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::memory;

/// The addresses that a worker may take: its stack, and twice the heap that glibc gives a thread.
const WORKER_BYTES: usize = 132 << 20;

/// How long a thread polls before it sleeps.
const PATIENCE: Duration = Duration::from_micros(400);

/// The process in which a thread is using `POOL`, or 0. A mutex could stay locked across `fork`.
static HOLDER: AtomicU32 = AtomicU32::new(0);
static POOL: AtomicPtr<Pool> = AtomicPtr::new(std::ptr::null_mut());

/// Runs `job` on this thread, and at the same time on up to `helpers` of the pool's `workers`.
pub(super) fn run(job: Job, helpers: usize, workers: usize) -> std::thread::Result<()> {
    match Lease::take(workers) {
        Some(lease) => lease.pool().run(job, helpers),
        None => job(),
    }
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
    fn take(workers: usize) -> Option<Self> {
        let process = std::process::id();
        if HOLDER.swap(process, SeqCst) == process {
            return None;
        }
        let lease = Self;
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
    /// The workers asked for, of which fewer may have been started.
    workers: usize,
    rayon: rayon::ThreadPool,
    board: Arc<Board>,
}

impl Pool {
    fn new(process: u32, workers: usize) -> Option<Self> {
        // A thread that runs out of addresses as it starts aborts the process.
        let mut halvings = std::iter::successors(Some(workers.max(1)), |count| Some(count / 2));
        let fits = |&count: &usize| count == 0 || memory::has_address_space(count * WORKER_BYTES);
        let started = halvings.find(fits).filter(|&count| count > 0)?;
        let builder = rayon::ThreadPoolBuilder::new().thread_name(|i| format!("trsolve-{i}"));
        let rayon = builder.num_threads(started).build().ok()?;
        Some(Self { process, workers, rayon, board: Arc::default() })
    }

    fn run(&self, job: Job, helpers: usize) -> std::thread::Result<()> {
        let board = &self.board;
        board.job.store(std::ptr::from_ref(&job).cast_mut().cast(), SeqCst);
        board.epoch.fetch_add(1, SeqCst);
        for _ in board.lingering.load(SeqCst)..helpers.min(self.rayon.current_num_threads()) {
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

//! The library's private threads.
//!
//! The calling thread always works, and rayon's workers join it if they arrive in time. So a
//! worker that is asleep or descheduled before it joins delays nobody. After a job a worker polls
//! for the next, because a solve posts its next kernel sooner than a sleeping thread can wake.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicPtr, AtomicU32, AtomicUsize};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::memory;

/// A worker's address space: its stack, and the 128 MiB that glibc maps to align a thread's heap.
const WORKER_BYTES: usize = 132 << 20;

/// How long a thread polls before it sleeps.
const POLL_TIME: Duration = Duration::from_micros(400);

/// The process in which a thread is using `POOL`, or 0. A mutex could stay locked across `fork`.
static HOLDER: AtomicU32 = AtomicU32::new(0);
static POOL: AtomicPtr<Pool> = AtomicPtr::new(std::ptr::null_mut());

/// Runs `job` on this thread, and at the same time on up to `wanted` of the pool's `workers`.
/// A panic on any of them reaches the caller once all have left the job.
pub(super) fn run(job: Job, wanted: usize, workers: usize) {
    match Lease::take(workers) {
        Some(lease) => lease.pool().run(job, wanted),
        None => job(),
    }
}

/// Locks a mutex whose contents stay valid even if a holder panicked.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Polls until `ready`, for at most `POLL_TIME`, yielding to any thread that wants this core.
fn poll(ready: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while start.elapsed() < POLL_TIME {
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

/// Exclusive use of the pool. A solve that finds it taken runs on its calling thread alone.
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

type Job<'a> = &'a (dyn Fn() + Sync);
type Panic = Box<dyn Any + Send>;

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

    fn run(&self, job: Job, wanted: usize) {
        let (board, mut worker_panic) = (&self.board, None);
        let posting = Posting::new(board, &job, &mut worker_panic);
        for _ in board.polling.load(SeqCst)..wanted.min(self.rayon.current_num_threads()) {
            board.polling.fetch_add(1, SeqCst);
            let board = Arc::clone(board);
            self.rayon.spawn(move || board.poll_for_jobs());
        }
        job();
        drop(posting);
        if let Some(panic) = worker_panic {
            resume_unwind(panic);
        }
    }
}

/// A job on the board. Workers reach it by a pointer into the caller's stack, so dropping this,
/// on return or while unwinding, withdraws the job and waits for them. It must not be leaked.
struct Posting<'a> {
    board: &'a Board,
    worker_panic: &'a mut Option<Panic>,
}

impl<'a> Posting<'a> {
    fn new(board: &'a Board, job: &'a Job<'a>, worker_panic: &'a mut Option<Panic>) -> Self {
        board.job.store(std::ptr::from_ref(job).cast_mut().cast(), SeqCst);
        board.epoch.fetch_add(1, SeqCst);
        Self { board, worker_panic }
    }
}

impl Drop for Posting<'_> {
    fn drop(&mut self) {
        self.board.epoch.fetch_add(1, SeqCst);
        self.board.wait_until_empty();
        *self.worker_panic = lock(&self.board.panic).take();
    }
}

/// Where the caller posts a job and workers find it.
#[derive(Default)]
struct Board {
    /// Odd while a job is posted.
    epoch: AtomicUsize,
    /// Points to the posted `Job`.
    job: AtomicPtr<()>,
    /// Workers that are in `poll_for_jobs`, or have been spawned to run it.
    polling: AtomicUsize,
    /// Workers that may be using the job.
    inside: AtomicUsize,
    emptied: Condvar,
    panic: Mutex<Option<Panic>>,
}

impl Board {
    fn poll_for_jobs(&self) {
        let mut served = 0;
        loop {
            let is_new = move || {
                Some(self.epoch.load(SeqCst)).is_some_and(|now| now % 2 == 1 && now != served)
            };
            if !poll(is_new) {
                self.polling.fetch_sub(1, SeqCst);
                // A job posted before the decrement counted this worker, and spawned no other.
                if !is_new() {
                    return;
                }
                self.polling.fetch_add(1, SeqCst);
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
            // `Posting` keeps it alive until the count is zero.
            let job = unsafe { *self.job.load(SeqCst).cast::<Job>() };
            catch_unwind(AssertUnwindSafe(job))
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

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::sync::atomic::AtomicBool;

    use super::*;

    /// Runs one job on this thread and a worker, and says whether it panicked.
    fn panics(pool: &Pool, on_caller: impl Fn() + Sync, on_worker: impl Fn() + Sync) -> bool {
        let (caller, both_inside) = (std::thread::current().id(), Barrier::new(2));
        let job = || {
            both_inside.wait();
            if std::thread::current().id() == caller { on_caller() } else { on_worker() }
        };
        catch_unwind(AssertUnwindSafe(|| pool.run(&job, 1))).is_err()
    }

    fn fail() {
        resume_unwind(Box::new(()));
    }

    #[test]
    fn a_caller_that_unwinds_waits_for_the_workers() {
        let (pool, finished) = (Pool::new(0, 1).unwrap(), AtomicBool::new(false));
        let slow = || {
            std::thread::sleep(Duration::from_millis(200));
            finished.store(true, SeqCst);
        };
        assert!(panics(&pool, fail, slow));
        assert!(finished.load(SeqCst));
    }

    #[test]
    fn a_panic_on_a_worker_reaches_its_own_caller_and_no_later_one() {
        let pool = Pool::new(0, 1).unwrap();
        assert!(panics(&pool, || (), fail));
        assert!(panics(&pool, fail, fail));
        assert!(!panics(&pool, || (), || ()));
    }
}

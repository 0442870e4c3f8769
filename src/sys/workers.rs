//! The library's private rayon pool, which is rebuilt after `fork`.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicPtr, AtomicU32};

use super::memory;

/// A worker's address space: its stack, and the 128 MiB that glibc maps to align a thread's heap.
const WORKER_BYTES: usize = 132 << 20;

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

struct Pool {
    process: u32,
    /// The workers asked for, of which fewer may have been started.
    workers: usize,
    rayon: rayon::ThreadPool,
}

impl Pool {
    fn new(process: u32, workers: usize) -> Option<Self> {
        // A thread that runs out of addresses as it starts aborts the process.
        let mut halvings = std::iter::successors(Some(workers.max(1)), |count| Some(count / 2));
        let fits = |&count: &usize| count == 0 || memory::has_address_space(count * WORKER_BYTES);
        let started = halvings.find(fits).filter(|&count| count > 0)?;
        #[cfg(windows)]
        pin_library();
        let builder = rayon::ThreadPoolBuilder::new().thread_name(|i| format!("trsolve-{i}"));
        let rayon = builder.num_threads(started).build().ok()?;
        Some(Self { process, workers, rayon })
    }

    fn run(&self, job: Job, wanted: usize) {
        self.rayon.in_place_scope(|scope| {
            (0..wanted.min(self.rayon.current_num_threads())).for_each(|_| scope.spawn(|_| job()));
            job();
        });
    }
}

/// The workers are never joined, so their code must outlive `FreeLibrary`. Linux has `nodelete` for
/// this, and macOS never unloads a library that has thread-locals.
#[cfg(windows)]
fn pin_library() {
    use windows_sys::Win32::System::LibraryLoader::{
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN, GetModuleHandleExW,
    };
    let flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN;
    // SAFETY: under these flags the name is any address within the library.
    unsafe { GetModuleHandleExW(flags, (&raw const HOLDER).cast(), &mut std::ptr::null_mut()) };
}

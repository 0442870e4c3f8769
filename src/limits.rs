//! The limits on size. Input past one is refused before anything of that size is allocated.

/// The most rows, and the most columns, of a matrix: indices are stored in 32 bits.
pub(crate) const MAX_DIMENSION: usize = i32::MAX as usize;

/// The most threads that may be asked for.
pub(crate) const MAX_THREADS: usize = 1024;

/// The most variables for which a Hessian is formed as a dense matrix (128 MiB at this size).
pub(crate) const MAX_FORMED: usize = 4096;

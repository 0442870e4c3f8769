//! What the targets for the readers share.

use std::alloc::System;

use trsolve::{Matrix, Operator, Result, Source, Status};

/// A short file may rightly ask for gigabytes. Refusing them keeps runs quick, and shows that such
/// allocations fail with a status.
#[global_allocator]
static ALLOCATOR: cap::Cap<System> = cap::Cap::new(System, 32 << 20);

pub fn source(bytes: &[u8]) -> Source<'_> {
    Source::stream("input", bytes)
}

/// What was read, or nothing if it was refused in the promised way.
pub fn accepted<T>(outcome: Result<T>) -> Option<T> {
    let check = |error: &trsolve::Error| {
        let statuses = [Status::FileError, Status::OutOfMemory, Status::NotFinite];
        assert!(statuses.contains(&error.status()), "{error}");
        assert!(error.to_string().starts_with("input"), "{error}");
    };
    outcome.inspect_err(check).ok()
}

/// The bits of XᵀX·(1, 2, ...), if X is small. The sanitiser watches the kernels meanwhile.
#[allow(dead_code, reason = "not every target has a matrix")]
pub fn multiply(x: &Matrix) -> Option<Vec<u64>> {
    if x.columns() > 100_000 {
        return None;
    }
    let v: Vec<f64> = (1..=x.columns()).map(|j| j as f64).collect();
    let mut out = vec![0.0; v.len()];
    Operator::from_gram(x, None, 0.0).and_then(|gram| gram.apply(&v, &mut out)).ok()?;
    Some(out.into_iter().map(f64::to_bits).collect())
}

//! Products of dense matrices, by faer on the calling thread.

use std::cell::Cell;

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::traits::RealField;
use faer::{Accum, MatMut, MatRef, Par};

use crate::error::Result;
use crate::sys::memory;

/// faer multiplies matrices of up to this order without packing them, except into a triangle on x86-64.
const UNPACKED: usize = 16;
/// The buffer that a thread keeps, which is 4 MiB, and a margin.
const KEPT_BYTES: usize = 5 << 20;
/// A panel fits the cache, so it is no larger than a square of this order.
const LARGEST_PANEL: usize = 4096;

/// Must come before any call of faer that multiplies matrices, of which `order` is the largest dimension.
///
/// faer packs the operands into a buffer, and aborts if it cannot allocate that. Its kernels for AVX2 and
/// AVX-512 keep one buffer for each thread. The others also copy a panel at each call.
pub(super) fn check_room_to_pack(order: usize) -> Result<()> {
    thread_local!(static HAS_BUFFER: Cell<bool> = const { Cell::new(false) });
    #[cfg(target_arch = "x86_64")]
    let is_kept = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    #[cfg(not(target_arch = "x86_64"))]
    let is_kept = false;
    if HAS_BUFFER.get() || (!is_kept && order <= UNPACKED) {
        return Ok(());
    }
    let panel = if is_kept { 0 } else { order.min(LARGEST_PANEL).pow(2) };
    memory::check_room(KEPT_BYTES + panel * size_of::<f64>())?;
    if is_kept {
        // A product just large enough to be packed takes the room while it is there.
        const N: usize = UNPACKED + 1;
        let (a, mut out) = (by_rows(&[0.0; N * N], N), [0.0; N * N]);
        matmul(by_rows_mut(&mut out, N), Accum::Replace, a, a, 1.0, Par::Seq);
        HAS_BUFFER.set(true);
    }
    Ok(())
}

/// The matrix whose rows, of this length, lie one after another.
pub(crate) fn by_rows(entries: &[f64], length: usize) -> MatRef<'_, f64> {
    MatRef::from_row_major_slice(entries, entries.len() / length.max(1), length)
}

pub(crate) fn by_rows_mut(entries: &mut [f64], length: usize) -> MatMut<'_, f64> {
    let rows = entries.len() / length.max(1);
    MatMut::from_row_major_slice_mut(entries, rows, length)
}

/// out ← A·B.
pub(crate) fn multiply(out: MatMut<f64>, a: MatRef<f64>, b: MatRef<f64>) -> Result<()> {
    check_room_to_pack(a.nrows().max(a.ncols()).max(b.ncols()))?;
    matmul(out, Accum::Replace, a, b, 1.0, Par::Seq);
    Ok(())
}

/// out += scale·A·B.
pub(crate) fn add_product(
    out: MatMut<f64>,
    scale: f64,
    a: MatRef<f64>,
    b: MatRef<f64>,
) -> Result<()> {
    check_room_to_pack(a.nrows().max(a.ncols()).max(b.ncols()))?;
    matmul(out, Accum::Add, a, b, scale, Par::Seq);
    Ok(())
}

/// Adds the lower triangle of A·Aᵀ to the column-major n by n `sum`. A has n rows, and is row-major
/// if `is_by_row`.
pub(crate) fn add_gram_triangle<T: RealField>(
    a: &[T],
    is_by_row: bool,
    sum: &mut [T],
    n: usize,
) -> Result<()> {
    let count = a.len() / n.max(1);
    if count == 0 {
        return Ok(());
    }
    check_room_to_pack(n.max(count))?;
    let a = if is_by_row {
        MatRef::from_row_major_slice(a, n, count)
    } else {
        MatRef::from_column_major_slice(a, n, count)
    };
    triangular::matmul(
        MatMut::from_column_major_slice_mut(sum, n, n),
        BlockStructure::TriangularLower,
        Accum::Add,
        a,
        BlockStructure::Rectangular,
        a.transpose(),
        BlockStructure::Rectangular,
        T::one_impl(),
        Par::Seq,
    );
    Ok(())
}

/// out ← the transpose of the matrix whose rows have this length.
pub(crate) fn transpose(entries: &[f64], length: usize, out: &mut [f64]) {
    /// The rows that are read at a time, so that their cache lines are used whole.
    const TILE: usize = 32;
    let rows = entries.len() / length.max(1);
    for (first, tile) in (0..).step_by(TILE).zip(entries.chunks(TILE * length.max(1))) {
        for (j, column) in out.chunks_mut(rows).enumerate() {
            let pairs = column[first..].iter_mut().zip(tile.chunks_exact(length));
            pairs.for_each(|(out, row)| *out = row[j]);
        }
    }
}

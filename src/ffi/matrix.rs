//! Matrices from a caller's buffers, and back.

use std::ffi::c_char;

use bytemuck::Pod;

use super::args::{Array, Slot, count, exact, file_path};
use super::guard::guard;
use super::handle::{construct, free, share};
use super::library::trsolve_status;
use crate::error::{Error, Result};
use crate::matrix::{Float, Layout, Matrix, check_shape};

/// A sparse or dense matrix, checked and held in the library's own layout. It never changes.
pub struct trsolve_matrix(pub(super) Matrix);

/// Matrix flag: CSC (start has columns + 1 entries) or column-major, as in MATLAB and Julia.
pub const TRSOLVE_BY_COLUMN: u32 = 1;
/// Matrix flag: both start and index count from 1.
pub const TRSOLVE_ONE_BASED: u32 = 2;
/// Matrix flag: one triangle, either, of a symmetric matrix is given.
pub const TRSOLVE_TRIANGLE: u32 = 4;
/// Matrix flag: the buffers outlive all that is built on them, unchanged, so the library uses them
/// where they lie: a dense matrix, and a sparse one with sorted indices, by row or else symmetric.
/// It still copies data that it can store more narrowly, a triangle, and indices that are not
/// zero-based int32_t. To change the values, free all that is built on them and build it again.
/// Indices are checked only once, so changing borrowed indices can corrupt memory.
pub const TRSOLVE_BORROW: u32 = 8;

/// A matrix from compressed rows: row i holds value[k] in column index[k], for k from start[i] up
/// to start[i + 1]. start has rows + 1 entries, and index and value have nnz. Indices may be
/// unsorted, and repeats add up. flags is 0 or a sum of the matrix flags.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_matrix_csr(
    rows: i64,
    columns: i64,
    nnz: i64,
    start: *const i32,
    index: *const i32,
    value: *const f64,
    flags: u32,
    out: *mut *mut trsolve_matrix,
) -> trsolve_status {
    let shape = (rows, columns, nnz);
    // SAFETY: the contract.
    unsafe { construct(out, || compressed(shape, start, index, value, flags).map(trsolve_matrix)) }
}

/// As trsolve_matrix_csr, with 64-bit start and index.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_matrix_csr64(
    rows: i64,
    columns: i64,
    nnz: i64,
    start: *const i64,
    index: *const i64,
    value: *const f64,
    flags: u32,
    out: *mut *mut trsolve_matrix,
) -> trsolve_status {
    let shape = (rows, columns, nnz);
    // SAFETY: the contract.
    unsafe { construct(out, || compressed(shape, start, index, value, flags).map(trsolve_matrix)) }
}

/// As trsolve_matrix_csr, with float values. Products are still taken in double.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_matrix_csr_f32(
    rows: i64,
    columns: i64,
    nnz: i64,
    start: *const i32,
    index: *const i32,
    value: *const f32,
    flags: u32,
    out: *mut *mut trsolve_matrix,
) -> trsolve_status {
    let shape = (rows, columns, nnz);
    // SAFETY: the contract.
    unsafe { construct(out, || compressed(shape, start, index, value, flags).map(trsolve_matrix)) }
}

/// As trsolve_matrix_csr, with 64-bit start and index and float values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_matrix_csr64_f32(
    rows: i64,
    columns: i64,
    nnz: i64,
    start: *const i64,
    index: *const i64,
    value: *const f32,
    flags: u32,
    out: *mut *mut trsolve_matrix,
) -> trsolve_status {
    let shape = (rows, columns, nnz);
    // SAFETY: the contract.
    unsafe { construct(out, || compressed(shape, start, index, value, flags).map(trsolve_matrix)) }
}

/// A matrix from rows * columns values, row after row unless TRSOLVE_BY_COLUMN is set. With
/// TRSOLVE_TRIANGLE the other triangle must hold zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_matrix_dense(
    rows: i64,
    columns: i64,
    value: *const f64,
    flags: u32,
    out: *mut *mut trsolve_matrix,
) -> trsolve_status {
    // SAFETY: the contract.
    unsafe { construct(out, || dense((rows, columns), value, flags, Matrix::dense)) }
}

/// As trsolve_matrix_dense, with float values, which stay floats. Products are taken in double.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_matrix_dense_f32(
    rows: i64,
    columns: i64,
    value: *const f32,
    flags: u32,
    out: *mut *mut trsolve_matrix,
) -> trsolve_status {
    // SAFETY: the contract.
    unsafe { construct(out, || dense((rows, columns), value, flags, Matrix::dense_f32)) }
}

/// Reads a real matrix from a Matrix Market file: plain, .gz, .bz2 or .xz.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_matrix_read_market(
    path: *const c_char,
    out: *mut *mut trsolve_matrix,
) -> trsolve_status {
    // SAFETY: the contract.
    unsafe { construct(out, || Matrix::read_market(file_path(path)?).map(trsolve_matrix)) }
}

/// A matrix's size. nnz counts the entries that are not zero, in both triangles. Any of the three
/// outputs may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_matrix_shape(
    m: *const trsolve_matrix,
    rows: *mut i64,
    columns: *mut i64,
    nnz: *mut i64,
) -> trsolve_status {
    guard(|| {
        // SAFETY: the contract.
        let (m, slots) = unsafe {
            let slot = |name, place| Slot::optional(name, place);
            (share("m", m)?, [slot("rows", rows)?, slot("columns", columns)?, slot("nnz", nnz)?])
        };
        for (slot, size) in slots.iter().zip([m.0.rows(), m.0.columns(), m.0.nonzeros()]) {
            slot.iter().for_each(|slot| slot.set(size as i64));
        }
        Ok(())
    })
}

/// Copies a matrix out as zero-based CSR with sorted indices. rows and nnz are those of
/// trsolve_matrix_shape; start has rows + 1 entries, and index and value have nnz.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_matrix_export(
    m: *const trsolve_matrix,
    rows: i64,
    nnz: i64,
    start: *mut i64,
    index: *mut i64,
    value: *mut f64,
) -> trsolve_status {
    guard(|| {
        // SAFETY: the contract.
        let m = unsafe { share("m", m) }?;
        let rows = exact("rows", rows, m.0.rows(), "the matrix")?;
        let nnz = exact("nnz", nnz, m.0.nonzeros(), "the matrix")?;
        let start = Array::new("start", start, rows + 1)?;
        let index = Array::new("index", index, nnz)?.apart_from(&start)?;
        let value = Array::new("value", value, nnz)?.apart_from(&start)?.apart_from(&index)?;
        // SAFETY: the contract, and the arrays do not overlap.
        let (start, index, value) = unsafe { (start.write(), index.write(), value.write()) };
        let (starts, indices, values) = m.0.to_csr()?.into_raw_storage();
        start.iter_mut().zip(starts).for_each(|(out, at)| *out = at as i64);
        index.iter_mut().zip(indices).for_each(|(out, column)| *out = column.into());
        value.copy_from_slice(&values);
        Ok(())
    })
}

/// Frees a matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_matrix_free(m: *mut trsolve_matrix) {
    // SAFETY: the contract.
    unsafe { free(m) }
}

fn shape(rows: i64, columns: i64) -> Result<(usize, usize)> {
    let (rows, columns) = (count("rows", rows)?, count("columns", columns)?);
    check_shape(rows, columns).map(|()| (rows, columns))
}

pub(super) fn layout(flags: u32) -> Result<Layout> {
    let unknown =
        flags & !(TRSOLVE_BY_COLUMN | TRSOLVE_ONE_BASED | TRSOLVE_TRIANGLE | TRSOLVE_BORROW);
    if unknown != 0 {
        return Err(Error::invalid(format!(
            "flags holds the unknown bits {unknown:#x}; the valid flags are TRSOLVE_BY_COLUMN, \
             TRSOLVE_ONE_BASED, TRSOLVE_TRIANGLE and TRSOLVE_BORROW"
        )));
    }
    let has = |flag: u32| flags & flag != 0;
    Ok(Layout {
        by_column: has(TRSOLVE_BY_COLUMN),
        one_based: has(TRSOLVE_ONE_BASED),
        triangle: has(TRSOLVE_TRIANGLE),
    })
}

/// # Safety
/// As for [`compressed`].
unsafe fn dense<V: Float + Pod>(
    (rows, columns): (i64, i64),
    value: *const V,
    flags: u32,
    copy: fn(usize, usize, &[V], Layout) -> Result<Matrix>,
) -> Result<trsolve_matrix> {
    let (rows, columns) = shape(rows, columns)?;
    // SAFETY: the caller's promise.
    let value = unsafe { Array::new("value", value, rows.saturating_mul(columns))?.read() };
    let build = |layout| {
        if flags & TRSOLVE_BORROW == 0 {
            copy(rows, columns, value, layout)
        } else {
            Matrix::dense_borrowed(rows, columns, value, layout)
        }
    };
    layout(flags).and_then(build).map(trsolve_matrix)
}

/// # Safety
/// The arrays are NULL or as long as the shape and the flags say. If they are borrowed, they outlive
/// the matrix unchanged.
pub(super) unsafe fn compressed<I, V>(
    (rows, columns, nnz): (i64, i64, i64),
    start: *const I,
    index: *const I,
    value: *const V,
    flags: u32,
) -> Result<Matrix>
where
    I: Pod + Into<i64> + Sync,
    V: Float,
{
    let ((rows, columns), nnz, layout) =
        (shape(rows, columns)?, count("nnz", nnz)?, layout(flags)?);
    let start = Array::new("start", start, 1 + if layout.by_column { columns } else { rows })?;
    let (index, value) = (Array::new("index", index, nnz)?, Array::new("value", value, nnz)?);
    // SAFETY: the caller's promise.
    let (start, index, value) = unsafe { (start.read(), index.read(), value.read()) };
    if flags & TRSOLVE_BORROW == 0 {
        Matrix::csr(rows, columns, start, index, value, layout)
    } else {
        Matrix::csr_borrowed(rows, columns, (start, index, value), layout)
    }
}

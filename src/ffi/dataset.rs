//! LIBSVM files.

use std::ffi::c_char;

use super::args::{Array, Slot, count, exact, file_path, text};
use super::guard::guard;
use super::handle::{construct, free, share};
use super::library::trsolve_status;
use super::matrix::trsolve_matrix;
use super::model::trsolve_model;
use crate::error::check_range;
use crate::formats::Dataset;
use crate::keys;

/// The rows and labels of a LIBSVM file. It never changes.
pub struct trsolve_dataset(Dataset);

/// Reads a LIBSVM file: plain, .gz, .bz2 or .xz. Features count from 0 if the file has an index 0,
/// and otherwise from 1. An error names the file, the line and the cause.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_dataset_read(
    path: *const c_char,
    out: *mut *mut trsolve_dataset,
) -> trsolve_status {
    // SAFETY: the contract.
    unsafe { construct(out, || Dataset::read(file_path(path)?).map(trsolve_dataset)) }
}

/// Reads share `part`, counted from 0, of `parts`. Every row is in exactly one share, and a share
/// may be empty. first_index, 0 or 1, is the file's first feature, so that ranks cannot disagree.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_dataset_read_part(
    path: *const c_char,
    part: i64,
    parts: i64,
    first_index: i32,
    out: *mut *mut trsolve_dataset,
) -> trsolve_status {
    let build = || {
        check_range("first_index", first_index.into(), matches!(first_index, 0 | 1), "0 or 1")?;
        let (part, parts) = (count("part", part)?, count("parts", parts)?);
        // SAFETY: the contract.
        let path = unsafe { file_path(path) }?;
        Dataset::read_part(path, part, parts, first_index == 0).map(trsolve_dataset)
    };
    // SAFETY: the contract.
    unsafe { construct(out, build) }
}

/// Reads test data, numbered as the model's training file was, and with the model's columns:
/// features that training never saw are dropped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_dataset_read_for_model(
    path: *const c_char,
    model: *const trsolve_model,
    out: *mut *mut trsolve_dataset,
) -> trsolve_status {
    // SAFETY: the contract.
    unsafe {
        construct(out, || {
            Dataset::read_for_model(file_path(path)?, &share("model", model)?.0)
                .map(trsolve_dataset)
        })
    }
}

/// Reads a property: "rows", "columns", "nonzeros" or "zero_based".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_dataset_get(
    d: *const trsolve_dataset,
    key: *const c_char,
    value: *mut f64,
) -> trsolve_status {
    guard(|| {
        // SAFETY: the contract.
        let (d, key, value) =
            unsafe { (share("d", d)?, text("key", key)?, Slot::new("value", value)?) };
        keys::of_dataset(&d.0, &key).map(|found| value.set(found))
    })
}

/// Copies out each row's label.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_dataset_labels(
    d: *const trsolve_dataset,
    rows: i64,
    labels: *mut f64,
) -> trsolve_status {
    // SAFETY: the contract.
    guard(|| unsafe {
        let d = share("d", d)?;
        let rows = exact("rows", rows, d.0.labels().len(), "the dataset")?;
        Array::new("labels", labels, rows)?.write().copy_from_slice(d.0.labels());
        Ok(())
    })
}

/// The features as a matrix that shares the dataset's memory, with the file's first feature in
/// column 0. columns is 0 for the dataset's own count, or else at least that.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_dataset_matrix(
    d: *const trsolve_dataset,
    columns: i64,
    out: *mut *mut trsolve_matrix,
) -> trsolve_status {
    // SAFETY: the contract.
    unsafe {
        construct(out, || match (share("d", d)?.0.matrix(), count("columns", columns)?) {
            (matrix, 0) => Ok(trsolve_matrix(matrix.clone())),
            (matrix, columns) => matrix.widened(columns).map(trsolve_matrix),
        })
    }
}

/// Frees a dataset.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_dataset_free(d: *mut trsolve_dataset) {
    // SAFETY: the contract.
    unsafe { free(d) }
}

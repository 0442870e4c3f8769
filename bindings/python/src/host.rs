//! Vectors and exceptions, as they cross between the library and Python.

use std::cell::Cell;

use numpy::{AllowTypeChange, PyArray1, PyArrayLikeDyn, PyReadonlyArray1};
use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use trsolve::{Error, Result, Status};

pub type Vector<'py> = PyReadonlyArray1<'py, f64>;
pub type Array<'py> = Bound<'py, PyArray1<f64>>;

thread_local! {
    /// What a callback has raised, until the library has returned.
    static RAISED: Cell<Option<PyErr>> = const { Cell::new(None) };
}

/// Runs Python code for the library, which an exception stops.
pub fn call_back<T>(body: impl FnOnce(Python) -> PyResult<T>) -> Result<T> {
    Python::attach(body).map_err(|raised| {
        RAISED.set(Some(raised));
        Error::callback("a callback raised an exception")
    })
}

/// Raises what a callback raised, or else the library's error.
pub fn checked<T>(outcome: Result<T>) -> PyResult<T> {
    RAISED.take().map_or(Ok(()), Err)?;
    outcome.map_err(|error| match error.status() {
        Status::InvalidArgument | Status::NotFinite | Status::NotSymmetric => {
            PyValueError::new_err(error.to_string())
        }
        Status::OutOfMemory => PyMemoryError::new_err(error.to_string()),
        _ => PyRuntimeError::new_err(error.to_string()),
    })
}

/// Runs the library with the GIL released.
pub fn detached<T: Send>(py: Python, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    checked(py.detach(work))
}

/// A copy, which the user's code may keep or change.
pub fn array<'py>(py: Python<'py>, values: &[f64]) -> Array<'py> {
    PyArray1::from_slice(py, values)
}

pub fn optional<'a>(vector: &'a Option<Vector>) -> PyResult<Option<&'a [f64]>> {
    Ok(vector.as_ref().map(|it| it.as_slice()).transpose()?)
}

/// Copies what the user's code returned, row by row.
pub fn fill(name: &str, given: &Bound<PyAny>, out: &mut [f64]) -> PyResult<()> {
    if given.is_none() {
        return Err(PyValueError::new_err(format!("{name} is None; does the function return it?")));
    }
    let given: PyArrayLikeDyn<f64, AllowTypeChange> = given.extract()?;
    let given = given.as_array();
    if given.len() != out.len() {
        let (found, wanted) = (given.len(), out.len());
        return Err(PyValueError::new_err(format!(
            "{name} has {found} entries, but must have {wanted}"
        )));
    }
    match given.as_slice() {
        Some(values) => out.copy_from_slice(values),
        None => out.iter_mut().zip(given).for_each(|(out, value)| *out = *value),
    }
    Ok(())
}

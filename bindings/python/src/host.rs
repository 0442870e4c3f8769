//! Vectors and exceptions, as they cross between the library and Python.

use std::cell::Cell;

use numpy::{PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArray1, PyUntypedArrayMethods};
use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyFloat;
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
    static DOUBLES: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    if given.is_none() {
        return Err(PyValueError::new_err(format!("{name} is None; does the function return it?")));
    }
    if let Ok(number) = given.cast::<PyFloat>() {
        return copy(name, &[number.value()], out);
    }
    // NumPy itself converts every other layout: a view in Rust counts strides in whole, aligned
    // entries, and NumPy's may be any number of bytes.
    let plain = match given.cast::<PyArrayDyn<f64>>() {
        Ok(array) if array.is_c_contiguous() && array.data().is_aligned() => array.clone(),
        _ => {
            let doubles = DOUBLES.import(given.py(), "trsolve._arrays", "doubles")?;
            doubles.call1((name, given))?.cast_into()?
        }
    };
    copy(name, plain.try_readonly()?.as_slice()?, out)
}

fn copy(name: &str, values: &[f64], out: &mut [f64]) -> PyResult<()> {
    let (found, wanted) = (values.len(), out.len());
    if found != wanted {
        return Err(PyValueError::new_err(format!(
            "{name} has {found} entries, but must have {wanted}"
        )));
    }
    out.copy_from_slice(values);
    Ok(())
}

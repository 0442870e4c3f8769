//! H as a matrix that may be factored.

use crate::error::Result;
use crate::linalg::triangle::Triangle;
use crate::matrix::Matrix;

/// A symmetric matrix, less the rows and columns at which `free` is 0.
#[derive(Clone, Copy)]
pub(crate) struct Submatrix<'a> {
    pub(crate) whole: &'a Matrix,
    pub(crate) free: Option<&'a [f64]>,
}

impl Submatrix<'_> {
    pub(crate) fn triangle(self) -> Result<Triangle> {
        Triangle::of(&self.whole.to_csr()?, |j| self.free.is_none_or(|free| free[j] != 0.0))
    }
}

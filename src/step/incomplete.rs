//! The preconditioner `cholesky`.

use crate::error::Result;
use crate::linalg::incomplete_cholesky::IncompleteCholesky;
use crate::linalg::triangle::Triangle;
use crate::matrix::Matrix;
use crate::problem::Product;
use crate::run::Run;

/// As a [`Product`], the inverse of an incomplete factorisation of H.
#[derive(Default)]
pub(super) struct Incomplete(IncompleteCholesky);

impl Incomplete {
    pub(super) fn set(&mut self, h: &Matrix, run: &mut Run) -> Result<()> {
        // The last factor is freed first.
        *self = Self::default();
        let triangle = h.to_csr().and_then(|entries| Triangle::of(&entries));
        self.0 = run.space.agree(triangle.and_then(IncompleteCholesky::new))?;
        Ok(())
    }
}

impl Product for Incomplete {
    fn apply(&mut self, v: &[f64], out: &mut [f64], _: &mut Run) -> Result<()> {
        self.0.solve(v, out);
        Ok(())
    }
}

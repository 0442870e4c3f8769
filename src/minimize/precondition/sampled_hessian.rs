//! The formed and factored Hessian of data with few columns.
//!
//! Where rows are plentiful it is formed from a sample of them, drawn in proportion to their
//! curvature. A few rows for each column give a good preconditioner, and the Newton step in the
//! span of the common directions makes up the rest.

use std::ops::Range;

use crate::error::Result;
use crate::linalg::dense::Cholesky;
use crate::matrix::{Design, Precision};
use crate::problem::{Gram, Product};
use crate::run::Run;
use crate::sys::random::sample;

/// In single precision, a pivot must keep this ratio to its diagonal entry. Each solve then gains
/// about two digits or more.
const LEAST_SINGLE_PIVOT: f64 = 1e-4;
/// The diagonal entries whose terms single precision holds without underflow or overflow.
pub(super) const SINGLE_RANGE: Range<f64> = 1e-24..1e36;

/// As a [`Product`], the inverse of the Hessian at the point where it was last built.
#[derive(Default)]
pub(crate) struct SampledHessian {
    cholesky: Cholesky,
    weight: Vec<f64>,
    pub(super) diagonal: Vec<f64>,
    /// The matrix itself, if parts of it are to be factored.
    whole: Option<Vec<f64>>,
}

impl SampledHessian {
    pub(super) fn new(is_bounded: bool) -> Self {
        Self { whole: is_bounded.then(Vec::new), ..Self::default() }
    }

    pub(super) fn fresh(&self) -> Self {
        Self::new(self.whole.is_some())
    }

    /// Factors the rows and columns at which `free` is not 0, or failing that their diagonal.
    pub(super) fn restrict(&mut self, free: &[f64], run: &mut Run) -> Result<()> {
        let (whole, n) = (self.whole.as_ref().expect("there are bounds"), free.len());
        for coupling in [1.0, 1.0 - 1e-8, 0.0] {
            for (at, (entry, whole)) in self.cholesky.entries.iter_mut().zip(whole).enumerate() {
                let (i, j) = (at / n, at % n);
                *entry = if i == j { *whole } else { whole * coupling * free[i] * free[j] };
            }
            if run.space.all(self.cholesky.factor(n))? {
                break;
            }
        }
        Ok(())
    }

    /// Factors from a `fraction` of the rows, with the diagonal raised by the factor 1 + `boost`; false
    /// if that fails.
    pub(super) fn build(
        &mut self,
        whole: Gram,
        fraction: f64,
        boost: f64,
        precision: Precision,
        run: &mut Run,
    ) -> Result<bool> {
        let n = whole.design.columns();
        run.resize(n * n, [&mut self.cholesky.entries])?;
        let hessian = if fraction < 1.0 {
            run.resize(whole.weight.len(), [&mut self.weight])?;
            sample(whole.weight, fraction, &mut self.weight);
            Gram { weight: &self.weight, ..whole }
        } else {
            whole
        };
        hessian.form(precision, &mut self.cholesky.entries, run)?;
        if self.whole.is_none() && hessian.design.outputs > 1 {
            stiffen_common_shifts(hessian.design, &mut self.cholesky.entries);
        }
        run.resize(n, [&mut self.diagonal])?;
        for (entry, copy) in self.cholesky.entries.iter_mut().step_by(n + 1).zip(&mut self.diagonal)
        {
            *copy = *entry;
            *entry = if *entry > 0.0 { *entry * (1.0 + boost) } else { 1.0 };
        }
        if let Some(whole) = &mut self.whole {
            run.resize(n * n, [&mut *whole])?;
            whole.copy_from_slice(&self.cholesky.entries);
        }
        let is_definite = self.cholesky.factor(n);
        Ok(run.space.all(is_definite)?
            && (precision == Precision::Double || self.has_sound_pivots()))
    }

    /// Whether the rounding and the range of single precision have left the factor's pivots alone.
    fn has_sound_pivots(&self) -> bool {
        let roots = self.cholesky.entries.iter().step_by(self.diagonal.len() + 1);
        roots.zip(&self.diagonal).all(|(root, entry)| {
            SINGLE_RANGE.contains(entry) && root * root >= LEAST_SINGLE_PIVOT * entry
        })
    }
}

/// A shift of one column's weight in every class changes no probability. Only the ridge resists it,
/// which rounding can swamp, so it is given about the curvature of that column.
fn stiffen_common_shifts(design: &Design, h: &mut [f64]) {
    let n = design.columns();
    for column in 0..design.matrix.columns() {
        let places = || (column..n).step_by(design.stride());
        let least = places().map(|j| h[j * (n + 1)]).fold(f64::MAX, f64::min);
        for i in places() {
            places().for_each(|j| h[i * n + j] += least / design.outputs as f64);
        }
    }
}

impl Product for SampledHessian {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        out.copy_from_slice(v);
        run.space.share(self.cholesky.solve(out), out)
    }
}

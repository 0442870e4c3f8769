//! The pseudo-inverse of a formed product plus a ridge, by a Cholesky factor after scaling to a unit diagonal.
//!
//! The pivots that are lost in rounding come last, and are replaced by ones. The factor is then that of
//! A + E, where E is diagonal and nonzero at those places j alone. Each (A + E)⁻¹eⱼ is a null vector of A,
//! and with P the projection away from them, A⁺ = P·(A + E)⁻¹·P.

use crate::error::Result;
use crate::linalg::dense::Cholesky;
use crate::linalg::gemm::{self, by_rows, by_rows_mut};
use crate::linalg::vector;
use crate::sys::memory;

/// The largest pivot that may be rounding.
const LOST: f64 = 1e-10;
/// A smaller pivot magnifies rounding so much that the factorisation is repeated with pivoting.
const SMALL: f64 = 1e-7;

#[derive(Default)]
pub(super) struct Factor {
    /// 1 / √(square + l2) for each column, or 0 if that sum is 0.
    pub(super) units: Vec<f64>,
    /// The columns in the order of the factor.
    order: Vec<usize>,
    cholesky: Cholesky,
    /// The least pivot that was kept.
    pub(super) least_pivot: f64,
    /// The null vectors N, one after another, and the factor of NᵀN.
    pub(super) null: Vec<f64>,
    null_products: Cholesky,
}

impl Factor {
    /// Factors the matrix + l2·I. Its entry (i, j) is read for j ≥ i, and is rounded in proportion to
    /// √(squaresᵢ·squaresⱼ).
    pub(super) fn new(matrix: &[f64], squares: &[f64], l2: f64) -> Result<Option<Self>> {
        let n = squares.len();
        let unit =
            |&square: &f64| if square + l2 > 0.0 { (square + l2).sqrt().recip() } else { 0.0 };
        let mut factor = Self {
            units: memory::collect(squares.iter().map(unit))?,
            order: memory::collect(0..n)?,
            ..Self::default()
        };
        let Some(rank) = factor.decompose(matrix, l2)? else { return Ok(None) };
        let mut null = memory::zeros((n - rank) * n)?;
        for (v, &j) in null.chunks_mut(n).zip(&factor.order[rank..]) {
            v[j] = 1.0 / factor.units[j];
        }
        factor.solve(&mut null)?;
        Ok(factor.take_null(null)?.then_some(factor))
    }

    /// Writes the scaled matrix that is to be factored.
    fn fill(&mut self, matrix: &[f64], l2: f64) -> Result<()> {
        let (units, entries, n) = (&self.units, &mut self.cholesky.entries, self.order.len());
        memory::resize(entries, n * n)?;
        for (i, (out, line)) in entries.chunks_mut(n).zip(matrix.chunks(n)).enumerate() {
            vector::multiply(&mut out[i..], units[i], &units[i..], &line[i..]);
            out[i] =
                if units[i] > 0.0 { (out[i] + l2 * units[i] * units[i]).max(0.0) } else { 1.0 };
        }
        Ok(())
    }

    /// Returns the rank, unless there is no factor.
    fn decompose(&mut self, matrix: &[f64], l2: f64) -> Result<Option<usize>> {
        let n = self.order.len();
        let least_pivot = |factor: &Cholesky| {
            factor.entries.iter().step_by(n + 1).fold(1.0, |least, root| (root * root).min(least))
        };
        self.fill(matrix, l2)?;
        let mut rank = Some(n);
        if !self.cholesky.factor(n)? || least_pivot(&self.cholesky) < SMALL {
            self.fill(matrix, l2)?;
            rank = self.cholesky.factor_pivoted(&mut self.order, LOST)?;
        }
        self.least_pivot = least_pivot(&self.cholesky);
        Ok(rank)
    }

    fn take_null(&mut self, null: Vec<f64>) -> Result<bool> {
        let (vectors, count) = (by_rows(&null, self.units.len()), null.len() / self.units.len());
        let products = &mut self.null_products.entries;
        memory::resize(products, count * count)?;
        gemm::multiply(by_rows_mut(products, count), vectors, vectors.transpose())?;
        self.null = null;
        self.null_products.factor(count)
    }

    /// v ← P·v, for vectors that lie one after another.
    pub(super) fn project(&mut self, vectors: &mut [f64]) -> Result<()> {
        let n = self.units.len();
        let (null, count) = (by_rows(&self.null, n), self.null.len() / n);
        if count > 0 {
            let mut parts = memory::zeros(count * vectors.len() / n)?;
            gemm::multiply(by_rows_mut(&mut parts, count), by_rows(vectors, n), null.transpose())?;
            self.null_products.solve_each(&mut parts, count)?;
            gemm::add_product(by_rows_mut(vectors, n), -1.0, by_rows(&parts, count), null)?;
        }
        Ok(())
    }

    /// v ← A⁺v, likewise.
    pub(super) fn solve(&mut self, vectors: &mut [f64]) -> Result<()> {
        self.project(vectors)?;
        self.scale_and_permute(vectors)?;
        self.cholesky.solve_each(vectors, self.units.len())?;
        self.unpermute_and_scale(vectors)?;
        self.project(vectors)
    }

    /// Vectors bₖ, one after another, with (A + E)⁻¹ = Σ bₖbₖᵀ.
    pub(super) fn inverse_root(&self) -> Result<Vec<f64>> {
        let mut vectors = self.cholesky.inverse_root(self.units.len())?;
        self.unpermute_and_scale(&mut vectors).map(|()| vectors)
    }

    /// Takes vectors to the scales and the order of the factor.
    fn scale_and_permute(&self, vectors: &mut [f64]) -> Result<()> {
        let mut scaled = memory::zeros(self.units.len())?;
        for v in vectors.chunks_mut(self.units.len()) {
            vector::multiply(&mut scaled, 1.0, &self.units, v);
            v.iter_mut().zip(&self.order).for_each(|(v, &j)| *v = scaled[j]);
        }
        Ok(())
    }

    /// The transpose of that.
    fn unpermute_and_scale(&self, vectors: &mut [f64]) -> Result<()> {
        let mut ordered = memory::zeros(self.units.len())?;
        for v in vectors.chunks_mut(self.units.len()) {
            v.iter().zip(&self.order).for_each(|(&v, &j)| ordered[j] = v);
            vector::multiply(v, 1.0, &self.units, &ordered);
        }
        Ok(())
    }
}

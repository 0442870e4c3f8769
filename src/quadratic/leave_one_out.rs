//! A ridge's error on each row when that row is left out, with no refitting.
//!
//! By columns it is rᵢ / (1 − hᵢ), where r is the residual and h the leverage. By rows it is aᵢ / Bᵢᵢ, where
//! B = (XXᵀ + l2·I)⁻¹ and a = B·y: Rifkin and Lippert, "Notes on regularized least squares" (2007).
//! One eigendecomposition serves every l2, and a Cholesky factor serves one.

use super::factor::Factor;
use super::form::Form;
use super::kernel::Kernel;
use super::subset::Subset;
use crate::error::{Error, Result};
use crate::linalg::dense::Eigen;
use crate::linalg::gemm::{self, by_rows, by_rows_mut};
use crate::linalg::vector;
use crate::run::Run;
use crate::sys::memory;

/// An eigenvalue has an error of ε times the largest, so λ_min + l2 must be at least this ratio of the largest.
const RESOLVED: f64 = 1e-9;
/// What an eigendecomposition costs, in inverted Cholesky factors.
const EIGEN_COST: f64 = 8.0;
/// The rows whose images are in memory at once.
const ROWS_AT_ONCE: usize = 2048;

/// (A + l2·I)⁻¹ = Σ dₖ·bₖbₖᵀ, with the same b for several values of l2.
struct Basis {
    vectors: Vec<f64>,
    /// The d for each value.
    inverses: Vec<f64>,
}

/// For each l2, each row's errors y − prediction in all targets. They are 0 on a row of no weight.
pub(crate) fn leave_one_out(subset: &Subset, ridges: &[f64], run: &mut Run) -> Result<Vec<f64>> {
    let table = &subset.table;
    let kernel = (table.form == Form::Rows).then(|| Kernel::of(subset)).transpose()?;
    let (matrix, squares, multiplications) = match &kernel {
        Some(kernel) => (&kernel.entries, &kernel.squares, 0.0),
        // Multiplying X by a basis costs as much as this many factors.
        None => {
            let cost = 2.0 * table.x.nonzeros() as f64 / (table.x.columns() as f64).powi(2);
            (&subset.moments.xx, &subset.moments.x_squares, cost)
        }
    };
    let mut errors = memory::zeros(ridges.len() * table.y.len())?;
    let fill = |basis: &Basis, ridges: &[f64], out: &mut [f64], run: &mut Run| match &kernel {
        Some(kernel) => by_kernel(subset, kernel, basis, ridges, out),
        None => by_columns(subset, basis, out, run),
    };
    if ridges.len() as f64 * (1.0 + multiplications) > EIGEN_COST + multiplications
        && let Some(basis) = eigenbasis(matrix, squares, ridges)?
    {
        return fill(&basis, ridges, &mut errors, run).map(|()| errors);
    }
    for (&l2, out) in ridges.iter().zip(errors.chunks_mut(table.y.len())) {
        // A row is orthogonal to a null vector of XᵀX, but one of XXᵀ is part of B.
        let factor =
            Factor::new(matrix, squares, l2)?.filter(|it| kernel.is_none() || it.null.is_empty());
        let vectors = factor.ok_or_else(|| too_weak(l2))?.inverse_root()?;
        let inverses = memory::collect(squares.iter().map(|_| 1.0))?;
        fill(&Basis { vectors, inverses }, &[l2], out, run)?;
        run.announce(None)?;
    }
    Ok(errors)
}

fn too_weak(l2: f64) -> Error {
    Error::invalid(format!(
        "a ridge of {l2:e} is lost in the rounding of the largest columns, so rows cannot be left out \
         by formula; scale those columns down, or cross-validate over folds"
    ))
}

fn eigenbasis(matrix: &[f64], squares: &[f64], ridges: &[f64]) -> Result<Option<Basis>> {
    let (n, mut eigen) = (squares.len(), Eigen::default());
    eigen.decompose(&mut memory::copy(matrix)?, n)?;
    let least = eigen.values[0] + ridges.iter().copied().fold(f64::INFINITY, f64::min);
    if least < RESOLVED * eigen.values[n - 1].max(vector::largest_magnitude(squares)) {
        return Ok(None);
    }
    let inverse = |at: usize| (eigen.values[at % n] + ridges[at / n]).recip();
    let inverses = memory::collect((0..ridges.len() * n).map(inverse))?;
    Ok(Some(Basis { vectors: eigen.vectors, inverses }))
}

impl Basis {
    /// dₖ·bₖᵀv, for each l2 and then each of the vectors v.
    fn coefficients(&self, vectors: &[f64], n: usize) -> Result<Vec<f64>> {
        let mut parts = memory::zeros(vectors.len())?;
        let basis = by_rows(&self.vectors, n).transpose();
        gemm::multiply(by_rows_mut(&mut parts, n), by_rows(vectors, n), basis)?;
        let mut all = memory::zeros(self.inverses.len() / n * parts.len())?;
        for (out, d) in all.chunks_mut(parts.len()).zip(self.inverses.chunks(n)) {
            let pairs = out.chunks_mut(n).zip(parts.chunks(n));
            pairs.for_each(|(out, parts)| vector::multiply(out, 1.0, d, parts));
        }
        Ok(all)
    }
}

/// A·Bᵀ by rows, where both have rows of length n.
fn times_transposed(a: &[f64], b: &[f64], n: usize) -> Result<Vec<f64>> {
    let mut out = memory::zeros(a.len() / n * (b.len() / n))?;
    gemm::multiply(by_rows_mut(&mut out, b.len() / n), by_rows(a, n), by_rows(b, n).transpose())?;
    Ok(out)
}

fn by_columns(subset: &Subset, basis: &Basis, errors: &mut [f64], run: &mut Run) -> Result<()> {
    let Subset { table, moments, .. } = subset;
    let (n, targets, ridges) =
        (table.x.columns(), table.targets, basis.inverses.len() / moments.x.len());
    let coefficients = basis.coefficients(&moments.xy, n)?;
    let centre = times_transposed(&moments.x, &basis.vectors, n)?;
    let of_intercept = if table.has_intercept { 1.0 / moments.total } else { 0.0 };
    let (design, mut images) = (table.design(n), Vec::new());
    for rows in subset.rows.chunks(ROWS_AT_ONCE) {
        memory::resize(&mut images, rows.len() * n)?;
        design.multiply_rows(rows, &basis.vectors, &mut images, run.scratch)?;
        images.chunks_mut(n).for_each(|image| vector::add_kernel(image, -1.0, &centre));
        let predictions = times_transposed(&images, &coefficients, n)?;
        images.iter_mut().for_each(|it| *it *= *it);
        let leverages = times_transposed(&images, &basis.inverses, n)?;
        for (at, (z, leverage)) in predictions.chunks(targets).zip(leverages).enumerate() {
            let row = rows[at / ridges] as usize;
            let scale = 1.0 / (1.0 - subset.weight[row] * (leverage + of_intercept));
            let out = &mut errors[at % ridges * table.y.len() + row * targets..];
            let given = table.y[row * targets..].iter().zip(&moments.y).zip(z);
            for (out, ((y, mean), z)) in out.iter_mut().zip(given) {
                *out = scale * (y - mean - z);
            }
        }
        run.announce(None)?;
    }
    Ok(())
}

fn by_kernel(
    subset: &Subset,
    kernel: &Kernel,
    basis: &Basis,
    ridges: &[f64],
    errors: &mut [f64],
) -> Result<()> {
    let (Subset { table, rows, .. }, k) = (subset, subset.rows.len());
    let coefficients = basis.coefficients(&kernel.restrict(&table.y)?, k)?;
    let (mut a, mut diagonals) =
        (memory::zeros(coefficients.len())?, memory::zeros(ridges.len() * k)?);
    gemm::multiply(by_rows_mut(&mut a, k), by_rows(&coefficients, k), by_rows(&basis.vectors, k))?;
    let squares = memory::collect(basis.vectors.iter().map(|it| it * it))?;
    gemm::multiply(
        by_rows_mut(&mut diagonals, k),
        by_rows(&basis.inverses, k),
        by_rows(&squares, k),
    )?;
    for (at, a) in a.chunks(k).enumerate() {
        let (ridge, target) = (at / table.targets, at % table.targets);
        // The intercept is not penalised, so B has nothing along q.
        let along_q =
            f64::from(table.has_intercept) / (kernel.sigma + ridges[ridge]) / subset.moments.total;
        for (i, &root) in kernel.roots.iter().enumerate() {
            let diagonal = diagonals[ridge * k + i] - along_q * root * root;
            errors[ridge * table.y.len() + rows[i] as usize * table.targets + target] =
                a[i] / diagonal / root;
        }
    }
    Ok(())
}

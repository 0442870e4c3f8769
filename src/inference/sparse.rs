//! Entries of the inverse of a large sparse matrix A, from one Cholesky factor of A + δI.
//!
//! A has a unit diagonal, and δ is just above its rounding. A direction with no curvature then has
//! the variance 1/δ, and a few random probes of δ·(A + δI)⁻¹ show which variables have a part in
//! one.

use crate::error::Result;
use crate::linalg::sparse_cholesky::{Ordered, SparseCholesky};
use crate::linalg::triangle::Triangle;
use crate::problem::Jacobian;
use crate::sys::memory;
use crate::sys::random::Random;

/// The first δ that is tried.
const LEAST_SHIFT: f64 = 1e-14;
const PROBES: usize = 8;
/// A variable is undetermined if δ lowers its variance by more than this ratio.
const DISTORTED: f64 = 0.01;
/// Below this ratio, δ is not worth a second factor to remove.
const NEGLIGIBLE: f64 = 1e-8;

pub(super) struct Sparse {
    factor: SparseCholesky,
    /// A = U·H·U with U = diag(units), which is 0 for a variable that is fixed.
    units: Vec<f64>,
    /// The diagonal of H⁻¹.
    pub(super) diagonal: Vec<f64>,
    /// About the number of directions with no curvature.
    nullity: f64,
}

impl Sparse {
    /// For H = JᵀJ + diag(`added`), unless its factor needs more than `max_memory` bytes.
    pub(super) fn of_jacobian(
        j: &Jacobian,
        (added, is_fixed): (impl Fn(usize) -> f64, impl Fn(usize) -> bool),
        max_memory: u64,
        is_undetermined: &mut [bool],
    ) -> Result<Option<Self>> {
        let Some(structure) = &j.structure else { return Ok(None) };
        let columns = structure.by_columns()?;
        let Some(mut a) =
            Triangle::of_normal(structure, &columns, (usize::MAX, (max_memory / 32) as usize))?
        else {
            return Ok(None);
        };
        let (mut units, mut sums) = (memory::zeros(j.columns)?, memory::zeros(j.columns)?);
        j.column_norms(&mut units);
        for (k, it) in units.iter_mut().enumerate() {
            *it = unit(*it * *it + added(k), is_fixed(k));
        }
        let own = |k: usize| if is_fixed(k) { 1.0 } else { added(k) * units[k] * units[k] };
        a.fill_normal((structure, &columns, &j.values), usize::MAX, &units, own, &mut sums);
        Self::new(a, units, LEAST_SHIFT + 100.0 * j.error().powi(2), max_memory, is_undetermined)
    }

    /// The same for H itself, in which the rows of fixed variables have been replaced.
    pub(super) fn of_hessian(
        mut h: Triangle,
        is_fixed: impl Fn(usize) -> bool,
        max_memory: u64,
        is_undetermined: &mut [bool],
    ) -> Result<Option<Self>> {
        let mut units = memory::collect((0..h.size()).map(|k| unit(h.diagonal(k).abs(), false)))?;
        h.scale(&units);
        (0..units.len()).filter(|&k| is_fixed(k)).for_each(|k| units[k] = 0.0);
        Self::new(h, units, LEAST_SHIFT, max_memory, is_undetermined)
    }

    fn new(
        a: Triangle,
        units: Vec<f64>,
        least_shift: f64,
        max_memory: u64,
        is_undetermined: &mut [bool],
    ) -> Result<Option<Self>> {
        let (n, ordered) = (units.len(), Ordered::new(a)?);
        if 24.0 * ordered.fill.entries > max_memory as f64 {
            return Ok(None);
        }
        let mut factor = SparseCholesky::by_single_columns(ordered)?;
        for k in 0..6 {
            if factor.factor(least_shift * 10f64.powi(k))? {
                break;
            }
        }
        let Some(shift) = factor.shift else {
            // H is indefinite, so the point is no minimum, and nothing is known.
            is_undetermined.iter_mut().zip(&units).for_each(|(it, &unit)| *it = unit > 0.0);
            return Ok(Some(Self {
                factor,
                units: memory::zeros(n)?,
                diagonal: memory::zeros(n)?,
                nullity: 0.0,
            }));
        };
        let mut diagonal = factor.inverse_diagonal()?;
        // Over the eigenpairs (λ, v) of A, E zⱼ² = δ²·Σ vⱼ²/(λ + δ)². Divided by δ, that is about
        // the variance that δ takes from variable j.
        let (mut squares, mut z) = (memory::zeros::<f64>(n)?, memory::zeros(n)?);
        for probe in 0..PROBES {
            z.iter_mut().enumerate().for_each(|(k, z)| *z = shift * Random::sign_at(probe * n + k));
            factor.solve(&mut z);
            squares.iter_mut().zip(&z).for_each(|(sum, z)| *sum += z * z / PROBES as f64);
        }
        let distortion =
            |k: usize| if units[k] > 0.0 { squares[k] / (shift * diagonal[k]) } else { 0.0 };
        is_undetermined.iter_mut().enumerate().for_each(|(k, it)| *it |= distortion(k) > DISTORTED);
        // Where nothing is singular, δ is not needed.
        if (NEGLIGIBLE..=DISTORTED).contains(&(0..n).map(distortion).fold(0.0, f64::max)) {
            if factor.factor(0.0)? {
                diagonal = factor.inverse_diagonal()?;
            } else {
                factor.factor(shift)?;
            }
        }
        diagonal.iter_mut().zip(&units).for_each(|(it, unit)| *it *= unit * unit);
        Ok(Some(Self { factor, units, diagonal, nullity: squares.iter().sum() }))
    }

    /// The variables that are not fixed, less the nullity.
    pub(super) fn rank(&self, is_fixed: impl Fn(usize) -> bool) -> f64 {
        (0..self.units.len()).filter(|&k| !is_fixed(k)).count() as f64 - self.nullity.round()
    }

    /// Column j of H⁻¹.
    pub(super) fn column(&mut self, j: usize) -> Result<Vec<f64>> {
        let mut column = memory::zeros(self.units.len())?;
        column[j] = self.units[j];
        if column[j] > 0.0 {
            self.factor.solve(&mut column);
            column.iter_mut().zip(&self.units).for_each(|(it, unit)| *it *= unit);
        }
        Ok(column)
    }
}

/// The scale that makes this diagonal entry 1.
fn unit(curvature: f64, is_fixed: bool) -> f64 {
    match curvature {
        _ if is_fixed => 0.0,
        0.0 => 1.0,
        _ => curvature.sqrt().recip(),
    }
}

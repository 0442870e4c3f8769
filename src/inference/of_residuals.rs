//! The covariance σ²·(JᵀJ)⁻¹ of a fit, from the Jacobian at its answer.

use super::covariance::{Covariance, Inverse, too_large};
use super::formed::Formed;
use super::sparse::Sparse;
use crate::error::Result;
use crate::problem::{Bounds, Callbacks, Jacobian, Residuals};
use crate::sys::memory;

/// A sparse Jacobian of up to so many variables is treated as dense, which avoids squaring its
/// condition.
const MAX_AS_DENSE: usize = 100;
/// The most operations that are spent, without a request for the covariance, to find the
/// undetermined variables of a larger, dense Jacobian.
const MAX_UNREQUESTED_WORK: f64 = 5e7;

/// J's rank and (JᵀJ)⁺, unless that does not fit.
fn invert(
    j: &Jacobian,
    bounds: Option<&Bounds>,
    max_memory: u64,
    is_undetermined: &mut [bool],
) -> Result<Option<(f64, Inverse)>> {
    let (n, is_fixed) = (j.columns, |k: usize| bounds.is_some_and(|it| it.is_fixed(k)));
    if j.structure.is_some() && n > MAX_AS_DENSE {
        let found = Sparse::of_jacobian(j, (|_| 0.0, is_fixed), max_memory, is_undetermined)?;
        return Ok(found.map(|it| (it.rank(is_fixed), Inverse::Sparse(it.into()))));
    }
    if 40.0 * (j.rows.min(n) * n) as f64 > (max_memory as f64).max(1e6) {
        return Ok(None);
    }
    let (formed, rank) = Formed::of_jacobian(j, is_fixed, is_undetermined)?;
    Ok(Some((rank as f64, Inverse::Formed(formed))))
}

/// Marks the variables that have a part in J's null space. For a large J, only its zero columns count.
pub(crate) fn mark_undetermined(
    j: &Jacobian,
    bounds: Option<&Bounds>,
    marks: &mut [bool],
) -> Result<()> {
    let (m, n) = (j.rows as f64, j.columns as f64);
    if j.columns <= MAX_AS_DENSE
        || (j.structure.is_none() && m * n * m.min(n) <= MAX_UNREQUESTED_WORK)
    {
        return invert(j, bounds, u64::MAX, marks).map(drop);
    }
    let mut norms = memory::zeros(j.columns)?;
    j.column_norms(&mut norms);
    let is_fixed = |k: usize| bounds.is_some_and(|it| it.is_fixed(k));
    marks.iter_mut().enumerate().for_each(|(k, it)| *it |= norms[k] == 0.0 && !is_fixed(k));
    Ok(())
}

/// From the user's own residuals and their Jacobian. Some variables may be `known` to be undetermined.
pub(crate) fn of_residuals(
    f: &Callbacks,
    (r, j): (&[f64], &Jacobian),
    known: &[bool],
    max_memory: u64,
) -> Result<Covariance> {
    let mut is_undetermined = memory::copy(known)?;
    let found = invert(j, f.bounds.as_ref(), max_memory, &mut is_undetermined)?;
    let (rank, inverse) = found.ok_or_else(|| too_large(f.n))?;
    let variance = variance(f.residuals().expect("it has residuals"), r, rank);
    Ok(Covariance { inverse, variance, is_undetermined })
}

/// σ² = Σr²/(m − rank). Under a robust loss with the slope ψ, it is Huber's
/// [Σψ²/(m − rank)] / (mean ψ′)², from "Robust Statistics" (1981), section 7.6.
fn variance(residuals: &Residuals, r: &[f64], rank: f64) -> f64 {
    if let Some(sigma) = residuals.sigma {
        return sigma * sigma;
    }
    let (mut squares, mut curvature, m) = (0.0, 0.0, r.len() as f64);
    for &r in r {
        let [_, slope, own] = residuals.robust.terms(r);
        (squares, curvature) = (squares + (slope * r).powi(2), curvature + own);
    }
    if m > rank && curvature > 0.0 {
        squares / (m - rank) / (curvature / m).powi(2)
    } else {
        f64::INFINITY
    }
}

//! Each residual beside the size of its own terms, which shows what ‖r‖ cannot: whether a small row is solved.

use crate::error::Result;
use crate::linalg::vector;
use crate::problem::Evaluation;
use crate::sys::memory;

/// Rows are graded if their sizes differ by more than this factor.
const GRADED: f64 = 1e4;
/// A residual is put down to rounding or noise only up to this ratio to its own terms. A larger one
/// is a jump, or an equation that is badly scaled beside the others.
const MAX_RELATIVE_RESIDUAL: f64 = 1e-2;
/// A residual below this ratio to min(1, ‖r(x₀)‖) passes whatever its terms.
const NEGLIGIBLE: f64 = 1e-12;
/// In those terms, a variable's size is at least this ratio of |x₀ⱼ|.
const LEAST_SIZE: f64 = 1e-2;

/// |rᵢ| + Σ|Jᵢⱼ|·size(j) for each row: the size of its terms, to which its errors are proportional.
pub(super) fn row_sizes(at: &Evaluation, size: impl Fn(usize) -> f64) -> Result<Vec<f64>> {
    let mut sizes = memory::zeros(at.residuals.len())?;
    at.jacobian.row_terms(size, &mut sizes);
    sizes.iter_mut().zip(&at.residuals).for_each(|(size, r)| *size += r.abs());
    Ok(sizes)
}

pub(super) fn is_graded(sizes: &[f64]) -> bool {
    let least = sizes.iter().copied().filter(|&it| it > 0.0).fold(f64::INFINITY, f64::min);
    vector::largest_magnitude(sizes) > GRADED * least
}

/// Whether each residual is small beside its own terms Σ|Jᵢⱼ|·sizeⱼ. `terms` is room for those.
pub(crate) fn is_balanced(
    at: &Evaluation,
    start: &[f64],
    first_value: f64,
    terms: &mut [f64],
) -> bool {
    let least_size = |x0: f64| if x0 == 0.0 { 1.0 } else { x0.min(1.0).max(LEAST_SIZE * x0) };
    let size = |j: usize| at.x[j].abs().max(least_size(start[j].abs()));
    let least = NEGLIGIBLE * (2.0 * first_value).sqrt().min(1.0);
    at.jacobian.row_terms(size, terms);
    let is_small = |(r, terms): (&f64, &f64)| r.abs() <= least.max(MAX_RELATIVE_RESIDUAL * terms);
    at.residuals.iter().zip(&*terms).all(is_small)
}

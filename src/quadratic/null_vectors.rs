//! Whether the null vectors of a formed product are null vectors of the data. If not, X has a singular value
//! that is small but not zero, and lost in the product's rounding. One huge row or column can dominate that
//! rounding, so each is tested against its own norm.

use super::factor::Factor;
use super::kernel::Kernel;
use super::subset::Subset;
use crate::error::Result;
use crate::linalg::vector;
use crate::run::Run;
use crate::sys::memory;
use crate::sys::random::Random;

/// A vector is null if its product with each row or column is at most this times their two norms.
const NULL: f64 = 1e-10;
/// A row's norm is estimated from its products with so many random vectors.
const PROBES: usize = 3;

/// For XᵀX, with norms in the factor's units. Two passes.
pub(super) fn rows_confirm(subset: &Subset, factor: &Factor, run: &mut Run) -> Result<bool> {
    let (Subset { table, rows, weight, moments }, units) = (subset, &factor.units);
    let (n, mut random) = (units.len(), Random::new(1));
    let probes =
        memory::collect((0..PROBES * n).map(|at| units[at % n] * (2.0 * random.uniform() - 1.0)))?;
    let images = table.images(&probes, run)?;
    let size = |&i: &u32| vector::largest_magnitude(&images[i as usize * PROBES..][..PROBES]);
    let sizes = memory::collect(rows.iter().map(size))?;
    let usual = *memory::copy(&sizes)?.select_nth_unstable_by(rows.len() / 2, f64::total_cmp).1;

    let (images, count) = (table.images(&factor.null, run)?, factor.null.len() / n);
    let per_total = f64::from(table.has_intercept) / moments.total;
    Ok(factor.null.chunks(n).enumerate().all(|(k, v)| {
        let scaled =
            v.iter().zip(units).filter(|it| *it.1 > 0.0).map(|(v, unit)| (v / unit).powi(2));
        let (norm, image) = (scaled.sum::<f64>().sqrt(), |i: u32| images[i as usize * count + k]);
        let mean = per_total * rows.iter().map(|&i| weight[i as usize] * image(i)).sum::<f64>();
        let least = (usual * norm).max(mean.abs());
        rows.iter()
            .zip(&sizes)
            .all(|(&i, size)| (image(i) - mean).abs() <= NULL * (size * norm).max(least))
    }))
}

/// For XXᵀ. Two passes.
pub(super) fn columns_confirm(
    subset: &Subset,
    kernel: &Kernel,
    factor: &Factor,
    run: &mut Run,
) -> Result<bool> {
    let (design, n) = (subset.table.design(1), subset.table.x.columns());
    let mut squares = memory::zeros(n)?;
    run.passes(1, |scratch| design.gram_diagonal(&subset.weight, &mut squares, scratch))?;
    let images = kernel.combine(&mut memory::copy(&factor.null)?, run)?;
    Ok(factor.null.chunks(subset.rows.len()).zip(images.chunks(n)).all(|(v, image)| {
        let most = NULL * NULL * vector::dot(v, v);
        image.iter().zip(&squares).all(|(entry, square)| entry * entry <= most * square)
    }))
}

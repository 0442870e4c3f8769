//! Directions that are conjugate under the Hessian, including those of very low curvature.
//!
//! An eigenvalue within the error of H says nothing. The model is therefore measured again along
//! the eigenvectors, where the error in each curvature is relative to itself. For residuals that
//! works from the products J·p, and so does not square the condition of J. A pass costs one
//! measurement of a [`Block`], and one eigendecomposition.

use super::block::{Basis, Block};
use crate::error::Result;
use crate::linalg::dense::Eigen;
use crate::linalg::vector;
use crate::run::Run;
use crate::sys::memory;

/// The most measurements, each along the eigenvectors of the last.
const MAX_PASSES: usize = 4;
/// A scaled singular value of J below this is rounding.
const NULL: f64 = 1e-13;

#[derive(Default)]
pub(crate) struct Conjugate {
    /// The directions are stored one after another, and each has a slope and a curvature.
    pub(crate) directions: Vec<f64>,
    pub(crate) slopes: Vec<f64>,
    pub(crate) curvatures: Vec<f64>,
    /// A curvature below this may be all error.
    pub(crate) blur: f64,
    /// The error of the last measurement.
    pub(crate) error: f64,
    /// The directions that had no curvature even when they were measured by themselves.
    pub(crate) null: Vec<f64>,
}

impl Conjugate {
    /// Starts from these directions, and goes on until each curvature is `margin` times its error.
    /// `scales` are the square roots of the Hessian's diagonal.
    pub(crate) fn find(
        directions: Vec<f64>,
        (scales, margin): (&[f64], f64),
        mut measure: impl FnMut(Basis, &mut Block, &mut Run) -> Result<()>,
        run: &mut Run,
    ) -> Result<Self> {
        let (n, mut block, mut eigen) = (scales.len().max(1), Block::default(), Eigen::default());
        let mut found = Self { directions, ..Self::default() };
        for _ in 0..MAX_PASSES {
            let basis = normalised(&found.directions, scales)?;
            let (k, direction) = (basis.len() / n, |i: usize| &basis[i * n..][..n]);
            measure(Basis::Directions(&basis), &mut block, run)?;
            let Block { slopes, curvatures: h, error } = &mut block;

            // Scaled to a diagonal of ones, without the directions that have no curvature at all.
            let least = NULL * NULL * n as f64;
            let inverse_root = |h: &f64| if h.abs() > least { h.abs().sqrt().recip() } else { 0.0 };
            let own = memory::collect(h.iter().step_by(k + 1).map(inverse_root))?;
            for (at, h) in h.iter_mut().enumerate() {
                *h = (*h * own[at / k] * own[at % k]).clamp(-1e3, 1e3);
            }
            for (i, slope) in slopes.iter_mut().enumerate() {
                *slope *= own[i];
                if own[i] == 0.0 {
                    memory::reserve(&mut found.null, n)?;
                    found.null.extend(direction(i));
                    h[i * (k + 1)] = 1.0;
                }
            }
            eigen.decompose(h, k)?;
            found.directions.truncate(k * n);
            for (e, p) in found.directions.chunks_mut(n).enumerate() {
                vector::combine_with(p, 0.0, k, |i| (eigen.vector(e)[i] * own[i], direction(i)));
            }
            let blur = (10.0 * *error).clamp(1e3 * f64::EPSILON * k as f64, 0.3);
            (found.blur, found.error) = (blur, *error);
            // A negative eigenvalue counts only where the error is small.
            let sound = (margin * blur).min(0.3);
            if eigen.values.iter().all(|&value| value > sound || (value < -blur && blur < 0.1)) {
                break;
            }
        }
        let slope = |e: usize| vector::dot(eigen.vector(e), &block.slopes);
        found.slopes = memory::collect((0..eigen.values.len()).map(slope))?;
        Ok(Self { curvatures: eigen.values, ..found })
    }
}

/// The directions that are not zero, scaled to ‖D·p‖ = 1.
fn normalised(directions: &[f64], d: &[f64]) -> Result<Vec<f64>> {
    let mut kept = memory::with_capacity(directions.len())?;
    for p in directions.chunks(d.len().max(1)) {
        let length = p.iter().zip(d).fold(0.0, |norm, (p, d)| libm::hypot(norm, p * d));
        kept.extend(p.iter().filter(|_| length > 1e-150).map(|p| p / length));
    }
    Ok(kept)
}

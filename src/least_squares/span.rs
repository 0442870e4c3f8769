//! The model on the span of three directions: the damped step p, the scaled gradient D⁻²Jᵀr, and
//! (JᵀJ + λD²)⁻¹D²p. One factor then serves for any radius.
//!
//! These begin the extended Krylov space of Al Daas and Gould's method TREK. They cost one solve
//! and three products.

use super::dense::Dense;
use super::factor::Factor;
use super::model::{Face, scaled_norm};
use super::point::Point;
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::Jacobian;
use crate::sys::memory;

#[derive(Default)]
pub(super) struct Span {
    pub(super) is_built: bool,
    /// Orthonormal in ‖D·s‖, and one after another.
    directions: Vec<f64>,
    images: Jacobian,
    model: Dense,
}

impl Span {
    const DIMENSION: usize = 3;

    pub(super) fn build(
        &mut self,
        at: &Point,
        face: Face,
        [p, descent, r]: [&[f64]; 3],
        factor: &mut Factor,
    ) -> Result<()> {
        let (j, n, scales) = (&at.here.jacobian, p.len(), face.scales);
        memory::resize(&mut self.directions, Self::DIMENSION * n)?;
        self.images.reshape((j.rows, Self::DIMENSION), None)?;
        for k in 0..Self::DIMENSION {
            let (earlier, rest) = self.directions.split_at_mut(k * n);
            let d = &mut rest[..n];
            match k {
                0 => d.copy_from_slice(p),
                1 => (0..n).for_each(|i| d[i] = descent[i] / scales[i] / scales[i]),
                _ => {
                    (0..n).for_each(|i| d[i] = scales[i] * (scales[i] * earlier[i]));
                    factor.apply_inverse(face, d);
                }
            }
            orthonormalise(d, earlier, scales);
            j.multiply(d, &mut self.images.values[k * j.rows..][..j.rows]);
        }
        let mut norms = [0.0; Self::DIMENSION];
        self.images.column_norms(&mut norms);
        self.is_built = true;
        self.model.factor(&self.images, &norms, r)
    }

    pub(super) fn minimise(&mut self, face: Face, s: &mut [f64]) -> Result<f64> {
        let (mut y, n) = ([0.0; Self::DIMENSION], s.len());
        let own = Face {
            free: &[true; Self::DIMENSION],
            scales: &[1.0; Self::DIMENSION],
            is_narrowed: false,
            ..face
        };
        let multiplier = self.model.minimise(own, &mut y)?;
        for i in (0..n).filter(|&i| face.free[i]) {
            s[i] = y.iter().enumerate().map(|(k, y)| y * self.directions[k * n + i]).sum();
        }
        Ok(multiplier)
    }
}

/// Modified Gram-Schmidt, twice. A direction in the span of the earlier ones becomes 0.
fn orthonormalise(d: &mut [f64], earlier: &[f64], scales: &[f64]) {
    let first = scaled_norm(scales, d);
    for other in earlier.chunks(d.len()).cycle().take(2 * earlier.len() / d.len()) {
        let along: f64 = (0..d.len()).map(|i| (scales[i] * d[i]) * (scales[i] * other[i])).sum();
        vector::add(d, -along, other);
    }
    let length = scaled_norm(scales, d);
    if length > 1e-10 * first { vector::scale(d, length.recip()) } else { d.fill(0.0) }
}

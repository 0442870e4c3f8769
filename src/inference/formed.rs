//! The inverse of a small matrix, as Σ p·pᵀ over conjugate directions p of unit curvature. An entry
//! costs O(n).

use crate::error::Result;
use crate::linalg::dense::Svd;
use crate::linalg::qr::Qr;
use crate::linalg::vector;
use crate::problem::Jacobian;
use crate::sys::memory;

/// For an exact J with unit columns, a singular value up to this times √n is rounding.
const NULL: f64 = 2e-14;

pub(super) struct Formed {
    pub(super) n: usize,
    /// Row j has entry j of each direction.
    root: Vec<f64>,
}

impl Formed {
    /// From directions that are stored one after another.
    pub(super) fn new(n: usize, directions: &[f64]) -> Result<Self> {
        let count = directions.len() / n.max(1);
        let root =
            memory::collect((0..n * count).map(|at| directions[at % count * n + at / count]))?;
        Ok(Self { n, root })
    }

    pub(super) fn entry(&self, i: usize, j: usize) -> f64 {
        let count = self.root.len() / self.n;
        vector::dot(&self.root[i * count..][..count], &self.root[j * count..][..count])
    }

    /// (JᵀJ)⁺ over the variables that are not fixed, from the SVD of J with unit columns. Returns the
    /// rank too, and marks the variables that have a part in the null space.
    pub(super) fn of_jacobian(
        j: &Jacobian,
        is_fixed: impl Fn(usize) -> bool,
        is_undetermined: &mut [bool],
    ) -> Result<(Self, usize)> {
        let (m, n) = (j.rows, j.columns);
        let mut units = memory::zeros(n)?;
        j.column_norms(&mut units);
        for (k, unit) in units.iter_mut().enumerate() {
            *unit = if *unit > 0.0 && !is_fixed(k) { unit.recip() } else { 0.0 };
        }
        let (mut scaled, mut svd) = (memory::zeros(m.min(n) * n)?, Svd::default());
        if m <= n {
            j.copy_rows(0..m, &units, &mut scaled);
        } else {
            let mut qr = Qr::default();
            j.factor_into(&mut qr, &units, None)?;
            scaled.iter_mut().enumerate().for_each(|(at, it)| *it = qr.row(at % n)[at / n]);
        }
        svd.decompose(&scaled, (m.min(n), n))?;

        let null = (NULL + 3.0 * j.error()).min(0.01) * (n as f64).sqrt();
        let rank = svd.values.iter().take_while(|&&value| value > null).count();
        // An error in J rotates the null space by an angle of about its ratio to the least singular
        // value that is kept.
        let angle = svd.values[..rank].last().map_or(0.0, |least| (null / least).clamp(1e-6, 1e-2));
        let mut directions = svd.vectors;
        directions.truncate(rank * n);
        for (k, it) in is_undetermined.iter_mut().enumerate() {
            let in_range: f64 = directions.iter().skip(k).step_by(n).map(|v| v * v).sum();
            *it |= !is_fixed(k) && 1.0 - in_range > angle * angle;
        }
        for (p, value) in directions.chunks_mut(n.max(1)).zip(&svd.values) {
            p.iter_mut().zip(&units).for_each(|(p, unit)| *p *= unit / value);
        }
        Ok((Self::new(n, &directions)?, rank))
    }
}

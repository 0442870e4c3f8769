//! A fold's part of XXᵀ, for rows that are centred and multiplied by the roots of their weights.

use super::subset::Subset;
use crate::error::Result;
use crate::linalg::vector;
use crate::run::Run;
use crate::sys::memory;

/// With an intercept, centring makes q = √weight / ‖√weight‖ a null vector. σ·qqᵀ is added, which
/// changes no solution for a centred y.
pub(super) struct Kernel<'a> {
    subset: &'a Subset,
    pub(super) entries: Vec<f64>,
    /// The diagonal without the centring, to which rounding is relative.
    pub(super) squares: Vec<f64>,
    /// √weight, on the fold's rows.
    pub(super) roots: Vec<f64>,
    pub(super) sigma: f64,
}

impl<'a> Kernel<'a> {
    pub(super) fn of(subset: &'a Subset) -> Result<Self> {
        let Subset { table, rows, .. } = subset;
        let (m, k, total) = (table.x.rows(), rows.len(), subset.moments.total);
        let weight = memory::collect(rows.iter().map(|&i| subset.weight[i as usize]))?;
        let roots = memory::collect(weight.iter().map(|it| it.sqrt()))?;
        let (mut entries, mut means) = (memory::zeros(k * k)?, memory::zeros(k)?);
        // Only the entries with b ≥ a are kept, and each of the others is added to the means as its mirror.
        for (a, line) in entries.chunks_mut(k).enumerate() {
            let whole = &table.kernel[rows[a] as usize * m..][..m];
            line[a..].iter_mut().zip(&rows[a..]).for_each(|(out, &j)| *out = whole[j as usize]);
            means[a] += vector::dot(&line[a..], &weight[a..]) / total;
            vector::add(&mut means[a + 1..], weight[a] / total, &line[a + 1..]);
        }
        let mut squares = memory::collect((0..k).map(|a| weight[a] * entries[a * (k + 1)]))?;
        let mut sigma = 0.0;
        if table.has_intercept {
            sigma = vector::sum(&squares) / k as f64;
        } else {
            means.fill(0.0);
        }
        let constant = (vector::dot(&means, &weight) + sigma) / total;
        for (a, line) in entries.chunks_mut(k).enumerate() {
            (a..k).for_each(|b| {
                line[b] = roots[a] * roots[b] * (line[b] - means[a] - means[b] + constant)
            });
            squares[a] += weight[a] * constant;
        }
        Ok(Self { subset, entries, squares, roots, sigma })
    }

    /// Takes interleaved vectors over all rows to consecutive ones on the fold's, times √weight and centred.
    pub(super) fn restrict(&self, y: &[f64]) -> Result<Vec<f64>> {
        let (Subset { rows, weight, .. }, k) = (self.subset, self.roots.len());
        let count = y.len() / weight.len();
        let mut vectors = memory::zeros(count * k)?;
        for (t, v) in vectors.chunks_mut(k).enumerate() {
            (0..k).for_each(|a| v[a] = self.roots[a] * y[rows[a] as usize * count + t]);
            self.centre(v);
        }
        Ok(vectors)
    }

    /// Xᵀv for each of these vectors, with X centred and times √weight. It centres them in place. One pass.
    pub(super) fn combine(&self, vectors: &mut [f64], run: &mut Run) -> Result<Vec<f64>> {
        let (Subset { rows, weight, table, .. }, k) = (self.subset, self.roots.len());
        let count = vectors.len() / k;
        let mut r = memory::zeros(count * weight.len())?;
        for (t, v) in vectors.chunks_mut(k).enumerate() {
            self.centre(v);
            (0..k).for_each(|a| r[rows[a] as usize * count + t] = self.roots[a] * v[a]);
        }
        table.combine_rows(&r, run)
    }

    /// v ← v − q·qᵀv.
    fn centre(&self, v: &mut [f64]) {
        if self.subset.table.has_intercept {
            vector::add(v, -vector::dot(v, &self.roots) / self.subset.moments.total, &self.roots);
        }
    }
}

//! The Hessian of a few variables, formed from n products, and the scale that it gives to each.

use crate::error::Result;
use crate::linalg::vector;
use crate::problem::{CallbackIterate, Iterate};
use crate::run::Run;

/// A column is taken again if its difference assumed a size that is out by more than this factor.
const SIZE_SLACK: f64 = 100.0;

#[derive(Default)]
pub(super) struct DenseHessian {
    /// n by n, and symmetric.
    pub(super) entries: Vec<f64>,
    /// D, such that no entry of D⁻¹HD⁻¹ is much above one. Where H ⪰ 0 it is √Hⱼⱼ.
    pub(super) scale: Vec<f64>,
    /// The size of each variable, which sets the step of its difference.
    size: Vec<f64>,
    unit: Vec<f64>,
    is_formed: bool,
}

impl DenseHessian {
    pub(super) fn forget(&mut self) {
        self.is_formed = false;
    }

    /// Forms H at the iterate's point, unless that has been done.
    pub(super) fn form(&mut self, at: &mut CallbackIterate, run: &mut Run) -> Result<()> {
        if self.is_formed {
            return Ok(());
        }
        let (n, is_first) = (at.x().len(), self.size.is_empty());
        run.fit(n * n, [&mut self.entries])?;
        run.fit(n, [&mut self.scale, &mut self.size, &mut self.unit])?;
        for (size, x) in self.size.iter_mut().zip(at.x()) {
            *size = if is_first && *x == 0.0 { 1.0 } else { size.max(x.abs()) };
        }
        (0..n).try_for_each(|j| self.form_column(j, at, run))?;
        if !at.has_hessian() {
            self.resize_differences(at, run)?;
        }
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let mean = self.entries[i * n + j].midpoint(self.entries[j * n + i]);
            (self.entries[i * n + j], self.entries[j * n + i]) = (mean, mean);
        }
        self.equilibrate(at);
        self.is_formed = true;
        Ok(())
    }

    fn form_column(&mut self, j: usize, at: &mut CallbackIterate, run: &mut Run) -> Result<()> {
        let Self { entries, size, unit, .. } = self;
        let column = &mut entries[j * size.len()..][..size.len()];
        unit.fill(0.0);
        unit[j] = 1.0;
        run.product(|run| at.apply_at_size(unit, size[j], column, run))
    }

    /// The terms of f have a size near T = |f| + Σ Hₖₖxₖ², and xⱼ matters to them at √(T / Hⱼⱼ).
    fn resize_differences(&mut self, at: &mut CallbackIterate, run: &mut Run) -> Result<()> {
        let n = self.size.len();
        let terms = at.value().abs() + self.energy(at.x());
        let most = vector::largest_magnitude(at.x()).max(1.0);
        for j in 0..n {
            let found = (terms / self.entries[j * (n + 1)].abs()).sqrt();
            let found = if found > 0.0 { found.min(most).max(at.x()[j].abs()) } else { most };
            let assumed = std::mem::replace(&mut self.size[j], found);
            if found.max(assumed) > SIZE_SLACK * found.min(assumed) {
                self.form_column(j, at, run)?;
            }
        }
        Ok(())
    }

    /// out ← H·v.
    pub(super) fn multiply(&self, v: &[f64], out: &mut [f64]) {
        vector::dots(out, |i| (&self.entries[i * v.len()..][..v.len()], v));
    }

    /// Σ |Hⱼⱼ|·xⱼ².
    pub(super) fn energy(&self, x: &[f64]) -> f64 {
        self.entries.iter().step_by(x.len() + 1).zip(x).map(|(h, x)| h.abs() * x * x).sum()
    }

    /// Ruiz, "A scaling algorithm to equilibrate both rows and columns norms in matrices" (2001),
    /// started from the diagonal.
    fn equilibrate(&mut self, at: &CallbackIterate) {
        let Self { entries, scale, unit: excess, .. } = self;
        let n = scale.len();
        // A variable without curvature takes the most that any has, or else that of the slope.
        let slope = vector::largest_magnitude(at.gradient());
        let stand_in = [vector::largest_magnitude(entries), slope].into_iter().find(|&it| it > 0.0);
        for (j, row) in entries.chunks(n.max(1)).enumerate() {
            let own =
                [row[j].abs(), vector::largest_magnitude(row)].into_iter().find(|&it| it > 0.0);
            scale[j] = own.or(stand_in).unwrap_or(1.0).sqrt();
        }
        for _ in 0..6 {
            for (i, row) in entries.chunks(n.max(1)).enumerate() {
                let scaled = row.iter().zip(&*scale).map(|(h, d)| h.abs() / d / scale[i]);
                excess[i] = scaled.fold(1.0, f64::max);
            }
            scale.iter_mut().zip(&*excess).for_each(|(d, excess)| *d *= excess.sqrt());
        }
    }
}

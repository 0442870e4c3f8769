//! The loss of a fit and its curvature, summed over rows.

use std::ops::AddAssign;

use crate::error::Result;
use crate::problem::Criterion;
use crate::sys::memory;

/// Rows handled at a time, so that the loss is vectorised.
const TILE: usize = 256;

/// The weighted sums Σ (ℓ − min ℓ), Σ |ℓ′| and Σ ℓ″.
#[derive(Clone, Copy, Default)]
pub(super) struct LossSums {
    pub(super) loss: f64,
    slope: f64,
    second_derivative: f64,
}

impl LossSums {
    /// The sums over rows that are given as [z, y, weight].
    pub(super) fn of(criterion: &Criterion, mut rows: impl Iterator<Item = [f64; 3]>) -> Self {
        let (mut sums, mut inputs, mut outputs) =
            (Self::default(), [[0.0; TILE]; 3], [[0.0; TILE]; 3]);
        loop {
            let mut count = 0;
            for row in rows.by_ref().take(TILE) {
                inputs.iter_mut().zip(row).for_each(|(input, value)| input[count] = value);
                count += 1;
            }
            let [z, y, weight] = inputs.each_ref().map(|input| &input[..count]);
            criterion.evaluate(z, y, weight, outputs.each_mut().map(|out| &mut out[..count]));
            let [loss, slope, second_derivative] = &outputs;
            for i in 0..count {
                let excess = criterion.excess(&z[i..=i], y[i]).filter(|_| weight[i] > 0.0);
                sums += Self {
                    loss: excess.map_or(loss[i], |excess| weight[i] * excess),
                    slope: slope[i].abs(),
                    second_derivative: second_derivative[i],
                };
            }
            if count < TILE {
                return sums;
            }
        }
    }

    /// The same for rows of several outputs. The second derivative is the mean over those.
    pub(super) fn of_classes<'z>(
        criterion: &Criterion,
        rows: impl Iterator<Item = (&'z [f64], [f64; 2])>,
        outputs: usize,
    ) -> Result<Self> {
        let (mut sums, mut slope, mut weight) =
            (Self::default(), memory::zeros(outputs)?, memory::zeros(outputs)?);
        for (z, [y, cost]) in rows.filter(|(_, [_, cost])| *cost > 0.0) {
            let mut loss = [0.0];
            criterion.evaluate(z, &[y], &[cost], [&mut loss, &mut slope, &mut weight]);
            let diagonal = &mut slope;
            criterion.row_hessian().diagonal(outputs, &weight, diagonal);
            let loss = criterion.excess(z, y).map_or(loss[0], |excess| cost * excess);
            sums += Self {
                loss,
                slope: 0.0,
                second_derivative: diagonal.iter().sum::<f64>() / outputs as f64,
            };
        }
        Ok(sums)
    }

    /// Σ ℓ″. A piecewise linear loss has none, and gives (Σ |ℓ′|)² / Σ ℓ instead: its slope over
    /// the mean distance to its kink, which is Σ ℓ / Σ |ℓ′|.
    pub(super) fn curvature(self) -> f64 {
        if self.second_derivative > 0.0 || self.loss == 0.0 {
            self.second_derivative
        } else {
            self.slope * (self.slope / self.loss)
        }
    }
}

impl AddAssign for LossSums {
    fn add_assign(&mut self, more: Self) {
        self.loss += more.loss;
        self.slope += more.slope;
        self.second_derivative += more.second_derivative;
    }
}

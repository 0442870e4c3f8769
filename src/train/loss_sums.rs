//! The loss of a fit, summed over rows, and how sharply it curves.

use std::ops::AddAssign;

use crate::error::Result;
use crate::problem::Criterion;
use crate::sys::memory;

/// Rows handled at a time, so that the loss is vectorised.
const TILE: usize = 256;

/// Weighted sums of the loss above its floor, the size of its slope, and its second derivative.
#[derive(Clone, Copy, Default)]
pub(super) struct LossSums {
    pub(super) loss: f64,
    slope: f64,
    curve: f64,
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
            let [loss, slope, curve] = &outputs;
            for i in 0..count {
                let excess = criterion.excess(&z[i..=i], y[i]).filter(|_| weight[i] > 0.0);
                sums += Self {
                    loss: excess.map_or(loss[i], |excess| weight[i] * excess),
                    slope: slope[i].abs(),
                    curve: curve[i],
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
            sums += Self { loss, slope: 0.0, curve: diagonal.iter().sum::<f64>() / outputs as f64 };
        }
        Ok(sums)
    }

    /// The second derivative. For a loss with a kink it is the slope over the mean distance to
    /// that kink, which is loss / slope.
    pub(super) fn curvature(self) -> f64 {
        if self.curve > 0.0 || self.loss == 0.0 {
            self.curve
        } else {
            self.slope * (self.slope / self.loss)
        }
    }
}

impl AddAssign for LossSums {
    fn add_assign(&mut self, more: Self) {
        self.loss += more.loss;
        self.slope += more.slope;
        self.curve += more.curve;
    }
}

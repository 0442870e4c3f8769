//! Weighted sums over rows, of the columns, the targets and their products.

use crate::error::Result;
use crate::linalg::vector;
use crate::matrix::{Design, Matrix, Precision};
use crate::run::Run;
use crate::sys::memory;

/// The sums of squares whose products neither overflow nor lose digits to underflow.
const SAFE: std::ops::Range<f64> = 1e-140..1e140;

pub(super) fn is_safe(square: f64) -> bool {
    SAFE.contains(&square)
}

/// Sums about zero, until they are centred.
pub(super) struct Moments {
    /// The weight of the rows.
    pub(super) total: f64,
    /// Σx and Σy, and once centred the means. Without an intercept those count as zero.
    pub(super) x: Vec<f64>,
    pub(super) y: Vec<f64>,
    /// Σy² and Σx·y, target after target, and Σx·xᵀ if it is formed.
    pub(super) yy: Vec<f64>,
    pub(super) xy: Vec<f64>,
    pub(super) xx: Vec<f64>,
    /// Σx² if `xx` is formed, and Σy², before centring. Rounding is relative to these.
    pub(super) x_squares: Vec<f64>,
    pub(super) y_squares: Vec<f64>,
}

impl Moments {
    /// y has a row's targets side by side. One pass, and another if it `forms` XᵀX.
    pub(super) fn of(
        x: &Matrix,
        (y, targets): (&[f64], usize),
        weight: &[f64],
        forms: bool,
        run: &mut Run,
    ) -> Result<Self> {
        let (n, mut sums) = (x.columns(), Self::zero(x.columns(), targets, forms)?);
        sums.total = vector::sum(weight);
        if sums.total == 0.0 {
            return Ok(sums);
        }
        // The weights go along as one more target, whose products are Σx.
        let mut weighted = memory::zeros(weight.len() * (targets + 1))?;
        let rows = weighted.chunks_mut(targets + 1).zip(y.chunks(targets)).zip(weight);
        for ((out, y), &weight) in rows.filter(|(_, weight)| **weight > 0.0) {
            for (t, &y) in y.iter().enumerate() {
                out[t] = weight * y;
                sums.y[t] += out[t];
                sums.yy[t] += out[t] * y;
            }
            out[targets] = weight;
        }
        let (design, mut products) = (Design::new(x, false), memory::zeros((targets + 1) * n)?);
        let several = Design { outputs: targets + 1, ..design.clone() };
        run.passes(1, |it| several.multiply_transposed((0.0, &[]), &weighted, &mut products, it))?;
        sums.xy.copy_from_slice(&products[..targets * n]);
        sums.x.copy_from_slice(&products[targets * n..]);
        if forms {
            run.passes(1, |it| design.form_gram(weight, Precision::Double, &mut sums.xx, it))?;
        }
        Ok(sums)
    }

    pub(super) fn zero(n: usize, targets: usize, forms: bool) -> Result<Self> {
        Ok(Self {
            total: 0.0,
            x: memory::zeros(n)?,
            y: memory::zeros(targets)?,
            yy: memory::zeros(targets)?,
            xy: memory::zeros(targets * n)?,
            xx: memory::zeros(if forms { n * n } else { 0 })?,
            x_squares: Vec::new(),
            y_squares: Vec::new(),
        })
    }

    /// Adds those of other rows. Neither may be centred.
    pub(super) fn add(&mut self, other: &Self) {
        self.total += other.total;
        let own = [&mut self.x, &mut self.y, &mut self.yy, &mut self.xy, &mut self.xx];
        for (own, more) in
            own.into_iter().zip([&other.x, &other.y, &other.yy, &other.xy, &other.xx])
        {
            vector::add(own, 1.0, more);
        }
    }

    /// Takes the products about the means, which eliminates an intercept.
    pub(super) fn centred(mut self, has_intercept: bool) -> Result<Self> {
        let (n, total) = (self.x.len(), self.total);
        self.x_squares = memory::collect(self.xx.iter().step_by(n + 1).copied())?;
        self.y_squares = memory::copy(&self.yy)?;
        let per_total = if has_intercept && total > 0.0 { 1.0 / total } else { 0.0 };
        vector::scale(&mut self.x, per_total);
        vector::scale(&mut self.y, per_total);
        let lines = self.xx.chunks_mut(n).zip(&self.x).chain(self.xy.chunks_mut(n).zip(&self.y));
        lines.for_each(|(line, mean)| vector::add(line, -total * mean, &self.x));
        for (yy, mean) in self.yy.iter_mut().zip(&self.y) {
            *yy = (*yy - total * mean * mean).max(0.0);
        }
        Ok(self)
    }

    /// Σx·y for one target.
    pub(super) fn of_target(&self, target: usize) -> &[f64] {
        &self.xy[target * self.x.len()..][..self.x.len()]
    }

    /// Whether no square has overflowed or underflowed. One that is 0 must have products of 0 too.
    pub(super) fn are_safe(&self) -> bool {
        let (n, is_zero) = (self.x.len(), |it: &f64| *it == 0.0);
        let column = |(j, &square): (usize, &f64)| {
            is_safe(square) || (square == 0.0 && self.xy[j..].iter().step_by(n).all(is_zero))
        };
        let target = |(t, &square): (usize, &f64)| {
            is_safe(square) || (square == 0.0 && self.of_target(t).iter().all(is_zero))
        };
        is_safe(self.total)
            && self.x_squares.iter().enumerate().all(column)
            && self.y_squares.iter().enumerate().all(target)
    }
}

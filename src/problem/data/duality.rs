//! Lower bounds on the minimum over data, by Fenchel duality. They need l2 > 0.
//!
//! For any a among the rows' slopes, with Σ aᵢ = 0 if there is an intercept,
//!   min f ≥ −Σ costᵢ·loss*(aᵢ / costᵢ) − ‖Xᵀa‖² / (2·l2).
//! At a = costᵢ·loss′(zᵢ) this is f − ‖∇f‖² / (2·l2). Under bounds the last term becomes the least
//! aᵀXw + l2/2·‖w‖² within them.

use super::gram::Gram;
use super::iterate::DataIterate;
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::bounds::Bounds;
use crate::run::Run;

/// The relative change in X for which a bound may hold, where rounding is allowed for.
const ROUNDING: f64 = 1e-13;

/// Work space for the dual point.
#[derive(Default)]
pub(crate) struct DualPoint {
    a: Vec<f64>,
    /// Xᵀa.
    image: Vec<f64>,
}

impl DualPoint {
    /// Takes the slopes of `rows`, as their model predicts them after a step that changes z by
    /// `change`. After a Newton step the bound is nearly exact, however ill-conditioned f is.
    pub(crate) fn predict(
        &mut self,
        rows: &DataIterate,
        change: Option<&[f64]>,
        run: &mut Run,
    ) -> Result<()> {
        let (slope, curve) = (rows.row_slopes(), rows.hessian().weight);
        let a = self.cleared(slope.len(), run)?;
        change.inspect(|change| vector::multiply(a, 1.0, curve, change));
        vector::add(a, 1.0, slope);
        if rows.has_free_intercept() {
            // A Newton step in b alone.
            let mut sums = [vector::sum(&self.a), vector::sum(curve)];
            run.space.sum_rows(&mut sums)?;
            vector::add(&mut self.a, if sums[1] > 0.0 { -sums[0] / sums[1] } else { 0.0 }, curve);
        }
        Ok(())
    }

    /// The slopes of `rows` rows, all zero, for a method to fill with its own.
    pub(crate) fn cleared(&mut self, rows: usize, run: &mut Run) -> Result<&mut [f64]> {
        run.fit(rows, [&mut self.a])?;
        self.a.fill(0.0);
        Ok(&mut self.a)
    }

    /// The bound for the problem `of`, from the nearest point that it allows. One pass, and another
    /// if it `allows_rounding`.
    pub(crate) fn bound(
        &mut self,
        of: &DataIterate,
        allows_rounding: bool,
        run: &mut Run,
    ) -> Result<f64> {
        let (criterion, y) = (&of.data.criterion, &of.data.y[..]);
        criterion.clip_slopes(&mut self.a, y, &of.cost);
        if of.has_free_intercept() {
            self.balance(run)?;
        }
        let rows = self.a.iter().zip(y).zip(&of.cost).map(|((&a, &y), &cost)| [a, y, cost]);
        let mut conjugate = [criterion.conjugate(rows)];
        run.space.sum_rows(&mut conjugate)?;
        run.fit(of.design.columns(), [&mut self.image])?;
        Gram { shift: 0.0, ..of.hessian() }.gradient(&[], &self.a, &mut self.image, run)?;
        let least = if let Some(bounds) = &of.data.bounds {
            self.least_within(bounds, of)
        } else {
            let norm = match allows_rounding {
                true => self.norm_within_rounding(of, run)?,
                false => vector::norm(&self.image[..of.data.matrix.columns()]),
            };
            -0.5 * norm * (norm / criterion.l2)
        };
        let bound = least - conjugate[0];
        Ok(if bound.is_finite() { bound } else { f64::NEG_INFINITY })
    }

    fn least_within(&self, bounds: &Bounds, of: &DataIterate) -> f64 {
        let (n, l2) = (of.data.matrix.columns(), of.data.criterion.l2);
        let terms = self.image.iter().zip(bounds.intervals()).enumerate();
        let least = |(j, (&u, &[lower, upper])): (usize, (&f64, &[f64; 2]))| {
            let w = (-u / l2).max(lower).min(upper);
            match j < n {
                true => w * (u + 0.5 * l2 * w),
                false if of.has_free_intercept() => 0.0,
                false => (u * lower).min(u * upper),
            }
        };
        terms.map(least).sum()
    }

    /// The least ‖Xᵀa‖ if the entries of X may change in their last digits. In a column of size 1e10,
    /// the rounding of Xᵀa alone would spoil the bound.
    fn norm_within_rounding(&mut self, of: &DataIterate, run: &mut Run) -> Result<f64> {
        let mut squares = run.zeros(self.image.len())?;
        self.a.iter_mut().for_each(|a| *a *= *a);
        Gram { design: &of.design, weight: &self.a, shift: 0.0 }.diagonal(
            1.0,
            &mut squares,
            run,
        )?;
        for (entry, square) in
            self.image.iter_mut().zip(squares).filter(|(_, square)| square.is_finite())
        {
            *entry = (entry.abs() - ROUNDING * square.sqrt()).max(0.0);
        }
        Ok(vector::norm(&self.image[..of.data.matrix.columns()]))
    }

    /// Makes Σ aᵢ = 0 by shrinking the entries of one sign, which keeps each among its slopes.
    fn balance(&mut self, run: &mut Run) -> Result<()> {
        let mut sums =
            self.a.iter().fold([0.0; 2], |[up, down], a| [up + a.max(0.0), down - a.min(0.0)]);
        run.space.sum_rows(&mut sums)?;
        let [up, down] = sums;
        let (sign, share) = if up > down { (1.0, down / up) } else { (-1.0, up / down) };
        self.a.iter_mut().filter(|a| sign * **a > 0.0).for_each(|a| *a *= share);
        Ok(())
    }
}

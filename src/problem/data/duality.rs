//! Lower bounds on the minimum over data, by Fenchel duality.
//!
//! For any a among the rows' slopes, with Σ aᵢ = 0 if there is an intercept,
//!   min f + r ≥ −Σ costᵢ·loss*(aᵢ / costᵢ) + the least aᵀXw + l2/2·‖w‖² + r(w).
//! Without r the last term is −‖Xᵀa‖² / (2·l2), and at a = costᵢ·loss′(zᵢ) the bound is
//! f − ‖∇f‖² / (2·l2). Without a ridge, a must shrink until r outweighs Xᵀa.

use super::gram::Gram;
use super::iterate::DataIterate;
use crate::error::Result;
use crate::linalg::dense::Cholesky;
use crate::linalg::vector;
use crate::problem::bounds::UNBOUNDED;
use crate::problem::iterate::Iterate;
use crate::problem::loss::multinomial;
use crate::problem::penalty::Penalty;
use crate::run::Run;

/// The relative change in X for which a bound may hold, where rounding is allowed for.
const ROUNDING: f64 = 1e-13;

/// Work space for the dual point.
#[derive(Default)]
pub(crate) struct DualPoint {
    a: Vec<f64>,
    /// Xᵀa.
    image: Vec<f64>,
    /// Whether a is the rows' own slopes, so that their gradient gives Xᵀa.
    is_own: bool,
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
        self.cleared(slope.len(), run)?;
        self.is_own = change.is_none() && !rows.has_free_intercept();
        let a = &mut self.a[..];
        if rows.design.outputs > 1 {
            return predict_classes(rows, change, a, run);
        }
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
        self.is_own = false;
        Ok(&mut self.a)
    }

    /// The bound for the problem `of`, which has a ridge and no penalty. One pass, and another if it
    /// `allows_rounding`.
    pub(crate) fn bound(
        &mut self,
        of: &DataIterate,
        allows_rounding: bool,
        run: &mut Run,
    ) -> Result<f64> {
        self.settle(of, run)?;
        let conjugate = self.conjugate(1.0, of, run)?;
        let norm = if allows_rounding {
            self.norm_within_rounding(of, run)?
        } else {
            vector::norm(&self.image)
        };
        Ok(finite(-0.5 * norm * (norm / of.data.criterion.l2) - conjugate))
    }

    /// The bound under a penalty, in one pass. None if there is no ridge, and the penalty leaves some
    /// weight free.
    pub(crate) fn bound_under(
        &mut self,
        penalty: &dyn Penalty,
        of: &DataIterate,
        run: &mut Run,
    ) -> Result<Option<f64>> {
        self.settle(of, run)?;
        let mut bound = None;
        if let Some(kinks) = penalty.kinks()
            && let Some((share, least)) = kinks.least_with_slope(&self.image, run)?
        {
            bound = Some(finite(least - self.conjugate(share, of, run)?));
        }
        if of.data.criterion.l2 > 0.0 {
            let with_ridge =
                finite(self.least_with_ridge(penalty, of, run)? - self.conjugate(1.0, of, run)?);
            bound = Some(with_ridge.max(bound.unwrap_or(with_ridge)));
        }
        Ok(bound)
    }

    /// Moves a to the nearest point that is allowed, and finds Xᵀa.
    fn settle(&mut self, of: &DataIterate, run: &mut Run) -> Result<()> {
        if of.design.outputs == 1 {
            of.data.criterion.clip_slopes(&mut self.a, &of.data.y, &of.cost);
            if of.has_free_intercept() {
                self.balance(run)?;
            }
        }
        run.fit(of.design.columns(), [&mut self.image])?;
        if self.is_own && of.data.criterion.l2 == 0.0 {
            self.image.copy_from_slice(of.gradient());
        } else {
            Gram { shift: 0.0, ..of.hessian() }.gradient(&[], &self.a, &mut self.image, run)?;
        }
        of.design
            .intercepts()
            .filter(|_| of.has_free_intercept())
            .for_each(|b| self.image[b] = 0.0);
        Ok(())
    }

    fn conjugate(&self, share: f64, of: &DataIterate, run: &mut Run) -> Result<f64> {
        let mut sum = [of.data.criterion.conjugate_of(share, &self.a, &of.data.y, &of.cost)];
        run.space.sum_rows(&mut sum).map(|()| sum[0])
    }

    /// The least is at the prox of −Xᵀa / l2, and an intercept at one of its bounds.
    fn least_with_ridge(
        &self,
        penalty: &dyn Penalty,
        of: &DataIterate,
        run: &mut Run,
    ) -> Result<f64> {
        let (u, l2, mut w) = (&self.image, of.data.criterion.l2, run.zeros(self.image.len())?);
        vector::assign(&mut w, -1.0 / l2, u);
        penalty.prox(1.0 / l2, &mut w, run)?;
        let weights = of.design.weights().flatten().map(|j| w[j] * (u[j] + 0.5 * l2 * w[j]));
        let ends = |b: usize| penalty.bounds().map_or(UNBOUNDED, |bounds| bounds.intervals()[b]);
        let intercepts = of
            .design
            .intercepts()
            .filter(|&b| u[b] != 0.0)
            .map(|b| u[b] * ends(b)[usize::from(u[b] < 0.0)]);
        Ok(weights.chain(intercepts).sum::<f64>() + penalty.value(&w, run)?)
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

fn finite(bound: f64) -> f64 {
    if bound.is_finite() { bound } else { f64::NEG_INFINITY }
}

/// [`DualPoint::predict`] for the multinomial. Newton's step in the intercepts balances every class.
fn predict_classes(
    rows: &DataIterate,
    change: Option<&[f64]>,
    a: &mut [f64],
    run: &mut Run,
) -> Result<()> {
    let (classes, weight) = (rows.design.outputs, rows.hessian().weight);
    if let Some(change) = change {
        a.copy_from_slice(change);
        weight
            .chunks(classes)
            .zip(a.chunks_mut(classes))
            .for_each(|(weight, a)| multinomial::weigh(weight, a));
    }
    vector::add(a, 1.0, rows.row_slopes());
    if !rows.has_free_intercept() {
        return Ok(());
    }
    let (mut step, mut t, mut hessian) =
        (run.zeros(classes)?, run.zeros(classes)?, Cholesky::default());
    run.fit(classes * classes, [&mut hessian.entries])?;
    for (weight, a) in weight.chunks(classes).zip(a.chunks(classes)) {
        vector::add_kernel(&mut step, -1.0, a);
        multinomial::add_hessian(weight, &mut hessian.entries);
    }
    run.space.sum_rows(&mut step)?;
    run.space.sum_rows(&mut hessian.entries)?;
    // The slopes add up to 0, so the first class needs no step.
    hessian.entries[0] *= 2.0;
    if run.space.all(hessian.factor(classes))? {
        run.space.share(hessian.solve(&mut step), &mut step)?;
    } else {
        step.fill(f64::NAN);
    }
    for (weight, a) in weight.chunks(classes).zip(a.chunks_mut(classes)) {
        t.copy_from_slice(&step);
        multinomial::weigh(weight, &mut t);
        vector::add_kernel(a, 1.0, &t);
    }
    Ok(())
}

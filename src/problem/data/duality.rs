//! Lower bounds on the minimum over data, by Fenchel duality.
//!
//! For any a in the domain of the conjugates, with Σ aᵢ = 0 if there is an intercept,
//!
//! min (f + r) ≥ −Σ costᵢ·loss*(aᵢ / costᵢ) + min over w of (aᵀXw + l2/2·‖w‖² + r(w)).
//!
//! Without r the last term is −‖Xᵀa‖² / (2·l2), and at aᵢ = costᵢ·loss′(zᵢ) the bound is
//! f − ‖∇f‖² / (2·l2). Without a ridge, a is scaled down until that term is finite. An offset adds
//! its inner product with a. Beside r, a ridge that differs by column counts as further rows of the
//! loss.

use super::gram::Gram;
use super::iterate::DataIterate;
use crate::error::Result;
use crate::linalg::dense::Cholesky;
use crate::linalg::vector;
use crate::problem::bounds::UNBOUNDED;
use crate::problem::iterate::Iterate;
use crate::problem::penalty::Penalty;
use crate::run::Run;

/// Where rounding is allowed for, the bound holds for some X within this relative distance of the
/// data.
const ROUNDING: f64 = 1e-13;

/// Work space for the dual point.
#[derive(Default)]
pub(crate) struct DualPoint {
    a: Vec<f64>,
    /// Xᵀa.
    image: Vec<f64>,
    /// (1 + |b|)·|Σ aᵢ|, by which rounding in the constraint Σ aᵢ = 0 may have raised the bound.
    imbalance: f64,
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
        let (Gram { design, weight, .. }, slope) = (rows.hessian(), rows.row_slopes());
        let a = self.cleared(slope.len(), run)?;
        change.inspect(|change| design.row_hessian.multiply(design.outputs, weight, change, a));
        vector::add(a, 1.0, slope);
        if rows.has_free_intercept() {
            step_intercepts(rows.hessian(), a, run)?;
        }
        self.is_own = change.is_none() && !rows.has_free_intercept();
        Ok(())
    }

    /// The slopes of `rows` rows, all zero, for a method to fill with its own.
    pub(crate) fn cleared(&mut self, rows: usize, run: &mut Run) -> Result<&mut [f64]> {
        run.resize(rows, [&mut self.a])?;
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
        self.make_feasible(of, run)?;
        let conjugate = self.conjugate(1.0, of, run)?;
        if allows_rounding {
            self.allow_rounding(of, run)?;
        }
        if let Some(weights) = &of.data.l2_weights {
            let entries = of.design.weights().flat_map(|w| w.zip(weights.iter()));
            entries.for_each(|(j, weight)| self.image[j] /= weight.sqrt());
        }
        let count = if allows_rounding { of.data.matrix.columns() } else { self.image.len() };
        let norm = vector::norm(&self.image[..count]);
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
        self.make_feasible(of, run)?;
        let (mut bound, is_weighted, mut ridge) = (None, of.data.l2_weights.is_some(), 0.0);
        if is_weighted {
            let mut ridge_gradient = run.zeros(self.image.len())?;
            of.hessian().add_shift(of.x(), &mut ridge_gradient);
            vector::add(&mut self.image, 1.0, &ridge_gradient);
            ridge = 0.5 * vector::dot(&ridge_gradient, of.x());
        }
        if let Some(kinks) = penalty.kinks()
            && let Some((scale, least)) = kinks.least_with_slope(&self.image, run)?
        {
            bound = Some(finite(least - scale * scale * ridge - self.conjugate(scale, of, run)?));
        }
        if of.data.criterion.l2 > 0.0 && !is_weighted {
            let with_ridge =
                finite(self.least_with_ridge(penalty, of, run)? - self.conjugate(1.0, of, run)?);
            bound = Some(with_ridge.max(bound.unwrap_or(with_ridge)));
        }
        Ok(bound)
    }

    /// Makes a dual feasible, and finds Xᵀa.
    fn make_feasible(&mut self, of: &DataIterate, run: &mut Run) -> Result<()> {
        of.data.criterion.clip_slopes(&mut self.a, &of.data.y, &of.cost);
        // With several outputs, a row's slopes are coupled, and cannot be scaled one by one.
        if of.has_free_intercept() && of.design.outputs == 1 {
            self.balance(run)?;
        }
        run.resize(of.design.columns(), [&mut self.image])?;
        if self.is_own && of.data.criterion.l2 == 0.0 {
            self.image.copy_from_slice(of.gradient());
        } else {
            Gram { shift: 0.0, ..of.hessian() }.gradient(&[], &self.a, &mut self.image, run)?;
        }
        self.imbalance = 0.0;
        for b in of.design.intercepts().filter(|_| of.has_free_intercept()) {
            self.imbalance += std::mem::take(&mut self.image[b]).abs() * (1.0 + of.x()[b].abs());
        }
        Ok(())
    }

    fn conjugate(&self, scale: f64, of: &DataIterate, run: &mut Run) -> Result<f64> {
        let mut sum = [of.data.criterion.conjugate(scale, &self.a, &of.data.y, &of.cost)];
        of.data.offset.iter().for_each(|offset| sum[0] -= scale * vector::dot(&self.a, offset));
        run.space.sum_rows(&mut sum).map(|()| sum[0] + self.imbalance)
    }

    /// The least aᵀXw + l2/2·‖w‖² + r(w). It is at the prox of −Xᵀa / l2, with each intercept that
    /// is not free at one of its bounds.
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

    /// Shrinks each entry of Xᵀa by what a relative change of ROUNDING in X could explain. In a
    /// column of size 1e10, the rounding of Xᵀa alone would spoil the bound.
    fn allow_rounding(&mut self, of: &DataIterate, run: &mut Run) -> Result<()> {
        let mut squares = run.zeros(self.image.len())?;
        self.a.iter_mut().for_each(|a| *a *= *a);
        let gram = Gram { design: &of.design, weight: &self.a, shift: 0.0 };
        gram.diagonal(1.0, &mut squares, run)?;
        for (entry, square) in
            self.image.iter_mut().zip(squares).filter(|(_, square)| square.is_finite())
        {
            *entry = (entry.abs() - ROUNDING * square.sqrt()).max(0.0);
        }
        Ok(())
    }

    /// Makes Σ aᵢ = 0 by scaling down the entries of one sign, which keeps each in its conjugate's
    /// domain.
    fn balance(&mut self, run: &mut Run) -> Result<()> {
        let mut sums =
            self.a.iter().fold([0.0; 2], |[up, down], a| [up + a.max(0.0), down - a.min(0.0)]);
        run.space.sum_rows(&mut sums)?;
        let [up, down] = sums;
        let (sign, ratio) = if up > down { (1.0, down / up) } else { (-1.0, up / down) };
        self.a.iter_mut().filter(|a| sign * **a > 0.0).for_each(|a| *a *= ratio);
        Ok(())
    }
}

fn finite(bound: f64) -> f64 {
    if bound.is_finite() { bound } else { f64::NEG_INFINITY }
}

/// aᵢ += Hᵢ·d, where d = −(Σ Hᵢ)⁻¹·Σ aᵢ is Newton's step in the intercepts alone. Then Σ aᵢ = 0.
fn step_intercepts(Gram { design, weight, .. }: Gram, a: &mut [f64], run: &mut Run) -> Result<()> {
    let (hessian, outputs) = (design.row_hessian, design.outputs);
    if outputs == 1 {
        let mut sums = [vector::sum(a), vector::sum(weight)];
        run.space.sum_rows(&mut sums)?;
        vector::add(a, if sums[1] > 0.0 { -sums[0] / sums[1] } else { 0.0 }, weight);
        return Ok(());
    }
    let (mut step, mut t, mut sum) =
        (run.zeros(outputs)?, run.zeros(outputs)?, Cholesky::default());
    sum.entries = run.space.agree(hessian.sum(outputs, weight))?;
    a.chunks(outputs).for_each(|a| vector::add_kernel(&mut step, -1.0, a));

    run.space.sum_rows(&mut step)?;
    run.space.sum_rows(&mut sum.entries)?;
    if hessian.ignores_shift() {
        // Σ Hᵢ is singular along (1, …, 1). Doubling its largest diagonal entry fixes that output's
        // step at 0, and leaves the rest best conditioned.
        let diagonal = sum.entries.iter_mut().step_by(outputs + 1);
        diagonal.max_by(|a, b| a.total_cmp(b)).into_iter().for_each(|entry| *entry *= 2.0);
    }
    if run.space.all(sum.factor(outputs))? {
        run.space.share(sum.solve(&mut step), &mut step)?;
    } else {
        step.fill(f64::NAN);
    }
    for (weight, a) in weight.chunks(outputs).zip(a.chunks_mut(outputs)) {
        hessian.multiply(outputs, weight, &step, &mut t);
        vector::add_kernel(a, 1.0, &t);
    }
    Ok(())
}

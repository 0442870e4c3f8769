//! f = ½‖r(x)‖², with the gradient Jᵀr and the Gauss-Newton Hessian JᵀJ.

use std::sync::Arc;

use super::entries::{BuildFn, Curvature, Derivative, EntriesFn, check_built};
use super::evaluation::Evaluation;
use super::pattern::{Colouring, Pattern, Staging, adopt};
use super::robust::{ResidualLoss, Robust};
use crate::error::{Result, check_finite};
use crate::linalg::vector;
use crate::matrix::Matrix;
use crate::problem::iterate::Domain;
use crate::run::Run;
use crate::sys::memory;
use crate::sys::random::Random;

/// `product(x, transpose, v, out)`.
pub(crate) type JacobianFn<'a> =
    dyn Fn(&[f64], bool, &[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a;

/// The products that estimate the norms of a Jacobian's columns, each to about 20%.
const PROBES: usize = 12;

#[derive(Clone)]
pub(crate) struct Residuals<'a> {
    pub(crate) m: usize,
    residual: Arc<EntriesFn<'a>>,
    pub(crate) source: Source<'a>,
    /// Σ yᵢ·∇²rᵢ, for constraints. Its callbacks are given x and y end to end.
    pub(crate) curvature: Derivative<'a>,
    pub(crate) robust: Robust,
    /// Whether only r = 0 is an answer.
    pub(crate) are_equations: bool,
    /// The standard deviation of a residual, if the user knows it.
    pub(crate) sigma: Option<f64>,
    /// Whether `max_evaluations` leaves out the calls that difference the Jacobian.
    pub(crate) spares_differences: bool,
    /// Factors on the residuals and on the rows of a matrix J; empty for the user's own.
    pub(crate) row_scales: Vec<f64>,
}

/// Where the Jacobian comes from.
#[derive(Clone)]
pub(crate) enum Source<'a> {
    Differences,
    Coloured(Arc<Colouring>),
    Products(Arc<JacobianFn<'a>>),
    /// A dense matrix, and whether the callback fills it by columns.
    Dense(bool, Arc<EntriesFn<'a>>),
    Sparse(Arc<Pattern>, Arc<EntriesFn<'a>>),
    Built(Arc<BuildFn<'a>>),
}

impl<'a> Residuals<'a> {
    pub(crate) fn new(m: usize, residual: Arc<EntriesFn<'a>>) -> Self {
        let robust = Robust { loss: ResidualLoss::Linear, scale: 1.0 };
        Self {
            m,
            residual,
            source: Source::Differences,
            curvature: Derivative::Differences,
            robust,
            are_equations: false,
            sigma: None,
            spares_differences: false,
            row_scales: Vec::new(),
        }
    }

    pub(crate) fn has_matrix(&self) -> bool {
        !matches!(self.source, Source::Products(_))
    }

    /// The form in which their second derivatives are given.
    pub(crate) fn curvature(&self) -> Curvature {
        self.curvature.form()
    }

    /// Σ yᵢ·∇²rᵢ at x, if it is given as a matrix.
    pub(crate) fn curvature_matrix(
        &self,
        x: &[f64],
        y: &[f64],
        run: &mut Run,
    ) -> Result<Option<Matrix>> {
        let Derivative::Matrix(entries) = &self.curvature else { return Ok(None) };
        entries.at(&end_to_end(x, y)?, true, run)?.symmetric_part().map(Some)
    }

    /// out ← Σ yᵢ·∇²rᵢ·v at x, which must be given by products.
    pub(crate) fn curvature_product(
        &self,
        (x, y): (&[f64], &[f64]),
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let Derivative::Product(product) = &self.curvature else { unreachable!("it has products") };
        product(&end_to_end(x, y)?, v, out)?;
        check_finite("the curvature callback's product: out", out)
    }

    /// Sets the user's own residuals.
    pub(super) fn call(&self, x: &[f64], r: &mut [f64], run: &mut Run) -> Result<()> {
        run.check_clock()?;
        run.evaluation(|run| {
            run.monitor.report.evaluations += 1;
            (self.residual)(x, r)
        })?;
        r.iter_mut().zip(&self.row_scales).for_each(|(r, scale)| *r *= scale);
        Ok(())
    }

    pub(super) fn evaluate(&self, sample: &mut Evaluation, run: &mut Run) -> Result<()> {
        let Evaluation { x, residuals: r, own_residuals, weights, value, .. } = sample;
        memory::resize(r, self.m)?;
        self.call(x, r, run)?;
        weights.clear();
        let mut sum = 0.5 * vector::dot(r, r);
        if !self.robust.is_plain() {
            memory::assign(own_residuals, r)?;
            memory::resize(weights, self.m)?;
            sum = r.iter().map(|&r| self.robust.value(r)).sum();
            r.iter_mut().zip(weights).for_each(|(r, it)| (*r, *it) = self.robust.weigh(*r, 1.0));
        }
        *value = if sum.is_finite() { sum } else { f64::NAN };
        Ok(())
    }

    /// Sets the weights of a robust loss for another θ, and rescales r and J to match.
    pub(crate) fn reweigh(&self, sample: &mut Evaluation, theta: f64) {
        let Evaluation { residuals: r, own_residuals, weights, jacobian, .. } = sample;
        // r holds each row's factor for a moment.
        for ((r, weight), &own) in r.iter_mut().zip(&mut *weights).zip(&*own_residuals) {
            let before = std::mem::replace(weight, self.robust.weigh(own, theta).1);
            *r = *weight / before;
        }
        jacobian.scale_rows(|i| r[i]);
        r.iter_mut()
            .zip(&*own_residuals)
            .for_each(|(r, &own)| *r = self.robust.weigh(own, theta).0);
    }

    /// Calls for the Jacobian at the point of the latest call for residuals, if it is given as a matrix.
    pub(super) fn fill_jacobian(&self, at: &mut Evaluation, staging: &mut Staging) -> Result<()> {
        let (Evaluation { x, jacobian, .. }, staged) = (at, &mut staging.values);
        let (m, n) = (self.m, x.len());
        let call = |fill: &EntriesFn, count: usize, values: &mut Vec<f64>| {
            memory::resize(values, count)?;
            values.fill(0.0);
            fill(x, values)
        };
        match &self.source {
            Source::Dense(by_column, fill) => {
                jacobian.reshape((m, n), None)?;
                if *by_column {
                    return call(&**fill, m * n, &mut jacobian.values);
                }
                call(&**fill, m * n, staged)?;
                transpose(staged, (m, n), &mut jacobian.values);
            }
            Source::Sparse(pattern, fill) => {
                jacobian.reshape((m, n), Some(&pattern.structure))?;
                if pattern.slots.is_empty() {
                    return call(&**fill, jacobian.values.len(), &mut jacobian.values);
                }
                call(&**fill, pattern.slots.len(), staged)?;
                jacobian.values.fill(0.0);
                pattern.slots.iter().zip(&*staged).for_each(|(&at, it)| jacobian.values[at] += it);
            }
            Source::Built(build) => {
                let matrix = check_built("Jacobian", build(x)?, (m, n))?;
                adopt(&matrix, &mut staging.built, jacobian)?;
            }
            Source::Differences | Source::Coloured(_) | Source::Products(_) => {}
        }
        Ok(())
    }

    /// Sets Jᵀr, which is not finite if any entry of J is not.
    pub(super) fn find_gradient(&self, sample: &mut Evaluation, run: &mut Run) -> Result<Domain> {
        let mut gradient = std::mem::take(&mut sample.gradient);
        let outcome = self.multiply(sample, true, &sample.residuals, &mut gradient, run);
        sample.gradient = gradient;
        outcome.map(|()| Domain::of(&sample.gradient))
    }

    /// out ← J·v, or Jᵀv.
    pub(crate) fn multiply(
        &self,
        at: &Evaluation,
        transpose: bool,
        v: &[f64],
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        match &self.source {
            Source::Products(product) if transpose && !at.weights.is_empty() => {
                let weighted = memory::collect(v.iter().zip(&at.weights).map(|(v, w)| v * w))?;
                return product(&at.x, true, &weighted, out);
            }
            Source::Products(product) => {
                product(&at.x, transpose, v, out)?;
                out.iter_mut().zip(&at.weights).for_each(|(out, weight)| *out *= weight);
                return Ok(());
            }
            _ if transpose => at.jacobian.multiply_transposed(v, out),
            _ => at.jacobian.multiply(v, out),
        }
        run.monitor.report.passes += 1;
        Ok(())
    }

    /// out ← JᵀJ·v.
    pub(super) fn gauss_newton(
        &self,
        at: &Evaluation,
        v: &[f64],
        out: &mut [f64],
        image: &mut Vec<f64>,
        run: &mut Run,
    ) -> Result<()> {
        run.resize(self.m, [&mut *image])?;
        self.multiply(at, false, v, image, run)?;
        check_finite("the product with the Jacobian: out", image)?;
        self.multiply(at, true, image, out, run)?;
        check_finite("the product with the transposed Jacobian: out", out)
    }

    /// out ← the diagonal of JᵀJ. From products it is the mean of (Jᵀu)² over random signs u.
    pub(super) fn column_squares(
        &self,
        at: &Evaluation,
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        if self.has_matrix() {
            at.jacobian.column_norms(out);
            out.iter_mut().for_each(|norm| *norm *= *norm);
            return Ok(());
        }
        let (mut u, mut image) = (run.zeros(self.m)?, run.zeros(out.len())?);
        let mut random = Random::new(1);
        out.fill(0.0);
        for _ in 0..PROBES {
            u.fill_with(|| (random.uniform() - 0.5).signum());
            self.multiply(at, true, &u, &mut image, run)?;
            out.iter_mut().zip(&image).for_each(|(out, x)| *out += x * x / PROBES as f64);
        }
        Ok(())
    }
}

fn end_to_end(x: &[f64], y: &[f64]) -> Result<Vec<f64>> {
    memory::concat([memory::copy(x)?, memory::copy(y)?])
}

/// From rows to columns, a few rows at a time so that both stay in the cache.
fn transpose(rows: &[f64], (m, n): (usize, usize), columns: &mut [f64]) {
    const HEIGHT: usize = 64;
    for (first, panel) in (0..).step_by(HEIGHT).zip(rows.chunks(HEIGHT * n.max(1))) {
        for j in 0..n {
            let column = columns[j * m + first..].iter_mut().zip(panel.chunks_exact(n));
            column.for_each(|(entry, row)| *entry = row[j]);
        }
    }
}

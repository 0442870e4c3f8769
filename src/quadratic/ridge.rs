//! Ridge regression and least squares, for all targets on one factor. Of several minima it finds that of least norm.
//!
//! By columns it solves (XᵀX + l2·I)·w = Xᵀy, in O(n³ + n²·targets). By rows it solves
//! (XXᵀ + l2·I)·a = y, and w = Xᵀa. Residuals from the rows themselves then refine the answer, as in
//! the corrected seminormal equations of Björck, "Numerical methods for least squares problems" (1996).

use super::factor::Factor;
use super::form::Form;
use super::kernel::Kernel;
use super::moments::is_safe;
use super::null_vectors::{columns_confirm, rows_confirm};
use super::subset::Subset;
use super::verdict::{ROUNDING, Terms, Verdict};
use crate::error::{Result, Status};
use crate::linalg::gemm::{self, by_rows, by_rows_mut};
use crate::linalg::vector;
use crate::run::{Method, Report, Rule, Run};
use crate::sys::memory;

/// With no pivot below this, a solve has about ten digits, and needs no refinement.
const CLEAR_PIVOT: f64 = 1e-5;
const MAX_REFINEMENTS: usize = 3;

/// One target's variables. Unless the status is OK, they are only a start.
pub(crate) struct Answer {
    pub(crate) variables: Vec<f64>,
    pub(crate) report: Report,
}

/// The weights, target after target, and the verdict on each.
type Solution = (Vec<f64>, Vec<Verdict>);

/// An answer for each target, or none if the product is of no use.
pub(crate) fn solve_ridge(
    subset: &Subset,
    terms: Terms,
    rule: &Rule,
    run: &mut Run,
) -> Result<Vec<Answer>> {
    let solution = match subset.table.form {
        Form::Columns => by_columns(subset, terms, rule, run)?,
        Form::Rows => by_kernel(subset, terms, rule, run)?,
        Form::Entered => None,
    };
    let ((w, verdicts), n) = (solution.unwrap_or_default(), subset.table.x.columns());
    memory::try_collect(w.chunks(n).zip(verdicts).enumerate().map(|(target, (w, verdict))| {
        let mut variables = memory::zeros(n + usize::from(subset.table.has_intercept))?;
        variables[..n].copy_from_slice(w);
        subset.fit_intercept(target, &mut variables);
        let status = if verdict.is_ok(rule) { Status::Ok } else { Status::Stalled };
        let mut report = Report { status, iterations: 1, ..Report::default() };
        verdict.write(Method::Newton, rule, &mut report);
        Ok(Answer { variables: subset.table.unpacked(variables)?, report })
    }))
}

fn first_verdicts(subset: &Subset, terms: Terms) -> Result<Vec<Verdict>> {
    memory::collect((0..subset.table.targets).map(|target| Verdict::begin(subset, target, terms)))
}

fn by_columns(
    subset: &Subset,
    terms: Terms,
    rule: &Rule,
    run: &mut Run,
) -> Result<Option<Solution>> {
    let (Subset { table, moments, .. }, n) = (subset, subset.table.x.columns());
    let Some(mut factor) = Factor::new(&moments.xx, &moments.x_squares, terms.l2)? else {
        return Ok(None);
    };
    if !factor.null.is_empty() && !rows_confirm(subset, &factor, run)? {
        return Ok(None);
    }
    let (mut w, mut verdicts) = (memory::copy(&moments.xy)?, first_verdicts(subset, terms)?);
    factor.solve(&mut w)?;

    // From the moments, the loss's gradient is g = XᵀX·w − Xᵀy, and ‖Xw − y‖² = wᵀ(g − Xᵀy) + yᵀy.
    let mut gradients = memory::zeros(w.len())?;
    gemm::multiply(by_rows_mut(&mut gradients, n), by_rows(&w, n), by_rows(&moments.xx, n))?;
    vector::add(&mut gradients, -1.0, &moments.xy);
    let squares =
        memory::collect(w.chunks(n).zip(gradients.chunks(n)).enumerate().map(|(t, (w, g))| {
            (vector::dot(w, g) - vector::dot(w, moments.of_target(t)) + moments.yy[t]).max(0.0)
        }))?;
    judge_columns(&mut factor, terms, &w, (gradients, &squares), &mut verdicts)?;
    let x_norm = vector::sum(&moments.x_squares).sqrt();
    for (t, (verdict, w)) in verdicts.iter_mut().zip(w.chunks(n)).enumerate() {
        let size = vector::sum_kernel(n, |j| w[j].abs() * moments.x_squares[j].sqrt())
            + moments.y_squares[t].sqrt();
        verdict.gap += terms.scale * ROUNDING * size * size;
        verdict.gradient_norm += terms.scale * ROUNDING * size * x_norm;
    }
    if factor.least_pivot >= CLEAR_PIVOT && verdicts.iter().all(|it| it.is_ok(rule)) {
        return Ok(Some((w, verdicts)));
    }

    for refinements in 0..=MAX_REFINEMENTS {
        let mut r = table.images(&w, run)?;
        vector::add(&mut r, -1.0, &table.y);
        let of_rows = subset.moments_with(&r, run)?;
        let steps =
            judge_columns(&mut factor, terms, &w, (of_rows.xy, &of_rows.yy), &mut verdicts)?;
        for (t, (verdict, w)) in verdicts.iter_mut().zip(w.chunks(n)).enumerate() {
            let terms_square = vector::sum_kernel(n, |j| w[j] * w[j] * moments.x_squares[j]);
            verdict.noise =
                noise(subset, terms, terms_square + moments.y_squares[t], of_rows.yy[t]);
        }
        if refinements == MAX_REFINEMENTS
            || (refinements > 0 && verdicts.iter().all(|it| it.is_ok(rule)))
        {
            break;
        }
        vector::add(&mut w, -1.0, &steps);
    }
    Ok(Some((w, verdicts)))
}

/// Sets the verdicts from the loss's gradients and ‖Xw − y‖², and returns H⁺∇q, the negative of Newton's step.
/// q is quadratic, so its gap is ½∇qᵀH⁺∇q.
fn judge_columns(
    factor: &mut Factor,
    terms: Terms,
    w: &[f64],
    (mut gradients, squares): (Vec<f64>, &[f64]),
    verdicts: &mut [Verdict],
) -> Result<Vec<f64>> {
    vector::add(&mut gradients, terms.l2, w);
    let (mut steps, n) = (memory::copy(&gradients)?, w.len() / verdicts.len());
    factor.solve(&mut steps)?;
    for (t, verdict) in verdicts.iter_mut().enumerate() {
        let [w, g, step] = [w, &gradients, &steps].map(|all| &all[t * n..][..n]);
        let value = 0.5 * (squares[t] + terms.l2 * vector::dot(w, w));
        *verdict = verdict.at(terms, [value, 0.5 * vector::dot(g, step).abs(), vector::norm(g)]);
    }
    Ok(steps)
}

/// The residuals r have a rounding error δ, where ‖δ‖² is ε² times the sum of their terms' squares. That
/// changes q by rᵀδ + ½‖δ‖², and the terms of rᵀδ have random signs.
fn noise(subset: &Subset, terms: Terms, terms_square: f64, residual_square: f64) -> f64 {
    let delta_square = f64::EPSILON * f64::EPSILON * terms_square;
    let first_order = (residual_square / subset.rows.len() as f64).sqrt() * delta_square.sqrt();
    terms.scale * (first_order + delta_square)
}

/// With ρ = y − Xw − l2·a, the gradient is −Xᵀρ, and duality bounds the gap by ½‖ρ‖². The part of ρ in the
/// null space of Xᵀ counts in neither.
fn by_kernel(
    subset: &Subset,
    terms: Terms,
    rule: &Rule,
    run: &mut Run,
) -> Result<Option<Solution>> {
    let (table, kernel) = (&subset.table, Kernel::of(subset)?);
    let (n, k, trace) = (table.x.columns(), subset.rows.len(), vector::sum(&kernel.squares));
    let Some(mut factor) =
        Factor::new(&kernel.entries, &kernel.squares, terms.l2)?.filter(|_| is_safe(trace))
    else {
        return Ok(None);
    };
    if !factor.null.is_empty() && !columns_confirm(subset, &kernel, &factor, run)? {
        return Ok(None);
    }
    let (mut step, mut verdicts) = (kernel.restrict(&table.y)?, first_verdicts(subset, terms)?);
    let (mut a, mut w) = (memory::zeros(step.len())?, memory::zeros(table.targets * n)?);
    for refinements in 0..=MAX_REFINEMENTS {
        factor.solve(&mut step)?;
        vector::add(&mut w, 1.0, &kernel.combine(&mut step, run)?);
        vector::add(&mut a, 1.0, &step);
        let mut r = table.images(&w, run)?;
        vector::combine(&mut r, -1.0, &[(1.0, &table.y)]);
        let r = kernel.restrict(&r)?;
        vector::combine(&mut step, 0.0, &[(1.0, &r), (-terms.l2, &a)]);
        factor.project(&mut step)?;
        for (t, verdict) in verdicts.iter_mut().enumerate() {
            let [r, rho, w] = [(&r, k), (&step, k), (&w, n)].map(|(all, length)| {
                vector::dot(&all[t * length..][..length], &all[t * length..][..length])
            });
            *verdict =
                verdict.at(terms, [0.5 * (r + terms.l2 * w), 0.5 * rho, (trace * rho).sqrt()]);
            verdict.noise =
                noise(subset, terms, trace / n as f64 * w + subset.moments.y_squares[t], r);
        }
        let is_exact = factor.least_pivot >= CLEAR_PIVOT || refinements > 0;
        if is_exact && verdicts.iter().all(|it| it.is_ok(rule)) {
            break;
        }
    }
    Ok(Some((w, verdicts)))
}

//! Subtracting large means from the columns and targets, which with an intercept changes only b.
//!
//! A column whose mean is k standard deviations from zero raises the Hessian's condition by about
//! k². Such a column is nearly full, so centring it adds almost no entries.

use std::sync::Arc;

use super::function::Data;
use crate::error::Result;
use crate::linalg::vector;
use crate::matrix::{Design, Matrix};
use crate::problem::loss::Target;
use crate::run::Run;
use crate::sys::memory;
use crate::sys::random::sample;

/// A mean this many standard deviations from zero is subtracted. Then at most 1% of the column is
/// zero.
const FAR: f64 = 10.0;
/// The rows from which the means are found. Any number near a mean serves as well as the mean.
const SAMPLED_ROWS: usize = 1000;

/// z − y = (x − means)ᵀw + b′ − (y − y_mean), where b′ = b + meansᵀw − y_mean.
pub(crate) struct Centring {
    /// Zero for the columns that are left alone.
    pub(crate) means: Arc<Vec<f64>>,
    y_mean: f64,
}

impl Centring {
    /// The same problem without its large means, if it has any.
    pub(crate) fn of(data: &Data, run: &mut Run) -> Result<Option<(Self, Data)>> {
        let weight = sampled(&run.space.agree(data.costs())?, run)?;
        let (means, matrix) = take_far_means_of_sample(&data.matrix, &weight, run)?;
        let mut sums = [0.0; 3];
        for (y, w) in data.y.iter().zip(&weight) {
            vector::add_kernel(&mut sums, *w, &[1.0, *y, y * y]);
        }
        run.space.sum_rows(&mut sums)?;
        let is_number = data.criterion.loss.properties().target == Target::Number;
        let y_mean = if is_number { far_mean(sums) } else { 0.0 };
        if y_mean == 0.0 && means.iter().all(|&mean| mean == 0.0) {
            return Ok(None);
        }
        let (mut centred, means) = (data.clone(), Arc::new(means));
        centred.y = Arc::new(run.space.agree(memory::collect(data.y.iter().map(|y| y - y_mean)))?);
        (centred.matrix, centred.means) = (matrix, Some(Arc::clone(&means)));
        Ok(Some((Self { means, y_mean }, centred)))
    }

    /// Turns a gradient in (w, b′) into one in (w, b).
    pub(crate) fn uncentre(means: &[f64], gradient: &mut [f64]) {
        for output in gradient.chunks_mut(means.len() + 1) {
            let (w, b) = output.split_at_mut(means.len());
            vector::add(w, b[0], means);
        }
    }

    /// Turns each b into b′, or with a `sign` of −1 back.
    pub(crate) fn shift(&self, sign: f64, x: &mut [f64]) {
        for output in x.chunks_mut(self.means.len() + 1) {
            output[self.means.len()] += sign * (vector::dot(&self.means, output) - self.y_mean);
        }
    }
}

/// The columns' means where they are large and otherwise 0, and X less those.
pub(crate) fn take_far_means(
    x: &Matrix,
    weight: &[f64],
    run: &mut Run,
) -> Result<(Vec<f64>, Matrix)> {
    take_far_means_of_sample(x, &sampled(weight, run)?, run)
}

fn sampled(weight: &[f64], run: &mut Run) -> Result<Vec<f64>> {
    let mut sampled = run.space.agree(memory::copy(weight))?;
    if weight.len() > 2 * SAMPLED_ROWS {
        sample(weight, SAMPLED_ROWS as f64 / weight.len() as f64, &mut sampled);
    }
    Ok(sampled)
}

/// The mean if it is far from zero, and otherwise 0, from Σ1, Σx and Σx².
fn far_mean([total, sum, square]: [f64; 3]) -> f64 {
    let (mean, square) = (sum / total, square / total);
    if mean * mean > FAR * FAR * (square - mean * mean) { mean } else { 0.0 }
}

fn take_far_means_of_sample(
    x: &Matrix,
    weight: &[f64],
    run: &mut Run,
) -> Result<(Vec<f64>, Matrix)> {
    let (n, design) = (x.columns(), Design::new(x, true));
    let (mut means, mut squares) = (run.zeros(n + 1)?, run.zeros(n + 1)?);
    column_sums(&design, weight, &mut means, run)?;
    run.passes(1, |scratch| design.gram_diagonal(weight, &mut squares, scratch))?;
    run.space.sum_rows(&mut squares)?;
    let total = means.pop().unwrap_or(0.0);
    means.iter_mut().zip(squares).for_each(|(sum, square)| *sum = far_mean([total, *sum, square]));
    if means.iter().all(|&mean| mean == 0.0) {
        return Ok((means, x.clone()));
    }
    refine(x, weight, total, &mut means, run)?;
    run.space.agree(subtract(x, &means)).map(|centred| (means, centred))
}

fn column_sums(design: &Design, weight: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
    run.passes(1, |scratch| design.multiply_transposed((0.0, &[]), weight, out, scratch))?;
    run.space.sum_rows(out)
}

/// One step of iterative refinement on the means, so that a constant column becomes exactly zero.
fn refine(x: &Matrix, weight: &[f64], total: f64, means: &mut [f64], run: &mut Run) -> Result<()> {
    let (left, mut sums) = (run.space.agree(subtract(x, means))?, run.zeros(means.len())?);
    column_sums(&Design::new(&left, false), weight, &mut sums, run)?;
    means
        .iter_mut()
        .zip(sums)
        .filter(|(mean, _)| **mean != 0.0)
        .for_each(|(mean, sum)| *mean += sum / total);
    Ok(())
}

fn subtract(x: &Matrix, means: &[f64]) -> Result<Matrix> {
    x.centred(&Arc::new(memory::copy(means)?))
}

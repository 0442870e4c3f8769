//! Which values of c the search tries.
//!
//! Along a direction in which the rows have variance v, the loss has the curvature c·κ·v and the
//! penalty l2, where κ = Σ weightᵢ·ℓ″. The ridge shrinks the weight there by the factor r / (1 +
//! r), with r = c·κ·v / l2. So the search starts where r is small in every direction, and does not
//! end before r is large in every one, unless nothing is left to fit.
//!
//! Sizes are held as logarithms to base 2, which cannot overflow.

use super::variances::Variances;
use crate::error::Result;
use crate::problem::{Criterion, Loss};
use crate::train::loss_sums::LossSums;
use crate::train::training_set::TrainingSet;
use crate::train::validate::Round;

/// log r at the start for the total variance, which bounds that of every direction.
const FIRST_LOG_R: f64 = -4.0;
/// log r from which the shrinkage, 1 / (1 + r), is negligible.
const UNPENALISED_LOG_R: f64 = 6.0;
/// log r for the least variance and the initial κ at which the search ends in any case.
const LAST_LOG_R: f64 = 32.0;
/// The largest |log c|, which keeps c within the range of doubles.
const MAX_EXPONENT: f64 = 1000.0;

/// A round is flat if the training loss decreases by at most this fraction of the held-out loss.
const FLAT: f64 = 2e-5;
/// The most doublings between rounds, on a flat stretch. A weight that begins to move there grows
/// no faster than c, so it is still small when it is noticed.
const MAX_STRIDE: u32 = 4;
/// This many consecutive rounds end the search: flat ones, or ones whose held-out loss increases.
const FLAT_ROUNDS: u32 = 3;
const WORSE_ROUNDS: u32 = 5;
/// A training loss below this fraction of the held-out loss leaves nothing for directions of small
/// variance to fit.
const INTERPOLATED: f64 = 0.01;
/// A held-out loss below this fraction of the lightest class's weight shows that the classes are
/// separated.
const SEPARATED: f64 = 1e-3;

pub(in crate::train) struct Schedule {
    /// log c, a whole number, and the most that it may be.
    exponent: f64,
    last: f64,
    /// log l2, or −∞ under an l1 term.
    log_l2: f64,
    variances: Variances,
    /// The held-out loss that is as good as none.
    negligible: f64,
    /// The training loss of the first round, whose weights are near zero.
    null_loss: Option<f64>,
    /// The last round's losses.
    training_loss: f64,
    held_out_loss: f64,
    flat_rounds: u32,
    worse_rounds: u32,
    /// Whether there is an l1 term, under which a column of small variance may enter after flat
    /// rounds.
    is_sparse: bool,
}

impl Schedule {
    pub(in crate::train) fn new(set: &TrainingSet) -> Result<Self> {
        let (variances, log_l2) = (Variances::of(set)?, set.criterion.l2.log2());
        let (curvature, negligible) = if set.criterion.loss.classifies() {
            let (heaviest, lightest) = extreme_weights(set)?;
            let loss = if set.design().outputs > 1 { Loss::Logistic } else { set.criterion.loss };
            let at_zero = LossSums::of(
                &Criterion { loss, ..set.criterion },
                [[0.0, 1.0, heaviest]].into_iter(),
            );
            (at_zero.curvature(), SEPARATED * lightest / set.total_weight())
        } else {
            (curvature_of_a_constant(set), 0.0)
        };
        let curvature = if curvature.is_normal() { curvature } else { set.total_weight() };
        let exponent_at = |log_r: f64, variance: f64| {
            let exponent = log_r + log_l2 - curvature.log2() - variance.log2();
            exponent.round().clamp(-MAX_EXPONENT, MAX_EXPONENT)
        };
        Ok(Self {
            exponent: exponent_at(FIRST_LOG_R, variances.total),
            last: exponent_at(LAST_LOG_R, variances.least),
            log_l2,
            variances,
            negligible,
            null_loss: None,
            training_loss: f64::INFINITY,
            held_out_loss: f64::INFINITY,
            flat_rounds: 0,
            worse_rounds: 0,
            is_sparse: false,
        })
    }

    /// Starts from the c at which the weights leave zero under an l1 term. The end then follows
    /// from the ratio of the columns' scales, since r says nothing of an l1 term.
    pub(super) fn start_at(&mut self, c: f64) {
        self.exponent = c.log2().floor().clamp(-MAX_EXPONENT, MAX_EXPONENT);
        let scales =
            (0.5 * (self.variances.total / self.variances.least).log2()).clamp(0.0, MAX_EXPONENT);
        self.last = (self.exponent + scales + 2.0 * UNPENALISED_LOG_R).min(MAX_EXPONENT);
        self.log_l2 = f64::NEG_INFINITY;
        self.is_sparse = true;
    }

    pub(in crate::train) fn c(&self) -> f64 {
        self.exponent.exp2()
    }

    /// Takes in the round at this c and moves to the next, or says that the search is over.
    pub(super) fn advance(&mut self, round: &Round, is_best: bool) -> bool {
        let (training, held_out) = (round.training_loss, round.point.loss);
        // One outlier can make the held-out loss arbitrarily large, so the null loss caps it.
        let scale = held_out.min(*self.null_loss.get_or_insert(training)).abs();
        let is_flat = self.training_loss - training <= FLAT * scale;
        let is_worse = !is_best && held_out > self.held_out_loss;
        self.flat_rounds = if is_flat { self.flat_rounds + 1 } else { 0 };
        self.worse_rounds = if is_worse { self.worse_rounds + 1 } else { 0 };
        (self.training_loss, self.held_out_loss) = (training, held_out);

        let is_fitted = |variance: f64| {
            let log_r = self.exponent + round.curvature.log2() + variance.log2() - self.log_l2;
            log_r >= UNPENALISED_LOG_R || training.abs() <= INTERPOLATED * scale
        };
        // Overfitted rounds are slow, so they do not wait for a column whose variance is small only
        // because it is sparse.
        let is_over = held_out.abs() <= self.negligible
            || (self.flat_rounds >= FLAT_ROUNDS
                && !self.is_sparse
                && is_fitted(self.variances.least))
            || (self.worse_rounds >= WORSE_ROUNDS && is_fitted(self.variances.least_if_dense));
        self.exponent += f64::from(self.flat_rounds.clamp(1, MAX_STRIDE));
        !is_over && self.exponent <= self.last
    }
}

/// The weight of the heaviest output's rows, and of the lightest class, with class weights.
fn extreme_weights(set: &TrainingSet) -> Result<(f64, f64)> {
    let (mut totals, total) = (set.class_totals(|_| true)?, set.total_weight());
    if set.is_balanced {
        totals.fill(total / set.classes.labels.len() as f64);
    }
    let (mut heaviest, mut lightest) = (0.0_f64, f64::INFINITY);
    for output in 0..set.classes.outputs() {
        let (own, factors) = (totals[set.positive_class(output)], set.side_factors(output));
        let (rest, own) = (factors[0] * (total - own), factors[1] * own);
        (heaviest, lightest) = (heaviest.max(rest + own), lightest.min(rest).min(own));
    }
    Ok((heaviest, lightest))
}

/// κ of a regression whose weights are zero, and whose intercept, if it has one, is the mean of y.
fn curvature_of_a_constant(set: &TrainingSet) -> f64 {
    let total = set.total_weight();
    let rows = || set.counted_rows().map(|row| (set.y[row], set.weight_of(row) / total));
    let mean: f64 = rows().map(|(y, fraction)| fraction * y).sum();
    let z = if set.criterion.loss.is_logarithmic() { mean.ln() } else { mean };
    let z = if set.criterion.intercept { z } else { 0.0 };
    LossSums::of(&set.criterion, rows().map(|(y, fraction)| [z, y, fraction])).curvature() * total
}

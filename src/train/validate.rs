//! Cross-validation at one c.

use std::mem;

use super::batch::{Batch, Minimize};
use super::folds::Folds;
use super::loss_sums::LossSums;
use super::tally::Tally;
use super::training_set::{Strength, TrainingSet};
use super::{CurvePoint, Score, Trainer, Validation, auc, labels};
use crate::error::{Error, Result};
use crate::matrix::{Matrix, Scratch};
use crate::solver::Solver;
use crate::sys::{memory, pool};

/// The fits for each thread whose held-out scores are in memory at once.
const FITS_AT_ONCE: usize = 64;

impl Trainer {
    /// Cross-validates over seeded folds, among which each class is spread evenly.
    pub fn cross_validate(
        &self,
        solver: &mut Solver,
        x: &Matrix,
        y: &[f64],
        weight: Option<&[f64]>,
        folds: usize,
    ) -> Result<Validation> {
        let late = "max_seconds was reached before every fold was fitted, so the score is too \
                    poor; allow more time, or use fewer folds";
        Batch::run(solver, late, |batch| {
            let set = TrainingSet::new(self, x, y, weight)?;
            let validator = Validator::new(&set, self.checked_score()?, folds)?;
            labels::check_affordable(&set, batch.settings(), folds, 0)?;
            batch.expect_classes(set.classes.labels.len());
            let round = validator.validate(batch, set.strength(), None)?;
            let curve = vec![round.point];
            Ok(validator.conclude(round, curve))
        })
    }
}

pub(super) struct Validator<'s> {
    set: &'s TrainingSet<'s>,
    pub(super) score: Score,
    folds: Folds,
    total_weight: f64,
}

/// The outcome at one c.
pub(super) struct Round {
    pub(super) point: CurvePoint,
    predictions: Vec<f64>,
    /// The loss on the rows that were trained on, on the scale of the held-out one.
    pub(super) training_loss: f64,
    /// The curvature of a fit's loss, summed over its rows by weight, in the mean over the fits.
    pub(super) curvature: f64,
}

/// One problem on one fold.
#[derive(Default)]
struct Fit {
    /// The start, or nothing for zero. Afterwards the solution.
    w: Vec<f64>,
    /// z on the fold's own rows; `None` if time ran out before the fit began.
    scores: Option<Vec<f64>>,
    areas: Vec<f64>,
    training: LossSums,
    held_out: LossSums,
}

impl<'s> Validator<'s> {
    pub(super) fn new(set: &'s TrainingSet, score: Score, folds: usize) -> Result<Self> {
        let folds = Folds::deal(set, folds)?;
        let is_mixed = |fold| {
            let counted = folds.rows(fold).filter(|&row| set.weight_of(row) > 0.0);
            let mut labels = counted.map(|row| set.y[row]);
            labels.next().is_some_and(|first| labels.any(|label| label != first))
        };
        if score == Score::Auc && !(0..folds.count()).any(is_mixed) {
            return Err(Error::invalid(
                "the score auc compares rows within a fold, but no fold holds two classes; use \
                 fewer folds",
            ));
        }
        Ok(Self { set, score, folds, total_weight: set.total_weight() })
    }

    /// `starts`, which may be empty, holds each fit's solution from one call to the next.
    pub(super) fn validate(
        &self,
        batch: &mut Batch,
        strength: Strength,
        mut starts: Option<&mut Vec<Vec<f64>>>,
    ) -> Result<Round> {
        let (problems, width) = (self.set.problems(), self.set.design().outputs);
        let (count, at_once) = (self.folds.count() * problems, FITS_AT_ONCE * pool::threads());
        let is_kept = starts.is_some();
        let mut earlier = starts.as_deref_mut().map(mem::take).unwrap_or_default().into_iter();
        let mut tally = Tally::new(self.set, self.score)?;
        let (mut training, mut held_out, mut done) = (LossSums::default(), LossSums::default(), 0);
        for first in (0..count).step_by(at_once) {
            if first > 0 && batch.stop_if_out_of_time() {
                break;
            }
            let start = |_| Fit { w: earlier.next().unwrap_or_default(), ..Fit::default() };
            let mut fits = memory::collect((first..count.min(first + at_once)).map(start))?;
            batch.solve_each(&mut fits, self.set.x, |number, fit, minimize| {
                let number = first + number;
                self.fit(fit, (number / problems, number % problems), strength, minimize)?;
                if !is_kept {
                    fit.w = Vec::new();
                }
                Ok(())
            })?;
            for (number, fit) in (first..).zip(fits) {
                if let Some(starts) = &mut starts {
                    memory::push(starts, fit.w)?;
                }
                let Some(scores) = fit.scores else { continue };
                for k in 0..width {
                    let own = scores.iter().copied().skip(k).step_by(width);
                    tally.add(number % problems + k, self.folds.rows(number / problems).zip(own));
                }
                fit.areas.into_iter().for_each(|area| tally.add_area(area));
                training += fit.training;
                held_out += fit.held_out;
                done += 1;
            }
        }
        let (predictions, score) = tally.finish()?;
        let loss = if done == count { held_out.loss } else { f64::NAN };
        Ok(Round {
            point: CurvePoint { c: strength.c, score, loss },
            predictions,
            training_loss: training.loss / (self.folds.count() - 1) as f64,
            curvature: training.curvature() / count as f64 * self.total_weight,
        })
    }

    fn fit(
        &self,
        fit: &mut Fit,
        (fold, output): (usize, usize),
        strength: Strength,
        minimize: &mut Minimize,
    ) -> Result<()> {
        let Self { set, ref folds, .. } = *self;
        let problem = set.problem(output, |row| !folds.holds(fold, row))?;
        let (design, width) = (set.design(), set.design().outputs);
        let mut z = memory::zeros(set.y.len() * width)?;
        if let Some(score) = problem.foregone_score() {
            // Its loss is the same for every c, and may be infinite, so it is left out.
            z.fill(score);
        } else {
            let f = problem.objective(strength)?;
            if fit.w.is_empty() {
                fit.w = memory::zeros(f.variables())?;
            }
            minimize(&f, &mut fit.w, set.workspace(Some(fold), output))?;

            design.multiply(&fit.w, &mut z, &mut Scratch::default())?;
            let sums = |rows: &mut dyn Iterator<Item = usize>| {
                let terms = rows.map(|row| {
                    (
                        &z[row * width..][..width],
                        [problem.target(row), problem.weight(row) / self.total_weight],
                    )
                });
                match width {
                    1 => Ok(LossSums::of(
                        &set.criterion,
                        terms.map(|(z, [y, weight])| [z[0], y, weight]),
                    )),
                    _ => LossSums::of_classes(&set.criterion, terms, width),
                }
            };
            fit.training = sums(&mut (0..set.y.len()).filter(|&row| (problem.kept)(row)))?;
            fit.held_out = sums(&mut folds.rows(fold))?;
        }
        let scores = |row: usize| z[row * width..][..width].iter().copied();
        if let Some(row) = folds.rows(fold).find(|&row| !scores(row).all(f64::is_finite)) {
            return Err(Error::not_finite(format!(
                "the prediction for row {row} overflowed when it was held out; its features are \
                 far larger than the other rows', so correct or rescale them"
            )));
        }
        for k in (0..width).filter(|_| self.score == Score::Auc) {
            let ranked = |row| {
                let (weight, own) = (set.weight_of(row), z[row * width + k]);
                // Among several classes, a row ranks by its probability.
                let rank = if width > 1 {
                    -scores(row).map(|z| (z - own).exp()).sum::<f64>()
                } else {
                    own
                };
                (
                    rank,
                    if Some(set.y[row]) == set.positive(output + k) {
                        [0.0, weight]
                    } else {
                        [weight, 0.0]
                    },
                )
            };
            memory::reserve(&mut fit.areas, 1)?;
            fit.areas.extend(auc::area(&mut memory::collect(folds.rows(fold).map(ranked))?));
        }
        fit.scores = Some(memory::try_collect(folds.rows(fold).flat_map(scores).map(Ok))?);
        Ok(())
    }

    pub(super) fn conclude(&self, best: Round, curve: Vec<CurvePoint>) -> Validation {
        let Round { point: CurvePoint { c, score, loss }, predictions, .. } = best;
        Validation { c, score, scored_by: self.score, loss, predictions, curve, best_at_end: None }
    }
}

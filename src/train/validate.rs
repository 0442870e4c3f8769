//! Cross-validation: the score of each fold's fits on the rows that it holds out.

use super::batch::Batch;
use super::fits::{Fit, Fits};
use super::folds::Folds;
use super::loss_sums::LossSums;
use super::problem::Problem;
use super::tally::Tally;
use super::training_set::{Strength, TrainingSet};
use super::{CurvePoint, Score, Trainer, Validation, auc, labels};
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::model::Weights;
use crate::solver::Solver;
use crate::sys::memory;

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
        let timeout = "max_seconds was reached before every fold was fitted, so the score is too \
                    poor; allow more time, or use fewer folds";
        Batch::run(solver, timeout, |batch| {
            let set = TrainingSet::new(self, x, y, weight)?;
            let splits = Folds::stratified(&set, folds)?;
            let validator = Validator::new(&set, self.checked_score()?, (&splits, folds), false)?;
            labels::check_affordable(&set, batch, folds, 0)?;
            let mut fits = Fits::new(&set, &splits);
            fits.form_products(&[set.strength()], 1, batch)?;
            let round = validator.validate_at(set.strength(), &mut fits, batch)?;
            let curve = vec![round.point];
            Ok(validator.conclude(round, curve))
        })
    }

    /// Cross-validates on folds that hold out these rows, at each c in turn, from the models of the last.
    /// `each` gets the outcome and the iterations that it took, and says whether to go on.
    pub(crate) fn validate_along(
        &self,
        solver: &mut Solver,
        (x, y): (&Matrix, &[f64]),
        (held_out, values): (&[&[u32]], &[f64]),
        mut each: impl FnMut(Validation, u64) -> bool,
    ) -> Result<()> {
        Batch::run(solver, "max_seconds was reached before every fold was fitted", |batch| {
            let (set, folds) =
                (TrainingSet::new(self, x, y, None)?, Folds::holding_out(held_out, y.len())?);
            let validator =
                Validator::new(&set, self.checked_score()?, (&folds, folds.count()), false)?;
            let fits = Fits::new(&set, &folds);
            let mut fits = if values.len() > 1 { fits.resumable(batch)? } else { fits };
            for &c in values {
                let before = batch.iterations();
                let round =
                    validator.validate_at(Strength { c, ..set.strength() }, &mut fits, batch)?;
                if !each(validator.conclude(round, Vec::new()), batch.iterations() - before) {
                    break;
                }
            }
            Ok(())
        })
    }
}

pub(super) struct Validator<'s> {
    set: &'s TrainingSet<'s>,
    pub(super) score: Score,
    folds: &'s Folds,
    /// The number of folds that are scored. Any fold after those trains on all rows.
    scored: usize,
    /// Whether the training loss is computed too.
    sums_training: bool,
    total_weight: f64,
}

/// The outcome at one strength.
pub(super) struct Round {
    pub(super) point: CurvePoint,
    predictions: Vec<f64>,
    /// Each problem's fit to all rows, if there is a fold for that.
    pub(super) weights: Vec<Weights>,
    /// The loss on the rows that were trained on, on the scale of the held-out one.
    pub(super) training_loss: f64,
    /// κ = Σ weightᵢ·ℓ″ over a fit's training rows, averaged over the fits.
    pub(super) curvature: f64,
}

/// What is kept of one problem on one fold at one strength.
enum Evaluation {
    Whole(Weights),
    HeldOut(HeldOut),
}

#[derive(Default)]
struct HeldOut {
    /// z on the fold's own rows.
    scores: Vec<f64>,
    areas: Vec<f64>,
    training: LossSums,
    held_out: LossSums,
}

/// A round, while its fits come in.
struct PartialRound<'s> {
    tally: Option<Tally<'s>>,
    weights: Vec<Weights>,
    training: LossSums,
    held_out: LossSums,
    done: usize,
}

impl<'s> Validator<'s> {
    pub(super) fn new(
        set: &'s TrainingSet,
        score: Score,
        (folds, scored): (&'s Folds, usize),
        sums_training: bool,
    ) -> Result<Self> {
        let is_mixed = |fold| {
            let counted = folds.rows(fold).filter(|&row| set.weight_of(row) > 0.0);
            let mut labels = counted.map(|row| set.y[row]);
            labels.next().is_some_and(|first| labels.any(|label| label != first))
        };
        if score == Score::Auc && scored > 0 && !(0..scored).any(is_mixed) {
            return Err(Error::invalid(
                "the score auc compares rows within a fold, but no fold holds two classes; use \
                 fewer folds",
            ));
        }
        Ok(Self { set, score, folds, scored, sums_training, total_weight: set.total_weight() })
    }

    pub(super) fn validate_at(
        &self,
        strength: Strength,
        fits: &mut Fits,
        batch: &mut Batch,
    ) -> Result<Round> {
        self.validate(&[strength], fits, batch).map(|mut rounds| rounds.remove(0))
    }

    /// Takes the fits through these strengths, and gives a round for each.
    pub(super) fn validate(
        &self,
        strengths: &[Strength],
        fits: &mut Fits,
        batch: &mut Batch,
    ) -> Result<Vec<Round>> {
        let mut rounds = memory::try_collect(strengths.iter().map(|_| self.begin()))?;
        fits.skips_one_sided = self.scored;
        fits.advance(
            strengths,
            batch,
            |fold, problem, fits| match fold < self.scored {
                true => self.evaluate(fold, problem, &fits),
                false => {
                    memory::collect(fits.into_iter().map(|fit| Evaluation::Whole(fit.weights)))
                }
            },
            |(fold, output), evaluations| {
                let pairs = rounds.iter_mut().zip(evaluations);
                pairs.for_each(|(round, one)| self.gather(round, (fold, output), one));
            },
        )?;
        memory::try_collect(
            rounds.into_iter().zip(strengths).map(|(round, it)| self.finish(round, it.c)),
        )
    }

    fn begin(&self) -> Result<PartialRound<'s>> {
        let wholes = if self.folds.count() > self.scored { self.set.problems() } else { 0 };
        Ok(PartialRound {
            tally: (self.scored > 0).then(|| Tally::new(self.set, self.score)).transpose()?,
            // A class for which no time was left has weights of zero.
            weights: memory::collect(
                (0..wholes).map(|_| Weights::zeros(self.set.design().columns())),
            )?,
            training: LossSums::default(),
            held_out: LossSums::default(),
            done: 0,
        })
    }

    fn gather(
        &self,
        round: &mut PartialRound,
        (fold, output): (usize, usize),
        evaluation: Evaluation,
    ) {
        let (fit, tally) = match (evaluation, &mut round.tally) {
            (Evaluation::HeldOut(fit), Some(tally)) => (fit, tally),
            (Evaluation::Whole(weights), _) => return round.weights[output] = weights,
            (Evaluation::HeldOut(_), None) => unreachable!("a scored fold has a tally"),
        };
        let width = self.set.design().outputs;
        for k in 0..width {
            let own = fit.scores.iter().copied().skip(k).step_by(width);
            tally.add(output + k, self.folds.rows(fold).zip(own));
        }
        fit.areas.into_iter().for_each(|area| tally.add_area(area));
        round.training += fit.training;
        round.held_out += fit.held_out;
        round.done += 1;
    }

    fn finish(&self, round: PartialRound, c: f64) -> Result<Round> {
        let count = self.scored * self.set.problems();
        let (predictions, score) = round.tally.map_or(Ok((Vec::new(), f64::NAN)), Tally::finish)?;
        let loss = if round.done == count && count > 0 { round.held_out.loss } else { f64::NAN };
        Ok(Round {
            point: CurvePoint { c, score, loss },
            predictions,
            weights: round.weights,
            training_loss: round.training.loss / (self.scored as f64 - 1.0),
            curvature: round.training.curvature() / count as f64 * self.total_weight,
        })
    }

    fn evaluate(&self, fold: usize, problem: &Problem, fits: &[Fit]) -> Result<Vec<Evaluation>> {
        let (set, rows) = (self.set, self.folds.held_out(fold));
        let mut evaluations = memory::collect(fits.iter().map(|_| HeldOut::default()))?;
        if let Some(score) = problem.one_sided_score() {
            // Its loss is the same for every c, and may be infinite, so it is left out.
            for evaluation in &mut evaluations {
                evaluation.scores = memory::collect(rows.iter().map(|_| score))?;
            }
        } else {
            set.predict(rows, fits, |point, z| {
                evaluations[point].held_out = problem.sums(rows, z, self.total_weight)?;
                memory::assign(&mut evaluations[point].scores, z)
            })?;
            if self.sums_training {
                let mut rows = memory::collect(0..set.y.len() as u32)?;
                rows.retain(|&row| problem.fold_weights[row as usize] > 0.0);
                set.predict(&rows, fits, |point, z| {
                    evaluations[point].training = problem.sums(&rows, z, self.total_weight)?;
                    Ok(())
                })?;
            }
        }
        if self.score == Score::Auc {
            for evaluation in &mut evaluations {
                evaluation.areas = self.areas(rows, problem, &evaluation.scores)?;
            }
        }
        memory::collect(evaluations.into_iter().map(Evaluation::HeldOut))
    }

    /// The area under the ROC curve for each output that has both sides among these rows.
    fn areas(&self, rows: &[u32], problem: &Problem, z: &[f64]) -> Result<Vec<f64>> {
        let (width, mut areas) = (self.set.design().outputs, Vec::new());
        for k in 0..width {
            let ranked = |(&row, z): (&u32, &[f64])| {
                let (weight, target) =
                    (self.set.weight_of(row as usize), problem.target(row as usize));
                // Among several classes, rows rank by −1/pₖ = −Σₗ exp(zₗ − zₖ), and so by pₖ.
                let (rank, is_positive) = match width {
                    1 => (z[0], target > 0.0),
                    _ => (
                        -z.iter().map(|other| (other - z[k]).exp()).sum::<f64>(),
                        target == k as f64,
                    ),
                };
                (rank, if is_positive { [0.0, weight] } else { [weight, 0.0] })
            };
            let mut ranked = memory::collect(rows.iter().zip(z.chunks(width)).map(ranked))?;
            if let Some(area) = auc::area(&mut ranked) {
                memory::push(&mut areas, area)?;
            }
        }
        Ok(areas)
    }

    pub(super) fn conclude(&self, best: Round, curve: Vec<CurvePoint>) -> Validation {
        let Round { point: CurvePoint { c, score, loss }, predictions, .. } = best;
        Validation { c, score, scored_by: self.score, loss, predictions, curve, best_at_end: None }
    }
}

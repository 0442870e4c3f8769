//! Cross-validation, and the search for c that repeats it from warm starts.

use super::Trainer;
use super::batch::Batch;
use super::training_set::TrainingSet;
use crate::error::{Error, Result, check_finite};
use crate::matrix::{Design, Matrix, Scratch};
use crate::model::score;
use crate::solver::Solver;
use crate::sys::memory;
use crate::sys::random::Random;

const FOLD_SEED: u64 = 1;
/// The search ends at this c, for rows of unit weight and at least unit length.
const LARGEST_C: f64 = 1024.0;
/// The most values of c that are tried.
const MAX_ROUNDS: usize = 64;
/// The search ends when this many doublings in a row have moved no model.
const IDLE_ROUNDS: usize = 3;

/// The outcome of cross-validation.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Validation {
    /// The c that was used, or found to be best.
    pub c: f64,
    /// The accuracy, or in a regression the mean squared error, weighted by the rows' weights.
    pub score: f64,
    /// Each row's prediction by the model that did not see it.
    pub predictions: Vec<f64>,
}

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
        Batch::run(solver, |batch| {
            Folds::new(TrainingSet::new(self, x, y, weight)?, folds)?.validate(
                batch,
                self.criterion.c,
                false,
            )
        })
    }

    /// Cross-validates at doubling values of c, each from the models of the last, and returns the
    /// best; of equals, the smallest. The criterion's own c is not used.
    pub fn search_c(
        &self,
        solver: &mut Solver,
        x: &Matrix,
        y: &[f64],
        weight: Option<&[f64]>,
        folds: usize,
    ) -> Result<Validation> {
        Batch::run(solver, |batch| {
            let mut folds = Folds::new(TrainingSet::new(self, x, y, weight)?, folds)?;
            let (first, last) = range_of_c(&folds.set)?;
            let sense = if self.criterion.loss.classifies() { 1.0 } else { -1.0 };
            let (mut best, mut idle) = (folds.validate(batch, first, true)?, 0);
            let doublings = std::iter::successors(Some(2.0 * first), |c| Some(2.0 * c));
            for c in doublings.take(MAX_ROUNDS - 1).take_while(|&c| c <= last) {
                let before = batch.totals().iterations;
                if idle == IDLE_ROUNDS || batch.stop_if_out_of_time() {
                    break;
                }
                let found = folds.validate(batch, c, true)?;
                // A round that the clock cut short says nothing of its c.
                if !batch.stop_if_out_of_time() && sense * found.score > sense * best.score {
                    best = found;
                }
                idle = if batch.totals().iterations == before { idle + 1 } else { 0 };
            }
            Ok(best)
        })
    }
}

/// A power of two so small that every score is still near zero, and the largest c worth trying.
fn range_of_c(set: &TrainingSet) -> Result<(f64, f64)> {
    let l2 = set.criterion.l2;
    if l2 == 0.0 {
        return Err(Error::invalid("l2 is 0, so c has no effect and cannot be searched for"));
    }
    let mut norms = memory::zeros(set.x.rows())?;
    Design::new(set.x, false).squared_row_norms(&mut norms);
    let longest = set.counted_rows().map(|row| norms[row]).fold(0.0, f64::max);
    let longest = if longest > 0.0 { longest } else { 1.0 };
    let total: f64 = set.counted_rows().map(|row| set.weight_of(row)).sum();
    let mean_weight = total / set.counted_rows().count() as f64;
    let first = (l2 / (total * longest)).log2().floor().clamp(-900.0, 900.0).exp2();
    Ok((first, LARGEST_C * l2 / (mean_weight * longest.min(1.0))))
}

/// A set whose rows are dealt into folds, with one fit for each fold and output.
struct Folds<'a> {
    set: TrainingSet<'a>,
    fold_of: Vec<u32>,
    fits: Vec<Fit>,
}

#[derive(Default)]
struct Fit {
    /// The last solution, if it is kept as the next start.
    w: Vec<f64>,
    /// The scores of the fold's own rows, in order.
    scores: Vec<f64>,
}

impl<'a> Folds<'a> {
    fn new(set: TrainingSet<'a>, folds: usize) -> Result<Self> {
        let mut order = memory::with_capacity(set.y.len())?;
        order.extend(set.counted_rows().map(|row| (row, 0)));
        if folds < 2 || folds > order.len() {
            return Err(Error::invalid(format!(
                "folds is {folds}, but must be from 2 to the number of rows, {}",
                order.len()
            )));
        }
        Random::new(FOLD_SEED).shuffle(&mut order);
        if set.criterion.loss.classifies() {
            order.iter_mut().enumerate().for_each(|(place, entry)| entry.1 = place);
            order.sort_unstable_by_key(|&(row, place)| (set.y[row] as i64, place));
        }
        // Rows of no weight stay in the first fold, where they are only predicted.
        let mut fold_of = memory::zeros(set.y.len())?;
        order.iter().enumerate().for_each(|(at, &(row, _))| fold_of[row] = (at % folds) as u32);
        let fits = memory::collect((0..folds * set.classes.outputs()).map(|_| Fit::default()))?;
        Ok(Self { set, fold_of, fits })
    }

    fn validate(&mut self, batch: &mut Batch, c: f64, keeps_fits: bool) -> Result<Validation> {
        let Self { set, fold_of, fits } = self;
        let outputs = set.classes.outputs();
        batch.solve_each(fits, set.x, |number, fit, minimize| {
            let (fold, output) = ((number / outputs) as u32, number % outputs);
            let trains = |row: usize| fold_of[row] != fold;
            let mut scores = memory::zeros(set.y.len())?;
            if let Some(score) = foregone_score(set, output, trains) {
                scores.fill(score);
            } else {
                let f = set.objective(output, c, trains)?;
                if fit.w.is_empty() {
                    fit.w = memory::zeros(f.variables())?;
                }
                minimize(&f, &mut fit.w)?;
                let design = Design::new(set.x, set.criterion.intercept);
                design.multiply(&fit.w, &mut scores, &mut Scratch::default())?;
            }
            let held_out = (0..scores.len()).filter(|&row| !trains(row));
            fit.scores = memory::with_capacity(held_out.clone().count())?;
            fit.scores.extend(held_out.map(|row| scores[row]));
            if !keeps_fits {
                fit.w = Vec::new();
            }
            check_finite("a held-out score", &fit.scores)
        })?;

        let mut seen = memory::zeros::<usize>(fits.len() / outputs)?;
        let predictions = memory::collect(fold_of.iter().map(|&fold| {
            let (fold, at) = (fold as usize, seen[fold as usize]);
            seen[fold] += 1;
            set.classes.decide(|output| fits[fold * outputs + output].scores[at])
        }))?;
        let score = score(set.criterion.loss, &predictions, set.y, set.weight);
        Ok(Validation { c, score, predictions })
    }
}

/// The score of every row, if a rare class leaves all the training rows on one side.
fn foregone_score(set: &TrainingSet, output: usize, trains: impl Fn(usize) -> bool) -> Option<f64> {
    let positive = set.positive(output)?;
    let mut sides = set.counted_rows().filter(|&row| trains(row)).map(|row| set.y[row] == positive);
    let first = sides.next()?;
    sides.all(|side| side == first).then_some(if first { f64::MAX } else { f64::MIN })
}

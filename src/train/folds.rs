//! Which rows each fit trains on, and which it holds out.

use super::training_set::TrainingSet;
use crate::error::{Error, Result};
use crate::sys::memory;
use crate::sys::random::Random;

const SEED: u64 = 1;

/// The rows that a fit trains on, as often as they are listed, and those that score it.
pub type Split<'a> = (&'a [u32], &'a [u32]);

pub(super) struct Folds {
    /// Each fold's training rows, if the caller listed them. Otherwise it is empty, and a fold
    /// trains on all the rows that it does not hold out.
    training: Vec<Vec<u32>>,
    /// The held-out rows, fold after fold.
    rows: Vec<u32>,
    /// Where each fold begins in `rows`, and where the last ends.
    start: Vec<usize>,
}

impl Folds {
    /// One fold, which trains on all rows.
    pub(super) fn whole() -> Self {
        Self { training: Vec::new(), rows: Vec::new(), start: vec![0, 0] }
    }

    /// These folds, and then one that trains on all rows.
    pub(super) fn and_whole(mut self) -> Result<Self> {
        memory::push(&mut self.start, self.rows.len()).map(|()| self)
    }

    /// Folds that hold out these rows, and train on the rest.
    pub(super) fn holding_out(parts: &[&[u32]], count: usize) -> Result<Self> {
        let splits = memory::collect(parts.iter().map(|&part| (&[][..], part)))?;
        Ok(Self { training: Vec::new(), ..Self::given(&splits, count)? })
    }

    /// The caller's own folds, for data of `count` rows.
    pub(super) fn given(splits: &[Split], count: usize) -> Result<Self> {
        let mut folds = Self { start: vec![0], ..Self::whole() };
        for (fold, &(training, held_out)) in splits.iter().enumerate() {
            if let Some(row) = training.iter().chain(held_out).find(|&&row| row as usize >= count) {
                return Err(Error::invalid(format!(
                    "fold {fold} has row {row}, but there are {count} rows"
                )));
            }
            memory::push(&mut folds.training, memory::copy(training)?)?;
            memory::reserve(&mut folds.rows, held_out.len())?;
            folds.rows.extend(held_out);
            memory::push(&mut folds.start, folds.rows.len())?;
        }
        Ok(folds)
    }

    /// Random folds of equal size, among which each class is spread evenly.
    pub(super) fn stratified(set: &TrainingSet, count: usize) -> Result<Self> {
        let mut order = memory::with_capacity(set.y.len())?;
        order.extend(set.counted_rows().map(|row| (row, 0)));
        if count < 2 || count > order.len() {
            return Err(Error::invalid(format!(
                "folds is {count}, but must be from 2 to the number of rows, {}",
                order.len()
            )));
        }
        Random::new(SEED).shuffle(&mut order);
        if set.criterion.loss.classifies() {
            order.iter_mut().enumerate().for_each(|(place, entry)| entry.1 = place);
            order.sort_unstable_by_key(|&(row, place)| (set.y[row] as i64, place));
        }
        // Rows of no weight stay in the first fold, where they are only predicted.
        let mut fold_of = memory::zeros::<u32>(set.y.len())?;
        order.iter().enumerate().for_each(|(at, &(row, _))| fold_of[row] = (at % count) as u32);

        // A counting sort, which fills each fold from its end.
        let mut start = memory::zeros::<usize>(count + 1)?;
        fold_of.iter().for_each(|&fold| start[fold as usize] += 1);
        (0..count).for_each(|fold| start[fold + 1] += start[fold]);
        let mut rows = memory::zeros(set.y.len())?;
        for (row, &fold) in fold_of.iter().enumerate().rev() {
            start[fold as usize] -= 1;
            rows[start[fold as usize]] = row as u32;
        }
        Ok(Self { training: Vec::new(), rows, start })
    }

    pub(super) fn count(&self) -> usize {
        self.start.len() - 1
    }

    /// Each row's weight in a fold's fits.
    pub(super) fn weights(&self, fold: usize, set: &TrainingSet) -> Result<Vec<f64>> {
        let Some(training) = self.training.get(fold) else {
            let mut weights = set.weights()?;
            self.rows(fold).for_each(|row| weights[row] = 0.0);
            return Ok(weights);
        };
        let mut weights = memory::zeros(set.y.len())?;
        training.iter().for_each(|&row| weights[row as usize] += set.weight_of(row as usize));
        if weights.iter().all(|&weight| weight == 0.0) {
            return Err(Error::invalid(format!(
                "fold {fold} has no row with any weight to train on"
            )));
        }
        Ok(weights)
    }

    pub(super) fn held_out(&self, fold: usize) -> &[u32] {
        &self.rows[self.start[fold]..self.start[fold + 1]]
    }

    /// The held-out rows, as `usize`.
    pub(super) fn rows(&self, fold: usize) -> impl ExactSizeIterator<Item = usize> {
        self.held_out(fold).iter().map(|&row| row as usize)
    }
}

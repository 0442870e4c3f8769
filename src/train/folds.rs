//! Dealing the rows into folds.

use super::training_set::TrainingSet;
use crate::error::{Error, Result};
use crate::sys::memory;
use crate::sys::random::Random;

const SEED: u64 = 1;

pub(super) struct Folds {
    fold_of: Vec<u32>,
    /// The rows, fold after fold.
    rows: Vec<u32>,
    /// Where each fold begins in `rows`, and where the last ends.
    start: Vec<usize>,
}

impl Folds {
    /// Shuffles the rows, and spreads each class evenly.
    pub(super) fn deal(set: &TrainingSet, count: usize) -> Result<Self> {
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
        let mut fold_of = memory::zeros(set.y.len())?;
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
        Ok(Self { fold_of, rows, start })
    }

    pub(super) fn count(&self) -> usize {
        self.start.len() - 1
    }

    pub(super) fn holds(&self, fold: usize, row: usize) -> bool {
        self.fold_of[row] as usize == fold
    }

    /// A fold's own rows, in rising order.
    pub(super) fn rows(&self, fold: usize) -> impl ExactSizeIterator<Item = usize> {
        self.rows[self.start[fold]..self.start[fold + 1]].iter().map(|&row| row as usize)
    }
}

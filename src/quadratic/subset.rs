//! The training rows of each fold, with their moments.

use std::sync::Arc;

use super::moments::Moments;
use super::table::Table;
use crate::error::Result;
use crate::linalg::vector;
use crate::run::Run;
use crate::sys::{memory, pool};

/// The training rows of one fold.
pub(crate) struct Subset {
    pub(super) table: Arc<Table>,
    /// Each row's weight, and the rows that have any.
    pub(super) weight: Vec<f64>,
    pub(super) rows: Vec<u32>,
    pub(super) moments: Moments,
}

impl Subset {
    /// One for each fold, given the weights of all rows and of each fold's. Where every row is left
    /// out by exactly one fold, they read each row once between them.
    pub(crate) fn of_folds(
        table: Table,
        all: &[f64],
        folds: Vec<Vec<f64>>,
        run: &mut Run,
    ) -> Result<Vec<Self>> {
        let is_left_out_once = |i: usize| {
            let mut changed = folds.iter().map(|kept| kept[i]).filter(|&kept| kept != all[i]);
            all[i] == 0.0 || (changed.next(), changed.next()) == (Some(0.0), None)
        };
        let sums = match (0..all.len()).all(is_left_out_once) {
            true => table.moments_of_partition(all, &folds, run)?,
            false => memory::try_collect(folds.iter().map(|weight| table.moments(weight, run)))?,
        };
        let (is_large, table) = (sums[0].xx.len() > 1 << 16, Arc::new(table));
        pool::try_map(folds.into_iter().zip(sums), is_large, |(weight, sums)| {
            let mut rows = memory::collect(0..weight.len() as u32)?;
            rows.retain(|&i| weight[i as usize] > 0.0);
            Ok(Self {
                moments: sums.centred(table.has_intercept)?,
                table: table.clone(),
                weight,
                rows,
            })
        })
    }

    pub(crate) fn total_weight(&self) -> f64 {
        self.moments.total
    }

    /// Whether the products can be trusted to be free of overflow and underflow.
    pub(crate) fn is_safe(&self) -> bool {
        self.moments.are_safe()
    }

    /// The moments with these vectors, side by side, in place of y. One pass.
    pub(super) fn moments_with(&self, y: &[f64], run: &mut Run) -> Result<Moments> {
        let (x, count) = (&self.table.x, y.len() / self.weight.len());
        let sums = Moments::of(x, (y, count), &self.weight, false, run)?;
        Ok(Moments { yy: self.centred_squares(y)?, ..sums.centred(self.table.has_intercept)? })
    }

    /// Σ weight·(y − its mean)², for each of the vectors that lie side by side in y.
    fn centred_squares(&self, y: &[f64]) -> Result<Vec<f64>> {
        let (m, count) = (self.weight.len(), y.len() / self.weight.len());
        let per_total = f64::from(self.table.has_intercept) / self.moments.total;
        memory::collect((0..count).map(|t| {
            let mean = per_total * vector::sum_kernel(m, |i| self.weight[i] * y[i * count + t]);
            vector::sum_kernel(m, |i| self.weight[i] * (y[i * count + t] - mean).powi(2))
        }))
    }

    /// Column j's mean, and a target's, as the user gave them.
    pub(super) fn x_mean(&self, j: usize) -> f64 {
        self.table.x_shift[j] + self.moments.x[j]
    }

    pub(super) fn y_mean(&self, target: usize) -> f64 {
        self.table.y_shift[target] + self.moments.y[target]
    }

    /// Sets the intercept, if there is one, to its best value for the weights before it.
    pub(super) fn fit_intercept(&self, target: usize, variables: &mut [f64]) {
        if let (w, [b]) = variables.split_at_mut(self.table.x.columns()) {
            let shifted = self.moments.y[target] - vector::dot(w, &self.moments.x);
            *b = shifted + (self.table.y_shift[target] - vector::dot(w, &self.table.x_shift));
        }
    }
}

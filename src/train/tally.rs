//! Accumulates held-out scores, one output at a time, into predictions and their score. Its memory
//! does not grow with the number of classes.

use super::Score;
use super::training_set::TrainingSet;
use crate::error::Result;
use crate::model::{self, inverse_link, log_probability};
use crate::sys::memory;

pub(super) struct Tally<'s> {
    set: &'s TrainingSet<'s>,
    score: Score,
    rows: Vec<Row>,
    /// The sum of the fits' areas under the ROC curve, and how many have one.
    areas: (f64, usize),
}

/// What the outputs so far say of a row.
#[derive(Clone, Copy)]
struct Row {
    prediction: f64,
    /// The largest z.
    top: f64,
    /// With pₖ the classes' probabilities before normalising, `own` is log pₖ for the row's class,
    /// and `all` is log Σ pₖ. The log loss is all − own.
    own: f64,
    all: f64,
}

impl<'s> Tally<'s> {
    /// A row that no fit reaches is predicted as by a model of zeros.
    pub(super) fn new(set: &'s TrainingSet, score: Score) -> Result<Self> {
        let none = f64::NEG_INFINITY;
        let row = Row { prediction: set.classes.decide(|_| 0.0), top: none, own: none, all: none };
        let rows = memory::collect(std::iter::repeat_n(row, set.y.len()))?;
        Ok(Self { set, score, rows, areas: (0.0, 0) })
    }

    /// Adds one output's z on some rows. Outputs come in order, so a tie goes to the first.
    pub(super) fn add(&mut self, output: usize, scores: impl Iterator<Item = (usize, f64)>) {
        let (classes, positive) = (&self.set.classes, self.set.positive(output));
        let loss = self.set.criterion.loss;
        let (is_only, wants_logs) = (classes.outputs() == 1, self.score == Score::LogLoss);
        for (number, z) in scores {
            let (row, is_positive) = (&mut self.rows[number], Some(self.set.y[number]) == positive);
            if is_only {
                row.prediction = classes.decide(|_| inverse_link(loss, z));
            } else if z > row.top {
                (row.prediction, row.top) = (classes.labels[output], z);
            }
            if wants_logs && is_only {
                (row.own, row.all) = (log_probability(loss, if is_positive { z } else { -z }), 0.0);
            } else if wants_logs {
                let log = log_probability(loss, z);
                row.own = if is_positive { log } else { row.own };
                row.all = row.all.max(log) + (-(row.all - log).abs()).exp().ln_1p();
            }
        }
    }

    pub(super) fn add_area(&mut self, area: f64) {
        self.areas = (self.areas.0 + area, self.areas.1 + 1);
    }

    /// The predictions, and their score.
    pub(super) fn finish(self) -> Result<(Vec<f64>, f64)> {
        let set = self.set;
        let predictions = memory::collect(self.rows.iter().map(|row| row.prediction))?;
        let score = match self.score {
            Score::Accuracy | Score::MeanSquaredError => {
                model::score(set.criterion.loss, &predictions, set.y, set.weight)
            }
            Score::BalancedAccuracy => {
                let hits = set.class_totals(|row| predictions[row] == set.y[row])?;
                let recalls = hits.iter().zip(set.class_totals(|_| true)?).map(|(a, b)| a / b);
                recalls.sum::<f64>() / hits.len() as f64
            }
            Score::Auc if self.areas.1 == 0 => 0.5,
            Score::Auc => self.areas.0 / self.areas.1 as f64,
            Score::LogLoss => {
                // A probability counts as at least ε, as in scikit-learn, since a class that a fold
                // never saw has 0. `min` also replaces the NaN of a row that no fit reached.
                let loss = |row: Row| (row.all - row.own).min(-f64::EPSILON.ln());
                let terms = set.counted_rows().map(|row| set.weight_of(row) * loss(self.rows[row]));
                terms.sum::<f64>() / set.total_weight()
            }
        };
        Ok((predictions, score))
    }
}

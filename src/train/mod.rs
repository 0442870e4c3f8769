//! Training models: classes, cross-validation and the search for c.

mod auc;
mod batch;
mod folds;
mod labels;
mod loss_sums;
mod null_model;
mod path;
mod score;
mod search;
mod tally;
mod totals;
mod training_set;
mod validate;
mod validation;

pub use path::{Along, Grid, Path, PathPoint};
pub use score::Score;
pub use validation::{CurveEnd, CurvePoint, Validation};

use std::collections::BTreeMap;

use crate::error::Result;
use crate::matrix::Matrix;
use crate::model::{Classes, Model};
use crate::problem::{Criterion, Loss, Sparsity};
use crate::solver::Solver;
use crate::sys::memory;
use batch::Batch;
use training_set::TrainingSet;

/// What to fit. A [`Solver`] says how: it gives the method, settings and progress callback.
///
/// Each class and fold is a problem of its own, to which `max_iterations` and `max_products` apply,
/// while `max_seconds` and an interruption end them all. Afterwards the solver's report holds their
/// totals and their worst status. Only an interruption, among the early stops, is an error.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trainer {
    /// The function to minimise. If its loss classifies, y may be any whole numbers.
    pub criterion: Criterion,
    /// Its l1 term and L1 ball. The groups are of columns, and hold for each class alike.
    pub sparsity: Sparsity,
    /// Factors on the weights of a label's rows. With more than two classes, as in LIBLINEAR, a
    /// factor applies only where its class is set against the rest; in the multinomial, throughout.
    pub class_weights: BTreeMap<i64, f64>,
    /// Whether to give every class the same total weight, by the factor total / (classes · its own
    /// total) on its rows in every problem. `class_weights` multiply that.
    pub balanced: bool,
    /// What cross-validation reports and the search for c goes by. `None` is the accuracy, or in a
    /// regression the mean squared error.
    pub score: Option<Score>,
    /// Whether the training file counts its features from zero, which the model records.
    pub zero_based: bool,
}

impl Trainer {
    /// The defaults for a loss.
    pub fn new(loss: Loss) -> Self {
        Self {
            criterion: Criterion::new(loss),
            sparsity: Sparsity::default(),
            class_weights: BTreeMap::new(),
            balanced: false,
            score: None,
            zero_based: false,
        }
    }

    /// Fits a model to the rows of `x`. A row of weight zero counts as absent.
    pub fn train(
        &self,
        solver: &mut Solver,
        x: &Matrix,
        y: &[f64],
        weight: Option<&[f64]>,
    ) -> Result<Model> {
        let late = "max_seconds was reached before the model was fitted; allow more time, or use a \
                    smaller c, which is quicker";
        Batch::run(solver, late, |batch| {
            let set = TrainingSet::new(self, x, y, weight)?;
            labels::check_affordable(&set, batch.settings(), 1, 1)?;
            batch.expect_classes(set.classes.labels.len());
            let mut weights = Vec::new();
            set.fit(set.strength(), &mut weights, batch)?;
            self.model(&set, weights)
        })
    }

    fn model(&self, set: &TrainingSet, mut weights: Vec<Vec<f64>>) -> Result<Model> {
        let Criterion { loss, intercept, .. } = set.criterion;
        let stride = set.design().stride();
        // A class for which no time was left has weights of zero.
        for w in weights.iter_mut().filter(|w| w.is_empty()) {
            *w = memory::zeros(set.design().columns())?;
        }
        if loss == Loss::Multinomial {
            weights = memory::try_collect(
                (0..set.design().outputs)
                    .map(|k| memory::copy(&weights[0][k * stride..][..stride])),
            )?;
        }
        let classes = Classes::new(memory::copy(&set.classes.labels)?)?;
        Ok(Model { loss, classes, outputs: weights, intercept, zero_based: self.zero_based })
    }
}

/// Runs the manual's example as a test.
#[cfg(doctest)]
#[doc = include_str!("../../docs/training.md")]
struct Manual;

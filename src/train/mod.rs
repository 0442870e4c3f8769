//! Training models: classes, cross-validation and the search for c.

mod auc;
mod batch;
mod folds;
mod labels;
mod loss_sums;
mod score;
mod search;
mod tally;
mod totals;
mod training_set;
mod validate;
mod validation;

pub use score::Score;
pub use validation::{CurveEnd, CurvePoint, Validation};

use std::collections::BTreeMap;

use crate::error::Result;
use crate::matrix::Matrix;
use crate::model::Model;
use crate::problem::{Criterion, Loss};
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
    /// Factors on the weights of a label's rows. With more than two classes, as in LIBLINEAR, a
    /// factor applies only where its class is set against the rest.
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
            let mut outputs = memory::collect((0..set.classes.outputs()).map(|_| Vec::new()))?;
            batch.solve_each(&mut outputs, x, |output, w, minimize| {
                let f = set.problem(output, |_| true)?.objective(self.criterion.c)?;
                *w = memory::zeros(f.variables())?;
                minimize(&f, w)
            })?;
            let Criterion { loss, intercept, .. } = self.criterion;
            // A class for which no time was left has weights of zero.
            for w in outputs.iter_mut().filter(|w| w.is_empty()) {
                *w = memory::zeros(x.columns() + usize::from(intercept))?;
            }
            Ok(Model {
                loss,
                classes: set.classes,
                outputs,
                intercept,
                zero_based: self.zero_based,
            })
        })
    }
}

/// Runs the manual's example as a test.
#[cfg(doctest)]
#[doc = include_str!("../../docs/training.md")]
struct Manual;

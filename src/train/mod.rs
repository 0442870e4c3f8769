//! Training models: classes, cross-validation and the search for c.

mod auc;
mod batch;
mod fits;
mod folds;
mod job;
mod labels;
mod loss_sums;
mod null_model;
mod path;
mod predict;
mod problem;
mod score;

mod search;
mod tally;
mod totals;
mod training_set;
mod validate;
mod validation;

pub use fits::Fit;
pub use folds::Split;
pub use job::{Job, Outcome};
pub use labels::look_like_quantities;
pub use path::{Along, Grid, Path, PathPoint};
pub use score::Score;
pub use training_set::{Strength, Variant};
pub use validation::{CurveEnd, CurvePoint, Validation};

use std::collections::BTreeMap;

use crate::error::Result;
use crate::matrix::Matrix;
use crate::model::{Classes, Model, Weights};
use crate::problem::{Criterion, Loss, Sparsity};
use crate::solver::Solver;
use crate::sys::memory;
use batch::Batch;
use fits::Fits;
use folds::Folds;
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
    /// A known number that is added to each row's z. A model does not keep it, so add the new rows' own to
    /// its scores.
    pub offset: Option<Vec<f64>>,
    /// Each column's factor on l2, for each class alike. A factor of 0 leaves it free.
    pub l2_weights: Option<Vec<f64>>,
    /// Factors on the weights of a label's rows. With more than two classes, as in LIBLINEAR, a
    /// factor applies only in the problem that sets its class against the rest. The multinomial is
    /// one problem, in which all apply.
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
            offset: None,
            l2_weights: None,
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
        let timeout = "max_seconds was reached before the model was fitted; allow more time, or use a \
                    smaller c, which is quicker";
        Batch::run(solver, timeout, |batch| {
            let set = TrainingSet::new(self, x, y, weight)?;
            labels::check_affordable(&set, batch, 1, 1)?;
            let whole = Folds::whole();
            let mut fits = Fits::new(&set, &whole);
            fits.form_products(&[set.strength()], 1, batch)?;
            self.model(&set, fits.fit_once(set.strength(), batch)?)
        })
    }

    fn model(&self, set: &TrainingSet, mut weights: Vec<Weights>) -> Result<Model> {
        let Criterion { loss, intercept, .. } = set.criterion;
        if loss == Loss::Multinomial {
            let all = weights[0].dense()?.chunks(set.design().stride().max(1));
            weights = memory::try_collect(all.map(Weights::of))?;
            weights.resize(set.design().outputs, Weights::default());
        }
        let classes = Classes::new(memory::copy(&set.classes.labels)?)?;
        Ok(Model {
            loss,
            classes,
            outputs: weights,
            intercept,
            zero_based: self.zero_based,
            schema: None,
        })
    }
}

/// Runs the manual's example as a test.
#[cfg(doctest)]
#[doc = include_str!("../../docs/training.md")]
struct Manual;

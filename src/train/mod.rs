//! Training models: classes, cross-validation and the search for c.

mod batch;
mod totals;
mod training_set;
mod validate;

pub use validate::Validation;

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
    /// Whether the training file counts its features from zero, which the model records.
    pub zero_based: bool,
}

impl Trainer {
    /// The defaults for a loss.
    pub fn new(loss: Loss) -> Self {
        Self { criterion: Criterion::new(loss), class_weights: BTreeMap::new(), zero_based: false }
    }

    /// Fits a model to the rows of `x`. A row of weight zero counts as absent.
    pub fn train(
        &self,
        solver: &mut Solver,
        x: &Matrix,
        y: &[f64],
        weight: Option<&[f64]>,
    ) -> Result<Model> {
        Batch::run(solver, |batch| {
            let set = TrainingSet::new(self, x, y, weight)?;
            let mut outputs = memory::collect((0..set.classes.outputs()).map(|_| Vec::new()))?;
            batch.solve_each(&mut outputs, x, |output, w, minimize| {
                let f = set.objective(output, self.criterion.c, |_| true)?;
                *w = memory::zeros(f.variables())?;
                minimize(&f, w)
            })?;
            let Criterion { loss, intercept, .. } = self.criterion;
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

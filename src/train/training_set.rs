//! A checked training set, and the binary or regression problems that it poses.

use std::collections::BTreeMap;

use super::Trainer;
use crate::error::{Error, Result, check_finite, check_length, check_range};
use crate::limits::MAX_LABEL;
use crate::matrix::Matrix;
use crate::model::Classes;
use crate::problem::{Criterion, Data, Objective};
use crate::sys::memory;

pub(super) struct TrainingSet<'a> {
    pub(super) criterion: Criterion,
    pub(super) x: &'a Matrix,
    pub(super) y: &'a [f64],
    pub(super) weight: Option<&'a [f64]>,
    pub(super) classes: Classes,
    class_weights: &'a BTreeMap<i64, f64>,
}

impl<'a> TrainingSet<'a> {
    pub(super) fn new(
        trainer: &'a Trainer,
        x: &'a Matrix,
        y: &'a [f64],
        weight: Option<&'a [f64]>,
    ) -> Result<Self> {
        let (criterion, class_weights) = (trainer.criterion, &trainer.class_weights);
        criterion.check()?;
        check_length("y", y.len(), x.rows())?;
        check_finite("y", y)?;
        weight.map(|weight| Data::check_weights(weight, x.rows())).transpose()?;
        let mut set = Self { criterion, x, y, weight, classes: Classes::default(), class_weights };
        if set.counted_rows().next().is_none() {
            return Err(Error::invalid("there is no row, of a weight above 0, to train on"));
        }
        if criterion.loss.classifies() {
            set.classes = Classes::new(set.find_labels()?)?;
        }
        set.check_class_weights()?;
        Ok(set)
    }

    pub(super) fn weight_of(&self, row: usize) -> f64 {
        self.weight.map_or(1.0, |weight| weight[row])
    }

    /// The rows whose weight is not zero.
    pub(super) fn counted_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.y.len()).filter(|&row| self.weight_of(row) > 0.0)
    }

    fn find_labels(&self) -> Result<Vec<f64>> {
        let mut labels: Vec<f64> = Vec::new();
        for row in self.counted_rows() {
            let label = self.y[row] + 0.0;
            let Err(place) = labels.binary_search_by(|known| known.total_cmp(&label)) else {
                continue;
            };
            if label.fract() != 0.0 || label.abs() > MAX_LABEL {
                return Err(Error::invalid(format!(
                    "y[{row}] is {label:?}, but the loss {} needs class labels, which are whole \
                     numbers below 2⁵³; for regression, use a loss such as squared",
                    self.criterion.loss
                )));
            }
            memory::reserve(&mut labels, 1)?;
            labels.insert(place, label);
        }
        if let [label] = labels[..] {
            return Err(Error::invalid(format!(
                "there is only one class (every label is {label}), but a classifier needs two"
            )));
        }
        Ok(labels)
    }

    fn check_class_weights(&self) -> Result<()> {
        for (&label, &weight) in self.class_weights {
            let (name, holds) = (format!("the weight of class {label}"), weight >= 0.0);
            check_range(&name, weight, holds && weight.is_finite(), "finite and at least 0")?;
            if !self.criterion.loss.classifies() {
                let loss = self.criterion.loss;
                return Err(Error::invalid(format!(
                    "{name} is set, but the loss {loss} has no classes"
                )));
            }
            if !self.y.contains(&(label as f64)) {
                return Err(Error::invalid(format!("{name} is set, but no row has that label")));
            }
        }
        Ok(())
    }

    /// The label on the positive side of an output, unless this is a regression.
    pub(super) fn positive(&self, output: usize) -> Option<f64> {
        let labels = &self.classes.labels;
        labels.get(if labels.len() == 2 { 1 } else { output }).copied()
    }

    /// The problem of one output on the rows that are `kept`. The others get weight zero, which
    /// the kernels skip, so X is never copied.
    pub(super) fn objective(
        &self,
        output: usize,
        c: f64,
        kept: impl Fn(usize) -> bool,
    ) -> Result<Objective<'static>> {
        let positive = self.positive(output);
        let factor = |label: Option<f64>| {
            label.and_then(|label| self.class_weights.get(&(label as i64))).map_or(1.0, |&w| w)
        };
        let negative = Some(&self.classes.labels).filter(|all| all.len() == 2).map(|all| all[0]);
        let factors = [factor(negative), factor(positive)];
        let weight_of = |row: usize| {
            let factor = factors[usize::from(Some(self.y[row]) == positive)];
            if kept(row) { factor * self.weight_of(row) } else { 0.0 }
        };
        let rows = 0..self.y.len();
        let is_weighted = rows.clone().any(|row| weight_of(row) != 1.0);
        let weight = is_weighted.then(|| memory::collect(rows.map(weight_of))).transpose()?;
        let sides = positive.map(|positive| {
            memory::collect(self.y.iter().map(|&y| if y == positive { 1.0 } else { -1.0 }))
        });
        let sides = sides.transpose()?;
        let criterion = Criterion { c, ..self.criterion };
        Objective::from_data(
            self.x,
            sides.as_deref().unwrap_or(self.y),
            weight.as_deref(),
            criterion,
        )
    }
}

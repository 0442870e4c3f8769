//! A fitted linear model, and prediction.

mod schema;
mod weights;

pub(crate) use schema::Column;
pub use schema::Schema;
pub use weights::Weights;

use std::sync::Arc;

use crate::error::{Error, Result, check_finite, check_length};
use crate::matrix::{Design, Matrix, Scratch};
use crate::problem::Loss;
use crate::sys::memory;

/// A linear classifier or regression.
///
/// A regression has one output. So has a model of two classes, whose positive side is the larger
/// label. With more classes, output k belongs to the k-th smallest label. It is fitted as that
/// class against the rest, unless the loss is the multinomial.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub(crate) loss: Loss,
    pub(crate) classes: Classes,
    /// For each output, w and then b if there is an intercept.
    pub(crate) outputs: Vec<Weights>,
    pub(crate) intercept: bool,
    pub(crate) zero_based: bool,
    pub(crate) schema: Option<Arc<Schema>>,
}

/// The labels of a classifier, and how scores choose among them. A regression has none.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Classes {
    /// In rising order.
    pub(crate) labels: Vec<f64>,
    /// The classes in the order of the model's file, which settles ties as LIBLINEAR does.
    pub(crate) listed: Vec<usize>,
}

impl Classes {
    /// The classes with these rising labels.
    pub(crate) fn new(labels: Vec<f64>) -> Result<Self> {
        let listed = if labels.len() == 2 { vec![1, 0] } else { memory::collect(0..labels.len())? };
        Ok(Self { labels, listed })
    }

    pub(crate) fn outputs(&self) -> usize {
        if self.labels.len() > 2 { self.labels.len() } else { 1 }
    }

    /// The factor between the weights and those in a model's file. With two classes, the file's
    /// positive side is the label that it lists first.
    pub(crate) fn file_sign(&self) -> f64 {
        if self.listed == [0, 1] { -1.0 } else { 1.0 }
    }

    /// The place of a label among the classes.
    pub(crate) fn number_of(&self, label: f64) -> Option<usize> {
        self.labels.binary_search_by(|known| known.total_cmp(&(label + 0.0))).ok()
    }

    /// The prediction for a row whose k-th score is `score(k)`.
    pub(crate) fn decide(&self, score: impl Fn(usize) -> f64) -> f64 {
        match self.listed[..] {
            [] => score(0),
            [_, tied] if score(0) == 0.0 => self.labels[tied],
            [_, _] => self.labels[usize::from(score(0) > 0.0)],
            [first, ref rest @ ..] => {
                let better =
                    |best: usize, &k: &usize| if score(k) > score(best) { k } else { best };
                self.labels[rest.iter().fold(first, better)]
            }
        }
    }
}

impl Model {
    /// A clone that fails with a status if memory runs out.
    pub(crate) fn try_clone(&self) -> Result<Self> {
        let classes = Classes {
            labels: memory::copy(&self.classes.labels)?,
            listed: memory::copy(&self.classes.listed)?,
        };
        Ok(Self {
            classes,
            outputs: memory::try_collect(self.outputs.iter().map(Weights::try_clone))?,
            schema: self.schema.clone(),
            ..*self
        })
    }

    /// Widens the model to `columns` features, of which the present j-th becomes number
    /// `places[j]`.
    pub(crate) fn scatter(&mut self, places: &[u32], columns: usize) -> Result<()> {
        let place = |j: usize| places.get(j).map_or(columns, |&place| place as usize);
        for weights in &mut self.outputs {
            *weights = weights.scatter(columns + usize::from(self.intercept), place)?;
        }
        Ok(())
    }

    /// The number of features.
    pub fn columns(&self) -> usize {
        self.outputs[0].length() - usize::from(self.intercept)
    }

    /// The class labels in rising order; none for a regression.
    pub fn labels(&self) -> &[f64] {
        &self.classes.labels
    }

    /// The number of weight vectors, and of scores for each row.
    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    /// Whether the model has an intercept.
    pub fn has_intercept(&self) -> bool {
        self.intercept
    }

    /// Whether the training file counted its features from zero.
    pub fn zero_based(&self) -> bool {
        self.zero_based
    }

    /// w and b of one output. Without an intercept, b is zero.
    pub fn weights(&self, output: usize) -> Result<(&[f64], f64)> {
        let variables = self.outputs.get(output).ok_or_else(|| {
            Error::invalid(format!("output is {output}, but must be below {}", self.outputs()))
        })?;
        let (w, b) = variables.dense()?.split_at(self.columns());
        Ok((w, b.first().copied().unwrap_or(0.0)))
    }

    /// Each row's label, or its value in a regression, which for the Poisson and Tweedie losses is exp(score).
    ///
    /// Here and below, `x` may have fewer columns than the model, or more, which are ignored.
    pub fn predict(&self, x: &Matrix) -> Result<Vec<f64>> {
        let scores = self.scores(x)?;
        let predictions = memory::collect(
            scores
                .chunks(self.outputs())
                .map(|row| self.classes.decide(|k| inverse_link(self.loss, row[k]))),
        )?;
        check_finite("prediction", &predictions).map(|()| predictions)
    }

    /// xᵀw + b for each row and output, row by row.
    pub fn scores(&self, x: &Matrix) -> Result<Vec<f64>> {
        let (design, mut scratch) = (Design::new(x, true), Scratch::default());
        let mut scores = memory::zeros(x.rows() * self.outputs())?;
        let (mut v, mut z) = (memory::zeros(design.columns())?, memory::zeros(x.rows())?);
        for (output, variables) in self.outputs.iter().enumerate() {
            v.fill(0.0);
            for (j, weight) in variables.nonzeros() {
                if j == self.columns() {
                    v[x.columns()] = weight;
                } else if j < x.columns() {
                    v[j] = weight;
                }
            }
            design.multiply(&v, &mut z, &mut scratch)?;
            check_finite("score", &z)?;
            scores.chunks_mut(self.outputs()).zip(&z).for_each(|(row, &z)| row[output] = z);
        }
        Ok(scores)
    }

    /// The probability of each label for each row, row by row. Only a logistic or a multinomial
    /// model has them.
    pub fn probabilities(&self, x: &Matrix) -> Result<Vec<f64>> {
        if !matches!(self.loss, Loss::Logistic | Loss::Multinomial) {
            return Err(Error::invalid(
                "only a model with the logistic loss gives probabilities; train with that loss, or with multinomial",
            ));
        }
        let mut scores = self.scores(x)?;
        if self.outputs() == 1 {
            let mut both = memory::with_capacity(2 * scores.len())?;
            both.extend(scores.iter().flat_map(|&z| [-z, z]));
            scores = both;
        }
        scores.iter_mut().for_each(|z| *z = log_probability(self.loss, *z));
        scores.chunks_mut(self.labels().len()).for_each(softmax);
        Ok(scores)
    }

    /// The accuracy of predictions against `y`, or in a regression their mean squared error.
    pub fn score(&self, predictions: &[f64], y: &[f64]) -> Result<f64> {
        check_length("y", y.len(), predictions.len())?;
        Ok(score(self.loss, predictions, y, None))
    }
}

/// The weighted accuracy, or for a regression the weighted mean squared error.
pub(crate) fn score(loss: Loss, predictions: &[f64], y: &[f64], weight: Option<&[f64]>) -> f64 {
    let (mut sum, mut total) = (0.0, 0.0);
    for (i, (&found, &y)) in predictions.iter().zip(y).enumerate() {
        let weight = weight.map_or(1.0, |weight| weight[i]);
        let term = if loss.classifies() { f64::from(found == y) } else { (found - y).powi(2) };
        sum += if weight == 0.0 { 0.0 } else { weight * term };
        total += weight;
    }
    sum / total
}

/// What a regression predicts from its score z: exp(z) under a log link, and otherwise z.
pub(crate) fn inverse_link(loss: Loss, z: f64) -> f64 {
    if loss.is_logarithmic() { z.exp() } else { z }
}

/// The logarithm of a class's probability before normalising: z for the multinomial, and log σ(z)
/// for one class against the rest.
pub(crate) fn log_probability(loss: Loss, z: f64) -> f64 {
    if loss == Loss::Multinomial { z } else { z.min(0.0) - (-z.abs()).exp().ln_1p() }
}

/// zₖ ← exp(zₖ) / Σ exp(z).
fn softmax(row: &mut [f64]) {
    let largest = row.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    row.iter_mut().for_each(|z| *z = (*z - largest).exp());
    let total: f64 = row.iter().sum();
    row.iter_mut().for_each(|z| *z /= total);
}

//! A model as LIBLINEAR holds it, which callers may read and even build, and prediction from it.

use std::borrow::Cow;

use crate::problem::Node;
use crate::solvers::{CRAMMER_SINGER, Kind, ONE_CLASS};

/// Everything about a model but its arrays.
#[derive(Clone, Copy)]
pub struct Shape {
    pub kind: &'static Kind,
    /// 2 for the kinds without labels.
    pub classes: usize,
    /// Without the bias.
    pub features: usize,
    pub bias: f64,
}

impl Shape {
    /// The number of weight vectors.
    pub fn outputs(&self) -> usize {
        if self.classes == 2 && self.kind.code != CRAMMER_SINGER { 1 } else { self.classes }
    }

    /// The length of each.
    pub fn columns(&self) -> usize {
        self.features + usize::from(self.bias >= 0.0)
    }

    pub fn weights(&self) -> usize {
        self.columns() * self.outputs()
    }
}

pub struct Model<'a> {
    pub shape: Shape,
    pub labels: Cow<'a, [i32]>,
    /// Column after column, each with one weight for each output.
    pub w: Cow<'a, [f64]>,
    /// The threshold of a one-class model.
    pub rho: f64,
}

impl Model<'_> {
    /// Writes a score for each output, and returns the prediction. The caller supplies the bias
    /// feature; features that the model lacks are ignored.
    pub fn predict(&self, row: &[Node], scores: &mut [f64]) -> f64 {
        let (outputs, columns) = (self.shape.outputs(), self.shape.columns());
        scores.fill(0.0);
        for node in row.iter().filter(|node| (1..=columns).contains(&(node.index as usize))) {
            let weights = &self.w[(node.index as usize - 1) * outputs..];
            scores.iter_mut().zip(weights).for_each(|(score, w)| *score += w * node.value);
        }
        if self.shape.kind.code == ONE_CLASS {
            scores[0] -= self.rho;
            return if scores[0] > 0.0 { 1.0 } else { -1.0 };
        }
        let better = |best: usize, k: usize| if scores[k] > scores[best] { k } else { best };
        match self.labels[..] {
            [] => scores[0],
            [first, second] => f64::from(if scores[0] > 0.0 { first } else { second }),
            _ => f64::from(self.labels[(1..outputs).fold(0, better)]),
        }
    }

    /// As [`Self::predict`] for a logistic model, but writes a probability for each class.
    pub fn probabilities(&self, row: &[Node], shares: &mut [f64]) -> f64 {
        let scores = &mut shares[..self.shape.outputs()];
        let label = self.predict(row, scores);
        scores.iter_mut().for_each(|z| *z = 1.0 / (1.0 + (-*z).exp()));
        if let [first, second] = shares {
            *second = 1.0 - *first;
        } else {
            let total: f64 = shares.iter().sum();
            shares.iter_mut().for_each(|share| *share /= total);
        }
        label
    }

    /// The weight of a column in a class's score, or 0 if there is no such class.
    pub fn weight(&self, column: usize, class: i32) -> f64 {
        let (outputs, class) = (self.shape.outputs(), class as usize);
        let weights = &self.w[column * outputs..][..outputs];
        match class {
            _ if !self.shape.kind.has_labels() => weights[0],
            _ if class >= self.shape.classes => 0.0,
            1 if outputs == 1 => -weights[0],
            _ => weights[class],
        }
    }
}

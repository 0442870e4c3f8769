//! One of the problems that a training set poses, on the rows of one fold.

use super::training_set::TrainingSet;
use crate::error::Result;
use crate::problem::{Loss, Objective};
use crate::sys::memory;

/// One class against the rest, all classes at once, or a regression on one target.
pub(super) struct Problem<'s> {
    pub(super) set: &'s TrainingSet<'s>,
    pub(super) y: &'s [f64],
    /// The weights of the rows that it trains on, and 0 for the others.
    pub(super) fold_weights: Vec<f64>,
    /// The label on the positive side, if this is one class against the rest.
    positive: Option<f64>,
    /// The user's class weights on the negative and the positive side.
    factors: [f64; 2],
    /// Each class's balancing factor on this fold, if classes are balanced.
    balance: Option<Vec<f64>>,
    /// The classes of a multinomial that have any weight, if the others are left out of its objective.
    present: Option<Vec<usize>>,
}

impl TrainingSet<'_> {
    /// The problem of one output, on rows with these weights.
    pub(super) fn problem(&self, output: usize, fold_weights: Vec<f64>) -> Result<Problem<'_>> {
        let balance =
            self.is_balanced.then(|| self.balancing_factors(|row| fold_weights[row] > 0.0));
        let positive = self.positive(output).filter(|_| self.criterion.loss != Loss::Multinomial);
        let y = self.targets.chunks(self.y.len()).nth(output).unwrap_or(self.y);
        let (factors, balance) = (self.side_factors(output), balance.transpose()?);
        let problem =
            Problem { set: self, y, fold_weights, positive, factors, balance, present: None };
        Ok(Problem { present: problem.present_classes()?, ..problem })
    }
}

impl Problem<'_> {
    /// A row's side, ±1, the number of its class, or in a regression its y.
    pub(super) fn target(&self, row: usize) -> f64 {
        let y = self.y[row];
        match self.positive {
            Some(positive) if y == positive => 1.0,
            Some(_) => -1.0,
            None if self.set.classes.labels.is_empty() => y,
            None => self.set.classes.number_of(y).unwrap_or(0) as f64,
        }
    }

    /// A row's weight times its class's factors, whether or not the fold trains on it.
    pub(super) fn weight(&self, row: usize) -> f64 {
        self.set.weight_of(row) * self.factor(row)
    }

    fn factor(&self, row: usize) -> f64 {
        let y = self.y[row];
        let balance =
            self.balance.as_ref().and_then(|all| Some(all[self.set.classes.number_of(y)?]));
        let factor = self.positive.map_or_else(
            || self.set.class_weight(y),
            |positive| self.factors[usize::from(y == positive)],
        );
        balance.unwrap_or(1.0) * factor
    }

    /// ±`f64::MAX`, the score of every row, if a rare class leaves all the training rows on one
    /// side.
    pub(super) fn one_sided_score(&self) -> Option<f64> {
        self.positive?;
        let mut sides = (0..self.y.len())
            .filter(|&row| self.fold_weights[row] > 0.0)
            .map(|row| self.target(row));
        let first = sides.next()?;
        sides.all(|side| side == first).then_some(first * f64::MAX)
    }

    /// An intercept can take a class's probability to 0, so a class without weight needs no fit.
    fn present_classes(&self) -> Result<Option<Vec<usize>>> {
        let (set, classes) = (self.set, self.set.design().outputs);
        if classes == 1 || !set.criterion.intercept || set.sparsity.groups.is_some() {
            return Ok(None);
        }
        let mut has_weight = memory::zeros::<bool>(classes)?;
        let counted =
            (0..self.y.len()).filter(|&row| self.fold_weights[row] * self.factor(row) > 0.0);
        counted.for_each(|row| has_weight[self.target(row) as usize] = true);
        let mut present = memory::collect(0..classes)?;
        present.retain(|&class| has_weight[class]);
        Ok(Some(present).filter(|it| (2..classes).contains(&it.len())))
    }

    /// Runs `fit` on the variables of the classes that are present. An absent class gets zero
    /// weights and the intercept `ABSENT`.
    pub(super) fn over_present_classes<T>(
        &self,
        w: &mut [f64],
        fit: impl FnOnce(&mut [f64]) -> Result<T>,
    ) -> Result<T> {
        /// exp(−40) < ε, so the class's probability is lost in rounding.
        const ABSENT: f64 = -40.0;
        let Some(present) = &self.present else { return fit(w) };
        let (design, stride) = (self.set.design(), self.set.design().stride());
        let mut own = memory::with_capacity(present.len() * stride)?;
        present.iter().for_each(|class| own.extend(&w[class * stride..][..stride]));
        let found = fit(&mut own)?;
        w.fill(0.0);
        design.intercepts().for_each(|b| w[b] = ABSENT);
        for (class, own) in present.iter().zip(own.chunks(stride)) {
            w[class * stride..][..stride].copy_from_slice(own);
        }
        Ok(found)
    }

    /// Held-out rows get weight zero, which the kernels skip, so X is never copied.
    pub(super) fn objective(&self) -> Result<Objective<'static>> {
        let (set, rows) = (self.set, 0..self.y.len());
        let renumber = |y: f64| match &self.present {
            Some(present) => present.binary_search(&(y as usize)).unwrap_or(0) as f64,
            None => y,
        };
        let y = memory::collect(rows.clone().map(|row| renumber(self.target(row))))?;
        let weight = memory::collect(rows.map(|row| self.fold_weights[row] * self.factor(row)))?;
        let weight = weight.iter().any(|&weight| weight != 1.0).then_some(&weight[..]);
        let mut f = Objective::from_data(&set.x_with_kernel, &y, weight, set.criterion)?;
        f.sparsity = set.sparsity.clone();
        f.set_offset(set.offset)?;
        f.set_l2_weights(set.l2_weights)?;
        if set.variant.is_nonnegative {
            let mut lower = memory::zeros(f.variables())?;
            set.design().intercepts().for_each(|b| lower[b] = f64::NEG_INFINITY);
            f.set_bounds(Some(&lower), None)?;
        }
        Ok(f)
    }
}

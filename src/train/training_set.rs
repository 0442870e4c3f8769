//! A checked training set, and the binary or regression problems that it poses.

use std::collections::BTreeMap;
use std::sync::Mutex;

use super::Trainer;
use crate::error::{Error, Result, check_finite, check_length, check_range};
use crate::limits::MAX_LABEL;
use crate::matrix::{Design, Matrix};
use crate::minimize::Workspace;
use crate::model::Classes;
use crate::problem::{Criterion, Data, Groups, Loss, Objective, Sparsity};
use crate::sys::memory;

/// What a search or a path varies.
#[derive(Clone, Copy)]
pub(super) struct Strength {
    pub(super) c: f64,
    pub(super) l1: f64,
}

pub(super) struct TrainingSet<'a> {
    pub(super) criterion: Criterion,
    pub(super) sparsity: Sparsity,
    pub(super) x: &'a Matrix,
    pub(super) y: &'a [f64],
    pub(super) weight: Option<&'a [f64]>,
    pub(super) classes: Classes,
    class_weights: &'a BTreeMap<i64, f64>,
    pub(super) is_balanced: bool,
    /// Along a path, one for each problem on all rows, and then for each on each fold.
    pub(super) workspaces: Vec<Mutex<Workspace>>,
}

impl<'a> TrainingSet<'a> {
    pub(super) fn new(
        trainer: &'a Trainer,
        x: &'a Matrix,
        y: &'a [f64],
        weight: Option<&'a [f64]>,
    ) -> Result<Self> {
        let Trainer { criterion, ref class_weights, balanced: is_balanced, .. } = *trainer;
        criterion.check()?;
        let sparsity = trainer.sparsity.clone();
        sparsity.check()?;
        sparsity
            .groups
            .iter()
            .try_for_each(|groups| groups.check_within(x.columns(), "columns"))?;
        check_length("y", y.len(), x.rows())?;
        check_finite("y", y)?;
        weight.map(|weight| Data::check_weights(weight, x.rows())).transpose()?;
        let classes = Classes::default();
        let mut set = Self {
            criterion,
            sparsity,
            x,
            y,
            weight,
            classes,
            class_weights,
            is_balanced,
            workspaces: Vec::new(),
        };
        if set.counted_rows().next().is_none() {
            return Err(Error::invalid(
                "there is no row to train on: the data is empty, or every weight is 0",
            ));
        }
        if criterion.loss.classifies() {
            set.classes = Classes::new(find_labels(&set)?)?;
        }
        set.check_class_weights()?;
        match (criterion.loss, set.classes.labels.len()) {
            // Only w₁ − w₀ matters, which the two share equally.
            (Loss::Multinomial, 2) => {
                (set.criterion.loss, set.criterion.l2) = (Loss::Logistic, 0.5 * criterion.l2)
            }
            (Loss::Multinomial, classes) => {
                check_range(
                    "the number of classes",
                    classes as f64,
                    classes <= 1 << u16::BITS,
                    "at most 65536 for the multinomial",
                )?;
                let repeat = |groups: &Groups| groups.repeated(classes, set.design().stride());
                set.sparsity.groups = set.sparsity.groups.as_ref().map(repeat).transpose()?;
            }
            _ => {}
        }
        Ok(set)
    }

    pub(super) fn strength(&self) -> Strength {
        Strength { c: self.criterion.c, l1: self.sparsity.l1 }
    }

    /// X, as one problem sees it.
    pub(super) fn design(&self) -> Design {
        let outputs =
            if self.criterion.loss == Loss::Multinomial { self.classes.outputs() } else { 1 };
        Design { outputs, ..Design::new(self.x, self.criterion.intercept) }
    }

    pub(super) fn workspace(
        &self,
        fold: Option<usize>,
        output: usize,
    ) -> Option<&Mutex<Workspace>> {
        self.workspaces.get(fold.map_or(0, |fold| 1 + fold) * self.problems() + output)
    }

    pub(super) fn problems(&self) -> usize {
        self.classes.outputs() / self.design().outputs
    }

    fn check_class_weights(&self) -> Result<()> {
        let loss = self.criterion.loss;
        let without_classes = |name: &str| {
            Err(Error::invalid(format!(
                "{name} is set, but the loss {loss} has no classes; leave it out, or classify by a \
                 loss such as logistic"
            )))
        };
        if self.is_balanced && !loss.classifies() {
            return without_classes("balanced");
        }
        for (&label, &weight) in self.class_weights {
            let (name, holds) = (format!("the weight of class {label}"), weight >= 0.0);
            check_range(&name, weight, holds && weight.is_finite(), "finite and at least 0")?;
            if !loss.classifies() {
                return without_classes(&name);
            }
            let label = label as f64;
            if self.classes.number_of(label).is_none() && !self.y.contains(&label) {
                return Err(Error::invalid(format!(
                    "{name} is set, but no row has that label; name a class by its label in y"
                )));
            }
        }
        Ok(())
    }

    pub(super) fn weight_of(&self, row: usize) -> f64 {
        self.weight.map_or(1.0, |weight| weight[row])
    }

    /// The rows whose weight is not zero.
    pub(super) fn counted_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.y.len()).filter(|&row| self.weight_of(row) > 0.0)
    }

    pub(super) fn total_weight(&self) -> f64 {
        self.counted_rows().map(|row| self.weight_of(row)).sum()
    }

    /// The weight of each class, among the rows that are `kept`.
    pub(super) fn class_totals(&self, kept: impl Fn(usize) -> bool) -> Result<Vec<f64>> {
        let mut totals = memory::zeros(self.classes.labels.len())?;
        for row in self.counted_rows().filter(|&row| kept(row)) {
            if let Some(class) = self.classes.number_of(self.y[row]) {
                totals[class] += self.weight_of(row);
            }
        }
        Ok(totals)
    }

    /// For each class, total / (classes · its own total), among the rows that are `kept`.
    fn balancing_factors(&self, kept: impl Fn(usize) -> bool) -> Result<Vec<f64>> {
        let mut factors = self.class_totals(kept)?;
        let present = factors.iter().filter(|&&total| total > 0.0).count();
        let mean = factors.iter().sum::<f64>() / present as f64;
        factors.iter_mut().filter(|total| **total > 0.0).for_each(|total| *total = mean / *total);
        Ok(factors)
    }

    /// The class on the positive side of an output.
    pub(super) fn positive_class(&self, output: usize) -> usize {
        if self.classes.labels.len() == 2 { 1 } else { output }
    }

    /// The label of that class, unless this is a regression.
    pub(super) fn positive(&self, output: usize) -> Option<f64> {
        self.classes.labels.get(self.positive_class(output)).copied()
    }

    /// The user's class weights on an output's negative and positive sides.
    pub(super) fn side_factors(&self, output: usize) -> [f64; 2] {
        let negative = Some(&self.classes.labels).filter(|all| all.len() == 2).map(|all| all[0]);
        [negative, self.positive(output)]
            .map(|label| label.map_or(1.0, |label| self.class_weight(label)))
    }

    fn class_weight(&self, label: f64) -> f64 {
        self.class_weights.get(&(label as i64)).map_or(1.0, |&weight| weight)
    }

    /// The problem of one output, which trains on the rows that are `kept`.
    pub(super) fn problem<K: Fn(usize) -> bool>(
        &self,
        output: usize,
        kept: K,
    ) -> Result<Problem<'_, K>> {
        let balance = self.is_balanced.then(|| self.balancing_factors(&kept)).transpose()?;
        let positive = self.positive(output).filter(|_| self.criterion.loss != Loss::Multinomial);
        let factors = self.side_factors(output);
        Ok(Problem { set: self, kept, positive, factors, balance })
    }
}

/// One class against the rest, all classes at once, or a regression.
pub(super) struct Problem<'s, K> {
    pub(super) set: &'s TrainingSet<'s>,
    pub(super) kept: K,
    positive: Option<f64>,
    factors: [f64; 2],
    balance: Option<Vec<f64>>,
}

impl<K: Fn(usize) -> bool> Problem<'_, K> {
    /// A row's side, ±1, the number of its class, or in a regression its y.
    pub(super) fn target(&self, row: usize) -> f64 {
        let y = self.set.y[row];
        match self.positive {
            Some(positive) => {
                if y == positive {
                    1.0
                } else {
                    -1.0
                }
            }
            None if self.set.criterion.loss.classifies() => {
                self.set.classes.number_of(y).unwrap_or(0) as f64
            }
            None => y,
        }
    }

    /// A row's weight times its class's factors, whether or not it is kept.
    pub(super) fn weight(&self, row: usize) -> f64 {
        let y = self.set.y[row];
        let balance =
            self.balance.as_ref().and_then(|all| Some(all[self.set.classes.number_of(y)?]));
        let factor = self.positive.map_or_else(
            || self.set.class_weight(y),
            |positive| self.factors[usize::from(y == positive)],
        );
        self.set.weight_of(row) * balance.unwrap_or(1.0) * factor
    }

    /// The score of every row, if a rare class leaves all the kept rows on one side.
    pub(super) fn foregone_score(&self) -> Option<f64> {
        self.positive?;
        let kept = self.set.counted_rows().filter(|&row| (self.kept)(row));
        let mut sides = kept.map(|row| self.target(row));
        let first = sides.next()?;
        sides.all(|side| side == first).then_some(first * f64::MAX)
    }

    /// Rows that are not kept get weight zero, which the kernels skip, so X is never copied.
    pub(super) fn objective(&self, Strength { c, l1 }: Strength) -> Result<Objective<'static>> {
        let weight_of = |row: usize| if (self.kept)(row) { self.weight(row) } else { 0.0 };
        let rows = 0..self.set.y.len();
        let y = memory::collect(rows.clone().map(|row| self.target(row)))?;
        let is_weighted = rows.clone().any(|row| weight_of(row) != 1.0);
        let weight = is_weighted.then(|| memory::collect(rows.map(weight_of))).transpose()?;
        let criterion = Criterion { c, ..self.set.criterion };
        let mut f = Objective::from_data(self.set.x, &y, weight.as_deref(), criterion)?;
        f.sparsity = Sparsity { l1, ..self.set.sparsity.clone() };
        Ok(f)
    }
}

/// The distinct labels of the rows that count, in rising order.
fn find_labels(set: &TrainingSet) -> Result<Vec<f64>> {
    let tidy = |labels: &mut Vec<f64>| {
        labels.sort_unstable_by(f64::total_cmp);
        labels.dedup();
        labels.len()
    };
    let (mut labels, mut sorted) = (Vec::<f64>::new(), 0);
    for row in set.counted_rows() {
        let label = set.y[row] + 0.0;
        if labels[..sorted].binary_search_by(|known| known.total_cmp(&label)).is_ok() {
            continue;
        }
        if label.fract() != 0.0 || label.abs() > MAX_LABEL {
            return Err(Error::invalid(format!(
                "y[{row}] is {label:?}, but the loss {} needs class labels, which are whole \
                 numbers below 2⁵³; for regression, use a loss such as squared",
                set.criterion.loss
            )));
        }
        memory::push(&mut labels, label)?;
        // Sorting only when the list has doubled costs O(n log n) in all.
        if labels.len() > 2 * sorted {
            sorted = tidy(&mut labels);
        }
    }
    if tidy(&mut labels) == 1 {
        return Err(Error::invalid(format!(
            "there is only one class (every label is {}), but a classifier needs two; check the \
             labels, and that rows of another class have a weight above 0",
            labels[0]
        )));
    }
    Ok(labels)
}

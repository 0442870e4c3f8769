//! A checked training set.

use std::collections::BTreeMap;

use super::Trainer;
use crate::error::{Error, Result, check_finite, check_length, check_range};
use crate::limits::MAX_LABEL;
use crate::matrix::{Design, Matrix};
use crate::model::Classes;
use crate::problem::{Criterion, Data, Groups, Loss, Objective, Sparsity};
use crate::sys::memory;

/// What a search or a path varies.
#[derive(Clone, Copy)]
pub struct Strength {
    /// The weight of the losses.
    pub c: f64,
    /// The weight of the l1 term.
    pub l1: f64,
    /// The weight of the ridge.
    pub l2: f64,
}

/// How a job departs from a plain [`Trainer`]'s.
#[derive(Clone, Copy, Default)]
pub struct Variant {
    /// Whether c is divided by the weight of a fit's rows, so that the loss is a mean.
    pub is_mean: bool,
    /// Whether no weight may be negative.
    pub is_nonnegative: bool,
    /// Whether a label is a class even if none of its rows has any weight.
    pub keeps_classes: bool,
}

pub(super) struct TrainingSet<'a> {
    pub(super) criterion: Criterion,
    pub(super) sparsity: Sparsity,
    pub(super) x: &'a Matrix,
    /// X with a cache for XXᵀ, so that the problems' objectives form that at most once between
    /// them.
    pub(super) x_with_kernel: Matrix,
    /// The first target, and all of them one after another. Only a regression has several.
    pub(super) y: &'a [f64],
    pub(super) targets: &'a [f64],
    pub(super) variant: Variant,
    pub(super) weight: Option<&'a [f64]>,
    pub(super) offset: Option<&'a [f64]>,
    pub(super) l2_weights: Option<&'a [f64]>,
    pub(super) classes: Classes,
    class_weights: &'a BTreeMap<i64, f64>,
    pub(super) is_balanced: bool,
}

impl<'a> TrainingSet<'a> {
    pub(super) fn new(
        trainer: &'a Trainer,
        x: &'a Matrix,
        y: &'a [f64],
        weight: Option<&'a [f64]>,
    ) -> Result<Self> {
        check_length("y", y.len(), x.rows())?;
        Self::of_targets(trainer, (x, y, weight), Variant::default())
    }

    pub(super) fn of_targets(
        trainer: &'a Trainer,
        (x, targets, weight): (&'a Matrix, &'a [f64], Option<&'a [f64]>),
        variant: Variant,
    ) -> Result<Self> {
        let Trainer { criterion, ref class_weights, balanced: is_balanced, .. } = *trainer;
        criterion.check()?;
        let sparsity = trainer.sparsity.clone();
        sparsity.check()?;
        if let Some(groups) = &sparsity.groups {
            groups.check_within(x.columns(), "columns")?;
        }
        let count = if criterion.loss.classifies() { 1 } else { targets.len() / x.rows().max(1) };
        check_length("y", targets.len(), count.max(1) * x.rows())?;
        check_finite("y", targets)?;
        weight.map(|weight| Data::check_weights(weight, x.rows())).transpose()?;
        let (offset, l2_weights) = (trainer.offset.as_deref(), trainer.l2_weights.as_deref());
        offset.map(|offset| Data::check_offset(offset, x.rows(), criterion.loss)).transpose()?;
        l2_weights.map(|weights| Data::check_l2_weights(weights, x.columns())).transpose()?;
        let classes = Classes::default();
        let mut set = Self {
            criterion,
            sparsity,
            x,
            x_with_kernel: x.keeping_kernel(),
            y: &targets[..x.rows()],
            targets,
            variant,
            weight,
            offset,
            l2_weights,
            classes,
            class_weights,
            is_balanced,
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
            // Only w = w₁ − w₀ matters. The ridge is least at w₁ = −w₀ = w/2, where ‖w₀‖² + ‖w₁‖² =
            // ½‖w‖².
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
        Strength { c: self.criterion.c, l1: self.sparsity.l1, l2: self.criterion.l2 }
    }

    /// X, as one problem sees it.
    pub(super) fn design(&self) -> Design {
        let outputs =
            if self.criterion.loss == Loss::Multinomial { self.classes.outputs() } else { 1 };
        Design { outputs, ..Design::new(self.x, self.criterion.intercept) }
    }

    pub(super) fn problems(&self) -> usize {
        self.targets.len() / self.y.len() * self.classes.outputs() / self.design().outputs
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

    pub(super) fn weights(&self) -> Result<Vec<f64>> {
        memory::collect((0..self.y.len()).map(|row| self.weight_of(row)))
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
    pub(super) fn balancing_factors(&self, kept: impl Fn(usize) -> bool) -> Result<Vec<f64>> {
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

    pub(super) fn class_weight(&self, label: f64) -> f64 {
        self.class_weights.get(&(label as i64)).map_or(1.0, |&weight| weight)
    }

    /// The strength as the criterion takes it, for rows of this total weight.
    pub(super) fn on_rows(&self, strength: Strength, total_weight: f64) -> Strength {
        Strength {
            c: strength.c / if self.variant.is_mean { total_weight } else { 1.0 },
            ..strength
        }
    }
}

impl Strength {
    pub(super) fn apply(self, f: &mut Objective, criterion: Criterion) -> Result<()> {
        f.sparsity.l1 = self.l1;
        f.set_criterion(Criterion { c: self.c, l2: self.l2, ..criterion })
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
    for row in (0..set.y.len()).filter(|&row| set.variant.keeps_classes || set.weight_of(row) > 0.0)
    {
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

//! The public handle to a function to minimise.

use std::ops::Range;
use std::sync::Arc;

use super::any_iterate::AnyIterate;
use super::bounds::{Bounds, UNBOUNDED};
use super::callbacks::entries::Curvature;
use super::callbacks::function::Callbacks;
use super::callbacks::iterate::CallbackIterate;
use super::callbacks::residuals::Residuals;
use super::data::function::Data;
use super::data::iterate::DataIterate;
use super::iterate::Iterate;
use super::loss::Criterion;
use super::penalty::{Penalty, Sparsity, Zero};
use crate::error::{Error, Result, check_finite, check_length};
use crate::linalg::rows::Rows;
use crate::matrix::Matrix;
use crate::run::{Run, Settings, Space, SumFn};
use crate::sys::memory;

/// A smooth function of n variables, from callbacks or from data, with any bounds, constraints and penalty.
/// Clones share what it is built on.
#[derive(Clone)]
pub struct Objective<'a> {
    pub(super) kind: Kind<'a>,
    pub(crate) sparsity: Sparsity,
    pub(crate) constraints: Vec<Constraint<'a>>,
    /// The number of variables when constraints were last added.
    pub(super) constrained_variables: usize,
    /// The variables of callbacks that no penalty touches, since they stand for intercepts.
    intercepts: Vec<usize>,
    /// The sum over ranks that hold the other rows.
    pub(crate) sum: Option<Arc<SumFn<'a>>>,
}

#[derive(Clone)]
pub(super) enum Kind<'a> {
    Callbacks(Arc<Callbacks<'a>>),
    Data(Data),
}

/// A block of constraints lower ≤ c(x) ≤ upper.
#[derive(Clone)]
pub(crate) struct Constraint<'a> {
    pub(crate) function: Constraining<'a>,
    pub(crate) ends: Bounds,
    /// Its place among the rows of all blocks.
    pub(crate) rows: Range<usize>,
}

#[derive(Clone)]
pub(crate) enum Constraining<'a> {
    Linear(Arc<Rows>),
    /// c(x) is their residuals.
    Callbacks(Arc<Callbacks<'a>>),
}

impl<'a> Objective<'a> {
    pub(super) fn new(kind: Kind<'a>) -> Self {
        Self {
            kind,
            sparsity: Sparsity::default(),
            constraints: Vec::new(),
            constrained_variables: 0,
            intercepts: Vec::new(),
            sum: None,
        }
    }

    /// The criterion over the rows of `x`. Without `weight`, every row has weight one.
    pub fn from_data(
        x: &Matrix,
        y: &[f64],
        weight: Option<&[f64]>,
        criterion: Criterion,
    ) -> Result<Self> {
        Ok(Self::new(Kind::Data(Data::new(x, y, weight, criterion)?)))
    }

    /// The number of variables, an intercept included.
    pub fn variables(&self) -> usize {
        match &self.kind {
            Kind::Callbacks(callbacks) => callbacks.n,
            Kind::Data(data) => data.design().columns(),
        }
    }

    pub(crate) fn data(&self) -> Option<&Data> {
        match &self.kind {
            Kind::Callbacks(_) => None,
            Kind::Data(data) => Some(data),
        }
    }

    pub(crate) fn callbacks(&self) -> Option<&Callbacks<'a>> {
        match &self.kind {
            Kind::Callbacks(callbacks) => Some(callbacks),
            Kind::Data(_) => None,
        }
    }

    pub(crate) fn residuals(&self) -> Option<&Residuals<'a>> {
        self.callbacks()?.residuals()
    }

    pub(crate) fn are_equations(&self) -> bool {
        self.residuals().is_some_and(|it| it.are_equations)
    }

    /// The multinomial loss is unchanged if one number is added to a column's weight in every
    /// class, or to every intercept. Where no bound or penalty depends on that, makes them sum to
    /// 0, which also minimises the ridge.
    pub(crate) fn centre_classes(&self, x: &mut [f64]) {
        let Some(data) = self.data().filter(|data| data.outputs > 1) else { return };
        let (design, is_free) = (data.design(), self.bounds().is_none() && self.sparsity.is_void());
        let has_free_intercept = design.intercept && data.intercept_interval() == UNBOUNDED;
        let (columns, n) = (data.matrix.columns(), x.len());
        for column in if is_free { 0 } else { columns }..columns + usize::from(has_free_intercept) {
            let places = || (column..n).step_by(design.stride());
            let mean = places().map(|j| x[j]).sum::<f64>() / data.outputs as f64;
            places().for_each(|j| x[j] -= mean);
        }
    }

    pub(crate) fn curvature(&self) -> Curvature {
        match &self.kind {
            Kind::Callbacks(callbacks) => callbacks.curvature(),
            Kind::Data(_) => Curvature::Products,
        }
    }

    /// Requires lower ≤ x ≤ upper, in place of any earlier bounds. A side may be absent, an entry
    /// may be infinite, and equal entries fix a variable. A minimisation projects its start, and no
    /// callback is called outside.
    pub fn set_bounds(&mut self, lower: Option<&[f64]>, upper: Option<&[f64]>) -> Result<()> {
        let bounds = Bounds::new(self.variables(), lower, upper)?;
        *self.bounds_mut() = Some(bounds).filter(|bounds| !bounds.is_void());
        Ok(())
    }

    pub(crate) fn bounds(&self) -> Option<&Bounds> {
        match &self.kind {
            Kind::Callbacks(callbacks) => callbacks.bounds.as_ref(),
            Kind::Data(data) => data.bounds.as_ref(),
        }
    }

    pub(super) fn bounds_mut(&mut self) -> &mut Option<Bounds> {
        match &mut self.kind {
            Kind::Callbacks(callbacks) => &mut Arc::make_mut(callbacks).bounds,
            Kind::Data(data) => &mut data.bounds,
        }
    }

    /// This objective, with bounds on every rank if any rank has some. The others get infinite
    /// ones.
    pub(crate) fn with_common_bounds(&self, run: &mut Run) -> Result<Self> {
        let mut f = self.clone();
        if run.space.any(self.bounds().is_some())? {
            let own =
                self.bounds().cloned().map_or_else(|| Bounds::new(f.variables(), None, None), Ok);
            *f.bounds_mut() = Some(run.space.agree(own)?);
        }
        Ok(f)
    }

    /// Adds these terms to f, in place of any earlier ones.
    pub fn set_sparsity(&mut self, sparsity: Sparsity) -> Result<()> {
        sparsity.check()?;
        sparsity
            .groups
            .iter()
            .try_for_each(|groups| groups.check_within(self.variables(), "variables"))?;
        self.sparsity = sparsity;
        Ok(())
    }

    /// r, in min f + r. Coordinate descent `needs_kinks`, and gets bounds as a lasso without weights.
    pub(crate) fn penalty(&self, needs_kinks: bool) -> Result<Box<dyn Penalty>> {
        if self.sparsity.is_void() && !needs_kinks {
            return Ok(self.bounds().map_or(Box::new(Zero), |bounds| Box::new(bounds.clone())));
        }
        self.sparsity.penalty(self.variables(), &self.intercepts()?, self.bounds())
    }

    fn intercepts(&self) -> Result<Vec<usize>> {
        let own = self.data().into_iter().flat_map(|data| data.design().intercepts());
        memory::try_collect(own.chain(self.intercepts.iter().copied()).map(Ok))
    }

    /// Takes the bounds and the penalty of another objective on the same variables.
    pub(crate) fn take_terms_of(&mut self, other: &Objective) -> Result<()> {
        *self.bounds_mut() = other.bounds().cloned();
        (self.sparsity, self.intercepts) = (other.sparsity.clone(), other.intercepts()?);
        Ok(())
    }

    fn data_mut(&mut self, lacking: &str) -> Result<&mut Data> {
        match &mut self.kind {
            Kind::Callbacks(_) => {
                Err(Error::invalid(format!("an objective from callbacks has no {lacking}")))
            }
            Kind::Data(data) => Ok(data),
        }
    }

    /// Replaces the criterion of an objective over data.
    pub(crate) fn set_criterion(&mut self, criterion: Criterion) -> Result<()> {
        let data = self.data_mut("settings")?;
        criterion.check()?;
        criterion.check_targets(&data.y)?;
        data.criterion = criterion;
        Ok(())
    }

    /// Adds a known number to each row's prediction z, in place of any earlier ones.
    pub fn set_offset(&mut self, offset: Option<&[f64]>) -> Result<()> {
        self.data_mut("offset")?.set_offset(offset)
    }

    /// Gives each column a factor on l2, in place of any earlier ones. A factor of 0 leaves it free.
    pub fn set_l2_weights(&mut self, weights: Option<&[f64]>) -> Result<()> {
        self.data_mut("l2_weights")?.set_l2_weights(weights)
    }

    /// Declares that other ranks hold further rows. `sum` adds a buffer over all ranks in place.
    pub fn split_rows(
        &mut self,
        sum: impl Fn(&mut [f64]) -> Result<()> + Send + Sync + 'a,
    ) -> Result<()> {
        self.data_mut("rows to split")?;
        self.sum = Some(Arc::new(sum));
        Ok(())
    }

    fn space(&self) -> Space<'_> {
        Space::of_rows(self.sum.as_deref())
    }

    pub(crate) fn check_point(&self, x: &[f64]) -> Result<()> {
        check_length("x", x.len(), self.variables())?;
        let bounded = self.bounds().map_or(x.len(), |bounds| bounds.intervals().len());
        if bounded != x.len() {
            return Err(Error::invalid(format!(
                "the bounds are for {bounded} variables, but there are now {}; set them after the intercept",
                x.len()
            )));
        }
        if !self.constraints.is_empty() && self.constrained_variables != x.len() {
            return Err(Error::invalid(format!(
                "the constraints are on {} variables, but there are now {}; add them after the intercept",
                self.constrained_variables,
                x.len()
            )));
        }
        check_finite("x", x)
    }

    /// As [`Self::check_point`], for a point that is not to be projected.
    pub(super) fn check_feasible(&self, x: &[f64]) -> Result<()> {
        self.check_point(x)?;
        self.bounds().map_or(Ok(()), |bounds| bounds.check_holds(x))
    }

    /// f(x) with any l1 term, and if asked the gradient without it. A point outside the domain, the
    /// bounds or the L1 ball is an error.
    pub fn evaluate(&self, x: &[f64], gradient: Option<&mut [f64]>) -> Result<f64> {
        let length = gradient.as_deref().map_or(x.len(), <[f64]>::len);
        let checked =
            self.check_feasible(x).and_then(|()| check_length("gradient", length, x.len()));
        Run::once(self.space(), x.len(), checked, |run| {
            let penalty = run.space.agree(self.penalty(false))?.value(x, run)?;
            if penalty.is_infinite() {
                return Err(Error::not_finite(
                    "x is outside the ball of l1_bound, or its l1 term overflows",
                ));
            }
            let copy_out = |value: f64, found: &[f64], gradient: Option<&mut [f64]>| {
                gradient.into_iter().for_each(|gradient| gradient.copy_from_slice(found));
                Ok(value + penalty)
            };
            match &self.kind {
                Kind::Callbacks(callbacks) => {
                    let sample = callbacks.sample(x, gradient.is_some(), run)?;
                    copy_out(sample.value, &sample.gradient, gradient)
                }
                Kind::Data(data) => {
                    let iterate = DataIterate::start(data.clone(), x, false, run)?;
                    copy_out(iterate.value(), iterate.gradient(), gradient)
                }
            }
        })
    }

    /// Takes this rank's part in a collective call on the objective whose arguments were bad.
    pub(crate) fn abandon(&self, error: Error) -> Error {
        self.space().abandon(error)
    }

    /// The iterate at `x`, from which a minimiser starts. `last` is one that an earlier solve left
    /// on the same rows.
    pub(crate) fn start(
        &self,
        x: &[f64],
        last: Option<DataIterate>,
        settings: &Settings,
        run: &mut Run,
    ) -> Result<AnyIterate<'_>> {
        Ok(match &self.kind {
            Kind::Callbacks(callbacks) => {
                AnyIterate::Callbacks(CallbackIterate::start(callbacks, x, settings, run)?)
            }
            Kind::Data(data) => {
                let mut iterate = DataIterate::resume(data, x, last, run)?;
                iterate.noise.stated = settings.noise;
                AnyIterate::Data(iterate)
            }
        })
    }

    /// The same objective over transformed data, such as centred or packed columns.
    pub(crate) fn over(&self, data: Data) -> Self {
        Self { kind: Kind::Data(data), ..self.clone() }
    }
}

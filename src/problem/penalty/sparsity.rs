//! The terms that make an answer sparse, as a user sets them, and the penalty that they add up to.

use std::iter::repeat_n;

use super::ball::Ball;
use super::group_norms::GroupNorms;
use super::groups::{Groups, Shape};
use super::lasso::Lasso;
use super::seam::Penalty;
use crate::error::{Error, Result, check_range};
use crate::problem::bounds::Bounds;
use crate::sys::memory;

/// The penalty l1·Σ weight_g·‖x_g‖ and the constraint ‖x‖₁ ≤ l1_bound. Neither touches an intercept.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sparsity {
    /// 0 by default.
    pub l1: f64,
    /// Infinite by default.
    pub l1_bound: f64,
    /// A variable in no group is free of `l1`. By default each is a group of its own: the lasso.
    pub groups: Option<Groups>,
}

impl Default for Sparsity {
    fn default() -> Self {
        Self { l1: 0.0, l1_bound: f64::INFINITY, groups: None }
    }
}

impl Sparsity {
    pub(crate) fn check(&self) -> Result<()> {
        check_range("l1", self.l1, self.l1.is_finite() && self.l1 >= 0.0, "finite and at least 0")?;
        check_range("l1_bound", self.l1_bound, self.l1_bound >= 0.0, "at least 0")
    }

    // These name every field, so that the compiler asks of a new one what it means to them.
    pub(crate) fn is_void(&self) -> bool {
        let Self { l1, l1_bound, groups: _ } = self;
        *l1 == 0.0 && l1_bound.is_infinite()
    }

    /// Whether it is l1·‖x‖₁ and no more, for any l1.
    pub(crate) fn is_lasso(&self) -> bool {
        let Self { l1: _, l1_bound, groups } = self;
        l1_bound.is_infinite() && groups.is_none()
    }

    /// The groups, unless they amount to a weighted lasso.
    pub(crate) fn true_groups(&self) -> Option<&Groups> {
        self.groups.as_ref().filter(|groups| self.l1 > 0.0 && groups.shape() > Shape::Single)
    }

    /// Whether it is a sum over blocks that share no variable.
    pub(crate) fn is_separable(&self) -> bool {
        let Self { l1: _, l1_bound, groups: _ } = self;
        l1_bound.is_infinite()
            && self.true_groups().is_none_or(|groups| groups.shape() == Shape::Disjoint)
    }

    /// The penalty on n variables, which are under these bounds.
    pub(crate) fn penalty(
        &self,
        n: usize,
        intercepts: &[usize],
        bounds: Option<&Bounds>,
    ) -> Result<Box<dyn Penalty>> {
        let but_intercepts = |value: f64| -> Result<Vec<f64>> {
            let mut values = memory::collect(repeat_n(value, n))?;
            intercepts.iter().for_each(|&j| values[j] = 0.0);
            Ok(values)
        };
        let mut threshold = but_intercepts(if self.groups.is_some() { 0.0 } else { self.l1 })?;
        if let Some(groups) = &self.groups {
            groups.check_within(n, "variables")?;
            if let Some(j) =
                groups.members().iter().find(|&&j| intercepts.binary_search(&(j as usize)).is_ok())
            {
                return Err(Error::invalid(format!(
                    "a group holds variable {j}, which is an intercept"
                )));
            }
            groups.iter().for_each(|(members, weight)| {
                threshold[members[0] as usize] = (self.l1 * weight).min(f64::MAX)
            });
        }
        Ok(match (self.true_groups(), self.l1_bound) {
            (Some(groups), f64::INFINITY) if bounds.is_none() => {
                Box::new(GroupNorms::new(groups, self.l1, n)?)
            }
            (Some(_), _) => {
                return Err(Error::invalid(
                    "groups of several variables combine with neither bounds nor l1_bound",
                ));
            }
            (None, f64::INFINITY) => Box::new(Lasso::new(threshold, bounds)?),
            (None, radius) => Box::new(Ball {
                lasso: Lasso::new(threshold, bounds)?,
                counts: but_intercepts(1.0)?,
                radius,
            }),
        })
    }
}

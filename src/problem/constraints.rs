//! The ways to add constraints lower ≤ c(x) ≤ upper to an objective, in blocks of rows.

use std::sync::Arc;

use super::bounds::Bounds;
use super::callbacks::function::Callbacks;
use super::objective::{Constraining, Constraint, Objective};
use crate::error::{Error, Result};
use crate::matrix::Matrix;

impl<'a> Objective<'a> {
    /// Requires lower ≤ A·x ≤ upper, after any earlier constraints. A side may be absent, an entry
    /// may be infinite, and equal entries make an equation.
    pub fn add_linear_constraints(
        &mut self,
        a: &Matrix,
        lower: Option<&[f64]>,
        upper: Option<&[f64]>,
    ) -> Result<()> {
        let function = Constraining::Linear(Arc::new(a.to_rows()?));
        self.constrain(function, (a.rows(), a.columns()), lower, upper)
    }

    /// The same for the residuals of `c`, with whatever derivatives it has been given.
    pub fn add_constraints(
        &mut self,
        c: &Self,
        lower: Option<&[f64]>,
        upper: Option<&[f64]>,
    ) -> Result<()> {
        let (Some(callbacks), Some(residuals)) = (c.callbacks(), c.residuals()) else {
            return Err(Error::invalid(
                "c must be an objective from residuals, which are its values",
            ));
        };
        let is_plain = residuals.robust.is_plain() && c.sparsity.is_void();
        if !is_plain || c.bounds().is_some() || !c.constraints.is_empty() {
            return Err(Error::invalid(
                "c has bounds, constraints, a penalty or a robust loss of its own; give those to f",
            ));
        }
        let function = Constraining::Callbacks(Arc::new(callbacks.clone()));
        self.constrain(function, (residuals.m, callbacks.n), lower, upper)
    }

    fn constrain(
        &mut self,
        function: Constraining<'a>,
        (m, n): (usize, usize),
        lower: Option<&[f64]>,
        upper: Option<&[f64]>,
    ) -> Result<()> {
        if n != self.variables() || (self.constraint_count() > 0 && n != self.constrained_variables)
        {
            return Err(Error::invalid(format!(
                "the constraints are on {n} variables, but the objective has {}",
                self.variables()
            )));
        }
        let (ends, first) = (Bounds::new(m, lower, upper)?, self.constraint_count());
        self.constraints.extend((m > 0).then_some(Constraint {
            function,
            ends,
            rows: first..first + m,
        }));
        self.constrained_variables = n;
        Ok(())
    }

    /// The number of rows in all constraints.
    pub fn constraint_count(&self) -> usize {
        self.constraints.last().map_or(0, |last| last.rows.end)
    }

    /// The callbacks of a block, with this objective's bounds, so that they are never called
    /// outside.
    pub(crate) fn confine(&self, block: &Constraint<'a>) -> Option<Callbacks<'a>> {
        let Constraining::Callbacks(c) = &block.function else { return None };
        Some(Callbacks { bounds: self.bounds().cloned(), ..Callbacks::clone(c) })
    }
}

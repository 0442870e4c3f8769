//! The ways to build an objective from callbacks.

use std::sync::Arc;

use super::callbacks::entries::{Derivative, Entries};
use super::callbacks::function::{Callbacks, Form, HessianFn};
use super::callbacks::residuals::Residuals;
use super::objective::{Kind, Objective};
use crate::error::{Error, Result};
use crate::matrix::Layout;

impl<'a> Objective<'a> {
    /// f from a callback that returns it, and fills the gradient when given one. A value that is
    /// not finite means "outside the domain". Hessian products are differences of gradients.
    pub fn from_fn(
        n: usize,
        value: impl Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + Send + Sync + 'a,
    ) -> Self {
        Self::of_form(n, Form::Value { value: Arc::new(value), hessian: Derivative::Differences })
    }

    /// As [`Self::from_fn`], with a callback `hessian(x, v, out)`. During a minimisation its x is
    /// the point of the latest value call, and that call asked for the gradient.
    pub fn from_fns(
        n: usize,
        value: impl Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + Send + Sync + 'a,
        hessian: impl Fn(&[f64], &[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a,
    ) -> Self {
        let hessian = Derivative::Product(Arc::new(hessian) as Arc<HessianFn<'a>>);
        Self::of_form(n, Form::Value { value: Arc::new(value), hessian })
    }

    /// f = ½‖r‖², from a callback `residual(x, r)` that fills m residuals. One that is not finite
    /// means "outside the domain". The Jacobian comes from differences until one is set.
    pub fn from_residuals(
        n: usize,
        m: usize,
        residual: impl Fn(&[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a,
    ) -> Self {
        let (residual, jacobian) = (Arc::new(residual), Derivative::Differences);
        Self::of_form(n, Form::Residuals(Residuals { m, residual, jacobian }))
    }

    fn of_form(n: usize, form: Form<'a>) -> Self {
        Self::new(Kind::Callbacks(Arc::new(Callbacks { n, form, bounds: None })))
    }

    fn form(&mut self) -> Option<&mut Form<'a>> {
        match &mut self.kind {
            Kind::Callbacks(callbacks) => Some(&mut Arc::make_mut(callbacks).form),
            Kind::Data(_) => None,
        }
    }

    /// Gives the Hessian as a matrix, whose values `entries(x, values)` fills, with x as for
    /// [`Self::from_fns`]. `pattern` is the starts and indices of [`Matrix::csr`](crate::Matrix::csr);
    /// without one the matrix is dense.
    pub fn set_hessian_matrix(
        &mut self,
        pattern: Option<(&[i64], &[i64])>,
        layout: Layout,
        entries: impl Fn(&[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a,
    ) -> Result<()> {
        let n = self.variables();
        let Some(Form::Value { hessian, .. }) = self.form() else {
            return Err(Error::invalid(
                "only an objective from a value callback takes a Hessian; residuals take a Jacobian",
            ));
        };
        *hessian = Derivative::Matrix(Entries::new((n, n), pattern, layout, Arc::new(entries))?);
        Ok(())
    }

    /// The entries of the Hessian, if it is a matrix.
    pub(crate) fn hessian_entries(&self) -> Option<usize> {
        let Kind::Callbacks(callbacks) = &self.kind else { return None };
        match &callbacks.form {
            Form::Value { hessian: Derivative::Matrix(entries), .. } => Some(entries.count()),
            _ => None,
        }
    }

    pub(crate) fn residuals_mut(&mut self) -> Result<&mut Residuals<'a>> {
        match self.form() {
            Some(Form::Residuals(residuals)) => Ok(residuals),
            _ => Err(Error::invalid("only an objective from residuals takes a Jacobian")),
        }
    }

    /// Gives the m by n Jacobian of the residuals, as [`Self::set_hessian_matrix`] gives a Hessian.
    /// x is the point of the latest call for residuals.
    pub fn set_jacobian_matrix(
        &mut self,
        pattern: Option<(&[i64], &[i64])>,
        layout: Layout,
        entries: impl Fn(&[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a,
    ) -> Result<()> {
        let (n, residuals) = (self.variables(), self.residuals_mut()?);
        if layout.triangle {
            return Err(Error::invalid("a Jacobian is not symmetric, so it cannot be a triangle"));
        }
        let entries = Entries::new((residuals.m, n), pattern, layout, Arc::new(entries))?;
        residuals.jacobian = Derivative::Matrix(entries);
        Ok(())
    }

    /// Gives the Jacobian by `product(x, transpose, v, out)`, which sets out to J·v or to Jᵀv. x is
    /// the point of the latest call for residuals.
    pub fn set_jacobian_product(
        &mut self,
        product: impl Fn(&[f64], bool, &[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a,
    ) -> Result<()> {
        self.residuals_mut()?.jacobian = Derivative::Product(Arc::new(product));
        Ok(())
    }
}

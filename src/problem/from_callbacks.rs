//! The ways to build an objective from callbacks.

use std::sync::Arc;

use super::callbacks::entries::{Derivative, Entries, check_pattern};
use super::callbacks::function::{Callbacks, Form, ValueFn};
use super::callbacks::pattern::{Colouring, Pattern};
use super::callbacks::residuals::{Residuals, Source};
use super::callbacks::robust::{ResidualLoss, Robust};
use super::objective::{Kind, Objective};
use crate::error::{Error, Result, check_range};
use crate::matrix::{Layout, Matrix};

impl<'a> Objective<'a> {
    /// f from a callback that returns it, and fills the gradient when given one. A value that is
    /// not finite means "outside the domain". Hessian products are differences of gradients.
    pub fn from_fn(
        n: usize,
        value: impl Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + Send + Sync + 'a,
    ) -> Self {
        let form = Form::Value { value: Arc::new(value), hessian: Derivative::Differences };
        Self::of_form(n, form, false)
    }

    /// f from a callback that returns it alone. A gradient is then 2n or more values.
    pub fn from_value(n: usize, value: impl Fn(&[f64]) -> Result<f64> + Send + Sync + 'a) -> Self {
        let value: Arc<ValueFn<'a>> = Arc::new(move |x, _| value(x));
        Self::of_form(n, Form::Value { value, hessian: Derivative::Differences }, true)
    }

    /// As [`Self::from_fn`], with a callback `hessian(x, v, out)`. During a minimisation its x is
    /// the point of the latest value call, and that call asked for the gradient.
    pub fn from_fns(
        n: usize,
        value: impl Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + Send + Sync + 'a,
        hessian: impl Fn(&[f64], &[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a,
    ) -> Self {
        let hessian = Derivative::Product(Arc::new(hessian));
        Self::of_form(n, Form::Value { value: Arc::new(value), hessian }, false)
    }

    /// f = ½‖r‖², from a callback `residual(x, r)` that fills m residuals. One that is not finite
    /// means "outside the domain". The Jacobian comes from differences until one is set.
    pub fn from_residuals(
        n: usize,
        m: usize,
        residual: impl Fn(&[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a,
    ) -> Self {
        Self::of_form(n, Form::Residuals(Residuals::new(m, Arc::new(residual))), false)
    }

    fn of_form(n: usize, form: Form<'a>, lacks_gradient: bool) -> Self {
        Self::new(Kind::Callbacks(Arc::new(Callbacks { n, form, bounds: None, lacks_gradient })))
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
        self.set_hessian(Entries::filled((n, n), pattern, layout, Arc::new(entries))?)
    }

    /// The same for a Hessian whose pattern may change, which `build(x)` returns whole.
    pub fn set_hessian_builder(
        &mut self,
        build: impl Fn(&[f64]) -> Result<Matrix> + Send + Sync + 'a,
    ) -> Result<()> {
        let n = self.variables();
        self.set_hessian(Entries::built((n, n), Arc::new(build)))
    }

    fn set_hessian(&mut self, entries: Entries<'a>) -> Result<()> {
        let lacks_gradient = self.lacks_gradient();
        let (Some(Form::Value { hessian, .. }), false) = (self.form(), lacks_gradient) else {
            return Err(Error::invalid(
                "only an objective from a value callback with a gradient takes a Hessian; residuals take a Jacobian",
            ));
        };
        *hessian = Derivative::Matrix(entries);
        Ok(())
    }

    pub(crate) fn lacks_gradient(&self) -> bool {
        matches!(&self.kind, Kind::Callbacks(callbacks) if callbacks.lacks_gradient)
    }

    pub(crate) fn residuals_mut(&mut self) -> Result<&mut Residuals<'a>> {
        match self.form() {
            Some(Form::Residuals(residuals)) => Ok(residuals),
            _ => Err(Error::invalid(
                "only an objective from residuals takes a Jacobian, or the settings of residuals",
            )),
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
        let shape = self.check_jacobian(pattern, layout)?;
        self.residuals_mut()?.source = match pattern {
            Some(it) => {
                Source::Sparse(Arc::new(Pattern::new(shape, it, layout)?), Arc::new(entries))
            }
            None => Source::Dense(layout.by_column, Arc::new(entries)),
        };
        Ok(())
    }

    /// Gives the pattern alone. The Jacobian then comes from differences, in which columns that share
    /// no row move together.
    pub fn set_jacobian_pattern(
        &mut self,
        pattern: (&[i64], &[i64]),
        layout: Layout,
    ) -> Result<()> {
        let shape = self.check_jacobian(Some(pattern), layout)?;
        let colouring = Colouring::of(Pattern::new(shape, pattern, layout)?)?;
        self.residuals_mut()?.source = Source::Coloured(Arc::new(colouring));
        Ok(())
    }

    /// Checks a Jacobian's pattern and layout, and returns its shape.
    fn check_jacobian(
        &mut self,
        pattern: Option<(&[i64], &[i64])>,
        layout: Layout,
    ) -> Result<(usize, usize)> {
        let shape = (self.residuals_mut()?.m, self.variables());
        if layout.triangle {
            return Err(Error::invalid("a Jacobian is not symmetric, so it cannot be a triangle"));
        }
        check_pattern(shape, pattern, layout).map(|()| shape)
    }

    /// Gives a Jacobian whose pattern may change, which `build(x)` returns whole.
    pub fn set_jacobian_builder(
        &mut self,
        build: impl Fn(&[f64]) -> Result<Matrix> + Send + Sync + 'a,
    ) -> Result<()> {
        self.residuals_mut()?.source = Source::Built(Arc::new(build));
        Ok(())
    }

    /// Gives the Jacobian by `product(x, transpose, v, out)`, which sets out to J·v or to Jᵀv. x is
    /// the point of the latest call for residuals.
    pub fn set_jacobian_product(
        &mut self,
        product: impl Fn(&[f64], bool, &[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a,
    ) -> Result<()> {
        self.residuals_mut()?.source = Source::Products(Arc::new(product));
        Ok(())
    }

    /// For residuals that are to serve as constraints, gives Σ weightsᵢ·∇²rᵢ as a matrix, which
    /// `entries(x, weights, values)` fills. The pattern is as for [`Self::set_hessian_matrix`].
    pub fn set_curvature_matrix(
        &mut self,
        pattern: Option<(&[i64], &[i64])>,
        layout: Layout,
        entries: impl Fn(&[f64], &[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a,
    ) -> Result<()> {
        let n = self.variables();
        let fill =
            Arc::new(move |both: &[f64], out: &mut [f64]| entries(&both[..n], &both[n..], out));
        self.residuals_mut()?.curvature =
            Derivative::Matrix(Entries::filled((n, n), pattern, layout, fill)?);
        Ok(())
    }

    /// The same for a matrix whose pattern may change, which `build(x, weights)` returns whole.
    pub fn set_curvature_builder(
        &mut self,
        build: impl Fn(&[f64], &[f64]) -> Result<Matrix> + Send + Sync + 'a,
    ) -> Result<()> {
        let n = self.variables();
        let build = Arc::new(move |both: &[f64]| build(&both[..n], &both[n..]));
        self.residuals_mut()?.curvature = Derivative::Matrix(Entries::built((n, n), build));
        Ok(())
    }

    /// The same by `product(x, weights, v, out)`.
    pub fn set_curvature_product(
        &mut self,
        product: impl Fn(&[f64], &[f64], &[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a,
    ) -> Result<()> {
        let n = self.variables();
        let product =
            move |both: &[f64], v: &[f64], out: &mut [f64]| product(&both[..n], &both[n..], v, out);
        self.residuals_mut()?.curvature = Derivative::Product(Arc::new(product));
        Ok(())
    }

    /// Makes f = ½·Σ scale²·ρ((rᵢ/scale)²), in which residuals far above `scale` count for less.
    pub fn set_residual_loss(&mut self, loss: ResidualLoss, scale: f64) -> Result<()> {
        check_range("loss_scale", scale, scale.is_finite() && scale > 0.0, "finite and positive")?;
        self.residuals_mut()?.robust = Robust { loss, scale };
        Ok(())
    }

    /// Declares the residuals to be equations, so that only a root is OK.
    pub fn set_equations(&mut self, are_equations: bool) -> Result<()> {
        self.residuals_mut().map(|residuals| residuals.are_equations = are_equations)
    }

    /// States the standard deviation of a residual, for the covariance. Without one it is estimated.
    pub fn set_sigma(&mut self, sigma: Option<f64>) -> Result<()> {
        let given = sigma.unwrap_or(1.0);
        check_range("sigma", given, given.is_finite() && given > 0.0, "finite and positive")?;
        self.residuals_mut().map(|residuals| residuals.sigma = sigma)
    }
}

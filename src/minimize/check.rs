//! A user's request for a minimum, and the combinations that are refused.

use super::methods::check_dual;
use crate::error::{Error, Result};
use crate::problem::{Curvature, Loss, Objective, Operator, UNBOUNDED};
use crate::run::{Ability, LineSearch, Method, Preconditioner, Settings, Space};
use crate::step::check_exact_fits;

#[derive(Clone, Copy)]
pub(crate) struct MinimizeRequest<'a> {
    pub(crate) method: Method,
    pub(crate) settings: &'a Settings,
    pub(crate) f: &'a Objective<'a>,
    pub(crate) preconditioner: Option<&'a Operator<'a>>,
}

impl MinimizeRequest<'_> {
    /// Fails on a combination that cannot be solved. `planned` is the method that will run.
    pub(super) fn check(&self, planned: Method, x: &[f64], space: &Space) -> Result<()> {
        let Self { method, settings, f, preconditioner } = *self;
        method.require(&[Ability::Minimize], "minimise")?;
        f.check_point(x)?;
        if method == Method::Newton
            && matches!(settings.line_search, Some(LineSearch::Wolfe | LineSearch::Hessian))
        {
            return Err(Error::invalid(
                "method newton takes the line_search backtracking or exact",
            ));
        }
        if f.bounds().is_some() {
            method.require(&[Ability::Bounds], "take bounds")?;
        }
        if settings.covariance {
            self.check_covariance(space)?;
        }
        let has_metric = self.check_preconditioner()? || preconditioner.is_some();
        if planned == Method::Coordinate || !f.sparsity.is_void() {
            self.check_penalty(has_metric, space)?;
        }
        if planned == Method::Tron {
            check_step(settings, has_metric, f, space)?;
        }
        let Some(data) = f.data() else {
            if space.splits_variables()
                && (f.lacks_gradient()
                    || matches!(f.curvature(), Curvature::Matrix | Curvature::GaussNewton))
            {
                return Err(Error::invalid(
                    "split variables take a value callback with its gradient, and Hessian products, not residuals or a Hessian matrix",
                ));
            }
            return method.require(
                &[Ability::Minimize, Ability::Callbacks],
                "take callbacks, and needs an objective over data",
            );
        };
        if space.splits_variables() {
            return Err(Error::invalid(
                "an objective over data is split by rows, not by variables",
            ));
        }
        if settings.max_step.is_finite() {
            return Err(Error::invalid(
                "max_step serves callbacks; a fit over data needs none, so leave it unset",
            ));
        }
        let criterion = &data.criterion;
        if !criterion.loss.is_smooth() {
            let job = format!("take the loss {}, which is not smooth", criterion.loss);
            method.require(&[Ability::Nonsmooth], &job)?;
        }
        if has_metric {
            criterion.require_smooth("cannot be preconditioned")?;
        }
        if f.bounds().is_some() {
            criterion.require_smooth("cannot take bounds")?;
        }
        if !f.sparsity.is_void() {
            criterion.require_smooth("cannot take l1 or l1_bound")?;
        }
        if let Some(obstacle) = obstacle(planned, f, space.is_split()) {
            return Err(Error::invalid(format!(
                "method {method} cannot take {obstacle}; these can: auto, pg, apg, newton"
            )));
        }
        if data.least_l2() == 0.0 {
            criterion.require_smooth("cannot take l2 = 0, in any column")?;
        }
        if planned == Method::Dual { check_dual(data, space.is_split()) } else { Ok(()) }
    }

    fn check_covariance(&self, space: &Space) -> Result<()> {
        let is_likelihood = |loss| {
            matches!(loss, Loss::Squared | Loss::Logistic | Loss::Poisson | Loss::Multinomial)
        };
        let obstacles = [
            (!self.f.sparsity.is_void(), "under l1 or l1_bound"),
            (space.is_split(), "across ranks"),
            (
                self.f.data().is_some_and(|it| !is_likelihood(it.criterion.loss)),
                "for a loss other than squared, logistic, poisson and multinomial",
            ),
        ];
        obstacles.into_iter().find(|it| it.0).map_or(Ok(()), |(_, obstacle)| {
            Err(Error::invalid(format!("there is no covariance {obstacle}; set covariance to 0")))
        })
    }

    fn check_penalty(&self, has_metric: bool, space: &Space) -> Result<()> {
        self.method.require(&[Ability::Sparsity], "take l1 or l1_bound")?;
        if self.f.are_equations() {
            return Err(Error::invalid("equations take neither l1 nor l1_bound"));
        }
        if has_metric {
            return Err(Error::invalid(
                "a preconditioner serves neither l1 nor l1_bound, nor coordinate; leave it unset",
            ));
        }
        if space.splits_variables() && self.f.sparsity.true_groups().is_some() {
            return Err(Error::invalid("split variables take groups of one variable only"));
        }
        Ok(())
    }

    /// Whether a built-in preconditioner is named. It fails if that cannot be built.
    fn check_preconditioner(&self) -> Result<bool> {
        let (curvature, is_over_data) = (self.f.curvature(), self.f.data().is_some());
        match self.settings.preconditioner {
            Preconditioner::Auto | Preconditioner::None => Ok(false),
            Preconditioner::Cholesky if curvature != Curvature::Matrix => Err(Error::invalid(
                "the cholesky preconditioner needs the Hessian as a matrix; use auto, or set an \
                 operator as the preconditioner",
            )),
            Preconditioner::Diagonal
                if !is_over_data
                    && matches!(curvature, Curvature::Differences | Curvature::Products) =>
            {
                Err(Error::invalid(
                    "the diagonal preconditioner needs an objective over data, residuals or a \
                     Hessian matrix, not other callbacks",
                ))
            }
            Preconditioner::Diagonal | Preconditioner::Cholesky => Ok(true),
        }
    }
}

/// Fails unless TRON's step method suits the problem.
fn check_step(settings: &Settings, has_metric: bool, f: &Objective, space: &Space) -> Result<()> {
    let step = settings.step;
    if has_metric {
        step.require(&[Ability::Step, Ability::Precondition], "take preconditioned steps")?;
    }
    if space.splits_variables() {
        step.require(&[Ability::Step, Ability::SplitVariables], "take steps on split variables")?;
    }
    let must_form = step == Method::Exact && f.curvature() != Curvature::Matrix;
    if must_form { check_exact_fits(f.variables(), settings.max_memory) } else { Ok(()) }
}

/// What keeps `coordinate` or `admm` from an objective over data.
pub(super) fn obstacle(method: Method, f: &Objective, is_split: bool) -> Option<&'static str> {
    let data = f.data().filter(|_| matches!(method, Method::Coordinate | Method::Admm))?;
    let by_coordinates = method == Method::Coordinate;
    let obstacles = [
        (data.outputs > 1 && !by_coordinates, "the loss multinomial"),
        (
            data.outputs > 1 && f.sparsity.true_groups().is_some(),
            "groups under the loss multinomial",
        ),
        (data.intercept_interval() != UNBOUNDED, "bounds on the intercept"),
        (by_coordinates && !f.sparsity.is_separable(), "l1_bound, or groups that share variables"),
        (!by_coordinates && data.offset.is_some(), "an offset under this loss"),
        (!by_coordinates && data.l2_weights.is_some(), "l2_weights"),
        (by_coordinates && is_split, "split rows"),
        (by_coordinates && data.matrix.rows() == 0, "data without rows"),
    ];
    obstacles.into_iter().find_map(|(holds, obstacle)| holds.then_some(obstacle))
}

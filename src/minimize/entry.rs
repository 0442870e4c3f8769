//! A user's minimisation: checking the request, choosing the variables, and building the method.

use super::driver::{Minimizer, Output, descend};
use super::methods::cgso::Cgso;
use super::methods::common_directions::CommonDirections;
use super::methods::dual::{Dual, check_dual};
use super::methods::ncg::NonlinearCg;
use super::methods::newton::Newton;
use super::methods::newton::Tron;
use super::precondition::metric::Metric;
use super::stages::Training;
use super::state::State;
use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::problem::{Objective, Operator};
use crate::run::{LineSearch, Method, Preconditioner, Run, Settings};
use crate::step::{Diagonal, check_exact_fits};
use crate::sys::memory;

const TOLERANCE_FOR_CALLBACKS: f64 = 1e-8;
const TOLERANCE_OVER_DATA: f64 = 1e-4;

#[derive(Clone, Copy)]
pub(crate) struct MinimizeRequest<'a> {
    pub(crate) method: Method,
    pub(crate) settings: &'a Settings,
    pub(crate) f: &'a Objective<'a>,
    pub(crate) preconditioner: Option<&'a Operator<'a>>,
}

/// Minimises from x. `checked` is the solver's verdict on its own arguments.
pub(crate) fn solve(
    request: &MinimizeRequest,
    x: &mut [f64],
    checked: Result<u32>,
    run: &mut Run,
) -> Result<()> {
    let checked = request.check(x, run).and(checked);
    run.space.open(x.len(), checked)?;
    let packed = request.f.packed().filter(|_| request.preconditioner.is_none());
    let (Some(packed), Some(data)) = (&packed, request.f.data()) else {
        return request.minimize(None, Output { x, packing: None }, false, run);
    };

    // Packing drops the part of x that no row sees. The penalty wants it gone anyway, but a method
    // that the user named for its iterates is packed only if there is no such part.
    let mut start = memory::zeros(packed.variables())?;
    let mut is_lossy = false;
    if x.iter().any(|&x| x != 0.0) {
        data.matrix.pack(x, &mut start);
        let mut lost = memory::zeros(x.len())?;
        data.matrix.unpack(&start, &mut lost);
        vector::add(&mut lost, -1.0, x);
        is_lossy = vector::norm(&lost) > 8.0 * f64::EPSILON * vector::norm(x);
    }
    let may_drop = data.criterion.l2 > 0.0
        && matches!(request.method, Method::Auto | Method::CommonDirections | Method::Dual);
    if is_lossy && !may_drop {
        return request.minimize(None, Output { x, packing: None }, false, run);
    }
    MinimizeRequest { f: packed, ..*request }.minimize(
        Some(start),
        Output { x, packing: Some(&data.matrix) },
        is_lossy,
        run,
    )
}

impl<'a> MinimizeRequest<'a> {
    fn check(&self, x: &[f64], run: &Run) -> Result<()> {
        let Self { method, settings, f, preconditioner } = *self;
        method.require(Method::minimizes, "minimise")?;
        f.check_point(x)?;
        if method == Method::Newton
            && matches!(settings.line_search, Some(LineSearch::Wolfe | LineSearch::Hessian))
        {
            return Err(Error::invalid(
                "method newton takes the line_search backtracking or exact",
            ));
        }
        let uses_diagonal = settings.preconditioner == Preconditioner::Diagonal;
        let has_metric = uses_diagonal || preconditioner.is_some();
        if self.chosen() == Method::Tron {
            if has_metric {
                settings.step.require(
                    |step| step.takes_steps() && step.is_preconditioned(),
                    "take preconditioned steps",
                )?;
            }
            if run.space.splits_variables() {
                settings.step.require(
                    |step| step.takes_steps() && step.splits_variables(),
                    "take steps on split variables",
                )?;
            }
            if settings.step == Method::Exact {
                check_exact_fits(x.len(), settings.max_memory)?;
            }
        }
        match f.data() {
            Some(_) if run.space.splits_variables() => {
                Err(Error::invalid("an objective over data is split by rows, not by variables"))
            }
            Some(data) if self.chosen() == Method::Dual && has_metric => {
                data.criterion.require_smooth("cannot be preconditioned")
            }
            Some(data) if self.chosen() == Method::Dual => {
                check_dual(&data.criterion, run.space.is_split())
            }
            Some(data) => data.criterion.require_smooth("needs the method dual or auto"),
            None if uses_diagonal => Err(Error::invalid(
                "the diagonal preconditioner needs an objective over data, not callbacks",
            )),
            None if matches!(method, Method::CommonDirections | Method::Dual) => {
                Err(Error::invalid(format!(
                    "method {method} needs an objective over data, not callbacks"
                )))
            }
            None => Ok(()),
        }
    }

    /// The method, which is still `Auto` only over data, where the choice is made as it runs.
    fn chosen(&self) -> Method {
        match (self.method, self.f.data()) {
            (Method::Auto, None) => Method::Tron,
            (Method::Auto, Some(data)) if !data.criterion.loss.is_smooth() => Method::Dual,
            (Method::Auto, Some(_))
                if self.preconditioner.is_some()
                    || self.settings.preconditioner != Preconditioner::Auto =>
            {
                Method::CommonDirections
            }
            (method, _) => method,
        }
    }

    /// Runs from `start`, or else from the output. `has_moved` says that those two differ.
    fn minimize(
        &self,
        start: Option<Vec<f64>>,
        mut output: Output,
        has_moved: bool,
        run: &mut Run,
    ) -> Result<()> {
        let settings = self.settings;
        let iterate =
            self.f.start(start.as_deref().unwrap_or(output.x), settings.always_gradient, run)?;
        drop(start);
        let mut at = State::new(iterate, run)?;
        if self.jump_to_flat_origin(&mut at, run)? || has_moved {
            output.write(&at);
        }
        let default =
            if self.f.data().is_some() { TOLERANCE_OVER_DATA } else { TOLERANCE_FOR_CALLBACKS };
        let tolerance = settings.tolerance.unwrap_or(default);
        let outcome = self.build(&mut at, run).and_then(|mut method| {
            descend(&mut *method, &mut at, tolerance, settings, &mut output, run)
        });
        if run.monitor.report.iterations > 0 {
            output.write(&at);
            run.monitor.report.value = at.iterate.value();
        }
        outcome
    }

    /// Over data the tolerance is relative to ∇f(0). If that is zero, no other point can meet it.
    fn jump_to_flat_origin(&self, at: &mut State, run: &mut Run) -> Result<bool> {
        let is_needed =
            at.reference_norm == 0.0 && at.gradient_norm > self.settings.absolute_tolerance;
        let Some(iterate) = at.iterate.data().filter(|_| is_needed) else { return Ok(false) };
        let origin = run.zeros(iterate.design.columns())?;
        iterate.jump(&origin, f64::INFINITY, run)?;
        at.measure(run).map(|()| true)
    }

    fn build(&self, at: &mut State, run: &mut Run) -> Result<Box<dyn Minimizer + 'a>> {
        let (settings, metric) = (self.settings, self.metric());
        Ok(match (self.chosen(), self.f.data()) {
            (Method::Tron, _) => Box::new(Tron::new(settings, metric, at, run)?),
            (Method::Newton, _) => Box::new(Newton::new(settings, metric, at, run)?),
            (Method::Cgso, _) => Box::new(Cgso::new(settings, at, run)?),
            (Method::Ncg, _) => Box::new(NonlinearCg::new(settings, at, run)?),
            (Method::CommonDirections, _) => Box::new(CommonDirections::new(metric, at, run)?),
            (Method::Dual, Some(data)) => Box::new(Dual::new(data, at, run)?),
            (Method::Auto, Some(data)) => Box::new(Training::new(data, settings, at, run)?),
            (other, _) => unreachable!("{other} was refused by the check"),
        })
    }

    fn metric(&self) -> Metric<'a> {
        let is_possible = self.f.data().is_some()
            && (self.chosen() != Method::Tron || self.settings.step.is_preconditioned());
        match self.preconditioner {
            Some(inverse) => Metric::User(inverse),
            None if is_possible && self.settings.preconditioner != Preconditioner::None => {
                Metric::Diagonal(Diagonal::default())
            }
            None => Metric::Euclidean,
        }
    }
}

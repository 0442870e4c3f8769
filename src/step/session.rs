//! A user's step: checking the request, and remembering it so that it can be taken again.

use super::diagonal::Diagonal;
use super::stepper::{Stepper, check_exact_fits};
use super::symmetry::Symmetry;
use super::task::{Audience, Operators, Terms};
use crate::error::{Error, Result, check_finite, check_length, check_range};
use crate::problem::{Operator, Product};
use crate::run::{Method, Preconditioner, Run, Settings};

const DEFAULT_TOLERANCE: f64 = 1e-6;

pub(crate) struct Request<'a> {
    pub(crate) method: Method,
    pub(crate) settings: &'a Settings,
    pub(crate) h: &'a Operator<'a>,
    pub(crate) preconditioner: Option<&'a Operator<'a>>,
    /// `None` repeats the last g.
    pub(crate) g: Option<&'a [f64]>,
    pub(crate) radius: f64,
}

impl Request<'_> {
    fn uses_diagonal(&self) -> bool {
        self.settings.preconditioner == Preconditioner::Diagonal
    }

    fn has_metric(&self) -> bool {
        self.uses_diagonal() || self.preconditioner.is_some()
    }

    fn is_warm(&self) -> bool {
        self.settings.warm_start && self.method != Method::Steihaug
    }

    fn check(&self, d: &[f64]) -> Result<()> {
        let n = self.h.size();
        self.method.require(Method::takes_steps, "take a step")?;
        check_range("radius", self.radius, self.radius > 0.0, "positive")?;
        check_length("d", d.len(), n)?;
        if let Some(g) = self.g {
            check_length("g", g.len(), n)?;
            check_finite("g", g)?;
        }
        if self.has_metric() {
            self.method.require(Method::is_preconditioned, "use a preconditioner")?;
        }
        if self.uses_diagonal() && !self.h.has_diagonal() {
            return Err(Error::invalid(
                "the diagonal preconditioner needs H as a matrix or from data, not from a callback",
            ));
        }
        if self.is_warm() {
            if self.has_metric() {
                return Err(Error::invalid(
                    "warm_start cannot be used with a preconditioner, whose norm of the start is unknown",
                ));
            }
            check_finite("the warm start d", d)?;
        }
        if self.method == Method::Exact {
            check_exact_fits(n, self.settings.max_memory)
        } else {
            Ok(())
        }
    }
}

/// What must not change between a step and its repeat.
#[derive(Clone, Copy, PartialEq)]
struct Identity {
    h: usize,
    n: usize,
    has_metric: bool,
}

#[derive(Default)]
pub(crate) struct Session {
    stepper: Stepper,
    diagonal: Diagonal,
    symmetry: Symmetry,
    last: Option<Identity>,
}

impl Session {
    /// Forgets the last step, after a change that its work would not survive.
    pub(crate) fn forget_work(&mut self) {
        self.last = None;
    }

    /// `checked` is the solver's verdict on its own arguments, with which the space is opened.
    pub(crate) fn solve(
        &mut self,
        request: &Request,
        d: &mut [f64],
        checked: Result<u32>,
        run: &mut Run,
    ) -> Result<()> {
        let Request { settings, mut h, mut preconditioner, .. } = *request;
        let identity = Identity { h: h.identity(), n: h.size(), has_metric: request.has_metric() };
        let checked =
            request.check(d).and_then(|()| self.check_repeat(request, identity)).and(checked);
        run.space.open(d.len(), checked)?;

        if let Some(g) = request.g {
            self.last = None;
            self.symmetry.restart();
            self.stepper.load(g, identity.has_metric, run)?;
            if request.uses_diagonal() {
                self.diagonal.set(g.len(), |out, run| h.diagonal(out, run), run)?;
            }
        }
        let terms = Terms {
            radius: request.radius,
            tolerance: settings.tolerance.unwrap_or(DEFAULT_TOLERANCE),
            absolute_tolerance: settings.absolute_tolerance,
            max_iterations: settings.max_iterations.unwrap_or(
                Settings::DEFAULT_MAX_ITERATIONS + 10 * run.space.slice(d.len()).1 as u64,
            ),
            max_memory: settings.max_memory,
            is_global: !(settings.convex || h.is_convex()),
        };
        let symmetry = h.may_be_unsymmetric().then_some(&mut self.symmetry);
        let inverse: Option<&mut dyn Product> = match &mut preconditioner {
            Some(inverse) => Some(inverse),
            None => request.uses_diagonal().then_some(&mut self.diagonal),
        };
        let mut operators = Operators { h: &mut h, inverse };
        if request.g.is_some() {
            self.stepper.finish_loading(&mut operators, run)?;
            self.last = Some(identity);
        }
        run.monitor.report.radius = request.radius;
        run.monitor.report.initial_gradient_norm = self.stepper.gradient_norm();
        self.stepper.solve_outer(
            request.method,
            terms,
            operators,
            Audience { d, symmetry },
            request.is_warm(),
            run,
        )
    }

    fn check_repeat(&self, request: &Request, identity: Identity) -> Result<()> {
        match self.last {
            _ if request.g.is_some() => Ok(()),
            None => Err(Error::invalid(
                "there is no step to take again: none was taken since the preconditioner was last set",
            )),
            Some(last) if last != identity => {
                Err(Error::invalid("H or the preconditioner has changed since the last step"))
            }
            Some(_) => Ok(()),
        }
    }
}

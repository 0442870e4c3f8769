//! A user's step: checking the request, and remembering it so that it can be taken again.

use super::diagonal::Diagonal;
use super::exact::check_exact_fits;
use super::packing::Packing;
use super::stepper::Stepper;
use super::symmetry::Symmetry;
use super::task::{Audience, Operators, Terms};
use crate::error::{Error, Result, check_finite, check_length, check_range};
use crate::problem::{Gram, Operator, Product};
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

    fn identity(&self) -> Identity {
        Identity { h: self.h.identity(), n: self.h.size(), has_metric: self.has_metric() }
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
    /// A freed operator may leave its identity to one of another size.
    n: usize,
    has_metric: bool,
}

#[derive(Default)]
pub(crate) struct Session {
    stepper: Stepper,
    diagonal: Diagonal,
    symmetry: Symmetry,
    packing: Packing,
    /// Whether the last step was taken in packed columns.
    is_packed: bool,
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
        let Request { mut h, g, .. } = *request;
        let checked = request.check(d).and_then(|()| self.check_repeat(request)).and(checked);
        run.space.open(d.len(), checked)?;
        if g.is_some() {
            self.last = None;
            // A start, a metric and a point to show are all in the caller's columns.
            self.is_packed = !(request.is_warm()
                || request.has_metric()
                || run.monitor.wants_point()
                || run.space.is_split());
        }
        let gram = h.local_gram().filter(|_| self.is_packed);
        let Some((design, gram)) =
            gram.and_then(|gram| Some((Packing::design(gram.design)?, gram)))
        else {
            return self.take(request, &mut h, g, d, request.is_warm(), run);
        };

        let (x, mut packing) = (&gram.design.matrix, std::mem::take(&mut self.packing));
        g.map_or(Ok(()), |g| packing.load(x, design.columns(), g))?;
        run.monitor.hide_point();
        let h = &mut Gram { design: &design, ..gram };
        let outcome = self.take(request, h, g.map(|_| &packing.g[..]), &mut packing.d, false, run);
        if outcome.as_ref().err().is_none_or(|error| error.status().is_early_stop()) {
            packing.write(x, d);
        }
        self.packing = packing;
        outcome
    }

    /// Takes the step on `h` and `g`, which are the request's own or their packed forms.
    fn take(
        &mut self,
        request: &Request,
        h: &mut dyn Product,
        g: Option<&[f64]>,
        d: &mut [f64],
        is_warm: bool,
        run: &mut Run,
    ) -> Result<()> {
        let Request { settings, mut preconditioner, .. } = *request;
        if let Some(g) = g {
            self.symmetry.restart();
            self.stepper.load(g, request.has_metric(), run)?;
            if request.uses_diagonal() {
                self.diagonal.set(g.len(), |out, run| request.h.diagonal(out, run), run)?;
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
            is_global: !(settings.convex || request.h.is_convex()),
        };
        let symmetry = request.h.may_be_unsymmetric().then_some(&mut self.symmetry);
        let inverse: Option<&mut dyn Product> = match &mut preconditioner {
            Some(inverse) => Some(inverse),
            None => request.uses_diagonal().then_some(&mut self.diagonal),
        };
        let mut operators = Operators::new(h, inverse);
        if g.is_some() {
            self.stepper.finish_loading(&mut operators, run)?;
            self.last = Some(request.identity());
        }
        run.monitor.report.radius = request.radius;
        run.monitor.report.initial_gradient_norm = self.stepper.gradient_norm();
        self.stepper.solve_outer(
            request.method,
            terms,
            operators,
            Audience { d, symmetry },
            is_warm,
            run,
        )
    }

    fn check_repeat(&self, request: &Request) -> Result<()> {
        match self.last {
            _ if request.g.is_some() => Ok(()),
            None => Err(Error::invalid(
                "there is no step to take again: none was taken since the preconditioner was last set",
            )),
            Some(last) if last != request.identity() => {
                Err(Error::invalid("H or the preconditioner has changed since the last step"))
            }
            Some(_) => Ok(()),
        }
    }
}

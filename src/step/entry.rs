//! A user's step: checking the request, and remembering it so that it can be taken again.

use super::diagonal::Diagonal;
use super::methods::exact::check_exact_fits;
use super::scaling::Stepper;
use super::subproblem::model::{Operators, Terms};
use super::subproblem::packing::Packing;
use super::subproblem::symmetry::Symmetry;
use super::subproblem::user_output::UserOutput;
use crate::error::{Error, Result, check_finite, check_length, check_range};
use crate::problem::{Gram, Operator, Product};
use crate::run::{Method, Preconditioner, Run, Settings};

const DEFAULT_TOLERANCE: f64 = 1e-6;

pub(crate) struct StepRequest<'a> {
    pub(crate) method: Method,
    pub(crate) settings: &'a Settings,
    pub(crate) h: &'a Operator<'a>,
    pub(crate) preconditioner: Option<&'a Operator<'a>>,
    /// `None` repeats the last g.
    pub(crate) g: Option<&'a [f64]>,
    pub(crate) radius: f64,
}

impl StepRequest<'_> {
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

    /// `total` is the number of variables over all ranks.
    fn terms(&self, total: usize) -> Terms {
        let settings = self.settings;
        let default_iterations = Settings::DEFAULT_MAX_ITERATIONS + 10 * total as u64;
        Terms {
            radius: self.radius,
            tolerance: settings.tolerance.unwrap_or(DEFAULT_TOLERANCE),
            absolute_tolerance: settings.absolute_tolerance,
            max_iterations: settings.max_iterations.unwrap_or(default_iterations),
            max_memory: settings.max_memory,
            is_global: !(settings.convex || self.h.is_convex()),
        }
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
    /// Whether the last step allowed packed columns, as its repeats then must.
    may_pack: bool,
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
        request: &StepRequest,
        d: &mut [f64],
        checked: Result<u32>,
        run: &mut Run,
    ) -> Result<()> {
        let StepRequest { mut h, mut preconditioner, mut g, .. } = *request;
        let checked = request.check(d).and_then(|()| self.check_repeat(request)).and(checked);
        run.space.open(d.len(), checked)?;
        if g.is_some() {
            self.last = None;
            // A start and a metric are in the caller's columns.
            self.may_pack = !(request.is_warm() || request.has_metric() || run.space.is_split());
        }
        let gram = request.h.local_gram().filter(|_| self.may_pack);
        let design = gram.as_ref().and_then(|gram| Packing::design(gram.design));
        let (mut packed, mut packing) = (None, None);
        if let Some((gram, design)) = gram.zip(design.as_ref()) {
            let x = &gram.design.matrix;
            g.map_or(Ok(()), |g| self.packing.load(x, design.columns(), g))?;
            g = g.map(|_| &self.packing.g[..]);
            (packed, packing) = (Some(Gram { design, ..gram }), Some((&self.packing, x)));
        }
        let h: &mut dyn Product = if let Some(gram) = &mut packed { gram } else { &mut h };

        if let Some(g) = g {
            self.symmetry.restart();
            self.stepper.load(g, request.has_metric(), run)?;
            if request.uses_diagonal() {
                self.diagonal.set(g.len(), |out, run| request.h.diagonal(out, run), run)?;
            }
        }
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
        let terms = request.terms(run.space.slice(d.len()).1);
        let is_warm = request.is_warm() && packing.is_none();
        let output = UserOutput { d, symmetry, packing };
        self.stepper.solve_outer(request.method, terms, operators, output, is_warm, run)
    }

    fn check_repeat(&self, request: &StepRequest) -> Result<()> {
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

//! A user's step: checking the request, and remembering it so that it can be taken again.

use super::auto;
use super::diagonal::Diagonal;
use super::incomplete::Incomplete;
use super::methods::exact::check_exact_fits;
use super::scaling::Stepper;
use super::subproblem::model::{Operators, Terms};
use super::subproblem::packed_gradient::PackedGradient;
use super::subproblem::submatrix::Submatrix;
use super::subproblem::symmetry::Symmetry;
use super::subproblem::user_output::UserOutput;
use crate::error::{Error, Result, check_finite, check_length, check_range};
use crate::matrix::{Design, Matrix};
use crate::problem::{Gram, Operator, Packing, Product, Zero};
use crate::run::{Ability, Method, Preconditioner, Run, Settings};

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

    fn uses_cholesky(&self) -> bool {
        self.settings.preconditioner == Preconditioner::Cholesky
    }

    fn has_metric(&self) -> bool {
        self.uses_diagonal() || self.uses_cholesky() || self.preconditioner.is_some()
    }

    /// H, if the step may be taken by factoring it.
    fn factorable(&self) -> Option<&Matrix> {
        let max_memory = self.settings.max_memory;
        self.h.matrix().filter(|h| {
            !self.has_metric() && auto::may_factor(self.method, h.rows(), h.nonzeros(), max_memory)
        })
    }

    fn is_warm(&self) -> bool {
        self.settings.warm_start && self.method.can(Ability::WarmStart)
    }

    fn identity(&self) -> Identity {
        Identity {
            h: self.h.identity(),
            n: self.h.size(),
            has_metric: self.has_metric(),
            uses_cholesky: self.uses_cholesky(),
        }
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
        self.method.require(&[Ability::Step], "take a step")?;
        check_range("radius", self.radius, self.radius > 0.0, "positive")?;
        check_length("d", d.len(), n)?;
        if let Some(g) = self.g {
            check_length("g", g.len(), n)?;
            check_finite("g", g)?;
        }
        if self.uses_diagonal() && !self.h.has_diagonal() {
            return Err(Error::invalid(
                "the diagonal preconditioner needs H as a matrix or from data, not from a callback; \
                 set an operator as the preconditioner instead",
            ));
        }
        if self.uses_cholesky() && self.h.matrix().is_none() {
            return Err(Error::invalid(
                "the cholesky preconditioner needs H as a matrix, not from a callback or from data; \
                 use diagonal for data, or set an operator as the preconditioner",
            ));
        }
        if self.is_warm() {
            if self.has_metric() {
                return Err(Error::invalid(
                    "warm_start cannot be used with a preconditioner, whose norm of the start is \
                     unknown; turn one of them off",
                ));
            }
            check_finite("the warm start d", d)?;
        }
        if self.method == Method::Exact && self.factorable().is_none() {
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
    uses_cholesky: bool,
}

#[derive(Default)]
pub(crate) struct Session {
    stepper: Stepper,
    diagonal: Diagonal,
    incomplete: Incomplete,
    symmetry: Symmetry,
    packed: PackedGradient,
    /// Whether the last step had a start, which is in the caller's columns. Its repeats stay there.
    was_warm: bool,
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
            self.was_warm = request.is_warm();
        }
        let gram = request.h.local_gram().filter(|gram| !gram.design.intercept && !self.was_warm);
        let packing = gram.as_ref().and_then(|gram| {
            Packing::of(&gram.design.matrix, &Zero, request.has_metric(), &run.space)
        });
        let (design, mut packed_h);
        let h: &mut dyn Product = match gram.zip(packing.as_ref()) {
            None => &mut h,
            Some((gram, packing)) => {
                g.map_or(Ok(()), |g| self.packed.load(packing, g))?;
                g = g.map(|_| &self.packed.g[..]);
                design = Design::new(&packing.z.widened(self.packed.g.len())?, false);
                packed_h = Gram { design: &design, ..gram };
                &mut packed_h
            }
        };

        if let Some(g) = g {
            self.symmetry.restart();
            self.stepper.load(g, request.has_metric(), run)?;
            if request.uses_diagonal() {
                self.diagonal.set(g.len(), |out, run| request.h.diagonal(out, run), run)?;
            }
            if let Some(whole) = request.h.matrix().filter(|_| request.uses_cholesky()) {
                self.incomplete.set(Submatrix { whole, free: None }, run)?;
            }
        }
        let symmetry = request.h.may_be_unsymmetric().then_some(&mut self.symmetry);
        let inverse: Option<&mut dyn Product> = match &mut preconditioner {
            Some(inverse) => Some(inverse),
            None if request.uses_cholesky() => Some(&mut self.incomplete),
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
        let packing = packing.as_ref().map(|packing| (packing, &self.packed));
        let matrix = request.factorable().filter(|_| !run.space.is_split());
        operators.matrix = matrix.map(|whole| Submatrix { whole, free: None });
        let output =
            UserOutput { d, symmetry, max_products: request.settings.max_products, packing };
        self.stepper.solve_outer(request.method, terms, operators, output, is_warm, run)
    }

    fn check_repeat(&self, request: &StepRequest) -> Result<()> {
        match self.last {
            _ if request.g.is_some() => Ok(()),
            None => Err(Error::invalid(
                "there is no step to take again: none was taken since the preconditioner was \
                 last set; take a new step",
            )),
            Some(last) if last != request.identity() => Err(Error::invalid(
                "H or the preconditioner has changed since the last step; take a new step",
            )),
            Some(_) => Ok(()),
        }
    }
}

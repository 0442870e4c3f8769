//! The work space of all step methods, the choice among them, and the check behind the status OK.

use super::candidate::Candidate;
use super::cg::{ConjugateGradients, Landing};
use super::exact::Exact;
use super::lanczos::{self, Lanczos};
use super::mscg::mscg;
use super::pair::{Pair, Shape};
use super::projected_gradient::ProjectedGradient;
use super::steihaug::steihaug;
use super::subspace::Subspace;
use super::task::{
    Audience, Measures, Operators, Task, Terms, indefinite_preconditioner, pair_norm,
};
use crate::error::{Error, Result, Status};
use crate::limits::MAX_FORMED;
use crate::linalg::vector;
use crate::run::{Method, Run};

/// Up to this size, forming H takes fewer products than Lanczos with its check, and less time.
const AUTO_EXACT: usize = 16;
/// With room for fewer vectors, Lanczos would take nearly every product twice.
const AUTO_MIN_BASIS: usize = 8;

/// Fails unless `exact` can take `n` variables.
pub(crate) fn check_exact_fits(n: usize, max_memory: u64) -> Result<()> {
    let bytes = 32.0 * (n as f64).powi(2);
    if n > MAX_FORMED {
        Err(Error::invalid(format!(
            "method exact takes at most {MAX_FORMED} variables, not {n}; use lanczos"
        )))
    } else if bytes > max_memory as f64 {
        Err(Error::invalid(format!(
            "method exact needs {bytes} bytes for n = {n}, but max_memory is {max_memory}"
        )))
    } else {
        Ok(())
    }
}

#[derive(Default)]
pub(crate) struct Stepper {
    /// M⁻¹g and g, times `scale`.
    g: Pair,
    g_norm: f64,
    scale: f64,
    shape: Shape,
    at: Candidate,
    methods: Methods,
}

impl Stepper {
    /// Takes in a new g, and forgets what was built for the last. `finish_loading` must follow.
    pub(crate) fn load(&mut self, g: &[f64], has_metric: bool, run: &mut Run) -> Result<()> {
        self.shape = Shape { n: g.len(), has_metric };
        run.space.agree(self.shape.fit([&mut self.g], []))?;
        let norm = run.space.norm(g)?;
        if !norm.is_finite() {
            return Err(Error::not_finite("the norm of the gradient is not finite"));
        }
        self.scale =
            if norm > 0.0 { (-norm.log2().round().clamp(-1000.0, 1000.0)).exp2() } else { 1.0 };
        self.g_norm = self.scale * norm;
        vector::assign(self.g.dual_mut(), self.scale, g);
        Ok(())
    }

    /// Starts afresh on the loaded g with these operators, and returns ‖g‖ in the norm of M⁻¹.
    pub(crate) fn finish_loading(
        &mut self,
        operators: &mut Operators,
        run: &mut Run,
    ) -> Result<f64> {
        self.methods.lanczos.forget();
        self.methods.exact.forget();
        if self.shape.has_metric {
            operators.precondition(&mut self.g, run)?;
            let [square] = run.space.dots([self.g.squared()])?;
            let norm = pair_norm(square, &self.g, run)?;
            if norm == 0.0 && self.g_norm > 0.0 {
                return Err(indefinite_preconditioner());
            }
            self.g_norm = norm;
        }
        Ok(self.g_norm / self.scale)
    }

    pub(super) fn gradient_norm(&self) -> f64 {
        self.g_norm / self.scale
    }

    /// A step inside a minimiser, which judges it by f: so it is not verified, and running out of
    /// iterations is no failure.
    pub(crate) fn solve_inner(
        &mut self,
        method: Method,
        terms: Terms,
        operators: Operators,
        d: &mut [f64],
        run: &mut Run,
    ) -> Result<Measures> {
        let (methods, at, mut task) = self.task(terms, operators, None, run)?;
        at.reset(&mut task)?;
        match methods.run(choose(method, &task), at, &mut task) {
            Err(stop) if stop.status() == Status::LimitReached && task.is_out_of_iterations() => {}
            outcome => drop(outcome?),
        }
        vector::assign(d, 1.0 / task.scale, &at.d.v);
        Ok(at.measures.unscaled(task.scale))
    }

    /// A user's step, left in the audience's d.
    pub(super) fn solve_outer(
        &mut self,
        method: Method,
        terms: Terms,
        operators: Operators,
        audience: Audience,
        is_warm: bool,
        run: &mut Run,
    ) -> Result<()> {
        let (methods, at, mut task) = self.task(terms, operators, Some(audience), run)?;
        at.reset(&mut task)?;
        if is_warm {
            start_warm(at, &mut task)?;
        }
        let outcome = task
            .announce(&at.measures, Some(&at.d.v))
            .and_then(|()| methods.run_verified(choose(method, &task), at, &mut task));
        // A rank must not keep a point that it reached while another was failing.
        if let Some(audience) = &mut task.audience
            && outcome.as_ref().err().is_none_or(|error| error.status().is_early_stop())
        {
            vector::assign(audience.d, 1.0 / task.scale, &at.d.v);
        }
        task.record(&at.measures);
        outcome
    }

    fn task<'a, 'r, 'o: 'a>(
        &'a mut self,
        terms: Terms,
        operators: Operators<'o>,
        audience: Option<Audience<'a>>,
        run: &'a mut Run<'r>,
    ) -> Result<(&'a mut Methods, &'a mut Candidate, Task<'a, 'r>)> {
        let Self { g_norm, scale, shape, .. } = *self;
        let terms = Terms {
            radius: scale * terms.radius,
            absolute_tolerance: scale * terms.absolute_tolerance,
            ..terms
        };
        if terms.radius < 1e-300 {
            // A minimiser's radius has shrunk this far; a user's was given so.
            let status = if audience.is_some() { Status::InvalidArgument } else { Status::Stalled };
            return Err(Error::new(
                status,
                "the radius is too small beside the gradient for double precision",
            ));
        }
        let operators = Operators::new(operators.h, operators.inverse);
        let task = Task {
            run,
            operators,
            audience,
            g: &self.g,
            g_norm,
            shape,
            scale,
            terms,
            aim: 1.0,
            iterations: 0,
        };
        Ok((&mut self.methods, &mut self.at, task))
    }
}

fn start_warm(at: &mut Candidate, task: &mut Task) -> Result<()> {
    task.audience.iter().for_each(|audience| vector::assign(&mut at.d.v, task.scale, audience.d));
    at.verify(task)?;
    // With g = 0 the test is relative to nothing, and only d = 0 can pass it inside the region.
    if task.g_norm == 0.0 && at.measures.value >= 0.0 { at.reset(task) } else { Ok(()) }
}

fn choose(method: Method, task: &Task) -> Method {
    let (n, terms) = (task.size(), task.terms);
    let is_plain = !task.shape.has_metric;
    match method {
        Method::Auto
            if terms.is_global
                && is_plain
                && !task.run.space.is_split()
                && n <= AUTO_EXACT
                && 32 * (n * n) as u64 <= terms.max_memory =>
        {
            Method::Exact
        }
        Method::Auto if !terms.is_global && lanczos::capacity(task) < AUTO_MIN_BASIS => {
            Method::Subspace
        }
        Method::Auto => Method::Lanczos,
        chosen => chosen,
    }
}

#[derive(Default)]
struct Methods {
    cg: ConjugateGradients,
    lanczos: Lanczos,
    subspace: Subspace,
    projected_gradient: ProjectedGradient,
    exact: Exact,
}

impl Methods {
    /// Runs a method until its own recurrences say that it is done. `Boundary` means that it is
    /// done by reaching the boundary, whatever the residual.
    fn run(&mut self, method: Method, at: &mut Candidate, task: &mut Task) -> Result<Landing> {
        let is_settled = task.is_done(&at.measures) && (!task.terms.is_global || task.size() == 0);
        match method {
            Method::Steihaug => return steihaug(&mut self.cg, at, task),
            Method::Mscg => mscg(&mut self.cg, at, task)?,
            Method::Subspace => self.subspace.solve(at, task)?,
            Method::Pg => self.projected_gradient.solve(false, at, task)?,
            Method::Apg => self.projected_gradient.solve(true, at, task)?,
            Method::Lanczos | Method::Exact if is_settled => {}
            Method::Lanczos => self.lanczos.solve(at, task)?,
            Method::Exact => self.exact.solve(at, task)?,
            other => unreachable!("{other} is not a step method"),
        }
        Ok(Landing::Inside)
    }

    /// Runs a method, and recomputes its residual from scratch. After a miss it goes on from
    /// there, aiming lower, for as long as that helps.
    fn run_verified(
        &mut self,
        mut method: Method,
        at: &mut Candidate,
        task: &mut Task,
    ) -> Result<()> {
        let mut last_miss = f64::INFINITY;
        while self.run(method, at, task)? == Landing::Inside {
            if !at.is_verified {
                at.verify(task)?;
            }
            if task.meets_tolerance(&at.measures) {
                break;
            }
            if at.measures.residual > 0.7 * last_miss {
                return Err(Error::stalled(
                    "rounding in the products keeps the residual above the tolerance",
                ));
            }
            last_miss = at.measures.residual;
            task.aim *= 0.5;
            // These two cannot start from a point, but their answer is near enough to polish.
            if matches!(method, Method::Lanczos | Method::Exact) {
                method = Method::Subspace;
            }
        }
        Ok(())
    }
}

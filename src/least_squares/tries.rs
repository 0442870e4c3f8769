//! A whole fit: a first try, a second from the same start if the first ends far from any minimum,
//! and the better of the two.

use super::audit::Audit;
use super::descent::{Descent, Ending, Parts};
use super::large::Large;
use super::model::Model;
use super::point::Point;
use crate::error::{Error, Result, Status};
use crate::problem::{Callbacks, Domain, Evaluation, Objective};
use crate::run::{Measured, Method, Preconditioner, Run, Settings};
use crate::sys::memory;

/// The most variables of the exact model.
const MAX_DENSE: usize = 100;
/// A sparse Jacobian takes the exact model only up to this m·n².
const MAX_DENSE_WORK: usize = 10_000_000;
/// The iterations of a try with the exact model, beside ten for each variable.
const BASE_ITERATIONS: u64 = 60;

#[derive(Default)]
pub(crate) struct Workspace {
    pub(crate) parts: Parts,
    /// Where the first try ended, during the second.
    first: Evaluation,
}

/// How a fit has ended, if no limit or failure ended it.
pub(crate) enum Outcome {
    /// The point is OK, though J may have a null space there.
    Answer { may_be_singular: bool },
    /// Its point is to be measured, and perhaps improved, by the general minimiser.
    Unsettled,
}

/// The callbacks, if they are residuals with a matrix for J, and the user has left the steps to us.
pub(crate) fn suits<'f, 'a>(
    f: &'f Objective<'a>,
    method: Method,
    settings: &Settings,
) -> Option<&'f Callbacks<'a>> {
    let default = Settings::default();
    let has_default_steps = matches!(method, Method::Auto | Method::Tron)
        && (settings.step, settings.initial_radius) == (Method::Auto, None)
        && (settings.radius_rule, settings.step_estimate)
            == (default.radius_rule, default.step_estimate)
        && settings.preconditioner == Preconditioner::Auto;
    let has_matrix = f.residuals().is_some_and(|it| it.has_matrix() && it.m > 0);
    f.callbacks().filter(|it| has_default_steps && has_matrix && it.n > 0 && f.sparsity.is_void())
}

/// Fits from x, and leaves the best point both there and in the workspace.
pub(crate) fn solve(
    f: &Callbacks,
    (method, settings): (Method, &Settings),
    x: &mut [f64],
    workspace: &mut Workspace,
    run: &mut Run,
) -> Result<Outcome> {
    let Workspace { parts, first } = workspace;
    let mut descent = Descent::new(f, settings, parts, x);
    first.value = f64::INFINITY;
    run.monitor.report.method = Some(Method::Tron);
    descent.begin(run)?;
    let ending = descent.make_all_tries(method == Method::Auto, first, run);
    let rank = descent.settle_rank(matches!(ending, Ok(Ending::Answer)))?;
    if ending.is_err() {
        descent.keep_better(first, false, run)?;
    }
    descent.outcome_of(ending, rank, run)
}

/// What is known of the rank of the last J.
#[derive(Clone, Copy, PartialEq)]
enum Rank {
    Full,
    /// Full, though large rows hide the small ones that make it so.
    Hidden,
    MayBeDeficient,
}

impl<'a> Descent<'_, 'a> {
    /// Finds the rank of the last J, and frees any large model.
    fn settle_rank(&mut self, is_answer: bool) -> Result<Rank> {
        let (is_small, Parts { at, models, .. }) = (self.is_small(), &mut *self.parts);
        let may_be_singular = models.large.take().is_some() || models.dense.is_singular();
        if is_small && is_answer && may_be_singular {
            // A root is known without a model.
            models.dense.load(at)?;
        }
        if is_small && models.dense.has_hidden_rank() {
            // They are relative to the largest rows, and would hide all that the others determine.
            at.here.jacobian.errors.clear();
            return Ok(Rank::Hidden);
        }
        Ok(if may_be_singular { Rank::MayBeDeficient } else { Rank::Full })
    }

    fn outcome_of(&mut self, ending: Result<Ending>, rank: Rank, run: &mut Run) -> Result<Outcome> {
        let answer = Outcome::Answer { may_be_singular: rank == Rank::MayBeDeficient };
        match ending {
            Ok(Ending::Answer) if self.is_on_jump(run)? => Err(Error::unbalanced()),
            Ok(Ending::Answer) => Ok(answer),
            Ok(Ending::NoRoot) => Err(Error::no_root()),
            Ok(Ending::Unbalanced) => Err(Error::unbalanced()),
            Ok(Ending::Runaway(j)) => Err(Error::runaway(j)),
            // Steps beyond a root are optional, so a limit that ends them does not fail the solve.
            Err(stop)
                if stop.status() == Status::LimitReached
                    && self.is_polished
                    && self.is_root(run)? =>
            {
                Ok(answer)
            }
            Err(stop) if stop.status() != Status::Stalled => Err(stop),
            // The general minimiser works from JᵀJ, in which the small rows are lost.
            _ if rank == Rank::Hidden && !self.has_small_gap(run)? => Err(Error::stalled(
                "the residuals differ so much in size that the largest hide the others; divide each by its own error or size",
            )),
            _ => Ok(Outcome::Unsettled),
        }
    }

    /// Evaluates the start, and shows it to the user.
    fn begin(&mut self, run: &mut Run) -> Result<()> {
        let (f, Parts { at, differences, separable, .. }) = (self.f, &mut *self.parts);
        f.bounds.iter().for_each(|bounds| bounds.project(self.x));
        memory::assign(&mut at.start, self.x)?;
        memory::assign(&mut at.here.x, self.x)?;
        memory::resize(&mut at.here.gradient, f.n)?;
        at.here.gradient.fill(f64::NAN);
        separable.linear.clear();
        f.check_start(f.evaluate(&mut at.here, false, differences, run)?, &at.here)?;
        run.monitor.report.value = at.here.value;
        differences.reset(at.here.value, self.settings);
        at.begin(f, self.settings);
        f.check_start(f.differentiate(&mut at.here, differences, run)?, &at.here)?;
        at.measure()?;
        self.make_room()?;
        self.announce(run)
    }

    /// The tries on r. A search on equilibrated rows comes before them if the start is graded, and after
    /// them unless they have solved every row.
    fn make_all_tries(
        &mut self,
        may_try_again: bool,
        first: &mut Evaluation,
        run: &mut Run,
    ) -> Result<Ending> {
        if !(may_try_again && self.may_have_root()) {
            return self.make_tries(may_try_again, first, run);
        }
        let sizes = &self.parts.at.row_sizes()?;
        let is_root = self.has_hidden_rows(sizes) && self.equilibrate(sizes, run)?;
        let ending = self.make_tries(true, first, run)?;
        let is_enough = is_root || self.rule.refinements == 0;
        if ending == Ending::Answer && (is_enough || self.has_solved_every_row(sizes, run)?) {
            return Ok(ending);
        }
        if self.equilibrate(sizes, run)? {
            return self.make_tries(true, first, run);
        }
        let is_false_root = ending == Ending::Answer && self.has_unsolved_equation(run)?;
        Ok(if is_false_root { Ending::Unbalanced } else { ending })
    }

    fn has_solved_every_row(&self, first_sizes: &[f64], run: &mut Run) -> Result<bool> {
        let at = &self.parts.at;
        let is_hiding = self.has_hidden_rows(&at.floored_sizes(first_sizes, |_| 1.0)?)
            || (at.are_equations && self.audit().hides_unsolved_row(run)?);
        Ok(!is_hiding)
    }

    /// Whether an equation is not solved. Secant updates may have inflated its terms, so J is taken afresh.
    fn has_unsolved_equation(&mut self, run: &mut Run) -> Result<bool> {
        if self.parts.at.is_updated {
            let _ = self.differentiate_again(run)?;
        }
        Ok(self.parts.at.are_equations && self.audit().hides_unsolved_row(run)?)
    }

    /// Whether what seems a root of equations is a jump. The user's own tolerance or noise is not questioned.
    fn is_on_jump(&self, run: &mut Run) -> Result<bool> {
        let is_default = self.rule.refinements > 0 && self.settings.noise.is_none();
        Ok(self.parts.at.are_equations && is_default && self.audit().is_on_jump(run)?)
    }

    fn audit(&self) -> Audit<'_, 'a> {
        let (Point { here: at, start, first_value, .. }, max_step) =
            (&self.parts.at, self.settings.max_step);
        Audit { f: self.f, at, start, first_value: *first_value, max_step }
    }

    fn is_dense(&self) -> bool {
        let j = &self.parts.at.here.jacobian;
        j.structure.is_none() || 4 * j.values.len() >= j.rows * j.columns
    }

    /// Whether it takes the exact model.
    fn is_small(&self) -> bool {
        let (m, n) = (self.parts.at.here.residuals.len(), self.f.n);
        n <= MAX_DENSE && (self.is_dense() || m * n * n <= MAX_DENSE_WORK)
    }

    /// The iterations of a try with the exact model. A secant step is cheap, and gains less.
    fn max_iterations(&self) -> u64 {
        (BASE_ITERATIONS + 10 * self.f.n as u64) * if self.is_secant { 3 } else { 1 }
    }

    /// Chooses the model for this J, and says whether there is one.
    pub(super) fn choose_model(&mut self) -> Result<bool> {
        let (is_small, Parts { at, models, .. }) = (self.is_small(), &mut *self.parts);
        if Domain::of(&at.norms) == Domain::Outside {
            return Ok(false);
        }
        models.dense.reset();
        if is_small {
            models.large = None;
        } else if models.large.is_none() {
            models.large = Large::new(at, self.settings.max_memory)?;
        }
        Ok(is_small || models.large.is_some())
    }

    pub(super) fn first_try(&mut self, run: &mut Run) -> Result<Ending> {
        if !self.choose_model()? {
            return Ok(Ending::Near);
        }
        let at = &self.parts.at;
        self.is_secant = at.are_equations
            && self.f.differences_residuals()
            && at.here.jacobian.structure.is_none()
            && at.here.weights.is_empty();
        if self.is_small() {
            return self.make_try(true, self.max_iterations(), run);
        }
        // A large fit that is dense or bounded is mostly a curve fit too. A sparse one is more often a
        // graph or a grid, where unrestricted Gauss-Newton steps do better.
        let is_relative = !at.are_equations && (self.is_dense() || self.f.bounds.is_some());
        self.make_try(is_relative, u64::MAX, run)
    }

    fn make_tries(
        &mut self,
        may_try_again: bool,
        first: &mut Evaluation,
        run: &mut Run,
    ) -> Result<Ending> {
        let (mut ending, max_iterations) = (self.first_try(run)?, self.max_iterations());
        if !self.is_small() {
            return Ok(ending);
        }
        if matches!(ending, Ending::Lost | Ending::Singular)
            && may_try_again
            && self.settings.max_step.is_infinite()
        {
            std::mem::swap(&mut self.parts.at.here, first);
            let second = self.try_again(max_iterations, run)?;
            self.parts.separable.linear.clear();
            if !self.keep_better(first, second == Ending::Answer, run)? {
                ending = second;
            }
        }
        if ending == Ending::Lost {
            ending = self.make_try(true, 5 * max_iterations, run)?;
        }
        Ok(ending)
    }

    fn make_try(
        &mut self,
        is_relative: bool,
        max_iterations: u64,
        run: &mut Run,
    ) -> Result<Ending> {
        let Parts { at, region, separable, models, .. } = &mut *self.parts;
        models.dense.reset();
        (self.weight_floor, self.is_polished) = (1.0, false);
        region.begin(at, is_relative, &separable.linear)?;
        self.run(max_iterations, run)
    }

    /// Starts again from x₀: by variable projection if r is affine in some variables, and otherwise in
    /// a region that is not relative.
    fn try_again(&mut self, max_iterations: u64, run: &mut Run) -> Result<Ending> {
        let (f, Parts { at, differences, separable, .. }) = (self.f, &mut *self.parts);
        (at.here.value, differences.is_careful) = (f64::NAN, false);
        differences.noise.forget();
        memory::assign(&mut at.here.x, &at.start)?;
        memory::resize(&mut at.here.gradient, f.n)?;
        if f.evaluate(&mut at.here, false, differences, run)? == Domain::Outside {
            return Ok(Ending::Lost);
        }
        separable.find((f, differences), &at.here, run)?;
        if separable.linear.len() == f.n {
            // f is convex, so another start cannot help.
            return Ok(Ending::Lost);
        }
        separable.project((f, differences), &mut at.here, run)?;
        if f.differentiate(&mut at.here, differences, run)? == Domain::Outside {
            return Ok(Ending::Lost);
        }
        at.is_updated = false;
        at.measure()?;
        let is_relative = !separable.linear.is_empty();
        self.make_try(is_relative, max_iterations, run)
    }

    /// Goes back to where the first try ended, unless the second is clearly lower, or is as low and
    /// `is_answer`. Says whether it went back.
    fn keep_better(
        &mut self,
        first: &mut Evaluation,
        is_answer: bool,
        run: &mut Run,
    ) -> Result<bool> {
        let at = &mut self.parts.at;
        let ceiling =
            if is_answer { first.value + at.uncertainty() } else { (1.0 - 1e-6) * first.value };
        let is_lower = at.here.has_gradient && at.value() <= ceiling;
        let goes_back = first.value.is_finite() && !is_lower;
        if goes_back {
            std::mem::swap(&mut at.here, first);
            at.is_updated = self.is_secant;
            self.parts.differences.noise.forget();
            run.monitor.report.gap = f64::INFINITY;
            at.measure()?;
        }
        first.value = f64::INFINITY;
        self.publish(run);
        Ok(goes_back)
    }
}

//! The public solver: a method, its settings, and the work space that it keeps between calls.

use std::fmt::{self, Debug, Write};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::error::{Error, Result, check_length};
use crate::matrix::Scratch;
use crate::problem::{Objective, Operator, Sparsity};
use crate::run::{
    Ability, Method, Monitor, Progress, ProgressFn, Report, Run, Settings, Space, Split, SumFn,
};
use crate::{constrained, minimize, step};

/// Takes trust-region steps or minimises functions.
///
/// A solve that stops early (at a limit, say) still returns `Ok`, with the best point found and a
/// [`Report`] whose `status` says why. Reusing a solver reuses its memory.
pub struct Solver<'a> {
    /// The settings, which are checked by each solve.
    pub settings: Settings,
    method: Method,
    pub(crate) progress: Option<Box<ProgressFn<'a>>>,
    /// Whether the progress callback is given the point, which can be costly to form.
    pub(crate) progress_wants_point: bool,
    pub(crate) preconditioner: Option<Operator<'a>>,
    pub(crate) split: Option<(Split, Arc<SumFn<'a>>)>,
    pub(crate) report: Report,
    pub(crate) minimizations: minimize::Session,
    steps: step::Session,
    scratch: Scratch,
}

/// What a job is given beside its run.
struct Context<'s> {
    method: Method,
    settings: &'s Settings,
    preconditioner: Option<&'s Operator<'s>>,
    steps: &'s mut step::Session,
    minimizations: &'s mut minimize::Session,
}

impl<'a> Solver<'a> {
    /// A solver with default settings.
    pub fn new(method: Method) -> Self {
        Self {
            settings: Settings::default(),
            method,
            progress: None,
            progress_wants_point: true,
            preconditioner: None,
            split: None,
            report: Report::default(),
            minimizations: minimize::Session::new(),
            steps: step::Session::default(),
            scratch: Scratch::default(),
        }
    }

    /// The method.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The report of the last solve, even if that failed.
    pub fn report(&self) -> Report {
        self.report
    }

    /// ∇f at the point that the last call returned, if that was a minimisation; otherwise empty.
    /// On a bound, its entry is the bound's multiplier.
    pub fn gradient(&self) -> &[f64] {
        self.readback().map_or(&[], |it| &it.gradient)
    }

    /// The same for the residuals, if the objective has them. A robust loss does not change them.
    pub fn residuals(&self) -> &[f64] {
        self.readback().map_or(&[], |it| &it.residuals)
    }

    /// The same for c(x), if the objective has constraints.
    pub fn constraints(&self) -> &[f64] {
        self.readback().map_or(&[], |it| &it.constraints)
    }

    /// Their multipliers y, with ∇f + Jᵀy + z = 0: at least 0 at an upper end, and at most 0 at a lower.
    pub fn multipliers(&self) -> &[f64] {
        self.readback().map_or(&[], |it| &it.multipliers)
    }

    /// z, for the bounds.
    pub fn bound_multipliers(&self) -> &[f64] {
        self.readback().map_or(&[], |it| &it.bound_multipliers)
    }

    /// 1 for each variable that the problem does not determine, and otherwise 0.
    pub fn undetermined(&self) -> &[f64] {
        self.readback().map_or(&[], |it| &it.undetermined)
    }

    /// The roots of the covariance's diagonal, if [`Settings::covariance`] was set. That of an
    /// undetermined variable is infinite.
    pub fn standard_errors(&self) -> &[f64] {
        self.readback().map_or(&[], |it| &it.standard_errors)
    }

    /// Sets `out` to the entries of the covariance at these rows and columns, or to all of them by rows.
    pub fn covariance(&mut self, places: Option<(&[i64], &[i64])>, out: &mut [f64]) -> Result<()> {
        let n = self.gradient().len();
        let readback = self.minimizations.readback.as_mut().ok_or_else(minimize::no_covariance)?;
        readback.covariance()?.entries(locate(places, (n, n), out.len())?, out)
    }

    /// The same for the Jacobian of the residuals, which needs no setting.
    pub fn jacobian(&self, places: Option<(&[i64], &[i64])>, out: &mut [f64]) -> Result<()> {
        let j = self.readback().expect("a solver that is asked keeps its results").jacobian()?;
        let place = locate(places, (j.rows, j.columns), out.len())?;
        out.iter_mut().enumerate().for_each(|(k, out)| *out = j.get(place(k)[0], place(k)[1]));
        Ok(())
    }

    fn readback(&self) -> Option<&minimize::Readback> {
        self.minimizations.readback.as_ref()
    }

    /// Forgets the results of the last call.
    pub(crate) fn clear_results(&mut self) {
        self.report = Report::default();
        self.minimizations.readback.iter_mut().for_each(minimize::Readback::clear);
    }

    /// Calls `progress` at the start and after each outer iteration, with the accepted point if it
    /// has been formed. `Break` ends the solve as interrupted.
    pub fn set_progress(
        &mut self,
        progress: impl FnMut(&Report, Option<&[f64]>) -> ControlFlow<()> + Send + 'a,
    ) {
        self.progress = Some(Box::new(progress));
    }

    /// Sets or removes the operator M⁻¹. The trust region becomes dᵀMd ≤ radius².
    pub fn set_preconditioner(&mut self, inverse: Option<Operator<'a>>) -> Result<()> {
        if inverse.is_some() {
            self.method.require_preconditioned()?;
        }
        self.preconditioner = inverse;
        self.steps.forget_work();
        Ok(())
    }

    /// Declares that this rank holds the entries from `offset` on of vectors of length `total`.
    /// `sum` adds a buffer over all ranks in place. A value callback returns the whole f.
    pub fn split_variables(
        &mut self,
        offset: usize,
        total: usize,
        sum: impl Fn(&mut [f64]) -> Result<()> + Send + Sync + 'a,
    ) -> Result<()> {
        self.method.require(&[Ability::SplitVariables], "run on split variables")?;
        if offset > total {
            return Err(Error::invalid(format!(
                "offset is {offset}, but must be at most total = {total}"
            )));
        }
        self.split = Some((Split::Variables { offset, total }, Arc::new(sum)));
        self.steps.forget_work();
        Ok(())
    }

    /// Minimises ½dᵀHd + gᵀd over ‖d‖ ≤ radius, which may be infinite.
    pub fn step(&mut self, h: &Operator, g: &[f64], radius: f64, d: &mut [f64]) -> Result<Report> {
        self.take_step(h, Some(g), radius, d)
    }

    /// The last step with another radius, reusing what that built. `h` and the preconditioner must
    /// be unchanged.
    pub fn step_again(&mut self, h: &Operator, radius: f64, d: &mut [f64]) -> Result<Report> {
        self.take_step(h, None, radius, d)
    }

    fn take_step(
        &mut self,
        h: &Operator,
        g: Option<&[f64]>,
        radius: f64,
        d: &mut [f64],
    ) -> Result<Report> {
        let shared = |hasher: &mut DefaultHasher| radius.to_bits().hash(hasher);
        self.solve(h.sum.as_deref(), d.len(), shared, |context, checked, run| {
            let Context { method, settings, preconditioner, steps, .. } = context;
            let request = step::StepRequest { method, settings, h, preconditioner, g, radius };
            steps.solve(&request, d, checked, run)
        })
    }

    /// Minimises `f` from the start in `x`.
    pub fn minimize(&mut self, f: &Objective, x: &mut [f64]) -> Result<Report> {
        self.minimize_in(&mut minimize::Workspace::default(), f, x)
    }

    /// The same, with what an earlier solve on the same rows has left.
    pub(crate) fn minimize_in(
        &mut self,
        workspace: &mut minimize::Workspace,
        f: &Objective,
        x: &mut [f64],
    ) -> Result<Report> {
        let Sparsity { l1, l1_bound, groups } = &f.sparsity;
        // Only ranks that split the rows have the start, the bounds and the groups in common.
        let mut common = DefaultHasher::new();
        if f.sum.is_some() {
            x.iter().for_each(|x| (x + 0.0).to_bits().hash(&mut common));
            f.bounds().hash(&mut common);
            hash_debug(&(f.data().map(|it| (it.criterion, &it.l2_weights)), groups), &mut common);
        }
        let shared = |hasher: &mut DefaultHasher| {
            (common.finish(), l1.to_bits(), l1_bound.to_bits()).hash(hasher)
        };
        self.solve(f.sum.as_deref(), x.len(), shared, |context, checked, run| {
            let Context { method, settings, preconditioner, minimizations, .. } = context;
            let request = minimize::MinimizeRequest { method, settings, f, preconditioner };
            if f.constraint_count() > 0 {
                let readback = minimizations.readback.as_mut();
                return constrained::minimize(&request, x, readback, checked, run);
            }
            minimize::minimize(&request, x, (workspace, minimizations), checked, run)
        })
    }

    /// Joins the other ranks in a solve whose arguments were bad here, so that they fail too.
    /// `rows` is the sum of the objective or operator, if that is split.
    pub(crate) fn abandon(&self, rows: Option<&SumFn>, error: Error) -> Error {
        space_of(&self.split, rows).abandon(error)
    }

    /// Runs a job on `n` local variables. The job is given the result of the solver's checks, adds
    /// its own, and opens the space with them. `shared` hashes what all ranks must agree on.
    fn solve(
        &mut self,
        rows: Option<&SumFn>,
        n: usize,
        shared: impl FnOnce(&mut DefaultHasher),
        job: impl FnOnce(Context, Result<u32>, &mut Run) -> Result<()>,
    ) -> Result<Report> {
        self.clear_results();
        let checked = self.check(rows.is_some(), n).map(|()| {
            if rows.is_some() || self.split.is_some() { self.fingerprint(shared) } else { 0 }
        });
        let wants_point = self.progress_wants_point;
        let progress = self.progress.as_deref_mut().map(|call| Progress { call, wants_point });
        let mut run = Run {
            space: space_of(&self.split, rows),
            monitor: Monitor::new(&self.settings, progress),
            scratch: &mut self.scratch,
        };
        let context = Context {
            method: self.method,
            settings: &self.settings,
            preconditioner: self.preconditioner.as_ref(),
            steps: &mut self.steps,
            minimizations: &mut self.minimizations,
        };
        let outcome = job(context, checked, &mut run);
        let outcome = run.space.close(outcome);
        let outcome = run.monitor.finish(outcome);
        self.report = run.monitor.report;
        outcome
    }

    fn check(&self, splits_rows: bool, n: usize) -> Result<()> {
        self.settings.check()?;
        if splits_rows && self.split.is_some() {
            return Err(Error::invalid("rows and variables cannot both be split"));
        }
        let named = self.settings.preconditioner;
        if named.is_named() {
            self.method.require_preconditioned()?;
        }
        let Some(inverse) = &self.preconditioner else { return Ok(()) };
        if inverse.sum.is_some() {
            return Err(Error::invalid("a preconditioner cannot be built on split rows"));
        }
        if named.is_named() {
            return Err(Error::invalid(format!(
                "both a preconditioner operator and the {named} preconditioner are set"
            )));
        }
        check_length("the preconditioner", inverse.size(), n)
    }

    /// A hash of what decides the course of a solve. Limits may differ: they end all ranks.
    fn fingerprint(&self, shared: impl FnOnce(&mut DefaultHasher)) -> u32 {
        let deciding = Settings {
            max_iterations: None,
            max_products: 0,
            max_evaluations: 0,
            max_seconds: 0.0,
            verbose: false,
            ..self.settings
        };
        let mut hasher = DefaultHasher::new();
        hash_debug(&(self.method, deciding, self.preconditioner.is_some()), &mut hasher);
        shared(&mut hasher);
        hasher.finish() as u32
    }
}

/// Hashes a value that holds floats by its debug text, without storing that.
fn hash_debug(value: &impl Debug, hasher: &mut DefaultHasher) {
    struct Sink<'h>(&'h mut DefaultHasher);

    impl Write for Sink<'_> {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0.write(text.as_bytes());
            Ok(())
        }
    }

    write!(Sink(hasher), "{value:?}").expect("hashing cannot fail");
}

/// The row and column of each of `count` entries: those given, or all of a matrix by rows.
fn locate(
    places: Option<(&[i64], &[i64])>,
    (m, n): (usize, usize),
    count: usize,
) -> Result<impl Fn(usize) -> [usize; 2]> {
    match places {
        None => check_length("out", count, m.saturating_mul(n))?,
        Some((rows, columns)) => {
            for (name, indices, end) in [("rows", rows, m), ("columns", columns, n)] {
                check_length(name, indices.len(), count)?;
                if let Some(k) = indices.iter().position(|&it| !(0..end as i64).contains(&it)) {
                    let found = indices[k];
                    return Err(Error::invalid(format!(
                        "{name}[{k}] is {found}, but must be at least 0 and below {end}"
                    )));
                }
            }
        }
    }
    Ok(move |k: usize| match places {
        None => [k / n, k % n],
        Some((rows, columns)) => [rows[k] as usize, columns[k] as usize],
    })
}

fn space_of<'s>(variables: &'s Option<(Split, Arc<SumFn>)>, rows: Option<&'s SumFn>) -> Space<'s> {
    match variables {
        Some((split, sum)) => Space::new(*split, &**sum),
        None => Space::of_rows(rows.map(|sum| sum as &SumFn)),
    }
}

//! Many minimisations under one solver's settings, clock and progress callback.
//!
//! Where there are enough problems, each thread takes whole ones, so that no thread waits between
//! passes. Whether a problem runs on one thread or on all depends only on its number, never on
//! timing, so its bits are reproducible.

use std::ops::ControlFlow;
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use super::totals::{add_finished, add_running};
use crate::error::{Error, Result, Status};
use crate::matrix::Scratch;
use crate::minimize::Workspace;
use crate::problem::{Objective, Operator};
use crate::run::{
    Method, Monitor, Preconditioner, Progress, ProgressFn, Report, Run, Settings, Space,
};
use crate::solver::Solver;
use crate::sys::memory;
use crate::sys::pool::{self, lock};

/// Problems run concurrently only if one pass of each costs at least this much in all.
const MIN_CONCURRENT_COST: usize = 50_000;
/// From this cost of a pass on, a single problem keeps all threads busy.
const MIN_PARALLEL_PASS: usize = 200_000;

pub(super) struct Batch<'s, 'a> {
    method: Method,
    settings: Settings,
    preconditioner: Option<&'s Operator<'a>>,
    /// The user's callback, which only the `caller` may run.
    progress: Option<Mutex<&'s mut ProgressFn<'a>>>,
    caller: ThreadId,
    started: Instant,
    live: Mutex<Live>,
    /// Tells the waiting caller that `live` has changed.
    changed: Condvar,
    /// The finished problems, added up in their own order.
    totals: Report,
    /// Whether the clock has cut some work short, and what to say if so.
    is_timed_out: bool,
    pub(super) timeout_reason: &'static str,
}

/// What the threads tell each other.
#[derive(Default)]
struct Live {
    /// The counts of all problems so far, with the value and residual last announced.
    report: Report,
    /// Whether `report` has changed since the callback last saw it.
    is_unseen: bool,
    /// The threads that are still solving.
    running: usize,
    /// The time spent in the user's callback, which `max_seconds` does not count.
    in_callback: Duration,
    /// When the callback was entered, while it runs.
    entered: Option<Instant>,
    is_stopped: bool,
}

impl<'a> Batch<'_, 'a> {
    /// Runs `work`, and leaves the totals in the solver, with `timeout_reason` if time runs out.
    pub(super) fn run<T>(
        solver: &mut Solver<'a>,
        timeout_reason: &'static str,
        work: impl FnOnce(&mut Batch<'_, 'a>) -> Result<T>,
    ) -> Result<T> {
        solver.clear_results();
        let checked = check(solver);
        let mut batch = Batch {
            method: solver.method(),
            settings: solver.settings,
            preconditioner: solver.preconditioner.as_ref(),
            progress: solver.progress.as_deref_mut().map(Mutex::new),
            caller: thread::current().id(),
            started: Instant::now(),
            live: Mutex::default(),
            changed: Condvar::new(),
            totals: Report::default(),
            is_timed_out: false,
            timeout_reason,
        };
        let outcome = checked.and_then(|()| work(&mut batch));
        let mut report = Report { seconds: batch.seconds(), ..batch.totals };
        if batch.is_timed_out {
            (report.status, report.reason) = (Status::LimitReached, batch.timeout_reason);
        }
        if let Err(error) = &outcome {
            report.status = error.status();
            report.reason = if error.status().is_early_stop() { error.reason() } else { "" };
        }
        solver.report = report;
        outcome
    }

    fn seconds(&self) -> f64 {
        let live = lock(&self.live);
        let now = live.entered.unwrap_or_else(Instant::now);
        (now - self.started).saturating_sub(live.in_callback).as_secs_f64()
    }

    /// The iterations of all finished problems.
    pub(super) fn iterations(&self) -> u64 {
        self.totals.iterations
    }

    pub(super) fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Whether no setting names a method or limits its work, so that `quadratic/` may be used.
    pub(super) fn is_automatic(&self) -> bool {
        let Settings { max_products, max_evaluations, max_step, .. } = self.settings;
        self.method == Method::Auto
            && self.preconditioner.is_none()
            && self.settings.preconditioner == Preconditioner::Auto
            && self.settings.iteration_limit() > 0
            && !self.settings.verbose
            && (max_products, max_evaluations, max_step) == (u64::MAX, u64::MAX, f64::INFINITY)
    }

    /// Runs work that all problems share, on all threads. Returns `None` if it stopped early.
    pub(super) fn prepare<T: Send>(
        &mut self,
        work: impl Fn(&mut Run) -> Result<T> + Sync,
    ) -> Result<Option<T>> {
        let mut found = [None];
        self.solve_each(&mut found, 0, |_, found, worker| {
            worker.run(|_, run| work(run).map(|it| *found = Some(it))).map(drop)
        })?;
        Ok(found[0].take())
    }

    fn is_out_of_time(&self) -> bool {
        self.seconds() >= self.settings.max_seconds
    }

    /// Says whether the time is up, and if so records that as the reason for stopping.
    pub(super) fn stop_if_out_of_time(&mut self) -> bool {
        self.is_timed_out |= self.is_out_of_time();
        self.is_timed_out
    }

    pub(super) fn is_timed_out(&self) -> bool {
        self.is_timed_out
    }

    /// Calls `work` with each problem's number, its state and a worker. Once the time is up no
    /// problem is begun, except the first, so that a wrong method is still refused.
    pub(super) fn solve_each<T: Send>(
        &mut self,
        problems: &mut [T],
        pass_cost: usize,
        work: impl Fn(usize, &mut T, &mut Worker) -> Result<()> + Sync,
    ) -> Result<()> {
        let concurrent = self.concurrent_problems(problems.len(), pass_cost);
        let mut results = memory::collect(problems.iter().map(|_| None))?;
        let solve = |(number, (problem, result)): (usize, (_, &mut Option<_>))| {
            let is_stopped = lock(&self.live).is_stopped;
            if is_stopped || (number > 0 && self.is_out_of_time()) {
                return;
            }
            let mut worker = Worker { batch: self, totals: Report::default() };
            let (outcome, report) = (work(number, problem, &mut worker), worker.totals);
            lock(&self.live).is_stopped |= outcome.is_err();
            *result = Some((report, outcome));
        };
        let mut queue = problems.iter_mut().zip(&mut results).enumerate();
        if concurrent > 0 {
            self.run_concurrently(queue.by_ref().take(concurrent), solve);
        }
        queue.for_each(solve);

        results.iter().flatten().for_each(|(report, _)| add_finished(&mut self.totals, report));
        let mut statuses = results.iter().map(|it| it.as_ref().map(|(report, _)| report.status));
        if statuses.any(|status| matches!(status, None | Some(Status::LimitReached))) {
            self.stop_if_out_of_time();
        }
        results.into_iter().flatten().try_for_each(|(_, outcome)| outcome)?;
        if lock(&self.live).is_stopped { Err(Error::interrupted()) } else { Ok(()) }
    }

    /// How many of the first problems get a thread each. The rest have all threads in turn.
    fn concurrent_problems(&self, count: usize, pass_cost: usize) -> usize {
        // A preconditioner may be a callback, and lines that threads print would mingle.
        let needs_caller = self.preconditioner.is_some() || self.settings.verbose;
        if needs_caller || count == 1 || count.saturating_mul(pass_cost) < MIN_CONCURRENT_COST {
            return 0;
        }
        let left_over = count % pool::threads();
        let would_idle = pass_cost >= MIN_PARALLEL_PASS && 2 * left_over <= pool::threads();
        if would_idle { count - left_over } else { count }
    }

    /// Works through the queue on all threads. The caller stays to show the others' progress.
    fn run_concurrently<T>(
        &self,
        queue: impl ExactSizeIterator<Item = T> + Send,
        solve: impl Fn(T) + Sync,
    ) {
        let threads = pool::threads().min(queue.len());
        let queue = Mutex::new(queue);
        let next = || lock(&queue).next();
        pool::each(0..threads, |_| {
            let running = Running::enter(self);
            std::iter::from_fn(next).for_each(&solve);
            drop(running);
            while self.may_call_progress() && self.wait_for_progress() {
                self.show_progress();
            }
        });
    }

    fn may_call_progress(&self) -> bool {
        self.progress.is_some() && thread::current().id() == self.caller
    }

    /// Waits until there is progress to show, or else until all threads are done.
    fn wait_for_progress(&self) -> bool {
        let live =
            self.changed.wait_while(lock(&self.live), |live| live.running > 0 && !live.is_unseen);
        live.unwrap_or_else(PoisonError::into_inner).is_unseen
    }

    fn show_progress(&self) {
        let Some(progress) = &self.progress else { return };
        let seconds = self.seconds();
        let mut live = lock(&self.live);
        live.is_unseen = false;
        if live.is_stopped {
            return;
        }
        let report = Report { seconds, ..live.report };
        let entered = *live.entered.insert(Instant::now());
        drop(live);
        let answer = lock(progress)(&report, None);
        let mut live = lock(&self.live);
        live.in_callback += entered.elapsed();
        live.entered = None;
        live.is_stopped |= answer.is_break();
    }

    /// The settings of a problem that begins now.
    fn settings_now(&self) -> Settings {
        let max_seconds = (self.settings.max_seconds - self.seconds()).max(0.0);
        Settings { max_seconds, ..self.settings }
    }

    /// A problem's progress callback.
    fn on_progress(&self, now: &Report, counted: &mut Report) -> ControlFlow<()> {
        self.announce(now, counted);
        if self.may_call_progress() {
            self.show_progress();
        }
        if lock(&self.live).is_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// Adds a problem's report to the live totals. `counted` is its last report that was added.
    fn announce(&self, now: &Report, counted: &mut Report) {
        let mut live = lock(&self.live);
        add_running(&mut live.report, now, counted);
        live.is_unseen = true;
        self.changed.notify_one();
    }
}

/// Solves on behalf of the batch, and adds up the reports.
pub(super) struct Worker<'b, 's, 'a> {
    batch: &'b Batch<'s, 'a>,
    totals: Report,
}

impl Worker<'_, '_, '_> {
    pub(super) fn is_stopped(&self) -> bool {
        lock(&self.batch.live).is_stopped
    }

    /// Minimises on a new solver, so that nothing carries over but the workspace. The `spent`
    /// iterations count against the limit.
    pub(super) fn minimize(
        &mut self,
        f: &Objective,
        w: &mut [f64],
        (workspace, spent): (&mut Workspace, u64),
    ) -> Result<Report> {
        let (batch, mut counted) = (self.batch, Report::default());
        let mut solver = Solver::new(batch.method);
        solver.settings = batch.settings_now();
        solver.settings.max_iterations =
            solver.settings.max_iterations.map(|it| it.saturating_sub(spent));
        solver.preconditioner = batch.preconditioner.cloned();
        (solver.progress_wants_point, solver.minimizations.readback) = (false, None);
        solver.set_progress(|now, _| batch.on_progress(now, &mut counted));
        let outcome = solver.minimize_in(workspace, f, w);
        let report = solver.report();
        drop(solver);
        self.finish(&report, counted);
        outcome
    }

    /// Runs `work` within the batch's limits. If it stalls, only its counts are kept.
    pub(super) fn run(
        &mut self,
        work: impl FnOnce(&Settings, &mut Run) -> Result<()>,
    ) -> Result<Report> {
        let (batch, mut counted) = (self.batch, Report::default());
        let settings = batch.settings_now();
        let call = &mut |now: &Report, _: Option<&[f64]>| batch.on_progress(now, &mut counted);
        let monitor = Monitor::new(&settings, Some(Progress { call, wants_point: false }));
        let mut run = Run { space: Space::default(), monitor, scratch: &mut Scratch::default() };
        let outcome = work(&settings, &mut run);
        let report = run.monitor.finish(outcome)?;
        let Report { iterations, passes, .. } = report;
        let kept = match report.status {
            Status::Stalled => Report { iterations, passes, ..Report::default() },
            _ => report,
        };
        self.finish(&kept, counted);
        Ok(report)
    }

    /// Adds a problem's final report to the totals; `counted` is as in [`Batch::announce`].
    pub(super) fn finish(&mut self, report: &Report, mut counted: Report) {
        self.batch.announce(report, &mut counted);
        add_finished(&mut self.totals, report);
    }
}

/// Counts a thread as running until it is dropped, even by a panic.
struct Running<'b, 's, 'a>(&'b Batch<'s, 'a>);

impl<'b, 's, 'a> Running<'b, 's, 'a> {
    fn enter(batch: &'b Batch<'s, 'a>) -> Self {
        lock(&batch.live).running += 1;
        Self(batch)
    }
}

impl Drop for Running<'_, '_, '_> {
    fn drop(&mut self) {
        lock(&self.0.live).running -= 1;
        self.0.changed.notify_one();
    }
}

fn check(solver: &Solver) -> Result<()> {
    if solver.split.is_some() {
        return Err(Error::invalid(
            "a solver whose variables are split cannot train a model; use a new solver",
        ));
    }
    if solver.settings.covariance {
        return Err(Error::invalid(
            "training leaves no covariance; for one, minimise an objective over data",
        ));
    }
    solver.settings.check()
}

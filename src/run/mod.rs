//! What a solve carries: its settings, the space in which it takes sums, and its monitor.

mod method;
mod monitor;
mod ranks;
mod report;
mod rule;
mod settings;
mod space;

pub(crate) use method::Ability;
pub use method::Method;
pub(crate) use monitor::{Monitor, Progress, ProgressFn};
pub(crate) use ranks::SumFn;
pub use report::Report;
pub(crate) use rule::{Measured, NOISE_MULTIPLE, Rule};
pub use settings::{Beta, LineSearch, Preconditioner, RadiusRule, Settings, StepEstimate};
pub(crate) use space::{Space, Split};

use std::cell::Cell;

use crate::error::{Error, Result, Status};
use crate::matrix::Scratch;
use crate::sys::memory;

thread_local! {
    /// Work space for calls outside a solver, such as a user's loop of products.
    static SPARE_SCRATCH: Cell<Scratch> = Cell::default();
}

/// The state of one call. An inner solve shares the outer one's, and so its counts and limits.
pub(crate) struct Run<'a> {
    pub(crate) space: Space<'a>,
    pub(crate) monitor: Monitor<'a>,
    pub(crate) scratch: &'a mut Scratch,
}

impl<'a> Run<'a> {
    /// Runs `work` once outside a solver, with no limits, and ends it together on all ranks.
    /// `checked` is this rank's verdict on the arguments.
    pub(crate) fn once<T>(
        mut space: Space,
        n: usize,
        checked: Result<()>,
        work: impl FnOnce(&mut Run) -> Result<T>,
    ) -> Result<T> {
        space.open(n, checked.map(|()| 0))?;
        let monitor = Monitor::new(&Settings::default(), None);
        let mut scratch = SPARE_SCRATCH.try_with(Cell::take).unwrap_or_default();
        let mut run = Run { space, monitor, scratch: &mut scratch };
        let outcome = work(&mut run);
        let outcome = run.space.close(outcome);
        let _ = SPARE_SCRATCH.try_with(|spare| spare.set(scratch));
        outcome
    }

    /// Gives each work buffer the length `n`, or fails on all ranks.
    pub(crate) fn resize<'b>(
        &mut self,
        n: usize,
        buffers: impl IntoIterator<Item = &'b mut Vec<f64>>,
    ) -> Result<()> {
        let outcome = buffers.into_iter().try_for_each(|buffer| memory::resize(buffer, n));
        self.space.agree(outcome)
    }

    /// `n` zeros, or a failure on all ranks.
    pub(crate) fn zeros(&mut self, n: usize) -> Result<Vec<f64>> {
        self.space.agree(memory::zeros(n))
    }

    /// Counts `count` passes over a matrix, which `work` makes.
    pub(crate) fn passes(
        &mut self,
        count: u64,
        work: impl FnOnce(&mut Scratch) -> Result<()>,
    ) -> Result<()> {
        self.monitor.report.passes += count;
        self.space.stop_on(work(self.scratch))
    }

    /// Counts a Hessian product, which `work` makes, if the limits allow one more.
    pub(crate) fn product<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        const SPENT: &str = "max_products was reached; raise it, or use a preconditioner";
        self.within_limit(Monitor::is_out_of_products, SPENT, |run| {
            run.check_clock()?;
            run.monitor.report.products += 1;
            work(run)
        })
    }

    /// Runs `work`, which evaluates f once and counts that, if the limits allow one more.
    pub(crate) fn evaluation<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        const SPENT: &str =
            "max_evaluations was reached; raise it, or go on from the point returned";
        self.within_limit(Monitor::is_out_of_evaluations, SPENT, work)
    }

    /// Runs `work`. If `is_spared`, its evaluations do not count against `max_evaluations`.
    pub(crate) fn sparing<T>(&mut self, is_spared: bool, work: impl FnOnce(&mut Self) -> T) -> T {
        if !is_spared {
            return work(self);
        }
        let before = self.monitor.report.evaluations;
        let limit = std::mem::replace(&mut self.monitor.max_evaluations, u64::MAX);
        let outcome = work(self);
        let spared = self.monitor.report.evaluations - before;
        self.monitor.report.spared += spared;
        self.monitor.max_evaluations = limit.saturating_add(spared);
        outcome
    }

    fn within_limit<T>(
        &mut self,
        is_spent: fn(&Monitor<'a>) -> bool,
        reason: &'static str,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if is_spent(&self.monitor) {
            self.stop_at_limit(reason)?;
        }
        let found = work(self)?;
        // A stop reaches the other ranks only with the next sum, so it must be asked for ahead.
        if self.space.is_split() && is_spent(&self.monitor) {
            self.stop_at_limit(reason)?;
        }
        Ok(found)
    }

    fn stop_at_limit(&mut self, reason: &'static str) -> Result<()> {
        self.space.stop(Error::new(Status::LimitReached, reason))
    }

    /// Stops the solve if its time is up, or if the user has interrupted it.
    pub(crate) fn check_clock(&mut self) -> Result<()> {
        if !self.space.is_stopping() && self.monitor.poll().is_break() {
            self.space.stop(Error::interrupted())?;
        }
        if self.monitor.is_out_of_time() {
            self.stop_at_limit(
                "max_seconds was reached; raise it, or go on from the point returned",
            )?;
        }
        Ok(())
    }

    /// Shows the start, or an outer iteration that has just ended, to the user.
    pub(crate) fn announce(&mut self, x: Option<&[f64]>) -> Result<()> {
        if !self.space.is_stopping() && self.monitor.announce(x).is_break() {
            self.space.stop(Error::interrupted())?;
        }
        Ok(())
    }

    /// Stops the solve unless the limits allow another outer iteration.
    pub(crate) fn allow_iteration(&mut self, max_iterations: u64) -> Result<()> {
        if self.monitor.report.iterations >= max_iterations {
            self.stop_at_limit(
                "max_iterations was reached; raise it, or go on from the point returned",
            )?;
        }
        self.check_clock()
    }
}

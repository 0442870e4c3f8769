//! The inner solve: iterations of one method, with their limits and progress, and no certificate.

use super::minimizer::Minimizer;
use super::recast::Recast;
use super::state::State;
use super::watch::Watch;
use crate::error::{Result, Status};
use crate::run::{Measured, Method, Run, Settings};

/// Why an inner solve has returned.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pause {
    /// The caller's own test holds.
    Due,
    /// The last few iterations made no progress.
    Idle,
    /// The method can do no more.
    Stalled,
}

pub(super) struct Descent<'d, 'x> {
    pub(super) watch: Watch,
    max_iterations: u64,
    recast: &'d mut Recast<'x>,
}

impl<'d, 'x> Descent<'d, 'x> {
    /// Shows the start to the user.
    pub(super) fn new(
        settings: &Settings,
        recast: &'d mut Recast<'x>,
        method: Method,
        at: &State,
        run: &mut Run,
    ) -> Result<Self> {
        let mut descent =
            Self { watch: Watch::new(at), max_iterations: settings.iteration_limit(), recast };
        run.monitor.report.method = Some(method);
        if !at.is_resumed {
            descent.announce(at, run)?;
        }
        Ok(descent)
    }

    /// Iterates until the method stalls, `is_due` holds after an iteration, or the solve is idle.
    pub(super) fn run<'a>(
        &mut self,
        method: &mut dyn Minimizer,
        at: &mut State<'a>,
        run: &mut Run,
        mut is_due: impl FnMut(&mut State<'a>, &mut Run) -> Result<bool>,
    ) -> Result<Pause> {
        loop {
            self.watch.is_final = method.is_final();
            let iterate = |at: &mut State, run: &mut Run| {
                let outcome = method.iterate(at, run);
                run.monitor.report.method = Some(method.method());
                outcome
            };
            if self.watch.has_given_up() || !self.step(iterate, at, run)? {
                return Ok(Pause::Stalled);
            }
            if is_due(at, run)? {
                return Ok(Pause::Due);
            }
            if self.watch.is_idle() {
                return Ok(Pause::Idle);
            }
        }
    }

    /// Does `work` as one iteration. Returns false, and counts none, if it stalls.
    pub(super) fn step(
        &mut self,
        work: impl FnOnce(&mut State, &mut Run) -> Result<()>,
        at: &mut State,
        run: &mut Run,
    ) -> Result<bool> {
        run.allow_iteration(self.max_iterations)?;
        match work(at, run) {
            Err(stop) if stop.status() == Status::Stalled => return Ok(false),
            outcome => outcome?,
        }
        run.monitor.report.iterations += 1;
        self.announce(at, run)?;
        self.watch.check_bounded(at).map(|()| true)
    }

    fn announce(&mut self, at: &State, run: &mut Run) -> Result<()> {
        self.watch.observe(at, run.monitor.report.iterations);
        let report = &mut run.monitor.report;
        (report.value, report.residual) = (at.value(), at.residual().0);
        (report.gap, report.initial_gradient_norm) = (at.proved_gap(), at.reference_norm);
        if at.moves > 0 && run.monitor.wants_point() {
            self.recast.write(at.iterate.x());
        }
        run.announce(Some(self.recast.x))
    }
}

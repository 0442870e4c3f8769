//! An inner solve. It has a run of its own, and its evaluations and iterations count in the user's.

use std::ops::ControlFlow;
use std::sync::Mutex;

use super::state::State;
use crate::error::{Error, Result};
use crate::minimize::{self, MinimizeRequest, Session, Workspace};
use crate::problem::Objective;
use crate::run::{Method, Monitor, Progress, Report, Run, Settings, Space};
use crate::sys::pool::lock;

/// What the callbacks of an inner objective work on.
pub(super) struct Outer<'s, 'a, 'r, T> {
    pub(super) state: &'s mut State<'a>,
    pub(super) run: &'s mut Run<'r>,
    pub(super) own: T,
    /// Why the outer solve must end. It is kept here, since an inner solve that has its answer ignores a limit.
    stop: Option<Error>,
}

pub(super) struct Shared<'s, 'a, 'r, T>(Mutex<Outer<'s, 'a, 'r, T>>);

impl<'s, 'a, 'r, T: Send> Shared<'s, 'a, 'r, T> {
    pub(super) fn new(state: &'s mut State<'a>, run: &'s mut Run<'r>, own: T) -> Self {
        Self(Mutex::new(Outer { state, run, own, stop: None }))
    }

    /// Runs the body of a callback. After one has failed, all return that error.
    pub(super) fn call<R>(
        &self,
        work: impl FnOnce(&mut Outer<'s, 'a, 'r, T>) -> Result<R>,
    ) -> Result<R> {
        let outer = &mut *lock(&self.0);
        outer
            .stop
            .clone()
            .map_or_else(|| work(outer), Err)
            .inspect_err(|it| outer.stop = Some(it.clone()))
    }

    /// Does `work` in a run of its own, whose iterations the user sees.
    pub(super) fn run<R>(
        &self,
        settings: &Settings,
        work: impl FnOnce(&mut Run) -> Result<R>,
    ) -> Result<R> {
        let mut show = |report: &Report, x: Option<&[f64]>| {
            let shown = self.call(|Outer { state, run, .. }| {
                if report.iterations == 0 {
                    return Ok(());
                }
                let x = x.map(|x| &x[..state.problem.n]);
                run.monitor.report.iterations += 1;
                if x == Some(&state.trial.f.x) && state.trial.f.value.is_finite() {
                    run.monitor.report.value = state.trial.f.value;
                }
                run.announce(x)?;
                run.allow_iteration(state.problem.settings.iteration_limit())
            });
            if shown.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let monitor = Monitor::new(settings, Some(Progress { call: &mut show, wants_point: true }));
        let outcome =
            work(&mut Run { space: Space::default(), monitor, scratch: &mut Default::default() });
        lock(&self.0).stop.take().map_or(outcome, Err)
    }

    /// Minimises `f` from x. The rule for OK takes f(x₀) and ‖∇f(x₀)‖ from `origin`, if that is given.
    pub(super) fn minimize(
        &self,
        (method, settings): (Method, &Settings),
        f: &Objective,
        origin: Option<(f64, f64)>,
        x: &mut [f64],
    ) -> Result<Report> {
        self.run(settings, |run| {
            let request = MinimizeRequest { method, settings, f, preconditioner: None };
            let state = (&mut Workspace::default(), &mut Session::within(origin));
            let outcome = minimize::minimize(&request, x, state, Ok(0), run);
            run.monitor.finish(outcome)
        })
    }
}

/// The user's settings that an inner solve obeys. Limits are enforced by its callbacks.
pub(super) fn settings_of(state: &State) -> Settings {
    let Settings { max_step, max_memory, .. } = *state.problem.settings;
    Settings {
        max_step,
        max_memory,
        always_gradient: !state.problem.is_differenced(),
        ..Settings::default()
    }
}

//! The loop that every minimiser shares: the stopping test, limits and progress.

use super::minimizer::Minimizer;
use super::output::Output;
use super::state::State;
use super::stopping::{Stopping, Verdict};
use super::watch::Watch;
use crate::error::{Result, Status};
use crate::run::{Run, Settings};

pub(super) fn descend(
    method: &mut dyn Minimizer,
    stopping: &mut Stopping,
    at: &mut State,
    settings: &Settings,
    output: &mut Output,
    run: &mut Run,
) -> Result<()> {
    let (mut watch, mut verdict) = (Watch::new(at), Verdict::GoOn);
    loop {
        stopping.prepare(method, at, run)?;
        let report = &mut run.monitor.report;
        report.method = Some(method.method());
        report.gap = stopping.known_gap(at).min(if verdict == Verdict::Moved {
            report.gap
        } else {
            f64::INFINITY
        });
        announce(at, output, run)?;
        watch.observe(at, run.monitor.report.iterations);
        verdict = stopping.decide(method, watch.is_idle(), at, run)?;
        if verdict == Verdict::GoOn {
            watch.check_bounded(at)?;
            verdict = iterate(method, stopping, &watch, at, settings, run)?;
        }
        if verdict == Verdict::Done {
            run.monitor.report.gap = run.monitor.report.gap.min(stopping.known_gap(at));
            return watch.check_settled(at);
        }
        run.monitor.report.iterations += 1;
    }
}

/// One iteration of the method. If it stalls, the stopping test may end the solve or take a step;
/// failing that, the method tries again with less trust in the values of f.
fn iterate(
    method: &mut dyn Minimizer,
    stopping: &mut Stopping,
    watch: &Watch,
    at: &mut State,
    settings: &Settings,
    run: &mut Run,
) -> Result<Verdict> {
    run.allow_iteration(settings.iteration_limit())?;
    loop {
        let stall = match watch.check_progress().and_then(|()| method.iterate(at, run)) {
            Err(stop) if stop.status() == Status::Stalled => stop,
            outcome => return outcome.map(|()| Verdict::GoOn),
        };
        let verdict = stopping.examine(method, true, at, run)?;
        if verdict != Verdict::GoOn {
            return Ok(verdict);
        }
        if watch.check_progress().is_err() || !at.distrust_values() {
            return Err(stopping.explain(stall, at));
        }
        method.restart();
    }
}

fn announce(at: &State, output: &mut Output, run: &mut Run) -> Result<()> {
    let report = &mut run.monitor.report;
    (report.value, report.residual) = (at.value(), at.residual().0);
    report.initial_gradient_norm = at.reference_norm;
    if at.has_moved && run.monitor.wants_point() {
        output.write(at.iterate.x());
    }
    run.announce(Some(output.x))
}

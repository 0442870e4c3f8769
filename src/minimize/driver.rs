//! The loop that every minimiser shares: the stopping test, limits and progress.

use super::minimizer::Minimizer;
use super::output::Output;
use super::state::State;
use super::stopping::Stopping;
use super::watch::Watch;
use crate::error::{Result, Status};
use crate::run::{Run, Settings};

pub(super) fn descend(
    method: &mut dyn Minimizer,
    at: &mut State,
    settings: &Settings,
    output: &mut Output,
    run: &mut Run,
) -> Result<()> {
    let stopping = Stopping::new(settings, at.iterate.data().is_some());
    at.goal = stopping.goal(at.reference_norm);
    run.monitor.report.initial_gradient_norm = at.reference_norm;
    let mut watch = Watch::new(at);
    loop {
        let (mut residual, mut is_met) = stopping.test(method, at);
        // OK is judged from x alone, not from what was updated along the way.
        if is_met && at.iterate.refresh(run)? {
            at.measure(run)?;
            (residual, is_met) = stopping.test(method, at);
            method.restart();
        }
        run.monitor.report.method = Some(method.method());
        announce(at, residual, output, run)?;
        if is_met {
            return Ok(());
        }
        watch.observe(at, residual, run.monitor.report.iterations)?;
        run.allow_iteration(settings.max_iterations.unwrap_or(Settings::DEFAULT_MAX_ITERATIONS))?;
        while let Err(stop) = method.iterate(at, run) {
            if stop.status() != Status::Stalled || !at.distrust_values() {
                return Err(stop);
            }
            method.restart();
        }
        run.monitor.report.iterations += 1;
    }
}

fn announce(at: &State, residual: f64, output: &mut Output, run: &mut Run) -> Result<()> {
    let report = &mut run.monitor.report;
    (report.value, report.residual) = (at.value(), residual);
    if report.iterations > 0 && run.monitor.wants_point() {
        output.write(at.iterate.x());
    }
    run.announce(Some(output.x))
}

//! The loop that every minimiser shares: the stopping test, limits, progress, and the watch for
//! problems that have no minimum or make no progress.

use super::state::State;
use crate::error::{Error, Result, Status};
use crate::matrix::Matrix;
use crate::run::{Run, Settings};

/// One method, which improves a point an iteration at a time.
pub(super) trait Minimizer {
    /// Takes one outer iteration, which may leave the point where it is.
    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()>;

    /// Forgets what was learnt on the way, after that has proved unreliable.
    fn restart(&mut self);

    /// For a loss without a gradient, a lower bound on the minimum by which to judge the point.
    fn lower_bound(&self) -> Option<f64> {
        None
    }
}

/// The caller's x, and the matrix that maps the solve's own variables to it if they are packed.
pub(super) struct Output<'a> {
    pub(super) x: &'a mut [f64],
    pub(super) packing: Option<&'a Matrix>,
}

impl Output<'_> {
    pub(super) fn write(&mut self, at: &State) {
        match self.packing {
            Some(matrix) => matrix.unpack(at.iterate.x(), self.x),
            None => self.x.copy_from_slice(at.iterate.x()),
        }
    }
}

pub(super) fn descend(
    method: &mut dyn Minimizer,
    at: &mut State,
    tolerance: f64,
    settings: &Settings,
    output: &mut Output,
    run: &mut Run,
) -> Result<()> {
    at.goal = (tolerance * at.reference_norm).max(settings.absolute_tolerance);
    run.monitor.report.initial_gradient_norm = at.reference_norm;
    let mut watch = Watch::new(at);
    let test = |method: &dyn Minimizer, at: &State| match method.lower_bound() {
        None => (at.gradient_norm, at.goal),
        Some(bound) => (
            (at.iterate.value() - bound).max(0.0),
            (tolerance * at.iterate.value()).max(settings.absolute_tolerance),
        ),
    };
    loop {
        let (mut residual, mut goal) = test(method, at);
        // OK is judged from x alone, not from what was updated along the way.
        if residual <= goal && at.iterate.refresh(run)? {
            at.measure(run)?;
            (residual, goal) = test(method, at);
            method.restart();
        }
        announce(at, residual, output, run)?;
        if residual <= goal {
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
    (report.value, report.residual) = (at.iterate.value(), residual);
    if report.iterations > 0 && run.monitor.wants_point() {
        output.write(at);
    }
    run.announce(Some(output.x))
}

/// What the solve looked like at its start and at its last real progress.
struct Watch {
    first_length: f64,
    first_norm: f64,
    value: f64,
    residual: f64,
    iteration: u64,
}

impl Watch {
    fn new(at: &State) -> Self {
        Self {
            first_length: at.natural_length(),
            first_norm: at.gradient_norm,
            value: f64::INFINITY,
            residual: f64::INFINITY,
            iteration: 0,
        }
    }

    fn observe(&mut self, at: &State, residual: f64, iteration: u64) -> Result<()> {
        let value = at.iterate.value();
        let fall = at.first_value - value;
        // f has fallen as if without end: over a vast distance, or by a vast factor.
        let (distance, first_fall) =
            (at.x_norm / self.first_length, self.first_norm * self.first_length);
        let is_endless = (distance > 1e20 && fall > 1e10 * first_fall)
            || fall > 1e100 * first_fall.max(at.first_value.abs()).max(1.0);
        if is_endless && value < 0.0 {
            return Err(Error::new(Status::Unbounded, "f falls without bound"));
        }
        let least_fall = at.noise().max(1e-9 * fall.min(value.abs()));
        if value < self.value - least_fall || residual < 0.9 * self.residual {
            (self.value, self.residual, self.iteration) =
                (value.min(self.value), residual.min(self.residual), iteration);
        }
        if iteration > 2 * self.iteration + 200 {
            return Err(Error::stalled(
                "neither f nor its gradient has fallen for many iterations",
            ));
        }
        Ok(())
    }
}

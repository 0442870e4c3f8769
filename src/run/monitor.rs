//! The one place that counts, reads the clock, calls the progress callback and prints.

use std::io::Write;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::method::Method;
use super::report::Report;
use super::settings::Settings;
use crate::error::{Result, Status};

pub(crate) type ProgressFn<'a> = dyn FnMut(&Report, Option<&[f64]>) -> ControlFlow<()> + Send + 'a;

/// Within a long iteration, a callback that does not want the point is called this often.
const LONGEST_SILENCE: Duration = Duration::from_millis(100);

/// A progress callback, and whether it looks at the point, which can be costly to form.
pub(crate) struct Progress<'a> {
    pub(crate) call: &'a mut ProgressFn<'a>,
    pub(crate) wants_point: bool,
}

pub(crate) struct Monitor<'a> {
    pub(crate) report: Report,
    progress: Option<Progress<'a>>,
    max_products: u64,
    pub(crate) max_evaluations: u64,
    max_seconds: f64,
    verbose: bool,
    started: Instant,
    in_progress: Duration,
    last_call: Instant,
}

impl<'a> Monitor<'a> {
    pub(crate) fn new(settings: &Settings, progress: Option<Progress<'a>>) -> Self {
        let started = Instant::now();
        Self {
            report: Report::default(),
            progress,
            max_products: settings.max_products,
            max_evaluations: settings.max_evaluations,
            max_seconds: settings.max_seconds,
            verbose: settings.verbose,
            started,
            last_call: started,
            in_progress: Duration::ZERO,
        }
    }

    fn seconds(&self) -> f64 {
        self.started.elapsed().saturating_sub(self.in_progress).as_secs_f64()
    }

    pub(super) fn is_out_of_products(&self) -> bool {
        self.report.products >= self.max_products
    }

    pub(super) fn is_out_of_evaluations(&self) -> bool {
        self.report.evaluations >= self.max_evaluations
    }

    pub(super) fn is_out_of_time(&self) -> bool {
        self.max_seconds.is_finite() && self.seconds() >= self.max_seconds
    }

    pub(crate) fn wants_point(&self) -> bool {
        self.progress.as_ref().is_some_and(|progress| progress.wants_point)
    }

    pub(super) fn announce(&mut self, x: Option<&[f64]>) -> ControlFlow<()> {
        if self.verbose {
            self.print_iteration();
        }
        self.call_progress(x)
    }

    /// Within an iteration, gives a callback that has waited long its chance to interrupt.
    pub(super) fn poll(&mut self) -> ControlFlow<()> {
        let may_call = self.progress.as_ref().is_some_and(|progress| !progress.wants_point);
        match may_call && self.last_call.elapsed() >= LONGEST_SILENCE {
            true => self.call_progress(None),
            false => ControlFlow::Continue(()),
        }
    }

    fn call_progress(&mut self, x: Option<&[f64]>) -> ControlFlow<()> {
        if self.progress.is_some() {
            self.report.seconds = self.seconds();
        }
        let Some(progress) = &mut self.progress else { return ControlFlow::Continue(()) };
        let entered = Instant::now();
        let answer = (progress.call)(&self.report, x.filter(|_| progress.wants_point));
        self.last_call = Instant::now();
        self.in_progress += self.last_call - entered;
        answer
    }

    // A closed standard error must not end a solve, so failures to print are ignored.
    fn print_iteration(&self) {
        let Report { iterations, value, residual, products, passes, method, .. } = self.report;
        let mut out = std::io::stderr().lock();
        if iterations == 0 {
            let _ = writeln!(
                out,
                "iteration                   value   residual  products    passes  method"
            );
        }
        let method = method.map_or("", Method::name);
        let _ = writeln!(
            out,
            "{iterations:9} {value:23.15e} {residual:10.3e} {products:9} {passes:9}  {method}"
        );
    }

    /// Completes the report. An early stop becomes its status, and an error is passed on.
    pub(crate) fn finish(&mut self, outcome: Result<()>) -> Result<Report> {
        self.report.seconds = self.seconds();
        self.report.status = outcome.as_ref().map_or_else(|error| error.status(), |()| Status::Ok);
        if self.verbose {
            let Report { iterations, seconds, .. } = self.report;
            let ending = outcome
                .as_ref()
                .map_or_else(ToString::to_string, |()| "the tolerance is met".into());
            let _ = writeln!(
                std::io::stderr(),
                "after {iterations} iterations and {seconds:.3} s: {ending}"
            );
        }
        match outcome {
            Err(error) if !error.status().is_early_stop() => return Err(error),
            Err(stop) => self.report.explain(&stop),
            Ok(()) => {}
        }
        Ok(self.report)
    }
}

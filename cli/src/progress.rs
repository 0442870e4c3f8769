//! The progress bar, which appears only on a terminal.

use std::fmt::Display;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use trsolve::{Report, Solver};

const LENGTH: u64 = 1000;
const TEMPLATE: &str = "{prefix:10} [{bar:24}] {elapsed:>4}  {wide_msg}";

/// A bar that is erased when this is dropped.
pub struct Progress(ProgressBar);

impl Progress {
    /// Shows "reading" until the solver starts. From then on it shows `job`, and fills the bar to
    /// the fraction log(residual / initial residual) / log(tolerance).
    pub fn start(solver: &mut Solver, job: &'static str, default_tolerance: f64) -> Self {
        let bar =
            if solver.settings.verbose { ProgressBar::hidden() } else { ProgressBar::new(LENGTH) };
        if bar.is_hidden() {
            return Self(bar);
        }
        let style = ProgressStyle::with_template(TEMPLATE).expect("the template is valid");
        let bar = bar.with_style(style.progress_chars("=> ")).with_prefix("reading");
        bar.enable_steady_tick(Duration::from_millis(100));
        let tolerance = solver.settings.tolerance.unwrap_or(default_tolerance).max(f64::EPSILON);
        let shown = bar.clone();
        solver.set_progress(move |report, _| {
            let Report { iterations, residual, initial_gradient_norm, .. } = *report;
            let fraction = (residual / initial_gradient_norm).ln() / tolerance.ln();
            shown.set_prefix(job);
            shown.set_message(format!("iteration {iterations}, residual {residual:.1e}"));
            shown.set_position((fraction.min(1.0) * LENGTH as f64) as u64);
            ControlFlow::Continue(())
        });
        Self(bar)
    }

    /// Prints a line to standard error, above the bar.
    pub fn warn(&self, warning: impl Display) {
        self.0.suspend(|| warn(warning));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

pub fn warn(warning: impl Display) {
    let _ = writeln!(io::stderr(), "trsolve: warning: {warning}");
}

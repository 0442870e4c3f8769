//! A plain minimum of a convex function of two weights, and how near a solve must come to it.

use trsolve::{Method, Status};

/// Where a rising function crosses zero, at any size from 1e-250 to 50.
fn root(slope: impl Fn(f64) -> f64) -> f64 {
    let (point, mut ends) = (|t: f64| 1e-250 * t.sinh(), [-580.25, 580.25]);
    for _ in 0..60 {
        let middle = 0.5 * (ends[0] + ends[1]);
        ends[usize::from(slope(point(middle)) >= 0.0)] = middle;
    }
    point(ends[1])
}

/// The values of a function at zero, where solves start, and at its minimum.
pub struct Descent {
    first: f64,
    least: f64,
}

/// The methods of which less than the minimum is asked, where scaling is very bad.
#[derive(Clone, Copy)]
pub struct Excused {
    /// These must still go a tenth of the way down.
    pub short: &'static [Method],
    /// These must still not go up.
    pub stuck: &'static [Method],
}

impl Descent {
    /// By nested bisection, from the function's value and gradient.
    pub fn new(f: impl Fn(&[f64]) -> (f64, Vec<f64>)) -> Self {
        let best_with = |first: f64| [first, root(|second| f(&[first, second]).1[1])];
        let best = best_with(root(|first| f(&best_with(first)).1[0]));
        Self { first: f(&[0.0; 2]).0, least: f(&best).0 }
    }

    #[track_caller]
    pub fn check(&self, method: Method, status: Status, value: f64, excused: Excused, case: &str) {
        let Self { first, least } = *self;
        let left = (value - least) / (first - least);
        let holds = if excused.stuck.contains(&method) {
            left <= 1.0
        } else if excused.short.contains(&method) {
            left <= 0.9
        } else {
            left <= 1e-3 && status == Status::Ok
        };
        assert!(holds && left >= -1e-9, "{case}: {status:?} at {value}, of {first} to {least}");
    }
}

//! A plain minimum of a convex function of two weights, and how near a solve must come to it.

use trsolve::Status;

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

impl Descent {
    /// By nested bisection, from the function's value and gradient.
    pub fn new(f: impl Fn(&[f64]) -> (f64, Vec<f64>)) -> Self {
        let best_with = |first: f64| [first, root(|second| f(&[first, second]).1[1])];
        let best = best_with(root(|first| f(&best_with(first)).1[0]));
        Self { first: f(&[0.0; 2]).0, least: f(&best).0 }
    }

    /// A solve must end OK at the minimum, unless it `may_stall`, and does so most of the way there.
    #[track_caller]
    pub fn check(&self, status: Status, value: f64, may_stall: bool, case: &str) {
        let Self { first, least } = *self;
        let left = (value - least) / (first - least);
        let holds = if may_stall && status == Status::Stalled {
            left <= 0.01
        } else {
            status == Status::Ok && left <= 1e-4
        };
        assert!(holds && left >= -1e-9, "{case}: {status:?} at {value}, of {first} to {least}");
    }
}

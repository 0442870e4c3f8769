//! The box lower ≤ x ≤ upper, outside which no function is evaluated.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::error::{Error, Result, check_length};
use crate::run::Run;
use crate::sys::memory;

/// The least and greatest value of each variable. Clones share them.
#[derive(Clone)]
pub(crate) struct Bounds(Arc<Vec<[f64; 2]>>);

pub(crate) const UNBOUNDED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// Whether a variable is in the active set: it is fixed, or is on a bound that −∇f points out of.
pub(crate) fn is_held(x: f64, gradient: f64, [lower, upper]: [f64; 2]) -> bool {
    (x <= lower && gradient > 0.0) || (x >= upper && gradient < 0.0) || lower == upper
}

impl Bounds {
    /// A side that is not given is infinite.
    pub(crate) fn new(n: usize, lower: Option<&[f64]>, upper: Option<&[f64]>) -> Result<Self> {
        check_length("lower", lower.map_or(n, <[f64]>::len), n)?;
        check_length("upper", upper.map_or(n, <[f64]>::len), n)?;
        let interval = |i: usize| {
            let low = lower.map_or(f64::NEG_INFINITY, |lower| lower[i]);
            let high = upper.map_or(f64::INFINITY, |upper| upper[i]);
            if low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY {
                return Ok([low, high]);
            }
            Err(Error::invalid(format!(
                "lower[{i}] is {low} and upper[{i}] is {high}, but some number must lie between them"
            )))
        };
        Ok(Self(Arc::new(memory::try_collect((0..n).map(interval))?)))
    }

    pub(crate) fn intervals(&self) -> &[[f64; 2]] {
        &self.0
    }

    pub(crate) fn is_void(&self) -> bool {
        self.0.iter().all(|&interval| interval == UNBOUNDED)
    }

    pub(crate) fn project(&self, x: &mut [f64]) {
        x.iter_mut().zip(&*self.0).for_each(|(x, &[lower, upper])| *x = x.max(lower).min(upper));
    }

    fn first_outside(&self, x: &[f64]) -> Option<usize> {
        x.iter().zip(&*self.0).position(|(x, [lower, upper])| x < lower || x > upper)
    }

    pub(crate) fn holds(&self, x: &[f64]) -> bool {
        self.first_outside(x).is_none()
    }

    pub(super) fn check_holds(&self, x: &[f64]) -> Result<()> {
        self.first_outside(x).map_or(Ok(()), |i| {
            let [lower, upper] = self.0[i];
            let cause = format!("x[{i}] is {}, outside its bounds {lower} and {upper}", x[i]);
            Err(Error::not_finite(cause))
        })
    }

    pub(crate) fn is_fixed(&self, i: usize) -> bool {
        self.0[i][0] == self.0[i][1]
    }

    /// Whether variable i lies on a bound.
    pub(crate) fn touches(&self, x: &[f64], i: usize) -> bool {
        self.0[i].contains(&x[i])
    }

    /// The least and greatest step in each variable from x. Each is a few ulps too long, so that
    /// however x + step rounds, its projection lands on the bound.
    pub(crate) fn room<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = [f64; 2]> + 'a {
        let stretch = 1.0 + 4.0 * f64::EPSILON;
        x.iter().zip(&*self.0).map(move |(x, ends)| ends.map(|end| (end - x) * stretch))
    }

    /// d ← P(x + d) − x.
    pub(crate) fn clip(&self, x: &[f64], d: &mut [f64]) {
        d.iter_mut().zip(self.room(x)).for_each(|(d, [down, up])| *d = d.max(down).min(up));
    }

    /// The greatest t, up to `most`, for which x + t·d is within the bounds.
    pub(crate) fn reach(&self, x: &[f64], d: &[f64], most: f64, run: &mut Run) -> Result<f64> {
        first_breakpoint(self.room(x), d, most, run)
    }

    /// The greatest t, up to `most`, for which each t·|vⱼ| is at most half the width of the box, so
    /// that it fits on one side of any point. Fixed variables are left out.
    pub(crate) fn clearance(&self, v: &[f64], most: f64, run: &mut Run) -> Result<f64> {
        let halves = self.0.iter().map(|[lower, upper]| 0.5 * (upper - lower));
        let room = halves.map(|half| if half > 0.0 { [-half, half] } else { UNBOUNDED });
        first_breakpoint(room, v, most, run)
    }
}

/// The least t, up to `most`, at which an entry of t·d reaches an end of its `room`.
pub(crate) fn first_breakpoint(
    room: impl Iterator<Item = [f64; 2]>,
    d: &[f64],
    most: f64,
    run: &mut Run,
) -> Result<f64> {
    let breakpoints =
        room.zip(d).map(|([down, up], &d)| (if d < 0.0 { down } else { up } / d).abs());
    // An entry of 0 gives infinity or NaN, which `min` passes over.
    run.space.least_over_variables(breakpoints.fold(most, f64::min), most)
}

impl Hash for Bounds {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.as_flattened().iter().for_each(|end| (end + 0.0).to_bits().hash(hasher));
    }
}

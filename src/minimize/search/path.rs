//! The search along a projected path P(x + t·d), which may bring many variables to their bounds.
//!
//! Bertsekas, "Projected Newton methods for optimization problems with simple constraints" (1982).

use super::line::{Line, LinePoint};
use super::line_search::{bracket, interpolate};
use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::state::State;
use crate::problem::{Direction, Domain};
use crate::run::Run;

/// The points that are tried before the first breakpoint is.
const MAX_TRIALS: usize = 20;

/// Drops the entries of d that lead straight out of the bounds, and returns the first breakpoint
/// of what is left, or 1 if there is none before that.
pub(crate) fn first_bend(d: &mut Direction, at: &State, run: &mut Run) -> Result<f64> {
    let Some(bounds) = at.bounds else { return Ok(1.0) };
    for (d, [down, up]) in d.edit().iter_mut().zip(bounds.room(at.iterate.x())) {
        *d = if (*d < 0.0 && down == 0.0) || (*d > 0.0 && up == 0.0) { 0.0 } else { *d };
    }
    at.reach(d.v(), 1.0, run)
}

/// Backtracks from t = 1 while the path is bent, and then searches the line before the `bend`, to
/// this `flatness`.
pub(crate) fn search_path(
    d: &mut Direction,
    bend: f64,
    flatness: f64,
    at: &mut State,
    run: &mut Run,
) -> Result<()> {
    let Some(bounds) = at.bounds.filter(|_| bend < 1.0) else {
        return bracket(Line::new(at, d, run)?, 1.0, flatness, run).map(drop);
    };
    let (mut chord, mut t, noise) = (at.iterate.new_direction(run)?, 1.0, at.noise());
    for trial in 1.. {
        vector::assign(chord.edit(), t, d.v());
        bounds.clip(at.iterate.x(), chord.edit());
        let (mut line, mut share) = (Line::new(at, &mut chord, run)?, 0.25);
        if line.slope < 0.0 {
            let (start, end) =
                (LinePoint { t: 0.0, change: 0.0, slope: line.slope }, line.sample(1.0, run)?);
            // To reach a bound is progress, even if rounding hides the fall.
            let has_fallen =
                end.change < 1e-4 * start.slope || end.change.max(-start.slope) <= noise;
            if has_fallen && at.advance(&mut chord, 1.0, run)? == Domain::Inside {
                return Ok(());
            }
            share = interpolate(start, end, noise).clamp(0.01, 0.5);
        }
        if t == bend {
            t *= share;
            break;
        }
        t = if trial < MAX_TRIALS { bend.max(share * t) } else { bend };
    }
    bracket(Line::new(at, d, run)?, t, flatness, run).map(drop)
}

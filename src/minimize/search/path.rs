//! The search along a projected path P(x + t·d), which may bring many variables to their bounds.
//!
//! Bertsekas, "Projected Newton methods for optimization problems with simple constraints" (1982).

use super::line::{Line, LinePoint};
use super::line_search::{C1, bracket, interpolate};
use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::Run;

/// The most trials beyond the first breakpoint.
const MAX_TRIALS: usize = 20;

/// Backtracks from t = 1 to the first breakpoint, and then searches the line before it, with this
/// c₂. Entries of d that lead straight out of the bounds are dropped.
pub(crate) fn search_path(d: &mut Direction, c2: f64, at: &mut State, run: &mut Run) -> Result<()> {
    if let Some(bounds) = at.bounds {
        for (d, [down, up]) in d.edit().iter_mut().zip(bounds.room(at.iterate.x())) {
            *d = if (*d < 0.0 && down == 0.0) || (*d > 0.0 && up == 0.0) { 0.0 } else { *d };
        }
    }
    let breakpoint = at.step_to_bound(d.v(), 1.0, run)?;
    let Some(bounds) = at.bounds.filter(|_| breakpoint < 1.0) else {
        return bracket(Line::new(at, d, run)?, 1.0, c2, run).map(drop);
    };
    let (mut chord, mut t, noise) = (at.iterate.new_direction(run)?, 1.0, at.noise());
    for trial in 1.. {
        vector::assign(chord.edit(), t, d.v());
        bounds.clip(at.iterate.x(), chord.edit());
        let (mut line, mut ratio) = (Line::new(at, &mut chord, run)?, 0.25);
        if line.slope < 0.0 {
            let (start, end) =
                (LinePoint { t: 0.0, change: 0.0, slope: line.slope }, line.sample(1.0, run)?);
            // To reach a bound is progress, even if rounding hides the decrease.
            let has_decreased =
                end.change < C1 * start.slope || end.change.max(-start.slope) <= noise;
            if has_decreased && at.advance(&mut chord, 1.0, run)? {
                return Ok(());
            }
            ratio = interpolate(start, end, noise).clamp(0.01, 0.5);
        }
        if t == breakpoint {
            t *= ratio;
            break;
        }
        t = if trial < MAX_TRIALS { breakpoint.max(ratio * t) } else { breakpoint };
    }
    bracket(Line::new(at, d, run)?, t, c2, run).map(drop)
}

//! The Newton step that a measurement leaves behind, and the move along it.

use crate::error::{Result, Status};
use crate::minimize::methods::DataNewton;
use crate::minimize::search::{Line, WOLFE, no_descent, require_move, search_path};
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::Run;

/// The first trial is at most this many times ‖x‖. Without curvature a step has any length.
const LONGEST: f64 = 100.0;
/// The trials of a search by values alone, each a quarter of the last.
const MAX_TRIALS: i32 = 10;

#[derive(Default)]
pub(crate) struct Step {
    pub(crate) s: Direction,
    /// Whether f is known to be lower at x + s.
    pub(crate) is_verified: bool,
}

impl Step {
    /// The direction, for a measurement to fill.
    pub(crate) fn begin(&mut self, at: &State, run: &mut Run) -> Result<&mut Direction> {
        (self.s, self.is_verified) = (at.iterate.new_direction(run)?, false);
        Ok(&mut self.s)
    }

    /// Moves along it, or stalls.
    pub(super) fn take(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let s = &mut self.s;
        if self.is_verified {
            return extend(s, at, run);
        }
        if let Some(rows) = at.iterate.data() {
            // A longer step towards separation would leave nothing but rounding to recognise it by.
            let criterion = rows.data.criterion;
            let may_separate =
                criterion.loss.properties().has_flat_tail && rows.data.least_l2() == 0.0;
            return search_path(s, if may_separate { 0.5 } else { DataNewton::C2 }, at, run);
        }
        let longest = LONGEST * at.x_norm.max(at.natural_length()) / run.space.norm(s.v())?;
        s.combine(longest.min(1.0), &[], &[]);
        let mut line = Line::new(at, s, run)?;
        if line.slope.abs() <= line.at.noise()
            && line.at.step_to_bound(line.d.v(), 1.0, run)? == 1.0
        {
            // Values of f cannot show so small a decrease, but the slope at the step's end can.
            let is_better = line.sample(1.0, run)?.change < 0.0;
            return require_move(is_better && at.advance(s, 1.0, run)?);
        }
        match search_path(s, WOLFE, at, run) {
            Err(stop) if stop.status() == Status::Stalled => {}
            outcome => return outcome,
        }
        // Along a weak direction, the gradient may be too rough to show a slope that the values do.
        for t in (0..MAX_TRIALS).map(|k| 0.25f64.powi(k)) {
            let change = at.change(s, t, run)?;
            if change < -at.noise() && at.advance(s, t, run)? {
                return Ok(());
            }
            if change <= at.noise() {
                break;
            }
        }
        Err(no_descent())
    }
}

/// Moves along an s at which f is known to be lower, and quadruples it while f decreases further.
fn extend(s: &mut Direction, at: &mut State, run: &mut Run) -> Result<()> {
    let (mut t, mut change) = (1.0, at.change(s, 1.0, run)?);
    // Under a penalty, only the point that was tried is known to be feasible.
    while at.penalty.kinks().is_none() && t < 1e12 {
        let further = at.change(s, 4.0 * t, run)?;
        if further >= change {
            break;
        }
        (t, change) = (4.0 * t, further);
    }
    // A start at a saddle has ∇f = 0, so the tolerance is made relative to this mean slope.
    at.reference_norm = at.reference_norm.max(-change / t / run.space.norm(s.v())?);
    require_move(at.advance(s, t, run)?)
}

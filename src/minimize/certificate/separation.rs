//! Rows that a plane separates, for which a loss with a flat tail has no minimum.

use crate::error::{Error, Result, Status};
use crate::linalg::vector;
use crate::minimize::state::State;
use crate::problem::{DataIterate, Direction, Target};
use crate::run::Run;
use crate::sys::memory;

/// A direction may separate if ‖decreases of margins‖ ≤ this·‖increases‖.
const MAX_VIOLATION: f64 = 1e-8;
/// An entry dⱼ is taken for error if its terms xᵢⱼ·dⱼ have less than this ratio to all terms.
const NEGLIGIBLE_ENTRY: f64 = 1e-6;
/// A margin's decrease is more than cancellation if it has this ratio to its terms xᵢⱼ·dⱼ.
const SIGNIFICANT: f64 = 1e-3;

/// Fails if f decreases for ever along an intercept, or, unless it is known to be bounded below,
/// along x or Newton's step s.
pub(super) fn check_minimum_exists(
    s: &Direction,
    is_bounded_below: bool,
    at: &mut State,
    run: &mut Run,
) -> Result<()> {
    if !at.rows().data.criterion.loss.properties().has_flat_tail {
        return Ok(());
    }
    check_intercept_is_finite(at.rows(), run)?;
    if is_bounded_below {
        return Ok(());
    }
    for is_step in [false, true] {
        // Only the part that is free of the penalty can go on for ever.
        let mut d = at.iterate.new_direction(run)?;
        d.edit().copy_from_slice(if is_step { s.v() } else { at.iterate.x() });
        if at.bounds.is_none() {
            at.penalty.prox(f64::MAX, d.edit(), run)?;
        }
        let ridge = at.rows().hessian();
        let stride = ridge.design.stride();
        (0..)
            .zip(d.edit())
            .filter(|(j, _)| ridge.shift_at(j % stride) > 0.0)
            .for_each(|(_, d)| *d = 0.0);
        let is_free = at.bounds.is_none() || at.penalty.kinks().is_none();
        if is_free && at.step_to_bound(d.v(), f64::INFINITY, run)?.is_infinite() {
            at.change(&mut d, 0.0, run)?;
            if separates(|z| d.image()[z], at.rows(), run)? && !overlaps(&mut d, at, run)? {
                return Err(no_minimum(at.rows()));
            }
        }
    }
    Ok(())
}

/// Passes each margin's change to `visit`, with the places of the two z that it compares.
fn visit_margins(
    change: impl Fn(usize) -> f64,
    rows: &DataIterate,
    mut visit: impl FnMut(f64, [usize; 2]),
) {
    let (target, outputs) = (rows.data.criterion.loss.properties().target, rows.design.outputs);
    for (row, &y) in rows.data.y.iter().enumerate().filter(|&(row, _)| rows.cost[row] > 0.0) {
        let own = row * outputs + if target == Target::Class { y as usize } else { 0 };
        for z in row * outputs..(row + 1) * outputs {
            let margin = match target {
                Target::Class => change(own) - change(z),
                Target::Count if y == 0.0 => -change(z),
                Target::Count | Target::Number => -change(z).abs(),
                Target::Sign => y * change(z),
            };
            visit(margin, [own, z]);
        }
    }
}

/// Whether some margins increase as each z moves by `change`, and almost none decreases.
fn separates(change: impl Fn(usize) -> f64, rows: &DataIterate, run: &mut Run) -> Result<bool> {
    let [mut growing, mut shrinking] = [0.0; 2];
    visit_margins(change, rows, |margin, _| {
        growing += margin.max(0.0).powi(2);
        shrinking += margin.min(0.0).powi(2);
    });
    let mut squares = [growing, shrinking];
    run.space.sum_rows(&mut squares)?;
    Ok(squares[0] >= 0.25 && squares[1] <= MAX_VIOLATION * MAX_VIOLATION * squares[0])
}

/// Whether the margins that decrease along d, however slightly, do so by more than cancellation
/// among their terms xᵢⱼ·dⱼ. Entries of d that are mere error are dropped first. Three passes.
fn overlaps(d: &mut Direction, at: &mut State, run: &mut Run) -> Result<bool> {
    let (mut weight, mut squares) = (run.zeros(d.image().len())?, run.zeros(d.v().len())?);
    let mut find_terms = |weight: &[f64], d: &[f64], at: &mut State, run: &mut Run| {
        run.passes(1, |scratch| at.rows().design.gram_diagonal(weight, &mut squares, scratch))?;
        run.space.sum_rows(&mut squares)?;
        run.space.agree(memory::collect(squares.iter().zip(d).map(|(square, d)| square * d * d)))
    };
    visit_margins(|_| 0.0, at.rows(), |_, [_, z]| weight[z] = 1.0);
    let terms = find_terms(&weight, d.v(), at, run)?;
    let least = NEGLIGIBLE_ENTRY * NEGLIGIBLE_ENTRY * vector::sum(&terms);
    d.edit().iter_mut().zip(terms).filter(|it| it.1 < least).for_each(|(d, _)| *d = 0.0);
    at.change(d, 0.0, run)?;

    // Each margin is weighted by its own square, so that the worst ones decide.
    let mut shrinking = 0.0;
    weight.fill(0.0);
    let change = |z: usize| d.image()[z];
    visit_margins(change, at.rows(), |margin, places| {
        let square = margin.min(0.0).powi(2);
        shrinking += square * square;
        places.into_iter().for_each(|z| weight[z] += 0.5 * square);
    });
    let shrinking = run.space.sum_over_rows(shrinking)?;
    Ok(shrinking > SIGNIFICANT * SIGNIFICANT * vector::sum(&find_terms(&weight, d.v(), at, run)?))
}

fn no_minimum(rows: &DataIterate) -> Error {
    let target = rows.data.criterion.loss.properties().target;
    let cause = match (target, rows.data.least_l2() == 0.0) {
        (Target::Count, true) => {
            "some rows with a count of 0 are separable from the rest, so the weights grow without end and there is no minimum; set l2 above 0"
        }
        (Target::Count, false) => {
            "every count is 0, so the intercept falls without end and there is no minimum"
        }
        (_, true) => {
            "the classes are separable, wholly or in part, so the weights grow without end and there is no minimum; set l2 above 0"
        }
        (_, false) => {
            "only one class has any weight, so it is separable by the intercept alone and there is no minimum; give the other some weight"
        }
    };
    Error::new(Status::Unbounded, cause)
}

/// Fails if an intercept alone separates the rows. If one class has no weight and several have
/// some, its intercept is left to decrease until the gap is small.
fn check_intercept_is_finite(rows: &DataIterate, run: &mut Run) -> Result<()> {
    let outputs = rows.design.outputs;
    let ends = rows.data.intercept_interval().into_iter();
    let open_ends = ends.filter(|end| rows.design.intercept && end.is_infinite());
    for b in open_ends.map(f64::signum).filter(|&b| outputs == 1 || b > 0.0) {
        let is_alone = match outputs {
            1 => separates(|_| b, rows, run)?,
            _ => classes_with_weight(rows, run)? == 1,
        };
        if is_alone {
            return Err(no_minimum(rows));
        }
    }
    Ok(())
}

fn classes_with_weight(rows: &DataIterate, run: &mut Run) -> Result<usize> {
    let mut totals = run.zeros(rows.design.outputs)?;
    rows.data.y.iter().zip(&rows.cost).for_each(|(&y, cost)| totals[y as usize] += cost);
    run.space.sum_rows(&mut totals)?;
    Ok(totals.iter().filter(|&&total| total > 0.0).count())
}

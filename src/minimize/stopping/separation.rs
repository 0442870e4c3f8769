//! Classes that a plane separates, for which a loss with a flat tail has no minimum.

use crate::error::{Error, Result, Status};
use crate::problem::DataIterate;
use crate::run::Run;

/// Fails if f falls for ever as z changes by multiples of `change(row)`: if some margins grow, and
/// none shrinks by more than rounding.
pub(super) fn check_not_separating(
    change: impl Fn(usize) -> f64,
    rows: &DataIterate,
    run: &mut Run,
) -> Result<()> {
    let mut squares = [0.0; 2];
    for (row, y) in rows.data.y.iter().enumerate().filter(|&(row, _)| rows.cost[row] > 0.0) {
        let margin = y * change(row);
        squares[usize::from(margin < 0.0)] += margin * margin;
    }
    run.space.sum_rows(&mut squares)?;
    let [growing, shrinking] = squares;
    if growing < 0.25 || shrinking > 1e-16 * growing {
        return Ok(());
    }
    Err(Error::new(
        Status::Unbounded,
        if rows.data.criterion.l2 == 0.0 {
            "the classes are separable, wholly or in part, so the weights grow without end and there is no minimum; set l2 above 0"
        } else {
            "only one class has any weight, so it is separable by the intercept alone and there is no minimum; give the other some weight"
        },
    ))
}

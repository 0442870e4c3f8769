//! The scaling of the variables: the user's own, unless the derivatives show their scales to differ widely.

use super::state::State;
use crate::error::Result;
use crate::sys::memory;

/// The alternating sweeps over rows and columns that fit the scales to log |Jᵢⱼ|.
const SWEEPS: usize = 20;
/// With each row divided by its largest entry, columns are balanced if their largest entries spread by at most this.
const BALANCED: f64 = 100.0;

/// Units in which the columns of J, with ∇f as one more row, are about equally large, whatever the scale of
/// each row: Curtis and Reid, "On the automatic scaling of matrices for Gaussian elimination" (1972).
/// A column that is small by chance gets a long unit, which the `curvatures` Wⱼⱼ shorten if they are given.
pub(super) fn estimate(state: &State, curvatures: Option<&[f64]>) -> Result<Vec<f64>> {
    let (n, m, at) = (state.problem.n, state.problem.m, &state.at);
    let is_free = |j: usize| state.problem.ends[j][0] < state.problem.ends[j][1];
    let entries =
        at.jacobian.entries().chain(at.f.gradient.iter().enumerate().map(|(j, &g)| (m, j, g)));
    let entries = entries.filter(|&(_, j, it)| it != 0.0 && is_free(j));
    let logs = memory::try_collect(entries.map(|(i, j, it)| Ok((i, j, libm::log(it.abs())))))?;
    let by_largest = |columns: &[f64]| -> Result<Vec<f64>> {
        let rows = largest(m + 1, logs.iter().map(|&(i, j, it)| (i, it + columns[j])))?;
        let sizes = largest(n, logs.iter().map(|&(i, j, it)| (j, it - rows[i])))?;
        memory::collect(sizes.iter().map(|it| libm::exp(-it)))
    };
    let mut columns = memory::zeros::<f64>(n)?;
    // A mean of logarithms is swayed by entries that are nearly 0. So it is skipped if the columns are balanced
    // already, and the last pass scales by each column's largest entry.
    let finite = by_largest(&columns)?.into_iter().filter(|it| it.is_finite());
    let is_balanced = spread(memory::try_collect(finite.map(Ok))?) <= BALANCED;
    for _ in 0..if is_balanced { 0 } else { SWEEPS } {
        let rows = means(m + 1, logs.iter().map(|&(i, j, it)| (i, it + columns[j])))?;
        columns = means(n, logs.iter().map(|&(i, j, it)| (j, rows[i] - it)))?;
    }
    let mut units = by_largest(&columns)?;
    if let Some(curvatures) = curvatures {
        let curved = (0..n).filter(|&j| curvatures[j] != 0.0 && is_free(j));
        let usual =
            median(curved.clone().map(|j| units[j] * curvatures[j].abs().sqrt()))?.unwrap_or(1.0);
        // Near a stationary point the first derivatives are small by chance, and 1/√|Wⱼⱼ| alone is better.
        // Of the two scalings, that with the smaller spread is taken.
        let by_curvature = |j: usize| usual / curvatures[j].abs().sqrt();
        let capped = |j: usize| units[j].min(by_curvature(j));
        let spread_of = |unit: &dyn Fn(usize) -> f64| {
            memory::try_collect(curved.clone().map(|j| Ok(unit(j)))).map(spread)
        };
        let is_own = spread_of(&by_curvature)? < spread_of(&capped)?;
        curved.for_each(|j| {
            units[j] = if is_own { by_curvature(j) } else { units[j].min(by_curvature(j)) }
        });
    }
    let usual = median(units.iter().copied())?.unwrap_or(1.0);
    units.iter_mut().for_each(|it| *it = if it.is_normal() { *it / usual } else { 1.0 });
    Ok(units)
}

/// The ratio of the longest unit to the shortest, ignoring a twentieth at each end as outliers.
pub(super) fn spread(mut units: Vec<f64>) -> f64 {
    units.sort_unstable_by(f64::total_cmp);
    let usual = &units[units.len() / 20..units.len() - units.len() / 20];
    usual.last().zip(usual.first()).map_or(1.0, |(longest, shortest)| longest / shortest)
}

/// Multiplies all units by one factor. At the start, one unit becomes the larger of two medians: the distance
/// to a violated row, and Newton's step |gⱼ/Wⱼⱼ|. Later the median ratio to the old units is made 1.
pub(super) fn set_length(
    state: &State,
    curvatures: &[f64],
    is_start: bool,
    units: &mut [f64],
) -> Result<()> {
    let usual =
        |lengths: &[f64]| median(lengths.iter().zip(&*units).map(|(it, unit)| (it / unit).abs()));
    let violated = state.violations().enumerate().filter(|&(i, it)| it > state.tolerance(i));
    let to_rows = violated.map(|(i, it)| it / state.at.row_size(i, units));
    let to_minimum =
        usual(&memory::collect(state.at.f.gradient.iter().zip(curvatures).map(|(g, h)| g / h))?)?;
    // Either gⱼ or Wⱼⱼ may be nearly 0, so that step is kept within a factor of the size of x.
    let to_minimum = usual(state.x())?
        .map(|x| to_minimum.map_or(x, |it| it.clamp(1e-3 * x, 1e3 * x)))
        .or(to_minimum);
    let length = if is_start {
        median(to_rows)?.into_iter().chain(to_minimum).reduce(f64::max)
    } else {
        usual(&state.units)?
    };
    units.iter_mut().for_each(|it| *it *= length.unwrap_or(1.0));
    Ok(())
}

/// The lower median of the values that are not zero, subnormal, infinite or NaN.
fn median(values: impl Iterator<Item = f64>) -> Result<Option<f64>> {
    let mut values = memory::try_collect(values.filter(|it| it.is_normal()).map(Ok))?;
    values.sort_unstable_by(f64::total_cmp);
    Ok(values.get(values.len().saturating_sub(1) / 2).copied())
}

/// The mean of the values at each index, or 0 if there are none.
fn means(count: usize, values: impl Iterator<Item = (usize, f64)>) -> Result<Vec<f64>> {
    let mut sums = memory::zeros::<[f64; 2]>(count)?;
    values.for_each(|(at, value)| sums[at] = [sums[at][0] + value, sums[at][1] + 1.0]);
    memory::collect(sums.iter().map(|[sum, count]| sum / count.max(1.0)))
}

fn largest(count: usize, values: impl Iterator<Item = (usize, f64)>) -> Result<Vec<f64>> {
    let mut most = memory::collect((0..count).map(|_| f64::NEG_INFINITY))?;
    values.for_each(|(at, value)| most[at] = most[at].max(value));
    Ok(most)
}

//! The root of a monotone function of one variable.

use crate::error::Result;

const MAX_STEPS: usize = 200;
/// After this many steps, every other one bisects.
const NEWTON_STEPS: usize = 12;

/// The root of a decreasing φ between `low` and `high`, or else the nearer end. `f(t)` is [φ(t), −φ′(t)].
/// Newton's method from `start`, safeguarded by bisection.
pub(crate) fn decreasing_root(
    [mut low, mut high]: [f64; 2],
    start: f64,
    mut f: impl FnMut(f64) -> Result<[f64; 2]>,
) -> Result<f64> {
    let mut t = start;
    for step in 0..MAX_STEPS {
        let [value, rate] = f(t)?;
        *if value > 0.0 { &mut low } else { &mut high } = t;
        let (newton, rounding) = (t + value / rate, 4.0 * f64::EPSILON * t.abs());
        if value == 0.0 || (newton - t).abs() <= rounding {
            return Ok(t);
        }
        if high - low <= rounding {
            break;
        }
        let is_slow = step > NEWTON_STEPS && step % 2 == 0;
        t = if (low < newton && newton < high && !is_slow)
            || (step == 0 && (low..=high).contains(&newton))
        {
            newton
        } else {
            low.midpoint(high)
        };
    }
    Ok(high)
}

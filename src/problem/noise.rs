//! The error in a value of f: what is known of it, and how it is measured.
//!
//! After Moré and Wild, "Estimating computational noise" (2011): along a short line, the third
//! differences of a smooth function vanish, and those of noise do not.

use crate::error::Result;

/// The t at which a line is sampled. The spacing is uneven, so that it cannot alias with rounding.
const PLACES: [f64; 10] = [-0.97, -0.71, -0.53, -0.23, 0.0, 0.17, 0.41, 0.59, 0.83, 1.0];
/// The ratio of one line's length to the next. It divides the scatter from a kink by as much.
const SHRINK: f64 = 60.0;
const MAX_LINES: usize = 10;
/// The scatter is noise if shortening the line divides it by no more than this.
const STEADY: f64 = 6.0;
/// The calls at x itself that show whether f is random.
const REPEATS: usize = 8;
/// Two jumps in f are the same if they agree to this ratio.
const SAME_JUMP: f64 = 0.01;
const MAX_BISECTIONS: usize = 30;
/// A level line is lengthened by at most this factor.
const MAX_LENGTHENING: f64 = 1e15;
/// A single jump counts as noise only up to this ratio to f. A larger one is a *wall*: a
/// discontinuity, such as where a guard returns a large number.
pub(super) const LARGEST_JUMP: f64 = 0.01;

#[derive(Clone, Copy, Default)]
pub(crate) struct Noise {
    /// The noise that the user states. It saves a measurement, unless values of f show it to be too
    /// low.
    pub(crate) stated: Option<f64>,
    /// The last measurement, and f where it was made.
    measured: Option<(f64, f64)>,
}

impl Noise {
    /// The noise where f has this value, if it was measured there.
    pub(crate) fn measured(&self, f: f64) -> Option<f64> {
        let is_near = |&(noise, then): &(f64, f64)| {
            (f - then).abs() <= (100.0 * noise).max(1e-6 * then.abs()).min(0.75 * then.abs())
        };
        self.measured.filter(is_near).map(|(noise, _)| noise)
    }

    /// That or the stated one, whichever is larger.
    pub(crate) fn known(&self, f: f64) -> Option<f64> {
        self.measured(f).into_iter().chain(self.stated).reduce(f64::max)
    }

    /// A guess from the last measurement, on the assumption that noise shrinks with |f|.
    pub(crate) fn likely(&self, f: f64) -> f64 {
        let scaled = |(noise, then): (f64, f64)| noise * (f / then).abs().min(1.0);
        self.measured.map_or(0.0, scaled).max(self.stated.unwrap_or(0.0))
    }

    /// Drops the measurement, after a jump to another place where f may be much the same.
    pub(crate) fn forget(&mut self) {
        self.measured = None;
    }

    /// Takes in a measurement. Of several near one point, the largest counts.
    pub(crate) fn record(&mut self, noise: f64, f: f64) {
        // Even an f that is all noise is seldom this far below it, so the measurement is false.
        let noise = if noise <= 1e3 * f.abs() || f == 0.0 { noise } else { 0.0 };
        self.measured = Some((noise.max(self.measured(f).unwrap_or(0.0)), f));
    }
}

/// The greatest multiple of d at which noise is looked for. Much further out, x itself is rounded more.
pub(crate) fn noise_reach(d: &[f64], x: &[f64], start: &[f64]) -> f64 {
    let size = |j: usize| x[j].abs().max(start[j].abs()).max(1.0);
    (0..d.len()).map(|j| 30.0 * size(j) / d[j].abs()).fold(f64::MAX, f64::min)
}

/// The ratio of f at a root to its noise, about. If each of m residuals is all noise, the mean of f
/// is √(m/2) times its standard deviation.
pub(crate) fn noise_in_root(m: usize) -> f64 {
    (m as f64).sqrt()
}

enum Line {
    /// Neighbouring values repeat, so it is shorter than f's resolution, or it jumps to a level guard.
    Level {
        has_jump: bool,
    },
    /// It leaves the domain, or crosses a wall or a well.
    Outside,
    Scattered(f64),
}

/// What ever shorter lines have shown.
enum Shrunk {
    Noise(f64),
    /// f is level on a line of this length.
    Level(f64),
}

/// The standard deviation of the noise in `change(t)` = f(x + t·d) − f(x), starting from |t| ≤ 1.
/// `size` is that of f. The search ends at any scatter below `rounding`.
pub(crate) fn measure(
    mut change: impl FnMut(f64) -> Result<f64>,
    size: f64,
    rounding: f64,
) -> Result<f64> {
    if let Some(noise) = random_error(&mut change)?.filter(|&it| it > rounding) {
        return Ok(noise);
    }
    let level = match shrink(&mut change, 1.0, size, rounding)? {
        Shrunk::Noise(noise) => return Ok(noise),
        Shrunk::Level(length) => length,
    };
    // f is a staircase. The noise is the scatter over many steps, and at least that of rounding to
    // the first, about step/√12.
    let Some((t, step)) = first_step(&mut change, level)? else { return Ok(0.0) };
    let mut scatter = 0.0;
    if level == 1.0
        && let Shrunk::Noise(noise) = shrink(&mut change, SHRINK * SHRINK * t, size, rounding)?
    {
        scatter = noise;
    }
    let mut is_wall = false;
    for t in [t, -t].into_iter().filter(|_| step > LARGEST_JUMP * size) {
        is_wall |= (change(SHRINK * t)?.abs() - step).abs() <= SAME_JUMP * step;
    }
    Ok(scatter.max(if is_wall { 0.0 } else { 0.3 * step }))
}

/// The noise of an f that gives another value at each call, as a simulation does. A solve keeps
/// values that are low by chance, which on a line would look like a narrow well. So this is the
/// root mean square distance of repeated values from the kept one.
fn random_error(change: &mut impl FnMut(f64) -> Result<f64>) -> Result<Option<f64>> {
    let mut values = [0.0; REPEATS];
    for (k, value) in values.iter_mut().enumerate() {
        // A callback may keep its last answer, so another point comes between.
        if k > 0 {
            change(1.0)?;
        }
        // A subnormal t, so that x + t·d rounds to x.
        *value = change(f64::from_bits(1 + k as u64))?;
        if !value.is_finite() || (k == 0 && *value == 0.0) {
            return Ok(None);
        }
    }
    let spread = |about: f64| {
        values.iter().fold(0.0, |sum, it| libm::hypot(sum, it - about)) / (REPEATS as f64).sqrt()
    };
    Ok(Some(spread(0.0)).filter(|&whole| spread(values[0]) > 0.05 * whole))
}

/// Shortens the line from this length until the scatter stops shrinking. That from curvature or a
/// kink shrinks with the line, and that from noise does not.
fn shrink(
    change: &mut impl FnMut(f64) -> Result<f64>,
    mut length: f64,
    size: f64,
    rounding: f64,
) -> Result<Shrunk> {
    let (mut longer, mut last_centre) = (f64::INFINITY, 0.0);
    for _ in 0..MAX_LINES {
        let (line, centre) = sample_inside(change, length, size)?;
        // A line that crosses a kink at x scatters more than a longer one beside it.
        if std::mem::replace(&mut last_centre, centre) != centre {
            longer = f64::INFINITY;
        }
        match line {
            Line::Level { .. } => return Ok(Shrunk::Level(length)),
            Line::Outside => (length, longer) = (length / (SHRINK * SHRINK), f64::INFINITY),
            Line::Scattered(noise) if noise <= rounding => return Ok(Shrunk::Noise(noise)),
            Line::Scattered(noise) if STEADY * noise >= longer => {
                return Ok(Shrunk::Noise(longer.clamp(noise, 2.0 * noise)));
            }
            Line::Scattered(noise) => (length, longer) = (length / SHRINK, noise),
        }
    }
    Ok(Shrunk::Noise(0.0))
}

/// About the least |t| at which f changes, searched for from `level`, and the size of that jump. It
/// counts only if bisection finds no change short of it, and the same jump twice: a steep but
/// continuous rise would shrink to nothing.
fn first_step(
    change: &mut impl FnMut(f64) -> Result<f64>,
    level: f64,
) -> Result<Option<(f64, f64)>> {
    let (mut low, mut high, mut step) = (0.0, f64::INFINITY, f64::NAN);
    let mut t = level;
    for _ in 0..MAX_BISECTIONS {
        let ahead = change(t)?.abs();
        let found = if ahead == 0.0 { change(-t)?.abs() } else { ahead };
        if low > 0.0 && (found - step).abs() <= SAME_JUMP * step {
            return Ok(Some((t, step)));
        }
        if found == 0.0 {
            low = t
        } else {
            (high, step) = (t, found)
        }
        t = match (low > 0.0, high.is_finite()) {
            (true, true) if high <= 1.001 * low => break,
            (true, true) => low.sqrt() * high.sqrt(),
            (true, false) if t > MAX_LENGTHENING * level => break,
            (true, false) => t * SHRINK,
            (false, _) => t / SHRINK,
        };
    }
    Ok(None)
}

/// A line about x. If that meets an edge or a jump, on which x itself may lie, one to either side will do.
/// Also returns the line's centre, over its length.
fn sample_inside(
    change: &mut impl FnMut(f64) -> Result<f64>,
    length: f64,
    size: f64,
) -> Result<(Line, f64)> {
    let line = sample(change, 0.0, length, size)?;
    if matches!(line, Line::Outside | Line::Level { has_jump: true }) {
        for centre in [1.5, -1.5] {
            if let beside @ Line::Scattered(_) = sample(change, centre * length, length, size)? {
                return Ok((beside, centre));
            }
        }
    }
    Ok((line, 0.0))
}

fn sample(
    change: &mut impl FnMut(f64) -> Result<f64>,
    centre: f64,
    length: f64,
    size: f64,
) -> Result<Line> {
    let mut values = [0.0; PLACES.len()];
    for (value, t) in values.iter_mut().zip(PLACES.map(|place| centre + length * place)) {
        *value = if t == 0.0 { 0.0 } else { change(t)? };
        if !value.is_finite() {
            return Ok(Line::Outside);
        }
    }
    if values.windows(2).filter(|pair| pair[0] == pair[1]).count() >= 3 {
        return Ok(Line::Level {
            has_jump: values.iter().any(|it| it.abs() > LARGEST_JUMP * size),
        });
    }
    let mut third: [f64; PLACES.len() - 3] =
        std::array::from_fn(|k| third_difference(&PLACES[k..k + 4], &values[k..k + 4]).abs());
    // If x lies in a well narrower than the spacing, only the differences that include x are large.
    let is_well = third[1].min(third[4]) > 10.0 * third[0].max(third[5]).max(third[6]);
    third.sort_unstable_by(f64::total_cmp);
    let mean = third.into_iter().fold(0.0, libm::hypot) / (third.len() as f64).sqrt();
    // A jump touches three of the seven differences, and so leaves their median alone.
    let median = third[third.len() / 2];
    let is_wall = mean > (LARGEST_JUMP * size).max(10.0 * median);
    Ok(if is_wall || is_well { Line::Outside } else { Line::Scattered(mean) })
}

/// Σ wᵢ·fᵢ / ‖w‖ with wᵢ = 1 / Π(tᵢ − tⱼ): zero for a quadratic, and of variance σ² for noise.
fn third_difference(t: &[f64], f: &[f64]) -> f64 {
    let weight = |i: usize| 1.0 / (0..4).filter(|&j| j != i).map(|j| t[i] - t[j]).product::<f64>();
    let norm = (0..4).map(weight).fold(0.0, libm::hypot);
    (0..4).map(|i| weight(i) / norm * f[i]).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sys::random::Random;

    fn noise_of(f: impl Fn(f64) -> f64) -> f64 {
        measure(|t| Ok(f(t) - f(0.0)), f(0.0).abs(), 1e-15).unwrap()
    }

    #[test]
    fn noise_is_found_beneath_curvature() {
        for level in [1e-12, 1e-8, 1e-3] {
            let found = noise_of(|t| t.exp() + level * Random::normal_at(t.to_bits() as usize));
            assert!(0.3 * level < found && found < 4.0 * level, "{level:e}: {found:e}");
        }
    }

    #[test]
    fn single_precision_is_found_from_a_line_of_any_length() {
        for length in [1e-12, 1e-6, 1.0] {
            let found = noise_of(|t| f64::from((1.3 + length * t).exp() as f32));
            assert!((2e-8..4e-7).contains(&found), "{length:e}: {found:e}");
        }
    }

    #[test]
    fn neither_a_kink_nor_a_wall_passes_for_noise() {
        assert!(noise_of(|t| 1.0 + t.abs()) < 1e-13);
        assert!(noise_of(|t| 1.0 + t.abs().min(1e-3)) < 1e-13);
        assert!(noise_of(|t| if t > 0.0 { 1e10 + t } else { 1.0 - t }) < 1e-4);
    }
}

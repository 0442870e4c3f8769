//! The values of f confirm the model: along a few directions, f must rise on both sides of x.

use super::Finding;
use super::doubts::{Doubts, MAX_DIRECTIONS};
use super::probe::{GROWTH, Probe, Side};
use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::schedule::Step;
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::Run;
use crate::sys::memory;
use crate::sys::random::Random;

/// f contradicts the model if it rises by R this many times nearer or further than predicted.
const MISMATCH: f64 = 4.0;
/// A move of this ratio to the variables' sizes is short.
const SHORT: f64 = 1e-3;
/// The bound in `has_kink`, midway between a kink's 4 and a parabola's 16.
const KINKED: f64 = 10.0;

impl Side {
    /// Whether it contradicts a model that rises by R at t.
    fn contradicts(self, t: f64) -> bool {
        match self {
            Self::Rises(found) => found > MISMATCH * t || MISMATCH * found < t,
            side => matches!(side, Self::Rough | Self::Level(_)),
        }
    }
}

fn is_level(sides: [Side; 2]) -> bool {
    sides.iter().any(|side| matches!(side, Side::Level(_)))
}

/// Makes the gap unknown if the domain ends on one side alone, since f may go on decreasing along
/// that edge. Says whether f is rough on either side.
fn note_edges(sides: [Side; 2], finding: &mut Finding) -> bool {
    if matches!(sides, [Side::Ends, Side::Rises(_)] | [Side::Rises(_), Side::Ends]) {
        finding.gap = f64::INFINITY;
    }
    sides.contains(&Side::Rough)
}

/// Raises the gap to any decrease that is found, whose move becomes the step, and counts the
/// variables on which f does not depend. Returns a short line on which f contradicts the model, if
/// there is one.
pub(super) fn confirm(
    doubts: &Doubts,
    allowed: f64,
    finding: &mut Finding,
    step: &mut Step,
    at: &mut State,
    run: &mut Run,
) -> Result<Option<Direction>> {
    let mut probe = Probe::new(doubts, allowed, at, run)?;
    let (n, rise) = (doubts.scales.len(), probe.rise);
    at.level.clear();

    // A variable is in doubt if its curvature would not raise f by R within its own size.
    let is_flat =
        |&j: &usize| at.is_free(j) && (doubts.scales[j] * probe.sizes[j]).powi(2) <= 2.0 * rise;
    let flat = run.space.agree(memory::try_collect((0..n).filter(is_flat).map(Ok)))?;
    let (mut line, t) = (at.iterate.new_direction(run)?, (2.0 * rise).sqrt());
    vector::assign(line.edit(), t, &doubts.sound);

    // Along the sound direction, f must rise about where the model says.
    let sound = probe.follow_both(&doubts.sound, t, at, run)?;
    let mut is_contradicted = doubts.is_indefinite || sound.iter().any(|side| side.contradicts(t));
    // Along the doubtful directions, and groups of the flat variables, it must not decrease.
    for d in &doubts.directions {
        let sides = probe.follow_both(d, GROWTH * t, at, run)?;
        finding.has_curved_valley |=
            doubts.has_null && probe.decrease.is_none() && !is_level(sides);
        is_contradicted |= note_edges(sides, finding);
    }
    is_contradicted |= follow_flat(&flat, allowed, &mut probe, finding, at, run)?;
    if sound.contains(&Side::Level(false)) && at.gradient_norm != 0.0 {
        finding.gap = f64::INFINITY;
    }
    // Noise can fake a rise, and differences a curvature, so then far points are tried too.
    let noise = at.iterate.noise();
    let is_rough = noise.known(at.iterate.value()).is_some()
        || (doubts.is_singular && !at.iterate.has_hessian());
    let far = [GROWTH, GROWTH.powi(2), GROWTH.powi(3)].map(|k| [k * t, -k * t]);
    let lines = [
        (&doubts.sound[..], far[..2].as_flattened()),
        (&doubts.weak, far.as_flattened()),
        (step.s.v(), &[8.0, 64.0, 512.0]),
    ];
    if is_rough && probe.decrease.is_none() {
        probe.decrease = probe.try_far(&lines, at, run)?;
    }

    // Where no gap at all is allowed, even a smooth f rises by more than R.
    finding.is_rough = allowed > 0.0 && sound.contains(&Side::Rough);
    if let Some(decrease) = probe.decrease {
        finding.gap = finding.gap.max(decrease);
        line.edit().copy_from_slice(probe.d.v());
        (step.s, step.is_verified) = (probe.d, true);
        return Ok(Some(line));
    }
    let movable = (0..n).filter(|&j| at.is_free(j) || at.iterate.gradient()[j] != 0.0).count();
    let mut counts = [at.level.len() as f64, movable as f64];
    run.space.sum_variables(&mut counts)?;
    (finding.undetermined, finding.is_plateau) =
        (counts[0] as u64, counts[0] > 0.0 && counts[0] == counts[1]);

    // Under a stated noise that is too low, differences are noise too, and may agree by chance.
    let is_unchecked = noise.measured(at.iterate.value()).is_none()
        && noise.stated.is_some()
        && at.iterate.is_differenced();
    Ok(((is_contradicted || is_unchecked) && !finding.is_plateau).then_some(line))
}

/// Follows random combinations of the `flat` variables, and lists in `at.level` those on which f does
/// not depend. Says whether f is rough along any.
fn follow_flat(
    flat: &[usize],
    allowed: f64,
    probe: &mut Probe,
    finding: &mut Finding,
    at: &mut State,
    run: &mut Run,
) -> Result<bool> {
    let (mut group, mut is_rough) = (run.zeros(probe.sizes.len())?, false);
    for members in (0..MAX_DIRECTIONS).map(|k| flat.iter().skip(k).step_by(MAX_DIRECTIONS)) {
        group.fill(0.0);
        members.clone().for_each(|&j| group[j] = probe.sizes[j] * Random::sign_at(j));
        let sides = probe.follow_both(&group, SHORT, at, run)?;
        is_rough |= note_edges(sides, finding);
        // If the domain ends on both sides, nothing shows that a slope here is harmless.
        if sides == [Side::Ends; 2] && run.space.dot(&group, at.iterate.gradient())?.abs() > allowed
        {
            finding.gap = f64::INFINITY;
        }
        if probe.decrease.is_none() && (is_level(sides) || sides == [Side::Blocked; 2]) {
            run.space.agree(memory::reserve(&mut at.level, flat.len()))?;
            at.level.extend(members);
        }
    }
    Ok(is_rough)
}

/// Whether f has a kink along its gradient, where no model can be trusted. With
/// φ(t) = f(x + t·d) + f(x − t·d) − 2·f(x), the ratio φ(4t) / φ(t) is 4 at a kink, and 16 on a
/// parabola.
pub(super) fn has_kink(
    doubts: &Doubts,
    allowed: f64,
    at: &mut State,
    run: &mut Run,
) -> Result<bool> {
    let mut probe = Probe::new(doubts, allowed, at, run)?;
    let mut d = run.zeros(probe.sizes.len())?;
    vector::multiply(&mut d, 1.0 / at.gradient_norm, &probe.sizes, at.active_gradient());
    let first = probe.rise / run.space.dot(&d, at.active_gradient())?;
    if first >= SHORT * probe.within(&d, run)? {
        // The slope is too gentle to hide a gap that matters.
        return Ok(false);
    }
    let t = match probe.follow(&d, -first, at, run)? {
        Side::Rises(t) if t.is_finite() => t,
        side => return Ok(matches!(side, Side::Decreases(_))),
    };
    let mut rises = [0.0; 2];
    // Kinks may lie as far out as t, and several may, so the moves start well beyond it.
    for (k, multiple) in [(0, 6.0), (0, -6.0), (1, 24.0), (1, -24.0)] {
        rises[k] += probe.change(&d, multiple * t, at, run)?;
    }
    Ok(rises[0] > 0.0 && rises[1] < KINKED * rises[0])
}

//! The elastic subproblem by an interior-point method, which needs no guess of the active set.
//!
//! Mehrotra, "On the implementation of a primal-dual interior point method" (1992). An iteration is one
//! factor and two solves, and about twenty suffice at any size.

use super::{Activity, Step, Subproblem};
use crate::error::Result;
use crate::linalg::vector;
use crate::run::Run;
use crate::sys::memory;

const MAX_ITERATIONS: usize = 70;
/// It ends when the duality gap is this ratio of the objective's terms.
const ACCURACY: f64 = 1e-9;
/// The fraction-to-the-boundary parameter τ.
const TO_BOUNDARY: f64 = 0.995;

/// One end of variable or row k, whose value is v: sign·(v − end) + slack − violation = 0.
#[derive(Clone, Copy)]
struct Side {
    k: usize,
    sign: f64,
    end: f64,
    /// Two complementary pairs: the slack with its multiplier λ, and the violation with penalty + offset − λ.
    pairs: [[f64; 2]; 2],
    /// The pairs in use. A variable's ends are not elastic.
    count: usize,
    /// An equation has one side, whose multiplier λ − offset may have either sign. Other sides have no offset.
    offset: f64,
}

/// A change in the pairs of a side.
type Move = [[f64; 2]; 2];

impl Side {
    fn multiplier(&self) -> f64 {
        self.sign * (self.pairs[0][1] - self.offset)
    }

    /// Σ primal / dual over the pairs: the change in v for a unit change in the multiplier.
    fn compliance(&self) -> f64 {
        self.pairs[..self.count].iter().map(|[primal, dual]| primal / dual).sum()
    }

    /// Newton's step for primal·dual = `targets` in each pair, if v changes from `value` by `change`.
    fn step(&self, (value, change): (f64, f64), targets: [f64; 2]) -> Move {
        let [[slack, lambda], [violation, rest]] = self.pairs;
        let elastic = if self.count == 2 { targets[1] / rest } else { 0.0 };
        let dual = (self.sign * (value - self.end + change) + targets[0] / lambda - elastic)
            / self.compliance();
        let second = [elastic - violation + violation / rest * dual, -dual];
        [
            [targets[0] / lambda - slack - slack / lambda * dual, dual],
            if self.count == 2 { second } else { [0.0; 2] },
        ]
    }

    /// Σ primal·dual over the pairs, after the move t·`by`.
    fn products(&self, t: f64, by: &Move) -> f64 {
        (0..self.count)
            .map(|p| (self.pairs[p][0] + t * by[p][0]) * (self.pairs[p][1] + t * by[p][1]))
            .sum()
    }
}

/// The duality gap after t times these moves.
fn gap(t: f64, sides: &[Side], moves: &[Move]) -> f64 {
    sides.iter().zip(moves).map(|(it, by)| it.products(t, by)).sum()
}

/// Sets the multiplier of each variable and row to the sum over its sides.
fn sum_multipliers(sides: &[Side], multipliers: &mut [f64]) {
    multipliers.fill(0.0);
    sides.iter().for_each(|it| multipliers[it.k] += it.multiplier());
}

/// The longest step, up to `most`, that keeps every pair nonnegative.
fn max_step_length(sides: &[Side], moves: &[Move], most: f64) -> f64 {
    let entries = sides
        .iter()
        .zip(moves)
        .flat_map(|(it, by)| it.pairs.as_flattened().iter().zip(by.as_flattened()));
    entries
        .fold(most, |t, (value, change)| if value + t * change < 0.0 { -value / change } else { t })
}

impl Subproblem {
    pub(super) fn solve_interior(&mut self, penalty: f64, run: &mut Run) -> Result<Option<Step>> {
        let (n, size) = (self.n, self.ends.len());
        let mut active = memory::collect((0..size).map(|k| self.least_activity(k)))?;
        let Some(mut shift) = self.factor_face(&active, self.damping, run)? else {
            return Ok(None);
        };
        let (mut sides, mut s) = (self.starting_point(penalty)?, run.zeros(n)?);
        let count = sides.iter().map(|it| it.count as f64).sum::<f64>().max(1.0);
        let (mut moves, mut infeasibility) = (memory::zeros::<Move>(sides.len())?, 1.0_f64);
        let mut multipliers = run.zeros(size)?;
        for _ in 0..MAX_ITERATIONS {
            let mut weights = memory::collect(
                (0..size).map(|k| if k < n && self.is_equation(k) { f64::INFINITY } else { 0.0 }),
            )?;
            sides.iter().for_each(|it| weights[it.k] += it.compliance().recip());
            let Some(needed) = self.factor(|k| weights[k], shift, run)? else { break };
            (shift, infeasibility) =
                (needed, if needed > shift { infeasibility.max(1e-3) } else { infeasibility });
            sum_multipliers(&sides, &mut multipliers);
            let (image, mut gradient) = (self.image(&s)?, self.gradient(&s, &multipliers, shift)?);
            vector::add(&mut gradient, 1.0, &multipliers[..n]);
            let at = (&image[..], &gradient[..], &weights[..]);

            // The affine predictor gives the centring parameter σ = (its gap / the present gap)³.
            self.direction(&sides, at, |_| [0.0; 2], &mut moves)?;
            let (now, t) = (gap(0.0, &sides, &moves), max_step_length(&sides, &moves, 1.0));
            let target = now / count * (gap(t, &sides, &moves) / now).powi(3).clamp(1e-4, 1.0);
            // After a short predictor step its second-order term is unreliable, and is damped.
            let (predictor, trust) = (memory::copy(&moves)?, if t < 0.1 { t } else { 1.0 });
            let targets =
                |at: usize| predictor[at].map(|[primal, dual]| target - trust * primal * dual);
            let change = self.direction(&sides, at, targets, &mut moves)?;
            let t = TO_BOUNDARY * max_step_length(&sides, &moves, TO_BOUNDARY.recip());
            if !(t > 1e-8
                && change.iter().all(|it| it.is_finite())
                && gap(t, &sides, &moves).is_normal())
            {
                break;
            }

            vector::add(&mut s, t, &change[..n]);
            infeasibility *= 1.0 - t;
            active.iter_mut().enumerate().for_each(|(k, it)| *it = self.least_activity(k));
            for (side, by) in sides.iter_mut().zip(&moves) {
                // Tapia's indicator: a side is active if its slack decreases faster than its multiplier.
                if by[0][0] / side.pairs[0][0] < by[0][1] / side.pairs[0][1]
                    && !self.is_equation(side.k)
                {
                    active[side.k] =
                        if side.sign > 0.0 { Activity::Upper } else { Activity::Lower };
                }
                let entries = side.pairs.as_flattened_mut().iter_mut().zip(by.as_flattened());
                entries.for_each(|(it, by)| *it += t * by);
            }
            let left = gap(0.0, &sides, &moves);
            let terms = vector::dot(&self.g, &s).abs()
                + self.curvature(&s)?.abs()
                + shift * vector::dot(&s, &s);
            let enough =
                (ACCURACY * terms).max(1e-3 * self.resolution).max(1e-32 * penalty * self.radius);
            if left <= enough && infeasibility * penalty * self.radius <= 1e3 * enough {
                break;
            }
        }
        sum_multipliers(&sides, &mut multipliers);
        let gradient = self.gradient(&s, &multipliers, shift)?;
        (0..n).filter(|&j| self.is_equation(j)).for_each(|j| multipliers[j] = -gradient[j]);
        let mut step = Step { s, multipliers, active, shift, is_elastic: false };
        self.clip(&mut step);
        step.is_elastic = !self.meets_rows(&step.s)?;
        Ok(Some(step))
    }

    /// Equations are always active.
    fn least_activity(&self, k: usize) -> Activity {
        if self.is_equation(k) { Activity::Lower } else { Activity::Free }
    }

    /// A start at s = 0 whose products primal·dual are all about penalty·radius.
    fn starting_point(&self, penalty: f64) -> Result<Vec<Side>> {
        let (mut sides, length) = (Vec::new(), self.radius);
        for k in 0..self.ends.len() {
            let ends = [-1.0, 1.0].into_iter().zip(self.ends_of(k)).filter(|it| it.1.is_finite());
            let (is_row, is_equation) = (k >= self.n, self.is_equation(k));
            for (sign, end) in ends.take(if is_equation { usize::from(is_row) } else { 2 }) {
                let (slack, violation) =
                    (length + (sign * end).max(0.0), length + (-sign * end).max(0.0));
                let offset = if is_equation { penalty } else { 0.0 };
                let ratio = (penalty + offset) / (slack + violation);
                let pairs = if is_row {
                    [[slack, ratio * violation], [violation, ratio * slack]]
                } else {
                    [[slack, 0.5 * penalty * length / slack], [0.0, 1.0]]
                };
                let count = 1 + usize::from(is_row);
                memory::push(&mut sides, Side { k, sign, end, pairs, count, offset })?;
            }
        }
        Ok(sides)
    }

    /// Newton's step for primal·dual = `targets`. Sets `moves`, and returns the change in each variable and row.
    fn direction(
        &mut self,
        sides: &[Side],
        (image, gradient, weights): (&[f64], &[f64], &[f64]),
        targets: impl Fn(usize) -> [f64; 2],
        moves: &mut [Move],
    ) -> Result<Vec<f64>> {
        // The multiplier of k changes by intercept + weight·(the change in its value).
        let (n, mut intercepts) = (self.n, memory::zeros::<f64>(image.len())?);
        for (at, it) in sides.iter().enumerate() {
            intercepts[it.k] += it.sign * it.step((image[it.k], 0.0), targets(at))[0][1];
        }
        let side = |k: usize| {
            if k < n { -gradient[k] - intercepts[k] } else { -intercepts[k] / weights[k] }
        };
        let mut change = self.solve_kkt(memory::collect((0..image.len()).map(side))?)?;
        (n..image.len())
            .filter(|&k| weights[k] > 0.0)
            .for_each(|k| change[k] = (change[k] - intercepts[k]) / weights[k]);
        for (at, (it, by)) in sides.iter().zip(moves).enumerate() {
            *by = it.step((image[it.k], change[it.k]), targets(at));
        }
        Ok(change)
    }
}

//! Whether an iterate of Newton's method is the answer, by the rule of `run/rule.rs`.
//!
//! The gap is the complementarity Σ|yₖ·dₖ|, where dₖ is the distance to an active end, plus the reduction that
//! Newton's step predicts along the active constraints. A quasi-Newton W proves nothing, so the curvature is
//! measured first. Values of the Lagrangian then confirm the model.

use super::curvature::Curvature;
use super::escape::{Escape, leave_bounds};
use super::measurement::{correct_model, measure};
use super::merit::Search;
use super::state::State;
use super::subproblem::{Activity, Step, Subproblem};
use super::tangent::{Face, Tangent};
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::measure_noise;
use crate::run::{Measured, Run};
use crate::sys::memory;
use crate::sys::random::Random;

/// A quasi-Newton W is checked by measurement once its own gap is within this factor of the allowed one.
const NEAR: f64 = 100.0;
/// A curvature below this ratio to W may be zero.
const MARGIN: f64 = 1e-12;
/// W is formed again once the multipliers differ from those in it by this ratio to their usual size.
const STALE: f64 = 1e-3;
/// A probe should increase the Lagrangian by this many allowed gaps.
const PROBE: f64 = 16.0;
/// Where some curvature is unknown, each entry of the Lagrangian's gradient must be this ratio of its terms.
const SHRINKAGE: f64 = 1e-5;
/// Noise may explain a failed search, if the predicted reduction is below this ratio to the magnitude of f.
const SLIGHT: f64 = 1e-5;

pub(super) enum Verdict {
    Answer,
    GoOn,
    /// The model or the point has changed, so the step is out of date.
    Changed,
    /// Values of f contradict the model.
    Doubtful,
}

pub(super) struct Certificate {
    /// A radius that has shrunk returns to this when the model changes.
    pub(super) first_radius: f64,
    /// The multipliers in W, and whether W has been formed again for new ones at this point.
    in_model: Vec<f64>,
    is_reformed: bool,
    /// The last measurement of the curvature, and the number of steps since.
    tangent: Option<(Tangent, u32)>,
    /// Its predicted reduction, and whether it has no weak direction.
    measured_gap: f64,
    is_nonsingular: bool,
    /// The largest that each entry of ∇f has been.
    largest: Vec<f64>,
    escape: Escape,
    /// The failed searches that noise may explain.
    failures: u32,
}

impl Certificate {
    pub(super) fn new(n: usize, first_radius: f64, run: &mut Run) -> Result<Self> {
        let (in_model, largest) = (Vec::new(), run.zeros(n)?);
        Ok(Self {
            first_radius,
            in_model,
            is_reformed: false,
            tangent: None,
            measured_gap: f64::INFINITY,
            is_nonsingular: false,
            largest,
            escape: Escape::new(first_radius),
            failures: 0,
        })
    }

    pub(super) fn note_multipliers(&mut self, state: &State) -> Result<()> {
        self.in_model =
            memory::collect(state.y().iter().zip(&state.norms).map(|(y, norm)| y * norm))?;
        Ok(())
    }

    /// Notes a step. A measurement serves for one step after it, and this says whether none serves now, so that
    /// the quasi-Newton update is to be made.
    pub(super) fn moved(&mut self) -> bool {
        self.is_reformed = false;
        self.tangent = self.tangent.take().filter(|it| it.1 == 0).map(|it| (it.0, 1));
        self.tangent.is_none()
    }

    /// `is_spent` says that steps no longer make progress.
    pub(super) fn examine(
        &mut self,
        (qp, step): (&mut Subproblem, &Step),
        curvature: &mut Curvature,
        is_spent: bool,
        state: &mut State,
        run: &mut Run,
    ) -> Result<Verdict> {
        let (n, is_exact) = (qp.n, curvature.is_exact(&state.problem));
        let gradient = self.stationarity(state, run)?;
        let image = qp.image(&step.s)?;
        let active = (0..image.len()).filter(|&k| !qp.is_at_radius(k, step.active[k]));
        let complementarity = active.map(|k| (step.multipliers[k] * image[k]).abs()).sum::<f64>();
        let mut predicted = 0.5 * vector::dot(&gradient, &step.s).abs();
        let allowed = state.rule.allowed_gap(state);
        run.monitor.report.gap = f64::INFINITY;
        let is_near = complementarity + predicted
            <= allowed * if is_exact || self.tangent.is_some() { 1.0 } else { NEAR };
        if step.is_elastic
            || !(is_near || state.rule.suffices(state))
            || (!state.is_feasible() && !is_spent)
        {
            return Ok(Verdict::GoOn);
        }
        if state.problem.refine_differences() {
            return state.jump(&memory::copy(state.x())?, run).map(|_| Verdict::Changed);
        }
        if !state.is_feasible() {
            return Ok(Verdict::GoOn);
        }
        if state.rule.suffices(state)
            || (allowed.is_infinite() && state.rule.is_small_gradient(state))
        {
            return Ok(Verdict::Answer);
        }
        let changes = step.multipliers[n..].iter().zip(&self.in_model);
        let drift = changes.map(|(new, old)| (new - old).abs()).fold(0.0, f64::max);
        if is_exact
            && !state.problem.is_linear()
            && drift > STALE * qp.y_scale
            && !std::mem::replace(&mut self.is_reformed, true)
        {
            return Ok(Verdict::Changed);
        }

        let active = strongly_active(qp, step, allowed)?;
        let is_boxed = (0..n).any(|j| qp.is_at_radius(j, step.active[j]));
        // An exact W must be positive definite by a margin, or else its weak directions are measured.
        let margin = if is_exact { MARGIN * qp.w_scale } else { 0.0 };
        let Some(found) = qp.factor_face(&active, -margin, run)? else {
            return Ok(Verdict::Doubtful);
        };
        let mut shift = found.max(0.0);
        let is_plain = !is_boxed && step.shift == 0.0;
        let is_trusted = match is_exact {
            true => is_plain && found < 0.0,
            false => self.has_valid_measurement(is_plain, allowed, curvature),
        };
        if !is_trusted {
            self.tangent = None;
            shift = qp.factor_face(&active, shift.max(1e-9 * qp.w_scale), run)?.unwrap_or(shift);
            let face = &mut Face { qp, active: &active, shift };
            if self.measure_or_escape(face, &gradient, allowed, curvature, state, run)? {
                return Ok(Verdict::Changed);
            }
        }
        let mut is_known = true;
        if let Some((tangent, steps)) = self.tangent.as_ref().filter(|_| !(is_exact && is_trusted))
        {
            predicted = if *steps == 0 { self.measured_gap } else { predicted };
            let is_sure = tangent.is_complete && self.is_nonsingular;
            is_known = tangent.is_converged && (is_sure || self.has_shrunk(&gradient, state)?);
        }

        let gap = if is_known { complementarity + predicted } else { f64::INFINITY };
        let is_small = state.rule.is_small_gradient(state);
        let is_waived = is_spent || state.rule.is_lost_in_noise(gap, state);
        run.monitor.report.gap = gap;
        if !(state.rule.is_ok(gap, true, state) && (is_small || is_waived)) {
            return Ok(if is_trusted || is_exact { Verdict::GoOn } else { Verdict::Changed });
        }
        if !is_small && leave_bounds(state, run)? {
            self.tangent = None;
            return Ok(Verdict::Changed);
        }
        self.confirm(&mut Face { qp, active: &active, shift }, is_small, state, run)
    }

    /// Whether the last measurement holds here. `is_plain` says that the step has no shift, and is inside the radius.
    fn has_valid_measurement(&self, is_plain: bool, allowed: f64, curvature: &Curvature) -> bool {
        let Some((tangent, steps)) = &self.tangent else { return false };
        let is_dense = curvature.learnt.as_ref().is_some_and(|it| it.dense.is_some());
        let is_lasting = (is_dense && self.is_nonsingular) || self.measured_gap <= allowed;
        *steps == 0 || (is_plain && tangent.is_converged && is_lasting)
    }

    /// Measures the curvature on the face. Says whether that has led away from a saddle or a plateau.
    fn measure_or_escape(
        &mut self,
        face: &mut Face,
        gradient: &[f64],
        allowed: f64,
        curvature: &mut Curvature,
        state: &mut State,
        run: &mut Run,
    ) -> Result<bool> {
        let tangent = measure(face, gradient, curvature.is_exact(&state.problem), state, run)?;
        if self.escape.leaves_saddle(&tangent, face, state, run)? {
            return Ok(true);
        }
        correct_model(&tangent, face, curvature)?;
        self.measured_gap = self.gap_along(&tangent, state, run)?;
        if self.measured_gap <= allowed && self.escape.leaves_plateau(&tangent, face, state, run)? {
            return Ok(true);
        }
        self.is_nonsingular = (0..tangent.values().len()).all(|i| !tangent.is_weak(i));
        self.tangent = Some((tangent, 0));
        Ok(false)
    }

    /// ∇f + Jᵀy + z, in the units. It also updates z, and the state's norm of this in the user's units.
    pub(super) fn stationarity(&mut self, state: &mut State, run: &mut Run) -> Result<Vec<f64>> {
        let mut gradient = state.lagrangian_gradient(&state.at, run)?;
        for (j, entry) in gradient.iter_mut().enumerate() {
            self.largest[j] = self.largest[j].max(state.at.f.gradient[j].abs());
            // zⱼ = −(∇f + Jᵀy)ⱼ at an active bound, if that has the right sign.
            if state.multipliers[j] * *entry < 0.0
                || state.problem.ends[j][0] == state.problem.ends[j][1]
            {
                state.multipliers[j] = -*entry;
            }
            *entry += state.multipliers[j];
        }
        state.stationarity = vector::norm(&gradient);
        gradient.iter_mut().zip(&state.units).for_each(|(g, unit)| *g *= unit);
        Ok(gradient)
    }

    /// Whether each entry of the gradient is small beside its own terms. A norm would miss a variable whose
    /// unit is too short for any step to have moved it.
    fn has_shrunk(&self, gradient: &[f64], state: &State) -> Result<bool> {
        let mut terms = memory::copy(&self.largest)?;
        let y_scale = state.largest_multiplier();
        for (i, j, entry) in state.at.jacobian.entries() {
            terms[j] += y_scale / state.norms[i] * entry.abs();
        }
        Ok((0..terms.len())
            .all(|j| gradient[j].abs() <= SHRINKAGE * terms[j] * state.units[j] || terms[j] == 0.0))
    }

    /// The predicted reduction Σ slope² / 2λ over the eigenvectors. Along a weak one, it is at least the slope
    /// times a long move. That magnifies the error of a differenced slope, so values at both ends then bound it.
    fn gap_along(&self, tangent: &Tangent, state: &mut State, run: &mut Run) -> Result<f64> {
        let mut gap = 0.0;
        for (i, slope) in tangent.slopes.iter().enumerate() {
            let mut part = 0.5 * slope * slope / tangent.curvature(i);
            if tangent.is_weak(i) {
                let v = tangent.eigenvector(i)?;
                let t =
                    state.within_max_step(self.escape.length / vector::largest_magnitude(&v), &v);
                part = part.max(t * slope.abs());
                if state.problem.is_differenced() && part > 0.01 * state.rule.allowed_gap(state) {
                    let mut change = |t: f64| -> Result<f64> {
                        let is_inside = state.try_move(t, &v, false, run)?;
                        Ok(if is_inside { state.lagrangian_change() } else { f64::NAN })
                    };
                    let (ahead, behind) = (change(t)?, change(-t)?);
                    let (odd, even) = (0.5 * (ahead - behind).abs(), ahead + behind);
                    let by_values = if even > odd { 0.5 * odd * odd / even } else { odd };
                    // Noise is subtracted from each part, or over many directions it would add up.
                    part = part.min(by_values - by_values.min(0.25 * state.rule.noise(state)));
                }
            }
            gap += part;
        }
        Ok(gap)
    }

    /// Evaluates the Lagrangian on both sides along the face, where the model predicts a small increase. A wrong
    /// gradient makes it decrease on one side, and a kink makes it increase too much on both.
    fn confirm(
        &mut self,
        face: &mut Face,
        is_small: bool,
        state: &mut State,
        run: &mut Run,
    ) -> Result<Verdict> {
        let allowed = state.rule.allowed_gap(state);
        let v = match self.tangent.as_ref().map(|it| &it.0).filter(|it| !it.values().is_empty()) {
            Some(tangent) => {
                let count = tangent.values().len() as f64;
                let weight = |i| Random::sign_at(i) / (count * tangent.curvature(i)).sqrt();
                tangent.combine(|it| &it.v, weight)?
            }
            None => match face.extend(&face.random(&mut Random::new(1))?, &[])? {
                Some([v, _]) => v,
                None => return Ok(Verdict::Answer),
            },
        };
        let longest = 1e-3 * self.first_radius / vector::largest_magnitude(&v);
        let t = state.within_max_step((2.0 * PROBE * allowed).sqrt().min(longest), &v);
        let mut lowest = f64::INFINITY;
        for t in [t, -t] {
            if lowest > 3.0 * PROBE * allowed && state.try_move(t, &v, false, run)? {
                lowest = lowest.min(state.lagrangian_change());
            }
        }
        let is_kinked = !is_small && lowest > 100.0 * PROBE * allowed;
        Ok(match lowest < -2.0 * allowed || is_kinked {
            false => Verdict::Answer,
            true if self.measures_more_noise((t, &v), state, run)? => Verdict::Changed,
            true => Verdict::Doubtful,
        })
    }

    /// After a failed search, says whether newly measured noise explains it.
    pub(super) fn finds_noise(
        &mut self,
        search: &Search,
        step: &Step,
        state: &mut State,
        run: &mut Run,
    ) -> Result<bool> {
        let is_slight = search.predicted.abs() <= SLIGHT * state.magnitude();
        self.failures += u32::from(is_slight);
        Ok(is_slight
            && (self.failures >= 2 || search.is_idle)
            && self.measures_more_noise((search.t, &step.s), state, run)?)
    }

    /// Measures the noise along v, unless that has been done. Says whether it is over twice what was assumed.
    fn measures_more_noise(
        &mut self,
        (length, v): (f64, &[f64]),
        state: &mut State,
        run: &mut Run,
    ) -> Result<bool> {
        let (f, known) = (state.at.f.value, state.error(f64::EPSILON));
        if state.problem.differences.noise.measured(f).is_some() {
            return Ok(false);
        }
        let size = state.problem.differences.height(f);
        let most = state.within_max_step(self.first_radius / vector::largest_magnitude(v), v);
        let change = |t: f64| {
            let is_inside =
                (t * length).abs() <= most && state.try_move(t * length, v, false, run)?;
            Ok(if is_inside { state.lagrangian_change() } else { f64::NAN })
        };
        let noise = measure_noise(change, size, known)?;
        state.problem.differences.noise.record(noise, f);
        self.tangent = self.tangent.take().filter(|_| noise <= 2.0 * known);
        Ok(noise > 2.0 * known)
    }
}

/// The step's active set, without the trust region's bounds and the inequalities whose multipliers are about 0.
/// Negative curvature may lead off those.
fn strongly_active(qp: &Subproblem, step: &Step, allowed: f64) -> Result<Vec<Activity>> {
    let weak = (NEAR * allowed.min(f64::MAX.sqrt()) * qp.w_scale).sqrt().min(1e-4 * qp.y_scale);
    memory::collect(step.active.iter().enumerate().map(|(k, &activity)| {
        let is_weak = !qp.is_equation(k) && step.multipliers[k].abs() <= weak;
        if is_weak || qp.is_at_radius(k, activity) { Activity::Free } else { activity }
    }))
}

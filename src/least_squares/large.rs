//! The model of many variables, at the cost of about one factor a point.
//!
//! The damped Gauss-Newton step p comes from conjugate gradients on J (CGLS), preconditioned by the
//! factor: a single iteration if that is fresh, and a few if an older one is reused. Where p is too
//! long, the step is the minimiser over a [`Span`], so a rejected step needs no new factor.

use super::dense::MARGIN;
use super::factor::Factor;
use super::model::{Face, Model, scaled_norm};
use super::point::Point;
use super::span::Span;
use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::run::Run;
use crate::sys::memory;
use crate::sys::random::Random;

/// The relative residual of conjugate gradients for a step.
const FORCING: f64 = 1e-2;
/// If the first factor costs more plain iterations than this, CGLS first runs without it for a
/// quarter of that cost.
const COSTLY_FACTOR: f64 = 200.0;
/// The most iterations on a narrowed face.
const MAX_FACE_ITERATIONS: f64 = 10.0;
/// The most iterations for the gap, on a fresh factor.
const MAX_GAP_ITERATIONS: f64 = 50.0;
/// The gap is known once the squared preconditioned residual is this ratio of the allowed gap:
/// [with a factor, without]. It is so small because a direction whose curvature is far below λ
/// barely shows in that residual.
const GAP_TOLERANCE: [f64; 2] = [1e-6, 1e-12];
/// After so many points in a row that need λ > 0, an LU is replaced by a factor that can take a λ.
const MAX_UNDAMPED: u32 = 6;
/// A direction with J·d ≈ 0 counts as null only if the relative error of J is below this.
const MAX_NULL_ERROR: f64 = 1e-8;
/// An older factor is tried after a step of at most this nonlinearity.
const NEARLY_LINEAR: f64 = 0.1;
/// The first p at a point is taken whole up to this many radii, since it has less part in
/// directions of low curvature than the minimiser over the span.
const OVERSHOOT: f64 = 2.0;
/// After a step that was not nearly linear, the next λ is at least this ratio of the last.
const RELAXATION: f64 = 0.2;
/// After a rejected step, p is solved for again if its λ is this many times too small.
const MISMATCH: f64 = 100.0;

pub(super) struct Large {
    factor: Factor,
    max_memory: u64,
    /// Whether the factor is of this point.
    is_fresh: bool,
    /// The greatest nonlinearity after which an older factor is tried.
    reuses_below: f64,
    /// λ·radius of the last step. The next λ is this over the next radius.
    lambda_radius: f64,
    /// The points in a row whose step needed λ > 0.
    damped_steps: u32,
    /// The damped step, and its λ if it is of this point and its own face.
    p: Vec<f64>,
    solved_at: Option<f64>,
    /// r + J·s over the active entries of s, and −Jᵀ times that.
    r: Vec<f64>,
    descent: Vec<f64>,
    span: Span,
}

/// How conjugate gradients ended.
struct Solved {
    decrease: f64,
    /// γ, the squared norm of the preconditioned residual.
    gamma: f64,
    is_converged: bool,
}

impl Large {
    /// `None` if no factor fits.
    pub(super) fn new(at: &Point, max_memory: u64) -> Result<Option<Self>> {
        let plan = Factor::plan(&at.here.jacobian, !at.free.contains(&false), max_memory)?;
        Ok(plan.map(|factor| Self {
            factor,
            max_memory,
            is_fresh: false,
            reuses_below: NEARLY_LINEAR,
            lambda_radius: 0.0,
            damped_steps: 0,
            p: Vec::new(),
            solved_at: None,
            r: Vec::new(),
            descent: Vec::new(),
            span: Span::default(),
        }))
    }

    /// Plans the factor again. If none fits, this stalls, and the general minimiser goes on without
    /// one.
    fn replan(&mut self, at: &Point, may_be_lu: bool) -> Result<()> {
        let plan = Factor::plan(&at.here.jacobian, may_be_lu, self.max_memory)?;
        self.factor = plan.ok_or(Error::stalled("no factor fits"))?;
        Ok(())
    }

    /// Sets p for this λ, on an older factor if CGLS then converges soon, and otherwise on a new
    /// one. A new factor gets one iteration for a step, and more for the gap, whose allowed value
    /// is `goal`.
    fn find_newton(
        &mut self,
        at: &Point,
        face: Face,
        (lambda, goal): (f64, Option<f64>),
        run: &mut Run,
    ) -> Result<Solved> {
        let Factor { cost: [preconditioned_cost, plain_cost], lambda: own, .. } = self.factor;
        let least_lambda = self.factor.least_lambda(at, face);
        let is_computed = self.factor.is_computed();
        let is_alike = (0.3..=3.0).contains(&(own.max(least_lambda) / lambda.max(least_lambda)));
        let goal = goal.map(|allowed| GAP_TOLERANCE.map(|ratio| ratio * allowed));
        if !(self.is_fresh && is_alike) {
            let most = match is_computed {
                true if is_alike && at.nonlinearity <= self.reuses_below => {
                    0.5 * preconditioned_cost
                }
                false if plain_cost > COSTLY_FACTOR => 0.25 * plain_cost,
                _ => 0.0,
            };
            if most >= 2.0 {
                let goal = goal.map(|it| it[usize::from(!is_computed)]);
                let solved = self.cgls(at, face, (lambda, goal), most, run)?;
                if solved.is_converged {
                    return Ok(solved);
                }
                self.reuses_below = self.reuses_below.min(0.3 * at.nonlinearity);
            }
            run.check_clock()?;
            if !self.factor.compute(at, face, lambda)? {
                self.replan(at, false)?;
                self.factor.compute(at, face, lambda)?;
            }
            self.is_fresh = true;
        }
        let most = if goal.is_some() { MAX_GAP_ITERATIONS } else { 1.0 };
        let solved = self.cgls(at, face, (lambda, goal.map(|it| it[0])), most, run)?;
        if self.factor.is_lu() && !solved.decrease.is_finite() {
            self.is_fresh = false;
            self.replan(at, false)?;
            let allowed = goal.map(|it| it[0] / GAP_TOLERANCE[0]);
            return self.find_newton(at, face, (lambda, allowed), run);
        }
        Ok(solved)
    }

    /// Minimises ‖r + J·p‖² + λ‖D·p‖² on the face, in at most so many iterations of CGLS.
    fn cgls(
        &mut self,
        at: &Point,
        face: Face,
        (lambda, goal): (f64, Option<f64>),
        most: f64,
        run: &mut Run,
    ) -> Result<Solved> {
        let (j, Self { factor, p, r, descent, .. }) = (&at.here.jacobian, &mut *self);
        let (mut u, mut image) = (memory::copy(r)?, memory::zeros(j.rows)?);
        let (mut residual, mut z) = (memory::copy(descent)?, memory::copy(descent)?);
        factor.apply_inverse(face, &mut z);
        let (mut d, mut gamma) = (memory::copy(&z)?, vector::dot(&residual, &z));
        // A more nearly linear r is worth a more accurate solve.
        let forcing = FORCING.min(at.nonlinearity).max(1e-6).powi(2);
        let (first, target_square, is_factored) =
            (gamma, forcing * vector::dot(&u, &u), factor.is_computed());
        // Under a factor, `gamma` is about twice the decrease that is still to come.
        let enough = |decrease: f64| {
            goal.unwrap_or(forcing * if is_factored { 2.0 * decrease } else { first })
        };
        let extra = if is_factored { 3.0 * factor.left_out as f64 } else { 0.0 };
        let (mut decrease, mut count, null) = (0.0, 0.0, MARGIN * j.error());
        p.fill(0.0);
        while gamma > enough(decrease) || gamma.is_nan() {
            run.product(|_| {
                j.multiply(&d, &mut image);
                Ok(())
            })?;
            let (square, length) = (vector::dot(&image, &image), scaled_norm(face.scales, &d));
            // If J·d is below the error in J, then d is in the null space, and gives no decrease.
            if count > 0.0 && square <= (null * scaled_norm(&at.norms, &d)).powi(2) {
                return Ok(Solved { decrease, gamma, is_converged: null <= MAX_NULL_ERROR });
            }
            let curvature = square + lambda * length * length;
            vector::add(p, gamma / curvature, &d);
            vector::add(&mut u, gamma / curvature, &image);
            (decrease, count) = (decrease + 0.5 * gamma * gamma / curvature, count + 1.0);
            let is_converged = vector::dot(&u, &u) <= target_square;
            if is_converged || count >= most + extra || !decrease.is_finite() {
                return Ok(Solved { decrease, gamma, is_converged });
            }
            j.multiply_transposed(&u, &mut residual);
            for (k, it) in residual.iter_mut().enumerate() {
                *it = -*it - lambda * face.scales[k] * (face.scales[k] * p[k]);
            }
            z.copy_from_slice(&residual);
            factor.apply_inverse(face, &mut z);
            let before = std::mem::replace(&mut gamma, vector::dot(&residual, &z));
            vector::combine(&mut d, gamma / before, &[(1.0, &z)]);
            run.monitor.report.passes += 2;
        }
        Ok(Solved { decrease, gamma, is_converged: true })
    }

    fn minimise_on_span(&mut self, at: &Point, face: Face, s: &mut [f64]) -> Result<f64> {
        if !self.span.is_built {
            self.span.build(at, face, [&self.p, &self.descent, &self.r], &mut self.factor)?;
        }
        self.span.minimise(face, s)
    }

    /// Sets r and −Jᵀr, with the active variables at their entries of s.
    fn set_face(&mut self, at: &Point, face: Face, s: &[f64]) -> Result<()> {
        memory::assign(&mut self.r, &at.here.residuals)?;
        memory::assign(&mut self.descent, &at.here.gradient)?;
        memory::resize(&mut self.p, s.len())?;
        if face.is_narrowed {
            self.p
                .iter_mut()
                .enumerate()
                .for_each(|(k, p)| *p = if face.free[k] { 0.0 } else { s[k] });
            at.here.jacobian.multiply(&self.p, &mut self.r);
            vector::add(&mut self.r, 1.0, &at.here.residuals);
            at.here.jacobian.multiply_transposed(&self.r, &mut self.descent);
        }
        self.descent.iter_mut().zip(face.free).for_each(|(g, &free)| *g *= -f64::from(free));
        (self.solved_at, self.span.is_built) = (None, false);
        Ok(())
    }
}

impl Model for Large {
    fn load(&mut self, at: &Point) -> Result<()> {
        (self.is_fresh, self.solved_at) = (false, None);
        let may_be_lu = self.damped_steps < MAX_UNDAMPED && !at.free.contains(&false);
        if !self.factor.is_for(&at.here.jacobian) || (self.factor.is_lu() && !may_be_lu) {
            self.replan(at, self.factor.is_lu() && may_be_lu)?;
        }
        Ok(())
    }

    fn solve(&mut self, at: &Point, face: Face, s: &mut [f64], run: &mut Run) -> Result<f64> {
        let is_first = self.solved_at.is_none() && !face.is_narrowed;
        let mut wanted = self.lambda_radius / face.radius;
        if !is_first && !face.is_narrowed {
            // The last step failed, and its span shows what λ this radius calls for.
            wanted = wanted.max(self.minimise_on_span(at, face, s)?);
        }
        let least = self.factor.least_lambda(at, face);
        let wanted = if wanted > least && !self.factor.is_lu() { wanted } else { 0.0 };
        let lambda = self.solved_at.filter(|it| wanted <= MISMATCH * it.max(least));
        let (is_solved, lambda) = (lambda.is_some(), lambda.unwrap_or(wanted));
        if face.is_narrowed {
            self.set_face(at, face, s)?;
            self.cgls(at, face, (lambda, None), MAX_FACE_ITERATIONS, run)?;
        } else if !is_solved {
            self.set_face(at, face, s)?;
            self.find_newton(at, face, (lambda, None), run)?;
            self.solved_at = Some(lambda);
        }
        // ‖D·p‖ is about proportional to 1/λ.
        let length = scaled_norm(face.scales, &self.p) / face.radius;
        let mut multiplier = lambda * length;
        if length > if is_first { OVERSHOOT } else { 1.0 } {
            multiplier = self.minimise_on_span(at, face, s)?;
        } else {
            (0..s.len()).filter(|&k| face.free[k]).for_each(|k| s[k] = self.p[k]);
        }
        if !face.is_narrowed {
            let floor = if at.nonlinearity <= NEARLY_LINEAR { 0.0 } else { RELAXATION * lambda };
            let next = multiplier.max(floor);
            self.lambda_radius = if next > 0.0 { next * face.radius } else { 0.0 };
            self.damped_steps =
                if multiplier > 0.0 { self.damped_steps + u32::from(is_first) } else { 0 };
        }
        Ok(multiplier)
    }

    fn apply_inverse(&mut self, face: Face, v: &mut [f64]) {
        self.factor.apply_inverse(face, v);
    }

    fn gap(&mut self, at: &Point, face: Face, allowed: f64, run: &mut Run) -> Result<Option<f64>> {
        self.set_face(at, face, &at.here.x)?;
        let Solved { decrease, gamma, is_converged } =
            self.find_newton(at, face, (0.0, Some(allowed)), run)?;
        (self.lambda_radius, self.solved_at) = (0.0, Some(0.0));
        Ok((is_converged || gamma <= 1e-3 * allowed || decrease > allowed).then_some(decrease))
    }

    /// (JᵀJ)⁻¹Jᵀu for random signs u, which has no part in J's null space.
    fn random_step(&mut self, at: &Point, face: Face, number: usize, p: &mut [f64]) -> Result<()> {
        let m = at.here.residuals.len();
        let u = memory::collect((0..m).map(|i| Random::sign_at(number * m + i)))?;
        at.here.jacobian.multiply_transposed(&u, p);
        self.factor.apply_inverse(face, p);
        Ok(())
    }

    fn max_faces(&self) -> usize {
        4
    }
}

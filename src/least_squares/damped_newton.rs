//! Newton's step for a root, damped by the natural monotonicity test of Deuflhard, "Newton methods
//! for nonlinear problems" (2004).
//!
//! With s = −J⁺r(x), the point x + λ·s is accepted if the simplified correction −J⁺r(x + λ·s) is shorter
//! than s. That test is the same for W·r as for r, so it follows a curved valley such as x·y = K in
//! long steps, where ‖r‖ allows only short ones. A step costs one Jacobian, and an evaluation for each λ.

use super::descent::{Descent, Parts};
use super::model::{Face, scaled_norm};
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::Domain;
use crate::run::Run;
use crate::sys::memory;

/// The first λ of a step is this many times the last step's, and at most 1.
const GROWTH: f64 = 10.0;
/// The least and greatest factor on a λ that fails.
const SHRINKAGE: [f64; 2] = [1e-3, 0.5];
/// The factor after a trial outside the domain.
const OUTSIDE: f64 = 0.25;
const MAX_TRIALS: usize = 12;
/// Convergence is fast if the next correction is below this ratio to s. At a double root it is ¼.
const FAST: f64 = 0.1;

#[derive(PartialEq)]
pub(super) enum Progress {
    Fast,
    Slow,
    None,
}

impl Descent<'_, '_> {
    /// Takes one step, and leaves its λ in `damping`.
    pub(super) fn take_damped_step(
        &mut self,
        damping: &mut f64,
        run: &mut Run,
    ) -> Result<Progress> {
        if self.seems_root() || !self.choose_model()? {
            return Ok(Progress::None);
        }
        run.allow_iteration(self.settings.iteration_limit())?;
        let Parts { at, models, region, .. } = &mut *self.parts;
        region.begin(at, false, &[])?;
        models.get().load(at)?;
        self.find_step(run)?;
        let newton = memory::copy(&self.parts.s)?;
        let length = scaled_norm(&self.parts.region.scales, &newton);

        let mut lambda = (GROWTH * *damping).min(1.0);
        for _ in 0..if length > 0.0 { MAX_TRIALS } else { 0 } {
            let [deviation, correction] = self.try_damped(lambda, &newton, run)?;
            if correction < (1.0 - 0.25 * lambda) * length
                && self.accept(false, run)? == Domain::Inside
            {
                *damping = lambda;
                run.monitor.report.iterations += 1;
                self.announce(run)?;
                return Ok(if correction < FAST * length {
                    Progress::Fast
                } else {
                    Progress::Slow
                });
            }
            // The deviation grows as λ², and the best λ minimises (1 − λ)·‖s‖ + deviation.
            let factor = (0.5 * lambda * length / deviation).clamp(SHRINKAGE[0], SHRINKAGE[1]);
            lambda *= if factor.is_nan() { OUTSIDE } else { factor };
        }
        Ok(Progress::None)
    }

    /// Evaluates x + λ·s. With e = r(x + λ·s) − r − λ·J·s, returns the norms of the deviation J⁺e, and of
    /// the simplified correction (1 − λ)·s − J⁺e. They are NaN outside the domain.
    fn try_damped(&mut self, lambda: f64, newton: &[f64], run: &mut Run) -> Result<[f64; 2]> {
        vector::assign(&mut self.parts.s, lambda, newton);
        self.set_trial();
        if !self.evaluate(run)?.is_finite() {
            return Ok([f64::NAN; 2]);
        }
        let Parts { at, models, region, bounded, error, correction: v, .. } = &mut *self.parts;
        at.here.jacobian.multiply_transposed(error, v);
        models.get().apply_inverse(Face { free: &bounded.free, ..region.face(at) }, v);
        let deviation = scaled_norm(&region.scales, v);
        vector::add(v, lambda - 1.0, newton);
        Ok([deviation, scaled_norm(&region.scales, v)])
    }
}

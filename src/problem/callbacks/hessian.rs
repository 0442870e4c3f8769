//! Hessian products of an objective from callbacks: the user's, or differences of gradients.

use super::function::{Callbacks, Evaluation};
use crate::error::{Error, Result, check_finite};
use crate::linalg::vector;
use crate::problem::iterate::Domain;
use crate::run::Run;

/// √ε for a gradient in double precision, and in single: the best relative step of a difference.
const DOUBLE_STEP: f64 = 1.0 / (1u64 << 26) as f64;
const SINGLE_STEP: f64 = 1.0 / (1u64 << 12) as f64;

pub(crate) struct Hessian<'a> {
    f: &'a Callbacks<'a>,
    nearby: Evaluation,
    /// The relative step of a difference, unless the next product must find it.
    step: Option<f64>,
    /// The least size that x is taken to have.
    unit: f64,
}

impl<'a> Hessian<'a> {
    pub(crate) fn new(f: &'a Callbacks<'a>, run: &mut Run) -> Result<Self> {
        let nearby =
            if f.hessian.is_some() { Evaluation::default() } else { Evaluation::new(f.n, run)? };
        Ok(Self { f, nearby, step: Some(DOUBLE_STEP), unit: 1.0 })
    }

    /// Has the next difference measure the noise in the gradient, for two to six evaluations.
    pub(super) fn recalibrate(&mut self) {
        self.step = None;
    }

    /// The relative error of a product.
    pub(super) fn error(&self) -> f64 {
        if self.f.hessian.is_some() { f64::EPSILON } else { self.step.unwrap_or(DOUBLE_STEP) }
    }

    /// out ← ∇²f·v at a point that has its gradient. `size` is how large x is along v, which sets
    /// the step of a difference; by default ‖x‖, or `unit` if that is more.
    pub(crate) fn apply(
        &mut self,
        at: &Evaluation,
        v: &[f64],
        size: Option<f64>,
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        if let Some(hessian) = &self.f.hessian {
            return run.space.call_back(|| {
                hessian(&at.x, v, out)?;
                check_finite("the Hessian callback's product: out", out)
            });
        }
        let [x_square, v_square] = run.space.dots([(&at.x, &at.x), (v, v)])?;
        let v_norm = run.space.root(v_square, v, v)?;
        if v_norm == 0.0 {
            out.fill(0.0);
            return Ok(());
        }
        let x_norm = run.space.root(x_square, &at.x, &at.x)?;
        let step = match self.step {
            Some(step) => step,
            None => {
                self.calibrate(at, v, (size.unwrap_or(x_norm.max(1.0)), x_norm, v_norm), out, run)?
            }
        };
        let size = size.unwrap_or(x_norm.max(self.unit));
        // Forward, or else backward or closer, to stay in the domain.
        let h = step * size / v_norm;
        for h in [h, -h, 1e-3 * h, -1e-3 * h, 1e-6 * h] {
            if self.difference(at, v, h, out, run)? == Domain::Inside {
                vector::scale(out, 1.0 / h);
                return Ok(());
            }
        }
        Err(Error::not_finite(
            "no difference of gradients fits inside the domain; give a Hessian callback",
        ))
    }

    /// out ← ∇f(x + h·v) − ∇f(x).
    fn difference(
        &mut self,
        at: &Evaluation,
        v: &[f64],
        h: f64,
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<Domain> {
        vector::combine(&mut self.nearby.x, 0.0, &[(1.0, &at.x), (h, v)]);
        let domain = self.f.evaluate(&mut self.nearby, true, run)?;
        vector::combine(out, 0.0, &[(1.0, &self.nearby.gradient), (-1.0, &at.gradient)]);
        Ok(domain)
    }

    /// Keeps the usual step unless a difference is far more accurate with another: one that suits
    /// single precision, or one that suits a tiny x.
    fn calibrate(
        &mut self,
        at: &Evaluation,
        v: &[f64],
        (size, x_norm, v_norm): (f64, f64, f64),
        work: &mut [f64],
        run: &mut Run,
    ) -> Result<f64> {
        let (mut step, mut least) =
            (DOUBLE_STEP, self.difference_error(at, v, DOUBLE_STEP * size / v_norm, work, run)?);
        self.unit = 1.0;
        for (other, size, unit) in
            [(SINGLE_STEP, size, 1.0), (DOUBLE_STEP, x_norm, f64::MIN_POSITIVE)]
        {
            let error = if least > 0.01 {
                self.difference_error(at, v, other * size / v_norm, work, run)?
            } else {
                1.0
            };
            if error < 0.1 * least {
                (step, least, self.unit) = (other, error, unit);
            }
        }
        Ok(*self.step.insert(step))
    }

    /// How far the difference at 3h is from three times that at h, relatively; at most one.
    fn difference_error(
        &mut self,
        at: &Evaluation,
        v: &[f64],
        h: f64,
        work: &mut [f64],
        run: &mut Run,
    ) -> Result<f64> {
        let mut further = run.zeros(v.len())?;
        if self.difference(at, v, h, work, run)? == Domain::Outside
            || self.difference(at, v, 3.0 * h, &mut further, run)? == Domain::Outside
        {
            return Ok(1.0);
        }
        vector::add(&mut further, -3.0, work);
        Ok((run.space.norm(&further)? / run.space.norm(work)?).min(1.0))
    }
}

//! Hessian products of an objective from callbacks: the user's, Gauss-Newton's, or differences of
//! gradients.

use super::entries::Derivative;
use super::evaluation::Evaluation;
use super::function::{Callbacks, Curvature, Form};
use crate::error::{Error, Result, check_finite};
use crate::linalg::vector;
use crate::matrix::Design;
use crate::problem::iterate::Domain;
use crate::run::Run;

/// √ε for a gradient in double precision, and in single: the best relative step of a difference.
const DOUBLE_STEP: f64 = 1.0 / (1u64 << 26) as f64;
const SINGLE_STEP: f64 = 1.0 / (1u64 << 12) as f64;

/// The same for a gradient from central differences.
const DIFFERENCED_STEP: f64 = 1.0 / (1u64 << 17) as f64;

pub(crate) struct Hessian<'a> {
    f: &'a Callbacks<'a>,
    nearby: Evaluation,
    /// The relative step of a difference, unless the next product must find it.
    step: Option<f64>,
    /// The least size that x is taken to have.
    unit: f64,
    /// Whether Σ rᵢ·∇²rᵢ is added to JᵀJ, by differences.
    pub(super) adds_second_order: bool,
    work: Vec<f64>,
}

impl<'a> Hessian<'a> {
    pub(crate) fn new(f: &'a Callbacks<'a>) -> Self {
        // A Jacobian may itself come from differences, and then has few digits.
        let step = match f.residuals() {
            Some(_) => SINGLE_STEP,
            None if f.lacks_gradient => DIFFERENCED_STEP,
            None => DOUBLE_STEP,
        };
        let (nearby, work) = Default::default();
        Self { f, nearby, step: Some(step), unit: 1.0, adds_second_order: false, work }
    }

    pub(super) fn takes_differences(&self) -> bool {
        self.f.curvature() == Curvature::Differences || self.adds_second_order
    }

    /// Has the next difference measure the noise in the gradient, for two to six evaluations.
    pub(super) fn recalibrate(&mut self) {
        if self.f.curvature() == Curvature::Differences && !self.f.lacks_gradient {
            self.step = None;
        }
    }

    /// The relative error of a product.
    pub(super) fn error(&self) -> f64 {
        match self.step {
            _ if !self.takes_differences() => f64::EPSILON,
            Some(step) if !self.adds_second_order => step,
            _ => DOUBLE_STEP,
        }
    }

    /// out ← ∇²f·v at a point that has its derivatives. `size` is how large x is along v, which sets
    /// the step of a difference; by default ‖x‖, or `unit` if that is more.
    pub(crate) fn apply(
        &mut self,
        at: &Evaluation,
        v: &[f64],
        size: Option<f64>,
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        match &self.f.form {
            Form::Value { hessian: Derivative::Differences, .. } => {
                self.by_differences(at, v, size, out, run)
            }
            Form::Value { hessian: Derivative::Product(hessian), .. } => {
                run.space.call_back(|| {
                    hessian(&at.x, v, out)?;
                    check_finite("", out).or_else(|_| {
                        (0..out.len())
                            .filter(|&i| self.f.touches_bound(at, i))
                            .for_each(|i| out[i] = if out[i].is_finite() { out[i] } else { 0.0 });
                        check_finite("the Hessian callback's product: out", out)
                    })
                })
            }
            Form::Value { hessian: Derivative::Matrix(_), .. } => {
                let h =
                    Design::new(at.matrix.as_ref().expect("the Hessian has been filled"), false);
                run.passes(1, |scratch| h.multiply(v, out, scratch))
            }
            Form::Residuals(residuals) => {
                residuals.gauss_newton(at, v, out, &mut self.work, run)?;
                if self.adds_second_order {
                    let mut term = run.zeros(v.len())?;
                    self.by_differences(at, v, size, &mut term, run)?;
                    vector::add(out, 1.0, &term);
                }
                Ok(())
            }
        }
    }

    fn by_differences(
        &mut self,
        at: &Evaluation,
        v: &[f64],
        size: Option<f64>,
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        run.fit(v.len(), [&mut self.nearby.x, &mut self.nearby.gradient])?;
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
        let h = self.f.bounds.as_ref().map_or(Ok(h), |bounds| bounds.clearance(v, h, run))?;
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

    /// out ← ∇f(x + h·v) − ∇f(x). Variables that a bound stops make up the rest of their move from
    /// behind, which costs a second gradient.
    fn difference(
        &mut self,
        at: &Evaluation,
        v: &[f64],
        h: f64,
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<Domain> {
        vector::combine(&mut self.nearby.x, 0.0, &[(1.0, &at.x), (h, v)]);
        let is_stopped = match &self.f.bounds {
            Some(bounds) => run.space.any(!bounds.holds(&self.nearby.x))?,
            None => false,
        };
        out.fill(0.0);
        if self.add_gradient_nearby(1.0, at, out, run)? == Domain::Outside {
            return Ok(Domain::Outside);
        }
        if !is_stopped {
            vector::add(out, -1.0, &at.gradient);
            return Ok(Domain::Inside);
        }
        vector::add(&mut self.nearby.x, -h, v);
        self.add_gradient_nearby(-1.0, at, out, run)
    }

    /// out += sign·∇f(nearby). Residuals keep their values at x, so that only J changes.
    fn add_gradient_nearby(
        &mut self,
        sign: f64,
        at: &Evaluation,
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<Domain> {
        self.nearby.stencil = at.stencil;
        let domain = self.f.evaluate(&mut self.nearby, true, run)?;
        let mut gradient = &self.nearby.gradient;
        if let (Some(residuals), Domain::Inside) = (self.f.residuals(), domain) {
            run.fit(out.len(), [&mut self.work])?;
            residuals.multiply(&self.nearby, true, &at.residuals, &mut self.work, run)?;
            gradient = &self.work;
        }
        vector::add(out, sign, gradient);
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

//! Hessian products of an objective from callbacks: the user's, Gauss-Newton's, or differences of
//! gradients.

use super::differences::Differences;
use super::entries::{Curvature, Derivative};
use super::evaluation::Evaluation;
use super::function::{Callbacks, Form};
use super::interval::{Axis, FIRST_GUESS, GOLDEN, Interval, Stencil};
use crate::error::{Error, Result, check_finite};
use crate::linalg::vector;
use crate::matrix::Design;
use crate::problem::iterate::Domain;
use crate::run::Run;

pub(crate) struct Hessian<'a> {
    f: &'a Callbacks<'a>,
    pub(super) nearby: Evaluation,
    /// Whether residuals have their whole Hessian, by differences, in place of JᵀJ.
    pub(super) is_second_order: bool,
    /// Each variable's own unit of length, or none if all have the same.
    pub(super) units: Vec<f64>,
    /// The interval of a difference along any direction, in those units.
    pub(super) interval: Interval,
    /// Whether the interval has been tried at this point, which costs a second gradient.
    pub(super) is_checked: bool,
    work: Vec<f64>,
}

impl<'a> Hessian<'a> {
    pub(super) fn new(f: &'a Callbacks<'a>) -> Self {
        let (nearby, units, interval, work) = Default::default();
        Self { f, nearby, is_second_order: false, units, interval, is_checked: false, work }
    }

    /// One product, outside any solve.
    pub(crate) fn once(
        f: &'a Callbacks<'a>,
        at: &Evaluation,
        v: &[f64],
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        Self::new(f).apply(at, v, out, &mut Differences::default(), run)
    }

    pub(super) fn curvature(&self) -> Curvature {
        if self.is_second_order { Curvature::Differences } else { self.f.curvature() }
    }

    /// out ← ∇²f·v at a point that has its derivatives.
    pub(super) fn apply(
        &mut self,
        at: &Evaluation,
        v: &[f64],
        out: &mut [f64],
        differences: &mut Differences,
        run: &mut Run,
    ) -> Result<()> {
        match &self.f.form {
            Form::Value { hessian: Derivative::Product(hessian), .. } => {
                run.space.call_back(|| {
                    hessian(&at.x, v, out)?;
                    check_finite("", out).or_else(|_| {
                        (0..out.len())
                            .filter(|&i| self.f.touches_bound(&at.x, i))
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
            Form::Residuals(residuals) if !self.is_second_order => {
                residuals.gauss_newton(at, v, out, &mut self.work, run)
            }
            _ => self.by_differences(at, v, out, differences, run),
        }
    }

    fn by_differences(
        &mut self,
        at: &Evaluation,
        v: &[f64],
        out: &mut [f64],
        differences: &mut Differences,
        run: &mut Run,
    ) -> Result<()> {
        let Self { f, nearby, units, interval, is_checked, .. } = self;
        run.resize(v.len(), [&mut nearby.x, &mut nearby.gradient])?;
        let length = norm_in(units, -1, v, run)?;
        if length == 0.0 {
            out.fill(0.0);
            return Ok(());
        }
        let most = (differences.max_step / run.space.norm(v)?).min(1e300);
        let most = f.bounds.as_ref().map_or(Ok(most), |bounds| bounds.clearance(v, most, run))?;
        let mut change = |t: f64, out: &mut [f64], run: &mut Run| {
            difference(f, (at, nearby), (t, v), out, differences, run)
        };
        let h = (interval.length / length).min(most);
        if *is_checked && change(h, out, run)? == Domain::Inside {
            vector::scale(out, 1.0 / h);
            return Ok(());
        }
        let size = Some(norm_in(units, -1, &at.x, run)?).filter(|&it| it > 1e-100).unwrap_or(1.0);
        let kept = if interval.length > 0.0 { interval.length } else { FIRST_GUESS * size };
        let limits = [1e-150 / length, most.min(1e12 * size.max(kept) / length)];
        let axis = Axis { origin: 0.0, ends: [-most, most], limits, skew: GOLDEN };
        let gauge = |slope: &[f64], run: &mut Run| norm_in(units, 1, slope, run);
        let mut stencil = Stencil::new(v.len(), run)?;
        let kept = Interval { length: kept / length, ..*interval };
        let found = stencil.search(axis, kept, (&mut change, &gauge), run)?;
        if found.slope.is_nan() {
            return Err(Error::stalled(
                "x is so near the edge of f's domain that no difference fits; set bounds, add a barrier or change the variables",
            ));
        }
        (*interval, *is_checked) = (Interval { length: found.length * length, ..found }, true);
        out.copy_from_slice(&stencil.slope);
        Ok(())
    }
}

/// The norm of the vⱼ·unitⱼ^power: the power is −1 for a step, and 1 for a gradient.
fn norm_in(units: &[f64], power: i32, v: &[f64], run: &mut Run) -> Result<f64> {
    let mut scaled = run.zeros(units.len())?;
    scaled
        .iter_mut()
        .zip(v.iter().zip(units))
        .for_each(|(out, (v, unit))| *out = v * unit.powi(power));
    run.space.norm(if units.is_empty() { v } else { &scaled })
}

/// out ← ∇f(x + t·v) − ∇f(x). If x + t·v is outside the bounds, it is ∇f(y) − ∇f(y − t·v) for its
/// projection y, which costs a second gradient.
fn difference(
    f: &Callbacks,
    (at, nearby): (&Evaluation, &mut Evaluation),
    (t, v): (f64, &[f64]),
    out: &mut [f64],
    differences: &mut Differences,
    run: &mut Run,
) -> Result<Domain> {
    vector::combine(&mut nearby.x, 0.0, &[(1.0, &at.x), (t, v)]);
    let is_stopped = match &f.bounds {
        Some(bounds) => run.space.any(!bounds.holds(&nearby.x))?,
        None => false,
    };
    if f.evaluate(nearby, true, differences, run)? == Domain::Outside {
        return Ok(Domain::Outside);
    }
    out.copy_from_slice(&nearby.gradient);
    if !is_stopped {
        vector::add(out, -1.0, &at.gradient);
        return Ok(Domain::Inside);
    }
    vector::add(&mut nearby.x, -t, v);
    let domain = f.evaluate(nearby, true, differences, run)?;
    vector::add(out, -1.0, &nearby.gradient);
    Ok(domain)
}

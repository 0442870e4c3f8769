//! An objective given by callbacks: its values, gradients and Hessian products.

use crate::error::{Error, Result, check_finite};
use crate::linalg::vector;
use crate::problem::iterate::Domain;
use crate::run::Run;

pub(crate) type ValueFn<'a> = dyn Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + Send + Sync + 'a;
pub(crate) type HessianFn<'a> = dyn Fn(&[f64], &[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a;

pub(crate) struct Callbacks<'a> {
    pub(crate) n: usize,
    pub(crate) value: Box<ValueFn<'a>>,
    pub(crate) hessian: Option<Box<HessianFn<'a>>>,
}

/// A point, with f there and possibly its gradient.
#[derive(Default)]
pub(crate) struct Evaluation {
    pub(crate) x: Vec<f64>,
    pub(crate) value: f64,
    pub(crate) gradient: Vec<f64>,
    pub(crate) has_gradient: bool,
}

impl Evaluation {
    pub(crate) fn new(n: usize, run: &mut Run) -> Result<Self> {
        let mut sample = Self::default();
        run.fit(n, [&mut sample.x, &mut sample.gradient])?;
        Ok(sample)
    }
}

impl Callbacks<'_> {
    /// Evaluates f at the sample's point. Where f or its gradient is not finite, the value is NaN.
    pub(crate) fn evaluate(
        &self,
        sample: &mut Evaluation,
        with_gradient: bool,
        run: &mut Run,
    ) -> Result<Domain> {
        let Evaluation { x, value, gradient, has_gradient } = sample;
        run.check_clock()?;
        (*value, *has_gradient) = (f64::NAN, with_gradient);
        let report = &mut run.monitor.report;
        run.space.call_back(|| {
            report.evaluations += 1;
            report.gradients += u64::from(with_gradient);
            let found = (self.value)(x, with_gradient.then_some(&mut gradient[..]))?;
            if found.is_finite() && (!with_gradient || Domain::of(gradient) == Domain::Inside) {
                *value = found;
            }
            Ok(())
        })?;
        if run.space.splits_variables() {
            *value = common_value(*value, self.n, run)?;
        }
        Ok(Domain::of(&[*value]))
    }

    /// A sample at `x`, which must be inside the domain.
    pub(crate) fn sample(
        &self,
        x: &[f64],
        with_gradient: bool,
        run: &mut Run,
    ) -> Result<Evaluation> {
        let mut sample = Evaluation::new(self.n, run)?;
        sample.x.copy_from_slice(x);
        match self.evaluate(&mut sample, with_gradient, run)? {
            Domain::Inside => Ok(sample),
            Domain::Outside => Err(Error::not_finite(
                "x is outside the domain: the value callback says so, or f or its gradient is not finite there",
            )),
        }
    }

    /// out ← ∇²f·v at a sample that has its gradient. Differences use `nearby` as work space.
    pub(crate) fn hessian_product(
        &self,
        at: &Evaluation,
        v: &[f64],
        out: &mut [f64],
        nearby: &mut Evaluation,
        run: &mut Run,
    ) -> Result<()> {
        let Some(hessian) = &self.hessian else { return self.difference(at, v, out, nearby, run) };
        run.space.call_back(|| {
            hessian(&at.x, v, out)?;
            check_finite("the Hessian callback's product: out", out)
        })
    }

    /// A forward difference of gradients, taken backward or closer if it leaves the domain.
    fn difference(
        &self,
        at: &Evaluation,
        v: &[f64],
        out: &mut [f64],
        nearby: &mut Evaluation,
        run: &mut Run,
    ) -> Result<()> {
        let [x_square, v_square] = run.space.dots([(&at.x, &at.x), (v, v)])?;
        let v_norm = run.space.root(v_square, v, v)?;
        if v_norm == 0.0 {
            out.fill(0.0);
            return Ok(());
        }
        let h = f64::EPSILON.sqrt() * run.space.root(x_square, &at.x, &at.x)?.max(1.0) / v_norm;
        for h in [h, -h, 1e-3 * h, -1e-3 * h, 1e-6 * h] {
            vector::combine(&mut nearby.x, 0.0, &[(1.0, &at.x), (h, v)]);
            if self.evaluate(nearby, true, run)? == Domain::Inside {
                vector::combine(out, 0.0, &[(1.0, &nearby.gradient), (-1.0, &at.gradient)]);
                vector::scale(out, 1.0 / h);
                return Ok(());
            }
        }
        Err(Error::not_finite(
            "no difference of gradients fits inside the domain; give a Hessian callback",
        ))
    }
}

/// The f of the rank that holds the first variable, so that all ranks go on from the same bits.
fn common_value(mine: f64, n: usize, run: &mut Run) -> Result<f64> {
    let is_first = run.space.slice(n).0 == 0 && n > 0;
    let mut sums = [if is_first { mine } else { 0.0 }, mine];
    run.space.sum_variables(&mut sums)?;
    let (first, mean) = (sums[0], sums[1] / run.space.rank_count() as f64);
    if (first - mean).abs() > 1e-6 * first.abs().max(mean.abs()) {
        return Err(Error::invalid(
            "the value callback must give the whole f on every rank, not the rank's share",
        ));
    }
    Ok(if mean.is_finite() { first } else { f64::NAN })
}

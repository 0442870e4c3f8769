//! An objective given by callbacks: its values and gradients.

use crate::error::{Error, Result};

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
        run.evaluation(|run| {
            let report = &mut run.monitor.report;
            run.space.call_back(|| {
                report.evaluations += 1;
                report.gradients += u64::from(with_gradient);
                let found = (self.value)(x, with_gradient.then_some(&mut gradient[..]))?;
                if found.is_finite() && (!with_gradient || Domain::of(gradient) == Domain::Inside) {
                    *value = found;
                }
                Ok(())
            })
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

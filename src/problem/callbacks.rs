//! An objective given by callbacks, and its iterate.

use super::direction::{Direction, TrialKey};
use super::iterate::{Domain, Iterate, Local, MAX_SPAN, Order};
use super::product::Product;
use crate::error::{Error, Result, check_finite};
use crate::linalg::vector;
use crate::run::Run;

pub(super) type ValueFn<'a> = dyn Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + Send + Sync + 'a;
pub(super) type HessianFn<'a> = dyn Fn(&[f64], &[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a;

pub(super) struct Callbacks<'a> {
    pub(super) n: usize,
    pub(super) value: Box<ValueFn<'a>>,
    pub(super) hessian: Option<Box<HessianFn<'a>>>,
}

/// A point, with f there and possibly its gradient.
#[derive(Default)]
pub(super) struct Sample {
    pub(super) x: Vec<f64>,
    pub(super) value: f64,
    pub(super) gradient: Vec<f64>,
    has_gradient: bool,
}

impl Sample {
    pub(super) fn new(n: usize, run: &mut Run) -> Result<Self> {
        let mut sample = Self::default();
        run.fit(n, [&mut sample.x, &mut sample.gradient])?;
        Ok(sample)
    }
}

impl Callbacks<'_> {
    /// Evaluates f at the sample's point. Where f or its gradient is not finite, the value is NaN.
    pub(super) fn evaluate(
        &self,
        sample: &mut Sample,
        with_gradient: bool,
        run: &mut Run,
    ) -> Result<Domain> {
        let Sample { x, value, gradient, has_gradient } = sample;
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
    pub(super) fn sample(&self, x: &[f64], with_gradient: bool, run: &mut Run) -> Result<Sample> {
        let mut sample = Sample::new(self.n, run)?;
        sample.x.copy_from_slice(x);
        match self.evaluate(&mut sample, with_gradient, run)? {
            Domain::Inside => Ok(sample),
            Domain::Outside => Err(Error::not_finite(
                "x is outside the domain: the value callback says so, or f or its gradient is not finite there",
            )),
        }
    }

    /// out ← ∇²f·v at a sample that has its gradient. Differences use `nearby` as work space.
    pub(super) fn hessian_product(
        &self,
        at: &Sample,
        v: &[f64],
        out: &mut [f64],
        nearby: &mut Sample,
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
        at: &Sample,
        v: &[f64],
        out: &mut [f64],
        nearby: &mut Sample,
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

#[derive(Clone, Copy, PartialEq)]
enum Which {
    Current,
    Trial,
}

pub(crate) struct CallbackIterate<'a> {
    f: &'a Callbacks<'a>,
    always_gradient: bool,
    current: Sample,
    trial: Sample,
    trial_key: TrialKey,
    /// The sample of the latest value call, if that call asked for the gradient.
    latest: Option<Which>,
    nearby: Sample,
    /// A product with one direction of a span.
    image: Vec<f64>,
}

impl<'a> CallbackIterate<'a> {
    pub(super) fn start(
        f: &'a Callbacks<'a>,
        x: &[f64],
        always_gradient: bool,
        run: &mut Run,
    ) -> Result<Self> {
        Ok(Self {
            f,
            always_gradient,
            trial: Sample::new(f.n, run)?,
            trial_key: TrialKey::default(),
            latest: Some(Which::Current),
            nearby: Sample::new(if f.hessian.is_none() { f.n } else { 0 }, run)?,
            image: run.zeros(f.n)?,
            current: f.sample(x, true, run)?,
        })
    }

    /// Makes sure that the point at t has been evaluated, and says which sample holds it.
    fn visit(
        &mut self,
        span: &[Direction],
        t: &[f64],
        needs_gradient: bool,
        run: &mut Run,
    ) -> Result<Which> {
        if t.iter().all(|&t| t == 0.0) {
            return Ok(Which::Current);
        }
        let is_known = self.trial_key.is(span, t);
        if !is_known {
            // The move is summed before x is added, so that it is rounded to x's precision once.
            let term = |i: usize| span.get(i).map_or((1.0, &self.current.x[..]), |d| (t[i], d.v()));
            vector::combine_with(&mut self.trial.x, 0.0, span.len() + 1, term);
        }
        if !is_known || (needs_gradient && !self.trial.has_gradient && self.trial.value.is_finite())
        {
            let with_gradient = needs_gradient || self.always_gradient;
            self.trial_key.forget();
            let _ = self.f.evaluate(&mut self.trial, with_gradient, run)?;
            self.trial_key.set(span, t);
            self.latest = with_gradient.then_some(Which::Trial);
        }
        Ok(Which::Trial)
    }

    fn sample(&self, which: Which) -> &Sample {
        if which == Which::Current { &self.current } else { &self.trial }
    }

    fn product_at(
        &mut self,
        which: Which,
        v: &[f64],
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        let sample = if which == Which::Current { &mut self.current } else { &mut self.trial };
        // The Hessian callback may rely on what the value callback cached at its latest point.
        if self.f.hessian.is_some() && self.latest != Some(which) {
            let value = sample.value;
            let outcome = self.f.evaluate(sample, true, run);
            sample.value = value;
            if outcome? == Domain::Outside {
                return Err(Error::not_finite(
                    "the value callback is not finite at a point where it was before",
                ));
            }
            self.latest = Some(which);
        }
        self.f.hessian_product(sample, v, out, &mut self.nearby, run)
    }

    fn curvature(
        &mut self,
        which: Which,
        span: &[Direction],
        out: &mut Local,
        run: &mut Run,
    ) -> Result<()> {
        let mut image = std::mem::take(&mut self.image);
        let outcome = span.iter().enumerate().try_for_each(|(i, direction)| {
            run.product(|run| self.product_at(which, direction.v(), &mut image, run))?;
            let mut line = [0.0; MAX_SPAN];
            run.space.dots_with(&mut line[..=i], |j| (span[j].v(), &image))?;
            (0..=i).for_each(|j| (out.curvature[i][j], out.curvature[j][i]) = (line[j], line[j]));
            Ok(())
        });
        self.image = image;
        outcome
    }
}

impl Product for CallbackIterate<'_> {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        self.product_at(Which::Current, v, out, run)
    }
}

impl Iterate for CallbackIterate<'_> {
    fn x(&self) -> &[f64] {
        &self.current.x
    }

    fn value(&self) -> f64 {
        self.current.value
    }

    fn gradient(&self) -> &[f64] {
        &self.current.gradient
    }

    fn new_direction(&self, run: &mut Run) -> Result<Direction> {
        Ok(Direction::zero(run.zeros(self.f.n)?, Vec::new()))
    }

    fn probe(
        &mut self,
        span: &mut [Direction],
        t: &[f64],
        order: Order,
        out: &mut Local,
        run: &mut Run,
    ) -> Result<Domain> {
        let which = self.visit(span, t, order >= Order::Slope, run)?;
        let sample = self.sample(which);
        if !sample.value.is_finite() {
            return Ok(Domain::Outside);
        }
        out.change = sample.value - self.current.value;
        if order >= Order::Slope {
            run.space
                .dots_with(&mut out.slope[..span.len()], |i| (span[i].v(), &sample.gradient))?;
            if Domain::of(&out.slope[..span.len()]) == Domain::Outside {
                return Ok(Domain::Outside);
            }
        }
        if order == Order::Curvature {
            self.curvature(which, span, out, run)?;
        }
        Ok(Domain::Inside)
    }

    fn advance(&mut self, span: &mut [Direction], t: &[f64], run: &mut Run) -> Result<Domain> {
        if self.visit(span, t, true, run)? == Which::Trial {
            if !self.trial.value.is_finite() {
                return Ok(Domain::Outside);
            }
            std::mem::swap(&mut self.current, &mut self.trial);
            self.trial_key.forget();
            self.latest = (self.latest == Some(Which::Trial)).then_some(Which::Current);
        }
        Ok(Domain::Inside)
    }
}

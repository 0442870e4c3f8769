//! The iterate over data. It keeps z = X·x + offset, and each direction keeps its image under X, so a probe
//! costs O(rows) and never touches X.

use super::centring::Centring;
use super::function::Data;
use super::gram::Gram;
use super::ridge::Ridge;
use super::rows::{RowSums, Rows, Targets};
use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::matrix::{Columns, Covariance, Design};
use crate::problem::direction::{Direction, Stamp, TrialKey};
use crate::problem::iterate::{Domain, Iterate, Local, Order};
use crate::problem::noise::Noise;
use crate::problem::product::Product;
use crate::run::Run;

pub(crate) struct DataIterate {
    pub(crate) data: Data,
    pub(crate) design: Design,
    /// c times each row's weight.
    pub(crate) cost: Vec<f64>,
    x: Vec<f64>,
    x_stamp: Stamp,
    value: f64,
    gradient: Vec<f64>,
    current: Rows,
    trial: Rows,
    trial_key: TrialKey,
    /// Whether z was computed from x, rather than updated along with it.
    pub(crate) is_fresh: bool,
    /// f(0), if 0 is inside the domain.
    pub(crate) value_at_zero: Option<f64>,
    /// ∇f(0), if 0 is inside the domain and was not the start.
    pub(crate) gradient_at_zero: Option<Vec<f64>>,
    /// f for the model with no weights, once it has been found.
    pub(super) null_value: Option<f64>,
    pub(crate) noise: Noise,
    /// The columns that coordinate descent has copied, and the products among some of them.
    pub(crate) columns: Option<Columns>,
    pub(crate) covariance: Covariance,
}

impl DataIterate {
    pub(crate) fn start(data: Data, x: &[f64], measure_zero: bool, run: &mut Run) -> Result<Self> {
        let (rows, outputs) = (data.matrix.rows(), data.outputs);
        let mut iterate = Self {
            design: data.design(),
            cost: run.space.agree(data.costs())?,
            data,
            x: run.zeros(x.len())?,
            x_stamp: Stamp::fresh(),
            value: 0.0,
            gradient: run.zeros(x.len())?,
            current: Rows::new(rows, outputs, run)?,
            trial: Rows::new(rows, outputs, run)?,
            trial_key: TrialKey::default(),
            is_fresh: true,
            value_at_zero: None,
            gradient_at_zero: None,
            null_value: None,
            noise: Noise::default(),
            columns: None,
            covariance: Covariance::default(),
        };
        let at_zero = x.iter().all(|&x| x == 0.0);
        // The buffers start as zeros, so x = 0 and its z need no pass.
        iterate.data.add_offset(&mut iterate.trial.z);
        if (measure_zero || at_zero) && iterate.evaluate_trial(&[], &[], run)?.is_finite() {
            iterate.adopt_trial(run)?;
            iterate.value_at_zero = Some(iterate.value);
            if !at_zero {
                let blank = run.zeros(x.len())?;
                iterate.gradient_at_zero = Some(std::mem::replace(&mut iterate.gradient, blank));
            }
        }
        let is_evaluated = at_zero && iterate.value_at_zero.is_some();
        if !is_evaluated && !iterate.jump(x, f64::INFINITY, run)? {
            return Err(Error::not_finite(format!(
                "x is outside the domain: the loss {} is not finite there",
                iterate.data.criterion.loss
            )));
        }
        Ok(iterate)
    }

    /// The start at x, with whatever is still valid of the `last` iterate on the same rows.
    pub(crate) fn resume(
        data: &Data,
        x: &[f64],
        last: Option<Self>,
        run: &mut Run,
    ) -> Result<Self> {
        let Some(last) = last else { return Self::start(data.clone(), x, true, run) };
        let is_same = last.data.criterion == data.criterion;
        if is_same && last.is_fresh && last.x == x && last.gradient_at_zero.is_some() {
            return Ok(last);
        }
        let Self { columns, covariance, null_value, .. } = last;
        let null_value = null_value.filter(|_| is_same);
        Ok(Self { columns, covariance, null_value, ..Self::start(data.clone(), x, true, run)? })
    }

    /// The infimum of the losses, −Σ cost·loss*(0), for counts; otherwise 0.
    pub(crate) fn floor(&self, run: &mut Run) -> Result<f64> {
        let Data { criterion, y, .. } = &self.data;
        if !criterion.loss.is_logarithmic() {
            return Ok(0.0);
        }
        let mut sum = [-criterion.conjugate(0.0, y, y, &self.cost)];
        run.space.sum_rows(&mut sum).map(|()| sum[0])
    }

    /// The Hessian here.
    pub(crate) fn hessian(&self) -> Gram<'_> {
        Gram { design: &self.design, weight: &self.current.curve, shift: self.data.criterion.l2 }
    }

    pub(crate) fn into_curvatures(self) -> Vec<f64> {
        self.current.curve
    }

    /// Each row's cost times the derivative of its loss.
    pub(crate) fn row_slopes(&self) -> &[f64] {
        &self.current.slope
    }

    /// Sets `out` to ∇f in the caller's columns if these are centred, and says whether they are.
    pub(crate) fn uncentre_gradient(&self, out: &mut Vec<f64>, run: &mut Run) -> Result<bool> {
        let Some(means) = &self.data.means else { return Ok(false) };
        run.resize(self.gradient.len(), [&mut *out])?;
        out.copy_from_slice(&self.gradient);
        Centring::uncentre(means, out);
        Ok(true)
    }

    /// Whether there is an intercept, and no bound holds it.
    pub(crate) fn has_free_intercept(&self) -> bool {
        let touches = |b: usize| self.data.bounds.as_ref().is_some_and(|it| it.touches(&self.x, b));
        self.design.intercept && !self.design.intercepts().any(touches)
    }

    /// Whether some row has under half its present curvature at the last trial point.
    pub(crate) fn trial_loses_curvature(&self, run: &mut Run) -> Result<bool> {
        let mut pairs = self.trial.curve.iter().zip(&self.current.curve);
        let mut ranks = [f64::from(pairs.any(|(trial, current)| *trial < 0.5 * current))];
        run.space.sum_rows(&mut ranks)?;
        Ok(ranks[0] > 0.0)
    }

    /// Moves to `x` if f is below `ceiling` there, and says whether it did.
    pub(crate) fn jump(&mut self, x: &[f64], ceiling: f64, run: &mut Run) -> Result<bool> {
        let is_lower = self.evaluate_at(x, run)? < ceiling;
        if is_lower {
            self.x.copy_from_slice(x);
            self.is_fresh = true;
            self.adopt_trial(run)?;
        }
        Ok(is_lower)
    }

    /// z at the last point given to `jump` if that was `refused`, and otherwise at x.
    pub(crate) fn predictions(&self, refused: bool) -> &[f64] {
        if refused { &self.trial.z } else { &self.current.z }
    }

    /// Makes `x` the trial point, by a pass, and returns f there.
    fn evaluate_at(&mut self, x: &[f64], run: &mut Run) -> Result<f64> {
        self.trial_key.forget();
        run.passes(1, |scratch| self.design.multiply(x, &mut self.trial.z, scratch))?;
        self.data.add_offset(&mut self.trial.z);
        Ok(self.evaluate_trial(&[], &[], run)? + self.ridge(x).value())
    }

    fn ridge<'a>(&'a self, x: &'a [f64]) -> Ridge<'a> {
        Ridge { l2: self.data.criterion.l2, design: &self.design, x, stamp: self.x_stamp }
    }

    /// Evaluates the rows at x + Σ tᵢ·spanᵢ, or with no span at the trial's z; returns their loss.
    fn evaluate_trial(&mut self, span: &[Direction], t: &[f64], run: &mut Run) -> Result<f64> {
        self.measure_trial(span, t, Order::Value, run).map(|_| self.trial.total)
    }

    fn measure_trial(
        &mut self,
        span: &[Direction],
        t: &[f64],
        order: Order,
        run: &mut Run,
    ) -> Result<RowSums> {
        let targets =
            Targets { criterion: &self.data.criterion, y: &self.data.y, cost: &self.cost };
        self.trial_key.forget();
        let sums = run.evaluation(|run| {
            run.monitor.report.evaluations += 1;
            self.trial.evaluate(&self.current, targets, span, t, order, run)
        })?;
        self.trial_key.set(span, t);
        Ok(sums)
    }

    /// Takes the trial's rows as those of x, which has just been set, and finds the gradient.
    fn adopt_trial(&mut self, run: &mut Run) -> Result<()> {
        std::mem::swap(&mut self.current, &mut self.trial);
        self.trial_key.forget();
        self.x_stamp = Stamp::fresh();
        self.value = self.current.total + self.ridge(&self.x).value();
        run.monitor.report.gradients += 1;
        let gram = Gram { design: &self.design, weight: &[], shift: self.data.criterion.l2 };
        gram.gradient(&self.x, &self.current.slope, &mut self.gradient, run)?;
        gram.balance_classes(&self.x, &mut self.gradient);
        Ok(())
    }

    fn find_images(&self, span: &mut [Direction], run: &mut Run) -> Result<()> {
        for direction in span.iter_mut().filter(|direction| !direction.has_image) {
            run.passes(1, |scratch| {
                self.design.multiply(&direction.v, &mut direction.image, scratch)
            })?;
            direction.has_image = true;
        }
        Ok(())
    }
}

impl Product for DataIterate {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        self.hessian().apply(v, out, run)
    }

    fn is_convex(&self) -> bool {
        true
    }
}

impl Iterate for DataIterate {
    fn x(&self) -> &[f64] {
        &self.x
    }

    fn value(&self) -> f64 {
        self.value
    }

    fn gradient(&self) -> &[f64] {
        &self.gradient
    }

    fn new_direction(&self, run: &mut Run) -> Result<Direction> {
        Ok(Direction::zero(run.zeros(self.x.len())?, run.zeros(self.current.z.len())?))
    }

    fn probe(
        &mut self,
        span: &mut [Direction],
        t: &[f64],
        order: Order,
        out: &mut Local,
        run: &mut Run,
    ) -> Result<Domain> {
        self.find_images(span, run)?;
        let sums = if t.iter().all(|&t| t == 0.0) {
            self.current.derivatives(span, order, run)?
        } else {
            self.measure_trial(span, t, order, run)?
        };
        *out = sums.to_local(span.len(), order);
        self.ridge(&self.x).add_along(span, t, out);
        let slopes = if order >= Order::Slope { span.len() } else { 0 };
        Ok(if out.change.is_finite() { Domain::of(&out.slope[..slopes]) } else { Domain::Outside })
    }

    fn advance(&mut self, span: &mut [Direction], t: &[f64], run: &mut Run) -> Result<Domain> {
        self.find_images(span, run)?;
        let is_known = self.trial_key.is(span, t);
        let total = if is_known { self.trial.total } else { self.evaluate_trial(span, t, run)? };
        if !total.is_finite() {
            return Ok(Domain::Outside);
        }
        vector::combine_with(&mut self.x, 1.0, span.len(), |i| (t[i], span[i].v()));
        self.data.bounds.iter().for_each(|bounds| bounds.project(&mut self.x));
        self.is_fresh = false;
        self.adopt_trial(run)?;
        Ok(Domain::Inside)
    }

    fn refresh(&mut self, run: &mut Run) -> Result<bool> {
        if self.is_fresh {
            return Ok(false);
        }
        let x = std::mem::take(&mut self.x);
        let value = self.evaluate_at(&x, run);
        self.x = x;
        if !value?.is_finite() {
            return Err(Error::stalled("rounding has carried x to the edge of the loss's domain"));
        }
        self.is_fresh = true;
        self.adopt_trial(run).map(|()| true)
    }

    fn diagonal(&mut self, out: &mut [f64], run: &mut Run) -> Result<()> {
        self.hessian().diagonal(1.0, out, run)
    }

    fn noise(&self) -> Noise {
        self.noise
    }

    /// Each zᵢ is rounded by about δᵢ = ε·√Σⱼ(Xᵢⱼ·xⱼ)², which changes f by √Σ(slopeᵢ·δᵢ)² and by
    /// Σ curvatureᵢ·δᵢ². Two passes.
    fn measure_noise(&mut self, _: &mut Direction, run: &mut Run) -> Result<()> {
        let (mut squares, mut sums) =
            (run.zeros(self.current.slope.len())?, run.zeros(self.x.len())?);
        let is_smooth = self.data.criterion.loss.is_smooth();
        let slopes = if is_smooth { &self.current.slope } else { &self.cost };
        vector::multiply(&mut squares, 1.0, slopes, slopes);
        let in_x = |sums: &[f64]| -> f64 {
            sums.iter().zip(&self.x).map(|(sum, x)| sum * (f64::EPSILON * x).powi(2)).sum()
        };
        run.passes(1, |scratch| self.design.gram_diagonal(&squares, &mut sums, scratch))?;
        run.space.sum_rows(&mut sums)?;
        let first = in_x(&sums).sqrt();
        self.hessian().diagonal(1.0, &mut sums, run)?;
        // If the weights are so large that rounding swamps the fit, that must not pass for noise.
        let most = 1e-6 * self.value_at_zero.unwrap_or(self.value).abs();
        let noise = Some(first + in_x(&sums)).filter(|&noise| noise <= most);
        self.noise.record(noise.unwrap_or(0.0), self.value);
        Ok(())
    }
}

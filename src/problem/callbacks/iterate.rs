//! The iterate over callbacks. It keeps the last trial point, so that none is evaluated twice.

use super::differences::Differences;
use super::entries::Curvature;
use super::evaluation::Evaluation;
use super::function::Callbacks;
use super::hessian::Hessian;
use super::interval::Interval;
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::problem::direction::{Direction, TrialKey, trial_point};
use crate::problem::iterate::{Domain, Iterate, Local, MAX_SPAN, Order};
use crate::problem::noise::{self, Noise};
use crate::problem::product::Product;
use crate::run::{Run, Settings};
use crate::sys::memory;
use crate::sys::random::Random;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Which {
    Current,
    Trial,
}

pub(crate) struct CallbackIterate<'a> {
    pub(super) f: &'a Callbacks<'a>,
    always_gradient: bool,
    /// x₀.
    pub(crate) start: Vec<f64>,
    pub(super) current: Evaluation,
    trial: Evaluation,
    trial_key: TrialKey,
    /// The sample of the latest call for f, on which the callbacks for its derivatives may rely.
    pub(super) latest: Option<Which>,
    pub(super) hessian: Hessian<'a>,
    pub(super) differences: Differences,
    /// For differences of the gradient in each variable.
    pub(super) gradient_intervals: Vec<Interval>,
    /// The Hessian's diagonal, once it has been found at this point.
    diagonal: Option<Vec<f64>>,
    /// A product with one direction of a span.
    image: Vec<f64>,
}

impl<'a> CallbackIterate<'a> {
    /// Evaluates f at x. A gradient from differences is NaN until `complete`.
    pub(crate) fn start(
        f: &'a Callbacks<'a>,
        x: &[f64],
        settings: &Settings,
        run: &mut Run,
    ) -> Result<Self> {
        let mut current = f.sample(x, !f.is_differenced(), run)?;
        if !current.has_gradient {
            current.gradient.fill(f64::NAN);
        }
        let mut differences = Differences::default();
        differences.reset(current.value, settings);
        let mut iterate = Self::resume(f, (x, current, differences), settings, run)?;
        iterate.latest = Some(Which::Current);
        Ok(iterate)
    }

    /// Goes on with a solve that began at x₀, from the point that it has reached.
    pub(crate) fn resume(
        f: &'a Callbacks<'a>,
        (x0, current, differences): (&[f64], Evaluation, Differences),
        settings: &Settings,
        run: &mut Run,
    ) -> Result<Self> {
        Ok(Self {
            f,
            always_gradient: settings.always_gradient && !f.is_differenced(),
            start: run.space.agree(memory::copy(x0))?,
            current,
            trial: Evaluation::new(f.n, run)?,
            trial_key: TrialKey::default(),
            latest: None,
            hessian: Hessian::new(f),
            differences,
            gradient_intervals: Vec::new(),
            diagonal: None,
            image: run.zeros(f.n)?,
        })
    }

    /// Takes the first gradient's differences, which a limit may cut short.
    pub(crate) fn complete(&mut self, run: &mut Run) -> Result<()> {
        if self.current.has_gradient {
            return Ok(());
        }
        let domain = self.f.differentiate(&mut self.current, &mut self.differences, run)?;
        self.f.check_start(domain, &self.current)
    }

    /// Prepares for a Hessian from values: measures the noise, and chooses intervals to suit it.
    pub(crate) fn prepare_to_measure(&mut self, run: &mut Run) -> Result<()> {
        self.complete(run)?;
        if self.f.lacks_gradient {
            let mut line = self.new_direction(run)?;
            let lengths = self.differences.intervals.iter().enumerate();
            lengths.for_each(|(j, it)| line.edit()[j] = it.length * Random::sign_at(j));
            self.measure_noise(&mut line, run)?;
            self.differences.is_for_curvature = true;
            self.refresh(run)?;
        }
        Ok(())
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
        let (f, trial, differences) = (self.f, &mut self.trial, &mut self.differences);
        if !is_known {
            trial_point(&self.current.x, span, t, &mut trial.x);
        }
        if !is_known || (needs_gradient && !trial.has_gradient && trial.value.is_finite()) {
            self.trial_key.forget();
            let _ = match is_known && self.latest == Some(Which::Trial) {
                true => f.differentiate(trial, differences, run)?,
                false => {
                    f.evaluate(trial, needs_gradient || self.always_gradient, differences, run)?
                }
            };
            self.trial_key.set(span, t);
            self.latest = Some(Which::Trial);
        }
        Ok(Which::Trial)
    }

    fn sample(&self, which: Which) -> &Evaluation {
        if which == Which::Current { &self.current } else { &self.trial }
    }

    /// Readies the Hessian at a sample. Its callback may rely on what the latest call for f cached.
    fn prepare_hessian(&mut self, which: Which, run: &mut Run) -> Result<()> {
        let sample = if which == Which::Current { &mut self.current } else { &mut self.trial };
        if self.f.product_calls_back(sample) && self.latest != Some(which) {
            let value = sample.value;
            let outcome = self.f.evaluate(sample, true, &mut self.differences, run);
            sample.value = value;
            if outcome? == Domain::Outside {
                return Err(Error::not_finite(
                    "the value callback is not finite at a point where it was before",
                ));
            }
            self.latest = Some(which);
        }
        self.f.fill_hessian(sample, run)
    }

    fn product_at(
        &mut self,
        which: Which,
        v: &[f64],
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        if self.has_hessian() {
            self.prepare_hessian(which, run)?;
        } else {
            self.latest = None;
        }
        let sample = if which == Which::Current { &self.current } else { &self.trial };
        self.hessian.apply(sample, v, out, &mut self.differences, run)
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

    /// Makes the trial point the current one.
    fn adopt_trial(&mut self) {
        std::mem::swap(&mut self.current, &mut self.trial);
        self.differences.accept(&self.current);
        self.trial_key.forget();
        self.latest = (self.latest == Some(Which::Trial)).then_some(Which::Current);
        (self.trial.matrix, self.diagonal, self.hessian.is_checked) = (None, None, false);
    }

    /// max(|xⱼ|, |x₀ⱼ|).
    pub(crate) fn size(&self, j: usize) -> f64 {
        self.current.x[j].abs().max(self.start[j].abs())
    }

    pub(crate) fn residuals(&self) -> &[f64] {
        &self.current.residuals
    }

    pub(crate) fn point(&self) -> &Evaluation {
        &self.current
    }

    pub(crate) fn into_point(self) -> Evaluation {
        self.current
    }

    pub(crate) fn has_residuals(&self) -> bool {
        self.f.residuals().is_some()
    }

    pub(crate) fn are_equations(&self) -> bool {
        self.f.residuals().is_some_and(|it| it.are_equations)
    }

    /// Whether the Hessian is JᵀJ, which lacks Σ rᵢ·∇²rᵢ.
    pub(crate) fn is_gauss_newton(&self) -> bool {
        self.hessian.curvature() == Curvature::GaussNewton
    }

    /// Switches residuals to their whole Hessian, or back to JᵀJ. Says whether that is a change.
    pub(crate) fn set_second_order(&mut self, is_second_order: bool) -> bool {
        let is_change =
            self.f.residuals().is_some() && self.hessian.is_second_order != is_second_order;
        if is_change {
            (self.hessian.is_second_order, self.diagonal) = (is_second_order, None);
        }
        is_change
    }

    fn find_diagonal(&mut self, out: &mut [f64], run: &mut Run) -> Result<()> {
        match self.hessian.curvature() {
            Curvature::Differences if self.f.lacks_gradient => {
                // The intervals are the variables' units, since each gives about the same second
                // difference.
                let (second, intervals) = (self.current.resolution, &self.differences.intervals);
                run.resize(out.len(), [&mut self.hessian.units])?;
                for ((out, unit), own) in out.iter_mut().zip(&mut self.hessian.units).zip(intervals)
                {
                    let second = if second > 0.0 { second } else { own.slope * own.length };
                    *unit = own.length;
                    *out = if own.slope > 0.0 { second / own.length / own.length } else { 0.0 };
                }
                self.hessian.is_checked = false;
                self.hessian.interval.length = (out.len() as f64).sqrt();
                Ok(())
            }
            Curvature::Differences | Curvature::Products => self.probe_diagonal(out, run),
            Curvature::Matrix | Curvature::GaussNewton => {
                self.prepare_hessian(Which::Current, run)?;
                match (self.f.residuals(), &self.current.matrix) {
                    (Some(residuals), _) => residuals.column_squares(&self.current, out, run),
                    (None, h) => h.as_ref().expect("the Hessian has been filled").diagonal(out),
                }
            }
        }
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
            self.adopt_trial();
        }
        Ok(Domain::Inside)
    }

    /// Takes the differences again if they were not accurate enough to test the point for OK.
    fn refresh(&mut self, run: &mut Run) -> Result<bool> {
        self.differences.is_careful = true;
        let wanted =
            if self.f.lacks_gradient { self.differences.target(self.value()).second } else { 1.0 };
        let found = self.current.resolution;
        if !self.f.is_differenced() || (found <= 10.0 * wanted && wanted <= 3.0 * found) {
            return Ok(false);
        }
        self.trial_key.forget();
        self.trial.assign_values(&self.current, run)?;
        self.latest = None;
        let domain = self.f.differentiate(&mut self.trial, &mut self.differences, run)?;
        if domain == Domain::Inside {
            self.adopt_trial();
        }
        Ok(domain == Domain::Inside)
    }

    fn has_hessian(&self) -> bool {
        self.hessian.curvature() != Curvature::Differences
    }

    fn is_differenced(&self) -> bool {
        self.f.is_differenced()
    }

    fn hessian_matrix(&mut self, run: &mut Run) -> Result<Option<Matrix>> {
        if self.f.curvature() != Curvature::Matrix {
            return Ok(None);
        }
        self.prepare_hessian(Which::Current, run).map(|()| self.current.matrix.clone())
    }

    fn diagonal(&mut self, out: &mut [f64], run: &mut Run) -> Result<()> {
        match &self.diagonal {
            Some(known) => out.copy_from_slice(known),
            None => {
                self.find_diagonal(out, run)?;
                self.diagonal = Some(run.space.agree(memory::copy(out))?);
            }
        }
        Ok(())
    }

    fn noise(&self) -> Noise {
        self.differences.noise
    }

    fn measure_noise(&mut self, d: &mut Direction, run: &mut Run) -> Result<()> {
        let (f, mut local) = (self.value(), Local::default());
        let reach = noise::noise_reach(d.v(), self.x(), &self.start);
        let most = run
            .space
            .least_over_variables(reach, f64::INFINITY)?
            .min(self.differences.max_step / run.space.norm(d.v())?);
        let size = self.differences.height(f);
        let change = |t: f64| {
            let is_inside = t.abs() <= most
                && self.probe(std::slice::from_mut(d), &[t], Order::Value, &mut local, run)?
                    == Domain::Inside;
            Ok(if is_inside { local.change } else { f64::NAN })
        };
        let noise = noise::measure(change, size, f64::EPSILON * f.abs())?;
        self.differences.noise.record(noise, f);
        Ok(())
    }
}

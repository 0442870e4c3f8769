//! The iterate over callbacks. It keeps the last trial point, so that none is evaluated twice.

use super::entries::Derivative;
use super::evaluation::Evaluation;
use super::function::{Callbacks, Curvature};
use super::hessian::Hessian;
use super::stencil::Stencil;
use crate::error::{Error, Result};
use crate::matrix::Matrix;

use crate::problem::direction::{Direction, TrialKey, trial_point};
use crate::problem::iterate::{Domain, Iterate, Local, MAX_SPAN, Order};
use crate::problem::product::Product;
use crate::run::Run;

#[derive(Clone, Copy, PartialEq)]
enum Which {
    Current,
    Trial,
}

pub(crate) struct CallbackIterate<'a> {
    f: &'a Callbacks<'a>,
    always_gradient: bool,
    current: Evaluation,
    trial: Evaluation,
    trial_key: TrialKey,
    /// The sample of the latest call for f, on which the callbacks for its derivatives may rely.
    latest: Option<Which>,
    hessian: Hessian<'a>,
    /// How Jacobians are taken from differences, from now on.
    stencil: Stencil,
    /// A product with one direction of a span.
    image: Vec<f64>,
}

impl<'a> CallbackIterate<'a> {
    pub(crate) fn start(
        f: &'a Callbacks<'a>,
        x: &[f64],
        always_gradient: bool,
        run: &mut Run,
    ) -> Result<Self> {
        let mut hessian = Hessian::new(f);
        hessian.recalibrate();
        Ok(Self {
            f,
            always_gradient,
            trial: Evaluation::new(f.n, run)?,
            trial_key: TrialKey::default(),
            latest: Some(Which::Current),
            hessian,
            stencil: Stencil::Forward,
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
            trial_point(&self.current.x, span, t, &mut self.trial.x);
        }
        if !is_known || (needs_gradient && !self.trial.has_gradient && self.trial.value.is_finite())
        {
            self.trial_key.forget();
            self.trial.stencil = self.stencil;
            let _ = match is_known && self.latest == Some(Which::Trial) {
                true => self.f.differentiate(&mut self.trial, run)?,
                false => {
                    self.f.evaluate(&mut self.trial, needs_gradient || self.always_gradient, run)?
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
            let outcome = self.f.evaluate(sample, true, run);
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
        size: Option<f64>,
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        self.prepare_hessian(which, run)?;
        if self.hessian.takes_differences() {
            self.latest = None;
        }
        let sample = if which == Which::Current { &self.current } else { &self.trial };
        self.hessian.apply(sample, v, size, out, run)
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
            run.product(|run| self.product_at(which, direction.v(), None, &mut image, run))?;
            let mut line = [0.0; MAX_SPAN];
            run.space.dots_with(&mut line[..=i], |j| (span[j].v(), &image))?;
            (0..=i).for_each(|j| (out.curvature[i][j], out.curvature[j][i]) = (line[j], line[j]));
            Ok(())
        });
        self.image = image;
        outcome
    }

    pub(crate) fn has_hessian(&self) -> bool {
        !self.hessian.takes_differences()
    }

    /// The Hessian here, if it is given as a matrix.
    pub(crate) fn hessian_matrix(&mut self, run: &mut Run) -> Result<Option<Matrix>> {
        if self.f.curvature() != Curvature::Matrix {
            return Ok(None);
        }
        self.prepare_hessian(Which::Current, run).map(|()| self.current.matrix.clone())
    }

    pub(crate) fn has_diagonal(&self) -> bool {
        matches!(self.f.curvature(), Curvature::Matrix | Curvature::GaussNewton)
    }

    /// out ← the diagonal of a Hessian matrix, or of JᵀJ.
    pub(crate) fn diagonal(&mut self, out: &mut [f64], run: &mut Run) -> Result<()> {
        self.prepare_hessian(Which::Current, run)?;
        match (self.f.residuals(), &self.current.matrix) {
            (Some(residuals), _) => residuals.column_squares(&self.current, out, run),
            (None, matrix) => matrix.as_ref().expect("the request was checked").diagonal(out),
        }
    }

    pub(crate) fn residuals(&self) -> &[f64] {
        &self.current.residuals
    }

    pub(crate) fn jacobian(&self) -> Option<Matrix> {
        self.f.residuals().and(self.current.matrix.clone())
    }

    /// Whether the Hessian is JᵀJ alone, which is blind to negative curvature.
    pub(crate) fn is_gauss_newton(&self) -> bool {
        self.f.curvature() == Curvature::GaussNewton && !self.hessian.adds_second_order
    }

    /// Adds the residuals' own curvature to JᵀJ, or ceases to.
    pub(crate) fn set_second_order(&mut self, is_added: bool) {
        self.hessian.adds_second_order = is_added;
    }

    /// The relative error of a product with the Hessian.
    pub(crate) fn product_error(&self) -> f64 {
        self.hessian.error()
    }

    /// After a stall, has the noise in the gradient measured again. For residuals, the first stall is
    /// put down to their curvature and the second to their noise.
    pub(crate) fn recalibrate(&mut self) {
        self.hessian.recalibrate();
        if self.hessian.adds_second_order {
            self.stencil = Stencil::Wide;
        }
        self.set_second_order(self.is_gauss_newton());
    }

    /// As `apply`, where x is known to have this `size` along v.
    pub(crate) fn apply_at_size(
        &mut self,
        v: &[f64],
        size: f64,
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        self.product_at(Which::Current, v, Some(size), out, run)
    }
}

impl Product for CallbackIterate<'_> {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        self.product_at(Which::Current, v, None, out, run)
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
            self.trial.matrix = None;
        }
        Ok(Domain::Inside)
    }

    /// A Jacobian by forward differences is too rough to judge a point by.
    fn refresh(&mut self, run: &mut Run) -> Result<bool> {
        if !self.f.residuals().is_some_and(|it| matches!(it.jacobian, Derivative::Differences)) {
            return Ok(false);
        }
        if self.stencil == Stencil::Forward {
            self.stencil = Stencil::Central;
        }
        if std::mem::replace(&mut self.current.stencil, self.stencil) == self.stencil {
            return Ok(false);
        }
        self.trial_key.forget();
        self.trial.stencil = self.stencil;
        self.trial.x.copy_from_slice(&self.current.x);
        let is_inside = self.f.evaluate(&mut self.trial, true, run)? == Domain::Inside;
        if is_inside {
            std::mem::swap(&mut self.current, &mut self.trial);
        }
        Ok(is_inside)
    }
}

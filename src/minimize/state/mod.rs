//! The accepted point of a minimisation, and how far its values of f can be trusted.

mod active_set;
mod hessian;
mod moves;

pub(super) use active_set::ActiveSet;
use hessian::FormedHessian;

use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::problem::{AnyIterate, Bounds, DataIterate, Direction, Kinks, Penalty};
use crate::run::{Measured, NOISE_MULTIPLE, Run, Settings};
use crate::sys::simd::vectorized;

/// The relative error that a search assumes in f, unless more has been measured.
const ASSUMED_NOISE: f64 = 1e-14;

pub(super) struct State<'a> {
    pub(super) iterate: AnyIterate<'a>,
    pub(super) penalty: &'a dyn Penalty,
    pub(super) bounds: Option<&'a Bounds>,
    max_step: f64,
    /// Present under a penalty or bounds. Call `activate` before solving a model on it.
    pub(super) active: Option<ActiveSet>,
    /// The Hessian here, once it has been formed.
    pub(super) hessian: FormedHessian,
    /// r(x), and work space for the penalty.
    penalty_value: f64,
    work: Vec<f64>,
    /// The length of the shortest subgradient, which without a penalty is ‖∇f‖.
    pub(super) gradient_norm: f64,
    /// ∇f in the caller's columns if these are centred, and that length there.
    uncentred: (Vec<f64>, Option<f64>),
    /// The gradient norm to which the tolerance is relative.
    pub(super) reference_norm: f64,
    /// The gradient norm at which the solve is likely to be done.
    pub(super) goal: f64,
    /// f(x₀). Over data, x₀ is the model with no weights.
    pub(super) first_value: f64,
    /// The least that the losses could add up to, and the best lower bound on the minimum.
    floor: f64,
    pub(super) lower_bound: f64,
    /// l2 where f is strongly convex by that, and otherwise 0.
    convexity: f64,
    /// Whether the loss has no gradient.
    pub(super) is_kinked: bool,
    /// The relative precision to which f reads x.
    pub(super) epsilon: f64,
    /// The change in f from rounding x to that precision. Over data it is left to the noise.
    pub(super) rounding: f64,
    /// ‖∇f‖ over its value before the last move, up to 1.
    pub(super) contraction: f64,
    /// The decrease in f over that move.
    pub(super) last_decrease: f64,
    pub(super) x_norm: f64,
    /// ‖x − x₀‖, or over data ‖x‖.
    distance: f64,
    /// How often the point has changed.
    pub(super) moves: u64,
    /// Whether a trial point very near this one was outside the domain.
    pub(super) has_met_edge: bool,
    /// The variables along which the last measurement found f to be level.
    pub(super) level: Vec<usize>,
    /// Whether the user has been shown the start already.
    pub(super) is_resumed: bool,
}

impl<'a> State<'a> {
    /// `begin` must follow.
    pub(super) fn new(
        mut iterate: AnyIterate<'a>,
        penalty: &'a dyn Penalty,
        settings: &Settings,
    ) -> Self {
        let criterion = iterate.data().map(|rows| rows.data.criterion);
        let is_kinked = criterion.is_some_and(|it| !it.loss.is_smooth());
        let rows = iterate.data().filter(|rows| !rows.design.intercept && !is_kinked);
        let convexity = rows.map_or(0.0, |rows| rows.data.least_l2());
        let is_constrained = penalty.bounds().is_some() || penalty.kinks().is_some();
        Self {
            iterate,
            penalty,
            bounds: penalty.bounds(),
            max_step: settings.max_step,
            active: is_constrained.then(ActiveSet::default),
            hessian: FormedHessian::default(),
            penalty_value: 0.0,
            work: Vec::new(),
            gradient_norm: 0.0,
            uncentred: (Vec::new(), None),
            reference_norm: 0.0,
            goal: 0.0,
            first_value: 0.0,
            floor: 0.0,
            lower_bound: if is_kinked { 0.0 } else { f64::NEG_INFINITY },
            convexity,
            is_kinked,
            epsilon: f64::EPSILON,
            rounding: 0.0,
            contraction: 1.0,
            last_decrease: f64::INFINITY,
            x_norm: 0.0,
            distance: 0.0,
            moves: 0,
            has_met_edge: false,
            level: Vec::new(),
            is_resumed: false,
        }
    }

    /// Measures the start. A solve that is `resumed` has f and ‖∇f‖ from its true start.
    pub(super) fn begin(&mut self, resumed: Option<(f64, f64)>, run: &mut Run) -> Result<()> {
        self.iterate.callbacks().map_or(Ok(()), |iterate| iterate.complete(run))?;
        self.measure(run)?;
        (self.first_value, self.reference_norm, self.moves) = (self.value(), self.gradient_norm, 0);
        if let Some((value, norm)) = resumed {
            (self.moves, self.is_resumed) = (u64::from(self.distance > 0.0), true);
            (self.first_value, self.reference_norm) = (value, norm);
        }
        if let Some(rows) = self.iterate.data() {
            self.floor = rows.floor(run)?;
            let holds_zero = |&[lower, upper]: &[f64; 2]| lower <= 0.0 && 0.0 <= upper;
            if self.bounds.is_none_or(|bounds| bounds.intervals().iter().all(holds_zero)) {
                self.first_value = rows.null_value(run)?.unwrap_or(self.first_value);
            }
        }
        Ok(())
    }

    /// The gap as far as it is proved at no cost. An l2-strongly convex f has one of at most ‖∇f‖² / (2·l2).
    pub(super) fn proved_gap(&self) -> f64 {
        let by_convexity = 0.5 * self.gradient_norm * (self.gradient_norm / self.convexity);
        (self.value() - self.lower_bound).min(by_convexity).max(0.0)
    }

    /// A guess at the gap: the last decrease, scaled as ‖∇f‖² has been.
    pub(super) fn likely_gap(&self) -> f64 {
        self.last_decrease * self.contraction.powi(2)
    }

    /// Whether rounding x can account for a gap.
    pub(super) fn is_within_rounding(&self, gap: f64) -> bool {
        gap <= NOISE_MULTIPLE * self.rounding
    }

    /// The size of f's terms, as far as it can be seen: under a penalty, f and r may cancel.
    pub(super) fn magnitude(&self) -> f64 {
        self.value().abs().max(self.penalty_value)
    }

    /// The size of a change in f that may be nothing but noise.
    pub(super) fn noise(&self) -> f64 {
        let measured = self.iterate.noise().likely(self.iterate.value());
        (ASSUMED_NOISE * self.magnitude()).max(4.0 * measured.max(self.rounding))
    }

    /// A distance to try when nothing better is known. For callbacks it does not depend on the origin,
    /// unless rounding would swallow it.
    pub(super) fn natural_length(&self) -> f64 {
        self.distance.max(1.0).max(1e-12 * self.x_norm).min(self.max_step)
    }

    pub(super) fn kinks(&self) -> &'a dyn Kinks {
        self.penalty.kinks().expect("the method was given a penalty with kinks")
    }

    /// The iterate of a method that runs over data alone.
    pub(super) fn rows(&mut self) -> &mut DataIterate {
        self.iterate.data().expect("the request was checked to be over data")
    }

    /// Sets the active set: the variables that no bound holds, or those that move within r's smooth
    /// piece. If it `widens`, those that ∇f would move off that piece are freed too.
    pub(super) fn activate(&mut self, widens: bool, run: &mut Run) -> Result<()> {
        let Some(active) = &mut self.active else { return Ok(()) };
        active.reset(self.penalty, [self.iterate.x(), self.iterate.gradient()], widens, run)
    }

    /// The model's gradient on the active set.
    pub(super) fn active_gradient(&self) -> &[f64] {
        self.active.as_ref().map_or(self.iterate.gradient(), |active| &active.gradient)
    }

    pub(super) fn is_free(&self, j: usize) -> bool {
        self.active.as_ref().is_none_or(|active| active.free[j] != 0.0)
    }

    /// Recomputes from x alone whatever was updated step by step or taken roughly, and says whether
    /// there was any.
    pub(super) fn refresh(&mut self, run: &mut Run) -> Result<bool> {
        let moves = self.moves;
        let is_new = self.iterate.refresh(run)?;
        if is_new {
            self.measure(run)?;
        }
        self.moves = moves;
        Ok(is_new)
    }

    /// Measures the noise along d. If it has grown tenfold, a Hessian from differences is dropped.
    pub(super) fn measure_noise(&mut self, d: &mut Direction, run: &mut Run) -> Result<()> {
        // Far out, the waves of a periodic f would pass for noise.
        let longest =
            0.1 * self.natural_length().max(1e-3 * self.x_norm) / run.space.norm(d.v())?;
        d.combine(longest.min(1.0), &[], &[]);
        let before = self.noise();
        self.iterate.measure_noise(d, run)?;
        self.hessian.is_formed &= !self.iterate.is_differenced() || self.noise() <= 10.0 * before;
        Ok(())
    }

    /// Recomputes r(x) and the norms, after the iterate has changed.
    fn measure(&mut self, run: &mut Run) -> Result<()> {
        (self.moves, self.has_met_edge) = (self.moves + 1, false);
        self.hessian.forget();
        let Self { iterate, penalty, work, uncentred, .. } = self;
        if let AnyIterate::Data(rows) = iterate
            && rows.uncentre_gradient(&mut uncentred.0, run)?
        {
            let g = penalty.shortest_subgradient(iterate.x(), &uncentred.0, work, run)?;
            uncentred.1 = Some(run.space.norm(g)?);
        }
        let x = iterate.x();
        self.penalty_value = penalty.value(x, run)?;
        let g = penalty.shortest_subgradient(x, iterate.gradient(), work, run)?;
        let [x_square, g_square] = run.space.dots([(x, x), (g, g)])?;
        (self.x_norm, self.gradient_norm) =
            (run.space.root(x_square, x, x)?, run.space.root(g_square, g, g)?);
        self.distance = self.x_norm;
        if let AnyIterate::Callbacks(iterate) = &*iterate {
            let (x0, g) = (&iterate.start[..x.len()], &g[..x.len()]);
            let mut sums = vectorized!([
                vector::sum_kernel(x.len(), |j| (g[j] * x[j]).abs()),
                vector::sum_kernel(x.len(), |j| (x[j] - x0[j]).powi(2)),
            ]);
            run.space.sum_variables(&mut sums)?;
            // A number is rounded by about ε·|x|/4.
            (self.rounding, self.distance) =
                (0.25 * self.epsilon * sums[0], sums[1].sqrt().min(1e150));
        }
        if self.gradient_norm.is_finite() {
            Ok(())
        } else {
            Err(Error::not_finite("the gradient overflowed; scale f, or the largest columns, down"))
        }
    }
}

impl Measured for State<'_> {
    fn value(&self) -> f64 {
        self.iterate.value() + self.penalty_value
    }

    fn first_value(&self) -> f64 {
        self.first_value
    }

    /// f is also counted from `floor`, since large counts add a constant to Poisson's loss.
    fn size(&self) -> f64 {
        let f = self.value();
        f.abs().min((f - self.floor).abs()).min((self.first_value - f).max(0.0))
    }

    /// The gradient and its reference, or for a loss without a gradient, the duality gap and f.
    fn residual(&self) -> (f64, f64) {
        if self.is_kinked {
            return (self.proved_gap(), self.value());
        }
        (self.uncentred.1.unwrap_or(self.gradient_norm), self.reference_norm)
    }

    fn error(&self, relative_rounding: f64) -> f64 {
        let measured = self.iterate.noise().known(self.iterate.value()).unwrap_or(0.0);
        measured.max(relative_rounding * self.magnitude() + self.rounding)
    }
}

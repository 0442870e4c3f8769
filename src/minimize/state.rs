//! The accepted point of a minimisation, and how far its values of f can be trusted.

use super::dense_hessian::DenseHessian;
use super::face::Face;
use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::problem::{
    AnyIterate, Bounds, CallbackIterate, DataIterate, Direction, Domain, Kinks, Local, Order,
    Penalty, is_held,
};
use crate::run::Run;

/// The relative error assumed in f at first, and the most that stalls can raise it to.
const FIRST_NOISE: f64 = 1e-14;
const LAST_NOISE: f64 = 1e-8;

pub(super) struct State<'a> {
    pub(super) iterate: AnyIterate<'a>,
    pub(super) penalty: &'a dyn Penalty,
    pub(super) bounds: Option<&'a Bounds>,
    /// With bounds, the face on which the next model is solved. Whoever solves one sets it first.
    pub(super) face: Option<Face>,
    /// r(x), and work space for the penalty.
    penalty_value: f64,
    work: Vec<f64>,
    /// ∇f in the caller's columns, if these are centred.
    uncentred: Vec<f64>,
    /// The length of the shortest subgradient, which without a penalty is ‖∇f‖.
    pub(super) gradient_norm: f64,
    /// The same in the caller's columns, if these are centred.
    uncentred_norm: Option<f64>,
    /// The best lower bound on the minimum that is known.
    pub(super) lower_bound: f64,
    /// The least that the losses could add up to.
    floor: f64,
    is_kinked: bool,
    pub(super) has_moved: bool,
    /// Whether a trial point within a hair of this one was outside the domain.
    pub(super) has_met_edge: bool,
    /// The Hessian here, once it has been formed.
    pub(super) hessian: DenseHessian,
    pub(super) x_norm: f64,
    /// The gradient norm to which the tolerance is relative.
    pub(super) reference_norm: f64,
    /// The gradient norm at which the solve is likely to be done.
    pub(super) goal: f64,
    pub(super) first_value: f64,
    relative_noise: f64,
}

impl<'a> State<'a> {
    pub(super) fn new(
        mut iterate: AnyIterate<'a>,
        penalty: &'a dyn Penalty,
        run: &mut Run,
    ) -> Result<Self> {
        let criterion = iterate.data().map(|rows| rows.data.criterion);
        let is_kinked = criterion.is_some_and(|it| !it.loss.is_smooth());
        let floor = iterate.data().map_or(Ok(0.0), |rows| rows.floor(run))?;
        let mut state = Self {
            floor,
            iterate,
            penalty,
            bounds: penalty.bounds(),
            face: None,
            uncentred: Vec::new(),
            penalty_value: 0.0,
            work: Vec::new(),
            gradient_norm: 0.0,
            uncentred_norm: None,
            lower_bound: if is_kinked { 0.0 } else { f64::NEG_INFINITY },
            is_kinked,
            has_moved: false,
            has_met_edge: false,
            hessian: DenseHessian::default(),
            x_norm: 0.0,
            reference_norm: 0.0,
            goal: 0.0,
            first_value: 0.0,
            relative_noise: FIRST_NOISE,
        };
        if state.bounds.is_some() {
            let Face { free, gradient } = state.face.insert(Face::default());
            run.fit(state.iterate.x().len(), [free, gradient])?;
        }
        state.measure(run)?;
        (state.first_value, state.has_moved) = (state.value(), false);
        state.reference_norm = state.gradient_norm;
        if let Some(g) = state.iterate.data().and_then(|rows| rows.gradient_at_zero.as_ref()) {
            let zero = run.zeros(g.len())?;
            let g = penalty.shortest_subgradient(&zero, g, &mut state.work, run)?;
            state.reference_norm = Some(run.space.norm(g)?)
                .filter(|norm| norm.is_finite())
                .unwrap_or(state.gradient_norm);
        }
        Ok(state)
    }

    /// f(x) + r(x).
    pub(super) fn value(&self) -> f64 {
        self.iterate.value() + self.penalty_value
    }

    /// What the gap is relative to: |f|, or the deviance if that is less. Large counts add a constant
    /// to Poisson's loss that dwarfs any gap.
    pub(super) fn size(&self) -> f64 {
        let size = self.value().abs();
        if self.floor == 0.0 {
            size
        } else {
            (self.value() - self.floor).max(1e-7 * size).min(size)
        }
    }

    pub(super) fn kinks(&self) -> &'a dyn Kinks {
        self.penalty.kinks().expect("the method was given a penalty with kinks")
    }

    /// d ← point − x, such that x + d lands on any bound that the point is on.
    pub(super) fn aim(&self, point: &[f64], d: &mut [f64]) {
        vector::combine(d, 0.0, &[(1.0, point), (-1.0, self.iterate.x())]);
        for (j, room) in
            self.bounds.iter().flat_map(|bounds| bounds.room(self.iterate.x())).enumerate()
        {
            let side = usize::from(d[j] > 0.0);
            if self.bounds.is_some_and(|bounds| bounds.intervals()[j][side] == point[j]) {
                d[j] = room[side];
            }
        }
    }

    /// The change in r alone from x to x + d.
    pub(super) fn penalty_change(&mut self, d: &Direction, run: &mut Run) -> Result<f64> {
        self.penalty.change(self.iterate.x(), std::slice::from_ref(d), &[1.0], &mut self.work, run)
    }

    /// The change in f + r from x to x + t·d, which is infinite outside the domain.
    pub(super) fn change(&mut self, d: &mut Direction, t: f64, run: &mut Run) -> Result<f64> {
        let mut local = Local::default();
        let domain = self.probe(std::slice::from_mut(d), &[t], Order::Value, &mut local, run)?;
        Ok(if domain == Domain::Inside { local.change } else { f64::INFINITY })
    }

    /// The left side of the first test, and what it is relative to: the gradient and its reference,
    /// or for a loss without a gradient, the duality gap and f.
    pub(super) fn residual(&self) -> (f64, f64) {
        if self.is_kinked {
            return ((self.value() - self.lower_bound).max(0.0), self.value());
        }
        (self.uncentred_norm.unwrap_or(self.gradient_norm), self.reference_norm)
    }

    /// Moves to `w` if f + r is lower there, and says whether it did.
    pub(super) fn offer(&mut self, w: &[f64], run: &mut Run) -> Result<bool> {
        let ceiling = self.value() + self.noise() - self.penalty.value(w, run)?;
        let is_taken = self.rows().jump(w, ceiling, run)?;
        if is_taken {
            self.measure(run)?;
        }
        Ok(is_taken)
    }

    /// The change in f + r at x + Σ tᵢ·spanᵢ, with the derivatives of f along the span.
    pub(super) fn probe(
        &mut self,
        span: &mut [Direction],
        t: &[f64],
        order: Order,
        out: &mut Local,
        run: &mut Run,
    ) -> Result<Domain> {
        // The penalty goes first, so that f is never evaluated where x is not allowed.
        let change = self.penalty.change(self.iterate.x(), span, t, &mut self.work, run)?;
        if !change.is_finite() {
            return Ok(Domain::Outside);
        }
        let domain = self.iterate.probe(span, t, order, out, run)?;
        out.change += change;
        if domain == Domain::Outside
            && let [d] = span
        {
            self.has_met_edge |=
                t[0].abs() * run.space.norm(d.v())? <= 1e-6 * self.natural_length();
        }
        Ok(domain)
    }

    /// The iterate of a method that runs over data alone.
    pub(super) fn rows(&mut self) -> &mut DataIterate {
        self.iterate.data().expect("the request was checked to be over data")
    }

    /// Takes the norms again, after the iterate has moved.
    pub(super) fn measure(&mut self, run: &mut Run) -> Result<()> {
        (self.has_moved, self.has_met_edge) = (true, false);
        self.hessian.forget();
        let is_centred = self
            .iterate
            .data()
            .map_or(Ok(false), |rows| rows.uncentre_gradient(&mut self.uncentred, run))?;
        let x = self.iterate.x();
        if is_centred {
            let g = self.penalty.shortest_subgradient(x, &self.uncentred, &mut self.work, run)?;
            self.uncentred_norm = Some(run.space.norm(g)?);
        }
        self.penalty_value = self.penalty.value(x, run)?;
        let g =
            self.penalty.shortest_subgradient(x, self.iterate.gradient(), &mut self.work, run)?;
        let [x_square, g_square] = run.space.dots([(x, x), (g, g)])?;
        (self.x_norm, self.gradient_norm) =
            (run.space.root(x_square, x, x)?, run.space.root(g_square, g, g)?);
        if self.gradient_norm.is_finite() {
            Ok(())
        } else {
            Err(Error::not_finite("the gradient overflowed; scale f, or the largest columns, down"))
        }
    }

    /// Holds the variables that ∇f presses on their bounds, and frees the rest.
    pub(super) fn reset_face(&mut self) {
        if let (Some(face), Some(bounds)) = (&mut self.face, self.bounds) {
            let (x, g) = (self.iterate.x(), self.iterate.gradient());
            face.set(g, |i| !is_held(x[i], g[i], bounds.intervals()[i]));
        }
    }

    /// ∇f, or with bounds the model's gradient on the face.
    pub(super) fn face_gradient(&self) -> &[f64] {
        self.face.as_ref().map_or(self.iterate.gradient(), |face| &face.gradient)
    }

    /// The greatest t, up to `most`, for which x + t·d is within the bounds.
    pub(super) fn reach(&self, d: &[f64], most: f64, run: &mut Run) -> Result<f64> {
        self.bounds.map_or(Ok(most), |bounds| bounds.reach(self.iterate.x(), d, most, run))
    }

    /// Moves by `length` along d, unless that leaves the domain.
    pub(super) fn advance(
        &mut self,
        d: &mut Direction,
        length: f64,
        run: &mut Run,
    ) -> Result<Domain> {
        self.advance_in(std::slice::from_mut(d), &[length], run)
    }

    pub(super) fn advance_in(
        &mut self,
        span: &mut [Direction],
        t: &[f64],
        run: &mut Run,
    ) -> Result<Domain> {
        let domain = self.iterate.advance(span, t, run)?;
        if domain == Domain::Inside {
            self.measure(run)?;
        }
        Ok(domain)
    }

    /// A distance to try when nothing better is known. It does not depend on the scale of f.
    pub(super) fn natural_length(&self) -> f64 {
        self.x_norm.max(1.0)
    }

    /// The size of a change in f that may be nothing but rounding.
    pub(super) fn noise(&self) -> f64 {
        let value = self.value();
        // If f is small because its terms cancel, its error is relative to those terms. The fall
        // since the start stands in for their size.
        let terms = if self.relative_noise > FIRST_NOISE {
            1e-4 * (self.first_value - value).abs()
        } else {
            0.0
        };
        // Under a penalty, f and r may cancel.
        self.relative_noise * value.abs().max(terms).max(self.penalty_value)
    }

    /// Raises the error assumed in f a thousandfold, after a stall; false once past `LAST_NOISE`.
    pub(super) fn distrust_values(&mut self) -> bool {
        self.relative_noise *= 1e3;
        self.hessian.forget();
        self.iterate.callbacks().into_iter().for_each(CallbackIterate::recalibrate);
        self.relative_noise < 2.0 * LAST_NOISE
    }

    /// The change in f over a move, given the slopes along the whole move at its two ends.
    ///
    /// Where rounding swamps the measured change, the quadratic through the slopes stands in for
    /// it. A rise is overruled only if the slope has flattened, which a wrong gradient cannot fake
    /// over so short a move.
    pub(super) fn settle(&self, measured: f64, start_slope: f64, end_slope: f64) -> f64 {
        let modelled = 0.5 * (start_slope + end_slope);
        let is_swamped = measured.abs().max(modelled.abs()) <= self.noise();
        let has_moved = (end_slope - start_slope).abs() > 1e-12 * start_slope.abs();
        if is_swamped && has_moved && (measured <= 0.0 || end_slope >= 0.9 * start_slope) {
            modelled
        } else {
            measured
        }
    }
}

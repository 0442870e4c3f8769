//! The accepted point with its multipliers, and what the rule for OK asks of them.

use super::problem::{Point, Problem};
use super::{excess, largest_product};
use crate::error::{Error, Result, Status};
use crate::linalg::vector;
use crate::run::{Measured, NOISE_MULTIPLE, Rule, Run};
use crate::sys::memory;

const DEFAULT_FEASIBILITY_TOLERANCE: f64 = 1e-8;

/// The least ratio of a row's size to its change over the distance from the start. Even a row whose terms
/// are all 0 takes up the rounding of the steps.
const LEAST_SIZE: f64 = 1e-12;

/// A differenced Jacobian is suspect if some column has this relative error. A row whose end it puts more
/// than `FURTHEST` units away then has no gradient but that error.
const SUSPECT_ERROR: f64 = 0.01;
const FURTHEST: f64 = 1e6;

/// A smaller norm of a row counts as zero, since ρ divides by its square.
const LEAST_NORM: f64 = 1e-150;

/// Beyond this ratio to ∇f, multipliers cancel each other, and say nothing of the error in f.
const LARGEST_MULTIPLIER: f64 = 1e4;

pub(super) const NO_MINIMUM: &str = "f falls without bound where the constraints hold, so it has no minimum; check its sign, and their sides";

/// A method that moves the state.
pub(super) type Stage = fn(&mut State, &mut Run) -> Result<()>;

pub(super) struct State<'a> {
    pub(super) problem: Problem<'a>,
    pub(super) rule: Rule,
    pub(super) at: Point,
    pub(super) trial: Point,
    pub(super) multipliers: Vec<f64>,
    /// Each variable's unit of length.
    pub(super) units: Vec<f64>,
    /// Whether the units have been estimated. Until then they are all 1.
    pub(super) has_units: bool,
    pub(super) start: Vec<f64>,
    /// f(x₀), with any penalty, and the norm to which the test of the gradient is relative.
    pub(super) first_value: f64,
    pub(super) reference_norm: f64,
    first_norm: f64,
    penalty_value: f64,
    /// ‖∇f + Jᵀy + z‖.
    pub(super) stationarity: f64,
    /// Σⱼ|Jᵢⱼ|·unitⱼ for each row, or 1 if that vanishes.
    pub(super) norms: Vec<f64>,
    /// The rounding error of each row: ε·max(Σⱼ|Jᵢⱼ·xⱼ|, |cᵢ|).
    pub(super) rounding: Vec<f64>,
    /// The largest of each row's first violation and of its terms since. Its tolerance is relative to this.
    sizes: Vec<f64>,
    /// How far each row's ends have been moved by `relax_ends`.
    relaxation: Vec<f64>,
    /// The last accepted point that was feasible.
    pub(super) feasible: Option<Vec<f64>>,
    /// It divides the first radius and multiplies the merit weights, and grows with each restoration.
    pub(super) caution: f64,
    /// Whether this is the restoration problem of another solve.
    pub(super) is_restoration: bool,
}

impl<'a> State<'a> {
    pub(super) fn new(problem: Problem<'a>, at: Point, run: &mut Run) -> Result<Self> {
        let (n, m) = (problem.n, problem.m);
        let mut state = Self {
            // Newton's steps converge to rounding at little cost, so the tighter defaults apply over data too.
            rule: Rule::new(problem.settings, false),
            trial: problem.point(run)?,
            multipliers: run.zeros(n + m)?,
            units: memory::collect((0..n).map(|_| 1.0))?,
            start: memory::copy(&at.f.x)?,
            first_value: at.f.value,
            reference_norm: 0.0,
            first_norm: vector::norm(&at.f.gradient),
            penalty_value: 0.0,
            stationarity: vector::norm(&at.f.gradient),
            norms: Vec::new(),
            has_units: false,
            is_restoration: false,
            feasible: None,
            caution: 1.0,
            rounding: Vec::new(),
            relaxation: run.zeros(m)?,
            sizes: memory::collect(
                at.c.iter().zip(problem.row_ends()).map(|(&c, &it)| excess(c, it).abs()),
            )?,
            problem,
            at,
        };
        state.update_scales(run)?;
        state.first_value = state.value();
        Ok(state)
    }

    pub(super) fn x(&self) -> &[f64] {
        &self.at.f.x
    }

    /// A typical change in f: min(|f|, |f(x₀) − f|), but at least its change along one variable.
    pub(super) fn scale(&self) -> f64 {
        self.size().max(self.problem.differences.least_size)
    }

    /// max(|f|, |f(x₀) − f|).
    pub(super) fn magnitude(&self) -> f64 {
        self.value().abs().max((self.first_value - self.value()).abs())
    }

    /// ‖∇f‖∞ at a point, in the units.
    pub(super) fn steepest_slope(&self, at: &Point) -> f64 {
        largest_product(&at.f.gradient, &self.units)
    }

    /// ‖x‖∞, in the units.
    pub(super) fn length_of(&self, x: &[f64]) -> f64 {
        x.iter().zip(&self.units).map(|(x, unit)| (x / unit).abs()).fold(0.0, f64::max)
    }

    /// The multipliers of the rows.
    pub(super) fn y(&self) -> &[f64] {
        &self.multipliers[self.problem.n..]
    }

    /// ‖y‖∞, for rows scaled to norm 1.
    pub(super) fn largest_multiplier(&self) -> f64 {
        largest_product(self.y(), &self.norms)
    }

    /// Updates all that depends on the accepted point or on the units.
    pub(super) fn update_scales(&mut self, run: &mut Run) -> Result<()> {
        self.update_differences();
        if !self.problem.f.sparsity.is_void() {
            self.penalty_value = self.problem.f.penalty(false)?.value(self.x(), run)?;
        }
        self.update_norms(run)?;
        self.update_sizes(run)?;
        // The start may be f's unconstrained minimum, where ‖∇f‖ gives no scale.
        self.reference_norm = self.first_norm.max(vector::norm(&self.at.f.gradient));
        if self.is_feasible() {
            self.feasible = Some(memory::copy(self.x())?);
        }
        Ok(())
    }

    /// Gives f's differences the point, and max |∂f/∂xⱼ|·lengthⱼ as the least size of f.
    fn update_differences(&mut self) {
        let Self { problem, at, start, units, .. } = self;
        problem.differences.accept(&at.f);
        let length = |j: usize| match at.f.x[j].abs().max(start[j].abs()) {
            size if size > 0.0 => size.min(units[j]),
            _ => units[j],
        };
        let changes = at.f.gradient.iter().enumerate().map(|(j, g)| g.abs() * length(j));
        problem.differences.least_size = changes.fold(0.0, f64::max);
    }

    /// Finds the rows' norms, and zeroes the rows of J that are only the error of differences.
    fn update_norms(&mut self, run: &mut Run) -> Result<()> {
        self.norms = self.problem.row_sizes(&self.at, &self.units, run)?;
        if self.at.blocks.iter().any(|it| it.jacobian.error() > SUSPECT_ERROR) {
            let is_flat = memory::collect(
                self.violations().zip(&self.norms).map(|(it, norm)| it > FURTHEST * norm),
            )?;
            self.at.jacobian.scale(|i, _| f64::from(!is_flat[i]));
            self.norms.iter_mut().zip(is_flat).filter(|it| it.1).for_each(|it| *it.0 = 0.0);
        }
        self.norms.iter_mut().filter(|it| **it < LEAST_NORM).for_each(|it| *it = 1.0);
        Ok(())
    }

    /// Finds the rows' sizes and rounding errors. Terms count in a size only up to the row's change over the
    /// distance travelled, so that a far origin does not make a row large.
    fn update_sizes(&mut self, run: &mut Run) -> Result<()> {
        self.rounding = self.problem.row_sizes(&self.at, self.x(), run)?;
        let moves = self.x().iter().zip(&self.start).zip(&self.units);
        let travel = moves.map(|((x, start), unit)| ((x - start) / unit).abs()).fold(0.0, f64::max);
        for (i, terms) in self.rounding.iter_mut().enumerate() {
            self.sizes[i] = self.sizes[i]
                .max(terms.min(travel.max(1.0) * self.norms[i]))
                .max(LEAST_SIZE * travel * self.norms[i]);
            *terms = f64::EPSILON * terms.max(self.at.c[i].abs());
        }
        Ok(())
    }

    /// Moves to the trial point, which has its derivatives.
    pub(super) fn adopt_trial(&mut self, run: &mut Run) -> Result<()> {
        std::mem::swap(&mut self.at, &mut self.trial);
        self.update_scales(run)
    }

    /// Moves to x, if all is finite there.
    pub(super) fn jump(&mut self, x: &[f64], run: &mut Run) -> Result<bool> {
        self.trial.f.x.copy_from_slice(x);
        let Self { problem, trial, .. } = self;
        let is_inside = problem.evaluate(trial, true, run)? && problem.differentiate(trial, run)?;
        if is_inside { self.adopt_trial(run).map(|()| true) } else { Ok(false) }
    }

    /// t, or less if t·s would move a variable by more than `max_step`.
    pub(super) fn within_max_step(&self, t: f64, s: &[f64]) -> f64 {
        t.abs().min(self.problem.settings.max_step / largest_product(s, &self.units)).copysign(t)
    }

    /// Evaluates the trial point x + t·s, where s is in the units. Says whether f and c are finite there.
    pub(super) fn try_move(
        &mut self,
        t: f64,
        s: &[f64],
        is_likely: bool,
        run: &mut Run,
    ) -> Result<bool> {
        let moves = self.at.f.x.iter().zip(s).zip(&self.units);
        for (to, ((x, s), unit)) in self.trial.f.x.iter_mut().zip(moves) {
            *to = x + t * s * unit;
        }
        self.problem.evaluate(&mut self.trial, is_likely, run)
    }

    /// Adds ∇f and J to the trial point. Says whether they are finite.
    pub(super) fn differentiate_trial(&mut self, run: &mut Run) -> Result<bool> {
        self.problem.differentiate(&mut self.trial, run)
    }

    /// The change in f + yᵀc from here to the trial point.
    pub(super) fn lagrangian_change(&self) -> f64 {
        let rows = self.y().iter().zip(self.trial.c.iter().zip(&self.at.c));
        self.trial.f.value - self.at.f.value
            + rows.map(|(y, (to, from))| y * (to - from)).sum::<f64>()
    }

    /// ∇f + Jᵀy at a point.
    pub(super) fn lagrangian_gradient(&self, at: &Point, run: &mut Run) -> Result<Vec<f64>> {
        let mut gradient = memory::copy(&at.f.gradient)?;
        self.problem.add_transposed(at, self.y(), &mut gradient, run).map(|()| gradient)
    }

    pub(super) fn violations(&self) -> impl ExactSizeIterator<Item = f64> + Clone {
        self.at.c.iter().zip(self.problem.row_ends()).map(|(&c, &ends)| excess(c, ends).abs())
    }

    /// The most that row i may be violated. By default it is relative for a row whose size is below 1.
    pub(super) fn tolerance(&self, i: usize) -> f64 {
        let own = DEFAULT_FEASIBILITY_TOLERANCE * self.sizes[i].min(1.0);
        let given = self.problem.settings.feasibility_tolerance.unwrap_or(own);
        (given - self.relaxation[i].abs()).max(NOISE_MULTIPLE * self.rounding[i])
    }

    /// Moves the ends of each violated row to its value, for rows that can be met only to the tolerance.
    pub(super) fn relax_ends(&mut self) {
        let ends = &mut self.problem.ends[self.problem.n..];
        for ((ends, &c), relaxation) in ends.iter_mut().zip(&self.at.c).zip(&mut self.relaxation) {
            *relaxation += excess(c, *ends);
            *ends = if ends[0] == ends[1] { [c, c] } else { [ends[0].min(c), ends[1].max(c)] };
        }
        self.multipliers.fill(0.0);
    }

    pub(super) fn is_feasible(&self) -> bool {
        self.violations().enumerate().all(|(i, it)| it <= self.tolerance(i))
    }

    /// Of the rows beyond their tolerance, that with the largest violation / norm, and that distance.
    pub(super) fn worst_row(&self) -> Option<(usize, f64)> {
        let unmet = self.violations().enumerate().filter(|&(i, it)| it > self.tolerance(i));
        unmet.map(|(i, it)| (i, it / self.norms[i])).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Fails at a feasible point where f has decreased by more than is plausible if it has a minimum.
    fn check_bounded(&self) -> Result<()> {
        let length = |x: &[f64]| self.length_of(x).max(1.0);
        let (decrease, usual) =
            (self.first_value - self.value(), self.first_value.abs().max(self.first_norm));
        let is_unbounded = (length(self.x()) > 1e25 * length(&self.start)
            && decrease > 1e10 * usual)
            || decrease > 1e100 * usual.max(1.0);
        if is_unbounded && self.value() < 0.0 && self.is_feasible() {
            return Err(Error::new(Status::Unbounded, NO_MINIMUM));
        }
        Ok(())
    }

    pub(super) fn publish(&self, run: &mut Run) {
        let report = &mut run.monitor.report;
        (report.value, report.residual) = (self.value(), self.stationarity);
        (report.initial_gradient_norm, report.allowed_gap) =
            (self.reference_norm, self.rule.allowed_gap(self));
        let given = self.problem.f.constraints.iter().flat_map(|it| it.ends.intervals());
        let violations = self.at.c.iter().zip(given).map(|(&c, &ends)| excess(c, ends).abs());
        report.violation = violations.fold(0.0, f64::max);
    }

    /// Counts an iteration that has just ended, and shows it to the user.
    pub(super) fn announce(&self, run: &mut Run) -> Result<()> {
        run.monitor.report.iterations += 1;
        self.publish(run);
        run.announce(Some(self.x()))?;
        self.check_bounded()
    }
}

impl Measured for State<'_> {
    fn value(&self) -> f64 {
        self.at.f.value + self.penalty_value
    }

    /// The scale for a minimum of 0. As f(x₀) may be 0 too, it is at least Σ|yᵢ|·sizeᵢ.
    fn first_value(&self) -> f64 {
        let of_rows = self.y().iter().zip(&self.sizes).map(|(y, size)| y.abs() * size).sum::<f64>();
        self.first_value.abs().max(of_rows)
    }

    /// From an infeasible start f may have to increase, so the change counts by its magnitude.
    fn size(&self) -> f64 {
        self.value().abs().min((self.first_value - self.value()).abs())
    }

    fn residual(&self) -> (f64, f64) {
        (self.stationarity, self.reference_norm)
    }

    /// An error δ in row i changes the minimum by |yᵢ|·δ.
    fn error(&self, relative_rounding: f64) -> f64 {
        let terms = self.x().iter().zip(&self.at.f.gradient).zip(&self.problem.ends);
        let of_x =
            terms.filter(|((x, _), ends)| !ends.contains(x)).map(|((x, g), _)| (x * g).abs());
        let slopes = self.at.f.gradient.iter().zip(&self.units).map(|(g, unit)| (g * unit).abs());
        let slope = slopes.sum::<f64>();
        let of_rows = (0..self.problem.m).map(|i| {
            self.y()[i].abs().min(LARGEST_MULTIPLIER * slope / self.norms[i]) * self.rounding[i]
        });
        // A sum over data has more rounding than one number.
        let terms = if self.problem.data.is_some() { 32.0 } else { 1.0 };
        let rounding = terms * relative_rounding * self.value().abs()
            + 0.5 * (f64::EPSILON * of_x.sum::<f64>() + of_rows.sum::<f64>());
        rounding.max(self.problem.differences.noise.known(self.at.f.value).unwrap_or(0.0))
    }
}

//! One step problem as a method sees it: products, the stopping test and the count of iterations.

use super::faults::{indefinite_preconditioner, overflow, residual_stalled};
use super::measures::Measures;
use super::metric_vector::{MetricVector, Shape};
use super::rounding::Rounding;
use super::submatrix::Submatrix;
use super::user_output::UserOutput;
use crate::error::{Error, Result, Status};
use crate::problem::Product;
use crate::run::Run;

/// A step this near the radius, relatively, is on the boundary.
const BOUNDARY_BAND: f64 = 1e-6;

/// H, and M⁻¹ if there is a preconditioner.
pub(crate) struct Operators<'a> {
    pub(crate) h: &'a mut dyn Product,
    pub(crate) inverse: Option<&'a mut dyn Product>,
    /// H, if the step may factor it.
    pub(crate) matrix: Option<Submatrix<'a>>,
}

impl<'a> Operators<'a> {
    pub(crate) fn new(
        h: &'a mut (dyn Product + '_),
        inverse: Option<&'a mut (dyn Product + '_)>,
    ) -> Self {
        Self { h, inverse: inverse.map(|inverse| inverse as &mut dyn Product), matrix: None }
    }

    /// Brings the vector's v up to date with its M·v.
    pub(crate) fn precondition(&mut self, vector: &mut MetricVector, run: &mut Run) -> Result<()> {
        let Some(inverse) = &mut self.inverse else { return Ok(()) };
        let (dual, primal) = vector.dual_and_primal();
        inverse.apply(dual, primal, run)
    }
}

/// Begins each iteration, or stops the method by failing.
pub(crate) type Begin<'b> = &'b mut dyn FnMut(&mut Subproblem) -> Result<()>;

/// What is asked of a step.
#[derive(Clone, Copy)]
pub(crate) struct Terms {
    pub(crate) radius: f64,
    pub(crate) tolerance: f64,
    pub(crate) absolute_tolerance: f64,
    pub(crate) max_iterations: u64,
    pub(crate) max_memory: u64,
    /// Whether to rule out the hard case, which costs about as much as the step itself.
    pub(crate) is_global: bool,
}

/// The problem, scaled by a power of two so that ‖g‖ is near one and squares stay in range.
pub(crate) struct Subproblem<'a, 'r> {
    pub(crate) run: &'a mut Run<'r>,
    pub(crate) operators: Operators<'a>,
    pub(crate) output: Option<UserOutput<'a>>,
    /// M⁻¹g and g.
    pub(crate) g: &'a MetricVector,
    pub(crate) g_norm: f64,
    pub(crate) shape: Shape,
    pub(crate) scale: f64,
    pub(crate) terms: Terms,
    /// The ratio of the tolerance at which a method stops. It is halved whenever a verified residual misses.
    pub(crate) aim: f64,
    pub(crate) iterations: u64,
    /// The products that the run had made before this step.
    pub(crate) earlier_products: u64,
    /// How many times a vector of a basis was read to orthogonalise another.
    pub(crate) projections: u64,
    pub(crate) rounding: Rounding,
    /// The least multiplier of a reduced problem: zero, unless rounding hid the value of its answer.
    pub(crate) floor: f64,
}

impl Subproblem<'_, '_> {
    /// out ← H·v.
    pub(crate) fn product(&mut self, v: &[f64], out: &mut [f64]) -> Result<()> {
        self.run.product(|run| self.operators.h.apply(v, out, run))?;
        let harmless = self.terms.tolerance * self.g_norm / self.terms.radius;
        let symmetry = self.output.as_mut().and_then(|output| output.symmetry.as_mut());
        symmetry.map_or(Ok(()), |symmetry| symmetry.observe(v, out, harmless, self.run))
    }

    pub(crate) fn precondition(&mut self, vector: &mut MetricVector) -> Result<()> {
        self.operators.precondition(vector, self.run)
    }

    /// The inner products of the pairs, in one sum; it is an error if one overflows.
    pub(crate) fn dots<const K: usize>(
        &mut self,
        pairs: [(&[f64], &[f64]); K],
    ) -> Result<[f64; K]> {
        let dots = self.run.space.dots(pairs)?;
        if dots.iter().all(|dot| dot.is_finite()) { Ok(dots) } else { Err(overflow()) }
    }

    /// The vector's norm, given its square as an inner product found it.
    pub(crate) fn root(&mut self, square: f64, vector: &MetricVector) -> Result<f64> {
        metric_norm(square, vector, self.run)
    }

    pub(crate) fn norm(&mut self, vector: &MetricVector) -> Result<f64> {
        let [square] = self.run.space.dots([vector.squared()])?;
        self.root(square, vector)
    }

    /// Sizes work vectors, or fails on all ranks.
    pub(crate) fn resize<const P: usize, const V: usize>(
        &mut self,
        metric_vectors: [&mut MetricVector; P],
        vectors: [&mut Vec<f64>; V],
    ) -> Result<()> {
        self.run.space.agree(self.shape.resize(metric_vectors, vectors))
    }

    /// The number of variables over all ranks.
    pub(crate) fn size(&self) -> usize {
        self.run.space.slice(self.shape.n).1
    }

    pub(crate) fn is_on_boundary(&self, norm: f64) -> bool {
        norm >= (1.0 - BOUNDARY_BAND) * self.terms.radius
    }

    fn allowance(&self, step: &Measures) -> f64 {
        (self.terms.tolerance * self.g_norm.max(step.multiplier * step.norm))
            .max(self.terms.absolute_tolerance)
    }

    /// The stopping test that the status OK promises.
    pub(crate) fn meets_tolerance(&self, step: &Measures) -> bool {
        step.residual <= self.allowance(step)
    }

    /// The residual at which a method stops: within the tolerance, but above rounding.
    pub(crate) fn target(&self, step: &Measures) -> f64 {
        let rounding = 4.0 * f64::EPSILON * self.g_norm.max(step.multiplier * step.norm);
        rounding.max(self.aim * self.allowance(step))
    }

    pub(crate) fn is_done(&self, step: &Measures) -> bool {
        step.residual <= self.target(step)
    }

    pub(crate) fn is_out_of_iterations(&self) -> bool {
        self.iterations >= self.terms.max_iterations
    }

    pub(crate) fn begin_iteration(&mut self) -> Result<()> {
        match self.output {
            Some(_) => self.run.allow_iteration(self.terms.max_iterations),
            None if self.is_out_of_iterations() => {
                Err(Error::new(Status::LimitReached, "the inner step ran out of iterations"))
            }
            None => Ok(()),
        }
    }

    /// Counts an iteration and shows its result, with `d` if that has been formed.
    pub(crate) fn end_iteration(&mut self, step: &Measures, d: Option<&[f64]>) -> Result<()> {
        self.iterations += 1;
        self.announce(step, d)
    }

    /// Ends a user's step that rounding keeps from its tolerance.
    pub(crate) fn check_progress(&mut self, step: &Measures) -> Result<()> {
        let sought = self.target(step);
        if self.output.is_some() && self.rounding.is_stuck(step, sought, self.iterations) {
            return Err(residual_stalled());
        }
        Ok(())
    }

    /// Writes a step into a user's d.
    pub(crate) fn show(&mut self, d: &[f64]) {
        self.output.iter_mut().for_each(|output| output.show(1.0 / self.scale, d));
    }

    pub(crate) fn announce(&mut self, step: &Measures, d: Option<&[f64]>) -> Result<()> {
        self.record(step);
        let Some(output) = &mut self.output else { return Ok(()) };
        let d = d.filter(|_| self.run.monitor.wants_point());
        d.inspect(|d| output.show(1.0 / self.scale, d));
        self.run.announce(d.map(|_| &*output.d))
    }

    /// Writes the step's measures into a user's report.
    pub(crate) fn record(&mut self, step: &Measures) {
        if self.output.is_none() {
            return;
        }
        let (step, report) = (step.unscaled(self.scale), &mut self.run.monitor.report);
        (report.iterations, report.value, report.residual) =
            (self.iterations, step.value, step.residual);
        step.describe(report);
    }
}

/// The vector's norm, given its square as an inner product found it.
pub(crate) fn metric_norm(square: f64, vector: &MetricVector, run: &mut Run) -> Result<f64> {
    let norm = run.space.root(square, &vector.v, vector.dual())?;
    if !norm.is_finite() {
        return Err(overflow());
    }
    if norm < 0.0 { Err(indefinite_preconditioner()) } else { Ok(norm) }
}

//! The quadratic model on a few directions, each differenced on an interval of its own.
//!
//! The error in a formed Hessian is relative to its largest curvature, and may swamp its least.
//! Measured along the directions of low curvature alone, it is relative to theirs.

use super::differences::{guess, keep};
use super::entries::Curvature;
use super::evaluation::Evaluation;
use super::interval::{Axis, Interval, Stencil, USELESS, euclidean};
use super::iterate::CallbackIterate;
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::iterate::{Domain, Iterate};
use crate::run::Run;
use crate::sys::memory;

/// Pᵀ∇f and PᵀHP, for k directions P.
#[derive(Default)]
pub(crate) struct Block {
    pub(crate) slopes: Vec<f64>,
    /// k by k, and symmetric.
    pub(crate) curvatures: Vec<f64>,
    /// The error of its eigenvalues once its diagonal is scaled to ones; 0 if nothing was differenced.
    pub(crate) error: f64,
}

impl Block {
    fn begin(&mut self, basis: Basis, gradient: &[f64], run: &mut Run) -> Result<()> {
        let n = gradient.len();
        let k = if let Basis::Directions(all) = basis { all.len() / n.max(1) } else { n };
        run.resize(k, [&mut self.slopes])?;
        run.resize(k * k, [&mut self.curvatures])?;
        basis.project(gradient, &mut self.slopes);
        self.error = 0.0;
        Ok(())
    }

    /// Measures it by one Hessian product for each direction.
    pub(crate) fn by_products(
        &mut self,
        basis: Basis,
        at: &mut dyn Iterate,
        run: &mut Run,
    ) -> Result<()> {
        self.begin(basis, at.gradient(), run)?;
        let (mut p, mut product) = (run.zeros(at.x().len())?, run.zeros(at.x().len())?);
        for (i, row) in self.curvatures.chunks_mut(self.slopes.len().max(1)).enumerate() {
            basis.get(i, &mut p);
            run.product(|run| at.apply(&p, &mut product, run))?;
            basis.project(&product, row);
        }
        self.symmetrise();
        Ok(())
    }

    fn symmetrise(&mut self) {
        let (k, h) = (self.slopes.len(), &mut self.curvatures);
        for (i, j) in (0..k).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let mean = h[i * k + j].midpoint(h[j * k + i]);
            (h[i * k + j], h[j * k + i]) = (mean, mean);
        }
    }
}

/// P: the identity, or directions that are stored one after another.
#[derive(Clone, Copy)]
pub(crate) enum Basis<'a> {
    Variables,
    Directions(&'a [f64]),
}

impl Basis<'_> {
    fn get(self, k: usize, out: &mut [f64]) {
        match self {
            Self::Variables => {
                out.iter_mut().enumerate().for_each(|(j, it)| *it = f64::from(j == k))
            }
            Self::Directions(all) => out.copy_from_slice(&all[k * out.len()..][..out.len()]),
        }
    }

    /// out ← Pᵀv.
    fn project(self, v: &[f64], out: &mut [f64]) {
        match self {
            Self::Variables => out.copy_from_slice(v),
            Self::Directions(all) => vector::dots(out, |k| (&all[k * v.len()..][..v.len()], v)),
        }
    }
}

impl CallbackIterate<'_> {
    /// Measures the model here: by k products, 2k gradients or residuals, or 2k + k(k − 1)/2
    /// values. The error in a user's Hessian is relative to its largest curvature, so along
    /// `Directions` differences of the gradient replace it.
    pub(crate) fn restrict(&mut self, basis: Basis, out: &mut Block, run: &mut Run) -> Result<()> {
        out.begin(basis, self.gradient(), run)?;
        let has_rough_jacobian = self.f.differences_residuals() && !self.hessian.is_second_order;
        match (self.hessian.curvature(), basis) {
            (Curvature::Differences, _) if self.f.is_differenced() => {
                self.by_values(basis, out, run)?
            }
            (Curvature::Differences, _) => self.by_gradients(basis, out, run)?,
            (Curvature::Products | Curvature::Matrix, Basis::Directions(_)) => {
                self.by_gradients(basis, out, run)?
            }
            (_, Basis::Directions(_)) if has_rough_jacobian => {
                self.by_residuals(basis, out, run)?
            }
            _ => {
                out.by_products(basis, self, run)?;
                if has_rough_jacobian {
                    out.error = gram_error(self.differences.intervals.iter().map(|it| it.error));
                }
            }
        }
        out.symmetrise();
        Ok(())
    }

    /// Sets p to direction i. Returns its axis, and its first interval: the least multiple of p
    /// that moves some variable by that variable's `own` interval.
    fn select(&self, basis: Basis, i: usize, own: &[Interval], p: &mut [f64]) -> (Axis, Interval) {
        basis.get(i, p);
        let variable = |j: usize| self.differences.axis(self.f, self.x(), j);
        let lengths = own.iter().zip(&*p).map(|(own, p)| own.length / p.abs());
        match basis {
            Basis::Variables => (variable(i), own[i]),
            Basis::Directions(_) => (
                Axis::of_direction(p, variable),
                Interval {
                    length: lengths.fold(f64::MAX, f64::min),
                    slope: f64::NAN,
                    error: own.iter().map(|it| it.error).fold(0.0, f64::max),
                },
            ),
        }
    }

    /// Evaluates f at x + Σ t·p. Returns that point and the current one, unless it is outside the
    /// domain.
    fn visit_nearby(
        &mut self,
        moves: &[(f64, &[f64])],
        with_gradient: bool,
        run: &mut Run,
    ) -> Result<Option<[&Evaluation; 2]>> {
        let Self { f, current, hessian, differences, latest, .. } = self;
        let nearby = &mut hessian.nearby;
        run.resize(current.x.len(), [&mut nearby.x, &mut nearby.gradient])?;
        vector::combine(&mut nearby.x, 0.0, moves);
        vector::add(&mut nearby.x, 1.0, &current.x);
        *latest = None;
        let domain = f.evaluate(nearby, with_gradient, differences, run)?;
        Ok((domain == Domain::Inside).then_some([&*nearby, &*current]))
    }

    fn by_gradients(&mut self, basis: Basis, out: &mut Block, run: &mut Run) -> Result<()> {
        let (n, k) = (self.x().len(), out.slopes.len());
        let (mut p, mut stencil) = (run.zeros(n)?, Stencil::new(n, run)?);
        guess(&mut self.gradient_intervals, &self.current.x)?;
        for (i, row) in out.curvatures.chunks_mut(k.max(1)).enumerate() {
            let (axis, kept) = self.select(basis, i, &self.gradient_intervals, &mut p);
            let mut change = |point: f64, out: &mut [f64], run: &mut Run| {
                let found = self.visit_nearby(&[(point - axis.origin, &p)], true, run)?;
                Ok(subtract(found.map(|pair| pair.map(|it| &it.gradient[..])), out))
            };
            let gauge = |slope: &[f64], _: &mut Run| Ok(vector::dot(&p, slope).abs());
            let found =
                run.product(|run| stencil.search(axis, kept, (&mut change, &gauge), run))?;
            // Along a direction with no curvature, differences are all noise.
            let is_null = matches!(basis, Basis::Directions(_)) && found.error >= USELESS;
            if found.slope.is_nan() || is_null {
                row.fill(0.0);
                continue;
            }
            if matches!(basis, Basis::Variables) {
                keep(&mut self.gradient_intervals, i, found);
            }
            basis.project(&stencil.slope, row);
            out.error = libm::hypot(out.error, found.error.max(1e-9));
        }
        Ok(())
    }

    fn by_residuals(&mut self, basis: Basis, out: &mut Block, run: &mut Run) -> Result<()> {
        let (m, k) = (self.residuals().len(), out.slopes.len());
        let (mut p, mut stencil) = (run.zeros(self.x().len())?, Stencil::new(m, run)?);
        let (mut columns, mut errors) = (run.zeros(m * k)?, run.zeros(k)?);
        for (i, column) in columns.chunks_mut(m.max(1)).enumerate() {
            let (axis, kept) = self.select(basis, i, &self.differences.intervals, &mut p);
            let mut change = |t: f64, out: &mut [f64], run: &mut Run| {
                let Some([nearby, here]) = self.visit_nearby(&[(t, &p)], false, run)? else {
                    return Ok(Domain::Outside);
                };
                here.change_to(nearby, out);
                Ok(Domain::Inside)
            };
            let found =
                run.product(|run| stencil.search(axis, kept, (&mut change, &euclidean), run))?;
            // A column that is all noise stays 0, since its product with r would predict a false
            // decrease.
            if found.error < USELESS {
                column.copy_from_slice(&stencil.slope);
                errors[i] = found.error;
            }
        }
        let column = |i: usize| &columns[i * m..][..m];
        vector::dots(&mut out.slopes, |i| (column(i), self.residuals()));
        vector::dots(&mut out.curvatures, |at| (column(at / k), column(at % k)));
        out.error = gram_error(errors.into_iter());
        Ok(())
    }

    /// With steps a and b, f(x + (a + b)/2) − f = ∇fᵀ(a + b)/2 + (aᵀHa + 2·aᵀHb + bᵀHb)/8, which
    /// gives aᵀHb. That point is within the bounds if x + a and x + b are.
    fn by_values(&mut self, basis: Basis, out: &mut Block, run: &mut Run) -> Result<()> {
        let (n, k, f) = (self.x().len(), out.slopes.len(), self.value());
        let (target, mut stencil) = (self.differences.target(f), Stencil::new(1, run)?);
        let (mut p, mut q, mut offsets) = (run.zeros(n)?, run.zeros(n)?, run.zeros(k)?);
        let Block { slopes: g, curvatures: h, error } = out;
        *error = 10.0 * (k as f64).sqrt() * self.differences.error(f) / target.second;
        *error = if error.is_nan() { 0.1 } else { error.clamp(1e-5, 0.1) };
        h.fill(0.0);
        let mut is_central = memory::zeros::<bool>(k)?;
        for i in 0..k {
            let (axis, kept) = self.select(basis, i, &self.differences.intervals, &mut p);
            let mut change = |point: f64, out: &mut [f64], run: &mut Run| {
                let found = self.visit_nearby(&[(point - axis.origin, &p)], false, run)?;
                Ok(subtract(found.map(|pair| pair.map(|it| std::slice::from_ref(&it.value))), out))
            };
            let (length, _) = run.product(|run| {
                stencil.search_for_target((axis, kept.length), target, &mut change, run)
            })?;
            if length.is_nan() || stencil.offsets[0] == 0.0 {
                continue;
            }
            (offsets[i], g[i], h[i * k + i]) =
                (stencil.offsets[0], stencil.slope[0], stencil.curvature());
            is_central[i] =
                self.differences.is_for_curvature && stencil.offsets[0] * stencil.offsets[1] < 0.0;
            for (j, &b) in offsets[..i].iter().enumerate().filter(|(_, b)| **b != 0.0) {
                let a = offsets[i];
                basis.get(j, &mut q);
                // The mean with the opposite point cancels the third derivatives.
                let signs = if is_central[i] && is_central[j] { &[1.0, -1.0][..] } else { &[1.0] };
                let own = |t: f64, i: usize| t * (0.5 * g[i] + 0.125 * t * h[i * k + i]);
                let mut rest = 0.0;
                for [a, b] in signs.iter().map(|sign| [sign * a, sign * b]) {
                    let found = self.visit_nearby(&[(0.5 * a, &p), (0.5 * b, &q)], false, run)?;
                    let left =
                        found.map_or(0.0, |[nearby, _]| nearby.value - f - own(a, i) - own(b, j));
                    rest += left / signs.len() as f64;
                }
                (h[i * k + j], h[j * k + i]) = (4.0 * rest / a / b, 4.0 * rest / a / b);
            }
        }
        Ok(())
    }
}

/// out ← the first less the second. No pair means that a point was outside the domain.
fn subtract(pair: Option<[&[f64]; 2]>, out: &mut [f64]) -> Domain {
    let Some([nearby, here]) = pair else { return Domain::Outside };
    vector::combine(out, 0.0, &[(1.0, nearby), (-1.0, here)]);
    Domain::Inside
}

/// The error of the scaled JᵀJ. Errors e in J's columns move its singular values by ‖e‖, and so the
/// small eigenvalues of JᵀJ by ‖e‖². The floor is for Jᵀr, whose error ‖e‖‖r‖ matters at far larger
/// eigenvalues.
fn gram_error(errors: impl Iterator<Item = f64>) -> f64 {
    (10.0 * errors.map(|e| e * e).sum::<f64>()).clamp(1e-7, 0.1)
}

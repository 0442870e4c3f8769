//! The formed model of a few variables. It is held in the scaled variables D·s, which no choice of
//! units affects, and in its eigenvectors, where it is diagonal. A point costs n products and
//! O(n³).

use crate::error::Result;
use crate::linalg::dense::Eigen;
use crate::linalg::vector;
use crate::minimize::precondition::Scales;
use crate::minimize::state::State;
use crate::problem::Basis;
use crate::run::Run;
use crate::step::{Measures, Secular, Tridiagonal};

pub(crate) struct Dense {
    pub(crate) scales: Scales,
    /// The eigendecomposition of D⁻¹HD⁻¹, in which a held variable has a row of the identity.
    pub(crate) eigen: Eigen,
    /// D⁻¹∇f in the eigenvectors.
    pub(crate) c: Vec<f64>,
    /// An eigenvalue below this may be all error.
    pub(crate) blur: f64,
    matrix: Vec<f64>,
    secular: Secular,
    /// Whether D is current for this point, and whether the rest is for this point and active set.
    is_loaded: [bool; 2],
}

impl Dense {
    pub(crate) fn new(scales: Scales) -> Self {
        let (eigen, c, matrix, secular) = Default::default();
        Self { scales, eigen, c, blur: 0.0, matrix, secular, is_loaded: [false; 2] }
    }

    pub(crate) fn unload(&mut self, has_moved: bool) {
        self.is_loaded = [self.is_loaded[0] && !has_moved, false];
    }

    pub(crate) fn load(&mut self, at: &mut State, run: &mut Run) -> Result<f64> {
        if !at.hessian.is_formed && !at.hessian.is_carried {
            let iterate = at.iterate.callbacks().expect("only callbacks have a dense model");
            iterate.restrict(Basis::Variables, &mut at.hessian.block, run)?;
            (at.hessian.is_formed, self.is_loaded) = (true, [false; 2]);
        }
        if !self.is_loaded[1] {
            run.check_clock()?;
            self.assemble(at, run)?;
            if !self.is_loaded[0] {
                self.scales.set(equilibrate(&self.matrix, run)?, at, run)?;
            }
            self.decompose(at, run)?;
            self.is_loaded = [true; 2];
        }
        Ok(vector::norm(&self.c))
    }

    /// Sets the matrix to ∇²f + ∇²r.
    fn assemble(&mut self, at: &State, run: &mut Run) -> Result<()> {
        let x = at.iterate.x();
        run.resize(x.len().pow(2), [&mut self.matrix])?;
        run.resize(x.len(), [&mut self.c])?;
        self.matrix.copy_from_slice(&at.hessian.block.curvatures);
        let Some(kinks) = at.penalty.kinks() else { return Ok(()) };
        for (j, row) in self.matrix.chunks_mut(x.len().max(1)).enumerate() {
            self.c.iter_mut().enumerate().for_each(|(i, unit)| *unit = f64::from(i == j));
            kinks.add_curvature(x, &self.c, row);
        }
        Ok(())
    }

    fn decompose(&mut self, at: &State, run: &mut Run) -> Result<()> {
        let Self { scales: Scales { roots: d, .. }, eigen, c, matrix, .. } = self;
        let n = d.len();
        for (i, row) in matrix.chunks_mut(n.max(1)).enumerate() {
            for (j, h) in row.iter_mut().enumerate() {
                let is_free = at.is_free(i) && at.is_free(j);
                *h = if is_free { *h / d[i] / d[j] } else { f64::from(i == j) };
            }
        }
        let mut scaled = |v: &[f64]| {
            let mut out = run.zeros(n)?;
            (0..n).for_each(|j| out[j] = v[j] / d[j]);
            Ok(out)
        };
        let mut g = scaled(at.active_gradient())?;
        if let Some(normal) = at.active.as_ref().and_then(|active| active.normal.as_ref()) {
            project(matrix, &mut g, scaled(normal)?, scaled(normal)?);
        }
        eigen.decompose(matrix, n)?;
        vector::dots(c, |k| (eigen.vector(k), &g));

        // In a null space λ and c are both rounding errors, so the step −c / λ means nothing.
        let floor = 4.0 * f64::EPSILON * vector::largest_magnitude(&eigen.values).max(f64::EPSILON);
        let scaled_x = at.iterate.x().iter().zip(&*d).map(|(x, d)| x * d);
        let terms = scaled_x.fold(vector::norm(c), libm::hypot);
        self.blur = (10.0 * at.hessian.block.error).clamp(250.0 * floor.min(1e-4), 0.3);
        for (value, c) in eigen.values.iter_mut().zip(c) {
            if value.abs() <= floor && c.abs() <= 4.0 * f64::EPSILON * terms {
                *c = 0.0;
            }
            // A negative λ within the error is made positive, or the step would follow a symmetry
            // of f to the boundary.
            if *value >= -self.blur.min(1e-3) {
                *value = value.abs().max(floor);
            }
        }
        run.space.agree(self.secular.make_room(n))
    }

    pub(super) fn solve(
        &mut self,
        radius: f64,
        at: &mut State,
        s: &mut [f64],
        run: &mut Run,
    ) -> Result<Measures> {
        let least = 1e-100 * self.load(at, run)?;
        let t = Tridiagonal { diagonal: &self.eigen.values, beside: &[] };
        self.secular.multiplier = 0.0;
        self.secular.solve(t, &self.c, radius.max(least), 0.0)?;
        let Secular { ref y, norm, multiplier, is_bound, is_hard, .. } = self.secular;
        self.step(|k| y[k], at, s);
        let value = self.secular.value(&self.c);
        Ok(Measures {
            value,
            norm,
            multiplier,
            residual: 0.0,
            on_boundary: is_bound,
            hard_case: is_hard,
        })
    }

    /// s ← D⁻¹·Σ y(k)·(eigenvector k).
    pub(crate) fn step(&self, y: impl Fn(usize) -> f64 + Sync, at: &State, s: &mut [f64]) {
        vector::combine_with(s, 0.0, self.c.len(), |k| (y(k), self.eigen.vector(k)));
        s.iter_mut().zip(&self.scales.roots).for_each(|(s, d)| *s /= d);
        at.active.iter().for_each(|active| active.restrict(s));
    }
}

/// H ← PHP + aaᵀ and g ← Pg, where P = I − aaᵀ and a is normalised first. `work` has a's length.
fn project(h: &mut [f64], g: &mut [f64], mut a: Vec<f64>, mut work: Vec<f64>) {
    let (n, length) = (a.len(), vector::norm(&a));
    vector::scale(&mut a, if length > 0.0 { 1.0 / length } else { 0.0 });
    // Twice, since nearly all of the gradient may lie along the normal.
    (0..2).for_each(|_| vector::add(g, -vector::dot(&a, g), &a));
    vector::dots(&mut work, |i| (&h[i * n..][..n], &a));
    let along = 1.0 + vector::dot(&a, &work);
    for (i, row) in h.chunks_mut(n.max(1)).enumerate() {
        vector::combine(row, 1.0, &[(-a[i], &work), (along * a[i] - work[i], &a)]);
    }
}

/// D such that no entry of D⁻¹HD⁻¹ is much above 1, with 0 for a row of zeros. Where H ⪰ 0 it is √Hⱼⱼ.
///
/// Ruiz, "A scaling algorithm to equilibrate both rows and columns norms in matrices" (2001).
fn equilibrate(h: &[f64], run: &mut Run) -> Result<Vec<f64>> {
    let n = h.len().isqrt();
    let (mut d, mut excess) = (run.zeros(n)?, run.zeros(n)?);
    for (j, row) in h.chunks(n.max(1)).enumerate() {
        d[j] = if row[j] == 0.0 { vector::largest_magnitude(row) } else { row[j].abs() }.sqrt();
    }
    for _ in 0..6 {
        for (i, row) in h.chunks(n.max(1)).enumerate() {
            excess[i] =
                row.iter().zip(&d).map(|(h, other)| h.abs() / other / d[i]).fold(1.0, f64::max);
        }
        if vector::largest_magnitude(&excess) < 1.001 {
            break;
        }
        d.iter_mut().zip(&excess).for_each(|(d, excess)| *d *= excess.sqrt());
    }
    Ok(d)
}

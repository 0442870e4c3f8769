//! The quadratic model of a few variables in the scaled variables D·s, where no choice of units
//! affects it, and in its own eigenvectors, where it is diagonal. O(n³).

use crate::error::Result;
use crate::linalg::dense::Eigen;
use crate::linalg::vector;
use crate::minimize::state::State;
use crate::run::Run;

#[derive(Default)]
pub(crate) struct ScaledModel {
    /// D.
    pub(crate) scale: Vec<f64>,
    /// That of D⁻¹HD⁻¹.
    pub(crate) eigen: Eigen,
    /// D⁻¹∇f in the eigenvectors.
    pub(crate) c: Vec<f64>,
    /// The entries that were taken out of c, as likely to be rounding errors in a null space.
    pub(crate) null_slope: Vec<f64>,
    /// The least magnitude of an eigenvalue that rounding could not have given.
    pub(crate) floor: f64,
    /// The relative error of the products that formed H.
    error: f64,
    matrix: Vec<f64>,
}

impl ScaledModel {
    /// Forms H at the point. Each entry of D is that of H's own scale, or `memory` times the last
    /// one if that is more.
    pub(crate) fn rescale(&mut self, at: &mut State, memory: f64, run: &mut Run) -> Result<()> {
        let iterate =
            at.iterate.callbacks().expect("a Hessian is formed in this way for callbacks");
        at.hessian.form(iterate, run)?;
        self.error = iterate.product_error();
        run.fit(at.hessian.scale.len(), [&mut self.scale])?;
        self.scale.iter_mut().zip(&at.hessian.scale).for_each(|(d, own)| *d = own.max(memory * *d));
        Ok(())
    }

    /// Takes in the model on the face. A variable that is held gets a row of the identity.
    pub(crate) fn fit(&mut self, at: &State, run: &mut Run) -> Result<()> {
        let (h, x, g) = (&at.hessian, at.iterate.x(), at.face_gradient());
        let is_free = |i: usize| at.face.as_ref().is_none_or(|face| face.free[i] != 0.0);
        let Self { scale, eigen, c, null_slope, matrix, floor, error } = self;
        let n = x.len();
        run.fit(n, [&mut *c, &mut *null_slope])?;
        run.fit(n * n, [&mut *matrix])?;

        for (at, (scaled, h)) in matrix.iter_mut().zip(&h.entries).enumerate() {
            let (i, j) = (at / n, at % n);
            *scaled =
                if is_free(i) && is_free(j) { h / scale[i] / scale[j] } else { f64::from(i == j) };
        }
        eigen.decompose(matrix, n)?;
        let scaled_g = &mut matrix[..n];
        scaled_g.iter_mut().zip(g.iter().zip(&*scale)).for_each(|(out, (g, d))| *out = g / d);
        vector::dots(c, |k| (eigen.vector(k), scaled_g));

        // In a null space, λ and c are rounding errors, whose quotient would be a step to nowhere.
        let largest = vector::largest_magnitude(&eigen.values).max(f64::EPSILON);
        *floor = 4.0 * f64::EPSILON * largest;
        let rounding = 4.0 * f64::EPSILON * (vector::norm(c) + h.energy(x).sqrt());
        for (k, value) in eigen.values.iter_mut().enumerate() {
            let is_null = value.abs() <= *floor;
            // A negative λ that the products' errors could have given would send x along a symmetry of f.
            if *value >= -100.0 * *error * largest {
                *value = value.abs().max(*floor);
            }
            null_slope[k] =
                if is_null && c[k].abs() <= rounding { std::mem::take(&mut c[k]) } else { 0.0 };
        }
        Ok(())
    }

    /// s ← D⁻¹·Σ y(k)·(eigenvector k).
    pub(crate) fn step(&self, y: impl Fn(usize) -> f64 + Sync, at: &State, s: &mut [f64]) {
        vector::combine_with(s, 0.0, self.c.len(), |k| (y(k), self.eigen.vector(k)));
        s.iter_mut().zip(&self.scale).for_each(|(s, d)| *s /= d);
        at.face.iter().for_each(|face| face.restrict(s));
    }
}

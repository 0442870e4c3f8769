//! A face of the box: the variables that are free to move, and the model restricted to them.

use crate::error::Result;
use crate::linalg::vector;
use crate::problem::Product;
use crate::run::Run;
use crate::sys::simd::vectorized;

#[derive(Default)]
pub(super) struct Face {
    /// 1 for a free variable, and 0 for one that is held.
    pub(super) free: Vec<f64>,
    /// The model's gradient, with zeros for the variables that are held.
    pub(super) gradient: Vec<f64>,
}

impl Face {
    pub(super) fn set(&mut self, gradient: &[f64], is_free: impl Fn(usize) -> bool) {
        self.free.iter_mut().enumerate().for_each(|(i, free)| *free = f64::from(is_free(i)));
        vector::multiply(&mut self.gradient, 1.0, &self.free, gradient);
    }

    /// aᵀb over the free variables.
    pub(super) fn dot(&self, a: &[f64], b: &[f64], run: &mut Run) -> Result<f64> {
        let mut dot = [vectorized!(vector::weighted_dot_kernel(&self.free, a, b))];
        run.space.sum_variables(&mut dot).map(|()| dot[0])
    }

    /// Sets the entries of the held variables to 0.
    pub(super) fn restrict(&self, v: &mut [f64]) {
        v.iter_mut().zip(&self.free).for_each(|(v, &free)| *v = if free == 0.0 { 0.0 } else { *v });
    }
}

/// An operator without the rows and columns of the held variables, or whole if there is no face.
pub(super) struct OnFace<'a> {
    pub(super) whole: &'a mut dyn Product,
    pub(super) face: Option<&'a Face>,
    /// As long as v, if there is a face.
    pub(super) work: &'a mut [f64],
}

impl Product for OnFace<'_> {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        let Some(face) = self.face else { return self.whole.apply(v, out, run) };
        vector::multiply(self.work, 1.0, &face.free, v);
        self.whole.apply(self.work, out, run)?;
        face.restrict(out);
        Ok(())
    }

    fn is_convex(&self) -> bool {
        self.whole.is_convex()
    }
}

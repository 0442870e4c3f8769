//! The variables that are free to move: a face of the box, or the smooth piece of a penalty.

use crate::error::Result;
use crate::linalg::vector;
use crate::problem::{Penalty, is_held};
use crate::run::Run;
use crate::sys::simd::vectorized;

#[derive(Default)]
pub(crate) struct ActiveSet {
    /// 1 for a free variable, and 0 for one that is held.
    pub(crate) free: Vec<f64>,
    /// The model's gradient, with zeros for the variables that are held.
    pub(crate) gradient: Vec<f64>,
    /// On the L1 sphere, its normal a. A step keeps aᵀs = 0.
    pub(crate) normal: Option<Vec<f64>>,
}

impl ActiveSet {
    /// As [`State::activate`](super::State::activate).
    pub(crate) fn reset(
        &mut self,
        penalty: &dyn Penalty,
        [x, g]: [&[f64]; 2],
        widens: bool,
        run: &mut Run,
    ) -> Result<()> {
        if self.free.len() != x.len() || run.space.is_split() {
            run.resize(x.len(), [&mut self.free, &mut self.gradient])?;
        }
        let Some(kinks) = penalty.kinks() else {
            let ends = penalty.bounds().expect("without kinks there are bounds").intervals();
            self.set(g, |j| !is_held(x[j], g[j], ends[j]));
            return Ok(());
        };
        let mut work = Vec::new();
        let e = kinks.shortest_subgradient(x, g, &mut work, run)?;
        kinks.mark_free(x, &mut self.free, run)?;
        let joining = self.free.iter_mut().zip(e).filter(|(_, e)| widens && **e != 0.0);
        joining.for_each(|(free, _)| *free = 1.0);
        vector::multiply(&mut self.gradient, 1.0, &self.free, e);
        self.normal = kinks.normal(x, widens.then_some([e, g]), run)?;
        self.normal.iter_mut().for_each(|normal| restrict(&self.free, normal));
        Ok(())
    }

    pub(crate) fn set(&mut self, gradient: &[f64], is_free: impl Fn(usize) -> bool) {
        self.free.iter_mut().enumerate().for_each(|(j, free)| *free = f64::from(is_free(j)));
        vector::multiply(&mut self.gradient, 1.0, &self.free, gradient);
    }

    /// aᵀb over the free variables.
    pub(crate) fn dot(&self, a: &[f64], b: &[f64], run: &mut Run) -> Result<f64> {
        run.space.sum_over_variables(vectorized!(vector::weighted_dot_kernel(&self.free, a, b)))
    }

    /// Sets the entries of the held variables to 0.
    pub(crate) fn restrict(&self, v: &mut [f64]) {
        restrict(&self.free, v);
    }
}

fn restrict(free: &[f64], v: &mut [f64]) {
    v.iter_mut().zip(free).for_each(|(v, &free)| *v = if free == 0.0 { 0.0 } else { *v });
}

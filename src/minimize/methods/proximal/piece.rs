//! The quadratic model of f + r on the smooth piece of r at x, in variables that are scaled by the
//! Hessian's diagonal where that can be had.

use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::auto;
use crate::minimize::state::State;
use crate::problem::Product;
use crate::run::Run;
use crate::step::{Diagonal, Measures, Operators, Stepper, Terms};

#[derive(Default)]
pub(crate) struct Piece {
    /// S, which is 0 for a variable that is held. The step is S times the scaled one.
    scale: Vec<f64>,
    is_scaled: bool,
    /// Whether products are with the Hessian that the state has formed.
    is_formed: bool,
    /// In the scaled variables, and of length 1.
    normal: Option<Vec<f64>>,
    gradient: Vec<f64>,
    norm: f64,
    work: Vec<f64>,
    stepper: Stepper,
    pub(super) max_memory: u64,
    /// Whether a step looks for negative curvature that the gradient does not show.
    pub(super) is_global: bool,
}

/// P·S·(∇²f + ∇²r)·S·P, where P takes away the normal.
struct Hessian<'a, 'p> {
    at: &'a mut State<'p>,
    scale: &'a [f64],
    normal: Option<&'a [f64]>,
    is_formed: bool,
    work: &'a mut [f64],
}

fn flatten(normal: Option<&[f64]>, v: &mut [f64], run: &mut Run) -> Result<()> {
    normal.map_or(Ok(()), |normal| {
        run.space.dot(normal, v).map(|along| vector::add(v, -along, normal))
    })
}

fn rescale(scale: &[f64], v: &mut [f64]) {
    v.iter_mut()
        .zip(scale)
        .for_each(|(v, &scale)| *v = if scale == 0.0 { 0.0 } else { *v * scale });
}

impl Product for Hessian<'_, '_> {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        self.work.copy_from_slice(v);
        flatten(self.normal, self.work, run)?;
        rescale(self.scale, self.work);
        match self.is_formed {
            true => self.at.hessian.multiply(self.work, out),
            false => self.at.iterate.apply(self.work, out, run)?,
        }
        self.at.kinks().add_curvature(self.at.iterate.x(), self.work, out);
        rescale(self.scale, out);
        flatten(self.normal, out, run)
    }
}

impl Piece {
    /// Takes in the model, and returns the norm of its gradient. If it `widens`, the piece also has
    /// the variables that the shortest subgradient would move.
    pub(crate) fn load(&mut self, widens: bool, at: &mut State, run: &mut Run) -> Result<f64> {
        run.fit(at.iterate.x().len(), [&mut self.scale, &mut self.gradient, &mut self.work])?;
        let mut diagonal = self.diagonal(at, run)?;
        let (kinks, x, g) = (at.kinks(), at.iterate.x(), at.iterate.gradient());
        let e = kinks.shortest_subgradient(x, g, &mut self.work, run)?;
        kinks.mark_free(x, &mut self.gradient, run)?;
        self.gradient
            .iter_mut()
            .zip(e)
            .filter(|(_, e)| widens && **e != 0.0)
            .for_each(|(free, _)| *free = 1.0);
        diagonal.apply(&self.gradient, &mut self.scale, run)?;
        self.scale.iter_mut().for_each(|scale| *scale = scale.sqrt());
        vector::multiply(&mut self.gradient, 1.0, &self.scale, e);
        self.normal = kinks.normal(x, widens.then_some([e, g]), run)?;
        if let Some(normal) = &mut self.normal {
            rescale(&self.scale, normal);
            let length = run.space.norm(normal)?;
            vector::scale(normal, if length > 0.0 { 1.0 / length } else { 0.0 });
        }
        // Twice, since nearly all of the gradient may lie along the normal.
        (0..2).try_for_each(|_| flatten(self.normal.as_deref(), &mut self.gradient, run))?;
        self.norm = run.space.norm(&self.gradient)?;
        Ok(self.norm)
    }

    fn diagonal(&mut self, at: &mut State, run: &mut Run) -> Result<Diagonal> {
        let (n, mut diagonal) = (at.iterate.x().len(), Diagonal::default());
        self.is_formed = at.iterate.data().is_none()
            && !run.space.is_split()
            && auto::forms_on_piece(n, self.max_memory);
        self.is_scaled =
            self.is_formed || at.iterate.callbacks().is_none_or(|it| it.has_diagonal());
        let fill = |out: &mut [f64], run: &mut Run| match at.iterate.callbacks() {
            Some(iterate) if self.is_formed => {
                at.hessian.form(iterate, run)?;
                vector::multiply(out, 1.0, &at.hessian.scale, &at.hessian.scale);
                Ok(())
            }
            Some(iterate) if self.is_scaled => iterate.diagonal(out, run),
            Some(_) => {
                out.fill(1.0);
                Ok(())
            }
            None => at.rows().hessian().diagonal(1.0, out, run),
        };
        diagonal.set(n, fill, run).map(|()| diagonal)
    }

    /// In scaled variables, lengths go as √f.
    pub(crate) fn first_radius(&self, norm: f64, at: &State) -> f64 {
        if self.is_scaled { at.size().sqrt().max(norm) } else { at.natural_length() }
    }

    /// Sets s to the step within a radius, to a relative residual, in at most so many products.
    pub(crate) fn solve(
        &mut self,
        (radius, tolerance, max_iterations): (f64, f64, u64),
        s: &mut [f64],
        at: &mut State,
        run: &mut Run,
    ) -> Result<Measures> {
        if self.norm == 0.0 && !self.is_global {
            s.fill(0.0);
            return Ok(Measures::default());
        }
        let Self { scale, normal, work, stepper, is_formed, max_memory, is_global, .. } = self;
        let is_symmetric = *is_formed || at.iterate.callbacks().is_none_or(|it| it.has_hessian());
        let method = auto::tight_step(run.space.slice(s.len()).1, is_symmetric);
        let radius = radius.clamp(1e-138, 1e138);
        let terms = Terms {
            radius,
            tolerance,
            absolute_tolerance: 0.0,
            max_iterations,
            max_memory: *max_memory,
            is_global: *is_global,
        };
        let mut h = Hessian { at, scale, normal: normal.as_deref(), is_formed: *is_formed, work };
        let mut operators = Operators::new(&mut h, None);
        stepper.load(&self.gradient, false, run)?;
        stepper.finish_loading(&mut operators, run)?;
        let q = stepper.solve_inner(method, terms, operators, s, run)?;
        flatten(normal.as_deref(), s, run)?;
        rescale(scale, s);
        Ok(q)
    }
}

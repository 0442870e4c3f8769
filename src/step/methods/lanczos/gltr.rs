//! The global minimiser, from the problem's restriction to a growing Krylov space of g.
//!
//! Gould, Lucidi, Roma and Toint, "Solving the trust-region subproblem using the Lanczos method"
//! (1999). One product an iteration. The basis is kept, so forming the step needs no second pass
//! and another radius needs next to nothing. Ruling out the hard case about doubles the products.

use super::digest::Digest;
use super::hard_case::Spectrum;
use super::krylov::Krylov;
use crate::error::Result;
use crate::step::reduced::refine::refine;
use crate::step::reduced::secular::Secular;
use crate::step::subproblem::boundary::crossings;
use crate::step::subproblem::candidate::Candidate;
use crate::step::subproblem::measures::Measures;
use crate::step::subproblem::model::{Begin, Subproblem};

#[derive(Default)]
pub(crate) struct Lanczos {
    krylov: Krylov,
    digest: Digest,
    secular: Secular,
    spectrum: Spectrum,
    /// Whether each process belongs to the present H and g.
    has_krylov: bool,
    has_spectrum: bool,
}

/// What a step is made of.
#[derive(Clone, Copy)]
enum Span {
    /// Every vector of the process. Those that were not kept cost their products again.
    Whole,
    Kept,
    Digest,
}

/// How many vectors `max_memory` holds; the same on every rank.
pub(crate) fn capacity(problem: &Subproblem) -> usize {
    let bytes = 8 * problem.size().div_ceil(problem.run.space.rank_count().max(1)).max(1) as u64;
    usize::try_from(problem.terms.max_memory / bytes).unwrap_or(usize::MAX)
}

impl Lanczos {
    pub(crate) fn forget(&mut self) {
        (self.has_krylov, self.has_spectrum) = (false, false);
    }

    pub(crate) fn solve(
        &mut self,
        at: &mut Candidate,
        problem: &mut Subproblem,
        begin: Begin,
    ) -> Result<()> {
        let outcome = self
            .find_minimum(problem, begin)
            .and_then(|step| self.form(Span::Whole, step, at, problem));
        if let Err(stop) = &outcome {
            // The process may have been cut off in mid-iteration, so it cannot go on later.
            let had_started = std::mem::take(&mut self.has_krylov);
            let can_salvage = stop.status().is_early_stop() && had_started;
            let salvaged = if can_salvage { self.salvage(at, problem) } else { Ok(()) };
            self.has_spectrum = false;
            return salvaged.and(outcome);
        }
        let size = self.krylov.len();
        if problem.output.is_some()
            && size > 0
            && size == self.krylov.kept()
            && !at.measures.hard_case
        {
            refine(&mut self.secular, |i| self.krylov.vector(i), at, problem)?;
        }
        Ok(())
    }

    fn find_minimum(&mut self, problem: &mut Subproblem, begin: Begin) -> Result<Measures> {
        if !self.has_krylov {
            self.spectrum.krylov.release(problem.shape.n);
            self.krylov.start(capacity(problem).max(2), problem, |start, problem| {
                start.combine(0.0, &[(1.0 / problem.g_norm.max(f64::MIN_POSITIVE), problem.g)]);
                Ok(())
            })?;
            self.krylov.is_exhausted = problem.g_norm == 0.0;
            (self.secular.multiplier, self.digest.len, self.has_krylov) = (0.0, 0, true);
        }
        let step = self.grow(false, problem, begin)?;
        if !problem.terms.is_global {
            return Ok(step);
        }
        if !self.has_spectrum {
            let room = capacity(problem);
            let held = self.krylov.limit(room / 2);
            self.spectrum.start(room.saturating_sub(held).max(2), problem)?;
            self.has_spectrum = true;
        }
        self.spectrum.check(&step, problem, begin)?;
        self.grow(true, problem, begin)
    }

    /// Extends the space until the residual is small, and if `for_value` the error in value too.
    fn grow(
        &mut self,
        for_value: bool,
        problem: &mut Subproblem,
        begin: Begin,
    ) -> Result<Measures> {
        let mut step = self.restrict(Span::Whole, problem)?;
        problem.rounding.restart_watch();
        while !(self.krylov.is_exhausted
            || (problem.is_done(&step) && (!for_value || self.is_value_sure(&step, problem))))
        {
            begin(problem)?;
            problem.run.space.stop_on(self.secular.make_room(self.krylov.len() + 1))?;
            self.krylov.extend(problem)?;
            if self.krylov.is_due() {
                step = self.restrict(Span::Whole, problem)?;
            }
            self.update_digest(problem)?;
            problem.end_iteration(&step, None)?;
            problem.check_progress(&step)?;
        }
        Ok(step)
    }

    /// Once a vector of a user's step has not been kept, brings the digest up to the latest.
    fn update_digest(&mut self, problem: &mut Subproblem) -> Result<()> {
        let Self { krylov, digest, .. } = self;
        if krylov.kept() == krylov.len() || problem.output.is_none() {
            return Ok(());
        }
        if digest.len == 0 {
            digest.start(problem)?;
        }
        let t = krylov.matrix(krylov.len());
        for i in digest.len..krylov.len() {
            digest.absorb(krylov.vector(i), [t.diagonal[i], t.beside[i]], self.secular.multiplier);
        }
        Ok(())
    }

    /// Minimises over the span, and the lowest eigenvector if that is known.
    fn restrict(&mut self, span: Span, problem: &mut Subproblem) -> Result<Measures> {
        let lowest = self.spectrum.lowest.filter(|_| self.has_spectrum).unwrap_or(0.0);
        let floor = problem.floor.max(-lowest);
        let Self { krylov, secular, .. } = self;
        let radius = problem.terms.radius;
        let mut on_first = |size: usize| {
            let (t, c) = (krylov.matrix(size), &[problem.g_norm][..size.min(1)]);
            problem.rounding.observe(t.norm_bound() / 3.0);
            secular.solve(t, c, radius, floor)?;
            let residual = if size == 0 { problem.g_norm } else { krylov.residual_of(&secular.y) };
            Ok((secular.value(c), residual))
        };
        let (value, residual) = match span {
            Span::Whole => on_first(krylov.len()),
            Span::Kept => on_first(krylov.kept()),
            Span::Digest => self.digest.solve(secular, floor, problem),
        }?;
        let hard_case = floor > problem.floor && !secular.is_bound;
        let norm = if hard_case { radius } else { secular.norm };
        Ok(Measures {
            value: value - 0.5 * secular.multiplier * (norm - secular.norm) * (norm + secular.norm),
            norm,
            multiplier: secular.multiplier,
            // In the hard case, half of the tolerance is left for the eigenvector's own residual.
            residual: residual * if hard_case { 2.0 } else { 1.0 },
            on_boundary: problem.is_on_boundary(norm),
            hard_case: hard_case || secular.is_hard,
        })
    }

    /// Whether the value is within the tolerance of the minimum. A small residual ρ does not show
    /// that when H + μM is nearly singular: the error is up to 2ρ·radius, or ρ² / 2λ with λ its
    /// lowest eigenvalue.
    fn is_value_sure(&mut self, step: &Measures, problem: &Subproblem) -> bool {
        let allowed = 0.25 * problem.terms.tolerance * step.value.abs();
        let needed_eigenvalue = step.residual * (step.residual / allowed);
        step.residual <= 4.0 * f64::EPSILON * problem.g_norm
            || step.residual <= problem.terms.absolute_tolerance
            || 2.0 * step.residual * problem.terms.radius <= allowed
            || self.spectrum.looks_definite(step.multiplier - needed_eigenvalue)
    }

    /// Sets the candidate to Q·y, plus the multiple of the eigenvector that the hard case needs.
    fn form(
        &mut self,
        span: Span,
        step: Measures,
        at: &mut Candidate,
        problem: &mut Subproblem,
    ) -> Result<()> {
        // The step is built aside, so that a stop on the way leaves the candidate whole.
        let (d, radius) = (&mut at.kkt, problem.terms.radius);
        if let Span::Digest = span {
            self.digest.combine(d.dual_mut());
            problem.precondition(d)?;
        } else {
            self.krylov.combine(&self.secular.y, d, problem)?;
        }
        let norm = problem.norm(d)?;
        if step.hard_case && !self.secular.is_bound && norm < radius {
            let u = &self.spectrum.vector;
            let [along, with_residual] =
                problem.dots([(&u.v, d.dual()), (&u.v, self.krylov.current.dual())])?;
            let [back, forth] = crossings(norm, along, radius);
            let is_uphill = with_residual * self.secular.y.last().unwrap_or(&0.0) > 0.0;
            d.combine(1.0, &[(if is_uphill { back } else { forth }, u)]);
        } else if self.secular.is_bound || norm > radius {
            d.scale(radius / norm);
        }
        std::mem::swap(&mut at.d, &mut at.kkt);
        (at.measures, at.is_verified) = (step, false);
        Ok(())
    }

    /// After a stop, takes the best step that the vectors at hand give, which costs no products.
    fn salvage(&mut self, at: &mut Candidate, problem: &mut Subproblem) -> Result<()> {
        let spans = [Some(Span::Kept), (self.digest.len > 0).then_some(Span::Digest)];
        let floors = [problem.floor, problem.rounding.safe_shift()];
        for span in spans.into_iter().flatten() {
            // The shift is a last resort, for a value that rounding hides.
            let step = floors.into_iter().find_map(|floor| {
                problem.floor = floor;
                self.restrict(span, problem).ok().filter(|step| !problem.rounding.hides_value(step))
            });
            if let Some(step) = step.filter(|step| step.value < at.measures.value) {
                self.form(span, step, at, problem)?;
            }
        }
        Ok(())
    }
}

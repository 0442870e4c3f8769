//! The search for negative curvature, without which a maximum or a saddle would pass for a minimum.

use super::doubts::Doubts;
use crate::error::Result;
use crate::minimize::model::{Krylov, inner_terms, safe_radius};
use crate::minimize::state::State;
use crate::run::{Method, Run};
use crate::sys::random::Random;

/// The most products in a search. It finds an eigenvalue below about −‖H‖/100, and may miss others.
const MAX_PRODUCTS: u64 = 40;

/// Runs CG on a random right side, and adds any direction of negative curvature to the doubts.
pub(super) fn find_negative(
    model: &mut Krylov,
    doubts: &mut Doubts,
    at: &mut State,
    run: &mut Run,
) -> Result<()> {
    let n = doubts.scales.len();
    let ((offset, total), mut random, mut d) = (run.space.slice(n), run.zeros(n)?, run.zeros(n)?);
    let usual = run.space.geometric_mean(&doubts.scales)?.max(1e-150);
    for (j, entry) in random.iter_mut().enumerate().filter(|&(j, _)| at.is_free(j)) {
        let scale = if doubts.scales[j] > 0.0 { doubts.scales[j] } else { usual };
        *entry = Random::normal_at(offset + j) * scale;
    }
    let q = model.with_operators(at, run, |stepper, mut operators, run| {
        stepper.load(&random, operators.inverse.is_some(), run)?;
        // Far longer than any step on positive curvature.
        let radius = safe_radius(1e30 * stepper.finish_loading(&mut operators, run)?);
        // A random vector has about 1/√n of its length along each eigenvector.
        let tolerance = 1e-2 / (total as f64).sqrt();
        let terms = inner_terms(radius, tolerance, MAX_PRODUCTS);
        stepper.solve_inner(Method::Steihaug, terms, operators, &mut d, run)
    })?;
    model.unload(false);
    d.iter_mut().for_each(|d| *d /= q.norm);
    if q.on_boundary { doubts.push(&d, run) } else { Ok(()) }
}

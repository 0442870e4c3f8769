//! The look for negative curvature, without which a maximum or a saddle would pass for a minimum.

use crate::error::Result;
use crate::minimize::face::OnFace;
use crate::minimize::precondition::metric::Metric;
use crate::minimize::state::State;
use crate::problem::{Direction, Domain, Local, Order, Product};
use crate::run::{Method, Run};
use crate::step::{Operators, Stepper, Terms};
use crate::sys::random::Random;

/// The most products in a look. It finds an eigenvalue below about −‖H‖/100, and may miss others.
const MAX_PRODUCTS: u64 = 40;

/// Runs conjugate gradients on a random right side. If they meet negative curvature, sets d along
/// it and returns dᵀHd.
pub(super) fn find_negative(
    d: &mut Direction,
    metric: &mut Metric,
    at: &mut State,
    run: &mut Run,
) -> Result<Option<f64>> {
    let n = d.v().len();
    let ((offset, total), mut random) = (run.space.slice(n), run.zeros(n)?);
    (offset..).zip(&mut random).for_each(|(index, entry)| *entry = Random::normal_at(index));
    metric.update(at, run)?;
    metric.restrict(at, run)?;
    let face = at.face.as_ref();
    let (mut h_work, mut inverse_work) = (Vec::new(), Vec::new());
    if let Some(face) = face {
        face.restrict(&mut random);
        run.fit(n, [&mut h_work, &mut inverse_work])?;
    }
    let mut h = OnFace { whole: &mut *at.iterate, face, work: &mut h_work };
    let mut inverse = metric.inverse().map(|whole| OnFace { whole, face, work: &mut inverse_work });
    run.product(|run| h.apply(&random, d.edit(), run))?;
    let (mut stepper, mut operators) =
        (Stepper::default(), Operators::new(&mut h, inverse.as_mut().map(|it| it as _)));
    stepper.load(&random, operators.inverse.is_some(), run)?;
    let norm = stepper.finish_loading(&mut operators, run)?;
    // Far longer than any step on positive curvature, whatever the scale of H.
    let radius = 1e30
        * if operators.inverse.is_some() { norm } else { total as f64 / run.space.norm(d.v())? };
    if !(1e-140..1e140).contains(&radius) {
        return Ok(None);
    }
    // A random vector has a share of about 1/√n along each eigenvector.
    let tolerance = 1e-3 / (total as f64).sqrt();
    let terms = Terms {
        radius,
        tolerance,
        absolute_tolerance: 0.0,
        max_iterations: MAX_PRODUCTS,
        max_memory: 0,
        is_global: false,
    };
    let q = stepper.solve_inner(Method::Steihaug, terms, operators, d.edit(), run)?;
    Ok(q.on_boundary.then_some(2.0 * q.value))
}

/// Looks along d, where dᵀHd = `curvature` ≤ 0, for a fall in f of more than `least`. If there is
/// one, scales d to it and returns it. f itself decides, so an error in H does no harm.
pub(super) fn follow(
    d: &mut Direction,
    curvature: f64,
    least: f64,
    at: &mut State,
    run: &mut Run,
) -> Result<Option<f64>> {
    let (norm, slope) = (run.space.norm(d.v())?, run.space.dot(d.v(), at.iterate.gradient())?);
    let first = at.natural_length() / norm * if slope > 0.0 { -1.0 } else { 1.0 };
    let model = |t: f64| -(slope + 0.5 * curvature * t) * t;
    let (lengths, is_bent) = ((0..30).map(|k| first * 0.25f64.powi(k)), curvature < 0.0);
    let promising =
        lengths.clone().take(if is_bent { 30 } else { 3 }).take_while(|&t| model(t) > least);
    // A bound may be in the way on one side.
    let sides = if at.bounds.is_some() { 2 } else { 1 };
    let promising = promising.flat_map(|t| [t, -t].into_iter().take(sides));
    // On a plateau the model sees next to nothing of what a long step either way may find.
    let blind = lengths.take(3).filter(|&t| is_bent && model(t) <= least).flat_map(|t| [t, -t]);
    for t in promising.chain(blind) {
        let mut local = Local::default();
        let domain = at.probe(std::slice::from_mut(d), &[t], Order::Value, &mut local, run)?;
        if domain == Domain::Inside && -local.change > least.max(0.1 * model(t).abs()) {
            d.combine(t, &[], &[]);
            // The start may have had no gradient at all, so the model's stands in as the reference.
            at.reference_norm = at.reference_norm.max((curvature * t / norm).abs());
            return Ok(Some(-local.change));
        }
    }
    Ok(None)
}

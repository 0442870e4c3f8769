//! The ellipsoid method on a span, for when Newton's method leaves the domain or fails to settle.
//!
//! It works on the axes of the model at the start, where the Newton step gives the scale. A cut
//! costs one gradient, and on k axes shrinks the volume by a factor of e^(1/2k).

use super::span_search::SpanSearch;
use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::search::{Coefficients, SpanModel};
use crate::problem::{MAX_SPAN, Order};
use crate::run::Run;

/// The first radius, in Newton steps.
const FIRST_RADIUS: f64 = 2.0;
/// Near a barrier the slopes may never become small, so the search also ends once the ellipsoid can
/// add no more than this ratio to the decrease in f.
const SMALL_GAIN: f64 = 0.1;
/// The most cuts, over k². They shrink the mean semiaxis by a factor of e¹⁵.
const CUTS: usize = 30;
const MAX_BISECTIONS: usize = 40;

pub(crate) fn ellipsoid(
    search: &mut SpanSearch,
    model: &mut SpanModel,
    run: &mut Run,
) -> Result<()> {
    model.load(&search.start, search.size(), run)?;
    let size = model.axes.len();
    let mut normal = model.slopes_on_axes(&search.start.slope);
    let mut ellipsoid = Ellipsoid::ball(size, FIRST_RADIUS * vector::norm(&normal));
    for _ in 0..CUTS * size * size {
        if search.is_done || !ellipsoid.cut(&normal, -SMALL_GAIN * search.best_change) {
            break;
        }
        let Some(slope) = separating_slope(search, &model.point_at(&ellipsoid.center), run)? else {
            break;
        };
        normal = model.slopes_on_axes(&slope);
    }
    Ok(())
}

/// The gradient at t. Outside the domain there is none, but by convexity one from any point on the
/// way there, at which f is already rising, separates t from the minimum as well.
fn separating_slope(
    search: &mut SpanSearch,
    t: &Coefficients,
    run: &mut Run,
) -> Result<Option<Coefficients>> {
    let from = search.best;
    let way: Coefficients = std::array::from_fn(|i| t[i] - from[i]);
    let (mut inside, mut outside, mut fraction) = (0.0, 1.0, 1.0);
    for _ in 0..MAX_BISECTIONS {
        let point = std::array::from_fn(|i| from[i] + fraction * way[i]);
        match search.probe(&point, Order::Slope, run)? {
            Some(local) if fraction == 1.0 || vector::dot(&local.slope, &way) >= 0.0 => {
                return Ok(Some(local.slope));
            }
            Some(_) => inside = fraction,
            None => outside = fraction,
        }
        fraction = f64::midpoint(inside, outside);
    }
    Ok(None)
}

/// The points center + Σ uₖ·semiaxesₖ with ‖u‖ ≤ 1.
struct Ellipsoid {
    size: usize,
    center: Coefficients,
    semiaxes: [Coefficients; MAX_SPAN],
}

impl Ellipsoid {
    fn ball(size: usize, radius: f64) -> Self {
        let semiaxes = std::array::from_fn(|k| {
            std::array::from_fn(|i| if i == k && k < size { radius } else { 0.0 })
        });
        Self { size, center: [0.0; MAX_SPAN], semiaxes }
    }

    /// Becomes the least ellipsoid around its half {t : normalᵀ(t − center) ≤ 0}. Returns false
    /// instead if normalᵀ(t − center) ≤ `least` all over it.
    fn cut(&mut self, normal: &Coefficients, least: f64) -> bool {
        let mut u = self.semiaxes.map(|axis| vector::dot(&axis, normal));
        let norm = vector::norm(&u);
        if !norm.is_normal() || norm <= least {
            return false;
        }
        vector::scale(&mut u, 1.0 / norm);
        let mut furthest = [0.0; MAX_SPAN];
        vector::combine_with(&mut furthest, 0.0, self.size, |k| (u[k], &self.semiaxes[k]));
        let k = self.size as f64;
        vector::add(&mut self.center, -1.0 / (k + 1.0), &furthest);
        let (along, across) =
            (k / (k + 1.0), if self.size > 1 { k / (k * k - 1.0).sqrt() } else { 0.0 });
        for (axis, u) in self.semiaxes.iter_mut().zip(u) {
            vector::combine(axis, across, &[((along - across) * u, &furthest)]);
        }
        true
    }
}

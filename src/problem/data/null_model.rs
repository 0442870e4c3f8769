//! The model with no weights, from which a fit's decrease is counted.

use super::iterate::DataIterate;
use crate::error::Result;
use crate::linalg::root::decreasing_root;
use crate::linalg::vector;
use crate::problem::bounds::UNBOUNDED;
use crate::problem::loss::Target;
use crate::run::Run;

impl DataIterate {
    /// f with w = 0 and the best intercepts, unless the loss is not finite there. O(rows).
    pub(crate) fn null_value(&mut self, run: &mut Run) -> Result<Option<f64>> {
        let is_free = self.design.intercept && self.data.intercept_interval() == UNBOUNDED;
        if !is_free || !self.data.criterion.loss.is_finite() {
            return Ok(self.value_at_zero);
        }
        if self.null_value.is_none() {
            self.null_value = Some(self.least_over_intercepts(run)?).filter(|it| it.is_finite());
        }
        Ok(self.null_value.or(self.value_at_zero))
    }

    fn least_over_intercepts(&self, run: &mut Run) -> Result<f64> {
        let (y, cost) = (&self.data.y[..], &self.cost[..]);
        let target = self.data.criterion.loss.properties().target;
        let offset = self.data.offset.as_ref().map(|offset| &offset[..]);
        if matches!(target, Target::Number | Target::Count) {
            let mut sums = match offset {
                // exp(b) = Σ cost·y·exp((1 − p)·offset) / Σ cost·exp((2 − p)·offset).
                Some(offset) => {
                    let p = self.data.criterion.variance_power();
                    let term = |i: usize, power: f64| cost[i] * libm::exp((power - p) * offset[i]);
                    let rows = || (0..y.len()).filter(|&i| cost[i] > 0.0);
                    [rows().map(|i| term(i, 2.0)).sum(), rows().map(|i| y[i] * term(i, 1.0)).sum()]
                }
                None => [vector::sum(cost), vector::dot(cost, y)],
            };
            run.space.sum_rows(&mut sums)?;
            let mean = sums[1] / sums[0];
            let start = if target == Target::Count { libm::log(mean) } else { mean };
            return self.least_from(start, ([y, cost], offset), true, run);
        }
        if offset.is_some() {
            return self.least_from(0.0, ([y, cost], offset), true, run);
        }
        // The rows of a class count as one, with the sum of their costs.
        let mut costs = run.zeros(self.design.outputs.max(2))?;
        y.iter().zip(cost).for_each(|(&y, cost)| costs[y.max(0.0) as usize] += cost);
        run.space.sum_rows(&mut costs)?;
        if target == Target::Sign {
            return self.least_from(0.0, ([&[-1.0, 1.0], &costs], None), false, run);
        }
        let total = vector::sum(&costs);
        Ok(costs.iter().filter(|&&it| it > 0.0).map(|it| -it * libm::log(it / total)).sum())
    }

    /// The least over b of Σ cost·loss(b + offset, y), from b = `start`. If `is_shared`, the sum is
    /// also over ranks.
    fn least_from(
        &self,
        start: f64,
        ([y, cost], offset): ([&[f64]; 2], Option<&[f64]>),
        is_shared: bool,
        run: &mut Run,
    ) -> Result<f64> {
        const TILE: usize = 256;
        let mut totals = |b: f64| {
            let (mut sums, mut terms) = ([0.0; 3], [[0.0; TILE]; 3]);
            for (k, (y, cost)) in y.chunks(TILE).zip(cost.chunks(TILE)).enumerate() {
                let z = &mut [b; TILE][..y.len()];
                offset.inspect(|offset| vector::add_kernel(z, 1.0, &offset[k * TILE..]));
                let out = terms.each_mut().map(|terms| &mut terms[..y.len()]);
                self.data.criterion.evaluate(z, y, cost, out);
                (0..3).for_each(|k| sums[k] += vector::sum(&terms[k][..y.len()]));
            }
            if is_shared { run.space.sum_rows(&mut sums).map(|()| sums) } else { Ok(sums) }
        };
        let [mut least, slope, curvature] = totals(start)?;
        let is_exact = self.data.criterion.loss.is_logarithmic()
            || slope * slope <= f64::EPSILON * least.abs() * curvature;
        if is_exact || !least.is_finite() {
            return Ok(least);
        }
        // These losses are convex and not negative, so the minimiser is seldom far beyond where the
        // tangent reaches 0.
        let far = start - 100.0 * least / slope;
        decreasing_root([start.min(far), start.max(far)], start, |b| {
            let [value, slope, curvature] = totals(b)?;
            least = least.min(value);
            Ok([-slope, curvature])
        })?;
        Ok(least)
    }
}

//! A loss over a row's block of z, which is all that the rest of the library sees of a loss.

use super::row_loss::{Properties, RowLoss};
use crate::linalg::vector::sum_kernel;
use crate::matrix::{Diagonal, RowHessian};

/// A loss of K outputs. Each method takes whole rows, whose K entries of z, of the slopes and of
/// the Hessian's weights lie side by side.
pub(super) trait BlockLoss: Copy {
    const PROPERTIES: Properties;
    /// What the weights from `evaluate` stand for.
    const HESSIAN: &'static dyn RowHessian;

    /// K, for these targets.
    fn outputs(self, y: &[f64]) -> usize;

    /// Fills `out` with each row's cost times its loss, its slopes and its Hessian's weights. They
    /// are 0 where the cost is, and otherwise the loss is not finite where z is not.
    fn evaluate(self, z: &[f64], y: &[f64], cost: &[f64], out: [&mut [f64]; 3]);

    /// Σ cost·loss*(scale·a / cost) over the rows of positive cost, where loss* is the conjugate.
    fn conjugate(self, scale: f64, a: &[f64], y: &[f64], cost: &[f64]) -> f64;

    /// Projects each a onto the slopes that its row's cost times its loss can have. A loss that
    /// does not override this must have an infinite conjugate outside its slopes.
    fn clip_slopes(self, _a: &mut [f64], _y: &[f64], _cost: &[f64]) {}

    /// out ← each row's change in loss, from [z, loss, slopes, weights] to [z, loss].
    #[inline(always)]
    fn changes(self, [_, old, ..]: [&[f64]; 4], [_, new]: [&[f64]; 2], out: &mut [f64]) {
        out.iter_mut().zip(new.iter().zip(old)).for_each(|(out, (new, old))| *out = new - old);
    }

    /// One row's loss(z) − min loss, where that minimum is finite and not 0.
    fn excess(self, _z: &[f64], _y: f64) -> Option<f64> {
        None
    }
}

impl<L: RowLoss> BlockLoss for L {
    const PROPERTIES: Properties = <L as RowLoss>::PROPERTIES;
    const HESSIAN: &'static dyn RowHessian = &Diagonal;

    fn outputs(self, _: &[f64]) -> usize {
        1
    }

    #[inline(always)]
    fn evaluate(self, z: &[f64], y: &[f64], cost: &[f64], [value, slope, curve]: [&mut [f64]; 3]) {
        let outputs = value.iter_mut().zip(slope).zip(curve);
        for (((value, slope), curve), ((&z, &y), &cost)) in outputs.zip(z.iter().zip(y).zip(cost)) {
            let [loss, first, second] = self.derivatives(z, y);
            // A row of no weight counts for nothing, even outside the loss's domain.
            let weigh = |term: f64| if cost == 0.0 { 0.0 } else { cost * term };
            // 0·z is NaN if z has overflowed, which the loss alone might hide.
            (*value, *slope, *curve) = (weigh(loss + 0.0 * z), weigh(first), weigh(second));
        }
    }

    #[inline(always)]
    fn conjugate(self, scale: f64, a: &[f64], y: &[f64], cost: &[f64]) -> f64 {
        const TILE: usize = 128;
        let (mut terms, mut sum) = ([0.0; TILE], 0.0);
        for ((a, y), cost) in a.chunks(TILE).zip(y.chunks(TILE)).zip(cost.chunks(TILE)) {
            for (out, ((a, &y), &cost)) in terms.iter_mut().zip(a.iter().zip(y).zip(cost)) {
                let term = cost * RowLoss::conjugate(self, scale * a / cost, y);
                *out = if cost > 0.0 { term } else { 0.0 };
            }
            sum += sum_kernel(a.len(), |i| terms[i % TILE]);
        }
        sum
    }

    fn clip_slopes(self, a: &mut [f64], y: &[f64], cost: &[f64]) {
        for ((a, &y), &cost) in a.iter_mut().zip(y).zip(cost) {
            let [least, most] = self.slopes(y);
            *a = if cost > 0.0 { a.clamp(cost * least, cost * most) } else { 0.0 };
        }
    }

    #[inline(always)]
    fn changes(self, from: [&[f64]; 4], [z, new]: [&[f64]; 2], out: &mut [f64]) {
        let [start, old, slope, curve] = from;
        let rows = old.iter().zip(slope).zip(curve).zip(z.iter().zip(start)).zip(new);
        for (out, ((((&old, &slope), &curve), (z, start)), &new)) in out.iter_mut().zip(rows) {
            *out = self.change([old, slope, curve], z - start, new);
        }
    }

    fn excess(self, z: &[f64], y: f64) -> Option<f64> {
        RowLoss::excess(self, z[0], y)
    }
}

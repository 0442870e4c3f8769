//! The one place for inner products and sums, so that a method need not know of ranks.

use super::ranks::{Ranks, SumFn};
use crate::error::{Error, Result};
use crate::linalg::dense::Eigen;
use crate::linalg::{dot_pairs, vector};

/// What the ranks have divided among them.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Split {
    /// Each holds some rows of the data, and whole vectors.
    Rows,
    /// Each holds the entries from `offset` on of vectors of length `total`.
    Variables { offset: usize, total: usize },
}

#[derive(Default)]
pub(crate) struct Space<'a> {
    ranks: Option<(Split, Ranks<'a>)>,
    is_open: bool,
}

impl<'a> Space<'a> {
    pub(crate) fn new(split: Split, sum: &'a SumFn<'a>) -> Self {
        Self { ranks: Some((split, Ranks::new(sum))), is_open: false }
    }

    /// The space of data whose rows are split if there is a `sum`.
    pub(crate) fn of_rows(sum: Option<&'a SumFn<'a>>) -> Self {
        sum.map_or_else(Self::default, |sum| Self::new(Split::Rows, sum))
    }

    /// The first collective act of a call on `n` local variables. `checked` is this rank's verdict
    /// on its arguments: an error, or a fingerprint of what must be the same on every rank.
    pub(crate) fn open(&mut self, n: usize, checked: Result<u32>) -> Result<()> {
        let Some((split, ranks)) = &mut self.ranks else { return checked.map(drop) };
        let split = *split;
        let room = ranks.make_room(if split == Split::Rows { n } else { 0 });
        let fingerprint = f64::from(self.agree(checked.and_then(|print| room.map(|()| print)))?);
        let (offset, total) = self.slice(n);
        // Slices that tile 0..total also make the differences of their squared ends add up.
        let ends = ((offset + n) as f64).powi(2) - (offset as f64).powi(2);
        let mut sums = [1.0, fingerprint, n as f64, ends];
        self.sum(&mut sums)?;
        let [count, fingerprints, held, ends] = sums;
        self.ranks.iter_mut().for_each(|(_, ranks)| ranks.count = count as usize);
        let total = total as f64;
        let do_differ =
            fingerprints != count * fingerprint || (split == Split::Rows && held != count * total);
        let is_tiled =
            split == Split::Rows || (held == total && (ends - total * total).abs() <= 1e-12 * ends);
        self.agree(if do_differ {
            Err(Error::invalid(
                "the ranks differ in their method, settings, problem size, radius or start",
            ))
        } else if !is_tiled {
            Err(Error::invalid(format!(
                "the ranks' slices (offset, n) do not cover 0 to total = {total} once"
            )))
        } else {
            Ok(())
        })?;
        self.is_open = true;
        Ok(())
    }

    /// The last collective act of a call, which delivers any stop that is still pending.
    pub(crate) fn close<T>(&mut self, outcome: Result<T>) -> Result<T> {
        if self.is_open { self.agree(outcome) } else { outcome }
    }

    /// Opens a call only to fail it on all ranks, because this rank's arguments were bad.
    pub(crate) fn abandon(mut self, error: Error) -> Error {
        self.agree::<()>(Err(error.clone())).err().unwrap_or(error)
    }

    pub(crate) fn is_split(&self) -> bool {
        self.ranks.is_some()
    }

    pub(crate) fn splits_rows(&self) -> bool {
        matches!(self.ranks, Some((Split::Rows, _)))
    }

    pub(crate) fn splits_variables(&self) -> bool {
        self.is_split() && !self.splits_rows()
    }

    pub(crate) fn rank_count(&self) -> usize {
        self.ranks.as_ref().map_or(1, |(_, ranks)| ranks.count)
    }

    /// Where this rank's `n` entries begin in a whole vector, and that vector's length.
    pub(crate) fn slice(&self, n: usize) -> (usize, usize) {
        match self.ranks {
            Some((Split::Variables { offset, total }, _)) => (offset, total),
            _ => (0, n),
        }
    }

    /// The length of a whole vector, of which this rank holds `n` entries.
    pub(crate) fn total_length(&self, n: usize) -> usize {
        self.slice(n).1
    }

    /// Stops the solve: at once if it is serial, and otherwise at the next sum.
    pub(crate) fn stop(&mut self, why: Error) -> Result<()> {
        let Some((_, ranks)) = &mut self.ranks else { return Err(why) };
        if ranks.pending.as_ref().is_none_or(|pending| pending.status().is_early_stop()) {
            ranks.pending = Some(why);
        }
        Ok(())
    }

    /// Stops the solve if `outcome`, which may differ between ranks, is a failure.
    pub(crate) fn stop_on(&mut self, outcome: Result<()>) -> Result<()> {
        outcome.or_else(|error| self.stop(error))
    }

    pub(super) fn is_stopping(&self) -> bool {
        self.ranks.as_ref().is_some_and(|(_, ranks)| ranks.pending.is_some())
    }

    /// Turns an outcome that may differ between ranks into a success or failure of all.
    pub(crate) fn agree<T>(&mut self, outcome: Result<T>) -> Result<T> {
        if let Err(error) = &outcome {
            self.stop(error.clone())?;
        }
        self.sum(&mut [])?;
        outcome
    }

    /// Calls a user's callback, which may communicate. A rank whose last callback failed would not
    /// take part, so the ranks first hear from each other if they have not since then.
    pub(crate) fn call_back(&mut self, callback: impl FnOnce() -> Result<()>) -> Result<()> {
        if let Some((_, ranks)) = &mut self.ranks {
            if ranks.unsettled {
                ranks.sum(&mut [])?;
            }
            ranks.unsettled = true;
        }
        self.stop_on(callback())
    }

    fn sum(&mut self, values: &mut [f64]) -> Result<()> {
        self.ranks.as_mut().map_or(Ok(()), |(_, ranks)| ranks.sum(values))
    }

    /// Completes sums that ran over this rank's rows of the data.
    pub(crate) fn sum_rows(&mut self, values: &mut [f64]) -> Result<()> {
        if self.splits_rows() { self.sum(values) } else { Ok(()) }
    }

    /// The same for one sum.
    pub(crate) fn sum_over_rows(&mut self, mine: f64) -> Result<f64> {
        let mut sum = [mine];
        self.sum_rows(&mut sum).map(|()| sum[0])
    }

    fn least(&mut self, mine: f64) -> Result<f64> {
        self.ranks.as_mut().map_or(Ok(mine), |(_, ranks)| ranks.least(mine))
    }

    /// Gives all ranks the same bits of a result that each has `computed` for itself by faer, whose
    /// kernels round differently on different processors.
    pub(crate) fn share(&mut self, computed: Result<()>, values: &mut [f64]) -> Result<()> {
        self.stop_on(computed)?;
        self.ranks.as_mut().map_or(Ok(()), |(_, ranks)| ranks.unify(values))
    }

    /// Whether something that each rank has computed for itself holds on all of them.
    pub(crate) fn all(&mut self, holds: Result<bool>) -> Result<bool> {
        let mut failures = [f64::from(!matches!(holds, Ok(true)))];
        self.stop_on(holds.map(drop))?;
        self.sum(&mut failures).map(|()| failures[0] == 0.0)
    }

    /// Decomposes an n by n matrix that all ranks hold, to the same bits on each.
    pub(crate) fn decompose(
        &mut self,
        eigen: &mut Eigen,
        matrix: &mut [f64],
        n: usize,
    ) -> Result<()> {
        self.share(eigen.decompose(matrix, n), &mut eigen.values)?;
        self.share(Ok(()), &mut eigen.vectors)
    }

    /// Completes a minimum that ran over this rank's rows of the data.
    pub(crate) fn least_over_rows(&mut self, mine: f64) -> Result<f64> {
        if self.splits_rows() { self.least(mine) } else { Ok(mine) }
    }

    /// Completes a minimum that ran over this rank's variables, from `most` down.
    pub(crate) fn least_over_variables(&mut self, mine: f64, most: f64) -> Result<f64> {
        if self.splits_variables() && self.any(mine < most)? { self.least(mine) } else { Ok(mine) }
    }

    /// Whether something holds among the variables of any rank.
    pub(crate) fn any(&mut self, holds: bool) -> Result<bool> {
        Ok(self.sum_over_variables(holds.into())? > 0.0)
    }

    /// Completes sums that ran over this rank's variables.
    pub(crate) fn sum_variables(&mut self, values: &mut [f64]) -> Result<()> {
        if self.splits_variables() { self.sum(values) } else { Ok(()) }
    }

    /// The same for one sum.
    pub(crate) fn sum_over_variables(&mut self, mine: f64) -> Result<f64> {
        let mut sum = [mine];
        self.sum_variables(&mut sum).map(|()| sum[0])
    }

    /// Sets `out[k]` to the inner product of `pair(k)`, in one sum.
    pub(crate) fn dots_with<'v>(
        &mut self,
        out: &mut [f64],
        pair: impl Fn(usize) -> (&'v [f64], &'v [f64]) + Sync,
    ) -> Result<()> {
        vector::dots(out, pair);
        self.sum_variables(out)
    }

    /// Sets `out[k]` to the inner products of `x(k)` with both vectors, in one sum.
    pub(crate) fn dot_pairs<'v>(
        &mut self,
        vectors: [&[f64]; 2],
        out: &mut [[f64; 2]],
        x: impl Fn(usize) -> &'v [f64] + Sync,
    ) -> Result<()> {
        dot_pairs::dots(vectors, out, x);
        self.sum_variables(out.as_flattened_mut())
    }

    /// The inner products of the pairs, in one sum.
    pub(crate) fn dots<const K: usize>(
        &mut self,
        pairs: [(&[f64], &[f64]); K],
    ) -> Result<[f64; K]> {
        let mut out = [0.0; K];
        self.dots_with(&mut out, |k| pairs[k])?;
        Ok(out)
    }

    pub(crate) fn dot(&mut self, a: &[f64], b: &[f64]) -> Result<f64> {
        Ok(self.dots([(a, b)])?[0])
    }

    /// √(aᵀb), given that product as `square`: it is taken again, scaled, if it left the range of
    /// doubles. A negative product gives a negative root.
    pub(crate) fn root(&mut self, square: f64, a: &[f64], b: &[f64]) -> Result<f64> {
        if vector::is_safe_square(square) {
            return Ok(square.abs().sqrt().copysign(square));
        }
        let factor = vector::rescue_factor(square);
        let scaled = self.sum_over_variables(vector::scaled_dot(factor, a, b))?;
        Ok(scaled.abs().sqrt().copysign(scaled) / factor)
    }

    /// 2 to the mean exponent, rounded up, of the positive entries; or 0 if there are none. That is
    /// within a factor of 2 of their geometric mean, and scales exactly with a power of two in the
    /// entries.
    pub(crate) fn geometric_mean(&mut self, entries: &[f64]) -> Result<f64> {
        let exponents =
            entries.iter().filter(|&&it| it > 0.0).map(|&it| f64::from(libm::ilogb(it)));
        let mut sums = exponents.fold([0.0; 2], |[sum, count], it| [sum + it, count + 1.0]);
        self.sum_variables(&mut sums)?;
        Ok(if sums[1] > 0.0 { libm::exp2((sums[0] / sums[1]).ceil()) } else { 0.0 })
    }

    /// ‖x‖, without underflow or overflow.
    pub(crate) fn norm(&mut self, x: &[f64]) -> Result<f64> {
        let square = self.dot(x, x)?;
        self.root(square, x, x)
    }
}

//! A covariance matrix, held as a factor, so that only the entries that are asked for are computed.

use super::formed::Formed;
use super::sparse::Sparse;
use crate::error::{Error, Result};
use crate::sys::memory;

pub(super) enum Inverse {
    Formed(Formed),
    Sparse(Box<Sparse>),
}

pub(crate) struct Covariance {
    pub(super) inverse: Inverse,
    /// The factor on the inverse, such as the variance of a residual.
    pub(super) variance: f64,
    /// Whether each variable has a part in a direction with no curvature.
    pub(crate) is_undetermined: Vec<bool>,
}

impl Covariance {
    /// The covariance from an entry of the inverse. An entry of 0, as for a fixed variable, stays 0
    /// even if the variance is infinite.
    fn scaled(&self, [i, j]: [usize; 2], entry: f64) -> f64 {
        match self.is_undetermined[i] || self.is_undetermined[j] {
            true => f64::INFINITY,
            false if entry == 0.0 => 0.0,
            false => self.variance * entry,
        }
    }

    pub(crate) fn standard_errors(&mut self) -> Result<Vec<f64>> {
        let mut diagonal = match &mut self.inverse {
            Inverse::Formed(it) => memory::collect((0..it.n).map(|j| it.entry(j, j)))?,
            Inverse::Sparse(it) => memory::copy(&it.diagonal)?,
        };
        diagonal.iter_mut().enumerate().for_each(|(j, it)| *it = self.scaled([j, j], *it).sqrt());
        Ok(diagonal)
    }

    /// Sets `out[k]` to the entry at `place(k)`. With a sparse factor, each distinct column costs a
    /// solve.
    pub(crate) fn entries(
        &mut self,
        place: impl Fn(usize) -> [usize; 2],
        out: &mut [f64],
    ) -> Result<()> {
        match &mut self.inverse {
            Inverse::Formed(it) => out.iter_mut().enumerate().for_each(|(k, out)| {
                *out = it.entry(place(k)[0], place(k)[1]);
            }),
            Inverse::Sparse(it) => {
                let mut order = memory::collect(0..out.len())?;
                order.sort_unstable_by_key(|&k| place(k)[1]);
                for same in order.chunk_by(|&a, &b| place(a)[1] == place(b)[1]) {
                    let column = it.column(place(same[0])[1])?;
                    same.iter().for_each(|&k| out[k] = column[place(k)[0]]);
                }
            }
        }
        out.iter_mut().enumerate().for_each(|(k, out)| *out = self.scaled(place(k), *out));
        Ok(())
    }
}

pub(super) fn too_large(n: usize) -> Error {
    Error::invalid(format!(
        "the covariance of {n} variables needs a factor that does not fit; raise max_memory, or give the Jacobian or Hessian as a sparse matrix"
    ))
}

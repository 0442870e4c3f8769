//! The variables of one output, in as much memory as their nonzeros need.

use std::sync::OnceLock;

use crate::error::Result;
use crate::sys::memory;
use crate::sys::simd::vectorized;

/// A vector is stored whole if at least one entry in this many is not zero.
const SPARSE: usize = 4;

/// A vector that is often sparse.
#[derive(Clone, Debug, Default)]
pub struct Weights {
    length: usize,
    /// The indices and values of the nonzeros, in increasing order, unless the vector is stored
    /// whole.
    entries: Option<Vec<(usize, f64)>>,
    /// The whole vector, if it is stored so or [`Self::dense`] has been called.
    whole: OnceLock<Vec<f64>>,
}

impl Weights {
    pub(crate) fn zeros(length: usize) -> Self {
        Self { length, entries: Some(Vec::new()), whole: OnceLock::new() }
    }

    pub(crate) fn of(values: &[f64]) -> Result<Self> {
        let (length, count) =
            (values.len(), vectorized!(values.iter().filter(|&&it| it != 0.0).count()));
        if SPARSE * count >= length {
            return Ok(Self { length, entries: None, whole: memory::copy(values)?.into() });
        }
        let mut entries = memory::with_capacity(count)?;
        entries.extend(values.iter().copied().enumerate().filter(|it| it.1 != 0.0));
        Ok(Self { entries: Some(entries), ..Self::zeros(length) })
    }

    pub(crate) fn try_clone(&self) -> Result<Self> {
        match &self.entries {
            Some(entries) => {
                Ok(Self { entries: Some(memory::copy(entries)?), ..Self::zeros(self.length) })
            }
            None => Self::of(self.stored_whole()),
        }
    }

    /// A vector of this length with each entry j moved to `place(j)`, which must be increasing.
    pub(crate) fn scatter(&self, length: usize, place: impl Fn(usize) -> usize) -> Result<Self> {
        let entries = memory::try_collect(self.nonzeros().map(|(j, value)| Ok((place(j), value))))?;
        Ok(Self { entries: Some(entries), ..Self::zeros(length) })
    }

    /// The number of entries, zeros included.
    pub fn length(&self) -> usize {
        self.length
    }

    /// The whole vector if it is stored so, and otherwise an empty slice.
    fn stored_whole(&self) -> &[f64] {
        self.whole.get().filter(|_| self.entries.is_none()).map_or(&[], |whole| whole)
    }

    /// The places and values of the entries that are not zero, in rising order.
    pub fn nonzeros(&self) -> impl Iterator<Item = (usize, f64)> {
        let whole = self.stored_whole().iter().copied().enumerate().filter(|it| it.1 != 0.0);
        self.entries.iter().flatten().copied().chain(whole)
    }

    pub(crate) fn get(&self, j: usize) -> f64 {
        let Some(entries) = &self.entries else { return self.stored_whole()[j] };
        entries.binary_search_by_key(&j, |it| it.0).map_or(0.0, |at| entries[at].1)
    }

    /// Writes its entries into a vector of zeros.
    pub fn write(&self, zeros: &mut [f64]) {
        zeros[..self.stored_whole().len()].copy_from_slice(self.stored_whole());
        self.entries.iter().flatten().for_each(|&(j, value)| zeros[j] = value);
    }

    pub(crate) fn to_vec(&self) -> Result<Vec<f64>> {
        let mut values = memory::zeros(self.length)?;
        self.write(&mut values);
        Ok(values)
    }

    /// The whole vector, which it keeps from now on.
    pub(crate) fn dense(&self) -> Result<&[f64]> {
        match self.whole.get() {
            Some(whole) => Ok(whole),
            None => self.to_vec().map(|whole| &self.whole.get_or_init(|| whole)[..]),
        }
    }
}

impl PartialEq for Weights {
    fn eq(&self, other: &Self) -> bool {
        self.length == other.length && self.nonzeros().eq(other.nonzeros())
    }
}

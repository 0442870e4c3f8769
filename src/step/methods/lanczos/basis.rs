//! A growing list of vectors of one length, in slabs that later lists reuse.

use crate::error::Result;
use crate::sys::memory;

/// A slab is large enough for huge pages, yet holds little that a short process would not use.
const SLAB_ENTRIES: usize = 1 << 21;
const SLAB_VECTORS: usize = 32;

#[derive(Default)]
pub(crate) struct Basis {
    slabs: Vec<Vec<f64>>,
    /// The length of each vector.
    n: usize,
    /// A slab holds 2 to this power of them.
    shift: u32,
    len: usize,
}

impl Basis {
    /// Empties the list, for at most `capacity` vectors of length `n`.
    pub(crate) fn restart(&mut self, n: usize, capacity: usize) {
        let shift = (SLAB_ENTRIES / n.max(1)).min(capacity).clamp(1, SLAB_VECTORS).ilog2();
        if (n, shift) != (self.n, self.shift) {
            self.slabs.clear();
        }
        (self.n, self.shift, self.len) = (n, shift, 0);
        self.shrink_to(capacity);
    }

    /// Frees the slabs past the first `count` vectors.
    pub(crate) fn shrink_to(&mut self, count: usize) {
        self.slabs.truncate(count.div_ceil(1 << self.shift));
        self.len = self.len.min(count);
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The slab of vector i, and its offset there.
    fn place(&self, i: usize) -> (usize, usize) {
        (i >> self.shift, (i & ((1 << self.shift) - 1)) * self.n)
    }

    pub(crate) fn get(&self, i: usize) -> &[f64] {
        let (slab, offset) = self.place(i);
        &self.slabs[slab][offset..][..self.n]
    }

    pub(crate) fn push(&mut self, vector: &[f64]) -> Result<()> {
        let (slab, offset) = self.place(self.len);
        if slab == self.slabs.len() {
            let mut new = memory::with_capacity(self.n << self.shift)?;
            memory::prefer_huge_pages(&mut new);
            memory::push(&mut self.slabs, new)?;
        }
        self.slabs[slab].truncate(offset);
        self.slabs[slab].extend_from_slice(vector);
        self.len += 1;
        Ok(())
    }
}

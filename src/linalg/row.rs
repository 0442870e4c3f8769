//! The kernels on one row of a matrix, written once for every way of storing it.

use super::simd::prefetch;
use super::vector::{add_kernel, dot_kernel};

/// Entries handled at a time. A row's last group runs on into the entries after it, which are
/// masked out: that costs less than the mispredicted end of a second loop.
pub(super) const GROUP: usize = 4;

/// `MASKS[k]` keeps the first k lanes.
const MASKS: [[u64; GROUP]; GROUP] = [[0; 4], [!0, 0, 0, 0], [!0, !0, 0, 0], [!0, !0, !0, 0]];

/// A stored column index.
pub(super) trait Index: Copy + Into<u32> {
    #[inline(always)]
    fn column(self) -> usize {
        self.into() as usize
    }
}
impl Index for u16 {}
impl Index for u32 {}

/// A row's values, each of which is `factor` times its entry of `group`.
pub(super) trait Values: Copy {
    fn factor(self) -> f64;
    /// # Safety
    /// The values from `at` to `at + GROUP` must exist.
    unsafe fn group(self, at: usize) -> [f64; GROUP];
    fn get(self, at: usize) -> f64;
    fn prefetch(self);
}

/// One value for the whole row.
impl Values for f64 {
    #[inline(always)]
    fn factor(self) -> f64 {
        self
    }
    #[inline(always)]
    unsafe fn group(self, _: usize) -> [f64; GROUP] {
        [1.0; GROUP]
    }
    #[inline(always)]
    fn get(self, _: usize) -> f64 {
        self
    }
    #[inline(always)]
    fn prefetch(self) {}
}

impl<V: Copy + Into<f64>> Values for &[V] {
    #[inline(always)]
    fn factor(self) -> f64 {
        1.0
    }
    #[inline(always)]
    unsafe fn group(self, at: usize) -> [f64; GROUP] {
        // SAFETY: the caller promises that these values exist.
        let [a, b, c, d] = unsafe { *self.as_ptr().add(at).cast::<[V; GROUP]>() };
        [a.into(), b.into(), c.into(), d.into()]
    }
    #[inline(always)]
    fn get(self, at: usize) -> f64 {
        self[at].into()
    }
    #[inline(always)]
    fn prefetch(self) {
        prefetch_head(self);
    }
}

/// Fetches the first lines of a slice; the processor's own prefetcher takes over from there.
#[inline(always)]
fn prefetch_head<T>(items: &[T]) {
    for offset in (0..size_of_val(items).min(512)).step_by(64) {
        prefetch(items.as_ptr().cast::<u8>().wrapping_add(offset));
    }
}

/// A row x.
pub(super) trait Row: Copy {
    /// xᵀv.
    fn dot(self, v: &[f64]) -> f64;
    /// outⱼ += a·xⱼ, or a·xⱼ² if `SQUARED`.
    fn scatter<const SQUARED: bool>(self, a: f64, out: &mut [f64]);
    fn squared_norm(self) -> f64;
    /// Visits the column and value of each stored entry.
    fn for_each(self, visit: impl FnMut(usize, f64));
    fn prefetch(self);
}

#[derive(Clone, Copy)]
pub(super) struct SparseRow<'a, I, V> {
    /// The row's indices and `GROUP` more; the values reach as far. All are below `width`.
    index: &'a [I],
    values: V,
    width: usize,
    /// The one column that stands for all those found in this row alone, and its value.
    lone: Option<(usize, f64)>,
}

impl<'a, I: Index, V: Values> SparseRow<'a, I, V> {
    /// # Safety
    /// `index` must hold at least `GROUP` entries, all below `width`, and `values` as many.
    #[inline(always)]
    pub(super) unsafe fn new(
        index: &'a [I],
        values: V,
        width: usize,
        lone: Option<(usize, f64)>,
    ) -> Self {
        Self { index, values, width, lone }
    }

    /// Calls `work` on the columns, values and mask of each group.
    #[inline(always)]
    fn groups(self, mut work: impl FnMut([usize; GROUP], [f64; GROUP], [u64; GROUP])) {
        let length = self.index.len() - GROUP;
        let whole = length - length % GROUP;
        let mut visit = |at: usize, mask| {
            // SAFETY: `at` is at most `length`, and both arrays reach `GROUP` beyond that.
            let ([a, b, c, d], values) = unsafe {
                (*self.index.as_ptr().add(at).cast::<[I; GROUP]>(), self.values.group(at))
            };
            work([a.column(), b.column(), c.column(), d.column()], values, mask);
        };
        let mut at = 0;
        while at < whole {
            visit(at, [!0; GROUP]);
            at += GROUP;
        }
        visit(whole, MASKS[length % GROUP]);
    }
}

#[inline(always)]
fn masked(value: f64, mask: u64) -> f64 {
    f64::from_bits(value.to_bits() & mask)
}

impl<I: Index, V: Values> Row for SparseRow<'_, I, V> {
    #[inline(always)]
    fn dot(self, v: &[f64]) -> f64 {
        assert!(self.width <= v.len());
        let mut lanes = [0.0; GROUP];
        self.groups(
            #[inline(always)]
            |columns, values, mask| {
                for lane in 0..GROUP {
                    // SAFETY: every index is below `width`.
                    let entry = unsafe { *v.get_unchecked(columns[lane]) };
                    lanes[lane] += masked(values[lane] * entry, mask[lane]);
                }
            },
        );
        let shared = self.values.factor() * ((lanes[0] + lanes[2]) + (lanes[1] + lanes[3]));
        self.lone.map_or(shared, |(column, value)| shared + value * v[column])
    }

    #[inline(always)]
    fn scatter<const SQUARED: bool>(self, a: f64, out: &mut [f64]) {
        assert!(self.width <= out.len());
        let power = |value: f64| if SQUARED { value * value } else { value };
        let factor = a * power(self.values.factor());
        self.groups(
            #[inline(always)]
            |columns, values, mask| {
                for lane in 0..GROUP {
                    // SAFETY: every index is below `width`.
                    let entry = unsafe { out.get_unchecked_mut(columns[lane]) };
                    *entry += masked(factor * power(values[lane]), mask[lane]);
                }
            },
        );
        if let Some((column, value)) = self.lone {
            out[column] += a * power(value);
        }
    }

    #[inline(always)]
    fn squared_norm(self) -> f64 {
        let mut lanes = [0.0; GROUP];
        self.groups(
            #[inline(always)]
            |_, values, mask| {
                for lane in 0..GROUP {
                    lanes[lane] += masked(values[lane] * values[lane], mask[lane]);
                }
            },
        );
        let lone = self.lone.map_or(0.0, |(_, value)| value * value);
        self.values.factor().powi(2) * lanes.iter().sum::<f64>() + lone
    }

    #[inline(always)]
    fn for_each(self, mut visit: impl FnMut(usize, f64)) {
        for (at, index) in self.index[..self.index.len() - GROUP].iter().enumerate() {
            visit(index.column(), self.values.get(at));
        }
        if let Some((column, value)) = self.lone {
            visit(column, value);
        }
    }

    #[inline(always)]
    fn prefetch(self) {
        prefetch_head(self.index);
        self.values.prefetch();
    }
}

/// A dense row.
impl Row for &[f64] {
    #[inline(always)]
    fn dot(self, v: &[f64]) -> f64 {
        dot_kernel(self, v)
    }

    #[inline(always)]
    fn scatter<const SQUARED: bool>(self, a: f64, out: &mut [f64]) {
        let out = &mut out[..self.len()];
        if SQUARED {
            out.iter_mut().zip(self).for_each(|(out, x)| *out += a * x * x);
        } else {
            add_kernel(out, a, self);
        }
    }

    #[inline(always)]
    fn squared_norm(self) -> f64 {
        dot_kernel(self, self)
    }

    #[inline(always)]
    fn for_each(self, mut visit: impl FnMut(usize, f64)) {
        self.iter().enumerate().for_each(|(column, &value)| visit(column, value));
    }

    #[inline(always)]
    fn prefetch(self) {
        prefetch_head(self);
    }
}

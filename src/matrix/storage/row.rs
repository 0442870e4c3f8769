//! The kernels on one row of a matrix, written once for every way of storing it.

use crate::sys::simd::{Level, Quad, prefetch};

/// Entries handled at a time. A row's last group reads past the row's end and masks the excess,
/// which is faster than a remainder loop whose length is mispredicted.
pub(in crate::matrix) const GROUP: usize = 4;

/// `MASKS[k]` keeps the first k lanes.
const MASKS: [Quad; GROUP + 1] = {
    const ALL: f64 = f64::from_bits(!0);
    [[0.0; 4], [ALL, 0.0, 0.0, 0.0], [ALL, ALL, 0.0, 0.0], [ALL, ALL, ALL, 0.0], [ALL; 4]]
};

/// How many groups of a row of this length come before its last.
#[inline(always)]
pub(super) fn whole_groups(length: usize) -> usize {
    length.saturating_sub(1) / GROUP
}

/// A stored column index.
pub(in crate::matrix) trait Index: Copy + Into<u32> + 'static {
    #[inline(always)]
    fn column(self) -> usize {
        self.into() as usize
    }
}
impl Index for u16 {}
impl Index for u32 {}

/// A row's values. The kernels read them as `factor()`·`group(at)`, so that a value common to the
/// whole row is multiplied in only once.
pub(in crate::matrix) trait RowValues: Copy {
    fn factor(self) -> f64;
    /// # Safety
    /// The values from `at` to `at + GROUP` must exist.
    unsafe fn group(self, at: usize) -> Quad;
    fn get(self, at: usize) -> f64;
}

/// One value for the whole row.
impl RowValues for f64 {
    #[inline(always)]
    fn factor(self) -> f64 {
        self
    }
    #[inline(always)]
    unsafe fn group(self, _: usize) -> Quad {
        [1.0; GROUP]
    }
    #[inline(always)]
    fn get(self, _: usize) -> f64 {
        self
    }
}

impl<V: Copy + Into<f64>> RowValues for &[V] {
    #[inline(always)]
    fn factor(self) -> f64 {
        1.0
    }
    #[inline(always)]
    unsafe fn group(self, at: usize) -> Quad {
        // SAFETY: the caller promises that these values exist.
        let [a, b, c, d] = unsafe { *self.as_ptr().add(at).cast::<[V; GROUP]>() };
        [a.into(), b.into(), c.into(), d.into()]
    }
    #[inline(always)]
    fn get(self, at: usize) -> f64 {
        self[at].into()
    }
}

/// A row x.
pub(in crate::matrix) trait Row: Copy {
    /// Hints that the row's columns of v will soon be used, if they are likely to be out of the cache.
    #[inline(always)]
    fn fetch(self, _: &[f64]) {}
    /// xᵀv.
    fn dot(self, level: Level, v: &[f64]) -> f64;
    /// outⱼ += a·xⱼ, or a·xⱼ² if `SQUARED`.
    fn scatter<const SQUARED: bool>(self, level: Level, a: f64, out: &mut [f64]);
    /// outⱼ += a·weightⱼ·xⱼ.
    fn scatter_weighted(self, level: Level, a: f64, weight: &[f64], out: &mut [f64]);

    /// Σ weightⱼ·xⱼ².
    fn weighted_square(self, level: Level, weight: &[f64]) -> f64;

    /// Appends `entry(column, value)` for each stored entry.
    fn append_to<T>(self, entries: &mut Vec<T>, entry: impl Fn(usize, f64) -> T);

    fn squared_norm(self, level: Level) -> f64;

    /// Visits the column and value of each stored entry.
    fn for_each(self, visit: impl FnMut(usize, f64));
}

#[derive(Clone, Copy)]
pub(in crate::matrix) struct SparseRow<'a, I, V> {
    /// The row's indices and `GROUP` more; the values reach as far. All are below `width`.
    index: &'a [I],
    values: V,
    width: usize,
    is_scattered: bool,
    /// The column into which this row's singleton columns were merged, and its value.
    merged: Option<(usize, f64)>,
}

impl<'a, I: Index, V: RowValues> SparseRow<'a, I, V> {
    /// # Safety
    /// `index` must hold at least `GROUP` entries, all below `width`, and `values` as many.
    #[inline(always)]
    pub(super) unsafe fn new(
        index: &'a [I],
        values: V,
        width: usize,
        is_scattered: bool,
        merged: Option<(usize, f64)>,
    ) -> Self {
        Self { index, values, width, is_scattered, merged }
    }

    /// Calls `work` on the columns and values of each group, and for the last its mask too.
    #[inline(always)]
    fn groups(self, mut work: impl FnMut([usize; GROUP], Quad, Option<Quad>)) {
        let length = self.index.len() - GROUP;
        let whole = GROUP * whole_groups(length);
        let columns = |at: usize| {
            // SAFETY: `at` is at most `length`, and the indices reach `GROUP` beyond that.
            let [a, b, c, d] = unsafe { *self.index.as_ptr().add(at).cast::<[I; GROUP]>() };
            [a.column(), b.column(), c.column(), d.column()]
        };
        // SAFETY: as for the indices.
        let values = |at: usize| unsafe { self.values.group(at) };
        let mut at = 0;
        while at < whole {
            work(columns(at), values(at), None);
            at += GROUP;
        }
        work(columns(whole), values(whole), Some(MASKS[length - whole]));
    }

    /// Adds a·`term(columns, values)` to the row's columns of `out`.
    #[inline(always)]
    fn add_terms(
        self,
        level: Level,
        a: f64,
        out: &mut [f64],
        term: impl Fn([usize; GROUP], Quad) -> Quad,
    ) {
        assert!(self.width <= out.len());
        self.groups(
            #[inline(always)]
            |columns, values, mask| {
                let terms = level.multiply([a; GROUP], term(columns, values));
                // Masked lanes may repeat a column, so the lanes are added one by one.
                let terms = if let Some(mask) = mask { level.and(terms, mask) } else { terms };
                for lane in 0..GROUP {
                    // SAFETY: every index is below `width`.
                    *unsafe { out.get_unchecked_mut(columns[lane]) } += terms[lane];
                }
            },
        );
    }

    /// The sum over the row of `term(columns, values)`.
    #[inline(always)]
    fn sum(self, level: Level, term: impl Fn([usize; GROUP], Quad) -> Quad) -> f64 {
        let mut lanes = [0.0; GROUP];
        self.groups(
            #[inline(always)]
            |columns, values, mask| {
                let term = term(columns, values);
                lanes = level
                    .add(lanes, if let Some(mask) = mask { level.and(term, mask) } else { term });
            },
        );
        (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
    }
}

/// # Safety
/// The columns must be within `v`.
#[inline(always)]
unsafe fn gather(v: &[f64], [a, b, c, d]: [usize; GROUP]) -> Quad {
    // SAFETY: the caller promises so.
    unsafe { [*v.get_unchecked(a), *v.get_unchecked(b), *v.get_unchecked(c), *v.get_unchecked(d)] }
}

impl<I: Index, V: RowValues> Row for SparseRow<'_, I, V> {
    /// Prefetches overlap more cache misses than loads do, which makes a pass up to twice as fast.
    /// Where v is already in cache they would double its time, so only scattered rows use them.
    #[inline(always)]
    fn fetch(self, v: &[f64]) {
        if size_of::<I>() > 2 && self.is_scattered {
            self.groups(
                #[inline(always)]
                |columns, _, _| {
                    for j in columns {
                        prefetch(v.as_ptr().wrapping_add(j));
                    }
                },
            );
        }
    }

    #[inline(always)]
    fn dot(self, level: Level, v: &[f64]) -> f64 {
        assert!(self.width <= v.len());
        let sum = self.sum(
            level,
            // SAFETY: every index is below `width`.
            #[inline(always)]
            |columns, values| level.multiply(values, unsafe { gather(v, columns) }),
        );
        let stored = self.values.factor() * sum;
        self.merged.map_or(stored, |(column, value)| stored + value * v[column])
    }

    #[inline(always)]
    fn scatter<const SQUARED: bool>(self, level: Level, a: f64, out: &mut [f64]) {
        let power = |value: f64| if SQUARED { value * value } else { value };
        self.add_terms(
            level,
            a * power(self.values.factor()),
            out,
            #[inline(always)]
            |_, values| if SQUARED { level.multiply(values, values) } else { values },
        );
        if let Some((column, value)) = self.merged {
            out[column] += a * power(value);
        }
    }

    #[inline(always)]
    fn scatter_weighted(self, level: Level, a: f64, weight: &[f64], out: &mut [f64]) {
        assert!(self.width <= weight.len());
        self.add_terms(
            level,
            a * self.values.factor(),
            out,
            #[inline(always)]
            |columns, values| {
                // SAFETY: every index is below `width`.
                level.multiply(values, unsafe { gather(weight, columns) })
            },
        );
        if let Some((column, value)) = self.merged {
            out[column] += a * weight[column] * value;
        }
    }

    #[inline(always)]
    fn weighted_square(self, level: Level, weight: &[f64]) -> f64 {
        assert!(self.width <= weight.len());
        let sum = self.sum(
            level,
            #[inline(always)]
            |columns, values| {
                // SAFETY: every index is below `width`.
                level.multiply(level.multiply(values, values), unsafe { gather(weight, columns) })
            },
        );
        self.values.factor().powi(2) * sum
            + self.merged.map_or(0.0, |(j, value)| weight[j] * value * value)
    }

    #[inline(always)]
    fn append_to<T>(self, entries: &mut Vec<T>, entry: impl Fn(usize, f64) -> T) {
        let stored = self.index[..self.index.len() - GROUP].iter().enumerate();
        entries.extend(stored.map(|(at, index)| entry(index.column(), self.values.get(at))));
        entries.extend(self.merged.map(|(column, value)| entry(column, value)));
    }

    #[inline(always)]
    fn squared_norm(self, level: Level) -> f64 {
        let sum = self.sum(
            level,
            #[inline(always)]
            |_, values| level.multiply(values, values),
        );
        self.values.factor().powi(2) * sum + self.merged.map_or(0.0, |(_, value)| value * value)
    }

    #[inline(always)]
    fn for_each(self, mut visit: impl FnMut(usize, f64)) {
        for (at, index) in self.index[..self.index.len() - GROUP].iter().enumerate() {
            visit(index.column(), self.values.get(at));
        }
        if let Some((column, value)) = self.merged {
            visit(column, value);
        }
    }
}

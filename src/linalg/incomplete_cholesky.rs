//! An incomplete Cholesky factor of any symmetric matrix, in memory that is known beforehand.
//!
//! Lin and Moré, "Incomplete Cholesky factorizations with limited memory" (1999). With D the norms
//! of A's columns, L·Lᵀ ≈ D^−½·A·D^−½ + αI, where α doubles until no pivot breaks down. Each column
//! keeps its largest entries. A solve costs about as much as a product with A.

use super::triangle::Triangle;
use super::vector;
use crate::error::Result;
use crate::sys::memory;

/// The paper's p: how many more entries a column of L may have than that of A.
const EXTRA: usize = 5;
/// The first α above zero.
const LEAST_SHIFT: f64 = 1e-3;
/// A pivot below this fraction of its diagonal entry may be a rounded zero.
const LEAST_PIVOT: f64 = 1e-12;
const NONE: usize = usize::MAX;

/// M = D^½·L·Lᵀ·D^½, which is positive definite.
#[derive(Default)]
pub(crate) struct IncompleteCholesky {
    /// L, with the reciprocals of its diagonal.
    l: Triangle,
    /// D^−½.
    scales: Vec<f64>,
}

impl IncompleteCholesky {
    pub(crate) fn new(mut a: Triangle) -> Result<Self> {
        let scales = equilibrate(&mut a)?;
        let least = (0..a.size()).map(|j| a.diagonal(j)).fold(1.0, f64::min);
        let mut shift = if least > 0.0 { 0.0 } else { LEAST_SHIFT - least };
        // No entry is above 1 now, so some shift makes the diagonal dominant, and the loop ends.
        loop {
            match eliminate(&a, shift)? {
                Some(l) => return Ok(Self { l, scales }),
                None => shift = LEAST_SHIFT.max(2.0 * shift),
            }
        }
    }

    /// out ← M⁻¹v.
    pub(crate) fn solve(&self, v: &[f64], out: &mut [f64]) {
        let Self { l, scales } = self;
        vector::multiply(out, 1.0, scales, v);
        for j in 0..l.size() {
            let x = out[j] * l.diagonal(j);
            l.below(j).for_each(|(i, value)| out[i] -= value * x);
            out[j] = x;
        }
        for j in (0..l.size()).rev() {
            let known: f64 = l.below(j).map(|(i, value)| value * out[i]).sum();
            out[j] = (out[j] - known) * l.diagonal(j);
        }
        out.iter_mut().zip(scales).for_each(|(out, scale)| *out *= scale);
    }
}

/// A ← D^−½·A·D^−½, and returns D^−½. A column of zeros takes the mean norm.
fn equilibrate(a: &mut Triangle) -> Result<Vec<f64>> {
    let mut norms = a.fold_rows(libm::hypot)?;
    for (j, norm) in norms.iter_mut().enumerate() {
        *norm = libm::hypot(*norm, a.diagonal(j)).min(f64::MAX);
    }
    let mean = norms.iter().sum::<f64>() / a.size() as f64;
    let stand_in = if mean.is_normal() { mean } else { 1.0 };
    let mut scales = norms;
    for scale in &mut scales {
        *scale = 1.0 / if scale.is_normal() { *scale } else { stand_in }.sqrt();
    }
    for j in 0..a.size() {
        for at in a.start[j]..a.start[j + 1] {
            a.value[at] = a.value[at] * scales[j] * scales[a.row[at]];
        }
    }
    Ok(scales)
}

/// The incomplete factor of A + shift·I, column by column, or `None` at a breakdown.
fn eliminate(a: &Triangle, shift: f64) -> Result<Option<Triangle>> {
    let n = a.size();
    let mut l = Triangle::with_capacity(n, a.row.len() + EXTRA * n)?;
    let (mut column, mut waiting) = (Column::new(n)?, Waiting::new(n)?);
    for j in 0..n {
        let mut pivot = a.diagonal(j) + shift;
        let least = LEAST_PIVOT * pivot;
        a.below(j).for_each(|(i, value)| column.add(i, value));
        while let Some((k, place)) = waiting.pop(j) {
            let l_jk = l.value[place];
            pivot -= l_jk * l_jk;
            l.rest(k, place + 1).for_each(|(i, l_ik)| column.add(i, -l_ik * l_jk));
            waiting.push(&l, k, place + 1);
        }
        if pivot.is_nan() || pivot <= least.max(f64::MIN_POSITIVE) {
            return Ok(None);
        }
        let scale = 1.0 / pivot.sqrt();
        let kept = column.take_largest(a.below(j).count() + EXTRA);
        l.push(scale, kept.map(|(i, value)| (i, scale * value)));
        waiting.push(&l, j, l.start[j] + 1);
    }
    Ok(Some(l))
}

/// A sparse column that is being summed.
struct Column {
    entries: Vec<(usize, f64)>,
    /// Where each row is in `entries`. Only a place that points back to its row is valid.
    place: Vec<usize>,
}

impl Column {
    fn new(n: usize) -> Result<Self> {
        Ok(Self { entries: memory::with_capacity(n)?, place: memory::zeros(n)? })
    }

    fn add(&mut self, i: usize, value: f64) {
        match self.entries.get_mut(self.place[i]) {
            Some((row, sum)) if *row == i => *sum += value,
            _ => {
                self.place[i] = self.entries.len();
                self.entries.push((i, value));
            }
        }
    }

    /// Empties the column, and gives its `count` largest entries in the order of their rows.
    fn take_largest(&mut self, count: usize) -> impl Iterator<Item = (usize, f64)> {
        if count < self.entries.len() {
            self.entries.select_nth_unstable_by(count, |a, b| b.1.abs().total_cmp(&a.1.abs()));
            self.entries.truncate(count);
        }
        self.entries.sort_unstable_by_key(|entry| entry.0);
        self.entries.drain(..)
    }
}

/// For each row, a linked list of the finished columns whose next unused entry is in that row.
struct Waiting {
    first: Vec<usize>,
    /// For each column, the one after it in its list, and the place of its entry.
    links: Vec<[usize; 2]>,
}

impl Waiting {
    fn new(n: usize) -> Result<Self> {
        Ok(Self { first: memory::collect(std::iter::repeat_n(NONE, n))?, links: memory::zeros(n)? })
    }

    fn push(&mut self, l: &Triangle, k: usize, place: usize) {
        if let Some((i, _)) = l.rest(k, place).next() {
            self.links[k] = [std::mem::replace(&mut self.first[i], k), place];
        }
    }

    fn pop(&mut self, i: usize) -> Option<(usize, usize)> {
        let k = self.first[i];
        let [next, place] = *self.links.get(k)?;
        self.first[i] = next;
        Some((k, place))
    }
}

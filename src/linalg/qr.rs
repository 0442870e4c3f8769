//! The triangle R of [A b] = Q·[R c], which takes in A a block of rows at a time and never keeps Q.
//!
//! Householder reflections on R with the block beneath it: Golub, "Numerical methods for solving
//! linear least squares problems" (1965). A row costs 2n² operations. faer has no such update, and
//! its set-up for a whole QR takes longer than all of a small one.

use std::ops::Range;

use super::vector::{add_kernel, dot_kernel};
use crate::error::Result;
use crate::sys::memory;
use crate::sys::simd::vectorized;

/// A block has about this many entries, so that it stays in the cache, and at least so many rows.
const BLOCK: usize = 4096;
const LEAST_ROWS: usize = 128;
/// The largest pivot that `truncate` drops, however large the errors. The columns have unit length.
const MOST_DROPPED: f64 = 1e-2;

#[derive(Default)]
pub(crate) struct Qr {
    n: usize,
    /// [R c], by rows.
    rows: Vec<f64>,
    /// The rows that are being taken in, by columns.
    block: Vec<f64>,
}

impl Qr {
    /// Factors m rows. `fill(rows, block)` writes those of [A b] by columns. A's entries must be
    /// safe to square.
    pub(crate) fn factor(
        &mut self,
        (m, n): (usize, usize),
        mut fill: impl FnMut(Range<usize>, &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        self.n = n;
        memory::resize(&mut self.rows, n * (n + 1))?;
        self.rows.fill(0.0);
        let height = (BLOCK / (n + 1)).max(LEAST_ROWS);
        for first in (0..m).step_by(height) {
            let rows = first..m.min(first + height);
            memory::resize(&mut self.block, rows.len() * (n + 1))?;
            fill(rows.clone(), &mut self.block)?;
            self.absorb(0, |_| rows.len());
        }
        Ok(())
    }

    /// The same triangle by Cholesky's method, from the rows of [AᵀA Aᵀb] with `added` on the diagonal.
    /// That squares the condition of A. Returns the determinant, or NaN unless it is positive.
    pub(crate) fn factor_gram(
        &mut self,
        n: usize,
        gram: &[f64],
        added: impl Fn(usize) -> f64,
    ) -> Result<f64> {
        self.n = n;
        memory::assign(&mut self.rows, gram)?;
        let mut determinant = 1.0;
        for j in 0..n {
            let (row, later) = self.rows[j * (n + 1)..].split_at_mut(n + 1);
            row[j] += added(j);
            let (inverse, root) = (row[j].recip(), row[j].sqrt());
            determinant *= if row[j] > 0.0 { row[j] } else { f64::NAN };
            for (i, other) in (j + 1..).zip(later.chunks_exact_mut(n + 1)) {
                add_kernel(&mut other[i..], -inverse * row[i], &row[i..]);
            }
            row[j..].iter_mut().for_each(|entry| *entry *= inverse * root);
        }
        Ok(determinant)
    }

    pub(crate) fn assign(&mut self, other: &Self) -> Result<()> {
        self.n = other.n;
        memory::assign(&mut self.rows, &other.rows)
    }

    /// Row i of R, and then cᵢ.
    pub(crate) fn row(&self, i: usize) -> &[f64] {
        &self.rows[i * (self.n + 1)..][..self.n + 1]
    }

    /// Reflects the block into R. It is zero before column `first`, and column j is from row `depth(j)` on.
    fn absorb(&mut self, first: usize, depth: impl Fn(usize) -> usize) {
        let (n, height) = (self.n, self.block.len() / (self.n + 1));
        vectorized!(for j in first..n {
            let (column, later) = self.block[j * height..].split_at_mut(height);
            let (column, row) = (&column[..depth(j)], &mut self.rows[j * (n + 2)..][..n + 1 - j]);
            let square = dot_kernel(column, column);
            if square < 1e-280 {
                continue;
            }
            // The reflection is I + v·vᵀ/(pivot·head), where v is the head and then the column.
            let pivot = -(row[0] * row[0] + square).sqrt().copysign(row[0]);
            let head = std::mem::replace(&mut row[0], pivot) - pivot;
            let factor = 1.0 / (pivot * head);
            for (top, other) in row[1..].iter_mut().zip(later.chunks_exact_mut(height)) {
                let weight = factor * (head * *top + dot_kernel(column, other));
                *top += weight * head;
                add_kernel(other, weight, column);
            }
        })
    }

    /// Adds the rows of diag(`weight`), with zeros for b. About ⅔n³ operations.
    pub(crate) fn damp(&mut self, weight: impl Fn(usize) -> f64) -> Result<()> {
        for first in (0..self.n).step_by(LEAST_ROWS) {
            let height = LEAST_ROWS.min(self.n - first);
            memory::resize(&mut self.block, height * (self.n + 1))?;
            self.block.fill(0.0);
            (0..height).for_each(|i| self.block[(first + i) * height + i] = weight(first + i));
            self.absorb(first, |j| height.min(j + 1 - first));
        }
        Ok(())
    }

    /// Fixes yⱼ at this value, which leaves column j zero. `truncate` must follow.
    pub(crate) fn fix(&mut self, j: usize, y: f64) {
        for row in self.rows.chunks_exact_mut(self.n + 1).take(j + 1) {
            row[self.n] += y * std::mem::take(&mut row[j]);
        }
    }

    /// Drops the pivot of each column that depends linearly on the earlier ones, to within their `errors`, and
    /// reflects the rest of its row into those below. Each row then has a pivot or is zero. Returns the rank.
    ///
    /// If column j is Σ vᵢ·aᵢ, its pivot is uncertain by √(errorⱼ² + Σ (errorᵢ·vᵢ)²). `v` is work space.
    pub(crate) fn truncate(
        &mut self,
        errors: impl Fn(usize) -> f64,
        v: &mut [f64],
    ) -> Result<usize> {
        let (n, mut rank) = (self.n, self.n);
        for j in 0..n {
            (0..j).for_each(|i| v[i] = self.row(i)[j]);
            self.solve(&mut v[..j]);
            let square: f64 = (0..j).map(|i| (errors(i) * v[i]).powi(2)).sum();
            let row = &mut self.rows[j * (n + 1)..][..n + 1];
            if row[j].abs() <= (square + errors(j).powi(2)).sqrt().min(MOST_DROPPED) {
                memory::assign(&mut self.block, row)?;
                row.fill(0.0);
                self.absorb(j + 1, |_| 1);
                rank -= 1;
            }
        }
        Ok(rank)
    }

    /// v ← R⁻¹v, with 0 wherever a row is zero. A shorter v takes the leading part of R.
    pub(crate) fn solve(&self, v: &mut [f64]) {
        for j in (0..v.len()).rev() {
            let row = &self.row(j)[j..v.len()];
            v[j] = quotient(v[j] - dot_kernel(&row[1..], &v[j + 1..]), row[0]);
        }
    }

    /// v ← R⁻ᵀv, likewise.
    pub(crate) fn solve_transposed(&self, v: &mut [f64]) {
        for j in 0..self.n {
            let (row, (known, rest)) = (&self.row(j)[j..self.n], v.split_at_mut(j + 1));
            known[j] = quotient(known[j], row[0]);
            add_kernel(rest, -known[j], &row[1..]);
        }
    }

    /// Sets y to the minimiser of ‖A·y + b‖.
    pub(crate) fn minimiser(&self, y: &mut [f64]) {
        y.iter_mut().enumerate().for_each(|(j, y)| *y = -self.row(j)[self.n]);
        self.solve(y);
    }

    /// ½‖c‖², the decrease in ½‖A·y + b‖² from y = 0 to the minimiser.
    pub(crate) fn decrease(&self) -> f64 {
        (0..self.n).map(|j| 0.5 * self.row(j)[self.n].powi(2)).sum()
    }
}

fn quotient(entry: f64, pivot: f64) -> f64 {
    if pivot == 0.0 { 0.0 } else { entry / pivot }
}

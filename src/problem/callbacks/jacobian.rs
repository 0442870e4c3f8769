//! The Jacobian of residuals at one point, in plain arrays that the next point reuses.

use std::ops::Range;
use std::sync::Arc;

use crate::error::Result;
use crate::linalg::qr::Qr;
use crate::linalg::rows::Rows;
use crate::linalg::structure::Structure;
use crate::linalg::vector::{self, add_kernel, dot_kernel};
use crate::sys::memory;
use crate::sys::simd::vectorized;

/// The most entries of a dense Jacobian whose products are not worth sharing among threads.
const SMALL: usize = 8192;

#[derive(Default)]
pub(crate) struct Jacobian {
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    /// Without one, the values are dense and by columns.
    pub(crate) structure: Option<Arc<Structure>>,
    pub(crate) values: Vec<f64>,
    /// The relative error of each column, if it comes from differences.
    pub(crate) errors: Vec<f64>,
}

impl Jacobian {
    /// Makes room for the values, which are unspecified.
    pub(crate) fn reshape(
        &mut self,
        (rows, columns): (usize, usize),
        structure: Option<&Arc<Structure>>,
    ) -> Result<()> {
        (self.rows, self.columns, self.structure) = (rows, columns, structure.cloned());
        let count = structure.map_or(rows.saturating_mul(columns), |it| it.index.len());
        self.errors.clear();
        memory::resize(&mut self.values, count)
    }

    pub(crate) fn try_clone(&self) -> Result<Self> {
        let (values, errors) = (memory::copy(&self.values)?, memory::copy(&self.errors)?);
        Ok(Self { structure: self.structure.clone(), values, errors, ..*self })
    }

    #[inline(always)]
    fn column(&self, j: usize) -> &[f64] {
        &self.values[j * self.rows..][..self.rows]
    }

    #[inline(always)]
    fn row(&self, structure: &Structure, i: usize) -> impl Iterator<Item = (usize, f64)> {
        structure.row(i).zip(self.values[structure.slots(i)].iter().copied())
    }

    /// Appends its rows.
    pub(crate) fn append_to(&self, out: &mut Rows) -> Result<()> {
        (0..self.rows).try_for_each(|i| match &self.structure {
            Some(structure) => out.push(self.row(structure, i)),
            None => {
                out.push((0..self.columns).map(|j| (j, self.column(j)[i])).filter(|it| it.1 != 0.0))
            }
        })
    }

    /// The largest relative error of a column.
    pub(crate) fn error(&self) -> f64 {
        vector::largest_magnitude(&self.errors)
    }

    pub(crate) fn get(&self, i: usize, j: usize) -> f64 {
        match &self.structure {
            Some(structure) => structure.slot(i, j).map_or(0.0, |slot| self.values[slot]),
            None => self.column(j)[i],
        }
    }

    /// out ← J·v.
    pub(crate) fn multiply(&self, v: &[f64], out: &mut [f64]) {
        match &self.structure {
            Some(structure) => out.iter_mut().enumerate().for_each(|(i, out)| {
                *out = self.row(structure, i).map(|(j, entry)| entry * v[j]).sum();
            }),
            None if self.values.len() > SMALL => {
                vector::combine_with(out, 0.0, self.columns, |j| (v[j], self.column(j)));
            }
            None => {
                out.fill(0.0);
                vectorized!(for (j, &v) in v.iter().enumerate() {
                    add_kernel(out, v, self.column(j));
                })
            }
        }
    }

    /// out ← Jᵀu.
    pub(crate) fn multiply_transposed(&self, u: &[f64], out: &mut [f64]) {
        match &self.structure {
            Some(structure) => {
                out.fill(0.0);
                for (i, u) in u.iter().enumerate() {
                    self.row(structure, i).for_each(|(j, entry)| out[j] += entry * u);
                }
            }
            None if self.values.len() > SMALL => vector::dots(out, |j| (self.column(j), u)),
            None => vectorized!(for (j, out) in out.iter_mut().enumerate() {
                *out = dot_kernel(self.column(j), u);
            }),
        }
    }

    /// outᵢ ← Σ|Jᵢⱼ|·size(j).
    pub(crate) fn row_terms(&self, size: impl Fn(usize) -> f64, out: &mut [f64]) {
        out.fill(0.0);
        match &self.structure {
            Some(structure) => out.iter_mut().enumerate().for_each(|(i, out)| {
                *out = self.row(structure, i).map(|(j, entry)| entry.abs() * size(j)).sum();
            }),
            None => {
                (0..self.columns).map(|j| (self.column(j), size(j))).for_each(|(column, size)| {
                    out.iter_mut().zip(column).for_each(|(out, entry)| *out += entry.abs() * size);
                })
            }
        }
    }

    /// out ← the norms of the columns. Those too small to divide by count as 0.
    pub(crate) fn column_norms(&self, out: &mut [f64]) {
        match &self.structure {
            Some(structure) => {
                out.fill(0.0);
                let entries = structure.index.iter().zip(&self.values);
                entries.for_each(|(&j, entry)| out[j as usize] += entry * entry);
            }
            None => vectorized!(for (j, out) in out.iter_mut().enumerate() {
                *out = dot_kernel(self.column(j), self.column(j));
            }),
        }
        out.iter_mut().for_each(|it| *it = if *it < 1e-300 { 0.0 } else { it.sqrt() });
    }

    /// Sets the strict upper triangle of S·JᵀJ·S, whose rows are `width` apart in `gram`. J is
    /// dense, and S = diag(`scales`).
    pub(crate) fn fill_gram(&self, scales: &[f64], width: usize, gram: &mut [f64]) {
        vectorized!(for (i, (row, scale)) in gram.chunks_exact_mut(width).zip(scales).enumerate() {
            for j in i + 1..self.columns {
                row[j] = scale * dot_kernel(self.column(i), self.column(j)) * scales[j];
            }
        })
    }

    /// Writes these rows of J·diag(`scales`) by columns, at the start of `block`.
    pub(crate) fn copy_rows(&self, rows: Range<usize>, scales: &[f64], block: &mut [f64]) {
        let height = rows.len();
        let Some(structure) = &self.structure else {
            let columns = block.chunks_exact_mut(height.max(1)).zip(scales).enumerate();
            return vectorized!(for (j, (out, scale)) in columns {
                let entries = out.iter_mut().zip(&self.column(j)[rows.clone()]);
                entries.for_each(|(out, entry)| *out = scale * entry);
            });
        };
        block[..height * self.columns].fill(0.0);
        for (at, i) in rows.enumerate() {
            self.row(structure, i)
                .for_each(|(j, entry)| block[j * height + at] = scales[j] * entry);
        }
    }

    /// Factors [J·diag(`scales`) r], where r is 0 if there is none.
    pub(crate) fn factor_into(&self, qr: &mut Qr, scales: &[f64], r: Option<&[f64]>) -> Result<()> {
        qr.factor((self.rows, self.columns), |rows, block| {
            let last = &mut block[self.columns * rows.len()..];
            match r {
                Some(r) => last.copy_from_slice(&r[rows.clone()]),
                None => last.fill(0.0),
            }
            self.copy_rows(rows, scales, block);
            Ok(())
        })
    }

    pub(crate) fn scale_rows(&mut self, weight: impl Fn(usize) -> f64) {
        let Self { rows, structure, values, .. } = self;
        match structure {
            Some(structure) => (0..*rows).for_each(|i| {
                values[structure.slots(i)].iter_mut().for_each(|entry| *entry *= weight(i));
            }),
            None => values.chunks_mut((*rows).max(1)).for_each(|column| {
                column.iter_mut().enumerate().for_each(|(i, entry)| *entry *= weight(i));
            }),
        }
    }

    /// The least change to a dense J, in the norm of J·D⁻¹, that adds e to J·s and keeps its zeros:
    /// Schubert, "Modification of a quasi-Newton method for nonlinear equations with a sparse
    /// Jacobian" (1970). It overwrites e, and `sums`, which has a number for each row.
    pub(crate) fn update(&mut self, (s, d): (&[f64], &[f64]), e: &mut [f64], sums: &mut [f64]) {
        let length = s.iter().zip(d).fold(1e-150, |most, (s, d)| (s * d).abs().max(most));
        let part = |j: usize| d[j] * s[j] / length;
        sums.fill(0.0);
        for j in 0..self.columns {
            let entries = sums.iter_mut().zip(self.column(j));
            entries.for_each(|(sum, &entry)| *sum += f64::from(entry != 0.0) * part(j).powi(2));
        }
        e.iter_mut()
            .zip(&*sums)
            .for_each(|(e, &sum)| *e = if sum > 1e-20 { *e / sum } else { 0.0 });
        for (j, column) in self.values.chunks_mut(self.rows.max(1)).enumerate() {
            let factor = part(j) * d[j] / length;
            column
                .iter_mut()
                .zip(&*e)
                .for_each(|(entry, e)| *entry += f64::from(*entry != 0.0) * factor * e);
        }
    }
}

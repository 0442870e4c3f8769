//! The working set of a lasso: the columns that have entered, with their weights, slopes and products.

use super::unproved;
use crate::error::Result;
use crate::linalg::gemm::{self, by_rows, by_rows_mut};
use crate::linalg::vector;
use crate::quadratic::form::Form;
use crate::quadratic::moments::is_safe;
use crate::quadratic::subset::Subset;
use crate::run::Run;
use crate::sys::memory;
use crate::sys::simd::vectorized;

/// The diagonal of XᵀX is increased by this ratio, so that dependent columns have a factor.
pub(super) const JITTER: f64 = 1e-12;

/// Each vector has an entry for each column, in the order in which they entered.
#[derive(Default)]
pub(super) struct Entered {
    columns: Vec<u32>,
    pub(super) w: Vec<f64>,
    /// XᵀX·w − Xᵀy.
    pub(super) slopes: Vec<f64>,
    /// The rows of XᵀX, and Xᵀy.
    pub(super) xx: Vec<Vec<f64>>,
    pub(super) xy: Vec<f64>,
    /// The norms before centring, to which rounding is relative.
    pub(super) norms: Vec<f64>,
    pub(super) y_norm: f64,
    pub(super) yy: f64,
    /// Unless XᵀX is formed: the columns on the fold's rows, centred and times √weight, and those roots.
    copies: Vec<f64>,
    roots: Vec<f64>,
}

impl Entered {
    pub(super) fn new(subset: &Subset, target: usize) -> Result<Self> {
        let rows = if subset.table.form == Form::Columns { &[][..] } else { &subset.rows };
        Ok(Self {
            y_norm: subset.moments.y_squares[target].sqrt(),
            yy: subset.moments.yy[target],
            roots: memory::collect(rows.iter().map(|&i| subset.weight[i as usize].sqrt()))?,
            ..Self::default()
        })
    }

    /// The positions of the weights that are not zero.
    pub(super) fn support(&self) -> impl Iterator<Item = usize> {
        (0..self.w.len()).filter(|&a| self.w[a] != 0.0)
    }

    /// Whether w, over all columns, equals its weights and is zero elsewhere.
    pub(super) fn holds(&self, w: &[f64]) -> bool {
        self.columns.iter().zip(&self.w).all(|(&j, &own)| w[j as usize] == own)
            && w.iter().filter(|&&w| w != 0.0).count() == self.support().count()
    }

    pub(super) fn read(&mut self, w: &[f64]) {
        self.columns.iter().zip(&mut self.w).for_each(|(&j, own)| *own = w[j as usize]);
        self.refresh();
    }

    pub(super) fn write(&self, w: &mut [f64]) {
        self.columns.iter().zip(&self.w).for_each(|(&j, &own)| w[j as usize] = own);
    }

    /// Finds its slopes from the weights alone, free of the drift of their updates.
    pub(super) fn refresh(&mut self) {
        vector::assign(&mut self.slopes, -1.0, &self.xy);
        vectorized!(for (&w, line) in self.w.iter().zip(&self.xx).filter(|it| *it.0 != 0.0) {
            vector::add_kernel(&mut self.slopes, w, line);
        });
    }

    /// Adds columns, with weights of zero.
    pub(super) fn admit(
        &mut self,
        new: &[u32],
        (subset, target): (&Subset, usize),
        max_memory: u64,
    ) -> Result<()> {
        let (before, count) = (self.columns.len(), self.columns.len() + new.len());
        if 8 * count as u64 * (2 * count + self.roots.len()) as u64 > max_memory {
            return Err(unproved());
        }
        memory::reserve(&mut self.columns, new.len())?;
        self.columns.extend(new);
        let products = match subset.table.form {
            Form::Columns => self.look_up(new, subset)?,
            _ => self.copy_and_multiply(new, subset)?,
        };
        for (a, line) in self.xx.iter_mut().enumerate() {
            memory::reserve(line, new.len())?;
            line.extend(products.chunks(count).map(|new| new[a]));
        }
        for (&j, line) in new.iter().zip(products.chunks(count.max(1))) {
            let xy = subset.moments.of_target(target)[j as usize];
            let slope = vector::dot(&line[..before], &self.w[..before]) - xy;
            memory::push(&mut self.xx, memory::copy(line)?)?;
            memory::push(&mut self.xy, xy)?;
            memory::push(&mut self.slopes, slope)?;
            memory::push(&mut self.w, 0.0)?;
        }
        Ok(())
    }

    /// The new columns' rows of XᵀX. Their norms are noted.
    fn look_up(&mut self, new: &[u32], subset: &Subset) -> Result<Vec<f64>> {
        let (moments, n) = (&subset.moments, subset.table.x.columns());
        let mut products = memory::with_capacity(new.len() * self.columns.len())?;
        for j in new.iter().map(|&j| j as usize) {
            products.extend(self.columns.iter().map(|&k| moments.xx[j * n + k as usize]));
            memory::push(&mut self.norms, moments.x_squares[j].sqrt())?;
        }
        Ok(products)
    }

    /// The same from the data.
    fn copy_and_multiply(&mut self, new: &[u32], subset: &Subset) -> Result<Vec<f64>> {
        let (m, first, count) = (self.roots.len(), self.copies.len(), self.columns.len());
        memory::reserve(&mut self.copies, m * new.len())?;
        self.copies.resize(m * count, 0.0);
        subset.table.x.copy_columns(&subset.rows, new, &mut self.copies[first..])?;
        for (&j, copy) in new.iter().zip(self.copies[first..].chunks_mut(m)) {
            let mean = subset.moments.x[j as usize];
            copy.iter_mut().zip(&self.roots).for_each(|(x, root)| *x = root * (*x - mean));
            let square = vector::dot(copy, copy) + subset.moments.total * mean * mean;
            if !is_safe(square) && copy.iter().any(|&x| x != 0.0) {
                return Err(unproved());
            }
            memory::push(&mut self.norms, square.sqrt())?;
        }
        let mut products = memory::zeros(new.len() * count)?;
        let (new, all) = (by_rows(&self.copies[first..], m), by_rows(&self.copies, m));
        gemm::multiply(by_rows_mut(&mut products, count), new, all.transpose())?;
        Ok(products)
    }

    /// out ← the loss's slopes in the columns that have not entered, and 0 in those that have.
    pub(super) fn find_slopes(
        &self,
        (subset, target): (&Subset, usize),
        out: &mut Vec<f64>,
        run: &mut Run,
    ) -> Result<()> {
        let (Subset { table, moments, rows, .. }, n) = (subset, subset.table.x.columns());
        memory::resize(out, n)?;
        out.fill(0.0);
        if table.form == Form::Columns {
            vectorized!(for a in self.support() {
                vector::add_kernel(
                    out,
                    self.w[a],
                    &moments.xx[self.columns[a] as usize * n..][..n],
                );
            });
        } else if self.support().next().is_some() {
            let (mut z, mut r) = (memory::zeros(rows.len())?, memory::zeros(subset.weight.len())?);
            vectorized!(for a in self.support() {
                vector::add_kernel(&mut z, self.w[a], &self.copies[a * rows.len()..][..rows.len()]);
            });
            (0..rows.len()).for_each(|at| r[rows[at] as usize] = self.roots[at] * z[at]);
            // The weighted predictions add up to 0, so the other columns need no centring.
            run.passes(1, |scratch| {
                table.design(1).multiply_transposed((0.0, &[]), &r, out, scratch)
            })?;
        }
        vector::add(out, -1.0, moments.of_target(target));
        self.columns.iter().for_each(|&j| out[j as usize] = 0.0);
        Ok(())
    }
}

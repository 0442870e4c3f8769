//! Saddle-point systems [H Aᵀ; A −C], whose diagonal and whose rows in use change between factors.
//!
//! The matrix is equilibrated (Ruiz, "A scaling algorithm to equilibrate both rows and columns norms in
//! matrices", 2001), regularised and factored. Refinement then takes the regularisation out again.

use super::ldl::{DenseLdl, SparseLdl};
use super::sparse_cholesky::Ordered;
use super::structure::Structure;
use super::triangle::Triangle;
use super::vector;
use crate::error::Result;
use crate::sys::memory;

/// Up to this size a dense factor is as fast as a sparse one, and its pivots make it safer.
const SMALL: usize = 250;
/// What is added to H's diagonal and to C's, after scaling. A sparse factor does not pivot, so it needs more.
const DENSE_REGULARISATION: [f64; 2] = [1e-13, 1e-13];
const SPARSE_REGULARISATION: [f64; 2] = [1e-9, 1e-11];
/// A matrix is factored densely if this fraction of its square is in its lower triangle, or would be in its factor.
const DENSE_MATRIX: f64 = 0.2;
const DENSE_FACTOR: f64 = 0.3;
const SCALING_PASSES: usize = 3;
const MAX_REFINEMENTS: usize = 10;

#[derive(Default)]
pub(crate) struct Saddle {
    /// The size of H.
    n: usize,
    a: Triangle,
    /// The rows in use, and what is added to the diagonal.
    kept: Vec<usize>,
    added: Vec<f64>,
    /// 0 for a row that is not in use.
    scales: Vec<f64>,
    dense: DenseLdl,
    sparse: Option<SparseLdl>,
}

impl Saddle {
    /// Takes the entries (row, column, value) on and below the diagonal. Says whether a factor fits.
    pub(crate) fn load(
        &mut self,
        (n, size): (usize, usize),
        entries: impl Iterator<Item = (usize, usize, f64)> + Clone,
        max_memory: u64,
    ) -> Result<bool> {
        let places = entries.clone().map(|(i, j, _)| (j, i)).chain((0..size).map(|j| (j, j)));
        let (Structure { start, index, .. }, slots) = Structure::of_entries((size, size), places)?;
        let mut value = memory::zeros::<f64>(index.len())?;
        entries.zip(slots).for_each(|((_, _, entry), slot)| value[slot] += entry);
        let row = memory::collect(index.into_iter().map(|i| i as usize))?;
        let is_analysed = self.sparse.is_some() && (&start, &row) == (&self.a.start, &self.a.row);
        (self.n, self.a) = (n, Triangle { start, row, value });
        if is_analysed {
            return Ok(true);
        }
        self.sparse = None;
        let (fits, full) =
            (|entries: f64| 8.0 * entries <= max_memory as f64, (size as f64).powi(2));
        if (size <= SMALL || self.a.row.len() as f64 > DENSE_MATRIX * full) && fits(full) {
            return Ok(true);
        }
        let Triangle { start, row, value } = &self.a;
        let (start, row, value) = (memory::copy(start)?, memory::copy(row)?, memory::copy(value)?);
        let ordered = Ordered::new(Triangle { start, row, value })?;
        if ordered.fill.entries > DENSE_FACTOR * full && fits(full) {
            return Ok(true);
        }
        self.sparse =
            fits(2.0 * ordered.fill.entries).then(|| SparseLdl::new(ordered)).transpose()?;
        Ok(self.sparse.is_some())
    }

    /// Factors the matrix with `added` on its diagonal, less the rows where that is infinite. `guess`
    /// is a first scale for each row. Returns the number of negative eigenvalues, unless it is singular.
    pub(crate) fn factor(
        &mut self,
        added: &[f64],
        guess: impl Fn(usize) -> f64,
    ) -> Result<Option<usize>> {
        memory::assign(&mut self.added, added)?;
        self.kept.clear();
        memory::hold(&mut self.kept, added.len())?;
        self.kept.extend((0..added.len()).filter(|&j| added[j].is_finite()));
        self.equilibrate(guess)?;
        let Self { n, a, kept, scales, dense, sparse, .. } = self;
        let diagonal = |j: usize, [up, down]: [f64; 2]| {
            let (own, scale) = (a.diagonal(j) + added[j], scales[j]);
            let is_negative = j >= *n && own <= 0.0;
            if scale == 0.0 {
                1.0
            } else {
                scale * own * scale + if is_negative { -down } else { up }
            }
        };
        if let Some(sparse) = sparse {
            sparse.a.value.copy_from_slice(&a.value);
            sparse.a.scale(scales);
            (0..a.size())
                .for_each(|j| sparse.a.value[a.start[j]] = diagonal(j, SPARSE_REGULARISATION));
            return sparse.factor();
        }
        let (size, mut places) = (kept.len(), memory::zeros::<usize>(a.size())?);
        kept.iter().enumerate().for_each(|(place, &j)| places[j] = place);
        memory::resize(&mut dense.entries, size * size)?;
        for (column, &j) in dense.entries.chunks_mut(size.max(1)).zip(&*kept) {
            column.fill(0.0);
            column[places[j]] = diagonal(j, DENSE_REGULARISATION);
            let below = a.below(j).filter(|&(i, _)| scales[i] != 0.0);
            below.for_each(|(i, entry)| column[places[i]] = scales[i] * entry * scales[j]);
        }
        dense.factor(size)
    }

    fn equilibrate(&mut self, guess: impl Fn(usize) -> f64) -> Result<()> {
        let Self { a, kept, added, scales, .. } = self;
        let mut largest = memory::zeros::<f64>(a.size())?;
        memory::assign(scales, &largest)?;
        kept.iter().for_each(|&j| scales[j] = guess(j));
        for _ in 0..SCALING_PASSES {
            for &j in &*kept {
                let mut most = (a.diagonal(j) + added[j]).abs() * scales[j];
                for (i, entry) in a.below(j) {
                    most = most.max(entry.abs() * scales[i]);
                    largest[i] = largest[i].max(entry.abs() * scales[j]);
                }
                largest[j] = largest[j].max(most);
            }
            for &j in &*kept {
                let size = std::mem::take(&mut largest[j]) * scales[j];
                scales[j] /= if size > 1e-100 { size.sqrt() } else { 1.0 };
            }
        }
        Ok(())
    }

    /// v ← the solution, which is 0 in the rows that are not in use. The refinement is by conjugate
    /// residuals, which also remove the few eigenvalues that are as small as the regularisation.
    pub(crate) fn solve(&mut self, v: &mut [f64]) -> Result<()> {
        v.iter_mut()
            .zip(&self.scales)
            .for_each(|(v, scale)| *v = if *scale > 0.0 { *v * scale } else { 0.0 });
        let (mut residual, size) = (memory::copy(v)?, vector::norm(v));
        self.apply_factor(v)?;
        vector::add(&mut residual, -1.0, &self.product(v)?);
        let mut directions: Vec<[Vec<f64>; 2]> = Vec::new();
        while directions.len() < MAX_REFINEMENTS && vector::norm(&residual) > 1e-13 * size {
            let mut direction = memory::copy(&residual)?;
            self.apply_factor(&mut direction)?;
            let mut image = self.product(&direction)?;
            for [earlier, its_image] in &directions {
                let overlap = vector::dot(&image, its_image);
                vector::add(&mut image, -overlap, its_image);
                vector::add(&mut direction, -overlap, earlier);
            }
            // A tiny image is rounding, along a direction in which the matrix is singular.
            let (length, left) = (vector::norm(&image), vector::norm(&residual));
            let along = vector::dot(&residual, &image) / length;
            if !(along.abs() > 0.5 * left && length > 1e-3 * left) {
                break;
            }
            [&mut image, &mut direction].into_iter().for_each(|it| vector::scale(it, 1.0 / length));
            vector::add(v, along, &direction);
            vector::add(&mut residual, -along, &image);
            directions.push([direction, image]);
            if vector::norm(&residual) < f64::EPSILON * vector::norm(v) {
                break;
            }
        }
        v.iter_mut().zip(&self.scales).for_each(|(v, scale)| *v *= scale);
        Ok(())
    }

    fn apply_factor(&mut self, v: &mut [f64]) -> Result<()> {
        if let Some(sparse) = &mut self.sparse {
            sparse.solve(v);
            return Ok(());
        }
        let mut packed = memory::collect(self.kept.iter().map(|&j| v[j]))?;
        self.dense.solve(&mut packed)?;
        self.kept.iter().zip(packed).for_each(|(&j, solved)| v[j] = solved);
        Ok(())
    }

    /// The scaled matrix times v.
    fn product(&self, v: &[f64]) -> Result<Vec<f64>> {
        let scaled = memory::collect(v.iter().zip(&self.scales).map(|(v, scale)| v * scale))?;
        let mut out = memory::zeros::<f64>(v.len())?;
        for &j in &self.kept {
            let mut sum = (self.a.diagonal(j) + self.added[j]) * scaled[j];
            for (i, entry) in self.a.below(j) {
                sum += entry * scaled[i];
                out[i] += entry * scaled[j];
            }
            out[j] += sum;
        }
        out.iter_mut().zip(&self.scales).for_each(|(out, scale)| *out *= scale);
        Ok(out)
    }
}

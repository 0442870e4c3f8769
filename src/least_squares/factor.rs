//! A factor that applies (JᵀJ + λD²)⁻¹ for many variables, and its cost. A sparse pattern is
//! analysed once.

use std::sync::Arc;

use super::model::Face;
use super::point::Point;
use crate::error::Result;
use crate::linalg::dense::Svd;
use crate::linalg::qr::Qr;
use crate::linalg::sparse_cholesky::{Fill, Ordered, SparseCholesky};
use crate::linalg::sparse_lu::SparseLu;
use crate::linalg::structure::{ByColumns, Structure};
use crate::linalg::triangle::Triangle;
use crate::linalg::vector;
use crate::problem::Jacobian;
use crate::sys::memory;

/// The least shift for a factor of JᵀJ, which is just above its rounding.
const LEAST_NORMAL_SHIFT: f64 = 1e-14;
/// The least shift for a factor of J itself.
const LEAST_SHIFT: f64 = 1e-18;
/// A dense kernel makes this many multiplications in the time of one sparse one.
const DENSE_SPEED: f64 = 6.0;
/// The most dense rows that are left out of a sparse factor.
const MAX_LEFT_OUT: usize = 50;

/// What is factored, once the columns of J are scaled.
enum Kind {
    /// A sparse JᵀJ + λI, before and after its first use.
    Ordered(Option<Ordered>),
    Cholesky(SparseCholesky),
    /// A square, sparse J itself, with no λ.
    Lu(Option<SparseLu>),
    /// A tall, dense J, with √λ·I beneath.
    Qr(Qr),
    /// A wide, dense J.
    Svd(Svd),
}

pub(super) struct Factor {
    kind: Kind,
    pattern: Option<(Arc<Structure>, ByColumns)>,
    /// The scale of each column in the factor, which is 0 for an active variable. Empty until it is
    /// computed.
    units: Vec<f64>,
    pub(super) lambda: f64,
    /// What is added to the scaled diagonal, so that a singular J has a factor too.
    shift: f64,
    /// The time to compute it, counted in iterations of CGLS: [preconditioned by it, plain].
    pub(super) cost: [f64; 2],
    /// Rows with more entries than `widest` are left out, and `left_out` counts them.
    widest: usize,
    pub(super) left_out: usize,
    work: Vec<f64>,
}

impl Factor {
    /// Chooses the factor, unless none fits in `max_memory` bytes. `may_be_lu` allows an LU, which
    /// cannot take a λ.
    pub(super) fn plan(j: &Jacobian, may_be_lu: bool, max_memory: u64) -> Result<Option<Self>> {
        let (m, n, most) = (j.rows as f64, j.columns as f64, max_memory as f64 / 8.0);
        let (mut pattern, mut shift, mut widest, mut left_out) = (None, LEAST_SHIFT, usize::MAX, 0);
        let (kind, Fill { entries, flops }) = match &j.structure {
            None if m >= n => {
                (Kind::Qr(Qr::default()), Fill { entries: n * n, flops: 2.0 * m * n * n })
            }
            None => {
                (Kind::Svd(Svd::default()), Fill { entries: 3.0 * m * n, flops: 10.0 * m * m * n })
            }
            Some(structure) if may_be_lu && m == n && j.values.len() <= SparseLu::MAX_ENTRIES => {
                pattern = Some((structure.clone(), structure.by_columns()?));
                (Kind::Lu(None), SparseLu::estimate(structure)?)
            }
            Some(structure) => {
                let columns = structure.by_columns()?;
                (widest, left_out) = dense_rows(structure);
                let Some(normal) =
                    Triangle::of_normal(structure, &columns, (widest, (most / 4.0) as usize))?
                else {
                    return Ok(None);
                };
                let ordered = Ordered::new(normal)?;
                let squares = (0..j.rows)
                    .map(|i| structure.slots(i).len())
                    .filter(|&it| it <= widest)
                    .map(|it| it.pow(2) as f64)
                    .sum::<f64>();
                let Fill { entries, flops } = ordered.fill;
                (pattern, shift) = (Some((structure.clone(), columns)), LEAST_NORMAL_SHIFT);
                let assembly = DENSE_SPEED * (0.5 * squares + 10.0 * entries);
                (Kind::Ordered(Some(ordered)), Fill { entries, flops: flops + assembly })
            }
        };
        // An error e in a singular J would move x by e·‖r‖/shift along its null space. A square J is
        // seldom singular, and that shift would damp every singular value below √e, so it gets e².
        let error = j.error().min(1e-8);
        shift = shift.max(if m == n && j.structure.is_none() { error * error } else { error });
        let pass = j.values.len() as f64 / if j.structure.is_none() { 2.0 } else { 1.0 };
        let (time, products) = (flops / DENSE_SPEED, 2.0 * pass + 5.0 * (m + n));
        let cost = [time / (products + 2.0 * entries), time / products];
        let (units, work) = Default::default();
        Ok((entries <= most).then_some(Self {
            kind,
            pattern,
            units,
            lambda: 0.0,
            shift,
            cost,
            widest,
            left_out,
            work,
        }))
    }

    /// Whether it was planned for this Jacobian's pattern.
    pub(super) fn is_for(&self, j: &Jacobian) -> bool {
        let own = self.pattern.as_ref().map(|it| Arc::as_ptr(&it.0));
        own == j.structure.as_ref().map(Arc::as_ptr)
    }

    pub(super) fn is_lu(&self) -> bool {
        matches!(self.kind, Kind::Lu(_))
    }

    pub(super) fn is_computed(&self) -> bool {
        !self.units.is_empty()
    }

    /// The λ below which the factor would be the same without one.
    pub(super) fn least_lambda(&self, at: &Point, face: Face) -> f64 {
        let ratios =
            at.norms.iter().zip(face.scales).filter(|it| *it.0 > 0.0).map(|(norm, d)| norm / d);
        self.shift * ratios.fold(1.0, f64::min).max(1e-30).powi(2)
    }

    /// Computes it with λ. Returns false if it fails, as only an LU can.
    pub(super) fn compute(&mut self, at: &Point, face: Face, lambda: f64) -> Result<bool> {
        let j = &at.here.jacobian;
        self.lambda = lambda.max(self.least_lambda(at, face));
        let Self { kind, pattern, units, work, shift, .. } = self;
        memory::resize(units, j.columns)?;
        memory::resize(work, j.columns)?;
        // The diagonal becomes ones, except for an SVD, whose λ must be the same in every column.
        let (damping, is_svd) =
            (|k: usize| lambda.sqrt() * face.scales[k], matches!(kind, Kind::Svd(_)));
        for (k, unit) in units.iter_mut().enumerate() {
            let norm = libm::hypot(at.norms[k], damping(k));
            *unit =
                f64::from(face.free[k]) / if is_svd || norm == 0.0 { face.scales[k] } else { norm };
        }
        let added = |k: usize| if face.free[k] { (damping(k) * units[k]).powi(2) } else { 1.0 };
        if let Kind::Ordered(ordered) = kind {
            *kind = Kind::Cholesky(SparseCholesky::new(ordered.take().expect("it is used once"))?);
        }
        match (kind, &*pattern) {
            (Kind::Cholesky(factor), Some((structure, columns))) => {
                work.fill(0.0);
                factor.refill(|it| {
                    it.fill_normal((structure, columns, &j.values), self.widest, units, added, work)
                });
                while !factor.factor(*shift)? && *shift < 1.0 {
                    *shift *= 10.0;
                }
            }
            (Kind::Lu(slot), Some((_, columns))) => {
                let factor = slot.take().map_or_else(|| SparseLu::new(columns), Ok)?;
                return slot.insert(factor).factor(columns, &j.values, units);
            }
            (Kind::Qr(factor), _) => {
                j.factor_into(factor, units, None)?;
                factor.damp(|k| (added(k) + *shift).sqrt())?;
            }
            (Kind::Svd(factor), _) => {
                let mut scaled = memory::zeros(j.values.len())?;
                j.copy_rows(0..j.rows, units, &mut scaled);
                factor.decompose(&scaled, (j.rows, j.columns))?;
            }
            _ => unreachable!("a sparse factor has a pattern"),
        }
        Ok(true)
    }

    /// v ← (JᵀJ + λD²)⁻¹v, with the J and λ of the last `compute`. The face may have changed since:
    /// a variable that was not free then is divided by Dⱼ².
    pub(super) fn apply_inverse(&mut self, face: Face, v: &mut [f64]) {
        let Self { kind, units, work: y, lambda, .. } = self;
        units
            .iter()
            .enumerate()
            .for_each(|(k, it)| y[k] = if face.free[k] { it * v[k] } else { 0.0 });
        match kind {
            _ if units.is_empty() => {}
            Kind::Cholesky(factor) => factor.solve(y),
            Kind::Lu(Some(factor)) => [true, false].into_iter().for_each(|it| factor.solve(it, y)),
            Kind::Qr(factor) => {
                factor.solve_transposed(y);
                factor.solve(y);
            }
            Kind::Svd(Svd { values, vectors, work, .. }) => {
                let (n, right) = (y.len(), &*vectors);
                vector::dots(work, |k| (&right[k * n..][..n], y));
                let term =
                    |k: usize| (work[k] / (values[k].powi(2) + *lambda), &right[k * n..][..n]);
                vector::combine_with(y, 0.0, values.len(), term);
            }
            Kind::Ordered(_) | Kind::Lu(None) => {}
        }
        for (k, v) in v.iter_mut().enumerate() {
            *v = match units.get(k) {
                _ if !face.free[k] => 0.0,
                Some(&unit) if unit > 0.0 => unit * y[k],
                _ => *v / face.scales[k] / face.scales[k],
            };
        }
    }
}

/// A few dense rows would fill the whole factor, while leaving one out costs CGLS only about one
/// more iteration. Returns the most entries of a row that is kept, and the number left out.
fn dense_rows(structure: &Structure) -> (usize, usize) {
    let widest = 100 + 3 * structure.columns.isqrt();
    let count = (0..structure.rows()).filter(|&i| structure.slots(i).len() > widest).count();
    if count <= MAX_LEFT_OUT { (widest, count) } else { (usize::MAX, 0) }
}

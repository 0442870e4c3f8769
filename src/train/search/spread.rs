//! How widely the rows vary, in their widest and narrowest directions.
//!
//! Variances are weighted. They are taken about the mean if there is an intercept, and otherwise
//! about zero.

use crate::error::Result;
use crate::matrix::Matrix;
use crate::sys::memory;
use crate::train::training_set::TrainingSet;

/// The most columns whose correlations are looked at, at a cost of their square for each row.
const MAX_CORRELATED: usize = 100;
/// A column of which the others leave less than this share of the variance depends on them.
const DEPENDENT: f64 = 1e-11;

#[derive(Clone, Copy)]
pub(super) struct Spread {
    /// The sum over the columns, which no direction exceeds.
    pub(super) total: f64,
    /// That of the narrowest column or, among few columns, of the narrowest direction.
    pub(super) least: f64,
    /// The same, if each column were at either end of its range in half of the rows.
    pub(super) least_if_dense: f64,
}

#[derive(Clone, Copy, Default)]
struct Column {
    /// The rows in which it has an entry, and their share of the weight.
    rows: usize,
    share: f64,
    low: f64,
    high: f64,
    mean: f64,
    /// About the mean.
    variance: f64,
}

/// The rows that count, in the stored columns: packing is a rotation, and keeps the total.
struct Rows<'s> {
    set: &'s TrainingSet<'s>,
    x: Matrix,
}

impl Rows<'_> {
    /// Passes each row's share of the weight, and its entries, to `visit`.
    fn for_each(&self, mut visit: impl FnMut(f64, &[(usize, f64)])) -> Result<()> {
        let total = self.set.total_weight();
        self.x.for_each_row(|row, entries| {
            if self.set.weight_of(row) > 0.0 {
                visit(self.set.weight_of(row) / total, entries);
            }
        })
    }
}

impl Spread {
    pub(super) fn of(set: &TrainingSet) -> Result<Self> {
        let rows = Rows { set, x: set.x.packed().unwrap_or_else(|| set.x.clone()) };
        let columns = measure(&rows)?;
        let centre = |column: &Column| if set.criterion.intercept { column.mean } else { 0.0 };
        let mut spread = Self { total: 0.0, least: f64::INFINITY, least_if_dense: f64::INFINITY };
        let mut used = Vec::new();
        for (j, column) in columns.iter().enumerate() {
            let whole = column.variance + (column.mean - centre(column)).powi(2);
            if whole == 0.0 {
                continue;
            }
            spread.total += whole;
            // Even without an intercept, the other columns may cancel this one's mean.
            let least = if column.variance > 0.0 { column.variance } else { whole };
            let if_dense = (0.5 * (column.high - column.low)).powi(2).max(least);
            spread.least = spread.least.min(least);
            spread.least_if_dense = spread.least_if_dense.min(if_dense);
            if used.len() <= MAX_CORRELATED {
                used.push((j, centre(column)));
            }
        }
        if used.is_empty() {
            return Ok(Self { total: 1.0, least: 1.0, least_if_dense: 1.0 });
        }
        if used.len() <= MAX_CORRELATED {
            spread.least = spread.least.min(least_pivot(covariance(&rows, &used)?, used.len()));
            spread.least_if_dense = spread.least;
        }
        Ok(spread)
    }
}

/// Two passes, since Σx² − (Σx)² loses the variance of a column with a large mean.
fn measure(rows: &Rows) -> Result<Vec<Column>> {
    let empty = Column { low: f64::INFINITY, high: f64::NEG_INFINITY, ..Column::default() };
    let mut columns = memory::collect(std::iter::repeat_n(empty, rows.x.columns()))?;
    rows.for_each(|share, entries| {
        for &(j, value) in entries {
            let column = &mut columns[j];
            column.rows += 1;
            column.share += share;
            column.mean += share * value;
            (column.low, column.high) = (column.low.min(value), column.high.max(value));
        }
    })?;
    let count = rows.set.counted_rows().count();
    for column in &mut columns {
        if column.rows < count {
            (column.low, column.high) = (column.low.min(0.0), column.high.max(0.0));
            column.variance = (1.0 - column.share).max(0.0) * column.mean.powi(2);
        }
        // So that rounding gives a constant column no variance.
        column.mean = column.mean.max(column.low).min(column.high);
    }
    rows.for_each(|share, entries| {
        for &(j, value) in entries {
            columns[j].variance += share * (value - columns[j].mean).powi(2);
        }
    })?;
    Ok(columns)
}

/// The lower triangle, by rows, of the covariance of some columns, each given with its centre.
fn covariance(rows: &Rows, used: &[(usize, f64)]) -> Result<Vec<f64>> {
    let n = used.len();
    let (mut sums, mut row) = (memory::zeros::<f64>(n * n)?, vec![0.0; n]);
    rows.for_each(|share, entries| {
        row.iter_mut().zip(used).for_each(|(entry, (_, centre))| *entry = -centre);
        for &(j, value) in entries {
            if let Ok(at) = used.binary_search_by_key(&j, |column| column.0) {
                row[at] += value;
            }
        }
        for (i, sums) in sums.chunks_mut(n).enumerate() {
            let factor = share * row[i];
            sums[..=i].iter_mut().zip(&row).for_each(|(sum, entry)| *sum += factor * entry);
        }
    })?;
    Ok(sums)
}

/// The last pivot of Cholesky's method with the largest first: about the least eigenvalue that is
/// not zero. Each is the variance that the wider columns leave of a column.
fn least_pivot(mut a: Vec<f64>, n: usize) -> f64 {
    let at = |i: usize, j: usize| i.max(j) * n + i.min(j);
    let mut left: Vec<_> = (0..n).map(|j| (j, DEPENDENT * a[at(j, j)])).collect();
    let mut least = f64::INFINITY;
    loop {
        left.retain(|&(j, floor)| a[at(j, j)] > floor);
        left.sort_unstable_by(|p, q| a[at(p.0, p.0)].total_cmp(&a[at(q.0, q.0)]));
        let Some((k, _)) = left.pop() else { return least };
        least = a[at(k, k)];
        for (place, &(i, _)) in left.iter().enumerate() {
            let factor = a[at(i, k)] / least;
            left[..=place].iter().for_each(|&(j, _)| a[at(i, j)] -= factor * a[at(j, k)]);
        }
    }
}

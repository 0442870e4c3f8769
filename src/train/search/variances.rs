//! Bounds on the variance of the rows along any direction.
//!
//! Variances are weighted. They are taken about the mean if there is an intercept, and otherwise
//! about zero.

use crate::error::Result;
use crate::matrix::Matrix;
use crate::sys::memory;
use crate::train::training_set::TrainingSet;

/// The most columns whose covariance is formed, which costs their number squared for each row.
const MAX_CORRELATED: usize = 100;
/// A column is linearly dependent on others if they leave less than this fraction of its variance.
const DEPENDENT: f64 = 1e-11;

#[derive(Clone, Copy)]
pub(super) struct Variances {
    /// The sum over the columns, which no direction exceeds.
    pub(super) total: f64,
    /// The least variance of a column or, among few columns, of a direction.
    pub(super) least: f64,
    /// The same, if each column were at either end of its range in half of the rows.
    pub(super) least_if_dense: f64,
}

#[derive(Clone, Copy, Default)]
struct Column {
    /// The number of rows in which it has an entry, and their fraction of the total weight.
    rows: usize,
    fraction: f64,
    low: f64,
    high: f64,
    mean: f64,
    /// About the mean.
    variance: f64,
}

/// The rows of positive weight, in the stored columns. Packing is a rotation, so it keeps the total
/// variance.
struct Rows<'s> {
    set: &'s TrainingSet<'s>,
    x: Matrix,
}

impl Rows<'_> {
    /// Visits each row's fraction of the total weight, and its entries.
    fn for_each(&self, mut visit: impl FnMut(f64, &[(usize, f64)])) -> Result<()> {
        let total = self.set.total_weight();
        self.x.for_each_row(|row, entries| {
            if self.set.weight_of(row) > 0.0 {
                visit(self.set.weight_of(row) / total, entries);
            }
        })
    }
}

impl Variances {
    pub(super) fn of(set: &TrainingSet) -> Result<Self> {
        let rows = Rows { set, x: set.x.packed().unwrap_or_else(|| set.x.clone()) };
        let columns = measure(&rows)?;
        let centre = |column: &Column| if set.criterion.intercept { column.mean } else { 0.0 };
        let mut variances =
            Self { total: 0.0, least: f64::INFINITY, least_if_dense: f64::INFINITY };
        let mut used = Vec::new();
        for (j, column) in columns.iter().enumerate() {
            let whole = column.variance + (column.mean - centre(column)).powi(2);
            if whole == 0.0 {
                continue;
            }
            variances.total += whole;
            // Even without an intercept, the other columns may cancel this one's mean.
            let least = if column.variance > 0.0 { column.variance } else { whole };
            let if_dense = (0.5 * (column.high - column.low)).powi(2).max(least);
            variances.least = variances.least.min(least);
            variances.least_if_dense = variances.least_if_dense.min(if_dense);
            if used.len() <= MAX_CORRELATED {
                used.push((j, centre(column)));
            }
        }
        if used.is_empty() {
            return Ok(Self { total: 1.0, least: 1.0, least_if_dense: 1.0 });
        }
        if used.len() <= MAX_CORRELATED {
            variances.least =
                variances.least.min(least_pivot(covariance(&rows, &used)?, used.len()));
            variances.least_if_dense = variances.least;
        }
        Ok(variances)
    }
}

/// Two passes, since Σx² − (Σx)² loses the variance of a column with a large mean.
fn measure(rows: &Rows) -> Result<Vec<Column>> {
    let empty = Column { low: f64::INFINITY, high: f64::NEG_INFINITY, ..Column::default() };
    let mut columns = memory::collect(std::iter::repeat_n(empty, rows.x.columns()))?;
    rows.for_each(|fraction, entries| {
        for &(j, value) in entries {
            let column = &mut columns[j];
            column.rows += 1;
            column.fraction += fraction;
            column.mean += fraction * value;
            (column.low, column.high) = (column.low.min(value), column.high.max(value));
        }
    })?;
    let count = rows.set.counted_rows().count();
    for column in &mut columns {
        if column.rows < count {
            (column.low, column.high) = (column.low.min(0.0), column.high.max(0.0));
            column.variance = (1.0 - column.fraction).max(0.0) * column.mean.powi(2);
        }
        // So that rounding gives a constant column no variance.
        column.mean = column.mean.max(column.low).min(column.high);
    }
    rows.for_each(|fraction, entries| {
        for &(j, value) in entries {
            columns[j].variance += fraction * (value - columns[j].mean).powi(2);
        }
    })?;
    Ok(columns)
}

/// The lower triangle, by rows, of the covariance of some columns, each given with its centre.
fn covariance(rows: &Rows, used: &[(usize, f64)]) -> Result<Vec<f64>> {
    let n = used.len();
    let (mut sums, mut row) = (memory::zeros::<f64>(n * n)?, vec![0.0; n]);
    rows.for_each(|fraction, entries| {
        row.iter_mut().zip(used).for_each(|(entry, (_, centre))| *entry = -centre);
        for &(j, value) in entries {
            if let Ok(at) = used.binary_search_by_key(&j, |column| column.0) {
                row[at] += value;
            }
        }
        for (i, sums) in sums.chunks_mut(n).enumerate() {
            let factor = fraction * row[i];
            sums[..=i].iter_mut().zip(&row).for_each(|(sum, entry)| *sum += factor * entry);
        }
    })?;
    Ok(sums)
}

/// The last pivot of a Cholesky factorisation with diagonal pivoting, which estimates the least
/// nonzero eigenvalue. Each pivot is the variance of a column that the earlier ones leave
/// unexplained.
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

//! The caller's training set.

use std::collections::HashSet;

use trsolve::Matrix;

use crate::Result;

/// A `struct feature_node`. Indices count from 1.
#[repr(C)]
pub struct Node {
    pub index: i32,
    pub value: f64,
}

pub trait Rows: Sync {
    fn row(&self, i: usize) -> &[Node];
}

/// A `struct problem`. If `bias` is at least 0, the last column holds it.
pub struct Problem<'a> {
    pub columns: usize,
    pub bias: f64,
    pub y: &'a [f64],
    pub x: &'a dyn Rows,
}

impl Problem<'_> {
    /// The rows in the library's layout. An `intercept` takes the place of the last column.
    pub fn matrix(&self, intercept: bool) -> Result<Matrix> {
        let is_bias = |node: &Node| node.index as usize == self.columns && node.value == 1.0;
        let lacks_bias = |&i: &usize| intercept && !self.x.row(i).last().is_some_and(is_bias);
        if let Some(i) = (0..self.y.len()).find(lacks_bias) {
            return Err(format!("row {i} does not end in the bias feature, which -R needs").into());
        }
        let dropped = usize::from(intercept);
        let matrix = Matrix::from_rows(self.y.len(), self.columns - dropped, |i| {
            let row = self.x.row(i);
            let entry = |node: &Node| (node.index.wrapping_sub(1) as u32, node.value);
            row[..row.len() - dropped].iter().map(entry)
        });
        Ok(matrix.map_err(|error| {
            format!("{error} (rows and columns count from 0, so add 1 for the feature's index)")
        })?)
    }

    /// Labels that no `int` holds would merge into one class.
    pub fn check_labels(&self) -> Result<()> {
        match (0..self.y.len()).find(|&row| f64::from(self.label(row)) != self.y[row].trunc()) {
            Some(row) => {
                Err(format!("y[{row}] is {}, but a class label must fit in an int", self.y[row])
                    .into())
            }
            None => Ok(()),
        }
    }

    /// As in LIBLINEAR, a fraction is cut off.
    pub fn label(&self, row: usize) -> i32 {
        self.y[row] as i32
    }

    /// The labels in order of first occurrence, except that 1 comes before -1 when
    /// they are the only two.
    pub fn labels(&self) -> Result<Vec<i32>> {
        let (mut labels, mut seen) = (Vec::new(), HashSet::new());
        for label in (0..self.y.len()).map(|row| self.label(row)) {
            // Most problems have two classes, and need no hashing.
            if !labels.iter().take(2).any(|&known| known == label) && !seen.contains(&label) {
                seen.try_reserve(1)?;
                labels.try_reserve(1)?;
                seen.insert(label);
                labels.push(label);
            }
        }
        Ok(if labels == [-1, 1] { vec![1, -1] } else { labels })
    }
}

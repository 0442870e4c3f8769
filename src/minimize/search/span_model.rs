//! The quadratic model of f on the span of a few directions, which may be nearly dependent.

use crate::error::Result;
use crate::linalg::dense::Eigen;
use crate::linalg::vector;
use crate::problem::{Local, MAX_SPAN};
use crate::run::Run;

/// Coefficients of a span's directions; those past its size are zero.
pub(crate) type Coefficients = [f64; MAX_SPAN];

/// An axis with less than this ratio to the largest curvature comes from dependent directions.
const INDEPENDENCE: f64 = 1e-11;

#[derive(Default)]
pub(crate) struct SpanModel {
    eigen: Eigen,
    /// Conjugate axes, along each of which the curvature is ±1.
    pub(crate) axes: Vec<Coefficients>,
}

impl SpanModel {
    /// Finds the axes of the curvature on `size` directions. There are none if it overflowed.
    pub(crate) fn load(&mut self, local: &Local, size: usize, run: &mut Run) -> Result<()> {
        self.axes.clear();
        let scale: Coefficients = std::array::from_fn(|i| {
            let scale = 1.0 / local.curvature[i][i].abs().sqrt();
            if scale.is_finite() { scale } else { 0.0 }
        });
        let matrix = &mut [0.0; MAX_SPAN * MAX_SPAN][..size * size];
        for (at, entry) in matrix.iter_mut().enumerate() {
            let (i, j) = (at / size, at % size);
            *entry = scale[i] * local.curvature[i][j] * scale[j];
        }
        if matrix.iter().any(|entry| !entry.is_finite()) {
            return Ok(());
        }
        run.space.decompose(&mut self.eigen, matrix, size)?;
        let least = INDEPENDENCE * vector::largest_magnitude(&self.eigen.values);
        let values = self.eigen.values.iter().enumerate();
        for (k, value) in values.filter(|(_, value)| value.abs() > least) {
            let along =
                |i: usize| self.eigen.vector(k).get(i).map_or(0.0, |entry| entry * scale[i]);
            self.axes.push(std::array::from_fn(|i| along(i) / value.abs().sqrt()));
        }
        Ok(())
    }

    /// The slopes along the axes, given those along the directions.
    pub(crate) fn slopes_on_axes(&self, slope: &Coefficients) -> Coefficients {
        std::array::from_fn(|k| {
            self.axes.get(k).map_or(0.0, |axis| vector::dot_kernel(axis, slope))
        })
    }

    /// The directions' coefficients of the point with these coordinates on the axes.
    pub(crate) fn point_at(&self, coordinates: &Coefficients) -> Coefficients {
        let mut t = [0.0; MAX_SPAN];
        self.axes
            .iter()
            .zip(coordinates)
            .for_each(|(axis, &along)| vector::add_kernel(&mut t, along, axis));
        t
    }

    /// The Newton step. Negative curvature counts by its magnitude, so the step goes downhill.
    pub(crate) fn newton_step(&self, slope: &Coefficients) -> Coefficients {
        self.point_at(&self.slopes_on_axes(slope).map(|slope| -slope))
    }
}

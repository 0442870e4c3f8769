//! Models, and paths of them.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use trsolve::{Grid, Model, binding};

use crate::host::{Array, Vector, array, checked, detached, optional};
use crate::matrix::Matrix;
use crate::problems::{GroupLists, sparsity};
use crate::solver::{Setting, Solver, results};

/// The labels, and each output's w and b.
type Weights<'py> = (Array<'py>, Vec<(Array<'py>, f64)>);
/// X, y and the rows' weights.
type Rows<'py> = (Bound<'py, Matrix>, Vector<'py>, Option<Vector<'py>>);
type RowsView<'a> = (&'a trsolve::Matrix, &'a [f64], Option<&'a [f64]>);
/// Each point's value, score, held-out loss and model; the best point; and the results.
type Path<'py> = (Vec<(f64, f64, f64, Weights<'py>)>, Option<usize>, Bound<'py, PyDict>);

fn view<'a>((x, y, weight): &'a Rows) -> PyResult<RowsView<'a>> {
    Ok((&x.get().inner, y.as_slice()?, optional(weight)?))
}

fn weights<'py>(py: Python<'py>, model: &Model) -> Weights<'py> {
    let outputs = (0..model.outputs()).flat_map(|k| model.weights(k));
    (array(py, model.labels()), outputs.map(|(w, b)| (array(py, w), b)).collect())
}

#[pyclass(frozen)]
pub struct Trainer(trsolve::Trainer);

#[pymethods]
impl Trainer {
    #[new]
    fn new(loss: &str, groups: Option<GroupLists>, keys: Vec<(String, Setting)>) -> PyResult<Self> {
        let mut trainer = trsolve::Trainer::new(checked(loss.parse())?);
        trainer.sparsity = sparsity(groups)?;
        for (key, value) in keys {
            checked(match value {
                Setting::Number(value) => binding::set_trainer_key(&mut trainer, &key, value),
                Setting::Text(value) => binding::set_trainer_text(&mut trainer, &key, &value),
            })?;
        }
        Ok(Self(trainer))
    }

    fn train<'py>(
        &self,
        py: Python<'py>,
        solver: &mut Solver,
        rows: Rows,
    ) -> PyResult<(Weights<'py>, Bound<'py, PyDict>)> {
        let (solver, (x, y, weight)) = (solver.inner(), view(&rows)?);
        let model = detached(py, || self.0.train(solver, x, y, weight))?;
        Ok((weights(py, &model), results(py, &solver.report())?))
    }

    fn path<'py>(
        &self,
        py: Python<'py>,
        solver: &mut Solver,
        rows: Rows,
        grid: (String, usize, Option<Vector>),
        folds: usize,
    ) -> PyResult<Path<'py>> {
        let (solver, (x, y, weight)) = (solver.inner(), view(&rows)?);
        let (along, points, grid) = grid;
        let grid =
            (checked(along.parse())?, optional(&grid)?.map_or(Grid::Points(points), Grid::Values));
        let path = detached(py, || self.0.path(solver, x, y, weight, grid, folds))?;
        let points =
            path.points.into_iter().map(|it| (it.value, it.score, it.loss, weights(py, &it.model)));
        Ok((points.collect(), path.best, results(py, &solver.report())?))
    }
}

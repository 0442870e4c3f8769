//! Paths of models.

use std::ffi::c_char;

use super::args::{Array, Slot, count, exact, text};
use super::guard::{guard, guard_solve};
use super::handle::{NewHandle, construct, free, share};
use super::library::trsolve_status;
use super::matrix::trsolve_matrix;
use super::model::trsolve_model;
use super::solver::trsolve_solver;
use super::train::{Rows, copy_fields, train_with, trsolve_trainer};
use crate::error::Error;
use crate::keys;
use crate::train::{Grid, Path, PathPoint};

/// Models along a grid of l1 or c, with their cross-validated scores. It never changes.
pub struct trsolve_path(Path);

/// As trsolve_train, at each of `points` values of the key "l1" or "c", each model from the last. grid
/// has those values. If it is NULL they are in geometric steps, from the value at which every weight
/// is zero, over a factor of 100 on wide data and otherwise 10000; along c with no l1, from small
/// weights over a factor of 1e6. Unless folds is 0, each value is cross-validated too. If max_seconds
/// is reached, the path has fewer points.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_train_path(
    s: *mut trsolve_solver,
    t: *const trsolve_trainer,
    x: *const trsolve_matrix,
    rows: i64,
    y: *const f64,
    weight: *const f64,
    key: *const c_char,
    points: i64,
    grid: *const f64,
    folds: i64,
    out: *mut *mut trsolve_path,
) -> trsolve_status {
    // SAFETY: the contract.
    guard_solve(|| unsafe {
        let out = NewHandle::new(out)?;
        train_with(s, t, (x, rows, y, weight), |solver, trainer, Rows { x, y, weight }| {
            let (along, points) = (text("key", key)?.parse()?, count("points", points)?);
            let grid = Array::optional("grid", grid, points)?
                .map_or(Grid::Points(points), |grid| Grid::Values(grid.read()));
            let weight = weight.map(|weight| weight.read());
            out.give(trsolve_path(trainer.path(
                solver,
                &x,
                y.read(),
                weight,
                (along, grid),
                count("folds", folds)?,
            )?));
            Ok(None)
        })
    })
}

/// Reads a property: "points", or "best", the point with the best score, counted from 0, which is -1
/// without folds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_path_get(
    p: *const trsolve_path,
    key: *const c_char,
    value: *mut f64,
) -> trsolve_status {
    guard(|| {
        // SAFETY: the contract.
        let (p, key, value) =
            unsafe { (share("p", p)?, text("key", key)?, Slot::new("value", value)?) };
        keys::of_path(&p.0, &key).map(|found| value.set(found))
    })
}

/// Copies out each point's l1 or c, its score and its mean held-out loss. The last two are NaN without
/// folds. Each output has the length points, or is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_path_curve(
    p: *const trsolve_path,
    points: i64,
    value: *mut f64,
    score: *mut f64,
    loss: *mut f64,
) -> trsolve_status {
    // SAFETY: the contract.
    guard(|| unsafe {
        let p = share("p", p)?;
        exact("points", points, p.0.points.len(), "the path")?;
        copy_fields(
            &p.0.points,
            |it: &PathPoint| [it.value, it.score, it.loss],
            [("value", value), ("score", score), ("loss", loss)],
        )
    })
}

/// A copy of the model of one point, counted from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_path_model(
    p: *const trsolve_path,
    point: i64,
    out: *mut *mut trsolve_model,
) -> trsolve_status {
    // SAFETY: the contract.
    unsafe {
        construct(out, || {
            let p = share("p", p)?;
            let beyond = || {
                Error::invalid(format!("point is {point}, but must be below {}", p.0.points.len()))
            };
            p.0.points
                .get(count("point", point)?)
                .ok_or_else(beyond)?
                .model
                .try_clone()
                .map(trsolve_model)
        })
    }
}

/// Frees a path.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_path_free(p: *mut trsolve_path) {
    // SAFETY: the contract.
    unsafe { free(p) }
}

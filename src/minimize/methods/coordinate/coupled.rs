//! The model of several outputs, by block Gauss-Seidel: each output in turn descends on its own.
//!
//! A row's Hessian is −rₖ·rₗ off its diagonal. So where the outputs' z change by t, the others move
//! output k's slope by −rₖ·(u − rₖtₖ), with u = Σ rₗtₗ. A round costs its sweeps and O(rows·outputs).

use super::model::{MAX_ROUNDS, Model};
use super::working_set::WorkingSet;
use crate::error::Result;
use crate::linalg::gemm;
use crate::problem::{DataIterate, Direction, Iterate, Separable};
use crate::run::Run;
use crate::sys::memory;

/// Cycles over the outputs until a round's gain is ξ² times the first's. Sets the image of the
/// move, and returns the point and whether that test was met.
pub(super) fn descend_coupled(
    penalty: &dyn Separable,
    set: &WorkingSet,
    rows: &DataIterate,
    [xi, damping]: [f64; 2],
    d: &mut Direction,
    run: &mut Run,
) -> Result<(Vec<f64>, bool)> {
    let ([curves, couplings], m) = (rows.hessian().by_output(run)?, rows.cost.len());
    let parts = set.parts.iter().zip(curves.chunks(m).enumerate());
    let mut models = memory::try_collect(
        parts.map(|(part, output)| Model::new(penalty, part, rows, output, damping)),
    )?;
    let (mut changes, mut u, mut pull) = (run.zeros(curves.len())?, run.zeros(m)?, run.zeros(m)?);
    let (mut enough, mut is_solved) = (None, false);
    for _ in 0..MAX_ROUNDS {
        run.check_clock()?;
        let mut gain = 0.0;
        for (model, (r, t)) in models.iter_mut().zip(couplings.chunks(m).zip(changes.chunks_mut(m)))
        {
            for ((u, pull), (r, t)) in u.iter_mut().zip(&mut pull).zip(r.iter().zip(&*t)) {
                *u -= r * t;
                *pull = -r * *u;
            }
            gain += model.respond(&pull, t);
            u.iter_mut().zip(r.iter().zip(&*t)).for_each(|(u, (r, t))| *u += r * t);
        }
        is_solved = gain <= *enough.get_or_insert(xi * xi * gain);
        if is_solved {
            break;
        }
    }
    let mut point = memory::copy(rows.x())?;
    models.iter().for_each(|model| model.write(&mut point));
    gemm::transpose(&changes, m, d.edit_with_image()[1]);
    let passes = models.iter().map(Model::passes).sum::<f64>() / models.len() as f64;
    run.monitor.report.passes += passes as u64;
    Ok((point, is_solved))
}

//! The covariance H⁻¹ of the minimiser of a negative log-likelihood, given as a function or over data.

use std::slice;
use std::sync::Arc;

use super::covariance::{Covariance, Inverse, too_large};
use super::formed::Formed;
use super::sparse::Sparse;
use crate::error::Result;
use crate::limits::MAX_FORMED;
use crate::linalg::structure::Structure;
use crate::linalg::triangle::Triangle;
use crate::linalg::vector;
use crate::problem::{
    AnyIterate, Basis, Block, Conjugate, Curvature, DataIterate, Domain, Iterate, Jacobian, Local,
    Loss, Objective, Order,
};
use crate::run::Run;
use crate::sys::memory;

/// A sparse Hessian of more variables than this gets a sparse factor, if that fits.
const MAX_AS_DENSE: usize = 500;
/// Curvatures are measured again until they are this many times their errors.
const MARGIN: f64 = 1e5;
/// A curvature is checked where f has risen about this many times as much as over a finite
/// difference.
const CHECK_RATIO: f64 = 100.0;

/// `at` is the answer, in the caller's variables. Some may be `known` to be undetermined.
pub(crate) fn of_hessian(
    f: &Objective,
    at: &mut AnyIterate,
    known: &[bool],
    max_memory: u64,
    run: &mut Run,
) -> Result<Covariance> {
    let (n, mut is_undetermined) = (f.variables(), memory::copy(known)?);
    let is_fixed = |k: usize| f.bounds().is_some_and(|it| it.is_fixed(k));
    let sparse = match at {
        _ if n <= MAX_AS_DENSE => None,
        AnyIterate::Data(rows) if rows.data.outputs == 1 && rows.data.matrix.is_sparse() => {
            let ridge = |k: usize| rows.hessian().shift_at(k);
            Sparse::of_jacobian(
                &weighted_rows(rows)?,
                (ridge, is_fixed),
                max_memory,
                &mut is_undetermined,
            )?
        }
        _ => match at.hessian_matrix(run)? {
            Some(h) if h.is_sparse() => {
                let h = Triangle::of(&h.to_csr()?, |k| !is_fixed(k))?;
                Sparse::of_hessian(h, is_fixed, max_memory, &mut is_undetermined)?
            }
            _ => None,
        },
    };
    let (rank, inverse) = match sparse {
        Some(it) => (it.rank(is_fixed), Inverse::Sparse(it.into())),
        None if n > MAX_FORMED || 48.0 * (n * n) as f64 > (max_memory as f64).max(1e6) => {
            return Err(too_large(n));
        }
        None => {
            let directions = find_directions(f, at, &mut is_undetermined, run)?;
            ((directions.len() / n.max(1)) as f64, Inverse::Formed(Formed::new(n, &directions)?))
        }
    };
    let variance = at.data().map_or(1.0, |rows| dispersion(rows, rank));
    Ok(Covariance { inverse, variance, is_undetermined })
}

/// Conjugate directions of unit curvature. Marks the variables that have a part in a direction
/// whose curvature is within its error.
fn find_directions(
    f: &Objective,
    at: &mut AnyIterate,
    marks: &mut [bool],
    run: &mut Run,
) -> Result<Vec<f64>> {
    let (n, mut block) = (f.variables(), Block::default());
    let is_fixed = |k: usize| f.bounds().is_some_and(|it| it.is_fixed(k));
    let (mut scales, has_diagonal) =
        (run.zeros(n)?, f.data().is_some() || f.curvature() == Curvature::Matrix);
    if has_diagonal {
        at.diagonal(&mut scales, run)?;
    }
    let mut measure = |basis: Basis, block: &mut Block, run: &mut Run| match at {
        AnyIterate::Callbacks(it) => {
            match it.has_hessian() {
                true => block.by_products(basis, it, run)?,
                false => it.restrict(basis, block, run)?,
            }
            if let Basis::Directions(all) = basis {
                drop_unless_quadratic(all, block, f, it, run)
            } else {
                Ok(())
            }
        }
        AnyIterate::Data(rows) => block.by_products(basis, rows, run),
    };
    if !has_diagonal {
        measure(Basis::Variables, &mut block, run)?;
        scales.iter_mut().zip(block.curvatures.iter().step_by(n + 1)).for_each(|(it, h)| *it = *h);
    }
    scales.iter_mut().for_each(|it| *it = it.abs().sqrt());
    let mut directions = run.zeros(n * n)?;
    for k in (0..n).filter(|&k| !is_fixed(k)) {
        directions[k * (n + 1)] = 1.0;
        marks[k] |= scales[k] == 0.0;
    }
    let found = Conjugate::find(directions, (&scales, MARGIN), measure, run)?;

    let (mut determined, mut undetermined) = (Vec::new(), found.null);
    for (p, &value) in found.directions.chunks(n.max(1)).zip(&found.curvatures) {
        let (list, factor) = if value > found.blur {
            (&mut determined, value.sqrt().recip())
        } else {
            (&mut undetermined, 1.0)
        };
        memory::reserve(list, n)?;
        list.extend(p.iter().map(|p| factor * p));
    }
    for p in determined.chunks_mut(n.max(1)) {
        f.centre_classes(p);
    }
    let least = (10.0 * found.error).clamp(1e-6, 1e-2);
    for p in undetermined.chunks_mut(n.max(1)) {
        let length = p.iter().zip(&scales).fold(0.0, |norm, (p, d)| libm::hypot(norm, p * d));
        f.centre_classes(p);
        marks
            .iter_mut()
            .enumerate()
            .for_each(|(k, it)| *it |= (p[k] * scales[k]).abs() > least * length);
    }
    Ok(determined)
}

/// Sets to 0 the curvature of each direction along which f is not quadratic, even nearby. It is
/// then that of a kink, or of a curved valley with a level floor, and gives no standard error.
fn drop_unless_quadratic(
    directions: &[f64],
    block: &mut Block,
    f: &Objective,
    at: &mut dyn Iterate,
    run: &mut Run,
) -> Result<()> {
    let (k, mut d, mut local) = (block.slopes.len(), at.new_direction(run)?, Local::default());
    let noise = at.noise().likely(at.value()).max(f64::EPSILON * at.value().abs().max(1.0));
    let rise = (CHECK_RATIO * noise.sqrt()).max(CHECK_RATIO.powi(2) * noise);
    for (i, p) in directions.chunks(at.x().len().max(1)).enumerate() {
        let mut sum = 0.0;
        for sign in [1.0, -1.0] {
            vector::assign(d.edit(), sign * (rise / block.curvatures[i * (k + 1)]).sqrt(), p);
            let is_inside = Domain::of(d.v()) == Domain::Inside
                && f.bounds().map_or(Ok(1.0), |it| it.reach(at.x(), d.v(), 1.0, run))? == 1.0
                && at.probe(slice::from_mut(&mut d), &[1.0], Order::Value, &mut local, run)?
                    == Domain::Inside;
            sum += if is_inside { local.change } else { f64::NAN };
        }
        if sum < 0.5 * rise || sum > 2.0 * rise {
            block.curvatures[i * (k + 1)] = 0.0;
        }
    }
    Ok(())
}

/// J = √W·[X 1], so that JᵀJ is the Hessian of the losses.
fn weighted_rows(rows: &DataIterate) -> Result<Jacobian> {
    let (x, n) = (rows.data.matrix.to_csr()?, rows.x().len());
    let intercept = (0..if rows.design.intercept { x.rows() } else { 0 }).map(|i| (i, n - 1));
    let row =
        |i: usize| x.indices()[x.indptr().outer_inds_sz(i)].iter().map(move |&k| (i, k as usize));
    let (structure, slots) =
        Structure::of_entries((x.rows(), n), (0..x.rows()).flat_map(row).chain(intercept))?;
    let mut j = Jacobian::default();
    j.reshape((x.rows(), n), Some(&Arc::new(structure)))?;
    j.values.fill(1.0);
    slots.iter().zip(x.data()).for_each(|(&slot, &value)| j.values[slot] = value);
    j.scale_rows(|i| rows.hessian().weight[i].sqrt());
    Ok(j)
}

/// The factor on H⁻¹, which is 1 for a negative log-likelihood. The squared loss becomes one when
/// divided by 2σ², so its factor is 2σ², with σ² estimated from the residuals.
fn dispersion(rows: &DataIterate, rank: f64) -> f64 {
    if rows.data.criterion.loss != Loss::Squared {
        return 1.0;
    }
    let slopes = rows.row_slopes().iter().zip(&rows.cost).filter(|(_, cost)| **cost > 0.0);
    let count = slopes.clone().count() as f64;
    let squares = slopes.map(|(slope, cost)| slope * slope / (2.0 * cost)).sum::<f64>();
    if count > rank { squares / (count - rank) } else { f64::INFINITY }
}

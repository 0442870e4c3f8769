//! The least-squares solution of minimum norm, by CGLS from zero, with no formed product.
//!
//! Björck, "Numerical methods for least squares problems" (1996), section 7.4. Every iterate lies in the
//! row space of X, which a preconditioner would spoil. An iteration costs two passes.

use crate::error::Result;
use crate::linalg::vector;
use crate::matrix::{Design, Matrix};
use crate::run::Run;
use crate::sys::memory;

/// It ends once ‖Xᵀr‖² has decreased by this ratio, or after so many iterations.
const SOLVED: f64 = 1e-20;
const MAX_ITERATIONS: usize = 2000;

/// Takes w, and any intercept after it, from zero to that solution or as near as it gets. It gives no verdict.
pub(crate) fn approach_shortest(
    (x, y, weight): (&Matrix, &[f64], &[f64]),
    variables: &mut [f64],
    run: &mut Run,
) -> Result<()> {
    let (design, (w, b)) = (Design::new(x, false), variables.split_at_mut(x.columns()));
    let per_total = b.len() as f64 / vector::sum(weight);
    // The intercept is kept optimal, so it absorbs the mean of y, and of each X·p.
    let take_mean = |v: &mut [f64]| {
        let mean = per_total * vector::dot(weight, v);
        v.iter_mut().for_each(|v| *v -= mean);
        mean
    };
    let (mut r, mut z, mut weighted) =
        (memory::copy(y)?, memory::zeros(y.len())?, memory::zeros(y.len())?);
    let (mut s, mut p) = (memory::zeros(w.len())?, memory::zeros(w.len())?);
    b.fill(take_mean(&mut r));
    let (mut enough, mut last) = (None, f64::INFINITY);
    for _ in 0..MAX_ITERATIONS.min(4 * y.len()) {
        run.check_clock()?;
        vector::multiply(&mut weighted, 1.0, weight, &r);
        run.passes(1, |it| design.multiply_transposed((0.0, &[]), &weighted, &mut s, it))?;
        let square = vector::dot(&s, &s);
        vector::combine(&mut p, square / last, &[(1.0, &s)]);
        run.passes(1, |it| design.multiply(&p, &mut z, it))?;
        let mean = take_mean(&mut z);
        let length = square / vector::weighted_dot_kernel(weight, &z, &z);
        if square <= *enough.get_or_insert(SOLVED * square) || !length.is_finite() {
            break;
        }
        vector::add(w, length, &p);
        vector::add(&mut r, -length, &z);
        b.iter_mut().for_each(|b| *b -= length * mean);
        last = square;
    }
    Ok(())
}

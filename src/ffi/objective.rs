//! Objectives, from callbacks or from data.

use std::ffi::{c_char, c_void};
use std::sync::Mutex;

use super::args::{Array, Slot, count, exact, text};
use super::callbacks::{
    self, User, trsolve_hessian_fn, trsolve_residual_fn, trsolve_sum_fn, trsolve_value_fn,
};
use super::guard::guard;
use super::handle::{construct, free, share};
use super::library::trsolve_status;
use super::matrix::trsolve_matrix;
use crate::error::Result;
use crate::keys;
use crate::problem::{Criterion, Objective};
use crate::sys::pool::lock;

/// A smooth function to minimise. Solves and operators take a snapshot of its settings.
pub struct trsolve_objective(Mutex<Objective<'static>>);

impl trsolve_objective {
    fn new(f: Objective<'static>) -> Self {
        Self(Mutex::new(f))
    }

    pub(super) fn edit(
        &self,
        edit: impl FnOnce(&mut Objective<'static>) -> Result<()>,
    ) -> Result<()> {
        edit(&mut lock(&self.0))
    }
}

/// The objective as it is now, free of its handle and of the lock.
///
/// # Safety
/// `f` is NULL or a live handle.
pub(super) unsafe fn snapshot(f: *const trsolve_objective) -> Result<Objective<'static>> {
    // SAFETY: the caller's promise.
    unsafe { share("f", f) }.map(|f| lock(&f.0).clone())
}

/// Changes an objective.
///
/// # Safety
/// `f` is NULL or a live handle.
pub(super) unsafe fn change(
    f: *mut trsolve_objective,
    edit: impl FnOnce(&mut Objective<'static>) -> Result<()>,
) -> trsolve_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe { share("f", f) }?.edit(edit))
}

/// The argument x, if its length is the objective's.
pub(super) fn point(f: &Objective, n: i64, x: *const f64) -> Result<Array<f64>> {
    Array::new("x", x, exact("n", n, f.variables(), "the objective")?)
}

/// A function of n variables from callbacks. With a NULL `hessian`, products come from differences
/// of gradients.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_objective_from_fn(
    n: i64,
    value: trsolve_value_fn,
    hessian: trsolve_hessian_fn,
    user: *mut c_void,
    out: *mut *mut trsolve_objective,
) -> trsolve_status {
    // SAFETY: the contract.
    unsafe {
        construct(out, || callbacks::objective(n, value, hessian, user).map(trsolve_objective::new))
    }
}

/// The same for a callback that gives f alone, and is never asked for a gradient. That comes from
/// central differences, at 2 n evaluations or more.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_objective_from_value(
    n: i64,
    value: trsolve_value_fn,
    user: *mut c_void,
    out: *mut *mut trsolve_objective,
) -> trsolve_status {
    // SAFETY: the contract.
    unsafe {
        construct(out, || {
            let value = callbacks::value_of(value, User(user))?;
            Ok(trsolve_objective::new(Objective::from_value(count("n", n)?, move |x| {
                value(x, None)
            })))
        })
    }
}

/// f = |r(x)|^2 / 2, for m residuals of n variables. The Jacobian comes from differences until one
/// is set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_objective_from_residuals(
    n: i64,
    m: i64,
    residual: trsolve_residual_fn,
    user: *mut c_void,
    out: *mut *mut trsolve_objective,
) -> trsolve_status {
    // SAFETY: the contract.
    unsafe {
        construct(out, || callbacks::residuals((n, m), residual, user).map(trsolve_objective::new))
    }
}

/// l2/2 |w|^2 + c sum_i weight[i] loss(z, y[i]), where z = (row i of x) w + b. y and weight have
/// length rows, and a NULL weight means ones. There is one variable for each column of x.
///
///   "logistic"             log(1 + exp(-y z)), for y = 1 or -1
///   "squared_hinge"        max(0, 1 - y z)^2, for y = 1 or -1
///   "squared"              (z - y)^2
///   "squared_insensitive"  max(0, |z - y| - epsilon)^2
///   "log_barrier"          -log(z - y)
///   "power"                (z - y)^power
///   "hinge"                max(0, 1 - y z), for y = 1 or -1; for "dual" and "auto" only
///   "absolute"             max(0, |z - y| - epsilon); for "dual" and "auto" only
///   "poisson"              exp(z) - y z, for y >= 0
///   "multinomial"          log sum_k exp(z_k) - z_y, for y from 0 to K - 1, where K - 1 is the
///                          largest y and at least 1. The variables are class 0's w and any b, then
///                          class 1's, and so on
///   "huber"                (z - y)^2 up to |z - y| = loss_scale, and linear beyond
///   "tweedie"              exp((2 - p) z) / (2 - p) + y exp((1 - p) z) / (p - 1), for y >= 0 and
///                          p = power. At 1 it is "poisson", and at 2 the gamma's z + y exp(-z)
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_objective_from_data(
    x: *const trsolve_matrix,
    rows: i64,
    y: *const f64,
    weight: *const f64,
    loss: *const c_char,
    out: *mut *mut trsolve_objective,
) -> trsolve_status {
    // SAFETY: the contract.
    unsafe {
        construct(out, || {
            let (x, criterion) = (share("x", x)?, Criterion::new(text("loss", loss)?.parse()?));
            let rows = exact("rows", rows, x.0.rows(), "the matrix")?;
            let y = Array::new("y", y, rows)?.read();
            let weight = Array::optional("weight", weight, rows)?.map(|weight| weight.read());
            Objective::from_data(&x.0, y, weight, criterion).map(trsolve_objective::new)
        })
    }
}

/// Changes a setting of an objective. The keys, with their defaults. Over data:
///
///   "c" (1), "l2" (1)  the weights of the losses and of the ridge
///   "intercept" (0)    at 1, an unpenalised b is one more variable, the last
///   "epsilon" (0.1)    for the losses that have it
///   "power"            an even number (2) for the loss of that name; from 1 to 2 (1.5) for "tweedie"
///   "loss_scale" (1)   for "huber"
///
/// For any objective:
///
///   "l1" (0)           adds l1 |w|_1, or see trsolve_objective_set_groups; the lasso also has l2 = 0
///   "l1_bound" (INFINITY)  requires |w|_1 <= l1_bound; neither touches an intercept
///
/// For residuals:
///
///   "equations" (0)    at 1, only a root is OK, and any other minimum is TRSOLVE_INFEASIBLE
///   "loss_scale" (1)   see trsolve_objective_set_text
///   "sigma"            the standard deviation of a residual, for the covariance; by default estimated
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_objective_set(
    f: *mut trsolve_objective,
    key: *const c_char,
    value: f64,
) -> trsolve_status {
    // SAFETY: the contract.
    unsafe { change(f, |f| keys::set_objective_key(f, &text("key", key)?, value)) }
}

/// Copies a vector into an objective over data, or with NULL removes it:
///
///   "offset"      for each row, a known number that is added to z; not for "multinomial"
///   "l2_weights"  for each column, a factor on l2 of at least 0
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_objective_set_vector(
    f: *mut trsolve_objective,
    key: *const c_char,
    n: i64,
    values: *const f64,
) -> trsolve_status {
    // SAFETY: the contract.
    unsafe {
        change(f, |f| {
            let values = Array::optional("values", values, count("n", n)?)?;
            keys::set_objective_vector(f, &text("key", key)?, values.map(|values| values.read()))
        })
    }
}

/// Changes a text setting of an objective from residuals. The one key is "loss", which makes
/// f = sum_i loss_scale^2 rho(z_i) / 2 with z_i = (r_i / loss_scale)^2:
///
///   "linear"   z, the default
///   "huber"    z up to 1, and 2 sqrt(z) - 1 beyond
///   "soft_l1"  2 (sqrt(1 + z) - 1)
///   "cauchy"   log(1 + z)
///   "arctan"   arctan(z)
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_objective_set_text(
    f: *mut trsolve_objective,
    key: *const c_char,
    value: *const c_char,
) -> trsolve_status {
    // SAFETY: the contract.
    unsafe {
        change(f, |f| keys::set_objective_text(f, &text("key", key)?, &text("value", value)?))
    }
}

/// Requires lower <= x <= upper, in place of any earlier bounds. Either may be NULL, an entry may be
/// infinite, and equal entries fix a variable. The start is projected, and no callback is called
/// outside, not even for a difference. Over data, n counts the intercept, so set that first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_objective_set_bounds(
    f: *mut trsolve_objective,
    n: i64,
    lower: *const f64,
    upper: *const f64,
) -> trsolve_status {
    // SAFETY: the contract.
    unsafe {
        change(f, |f| {
            let n = exact("n", n, f.variables(), "the objective")?;
            let (lower, upper) =
                (Array::optional("lower", lower, n)?, Array::optional("upper", upper, n)?);
            f.set_bounds(lower.map(|lower| lower.read()), upper.map(|upper| upper.read()))
        })
    }
}

/// Sets *value = f(x), any l1 term included, and the gradient without that term, of length n like x.
/// Either output may be NULL. A point outside the domain, the bounds or the L1 ball gives
/// TRSOLVE_NOT_FINITE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_objective_evaluate(
    f: *const trsolve_objective,
    n: i64,
    x: *const f64,
    value: *mut f64,
    gradient: *mut f64,
) -> trsolve_status {
    guard(|| {
        // SAFETY: the contract.
        let (f, value) = unsafe { (snapshot(f)?, Slot::optional("value", value)) };
        let arguments = point(&f, n, x).and_then(|x| {
            let gradient = Array::optional("gradient", gradient, f.variables())?;
            Ok((x, value?, gradient.map(|gradient| gradient.apart_from(&x)).transpose()?))
        });
        let (x, value, gradient) = arguments.map_err(|error| f.abandon(error))?;
        // SAFETY: the contract, and the arrays do not overlap.
        let found = unsafe { f.evaluate(x.read(), gradient.map(|gradient| gradient.write())) }?;
        value.iter().for_each(|value| value.set(found));
        Ok(())
    })
}

/// Compares the callbacks at x with differences, to a relative tolerance such as 1e-5, in about
/// 4 n evaluations. A mismatch gives TRSOLVE_INVALID_ARGUMENT, and trsolve_last_error names the
/// callback and the index. Those of constraints are checked too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_objective_check_derivatives(
    f: *const trsolve_objective,
    n: i64,
    x: *const f64,
    tolerance: f64,
) -> trsolve_status {
    // SAFETY: the contract.
    guard(|| unsafe {
        let f = snapshot(f)?;
        f.check_derivatives(point(&f, n, x)?.read(), tolerance)
    })
}

/// Declares that other ranks hold further rows of the data, and each holds all of w. Evaluating or
/// minimising f, and applying its Hessian, are then collective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_objective_split_rows(
    f: *mut trsolve_objective,
    sum: trsolve_sum_fn,
    user: *mut c_void,
) -> trsolve_status {
    // SAFETY: the contract.
    unsafe { change(f, |f| f.split_rows(callbacks::sum(sum, user)?)) }
}

/// Frees an objective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_objective_free(f: *mut trsolve_objective) {
    // SAFETY: the contract.
    unsafe { free(f) }
}

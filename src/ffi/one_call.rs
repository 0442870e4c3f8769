//! A whole solve in one call, with no handles.

use std::ffi::c_void;

use super::args::{Array, count};
use super::callbacks::{self, trsolve_hessian_fn, trsolve_product_fn, trsolve_value_fn};
use super::guard::guard_solve;
use super::library::trsolve_status;
use super::matrix::{TRSOLVE_BORROW, compressed};
use crate::error::Result;
use crate::problem::{Objective, Operator};
use crate::run::{Method, Report};
use crate::solver::Solver;

/// One call: minimises d'Hd/2 + g'd over |d| <= radius by multi-stage conjugate gradients, where
/// `product` applies H. g and d have length n, and d is output only. See trsolve_step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_mscg(
    n: i64,
    product: trsolve_product_fn,
    user: *mut c_void,
    g: *const f64,
    radius: f64,
    tolerance: f64,
    d: *mut f64,
) -> trsolve_status {
    // SAFETY: the contract.
    guard_solve(|| unsafe {
        mscg(&callbacks::operator(n, product, user)?, g, radius, tolerance, d)
    })
}

/// As trsolve_mscg, for an n by n matrix in zero-based CSR with both triangles given.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_mscg_csr(
    n: i64,
    nnz: i64,
    start: *const i32,
    index: *const i32,
    value: *const f64,
    g: *const f64,
    radius: f64,
    tolerance: f64,
    d: *mut f64,
) -> trsolve_status {
    // SAFETY: the contract.
    guard_solve(|| unsafe {
        // H is borrowed, unless the step would be written over it.
        let is_apart = |n, nnz| {
            Array::new("d", d, n)?
                .apart_from(&Array::new("value", value, nnz)?)?
                .apart_from(&Array::new("index", index, nnz)?)
        };
        let flags = is_apart(count("n", n)?, nnz as usize).map_or(0, |_| TRSOLVE_BORROW);
        let h = compressed((n, n, nnz), start, index, value, flags)?;
        mscg(&Operator::from_matrix(&h)?, g, radius, tolerance, d)
    })
}

/// One call: minimises f by trust-region Newton, from the start in x, of length n. `hessian` may
/// be NULL. See trsolve_minimize.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_tron(
    n: i64,
    value: trsolve_value_fn,
    hessian: trsolve_hessian_fn,
    user: *mut c_void,
    tolerance: f64,
    x: *mut f64,
) -> trsolve_status {
    // SAFETY: the contract.
    guard_solve(|| unsafe {
        minimize(Method::Tron, &callbacks::objective(n, value, hessian, user)?, tolerance, x)
    })
}

/// As trsolve_tron, by conjugate gradients with subspace optimisation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_cgso(
    n: i64,
    value: trsolve_value_fn,
    hessian: trsolve_hessian_fn,
    user: *mut c_void,
    tolerance: f64,
    x: *mut f64,
) -> trsolve_status {
    // SAFETY: the contract.
    guard_solve(|| unsafe {
        minimize(Method::Cgso, &callbacks::objective(n, value, hessian, user)?, tolerance, x)
    })
}

fn solver(method: Method, tolerance: f64) -> Solver<'static> {
    let mut solver = Solver::new(method);
    solver.settings.tolerance = Some(tolerance);
    solver
}

/// # Safety
/// `g` and `d` are NULL or of the operator's size.
unsafe fn mscg(
    h: &Operator,
    g: *const f64,
    radius: f64,
    tolerance: f64,
    d: *mut f64,
) -> Result<Report> {
    let g = Array::new("g", g, h.size())?;
    let d = Array::new("d", d, h.size())?.apart_from(&g)?;
    // SAFETY: the caller's promise, and the arrays do not overlap.
    let (g, d) = unsafe { (g.read(), d.write()) };
    solver(Method::Mscg, tolerance).step(h, g, radius, d)
}

/// # Safety
/// `x` is NULL or of the objective's size.
unsafe fn minimize(method: Method, f: &Objective, tolerance: f64, x: *mut f64) -> Result<Report> {
    // SAFETY: the caller's promise.
    let x = unsafe { Array::new("x", x, f.variables())?.write() };
    solver(method, tolerance).minimize(f, x)
}

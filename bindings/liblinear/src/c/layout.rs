//! LIBLINEAR's structs in each version, and the way between them and safe values.

use std::ffi::{c_int, c_void};
use std::mem::{MaybeUninit, offset_of};
use std::ptr::{self, null_mut};

use super::{array, count};
use crate::Result;
use crate::model::{Model, Shape};
use crate::options::Request;
use crate::problem::{Node, Problem, Rows};
use crate::solvers::{Kind, ONE_CLASS};

unsafe extern "C" {
    /// From soname.c.
    safe static trsolve_liblinear_version: c_int;
}

fn is_old() -> bool {
    trsolve_liblinear_version < 240
}

#[repr(C)]
pub struct CProblem {
    pub l: c_int,
    n: c_int,
    y: *const f64,
    x: *const *const Node,
    pub bias: f64,
}

/// How `struct parameter` begins in every version. It is also how `struct model` begins.
#[repr(C)]
pub struct CParameter {
    solver_type: c_int,
    eps: f64,
    c: f64,
    nr_weight: c_int,
    weight_label: *mut c_int,
    weight: *mut f64,
    p: f64,
}

#[repr(C)]
struct Parameter230 {
    common: CParameter,
    init_sol: *mut f64,
}

#[repr(C)]
struct Parameter240 {
    common: CParameter,
    nu: f64,
    init_sol: *mut f64,
    regularize_bias: c_int,
    /// Padding, with any contents, before version 2.48.
    w_recalc: MaybeUninit<u8>,
}

/// A `struct model`: a parameter, and then a [`Body`].
pub enum CModel {}

/// Version 2.30 has no `rho`, so this is never read whole, nor borrowed.
#[repr(C)]
struct Body {
    nr_class: c_int,
    nr_feature: c_int,
    w: *mut f64,
    label: *mut c_int,
    bias: f64,
    rho: f64,
}

fn parameter_size() -> usize {
    if is_old() { size_of::<Parameter230>() } else { size_of::<Parameter240>() }
}

fn body(model: *const CModel) -> *mut Body {
    model.wrapping_byte_add(parameter_size()).cast_mut().cast()
}

/// The nodes before the one of index -1.
///
/// # Safety
/// `first` is NULL, which counts as an empty row, or there is such a node.
pub unsafe fn row<'a>(first: *const Node) -> &'a [Node] {
    if first.is_null() {
        return &[];
    }
    // SAFETY: the caller's promise.
    unsafe {
        let length = (0..).take_while(|&at| (*first.add(at)).index != -1).count();
        std::slice::from_raw_parts(first, length)
    }
}

/// Each is as [`row`] requires.
struct RowPointers<'a>(&'a [*const Node]);

// SAFETY: the rows are only read.
unsafe impl Sync for RowPointers<'_> {}

impl Rows for RowPointers<'_> {
    fn row(&self, i: usize) -> &[Node] {
        // SAFETY: the type's invariant.
        unsafe { row(self.0[i]) }
    }
}

/// # Safety
/// The contract, as for every function below.
pub unsafe fn with_problem<T>(
    problem: *const CProblem,
    work: impl FnOnce(&Problem) -> Result<T>,
) -> Result<T> {
    // SAFETY: the contract.
    let &CProblem { l, n, y, x, bias } = unsafe { problem.as_ref() }.ok_or("prob is NULL")?;
    let (rows, columns) = (count("l", l)?, count("n", n)?);
    if rows == 0 || (bias >= 0.0 && columns == 0) {
        return Err("the problem has no rows, or no column for its bias".into());
    }
    // SAFETY: the contract.
    let (y, x) = unsafe { (array("y", y, rows)?, &RowPointers(array("x", x, rows)?)) };
    work(&Problem { columns, bias, y, x })
}

pub unsafe fn init_sol(parameter: *const CParameter) -> *mut f64 {
    // SAFETY: the contract.
    unsafe { *init_sol_field(parameter) }
}

fn init_sol_field(parameter: *const CParameter) -> *mut *mut f64 {
    let offset = if is_old() {
        offset_of!(Parameter230, init_sol)
    } else {
        offset_of!(Parameter240, init_sol)
    };
    parameter.wrapping_byte_add(offset).cast_mut().cast()
}

pub unsafe fn request<'a>(parameter: *const CParameter) -> Result<Request<'a>> {
    // SAFETY: the contract.
    unsafe {
        let &CParameter { solver_type, eps, c, nr_weight, weight_label, weight, p } =
            parameter.as_ref().ok_or("param is NULL")?;
        let listed = count("nr_weight", nr_weight)?;
        let weight_labels = array("weight_label", weight_label, listed)?;
        let weights = array("weight", weight, listed)?;
        let has_start = !init_sol(parameter).is_null();
        let new = (!is_old()).then(|| &*parameter.cast::<Parameter240>());
        let penalizes_bias = new.is_none_or(|new| new.regularize_bias != 0);
        let w_recalc = trsolve_liblinear_version >= 248
            && new.is_some_and(|new| new.w_recalc.assume_init() != 0);
        Ok(Request {
            solver_type,
            eps,
            c,
            p,
            weight_labels,
            weights,
            has_start,
            penalizes_bias,
            w_recalc,
        })
    }
}

pub unsafe fn free_parameter_arrays(parameter: *mut CParameter) {
    // SAFETY: the contract, by which they came from `malloc`.
    unsafe {
        release(&raw mut (*parameter).weight_label);
        release(&raw mut (*parameter).weight);
        release(init_sol_field(parameter));
    }
}

pub unsafe fn shape(model: *const CModel) -> Result<Shape> {
    if model.is_null() {
        return Err("the model is NULL".into());
    }
    let body = body(model);
    // SAFETY: the contract.
    let (code, classes, features, bias) = unsafe {
        (
            (*model.cast::<CParameter>()).solver_type,
            (*body).nr_class,
            (*body).nr_feature,
            (*body).bias,
        )
    };
    let (classes, features) = (count("nr_class", classes)?, count("nr_feature", features)?);
    Ok(Shape { kind: kind(code)?, classes, features, bias })
}

fn kind(code: i32) -> Result<&'static Kind> {
    let kind = Kind::of(code).filter(|_| !(is_old() && code == ONE_CLASS));
    Ok(kind.ok_or_else(|| format!("this version has no solver_type {code}"))?)
}

pub unsafe fn borrow_model<'a>(model: *const CModel) -> Result<Model<'a>> {
    // SAFETY: the contract; `shape` gives a one-class model only where there is a `rho`.
    unsafe {
        let (shape, body) = (shape(model)?, body(model));
        let labels = if shape.kind.has_labels() { shape.classes } else { 0 };
        Ok(Model {
            shape,
            labels: array("label", (*body).label, labels)?.into(),
            w: array("w", (*body).w, shape.weights())?.into(),
            rho: if shape.kind.code == ONE_CLASS { (*body).rho } else { 0.0 },
        })
    }
}

/// A model in memory from `malloc`, since callers free and replace its parts. It gets a shallow
/// copy of `parameter`, which may be NULL.
pub unsafe fn export_model(model: &Model, parameter: *const CParameter) -> Result<*mut CModel> {
    let Shape { kind: own, classes, features, bias } = model.shape;
    kind(own.code)?;
    // SAFETY: each block is checked, and is large enough for what is written to it.
    unsafe {
        let out = libc::calloc(1, parameter_size() + size_of::<Body>());
        let w = duplicate(&model.w);
        let label = if own.has_labels() { duplicate(&model.labels) } else { null_mut() };
        if out.is_null() || w.is_null() || (own.has_labels() && label.is_null()) {
            [out, w.cast(), label.cast()].into_iter().for_each(|block| libc::free(block));
            return Err("out of memory".into());
        }
        if !parameter.is_null() {
            out.copy_from(parameter.cast::<c_void>(), parameter_size());
        }
        (*out.cast::<CParameter>()).solver_type = own.code;
        let (nr_class, nr_feature, rho) = (classes as c_int, features as c_int, model.rho);
        body(out.cast()).write(Body { nr_class, nr_feature, w, label, bias, rho });
        Ok(out.cast())
    }
}

/// A copy from `malloc`, or NULL.
fn duplicate<T: Copy>(values: &[T]) -> *mut T {
    // SAFETY: the block is checked, and has the values' size.
    unsafe {
        let copy = libc::malloc(size_of_val(values).max(1)).cast::<T>();
        if !copy.is_null() {
            copy.copy_from(values.as_ptr(), values.len());
        }
        copy
    }
}

pub unsafe fn free_model_arrays(model: *mut CModel) {
    let body = body(model);
    // SAFETY: the contract, by which they came from `malloc`.
    unsafe {
        release(&raw mut (*body).w);
        release(&raw mut (*body).label);
    }
}

/// Frees an array and leaves NULL in its field, so that a second call does no harm.
unsafe fn release<T>(field: *mut *mut T) {
    // SAFETY: the contract.
    unsafe { libc::free(ptr::replace(field, null_mut()).cast()) };
}

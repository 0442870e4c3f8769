//! The functions on models. A number that cannot be given is NaN.

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::{null, null_mut};

use trsolve::Loss;

use super::layout::{self, CModel};
use super::{deliver, guard};
use crate::model::Model;
use crate::problem::Node;
use crate::solvers::{Kind, ONE_CLASS};
use crate::{Result, file, zeros};

/// Exports a function whose first argument is a model, which its body gets as a [`Model`].
macro_rules! on_model {
    ($(fn $name:ident($model:ident $(, $argument:ident: $kind:ty)*) -> $out:ty, or $failed:expr, $body:block)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($model: *const CModel $(, $argument: $kind)*) -> $out {
            guard(stringify!($name), $failed, || {
                // SAFETY: the contract.
                let $model: Model = unsafe { layout::borrow_model($model) }?;
                $body
            })
        }
    )*};
}

on_model! {
    fn predict(model, x: *const Node) -> f64, or f64::NAN, {
        // SAFETY: the contract.
        Ok(model.predict(unsafe { layout::row(x) }, &mut zeros(model.shape.outputs())?))
    }

    fn predict_values(model, x: *const Node, dec_values: *mut f64) -> f64, or f64::NAN, {
        let mut scores = zeros(model.shape.outputs())?;
        // SAFETY: the contract.
        unsafe {
            let label = model.predict(layout::row(x), &mut scores);
            deliver("dec_values", &scores, dec_values).map(|()| label)
        }
    }

    fn predict_probability(model, x: *const Node, prob_estimates: *mut f64) -> f64, or f64::NAN, {
        if model.shape.kind.loss != Loss::Logistic {
            return Ok(0.0);
        }
        let mut shares = zeros(model.shape.classes)?;
        // SAFETY: the contract.
        unsafe {
            let label = model.probabilities(layout::row(x), &mut shares);
            deliver("prob_estimates", &shares, prob_estimates).map(|()| label)
        }
    }

    fn get_labels(model, label: *mut c_int) -> (), or (), {
        // SAFETY: the contract.
        unsafe { deliver("label", &model.labels, label) }
    }

    fn get_decfun_coef(model, feat_idx: c_int, label_idx: c_int) -> f64, or f64::NAN, {
        let is_known = (1..=model.shape.features).contains(&(feat_idx as usize));
        Ok(if is_known { model.weight(feat_idx as usize - 1, label_idx) } else { 0.0 })
    }

    fn get_decfun_bias(model, label_idx: c_int) -> f64, or f64::NAN, {
        let shape = model.shape;
        Ok(if shape.bias > 0.0 { shape.bias * model.weight(shape.features, label_idx) } else { 0.0 })
    }

    fn get_decfun_rho(model) -> f64, or f64::NAN, { Ok(model.rho) }

    fn get_nr_feature(model) -> c_int, or 0, { Ok(model.shape.features as c_int) }

    fn get_nr_class(model) -> c_int, or 0, { Ok(model.shape.classes as c_int) }
}

/// Callers ask this of a model in which they have set nothing but the solver.
///
/// # Safety
/// The contract.
unsafe fn is_of_kind(model: *const CModel, test: impl FnOnce(&Kind) -> bool) -> c_int {
    // SAFETY: the contract; the solver's number comes first in a model.
    let code = unsafe { model.cast::<c_int>().as_ref() };
    code.and_then(|&code| Kind::of(code)).is_some_and(test).into()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn check_probability_model(model: *const CModel) -> c_int {
    // SAFETY: the contract.
    unsafe { is_of_kind(model, |kind| kind.loss == Loss::Logistic) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn check_regression_model(model: *const CModel) -> c_int {
    // SAFETY: the contract.
    unsafe { is_of_kind(model, |kind| !kind.loss.classifies()) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn check_oneclass_model(model: *const CModel) -> c_int {
    // SAFETY: the contract.
    unsafe { is_of_kind(model, |kind| kind.code == ONE_CLASS) }
}

/// # Safety
/// `name` is NULL or a C string that outlives the path.
unsafe fn path<'a>(name: *const c_char) -> Result<&'a Path> {
    if name.is_null() {
        return Err("the file's name is NULL".into());
    }
    // SAFETY: the caller's promise.
    Ok(Path::new(OsStr::from_bytes(unsafe { CStr::from_ptr(name) }.to_bytes())))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn save_model(name: *const c_char, model: *const CModel) -> c_int {
    guard("save_model", -1, || {
        // SAFETY: the contract.
        let (path, model) = unsafe { (path(name)?, layout::borrow_model(model)?) };
        trsolve::write_whole(path, |out| file::write(&model, out))?;
        Ok(0)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn load_model(name: *const c_char) -> *mut CModel {
    guard("load_model", null_mut(), || {
        // SAFETY: the contract.
        let path = unsafe { path(name) }?;
        let model = file::read(path).map_err(|error| format!("{}: {error}", path.display()))?;
        // SAFETY: a NULL parameter is allowed.
        unsafe { layout::export_model(&model, null()) }
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn free_model_content(model: *mut CModel) {
    if !model.is_null() {
        // SAFETY: the contract.
        unsafe { layout::free_model_arrays(model) };
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn free_and_destroy_model(place: *mut *mut CModel) {
    // SAFETY: the contract, by which the model came from `malloc`.
    unsafe {
        if let Some(model) = place.as_mut().filter(|model| !model.is_null()) {
            layout::free_model_arrays(*model);
            libc::free(std::mem::replace(model, null_mut()).cast());
        }
    }
}

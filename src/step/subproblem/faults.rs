//! The ways in which a step fails, each with its likely cause and what to do.

use crate::error::{Error, Status};

/// Whether `error` is this fault, and not another of its status, such as a callback's.
pub(crate) fn is_fault(error: &Error, fault: fn() -> Error) -> bool {
    error.reason() == fault().reason()
}

pub(crate) fn overflow() -> Error {
    Error::not_finite(
        "a product with H overflowed; scale H and g towards 1, or use a smaller radius",
    )
}

pub(crate) fn answer_overflow() -> Error {
    Error::not_finite(
        "the step or its value overflows double precision; use a smaller radius, or scale H and g \
         towards 1",
    )
}

pub(crate) fn indefinite_preconditioner() -> Error {
    Error::invalid(
        "the preconditioner is not positive definite: vᵀM⁻¹v ≤ 0 for some v; check its sign, or \
         add to its diagonal",
    )
}

pub(crate) fn unbounded() -> Error {
    Error::new(
        Status::Unbounded,
        "the radius is infinite, and H is indefinite or g is outside its range; use a finite \
         radius, or add a multiple of the identity to H",
    )
}

pub(crate) fn too_long() -> Error {
    Error::stalled(
        "the radius is too large for double precision where H is singular or indefinite, so a \
         shorter step is returned; use a smaller radius, or add a multiple of the identity to H",
    )
}

pub(crate) fn residual_stalled() -> Error {
    Error::stalled(
        "rounding in the products keeps the residual above the tolerance, as when H is nearly \
         singular or its products are inexact; use a looser tolerance or a smaller radius",
    )
}

pub(crate) fn unsymmetric(evidence: std::fmt::Arguments) -> Error {
    let advice = "check that the product uses both triangles of H, and is linear in v";
    Error::new(Status::NotSymmetric, format!("H is not symmetric: {evidence}; {advice}"))
}

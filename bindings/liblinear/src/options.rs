//! What the caller asks for, and whether it can be done.

use std::ffi::CStr;

use crate::solvers::{Kind, Training};

/// A `struct parameter` of either version.
pub struct Request<'a> {
    pub solver_type: i32,
    pub eps: f64,
    pub c: f64,
    pub p: f64,
    pub weight_labels: &'a [i32],
    pub weights: &'a [f64],
    pub has_start: bool,
    pub penalizes_bias: bool,
    /// Asks a dual solver to rebuild w, against drift. Ours always judges the w that it returns.
    pub w_recalc: bool,
}

/// A request that has been checked.
pub struct Options<'a> {
    pub request: Request<'a>,
    pub kind: &'static Kind,
    pub training: Training,
}

const NO_SUCH_SOLVER: &CStr =
    c"this liblinear is trsolve's, which trains only the solvers 0, 1, 2, 3, 5, 6, 7, 11, 12 and 13";

impl<'a> Request<'a> {
    /// `bias` is the problem's.
    pub fn check(self, bias: f64) -> Result<Options<'a>, &'static CStr> {
        let kind = Kind::of(self.solver_type).ok_or(NO_SUCH_SOLVER)?;
        let training = kind.training.ok_or(NO_SUCH_SOLVER)?;
        let is_size = |value: f64| value >= 0.0 && value.is_finite();
        let rules = [
            (self.eps > 0.0, c"eps must be above 0"),
            (is_size(self.c) && self.c > 0.0, c"C must be finite and above 0"),
            (is_size(self.p) || kind.has_labels(), c"p must be finite and at least 0"),
            (
                self.weights.iter().all(|&weight| is_size(weight)) || !kind.has_labels(),
                c"class weights must be finite and at least 0",
            ),
            (
                self.penalizes_bias || bias == 1.0,
                c"an unpenalised bias (-R) needs a bias of 1 (-B 1)",
            ),
            (
                self.penalizes_bias || training.is_primal || training.is_sparse,
                c"an unpenalised bias (-R) needs solver 0, 2, 5, 6 or 11",
            ),
            (!self.has_start || training.is_primal, c"init_sol needs solver 0, 2 or 11"),
            (!self.w_recalc || matches!(kind.code, 1 | 3), c"w_recalc needs solver 1 or 3"),
        ];
        match rules.into_iter().find(|(holds, _)| !holds) {
            Some((_, rule)) => Err(rule),
            None => Ok(Options { request: self, kind, training }),
        }
    }
}

impl Options<'_> {
    /// The factor on C for the rows of a class. A label that is listed twice gets both.
    pub fn weight_of(&self, label: i32) -> f64 {
        let listed = self.request.weight_labels.iter().zip(self.request.weights);
        listed.filter(|&(&other, _)| other == label).map(|(_, weight)| weight).product()
    }

    /// Our tolerance for a problem whose smaller class has this `share` of the rows.
    pub fn tolerance(&self, share: f64) -> f64 {
        let share = if self.kind.is_smooth() { share } else { 1.0 };
        (self.request.eps * self.training.strictness * share).min(1.0)
    }

    /// The relative gap that is allowed. The gradient alone would not bound it, since one direction, such as
    /// the bias, can make up nearly all of the first gradient.
    pub fn accuracy(&self) -> f64 {
        self.request.eps * self.training.gap
    }
}

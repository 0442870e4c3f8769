//! LIBLINEAR's solvers: what each fits, and what its `eps` is worth.

use trsolve::Loss::{self, *};

pub struct Kind {
    /// The number in `solver_type`.
    pub code: i32,
    /// The name in a model file.
    pub name: &'static str,
    pub loss: Loss,
    /// None if its models can be used here, but not trained.
    pub training: Option<Training>,
}

#[derive(Clone, Copy)]
pub struct Training {
    /// Whether it takes `init_sol` and the search for parameters.
    pub is_primal: bool,
    /// Whether the penalty is ‖w‖₁, in place of ½‖w‖².
    pub is_sparse: bool,
    /// Our tolerance over `eps`, chosen so that the objective comes about as close as LIBLINEAR's.
    pub strictness: f64,
    /// Our accuracy over `eps`.
    pub gap: f64,
}

pub const CRAMMER_SINGER: i32 = 4;
pub const ONE_CLASS: i32 = 21;

const fn primal(strictness: f64) -> Option<Training> {
    Some(Training { is_primal: true, is_sparse: false, strictness, gap: 1.0 })
}

const fn dual(strictness: f64) -> Option<Training> {
    Some(Training { is_primal: false, is_sparse: false, strictness, gap: 1e-3 })
}

/// Without a gradient, the tolerance is itself a bound on the gap.
const fn kinked(strictness: f64) -> Option<Training> {
    Some(Training { is_primal: false, is_sparse: false, strictness, gap: strictness })
}

/// Under ‖w‖₁, a proof of the gap can take a hundred times as long as LIBLINEAR's whole fit.
const fn sparse(strictness: f64) -> Option<Training> {
    Some(Training { is_primal: false, is_sparse: true, strictness, gap: f64::INFINITY })
}

#[rustfmt::skip]
pub static KINDS: [Kind; 12] = [
    Kind { code: 0, name: "L2R_LR", loss: Logistic, training: primal(0.5) },
    Kind { code: 1, name: "L2R_L2LOSS_SVC_DUAL", loss: SquaredHinge, training: dual(4e-3) },
    Kind { code: 2, name: "L2R_L2LOSS_SVC", loss: SquaredHinge, training: primal(1.0) },
    Kind { code: 3, name: "L2R_L1LOSS_SVC_DUAL", loss: Hinge, training: kinked(0.05) },
    Kind { code: CRAMMER_SINGER, name: "MCSVM_CS", loss: Hinge, training: None },
    Kind { code: 5, name: "L1R_L2LOSS_SVC", loss: SquaredHinge, training: sparse(0.5) },
    Kind { code: 6, name: "L1R_LR", loss: Logistic, training: sparse(0.5) },
    Kind { code: 7, name: "L2R_LR_DUAL", loss: Logistic, training: dual(1e-3) },
    Kind { code: 11, name: "L2R_L2LOSS_SVR", loss: SquaredInsensitive, training: primal(1.0) },
    Kind { code: 12, name: "L2R_L2LOSS_SVR_DUAL", loss: SquaredInsensitive, training: dual(0.02) },
    Kind { code: 13, name: "L2R_L1LOSS_SVR_DUAL", loss: Absolute, training: kinked(0.3) },
    Kind { code: ONE_CLASS, name: "ONECLASS_SVM", loss: Hinge, training: None },
];

impl Kind {
    pub fn of(code: i32) -> Option<&'static Self> {
        KINDS.iter().find(|kind| kind.code == code)
    }

    /// Whether its models list classes: not for regression, nor for one class against outliers.
    pub fn has_labels(&self) -> bool {
        self.loss.classifies() && self.code != ONE_CLASS
    }

    /// Whether a tolerance bounds the gradient, and not the duality gap.
    pub fn is_smooth(&self) -> bool {
        !matches!(self.loss, Hinge | Absolute)
    }
}

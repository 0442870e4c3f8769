//! The methods, and what each can do.

use crate::error::{Error, Result};
use crate::named::named_enum;

named_enum! {
    /// A method for a trust-region step or for minimisation.
    Method, "method" {
        /// The best method for the input, for either job. The choice may change between releases.
        Auto = "auto",
        /// Step: multi-stage conjugate gradients.
        Mscg = "mscg",
        /// Step: conjugate gradients up to the first boundary point.
        Steihaug = "steihaug",
        /// Step: the global minimiser over a growing Krylov space.
        Lanczos = "lanczos",
        /// Step: minimisation over three vectors at a time.
        Subspace = "subspace",
        /// Step: projected gradients.
        Pg = "pg",
        /// Step: accelerated projected gradients.
        Apg = "apg",
        /// Step: the global minimiser by a dense eigendecomposition.
        Exact = "exact",
        /// Minimiser: trust-region Newton.
        Tron = "tron",
        /// Minimiser: line-search Newton-CG.
        Newton = "newton",
        /// Minimiser: conjugate gradients with subspace optimisation.
        Cgso = "cgso",
        /// Minimiser: nonlinear conjugate gradients.
        Ncg = "ncg",
        /// Minimiser over data: Newton steps in the span of a few kept directions.
        CommonDirections = "common_directions",
        /// Minimiser over data: coordinate descent on the dual.
        Dual = "dual",
        /// Minimiser: limited-memory BFGS.
        Lbfgs = "lbfgs",
    }
}

/// Something that a method may be able to do.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ability {
    Step,
    Minimize,
    /// Take a problem that is given by callbacks.
    Callbacks,
    /// Multiply by the Hessian.
    Products,
    /// Start a step from a given d.
    WarmStart,
    Precondition,
    /// Run with each rank holding a slice of every vector.
    SplitVariables,
    /// Run with each rank holding some rows of the data.
    SplitRows,
    /// Minimise a loss that has no gradient.
    Nonsmooth,
    /// Minimise within bounds.
    Bounds,
}

impl Method {
    #[rustfmt::skip]
    fn abilities(self) -> &'static [Ability] {
        use Ability::*;
        match self {
            Self::Auto => &[Step, Minimize, Callbacks, Products, WarmStart, Precondition, SplitVariables, SplitRows, Nonsmooth, Bounds],
            Self::Mscg | Self::Lanczos => &[Step, Callbacks, Products, WarmStart, Precondition, SplitVariables, SplitRows],
            Self::Steihaug => &[Step, Callbacks, Products, Precondition, SplitVariables, SplitRows],
            Self::Subspace | Self::Pg | Self::Apg => &[Step, Callbacks, Products, WarmStart, SplitVariables, SplitRows],
            Self::Exact => &[Step, Callbacks, Products, WarmStart, SplitRows],
            Self::Tron | Self::Lbfgs => &[Minimize, Callbacks, Products, Precondition, SplitVariables, SplitRows, Bounds],
            Self::Newton | Self::Ncg => &[Minimize, Callbacks, Products, Precondition, SplitVariables, SplitRows],
            Self::Cgso => &[Minimize, Callbacks, Products, SplitVariables, SplitRows],
            Self::CommonDirections => &[Minimize, Precondition, SplitRows],
            Self::Dual => &[Minimize, Nonsmooth],
        }
    }

    pub(crate) fn can(self, ability: Ability) -> bool {
        self.abilities().contains(&ability)
    }

    /// Fails unless the method has all these abilities. The message says that it cannot do `job`,
    /// and which methods can.
    pub(crate) fn require(self, abilities: &[Ability], job: &str) -> Result<()> {
        let is_able = |method: &Self| abilities.iter().all(|&ability| method.can(ability));
        if is_able(&self) {
            return Ok(());
        }
        let names: Vec<_> = Self::ALL.iter().filter(|it| is_able(it)).map(|it| it.name()).collect();
        Err(Error::invalid(format!("method {self} cannot {job}; these can: {}", names.join(", "))))
    }

    pub(crate) fn require_preconditioned(self) -> Result<()> {
        self.require(&[Ability::Precondition], "use a preconditioner")
    }
}

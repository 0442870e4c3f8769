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
    }
}

impl Method {
    pub(crate) fn takes_steps(self) -> bool {
        use Method::*;
        matches!(self, Auto | Mscg | Steihaug | Lanczos | Subspace | Pg | Apg | Exact)
    }

    pub(crate) fn minimizes(self) -> bool {
        self == Self::Auto || !self.takes_steps()
    }

    /// Whether the method can use a preconditioner.
    pub(crate) fn is_preconditioned(self) -> bool {
        use Method::*;
        matches!(self, Auto | Mscg | Steihaug | Lanczos | Tron | Newton | CommonDirections)
    }

    pub(crate) fn require_preconditioned(self) -> Result<()> {
        self.require(Self::is_preconditioned, "use a preconditioner")
    }

    /// Whether the method can run with each rank holding a slice of every vector.
    pub(crate) fn splits_variables(self) -> bool {
        !matches!(self, Self::Exact | Self::CommonDirections | Self::Dual)
    }

    /// Fails unless `able(self)`, saying what the method cannot do and which methods can.
    pub(crate) fn require(self, able: impl Fn(Self) -> bool, job: &str) -> Result<()> {
        if able(self) {
            return Ok(());
        }
        let names: Vec<_> =
            Self::ALL.iter().filter(|&&other| able(other)).map(|other| other.name()).collect();
        Err(Error::invalid(format!("method {self} cannot {job}; these can: {}", names.join(", "))))
    }
}

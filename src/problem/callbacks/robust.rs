//! Robust losses on residuals: f = ½·Σ scale²·ρ(zᵢ), with zᵢ = (rᵢ/scale)².
//!
//! With ψ = ρ′(z)·r, the rows of J are scaled by weights w, and r is replaced by ψ/w. Jᵀr is then still
//! the gradient, and JᵀJ has the curvature w² in each residual, so no method need know of the loss.
//! w² = ρ′ gives a model that lies above f, as in iteratively reweighted least squares (Holland and
//! Welsch 1977). w² = ψ′ gives Newton's, which is fast only near the answer (Triggs and others 2000).

use crate::named::named_enum;

named_enum! {
    /// The function ρ of a squared residual z. All are z to first order.
    ResidualLoss, "loss of residuals" {
        /// z: least squares.
        Linear = "linear",
        /// z up to 1, and 2√z − 1 beyond.
        Huber = "huber",
        /// 2·(√(1 + z) − 1).
        SoftL1 = "soft_l1",
        /// log(1 + z).
        Cauchy = "cauchy",
        /// arctan z.
        Arctan = "arctan",
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Robust {
    pub(crate) loss: ResidualLoss,
    pub(crate) scale: f64,
}

impl Robust {
    pub(crate) fn is_plain(self) -> bool {
        self.loss == ResidualLoss::Linear
    }

    /// ρ(z)/z, ρ′(z), and the curvature ρ′ + 2z·ρ″ of the loss in r.
    pub(crate) fn terms(self, r: f64) -> [f64; 3] {
        let z = (r / self.scale).powi(2);
        match self.loss {
            _ if z < f64::EPSILON => [1.0; 3],
            ResidualLoss::Huber if z > 1.0 => [(2.0 * z.sqrt() - 1.0) / z, z.sqrt().recip(), 0.0],
            ResidualLoss::Linear | ResidualLoss::Huber => [1.0; 3],
            ResidualLoss::SoftL1 => {
                let root = (1.0 + z).sqrt();
                [2.0 / (1.0 + root), root.recip(), root.powi(-3)]
            }
            ResidualLoss::Cauchy => {
                let slope = (1.0 + z).recip();
                [libm::log1p(z) / z, slope, (2.0 * slope - 1.0) * slope]
            }
            ResidualLoss::Arctan => {
                let slope = (1.0 + z * z).recip();
                [libm::atan(z) / z, slope, (4.0 * slope - 3.0) * slope]
            }
        }
    }

    /// The term of f.
    pub(super) fn value(self, r: f64) -> f64 {
        0.5 * r * r * self.terms(r)[0]
    }

    /// ψ/w and w, where w² = max(ψ′, θ·ρ′), so that θ = 0 gives Newton's weights. w is never 0.
    pub(super) fn weigh(self, r: f64, theta: f64) -> (f64, f64) {
        let [_, slope, curvature] = self.terms(r);
        let weight = curvature.max(theta * slope).sqrt().max(1e-100);
        (slope * r / weight, weight)
    }
}

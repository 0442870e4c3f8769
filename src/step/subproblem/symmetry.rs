//! A check of a callback's symmetry that costs no products: uᵀ(Hv) must equal vᵀ(Hu), where u is
//! the first vector multiplied and v a later one.

use super::faults::unsymmetric;
use crate::error::Result;
use crate::run::Run;

/// Asymmetry below this ratio to ‖H‖ may be the noise of single precision or of differences.
pub(crate) const NOISE: f64 = 1e-4;

#[derive(Default)]
pub(crate) struct Symmetry {
    u: Vec<f64>,
    hu: Vec<f64>,
    u_norm: f64,
    h_norm: f64,
    seen: u64,
}

impl Symmetry {
    pub(crate) fn restart(&mut self) {
        (self.seen, self.h_norm) = (0, 0.0);
    }

    /// Looks at the first few products, then at ever fewer. `harmless` is an asymmetry too small
    /// to move the residual by its tolerance.
    pub(crate) fn observe(
        &mut self,
        v: &[f64],
        hv: &[f64],
        harmless: f64,
        run: &mut Run,
    ) -> Result<()> {
        self.seen += 1;
        if self.seen > 4 && !self.seen.is_power_of_two() {
            return Ok(());
        }
        if self.seen == 1 {
            run.resize(v.len(), [&mut self.u, &mut self.hu])?;
            self.u.copy_from_slice(v);
            self.hu.copy_from_slice(hv);
        }
        let [u_hv, v_hu, v_square, hv_square] =
            run.space.dots([(&self.u, hv), (v, &self.hu), (v, v), (hv, hv)])?;
        let v_norm = run.space.root(v_square, v, v)?;
        if self.seen == 1 {
            self.u_norm = v_norm;
        }
        self.h_norm = self.h_norm.max(run.space.root(hv_square, hv, hv)? / v_norm);
        let asymmetry = (u_hv - v_hu).abs() / self.u_norm / v_norm;
        if asymmetry > harmless.max(NOISE * self.h_norm) {
            return Err(unsymmetric(format_args!(
                "for two unit vectors, uᵀHv and vᵀHu differ by {asymmetry:.3e}, and ‖H‖ is about {:.3e}",
                self.h_norm
            )));
        }
        Ok(())
    }
}

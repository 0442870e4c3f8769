//! Equations, for which a minimum of ½‖r‖² is the answer only if it is a root.

use crate::error::{Error, Result, Status};
use crate::least_squares::{Audit, is_balanced};
use crate::minimize::check::MinimizeRequest;
use crate::minimize::state::State;
use crate::problem::{AnyIterate, noise_in_root};
use crate::run::{Measured, Rule, Run};

/// The point as equations see it: their first test is of ‖r‖, and their gap is f.
struct AsRoot<'s, 'a> {
    at: &'s State<'a>,
    /// The factor on the error in f. It is 0 if noise cannot explain the residuals that are left.
    noise_factor: f64,
}

impl Measured for AsRoot<'_, '_> {
    fn value(&self) -> f64 {
        self.at.value()
    }

    fn first_value(&self) -> f64 {
        self.at.first_value
    }

    fn size(&self) -> f64 {
        self.at.size()
    }

    fn residual(&self) -> (f64, f64) {
        ((2.0 * self.value()).sqrt(), (2.0 * self.first_value()).sqrt())
    }

    fn error(&self, relative_rounding: f64) -> f64 {
        self.at.error(relative_rounding) * self.noise_factor
    }
}

/// Turns the outcome of a minimisation into that of its equations, if it has any.
pub(crate) fn require_root(
    outcome: Result<()>,
    request: &MinimizeRequest,
    at: &State,
    run: &mut Run,
) -> Result<()> {
    let Some(residuals) = request.f.residuals().filter(|it| it.are_equations) else {
        return outcome;
    };
    // Stated noise is not questioned, and without the entries of J nothing can be.
    let audit = match (&at.iterate, request.f.callbacks()) {
        (AnyIterate::Callbacks(it), Some(f))
            if residuals.has_matrix()
                && it.point().has_gradient
                && request.settings.noise.is_none() =>
        {
            let (first_value, max_step) = (at.first_value, request.settings.max_step);
            Some(Audit { f, at: it.point(), start: &it.start, first_value, max_step })
        }
        _ => None,
    };
    let (rule, mut root) = (
        Rule::new(request.settings, false),
        AsRoot { at, noise_factor: noise_in_root(residuals.m) },
    );
    let is_root =
        |root: &AsRoot| rule.is_ok(root.value(), rule.is_lost_in_noise(root.value(), root), root);
    let seems_root = is_root(&root);
    if let Some(it) = &audit
        && !is_balanced(it.at, it.start, at.first_value, &mut run.zeros(residuals.m)?)
    {
        root.noise_factor = 0.0;
    }
    let (report, f) = (&mut run.monitor.report, at.value());
    (report.gap, report.allowed_gap) = (f, rule.allowed_gap(&root));
    (report.residual, report.initial_gradient_norm) = root.residual();
    let mut passes_audit = || -> Result<bool> {
        // Nor is a tolerance of the user's own.
        let Some(it) = audit.as_ref().filter(|_| rule.refinements > 0) else { return Ok(true) };
        Ok(!it.hides_unsolved_row(run)? && !it.is_on_jump(run)?)
    };
    match outcome {
        Err(stop) if stop.status() != Status::Stalled => Err(stop),
        _ if is_root(&root) && passes_audit()? => Ok(()),
        _ if seems_root => Err(Error::unbalanced()),
        Err(stop) => Err(stop),
        Ok(()) => Err(Error::no_root()),
    }
}

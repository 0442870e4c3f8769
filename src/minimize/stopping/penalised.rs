//! The second test under a penalty with kinks. Over data it is the duality gap.
//!
//! Callbacks have no dual, nor has data without a ridge where the penalty leaves some weight free.
//! The gap is then the fall that Newton's step predicts on the smooth piece, widened by every
//! variable that would join it. That step ignores the edges of the piece, so its fall is not too small.

use super::data::{by_strong_convexity, standing};
use super::judge::{Finding, Judge, Occasion, Standing};
use super::separation::{check_intercept_is_finite, check_not_separating};
use crate::error::Result;
use crate::minimize::methods::proximal::ProximalNewton;
use crate::minimize::state::State;
use crate::problem::DualPoint;
use crate::run::{Run, Settings};

/// The radius of Newton's step, over the usual one. It only ends a solve on a singular Hessian.
const REACH: f64 = 1e4;
/// The relative residuals of that step, and of one that is to be taken.
const TIGHT: f64 = 1e-7;
const USUAL: f64 = 1e-4;

pub(super) struct PenaltyJudge<'a> {
    settings: &'a Settings,
    accuracy: f64,
    dual: DualPoint,
    is_provable: bool,
    /// Whether the next step is one off a saddle.
    is_escaping: bool,
    /// Built when it is first needed.
    newton: Option<ProximalNewton>,
    /// The work at which the next examination is due.
    next_turn: Option<u64>,
}

fn work(run: &Run) -> u64 {
    let report = &run.monitor.report;
    report.passes.max(report.evaluations).max(report.products)
}

impl<'a> PenaltyJudge<'a> {
    pub(super) fn new(settings: &'a Settings, accuracy: f64) -> Self {
        Self {
            settings,
            accuracy,
            dual: DualPoint::default(),
            is_provable: false,
            is_escaping: false,
            newton: None,
            next_turn: None,
        }
    }

    fn newton(&mut self, at: &State, run: &mut Run) -> Result<&mut ProximalNewton> {
        Ok(match &mut self.newton {
            Some(newton) => newton,
            place => place.insert(ProximalNewton::new(self.settings, at, run)?),
        })
    }

    /// Raises the lower bound by the slopes here, or by those after Newton's step.
    fn raise_bound(&mut self, after_step: bool, at: &mut State, run: &mut Run) -> Result<()> {
        let (penalty, Some(rows)) = (at.penalty, at.iterate.data()) else { return Ok(()) };
        let newton = self.newton.as_ref().filter(|_| after_step);
        self.dual.predict(rows, newton.map(|newton| newton.d.image()), run)?;
        let bound = self.dual.bound_under(penalty, rows, run)?;
        self.is_provable = bound.is_some();
        at.lower_bound = bound.into_iter().fold(at.lower_bound, f64::max);
        Ok(())
    }

    /// Solves for Newton's step in at most this many products. Returns its fall, and whether it is tight.
    fn solve(&mut self, most: u64, at: &mut State, run: &mut Run) -> Result<(f64, bool)> {
        let ProximalNewton { piece, d, .. } = self.newton(at, run)?;
        let norm = piece.load(true, at, run)?;
        let q =
            piece.solve((REACH * piece.first_radius(norm, at), TIGHT, most), d.edit(), at, run)?;
        Ok((-q.value, q.on_boundary || q.residual <= 10.0 * TIGHT * norm))
    }

    /// Whether Newton's step is below this share of x.
    fn is_short(&mut self, share: f64, at: &State, run: &mut Run) -> Result<bool> {
        let (d, x) = (self.newton(at, run)?.d.v(), at.iterate.x());
        let floor = 1e-6 * at.x_norm.min(1.0);
        let is_long = |(d, x): (&f64, &f64)| {
            d.abs() > share * x.abs().clamp(floor, 1.0) + 4.0 * f64::EPSILON * x.abs()
        };
        Ok(!run.space.any(d.iter().zip(x).any(is_long))?)
    }

    /// Looks along the intercept, and along the part of Newton's step that is free of the penalty.
    fn check_minimum_exists(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        if !at.rows().data.criterion.loss.properties().has_flat_tail {
            return Ok(());
        }
        check_intercept_is_finite(at.rows(), run)?;
        if self.is_provable || at.bounds.is_some() {
            return Ok(());
        }
        let d = &mut self.newton(at, run)?.d;
        at.penalty.prox(f64::MAX, d.edit(), run)?;
        at.change(d, 0.0, run)?;
        check_not_separating(|z| d.image()[z], at.rows(), run)
    }
}

impl Judge for PenaltyJudge<'_> {
    fn free_bound(&self, at: &mut State) -> f64 {
        if at.iterate.data().is_some() { by_strong_convexity(at) } else { f64::INFINITY }
    }

    /// A proof is waited for until the work has grown threefold.
    fn is_ready(&mut self, at: &mut State, run: &mut Run) -> Result<bool> {
        self.raise_bound(false, at, run)?;
        let wait = if self.is_provable { 100 + 2 * work(run) } else { 0 };
        Ok(work(run) >= *self.next_turn.get_or_insert(work(run) + wait))
    }

    fn suspects_answer(&mut self, at: &mut State, run: &mut Run) -> Result<bool> {
        Ok(at.iterate.data().is_none() && self.solve(1, at, run)?.0 <= self.accuracy * at.size())
    }

    fn examine(
        &mut self,
        Occasion { is_stalled, .. }: Occasion,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Finding> {
        let (before, allowed) = (work(run), self.accuracy * at.size());
        let (fall, is_tight) = self.solve(500 + before, at, run)?;
        let (is_short, is_near) =
            (self.is_short(self.accuracy, at, run)?, self.is_short(self.accuracy.sqrt(), at, run)?);
        // How far f has gone to 0, as it may within a ball or bounds.
        let mut left = at.value().abs() / at.first_value.abs().max(f64::MIN_POSITIVE);
        let mut is_negligible = is_tight && is_short;
        if let Some(rows) = at.iterate.data() {
            let at_zero = rows
                .value_at_zero
                .filter(|_| rows.data.criterion.loss.properties().is_bounded_below);
            left = at_zero.map_or(f64::INFINITY, |at_zero| at.value() / at_zero);
            is_negligible = left <= self.accuracy.powi(3);
            at.change(&mut self.newton(at, run)?.d, 0.0, run)?;
            self.raise_bound(true, at, run)?;
            self.check_minimum_exists(at, run)?;
        }
        let proved = (at.value() - at.lower_bound).min(self.free_bound(at)).max(0.0);
        let holds = proved <= allowed
            || is_negligible
            || (fall <= allowed && is_tight && !self.is_provable);
        self.is_escaping = holds
            && !self.settings.convex
            && at.iterate.data().is_none()
            && self.newton(at, run)?.find_escape(allowed, at, run)?;
        self.next_turn = Some(3 * work(run) - 2 * before);
        if self.is_escaping {
            return Ok(Finding { gap: f64::INFINITY, standing: Standing::Fails, is_near: false });
        }
        Ok(Finding {
            gap: if proved <= allowed { proved } else { fall },
            standing: standing(
                holds,
                (fall <= allowed && is_tight) || (is_stalled && left <= 1e-14),
            ),
            is_near,
        })
    }

    fn step(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let (is_escaping, newton) = (self.is_escaping, self.newton(at, run)?);
        if is_escaping {
            at.advance(&mut newton.d, 1.0, run).map(drop)
        } else {
            newton.settle(USUAL, at, run)
        }
    }
}

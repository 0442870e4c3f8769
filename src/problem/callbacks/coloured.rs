//! A sparse Jacobian by differences. Columns that share no row have one colour, and move together.
//!
//! Curtis, Powell and Reid, "On the estimation of sparse Jacobian matrices" (1974). A colour costs
//! one evaluation while its intervals are fresh, and two for each length that is tried otherwise.

use super::differences::Differences;
use super::evaluation::Evaluation;
use super::function::Callbacks;
use super::interval::{Axis, GOOD, Interval, Stencil, euclidean, slope};
use super::jacobian::Jacobian;
use super::pattern::Colouring;
use crate::error::{Error, Result};
use crate::linalg::structure::ByColumns;
use crate::linalg::vector;
use crate::problem::iterate::Domain;
use crate::run::Run;
use crate::sys::memory;
use crate::sys::random::Random;

/// The multiples of its last interval that a column tries in turn, until one is good. They reach
/// further up than down, since the first guess for a variable near 0 is far too short.
const MULTIPLES: [f64; 15] =
    [1.0, 1e3, 1e-3, 1e6, 30.0, 0.03, 3e4, 1e9, 1e-6, 1e12, 1e16, 1e-9, 1e20, 1e24, 1e28];

/// The ratio of a change in r that the pattern may leave unexplained.
const UNEXPLAINED: f64 = 1e-3;

/// The evaluations for one Jacobian.
struct Sweep<'s, 'a> {
    f: &'s Callbacks<'a>,
    columns: &'s ByColumns,
    x: &'s [f64],
    r: &'s [f64],
    values: &'s mut [f64],
    /// x, except while the members are moved.
    point: Vec<f64>,
    /// The residuals with the members at their first points, and at their second.
    nearby: [Vec<f64>; 2],
}

/// A column that is being differenced, and the two values that its variable takes.
type Member = (usize, [f64; 2]);

impl Sweep<'_, '_> {
    /// Evaluates the residuals with each member at its first or its second point. Those that are
    /// not finite spoil their own columns alone.
    fn visit(&mut self, members: &[Member], side: usize, run: &mut Run) -> Result<()> {
        members.iter().for_each(|&(j, points)| self.point[j] = points[side]);
        let outcome = self.f.residuals_alone(&self.point, &mut self.nearby[side], run);
        members.iter().for_each(|&(j, _)| self.point[j] = self.x[j]);
        outcome.map(drop)
    }

    /// Writes the forward difference of a member, and returns its norm.
    fn write_forward(&mut self, (j, [point, _]): Member) -> f64 {
        let mut square = 0.0;
        for &[i, slot] in self.columns.column(j) {
            self.values[slot] = (self.nearby[0][i] - self.r[i]) / (point - self.x[j]);
            square += self.values[slot].powi(2);
        }
        square.sqrt()
    }

    /// Writes the difference over both points, if its secants agree better than those of `best`.
    fn improve(&mut self, (j, points): Member, length: f64, best: &mut Interval) {
        let offsets = points.map(|point| point - self.x[j]);
        let changes = |i: usize| [0, 1].map(|side| self.nearby[side][i] - self.r[i]);
        let (mut square, mut spread) = (0.0, 0.0);
        for [a, b] in self.columns.column(j).iter().map(|entry| changes(entry[0])) {
            square += slope(offsets, [a, b]).powi(2);
            spread += (a / offsets[0] - b / offsets[1]).powi(2);
        }
        // A difference of zero proves nothing, so it gets the largest error, 1.
        let error = (spread / square).sqrt().min(1.0);
        if (square + spread).is_finite() && error < best.error {
            *best = Interval { length, slope: square.sqrt(), error };
            for &[i, slot] in self.columns.column(j) {
                self.values[slot] = slope(offsets, changes(i));
            }
        }
    }
}

impl Differences {
    /// Fills the Jacobian in its pattern, unless no difference fits in the domain.
    pub(super) fn coloured_jacobian(
        &mut self,
        f: &Callbacks,
        Colouring { structure, columns, colours }: &Colouring,
        sample: &mut Evaluation,
        run: &mut Run,
    ) -> Result<Domain> {
        let (x, r, jacobian) = sample.for_differences();
        let is_first = self.intervals.is_empty();
        self.prepare(x)?;
        jacobian.reshape((r.len(), x.len()), Some(structure))?;
        jacobian.values.fill(0.0);
        let (point, nearby) = (memory::copy(x)?, [run.zeros(r.len())?, run.zeros(r.len())?]);
        let mut sweep = Sweep { f, columns, x, r, values: &mut jacobian.values, point, nearby };
        for colour in 0..colours.rows() {
            let is_needed = |&j: &usize| !columns.column(j).is_empty();
            let at = |j: usize| Some(Ok((j, self.axis(f, x, j).within(self.intervals[j].length)?)));
            let mut members =
                memory::try_collect(colours.row(colour).filter(is_needed).filter_map(at))?;
            let is_fresh = |&(j, _): &Member| self.is_fresh(j, x[j]);
            if !members.is_empty() && members.iter().all(is_fresh) {
                if self.is_careful {
                    self.try_longer(&mut members, &mut sweep, run)?;
                } else {
                    sweep.visit(&members, 0, run)?;
                    members.retain(|&it| !self.suits(it.0, sweep.write_forward(it)));
                }
            }
            if self.search_intervals(members, &mut sweep, run)? == Domain::Outside {
                return Ok(Domain::Outside);
            }
        }
        if is_first {
            self.check_pattern(f, (x, r), jacobian, run)?;
        }
        Ok(Domain::Inside)
    }

    /// Fails if the slope of r along a random direction d is not J·d, which means that the pattern
    /// lacks an entry.
    fn check_pattern(
        &self,
        f: &Callbacks,
        (x, r): (&[f64], &[f64]),
        jacobian: &Jacobian,
        run: &mut Run,
    ) -> Result<()> {
        // A variable on a bound is left out: its differences are one-sided, and would not see a
        // kink.
        let entry = |j: usize| {
            if f.touches_bound(x, j) { 0.0 } else { self.intervals[j].length * Random::sign_at(j) }
        };
        let (d, mut point) = (memory::collect((0..x.len()).map(entry))?, memory::copy(x)?);
        let mut change = |t: f64, out: &mut [f64], run: &mut Run| {
            vector::combine(&mut point, 0.0, &[(1.0, x), (t, &d)]);
            f.bounds.iter().for_each(|bounds| bounds.project(&mut point));
            let domain = f.residuals_alone(&point, out, run)?;
            vector::add(out, -1.0, r);
            Ok(domain)
        };
        let rounding =
            x.iter().zip(&d).filter(|it| *it.1 != 0.0).map(|(x, d)| f64::EPSILON * (x / d).abs());
        let (axis, error) = (
            Axis::of_direction(&d, |j| self.axis(f, x, j)),
            self.errors().chain(rounding).fold(0.0, f64::max),
        );
        let (mut stencil, mut missed) = (Stencil::new(r.len(), run)?, run.zeros(r.len())?);
        let found = stencil.try_length((axis, 1.0), (&mut change, &euclidean), run)?;
        jacobian.multiply(&d, &mut missed);
        vector::add(&mut missed, -1.0, &stencil.slope);
        if vector::norm(&missed) > found.slope * UNEXPLAINED.max(30.0 * (found.error + error))
            && found.error < 0.01
        {
            let row = (0..r.len())
                .max_by(|&i, &k| missed[i].abs().total_cmp(&missed[k].abs()))
                .unwrap_or(0);
            return Err(Error::invalid(format!(
                "the Jacobian's pattern lacks an entry in row {row}, counted from 0: that residual depends on a variable that the pattern leaves out"
            )));
        }
        Ok(())
    }

    /// Differences each member over a longer interval. Those for which it was too long stay in
    /// `members`.
    fn try_longer(
        &self,
        members: &mut Vec<Member>,
        sweep: &mut Sweep,
        run: &mut Run,
    ) -> Result<()> {
        for (j, points) in members.iter_mut() {
            let long =
                self.axis(sweep.f, sweep.x, *j).within(self.intervals[*j].stretched().length);
            *points = long.unwrap_or(*points);
        }
        (0..2).try_for_each(|side| sweep.visit(members, side, run))?;
        members.retain(|&member| {
            let mut long = self.intervals[member.0].stretched();
            let allowed = long.error;
            sweep.improve(member, long.length, &mut long);
            long.error == allowed
        });
        Ok(())
    }

    /// Tries the multiples of each member's interval, until its secants agree or none is left.
    fn search_intervals(
        &mut self,
        mut members: Vec<Member>,
        sweep: &mut Sweep,
        run: &mut Run,
    ) -> Result<Domain> {
        let mut open = memory::collect(members.iter().map(|&(j, _)| (j, self.intervals[j])))?;
        let (f, x) = (sweep.f, sweep.x);
        for &(j, _) in &open {
            (self.intervals[j].error, self.checked_at[j]) = (f64::INFINITY, x[j].abs());
        }
        for multiple in MULTIPLES {
            if open.is_empty() {
                break;
            }
            for (member, &(j, kept)) in members.iter_mut().zip(&open) {
                *member =
                    (j, self.axis(f, x, j).within(multiple * kept.length).unwrap_or([x[j]; 2]));
            }
            members.truncate(open.len());
            (0..2).try_for_each(|side| sweep.visit(&members, side, run))?;
            for (&member, &(j, kept)) in members.iter().zip(&open) {
                sweep.improve(member, multiple * kept.length, &mut self.intervals[j]);
            }
            let enough = |kept: Interval| if kept.slope > 0.0 { 10.0 * kept.error } else { 0.0 };
            open.retain(|&(j, kept)| self.intervals[j].error > enough(kept).clamp(GOOD, 0.03));
        }
        let is_lost = open.iter().any(|&(j, _)| self.intervals[j].error.is_infinite());
        for (j, kept) in open {
            let found = &mut self.intervals[j];
            found.error = if found.slope > 0.0 { found.error.min(1.0) } else { kept.error };
        }
        Ok(if is_lost { Domain::Outside } else { Domain::Inside })
    }
}

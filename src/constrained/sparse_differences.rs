//! A sparse Hessian from differences of its gradient, on a pattern that is guessed and then checked.
//!
//! Curtis, Powell and Reid, "On the estimation of sparse Jacobian matrices" (1974). It costs one gradient for each
//! group of columns that share no row, and one for the check.

use super::state::State;
use crate::error::Result;
use crate::linalg::rows::Rows;
use crate::linalg::structure::{ByColumns, Structure};
use crate::linalg::vector;
use crate::run::Run;
use crate::sys::memory;
use crate::sys::random::Random;

/// The half-widths of the bands that are tried.
const BANDS: [usize; 2] = [0, 3];
/// The ratio of an interval to its variable's length, and of the gradient's error to its largest entry: where
/// first derivatives are given, and where they are differenced too.
const INTERVAL: [f64; 2] = [1e-6, 1e-4];
const ERROR: [f64; 2] = [1e-13, 1e-7];
/// In the check, the ratio of a row's terms by which the change in the gradient may differ from H·s.
const UNEXPLAINED: f64 = 0.01;

/// The gradient whose Hessian is sought, in the units: at the accepted point, or at the trial.
pub(super) type Gradient<'g> = dyn Fn(&State, bool, &mut Run) -> Result<Vec<f64>> + 'g;

pub(super) struct Pattern {
    structure: Structure,
    columns: ByColumns,
    colours: Structure,
}

impl Pattern {
    /// The first guess that holds and has at most so many colours, with the Hessian on it.
    pub(super) fn find(
        most: usize,
        gradient: &Gradient,
        state: &mut State,
        run: &mut Run,
    ) -> Result<Option<(Self, Rows)>> {
        let n = state.problem.n;
        for band in
            BANDS.into_iter().filter(|band| 2 * band + 1 < n).chain((n <= most).then_some(n))
        {
            let pattern = Self::guess(band, most, state)?;
            if pattern.colours.rows() <= most
                && let Some(hessian) = pattern.measure(gradient, state, run)?
            {
                return Ok(Some((pattern, hessian)));
            }
        }
        Ok(None)
    }

    /// A band, and every pair of variables in a nonlinear row. A long row is assumed to be separable.
    fn guess(band: usize, longest: usize, state: &State) -> Result<Self> {
        let (n, jacobian) = (state.problem.n, &state.at.jacobian);
        let curved = state.problem.blocks.iter().filter(|it| it.residuals().is_some());
        let members = |i: usize| jacobian.row(i).filter(|it| it.1 != 0.0).map(|it| it.0);
        let short =
            curved.flat_map(|it| it.rows.clone()).filter(|&i| members(i).count() <= longest / 3);
        let pairs =
            short.flat_map(|i| members(i).flat_map(move |j| members(i).map(move |k| (j, k))));
        let near =
            (0..n).flat_map(|j| (j.saturating_sub(band)..n.min(j + band + 1)).map(move |k| (j, k)));
        let structure = Structure::of_entries((n, n), pairs.chain(near))?.0;
        let columns = structure.by_columns()?;
        // A full row, such as a shared parameter makes, would take n² steps to colour.
        let colours = match (0..n).all(|j| structure.slots(j).len() <= longest) {
            true => structure.colours(&columns)?,
            false => Structure::of_entries((n, n), (0..n).zip(0..))?.0,
        };
        Ok(Self { structure, columns, colours })
    }

    /// The Hessian at the accepted point, in the units, unless the pattern lacks some entry of it.
    pub(super) fn measure(
        &self,
        gradient: &Gradient,
        state: &mut State,
        run: &mut Run,
    ) -> Result<Option<Rows>> {
        let Self { structure, columns, colours } = self;
        let (here, intervals) = (gradient(state, false, run)?, intervals(state)?);
        let (n, mut changes) = (here.len(), memory::zeros::<f64>(structure.index.len())?);
        let change_over =
            |s: &[f64], state: &mut State, run: &mut Run| -> Result<Option<Vec<f64>>> {
                if !(state.try_move(1.0, s, true, run)? && state.differentiate_trial(run)?) {
                    return Ok(None);
                }
                let mut change = gradient(state, true, run)?;
                vector::add(&mut change, -1.0, &here);
                Ok(Some(change))
            };
        for colour in 0..colours.rows() {
            let mut s = run.zeros(n)?;
            colours.row(colour).for_each(|j| s[j] = intervals[j]);
            let Some(change) = change_over(&s, state, run)? else { return Ok(None) };
            for j in colours.row(colour).filter(|&j| s[j] != 0.0) {
                for &[i, slot] in columns.column(j) {
                    changes[slot] = change[i] * s[j].signum();
                }
            }
        }

        // The two estimates of an entry are weighted by their intervals, as the longer has the less noise.
        let mut hessian = Rows::default();
        for i in 0..n {
            let entry = |(j, slot): (usize, usize)| {
                let mirror = structure.slot(j, i).expect("the pattern is symmetric");
                let length = (intervals[i].abs() + intervals[j].abs()).max(f64::MIN_POSITIVE);
                (j, (changes[slot] + changes[mirror]) / length)
            };
            hessian.push(structure.row(i).zip(structure.slots(i)).map(entry))?;
        }

        let mut random = Random::new(1);
        let s = memory::collect(intervals.iter().map(|it| it * random.uniform()))?;
        let s = memory::collect((0..n).map(|j| representable(s[j], j, state)))?;
        let Some(change) = change_over(&s, state, run)? else { return Ok(None) };
        let largest = state.steepest_slope(&state.at).max(vector::largest_magnitude(&here));
        let noise = ERROR[usize::from(state.problem.is_differenced())] * largest;
        let is_explained = |i: usize| {
            let terms = hessian.row(i).map(|(j, it)| (it * intervals[j]).abs()).sum::<f64>();
            intervals[i] == 0.0
                || (change[i] - hessian.dot(i, &s)).abs() <= UNEXPLAINED * terms + noise
        };
        Ok((0..n).all(is_explained).then_some(hessian))
    }
}

/// A difference interval for each variable, in the units, towards its further bound. It is short beside the
/// distance to the nearer bound, over which the curvature of a logarithm or a root changes.
fn intervals(state: &State) -> Result<Vec<f64>> {
    let ratio = INTERVAL[usize::from(state.problem.is_differenced())];
    memory::collect(state.x().iter().enumerate().map(|(j, &x)| {
        let ([lower, upper], unit) = (state.problem.ends[j], state.units[j]);
        let room =
            [(x - lower).min(upper - x), x.abs()].into_iter().find(|&it| it > 0.0).unwrap_or(unit);
        let length = unit.max((x - state.start[j]).abs()).min(room);
        let h =
            (ratio * length).max(1e3 * f64::EPSILON * x.abs()).min(state.problem.settings.max_step);
        let h = if upper - x >= x - lower { h.min(upper - x) } else { -h.min(x - lower) };
        representable(h / unit, j, state)
    }))
}

/// The move that variable j makes, after rounding, when it is asked for s.
fn representable(s: f64, j: usize, state: &State) -> f64 {
    let (x, unit) = (state.x()[j], state.units[j]);
    ((x + s * unit) - x) / unit
}

//! The dual of the multinomial, in which a row has probabilities p, and a = cost·(e_y − p).
//!
//! Given z, a row's best p has logarithms m with m + κ·(p − p₀) = z − λ and Σ p = 1, where p₀ is the old
//! p and κ = cost·q. Newton's method in m and λ costs O(classes) a step. The weights are stored by
//! column, so that an entry of the row meets all classes at once.

use std::array::from_fn;

use super::variables::{Findings, LOOKAHEAD, Start, Variables, Visit};
use crate::error::Result;
use crate::linalg::vector::add_kernel;
use crate::matrix::{Design, Reader, RowRef};
use crate::problem::{Data, exp_of_negative, log};
use crate::sys::memory;
use crate::sys::simd::{Quad, prefetch, vectorized};

/// The logarithm from which a probability of 0 starts, and that of the places past the last class.
const FAR: f64 = -40.0;
const ABSENT: f64 = -1e30;
/// The most that an m can be before the probabilities are normalised.
const TOP: f64 = 5.0;
/// Newton's method ends once κ·p is this near to its linear model, or after so many steps. The next
/// visit goes on from there.
const NEAR: f64 = 0.25;
const MAX_STEPS: usize = 50;

#[derive(Clone, Copy)]
struct Row<'a> {
    entries: RowRef<'a>,
    cost: f64,
    q: f64,
    /// −log κ. Above it κ·p outweighs m, so a step may raise m by at most 1.
    ceiling: f64,
}

pub(super) struct Classes<'a> {
    design: Design,
    rows: Vec<Row<'a>>,
    /// Each row's p, and then its m.
    states: Vec<Quad>,
    /// A line of weights for each column, and then any intercepts. During a sweep those are b + s·Σ a.
    table: Vec<f64>,
    w: Vec<f64>,
    /// Σ a.
    sums: Vec<f64>,
    s: f64,
    l2: f64,
    reader: Reader,
    newton: RowSolver,
}

impl<'a> Classes<'a> {
    pub(super) fn new(data: &'a Data, start: Start) -> Result<Self> {
        let (&Start { at, ratio, q, s, .. }, design) = (&start, data.design());
        let (classes, quads) = (design.outputs, design.quads());
        let (mut rows, mut table) = (memory::with_capacity(q.len())?, Vec::new());
        let mut states = memory::zeros::<Quad>(2 * quads * q.len())?;
        let mut sums = memory::zeros(4 * quads)?;
        let weighted = start.weighted(data.matrix.row_refs());
        vectorized!(for ((i, entries), state) in weighted.zip(states.chunks_mut(2 * quads)) {
            let (cost, slopes) = (at.cost[i], &at.row_slopes()[i * classes..][..classes]);
            let (p, m) = state.as_flattened_mut().split_at_mut(4 * quads);
            p[data.y[i] as usize] = 1.0;
            add_kernel(p, ratio / cost, slopes);
            add_kernel(&mut sums, -ratio, slopes);
            m.iter_mut().zip(&*p).for_each(|(m, &p)| *m = if p > 1e-300 { log(p) } else { FAR });
            m[classes..].fill(ABSENT);
            let ceiling = -log((cost * q[i]).max(1e-300));
            rows.push(Row { entries, cost, q: q[i], ceiling: ceiling.min(TOP) });
        });
        design.to_table(&start.w, &mut Vec::new(), &mut table)?;
        Ok(Self {
            reader: Reader::new(&Design { intercept: false, ..design.clone() })?,
            newton: RowSolver(memory::zeros(4 * quads)?),
            l2: data.criterion.l2,
            w: start.w,
            design,
            rows,
            states,
            table,
            sums,
            s,
        })
    }
}

impl Variables for Classes<'_> {
    fn sweep(&mut self, order: &[u32], mut findings: Findings) {
        let Self { design, rows, states, table, sums, reader, newton, s, l2, .. } = self;
        let (classes, quads, per_l2) = (design.outputs, design.quads(), 1.0 / *l2);
        let (table, b) = table.split_at_mut(4 * quads * design.matrix.columns());
        let table = table.as_chunks_mut().0;
        add_kernel(b, *s, sums);
        vectorized!(|level| for (turn, i) in order.iter().map(|&i| i as usize).enumerate() {
            let ahead = |by: usize| order[(turn + by).min(order.len() - 1)] as usize;
            prefetch(&rows[ahead(2 * LOOKAHEAD)]);
            rows[ahead(LOOKAHEAD)].entries.prefetch();
            (0..quads).for_each(|k| prefetch(&states[2 * (quads * ahead(1) + k)]));

            reader.read_ref(rows[i].entries);
            reader.multiply(level, table);
            let z = reader.outputs(4 * quads);
            add_kernel(z, 1.0, b);
            z[classes..].fill(ABSENT);
            let state = &mut states[2 * quads * i..][..2 * quads];
            findings.record(i, newton.maximize(rows[i], state, z.as_chunks_mut().0));
            // z now holds the change in a.
            add_kernel(sums, 1.0, z);
            add_kernel(b, *s, z);
            z.iter_mut().for_each(|it| *it *= per_l2);
            reader.add_to::<false>(level, table);
        });
    }

    fn point(&mut self) -> Result<&[f64]> {
        self.design.read_table(&self.table, &mut self.w).map(|()| &self.w[..])
    }

    fn gain(&mut self, row: usize, z: &[f64]) -> f64 {
        let quads = self.design.quads();
        let padded = self.reader.outputs(4 * quads);
        padded[..z.len()].copy_from_slice(z);
        padded[z.len()..].fill(ABSENT);
        let (state, z) =
            (&mut self.states[2 * quads * row..][..2 * quads], padded.as_chunks_mut().0);
        let gain = vectorized!(self.newton.maximize(self.rows[row], state, z).gain);
        state.copy_from_slice(&self.newton.0[..2 * quads]);
        gain
    }
}

/// Work space: a row's old p and m, then u and v.
struct RowSolver(Vec<Quad>);

impl RowSolver {
    /// Moves the row's p and m to their best values, and replaces z by the change in a.
    #[inline(always)]
    fn maximize(&mut self, row: Row, state: &mut [Quad], z: &mut [Quad]) -> Visit {
        let (quads, kappa) = (z.len(), row.cost * row.q);
        let (old, work) = self.0.split_at_mut(2 * quads);
        old.copy_from_slice(state);
        let ([p, m], [p0, m0], [u, v]) =
            (halves(state, quads), halves(old, quads), halves(work, quads));
        for _ in 0..MAX_STEPS {
            // The step in m is u·(v − λ), for u = 1 / (1 + κp) and the residual v. λ keeps Σ p at 1.
            let [mut above, mut below, mut total, mut error] = [[0.0; 4]; 4];
            for k in 0..quads {
                u[k] = from_fn(|l| 1.0 / (1.0 + kappa * p[k][l]));
                v[k] = from_fn(|l| z[k][l] - m[k][l] - kappa * (p[k][l] - p0[k][l]));
                above = from_fn(|l| above[l] + p[k][l] * u[k][l] * v[k][l]);
                below = from_fn(|l| below[l] + p[k][l] * u[k][l]);
            }
            let lambda = sum(above) / sum(below);
            // v becomes the p that the linear model predicts.
            for k in 0..quads {
                let step: Quad = from_fn(|l| u[k][l] * (v[k][l] - lambda));
                v[k] = from_fn(|l| p[k][l] * (1.0 + step[l]));
                m[k] = from_fn(|l| m[k][l] + lesser(step[l], -lesser(m[k][l] - row.ceiling, -1.0)));
            }
            for (p, m) in p.as_flattened_mut().iter_mut().zip(m.as_flattened()) {
                *p = exp_of_negative(TOP - m);
            }
            p.iter().for_each(|p| total = from_fn(|l| total[l] + p[l]));
            let (scale, shift) = (1.0 / sum(total), TOP + log(sum(total)));
            for k in 0..quads {
                (p[k], m[k]) = (p[k].map(|p| scale * p), m[k].map(|m| m - shift));
                error = from_fn(|l| error[l] + (p[k][l] - v[k][l]).abs());
            }
            if kappa * sum(error) <= NEAR {
                break;
            }
        }
        let [mut gain, mut square] = [[0.0; 4]; 2];
        for k in 0..quads {
            let change: Quad = from_fn(|l| row.cost * (p0[k][l] - p[k][l]));
            gain = from_fn(|l| gain[l] + change[l] * (m0[k][l] - z[k][l]));
            square = from_fn(|l| square[l] + (change[l] * (1.0 + kappa * p[k][l])).powi(2));
            z[k] = change;
        }
        Visit { gain: sum(gain).abs(), gradient_square: row.q * sum(square) }
    }
}

#[inline(always)]
fn halves(all: &mut [Quad], length: usize) -> [&mut [Quad]; 2] {
    let (first, second) = all.split_at_mut(length);
    [first, &mut second[..length]]
}

#[inline(always)]
fn sum(lanes: Quad) -> f64 {
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
}

/// Unlike `f64::min`, one instruction.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

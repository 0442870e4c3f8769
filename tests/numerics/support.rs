//! Plain, slow linear algebra and generated problems.

use trsolve::{Layout, Matrix, Method, Operator, Report, Solver};

pub use crate::methods::*;

pub type Dense = Vec<Vec<f64>>;

pub const GLOBAL_METHODS: [Method; 3] = [Method::Auto, Method::Lanczos, Method::Exact];

pub struct Random(pub u64);

impl Random {
    pub fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        let mixed = (self.0 ^ (self.0 >> 32)).wrapping_mul(0xd6e8feb86659fd93);
        ((mixed >> 11) as f64 + 0.5) / (1u64 << 53) as f64
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.uniform() * count as f64) as usize
    }

    pub fn normal(&mut self) -> f64 {
        (-2.0 * self.uniform().ln()).sqrt() * (std::f64::consts::TAU * self.uniform()).cos()
    }

    pub fn normals(&mut self, n: usize) -> Vec<f64> {
        (0..n).map(|_| self.normal()).collect()
    }

    pub fn power_of_ten(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(low + (high - low) * self.uniform())
    }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

pub fn scaled(a: f64, x: &[f64]) -> Vec<f64> {
    x.iter().map(|x| a * x).collect()
}

/// x + a·y.
pub fn plus(x: &[f64], a: f64, y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x + a * y).collect()
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    norm(&plus(a, -1.0, b))
}

pub fn times(h: &Dense, v: &[f64]) -> Vec<f64> {
    h.iter().map(|row| dot(row, v)).collect()
}

pub fn diagonal(entries: &[f64]) -> Dense {
    (0..entries.len())
        .map(|i| (0..entries.len()).map(|j| if i == j { entries[i] } else { 0.0 }).collect())
        .collect()
}

pub fn matrix(h: &Dense) -> Matrix {
    Matrix::dense(h.len(), h[0].len(), &h.concat(), Layout::default()).unwrap()
}

pub fn operator<'a>(
    n: usize,
    product: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'a,
) -> Operator<'a> {
    Operator::from_fn(n, move |v, out| {
        out.copy_from_slice(&product(v));
        Ok(())
    })
}

pub fn callback(h: &Dense) -> Operator<'_> {
    operator(h.len(), |v| times(h, v))
}

pub fn take_step(solver: &mut Solver, h: &Operator, g: &[f64], radius: f64) -> (Vec<f64>, Report) {
    let mut d = vec![0.0; g.len()];
    let report = solver
        .step(h, g, radius, &mut d)
        .unwrap_or_else(|error| panic!("{}: {error}", solver.method()));
    (d, report)
}

pub fn model_value(hd: &[f64], g: &[f64], d: &[f64]) -> f64 {
    0.5 * dot(hd, d) + dot(g, d)
}

/// The residual of a step over what its tolerance is relative to, from the definition.
pub fn relative_residual(hd: &[f64], g: &[f64], radius: f64, d: &[f64]) -> f64 {
    assert!(norm(d) <= radius * (1.0 + 1e-12), "the step is outside the region");
    let r = plus(hd, 1.0, g);
    let multiplier =
        if norm(d) >= (1.0 - 1e-6) * radius { (-dot(&r, d) / dot(d, d)).max(0.0) } else { 0.0 };
    let residual = norm(&plus(&r, multiplier, d));
    if residual == 0.0 { 0.0 } else { residual / norm(g).max(multiplier * norm(d)) }
}

/// A random orthogonal matrix, as a product of reflections.
pub struct Rotation(Dense);

impl Rotation {
    pub fn new(n: usize, random: &mut Random) -> Self {
        let unit = |v: Vec<f64>| scaled(1.0 / norm(&v), &v);
        Self((0..n.min(6)).map(|_| unit(random.normals(n))).collect())
    }

    fn reflect<'a>(v: &[f64], mirrors: impl Iterator<Item = &'a Vec<f64>>) -> Vec<f64> {
        mirrors.fold(v.to_vec(), |v, mirror| plus(&v, -2.0 * dot(&v, mirror), mirror))
    }

    pub fn apply(&self, v: &[f64]) -> Vec<f64> {
        Self::reflect(v, self.0.iter())
    }

    /// Q·diag(values)·Qᵀ·v.
    pub fn conjugate(&self, values: &[f64], v: &[f64]) -> Vec<f64> {
        let inside = Self::reflect(v, self.0.iter().rev());
        self.apply(&inside.iter().zip(values).map(|(v, value)| v * value).collect::<Vec<_>>())
    }

    pub fn dense(&self, values: &[f64]) -> Dense {
        let h: Dense = diagonal(&vec![1.0; values.len()])
            .iter()
            .map(|unit| self.conjugate(values, unit))
            .collect();
        (0..h.len()).map(|i| (0..h.len()).map(|j| h[i.max(j)][i.min(j)]).collect()).collect()
    }
}

/// A positive definite matrix whose eigenvalues rise geometrically from 1 to `condition`.
pub fn definite(n: usize, condition: f64, random: &mut Random) -> Dense {
    let values: Vec<f64> = (0..n).map(|i| condition.powf(i as f64 / (n - 1) as f64)).collect();
    Rotation::new(n, random).dense(&values)
}

/// Rows of (column, value).
pub struct Sparse {
    pub columns: usize,
    pub rows: Vec<Vec<(usize, f64)>>,
}

impl Sparse {
    /// Word counts with Zipf's skew, passed through `value`.
    pub fn text(
        rows: usize,
        columns: usize,
        words: usize,
        random: &mut Random,
        value: impl Fn(usize, f64) -> f64,
    ) -> Self {
        let mut row = |i| {
            let mut counts = std::collections::BTreeMap::new();
            for _ in 0..random.below(2 * words) {
                let rank = (columns as f64).powf(random.uniform()) as usize;
                *counts.entry(rank * 7919 % columns).or_insert(0.0) += 1.0;
            }
            counts.into_iter().map(|(column, count)| (column, value(i, count))).collect()
        };
        Self { columns, rows: (0..rows).map(&mut row).collect() }
    }

    pub fn from_dense(x: &Dense) -> Self {
        Self {
            columns: x[0].len(),
            rows: x.iter().map(|row| row.iter().copied().enumerate().collect()).collect(),
        }
    }

    pub fn matrix(&self) -> Matrix {
        let mut start = vec![0];
        self.rows.iter().for_each(|row| start.push(start[start.len() - 1] + row.len() as i64));
        let (index, value): (Vec<i64>, Vec<f64>) =
            self.rows.iter().flatten().map(|&(j, value)| (j as i64, value)).unzip();
        Matrix::csr(self.rows.len(), self.columns, &start, &index, &value, Layout::default())
            .unwrap()
    }

    pub fn times(&self, v: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|row| row.iter().map(|&(j, value)| value * v[j]).sum()).collect()
    }

    pub fn transposed_times(&self, r: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; self.columns];
        for (row, r) in self.rows.iter().zip(r) {
            row.iter().for_each(|&(j, value)| out[j] += r * value);
        }
        out
    }

    /// Classes from a random linear rule, with noise.
    pub fn classes(&self, random: &mut Random) -> Vec<f64> {
        self.times(&random.normals(self.columns))
            .iter()
            .map(|z| (z + random.normal()).signum())
            .collect()
    }
}

/// The starts and indices of a tridiagonal matrix. Every third entry is on the diagonal.
pub fn tridiagonal_pattern(n: usize) -> (Vec<i64>, Vec<i64>) {
    let n = n as i64;
    let start = (0..=n).map(|i| (3 * i - 1).clamp(0, 3 * n - 2));
    (start.collect(), (0..n).flat_map(|i| (i - 1).max(0)..(i + 2).min(n)).collect())
}

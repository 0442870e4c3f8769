//! Four vectors that stand in for a basis too large to keep, so that a stop needs no second pass.
//!
//! They are W = Q·Z, with Z orthonormal and A = ZᵀTZ. Each new vector joins them, and one direction
//! is dropped. Let c and e be the coordinates of the first and the latest vector. What stays is the
//! step (A + μI)⁻¹c, the direction (A + μI)⁻¹e along which later vectors change it, and the
//! derivatives of both in μ. While μ is fixed nothing is lost, as in conjugate gradients; while it
//! moves, the derivatives follow it to first order.

use crate::error::Result;
use crate::linalg::dense::Eigen;
use crate::linalg::vector;
use crate::step::reduced::secular::Secular;
use crate::step::reduced::tridiagonal::Tridiagonal;
use crate::step::subproblem::model::Subproblem;

const HELD: usize = 4;

type Coordinates = [f64; HELD + 1];

#[derive(Default)]
pub(crate) struct Digest {
    /// M·W.
    vectors: [Vec<f64>; HELD],
    spare: Vec<f64>,
    a: [Coordinates; HELD + 1],
    first: Coordinates,
    latest: Coordinates,
    /// The coupling of the latest vector to the next.
    beta: f64,
    /// How many of the process's vectors it has taken in.
    pub(crate) len: usize,
    eigen: Eigen,
    /// The last solution, in the coordinates of W.
    y: Coordinates,
}

impl Digest {
    pub(crate) fn start(&mut self, problem: &mut Subproblem) -> Result<()> {
        (self.a, self.first, self.latest, self.len) = Default::default();
        problem.run.resize(problem.shape.n, self.vectors.iter_mut().chain([&mut self.spare]))
    }

    /// Takes in the next vector M·q, with its column of T. `shift` is the multiplier so far.
    pub(crate) fn absorb(&mut self, q: &[f64], [alpha, beta]: [f64; 2], shift: f64) {
        let place = self.len.min(HELD);
        for i in 0..place {
            let coupling = self.beta * self.latest[i];
            (self.a[i][place], self.a[place][i]) = (coupling, coupling);
        }
        self.a[place][place] = alpha;
        self.first[place] = f64::from(self.len == 0);
        (self.latest, self.beta) = (axis(place), beta);
        self.len += 1;
        if place < HELD {
            self.vectors[place].copy_from_slice(q);
        } else {
            self.drop_direction(self.direction_to_drop(shift), q);
        }
    }

    /// (A + μI)²w with w ⊥ c, e, Ac and Ae, which is orthogonal to all that must stay.
    fn direction_to_drop(&self, shift: f64) -> Coordinates {
        let shifted = |v: Coordinates| {
            unit(std::array::from_fn(|i| vector::dot(&self.a[i], &v) + shift * v[i]))
        };
        let (c, e) = (unit(self.first), self.latest);
        // Reflections take these four to the first four axes, so w is the preimage of the last.
        let mut columns = [e, c, shifted(e), shifted(c)];
        for k in 0..HELD {
            columns[k][..k].fill(0.0);
            let normal = householder(columns[k], k);
            columns[k + 1..].iter_mut().for_each(|column| reflect(column, &normal));
            columns[k] = normal;
        }
        let mut w = axis(HELD);
        columns.iter().rev().for_each(|normal| reflect(&mut w, normal));
        shifted(shifted(w))
    }

    /// Reflects [W q] so that `direction` becomes its last column, which is not stored.
    fn drop_direction(&mut self, direction: Coordinates, q: &[f64]) {
        let normal = householder(direction, HELD);
        let Self { vectors, spare, a, .. } = self;
        vector::combine_with(spare, 0.0, HELD + 1, |i| {
            (normal[i], vectors.get(i).map_or(q, Vec::as_slice))
        });
        vectors.iter_mut().zip(normal).for_each(|(w, entry)| vector::add(w, -2.0 * entry, spare));
        for _ in 0..2 {
            a.iter_mut().for_each(|row| reflect(row, &normal));
            *a = std::array::from_fn(|i| a.map(|row| row[i]));
        }
        reflect(&mut self.first, &normal);
        reflect(&mut self.latest, &normal);
    }

    /// Minimises over W. Returns the value, and the part of the residual along the next vector.
    pub(crate) fn solve(
        &mut self,
        secular: &mut Secular,
        floor: f64,
        problem: &mut Subproblem,
    ) -> Result<(f64, f64)> {
        let (size, eigen) = (self.len.min(HELD), &mut self.eigen);
        let mut a: [f64; HELD * HELD] = std::array::from_fn(|k| self.a[k / size % size][k % size]);
        problem.run.space.decompose(eigen, &mut a[..size * size], size)?;
        let mut c = [0.0; HELD];
        let c = &mut c[..size];
        vector::dots(c, |k| (eigen.vector(k), &self.first[..size]));
        vector::scale(c, problem.g_norm);
        let t = Tridiagonal { diagonal: &eigen.values, beside: &[] };
        secular.solve(t, c, problem.terms.radius, floor)?;
        let y = &mut self.y[..size];
        vector::combine_with(y, 0.0, size, |k| (secular.y[k], eigen.vector(k)));
        Ok((secular.value(c), (self.beta * vector::dot(y, &self.latest[..size])).abs()))
    }

    /// out ← M·W·y, for the last solution y.
    pub(crate) fn combine(&self, out: &mut [f64]) {
        vector::combine_with(out, 0.0, self.len.min(HELD), |i| (self.y[i], &self.vectors[i]));
    }
}

fn axis(k: usize) -> Coordinates {
    std::array::from_fn(|i| f64::from(i == k))
}

/// Zero stays zero.
fn unit(v: Coordinates) -> Coordinates {
    let norm = vector::norm(&v).max(f64::MIN_POSITIVE);
    v.map(|entry| entry / norm)
}

/// The unit normal of the Householder reflection that takes v to axis k.
fn householder(v: Coordinates, k: usize) -> Coordinates {
    let mut normal = unit(v);
    normal[k] += 1f64.copysign(normal[k]);
    unit(normal)
}

fn reflect(v: &mut Coordinates, normal: &Coordinates) {
    let along = vector::dot(v, normal);
    vector::add_kernel(v, -2.0 * along, normal);
}

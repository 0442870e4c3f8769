//! Penalties by their definitions, with a slow prox that shares nothing with the library's.

use trsolve::{Groups, Objective, Sparsity};

use crate::support::*;

#[derive(Clone)]
pub struct PlainPenalty {
    pub l1: f64,
    pub groups: Vec<(Vec<usize>, f64)>,
    /// The variables whose L1 norm is at most `l1_bound`.
    pub counted: Vec<usize>,
    pub l1_bound: f64,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

fn pick(x: &[f64], members: &[usize]) -> Vec<f64> {
    members.iter().map(|&j| x[j]).collect()
}

impl PlainPenalty {
    /// On the `counted` among n variables.
    pub fn lasso(l1: f64, counted: Vec<usize>, n: usize) -> Self {
        let groups = counted.iter().map(|&j| (vec![j], 1.0)).collect();
        Self {
            l1,
            groups,
            counted,
            l1_bound: f64::INFINITY,
            lower: vec![f64::NEG_INFINITY; n],
            upper: vec![f64::INFINITY; n],
        }
    }

    pub fn with_groups(l1: f64, groups: &[(&[usize], f64)], n: usize) -> Self {
        let groups = groups.iter().map(|(members, weight)| (members.to_vec(), *weight)).collect();
        Self { groups, ..Self::lasso(l1, (0..n).collect(), n) }
    }

    pub fn on<'a>(&self, mut f: Objective<'a>) -> Objective<'a> {
        let (mut start, mut index, mut weight) = (vec![0], Vec::new(), Vec::new());
        for (members, own) in &self.groups {
            index.extend(members.iter().map(|&j| j as i64));
            start.push(index.len() as i64);
            weight.push(*own);
        }
        let mut sparsity = Sparsity::default();
        (sparsity.l1, sparsity.l1_bound) = (self.l1, self.l1_bound);
        let is_lasso = self.groups.len() == self.counted.len()
            && self.groups.iter().all(|it| it.0.len() == 1 && it.1 == 1.0);
        sparsity.groups = (!is_lasso).then(|| Groups::new(&start, &index, Some(&weight)).unwrap());
        f.set_sparsity(sparsity).unwrap();
        f.set_bounds(Some(&self.lower), Some(&self.upper)).unwrap();
        f
    }

    pub fn l1_norm(&self, x: &[f64]) -> f64 {
        self.counted.iter().map(|&j| x[j].abs()).sum()
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        assert!(self.l1_norm(x) <= self.l1_bound * (1.0 + 1e-9), "outside the ball");
        assert!(
            (0..x.len()).all(|j| self.lower[j] <= x[j] && x[j] <= self.upper[j]),
            "outside the bounds"
        );
        self.l1
            * self
                .groups
                .iter()
                .map(|(members, weight)| weight * norm(&pick(x, members)))
                .sum::<f64>()
    }

    /// Dykstra's algorithm on the groups, and bisection on the ball's multiplier.
    pub fn prox(&self, t: f64, v: &[f64]) -> Vec<f64> {
        let mut x = v.to_vec();
        let mut taken: Dense = self.groups.iter().map(|it| vec![0.0; it.0.len()]).collect();
        for _ in 0..20_000 {
            let mut moved = 0.0;
            for ((members, weight), taken) in self.groups.iter().zip(&mut taken) {
                let whole = plus(&pick(&x, members), 1.0, taken);
                let part = scaled((t * self.l1 * weight / norm(&whole)).min(1.0), &whole);
                members.iter().enumerate().for_each(|(k, &j)| x[j] = whole[k] - part[k]);
                moved += distance(&std::mem::replace(taken, part), taken);
            }
            if moved <= 1e-13 * norm(v) {
                break;
            }
        }
        let shrunk = |mu: f64| {
            let mut x = x.clone();
            self.counted.iter().for_each(|&j| x[j] -= x[j].clamp(-mu, mu));
            (0..x.len()).map(|j| x[j].clamp(self.lower[j], self.upper[j])).collect::<Vec<_>>()
        };
        let mut ends = [0.0, if self.l1_bound.is_finite() { norm(v) } else { 0.0 }];
        for _ in 0..if ends[1] > 0.0 { 80 } else { 0 } {
            let mu = 0.5 * (ends[0] + ends[1]);
            ends[usize::from(self.l1_norm(&shrunk(mu)) <= self.l1_bound)] = mu;
        }
        shrunk(ends[1])
    }

    /// The length of a proximal step over t, which is 0 just at the minimum.
    pub fn residual(&self, t: f64, x: &[f64], gradient: &[f64]) -> f64 {
        distance(x, &self.prox(t, &plus(x, -t, gradient))) / t
    }
}

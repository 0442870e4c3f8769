//! `auto`, `lanczos` and `exact` against an eigendecomposition. `TRSOLVE_CASES` sets how many
//! problems are drawn.

use trsolve::{Method, Solver, Status};

use crate::support::*;

/// The global minimum for H = diag(values), as the maximum over μ of the concave dual function.
pub fn least_value(values: &[f64], c: &[f64], radius: f64) -> f64 {
    let floor = values.iter().fold(0.0, |floor: f64, value| floor.max(-value));
    let terms = |extra: f64| {
        c.iter()
            .zip(values)
            .filter(|(c, _)| **c != 0.0)
            .map(move |(c, value)| (c, (value + floor) + extra))
    };
    let (mut low, mut high) = (0.0, norm(c) / radius);
    for _ in 0..200 {
        let middle = f64::midpoint(low, high);
        let square: f64 = terms(middle).map(|(c, value)| (c / value).powi(2)).sum();
        *if square > radius * radius { &mut low } else { &mut high } = middle;
    }
    -0.5 * (terms(high).map(|(c, value)| c * c / value).sum::<f64>()
        + (floor + high) * radius * radius)
}

/// The eigenvalues of H, and g in its eigenvectors, by Jacobi's rotations.
fn eigensolve(mut h: Dense, mut g: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
    let n = g.len();
    for _ in 0..12 {
        for (p, q) in (0..n).flat_map(|p| (0..p).map(move |q| (p, q))) {
            if h[p][q].abs() <= 1e-20 * (h[p][p].abs() + h[q][q].abs()) {
                continue;
            }
            let (sine, cosine) = (0.5 * (2.0 * h[p][q] / (h[q][q] - h[p][p])).atan()).sin_cos();
            let rotate = |v: &mut [f64]| {
                (v[p], v[q]) = (cosine * v[p] - sine * v[q], sine * v[p] + cosine * v[q])
            };
            h.iter_mut().for_each(|row| rotate(row));
            (h[p], h[q]) = (
                plus(&scaled(cosine, &h[p]), -sine, &h[q]),
                plus(&scaled(cosine, &h[q]), sine, &h[p]),
            );
            rotate(&mut g);
        }
    }
    ((0..n).map(|i| h[i][i]).collect(), g)
}

fn cases(default: u64) -> u64 {
    std::env::var("TRSOLVE_CASES").map_or(default, |count| count.parse().unwrap())
}

/// Eigenvalues and the components of g: definite, indefinite, singular, hard or nearly hard.
fn draw(kind: u64, n: usize, random: &mut Random) -> (Vec<f64>, Vec<f64>) {
    let spread = 6.0 * random.uniform();
    let mut values: Vec<f64> = (0..n).map(|_| random.power_of_ten(-spread, 0.0)).collect();
    let mut c = random.normals(n);
    let special = 1 + random.below(3.min(n));
    if matches!(kind, 1 | 3 | 4) {
        let share = random.uniform();
        values
            .iter_mut()
            .for_each(|value| *value *= if random.uniform() < share { -1.0 } else { 1.0 });
    }
    let lowest = values.iter().fold(0.0, |lowest: f64, &value| lowest.min(value))
        - random.power_of_ten(-5.0, 0.0);
    let visible = match kind {
        2 => [0.0, 1.0, random.power_of_ten(-10.0, -2.0)][random.below(3)],
        3 => 0.0,
        4 => random.power_of_ten(-14.0, -2.0),
        _ => return (values, c),
    };
    for i in 0..special {
        (values[i], c[i]) = (if kind == 2 { 0.0 } else { lowest }, visible * c[i]);
    }
    (values, c)
}

fn check(
    method: Method,
    product: &(dyn Fn(&[f64]) -> Vec<f64> + Sync),
    g: &[f64],
    radius: f64,
    best: f64,
    case: u64,
) {
    let (d, report) = take_step(&mut Solver::new(method), &operator(g.len(), product), g, radius);
    let (hd, n) = (product(&d), g.len());
    let value = model_value(&hd, g, &d);
    assert_eq!(report.status, Status::Ok, "case {case}, {method}, n = {n}: {report:?}");
    assert!(relative_residual(&hd, g, radius, &d) <= 1.001e-6, "case {case}, {method}");
    assert!(
        (value - best).abs() <= 1e-6 * best.abs(),
        "case {case}, {method}, n = {n}: {value:e} against {best:e}, {report:?}"
    );
}

#[test]
fn small_problems_of_every_kind_and_scale_reach_the_global_minimum() {
    let mut singular = 0;
    for case in 0..cases(600) {
        let random = &mut Random(case);
        let n = 2 + random.below(if case % 7 == 0 { 70 } else { 25 });
        let (values, c) = draw(case % 5, n, random);
        let (scale, length) = (random.power_of_ten(-20.0, 20.0), random.power_of_ten(-3.0, 3.0));
        let rotation = Rotation::new(n, random);
        let (h, g) =
            (rotation.dense(&scaled(scale, &values)), scaled(scale * length, &rotation.apply(&c)));
        let radius = length * random.power_of_ten(-2.0, 4.0) * norm(&c).max(1e-3);
        let (found, c) = eigensolve(h.clone(), g.clone());
        // Where H is singular and g negligible, the minimum is the rounding of H itself.
        let best = least_value(&found, &c, radius);
        if best.abs() > 1e-8 * scale * radius * radius || case % 5 != 2 {
            singular += u64::from(case % 5 == 2);
            GLOBAL_METHODS
                .iter()
                .for_each(|&method| check(method, &|v| times(&h, v), &g, radius, best, case));
        }
    }
    assert!(singular >= cases(600) / 10, "only {singular} singular problems were judged");
}

#[test]
fn one_small_negative_eigenvalue_among_many_large_ones_is_found() {
    for case in 0..cases(600) / 50 {
        let random = &mut Random(1_000_000 + case);
        let n = 300 + random.below(1700);
        let mut values: Vec<f64> = (0..n).map(|_| random.power_of_ten(-2.5, 0.0)).collect();
        let mut c = random.normals(n);
        (values[0], c[0]) = (
            -random.power_of_ten(-6.0, -2.0),
            if case % 2 == 0 { 0.0 } else { random.power_of_ten(-12.0, -4.0) },
        );
        let newton: Vec<f64> = c.iter().zip(&values).skip(1).map(|(c, value)| c / value).collect();
        let (radius, scale) =
            (norm(&newton) * random.power_of_ten(0.1, 2.0), random.power_of_ten(-20.0, 20.0));
        let (values, c, rotation) =
            (scaled(scale, &values), scaled(scale, &c), Rotation::new(n, random));
        let methods = &GLOBAL_METHODS[..if n < 500 { 3 } else { 2 }];
        for &method in methods {
            check(
                method,
                &|v| rotation.conjugate(&values, v),
                &rotation.apply(&c),
                radius,
                least_value(&values, &c, radius),
                case,
            );
        }
    }
}

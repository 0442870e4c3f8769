//! MSCG beside Algorithm 1 of Gong and Zhang, "Efficient multi-stage conjugate gradient for trust
//! region step" (2012).

use std::ops::ControlFlow;

use trsolve::{Method, Solver, Status};

use crate::support::*;

const EPSILON: f64 = 1e-5;

/// The τ > 0 at which ‖d + τp‖ = λ.
fn tau(d: &[f64], p: &[f64], lambda: f64) -> f64 {
    let (a, b, c) = (dot(p, p), dot(d, p), dot(d, d) - lambda * lambda);
    (-b + (b * b - a * c).sqrt()) / a
}

/// The iterates from d⁰ on, and a letter for each step: C or G for its procedure, in lower case if
/// it was cut short at the boundary. The numbers are the paper's lines.
fn algorithm_1(h: &Dense, g: &[f64], d0: &[f64], lambda: f64) -> (Dense, String) {
    // 1–6
    let mut flag = norm(d0) < lambda;
    let mut d = if flag { d0.to_vec() } else { scaled(lambda / norm(d0), d0) };
    let mut reset = flag;
    let (mut p, mut last_gradient) = (Vec::new(), Vec::new());
    let (mut iterates, mut steps) = (Vec::new(), String::new());
    loop {
        iterates.push(d.clone());
        // 8–11
        let gradient = plus(&times(h, &d), 1.0, g);
        let q = plus(&gradient, norm(&gradient) / lambda, &d);
        if norm(&q) <= EPSILON * norm(g) {
            return (iterates, steps);
        }
        let mut next;
        if flag {
            // 14–18
            p = if reset {
                scaled(-1.0, &gradient)
            } else {
                let ratio = dot(&gradient, &gradient) / dot(&last_gradient, &last_gradient);
                plus(&scaled(-1.0, &gradient), ratio, &p)
            };
            reset = false;
            // 19–24
            let alpha = dot(&gradient, &gradient) / dot(&p, &times(h, &p));
            next = plus(&d, alpha, &p);
            if norm(&next) >= lambda {
                next = plus(&d, tau(&d, &p, lambda), &p);
                flag = false;
            }
            steps.push(if flag { 'C' } else { 'c' });
        } else {
            // 27–32
            let beta = dot(&q, &gradient) / dot(&q, &times(h, &q));
            next = plus(&d, -beta, &q);
            (flag, reset) = (true, true);
            if norm(&next) >= lambda {
                next = plus(&d, -tau(&d, &scaled(-1.0, &q), lambda), &q);
                flag = false;
            }
            steps.push(if flag { 'G' } else { 'g' });
        }
        (d, last_gradient) = (next, gradient);
    }
}

/// Holds the library to each of the paper's iterates, and gives the letters of the steps.
///
/// The radius is in lengths of the unconstrained minimiser, and the start's length is in radii.
fn compare(seed: u64, radius: f64, start: f64) -> String {
    let (n, random) = (40, &mut Random(seed));
    let h = definite(n, 10.0, random);
    let (minimiser, direction) = (random.normals(n), random.normals(n));
    let (g, lambda) = (scaled(-1.0, &times(&h, &minimiser)), radius * norm(&minimiser));
    let mut d = scaled(start * lambda / norm(&direction), &direction);
    let (expected, steps) = algorithm_1(&h, &g, &d, lambda);
    let case = format!("seed {seed}, radius {radius}, start {start}, steps {steps}");

    let mut seen = Vec::new();
    let mut solver = Solver::new(Method::Mscg);
    (solver.settings.tolerance, solver.settings.warm_start) = (Some(EPSILON), start > 0.0);
    solver.set_progress(|report, d| {
        if report.iterations > 0 {
            seen.push(d.unwrap().to_vec());
        }
        ControlFlow::Continue(())
    });
    let report = solver.step(&callback(&h), &g, lambda, &mut d).unwrap();
    drop(solver);
    assert_eq!(report.status, Status::Ok, "{case}");
    for (i, (found, expected)) in seen.iter().zip(&expected[1..]).enumerate() {
        let error = distance(found, expected) / norm(expected);
        assert!(error <= 1e-9, "iterate {} is off by {error:e}: {case}", i + 1);
    }
    // The library goes on where the paper's test passes at a point that fails the step's own.
    let last = &expected[steps.len()];
    if relative_residual(&times(&h, last), &g, lambda, last) <= EPSILON {
        assert_eq!(seen.len(), steps.len(), "{case}");
    } else {
        assert!(seen.len() > steps.len(), "{case}");
    }
    steps
}

fn compare_each(radius: f64, start: f64, is_as_meant: impl Fn(&str) -> bool) {
    for seed in 0..5 {
        let steps = compare(seed, radius, start);
        assert!(is_as_meant(&steps), "radius {radius}, start {start} takes the steps {steps}");
    }
}

#[test]
fn mscg_follows_the_paper_to_an_interior_minimum() {
    compare_each(2.0, 0.0, |steps| steps.len() > 10 && steps.chars().all(|step| step == 'C'));
}

#[test]
fn mscg_follows_the_paper_through_both_stages_to_the_boundary() {
    compare_each(0.9, 0.0, |steps| steps.starts_with('C') && steps.contains("cGc"));
    compare_each(0.05, 0.0, |steps| steps.starts_with('c') && steps.contains("gg"));
}

#[test]
fn mscg_follows_the_paper_from_a_start_inside() {
    compare_each(2.0, 0.3, |steps| steps.starts_with("CC"));
    compare_each(0.7, 0.5, |steps| steps.contains("cG"));
}

#[test]
fn mscg_follows_the_paper_from_a_start_outside() {
    compare_each(1.5, 3.0, |steps| steps.starts_with("GCC"));
    compare_each(0.7, 3.0, |steps| steps.starts_with('G') && steps.contains("cG"));
}

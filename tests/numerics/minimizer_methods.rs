//! What is particular to one minimiser.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use trsolve::{Beta, LineSearch, Method, RadiusRule, Status};

use crate::functions::*;
use crate::support::*;

#[test]
fn cgso_and_exact_nonlinear_cg_follow_linear_cg_on_a_quadratic() {
    let random = &mut Random(16);
    let (h, g) = (definite(30, 30.0, random), random.normals(30));
    let exact = |&beta: &Beta| {
        Setup::new(Method::Ncg).with(|s| (s.beta, s.line_search) = (beta, Some(LineSearch::Exact)))
    };
    for setup in Beta::ALL.iter().map(exact).chain([Setup::new(Method::Cgso)]) {
        let (_, _, history) =
            setup.run(&Function::quadratic(&h, &g).objective(30, true), &[0.0; 30]);
        let (mut x, mut r, mut p) = (vec![0.0; 30], g.clone(), scaled(-1.0, &g));
        for (_, found) in &history[1..=15] {
            let (hp, before) = (times(&h, &p), dot(&r, &r));
            (x, r) = (plus(&x, before / dot(&p, &hp), &p), plus(&r, before / dot(&p, &hp), &hp));
            p = plus(&scaled(-1.0, &r), dot(&r, &r) / before, &p);
            assert!(distance(found, &x) <= 1e-7 * norm(&x), "{setup}");
        }
    }
}

/// Σ aᵢxᵢ − log xᵢ from far away, where every Newton step leaves the domain.
#[test]
fn cgso_falls_back_on_the_ellipsoid_when_newton_leaves_the_domain() {
    let (a, outside) = ([1.0, 3.0, 10.0, 0.5], AtomicU64::new(0));
    let f = Function {
        value: Box::new(|x| {
            outside.fetch_add(x.iter().any(|&x| x <= 0.0).into(), Relaxed);
            (
                dot(&a, x) - x.iter().map(|x| x.ln()).sum::<f64>(),
                (0..4).map(|i| a[i] - 1.0 / x[i]).collect(),
            )
        }),
        product: Box::new(|x, v| (0..4).map(|i| v[i] / (x[i] * x[i])).collect()),
    };
    let (x, report, history) = Setup::new(Method::Cgso).run(&f.objective(4, true), &[20.0; 4]);
    assert!(
        report.status == Status::Ok
            && distance(&x, &a.map(|a| 1.0 / a)) < 1e-5
            && outside.load(Relaxed) > 0
    );
    // The second iteration made only the two products of its model, so Newton's method gave up at
    // once; yet it came near the least value on its plane, and below any along the gradient.
    let [first, second] = [0, 1].map(|i| &history[i].1);
    assert_eq!(history[2].0.products - history[1].0.products, 2);
    let [gradient, last] =
        [(f.value)(second).1, plus(second, -1.0, first)].map(|d| scaled(1.0 / norm(&d), &d));
    let grid = |count: i32| (-count..=count).map(|i| 0.05 * f64::from(i));
    let fall = |s: f64, t: f64| {
        history[1].0.value - (f.value)(&plus(&plus(second, s, &gradient), t, &last)).0
    };
    let best_fall =
        |width| grid(width).flat_map(|t| grid(800).map(move |s| fall(s, t))).fold(0.0, f64::max);
    let found = history[1].0.value - history[2].0.value;
    assert!(found > best_fall(0) && found > 0.9 * best_fall(400), "{found}");
}

#[test]
fn cgso_widens_its_span_after_a_block_fails() {
    let random = &mut Random(17);
    let h = definite(50, 300.0, random);
    let b = random.normals(50);
    let miss = |x: &[f64]| plus(&times(&h, x), -1.0, &b);
    let f = Function {
        value: Box::new(|x| {
            (
                miss(x).iter().map(|r| r.powi(4)).sum(),
                times(&h, &miss(x).iter().map(|r| 4.0 * r.powi(3)).collect::<Vec<_>>()),
            )
        }),
        product: Box::new(|x, v| {
            times(
                &h,
                &miss(x)
                    .iter()
                    .zip(times(&h, v))
                    .map(|(r, hv)| 12.0 * r * r * hv)
                    .collect::<Vec<_>>(),
            )
        }),
    };
    let run = |rho| {
        Setup::new(Method::Cgso)
            .with(|s| (s.rho, s.tolerance) = (rho, Some(1e-6)))
            .run(&f.objective(50, true), &[0.0; 50])
    };
    let (_, strict, history) = run(1.0);
    assert!(
        strict.status == Status::Ok && strict.corrections > 0 && strict.rho_max > 1.0,
        "{strict:?}"
    );
    // In a correction block the gradient ends orthogonal to the travel since the block began.
    let begin = history.iter().position(|(report, _)| report.corrections > 0).unwrap();
    let (travel, gradient) = (
        plus(&history[begin + 12].1, -1.0, &history[begin].1),
        (f.value)(&history[begin + 12].1).1,
    );
    assert!(dot(&travel, &gradient).abs() <= 0.01 * norm(&travel) * history[begin + 11].0.residual);
    assert!(history[begin + 12].0.products - history[begin + 11].0.products >= 4);
    assert!(run(1e9).1.corrections < strict.corrections);
}

/// On x² from 100 the model is exact, so the first step, to the boundary, has a fit of one.
#[test]
fn the_radius_rules_differ_after_a_good_step_to_the_boundary() {
    let f = Function::scalar(|x| [x * x, 2.0 * x, 2.0]);
    for (rule, expected) in
        [(RadiusRule::New, 160.0), (RadiusRule::Old, 100.0), (RadiusRule::Simple, 160.0)]
    {
        let setup = Setup::new(Method::Tron).with(|s| {
            (s.radius_rule, s.initial_radius, s.max_iterations) = (rule, Some(40.0), Some(1))
        });
        let (x, report, _) = setup.run(&f.objective(1, true), &[100.0]);
        assert!(
            (x[0] - 60.0).abs() < 1e-9 && (report.radius - expected).abs() < 1e-9,
            "{rule}: {report:?}"
        );
    }
}

#[test]
fn tron_reuses_its_krylov_space_after_a_rejected_step() {
    let setup = Setup::new(Method::Tron).with(|s| s.initial_radius = Some(100.0));
    let (_, _, history) = setup.run(&Function::rosenbrock(1.0).objective(2, true), &[0.0, 1.0]);
    let after_rejection: Vec<_> =
        history.windows(3).filter(|seen| seen[0].1 == seen[1].1).collect();
    assert!(
        !after_rejection.is_empty()
            && after_rejection.iter().all(|seen| seen[2].0.products == seen[1].0.products)
    );
}

#[test]
fn a_preconditioner_saves_products_and_gradients() {
    let values: Vec<f64> = (0..200).map(|i| 1.05f64.powi(i)).collect();
    let (h, g) = (diagonal(&values), Random(18).normals(200));
    let inverse = diagonal(&values.iter().map(|value| 1.0 / value).collect::<Vec<_>>());
    for method in [Method::Auto, Method::Tron, Method::Newton, Method::Ncg, Method::Lbfgs] {
        let (mut solver, mut x) = (Setup::new(method).solver(), [0.0; 200]);
        solver.set_preconditioner(Some(callback(&inverse))).unwrap();
        let report =
            solver.minimize(&Function::quadratic(&h, &g).objective(200, true), &mut x).unwrap();
        assert!(
            report.status == Status::Ok
                && report.products <= 8
                && report.gradients <= 8
                && distance(&times(&h, &x), &scaled(-1.0, &g)) < 1e-7,
            "{method}: {report:?}"
        );
    }
}

#[test]
fn auto_without_a_hessian_runs_lbfgs_and_hands_over_where_that_is_slow() {
    let random = &mut Random(19);
    for (condition, method) in [(10.0, Method::Lbfgs), (1e7, Method::Tron)] {
        let (h, g) = (definite(60, condition, random), random.normals(60));
        let setup = Setup::new(Method::Auto).with(|s| s.pairs = Some(3));
        let (x, report, _) =
            setup.run(&Function::quadratic(&h, &g).objective(60, false), &[0.0; 60]);
        assert_eq!((report.status, report.method), (Status::Ok, Some(method)), "{report:?}");
        assert!(distance(&times(&h, &x), &scaled(-1.0, &g)) <= 1e-5 * norm(&g));
    }
}

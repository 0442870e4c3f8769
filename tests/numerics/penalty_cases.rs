//! Penalised problems whose answers are known, and those that are refused.

use trsolve::{Criterion, Groups, Loss, Method, Objective, Solver, Status};

use crate::functions::*;
use crate::plain_penalty::PlainPenalty;
use crate::support::*;

const METHODS: [Method; 6] =
    [Method::Auto, Method::Newton, Method::Pg, Method::Apg, Method::Admm, Method::Coordinate];

/// ½‖Xw − y‖².
fn half_squares(x: &Dense, y: &[f64]) -> Objective<'static> {
    let mut criterion = Criterion::new(Loss::Squared);
    (criterion.c, criterion.l2) = (0.5, 0.0);
    Objective::from_data(&matrix(x), y, None, criterion).unwrap()
}

/// From 0 and from afar, with zeros that are exact.
#[track_caller]
fn assert_answer(f: &Objective, methods: &[Method], answer: &[f64]) {
    for &method in methods {
        for (tolerance, start, error) in
            [(None, 0.0, 1e-2), (None, -50.0, 1e-2), (Some(1e-10), 0.0, 1e-8)]
        {
            let (x, report, _) = Setup::new(method)
                .with(|s| s.tolerance = tolerance)
                .run(f, &vec![start; answer.len()]);
            let has_zeros = x.iter().zip(answer).all(|(x, answer)| (*x == 0.0) == (*answer == 0.0));
            assert!(
                report.status == Status::Ok && distance(&x, answer) < error && has_zeros,
                "{method} from {start}: {x:?} {report:?}"
            );
        }
    }
}

#[test]
fn a_variable_of_weight_zero_is_free() {
    let f = half_squares(&vec![vec![1.0, 0.0], vec![0.0, 1.0], vec![1.0, 1.0]], &[3.0, 0.5, 3.0]);
    assert_answer(
        &PlainPenalty::with_groups(1.0, &[(&[0], 0.0), (&[1], 1.0)], 2).on(f),
        &METHODS,
        &[3.0, 0.0],
    );
}

#[test]
fn a_group_without_gradient_is_zero() {
    let f = half_squares(&diagonal(&[1.0; 4]), &[3.0, 4.0, 0.0, 0.0]);
    let r = PlainPenalty::with_groups(1.0, &[(&[0, 1], 1.0), (&[2, 3], 1.0)], 4);
    assert_answer(&r.on(f), &METHODS, &[2.4, 3.2, 0.0, 0.0]);
}

#[test]
fn least_squares_in_the_ball_is_a_projection() {
    let f = half_squares(&diagonal(&[1.0; 3]), &[3.0, -2.0, 0.5]);
    for (l1_bound, answer) in [(3.0, [2.0, -1.0, 0.0]), (0.0, [0.0; 3])] {
        let r = PlainPenalty { l1_bound, ..PlainPenalty::lasso(0.0, vec![0, 1, 2], 3) };
        assert_answer(&r.on(f.clone()), &METHODS[..5], &answer);
    }
}

#[test]
fn past_the_largest_l1_the_answer_is_zero_at_once() {
    let random = &mut Random(41);
    let (x, y) = ((0..10).map(|_| random.normals(30)).collect(), random.normals(10));
    let largest =
        Sparse::from_dense(&x).transposed_times(&y).iter().fold(0.0, |most, g| g.abs().max(most));
    for l1 in [1.000001 * largest, 1e300] {
        let f = PlainPenalty::lasso(l1, (0..30).collect(), 30).on(half_squares(&x, &y));
        for method in METHODS {
            let (w, report, _) = Setup::new(method).run(&f, &[0.0; 30]);
            assert_eq!(
                (report.status, report.iterations, &w[..]),
                (Status::Ok, 0, &[0.0; 30][..]),
                "{method}"
            );
        }
    }
}

#[test]
fn under_a_hierarchy_the_nonzeros_form_a_rooted_subtree() {
    let (random, parent) = (&mut Random(42), [0, 0, 0, 1, 2, 2]);
    let tree: [&[usize]; 6] = [&[3], &[4], &[5], &[1, 3], &[2, 4, 5], &[0, 1, 2, 3, 4, 5]];
    let mut sizes = std::collections::BTreeSet::new();
    for _ in 0..40 {
        let f = half_squares(&(0..10).map(|_| random.normals(6)).collect(), &random.normals(10));
        let f =
            PlainPenalty::with_groups(random.power_of_ten(-1.0, 0.7), &tree.map(|it| (it, 1.0)), 6)
                .on(f);
        for &method in &METHODS[..5] {
            let (w, report, _) = Setup::new(method).run(&f, &[0.0; 6]);
            let is_rooted = (0..6).all(|j| w[j] == 0.0 || w[parent[j]] != 0.0);
            assert!(report.status == Status::Ok && is_rooted, "{method}: {w:?} {report:?}");
            sizes.insert(w.iter().filter(|w| **w != 0.0).count());
        }
    }
    assert!(sizes.len() >= 5, "{sizes:?}");
}

#[test]
fn a_penalty_moves_the_minimum_of_a_function_that_is_not_convex() {
    // With x, y > 0: 200·(y − x²) = −l1, and 2·(x − 1) + l1·(2x + 1) = 0.
    let (rosenbrock, answer) = (Function::rosenbrock(1.0), [0.25, 0.0625 - 0.005]);
    for has_hessian in [false, true] {
        let f = PlainPenalty::lasso(1.0, vec![0, 1], 2).on(rosenbrock.objective(2, has_hessian));
        for &method in &METHODS[..4] {
            let (x, report, _) = Setup::new(method).run(&f, &[-1.2, 1.0]);
            assert!(
                report.status == Status::Ok && distance(&x, &answer) < 1e-5,
                "{method}: {x:?} {report:?}"
            );
            assert!(Setup::new(method).run(&f, &x).1.iterations <= 1, "{method} from its answer");
        }
    }
}

#[test]
fn a_saddle_in_a_free_variable_is_left() {
    let f = Function {
        value: Box::new(|x| {
            (
                x[0] * x[0] + (x[1] * x[1] - 1.0).powi(2),
                vec![2.0 * x[0], 4.0 * x[1] * (x[1] * x[1] - 1.0)],
            )
        }),
        product: Box::new(|x, v| vec![2.0 * v[0], (12.0 * x[1] * x[1] - 4.0) * v[1]]),
    };
    for has_hessian in [false, true] {
        let f = PlainPenalty::with_groups(0.5, &[(&[0], 1.0)], 2).on(f.objective(2, has_hessian));
        for &method in &METHODS[..4] {
            let (x, report, _) = Setup::new(method).run(&f, &[1.0, 0.0]);
            assert!(
                report.status == Status::Ok && report.value < 1e-12,
                "{method}: {x:?} {report:?}"
            );
        }
    }
}

#[test]
fn a_slope_steeper_than_the_penalty_has_no_minimum() {
    let line = Function::scalar(|x| [-2.0 * x, -2.0, 0.0]);
    let f = PlainPenalty::lasso(1.0, vec![0], 1).on(line.objective(1, true));
    for &method in &METHODS[..4] {
        assert_eq!(Setup::new(method).run(&f, &[1.0]).1.status, Status::Unbounded, "{method}");
    }
}

#[test]
fn a_method_that_cannot_take_a_penalty_names_those_that_can() {
    let f = PlainPenalty::with_groups(1.0, &[(&[0, 1], 1.0), (&[1, 2], 1.0)], 3)
        .on(half_squares(&diagonal(&[1.0; 3]), &[1.0; 3]));
    for (method, cause) in [
        (Method::Tron, "take l1"),
        (Method::Dual, "take l1"),
        (Method::Coordinate, "share variables"),
    ] {
        let error = Solver::new(method).minimize(&f, &mut [0.0; 3]).unwrap_err().to_string();
        assert!(
            error.contains(cause) && error.contains("these can: auto, pg, apg, newton"),
            "{error}"
        );
    }
}

#[test]
fn bad_groups_name_their_fault() {
    let cases: [(&[i64], &[i64], f64, &str); 5] = [
        (&[0, 3], &[0, 1], 1.0, "starts"),
        (&[0, 2], &[0, -1], 1.0, "index[1] is -1"),
        (&[0, 2], &[1, 1], 1.0, "variable 1 twice"),
        (&[0, 2], &[0, 1], -1.0, "weight[0]"),
        (&[0, 2], &[0, 1], f64::NAN, "weight[0]"),
    ];
    for (start, index, weight, cause) in cases {
        let error = Groups::new(start, index, Some(&[weight])).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

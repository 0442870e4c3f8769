//! Minimisation within bounds.

use trsolve::{Criterion, Layout, Loss, Method, Objective, Preconditioner, Solver, Status};

use crate::functions::*;
use crate::support::*;

const INF: f64 = f64::INFINITY;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Hessian {
    Differences,
    Products,
    Matrix,
}

fn bounded_setups() -> Vec<Setup> {
    let takes_bounds =
        |it: &Setup| !matches!(it.method, Method::Cgso | Method::Ncg | Method::Newton);
    setups().into_iter().filter(takes_bounds).collect()
}

/// f within bounds, whose callbacks panic outside them.
fn guarded<'a>(f: &'a Function, [lower, upper]: [&'a [f64]; 2], hessian: Hessian) -> Objective<'a> {
    let n = lower.len();
    let check =
        move |x: &[f64]| assert!((0..n).all(|i| lower[i] <= x[i] && x[i] <= upper[i]), "{x:?}");
    let value = move |x: &[f64], gradient: Option<&mut [f64]>| {
        check(x);
        let (value, found) = (f.value)(x);
        gradient.into_iter().for_each(|gradient| gradient.copy_from_slice(&found));
        Ok(value)
    };
    let product = move |x: &[f64], v: &[f64], out: &mut [f64]| {
        check(x);
        out.copy_from_slice(&(f.product)(x, v));
        Ok(())
    };
    let mut objective = match hessian {
        Hessian::Products => Objective::from_fns(n, value, product),
        _ => Objective::from_fn(n, value),
    };
    if hessian == Hessian::Matrix {
        let entries = move |x: &[f64], out: &mut [f64]| {
            let units = diagonal(&vec![1.0; n]);
            units.iter().zip(out.chunks_mut(n)).try_for_each(|(unit, row)| product(x, unit, row))
        };
        objective.set_hessian_matrix(None, Layout::default(), entries).unwrap();
    }
    objective.set_bounds(Some(lower), Some(upper)).unwrap();
    objective
}

/// Every method, with each form of Hessian, ends OK at a point that is right, and never rises.
#[track_caller]
fn assert_solved(
    f: &Function,
    bounds: [&[f64]; 2],
    start: &[f64],
    is_right: impl Fn(&[f64]) -> bool,
) {
    for setup in bounded_setups() {
        for hessian in [Hessian::Differences, Hessian::Products, Hessian::Matrix] {
            let (x, report, history) = setup.run(&guarded(f, bounds, hessian), start);
            assert!(
                report.status == Status::Ok && is_right(&x),
                "{setup}, {hessian:?}: {x:?} {report:?}"
            );
            let mut values = history.windows(2).map(|pair| (pair[0].0.value, pair[1].0.value));
            assert!(
                values.all(|(before, after)| after <= before + 1e-11 * before.abs()),
                "{setup}"
            );
        }
    }
}

/// Bounds of every kind, a point, and a gradient that makes that point stationary within them.
/// Some of its entries lie on a bound with no multiplier.
fn planted(n: usize, random: &mut Random) -> [Vec<f64>; 4] {
    let mut entry = |_| {
        let (x, width, push) = (random.normal(), random.power_of_ten(-3.0, 1.0), random.uniform());
        [
            [-INF, INF, x, 0.0],
            [x - width, x + width, x, 0.0],
            [x, INF, x, push],
            [x - width, x, x, -push],
            [x, x + width, x, 0.0],
            [x, x, x, push - 0.5],
        ][random.below(6)]
    };
    let entries: Vec<_> = (0..n).map(&mut entry).collect();
    std::array::from_fn(|k| entries.iter().map(|entry| entry[k]).collect())
}

#[test]
fn a_planted_minimum_is_found_without_a_call_outside() {
    let random = &mut Random(31);
    for n in [1, 2, 3, 5, 8, 12, 20, 40, 70] {
        let h = if n == 1 {
            diagonal(&[2.0])
        } else {
            definite(n, random.power_of_ten(0.0, 3.0), random)
        };
        let [lower, upper, answer, push] = planted(n, random);
        // 1 + pushᵀd + ½dᵀHd + Σ dᵢ⁴, where d = x − answer.
        let f = Function {
            value: Box::new(|x| {
                let d = plus(x, -1.0, &answer);
                let (hd, cubes) = (times(&h, &d), d.iter().map(|d| d.powi(3)).collect::<Vec<_>>());
                (
                    1.0 + model_value(&hd, &push, &d) + dot(&cubes, &d),
                    plus(&plus(&hd, 1.0, &push), 4.0, &cubes),
                )
            }),
            product: Box::new(|x, v| {
                (0..n).map(|i| dot(&h[i], v) + 12.0 * (x[i] - answer[i]).powi(2) * v[i]).collect()
            }),
        };
        let start = scaled(3.0, &random.normals(n));
        assert_solved(&f, [&lower, &upper], &start, |x| distance(x, &answer) <= 3e-5);
    }
}

#[test]
fn a_fixed_variable_stays() {
    let pair = Function::rosenbrock(1.0);
    let join = |a: Vec<f64>, b: Vec<f64>| vec![a[0], a[1] + b[0], b[1]];
    let f = Function {
        value: Box::new(|x| {
            let (a, b) = ((pair.value)(&x[..2]), (pair.value)(&x[1..]));
            (a.0 + b.0, join(a.1, b.1))
        }),
        product: Box::new(|x, v| {
            join((pair.product)(&x[..2], &v[..2]), (pair.product)(&x[1..], &v[1..]))
        }),
    };
    assert_solved(&f, [&[0.0, 0.0, 2.0], &[10.0, 10.0, 2.0]], &[2.0; 3], |x| {
        distance(x, &[1.1886141363, 1.4135969854, 2.0]) < 1e-6
    });
}

#[test]
fn a_linear_or_concave_function_ends_on_a_bound() {
    let slope = Function {
        value: Box::new(|x| (-x[0], vec![-1.0, 0.0])),
        product: Box::new(|_, _| vec![0.0; 2]),
    };
    assert_solved(&slope, [&[0.0; 2], &[1.0; 2]], &[0.5; 2], |x| x[0] == 1.0);
    let dome = Function::scalar(|x| [-x * x, -2.0 * x, -2.0]);
    assert_solved(&dome, [&[-1.0], &[3.0]], &[0.1], |x| x[0] == 3.0);
    assert_solved(&dome, [&[-2.0], &[0.0]], &[0.0], |x| x[0] == -2.0);
}

#[test]
fn f_may_be_infinite_on_a_bound() {
    let f = Function::scalar(|x| [10.0 * (x - 2.0 * x.ln()), 10.0 - 20.0 / x, 20.0 / (x * x)]);
    assert_solved(&f, [&[0.0], &[10.0]], &[5.0], |x| (x[0] - 2.0).abs() < 1e-5);
}

#[test]
fn an_open_side_may_have_no_minimum() {
    let f = Function::scalar(|x| [-x, -1.0, 0.0]);
    for setup in bounded_setups() {
        let report = setup.run(&guarded(&f, [&[0.0], &[INF]], Hessian::Products), &[1.0]).1;
        assert_eq!(report.status, Status::Unbounded, "{setup}");
    }
}

#[test]
fn bad_bounds_name_their_index_and_other_methods_name_those_that_can() {
    let rosenbrock = Function::rosenbrock(1.0);
    let mut f = rosenbrock.objective(2, true);
    for (lower, upper) in [(2.0, 1.0), (f64::NAN, 1.0), (0.0, f64::NAN), (INF, INF)] {
        let error = f.set_bounds(Some(&[0.0, lower]), Some(&[1.0, upper])).unwrap_err();
        assert!(
            error.status() == Status::InvalidArgument && error.to_string().contains("lower[1]")
        );
    }
    f.set_bounds(None, Some(&[0.5; 2])).unwrap();
    let error = Solver::new(Method::Ncg).minimize(&f, &mut [0.0; 2]).unwrap_err();
    assert!(error.to_string().contains("take bounds; these can: auto, pg, apg, tron"), "{error}");
}

#[test]
fn the_gradient_read_back_holds_the_multipliers() {
    let (f, mut solver, mut x) =
        (Function::rosenbrock(1.0), Solver::new(Method::Auto), [-1.2, 1.0]);
    solver.minimize(&guarded(&f, [&[-INF; 2], &[0.5, INF]], Hessian::Products), &mut x).unwrap();
    assert!(distance(&x, &[0.5, 0.25]) < 1e-7 && distance(solver.gradient(), &[-1.0, 0.0]) < 1e-5);
}

#[test]
fn the_checker_stays_within_the_bounds() {
    let f = Function::rosenbrock(1.0);
    for hessian in [Hessian::Differences, Hessian::Products, Hessian::Matrix] {
        guarded(&f, [&[0.0, 1.0], &[0.5, 1.001]], hessian)
            .check_derivatives(&[0.5, -3.0], 1e-5)
            .unwrap();
    }
}

/// The conditions of optimality are recomputed from the rows. The wide data is of the kind that is
/// packed when it has no bounds.
#[test]
fn fits_with_weights_of_one_sign_are_stationary() {
    let random = &mut Random(32);
    let dense: Dense = (0..60).map(|_| plus(&[50.0; 12], 1.0, &random.normals(12))).collect();
    let wide = Sparse::text(80, 6000, 30, random, |_, count| count);
    for (rows, l2) in [(&Sparse::from_dense(&dense), 0.0), (&wide, 1.0)] {
        let (n, y) = (rows.columns, rows.classes(random));
        let y: Vec<f64> =
            y.iter().enumerate().map(|(i, y)| if i % 3 == 0 { -y } else { *y }).collect();
        for (loss, intercept) in
            [(Loss::Squared, false), (Loss::Squared, true), (Loss::Logistic, true)]
        {
            let mut criterion = Criterion::new(loss);
            (criterion.l2, criterion.intercept) = (l2, intercept);
            let mut f = Objective::from_data(&rows.matrix(), &y, None, criterion).unwrap();
            let lower: Vec<f64> =
                (0..f.variables()).map(|j| if j < n { 0.0 } else { -INF }).collect();
            f.set_bounds(Some(&lower), None).unwrap();
            for method in
                [Method::Auto, Method::Tron, Method::Lbfgs, Method::Newton, Method::Coordinate]
            {
                let setup = Setup::new(method)
                    .with(|s| (s.tolerance, s.accuracy) = (Some(1e-9), Some(1e-12)));
                let (w, report, _) = setup.run(&f, &vec![0.0; lower.len()]);
                let slope = |(z, y): (&f64, &f64)| {
                    let z = z + w.get(n).unwrap_or(&0.0);
                    if loss == Loss::Squared { 2.0 * (z - y) } else { -y / (1.0 + (y * z).exp()) }
                };
                let slopes: Vec<f64> = rows.times(&w).iter().zip(&y).map(slope).collect();
                let g = plus(&rows.transposed_times(&slopes), l2, &w);
                let is_stationary =
                    |(g, w): (&f64, &f64)| *w >= 0.0 && *g > -1e-5 && (*w == 0.0 || *g < 1e-5);
                assert!(
                    report.status == Status::Ok && g.iter().zip(&w).all(is_stationary),
                    "{method} {loss} {n}: {report:?}"
                );
                assert!(
                    w[..n].contains(&0.0)
                        && (!intercept || slopes.iter().sum::<f64>().abs() < 1e-5)
                );
            }
        }
    }
}

/// A string under a unit load sags as a parabola, until it lies on the floor at −1/32 from ¼ to ¾.
#[test]
fn an_obstacle_problem_takes_a_few_hessians() {
    let (n, h) = (799, 1.0 / 800.0);
    let (start, index) = tridiagonal_pattern(n);
    let mut f = Objective::from_fn(n, |x, gradient| {
        let bend = |i: usize| {
            (2.0 * x[i] - x.get(i + 1).unwrap_or(&0.0) - x.get(i.wrapping_sub(1)).unwrap_or(&0.0))
                / h
        };
        gradient.into_iter().for_each(|g| (0..n).for_each(|i| g[i] = bend(i) + h));
        Ok((0..n).map(|i| x[i] * (0.5 * bend(i) + h)).sum())
    });
    f.set_hessian_matrix(Some((&start, &index)), Layout::default(), |_, values| {
        values
            .iter_mut()
            .enumerate()
            .for_each(|(k, value)| *value = if k % 3 == 0 { 2.0 / h } else { -1.0 / h });
        Ok(())
    })
    .unwrap();
    f.set_bounds(Some(&vec![-1.0 / 32.0; n]), None).unwrap();
    let from_edge = |i: usize| h * (i + 1).min(n - i) as f64;
    let answer: Vec<f64> =
        (0..n).map(|i| 0.5 * (0.25 - from_edge(i)).max(0.0).powi(2) - 1.0 / 32.0).collect();
    for preconditioner in [Preconditioner::Auto, Preconditioner::Diagonal, Preconditioner::Cholesky]
    {
        let setup = Setup::new(Method::Auto).with(|s| s.preconditioner = preconditioner);
        let (x, report, _) = setup.run(&f, &vec![0.0; n]);
        assert!(
            report.status == Status::Ok && distance(&x, &answer) < 1e-5 && report.hessians <= 60,
            "{preconditioner}: {report:?}"
        );
    }
}

//! Small inputs, each of a kind on which minimisers say OK too soon, or never end.

use std::ops::ControlFlow;
use std::sync::Mutex;

use fastrand::Rng;
use trsolve::{Layout, Loss, Method, Objective, Report, Solver, Status};

use crate::integrator::integrate;
use crate::methods::MINIMISERS;
use crate::random::normal;
use crate::reference::Fit;

const CALLBACK_METHODS: &[Method] = MINIMISERS.split_at(8).0;
const A_FEW_HUNDRED: u64 = 900;
/// The limit on calls where the cost is not at stake.
const PLENTY: u64 = 20_000;

fn solver<'a>(method: Method) -> Solver<'a> {
    let mut solver = Solver::new(method);
    (solver.settings.max_evaluations, solver.settings.max_products) = (PLENTY, PLENTY);
    solver
}

/// The point and the report of each method that takes f, with `auto` first.
fn solve_by_all(f: &Objective, start: &[f64]) -> Vec<(Method, Vec<f64>, Report)> {
    let solve = |method: Method| {
        let (mut solver, mut x) = (solver(method), start.to_vec());
        if method != Method::Auto {
            solver.settings.max_iterations = Some(1000);
        }
        match solver.minimize(f, &mut x) {
            Err(error) if method != Method::Auto && error.status() == Status::InvalidArgument => {
                None
            }
            result => Some((method, x, result.unwrap_or_else(|error| panic!("{method}: {error}")))),
        }
    };
    MINIMISERS.into_iter().filter_map(solve).collect()
}

/// No method is OK at a point that is not right. It returns what `auto` found.
#[track_caller]
fn assert_honest(
    f: &Objective,
    start: &[f64],
    is_right: impl Fn(&[f64]) -> bool,
) -> (Vec<f64>, Report) {
    let mut all = solve_by_all(f, start);
    for (method, x, report) in &all {
        assert!(report.status != Status::Ok || is_right(x), "{method} is OK at {x:?}: {report:?}");
    }
    let (_, x, report) = all.swap_remove(0);
    (x, report)
}

/// The same, and `auto` is OK within `most_calls`.
#[track_caller]
fn assert_solved(
    f: &Objective,
    start: &[f64],
    most_calls: u64,
    is_right: impl Fn(&[f64]) -> bool,
) -> Vec<f64> {
    let (x, report) = assert_honest(f, start, is_right);
    assert!(
        report.status == Status::Ok && report.evaluations <= most_calls,
        "auto from {start:?} ends at {x:?}: {report:?}"
    );
    x
}

fn is_near(x: &[f64], answer: &[f64], relative: f64) -> bool {
    x.iter().zip(answer).all(|(x, answer)| (x - answer).abs() <= relative * answer.abs())
}

/// An error like noise, for the point i, counted from 0.
fn error(i: usize) -> f64 {
    (1.7 * ((i + 1) as f64).powi(2)).sin()
}

type Points = [(f64, f64)];
type Model = fn(&[f64], f64) -> f64;

/// `count` points (t, y(i, t)), with t evenly spaced from `first` to `last`.
fn sample(first: f64, last: f64, count: usize, y: impl Fn(usize, f64) -> f64) -> Vec<(f64, f64)> {
    let time = |i: usize| first + (last - first) * i as f64 / (count - 1) as f64;
    (0..count).map(|i| (time(i), y(i, time(i)))).collect()
}

fn curve_fit(n: usize, model: Model, points: &Points) -> Objective<'_> {
    Objective::from_residuals(n, points.len(), move |b, r| {
        r.iter_mut().zip(points).for_each(|(r, &(t, y))| *r = model(b, t) - y);
        Ok(())
    })
}

fn cost(model: Model, points: &Points, b: &[f64]) -> f64 {
    points.iter().map(|&(t, y)| 0.5 * (model(b, t) - y).powi(2)).sum()
}

fn line(b: &[f64], t: f64) -> f64 {
    b[0].mul_add(t, b[1])
}

fn line_with_jacobian(points: &Points) -> Objective<'_> {
    let mut f = curve_fit(2, line, points);
    let fill = move |_: &[f64], out: &mut [f64]| {
        out.chunks_mut(2).zip(points).for_each(|(row, &(t, _))| row.copy_from_slice(&[t, 1.0]));
        Ok(())
    };
    f.set_jacobian_matrix(None, Layout::default(), fill).unwrap();
    f
}

/// The cost of the best line, from the centred points.
fn least_line_cost(points: &Points) -> f64 {
    let mean = |of: &dyn Fn(f64, f64) -> f64| {
        points.iter().map(|&(t, y)| of(t - points[0].0, y)).sum::<f64>() / points.len() as f64
    };
    let (t_mean, y_mean) = (mean(&|t, _| t), mean(&|_, y| y));
    let slope = mean(&|t, y| (t - t_mean) * y) / mean(&|t, _| (t - t_mean).powi(2));
    0.5 * points.len() as f64 * mean(&|t, y| (y - y_mean - slope * (t - t_mean)).powi(2))
}

fn gaussian(b: &[f64], t: f64) -> f64 {
    b[0] * (-0.5 * ((t - b[1]) / b[2]).powi(2)).exp()
}

/// The chained form, and its gradient.
fn rosenbrock(x: &[f64]) -> (f64, Vec<f64>) {
    let (mut value, mut gradient) = (0.0, vec![0.0; x.len()]);
    for i in 1..x.len() {
        let (across, along) = (x[i] - x[i - 1] * x[i - 1], 1.0 - x[i - 1]);
        value += 100.0 * across * across + along * along;
        gradient[i - 1] -= 400.0 * x[i - 1] * across + 2.0 * along;
        gradient[i] += 200.0 * across;
    }
    (value, gradient)
}

fn with_gradient<'a>(
    n: usize,
    f: impl Fn(&[f64]) -> (f64, Vec<f64>) + Send + Sync + 'a,
) -> Objective<'a> {
    Objective::from_fn(n, move |x, out| {
        let (value, gradient) = f(x);
        out.into_iter().for_each(|out| out.copy_from_slice(&gradient));
        Ok(value)
    })
}

fn with_hessian<'a>(
    mut f: Objective<'a>,
    h: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'a,
) -> Objective<'a> {
    let fill = move |x: &[f64], out: &mut [f64]| {
        out.copy_from_slice(&h(x));
        Ok(())
    };
    f.set_hessian_matrix(None, Layout::default(), fill).unwrap();
    f
}

#[test]
fn a_huge_first_value_does_not_loosen_the_answer() {
    let model: Model = |b, t| b[0] * (b[1] * t).exp();
    let points = sample(0.0, 100.0, 21, |_, t| model(&[2.0, 0.03], t));
    assert_solved(&curve_fit(2, model, &points), &[1.0; 2], PLENTY, |b| {
        is_near(b, &[2.0, 0.03], 1e-8)
    });
}

#[test]
fn an_answer_far_below_the_start_is_reached() {
    let u = |x: &[f64]| x[0] / 1e-12 - 1.0;
    let f = with_gradient(1, |x| {
        (u(x).powi(4) + u(x).powi(2) + 1.0, vec![1e12 * (4.0 * u(x).powi(3) + 2.0 * u(x))])
    });
    let f = with_hessian(f, |x| vec![1e24 * (12.0 * u(x).powi(2) + 2.0)]);
    assert_solved(&f, &[1.0], PLENTY, |x| u(x).powi(2) <= 1e-9);
}

#[test]
fn tiny_data_is_not_taken_for_zero() {
    let points = sample(1.0, 5.0, 5, |_, t| 1e-17 * (2.0 * t + 3.0));
    assert_solved(&line_with_jacobian(&points), &[1.0; 2], PLENTY, |b| {
        is_near(b, &[2e-17, 3e-17], 1e-4)
    });
}

#[test]
fn an_answer_far_above_the_start_is_reached() {
    let f = Objective::from_value(1, |x| Ok((x[0] - 1e11).powi(2)));
    assert_solved(&f, &[1.0], PLENTY, |x| is_near(x, &[1e11], 1e-13));
}

#[test]
fn a_peak_is_fitted_as_well_at_a_large_origin() {
    let model: Model = |b, t| gaussian(b, t) + b[3];
    let costs = [0.0, 1.7e9].map(|origin| {
        let y = |i, t| model(&[5.0, origin, 1.0, 1.0], t) + 0.1 * error(i);
        let points = sample(origin - 10.0, origin + 10.0, 200, y);
        let is_right = |b: &[f64]| (cost(model, &points, b) - 0.483).abs() < 5e-4;
        let b = assert_solved(
            &curve_fit(4, model, &points),
            &[4.0, origin + 0.33, 1.33, 0.0],
            PLENTY,
            is_right,
        );
        cost(model, &points, &b)
    });
    // Rounding t changes the data a little.
    assert!((costs[0] - costs[1]).abs() < 1e-6, "{costs:?}");
}

#[test]
fn variables_in_unlike_units_are_all_minimised() {
    let unit: Vec<f64> = (0..20).map(|j| 10f64.powf(-9.0 + 18.0 * f64::from(j) / 19.0)).collect();
    let over_unit = |x: &[f64]| x.iter().zip(&unit).map(|(x, unit)| x / unit).collect::<Vec<_>>();
    let f = with_gradient(20, |x| {
        let (value, gradient) = rosenbrock(&over_unit(x));
        (1.0 + value, over_unit(&gradient))
    });
    let start: Vec<f64> = unit.iter().map(|unit| 3.0 * unit).collect();
    // The chain has a second minimum, near (−1, 1, …, 1).
    assert_solved(&f, &start, PLENTY, |x| {
        [0.0, 3.986_623_854].iter().any(|least| (rosenbrock(&over_unit(x)).0 - least).abs() < 1e-8)
    });
}

#[test]
fn a_constant_in_f_costs_only_its_rounding() {
    let f = with_gradient(2, |x| (rosenbrock(x).0 + 1e12, rosenbrock(x).1));
    assert_solved(&f, &[-1.2, 1.0], PLENTY, |x| rosenbrock(x).0 <= 50.0 * f64::EPSILON * 1e12);
}

#[test]
fn a_weak_direction_is_fitted() {
    let points = sample(1.7e9, 1.7e9 + 100.0, 20, |i, t| 3.0 + 0.08 * (t - 1.7e9) + 0.1 * error(i));
    let least = least_line_cost(&points);
    assert!((least - 0.064_104_6).abs() < 1e-7, "{least}");
    for start in [[0.0; 2], [1.0; 2]] {
        assert_solved(&line_with_jacobian(&points), &start, PLENTY, |b| {
            cost(line, &points, b) <= least + 1e-6
        });
    }
}

#[test]
fn a_plateau_is_not_ok() {
    let points = sample(10.0, 22.0, 25, |_, t| gaussian(&[5.0, 16.0, 2.0], t));
    assert_honest(&curve_fit(3, gaussian, &points), &[1.0; 3], |b| {
        cost(gaussian, &points, b) < 1e-20
    });
}

#[test]
fn a_valley_with_no_end_is_not_ok() {
    let (model, answer): (Model, _) = (|b, t| b[0] * (b[1] * t).exp() + b[2], [40.0, -0.6, 5.0]);
    let points = sample(0.0, 5.0, 11, |_, t| model(&answer, t));
    assert_honest(&curve_fit(3, model, &points), &[1.0; 3], |b| is_near(b, &answer, 1e-8));
}

#[test]
fn a_large_mean_in_y_is_absorbed_by_a_column_of_ones() {
    let random = &mut Rng::with_seed(1);
    let row = |_| (0..20).map(|j| if j == 0 { 1.0 } else { normal(random) }).collect();
    let rows: Vec<Vec<f64>> = (0..200).map(row).collect();
    let y = rows
        .iter()
        .enumerate()
        .map(|(i, row)| row.iter().sum::<f64>() + error(i) + 1.7e9)
        .collect();
    let mut fit = Fit::new(Loss::Squared, false, rows, y);
    fit.criterion.l2 = 0.0;
    let mut unshifted = fit.clone();
    unshifted.y.iter_mut().for_each(|y| *y -= 1.7e9);
    let least = unshifted.minimum();
    assert_solved(&fit.objective(), &[0.0; 20], PLENTY, |w| fit.value(w) <= (1.0 + 2e-5) * least);
}

#[test]
fn a_small_group_is_fitted_beside_large_counts() {
    let large = (0..6000).map(|i| (vec![0.0], (1e4 + 140.0 * error(i)).round()));
    let (rows, y) = large.chain([1.0, 2.0, 3.0, 2.0].map(|y| (vec![1.0], y))).unzip();
    let mut fit = Fit::new(Loss::Poisson, true, rows, y);
    fit.criterion.l2 = 0.0;
    // Each group's fitted mean is its own mean.
    let b = (fit.y[..6000].iter().sum::<f64>() / 6000.0).ln();
    let least = fit.value(&[2f64.ln() - b, b]);
    let promised = 1e-5 * (fit.value(&fit.null_model()) - least);
    let x = assert_solved(&fit.objective(), &[0.0; 2], PLENTY, |x| {
        fit.value(x) - least <= 2.0 * promised
    });
    assert!(((x[0] + x[1]).exp() - 2.0).abs() < 1e-2, "{x:?}");
}

#[test]
fn values_alone_end_soon_where_f_is_zero() {
    let (f, random) = (Objective::from_value(2, |x| Ok(rosenbrock(x).0)), &mut Rng::with_seed(1));
    let drawn = (0..36).map(|_| [(); 2].map(|()| 4.0 * random.f64() - 2.0));
    for start in [[0.3; 2]].into_iter().chain(drawn) {
        assert_solved(&f, &start, A_FEW_HUNDRED, |x| rosenbrock(x).0 <= 1e-23);
    }
}

#[test]
fn values_alone_end_soon_where_the_hessian_is_zero_too() {
    let quartic = |x: &[f64]| (x[0] - 1.0).powi(4) + (x[1] - 2.0).powi(4);
    let f = Objective::from_value(2, |x| Ok(quartic(x)));
    assert_solved(&f, &[0.0; 2], A_FEW_HUNDRED, |x| quartic(x) <= 1e-23);
}

#[test]
fn residuals_in_single_precision_end_soon() {
    let points = sample(0.0, 10.0, 40, |i, t| 2.0 * t + 3.0 + 0.1 * error(i));
    let f = Objective::from_residuals(2, 40, |b, r| {
        for (r, &(t, y)) in r.iter_mut().zip(&points) {
            *r = f64::from(b[0] as f32 * t as f32 + b[1] as f32 - y as f32);
        }
        Ok(())
    });
    // Each residual is off by about 1e-6, and so f by 1e-6·‖r‖ = 5e-7.
    let least = least_line_cost(&points);
    for start in [[0.0; 2], [1.0; 2]] {
        assert_solved(&f, &start, 199, |b| cost(line, &points, b) <= least + 5e-5);
    }
}

#[test]
fn a_fit_through_an_adaptive_integrator_is_ok_at_its_noise() {
    let infected = |rates: &[f64], tolerances| {
        let slope = |[s, i]: [f64; 2]| [-rates[0] * s * i, (rates[0] * s - rates[1]) * i];
        integrate(slope, [0.999, 0.001], 160, tolerances)
            .into_iter()
            .map(|[_, i]| i)
            .collect::<Vec<_>>()
    };
    // Most rates give an f that is smooth near its minimum. The last three are among the rare others.
    for answer in [
        [0.6, 0.2],
        [1.249983345632119, 0.25501217732315173],
        [1.2811791753829866, 0.10189856975391602],
        [1.4416883065584427, 0.11270217162438467],
    ] {
        let exact = infected(&answer, (1e-9, 1e-12));
        // These errors and the integrator's bias move the rates by under 0.2%.
        let f = Objective::from_residuals(2, 160, |rates, r| {
            let found = infected(rates, (1e-3, 1e-6));
            (0..160).for_each(|day| r[day] = found[day] - exact[day] - 0.005 * error(day));
            Ok(())
        });
        let start = [1.25 * answer[0], 1.5 * answer[1]];
        assert_solved(&f, &start, A_FEW_HUNDRED, |rates| is_near(rates, &answer, 1e-2));
    }
}

#[test]
fn a_saturated_start_is_left() {
    for seed in 0..4 {
        let random = &mut Rng::with_seed(seed);
        // Positive columns from 1e-3 to 4e3, which share one factor that the label follows.
        let scale = |j: i32| if j < 28 { 5e-3 * 2e4f64.powf(f64::from(j) / 27.0) } else { 700.0 };
        let example = |_| {
            let factor = normal(random);
            let entry = |j| scale(j) * (0.5 * factor + 0.2 * normal(random)).exp();
            ((0..30).map(entry).collect(), (0.3 - factor + 0.2 * normal(random)).signum())
        };
        let (rows, y) = (0..569).map(example).unzip();
        let fit = Fit::new(Loss::Logistic, true, rows, y);
        let least = fit.minimum();
        let is_right = |w: &[f64]| fit.value(w) - least <= 1e-5 * fit.value(w);
        assert_solved(&fit.objective(), &[1.0; 31], PLENTY, is_right);
    }
}

#[test]
fn an_infinite_slope_on_a_bound_does_not_stop_the_other_variables() {
    let value = |x: &[f64]| (x[0] - 1.0).powi(2) + x[1].sqrt();
    let mut f = with_gradient(2, |x| (value(x), vec![2.0 * (x[0] - 1.0), 0.5 / x[1].sqrt()]));
    f.set_bounds(Some(&[f64::NEG_INFINITY, 0.0]), None).unwrap();
    assert_solved(&f, &[2.0, 0.1], PLENTY, |x| value(x) <= 1e-20);
}

/// Lennard-Jones's energy Σ 4(r⁻¹² − r⁻⁶), and its gradient.
fn cluster(x: &[f64]) -> (f64, Vec<f64>) {
    let (mut value, mut gradient) = (0.0, vec![0.0; x.len()]);
    for (i, j) in (0..x.len()).step_by(3).flat_map(|i| (0..i).step_by(3).map(move |j| (i, j))) {
        let offset = [0, 1, 2].map(|k| x[i + k] - x[j + k]);
        let s = 1.0 / offset.iter().map(|d| d * d).sum::<f64>();
        value += 4.0 * (s.powi(6) - s.powi(3));
        for (k, d) in offset.iter().enumerate() {
            let force = 24.0 * (s.powi(4) - 2.0 * s.powi(7)) * d;
            (gradient[i + k], gradient[j + k]) = (gradient[i + k] + force, gradient[j + k] - force);
        }
    }
    (value, gradient)
}

/// The most that two points differ in any variable.
fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert!(a.iter().chain(b).all(|it| it.is_finite()), "{a:?} {b:?}");
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[test]
fn the_first_trials_do_not_depend_on_the_origin() {
    // The corners of a cube, shaken.
    let start: Vec<f64> =
        (0..24).map(|j| 1.3 * ((j / 3) >> (j % 3) & 1) as f64 + 0.1 * error(j)).collect();
    for &method in CALLBACK_METHODS {
        let [here, there] = [0.0, 100.0].map(|origin| {
            let trials = Mutex::new(Vec::<Vec<f64>>::new());
            let record = |x: &[f64]| {
                let (mut trials, moved) =
                    (trials.lock().unwrap(), x.iter().map(|x| x - origin).collect::<Vec<_>>());
                // A point this near an earlier one is a difference, and no trial.
                if trials.iter().all(|it| distance(it, &moved) > 1e-3) {
                    trials.push(moved);
                }
                cluster(x)
            };
            let mut x: Vec<f64> = start.iter().map(|x| x + origin).collect();
            solver(method).minimize(&with_gradient(24, record), &mut x).unwrap();
            trials.into_inner().unwrap()
        });
        for k in 1..=3 {
            let (apart, length) = (distance(&here[k], &there[k]), distance(&here[k], &start));
            assert!(apart <= 0.01 * length, "{method}: trial {k}, of {length}, moves by {apart}");
        }
    }
}

#[test]
fn no_trial_moves_a_variable_further_than_max_step() {
    let (start, max_step) = ([-1.2, 1.0], 0.05);
    for &method in CALLBACK_METHODS {
        let (accepted, longest) = (Mutex::new(start.to_vec()), Mutex::new(0.0));
        let f = with_gradient(2, |x| {
            let mut longest = longest.lock().unwrap();
            *longest = distance(x, &accepted.lock().unwrap()).max(*longest);
            rosenbrock(x)
        });
        let f = with_hessian(f, |x| {
            vec![1200.0 * x[0] * x[0] - 400.0 * x[1] + 2.0, -400.0 * x[0], -400.0 * x[0], 200.0]
        });
        let (mut solver, mut x) = (solver(method), start);
        solver.settings.max_step = max_step;
        solver.set_progress(|_, x| {
            x.into_iter().for_each(|x| accepted.lock().unwrap().copy_from_slice(x));
            ControlFlow::Continue(())
        });
        let report = solver.minimize(&f, &mut x).unwrap();
        let longest = *longest.lock().unwrap();
        assert!(longest <= (1.0 + 1e-9) * max_step, "{method} tried a move of {longest}");
        let is_solved = report.status == Status::Ok && rosenbrock(&x).0 <= 1e-23;
        assert!(
            is_solved || method != Method::Auto && report.status != Status::Ok,
            "{method} at {x:?}: {report:?}"
        );
    }
}

#[test]
fn a_variable_that_f_ignores_is_counted_as_undetermined() {
    let value = |x: &[f64]| 1.0 + (x[0] - 1.0).powi(2) + (x[2] - 2.0).powi(2);
    let forms = [
        Objective::from_value(3, |x| Ok(value(x))),
        with_gradient(3, |x| (value(x), vec![2.0 * (x[0] - 1.0), 0.0, 2.0 * (x[2] - 2.0)])),
        Objective::from_residuals(3, 3, |x, r| {
            r.copy_from_slice(&[1.0, x[0] - 1.0, x[2] - 2.0]);
            Ok(())
        }),
    ];
    for (form, f) in forms.iter().enumerate() {
        for (method, x, report) in solve_by_all(f, &[0.3; 3]) {
            let is_ok = report.status == Status::Ok;
            let is_right = report.undetermined == 1 && value(&x) <= 1.0 + 1e-9;
            assert!(
                if is_ok { is_right } else { method != Method::Auto },
                "form {form} by {method}: {report:?}"
            );
        }
    }
}

#[test]
fn a_limit_within_the_first_jacobian_is_a_status() {
    let f = Objective::from_residuals(150, 150, |x, r| {
        r.iter_mut().zip(x).for_each(|(r, x)| *r = x * x - 2.0);
        Ok(())
    });
    for &method in CALLBACK_METHODS {
        let (mut solver, mut x) = (Solver::new(method), [1.0; 150]);
        solver.settings.max_evaluations = 100;
        let report = solver.minimize(&f, &mut x).unwrap();
        assert!(
            report.status == Status::LimitReached && report.evaluations <= 100,
            "{method}: {report:?}"
        );
        assert_eq!(
            (x, report.value, solver.residuals()),
            ([1.0; 150], 75.0, &[-1.0; 150][..]),
            "{method}"
        );
    }
}

#[test]
fn a_hessian_that_is_asymmetric_by_rounding_is_taken() {
    let value = |x: &[f64]| 1.0 + 0.5 * (x[0] - 1.0).powi(2) + x[1].powi(4);
    let f = with_gradient(2, |x| (value(x), vec![x[0] - 1.0, 4.0 * x[1].powi(3)]));
    let f = with_hessian(f, |x| vec![1.0, 1e-17, 0.0, 12.0 * x[1] * x[1]]);
    assert_solved(&f, &[0.0; 2], PLENTY, |x| value(x) <= 1.0 + 1e-9);
}

#[test]
fn a_hessian_from_forward_differences_is_taken() {
    let f = with_hessian(with_gradient(2, rosenbrock), |x| {
        let entry = |k: usize| {
            let mut ahead = x.to_vec();
            ahead[k / 2] += 1e-6;
            (rosenbrock(&ahead).1[k % 2] - rosenbrock(x).1[k % 2]) / 1e-6
        };
        (0..4).map(entry).collect()
    });
    assert_solved(&f, &[-1.2, 1.0], PLENTY, |x| rosenbrock(x).0 <= 1e-23);
}

#[test]
fn a_ridge_of_kinks_is_not_taken_for_a_minimum() {
    for seed in 0..20 {
        let random = &mut Rng::with_seed(seed);
        let points: Vec<[f64; 2]> = (0..40)
            .map(|_| 20.0 + 45.0 * random.f64())
            .collect::<Vec<_>>()
            .into_iter()
            .map(|t| [t, t + 5.0 * normal(random)])
            .collect();
        let deviations =
            |b: &[f64]| points.iter().map(|[t, y]| (b[0] + b[1] * t - y).abs()).sum::<f64>();
        // The best line passes through two of the points.
        let through = |([s, u], [t, y]): ([f64; 2], [f64; 2])| {
            deviations(&[u - s * (y - u) / (t - s), (y - u) / (t - s)])
        };
        let pairs = points.iter().flat_map(|&a| points.iter().map(move |&b| (a, b)));
        let least = pairs.map(through).fold(f64::INFINITY, f64::min);
        let f = Objective::from_fn(2, |b, gradient| {
            if let Some(gradient) = gradient {
                let sign = |&[t, y]: &[f64; 2]| (b[0] + b[1] * t - y).signum();
                gradient[0] = points.iter().map(sign).sum();
                gradient[1] = points.iter().map(|point| sign(point) * point[0]).sum();
            }
            Ok(deviations(b))
        });
        for f in [f, Objective::from_value(2, |b| Ok(deviations(b)))] {
            assert_honest(&f, &[0.0; 2], |b| deviations(b) <= least * (1.0 + 1e-8));
        }
    }
}

#[test]
fn a_stated_noise_that_is_too_low_is_measured() {
    let clean = |x: &[f64]| (x[0] - 3.0).powi(2) + 5.0 * (x[1] - x[0]).powi(2);
    let mut measured = 0;
    for (seed, stated) in (0..30).zip([1e-9, 1e-6, 1e-5].into_iter().cycle()) {
        let random = Mutex::new(Rng::with_seed(seed));
        let f =
            Objective::from_value(2, |x| Ok(clean(x) + 1e-3 * normal(&mut random.lock().unwrap())));
        let (mut solver, mut x) = (solver(Method::Auto), [0.0; 2]);
        solver.settings.noise = Some(stated);
        let report = solver.minimize(&f, &mut x).unwrap();
        assert!(
            report.status != Status::Ok || clean(&x) <= 0.2,
            "{stated:e}, at {x:?}: {report:?}"
        );
        measured += u32::from(report.status == Status::Ok && report.allowed_gap >= 1e-3);
    }
    assert!(measured >= 27, "{measured}");
}

#[test]
fn a_variance_whose_logarithm_tends_to_minus_infinity_is_ok() {
    let studies = sample(0.5, 1.0, 12, |i, error_bar| 1.0 + 0.3 * error_bar * error(i));
    let likelihood = |p: &[f64]| {
        let term = |&(bar, y): &(f64, f64)| {
            let variance = bar * bar + p[1].exp();
            0.5 * (variance.ln() + (y - p[0]).powi(2) / variance)
        };
        studies.iter().map(term).sum::<f64>()
    };
    let weighted =
        |power: i32| studies.iter().map(|(bar, y)| y.powi(power) / (bar * bar)).sum::<f64>();
    let least = likelihood(&[weighted(1) / weighted(0), f64::NEG_INFINITY]);
    let f = Objective::from_value(2, |p| Ok(likelihood(p)));
    assert_solved(&f, &[0.0; 2], PLENTY, |p| likelihood(p) - least <= 1e-8);
}

#[test]
fn a_height_that_is_a_million_times_its_start_is_reached_soon() {
    let answer = [1e6, 14.0, 4.0];
    let points = sample(0.0, 29.0, 30, |_, t| gaussian(&answer, t));
    let mut b = [1.0, 13.0, 3.0];
    let report = solver(Method::Auto).minimize(&curve_fit(3, gaussian, &points), &mut b).unwrap();
    assert!(report.status == Status::Ok && report.evaluations < 400, "{report:?}");
    assert!(is_near(&b.map(f64::abs), &answer, 1e-8), "{b:?}");
}

#[test]
fn a_decay_is_found_from_ones_past_a_valley_with_no_end() {
    let model: Model = |b, t| b[0] * (b[1] * t).exp() + b[2];
    let (answer, mut b) = ([40.0, -0.6, 5.0], [1.0; 3]);
    let points = sample(0.0, 5.0, 11, |_, t| model(&answer, t));
    let report = solver(Method::Auto).minimize(&curve_fit(3, model, &points), &mut b).unwrap();
    assert!(report.status == Status::Ok && is_near(&b, &answer, 1e-8), "{b:?} {report:?}");
}

#[test]
fn median_regression_in_several_variables_is_ok_only_at_its_minimum() {
    for seed in 0..60 {
        let (n, random) = (3 + seed as usize % 3, &mut Rng::with_seed(seed));
        // The rows come in pairs with the errors ±e, but for n that fix the minimum at 0.
        let mut rows = Vec::new();
        for i in 0..40 {
            let a: Vec<f64> = [1.0, 20.0 + 45.0 * random.f64()]
                .into_iter()
                .chain((2..n).map(|_| normal(random)))
                .collect();
            let e = if i < n { 0.0 } else { 5.0 * normal(random) };
            rows.extend([(a.clone(), e), (a, -e)]);
        }
        let residual = |(a, e): &(Vec<f64>, f64), b: &[f64]| {
            a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() - e
        };
        let deviations = |b: &[f64]| rows.iter().map(|row| residual(row, b).abs()).sum::<f64>();
        let f = Objective::from_fn(n, |b, gradient| {
            for (j, g) in gradient.into_iter().flatten().enumerate() {
                *g = rows.iter().map(|row| residual(row, b).signum() * row.0[j]).sum();
            }
            Ok(deviations(b))
        });
        let mut b = vec![1.0; n];
        let status = solver(Method::Auto).minimize(&f, &mut b).unwrap().status;
        assert!(
            status != Status::Ok || deviations(&b) <= deviations(&vec![0.0; n]) * (1.0 + 1e-8),
            "{seed}"
        );
    }
}

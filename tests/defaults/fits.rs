//! Raw columns, shifted targets and separable classes, under every method over data.

use std::path::Path;

use fastrand::Rng;
use trsolve::{Criterion, Dataset, Loss, Matrix, Method, Objective, Report, Solver, Status};

use crate::methods::DATA_METHODS;
use crate::random::{normal, power_of_ten};
use crate::reference::Fit;

fn solve(f: &Objective, method: Method) -> (Vec<f64>, Report) {
    let mut x = vec![0.0; f.variables()];
    let report = Solver::new(method).minimize(f, &mut x).unwrap();
    (x, report)
}

/// The methods that take l2 = 0, and any scale of column.
fn primal_methods() -> impl Iterator<Item = Method> {
    DATA_METHODS.into_iter().filter(|&method| method != Method::Dual)
}

#[track_caller]
fn assert_reaches(fit: &Fit, method: Method, minimum: f64) -> Report {
    let (x, report) = solve(&fit.objective(), method);
    let gap = fit.value(&x) - minimum;
    assert!(
        report.status == Status::Ok && gap <= 2e-5 * minimum + 1e-12,
        "{method} {}: {gap:e} above: {report:?}",
        fit.criterion.loss
    );
    report
}

fn noisy_plane(loss: Loss, (m, n): (usize, usize), seed: u64) -> Fit {
    let random = &mut Rng::with_seed(seed);
    let rows: Vec<Vec<f64>> = (0..m).map(|_| (0..n).map(|_| normal(random)).collect()).collect();
    let scores = rows.iter().map(|row| row.iter().sum::<f64>() + 1.0 + normal(random));
    let y = scores.map(|z| if loss.classifies() { z.signum() } else { z }).collect();
    Fit::new(loss, true, rows, y)
}

const LOSSES: [Loss; 6] = [
    Loss::Logistic,
    Loss::SquaredHinge,
    Loss::Squared,
    Loss::SquaredInsensitive,
    Loss::Hinge,
    Loss::Absolute,
];

#[test]
fn a_shift_of_y_or_of_a_column_changes_only_the_intercept() {
    for loss in LOSSES {
        let plain = noisy_plane(loss, (200, 5), 1);
        let (minimum, w) = (plain.minimum(), solve(&plain.objective(), Method::Auto).0);
        for shift in [5.0, 1e4, 1e9] {
            let mut fit = plain.clone();
            fit.rows
                .iter_mut()
                .for_each(|row| (row[1], row[3]) = (row[1] + shift, row[3] - 2.0 * shift));
            fit.y.iter_mut().filter(|_| !loss.classifies()).for_each(|y| *y += shift);
            let is_kinked = matches!(loss, Loss::Hinge | Loss::Absolute);
            for method in primal_methods().filter(|&it| it == Method::Auto || !is_kinked) {
                assert_reaches(&fit, method, minimum);
            }
            let found = solve(&fit.objective(), Method::Auto).0;
            assert!((0..5).all(|j| (found[j] - w[j]).abs() < 0.02), "{loss}: {found:?} {w:?}");
        }
    }
}

#[test]
fn the_gap_that_is_reported_bounds_the_true_one() {
    for (loss, intercept) in LOSSES.into_iter().flat_map(|loss| [(loss, false), (loss, true)]) {
        let mut fit = noisy_plane(loss, (80, 60), 2);
        fit.criterion.intercept = intercept;
        for accuracy in [1e-2, 1e-5, 1e-9] {
            let (mut solver, mut x) =
                (Solver::new(Method::Auto), vec![0.0; 60 + usize::from(intercept)]);
            (solver.settings.tolerance, solver.settings.accuracy) = (Some(0.5), Some(accuracy));
            let report = solver.minimize(&fit.objective(), &mut x).unwrap();
            let gap = fit.value(&x) - fit.minimum();
            assert!(
                report.status == Status::Ok
                    && gap <= report.gap + 1e-12
                    && report.gap <= accuracy * report.value,
                "{loss} {intercept}: {gap:e} {report:?}"
            );
        }
    }
}

#[test]
fn a_column_of_timestamps_is_fitted() {
    for empty in [0, 99, 5000] {
        let row = |i| [vec![1.7e9 + 86400.0 * f64::from(i)], vec![0.0; empty]].concat();
        let fit = Fit::new(
            Loss::Logistic,
            true,
            (0..6).map(row).collect(),
            vec![-1.0, -1.0, 1.0, -1.0, 1.0, 1.0],
        );
        primal_methods().for_each(|method| _ = assert_reaches(&fit, method, 2.4779868));
    }
}

#[test]
fn powers_of_one_column_are_fitted_exactly() {
    let rows = (0..6).map(|i| [1, 2, 3].map(|p| (300.0 + 10.0 * f64::from(i)).powi(p)).to_vec());
    let mut fit =
        Fit::new(Loss::Squared, true, rows.collect(), vec![-8.0, -1.0, 0.0, 1.0, 8.0, 27.0]);
    fit.criterion.l2 = 0.0;
    primal_methods().for_each(|method| _ = assert_reaches(&fit, method, 0.0));
}

#[test]
fn constant_and_repeated_columns_do_no_harm_without_a_ridge() {
    for loss in [Loss::Squared, Loss::Logistic] {
        let mut plain = noisy_plane(loss, (100, 3), 3);
        plain.criterion.l2 = 0.0;
        let mut fit = plain.clone();
        fit.rows.iter_mut().for_each(|row| row.extend([0.1, 1e6 * row[0], row[1] + row[2], 0.0]));
        primal_methods().for_each(|method| _ = assert_reaches(&fit, method, plain.minimum()));
    }
}

#[test]
fn separable_classes_without_a_ridge_have_no_minimum() {
    let line = Fit::new(
        Loss::Logistic,
        false,
        [-2.0, -1.0, 1.0, 2.0].map(|x| vec![x]).to_vec(),
        vec![-1.0, -1.0, 1.0, 1.0],
    );
    // A category that only one class has separates those rows alone.
    let mut in_part = noisy_plane(Loss::Logistic, (100, 3), 4);
    for (i, (row, &y)) in in_part.rows.iter_mut().zip(&in_part.y).enumerate() {
        row.push(f64::from(i % 10 == 0 && y > 0.0));
    }
    let mut by_difference = in_part.clone();
    by_difference.rows.iter_mut().for_each(|row| row[3] += row[0]);
    for mut fit in [line, noisy_plane(Loss::Logistic, (20, 40), 5), in_part, by_difference] {
        fit.criterion.l2 = 0.0;
        for method in primal_methods() {
            let (x, report) = solve(&fit.objective(), method);
            assert!(
                report.status == Status::Unbounded && report.reason.contains("separable"),
                "{method} {x:?}: {report:?}"
            );
            assert!(fit.value(&x) < 0.6 * fit.value(&vec![0.0; x.len()]));
        }
    }
}

#[test]
fn a_far_outlier_is_not_taken_for_separation_and_hides_nothing() {
    for (far, l2) in [(1e3, 0.0), (1e6, 0.0), (1e6, 1.0), (1e12, 1.0)] {
        let mut fit = noisy_plane(Loss::Logistic, (100, 3), 6);
        fit.criterion.l2 = l2;
        let minimum = fit.minimum();
        fit.rows.push(vec![far, 0.0, 0.0]);
        fit.y.push(1.0);
        fit.weight.push(1.0);
        primal_methods().for_each(|method| _ = assert_reaches(&fit, method, minimum));
    }
}

fn with_raw_column(mut fit: Fit) -> Fit {
    (0..).zip(&mut fit.rows).for_each(|(i, row)| row.push(f64::from(20000 + 7919 * i % 60000)));
    fit
}

#[test]
fn kinked_losses_converge_with_a_raw_column() {
    for (loss, intercept) in
        [Loss::Hinge, Loss::Absolute].into_iter().flat_map(|it| [(it, false), (it, true)])
    {
        let mut fit = with_raw_column(noisy_plane(loss, (270, 13), 7));
        fit.criterion.intercept = intercept;
        assert!(assert_reaches(&fit, Method::Auto, fit.minimum()).passes < 1500);
    }
}

fn real_fit(name: &str, loss: Loss, intercept: bool) -> Fit {
    let folder = std::env::var("TRSOLVE_DATA").unwrap();
    let data = Dataset::read(Path::new(&folder).join(format!("libsvm/{name}.svm.xz"))).unwrap();
    let mut rows = vec![vec![0.0; data.matrix().columns()]; data.labels().len()];
    data.matrix().to_sprs::<usize, usize>().unwrap().iter().for_each(|(&x, (i, j))| rows[i][j] = x);
    Fit::new(loss, intercept, rows, data.labels().to_vec())
}

#[test]
#[ignore = "needs TRSOLVE_DATA"]
fn needs_data_real_tables_need_no_preparing() {
    let heart = with_raw_column(real_fit("heart_scale", Loss::Hinge, false));
    assert!(assert_reaches(&heart, Method::Auto, heart.minimum()).passes < 1500);
    let mut abalone = real_fit("abalone_scale", Loss::Squared, true);
    let minimum = abalone.minimum();
    abalone.y.iter_mut().for_each(|y| *y += 1e4);
    primal_methods().for_each(|method| _ = assert_reaches(&abalone, method, minimum));
}

/// Random sparse rows. If `is_scaled`, the columns' scales run from 1e-2 to 1e3.
fn wide(
    rows: usize,
    columns: u32,
    per_row: usize,
    is_scaled: bool,
    criterion: Criterion,
) -> Objective<'static> {
    let random = &mut Rng::with_seed(8);
    let scale: Vec<f64> = (0..columns)
        .map(|_| if is_scaled { power_of_ten(-2.0, 3.0, random) } else { 1.0 })
        .collect();
    let mut entry = |_| {
        let column = random.u32(..columns);
        (column, scale[column as usize] * normal(random))
    };
    let entries: Vec<_> = (0..rows * per_row).map(&mut entry).collect();
    let x = Matrix::from_rows(rows, columns as usize, |i| {
        entries[i * per_row..][..per_row].iter().copied()
    });
    let y: Vec<f64> = (0..rows)
        .map(|_| normal(random))
        .map(|y| if criterion.loss.classifies() { y.signum() } else { y })
        .collect();
    Objective::from_data(&x.unwrap(), &y, None, criterion).unwrap()
}

#[test]
fn auto_is_quick_on_wide_and_badly_scaled_data() {
    let mut criterion = Criterion::new(Loss::SquaredInsensitive);
    criterion.c = 1e4;
    let f = wide(1500, 5000, 10, true, criterion);
    let (x, report) = solve(&f, Method::Auto);
    assert!(report.status == Status::Ok && report.passes < 3000, "{report:?}");
    // From there, another method finds nothing lower.
    let (mut tron, mut y) = (Solver::new(Method::Tron), x);
    (tron.settings.tolerance, tron.settings.max_products) = (Some(0.0), 5000);
    assert!(tron.minimize(&f, &mut y).unwrap().value >= (1.0 - 1e-5) * report.value);
}

/// Limits that rise by 30% at a time fall inside the first iteration, however fast the machine is.
/// They start again if a change in its load has made them miss.
#[test]
fn a_limit_within_the_first_sweeps_keeps_what_they_found() {
    let f = wide(20_000, 20_000, 50, false, Criterion::new(Loss::Logistic));
    let at_zero = f.evaluate(&[0.0; 20_000], None).unwrap();
    let (mut stopped_in_sweeps, mut max_seconds) = (0, 1e-3);
    for _ in 0..300 {
        let (mut solver, mut x) = (Solver::new(Method::Auto), vec![0.0; 20_000]);
        solver.settings.max_seconds = max_seconds;
        let report = solver.minimize(&f, &mut x).unwrap();
        max_seconds *= 1.3;
        if report.iterations > 0 {
            if stopped_in_sweeps > 0 {
                break;
            }
            max_seconds = 1e-3;
            continue;
        }
        // Two passes come before the first sweep.
        if report.passes > 2 {
            stopped_in_sweeps += 1;
            let value = f.evaluate(&x, None).unwrap();
            assert!(
                value < 0.9 * at_zero && (value - report.value).abs() < 1e-9 * value,
                "{report:?}"
            );
        }
    }
    assert!(stopped_in_sweeps > 0);
}

#[test]
fn a_full_set_of_dummies_beside_an_intercept_gets_weights_of_an_ordinary_size() {
    for (seed, loss) in (0..24).zip(LOSSES[..4].iter().cycle()) {
        let mut plain = noisy_plane(*loss, (300, 2), seed);
        plain.criterion.l2 = 0.0;
        let dummies = |i: usize| (0..4).map(move |level| f64::from(i % 4 == level));
        let mut fit = plain.clone();
        (0..).zip(&mut plain.rows).for_each(|(i, row)| row.extend(dummies(i).skip(1)));
        (0..).zip(&mut fit.rows).for_each(|(i, row)| row.extend(dummies(i)));
        assert_reaches(&fit, Method::Auto, plain.minimum());
        let w = solve(&fit.objective(), Method::Auto).0;
        assert!(w.iter().all(|w| w.abs() < 10.0), "{loss}: {w:?}");
    }
}

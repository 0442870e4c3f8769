//! That the search for c finds a good one on any scale.

use fastrand::Rng;
use trsolve::{CurveEnd, Loss, Method, Score, Solver, Status, Trainer, Validation};

use crate::{Sample, logistic, tight};

/// Rows from `row`, which is given a source of roughly normal numbers.
fn drawn(rows: usize, row: impl Fn(&mut dyn FnMut() -> f64) -> (Vec<f64>, f64)) -> Sample {
    let mut random = Rng::with_seed(5);
    let mut normal = || (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
    let (rows, y) = (0..rows).map(|_| row(&mut normal)).unzip();
    Sample { rows, y }
}

fn with_intercept(loss: Loss) -> Trainer {
    let mut trainer = Trainer::new(loss);
    trainer.criterion.intercept = true;
    trainer
}

fn search(trainer: &Trainer, sample: &Sample) -> Validation {
    let solver = &mut Solver::new(Method::Auto);
    let found = trainer.search_c(solver, &sample.x(), &sample.y, None, 5).unwrap();
    assert_eq!(solver.report().status, Status::Ok);
    found
}

fn score_at(c: f64, trainer: &Trainer, sample: &Sample) -> f64 {
    let (mut trainer, solver) = (trainer.clone(), &mut tight(Method::Auto));
    trainer.criterion.c = c;
    trainer.cross_validate(solver, &sample.x(), &sample.y, None, 5).unwrap().score
}

fn values_of_c(found: &Validation) -> Vec<f64> {
    found.curve.iter().map(|point| point.c).collect()
}

#[test]
fn on_incomes_ages_and_rates_it_is_no_worse_than_the_default_c() {
    let sample = drawn(1000, |normal| {
        let [income, age, rate] = [normal(), normal(), normal()];
        let y = 0.5 * income + age + 2.0 * rate + normal() > 0.6;
        (vec![5e4 + 2e4 * income, 45.0 + 12.0 * age, 0.05 + 0.02 * rate], f64::from(y))
    });
    for trainer in [Loss::Logistic, Loss::SquaredHinge].map(with_intercept) {
        let found = search(&trainer, &sample);
        assert!(found.score >= score_at(1.0, &trainer, &sample).max(0.85), "{:?}", found.curve);
    }
}

#[test]
fn on_a_rare_class_it_gives_a_model_that_ranks_rows() {
    // No level makes a positive likely, so every c has the accuracy of the constant model.
    let row = |i: usize| (0..20).map(|j| f64::from(j == i % 20)).collect();
    let label = |i: usize| f64::from(i % 100 < 2);
    let sample = Sample { rows: (0..3000).map(row).collect(), y: (0..3000).map(label).collect() };
    for mut trainer in [logistic(), with_intercept(Loss::Logistic)] {
        let solver = &mut Solver::new(Method::Auto);
        let found = trainer.search_c(solver, &sample.x(), &sample.y, None, 5).unwrap();
        assert_eq!((found.score, solver.report().status), (0.98, Status::Ok));
        trainer.criterion.c = found.c;
        let p = sample.fit(&trainer, Method::Auto, None).probabilities(&sample.x()).unwrap();
        assert!(p[1] > 0.15 && p[2 * 5 + 1] < 0.01, "{found:?}");
    }
}

#[test]
fn it_crosses_the_plateau_between_wide_and_narrow_columns_in_few_rounds() {
    for (loss, wide) in [(Loss::Logistic, 2), (Loss::Squared, 2), (Loss::Squared, 110)] {
        let sample = drawn(400, |normal| {
            let mut row: Vec<f64> = (0..wide).map(|_| 1e5 * normal()).collect();
            let signal = normal();
            let y = 3e-6 * row[0] + signal + 0.1 * normal();
            row.push(1e-5 * signal);
            (row, if loss.classifies() { f64::from(y > 0.0) } else { y })
        });
        let found = search(&with_intercept(loss), &sample);
        let is_good = if loss.classifies() { found.score > 0.93 } else { found.score < 0.02 };
        let doublings = (found.curve.last().unwrap().c / found.curve[0].c).log2();
        assert!(is_good && found.curve.len() as f64 <= doublings - 10.0, "{:?}", found.curve);
    }
}

#[test]
fn it_reaches_a_signal_in_the_difference_of_two_columns() {
    let sample = drawn(300, |normal| {
        let (start, length) = (1e4 * normal(), normal());
        (vec![start, start + length], length + 0.1 * normal())
    });
    assert!(search(&with_intercept(Loss::Squared), &sample).score < 0.02);
}

#[test]
fn with_an_intercept_a_shift_changes_neither_the_range_nor_the_answer() {
    for loss in [Loss::Logistic, Loss::Squared] {
        let (trainer, sample) = (with_intercept(loss), Sample::new(100, 12, &[0.0, 1.0]));
        let mut shifted = sample.clone();
        shifted.rows.iter_mut().for_each(|row| row[1] += 1e6);
        shifted.y.iter_mut().for_each(|y| *y += 1e6);
        let [found, expected] = [shifted, sample].map(|sample| search(&trainer, &sample));
        assert_eq!((found.c, values_of_c(&found)), (expected.c, values_of_c(&expected)));
    }
}

#[test]
fn the_start_sees_a_small_variance_behind_a_huge_mean() {
    let (trainer, solver) = (with_intercept(Loss::Logistic), &mut Solver::new(Method::Auto));
    solver.settings.max_seconds = 0.0;
    let [near, far] = [0.0, 1e12].map(|mean| {
        let sample = drawn(100, |normal| (vec![mean + normal(), mean], f64::from(normal() > 0.0)));
        trainer.search_c(solver, &sample.x(), &sample.y, None, 5).unwrap().c
    });
    assert_eq!(near, far);
}

#[test]
fn the_range_follows_the_size_of_the_columns_the_weights_and_l2() {
    let sample = Sample::new(100, 12, &[0.0, 1.0]);
    for loss in [Loss::Logistic, Loss::Squared] {
        let expected = search(&Trainer::new(loss), &sample);
        for exponents in [[30, 0, 0], [-30, 0, 0], [0, 90, 0], [0, -90, 20], [0, 0, -70]] {
            let [column, weight, l2] = exponents.map(|k| 2.0_f64.powi(k));
            let (mut scaled, mut trainer) = (sample.clone(), Trainer::new(loss));
            scaled.rows.iter_mut().flatten().for_each(|x| *x *= column);
            trainer.criterion.l2 = l2;
            let (solver, x) = (&mut tight(Method::Auto), scaled.x());
            let found = trainer.search_c(solver, &x, &scaled.y, Some(&[weight; 100]), 5).unwrap();
            assert_eq!(found.c * column * column * weight / l2, expected.c, "{exponents:?}");
            assert_eq!(found.curve.len(), expected.curve.len(), "{exponents:?}");
        }
    }
}

#[test]
fn the_best_is_the_best_of_the_curve_whose_points_are_those_of_cold_runs() {
    let sample = Sample::new(80, 12, &[0.0, 1.0, 2.0]);
    for score in [Score::Accuracy, Score::BalancedAccuracy, Score::Auc, Score::LogLoss] {
        let mut trainer = logistic();
        trainer.score = Some(score);
        let found =
            trainer.search_c(&mut tight(Method::Auto), &sample.x(), &sample.y, None, 5).unwrap();
        assert!(values_of_c(&found).is_sorted_by(|a, b| a < b));
        let sense = if score == Score::LogLoss { -1.0 } else { 1.0 };
        for point in &found.curve {
            assert!((point.score - score_at(point.c, &trainer, &sample)).abs() < 1e-6);
            let lead = sense * (found.score - point.score);
            assert!(lead > 1e-12 || (lead > -1e-12 && found.loss <= point.loss), "{score}");
        }
    }
}

#[test]
fn it_says_when_the_best_is_at_an_end_and_the_status_stays_ok() {
    let exact = drawn(50, |normal| {
        let x = normal();
        (vec![x], 2.0 * x)
    });
    // Leaving out any one row tilts the fit away from it.
    let useless = Sample {
        rows: [1.0, 1.0, -1.0, -1.0].map(|x| vec![x]).to_vec(),
        y: vec![1.0, -1.0, 1.0, -1.0],
    };
    let noisy = Sample::new(60, 25, &[-1.0, 1.0]);
    for (sample, end) in
        [(exact, Some(CurveEnd::Largest)), (useless, Some(CurveEnd::Smallest)), (noisy, None)]
    {
        let (trainer, solver) = (Trainer::new(Loss::Squared), &mut tight(Method::Auto));
        let found = trainer.search_c(solver, &sample.x(), &sample.y, None, 4).unwrap();
        assert_eq!((found.best_at_end, solver.report().status), (end, Status::Ok), "{found:?}");
    }
}

#[test]
fn it_ends_soon_where_c_can_change_nothing() {
    let y = vec![0.0, 1.0, 0.0, 1.0, 1.0, 0.0, 1.0];
    for row in [vec![], vec![0.0], vec![0.1, 7.0]] {
        let sample = Sample { rows: vec![row; 7], y: y.clone() };
        for trainer in [Loss::Logistic, Loss::Squared].map(with_intercept) {
            assert!(search(&trainer, &sample).curve.len() < 10);
        }
    }
}

use trsolve::{Loss, Method, Solver, Trainer, Validation};

use crate::{Sample, assert_close, logistic, tight};

fn validate(trainer: &Trainer, sample: &Sample, folds: usize) -> Validation {
    trainer.cross_validate(&mut tight(Method::Auto), &sample.x(), &sample.y, None, folds).unwrap()
}

#[test]
fn one_fold_a_row_equals_training_without_each_row() {
    let mut sample = Sample::new(25, 4, &[1.0, 2.0, 3.0]);
    sample.y[5] = 7.0;
    for mut trainer in [logistic(), Trainer::new(Loss::Squared)] {
        trainer.criterion.intercept = true;
        let predict = |i: usize| {
            let model = sample.pick((0..25).filter(|&k| k != i)).fit(&trainer, Method::Tron, None);
            model.predict(&sample.x()).unwrap()[i]
        };
        let expected: Vec<f64> = (0..25).map(predict).collect();
        let classifies = trainer.criterion.loss.classifies();
        let term =
            |(p, y): (&f64, &f64)| if classifies { f64::from(p == y) } else { (p - y).powi(2) };
        let found = validate(&trainer, &sample, 25);
        assert_close(&found.predictions, &expected);
        assert_close(
            &[found.score],
            &[expected.iter().zip(&sample.y).map(term).sum::<f64>() / 25.0],
        );
    }
}

#[test]
fn folds_spread_each_class_evenly() {
    // Each class has a feature of its own, and is learnt only if its two rows are in different folds.
    let row = |i: usize| (0..12).map(|j| f64::from(j == i / 2)).collect();
    let sample =
        Sample { rows: (0..24).map(row).collect(), y: (0..24).map(|i| f64::from(i / 2)).collect() };
    assert_eq!(validate(&logistic(), &sample, 2).score, 1.0);
}

#[test]
fn a_fold_that_trains_on_one_class_predicts_it() {
    let sample = Sample { rows: vec![vec![1.0], vec![1.0], vec![-1.0]], y: vec![5.0, 5.0, 6.0] };
    assert_eq!(validate(&logistic(), &sample, 3).predictions, [5.0; 3]);
}

#[test]
fn rows_of_no_weight_change_neither_folds_nor_score() {
    let sample = Sample::new(50, 4, &[0.0, 1.0]);
    let weight: Vec<f64> = (0..50).map(|i| f64::from(i % 5 != 0)).collect();
    let solver = &mut tight(Method::Auto);
    let found =
        logistic().cross_validate(solver, &sample.x(), &sample.y, Some(&weight), 4).unwrap();
    assert_eq!(
        found.score,
        validate(&logistic(), &sample.pick((0..50).filter(|i| i % 5 != 0)), 4).score
    );
}

#[test]
fn the_search_finds_the_best_of_the_cold_runs() {
    let sample = Sample::new(60, 25, &[-1.0, 1.0]);
    for (mut trainer, sense) in [(logistic(), 1.0), (Trainer::new(Loss::Squared), -1.0)] {
        let found =
            trainer.search_c(&mut tight(Method::Auto), &sample.x(), &sample.y, None, 4).unwrap();
        let mut cold = |c: f64| {
            trainer.criterion.c = c;
            sense * validate(&trainer, &sample, 4).score
        };
        let best = (-9..=10).map(|k| cold(2.0_f64.powi(k))).fold(f64::MIN, f64::max);
        assert_close(&[sense * found.score, cold(found.c)], &[best, best]);
    }
}

#[test]
fn the_number_of_folds_is_checked() {
    let (sample, solver) = (Sample::new(6, 2, &[0.0, 1.0]), &mut Solver::new(Method::Auto));
    for folds in [0, 1, 7, usize::MAX] {
        let error =
            logistic().cross_validate(solver, &sample.x(), &sample.y, None, folds).unwrap_err();
        assert!(error.to_string().starts_with("folds is"), "{error}");
    }
}

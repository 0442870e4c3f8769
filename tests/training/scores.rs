//! Each score, and the held-out loss, against its definition on models trained fold by fold.

use std::collections::BTreeSet;

use trsolve::{Loss, Method, Score, Trainer};

use crate::{Sample, assert_close, logistic, tight};

const ROWS: usize = 90;
const FOLDS: usize = 4;

/// The rows of each fold. At a tiny c, a row of the rarest class with a huge feature has every row
/// predicted as that class, but for those that are held out with it.
fn folds_of(y: &[f64], rarest: f64) -> BTreeSet<Vec<usize>> {
    let mut trainer = logistic();
    trainer.criterion.c = 1e-12;
    let fold_of = |probe: usize| {
        let rows = (0..ROWS).map(|i| vec![if i == probe { 1e3 } else { 1.0 }]).collect();
        let x = Sample { rows, y: y.to_vec() }.x();
        let found = trainer.cross_validate(&mut tight(Method::Tron), &x, y, None, FOLDS).unwrap();
        (0..ROWS).filter(|&i| found.predictions[i] != rarest).collect()
    };
    (0..ROWS).filter(|&i| y[i] == rarest).map(fold_of).collect()
}

/// Accuracy, balanced accuracy, AUC, log-loss and held-out loss.
fn by_definition(trainer: &Trainer, sample: &Sample, labels: &[f64], weight: &[f64]) -> [f64; 5] {
    let (x, y, total) = (sample.x(), &sample.y, weight.iter().sum::<f64>());
    let weight_in = |weight: &[f64], label| -> f64 {
        (0..ROWS).filter(|&i| y[i] == label).map(|i| weight[i]).sum()
    };
    let (classes, folds) = (labels.len() as f64, folds_of(y, labels[0]));
    assert_eq!((folds.len(), folds.iter().flatten().count()), (FOLDS, ROWS));
    let positives = &labels[usize::from(labels.len() == 2)..];
    let [mut accuracy, mut balanced, mut auc, mut log_loss, mut loss] = [0.0; 5];
    for fold in folds {
        let kept: Vec<_> = (0..ROWS).map(|i| weight[i] * f64::from(!fold.contains(&i))).collect();
        let model = sample.fit(trainer, Method::Tron, Some(&kept));
        let (predicted, p) = (model.predict(&x).unwrap(), model.probabilities(&x).unwrap());
        let scores = model.scores(&x).unwrap();
        let z = |i: usize, output: usize| scores[i * positives.len() + output];
        for &i in &fold {
            let hit = weight[i] * f64::from(predicted[i] == y[i]);
            accuracy += hit / total;
            balanced += hit / weight_in(weight, y[i]) / classes;
            let class = labels.iter().position(|&label| label == y[i]).unwrap();
            log_loss -= weight[i] * p[i * labels.len() + class].ln() / total;
            let balance = kept.iter().sum::<f64>() / (classes * weight_in(&kept, y[i]));
            let share = weight[i] / total * if trainer.balanced { balance } else { 1.0 };
            for (output, &positive) in positives.iter().enumerate() {
                let side = if y[i] == positive { 1.0 } else { -1.0 };
                loss += share * (1.0 + (-side * z(i, output)).exp()).ln();
            }
        }
        for (output, &positive) in positives.iter().enumerate() {
            let (mut ordered, mut pairs) = (0.0, 0.0);
            for &i in fold.iter().filter(|&&i| y[i] == positive) {
                for &j in fold.iter().filter(|&&j| y[j] != positive) {
                    let (above, tied) = (z(i, output) > z(j, output), z(i, output) == z(j, output));
                    ordered += weight[i] * weight[j] * (f64::from(above) + 0.5 * f64::from(tied));
                    pairs += weight[i] * weight[j];
                }
            }
            auc += ordered / pairs / (FOLDS * positives.len()) as f64;
        }
    }
    [accuracy, balanced, auc, log_loss, loss]
}

#[test]
fn each_score_has_its_definition_with_weights_and_any_number_of_classes() {
    let weight: Vec<f64> = (0..ROWS).map(|i| 0.3 + (i % 7) as f64).collect();
    for (labels, draws) in [
        (&[-4.0, 9.0][..], &[-4.0, 9.0, 9.0, 9.0][..]),
        (&[1.0, 2.0, 5.0], &[1.0, 2.0, 2.0, 5.0, 5.0, 5.0]),
    ] {
        let mut sample = Sample::new(ROWS, 3, draws);
        // Equal rows, whose scores tie.
        sample.rows[..30].fill(vec![0.5; 3]);
        for balanced in [false, true] {
            let mut trainer = logistic();
            (trainer.criterion.intercept, trainer.balanced) = (true, balanced);
            let expected = by_definition(&trainer, &sample, labels, &weight);
            let scores = [Score::Accuracy, Score::BalancedAccuracy, Score::Auc, Score::LogLoss];
            for (score, value) in scores.into_iter().zip(expected) {
                trainer.score = Some(score);
                let (solver, x) = (&mut tight(Method::Auto), sample.x());
                let found =
                    trainer.cross_validate(solver, &x, &sample.y, Some(&weight), FOLDS).unwrap();
                assert_eq!(found.scored_by, score);
                assert_close(&[found.score, found.loss], &[value, expected[4]]);
            }
        }
    }
}

#[test]
fn a_class_of_one_row_leaves_every_score_finite() {
    let mut sample = Sample::new(40, 3, &[0.0, 1.0]);
    sample.y[7] = 2.0;
    for score in [Score::BalancedAccuracy, Score::Auc, Score::LogLoss] {
        let mut trainer = logistic();
        (trainer.score, trainer.balanced) = (Some(score), true);
        let found =
            trainer.search_c(&mut tight(Method::Auto), &sample.x(), &sample.y, None, 4).unwrap();
        assert!(found.curve.iter().all(|point| point.score < 10.0 && point.loss < 1e3), "{score}");
    }
}

#[test]
fn a_score_that_does_not_fit_says_what_would() {
    let sample = Sample::new(20, 3, &[0.0, 1.0]);
    for (loss, score, folds, advice) in [
        (Loss::Hinge, Score::LogLoss, 2, "are: accuracy, balanced_accuracy, auc"),
        (Loss::Logistic, Score::MeanSquaredError, 2, "needs a regression"),
        (Loss::Squared, Score::Auc, 2, "are: mean_squared_error"),
        (Loss::Logistic, Score::Auc, 20, "use fewer folds"),
    ] {
        let (mut trainer, solver) = (Trainer::new(loss), &mut tight(Method::Auto));
        trainer.score = Some(score);
        let error = trainer.search_c(solver, &sample.x(), &sample.y, None, folds).unwrap_err();
        assert!(error.to_string().contains(advice), "{error}");
    }
}

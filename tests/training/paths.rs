//! Paths of models, and the multinomial and Poisson losses in the trainer.

use trsolve::{Along, Grid, Groups, Loss, Method, Model, Path, Solver, Source, Status, Trainer};

use crate::{Sample, assert_close, assert_same_model, tight};

fn lasso(loss: Loss) -> Trainer {
    let mut trainer = Trainer::new(loss);
    (trainer.criterion.l2, trainer.criterion.intercept) = (0.0, true);
    trainer
}

fn path(trainer: &Trainer, sample: &Sample, grid: (Along, Grid), folds: usize) -> Path {
    let solver = &mut tight(Method::Auto);
    let path = trainer.path(solver, &sample.x(), &sample.y, None, grid, folds).unwrap();
    assert_eq!(solver.report().status, Status::Ok, "{}", solver.report().reason);
    path
}

fn nonzeros(model: &Model) -> usize {
    (0..model.outputs()).flat_map(|k| model.weights(k).unwrap().0).filter(|w| **w != 0.0).count()
}

#[test]
fn a_path_begins_where_the_first_weight_is_about_to_move() {
    let sample = Sample::new(90, 8, &[0.0, 1.0, 4.0]);
    let pairs =
        Groups::new(&[0, 2, 5, 8], &[0, 1, 2, 3, 4, 5, 6, 7], Some(&[1.0, 2.0, 0.5])).unwrap();
    for loss in [Loss::Squared, Loss::Logistic, Loss::Multinomial, Loss::Poisson] {
        for (groups, along) in
            [(None, Along::L1), (Some(pairs.clone()), Along::L1), (None, Along::C)]
        {
            let mut trainer = lasso(loss);
            (trainer.sparsity.groups, trainer.sparsity.l1) = (groups, 2.0);
            let first = path(&trainer, &sample, (along, Grid::Points(1)), 0).points.remove(0);
            let next = [first.value * if along == Along::L1 { 0.999 } else { 1.001 }];
            let second = path(&trainer, &sample, (along, Grid::Values(&next)), 0).points.remove(0);
            assert!(nonzeros(&first.model) == 0 && nonzeros(&second.model) > 0, "{loss} {along}");
        }
    }
}

#[test]
fn each_point_is_the_fit_and_the_score_of_its_value() {
    let sample = Sample::new(120, 12, &[0.0, 1.0, 4.0]);
    for loss in [Loss::Squared, Loss::Logistic, Loss::Multinomial, Loss::Poisson] {
        let mut trainer = lasso(loss);
        trainer.criterion.l2 = 0.1;
        let found = path(&trainer, &sample, (Along::L1, Grid::Points(6)), 3);
        let sign = if loss.classifies() { 1.0 } else { -1.0 };
        let best = sign * found.points[found.best.unwrap()].score;
        for point in &found.points[1..] {
            trainer.sparsity.l1 = point.value;
            assert_same_model(&point.model, &sample.fit(&trainer, Method::Newton, None));
            let alone = trainer
                .cross_validate(&mut tight(Method::Auto), &sample.x(), &sample.y, None, 3)
                .unwrap();
            assert_close(&[point.score, point.loss], &[alone.score, alone.loss]);
            assert!(sign * point.score <= best, "{loss}");
        }
    }
}

#[test]
fn warm_starts_save_iterations() {
    let (sample, mut trainer) = (Sample::new(100, 300, &[0.0, 1.0]), lasso(Loss::Logistic));
    let (x, solver) = (sample.x(), &mut Solver::new(Method::Auto));
    let found =
        trainer.path(solver, &x, &sample.y, None, (Along::L1, Grid::Points(30)), 0).unwrap();
    let warm = solver.report().iterations;
    let cold = found.points.iter().map(|point| {
        trainer.sparsity.l1 = point.value;
        trainer.train(solver, &x, &sample.y, None).unwrap();
        solver.report().iterations
    });
    assert!(3 * warm < 2 * cold.sum::<u64>());
}

#[test]
fn a_bad_grid_is_refused() {
    let sample = Sample::new(20, 2, &[0.0, 1.0]);
    for (grid, cause) in [
        ((Along::L1, Grid::Points(0)), "points is 0"),
        ((Along::L1, Grid::Values(&[1.0, -1.0])), "grid[1] is -1"),
        ((Along::C, Grid::Points(3)), "c has no effect"),
    ] {
        let error = lasso(Loss::Squared)
            .path(&mut tight(Method::Auto), &sample.x(), &sample.y, None, grid, 0)
            .unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

/// With a column for each level of a category and no penalty, the fit is the table of frequencies.
#[test]
fn saturated_models_give_the_frequencies_and_the_means() {
    let rows = [0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0].map(|x| vec![x]).to_vec();
    let sample = Sample { rows, y: vec![2.0, 2.0, 5.0, 9.0, 2.0, 5.0, 9.0, 9.0] };
    let reloaded = |loss| {
        let mut text = Vec::new();
        sample.fit(&lasso(loss), Method::Auto, None).write(&mut text).unwrap();
        Model::load(Source::stream("model", &text[..])).unwrap()
    };
    let x = sample.pick([0, 7].into_iter()).x();
    let classes = reloaded(Loss::Multinomial);
    assert_close(&classes.probabilities(&x).unwrap(), &[0.5, 0.25, 0.25, 0.25, 0.25, 0.5]);
    assert_eq!(classes.predict(&x).unwrap(), [2.0, 9.0]);
    assert_close(&reloaded(Loss::Poisson).predict(&x).unwrap(), &[4.5, 6.25]);
}

//! Model files pass both ways between this library and LIBLINEAR's programs.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use trsolve::{Dataset, Loss, Method, Model, Solver, Trainer};

use crate::{Sample, logistic};

const LABELS: [&[f64]; 4] = [&[1.0, -1.0], &[2.0, 9.0], &[9.0, 2.0], &[5.0, -2.0, 3.0, 0.0]];

fn run(folder: &Path, line: &str) {
    let mut words = line.split_whitespace();
    let output =
        Command::new(words.next().unwrap()).args(words).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{line}: {output:?}");
}

/// A folder with the sample as `data`, whose last row is empty so that its scores may tie.
fn folder_with(sample: &Sample) -> tempfile::TempDir {
    let mut text = String::new();
    for (row, y) in sample.rows.iter().zip(&sample.y) {
        write!(text, "{y}").unwrap();
        row.iter().zip(1..).for_each(|(value, j)| write!(text, " {j}:{value}").unwrap());
        text.push('\n');
    }
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("data"), format!("{text}{}\n", sample.y[0])).unwrap();
    folder
}

/// Checks that liblinear-predict makes of the file `model` what we make of `ours`.
fn assert_agreement(folder: &Path, ours: &Model) {
    let data = Dataset::read_for_model(folder.join("data"), ours).unwrap();
    let probabilities = ours.probabilities(data.matrix()).ok();
    run(
        folder,
        &format!("liblinear-predict -b {} data model out", u8::from(probabilities.is_some())),
    );
    let text = fs::read_to_string(folder.join("out")).unwrap();
    let numbers = |line: &str| line.split(' ').filter_map(|word| word.parse().ok()).collect();
    let mut lines: Vec<Vec<f64>> = text.lines().map(numbers).collect();
    let listed = if probabilities.is_some() { lines.remove(0) } else { Vec::new() };
    let predictions = ours.predict(data.matrix()).unwrap();
    assert_eq!(lines.len(), predictions.len());
    for (i, (line, prediction)) in lines.iter().zip(predictions).enumerate() {
        assert!((line[0] - prediction).abs() < 1e-5, "row {i}: {line:?} against {prediction}");
        for (label, theirs) in listed.iter().zip(&line[1..]) {
            let class = ours.labels().iter().position(|known| known == label).unwrap();
            assert!(
                (probabilities.as_ref().unwrap()[i * listed.len() + class] - theirs).abs() < 1e-5
            );
        }
    }
}

#[test]
#[ignore = "needs liblinear-predict"]
fn needs_liblinear_it_predicts_as_we_do_from_our_models() {
    for labels in LABELS {
        let sample = Sample::new(80, 6, labels);
        let folder = folder_with(&sample);
        for loss in [Loss::Logistic, Loss::SquaredHinge, Loss::Squared] {
            for intercept in [false, true] {
                let mut trainer = Trainer::new(loss);
                trainer.criterion.intercept = intercept;
                let model = sample.fit(&trainer, Method::Auto, None);
                model.save(folder.path().join("model")).unwrap();
                assert_agreement(folder.path(), &model);
            }
        }
    }
}

#[test]
#[ignore = "needs liblinear-train and liblinear-predict"]
fn needs_liblinear_we_predict_as_it_does_from_its_models() {
    for labels in LABELS {
        let folder = folder_with(&Sample::new(80, 6, labels));
        for solver in [0, 1, 2, 3, 4, 5, 6, 7, 11, 12, 13] {
            for bias in [-1.0, 0.0, 2.5] {
                run(folder.path(), &format!("liblinear-train -s {solver} -B {bias} data model"));
                assert_agreement(folder.path(), &Model::load(folder.path().join("model")).unwrap());
            }
        }
    }
}

#[test]
#[ignore = "needs liblinear-predict"]
fn needs_liblinear_it_predicts_the_multinomial_alike_and_refuses_poisson() {
    let sample = Sample::new(80, 6, &[5.0, 2.0, 3.0, 0.0]);
    let folder = folder_with(&sample);
    let (folder, file) = (folder.path(), folder.path().join("model"));
    let model = sample.fit(&Trainer::new(Loss::Multinomial), Method::Auto, None);
    model.save(&file).unwrap();
    run(folder, "liblinear-predict data model out");
    let text = fs::read_to_string(folder.join("out")).unwrap();
    let theirs: Vec<f64> = text.lines().take(80).map(|line| line.parse().unwrap()).collect();
    assert_eq!(theirs, model.predict(&sample.x()).unwrap());

    let refuses = |line: &str| {
        !Command::new("liblinear-predict")
            .args(line.split(' '))
            .current_dir(folder)
            .output()
            .unwrap()
            .status
            .success()
    };
    assert!(refuses("-b 1 data model out"));
    sample.fit(&Trainer::new(Loss::Poisson), Method::Auto, None).save(&file).unwrap();
    assert!(refuses("data model out"));
}

#[test]
#[ignore = "needs liblinear-train"]
fn needs_liblinear_class_weights_mean_the_same() {
    let sample = Sample::new(80, 6, LABELS[3]);
    let folder = folder_with(&sample);
    run(folder.path(), "liblinear-train -s 7 -e 1e-10 -w3 5 -w-2 0.25 data model");
    let mut trainer = logistic();
    trainer.class_weights.extend([(3, 5.0), (-2, 0.25)]);
    let theirs = Model::load(folder.path().join("model")).unwrap();
    crate::assert_same_model(&sample.fit(&trainer, Method::Auto, None), &theirs);
}

#[test]
#[ignore = "needs TRSOLVE_DATA"]
fn needs_data_a9a_reaches_its_known_test_accuracy() {
    let folder = Path::new(&std::env::var_os("TRSOLVE_DATA").unwrap()).join("libsvm");
    let data = Dataset::read(folder.join("a9a.svm.xz")).unwrap();
    let solver = &mut Solver::new(Method::Auto);
    let model = logistic().train(solver, data.matrix(), data.labels(), None).unwrap();
    let test = Dataset::read_for_model(folder.join("a9a.t.svm.xz"), &model).unwrap();
    let accuracy = model.score(&model.predict(test.matrix()).unwrap(), test.labels()).unwrap();
    // LIBLINEAR's logistic regression at c = 1 gets 85.0%.
    assert!((accuracy - 0.85).abs() < 0.001, "{accuracy}");
}

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use trsolve::{Dataset, Matrix, Model, Result};

use crate::{assert_refused, respellings, source};

const BINARY: &str =
    "solver_type L2R_LR\nnr_class 2\nlabel 7 3\nnr_feature 2\nbias 1\nw\n0.5 \n-2.0 \n0.25 \n";

fn load(text: &str) -> Result<Model> {
    Model::load(source(text))
}

fn matrix(text: &str) -> Matrix {
    Dataset::read(source(text)).unwrap().matrix().clone()
}

fn written(model: &Model) -> String {
    let mut text = Vec::new();
    model.write(&mut text).unwrap();
    String::from_utf8(text).unwrap()
}

#[test]
fn a_model_reads_alike_however_it_was_saved() {
    for text in respellings(&format!("{BINARY}zero_based 1\n")) {
        let model = Model::load(source(&text)).unwrap();
        assert_eq!(model.labels(), [3.0, 7.0]);
        assert_eq!(model.weights(0).unwrap(), (&[0.5, -2.0][..], 0.25));
        assert!(model.zero_based() && model.has_intercept());
    }
    assert_eq!(written(&load(BINARY).unwrap()), format!("{BINARY}zero_based 0\n"));
}

#[test]
fn any_bias_becomes_the_intercept() {
    for (bias, b) in [("bias 10", 2.5), ("bias 0", 0.0)] {
        assert_eq!(load(&BINARY.replace("bias 1", bias)).unwrap().weights(0).unwrap().1, b);
    }
}

#[test]
fn labels_are_sorted_but_ties_follow_the_order_of_the_file() {
    let x = matrix("0 1:1\n0 1:-1\n0\n");
    let cases = [
        ("L2R_LR", "2\nlabel 3 7", "2", [3.0, 7.0, 7.0]),
        ("L2R_LR", "2\nlabel 7 3", "2", [7.0, 3.0, 3.0]),
        ("MCSVM_CS", "2\nlabel 3 7", "2 -2", [3.0, 7.0, 7.0]),
        ("L2R_LR", "3\nlabel 5 9 -4", "0 2 -1", [9.0, -4.0, 5.0]),
        ("L2R_LR", "1\nlabel 5", "2", [5.0; 3]),
        ("ONECLASS_SVM", "2\nrho 1", "2", [1.0, -1.0, -1.0]),
    ];
    for (solver, classes, w, expected) in cases {
        let text =
            format!("solver_type {solver}\nnr_class {classes}\nnr_feature 1\nbias -1\nw\n{w}\n");
        let model = load(&text).unwrap();
        assert!(model.labels().is_sorted());
        assert_eq!(model.predict(&x).unwrap(), expected, "{text}");
        assert_eq!(load(&written(&model)).unwrap(), model);
    }
}

#[test]
fn weights_keep_every_bit() {
    let mut random = fastrand::Rng::with_seed(1);
    let all = std::iter::repeat_with(|| f64::from_bits(random.u64(..)));
    let w: Vec<f64> = all.filter(|w| w.is_finite()).take(5000).collect();
    let header = "solver_type L2R_L2LOSS_SVR\nnr_class 2\nnr_feature 5000\nbias -1\nw\n";
    let text = w.iter().fold(header.to_string(), |text, w| text + &format!("{w:.17e}\n"));
    assert_eq!(load(&written(&load(&text).unwrap())).unwrap().weights(0).unwrap().0, w);
}

#[test]
fn a_model_that_is_cut_before_its_last_weight_ends_is_refused() {
    for length in 0..=BINARY.trim_end().len() {
        assert_eq!(
            load(&BINARY[..length]).unwrap_err().status(),
            trsolve::Status::FileError,
            "{length}"
        );
    }
    for trailer in ["z", "zero_based", "zero_based "] {
        assert_refused(load(&format!("{BINARY}{trailer}")), 10, "cut off");
    }
}

#[test]
fn broken_models_are_refused_with_their_place_and_cause() {
    let faults = [
        ("L2R_LR", "SVM", 1, "unknown"),
        ("solver_type L2R_LR", "1 1:1", 1, "not a key"),
        ("label 7 3", "label 7 7", 6, "1 differ"),
        ("label 7 3", "label 7 3.5", 3, "whole number"),
        ("nr_class 2", "nr_class 2000000000", 6, "lists 2 labels"),
        ("nr_feature 2", "nr_feature 1000000000000", 4, "past the limit"),
        ("nr_feature 2", "nr_feature 2000000000", 9, "cut off"),
        ("nr_feature 2", "nr_feature 1", 9, "more lines of weights"),
        ("bias 1", "", 6, "no line bias"),
        ("bias 1", "bias 1\nbias 2", 6, "repeated"),
        ("0.5", "0,5", 7, "not a number"),
        ("0.5", "nan", 7, "not finite"),
        ("0.5", "0.5 1", 7, "should end"),
    ];
    for (from, to, line, cause) in faults {
        assert_refused(load(&BINARY.replace(from, to)), line, cause);
    }
}

#[test]
fn data_may_be_narrower_or_wider_than_the_model() {
    let model = load(BINARY).unwrap();
    assert_eq!(model.scores(&matrix("0 1:2\n")).unwrap(), [1.25]);
    assert_eq!(model.scores(&matrix("0 1:2 3:100 4:100\n")).unwrap(), [1.25]);
}

#[test]
fn probabilities_are_sigmoids_even_where_all_underflow() {
    let found = load(BINARY).unwrap().probabilities(&matrix("0 1:2\n")).unwrap();
    let positive = 1.0 / (1.0 + (-1.25_f64).exp());
    assert!((found[1] - positive).abs() < 1e-15 && (found[0] + found[1] - 1.0).abs() < 1e-15);

    let three = "solver_type L2R_LR\nnr_class 3\nlabel 1 2 3\nnr_feature 1\nbias -1\nw\n1 1 2\n";
    assert_eq!(load(three).unwrap().probabilities(&matrix("0 1:-1e4\n")).unwrap(), [0.5, 0.5, 0.0]);
    let svm = load(&BINARY.replace("L2R_LR", "L2R_L2LOSS_SVC")).unwrap();
    let error = svm.probabilities(&matrix("0 1:2\n")).unwrap_err();
    assert!(error.to_string().contains("with the logistic loss"), "{error}");
}

#[test]
fn saving_follows_links_keeps_permissions_and_leaves_no_draft() {
    let folder = tempfile::tempdir().unwrap();
    let (file, link) = (folder.path().join("model"), folder.path().join("link"));
    fs::write(&file, "old").unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink("model", &link).unwrap();

    let failing = trsolve::write_whole(&link, |_| Err(std::io::Error::other("the disk is full")));
    assert!(failing.is_err() && fs::read(&file).unwrap() == b"old");
    load(BINARY).unwrap().save(&link).unwrap();
    assert_eq!(Model::load(&file).unwrap(), load(BINARY).unwrap());
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
    assert!(link.is_symlink() && fs::read_dir(&folder).unwrap().count() == 2);
}

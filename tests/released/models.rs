//! The files of models/COMMIT, which record.sh made with the command of that commit.

use std::fs;
use std::path::{Path, PathBuf};

use trsolve::{Dataset, Model};

fn here(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(name)
}

fn model_files() -> Vec<PathBuf> {
    let list = |folder| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files: Vec<_> = list(here("models"))
        .flat_map(list)
        .filter(|path| path.extension().is_some_and(|extension| extension == "model"))
        .collect();
    assert!(files.len() >= 20, "some models are missing");
    files
}

/// The words of a line that are numbers.
fn numbers(line: &str) -> Vec<f64> {
    line.split_whitespace().filter_map(|word| word.parse().ok()).collect()
}

#[test]
fn released_models_load_with_every_label_and_weight() {
    for path in model_files() {
        let (model, text) = (Model::load(&path).unwrap(), fs::read_to_string(&path).unwrap());
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert_eq!(model.columns(), 5, "{name}");
        assert_eq!(model.has_intercept(), name.ends_with("intercept"), "{name}");
        assert_eq!(model.zero_based(), name.starts_with("zero_based"), "{name}");
        let labels: &[f64] = match name.split('-').next().unwrap() {
            "two" => &[-3.0, 7.0],
            "several" => &[-4.0, 0.0, 5.0, 9.0],
            "zero_based" => &[0.0, 1.0],
            _ => &[],
        };
        assert_eq!(model.labels(), labels, "{name}");

        // After `w` comes a line for each feature and for any intercept, with a column an output.
        let lines = text.lines().skip_while(|&line| line != "w").skip(1);
        let lines = lines.take_while(|line| !line.starts_with("multinomial"));
        let table: Vec<_> =
            lines.take_while(|line| !line.starts_with("zero_based")).map(numbers).collect();
        assert_eq!(model.outputs(), table[0].len(), "{name}");
        for output in 0..model.outputs() {
            let column: Vec<f64> = table.iter().map(|line| line[output]).collect();
            let expected = (&column[..5], column.get(5).copied().unwrap_or(0.0));
            assert_eq!(model.weights(output).unwrap(), expected, "{name}");
        }
    }
}

#[test]
fn released_models_predict_what_the_release_did() {
    for path in model_files() {
        let model = Model::load(&path).unwrap();
        let data = Dataset::read_for_model(here("data/test.svm"), &model).unwrap();
        let text = fs::read_to_string(path.with_extension("predicted")).unwrap();

        // A line has the prediction, and under a logistic model each label's probability.
        let mut found: Vec<Vec<f64>> =
            model.predict(data.matrix()).unwrap().into_iter().map(|it| vec![it]).collect();
        let probabilities = model.probabilities(data.matrix());
        assert_eq!(probabilities.is_ok(), text.starts_with("labels"), "{path:?}");
        if let Ok(probabilities) = probabilities {
            let rows = probabilities.chunks(model.labels().len());
            found.iter_mut().zip(rows).for_each(|(line, row)| line.extend(row));
            found.insert(0, model.labels().to_vec());
        }
        let (found, expected) = (found.concat(), numbers(&text));
        assert_eq!(found.len(), expected.len(), "{path:?}");
        for (found, expected) in found.into_iter().zip(expected) {
            assert!((found - expected).abs() <= 1e-13, "{path:?}: {found} for {expected}");
        }
    }
}

#[test]
fn released_models_keep_their_loss_and_their_zeros() {
    for path in model_files() {
        let (model, mut written) = (Model::load(&path).unwrap(), Vec::new());
        model.write(&mut written).unwrap();
        let (written, text) =
            (String::from_utf8(written).unwrap(), fs::read_to_string(&path).unwrap());
        let words = |text: &str| -> Vec<String> {
            let is_weight = |word: &str| word.parse::<f64>().is_ok_and(|it| it.fract() != 0.0);
            text.split_whitespace().filter(|word| !is_weight(word)).map(Into::into).collect()
        };
        assert_eq!(words(&written), words(&text), "{path:?}");
    }
}

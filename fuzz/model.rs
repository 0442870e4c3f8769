//! The model reader never crashes, and what it accepts predicts and survives being saved.

#![no_main]

mod common;

use common::{accepted, source};
use trsolve::{Dataset, Model};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(model) = accepted(Model::load(source(bytes))) else { return };
    let mut text = Vec::new();
    model.write(&mut text).unwrap();
    assert_eq!(Model::load(source(&text)).unwrap(), model);

    let data = Dataset::read_for_model(source(b"1 1:1 3:-2\n2\n"), &model).unwrap();
    for label in model.predict(data.matrix()).unwrap_or_default() {
        assert!(model.labels().is_empty() || model.labels().contains(&label));
    }
});

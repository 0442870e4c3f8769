//! The LIBSVM reader never crashes, and its fast loop agrees with its general code.

#![no_main]

mod common;

use common::{accepted, multiply, source};
use trsolve::Dataset;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(data) = accepted(Dataset::read(source(bytes))) else { return };
    assert_eq!(data.labels().len(), data.matrix().rows());
    let (found, zero_based) = (contents(&data), data.zero_based());
    drop(data);

    let share = |part| accepted(Dataset::read_part(source(bytes), part, 2, zero_based));
    if let [Some(a), Some(b)] = [0, 1].map(|part| share(part).map(|share| share.labels().len())) {
        assert_eq!(a + b, found.0.len());
    }
    // The fast loop declines an entry that follows two blanks.
    if let Ok(text) = str::from_utf8(bytes)
        && !text.contains('\0')
        && found.1 <= 100_000
    {
        let spaced = text.replace([' ', '\t'], "  ");
        assert_eq!(contents(&Dataset::read(source(spaced.as_bytes())).unwrap()), found);
    }
});

/// The labels, the columns, and a product that depends on every entry.
fn contents(data: &Dataset) -> (Vec<f64>, usize, Option<Vec<u64>>) {
    (data.labels().to_vec(), data.matrix().columns(), multiply(data.matrix()))
}

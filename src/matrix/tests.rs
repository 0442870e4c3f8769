//! The kernels against plain loops. They are unit tests so that they can run on every instruction
//! set, under an emulator, without the rest of the suite.

use std::collections::BTreeMap;

use super::{Design, Layout, Matrix, Scratch};
use crate::linalg::vector;
use crate::sys::pool;
use crate::sys::random::Random;

type Rows = Vec<Vec<(usize, f64)>>;

/// One way of valuing a count for each storage, and one that mixes them.
const VALUES: [fn(usize, f64) -> f64; 4] = [
    |row, _| 0.1 * (1 + row) as f64,
    |_, count| count,
    |_, count| 0.25 - count,
    |row, count| if row < 100 { count } else { count.sqrt() },
];

/// Rows, columns and words a row: tiny, sparse, dense, packed, and packed with wide indices.
const SHAPES: [(usize, usize, usize); 5] =
    [(1, 1, 1), (50, 7, 3), (300, 20, 200), (2000, 5000, 40), (1500, 300_001, 150)];

fn text(
    (rows, columns, words): (usize, usize, usize),
    value: fn(usize, f64) -> f64,
) -> (Rows, Matrix) {
    let mut random = Random::new(rows as u64);
    let mut row = |i| {
        let mut counts = BTreeMap::new();
        for _ in 0..(2.0 * words as f64 * random.uniform()) as usize {
            *counts
                .entry((columns as f64).powf(random.uniform()) as usize * 7919 % columns)
                .or_insert(0.0) += 1.0;
        }
        counts.into_iter().map(|(column, count)| (column, value(i, count))).collect()
    };
    let x: Rows = (0..rows).map(&mut row).collect();
    let mut start = vec![0];
    x.iter().for_each(|row| start.push(start[start.len() - 1] + row.len() as i64));
    let (index, values): (Vec<i64>, Vec<f64>) =
        x.iter().flatten().map(|&(j, value)| (j as i64, value)).unzip();
    (x, Matrix::csr(rows, columns, &start, &index, &values, Layout::default()).unwrap())
}

fn numbers(n: usize, seed: u64) -> Vec<f64> {
    let mut random = Random::new(seed);
    (0..n).map(|i| if i % 5 == 4 { 0.0 } else { random.uniform() - 0.3 }).collect()
}

fn assert_near(found: &[f64], expected: &[f64]) {
    let allowed = 1e-12 * vector::largest_magnitude(expected);
    assert!(
        found.len() == expected.len()
            && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= allowed)
    );
}

#[test]
fn every_pass_matches_a_plain_loop_for_every_storage() {
    for (shape, value) in SHAPES.into_iter().flat_map(|shape| VALUES.map(|value| (shape, value))) {
        let ((mut x, matrix), (rows, columns, _)) = (text(shape, value), shape);
        x.iter_mut().for_each(|row| row.push((columns, 1.0)));
        let (design, scratch) = (Design::new(&matrix, true), &mut Scratch::default());
        let (v, weight) = (numbers(columns + 1, 1), numbers(rows, 2));
        let z: Vec<f64> =
            x.iter().map(|row| row.iter().map(|&(j, value)| value * v[j]).sum()).collect();
        let sum_of_rows = |shift: f64, term: &dyn Fn(usize, f64) -> f64| {
            let mut sum: Vec<f64> = v[..columns].iter().map(|v| shift * v).chain([0.0]).collect();
            x.iter().enumerate().for_each(|(i, row)| {
                row.iter().for_each(|&(j, value)| sum[j] += weight[i] * term(i, value))
            });
            sum
        };

        let (mut by_row, mut by_column) = (vec![f64::NAN; rows], vec![f64::NAN; columns + 1]);
        design.multiply(&v, &mut by_row, scratch).unwrap();
        assert_near(&by_row, &z);
        design.squared_row_norms(&mut by_row);
        assert_near(
            &by_row,
            &x.iter()
                .map(|row| row[..row.len() - 1].iter().map(|entry| entry.1 * entry.1).sum())
                .collect::<Vec<f64>>(),
        );
        design.multiply_transposed((0.5, &v), &weight, &mut by_column, scratch).unwrap();
        assert_near(&by_column, &sum_of_rows(0.5, &|_, value| value));
        design.gram_diagonal(&weight, &mut by_column, scratch).unwrap();
        assert_near(&by_column, &sum_of_rows(0.0, &|_, value| value * value));
        design.gram((0.5, &v), &weight, &v, &mut by_column, scratch).unwrap();
        assert_near(&by_column, &sum_of_rows(0.5, &|i, value| value * z[i]));
        if columns < 100 {
            let mut formed = vec![f64::NAN; v.len() * v.len()];
            design.form_gram(&weight, &mut formed, scratch).unwrap();
            let product: Vec<f64> =
                formed.chunks(v.len()).map(|line| vector::dot(line, &v)).collect();
            assert_near(&product, &sum_of_rows(0.0, &|i, value| value * z[i]));
        }
    }
}

#[test]
fn every_storage_gives_back_the_entries_that_it_was_given() {
    for (shape, value) in SHAPES.into_iter().flat_map(|shape| VALUES.map(|value| (shape, value))) {
        let (x, matrix) = text(shape, value);
        assert_eq!(matrix.packed().is_some(), shape.1 > 4096);
        let csr = matrix.to_csr().unwrap();
        assert!(
            csr.outer_iterator()
                .map(|row| row.iter().map(|(j, &value)| (j, value)).collect::<Vec<_>>())
                .eq(x)
        );
    }
}

/// A sparse row's sum has four lanes, which take the entries in turn; a dense row's is `dot`'s.
#[test]
fn row_sums_have_the_bits_of_their_scalar_definition() {
    for (shape, is_dense) in [((3000, 4000, 40), false), ((3000, 20, 200), true)] {
        // These make bytes, singles and doubles.
        for value in &VALUES[1..] {
            let (x, matrix) = text(shape, *value);
            let v = numbers(shape.1, 1);
            let expected = x.iter().map(|row| {
                if is_dense {
                    let mut dense = vec![0.0; shape.1];
                    row.iter().for_each(|&(j, value)| dense[j] = value);
                    return vector::dot(&dense, &v);
                }
                let mut lanes = [0.0; 4];
                row.iter().enumerate().for_each(|(k, &(j, value))| lanes[k % 4] += value * v[j]);
                (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
            });
            let (design, mut found) = (Design::new(&matrix, false), vec![f64::NAN; shape.0]);
            pool::on_each_thread_count(|| {
                design.multiply(&v, &mut found, &mut Scratch::default()).unwrap();
                assert!(found.iter().copied().eq(expected.clone()));
            });
        }
    }
}

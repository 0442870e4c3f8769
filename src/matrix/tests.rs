//! The kernels against plain loops. They are unit tests so that they can run on every instruction
//! set, under an emulator, without the rest of the suite.

use std::collections::BTreeMap;

use super::{Design, Layout, Matrix, Scratch};
use crate::linalg::{dot_pairs, vector};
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

/// Whole numbers, whose sums are exact in any order.
#[test]
fn vector_kernels_are_right_at_every_length() {
    for n in (0..70).chain([511, 512, 513, 8191, 8192, 100_003]) {
        let [a, b]: [Vec<f64>; 2] =
            [7, 11].map(|period| (0..n).map(|i| f64::from(i % period - 3)).collect());
        assert_eq!(vector::dot(&a, &b), a.iter().zip(&b).fold(0.0, |sum, (a, b)| sum + a * b));
        assert_eq!(vector::sum(&a), a.iter().sum::<f64>());
        let mut out = vec![f64::NAN; a.len()];
        vector::combine(&mut out, 0.0, &[(2.0, &a), (-3.0, &b)]);
        vector::combine(&mut out, 5.0, &[(1.0, &a)]);
        assert!(out.into_iter().eq(a.iter().zip(&b).map(|(a, b)| 11.0 * a - 15.0 * b)));
    }
}

#[test]
fn two_vectors_meet_a_list_as_each_would_alone() {
    let whole = |n: usize, period: usize| (0..n).map(|i| (i % period) as f64 - 2.0).collect();
    for (n, count) in [0, 3, 4, 517, 20_001].into_iter().flat_map(|n| (0..10).map(move |k| (n, k)))
    {
        let list: Vec<Vec<f64>> = (0..count).map(|k| whole(n, k + 2)).collect();
        let given: [Vec<f64>; 2] = [whole(n, 13), whole(n, 17)];
        let mut dots = vec![[f64::NAN; 2]; count];
        dot_pairs::dots([&given[0], &given[1]], &mut dots, |k| &list[k]);
        let mut left = given.clone();
        dot_pairs::subtract(left.each_mut().map(Vec::as_mut_slice), &dots, |k| &list[k]);
        for (side, (mut expected, left)) in given.into_iter().zip(left).enumerate() {
            let dot = |x: &Vec<f64>| x.iter().zip(&expected).map(|(a, b)| a * b).sum::<f64>();
            assert!(dots.iter().map(|dots| dots[side]).eq(list.iter().map(dot)));
            for (dots, x) in dots.iter().zip(&list) {
                expected.iter_mut().zip(x).for_each(|(entry, x)| *entry -= dots[side] * x);
            }
            assert_eq!(left, expected);
        }
    }
}

#[test]
fn norms_neither_overflow_nor_underflow() {
    for scale in [1e-300, 1.0, 1e300] {
        assert!((vector::norm(&[3.0 * scale, 4.0 * scale]) / scale - 5.0).abs() < 1e-15);
    }
}

#[test]
fn the_pool_does_each_item_once_and_survives_a_panic() {
    assert!(
        std::panic::catch_unwind(|| pool::each(0..100, |item| assert!(item % 50 != 49))).is_err()
    );
    for _ in 0..1000 {
        let mut done = [0; 9];
        pool::each(done.iter_mut(), |done| *done += 1);
        assert_eq!(done, [1; 9]);
    }
}

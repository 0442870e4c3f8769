//! The kernels against plain loops. They are unit tests so that they can run on every instruction
//! set, under an emulator, without the rest of the suite.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use bytemuck::Pod;

use super::storage::block::{Entries, Values};
use super::storage::tile::Floats;
use super::{Block, Design, Layout, Matrix, Precision, Scratch};
use crate::error::Result;
use crate::linalg::vector;
use crate::sys::pool;
use crate::sys::random::Random;

type Rows = Vec<Vec<(usize, f64)>>;

/// Values from (row, count), which are stored per row, as bytes, as singles, and as bytes or
/// doubles by block.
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

fn assert_passes_match(mut x: Rows, matrix: &Matrix) {
    let (rows, columns) = (matrix.rows(), matrix.columns());
    x.iter_mut().for_each(|row| row.push((columns, 1.0)));
    let (design, scratch) = (Design::new(matrix, true), &mut Scratch::default());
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
        let weight: Vec<f64> = weight.iter().map(|weight| weight.abs()).collect();
        let mut formed = vec![f64::NAN; v.len() * v.len()];
        let mut rough = formed.clone();
        design.form_gram(&weight, Precision::Single, &mut rough, scratch).unwrap();
        design.form_gram(&weight, Precision::Double, &mut formed, scratch).unwrap();
        vector::add(&mut rough, -1.0, &formed);
        assert!(vector::largest_magnitude(&rough) <= 1e-5 * vector::largest_magnitude(&formed));
        let product: Vec<f64> = formed.chunks(v.len()).map(|line| vector::dot(line, &v)).collect();
        design.gram((0.0, &[]), &weight, &v, &mut by_column, scratch).unwrap();
        assert_near(&product, &by_column);
    }
}

fn assert_holds(x: &Rows, matrix: &Matrix) {
    let csr = matrix.to_csr().unwrap();
    let rows = csr
        .outer_iterator()
        .map(|row| row.iter().map(|(j, &value)| (j, value)).collect::<Vec<_>>());
    assert!(rows.eq(x.iter().cloned()) && csr.nnz() == matrix.nonzeros());
}

#[test]
fn every_storage_holds_its_entries_and_every_pass_matches_a_plain_loop() {
    for (shape, value) in SHAPES.into_iter().flat_map(|shape| VALUES.map(|value| (shape, value))) {
        let (x, matrix) = text(shape, value);
        assert_eq!(matrix.packed().is_some(), shape.1 > 4096);
        assert_holds(&x, &matrix);
        assert_passes_match(x, &matrix);
    }
}

fn borrowed_csr<I: Pod + Into<i64> + Sync>(
    x: &Rows,
    columns: usize,
    layout: Layout,
    convert: fn(usize) -> I,
) -> Result<Matrix> {
    let base = usize::from(layout.one_based);
    let ends = x.iter().scan(0, |end, row| {
        *end += row.len();
        Some(*end)
    });
    let start: Vec<I> = [0].into_iter().chain(ends).map(|at| convert(at + base)).collect();
    let (index, value): (Vec<I>, Vec<f64>) =
        x.iter().flatten().map(|&(j, value)| (convert(j + base), value)).unzip();
    Matrix::csr_borrowed(x.len(), columns, (start.leak(), index.leak(), value.leak()), layout)
}

/// The fraction of the blocks whose values are the caller's.
fn borrowed_fraction(matrix: &Matrix) -> f64 {
    let is_borrowed = |block: &&Block| match &block.entries {
        Entries::Dense(tile) => matches!(
            *tile.values,
            Floats::Singles(Cow::Borrowed(_)) | Floats::Doubles(Cow::Borrowed(_))
        ),
        Entries::Sparse { values, .. } => matches!(values, Values::Doubles(Cow::Borrowed(_))),
    };
    matrix.store.blocks.iter().filter(is_borrowed).count() as f64 / matrix.store.blocks.len() as f64
}

#[test]
fn borrowed_rows_behave_as_copied_ones() {
    let one_based = Layout { one_based: true, ..Layout::default() };
    for (shape, least_fraction) in
        [((3000, 3000, 40), 0.7), ((3000, 5000, 40), 0.7), ((1500, 300_001, 150), 0.0)]
    {
        let (x, _) = text(shape, |row, count| (count + row as f64 + 0.1).sqrt());
        for matrix in [
            borrowed_csr(&x, shape.1, Layout::default(), |it| it as i32),
            borrowed_csr(&x, shape.1, one_based, |it| it as i64),
        ] {
            let matrix = matrix.unwrap();
            assert!(borrowed_fraction(&matrix) >= least_fraction);
            assert_holds(&x, &matrix);
            assert_passes_match(x.clone(), &matrix);
        }
    }
}

#[test]
fn borrowed_rows_are_still_sorted_and_checked() {
    let (x, _) = text((3000, 3000, 40), VALUES[2]);
    let build = |edit: fn(&mut Vec<(usize, f64)>)| {
        let mut x = x.clone();
        edit(x.iter_mut().skip(700).find(|row| row.len() > 2).unwrap());
        borrowed_csr(&x, 3000, Layout::default(), |it| it as i32)
    };
    assert_holds(&x, &build(|row| row.reverse()).unwrap());
    assert_holds(&x, &build(|row| row.push((2999, 0.0))).unwrap());
    assert!(build(|row| row.push((3000, 1.0))).unwrap_err().to_string().contains("is 3000"));
    assert!(build(|row| row.push((usize::MAX, 1.0))).unwrap_err().to_string().contains("is -1"));
    assert!(build(|row| row[1].1 = f64::NAN).unwrap_err().to_string().contains("is NaN"));
}

#[test]
fn dense_values_behave_alike_in_any_precision_and_order_copied_borrowed_or_centred() {
    for ((rows, columns), by_column) in [(1, 5), (3, 1), (2500, 37), (70, 2100)]
        .into_iter()
        .flat_map(|it| [(it, false), (it, true)])
    {
        let singles: Vec<f32> = numbers(rows * columns, 3).iter().map(|&x| x as f32).collect();
        let doubles: Vec<f64> = singles.iter().map(|&x| x.into()).collect();
        let entry =
            |i: usize, j: usize| doubles[if by_column { i + j * rows } else { i * columns + j }];
        let less = |means: &[f64]| -> Rows {
            let row = |i| {
                (0..columns).map(|j| (j, entry(i, j) - means[j])).filter(|it| it.1 != 0.0).collect()
            };
            (0..rows).map(row).collect()
        };
        let (layout, means) =
            (Layout { by_column, ..Layout::default() }, Arc::new(numbers(columns, 4)));
        for (matrix, fraction) in [
            (Matrix::dense(rows, columns, &doubles, layout), 0.0),
            (Matrix::dense_f32(rows, columns, &singles, layout), 0.0),
            (Matrix::dense_borrowed(rows, columns, doubles.clone().leak(), layout), 1.0),
            (Matrix::dense_borrowed(rows, columns, singles.clone().leak(), layout), 1.0),
        ] {
            let (matrix, x) = (matrix.unwrap(), less(&vec![0.0; columns]));
            assert_holds(&x, &matrix);
            assert_passes_match(x, &matrix);
            let centred = matrix.centred(&means).unwrap();
            assert_eq!(
                (borrowed_fraction(&matrix), borrowed_fraction(&centred)),
                (fraction, fraction)
            );
            assert_passes_match(less(&means), &centred);
        }
    }
}

#[test]
fn the_kernel_of_dense_rows_holds_their_inner_products() {
    let (m, n, x) = (90, 700, numbers(90 * 700, 5));
    let matrix = Matrix::dense(m, n, &x, Layout::default()).unwrap();
    let pairs = || (0..m).flat_map(|i| (i..m).map(move |j| (i, j)));
    let expected: Vec<f64> =
        pairs().map(|(i, j)| vector::dot(&x[i * n..][..n], &x[j * n..][..n])).collect();
    pool::on_each_thread_count(|| {
        let mut kernel = vec![f64::NAN; m * m];
        matrix.form_kernel(&mut kernel).unwrap();
        assert_near(&pairs().map(|(i, j)| kernel[i * m + j]).collect::<Vec<_>>(), &expected);
    });
}

#[test]
fn any_one_entry_that_breaks_symmetry_is_named_by_row_or_by_column() {
    let band = |i: usize| {
        (i.saturating_sub(2)..(i + 3).min(30)).map(|j| (j, 1.0 + (i * j % 3) as f64)).collect()
    };
    let h: Rows = (0..30).map(band).collect();
    for by_column in [false, true] {
        let build = |h: &Rows| {
            borrowed_csr(h, 30, Layout { by_column, ..Layout::default() }, |it| it as i32).unwrap()
        };
        assert!(build(&h).is_symmetric());
        for (i, k) in (0..30)
            .flat_map(|i| (0..h[i].len()).map(move |k| (i, k)))
            .filter(|&(i, k)| h[i][k].0 != i)
        {
            let changed = |factor: f64| {
                let mut h = h.clone();
                h[i][k].1 *= factor;
                build(&h)
            };
            let (j, rounded) = (h[i][k].0, changed(1.0 + 1e-15));
            assert!(!rounded.is_symmetric() && rounded.symmetric_part().is_ok());
            let (row, column) = if by_column { (j, i) } else { (i, j) };
            assert_eq!(changed(-1.0).to_csr().unwrap().get(row, column), Some(&-h[i][k].1));
            for factor in [0.0, -1.0] {
                assert!(
                    changed(factor)
                        .symmetric_part()
                        .unwrap_err()
                        .to_string()
                        .contains(&format!("({i}, {j})"))
                );
            }
        }
    }
}

/// A sparse row's sum has four lanes, which take the entries in turn. So has a short dense row's.
#[test]
fn row_sums_have_the_bits_of_their_scalar_definition() {
    for (shape, is_dense) in [((3000, 4000, 40), false), ((3000, 20, 200), true)] {
        // These make bytes, singles and doubles.
        for value in &VALUES[1..] {
            let (x, matrix) = text(shape, *value);
            let v = numbers(shape.1, 1);
            let expected = x.iter().map(|row| {
                if is_dense {
                    let mut lanes = [0.0; 4];
                    row.iter().for_each(|&(j, value)| lanes[j % 4] += value * v[j]);
                    return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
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

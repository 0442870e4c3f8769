//! Every way of giving a matrix, against a plain loop.

use trsolve::{Layout, Matrix, Operator, Status};

use crate::support::*;

fn assert_gram_matches(x: &Sparse, matrix: &Matrix, random: &mut Random) {
    let weight: Vec<f64> =
        (0..x.rows.len()).map(|i| if i % 5 == 0 { 0.0 } else { random.uniform() }).collect();
    let (v, mut found) = (random.normals(x.columns), vec![f64::NAN; x.columns]);
    Operator::from_gram(matrix, Some(&weight), 0.5).unwrap().apply(&v, &mut found).unwrap();
    let weighted: Vec<f64> =
        x.times(&v).iter().zip(&weight).map(|(z, weight)| z * weight).collect();
    let expected = plus(&x.transposed_times(&weighted), 0.5, &v);
    assert!(distance(&found, &expected) <= 1e-13 * norm(&expected), "{matrix:?}");
}

fn layout(by_column: bool, one_based: bool, triangle: bool) -> Layout {
    let mut layout = Layout::default();
    (layout.by_column, layout.one_based, layout.triangle) = (by_column, one_based, triangle);
    layout
}

#[test]
fn every_layout_gives_the_same_matrix() {
    let x = Sparse::from_dense(&vec![vec![1.0, 0.0, 2.0], vec![0.0, 3.0, 4.5]]);
    let plain = Layout::default();
    for matrix in [
        Matrix::csr(2, 3, &[0, 2, 4], &[0, 2, 1, 2], &[1.0f32, 2.0, 3.0, 4.5], plain),
        Matrix::csr(
            2,
            3,
            &[0i64, 4, 6],
            &[2, 0, 2, 1, 2, 1],
            &[1.5, 1.0, 0.5, 0.0, 4.5, 3.0],
            plain,
        ),
        Matrix::csr(
            2,
            3,
            &[1, 3, 5],
            &[1, 3, 2, 3],
            &[1.0, 2.0, 3.0, 4.5],
            layout(false, true, false),
        ),
        Matrix::csr(
            2,
            3,
            &[1, 2, 3, 5],
            &[1, 2, 2, 1],
            &[1.0, 3.0, 4.5, 2.0],
            layout(true, true, false),
        ),
        Matrix::dense(2, 3, &[1.0, 0.0, 2.0, 0.0, 3.0, 4.5], plain),
        Matrix::dense(2, 3, &[1.0, 0.0, 0.0, 3.0, 2.0, 4.5], layout(true, false, false)),
    ] {
        assert_gram_matches(&x, &matrix.unwrap(), &mut Random(11));
    }
}

#[test]
fn one_triangle_stands_for_both_and_two_are_refused() {
    let h = Sparse::from_dense(&vec![vec![1.0, 2.0], vec![2.0, 3.0]]);
    let triangle = layout(false, false, true);
    for matrix in [
        Matrix::csr(2, 2, &[0, 2, 3], &[0, 1, 1], &[1.0, 2.0, 3.0], triangle),
        Matrix::csr(2, 2, &[0, 1, 3], &[0, 0, 1], &[1.0, 2.0, 3.0], triangle),
        Matrix::dense(2, 2, &[1.0, 0.0, 2.0, 3.0], triangle),
    ] {
        assert_gram_matches(&h, &matrix.unwrap(), &mut Random(12));
    }
    let error =
        Matrix::csr(2, 2, &[0, 2, 4], &[0, 1, 0, 1], &[1.0, 2.0, 2.0, 3.0], triangle).unwrap_err();
    assert!(error.to_string().contains("opposite sides"), "{error}");
}

#[test]
fn bad_compressed_rows_are_named_by_position() {
    for by_column in [false, true] {
        for (start, index, value, named) in [
            ([0, 1, 2], [0, 2], 1.0, "index[1]"),
            ([0, 1, 2], [-1, 0], 1.0, "index[0]"),
            ([0, 3, 2], [0, 1], 1.0, "start[2]"),
            ([0, 1, 1], [0, 1], 1.0, "start[2]"),
            ([1, 1, 2], [0, 1], 1.0, "start[0]"),
            ([0, 1, 2], [0, 1], f64::NAN, "value[1]"),
        ] {
            let error =
                Matrix::csr(2, 2, &start, &index, &[1.0, value], layout(by_column, false, false))
                    .unwrap_err();
            assert!(error.to_string().contains(named), "{error}");
            assert_eq!(
                error.status(),
                if value.is_nan() { Status::NotFinite } else { Status::InvalidArgument }
            );
        }
    }
}

#[test]
fn matrices_without_rows_or_columns_work() {
    for (rows, columns) in [(0, 0), (0, 3), (3, 0)] {
        let x = Sparse { columns, rows: vec![Vec::new(); rows] };
        assert_gram_matches(&x, &x.matrix(), &mut Random(13));
    }
}

//! Matrices of the sprs crate, into the library and back.

use sprs::{CsMat, CsMatI, SpIndex, TriMat};
use trsolve::{Layout, Matrix, Operator, Status};

/// A CSR matrix with skewed columns, in which every seventh row is empty.
fn sample(rows: usize, columns: usize, words: usize) -> CsMat<f64> {
    let (mut random, mut entries) = (fastrand::Rng::with_seed(1), TriMat::new((rows, columns)));
    for i in (0..rows).filter(|i| i % 7 != 0) {
        for _ in 0..words {
            let j = (columns as f64).powf(random.f64()) as usize - 1;
            entries.add_triplet(i, j, 0.5 + random.f64());
        }
    }
    entries.to_csr()
}

fn assert_round_trips<I: SpIndex, S: SpIndex>(a: &CsMat<f64>) {
    let csr: CsMatI<f64, I, S> = a.to_other_types();
    for given in [csr.to_csc(), csr] {
        let lines = given.outer_dims();
        let slices = [0..lines, lines / 3..lines - 1, 2..2].map(|lines| given.slice_outer(lines));
        for view in slices.into_iter().chain([given.transpose_view()]) {
            // sprs compares the raw row starts, which a slice has offset until it is converted.
            let expected = view.to_other_storage().into_csr();
            assert_eq!(Matrix::from_sprs(view).unwrap().to_sprs().unwrap(), expected);
        }
    }
}

#[test]
fn every_storage_index_type_and_slice_comes_back_unchanged() {
    // Sparse, dense, and packed in several blocks.
    for a in [sample(30, 9, 3), sample(90, 20, 200), sample(2000, 30_000, 40)] {
        assert_round_trips::<usize, usize>(&a);
        assert_round_trips::<i32, i32>(&a);
        assert_round_trips::<i64, i64>(&a);
        assert_round_trips::<u16, u32>(&a);
    }
}

#[test]
fn products_have_the_bits_of_the_same_matrix_given_as_buffers() {
    let a: CsMatI<f64, i32> = sample(2000, 30_000, 40).to_other_types();
    let v: Vec<f64> = (0..a.cols()).map(|j| (j as f64).sin()).collect();
    let product = |x: trsolve::Result<Matrix>| {
        let mut out = vec![0.0; v.len()];
        Operator::from_gram(&x.unwrap(), None, 1.0).unwrap().apply(&v, &mut out).unwrap();
        out
    };
    let (start, layout) = (a.proper_indptr(), Layout::default());
    let expected = product(Matrix::csr(a.rows(), a.cols(), &start, a.indices(), a.data(), layout));
    assert_eq!(product(Matrix::from_sprs(a.view())), expected);
    assert_eq!(product(Matrix::from_sprs(a.to_csc().view())), expected);
}

#[test]
fn singles_are_widened_and_stored_zeros_dropped() {
    let a = CsMat::new((1, 3), vec![0, 2], vec![0, 2], vec![0.0f32, 0.1]);
    let expected = CsMat::new((1, 3), vec![0, 1], vec![2], vec![f64::from(0.1f32)]);
    assert_eq!(Matrix::from_sprs(a.view()).unwrap().to_sprs().unwrap(), expected);
}

#[test]
fn a_value_that_is_not_finite_is_named_by_its_place() {
    let a = CsMat::new((2, 3), vec![0, 1, 2], vec![0, 2], vec![1.0, f64::NAN]);
    for a in [a.to_csc(), a] {
        let error = Matrix::from_sprs(a.view()).unwrap_err();
        assert_eq!(error.status(), Status::NotFinite);
        assert!(error.to_string().starts_with("row 1 has NaN in column 2"), "{error}");
    }
}

#[test]
fn sizes_past_a_limit_are_refused() {
    let too_wide = CsMat::<f64>::zero((1, 1 << 31));
    assert_eq!(Matrix::from_sprs(too_wide.view()).unwrap_err().status(), Status::InvalidArgument);
    let x = Matrix::from_sprs(sample(4000, 70_000, 40).view()).unwrap();
    assert_eq!(x.to_sprs::<u16, usize>().unwrap_err().status(), Status::InvalidArgument);
    assert_eq!(x.to_sprs::<usize, u16>().unwrap_err().status(), Status::InvalidArgument);
}

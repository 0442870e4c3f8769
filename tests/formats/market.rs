use trsolve::{Matrix, Operator, Result};

use crate::{assert_refused, real_file, respellings, rows_of, source};

fn read(rest: &str) -> Result<Matrix> {
    Matrix::read_market(source(&format!("%%MatrixMarket matrix {rest}")))
}

#[test]
fn every_real_form_gives_its_matrix() {
    let general: &[&[f64]] = &[&[1.0, 0.0, 3.0], &[2.0, 4.0, 0.0]];
    let symmetric: &[&[f64]] = &[&[1.0, 2.0], &[2.0, 3.0]];
    let skew: &[&[f64]] = &[&[0.0, -1.0, -2.0], &[1.0, 0.0, -3.0], &[2.0, 3.0, 0.0]];
    let forms = [
        ("coordinate real general\n2 3 4\n2 2 4\n1 1 1\n1 3 3\n2 1 2\n", general),
        ("coordinate integer general\n2 3 5\n2 2 1\n1 1 1\n1 3 3\n2 1 2\n2 2 3\n", general),
        ("array real general\n2 3\n1\n2\n0\n4\n3\n0\n", general),
        ("Coordinate REAL Symmetric\n2 2 3\n1 1 1.0D+00\n2 1 +2.\n2 2 .3e1\n", symmetric),
        ("coordinate real symmetric\n2 2 3\n1 1 1\n1 2 2\n2 2 3\n", symmetric),
        ("array integer symmetric\n2 2\n1\n2\n3\n", symmetric),
        ("coordinate real skew-symmetric\n3 3 3\n2 1 1\n3 1 2\n3 2 3\n", skew),
        ("array real skew-symmetric\n3 3\n1\n2\n3\n", skew),
        ("coordinate pattern symmetric\n2 2 1\n2 1\n", &[&[0.0, 1.0], &[1.0, 0.0]]),
        ("coordinate real general\n1 2 0\n", &[&[0.0, 0.0]]),
    ];
    for (rest, expected) in forms {
        for text in respellings(&format!("%%MatrixMarket matrix {rest}% comment\n")) {
            assert_eq!(rows_of(&Matrix::read_market(source(&text)).unwrap()), expected, "{rest}");
        }
    }
}

#[test]
fn broken_files_are_refused_with_their_place_and_cause() {
    let faults = [
        ("coordinate complex general\n1 1 1\n1 1 1 0\n", 1, "\"complex\" is not supported"),
        ("array pattern general\n1 1\n", 1, "\"pattern\" is not supported"),
        ("coordinate real general\n% only\n", 2, "ends before"),
        ("coordinate real general\n9 9 1000000000000\n", 2, "past the limit"),
        ("coordinate real general\n100000000000 9 1\n", 2, "past the limit"),
        ("array real general\n1000000 1000000\n", 2, "past the limit"),
        ("coordinate real general\n9 9 90000000000\n1 1 1\n", 3, "after 1 of its"),
        ("coordinate real symmetric\n2 3 0\n", 2, "must be square"),
        ("coordinate real general\n2 2 1\n0 1 1\n", 3, "row 0 is outside"),
        ("coordinate real general\n2 2 1\n1 3 1\n", 3, "column 3 is outside"),
        ("coordinate real general\n2 2 1\n1 1", 3, "value is missing"),
        ("coordinate real general\n2 2 1\n1 1 1,5\n", 3, "not a number"),
        ("coordinate real general\n2 2 1\n1 1 NaN\n", 3, "not finite"),
        ("coordinate real general\n2 2 1\n1 1 1 000\n", 3, "should end"),
        ("coordinate real general\n2 2 1\n1 1 1\n2 2 1\n", 4, "more than the 1"),
        ("coordinate real symmetric\n2 2 2\n2 1 5\n1 2 5\n", 4, "both sides"),
        ("coordinate real skew-symmetric\n2 2 1\n1 1 5\n", 3, "diagonal"),
        ("array real general\n2 2\n1 2\n3 4\n", 3, "should end"),
    ];
    for (rest, line, cause) in faults {
        assert_refused(read(rest), line, cause);
    }
    for text in ["", "2 2 1\n1 1 1\n"] {
        assert_refused(Matrix::read_market(source(text)), 1, "%%MatrixMarket");
    }
}

#[test]
#[ignore = "needs TRSOLVE_DATA"]
fn needs_data_the_nine_point_laplacian_has_its_row_sums() {
    let h = Matrix::read_market(real_file("matrices/gr_30_30.mtx.xz")).unwrap();
    let mut sums = vec![0.0; 900];
    Operator::from_matrix(&h).unwrap().apply(&[1.0; 900], &mut sums).unwrap();
    // A row's sum counts its missing neighbours: five at a corner, three on an edge.
    assert_eq!((h.nonzeros(), sums.iter().sum::<f64>()), (7744, 4.0 * 5.0 + 4.0 * 28.0 * 3.0));
}

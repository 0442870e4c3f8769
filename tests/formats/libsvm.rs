use std::fmt::Write;

use fastrand::Rng;
use trsolve::{Dataset, Model};

use crate::{assert_refused, contents, real_file, respellings, rows_of, source};

const CLEAN: &str = "1 1:0.5 3:-2\n-1 2:1000\n1\n-1 1:3 2:0.25 3:7\n";

fn clean_contents() -> (Vec<f64>, Vec<Vec<f64>>) {
    let rows = [[0.5, 0.0, -2.0], [0.0, 1000.0, 0.0], [0.0; 3], [3.0, 0.25, 7.0]];
    (vec![1.0, -1.0, 1.0, -1.0], rows.map(Vec::from).into())
}

/// A file of several chunks, and what it holds.
fn long_file(columns: usize, density: f64, first: usize) -> (String, (Vec<f64>, Vec<Vec<f64>>)) {
    let (mut random, mut text, mut rows) = (Rng::with_seed(7), String::new(), Vec::new());
    while text.len() < 2_500_000 {
        let mut row = vec![0.0; columns];
        write!(text, "{}", rows.len()).unwrap();
        for (j, value) in row.iter_mut().enumerate() {
            if random.f64() < density {
                *value = [1.0, random.u16(..).into(), random.f64() - 0.5][random.usize(..3)];
                write!(text, " {}:{value}", j + first).unwrap();
            }
        }
        text.push_str("\r\n");
        rows.push(row);
    }
    (text, ((0..rows.len()).map(|i| i as f64).collect(), rows))
}

#[test]
fn files_as_people_save_them_equal_the_clean_one() {
    let others = [
        "1 0:0.5 2:-2\n-1 1:1000\n1\n-1 0:3 1:0.25 2:7\n",
        "1 3:-2 1:0.5\n-1 2:1000\n1\n-1 2:0.25 3:7 1:3\n",
        "# title\n1 1:0.5 3:-2 # 4:1\n-1 2:1000#x\n1#\n\n-1 1:3 2:0.25 3:7\n#",
        "1 qid:4 1:0.5 3:-2\n-1 qid:4 2:1000\n1 qid:5\n-1 qid:5 1:3 2:0.25 3:7\n",
        "+1 1:.5 3:-2.\n-1.0 2:1E3\n1e0 2:0\n-01 01:+3 +2:2.5e-01 3.0:0.7D+01\n",
        "1 1: 0.5 3 : \u{2212}2\n\u{feff}-1 000000002:1000\n1\n-1 1:3 2:0.25 3:7\n",
    ];
    for text in respellings(CLEAN).into_iter().chain(others.map(Vec::from)) {
        let data = Dataset::read(source(&text)).unwrap();
        assert_eq!(contents(&data), clean_contents(), "{}", text.escape_ascii());
        assert_eq!(data.zero_based(), text.starts_with(b"1 0:"));
    }
}

#[test]
fn broken_lines_are_refused_with_their_place_and_cause() {
    let faults = [
        ("1 3:", "value is missing"),
        ("1 3", "expected index:value"),
        ("1 3:1e", "not a number"),
        ("1 3:-", "not a number"),
        ("1 3:1,5", "decimals take a point"),
        ("1 3:1 000", "expected index:value"),
        ("1 3:1:2", "not a number"),
        ("1 3: 4:1", "not a number"),
        ("1 3:0x10", "not a number"),
        ("1 :1", "expected index:value"),
        ("1 3:1 3:1", "index 3 is repeated"),
        ("1 3:0 5:1 3:2", "index 3 is repeated"),
        ("1 99999999999:1", "past the limit"),
        ("1 4294967297:1", "past the limit"),
        ("1 -2:1", "negative"),
        ("1 2.5:1", "not a whole number"),
        ("1 2:nan", "not finite"),
        ("1 2:1e999", "not finite"),
        ("inf 2:1", "not finite"),
        ("1,2 2:1", "label \"1,2\""),
        ("spam 2:1", "label \"spam\""),
        ("2:1 3:1", "a label must come before"),
        ("1 2:1\0\0\0", "binary"),
    ];
    for (line, cause) in faults {
        // Only a line far from the end of the text can take the fast path.
        for after in [String::new(), format!("\n{CLEAN}")] {
            let text = format!("# comment\r\n\r\n1 1:1\r{line}{after}");
            assert_refused(Dataset::read(source(&text)), 4, cause);
        }
    }
}

#[test]
fn what_is_not_data_is_refused_by_name() {
    let faults: [(&[u8], _); 4] =
        [(b"", "no rows"), (b"# a\n\n", "no rows"), (&[0; 9], "binary"), (b"PK\x03\x04", "zip")];
    for (bytes, cause) in faults {
        let message = Dataset::read(source(bytes)).unwrap_err().to_string();
        assert!(message.starts_with("input: ") && message.contains(cause), "{message}");
    }
    assert!(Dataset::read("no such file").unwrap_err().to_string().starts_with("no such file: "));
}

#[test]
fn utf_32_and_unmarked_utf_16_are_refused_by_name() {
    let marked = format!("\u{feff}{CLEAN}");
    let mut files: Vec<Vec<u8>> = Vec::new();
    for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        files.push(CLEAN.encode_utf16().flat_map(bytes).collect());
    }
    for bytes in [u32::to_le_bytes, u32::to_be_bytes] {
        files.extend(
            [CLEAN, &marked].map(|text| text.chars().map(u32::from).flat_map(bytes).collect()),
        );
    }
    for file in files {
        let message = Dataset::read(source(&file)).unwrap_err().to_string();
        assert!(message.contains("UTF-32 or UTF-16 with no byte order mark"), "{message}");
    }
}

#[test]
fn indices_of_every_length_are_read_exactly() {
    for index in [7, 42, 915, 6_083, 65_536, 65_537, 902_817, 1_234_567, 10_293_847] {
        let text = format!("1 {index}:2 # and enough text for the fast path\n");
        assert_eq!(Dataset::read(source(&text)).unwrap().matrix().columns(), index);
    }
}

#[test]
fn long_files_hold_what_was_written_whether_sparse_or_dense() {
    for (density, first) in [(0.2, 0), (0.2, 1), (0.9, 0), (0.9, 1)] {
        let (text, expected) = long_file(40, density, first);
        assert!(contents(&Dataset::read(source(&text)).unwrap()) == expected);
    }
}

#[test]
fn the_first_fault_of_a_long_file_is_the_one_reported() {
    let (text, (labels, _)) = long_file(40, 0.2, 1);
    let broken = format!("{text}1 x\n{text}1 y\n");
    assert_refused(Dataset::read(source(&broken)), labels.len() + 1, "\"x\"");
}

#[test]
fn a_crlf_across_two_chunks_is_one_line_end() {
    for padding in (1 << 20) - 3..=1 << 20 {
        let text = format!("1{}\r\n1\r\nx\r\n", " ".repeat(padding));
        assert_refused(Dataset::read(source(&text)), 3, "label");
    }
}

#[test]
fn test_data_takes_the_numbering_and_columns_of_the_model() {
    let model = |zero_based: u8| {
        let header = "solver_type L2R_L2LOSS_SVR\nnr_class 2\nnr_feature 3\nbias -1";
        Model::load(source(&format!("{header}\nw\n1\n1\n1\nzero_based {zero_based}\n"))).unwrap()
    };
    let read = |text: &str, zero_based| Dataset::read_for_model(source(text), &model(zero_based));
    let text = "1 2000000000:9 1:5 3:6\n1 4:1\n";
    assert_eq!(rows_of(read(text, 0).unwrap().matrix()), [[5.0, 0.0, 6.0], [0.0; 3]]);
    assert_eq!(rows_of(read(text, 1).unwrap().matrix()), [[0.0, 5.0, 0.0], [0.0; 3]]);
    assert_refused(read("1 1:1\n1 0:1\n", 0), 2, "index 0");
}

#[test]
fn every_row_is_in_exactly_one_share() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data");
    for text in respellings(CLEAN) {
        std::fs::write(&path, &text).unwrap();
        for parts in [1, 2, 3, 7, 100] {
            let mut rows = Vec::new();
            for part in 0..parts {
                let share = Dataset::read_part(&path, part, parts, false).unwrap();
                let x = share.matrix().widened(3).unwrap();
                rows.extend(share.labels().iter().copied().zip(rows_of(&x)));
            }
            let (labels, expected) = clean_contents();
            assert_eq!(rows.len(), labels.len());
            assert!(labels.into_iter().zip(expected).all(|row| rows.contains(&row)));
        }
    }
    let error = Dataset::read_part(&path, 2, 2, false).unwrap_err();
    assert!(error.to_string().contains("part is 2"), "{error}");
}

#[test]
fn a_share_reports_the_line_of_the_whole_file() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("{}1 x\r\n", "1 1:1\r\n".repeat(20))).unwrap();
    for parts in 2..30 {
        let mut faults =
            (0..parts).filter_map(|k| Dataset::read_part(&file, k, parts, false).err());
        assert!(faults.next().unwrap().to_string().contains("line 21:"));
        assert!(faults.next().is_none());
    }
}

#[test]
fn a_matrix_cannot_be_widened_to_fewer_columns() {
    let error = Dataset::read(source(CLEAN)).unwrap().matrix().widened(2).unwrap_err();
    assert!(error.to_string().contains("at least the 3"), "{error}");
}

#[test]
#[ignore = "needs TRSOLVE_DATA"]
fn needs_data_real_files_have_their_published_shapes() {
    for (name, rows, columns) in
        [("a9a", 32_561, 123), ("w8a", 49_749, 300), ("heart_scale", 270, 13)]
    {
        let data = Dataset::read(real_file(&format!("libsvm/{name}.svm.xz"))).unwrap();
        assert_eq!((data.matrix().rows(), data.matrix().columns()), (rows, columns));
    }
}

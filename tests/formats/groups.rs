//! Files of groups.

use trsolve::Groups;

use crate::{assert_refused, respellings, source};

#[test]
fn groups_are_read_however_they_are_saved() {
    let expected = Groups::new(&[0, 3, 5], &[0, 1, 2, 2, 4], Some(&[1.0, 0.5])).unwrap();
    for bytes in respellings("3 1 2 # the first\n0.5: 3 5\n") {
        assert_eq!(Groups::read(source(&bytes), 5, false).unwrap(), expected);
    }
    assert_eq!(Groups::read(source("0 1 2\n.5:2 4"), 5, true).unwrap(), expected);
}

#[test]
fn a_bad_line_is_named_with_its_fault() {
    for (line, cause) in [
        ("0 1", "no feature 0: the data's are 1 to 5"),
        ("6", "no feature 6"),
        ("2 2", "each once"),
        ("2:", "one or more"),
        ("-1: 2", "negative"),
        ("1,2", "1,2"),
        ("1-3", "1-3"),
        ("nan: 1", "weight"),
    ] {
        assert_refused(Groups::read(source(&format!("1\n{line}\n")), 5, false), 2, cause);
    }
}

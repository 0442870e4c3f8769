//! The header, the record and the manual against the code, and what C cannot provoke.

use std::collections::BTreeSet;
use std::ffi::CStr;

use super::guard::guard;
use super::library::*;
use crate::error::{Error, Status};
use crate::keys::{Access, KEYS, Key};
use crate::problem::Loss;
use crate::run::Method;

const HEADER: &str = include_str!(concat!(env!("OUT_DIR"), "/trsolve.h"));

fn last_error() -> String {
    // SAFETY: the message ends in a zero byte, and this thread does not change it meanwhile.
    unsafe { CStr::from_ptr(trsolve_last_error()) }.to_str().unwrap().to_owned()
}

/// The header's macros, types and functions, one to a line.
fn declarations() -> Vec<String> {
    let lines = || HEADER.lines().filter(|line| !line.starts_with("//"));
    let macros = lines().filter(|line| line.starts_with("#define") && line.split(' ').count() == 3);
    let code = lines().filter(|line| !line.starts_with(['#', '}']) && !line.starts_with("extern"));
    let code = code.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ");
    macros.chain(code.split_inclusive(';')).map(|line| line.trim().to_owned()).collect()
}

/// Each name and key, and each method or loss that takes a key.
fn names_and_keys() -> Vec<String> {
    let mut lines: Vec<_> = Method::ALL.iter().map(|method| format!("method {method}")).collect();
    lines.extend(Loss::ALL.iter().map(|loss| format!("loss {loss}")));
    for key in KEYS {
        let line = format!("{} {}", key.kind(), key.name);
        lines.extend(key.values().iter().map(|name| format!("{line} = {name}")));
        lines.extend(key.users().into_iter().flatten().map(|user| format!("{line} for {user}")));
        lines.push(line);
    }
    lines
}

#[test]
fn the_committed_header_is_the_generated_one() {
    assert!(HEADER == include_str!("../../include/trsolve.h"), "run `make header`");
}

#[test]
fn the_interface_is_the_recorded_one() {
    let record = include_str!("../../ffi-tests/interface.txt").lines();
    let record: BTreeSet<_> = record.filter(|line| !line.starts_with("//")).collect();
    let present = [declarations(), names_and_keys()].concat();
    let present: Vec<_> = present.iter().map(String::as_str).collect();
    let gone: Vec<_> = record.iter().filter(|line| !present.contains(line)).collect();
    assert!(gone.is_empty(), "the interface may only grow, but has lost {gone:#?}");
    let new: Vec<_> = present.into_iter().filter(|line| !record.contains(line)).collect();
    assert!(new.is_empty(), "append to ffi-tests/interface.txt:\n{}\n", new.join("\n"));
}

#[test]
fn the_header_mentions_every_name_and_key() {
    let mut names: Vec<_> = KEYS.iter().map(|key| key.name).collect();
    names.extend(Method::ALL.iter().map(|method| method.name()));
    names.extend(Loss::ALL.iter().map(|loss| loss.name()));
    names.extend(KEYS.iter().flat_map(Key::values));
    names.retain(|name| !HEADER.contains(&format!("\"{name}\"")));
    assert!(names.is_empty(), "{names:?}");
}

#[test]
fn the_manual_lists_the_keys_of_the_code() {
    let row = |key: &Key| {
        let everyone = match key.access {
            Access::Objective { .. } => Loss::ALL.len(),
            _ => Method::ALL.len() - 1,
        };
        let users = key.users().filter(|users| users.len() < everyone);
        let users = users.map_or("all".into(), |users| users.join(", "));
        format!("| `{}` | {} | {users} | {} |", key.name, key.kind(), key.meaning)
    };
    let rows: Vec<_> = KEYS.iter().map(row).collect();
    let (_, section) =
        include_str!("../../docs/c-interface.md").split_once("### Every key").unwrap();
    let listed = section.lines().skip_while(|line| !line.starts_with("|-")).skip(1);
    let listed: Vec<_> = listed.take_while(|line| line.starts_with('|')).collect();
    assert!(listed == rows, "the table should be:\n{}\n", rows.join("\n"));
}

#[test]
fn each_status_has_the_number_and_name_of_its_macro() {
    for status in Status::ALL {
        // SAFETY: the name is a static C string.
        let name = unsafe { CStr::from_ptr(trsolve_status_name(status as i32)) }.to_str().unwrap();
        assert_eq!(name.replace('_', ""), format!("{status:?}").to_uppercase());
    }
}

#[test]
fn a_panic_becomes_an_internal_error() {
    assert_eq!(guard(|| panic!("row {} is missing", 3)), TRSOLVE_INTERNAL_ERROR);
    assert!(last_error().ends_with("row 3 is missing"));
}

#[test]
fn a_long_message_is_cut_between_characters() {
    guard(|| Err(Error::invalid(format!("\0{}", "€".repeat(5000)))));
    let message = last_error();
    assert!(message.starts_with("?€") && message.ends_with('€') && message.len() > 4096);
}

//! Archives, and input without end.

use std::io::{Read, Write};

use trsolve::{Dataset, Matrix, Model, Source, Status};

use crate::{contents, respellings, source};

const TEXT: &str = "1 1:0.5 3:-2\n-1 2:1000\n";

fn gzip(text: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(text: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

fn xz(text: &[u8]) -> Vec<u8> {
    let options = lzma_rust2::XzOptions::with_preset(1);
    let mut encoder = lzma_rust2::XzWriter::new(Vec::new(), options).unwrap();
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

/// The same bytes again and again.
struct Endless {
    bytes: Vec<u8>,
    at: usize,
}

impl Read for Endless {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        let count = (&self.bytes[self.at..]).read(out)?;
        self.at = (self.at + count) % self.bytes.len();
        Ok(count)
    }
}

fn endless(bytes: Vec<u8>) -> Source<'static> {
    Source::stream("input", Endless { bytes, at: 0 })
}

#[test]
fn archives_of_several_members_hold_the_joined_text() {
    let expected = contents(&Dataset::read(source(TEXT)).unwrap());
    for pack in [gzip, bzip2, xz] {
        for text in respellings(TEXT) {
            let archive = [pack(&text[..3]), pack(b""), pack(&text[3..])].concat();
            assert_eq!(contents(&Dataset::read(source(&archive)).unwrap()), expected);
        }
    }
}

#[test]
fn an_archive_that_is_cut_anywhere_is_refused() {
    for pack in [gzip, bzip2, xz] {
        let (member, archive) = (pack(TEXT.as_bytes()), pack(TEXT.as_bytes()).repeat(2));
        for length in (0..archive.len()).filter(|&length| length != member.len()) {
            let error = Dataset::read(source(&archive[..length])).unwrap_err();
            assert_eq!(error.status(), Status::FileError);
        }
    }
}

#[test]
fn a_damaged_archive_is_never_misread() {
    let expected = contents(&Dataset::read(source(TEXT)).unwrap());
    for archive in [gzip, bzip2, xz].map(|pack| pack(TEXT.as_bytes())) {
        for at in 0..archive.len() {
            let mut damaged = archive.clone();
            damaged[at] ^= 4;
            if let Ok(data) = Dataset::read(source(&damaged)) {
                assert_eq!(contents(&data), expected);
            }
        }
    }
}

#[test]
fn input_without_end_is_refused_by_every_reader() {
    let blank = format!("{:200}\n", "").repeat(5000).into_bytes();
    for (bytes, cause) in [(vec![b'1'; 1 << 20], "longer than"), (gzip(&blank), "blank lines")] {
        let messages = [
            Dataset::read(endless(bytes.clone())).unwrap_err(),
            Matrix::read_market(endless(bytes.clone())).unwrap_err(),
            Model::load(endless(bytes)).unwrap_err(),
        ];
        for message in messages.map(|error| error.to_string()) {
            assert!(message.starts_with("input, line") && message.contains(cause), "{message}");
        }
    }
}

#[test]
fn an_archive_that_unpacks_to_rows_without_end_is_refused() {
    let rows = format!("1 1:1 #{}\n", " ".repeat(500_000)).repeat(10);
    let message = Dataset::read(endless(xz(rows.as_bytes()))).unwrap_err().to_string();
    assert!(message.contains("expands past the limit"), "{message}");
}

#[test]
fn an_archive_of_hundreds_of_megabytes_may_expand_hundreds_of_times() {
    let member = gzip(format!("1 1:1 #{:50000}\n", "").repeat(20).as_bytes());
    assert!(member.len() < 1_000_000 / 500);
    assert_eq!(Dataset::read(source(&member.repeat(300))).unwrap().labels().len(), 6000);
}

#[test]
fn zeros_may_follow_a_gzip_member_but_other_bytes_may_not() {
    let padded = [gzip(TEXT.as_bytes()), vec![0; 70_000]].concat();
    assert_eq!(Dataset::read(source(&padded.repeat(2))).unwrap().labels(), [1.0, -1.0, 1.0, -1.0]);
    let message = Dataset::read(source(&[padded, TEXT.into()].concat())).unwrap_err().to_string();
    assert!(message.contains("gzip archive is damaged"), "{message}");
}

#[test]
fn scipy_s_unsigned_integers_are_read() {
    let text = b"%%MatrixMarket matrix array unsigned-integer general\n1 1\n7\n";
    let matrix = Matrix::read_market(source(&gzip(text))).unwrap();
    assert_eq!(matrix.to_sprs::<usize, usize>().unwrap().data(), [7.0]);
}

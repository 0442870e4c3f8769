//! From a file's bytes to UTF-8 text. Archives and UTF-16 are known by their first bytes.

use std::io::{self, Cursor, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::archive::{Archive, Bytes, archive_kind};

/// The bytes of UTF-16 that are decoded at a time.
const BUFFER: usize = 2 << 10;

pub(super) const HAS_ZEROS: &str = "the file is binary, or else UTF-32 or UTF-16 with no byte order \
                                    mark; save it as UTF-8";

/// The first bytes, which are enough to tell what follows.
pub(super) fn peek(bytes: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    bytes.take(4).read_to_end(&mut head)?;
    Ok(head)
}

/// Whether a file with these first bytes needs neither unpacking nor decoding.
pub(super) fn is_plain(head: &[u8]) -> bool {
    archive_kind(head).is_none() && !head.iter().any(|byte| matches!(byte, 0 | 0xfe | 0xff))
}

/// The text of a file. Zeros among its first bytes are refused, since no format here has any.
pub(super) fn decode(bytes: Bytes) -> io::Result<Bytes> {
    let mut text = DecodeReaderBytesBuilder::new()
        .utf8_passthru(true)
        .build_with_buffer(unpack(bytes)?, [0; BUFFER])?;
    let head = peek(&mut text)?;
    if head.contains(&0) {
        return Err(io::Error::other(HAS_ZEROS));
    }
    Ok(Box::new(Cursor::new(head).chain(text)))
}

fn unpack(mut bytes: Bytes) -> io::Result<Bytes> {
    let mut head = peek(&mut bytes)?;
    if let Some(kind) = archive_kind(&head) {
        bytes = Box::new(Archive::new(kind, Box::new(Cursor::new(head).chain(bytes)))?);
        head = peek(&mut bytes)?;
    }
    if archive_kind(&head).is_some() {
        return Err(io::Error::other("the archive holds another archive; unpack it once first"));
    }
    Ok(Box::new(Cursor::new(head).chain(bytes)))
}

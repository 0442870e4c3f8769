//! From a file's bytes to UTF-8 text. Archives and encodings are known by their first bytes.

use std::io::{self, BufReader, Cursor, Read};

use super::archive::{Archive, Bytes, archive_kind};
use super::wide::{WideText, wide_encoding};

/// The first bytes, which are enough to tell what follows.
pub(super) fn peek(bytes: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    bytes.take(4).read_to_end(&mut head)?;
    Ok(head)
}

/// Whether a file that begins so is its own text.
pub(super) fn is_plain(head: &[u8]) -> bool {
    archive_kind(head).is_none() && !head.contains(&0) && wide_encoding(head).is_none()
}

pub(super) fn decode(mut bytes: Bytes) -> io::Result<Bytes> {
    let mut head = peek(&mut bytes)?;
    if let Some(kind) = archive_kind(&head) {
        bytes = Box::new(Archive::new(kind, Box::new(Cursor::new(head).chain(bytes)))?);
        head = peek(&mut bytes)?;
    }
    let encoding = wide_encoding(&head);
    if archive_kind(&head).is_some() {
        return Err(io::Error::other("the archive holds another archive; unpack it once first"));
    } else if encoding.is_none() && head.contains(&0) {
        return Err(io::Error::other("the file is binary, not text"));
    }
    let bytes = Cursor::new(head).chain(bytes);
    Ok(match encoding {
        Some(encoding) => Box::new(WideText { units: BufReader::new(bytes), encoding }),
        None => Box::new(bytes),
    })
}

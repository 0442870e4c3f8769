//! From a file's bytes to UTF-8 text. Archives and encodings are known by their first bytes.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::limits::{MAX_EXPANSION, MAX_FREELY_UNPACKED, MAX_XZ_KIB};

pub(super) type Bytes<'a> = Box<dyn Read + Send + 'a>;

const BUFFER: usize = 64 << 10;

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

fn archive_kind(head: &[u8]) -> Option<&'static str> {
    match head {
        [0x1f, 0x8b, ..] => Some("gzip"),
        [b'B', b'Z', b'h', ..] => Some("bzip2"),
        b"\xfd7zX" => Some("xz"),
        b"PK\x03\x04" => Some("zip"),
        b"\x28\xb5\x2f\xfd" => Some("zstd"),
        _ => None,
    }
}

/// An archive of any number of members, which may not expand without end.
struct Archive<'a> {
    kind: &'static str,
    decoder: Bytes<'a>,
    packed: Arc<AtomicU64>,
    unpacked: u64,
}

impl<'a> Archive<'a> {
    fn new(kind: &'static str, bytes: Bytes<'a>) -> io::Result<Self> {
        let packed = Arc::default();
        let bytes = BufReader::with_capacity(BUFFER, Counted { bytes, count: Arc::clone(&packed) });
        let decoder: Bytes = match kind {
            "gzip" => Box::new(flate2::bufread::MultiGzDecoder::new(bytes)),
            "bzip2" => Box::new(bzip2::bufread::MultiBzDecoder::new(bytes)),
            "xz" => Box::new(lzma_rust2::XzReader::new_mem_limit(bytes, true, MAX_XZ_KIB)),
            _ => {
                return Err(io::Error::other(format!(
                    "this is a {kind} archive; unpack it, or use gzip, bzip2 or xz"
                )));
            }
        };
        Ok(Self { kind, decoder, packed, unpacked: 0 })
    }
}

impl Read for Archive<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let kind = self.kind;
        let count = self.decoder.read(out).map_err(|error| {
            let fault = match error.kind() {
                io::ErrorKind::UnexpectedEof => "is cut off",
                io::ErrorKind::OutOfMemory => "needs too much memory",
                _ => "is damaged",
            };
            io::Error::other(format!("the {kind} archive {fault} ({error})"))
        })?;
        self.unpacked += count as u64;
        if self.unpacked > MAX_FREELY_UNPACKED.max(MAX_EXPANSION * self.packed.load(Relaxed)) {
            return Err(io::Error::other(format!(
                "the {kind} archive expands past the limit of {MAX_EXPANSION} times its size; \
                 if it is real data, unpack it first"
            )));
        }
        Ok(count)
    }
}

struct Counted<'a> {
    bytes: Bytes<'a>,
    count: Arc<AtomicU64>,
}

impl Read for Counted<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        // A signal is retried here, because a decoder may not survive an error.
        loop {
            match self.bytes.read(out) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                outcome => {
                    return outcome
                        .inspect(|&count| _ = self.count.fetch_add(count as u64, Relaxed));
                }
            }
        }
    }
}

/// UTF-16 or UTF-32: the bytes in a code unit, and their order.
#[derive(Clone, Copy)]
struct Wide {
    width: usize,
    big_endian: bool,
}

/// Text begins with a byte order mark or with ASCII, whose zero bytes show the encoding.
fn wide_encoding(head: &[u8]) -> Option<Wide> {
    let (width, big_endian) = match head {
        [0xff, 0xfe, 0, 0] | [1..=127, 0, 0, 0] => (4, false),
        [0, 0, 0xfe, 0xff] | [0, 0, 0, 1..=127] => (4, true),
        [0xff, 0xfe, ..] | [1..=127, 0, ..] => (2, false),
        [0xfe, 0xff, ..] | [0, 1..=127, ..] => (2, true),
        _ => return None,
    };
    Some(Wide { width, big_endian })
}

/// Wide text narrowed to ASCII. Only comments may hold other characters, so each becomes a `?`.
struct WideText<R> {
    units: R,
    encoding: Wide,
}

impl<R: BufRead> Read for WideText<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Wide { width, big_endian } = self.encoding;
        for (count, out) in out.iter_mut().enumerate() {
            let unit = &mut [0; 4][..width];
            let Some(first) = (&mut self.units).bytes().next() else { return Ok(count) };
            unit[0] = first?;
            self.units.read_exact(&mut unit[1..]).map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => {
                    io::Error::other("the file ends inside a character")
                }
                _ => error,
            })?;
            if !big_endian {
                unit.reverse();
            }
            *out = match unit.iter().fold(0, |code, &byte| code << 8 | u32::from(byte)) {
                code @ 0..=127 => code as u8,
                0xfeff => b' ',
                _ => b'?',
            };
        }
        Ok(out.len())
    }
}

//! Unpacking gzip, bzip2 and xz, within the limits on size.

use std::io::{self, BufRead, BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use flate2::bufread::GzDecoder;

use crate::limits::{MAX_EXPANSION, MAX_FILLER, MAX_FREELY_UNPACKED, MAX_XZ_KIB};

pub(super) type Bytes<'a> = Box<dyn Read + Send + 'a>;

const BUFFER: usize = 64 << 10;

pub(super) fn archive_kind(head: &[u8]) -> Option<&'static str> {
    match head {
        [0x1f, 0x8b, ..] => Some("gzip"),
        [b'B', b'Z', b'h', ..] => Some("bzip2"),
        b"\xfd7zX" => Some("xz"),
        b"PK\x03\x04" => Some("zip"),
        b"\x28\xb5\x2f\xfd" => Some("zstd"),
        _ => None,
    }
}

/// A reader of an archive with any number of members, which fails if it expands past the limits.
pub(super) struct Archive<'a> {
    kind: &'static str,
    decoder: Bytes<'a>,
    packed: Arc<AtomicU64>,
    unpacked: u64,
}

impl<'a> Archive<'a> {
    pub(super) fn new(kind: &'static str, bytes: Bytes<'a>) -> io::Result<Self> {
        let packed = Arc::default();
        let bytes = BufReader::with_capacity(BUFFER, Counted { bytes, count: Arc::clone(&packed) });
        let decoder: Bytes = match kind {
            "gzip" => Box::new(Gzip(Some(GzDecoder::new(bytes)))),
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

/// A reader of consecutive gzip members, each of which may be padded with zeros.
struct Gzip<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(out)?;
            if count > 0 || out.is_empty() {
                return Ok(count);
            }
            let rest = member.get_mut();
            for _ in 0..MAX_FILLER {
                let Some(0) = rest.fill_buf()?.first() else { break };
                rest.consume(1);
            }
            let goes_on = !rest.fill_buf()?.is_empty();
            self.0 =
                self.0.take().filter(|_| goes_on).map(|last| GzDecoder::new(last.into_inner()));
        }
        Ok(0)
    }
}

/// A reader that counts the bytes that pass through it.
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

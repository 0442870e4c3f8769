//! Text in UTF-16 or UTF-32.

use std::io::{self, BufRead, Read};

/// The bytes in a code unit, and their order.
#[derive(Clone, Copy)]
pub(super) struct Wide {
    width: usize,
    big_endian: bool,
}

/// Text begins with a byte order mark or with ASCII, whose zero bytes show the encoding.
pub(super) fn wide_encoding(head: &[u8]) -> Option<Wide> {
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
pub(super) struct WideText<R> {
    pub(super) units: R,
    pub(super) encoding: Wide,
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

//! Where a reader's bytes come from.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::archive::Bytes;
use super::decode::{decode, is_plain, peek};
use super::errors::{located, malformed};
use super::text::{Text, count_lines, line_too_long};
use super::words::is_line_end;
use crate::error::Result;
use crate::limits::MAX_LINE;

/// A file or a stream to read: text, or a gzip, bzip2 or xz archive of it. Any path is a source.
pub struct Source<'a> {
    name: String,
    origin: Origin<'a>,
}

enum Origin<'a> {
    Path(PathBuf),
    Stream(Bytes<'a>),
}

impl<P: AsRef<Path>> From<P> for Source<'_> {
    fn from(path: P) -> Self {
        let path = path.as_ref();
        Self { name: path.display().to_string(), origin: Origin::Path(path.into()) }
    }
}

impl<'a> Source<'a> {
    /// A stream such as standard input, which errors call `name`.
    pub fn stream(name: &str, bytes: impl Read + Send + 'a) -> Self {
        Self { name: name.into(), origin: Origin::Stream(Box::new(bytes)) }
    }

    pub(super) fn open(self) -> Result<Text<'a>> {
        let bytes = match self.origin {
            Origin::Path(path) => File::open(path).and_then(|file| decode(Box::new(file))),
            Origin::Stream(bytes) => decode(bytes),
        };
        let bytes = bytes.map_err(|error| located(&self.name, malformed(error)))?;
        Ok(Text::new(self.name, bytes))
    }

    /// If this is a plain file, cuts its bytes into equal `parts` and opens the lines that begin in
    /// number `part`.
    pub(super) fn open_part(&self, part: usize, parts: usize) -> Result<Option<FilePart>> {
        let Origin::Path(path) = &self.origin else { return Ok(None) };
        if parts == 1 || !path.is_file() {
            return Ok(None);
        }
        let open = || {
            let mut file = File::open(path)?;
            if !is_plain(&peek(&mut file)?) {
                return Ok(None);
            }
            let size = u128::from(file.metadata()?.len());
            let edge =
                |part: usize| line_start(&file, (size * part as u128 / parts as u128) as u64);
            let (start, end) = (edge(part)?, edge(part + 1)?);
            file.seek(SeekFrom::Start(start))?;
            let text = Text::new(self.name.clone(), Box::new(file.take(end.saturating_sub(start))));
            io::Result::Ok(Some((text, start)))
        };
        let opened = open().map_err(|error| located(&self.name, malformed(error)))?;
        Ok(opened
            .map(|(text, start)| FilePart { text, before: Prefix { path: path.clone(), start } }))
    }
}

/// Some of a plain file's lines.
pub(super) struct FilePart {
    pub(super) text: Text<'static>,
    pub(super) before: Prefix,
}

/// The bytes before a [`FilePart`], which are read only to number the line of an error.
pub(super) struct Prefix {
    path: PathBuf,
    start: u64,
}

impl Prefix {
    pub(super) fn lines(&self) -> usize {
        let Ok(file) = File::open(&self.path) else { return 0 };
        let mut text = Text::new(String::new(), Box::new(file.take(self.start)));
        let (mut chunk, mut lines) = (Vec::new(), 0);
        while !text.is_finished() && text.read_chunk(&mut chunk).is_ok() {
            lines += count_lines(&chunk);
        }
        lines
    }
}

/// The offset of the first line that begins at or after `offset`, or of the file's end.
fn line_start(mut file: &File, offset: u64) -> io::Result<u64> {
    let Some(mut at) = offset.checked_sub(1) else { return Ok(0) };
    file.seek(SeekFrom::Start(at))?;
    let mut reader = BufReader::new(file);
    while let Some(&byte) = reader.fill_buf()?.first() {
        reader.consume(1);
        at += 1;
        if is_line_end(byte) && !(byte == b'\r' && reader.fill_buf()?.starts_with(b"\n")) {
            break;
        }
        if at > offset + MAX_LINE as u64 {
            return Err(io::Error::other(line_too_long()));
        }
    }
    Ok(at)
}

//! Reading a LIBSVM file: its chunks are parsed on all threads, then joined in order.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use super::errors::{at_line, located, malformed};
use super::libsvm::{Parsed, Parser, Selection};
use super::source::{FilePart, Prefix, Source};
use super::text::{Text, check_filler, count_lines};
use crate::error::{Error, Result};
use crate::matrix::{Block, Matrix};
use crate::model::Model;
use crate::sys::{memory, pool};

const EVERYTHING: Selection = Selection { zero_based: None, columns: None, part: 0, parts: 1 };

/// The rows and labels of a LIBSVM file.
#[derive(Clone, Debug)]
pub struct Dataset {
    matrix: Matrix,
    labels: Vec<f64>,
    zero_based: bool,
}

impl Dataset {
    /// Reads a whole file. Features count from zero if it has an index 0, and otherwise from one.
    pub fn read<'a>(source: impl Into<Source<'a>>) -> Result<Self> {
        Self::from_text(source.into().open()?, &EVERYTHING, None)
    }

    /// Reads test data, numbered as the model's training file was, and with the model's columns.
    pub fn read_for_model<'a>(source: impl Into<Source<'a>>, model: &Model) -> Result<Self> {
        let (zero_based, columns) = (Some(model.zero_based()), Some(model.columns()));
        let selection = Selection { zero_based, columns, ..EVERYTHING };
        Self::from_text(source.into().open()?, &selection, None)
    }

    /// Reads part number `part` of `parts`, which may be empty. Every row is in exactly one part.
    ///
    /// Of a plain file only that part's bytes are read; an archive is unpacked in full.
    pub fn read_part<'a>(
        source: impl Into<Source<'a>>,
        part: usize,
        parts: usize,
        zero_based: bool,
    ) -> Result<Self> {
        if part >= parts {
            return Err(Error::invalid(format!(
                "part is {part}, but must be below parts = {parts}"
            )));
        }
        let source = source.into();
        let selection = Selection { zero_based: Some(zero_based), ..EVERYTHING };
        match source.open_part(part, parts)? {
            Some(FilePart { text, before }) => Self::from_text(text, &selection, Some(&before)),
            None => Self::from_text(source.open()?, &Selection { part, parts, ..selection }, None),
        }
    }

    /// The features, with the file's first feature in column 0.
    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// Each row's label.
    pub fn labels(&self) -> &[f64] {
        &self.labels
    }

    /// Whether the file counts its features from zero.
    pub fn zero_based(&self) -> bool {
        self.zero_based
    }

    fn from_text(mut text: Text, selection: &Selection, before: Option<&Prefix>) -> Result<Self> {
        let chunks = parse_chunks(&mut text, selection);
        let chunks = chunks.map_err(|error| located(&text.name, error))?;
        let mut lines = 0;
        for Chunk { parsed, outcome, .. } in &chunks {
            lines += parsed.lines;
            let line = || before.map_or(0, Prefix::lines) + lines + 1;
            outcome.clone().map_err(|error| at_line(&text.name, line(), error))?;
        }
        let is_whole = before.is_none() && selection.parts == 1;
        if is_whole && chunks.iter().all(|chunk| chunk.parsed.labels.is_empty()) {
            return Err(located(&text.name, malformed("the file holds no rows")));
        }
        Self::join(chunks, selection).map_err(|error| located(&text.name, error))
    }

    fn join(chunks: Vec<Chunk>, selection: &Selection) -> Result<Self> {
        let mut chunks = memory::collect(chunks.into_iter().map(|chunk| chunk.parsed))?;
        let has_index_zero = chunks.iter().any(|parsed| parsed.has_index_zero);
        let zero_based = selection.zero_based.unwrap_or(has_index_zero);
        let width = chunks.iter().map(|parsed| parsed.width).max().unwrap_or(0);
        let columns = selection.columns.unwrap_or(width.saturating_sub(usize::from(!zero_based)));
        let mut labels =
            memory::with_capacity(chunks.iter().map(|parsed| parsed.labels.len()).sum())?;
        if !zero_based {
            pool::each(chunks.iter_mut().map(|parsed| &mut parsed.blocks), |blocks| {
                blocks.iter_mut().for_each(Block::drop_first_column);
            });
        }
        chunks.iter().for_each(|parsed| labels.extend(&parsed.labels));
        let blocks = memory::concat(chunks.into_iter().map(|parsed| parsed.blocks))?;
        Ok(Self { matrix: Matrix::from_blocks(columns, blocks)?, labels, zero_based })
    }
}

struct Chunk {
    number: usize,
    parsed: Parsed,
    outcome: Result<()>,
}

/// The chunks in order, up to at least the first fault.
fn parse_chunks(text: &mut Text, selection: &Selection) -> Result<Vec<Chunk>> {
    let (idle, done) = (Mutex::new(Vec::new()), Mutex::new(Ok(Vec::new())));
    let (failed, filler) = (AtomicBool::new(false), AtomicUsize::new(0));
    let read = |text: &mut Text| {
        let mut parser: Parser = pool::lock(&idle).pop().unwrap_or_default();
        let outcome = text.read_chunk(&mut parser.text);
        (parser, outcome)
    };
    let parse = |(number, (mut parser, read)): (usize, (Parser, Result<()>))| {
        let mut parsed = Parsed::default();
        let outcome = read
            .inspect_err(|_| parsed.lines = count_lines(&parser.text))
            .and_then(|()| parser.parse(selection, &mut parsed))
            .and_then(|()| check_filler(filler.fetch_add(parsed.filler, Relaxed) + parsed.filler));
        match outcome {
            Ok(()) => pool::lock(&idle).push(parser),
            Err(_) => failed.store(true, Relaxed),
        }
        let mut done = pool::lock(&done);
        if let Ok(chunks) = &mut *done
            && let Err(error) = memory::push(chunks, Chunk { number, parsed, outcome })
        {
            *done = Err(error);
            failed.store(true, Relaxed);
        }
    };
    // A file of one chunk is not worth starting the threads.
    let first = read(text);
    if text.is_finished() {
        parse((0, first));
    } else {
        let later = || (!text.is_finished() && !failed.load(Relaxed)).then(|| read(text));
        pool::each(std::iter::once(first).chain(std::iter::from_fn(later)).enumerate(), parse);
    }
    let mut chunks = done.into_inner().unwrap_or_else(PoisonError::into_inner)?;
    chunks.sort_unstable_by_key(|chunk| chunk.number);
    Ok(chunks)
}

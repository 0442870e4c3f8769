//! The files that a command names, where `-` is standard input or output.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use same_file::is_same_file;
use trsolve::Source;

use crate::interrupt;

pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn source(path: &Path) -> Source<'static> {
    if is_standard(path) { Source::stream("standard input", io::stdin()) } else { path.into() }
}

/// Refuses paths that would overwrite an input, or that would fail only after a long solve.
pub fn check_paths(inputs: &[&PathBuf], output: Option<&PathBuf>) -> Result<()> {
    let from_stdin = inputs.iter().filter(|path| is_standard(path)).count();
    ensure!(from_stdin <= 1, "only one file can come from standard input");
    let Some(output) = output.filter(|path| !is_standard(path)) else { return Ok(()) };
    let name = output.display();
    let is_output =
        |input: &&PathBuf| input.is_file() && is_same_file(input, output).unwrap_or(false);
    ensure!(
        !(output.is_file() && inputs.iter().any(is_output)),
        "cannot write {name}: it is also an input"
    );
    ensure!(!output.is_dir(), "cannot write {name}: it is a folder");
    let has_folder = output.parent().is_none_or(|folder| Path::new(".").join(folder).is_dir());
    ensure!(has_folder, "cannot write {name}: its folder does not exist");
    let _held = interrupt::hold();
    Ok(trsolve::check_writable(output)?)
}

/// Writes a file whole or not at all, whatever signal comes.
pub fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    if !is_standard(path) {
        // Writing to a pipe may block for ever, and leaves nothing behind.
        let _held = (path.is_file() || !path.exists()).then(interrupt::hold);
        return Ok(trsolve::write_whole(path, |out| fill(out))?);
    }
    let mut out = BufWriter::new(io::stdout().lock());
    match fill(&mut out).and_then(|()| out.flush()) {
        // A reader such as `head` has all that it wants.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("cannot write to standard output"),
    }
}

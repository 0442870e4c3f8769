//! Writing a file whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::errors::{located, malformed};
use crate::error::Result;

/// The most symbolic links that are followed, as in Linux.
const MAX_LINKS: usize = 40;

/// Has `write` fill a new file, which then takes the place and the permissions of any old one.
/// A device or a pipe cannot be replaced, so it is written directly.
pub fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> Result<()> {
    let fill = |file: &File| {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        write(&mut out).and_then(|()| out.flush())
    };
    let outcome = match replaceable(path) {
        Some(target) => replace(&target, fill),
        None => OpenOptions::new().append(true).open(path).and_then(|file| fill(&file)),
    };
    outcome
        .map_err(|error| located(format_args!("cannot write {}", path.display()), malformed(error)))
}

/// The end of the links from `path`, if that is an ordinary file or nothing yet.
fn replaceable(path: &Path) -> Option<PathBuf> {
    if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        return None;
    }
    let mut path = path.to_path_buf();
    for _ in 0..MAX_LINKS {
        // These name open descriptors, such as a standard output that was sent to a file.
        if path.starts_with("/proc") || path.starts_with("/dev/fd") {
            return None;
        }
        match fs::read_link(&path) {
            Ok(target) => path.set_file_name(target),
            Err(_) => return Some(path),
        }
    }
    None
}

fn replace(target: &Path, fill: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    let folder = target.parent().filter(|folder| *folder != Path::new(""));
    let mut builder = tempfile::Builder::new();
    let draft = builder
        .prefix(".trsolve")
        .make_in(folder.unwrap_or(Path::new(".")), |path| File::create_new(path))?;
    if let Ok(old) = fs::metadata(target) {
        if old.permissions().readonly() {
            return Err(io::Error::other("the file is read-only"));
        }
        draft.as_file().set_permissions(old.permissions())?;
    }
    fill(draft.as_file())?;
    draft.as_file().sync_data()?;
    draft.persist(target)?;
    Ok(())
}

//! Writing a file whole or not at all.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::errors::{located, malformed};
use crate::error::{Error, Result};

/// The most symbolic links that are followed, as in Linux.
const MAX_LINKS: usize = 40;
/// The bytes that are written at a time.
const BUFFER: usize = 64 << 10;

/// Calls `write` on a temporary file, which then replaces any old file and inherits its owner and
/// permissions. A device or a pipe cannot be replaced, so it is written directly.
pub fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> Result<()> {
    let fill = |file: &File| {
        let mut out = BufWriter::with_capacity(BUFFER, file);
        write(&mut out).and_then(|()| out.flush())
    };
    let outcome = match replaceable(path) {
        Some(target) => Draft::of(&target).and_then(|draft| draft.publish(&target, fill)),
        None => OpenOptions::new().append(true).open(path).and_then(|file| fill(&file)),
    };
    outcome.map_err(|error| unwritable(path, error))
}

/// Fails as [`write_whole`] would before it wrote anything, and changes nothing.
pub fn check_writable(path: &Path) -> Result<()> {
    let outcome = replaceable(path).map(|target| Draft::of(&target)).transpose();
    outcome.map(drop).map_err(|error| unwritable(path, error))
}

fn unwritable(path: &Path, error: io::Error) -> Error {
    located(format_args!("cannot write {}", path.display()), malformed(error))
}

/// The path with its symbolic links followed, if that is an ordinary file or does not exist yet.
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

enum Draft {
    /// In the target's folder, to be renamed.
    Beside(NamedTempFile),
    /// To be copied into the old file, whose folder is not writable or whose owner cannot be
    /// inherited.
    Apart { draft: File, old: File },
}

impl Draft {
    fn of(target: &Path) -> io::Result<Self> {
        let folder = target.parent().filter(|folder| *folder != Path::new(""));
        let beside = || {
            let folder = folder.unwrap_or(Path::new("."));
            tempfile::Builder::new()
                .prefix(".trsolve")
                .make_in(folder, |path| File::create_new(path))
        };
        let Ok(old) = fs::metadata(target) else { return beside().map(Self::Beside) };
        if old.permissions().readonly() {
            return Err(io::Error::other("the file is read-only"));
        }
        match beside().and_then(|draft| inherit(draft.as_file(), &old).map(|()| draft)) {
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem
                ) =>
            {
                let old = OpenOptions::new().write(true).open(target)?;
                Ok(Self::Apart { draft: tempfile::tempfile()?, old })
            }
            outcome => outcome.map(Self::Beside),
        }
    }

    fn publish(self, target: &Path, fill: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
        match self {
            Self::Beside(draft) => {
                fill(draft.as_file())?;
                draft.as_file().sync_data()?;
                Ok(draft.persist(target).map(drop)?)
            }
            Self::Apart { draft, old } => fill(&draft).and_then(|()| overwrite(&old, &draft)),
        }
    }
}

fn inherit(draft: &File, old: &Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let new = draft.metadata()?;
        if (new.uid(), new.gid()) != (old.uid(), old.gid()) {
            fchown(draft, Some(old.uid()), Some(old.gid()))?;
        }
    }
    draft.set_permissions(old.permissions())
}

/// Copies the draft over the old file. The bytes past the old end are written first, so that a full
/// disk leaves the old file whole.
fn overwrite(mut old: &File, mut draft: &File) -> io::Result<()> {
    let (before, after) = (old.metadata()?.len(), draft.metadata()?.len());
    let mut copy = |from: u64, count: u64| {
        draft.seek(SeekFrom::Start(from))?;
        old.seek(SeekFrom::Start(from))?;
        io::copy(&mut draft.take(count), &mut old)?;
        old.sync_data()
    };
    let outcome = copy(before, after.saturating_sub(before)).and_then(|()| copy(0, before));
    old.set_len(if outcome.is_ok() { after } else { before }).and(outcome)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_overwritten_by_a_longer_or_a_shorter_draft() {
        for new in ["", "new", "a much longer text"] {
            let [mut old, mut draft] = [(); 2].map(|()| tempfile::tempfile().unwrap());
            old.write_all(b"the old").unwrap();
            draft.write_all(new.as_bytes()).unwrap();
            overwrite(&old, &draft).unwrap();
            old.rewind().unwrap();
            assert_eq!(io::read_to_string(old).unwrap(), new);
        }
    }
}

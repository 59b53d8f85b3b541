//! Checks on the files that a command is about to write, made before any work.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

use crate::stop::{Outcome, Stop};

pub const STANDARD_OUTPUT: &str = "-";
/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// The absolute path through a real folder. A link in the last place stays.
pub fn located(path: impl AsRef<Path>) -> PathBuf {
    let path = std::path::absolute(&path).unwrap_or_else(|_| path.as_ref().into());
    let folder = path.parent().and_then(|folder| folder.canonicalize().ok());
    folder.zip(path.file_name()).map_or_else(|| path.clone(), |(folder, name)| folder.join(name))
}

/// Where writing to `path` goes, even if nothing is there yet.
pub fn resolved(path: impl AsRef<Path>) -> PathBuf {
    let follow = |link: &PathBuf| Some(located(link.parent()?.join(link.read_link().ok()?)));
    let links = std::iter::successors(Some(located(&path)), follow).take(MOST_LINKS);
    links.last().unwrap_or_default()
}

/// A device or a pipe, which keeps nothing of what it is given.
pub fn is_stream(path: impl AsRef<Path>) -> bool {
    fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}

pub fn is_same_file(one: &Path, other: &Path) -> bool {
    if one.is_file() && other.is_file() {
        return same_file::is_same_file(one, other).unwrap_or(false);
    }
    !is_stream(one) && resolved(one) == resolved(other)
}

/// The file through which a checkpoint is written.
pub fn partial(checkpoint: &str) -> String {
    let path = Path::new(checkpoint).canonicalize();
    format!("{}.partial", path.as_deref().unwrap_or(checkpoint.as_ref()).display())
}

/// Refuses outputs that cannot be written, or would overwrite the input or each other.
pub fn check_outputs(input: Option<&str>, outputs: &[Option<&str>]) -> Outcome {
    let mut seen: Vec<&str> = input.into_iter().collect();
    for &path in outputs.iter().flatten() {
        if let Some(other) = seen.iter().find(|other| is_same_file(other.as_ref(), path.as_ref())) {
            let alias = if *other == path { String::new() } else { format!(" (also as {other})") };
            return Err(Stop::refused(format!(
                "{path} is named twice{alias}, so one use would overwrite the other"
            )));
        }
        seen.push(path);
    }
    let mut files = outputs.iter().flatten().filter(|path| **path != STANDARD_OUTPUT);
    files.try_for_each(|path| probe(path).map_err(|error| Stop::cannot_create(path, error)))
}

/// Leaves the path as it was. A pipe is not opened, since its reader would see an end.
fn probe(path: &str) -> io::Result<()> {
    if is_stream(path) {
        Ok(())
    } else if Path::new(path).exists() {
        OpenOptions::new().append(true).open(path).map(drop)
    } else {
        File::create(path).and_then(|_| fs::remove_file(resolved(path)))
    }
}

/// Gives a file that has any content a [`numbered`] name, and returns that.
pub fn set_aside(path: &str) -> io::Result<Option<PathBuf>> {
    if !fs::metadata(path).is_ok_and(|found| found.is_file() && found.len() > 0) {
        return Ok(None);
    }
    let file = if Path::new(path).is_symlink() { resolved(path) } else { path.into() };
    let free = numbered(&file);
    fs::rename(&file, &free).map(|()| Some(free))
}

/// The first free name `PATH.~N~`.
pub fn numbered(path: &Path) -> PathBuf {
    let name = |number: u64| {
        let mut name = path.as_os_str().to_owned();
        name.push(format!(".~{number}~"));
        PathBuf::from(name)
    };
    (1..).map(name).find(|name| name.symlink_metadata().is_err()).unwrap_or_default()
}

/// Keeps two commands from writing one file. Where locks do not work, there is none; on Windows
/// it would keep readers out too.
pub fn claim(file: &File) -> io::Result<()> {
    if cfg!(unix) && matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock)) {
        return Err(io::Error::other("another process is writing it"));
    }
    Ok(())
}

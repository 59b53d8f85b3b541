//! The files that a problem file may write. It may be someone else's, so it must destroy nothing
//! but its own earlier results, and plant nothing that another program would run.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::attempts;
use crate::files::{self, STANDARD_OUTPUT};
use crate::picture;
use crate::setup::Source;
use crate::stop::{Outcome, Stop};
use crate::terminal::tell;

/// Holds the header of a CSV file with millions of columns.
const LONGEST_LINE: u64 = 1 << 26;
/// These lead only to whoever has started the command.
const HARMLESS: [&str; 4] = [STANDARD_OUTPUT, "/dev/null", "/dev/stdout", "/dev/stderr"];

/// The kinds of file that a run writes.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Rows,
    Attempts,
    Plot,
    Checkpoint,
}

impl Kind {
    fn endings(self) -> &'static [&'static str] {
        match self {
            Self::Rows | Self::Attempts => &["csv"],
            Self::Plot => &["svg", "png"],
            Self::Checkpoint => &["checkpoint", "ckpt"],
        }
    }

    /// Whether `path` holds nothing, or what some run has written as this kind.
    fn fits(self, path: &str) -> bool {
        let Ok(found) = fs::metadata(path) else { return true };
        if !found.is_file() {
            #[cfg(unix)]
            return !std::os::unix::fs::FileTypeExt::is_block_device(&found.file_type());
            #[cfg(not(unix))]
            return true;
        }
        let Ok(file) = File::open(path) else { return false };
        let mut reader = BufReader::new(file.take(LONGEST_LINE));
        if self == Self::Plot && reader.fill_buf().is_ok_and(picture::is_own_png) {
            return true;
        }
        let mut lines = reader.lines().map_while(Result::ok);
        let Some(first) = lines.next() else { return found.len() == 0 };
        match self {
            Self::Rows => {
                first.starts_with("t,") && first.split(',').any(|name| name == "energy_error")
            }
            Self::Attempts => first == attempts::HEADER,
            Self::Plot => {
                first.starts_with("<svg width=\"900\" height=\"")
                    && lines.any(|line| line.ends_with(": trajectory"))
            }
            Self::Checkpoint => first.starts_with("hbvm-checkpoint "),
        }
    }
}

/// Where a run writes.
pub struct Destinations<'s> {
    source: &'s Source,
    /// `None` for a built-in problem, or one from a pipe.
    problem_file: Option<PathBuf>,
    /// Each path, and whether the problem file has chosen it.
    paths: Vec<(String, bool)>,
}

impl<'s> Destinations<'s> {
    pub fn new(source: &'s Source) -> Self {
        let problem_file = source.path().map(files::resolved).filter(|path| path.is_file());
        Self { source, problem_file, paths: Vec::new() }
    }

    /// The `option`, or else the path that the problem file gives for `key`.
    pub fn choose(
        &mut self,
        key: &str,
        option: &Option<String>,
        kind: Kind,
    ) -> Outcome<Option<String>> {
        let task = &self.source.task;
        let Some(path) = option.as_deref().or(task.text(key)) else { return Ok(None) };
        if let (None, Some(reason)) = (option, self.objection(path, kind)) {
            let reason = format!("{reason}; to write it, name it with --{}", key.replace('_', "-"));
            return Err(task.refuse(key, reason).into());
        } else if !HARMLESS.contains(&path) {
            self.paths.push((path.into(), option.is_none()));
        }
        Ok(Some(path.into()))
    }

    fn objection(&self, path: &str, kind: Kind) -> Option<String> {
        let (target, endings) = (files::resolved(path), kind.endings());
        let ending = target.extension().unwrap_or_default();
        if !(HARMLESS.contains(&path)
            || self.is_at_home(&target)
            || endings.iter().any(|known| ending.eq_ignore_ascii_case(known)))
        {
            return Some(format!(
                "{} is hidden or outside the problem's folder, and does not end in .{}",
                target.display(),
                endings.join(" or .")
            ));
        }
        let partial = (kind == Kind::Checkpoint).then(|| files::partial(path));
        let link = partial.as_deref().filter(|partial| Path::new(partial).is_symlink());
        let mut targets = partial.as_deref().into_iter().chain([path]);
        let other = link.or(targets.find(|path| !kind.fits(path)))?;
        Some(format!("{other} is not from an earlier run"))
    }

    /// Hidden files and folders are settings, also where the problem lies in a home folder.
    fn is_at_home(&self, target: &Path) -> bool {
        let folder = self.problem_file.as_deref().and_then(Path::parent);
        let within = folder.and_then(|folder| target.strip_prefix(folder).ok());
        within
            .is_some_and(|path| path.iter().all(|part| !part.as_encoded_bytes().starts_with(b".")))
    }

    /// Gives a numbered name to whatever the problem file would replace, but for its own results.
    pub fn make_room(&self) -> Outcome {
        let is_foreign = |path: &&str| Path::new(path).is_file() && !self.is_marked(path);
        let chosen =
            self.paths.iter().filter(|(_, by_file)| *by_file).map(|(path, _)| path.as_str());
        let foreign: Vec<_> = chosen.filter(is_foreign).collect();
        for path in &foreign {
            let is_free = File::open(path).and_then(|file| files::claim(&file));
            is_free.map_err(|error| Stop::cannot_create(path, error))?;
        }
        for path in foreign {
            if let Some(kept) = files::set_aside(path).map_err(|e| Stop::cannot_create(path, e))? {
                tell(format!(
                    "note: {path} was not as this problem left it, and is kept as {}",
                    kept.display()
                ));
            }
        }
        Ok(())
    }

    /// Makes the finished files known as this problem's. One that cannot be marked is only kept longer.
    pub fn mark(&self) {
        for (path, _) in self.paths.iter().filter(|(path, _)| Path::new(path).is_file()) {
            let Some((_, mark)) = self.times(path) else { continue };
            let _: io::Result<()> =
                File::options().write(true).open(path).and_then(|file| file.set_modified(mark));
        }
    }

    fn is_marked(&self, path: &str) -> bool {
        self.times(path).is_some_and(|(modified, mark)| modified == mark)
    }

    /// When a file was modified, and the last time until then that marks it as this problem's.
    ///
    /// The formats have no room for a mark, so it is a checksum in the digits of that time that lie
    /// below 10 ms. It takes no other file, moves with this one, and is undone by any later write.
    fn times(&self, path: &str) -> Option<(SystemTime, SystemTime)> {
        const PERIOD: u128 = 10_000_000;
        const TICK: u128 = if cfg!(windows) { 100 } else { 1 };
        let (found, variables) = (fs::metadata(path).ok()?, self.source.problem().variables());
        let owner = format!("{:?} {variables:?} {}", self.problem_file.as_ref()?, found.len());
        let digits = u128::from(crc32fast::hash(owner.as_bytes())) * TICK % PERIOD;
        let modified = found.modified().ok()?;
        let nanoseconds = modified.duration_since(SystemTime::UNIX_EPOCH).ok()?.as_nanos();
        let excess = nanoseconds.checked_sub(digits)? % PERIOD;
        Some((modified, modified - Duration::from_nanos(excess as u64)))
    }
}

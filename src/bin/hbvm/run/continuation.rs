//! Which CSV file a resumed run continues, and whether it may.

use std::path::{Path, PathBuf};

use super::job::Written;
use super::rows::{Rows, Tail};
use crate::files::{self, STANDARD_OUTPUT};
use crate::stop::{Outcome, Stop};
use crate::terminal::tell;

pub struct Continuation<'c> {
    /// The checkpoint, and where it was when it was saved. Release 0.1.0 did not record that.
    pub checkpoint: PathBuf,
    pub home: Option<PathBuf>,
    /// Whether rows past the checkpoint's, up to this time, are only what a killed run left.
    pub are_leftovers: &'c dyn Fn(&str) -> bool,
    pub may_rewind: bool,
}

impl Continuation<'_> {
    /// `stored` is the file that the run was writing, and `named` what `option` now asks for.
    pub fn rows(
        &self,
        (stored, written): (Option<&str>, Option<&Written>),
        (option, named): (&str, Option<&str>),
    ) -> Outcome<Option<Rows>> {
        let open = |path: &str| Rows::open(path.as_ref()).map_err(|e| Stop::cannot_create(path, e));
        let own = stored.filter(|path| *path != STANDARD_OUTPUT && !files::is_stream(path));
        let Some((own, written)) = own.map(Path::new).zip(written) else {
            let path = named.or(stored.filter(|path| *path == STANDARD_OUTPUT));
            if let Some(stream) = stored.filter(|stream| path.is_none() && *stream != "/dev/null") {
                tell(format!("note: nothing more goes to {stream} unless {option} names it"));
            }
            return path.map(open).transpose();
        };
        let places = self.places(own);
        for path in named.map_or_else(|| places.clone(), |path| vec![path.into()]) {
            let found = Rows::reopen(&path, written);
            if let Some((rows, tail)) = found.map_err(|e| Stop::cannot_create(path.display(), e))? {
                return self.check(&rows, &tail, option).map(|()| Some(rows));
            }
        }
        let expected = places.iter().find(|path| path.exists()).or(places.first());
        let expected = expected.map_or(own, PathBuf::as_path);
        let has_content = expected.metadata().is_ok_and(|found| found.len() > 0);
        match named {
            Some(path) if !(has_content && files::is_same_file(path.as_ref(), expected)) => {
                open(path).map(Some)
            }
            _ => Err(Stop::refused(format!(
                "cannot continue {}: it {}; give {option} with its present name, or a new one",
                expected.display(),
                if expected.exists() { "has changed since the checkpoint" } else { "is missing" },
            ))),
        }
    }

    /// Where the file that was at `stored` may be now, the likeliest first. It goes with its
    /// checkpoint, and a copy of the checkpoint must leave the original's file alone.
    fn places(&self, stored: &Path) -> Vec<PathBuf> {
        let Some(home) = &self.home else {
            let original = rejoined(stored, &self.checkpoint).find(|path| path.is_file());
            let is_copy =
                original.is_some_and(|path| !files::is_same_file(&path, &self.checkpoint));
            let places = rejoined(&self.checkpoint, stored).chain([stored.into()]);
            return places.filter(|place| !(is_copy && place == stored)).collect();
        };
        let mut pairs = home.ancestors().zip(self.checkpoint.ancestors()).skip(1);
        let moved = pairs.find_map(|(old, new)| Some(new.join(stored.strip_prefix(old).ok()?)));
        let is_copy = home.exists() && *home != self.checkpoint;
        moved.into_iter().chain((!is_copy).then(|| stored.into())).collect()
    }

    /// A checkpoint may be someone else's, so outside its folder the rows that it drops are kept.
    fn keep_leftovers(&self, rows: &Rows) -> Outcome {
        let file = files::resolved(&rows.path);
        if self.checkpoint.parent().is_some_and(|folder| file.starts_with(folder)) {
            return Ok(());
        }
        let kept = files::numbered(&file);
        rows.copy_tail(&kept).map_err(|error| Stop::cannot_create(kept.display(), error))?;
        tell(format!("note: the rows past the checkpoint are kept in {}", kept.display()));
        Ok(())
    }

    fn check(&self, rows: &Rows, tail: &Tail, option: &str) -> Outcome {
        let surplus = match tail {
            _ if self.may_rewind => return Ok(()),
            Tail::None => return Ok(()),
            Tail::Rows(last) if (self.are_leftovers)(last) => return self.keep_leftovers(rows),
            Tail::Rows(last) => format!("rows up to t = {last}"),
            Tail::Other => "other text".into(),
        };
        Err(Stop::refused(format!(
            "{} goes on past this checkpoint, with {surplus}; give {option} with a new name to \
             keep that, or --rewind to drop it",
            rows.path.display()
        )))
    }
}

/// Each end of `path` in each folder above `anchor`, the nearest and the shortest first.
fn rejoined<'p>(anchor: &'p Path, path: &'p Path) -> impl Iterator<Item = PathBuf> + 'p {
    let ends = move || path.ancestors().skip(1).flat_map(move |top| path.strip_prefix(top));
    anchor.ancestors().skip(1).flat_map(move |folder| ends().map(|end| folder.join(end)))
}

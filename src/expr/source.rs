//! Text that remembers where it came from, so that errors can point there.

use std::fmt;
use std::sync::Arc;

/// The most bytes in a problem file or in the text of one formula.
pub(super) const MAX_BYTES: usize = 16 << 20;

/// Keeps control characters, and those that reorder text, away from the terminal.
pub(super) fn printable(character: char) -> char {
    let reorders = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if character.is_control() || reorders { ' ' } else { character }
}

#[derive(Debug)]
pub(super) struct Source {
    pub text: String,
    origin: Origin,
}

#[derive(Debug)]
enum Origin {
    /// The text stands alone, with a path if it is a file.
    Whole(Option<String>),
    /// The text is the meaning of the TOML key or value that starts here.
    Within(Place),
}

impl Source {
    pub fn whole(text: String, path: Option<String>) -> Arc<Self> {
        Arc::new(Self { text, origin: Origin::Whole(path) })
    }

    pub fn within(text: String, start: Place) -> Arc<Self> {
        Arc::new(Self { text, origin: Origin::Within(start) })
    }

    pub fn place(self: &Arc<Self>, offset: usize) -> Place {
        Place { source: self.clone(), offset }
    }
}

/// A byte of a source.
#[derive(Clone)]
pub(super) struct Place {
    source: Arc<Source>,
    offset: usize,
}

impl Place {
    pub fn locate(&self) -> Location {
        let text = &self.source.text;
        let offset = (0..=self.offset.min(text.len())).rfind(|&i| text.is_char_boundary(i));
        let (before, after) = text.split_at(offset.unwrap_or(0));
        match &self.source.origin {
            Origin::Whole(path) => Location::new(path.clone(), before, after),
            Origin::Within(Place { source, offset }) => {
                let written = source.text.get(*offset..).unwrap_or_default();
                source.place(offset + written_length(written, before.chars().count())).locate()
            }
        }
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "byte {}", self.offset)
    }
}

/// The bytes of a TOML value, as written, that come before its character number `characters`.
fn written_length(written: &str, mut characters: usize) -> usize {
    let mut rest = match ["\"\"\"", "'''"].iter().find_map(|quotes| written.strip_prefix(quotes)) {
        Some(body) => body.strip_prefix("\r\n").or(body.strip_prefix('\n')).unwrap_or(body),
        None => written.strip_prefix(['"', '\'']).unwrap_or(written),
    };
    while let Some(first) = rest.chars().next() {
        let escaped = rest.strip_prefix('\\').filter(|_| written.starts_with('"'));
        if let Some(next_line) = escaped.filter(|text| text.starts_with(char::is_whitespace)) {
            rest = next_line.trim_start_matches([' ', '\t', '\r', '\n']);
            continue;
        }
        if characters == 0 {
            break;
        }
        characters -= 1;
        let length = match escaped.and_then(|text| text.chars().next()) {
            Some('x') => 4,
            Some('u') => 6,
            Some('U') => 10,
            Some(_) => 2,
            None => first.len_utf8(),
        };
        rest = rest.get(length..).unwrap_or_default();
    }
    written.len() - rest.len()
}

/// A place as an error shows it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Location {
    path: Option<String>,
    pub line: usize,
    pub column: usize,
    excerpt: String,
    caret: usize,
}

impl Location {
    fn new(path: Option<String>, before: &str, after: &str) -> Self {
        /// The characters shown on each side of the place.
        const CONTEXT: usize = 60;
        let left = before.rsplit('\n').next().unwrap_or_default();
        let right = after.lines().next().unwrap_or_default();
        let column = left.chars().count() + 1;
        let hidden = (column - 1).saturating_sub(CONTEXT);
        let mut excerpt = String::from(if hidden > 0 { "…" } else { "" });
        excerpt.extend(left.chars().skip(hidden).map(printable));
        let caret = excerpt.chars().count();
        excerpt.extend(right.chars().take(CONTEXT).map(printable));
        excerpt.extend(right.chars().nth(CONTEXT).map(|_| '…'));
        let path = path.map(|path| path.chars().map(printable).collect());
        Self { path, line: before.matches('\n').count() + 1, column, excerpt, caret }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { path, line, column, excerpt, caret } = self;
        match path {
            Some(path) => writeln!(formatter, " --> {path}:{line}:{column}")?,
            None => writeln!(formatter, " --> line {line}, column {column}")?,
        }
        write!(formatter, "  | {excerpt}\n  | {:caret$}^", "")
    }
}

//! From bytes as people save them to text that is strictly TOML.

use crate::expr::syntax::{continues_name, is_minus};
use crate::expr::{FormulaError, FormulaErrorKind as Kind};

/// Decodes UTF-8 or UTF-16. Bytes of a code page become U+FFFD, which only comments may hold.
pub(super) fn decode(bytes: &[u8]) -> Result<String, FormulaError> {
    let unreadable = |fault: &str| {
        FormulaError::new(Kind::Unreadable, format!("the file {fault}")).help("save it as UTF-8")
    };
    let utf16 = |unit: fn([u8; 2]) -> u16| match bytes.as_chunks() {
        (pairs, []) => char::decode_utf16(pairs.iter().map(|&pair| unit(pair)))
            .collect::<Result<String, _>>()
            .map_err(|_| unreadable("is damaged UTF-16")),
        _ => Err(unreadable("is UTF-16 that was cut short")),
    };
    // Without a byte-order mark, UTF-16 shows in the zero half of its first character.
    let text = match bytes {
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, _, ..] => utf16(u16::from_be_bytes)?,
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    if text.contains('\0') {
        return Err(unreadable("is not text in UTF-8 or UTF-16"));
    }
    Ok(text)
}

/// Drops byte-order marks and the end-of-file mark of DOS, and ends every line with `\n`.
pub(super) fn normalise(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// The text with what TOML forbids but people write put right, outside strings and comments:
/// Greek keys get quotes, and pasted minus signs and spaces become ASCII.
pub(super) struct Repaired {
    pub text: String,
    /// After each change, the offset here and in the original.
    anchors: Vec<(usize, usize)>,
}

impl Repaired {
    pub fn new(original: &str) -> Self {
        let mut repaired = Self { text: String::new(), anchors: vec![(0, 0)] };
        let mut rest = original;
        while let Some(first) = rest.chars().next() {
            let length = match first {
                '#' => rest.find('\n').unwrap_or(rest.len()),
                '"' | '\'' => string_length(rest),
                _ if continues_name(first) => {
                    rest.find(|c| !continues_name(c)).unwrap_or(rest.len())
                }
                _ => first.len_utf8(),
            };
            let piece;
            (piece, rest) = rest.split_at(length);
            match first {
                _ if piece.is_ascii() => repaired.text += piece,
                _ if is_minus(first) => repaired.text.push('-'),
                _ if first.is_whitespace() || first == '\u{200b}' => repaired.text.push(' '),
                _ if continues_name(first) && rest.trim_start().starts_with('=') => {
                    repaired.text.extend(["\"", piece, "\""]);
                }
                _ => repaired.text += piece,
            }
            if !piece.is_ascii() {
                repaired.anchors.push((repaired.text.len(), original.len() - rest.len()));
            }
        }
        repaired
    }

    pub fn original_offset(&self, offset: usize) -> usize {
        let (here, there) = self.anchors[self.anchors.partition_point(|a| a.0 <= offset) - 1];
        there + offset - here
    }
}

/// The bytes of the TOML string that starts `text`, with its quotes.
fn string_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let quotes = &bytes[..if bytes.starts_with(&[bytes[0]; 3]) { 3 } else { 1 }];
    let mut end = quotes.len();
    while end < bytes.len() && !bytes[end..].starts_with(quotes) {
        end += if bytes[end] == b'\\' && quotes[0] == b'"' { 2 } else { 1 };
    }
    bytes.len().min(end + quotes.len())
}

//! Commas that are valid where they stand, but may be meant as decimal ones.

use super::lexer::{Token, first_token, skip_space};

/// The commas within one pair of brackets.
#[derive(Default)]
struct Group {
    kind: Kind,
    commas: Vec<Comma>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Kind {
    List,
    /// The arguments of `min` or `max`.
    Extremum,
    /// Where the count is fixed, a decimal comma is an error.
    #[default]
    Other,
}

struct Comma {
    offset: usize,
    /// Whether it stands between a whole number and digits, as a decimal one would.
    joins_digits: bool,
    is_spaced: bool,
}

impl Group {
    /// Any further argument of `min` or `max` is in doubt. `[1,5]` is how many people write two
    /// numbers, so a list is in doubt only if its spaces set off pairs, as in `[1,5, 2,5]`.
    fn doubtful(&self) -> Option<usize> {
        let commas = &self.commas;
        let is_in_doubt = match self.kind {
            Kind::Extremum => commas.len() > 1,
            Kind::List => {
                commas.iter().any(|comma| comma.is_spaced)
                    && commas.iter().all(|comma| comma.is_spaced || comma.joins_digits)
                    && commas.windows(2).all(|pair| pair[0].is_spaced || pair[1].is_spaced)
            }
            Kind::Other => false,
        };
        commas.iter().find(|comma| is_in_doubt && comma.joins_digits).map(|comma| comma.offset)
    }
}

/// The offset of the first such comma. The text is a formula or a whole problem file, whose lists
/// are written alike in TOML and in quotes.
pub(in crate::expr) fn doubtful_comma(text: &str) -> Option<usize> {
    let (mut open, mut previous, mut rest) = (Vec::<Group>::new(), (Token::End, ""), text);
    loop {
        let word = skip_space(rest);
        let (follows_at_once, (token, length)) = (word.len() == rest.len(), first_token(word));
        rest = &word[length..];
        let group = |kind| Group { kind, commas: Vec::new() };
        match (token, previous) {
            (Token::End, _) => return None,
            (Token::Unknown, _) if word.starts_with('#') => {
                rest = rest.trim_start_matches(|character| character != '\n');
            }
            (Token::Open, (_, "min" | "max")) => open.push(group(Kind::Extremum)),
            (Token::Open, _) | (Token::OpenSquare, (Token::Name, _)) => open.push(Group::default()),
            (Token::OpenSquare, _) => open.push(group(Kind::List)),
            (Token::Close | Token::CloseSquare, _) => {
                if let Some(offset) = open.pop().and_then(|group| group.doubtful()) {
                    return Some(offset);
                }
            }
            (Token::Comma, (before, digits)) => {
                let is_digit = |character: char| character.is_ascii_digit();
                let joins_digits = follows_at_once
                    && before == Token::Number
                    && digits.chars().all(is_digit)
                    && rest.starts_with(is_digit)
                    && !rest.trim_start_matches(is_digit).starts_with('.');
                let (offset, is_spaced) =
                    (text.len() - word.len(), rest.starts_with(char::is_whitespace));
                if let Some(group) = open.last_mut() {
                    group.commas.push(Comma { offset, joins_digits, is_spaced });
                }
            }
            _ => {}
        }
        previous = (token, &word[..length]);
    }
}

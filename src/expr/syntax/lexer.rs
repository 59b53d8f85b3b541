//! The words of a formula, as people type and paste them.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token {
    Number,
    Name,
    Plus,
    Minus,
    Times,
    Over,
    Percent,
    Caret,
    /// An integer exponent, as in x².
    Superscript,
    Compare(Comparison),
    Open,
    Close,
    OpenSquare,
    CloseSquare,
    Dots,
    Comma,
    Unknown,
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::expr) enum Comparison {
    Less,
    AtMost,
    Greater,
    AtLeast,
}

/// The ordinary character for a raised digit or sign.
pub(super) fn lowered(character: char) -> Option<char> {
    "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻".chars().zip("0123456789+-".chars()).find(|c| c.0 == character).map(|c| c.1)
}

/// The hyphen, the minus sign, and the dashes that editors put in their place.
pub(crate) fn is_minus(character: char) -> bool {
    matches!(character, '-' | '\u{2212}' | '\u{2010}'..='\u{2013}')
}

fn starts_name(character: char) -> bool {
    character.is_alphabetic() || character == '_'
}

/// Letters, digits, subscripts and combining accents. Not superscripts: x² is no name.
pub(crate) fn continues_name(character: char) -> bool {
    starts_name(character) || matches!(character, '0'..='9' | '₀'..='₉' | '\u{300}'..='\u{36f}')
}

pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

/// Skips white space, and the invisible characters that come along with pasted text.
pub(super) fn skip_space(text: &str) -> &str {
    text.trim_start_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'))
}

/// The token that starts `text`, and its length in bytes.
pub(super) fn first_token(text: &str) -> (Token, usize) {
    let Some(first) = text.chars().next() else { return (Token::End, 0) };
    if text.strip_prefix('.').unwrap_or(text).starts_with(|c: char| c.is_ascii_digit()) {
        return (Token::Number, text.len() - skip_number(text).len());
    }
    let token = match first {
        _ if starts_name(first) => {
            return (Token::Name, text.len() - text.trim_start_matches(continues_name).len());
        }
        '*' if text.starts_with("**") => return (Token::Caret, 2),
        '.' if text.starts_with("..") => return (Token::Dots, 2),
        '<' if text.starts_with("<=") => return (Token::Compare(Comparison::AtMost), 2),
        '>' if text.starts_with(">=") => return (Token::Compare(Comparison::AtLeast), 2),
        '<' => Token::Compare(Comparison::Less),
        '>' => Token::Compare(Comparison::Greater),
        '≤' | '⩽' => Token::Compare(Comparison::AtMost),
        '≥' | '⩾' => Token::Compare(Comparison::AtLeast),
        '+' => Token::Plus,
        _ if is_minus(first) => Token::Minus,
        '*' | '×' | '·' | '⋅' | '∗' => Token::Times,
        '/' | '÷' | '∕' | '⁄' => Token::Over,
        '^' => Token::Caret,
        '(' => Token::Open,
        ')' => Token::Close,
        ',' => Token::Comma,
        '[' => Token::OpenSquare,
        ']' => Token::CloseSquare,
        '%' => Token::Percent,
        _ => {
            let digits = text.strip_prefix(['⁺', '⁻']).unwrap_or(text);
            let rest =
                digits.trim_start_matches(|c| lowered(c).is_some_and(|c| c.is_ascii_digit()));
            if rest.len() < digits.len() {
                return (Token::Superscript, text.len() - rest.len());
            }
            Token::Unknown
        }
    };
    (token, first.len_utf8())
}

fn skip_number(text: &str) -> &str {
    let is_digit = |c: char| c.is_ascii_digit();
    let rest = text.trim_start_matches(is_digit);
    if rest.starts_with("..") {
        return rest;
    }
    let rest = rest.strip_prefix('.').unwrap_or(rest).trim_start_matches(is_digit);
    // Fortran writes `d` for `e`.
    rest.strip_prefix(['e', 'E', 'd', 'D'])
        .map(|exponent| exponent.strip_prefix(|c| c == '+' || is_minus(c)).unwrap_or(exponent))
        .filter(|digits| digits.starts_with(is_digit))
        .map_or(rest, |digits| digits.trim_start_matches(is_digit))
}

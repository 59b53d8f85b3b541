//! The parser's place in the text, and what to say when the next word is wrong.
//!
//! A hint must never change the mathematics. Where the meaning is in doubt it names the choice.

use std::sync::Arc;

use super::callable::{Callable, equivalent};
use super::lexer::{Token, first_token, skip_space};
use super::{Expr, Head};
use crate::expr::error::quote;
use crate::expr::source::{Place, Source};
use crate::expr::{FormulaError, FormulaErrorKind as Kind};

#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    pub token: Token,
    pub text: &'a str,
    offset: usize,
}

impl Word<'_> {
    fn end(self) -> usize {
        self.offset + self.text.len()
    }
}

pub(super) struct Words<'a> {
    source: &'a Arc<Source>,
    pub previous: Word<'a>,
    pub next: Word<'a>,
}

const POINT: &str = "write a decimal point, as in 0.5, and no thousands separator";

impl<'a> Words<'a> {
    pub fn new(source: &'a Arc<Source>) -> Self {
        let start = Word { token: Token::End, text: "", offset: 0 };
        let mut words = Self { source, previous: start, next: start };
        words.advance();
        words
    }

    /// Returns the word that it steps over.
    pub fn advance(&mut self) -> Word<'a> {
        (self.previous, self.next) = (self.next, self.after_next());
        self.previous
    }

    pub fn after_next(&self) -> Word<'a> {
        let rest = skip_space(&self.source.text[self.next.end()..]);
        let (token, length) = first_token(rest);
        Word { token, text: &rest[..length], offset: self.source.text.len() - rest.len() }
    }

    /// Whether `i in` or `i =` comes next.
    pub fn at_range(&self) -> bool {
        self.next.token == Token::Name && matches!(self.after_next().text, "in" | "=")
    }

    pub fn accept(&mut self, token: Token) -> bool {
        let found = self.next.token == token;
        if found {
            self.advance();
        }
        found
    }

    pub fn place(&self, word: Word<'a>) -> Option<Place> {
        Some(self.source.place(word.offset))
    }

    pub fn at_decimal_comma(&self) -> bool {
        (self.previous.token, self.next.token) == (Token::Number, Token::Comma)
            && self.previous.end() == self.next.offset
            && self.source.text[self.next.end()..].starts_with(|c: char| c.is_ascii_digit())
    }

    #[cold]
    pub fn error(&self, kind: Kind, word: Word<'a>, message: impl Into<String>) -> FormulaError {
        FormulaError::new(kind, message).at(&self.source.place(word.offset))
    }

    #[cold]
    pub fn unknown_function(&self, name: Word<'a>) -> FormulaError {
        let error =
            self.error(Kind::Unknown, name, format!("unknown function {}", quote(name.text)));
        if let Some(equivalent) = equivalent(name.text) {
            return error.help(format!("write {equivalent}"));
        }
        // A name that differs by a letter is often another function, as `sinc` or `acot` is.
        let letters = |name: &str| {
            let mut letters: Vec<char> = name.to_lowercase().chars().collect();
            letters.sort_unstable();
            letters
        };
        let (names, typed) = (Callable::all().map(|entry| entry.0), letters(name.text));
        let names: Vec<&str> = names.collect();
        error.suggest(name.text, names.iter().copied().filter(|name| letters(name) == typed)).help(
            format!(
                "a product needs `*`, and an index needs square brackets; the functions are {}",
                names.join(" ")
            ),
        )
    }

    #[cold]
    pub fn bare_function(&self, name: Word<'a>) -> FormulaError {
        let message = format!("the function `{}` needs brackets", name.text);
        let error = self.error(Kind::Syntax, name, message);
        match self.next.token {
            Token::Caret | Token::Superscript => error.help(format!(
                "a power of it is written {}(x)^2, and an inverse has a name of its own",
                name.text
            )),
            _ => error.help(format!("write {}(…)", name.text)),
        }
    }

    #[cold]
    pub fn missing_operand(&self) -> FormulaError {
        let (word, message) = match (self.previous.token, self.next.token) {
            (_, Token::Unknown) => return self.unknown_character(),
            (Token::End, Token::End) => (self.next, "the formula is empty".into()),
            (_, Token::End) => (self.previous, format!("nothing follows `{}`", self.previous.text)),
            _ => (self.next, format!("expected a number, a name or `(`, not `{}`", self.next.text)),
        };
        self.error(Kind::Syntax, word, message)
    }

    /// The error for the word that follows the complete formula `before`.
    #[cold]
    pub fn unexpected_after(&self, before: &Expr) -> FormulaError {
        let error = |message: &str| self.error(Kind::Syntax, self.next, message);
        match self.next.token {
            Token::Unknown => self.unknown_character(),
            Token::Close | Token::CloseSquare => {
                error(&format!("this `{}` closes nothing", self.next.text))
            }
            Token::Comma if self.at_decimal_comma() => {
                error("a number cannot hold a comma").help(POINT)
            }
            Token::Comma => error("a comma can only part arguments, indices or a list"),
            Token::Compare(_) => error("a comparison can only be the first argument of `if`")
                .help("write if(a < b, then, else), with one comparison in each `if`"),
            Token::Dots => error("a range can only end a sum, as in sum(q[i], i in 0..N)"),
            Token::OpenSquare => error("only a name can have an index")
                .help("write several indices as u[i, j], and group with round brackets"),
            Token::Caret | Token::Superscript => {
                error("a power of a power needs brackets here").help("write (x^a)^b or x^(a^b)")
            }
            Token::Number if self.previous.token == Token::Number => {
                error("two numbers stand side by side")
                    .help("put an operator between them, or write one number with no separators")
            }
            _ => error(&format!("an operator is missing before {}", quote(self.next.text)))
                .help(self.product_hint(before)),
        }
    }

    fn product_hint(&self, before: &Expr) -> String {
        let Self { previous, next, .. } = self;
        // As in 1_000, 1.5e, 1 e-3, 1.5f0 and 0x1f.
        let continues_number = previous.token == Token::Number
            && (next.text.starts_with('_')
                || matches!(
                    next.text.trim_end_matches(char::is_numeric),
                    "e" | "E" | "d" | "D" | "f"
                )
                || (previous.text == "0" && previous.end() == next.offset));
        let mut last = before;
        while let (Head::Sum | Head::Negate | Head::Multiply, [.., operand]) =
            (&last.0.head, &last.0.operands[..])
        {
            last = operand;
        }
        match last.0.head {
            _ if continues_number => {
                "write a number as 1500 or 1.5e3, and a product with `*`".into()
            }
            _ if previous.token == Token::Number
                && previous.end() == next.offset
                && matches!(next.text, "j" | "J" | "i" | "im") =>
            {
                format!(
                    "numbers are real, so give an imaginary part a variable of its own; to multiply by \
                     an index, write {}",
                    quote(&format!("{}*{}", previous.text, next.text))
                )
            }
            _ if Callable::from_name(previous.text).is_some() => {
                format!("a function needs brackets, as in {}(…), and a product `*`", previous.text)
            }
            _ if next.token == Token::Number || next.text == "mod" => {
                "the operators are + - * / % ^".into()
            }
            _ if matches!(next.text, "in" | "for") => {
                "a range follows a comma, as in sum(q[i], i in 0..N)".into()
            }
            _ if matches!(next.text, "if" | "else" | "then") => {
                "a choice is written if(a < b, then, else)".into()
            }
            Head::Divide | Head::Remainder | Head::Power => {
                "a product needs `*`, and brackets if it is a divisor or an exponent, as in 1/(2*x)"
                    .into()
            }
            _ if next.token != Token::Name
                || !matches!(previous.token, Token::Number | Token::Name) =>
            {
                "to multiply, put `*` here".into()
            }
            _ => {
                format!("to multiply, write {}", quote(&format!("{}*{}", previous.text, next.text)))
            }
        }
    }

    #[cold]
    fn unknown_character(&self) -> FormulaError {
        let character = self.next.text.chars().next().unwrap_or_default();
        let message = format!("unexpected character {character:?}");
        let error = self.error(Kind::Syntax, self.next, message);
        error.help(match character {
            '⁰'..='⁾' => "write a power with `^`, as in x^(1/2)",
            '{' | '}' => "group with round brackets",
            '|' => "write an absolute value as abs(x)",
            '√' => "write a root as sqrt(x)",
            '=' => "give only the right-hand side; a condition compares with < <= > or >=",
            '#' => "a comment must stand outside the quotes",
            '\u{fffd}' => "save the file as UTF-8",
            _ => "a formula has numbers, names, brackets and + - * / % ^",
        })
    }
}

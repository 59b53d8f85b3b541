//! Recursive descent, to a bounded depth.

use std::sync::Arc;

use super::lexer::{Token, first_token, is_minus, skip_space};
use super::{Expr, Function, Head, Source};
use crate::expr::error::quote;
use crate::expr::{FormulaError, FormulaErrorKind as Kind, MAX_DEPTH};

type Parsed = Result<Expr, FormulaError>;

pub(in crate::expr) fn parse(source: &Arc<Source>) -> Parsed {
    let start = Word { token: Token::End, text: "", offset: 0 };
    let mut parser = Parser { source, previous: start, next: start, depth: 0 };
    parser.advance();
    let expr = parser.sum()?;
    if parser.next.token == Token::End { Ok(expr) } else { Err(parser.unexpected_after_operand()) }
}

#[derive(Clone, Copy)]
struct Word<'a> {
    token: Token,
    text: &'a str,
    offset: usize,
}

impl Word<'_> {
    fn end(self) -> usize {
        self.offset + self.text.len()
    }
}

struct Parser<'a> {
    source: &'a Arc<Source>,
    previous: Word<'a>,
    next: Word<'a>,
    depth: usize,
}

impl<'a> Parser<'a> {
    /// Returns the word that it steps over.
    fn advance(&mut self) -> Word<'a> {
        let rest = skip_space(&self.source.text[self.next.end()..]);
        let (token, length) = first_token(rest);
        let offset = self.source.text.len() - rest.len();
        self.previous = self.next;
        self.next = Word { token, text: &rest[..length], offset };
        self.previous
    }

    fn accept(&mut self, token: Token) -> bool {
        let found = self.next.token == token;
        if found {
            self.advance();
        }
        found
    }

    fn nested(&mut self, rule: fn(&mut Self) -> Parsed) -> Parsed {
        if self.depth == MAX_DEPTH {
            let message = format!("the formula is nested more than {MAX_DEPTH} levels deep");
            let error = self.error(Kind::Limit, self.previous, message);
            return Err(error.help("give its inner parts names, as definitions"));
        }
        self.depth += 1;
        let result = rule(self);
        self.depth -= 1;
        result
    }

    fn sum(&mut self) -> Parsed {
        let mut terms = vec![self.product()?];
        loop {
            if self.accept(Token::Plus) {
                terms.push(self.product()?);
            } else if self.accept(Token::Minus) {
                terms.push(-self.product()?);
            } else if terms.len() == 1 {
                return Ok(terms.remove(0));
            } else {
                return Ok(Expr::new(Head::Sum, terms));
            }
        }
    }

    fn product(&mut self) -> Parsed {
        let mut product = self.factor()?;
        loop {
            if self.accept(Token::Times) {
                product *= self.factor()?;
            } else if self.accept(Token::Over) {
                product /= self.factor()?;
            } else {
                return Ok(product);
            }
        }
    }

    fn factor(&mut self) -> Parsed {
        if self.accept(Token::Minus) {
            return Ok(-self.nested(Self::factor)?);
        }
        if self.accept(Token::Plus) {
            return self.nested(Self::factor);
        }
        let base = self.atom()?;
        if self.accept(Token::Caret) { Ok(base.pow(self.nested(Self::factor)?)) } else { Ok(base) }
    }

    fn atom(&mut self) -> Parsed {
        if !matches!(self.next.token, Token::Number | Token::Name | Token::Open) {
            return Err(self.missing_operand());
        }
        let word = self.advance();
        match word.token {
            Token::Number => {
                Ok(Expr::new(Head::Number(word.text.replace(is_minus, "-").into()), []))
            }
            Token::Name if self.next.token == Token::Open => self.call(word),
            Token::Name if Function::callable_names().any(|name| name == word.text) => {
                let message = format!("the function `{}` needs brackets", word.text);
                Err(self.error(Kind::Syntax, word, message).help(format!("write {}(…)", word.text)))
            }
            Token::Name => Ok(Expr::new(
                Head::Name(word.text.into(), Some(self.source.place(word.offset))),
                [],
            )),
            _ => {
                let inner = self.nested(Self::sum)?;
                self.close(word).map(|()| inner)
            }
        }
    }

    fn call(&mut self, name: Word<'a>) -> Parsed {
        let (head, expected) = match Function::from_name(name.text) {
            Some(function) => (Head::Call(function), 1),
            None if name.text == "atan2" => (Head::Atan2, 2),
            None => return Err(self.unknown_function(name)),
        };
        let open = self.advance();
        let mut arguments = vec![self.nested(Self::sum)?];
        while arguments.len() < expected && self.accept(Token::Comma) {
            arguments.push(self.nested(Self::sum)?);
        }
        let is_short = arguments.len() < expected && self.next.token == Token::Close;
        if is_short || (self.next.token == Token::Comma && !self.at_decimal_comma()) {
            let count = if expected == 1 { "one argument" } else { "two arguments" };
            return Err(self.error(Kind::Syntax, name, format!("`{}` takes {count}", name.text)));
        }
        self.close(open).map(|()| Expr::new(head, arguments))
    }

    fn close(&mut self, open: Word<'a>) -> Result<(), FormulaError> {
        match self.next.token {
            Token::End => Err(self.error(Kind::Syntax, open, "this `(` is never closed")),
            Token::Close => {
                self.advance();
                Ok(())
            }
            _ => Err(self.unexpected_after_operand()),
        }
    }

    fn at_decimal_comma(&self) -> bool {
        self.previous.token == Token::Number
            && self.previous.end() == self.next.offset
            && self.source.text[self.next.end()..].starts_with(|c: char| c.is_ascii_digit())
    }

    fn error(&self, kind: Kind, word: Word<'a>, message: impl Into<String>) -> FormulaError {
        FormulaError::new(kind, message).at(&self.source.place(word.offset))
    }

    #[cold]
    fn unknown_function(&self, name: Word<'a>) -> FormulaError {
        let error =
            self.error(Kind::Unknown, name, format!("unknown function {}", quote(name.text)));
        if name.text == "pow" {
            return error.help("write a power as x^y");
        }
        error.suggest(&name.text.replacen("arc", "a", 1), Function::callable_names()).help(format!(
            "to multiply, write `*` before the bracket; the functions are {}",
            Function::callable_names().collect::<Vec<_>>().join(" ")
        ))
    }

    #[cold]
    fn missing_operand(&self) -> FormulaError {
        let (word, message) = match (self.previous.token, self.next.token) {
            (_, Token::Unknown) => return self.unknown_character(),
            (Token::End, Token::End) => (self.next, "the formula is empty".into()),
            (_, Token::End) => (self.previous, format!("nothing follows `{}`", self.previous.text)),
            _ => (self.next, format!("expected a number, a name or `(`, not `{}`", self.next.text)),
        };
        self.error(Kind::Syntax, word, message)
    }

    #[cold]
    fn unexpected_after_operand(&self) -> FormulaError {
        let error = |message: String| self.error(Kind::Syntax, self.next, message);
        match self.next.token {
            Token::Unknown => self.unknown_character(),
            Token::Close => error("this `)` closes nothing".into()),
            Token::Comma if self.at_decimal_comma() => error("a number cannot hold a comma".into())
                .help("write a decimal point, as in 0.5, and no thousands separator"),
            Token::Comma => error("a comma can only part the arguments of `atan2`".into()),
            Token::Number if self.previous.token == Token::Number => {
                error("two numbers stand side by side".into())
                    .help("put an operator between them, or write one number with no separators")
            }
            _ => {
                let product = quote(&format!("{}*{}", self.previous.text, self.next.text));
                error(format!("an operator is missing before {}", quote(self.next.text)))
                    .help(format!("to multiply, write {product}"))
            }
        }
    }

    #[cold]
    fn unknown_character(&self) -> FormulaError {
        let character = self.next.text.chars().next().unwrap_or_default();
        let message = format!("unexpected character {character:?}");
        let error = self.error(Kind::Syntax, self.next, message);
        error.help(match character {
            '¹' | '²' | '³' | '⁰'..='⁻' => "write a power with `^`, as in x^2",
            '[' | ']' | '{' | '}' => "group with round brackets",
            '|' => "write an absolute value as abs(x)",
            '√' => "write a root as sqrt(x)",
            '=' => "give only the right-hand side",
            '#' => "a comment must stand outside the quotes",
            '\u{fffd}' => "save the file as UTF-8",
            _ => "a formula has numbers, names, brackets and + - * / ^",
        })
    }
}

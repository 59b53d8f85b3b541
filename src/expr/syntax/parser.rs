//! Recursive descent, to a bounded depth.

use std::sync::Arc;

use super::callable::{Binary, Callable, RESERVED};
use super::lexer::{Token, is_minus, lowered};
use super::words::{Word, Words};
use super::{Expr, Head, Place, Source};
use crate::expr::{FormulaError, FormulaErrorKind as Kind};

/// The deepest nesting of brackets, signs and powers in the text of a formula.
const MAX_DEPTH: usize = 256;

const RANGE: &str =
    "a range is written `, i in 0..N`: indices start at 0, and it leaves out its end";

type Parsed = Result<Expr, FormulaError>;
/// An index, its first value and its end.
type Range<'a> = (Word<'a>, Expr, Expr);

pub(in crate::expr) fn parse(source: &Arc<Source>) -> Parsed {
    let mut parser = Parser { words: Words::new(source), depth: 0 };
    let mut expr = parser.sum()?;
    if parser.next() == Token::Comma {
        expr = parser.each(expr)?;
    }
    if parser.next() == Token::End { Ok(expr) } else { Err(parser.words.unexpected_after(&expr)) }
}

struct Parser<'a> {
    words: Words<'a>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn next(&self) -> Token {
        self.words.next.token
    }

    fn nested(&mut self, rule: fn(&mut Self) -> Parsed) -> Parsed {
        if self.depth == MAX_DEPTH {
            return Err(self.too_deep());
        }
        self.depth += 1;
        let result = rule(self);
        self.depth -= 1;
        result
    }

    #[cold]
    fn too_deep(&self) -> FormulaError {
        let message = format!("the formula is nested more than {MAX_DEPTH} levels deep");
        let error = self.words.error(Kind::Limit, self.words.previous, message);
        error.help("give its inner parts names, as definitions")
    }

    fn sum(&mut self) -> Parsed {
        let mut terms = vec![self.product()?];
        loop {
            if self.words.accept(Token::Plus) {
                terms.push(self.product()?);
            } else if self.words.accept(Token::Minus) {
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
            let head = match self.next() {
                Token::Times => Head::Multiply,
                Token::Over => Head::Divide,
                Token::Percent => Head::Remainder,
                _ => return Ok(product),
            };
            self.words.advance();
            product = Expr::new(head, [product, self.factor()?]);
        }
    }

    fn factor(&mut self) -> Parsed {
        if self.words.accept(Token::Minus) {
            return Ok(-self.nested(Self::factor)?);
        }
        if self.words.accept(Token::Plus) {
            return self.nested(Self::factor);
        }
        let base = self.atom()?;
        if self.words.accept(Token::Superscript) {
            let exponent: String = self.words.previous.text.chars().filter_map(lowered).collect();
            return Ok(base.pow(Expr::decimal(exponent.trim_start_matches('+'))));
        }
        Ok(if self.words.accept(Token::Caret) {
            base.pow(self.nested(Self::factor)?)
        } else {
            base
        })
    }

    fn atom(&mut self) -> Parsed {
        if !matches!(self.next(), Token::Number | Token::Name | Token::Open | Token::OpenSquare) {
            return Err(self.words.missing_operand());
        }
        let word = self.words.advance();
        let place = self.words.place(word);
        match word.token {
            Token::Number => {
                Ok(Expr::new(Head::Number(word.text.replace(is_minus, "-").into(), place), []))
            }
            Token::Name if self.next() == Token::Open => self.call(word),
            Token::Name if RESERVED.contains(&word.text) => Err(self.words.bare_function(word)),
            Token::Name => {
                let is_element = self.words.accept(Token::OpenSquare);
                let indices = if is_element { self.list(self.words.previous)? } else { Vec::new() };
                Ok(Expr::new(Head::Name(word.text.into(), place), indices))
            }
            Token::OpenSquare => Ok(Expr::new(Head::List(place), self.list(word)?)),
            _ => {
                let inner = self.nested(Self::sum)?;
                self.close(word, &inner).map(|()| inner)
            }
        }
    }

    /// The formulas between square brackets.
    fn list(&mut self, open: Word<'a>) -> Result<Vec<Expr>, FormulaError> {
        let mut items = vec![self.nested(Self::sum)?];
        while self.words.accept(Token::Comma) {
            items.push(self.nested(Self::sum)?);
        }
        self.close(open, &items[items.len() - 1]).map(|()| items)
    }

    fn call(&mut self, name: Word<'a>) -> Parsed {
        let Some(callable) = Callable::from_name(name.text) else {
            return Err(self.words.unknown_function(name));
        };
        let open = self.words.advance();
        let call = Call { name, open, callable };
        if callable == Callable::Sum && self.words.at_range() {
            return Err(self.usage(call).help(format!("the term comes first; {RANGE}")));
        }
        let first = self.nested(Self::sum)?;
        match callable {
            Callable::Unary(function) => self.finish(call, Head::Call(function), vec![first], 1),
            Callable::Binary(function @ (Binary::Min | Binary::Max)) => {
                self.extremum(call, function, first)
            }
            Callable::Binary(function) => self.finish(call, Head::Binary(function), vec![first], 2),
            Callable::Pow => self.finish(call, Head::Power, vec![first], 2),
            Callable::If => {
                let Token::Compare(comparison) = self.next() else {
                    return Err(self.misused(call, &first));
                };
                self.words.advance();
                let sides = vec![first, self.nested(Self::sum)?];
                self.finish(call, Head::If(comparison), sides, 4)
            }
            Callable::Sum => self.sum_over(call, first),
        }
    }

    /// Reads the rest of `count` operands, and the closing bracket.
    fn finish(
        &mut self,
        call: Call<'a>,
        head: Head,
        mut operands: Vec<Expr>,
        count: usize,
    ) -> Parsed {
        while operands.len() < count && self.words.accept(Token::Comma) {
            operands.push(self.nested(Self::sum)?);
        }
        if operands.len() < count || !self.words.accept(Token::Close) {
            return Err(self.misused(call, &operands[operands.len() - 1]));
        }
        Ok(Expr::new(head, operands))
    }

    fn extremum(&mut self, call: Call<'a>, function: Binary, first: Expr) -> Parsed {
        let mut operands = vec![first];
        // In max(q, 0,5) the last comma is more likely a decimal one.
        while (operands.len() == 1 || !self.words.at_decimal_comma())
            && self.words.accept(Token::Comma)
        {
            if operands.len() == 2 {
                operands = vec![Expr::new(Head::Binary(function), operands)];
            }
            operands.push(self.nested(Self::sum)?);
        }
        self.finish(call, Head::Binary(function), operands, 2)
    }

    fn sum_over(&mut self, call: Call<'a>, term: Expr) -> Parsed {
        if self.words.next.text == "for" {
            return Err(self.usage(call).help(RANGE));
        }
        let ranges = self.ranges(&|parser, before| match before {
            Some(before) => parser.misused(call, before),
            None => parser.usage(call),
        })?;
        if ranges.is_empty() || !self.words.accept(Token::Close) {
            return Err(self.misused(call, ranges.last().map_or(&term, |range| &range.2)));
        }
        Ok(self.over(ranges, Head::SumOver, term))
    }

    /// Reads the ranges after a whole formula. A comma that begins none is simply out of place.
    fn each(&mut self, formula: Expr) -> Parsed {
        let stray_comma = self.words.unexpected_after(&formula);
        let ranges = self.ranges(&|parser, before| match before {
            None if !matches!(parser.words.previous.text, "in" | "=")
                && parser.words.previous.token != Token::Dots =>
            {
                stray_comma.clone()
            }
            _ => parser.words.error(
                Kind::Syntax,
                parser.words.previous,
                "a range is written i in 0..N",
            ),
        })?;
        if ranges.len() > MAX_DEPTH {
            return Err(self.too_deep());
        }
        Ok(self.over(ranges, Head::Each, formula))
    }

    /// Reads any number of `, i in A..B`. `mistake` is given the formula after which one goes wrong.
    fn ranges(
        &mut self,
        mistake: &dyn Fn(&Self, Option<&Expr>) -> FormulaError,
    ) -> Result<Vec<Range<'a>>, FormulaError> {
        let mut ranges = Vec::new();
        while self.words.accept(Token::Comma) {
            let (index, keyword) = (self.words.advance(), self.words.advance());
            if index.token != Token::Name || keyword.text != "in" {
                let error = mistake(self, None);
                return Err(if keyword.text == "=" { error.help(RANGE) } else { error });
            }
            if self.words.next.text == "range" && self.words.after_next().token == Token::Open {
                return Err(mistake(self, None).help(RANGE));
            }
            let first = self.nested(Self::sum)?;
            if self.words.next.text == ":" {
                return Err(mistake(self, None).help(RANGE));
            } else if !self.words.accept(Token::Dots) {
                return Err(mistake(self, Some(&first)));
            }
            if self.words.next.text == "=" {
                return Err(mistake(self, None).help("a range leaves out its end: write 0..N + 1"));
            }
            ranges.push((index, first, self.nested(Self::sum)?));
        }
        Ok(ranges)
    }

    /// The first range is the outermost.
    fn over(
        &self,
        ranges: Vec<Range<'a>>,
        head: fn(Box<str>, Option<Place>) -> Head,
        term: Expr,
    ) -> Expr {
        ranges.into_iter().rev().fold(term, |term, (index, first, end)| {
            Expr::new(head(index.text.into(), self.words.place(index)), [term, first, end])
        })
    }

    fn close(&mut self, open: Word<'a>, before: &Expr) -> Result<(), FormulaError> {
        let closing = if open.token == Token::Open { Token::Close } else { Token::CloseSquare };
        if self.words.accept(closing) { Ok(()) } else { Err(self.unclosed(open, before)) }
    }

    #[cold]
    fn unclosed(&self, open: Word<'a>, before: &Expr) -> FormulaError {
        if !matches!(self.next(), Token::End | Token::Close | Token::CloseSquare) {
            return self.words.unexpected_after(before);
        }
        self.words.error(Kind::Syntax, open, format!("this `{}` is never closed", open.text))
    }

    /// The error for a call that does not go on as it must after the operand `before`.
    #[cold]
    fn misused(&self, call: Call<'a>, before: &Expr) -> FormulaError {
        match self.next() {
            Token::Close | Token::Comma if !self.words.at_decimal_comma() => self.usage(call),
            _ => self.unclosed(call.open, before),
        }
    }

    #[cold]
    fn usage(&self, Call { name, callable, .. }: Call<'a>) -> FormulaError {
        let arguments = match callable {
            Callable::Unary(_) => "one argument",
            Callable::Binary(Binary::Min | Binary::Max) => "two or more arguments",
            Callable::Binary(_) | Callable::Pow => "two arguments",
            Callable::If => "a comparison and two values, as in if(a < b, then, else)",
            Callable::Sum => "a term and a range, as in sum(q[i]^2, i in 0..N)",
        };
        self.words.error(Kind::Syntax, name, format!("`{}` takes {arguments}", name.text))
    }
}

/// A call whose arguments are being read.
#[derive(Clone, Copy)]
struct Call<'a> {
    name: Word<'a>,
    open: Word<'a>,
    callable: Callable,
}

//! Formulas back to text that parses to the same formula.

use std::fmt;

use super::{Comparison, Expr, Head};

/// How tightly an operation holds its operands.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Sum,
    Product,
    Sign,
    Power,
    Atom,
}

enum Piece<'a> {
    Text(&'a str),
    /// In brackets if it binds less tightly than this.
    Operand(&'a Expr, Precedence),
}

/// Appends the pieces of the outermost operation, and returns its precedence.
fn split<'a>(expr: &'a Expr, pieces: &mut Vec<Piece<'a>>) -> Precedence {
    use {Piece::*, Precedence::*};
    let operands = &expr.0.operands;
    let operand = |index, least| Operand(&operands[index], least);
    let mut enclose = |name, [open, close]: [&'a str; 2]| {
        pieces.extend([Text(name), Text(open)]);
        for (position, operand) in operands.iter().enumerate() {
            pieces.extend([Text(if position == 0 { "" } else { ", " }), Operand(operand, Sum)]);
        }
        pieces.push(Text(close));
    };
    match &expr.0.head {
        Head::Name(name, _) if !operands.is_empty() => enclose(name, ["[", "]"]),
        Head::Number(text, _) | Head::Name(text, _) => pieces.push(Text(text)),
        Head::List(_) => enclose("", ["[", "]"]),
        Head::Call(function) => enclose(function.name(), ["(", ")"]),
        Head::Binary(function) => enclose(function.name(), ["(", ")"]),
        Head::If(comparison) => {
            let symbol = match comparison {
                Comparison::Less => " < ",
                Comparison::AtMost => " <= ",
                Comparison::Greater => " > ",
                Comparison::AtLeast => " >= ",
            };
            pieces.extend([Text("if("), operand(0, Sum), Text(symbol), operand(1, Sum)]);
            pieces.extend([Text(", "), operand(2, Sum), Text(", "), operand(3, Sum), Text(")")]);
        }
        Head::SumOver(index, _) => {
            pieces.extend([Text("sum("), operand(0, Sum), Text(", "), Text(index), Text(" in ")]);
            pieces.extend([operand(1, Sum), Text(".."), operand(2, Sum), Text(")")]);
        }
        Head::Each(..) => {
            // The outermost range is written first.
            let (first, mut inner) = (pieces.len(), expr);
            while let (Head::Each(index, _), [term, from, end]) =
                (&inner.0.head, &inner.0.operands[..])
            {
                pieces.extend([Text(", "), Text(index), Text(" in "), Operand(from, Sum)]);
                pieces.extend([Text(".."), Operand(end, Sum)]);
                inner = term;
            }
            pieces.insert(first, Operand(inner, Sum));
        }
        Head::Remainder => pieces.extend([operand(0, Product), Text("%"), operand(1, Sign)]),
        Head::Power => pieces.extend([operand(0, Atom), Text("^"), operand(1, Sign)]),
        Head::Negate => pieces.extend([Text("-"), operand(0, Sign)]),
        Head::Multiply => pieces.extend([operand(0, Product), Text("*"), operand(1, Sign)]),
        Head::Divide => pieces.extend([operand(0, Product), Text("/"), operand(1, Sign)]),
        Head::Sum => {
            pieces.push(operand(0, Sum));
            for term in &operands[1..] {
                pieces.extend(match term.0.head {
                    Head::Negate => [Text(" - "), Operand(&term.0.operands[0], Product)],
                    _ => [Text(" + "), Operand(term, Product)],
                });
            }
        }
    }
    match expr.0.head {
        Head::Sum => Sum,
        Head::Multiply | Head::Divide | Head::Remainder => Product,
        Head::Negate => Sign,
        Head::Power => Power,
        _ => Atom,
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut pending = vec![Piece::Operand(self, Precedence::Sum)];
        while let Some(piece) = pending.pop() {
            match piece {
                Piece::Text(text) => formatter.write_str(text)?,
                Piece::Operand(expr, least) => {
                    let first = pending.len();
                    if split(expr, &mut pending) < least {
                        formatter.write_str("(")?;
                        pending.push(Piece::Text(")"));
                    }
                    pending[first..].reverse();
                }
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Expr({self})")
    }
}

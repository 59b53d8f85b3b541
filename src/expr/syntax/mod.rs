//! Formulas as they are written.

mod lexer;
mod operators;
mod parser;
mod print;

use std::str::FromStr;
use std::sync::Arc;

pub(super) use lexer::{continues_name, is_minus, is_name};
pub(super) use parser::parse;

use super::FormulaError;
use super::function::Function;
use super::source::{Place, Source};

/// A formula as written, parsed from text or built with operators. Clones share their parts.
///
/// Operators take an `Expr`, a reference to one, or an integer. They take no floats, since the
/// `f64` 0.1 is not one tenth: use [`ratio`](Self::ratio) or `"0.1".parse()`.
///
/// ```
/// use hbvm::Expr;
///
/// let q: Vec<Expr> = (0..3).map(|i| Expr::name(format!("q{i}"))).collect();
/// let springs: Expr = q.windows(2).map(|pair| (&pair[1] - &pair[0]).pow(2) / 2).sum();
/// assert_eq!(springs.to_string(), "(q1 - q0)^2/2 + (q2 - q1)^2/2");
/// ```
#[derive(Clone)]
pub struct Expr(pub(super) Arc<Tree>);

pub(super) struct Tree {
    pub head: Head,
    pub operands: Vec<Expr>,
}

pub(super) enum Head {
    /// Unsigned decimal text.
    Number(Box<str>),
    Name(Box<str>, Option<Place>),
    /// Of two or more terms; a difference has a negated one.
    Sum,
    Negate,
    Multiply,
    Divide,
    Power,
    Atan2,
    Call(Function),
}

impl Drop for Tree {
    // Recursion would overflow the stack on a long chain of operations.
    fn drop(&mut self) {
        while let Some(operand) = self.operands.pop() {
            if let Some(mut tree) = Arc::into_inner(operand.0) {
                self.operands.append(&mut tree.operands);
            }
        }
    }
}

impl Expr {
    fn new(head: Head, operands: impl Into<Vec<Self>>) -> Self {
        Self(Arc::new(Tree { head, operands: operands.into() }))
    }

    /// A variable, a parameter or a definition; `t` is the time and `pi` is π.
    pub fn name(name: impl AsRef<str>) -> Self {
        Self::new(Head::Name(name.as_ref().into(), None), [])
    }

    /// An exact fraction.
    pub fn ratio(numerator: i64, denominator: i64) -> Self {
        Self::integer(numerator) / Self::integer(denominator)
    }

    fn integer(value: i64) -> Self {
        let magnitude = Self::new(Head::Number(value.unsigned_abs().to_string().into()), []);
        if value < 0 { -magnitude } else { magnitude }
    }
}

impl From<i32> for Expr {
    fn from(value: i32) -> Self {
        Self::integer(value.into())
    }
}

impl From<&Expr> for Expr {
    fn from(expr: &Expr) -> Self {
        expr.clone()
    }
}

impl FromStr for Expr {
    type Err = FormulaError;

    fn from_str(text: &str) -> Result<Self, FormulaError> {
        FormulaError::check_length("the formula", text.len())?;
        parse(&Source::whole(text.into(), None))
    }
}

/// A formula in any form: text, an [`Expr`], an integer, or a reference to one of them.
pub trait IntoExpr {
    /// The formula, parsed if it is text.
    ///
    /// # Errors
    /// If the text is not a formula.
    fn into_expr(self) -> Result<Expr, FormulaError>;
}

impl IntoExpr for Expr {
    fn into_expr(self) -> Result<Expr, FormulaError> {
        Ok(self)
    }
}

impl IntoExpr for i32 {
    fn into_expr(self) -> Result<Expr, FormulaError> {
        Ok(self.into())
    }
}

impl IntoExpr for &str {
    fn into_expr(self) -> Result<Expr, FormulaError> {
        self.parse()
    }
}

impl IntoExpr for String {
    fn into_expr(self) -> Result<Expr, FormulaError> {
        self.parse()
    }
}

impl<E: IntoExpr + Clone> IntoExpr for &E {
    fn into_expr(self) -> Result<Expr, FormulaError> {
        self.clone().into_expr()
    }
}

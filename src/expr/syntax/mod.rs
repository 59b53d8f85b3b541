//! Formulas as they are written.

mod callable;
mod commas;
mod lexer;
mod operators;
mod parser;
mod print;
mod words;

use std::collections::HashSet;
use std::str::FromStr;
use std::sync::Arc;

pub(super) use callable::{Binary, Callable, RESERVED};
pub(super) use commas::doubtful_comma;
pub(super) use lexer::{Comparison, continues_name, is_minus, is_name};
pub use operators::Condition;
pub(super) use parser::parse;

use super::function::Function;
use super::source::{Place, Source};
use super::{FormulaError, FormulaErrorKind};

/// A formula as written, parsed from text or built with operators. Clones share their parts.
///
/// Operators take an `Expr`, a reference to one, an integer or an `f64`. A float means its
/// shortest decimal text, so 0.1 is one tenth in every precision. For a third, use
/// [`ratio`](Self::ratio).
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
    Number(Box<str>, Option<Place>),
    /// Its operands, if any, are indices.
    Name(Box<str>, Option<Place>),
    /// Of two or more terms; a difference has a negated one.
    Sum,
    Negate,
    Multiply,
    Divide,
    /// `%`, which is never negative.
    Remainder,
    Power,
    Call(Function),
    Binary(Binary),
    /// Its operands are the two sides of the comparison, then the two branches.
    If(Comparison),
    /// A sum over this index. Its operands are the term, the first index and the end.
    SumOver(Box<str>, Option<Place>),
    /// One formula for each index, with the operands of a sum.
    Each(Box<str>, Option<Place>),
    /// The values of an array.
    List(Option<Place>),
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
    pub(super) fn new(head: Head, operands: impl Into<Vec<Self>>) -> Self {
        Self(Arc::new(Tree { head, operands: operands.into() }))
    }

    /// A variable, a parameter or a definition; `t` is the time and `pi` is π.
    pub fn name(name: impl AsRef<str>) -> Self {
        Self::new(Head::Name(name.as_ref().into(), None), [])
    }

    /// An element of an array.
    ///
    /// ```
    /// use hbvm::Expr;
    ///
    /// let (i, size) = (Expr::name("i"), Expr::name("N"));
    /// let stretch = Expr::element("q", [(&i + 1) % &size]) - Expr::element("q", [&i]);
    /// let springs = stretch.pow(2).sum_over("i", 0, size);
    /// assert_eq!(springs.to_string(), "sum((q[(i + 1)%N] - q[i])^2, i in 0..N)");
    /// ```
    pub fn element(name: impl AsRef<str>, indices: impl IntoIterator<Item: Into<Self>>) -> Self {
        let indices: Vec<Self> = indices.into_iter().map(Into::into).collect();
        Self::new(Head::Name(name.as_ref().into(), None), indices)
    }

    /// The values of an array, to be given to its name.
    pub fn list(values: impl IntoIterator<Item: Into<Self>>) -> Self {
        Self::new(Head::List(None), values.into_iter().map(Into::into).collect::<Vec<_>>())
    }

    /// An exact fraction.
    pub fn ratio(numerator: i64, denominator: i64) -> Self {
        Self::integer(numerator) / Self::integer(denominator)
    }

    fn integer(value: i64) -> Self {
        Self::decimal(&value.to_string())
    }

    /// A number as Rust prints it. `inf` and `NaN` become 0/0, which is finite nowhere.
    fn decimal(text: &str) -> Self {
        match text.strip_prefix('-') {
            Some(magnitude) => -Self::decimal(magnitude),
            None if is_name(text) => Self::ratio(0, 0),
            None => Self::new(Head::Number(text.into(), None), []),
        }
    }

    /// Where its first name, number or list stands, if it came from text.
    pub(super) fn place(&self) -> Option<&Place> {
        self.parts().find_map(|part| match &part.0.head {
            Head::Number(_, place) | Head::Name(_, place) => place.as_ref(),
            Head::SumOver(_, place) | Head::Each(_, place) | Head::List(place) => place.as_ref(),
            _ => None,
        })
    }

    /// Itself and everything in it, from left to right. A shared part comes once.
    pub(super) fn parts(&self) -> impl Iterator<Item = &Self> {
        let (mut pending, mut seen) = (vec![self], HashSet::new());
        std::iter::from_fn(move || {
            let part = pending.pop()?;
            let is_new = |e: &&Self| Arc::strong_count(&e.0) == 1 || seen.insert(Arc::as_ptr(&e.0));
            pending.extend(part.0.operands.iter().rev().filter(is_new));
            Some(part)
        })
    }
}

impl From<i32> for Expr {
    fn from(value: i32) -> Self {
        Self::integer(value.into())
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Self::decimal(&format!("{value:?}"))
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

/// A formula in any form: text, an [`Expr`], a number, or a reference to one of them.
///
/// A float means its shortest decimal text, so 0.4 is four tenths in every precision.
pub trait IntoExpr {
    /// The formula, parsed if it is text.
    ///
    /// # Errors
    /// If the text is not a formula, or the number is not finite.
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

macro_rules! float_into_expr {
    ($($float:ty),*) => {$(
        impl IntoExpr for $float {
            fn into_expr(self) -> Result<Expr, FormulaError> {
                if !self.is_finite() {
                    let message = format!("numbers must be finite, and this one is {self}");
                    return Err(FormulaError::new(FormulaErrorKind::Value, message));
                }
                Ok(Expr::decimal(&format!("{self:?}")))
            }
        }
    )*};
}

float_into_expr!(f32, f64);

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

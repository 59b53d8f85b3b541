//! The names that a formula can call.

use crate::expr::function::Function;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::expr) enum Binary {
    Atan2,
    Hypot,
    Min,
    Max,
    /// x − y floor(x/y)
    Mod,
}

impl Binary {
    const ALL: [Self; 5] = [Self::Atan2, Self::Hypot, Self::Min, Self::Max, Self::Mod];

    pub fn name(self) -> &'static str {
        match self {
            Self::Atan2 => "atan2",
            Self::Hypot => "hypot",
            Self::Min => "min",
            Self::Max => "max",
            Self::Mod => "mod",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::expr) enum Callable {
    Unary(Function),
    Binary(Binary),
    Pow,
    If,
    Sum,
}

impl Callable {
    pub fn all() -> impl Iterator<Item = (&'static str, Self)> {
        let unary = Function::NAMED.iter().map(|&(name, function)| (name, Self::Unary(function)));
        let binary = Binary::ALL.map(|binary| (binary.name(), Self::Binary(binary)));
        unary.chain(binary).chain([("pow", Self::Pow), ("if", Self::If), ("sum", Self::Sum)])
    }

    /// An inverse function may start with `arc` or `ar` in place of `a`.
    pub fn from_name(name: &str) -> Option<Self> {
        let inverted = name.strip_prefix("arc").into_iter().chain(name.strip_prefix("ar"));
        let mut inverted = inverted.filter(|&rest| rest != "bs");
        let find = |is_named: &dyn Fn(&str) -> bool| Self::all().find(|entry| is_named(entry.0));
        find(&|known| known == name)
            .or_else(|| inverted.find_map(|rest| find(&|a| a.strip_prefix('a') == Some(rest))))
            .map(|entry| entry.1)
    }
}

/// The functions whose names nothing else can have. The list is closed, since a longer one would
/// refuse files that use the new words. Any other function is told from a name by its bracket.
pub(in crate::expr) const RESERVED: [&str; 17] = [
    "sqrt", "cbrt", "exp", "ln", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan",
    "atan2", "sinh", "cosh", "tanh", "abs",
];

/// How to write a function that other languages have.
pub(super) fn equivalent(name: &str) -> Option<&'static str> {
    Some(match name.to_lowercase().as_str() {
        "sqr" => "`sqrt` for the root, or x^2 for the square",
        "cot" | "ctg" => "1/tan(x)",
        "sec" => "1/cos(x)",
        "csc" | "cosec" => "1/sin(x)",
        "coth" => "1/tanh(x)",
        "sech" => "1/cosh(x)",
        "csch" => "1/sinh(x)",
        "exp2" => "2^x",
        "exp10" => "10^x",
        "ceil" => "-floor(-x)",
        "sgn" | "signum" => "sign(x)",
        "heaviside" => "step(x)",
        "fabs" => "abs(x)",
        "power" => "x^y",
        "ifelse" | "where" => "if(a < b, then, else)",
        _ => return None,
    })
}

//! The user's choices about the nonlinear iteration.

use std::fmt;
use std::str::FromStr;

use crate::InputError;

/// How a step's equations are solved. All solvers iterate to round-off, so they agree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Solver {
    /// Fixed point while that converges fast, and a Newton-type solver while the problem is stiff.
    #[default]
    Auto,
    /// Needs no Jacobian, and converges only if the step resolves the fastest motion.
    FixedPoint,
    /// Simplified Newton, which factors a matrix s times the problem's size.
    Newton,
    /// The blended iteration, which factors one matrix of the problem's size.
    Blended,
    /// The inner-outer triangular splitting, which factors one matrix of the problem's size.
    /// It needs s ≤ 6.
    Splitting,
}

/// Where a step's iteration starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Guess {
    /// From the previous step's polynomial, as far as that can be extrapolated.
    #[default]
    Auto,
    /// From γ = 0.
    Zero,
}

/// Implements `Display` and `FromStr` with the names of the command line.
macro_rules! names {
    ($type:ident, $what:literal, $($variant:ident = $name:literal),+) => {
        impl fmt::Display for $type {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(match self { $(Self::$variant => $name),+ })
            }
        }

        impl FromStr for $type {
            type Err = InputError;

            fn from_str(text: &str) -> Result<Self, InputError> {
                match text {
                    $($name => Ok(Self::$variant),)+
                    _ => Err(InputError::out_of_range(
                        $what,
                        format!("must be one of {}, not `{text}`", [$($name),+].join(", ")),
                    )),
                }
            }
        }
    };
}

names!(
    Solver,
    "the solver",
    Auto = "auto",
    FixedPoint = "fixed-point",
    Newton = "newton",
    Blended = "blended",
    Splitting = "splitting"
);
names!(Guess, "the guess", Auto = "auto", Zero = "zero");

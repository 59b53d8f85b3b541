//! The functions of one argument, and the choice between two values.

use crate::scalar::{DoubleDouble, RealField, exact, rows, simd, to_f64};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Function {
    Sqrt,
    Cbrt,
    Exp,
    Expm1,
    Ln,
    Log1p,
    Log2,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Abs,
    /// Zero at zero.
    Sign,
    /// Zero at zero.
    Step,
    Floor,
    /// The derivative of `Tanh`, for which 1 − tanh² would cancel. Formulas cannot call it.
    SechSquared,
}

impl Function {
    /// The first of a function's names is the one that is printed.
    pub const NAMED: &[(&str, Self)] = &[
        ("sqrt", Self::Sqrt),
        ("cbrt", Self::Cbrt),
        ("exp", Self::Exp),
        ("expm1", Self::Expm1),
        ("ln", Self::Ln),
        ("log", Self::Ln),
        ("log1p", Self::Log1p),
        ("log2", Self::Log2),
        ("log10", Self::Log10),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("asin", Self::Asin),
        ("acos", Self::Acos),
        ("atan", Self::Atan),
        ("sinh", Self::Sinh),
        ("cosh", Self::Cosh),
        ("tanh", Self::Tanh),
        ("asinh", Self::Asinh),
        ("acosh", Self::Acosh),
        ("atanh", Self::Atanh),
        ("abs", Self::Abs),
        ("sign", Self::Sign),
        ("step", Self::Step),
        ("floor", Self::Floor),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED.iter().find(|entry| entry.1 == self).map_or("sech²", |entry| entry.0)
    }

    #[inline(never)]
    pub fn apply<T: RealField>(self, x: T) -> T {
        match self {
            Self::Sqrt => x.sqrt(),
            Self::Cbrt => x.cbrt(),
            Self::Exp => x.exp(),
            Self::Expm1 => x.exp_m1(),
            Self::Ln => x.ln(),
            Self::Log1p => x.ln_1p(),
            Self::Log2 => x.log2(),
            Self::Log10 => x.log10(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Asinh => asinh(x),
            Self::Acosh => acosh(x),
            Self::Atanh => odd(x, T::atanh),
            Self::Abs => x.abs(),
            Self::Sign => sign(x),
            Self::Step => select(x, T::one(), T::zero()),
            Self::Floor => floor(x),
            Self::SechSquared => sech_squared(x),
        }
    }

    #[inline(never)]
    pub fn apply_to_row<T: RealField>(self, row: &mut [T]) {
        if let Some(lanes) = simd::cast_mut(row) {
            return self.on_lanes()(lanes, &mut []);
        }
        match (self, simd::cast_mut::<T, DoubleDouble>(row)) {
            (Self::Exp, Some(row)) => rows::exp(row),
            (Self::Ln, Some(row)) => rows::ln(row),
            (Self::Sin, Some(row)) => rows::sin(row),
            (Self::Cos, Some(row)) => rows::cos(row),
            _ => row.iter_mut().for_each(|x| *x = self.apply(x.clone())),
        }
    }

    /// The same in `f64`, where the lanes of a vector share the work. It ignores the second row.
    pub(super) fn on_lanes(self) -> fn(&mut [f64], &mut [f64]) {
        macro_rules! by_function {
            (lanes: $($function:ident)*; plain: $($plain:ident)*) => {
                match self {
                    $(Self::$function => |row, _| match row {
                        [x] => *x = Self::$function.apply(*x),
                        _ => rows::unary::<f64, rows::$function>(row, &|x| Self::$function.apply(x)),
                    },)*
                    $(Self::$plain => |row, _| row.iter_mut().for_each(|x| *x = Self::$plain.apply(*x)),)*
                }
            };
        }
        by_function!(
            lanes: Cbrt Exp Expm1 Ln Log1p Log2 Log10 Sin Cos Tan Asin Acos Atan
                Sinh Cosh Tanh Asinh Acosh Atanh SechSquared;
            plain: Sqrt Abs Sign Step Floor
        )
    }
}

/// `above` if `switch` is positive, and otherwise `other`. A switch that is NaN gives NaN.
#[inline(always)]
pub(super) fn select<T: RealField>(switch: T, above: T, other: T) -> T {
    let other = if switch <= T::zero() { other } else { switch.clone() };
    if switch > T::zero() { above } else { other }
}

#[inline(always)]
fn sign<T: RealField>(x: T) -> T {
    select(x.clone(), T::one(), select(-x, -T::one(), T::zero()))
}

/// Built from `f64` pieces, since `floor` of a dual number panics.
fn floor<T: RealField>(x: T) -> T {
    if simd::is::<T, f64>() || simd::is::<T, f32>() {
        return x.floor();
    }
    if !to_f64(&x).is_finite() {
        return if x.is_finite() { x.floor() } else { x };
    }
    let mut whole = T::zero();
    loop {
        match to_f64(&(x.clone() - whole.clone())).trunc() {
            0.0 => return if whole > x { whole - T::one() } else { whole },
            piece => whole += exact::<T>(piece),
        }
    }
}

/// An odd function from its positive half. The standard library's `atanh` cancels near −1.
fn odd<T: RealField>(x: T, function: fn(T) -> T) -> T {
    if x < T::zero() { -function(-x) } else { function(x) }
}

/// Whether x² hides a 1 added to it. The standard library's inverse hyperbolic functions overflow
/// far above there.
fn is_large<T: RealField>(x: &T) -> bool {
    x.clone() * T::default_epsilon() > T::one()
}

fn asinh<T: RealField>(x: T) -> T {
    odd(x, |x| if is_large(&x) { x.ln() + T::ln_2() } else { x.asinh() })
}

/// The standard library's cancels near 1.
fn acosh<T: RealField>(x: T) -> T {
    if is_large(&x) {
        return x.ln() + T::ln_2();
    }
    let excess = x.clone() - T::one();
    (excess.clone() + excess.sqrt() * (x + T::one()).sqrt()).ln_1p()
}

fn sech_squared<T: RealField>(x: T) -> T {
    let twice = x.clone() + x;
    let decay = if twice < T::zero() { twice } else { -twice }.exp();
    let sum = T::one() + decay.clone();
    exact::<T>(4.0) * decay / (sum.clone() * sum)
}

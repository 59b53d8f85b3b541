//! Zeros, infinities, NaN and the ends of the range behave as in `f64`.

use hbvm::scalar::traits::{AbsDiffEq, RelativeEq, UlpsEq};
use hbvm::scalar::{epsilon, to_f64};
use hbvm::{ComplexField, DoubleDouble as D, RealField};

use crate::types::{AnyFloat, Newtype, set_bits};

fn values() -> impl Iterator<Item = f64> {
    let sizes = [0.0, 5e-324, 1e-300, 0.5, 1.0, 2.0, 3.0, 710.0, 800.0, 1e300, f64::INFINITY];
    sizes.into_iter().flat_map(|x| [x, -x]).chain([f64::NAN])
}

fn of<T: RealField>(value: f64) -> T {
    T::from_subset(&value)
}

fn agrees<T: RealField>(value: &T, expected: f64) -> bool {
    let value = to_f64(value);
    if expected.is_nan() {
        return value.is_nan();
    }
    value.to_bits() == expected.to_bits() || (value / expected - 1.0).abs() < 1e-14
}

/// Calls each function on `T` and on `f64`, and notes where they differ.
macro_rules! compare {
    ($($name:ident)+ => $x:ident $arguments:tt, $plain:tt, $wrong:ident) => {$(
        compare!(@ $name $x $arguments $plain $wrong);
    )+};
    (@ $name:ident $x:ident ($($argument:expr)?) ($($plain:expr)?) $wrong:ident) => {
        let (value, expected) = (of::<T>($x).$name($($argument)?), $x.$name($($plain)?));
        if !agrees(&value, expected) {
            let call = format!("{}{:?}", stringify!($name), ($x, $($plain)?));
            $wrong.push(format!("{call} is {value}, not {expected:?}"));
        }
    };
}

fn functions_of_one_argument<T: RealField>() {
    let mut wrong = Vec::new();
    for x in values() {
        compare!(abs signum recip floor ceil round trunc fract sqrt cbrt => x(), (), wrong);
        compare!(exp exp2 exp_m1 ln ln_1p log2 log10 sinh cosh tanh asinh acosh atanh => x(), (), wrong);
        compare!(sin cos tan asin acos atan sinc argument modulus_squared => x(), (), wrong);
        for n in [0, 1, -1, 2, -2, 3, 17, -17, i32::MAX, i32::MIN] {
            compare!(powi => x(n), (n), wrong);
        }
        let value = || of::<T>(x);
        let pairs = [
            (value().sin_cos(), x.sin_cos()),
            (value().sinh_cosh(), x.sinh_cosh()),
            (value().to_exp(), x.to_exp()),
            (value().to_polar(), x.to_polar()),
        ];
        for (found, expected) in pairs {
            assert!(agrees(&found.0, expected.0) && agrees(&found.1, expected.1), "{x}: {found:?}");
        }
        assert_eq!(value().is_finite(), x.is_finite());
        assert_eq!(value().try_sqrt().is_some(), x.try_sqrt().is_some());
        assert!(x.is_nan() || value().is_sign_negative() == x.is_sign_negative());
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

fn functions_of_two_arguments<T: RealField>() {
    use std::ops::{Add, Div, Mul, Rem, Sub};

    let mut wrong = Vec::new();
    for (x, y) in values().flat_map(|x| values().map(move |y| (x, y))) {
        compare!(add sub mul div rem hypot powf log atan2 => x(of(y)), (y), wrong);
        // The sign of NaN and the order of two zeros are unspecified.
        if !y.is_nan() {
            compare!(copysign => x(of(y)), (y), wrong);
        }
        if x != y {
            compare!(max min => x(of(y)), (y), wrong);
        }
        let (a, b) = (of::<T>(x), of::<T>(y));
        assert_eq!(a.partial_cmp(&b), x.partial_cmp(&y), "{x} and {y}");
        assert_eq!([a == b, a < b, a <= b, a > b, a >= b], [x == y, x < y, x <= y, x > y, x >= y]);
        let (gap, share) = (|| of::<T>(0.75), of(0.25));
        assert_eq!(
            [a.abs_diff_eq(&b, gap()), a.relative_eq(&b, gap(), share), a.ulps_eq(&b, gap(), 4)],
            [x.abs_diff_eq(&y, 0.75), x.relative_eq(&y, 0.75, 0.25), x.ulps_eq(&y, 0.75, 4)],
            "{x} and {y}"
        );
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

fn behaves_as_f64<T: RealField>() {
    functions_of_one_argument::<T>();
    functions_of_two_arguments::<T>();
    for (found, expected) in [
        (T::from_u128(1 << 70), 2f64.powi(70)),
        (T::from_u128(u128::MAX), 2f64.powi(128)),
        (T::from_i128(i128::MIN), -2f64.powi(127)),
        (T::from_u64(u64::MAX), 2f64.powi(64)),
        (T::from_isize(-3), -3.0),
        (T::from_f32(f32::INFINITY), f64::INFINITY),
    ] {
        assert_eq!(found.as_ref().map(to_f64), Some(expected));
    }
}

#[test]
fn double_double() {
    behaves_as_f64::<D>();
}

#[test]
fn float() {
    set_bits(200);
    behaves_as_f64::<AnyFloat>();
}

#[test]
fn a_users_type() {
    behaves_as_f64::<Newtype>();
}

#[test]
fn the_low_part_counts() {
    let (below, one, above) = (D::from_sum(1.0, -1e-40), D::from(1), D::from_sum(1.0, 1e-40));
    assert!(below < one && one < above && -above < -one && above != one);
    assert_eq!((below.max(above), below.min(above), (-below).abs()), (above, below, below));
    for outside in [above.asin(), above.acos(), above.atanh(), below.acosh(), (-above).ln_1p()] {
        assert!(outside.high().is_nan());
    }
    let infinity = D::from(f64::INFINITY);
    assert_eq!((below.powf(infinity), above.powf(infinity)), (D::from(0), infinity));
    assert_eq!(epsilon::<D>(), D::from(2f64.powi(-104)));
}

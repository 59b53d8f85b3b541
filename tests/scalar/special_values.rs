//! Zeros, infinities, NaN and the ends of the range behave as in `f64`.

use hbvm::scalar::{epsilon, to_f64};
use hbvm::{ComplexField, DoubleDouble as D, RealField};

fn values() -> impl Iterator<Item = f64> {
    let sizes = [0.0, 5e-324, 1e-300, 0.5, 1.0, 2.0, 3.0, 710.0, 800.0, 1e300, f64::INFINITY];
    sizes.into_iter().flat_map(|x| [x, -x]).chain([f64::NAN])
}

fn agrees(value: D, expected: f64) -> bool {
    let value = to_f64(&value);
    if expected.is_nan() {
        return value.is_nan();
    }
    value.to_bits() == expected.to_bits() || (value / expected - 1.0).abs() < 1e-14
}

macro_rules! compare {
    ($($name:ident)+ => $arguments:tt, $wrong:ident) => {$(compare!(@ $name $arguments $wrong);)+};
    (@ $name:ident ($x:ident $(, $y:ident)?) $wrong:ident) => {
        let (value, expected) = (D::from($x).$name($($y.into())?), $x.$name($($y)?));
        if !agrees(value, expected) {
            let call = format!("{}{:?}", stringify!($name), ($x, $($y)?));
            $wrong.push(format!("{call} is {value}, not {expected:?}"));
        }
    };
}

#[test]
fn functions_of_one_argument() {
    let mut wrong = Vec::new();
    for x in values() {
        compare!(abs signum recip floor ceil round trunc fract sqrt cbrt => (x), wrong);
        compare!(exp exp2 exp_m1 ln ln_1p log2 log10 sinh cosh tanh asinh acosh atanh => (x), wrong);
        compare!(sin cos tan asin acos atan => (x), wrong);
        for n in [0, 1, -1, 2, -2, 3, 17, -17, i32::MAX, i32::MIN] {
            compare!(powi => (x, n), wrong);
        }
        let (sine, cosine) = D::from(x).sin_cos();
        assert!(agrees(sine, x.sin()) && agrees(cosine, x.cos()), "sin_cos({x})");
        assert_eq!(D::from(x).is_finite(), x.is_finite());
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn functions_of_two_arguments() {
    use std::ops::{Add, Div, Mul, Rem, Sub};

    let mut wrong = Vec::new();
    for (x, y) in values().flat_map(|x| values().map(move |y| (x, y))) {
        compare!(add sub mul div rem hypot powf log atan2 => (x, y), wrong);
        // The sign of NaN and the order of two zeros are unspecified.
        if !y.is_nan() {
            compare!(copysign => (x, y), wrong);
        }
        if x != y {
            compare!(max min => (x, y), wrong);
        }
        let (a, b) = (D::from(x), D::from(y));
        assert_eq!(a.partial_cmp(&b), x.partial_cmp(&y), "{x} and {y}");
        assert_eq!([a == b, a < b, a <= b, a > b, a >= b], [x == y, x < y, x <= y, x > y, x >= y]);
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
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

//! What makes a double-double a `RealField`.

use std::cmp::Ordering;

use simba::simd::PrimitiveSimdValue;
use twofloat::consts;

use super::rows::RowFunction;
use super::trigonometric::SinCos;
use super::{DoubleDouble as D, exponential as exp};
use crate::scalar::custom::{Arithmetic, methods};

impl Arithmetic for D {
    methods! {
        fn epsilon() -> D = D::from(f64::EPSILON * f64::EPSILON);
        fn largest() -> Option<D> = Some(f64::MAX.into());
        fn from_f64(value: f64) -> D = value.into();
        fn to_f64(x: &D) -> f64 = x.high();
        fn is_finite(x: &D) -> bool = x.high().is_finite();
        fn is_zero(x: &D) -> bool = x.high() == 0.0;
        fn is_sign_negative(x: &D) -> bool = x.high().is_sign_negative();

        fn add(a: &D, b: &D) -> D = a.plus(*b);
        fn sub(a: &D, b: &D) -> D = a.plus(-*b);
        fn mul(a: &D, b: &D) -> D = a.times(*b);
        fn div(a: &D, b: &D) -> D = a.over(*b);
        fn neg(x: &D) -> D = D::from_parts(-x.high(), -x.low());
        fn abs(x: &D) -> D = if x.high().is_sign_negative() { -*x } else { *x };
        fn sqrt(x: &D) -> D = x.square_root();
        fn floor(x: &D) -> D = x.rounded_down();

        fn powi(x: &D, n: i32) -> D = exp::powi(*x, n);
        fn powf(x: &D, n: &D) -> D = exp::powf(*x, *n);
        fn exp(x: &D) -> D = exp::exp(*x);
        fn exp2(x: &D) -> D = exp::exp2(*x);
        fn exp_m1(x: &D) -> D = exp::exp_m1(*x);
        fn ln(x: &D) -> D = exp::ln(*x);
        fn ln_1p(x: &D) -> D = exp::ln_1p(*x);
        fn log(x: &D, base: &D) -> D = exp::log(*x, *base);
        fn log2(x: &D) -> D = exp::log2(*x);
        fn sin(x: &D) -> D = SinCos::of(*x)[0];
        fn cos(x: &D) -> D = SinCos::of(*x)[1];
        fn sin_cos(x: &D) -> (D, D) = SinCos::of(*x).into();
        fn pi() -> D = D(consts::PI);
    }

    #[inline(always)]
    fn compare(a: &D, b: &D) -> Option<Ordering> {
        match a.high().partial_cmp(&b.high()) {
            Some(Ordering::Equal) => a.low().partial_cmp(&b.low()),
            order => order,
        }
    }
}

crate::real_field!(D);

impl PrimitiveSimdValue for D {}

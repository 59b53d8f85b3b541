//! The operators and conversions that a user tries first.

use hbvm::DoubleDouble as D;
use hbvm::scalar::traits::FromPrimitive;
use hbvm::scalar::{Float, integer, ratio};
use twofloat::TwoFloat;

#[test]
fn two_float_goes_both_ways() {
    let third: D = ratio(1, 3);
    let theirs = TwoFloat::from(third);
    assert_eq!((theirs.hi(), theirs.lo()), (third.high(), third.low()));
    assert_eq!(D::from(theirs), third);
    assert_eq!(D::from(TwoFloat::NEG_INFINITY), D::from(f64::NEG_INFINITY));
    assert!(TwoFloat::from(D::from(f64::INFINITY)) == TwoFloat::INFINITY);
    assert!(D::from(TwoFloat::from(D::from(-0.0))).high().is_sign_negative());
    assert!(D::from(TwoFloat::from(D::from(f64::NAN))).high().is_nan());
}

#[test]
#[allow(clippy::op_ref, reason = "generic code is written so")]
fn references_and_f64_are_operands() {
    let (a, b) = (D::from_sum(6.0, 1e-20), D::from(4));
    assert_eq!([&a + &b, &a - &b, &a * &b, &a / b, -&a], [a + b, a - b, a * b, a / b, -a]);
    assert_eq!([4.0 + a, 4.0 - a, 4.0 * a, 4.0 / a], [b + a, b - a, b * a, b / a]);
    assert_eq!((f64::from(a), f64::from(ratio::<Float<20>>(3, 4))), (6.0, 0.75));
}

#[test]
fn the_right_operand_is_still_inferred() {
    let mut x = D::from(3) * 2.0.into() + integer(1) - "0.5".parse().unwrap();
    x /= ratio(1, 2);
    assert!(x == 13.into() && x < 14.0.into());
}

#[test]
fn large_integers_keep_their_digits() {
    assert_eq!(D::from_u128((1 << 127) + 1), Some(D::from_sum(2f64.powi(127), 1.0)));
    assert_eq!(D::from_i128(i128::MAX), Some(D::from_sum(2f64.powi(127), -1.0)));
    let largest = Float::<128>::from_u128(u128::MAX).unwrap();
    assert_eq!(format!("{largest:.0}"), u128::MAX.to_string());
}

//! Decimal text, read and written at a scalar's own precision.

use std::fmt;

use num_bigint::{BigInt, Sign};
use num_rational::BigRational;
use num_traits::Pow;

use super::{
    DoubleDouble, RealField, exact, from_rational, precision_bits, simd, to_f64, to_rational,
};

/// No double-double depends on a later digit, and no other type unless it is wider still.
const MOST_DIGITS: usize = 1500;
/// Bounds the cost of a conversion.
const LARGEST_EXPONENT: i64 = 100_000;

/// Text that is not a decimal number.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is not a decimal number in range, such as 2, -0.5 or 1e-3")]
pub struct ParseNumberError(String);

impl ParseNumberError {
    pub(super) fn new(text: &str) -> Self {
        Self(text.chars().take(40).collect())
    }
}

/// Reads a decimal number, `inf` or `NaN` at the precision of `T`.
///
/// The result is the nearest number of a binary float or a [`DoubleDouble`].
///
/// # Errors
/// If the text is not a number, or if its exponent is beyond ±100 000 and `T` is not `f32`,
/// `f64` or `DoubleDouble`.
#[inline(never)]
pub fn parse<T: RealField>(text: &str) -> Result<T, ParseNumberError> {
    let refuse = || ParseNumberError::new(text);
    let nearest: f64 = text.parse().map_err(|_| refuse())?;
    if simd::is::<T, f32>() {
        return text.parse::<f32>().map(|value| T::from_subset(&value)).map_err(|_| refuse());
    }
    let is_out_of_range =
        simd::is::<T, DoubleDouble>() && (nearest == 0.0 || nearest.is_infinite());
    if simd::is::<T, f64>() || is_out_of_range {
        return Ok(exact(nearest));
    }
    let value = fraction_of(text, MOST_DIGITS.max(precision_bits::<T>()))?;
    Ok(value.map_or_else(|| exact(nearest), |value| from_rational(&value)))
}

/// The value of text that reads as an `f64`, or `None` if that holds it exactly.
fn fraction_of(text: &str, most_digits: usize) -> Result<Option<BigRational>, ParseNumberError> {
    let refuse = || ParseNumberError::new(text);
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let all_digits = whole.bytes().chain(fraction.bytes()).filter(u8::is_ascii_digit);
    let mut digits: Vec<u8> =
        all_digits.map(|digit| digit - b'0').skip_while(|&d| d == 0).collect();
    let is_small_integer = text.len() == whole.len() && digits.len() <= 7;
    if digits.is_empty() || is_small_integer {
        return Ok(None);
    }

    let kept = digits.len().min(most_digits);
    let shift = (digits.len() - kept) as i64 - fraction.len() as i64;
    let exponent = exponent.parse::<i64>().map_err(|_| refuse())?.saturating_add(shift);
    if !(-LARGEST_EXPONENT..=LARGEST_EXPONENT).contains(&exponent) {
        return Err(refuse());
    }
    digits.truncate(kept);
    let sign = if text.starts_with('-') { Sign::Minus } else { Sign::Plus };
    let integer = BigInt::from_radix_be(sign, &digits, 10).ok_or_else(refuse)?;
    Ok(Some(times_power_of_ten(&integer.into(), exponent)))
}

/// Writes a number with the fewest digits that [`parse`] reads back to the same value.
///
/// ```
/// use hbvm::{DoubleDouble, scalar};
///
/// assert_eq!(scalar::format(&scalar::ratio::<f32>(1, 3)), "0.33333334");
/// assert_eq!(scalar::format(&scalar::parse::<DoubleDouble>("1e-7")?), "1e-7");
/// # Ok::<(), scalar::ParseNumberError>(())
/// ```
#[inline(never)]
pub fn format<T: RealField>(value: &T) -> String {
    format_with(value, Notation::Shorter, None)
}

/// `Display` and `LowerExp` for any scalar, with the formatter's precision, width and sign.
#[doc(hidden)]
pub fn write<T: RealField>(
    value: &T,
    formatter: &mut fmt::Formatter<'_>,
    is_scientific: bool,
) -> fmt::Result {
    let notation = match formatter.precision() {
        _ if is_scientific => Notation::Scientific,
        Some(_) => Notation::Plain,
        None => Notation::Shorter,
    };
    let text = format_with(value, notation, formatter.precision());
    formatter.pad_integral(!text.starts_with('-'), "", text.trim_start_matches('-'))
}

#[derive(Clone, Copy, PartialEq)]
enum Notation {
    Plain,
    Scientific,
    Shorter,
}

/// With `places` after the point if given.
fn format_with<T: RealField>(value: &T, notation: Notation, places: Option<usize>) -> String {
    let nearest = to_f64(value);
    if !value.is_finite() || value.is_zero() {
        return match (notation, places.unwrap_or(0)) {
            (Notation::Scientific, places) => format!("{nearest:.places$e}"),
            (_, places) => format!("{nearest:.places$}"),
        };
    }
    let sign = if *value < T::zero() { "-" } else { "" };
    if simd::is::<T, f32>() || simd::is::<T, f64>() {
        let text = if simd::is::<T, f32>() {
            format!("{:e}", nearest as f32)
        } else {
            format!("{nearest:e}")
        };
        let (mantissa, exponent) = text[sign.len()..].split_once('e').unwrap_or_default();
        return lay_out(sign, &mantissa.replace('.', ""), exponent.parse().unwrap_or(0), notation);
    }

    let magnitude = to_rational(value.clone().abs());
    if let (Notation::Plain, Some(places)) = (notation, places) {
        let digits = format!("{:01$}", rounded(&magnitude, places as i64), places + 1);
        let (whole, fraction) = digits.split_at(digits.len() - places);
        return format!("{sign}{whole}{}{fraction}", if places > 0 { "." } else { "" });
    }
    let text_with = |count: usize| {
        let (digits, exponent) = leading_digits(&magnitude, count);
        let digits = if places.is_some() { &digits } else { digits.trim_end_matches('0') };
        lay_out(sign, digits, exponent, notation)
    };
    if let Some(places) = places {
        return text_with(places + 1);
    }
    // A double-double whose low part is far below its high part needs many more digits.
    let usual = precision_bits::<T>() * 3 / 10;
    let longer = if simd::is::<T, DoubleDouble>() { [40, 60, 120, 660].as_slice() } else { &[] };
    let mut texts = (usual..usual + 6).chain(longer.iter().copied()).map(text_with);
    texts.find(|text| parse(text).as_ref() == Ok(value)).unwrap_or_else(|| text_with(usual + 6))
}

/// `digits` stand for d.ddd × 10^`exponent`.
fn lay_out(sign: &str, digits: &str, exponent: i64, notation: Notation) -> String {
    let join = |whole: &str, fraction: &str| {
        format!("{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." })
    };
    if notation == Notation::Scientific || !(-4..16).contains(&exponent) {
        format!("{}e{exponent}", join(&digits[..1], &digits[1..]))
    } else if exponent < 0 {
        join("0", &("0".repeat((-exponent - 1) as usize) + digits))
    } else {
        let point = exponent as usize + 1;
        let padded = format!("{digits:0<point$}");
        join(&padded[..point], &padded[point..])
    }
}

/// The first `count` digits of a positive number, rounded, and the exponent of the first.
fn leading_digits(value: &BigRational, count: usize) -> (String, i64) {
    let bits = value.numer().bits() as i64 - value.denom().bits() as i64;
    let mut exponent = ((bits - 1) as f64 * std::f64::consts::LOG10_2).floor() as i64;
    loop {
        let digits = rounded(value, count as i64 - 1 - exponent).to_string();
        if digits.len() <= count {
            return (digits, exponent);
        }
        exponent += 1;
    }
}

/// The integer nearest to a positive `value` × 10^`exponent`; a tie goes to the even one.
fn rounded(value: &BigRational, exponent: i64) -> BigInt {
    let (top, bottom) = times_power_of_ten(value, exponent).into_raw();
    let (whole, twice_rest) = (&top / &bottom, top % &bottom * 2);
    let rounds_up = twice_rest > bottom || (twice_rest == bottom && whole.bit(0));
    whole + u8::from(rounds_up)
}

fn times_power_of_ten(value: &BigRational, exponent: i64) -> BigRational {
    let power = |n: i64| BigInt::from(10).pow(n.max(0) as u64);
    BigRational::new_raw(value.numer() * power(exponent), value.denom() * power(-exponent))
}

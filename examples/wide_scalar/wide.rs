//! A user's own scalar: dashu's float in 256 bits. It lives on the heap, so it is not `Copy`.

use std::cmp::Ordering;

use dashu_float::FBig;
use dashu_float::round::mode::HalfEven;
use hbvm::scalar::custom::Arithmetic;

const BITS: usize = 256;

type Big = FBig<HalfEven>;

/// `None` stands for every result that is not finite, where dashu would panic.
#[derive(Clone, Debug)]
pub struct Wide(Option<Big>);

impl Wide {
    fn zip(&self, other: &Self, operation: fn(&Big, &Big) -> Big) -> Self {
        Self(self.0.as_ref().zip(other.0.as_ref()).map(|(a, b)| operation(a, b)))
    }
}

#[rustfmt::skip]
impl Arithmetic for Wide {
    fn epsilon() -> Self { Self(Some(Big::ONE.with_precision(BITS).value() >> (BITS as isize - 1))) }
    fn to_f64(x: &Self) -> f64 { x.0.as_ref().map_or(f64::NAN, |x| x.to_f64().value()) }
    fn compare(a: &Self, b: &Self) -> Option<Ordering> { a.0.as_ref()?.partial_cmp(b.0.as_ref()?) }
    fn add(a: &Self, b: &Self) -> Self { a.zip(b, |a, b| a + b) }
    fn sub(a: &Self, b: &Self) -> Self { a.zip(b, |a, b| a - b) }
    fn mul(a: &Self, b: &Self) -> Self { a.zip(b, |a, b| a * b) }
    fn div(a: &Self, b: &Self) -> Self { if Self::is_zero(b) { Self(None) } else { a.zip(b, |a, b| a / b) } }
    fn sqrt(x: &Self) -> Self { Self(x.0.as_ref().filter(|x| **x >= Big::ZERO).map(Big::sqrt)) }

    fn from_f64(value: f64) -> Self {
        let finite = Big::try_from(value).ok().filter(|_| value.is_finite());
        Self(finite.map(|x| x.with_precision(BITS).value()))
    }
}

hbvm::real_field!(Wide);

//! Seeded arguments, and errors measured in a wider precision.

use std::ops::Range;

use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};
use dashu_float::FBig;
use dashu_float::round::mode::HalfEven;
use hbvm::scalar::to_f64;
use hbvm::{ComplexField, DoubleDouble as D, RealField};

pub type Big = FBig<HalfEven>;

pub const BITS: usize = 320;

pub fn big(value: impl Into<D>) -> Big {
    let part = |x: f64| Big::try_from(x).expect("a finite result").with_precision(BITS).value();
    let value = value.into();
    part(value.high()) + part(value.low())
}

pub fn relative_error(value: D, exact: &Big) -> f64 {
    if big(value) == *exact { 0.0 } else { ((big(value) - exact) / exact).to_f64().value() }
}

/// The exact value of a finite number of any range, with room for so many `bits`.
pub fn widened<T: RealField>(value: &T, bits: usize) -> Big {
    assert!(value.is_finite(), "{value} is not finite");
    let (mut rest, mut sum, mut scale) = (value.clone(), Big::ZERO.with_precision(bits).value(), 0);
    while !rest.is_zero() {
        let piece = to_f64(&rest);
        if piece.is_normal() {
            sum += Big::try_from(piece).unwrap() << scale;
            rest -= T::from_subset(&piece);
        } else {
            let step = if piece.is_infinite() { 500 } else { -500 };
            (rest, scale) = (rest * T::from_subset(&2f64.powi(-step)), scale + step as isize);
        }
    }
    sum.with_precision(bits).value()
}

pub struct Sampler(ChaCha8Rng);

impl Sampler {
    pub fn new() -> Self {
        Self(ChaCha8Rng::seed_from_u64(1))
    }

    pub fn below(&mut self, end: usize) -> usize {
        (self.0.next_u64() % end as u64) as usize
    }

    /// Any bit pattern, so every exponent is as likely.
    pub fn any_f64(&mut self) -> f64 {
        f64::from_bits(self.0.next_u64())
    }

    pub fn uniform(&mut self, range: Range<f64>) -> D {
        let mut unit = || (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
        let high = range.start + (range.end - range.start) * unit();
        D::from_sum(high, high * f64::EPSILON * (unit() - 0.5))
    }

    /// A positive number whose decimal exponent is uniform.
    pub fn magnitude(&mut self, exponents: Range<f64>) -> D {
        D::from(10f64.powf(self.uniform(exponents).high())) * self.uniform(0.9..1.0)
    }

    pub fn signed(&mut self, exponents: Range<f64>) -> D {
        self.magnitude(exponents) * self.uniform(-1.0..1.0).signum()
    }
}

//! Seeded arguments, and errors measured in 320 bits.

use std::ops::Range;

use dashu_float::FBig;
use dashu_float::round::mode::HalfEven;
use hbvm::{ComplexField, DoubleDouble as D};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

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

pub struct Sampler(ChaCha8Rng);

impl Sampler {
    pub fn new() -> Self {
        Self(ChaCha8Rng::seed_from_u64(1))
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

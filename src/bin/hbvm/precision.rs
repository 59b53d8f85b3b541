//! The scalar types that the command offers.

use std::borrow::Cow;
use std::str::FromStr;
use std::sync::atomic::{AtomicUsize, Ordering};

use hbvm::scalar::float::{BinaryFloat, MAX_BITS, MIN_BITS, Width};

/// Calls a generic function with the scalar type that a [`Precision`] names.
macro_rules! in_precision {
    ($precision:expr, $function:ident($($argument:expr),*)) => {{
        use crate::precision::{LongFloat, Precision, SHORT_BITS, ShortFloat};
        let precision: Precision = $precision;
        precision.select();
        match precision {
            Precision::F32 => $function::<f32>($($argument),*),
            Precision::F64 => $function::<f64>($($argument),*),
            Precision::Dd => $function::<hbvm::DoubleDouble>($($argument),*),
            Precision::Bits(..=SHORT_BITS) => $function::<ShortFloat>($($argument),*),
            Precision::Bits(_) => $function::<LongFloat>($($argument),*),
        }
    }};
}

/// Each type is another copy of the integrator to compile. With one size of storage for all
/// widths, copying it would make those up to here 1.5 times slower.
pub const SHORT_BITS: usize = 256;

pub type ShortFloat = BinaryFloat<Selected<{ SHORT_BITS / 64 }>>;
pub type LongFloat = BinaryFloat<Selected<{ MAX_BITS / 64 }>>;

/// All threads share it, and it changes only between runs.
static SELECTED_BITS: AtomicUsize = AtomicUsize::new(MAX_BITS);

/// The width that was [selected](Precision::select) last.
pub struct Selected<const LIMBS: usize>;

impl<const LIMBS: usize> Width for Selected<LIMBS> {
    type Storage = [u64; LIMBS];

    #[inline(always)]
    fn bits() -> usize {
        SELECTED_BITS.load(Ordering::Relaxed)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Precision {
    F32,
    F64,
    Dd,
    /// A binary float with so many significant bits.
    Bits(usize),
}

impl Precision {
    pub fn name(self) -> Cow<'static, str> {
        match self {
            Self::F32 => "f32".into(),
            Self::F64 => "f64".into(),
            Self::Dd => "dd".into(),
            Self::Bits(bits) => bits.to_string().into(),
        }
    }

    pub fn bits(self) -> usize {
        match self {
            Self::F32 => 24,
            Self::F64 => 53,
            Self::Dd => 105,
            Self::Bits(bits) => bits,
        }
    }

    /// Makes this the width of the command's floats, if it is one of them.
    pub fn select(self) {
        if let Self::Bits(bits) = self {
            SELECTED_BITS.store(bits, Ordering::Relaxed);
        }
    }
}

impl FromStr for Precision {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named = [Self::F32, Self::F64, Self::Dd].into_iter().find(|known| known.name() == text);
        let bits = text.parse().ok().filter(|bits| (MIN_BITS..=MAX_BITS).contains(bits));
        named.or(bits.map(Self::Bits)).ok_or_else(|| {
            format!(
                "the precision must be one of f32, f64, dd, or a number of bits from {MIN_BITS} \
                 to {MAX_BITS}, not `{text}`"
            )
        })
    }
}

//! The five scalar types behind all precisions, and values that may be of any of them.
//!
//! A float reads its width from its thread. The macros here set that around all generic code, and
//! put it back afterwards, so no value depends on what else the thread has done.

use std::cell::Cell;

use crate::scalar::float::{BinaryFloat, MAX_BITS, Width};

/// Each type is another copy of the integrator to compile. With one size of storage for all
/// widths, copying it would make those up to here 1.5 times slower.
pub(super) const SHORT_BITS: usize = 256;

pub(super) type ShortFloat = BinaryFloat<OfThread<{ SHORT_BITS / 64 }>>;
/// A float of any width.
pub type LongFloat = BinaryFloat<OfThread<{ MAX_BITS / 64 }>>;

thread_local! {
    static BITS: Cell<usize> = const { Cell::new(0) };
}

/// The width of the innermost [`WidthScope`].
#[derive(Debug)]
pub struct OfThread<const LIMBS: usize>;

impl<const LIMBS: usize> Width for OfThread<LIMBS> {
    type Storage = [u64; LIMBS];

    #[inline(always)]
    fn bits() -> usize {
        debug_assert!(BITS.get() != 0, "a float is used outside a scope of its width");
        BITS.get()
    }
}

/// Sets the width of this thread's floats, until it is dropped.
#[derive(Debug)]
pub struct WidthScope {
    outer: usize,
}

impl WidthScope {
    /// Enters a scope of so many significant bits.
    pub fn enter(bits: usize) -> Self {
        Self { outer: BITS.replace(bits) }
    }
}

impl Drop for WidthScope {
    fn drop(&mut self) {
        BITS.set(self.outer);
    }
}

/// A value for one of the scalar types. That for a float comes with its width.
#[derive(Clone)]
pub(super) enum ByScalar<F32, F64, Dd, Short, Long> {
    F32(F32),
    F64(F64),
    Dd(Dd),
    Short(usize, Short),
    Long(usize, Long),
}

/// The type that holds a `$generic<T>` for any of the scalar types.
macro_rules! Typed {
    ($generic:ident) => {
        $crate::runtime::scalars::ByScalar<
            $generic<f32>,
            $generic<f64>,
            $generic<$crate::DoubleDouble>,
            $generic<$crate::runtime::scalars::ShortFloat>,
            $generic<$crate::runtime::scalars::LongFloat>,
        >
    };
}

/// Evaluates `$body` with `$T` as the scalar of a precision, and gives a [`ByScalar`] of it.
macro_rules! typed {
    ($precision:expr, $T:ident => $body:expr) => {{
        use $crate::runtime::precision::Kind;
        use $crate::runtime::scalars::{ByScalar, LongFloat, SHORT_BITS, ShortFloat, WidthScope};
        match $precision.kind() {
            Kind::F32 => ByScalar::F32(typed!(@ $T = f32, $body)),
            Kind::F64 => ByScalar::F64(typed!(@ $T = f64, $body)),
            Kind::Dd => ByScalar::Dd(typed!(@ $T = $crate::DoubleDouble, $body)),
            Kind::Bits(bits) => {
                let _scope = WidthScope::enter(bits);
                match bits {
                    ..=SHORT_BITS => ByScalar::Short(bits, typed!(@ $T = ShortFloat, $body)),
                    _ => ByScalar::Long(bits, typed!(@ $T = LongFloat, $body)),
                }
            }
        }
    }};
    (@ $T:ident = $scalar:ty, $body:expr) => {{
        type $T = $scalar;
        $body
    }};
}

/// Evaluates `$body` for what a borrowed [`ByScalar`] holds.
macro_rules! with {
    ($typed:expr, $inner:pat => $body:expr) => {{
        use $crate::runtime::scalars::{ByScalar, WidthScope};
        match $typed {
            ByScalar::F32($inner) => $body,
            ByScalar::F64($inner) => $body,
            ByScalar::Dd($inner) => $body,
            ByScalar::Short(bits, $inner) => {
                let _scope = WidthScope::enter(*bits);
                $body
            }
            ByScalar::Long(bits, $inner) => {
                let _scope = WidthScope::enter(*bits);
                $body
            }
        }
    }};
}

/// Evaluates `$body`, whose type does not depend on `$T`, with that as the scalar of a precision.
macro_rules! in_precision {
    ($precision:expr, $T:ident => $body:expr) => {
        typed!($precision, $T => $body).into_inner()
    };
}

impl<V> ByScalar<V, V, V, V, V> {
    pub fn into_inner(self) -> V {
        let (Self::F32(value)
        | Self::F64(value)
        | Self::Dd(value)
        | Self::Short(_, value)
        | Self::Long(_, value)) = self;
        value
    }
}

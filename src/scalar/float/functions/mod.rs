//! The common elementary functions, in fixed point with a guard limb.
//!
//! Tables take the leading bits off an argument, and a series does the rest. There is no result for
//! special values, for huge or tiny arguments and next to a zero. The generic functions serve
//! there, since they keep the relative accuracy at any size.
//!
//! Products are truncated, which leaves a result up to about 2⁹ units off in its guard limb. Half
//! of that limb may cancel, so errors of one sign stay below 2⁻²⁰ ε. The rest is one rounding.

mod exponential;
mod fixed;
mod series;
mod trigonometric;

use super::kernels::Head;
use super::width::sealed::Array;
use super::{BinaryFloat, Width};
use fixed::{Extended, LARGEST_EXPONENT, MOST_CANCELLED};

#[derive(Clone, Copy, PartialEq)]
pub enum Function {
    Exp,
    ExpM1,
    Ln,
    Ln1p,
    Power,
    Sin,
    Cos,
    /// The only one with a second result.
    SinCos,
}

impl<W: Width> BinaryFloat<W> {
    /// Gives `None` for a result that is left to the generic function. Only a power has two
    /// `arguments`.
    #[inline(always)]
    pub(super) fn in_fixed_point(function: Function, arguments: &[&Self]) -> [Option<Self>; 2] {
        let [x, y] = [arguments[0], arguments[arguments.len() - 1]];
        let [mut first, mut second] = [W::Storage::ZERO; 2];
        let operands = [x, y].map(|x| (x.limbs.as_ref(), x.head()));
        let heads = evaluate(function, operands, Self::bits(), [first.as_mut(), second.as_mut()]);
        let number = |limbs, head: Head| Self { limbs, packed_head: head.packed() };
        [heads[0].map(|head| number(first, head)), heads[1].map(|head| number(second, head))]
    }
}

/// It names no width, so it is compiled once, for a few lengths that cover all widths.
#[inline(never)]
fn evaluate(
    function: Function,
    operands @ [_, (_, last)]: [(&[u64], Head); 2],
    bits: usize,
    results: [&mut [u64]; 2],
) -> [Option<Head>; 2] {
    let is_moderate = (1 - MOST_CANCELLED..=LARGEST_EXPONENT).contains(&last.exponent);
    if !operands[0].1.is_regular() || !(is_moderate || function == Function::Ln) {
        return [None; 2];
    }
    // With the guard limb and the one before the point.
    let in_limbs = match bits.div_ceil(64) + 2 {
        ..=4 => in_limbs::<4>,
        5..=6 => in_limbs::<6>,
        7..=10 => in_limbs::<10>,
        11..=14 => in_limbs::<14>,
        _ => in_limbs::<{ fixed::LONGEST - 1 }>,
    };
    in_limbs(function, operands, bits, results)
}

fn in_limbs<const N: usize>(
    function: Function,
    [x, y]: [(&[u64], Head); 2],
    bits: usize,
    [first, second]: [&mut [u64]; 2],
) -> [Option<Head>; 2] {
    let (x, mut second_head) = (&Extended::<N>::new(x), None);
    let result = match function {
        Function::Exp => exponential::exp(x),
        Function::ExpM1 => exponential::exp_m1(x),
        Function::Ln => exponential::ln(x),
        Function::Ln1p => exponential::ln_1p(x),
        Function::Power => exponential::powf(x, &Extended::new(y)),
        Function::Sin | Function::Cos | Function::SinCos => {
            let angle = trigonometric::Angle::new(x);
            if function == Function::SinCos {
                second_head = angle.cos().map(|cosine| cosine.round_into(second, bits));
            }
            if function == Function::Cos { angle.cos() } else { angle.sin() }
        }
    };
    [result.map(|result| result.round_into(first, bits)), second_head]
}

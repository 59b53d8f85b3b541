//! Unsigned integers as slices of 64-bit limbs, the least significant first.
//!
//! Everything is inlined into callers that know the lengths, so that the loops unroll.

/// A loop of up to 18 rounds, spelt out, since the compiler does not unroll a nest of loops whose
/// lengths vary.
macro_rules! unrolled {
    ($index:ident in $range:expr => $body:block) => {
        unrolled!(@ $index, $range, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17)
    };
    (@ $index:ident, $range:expr, $body:block, $($n:literal)+) => {{
        let std::ops::Range::<usize> { start, end } = $range;
        $(let $index: usize = $n;
        if start <= $index && $index < end $body)+
    }};
}
pub(super) use unrolled;

#[inline(always)]
pub fn join(high: u64, low: u64) -> u128 {
    u128::from(high) << 64 | u128::from(low)
}

#[inline(always)]
fn add_with_carry(a: u64, b: u64, carry: bool) -> (u64, bool) {
    let (sum, first) = a.overflowing_add(b);
    let (sum, second) = sum.overflowing_add(u64::from(carry));
    (sum, first | second)
}

/// `a * b + c + d` as a low and a high limb.
#[inline(always)]
pub fn multiply(a: u64, b: u64, c: u64, d: u64) -> (u64, u64) {
    let product =
        u128::from(a).wrapping_mul(b.into()).wrapping_add(c.into()).wrapping_add(d.into());
    (product as u64, (product >> 64) as u64)
}

/// Adds `term`, or subtracts it, without a branch. A difference carries unless it is negative.
#[inline(always)]
pub fn add_or_subtract(sum: &mut [u64], term: &[u64], subtract: bool) -> bool {
    let (mask, mut carry) = (u64::from(subtract).wrapping_neg(), subtract);
    for i in 0..sum.len() {
        (sum[i], carry) = add_with_carry(sum[i], term[i] ^ mask, carry);
    }
    carry
}

/// Sets `to` to a − b.
#[inline(always)]
pub fn difference(to: &mut [u64], a: &[u64], b: &[u64]) {
    let mut borrow = false;
    for i in 0..to.len() {
        let (rest, first) = a[i].overflowing_sub(b[i]);
        let (rest, second) = rest.overflowing_sub(borrow.into());
        (to[i], borrow) = (rest, first | second);
    }
}

/// Limb by limb: a vector copy of limbs that were just written stalls the processor.
#[inline(always)]
#[allow(clippy::manual_memcpy, reason = "see above")]
pub fn copy(to: &mut [u64], from: &[u64]) {
    for i in 0..to.len() {
        to[i] = from[i];
    }
}

#[inline(always)]
pub fn negate(x: &mut [u64]) {
    let mut carry = true;
    for limb in x {
        (*limb, carry) = add_with_carry(!*limb, 0, carry);
    }
}

/// Adds one limb, and returns the carry.
#[inline(always)]
pub fn increase(x: &mut [u64], mut by: u64) -> bool {
    for limb in x {
        let (sum, carry) = limb.overflowing_add(by);
        (*limb, by) = (sum, u64::from(carry));
    }
    by != 0
}

/// Adds `x * factor + carry`, and returns the limb that overflows.
#[inline(always)]
pub fn add_multiple(sum: &mut [u64], x: &[u64], factor: u64, mut carry: u64) -> u64 {
    for i in 0..sum.len() {
        (sum[i], carry) = multiply(x[i], factor, sum[i], carry);
    }
    carry
}

/// Adds a product to a sum of three limbs.
#[inline(always)]
pub fn add_product([low, middle, high]: &mut [u64; 3], a: u64, b: u64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: it touches only the registers that it names. The compiler's own code finds each carry
    // again by a comparison, and has twice the instructions.
    unsafe {
        std::arch::asm!(
            "mul {b}", "add {low}, rax", "adc {middle}, rdx", "adc {high}, 0",
            inout("rax") a => _, out("rdx") _, b = in(reg) b,
            low = inout(reg) *low, middle = inout(reg) *middle, high = inout(reg) *high,
            options(pure, nomem, nostack),
        );
    }
    #[cfg(not(target_arch = "x86_64"))]
    {
        let (sum, carry) = join(*middle, *low).overflowing_add(u128::from(a) * u128::from(b));
        (*low, *middle, *high) = (sum as u64, (sum >> 64) as u64, high.wrapping_add(carry.into()));
    }
}

/// The upper half of a product of two numbers of n limbs, from the n longest columns of its terms.
/// `sum` is what the others carry into them, and the limb below the half is returned.
#[inline(always)]
pub fn short_product(a: &[u64], b: &[u64], mut sum: [u64; 3], product: &mut [u64]) -> u64 {
    let (n, mut guard) = (a.len(), 0);
    unrolled!(k in 0..n => {
        for i in k..n {
            add_product(&mut sum, a[i], b[n - 1 + k - i]);
        }
        *product.get_mut(k.wrapping_sub(1)).unwrap_or(&mut guard) = sum[0];
        sum = [sum[1], sum[2], 0];
    });
    product[n - 1] = sum[0];
    guard
}

/// Subtracts `x * factor + borrow`, and returns the limb that is borrowed.
#[inline(always)]
pub fn subtract_multiple(rest: &mut [u64], x: &[u64], factor: u64, mut borrow: u64) -> u64 {
    for i in 0..rest.len() {
        let (low, high) = multiply(x[i], factor, borrow, 0);
        let (difference, is_negative) = rest[i].overflowing_sub(low);
        (rest[i], borrow) = (difference, high.wrapping_add(is_negative.into()));
    }
    borrow
}

#[inline(always)]
pub fn is_zero(x: &[u64]) -> bool {
    x.iter().fold(0, |any, limb| any | limb) == 0
}

/// Shifts right by any distance. The last bit is set if any that was lost was, which is all that
/// rounding needs to know of them.
#[inline(always)]
pub fn shift_right(x: &mut [u64], distance: u32) {
    let (length, bits, mut lost) = (x.len(), distance % 64, 0);
    if distance >= 64 {
        // By powers of two, since a variable index would keep `x` out of the registers.
        let limbs = (distance as usize / 64).min(length);
        macro_rules! by {
            ($($step:literal)+) => {$(
                if $step <= length && limbs & $step != 0 {
                    for i in 0..length {
                        lost |= if i < $step { x[i] } else { 0 };
                        x[i] = if i + $step < length { x[i + $step] } else { 0 };
                    }
                }
            )+};
        }
        by!(1 2 4 8 16 32);
    }
    lost |= (join(x[0], 0) >> bits) as u64;
    for i in 1..length {
        x[i - 1] = (join(x[i], x[i - 1]) >> bits) as u64;
    }
    x[length - 1] >>= bits;
    x[0] |= u64::from(lost != 0);
}

/// Shifts left by less than a limb.
#[inline(always)]
pub fn shift_left(x: &mut [u64], bits: u32) {
    for i in (1..x.len()).rev() {
        x[i] = x[i] << (bits % 64) | x[i - 1] >> 1 >> (!bits % 64);
    }
    x[0] <<= bits % 64;
}

//! Arithmetic on constant nodes, exact while they are small fractions.

use super::{Graph, Id, Node};
use crate::expr::function::Function;

/// The largest numerator or denominator: `f32` holds every integer up to here.
const LARGEST_PART: u64 = 1 << 24;

impl Graph {
    pub(super) fn as_ratio(&self, id: Id) -> Option<(u64, u64)> {
        match self[id] {
            Node::Ratio(numerator, denominator) => Some((numerator.into(), denominator.into())),
            _ => None,
        }
    }

    /// The node of a fraction, if it is small enough to have one.
    pub(super) fn ratio(&mut self, numerator: u64, denominator: u64) -> Option<Id> {
        let (mut divisor, mut rest) = (numerator, denominator);
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        if denominator == 0 || numerator.max(denominator) / divisor > LARGEST_PART {
            return None;
        }
        Some(self.insert(Node::Ratio((numerator / divisor) as u32, (denominator / divisor) as u32)))
    }

    /// The node of unsigned decimal text.
    pub(super) fn decimal(&mut self, text: &str) -> Id {
        text.parse()
            .ok()
            .map(|whole| (whole, 1))
            .or_else(|| decimal_fraction(text))
            .and_then(|(numerator, denominator)| self.ratio(numerator, denominator))
            .unwrap_or_else(|| self.insert_literal(&text.replace(['d', 'D'], "e")))
    }

    fn exact_product(&mut self, a: Id, b: Id) -> Option<Id> {
        let (a, b) = (self.as_ratio(a)?, self.as_ratio(b)?);
        self.ratio(a.0 * b.0, a.1 * b.1)
    }

    fn exact_quotient(&mut self, a: Id, b: Id) -> Option<Id> {
        let (a, b) = (self.as_ratio(a)?, self.as_ratio(b)?);
        self.ratio(a.0 * b.1, a.1 * b.0)
    }

    pub(super) fn scale_product(&mut self, a: Id, b: Id) -> Id {
        if a == Self::ONE || b == Self::ONE {
            return if a == Self::ONE { b } else { a };
        }
        for (factor, other) in [(a, b), (b, a)] {
            let Node::Div(numerator, denominator) = self[other] else { continue };
            if factor == denominator && self.as_ratio(factor).is_some_and(|ratio| ratio.0 != 0) {
                return numerator;
            }
            if let Some(numerator) = self.exact_product(factor, numerator) {
                return self.insert(Node::Div(numerator, denominator));
            }
        }
        self.exact_product(a, b).unwrap_or_else(|| self.insert(Node::Mul(a, b)))
    }

    pub(super) fn scale_quotient(&mut self, a: Id, b: Id) -> Id {
        match self[b] {
            _ if b == Self::ONE => a,
            // A mass comes out of p²/(2m) this way, with no rounding.
            Node::Div(numerator, denominator) if a == Self::ONE && denominator != Self::ZERO => {
                self.insert(Node::Div(denominator, numerator))
            }
            _ => self.exact_quotient(a, b).unwrap_or_else(|| self.insert(Node::Div(a, b))),
        }
    }

    /// A power of any node as products, with at most one square root and one division.
    pub fn expand_power(&mut self, base: Id, halves: i32) -> Id {
        let has_root = halves % 2 != 0;
        // Whole negative powers of a variable share one division.
        let inverts_first = halves < 0 && !has_root && !self.is_constant(base);
        let mut square = if inverts_first { self.insert(Node::Div(Self::ONE, base)) } else { base };
        let mut power = Self::ONE;
        if has_root {
            power = self.insert(Node::Call(Function::Sqrt, base));
        }
        let mut exponent = halves.unsigned_abs() / 2;
        while exponent > 0 {
            if exponent % 2 == 1 {
                power = self.scale_product(power, square);
            }
            exponent /= 2;
            if exponent > 0 {
                square = self.scale_product(square, square);
            }
        }
        if halves < 0 && !inverts_first { self.scale_quotient(Self::ONE, power) } else { power }
    }
}

/// Unsigned decimal text as a numerator and a denominator, if they fit.
pub(in crate::expr) fn decimal_fraction(text: &str) -> Option<(u64, u64)> {
    let (mantissa, exponent) = text.split_once(['e', 'E', 'd', 'D']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let digits: u64 = format!("0{whole}{fraction}").parse().ok()?;
    let exponent = exponent.parse::<i32>().ok()?.checked_sub(fraction.len().try_into().ok()?)?;
    let power = 10u64.checked_pow(exponent.unsigned_abs())?;
    Some(if exponent < 0 { (digits, power) } else { (digits.checked_mul(power)?, 1) })
}

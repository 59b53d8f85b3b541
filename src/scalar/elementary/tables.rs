//! Coefficients and constants in one precision, computed once on each thread.

use std::any::Any;
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use num_bigint::BigInt;
use num_rational::BigRational;

use super::constants::{self, Constant, GUARD};
use crate::scalar::{RealField, epsilon, exact, from_rational, precision_bits, to_f64};

thread_local! {
    static KNOWN: RefCell<Vec<Rc<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

pub(super) struct Tables<T> {
    /// Tells apart the precisions of a type whose width is chosen at run time.
    epsilon: T,
    constants: [OnceCell<T>; Constant::COUNT],
    pub quarter_turn: Period<T>,
    pub ln_2: Period<T>,
    /// 1/2!, 1/3!, 1/4!, …
    pub exp: Series<T>,
    /// 1/3!, 1/5!, 1/7!, …
    pub sin: Series<T>,
    /// 1/2!, 1/4!, 1/6!, …
    pub cos: Series<T>,
    /// 1/3, 1/5, 1/7, …
    pub odd: Series<T>,
}

pub(super) fn tables<T: RealField>() -> Rc<Tables<T>> {
    let unit = epsilon::<T>();
    let fits =
        |any: &&Rc<dyn Any>| any.downcast_ref().is_some_and(|t: &Tables<T>| t.epsilon == unit);
    let known = KNOWN.with_borrow(|known| known.iter().find(fits)?.clone().downcast().ok());
    known.unwrap_or_else(|| {
        let tables = Rc::new(Tables::new());
        KNOWN.with_borrow_mut(|known| known.push(tables.clone()));
        tables
    })
}

/// The nearest number to a constant.
pub fn constant<T: RealField>(name: Constant) -> T {
    tables::<T>().constants[name as usize].get_or_init(|| name.nearest()).clone()
}

impl<T: RealField> Tables<T> {
    fn new() -> Self {
        let factorial = |n: usize| (1..=n).product::<BigInt>();
        // The reduced arguments are at most ln 2/2, π/4 and (√2 − 1)/(√2 + 1) = 0.172.
        Self {
            epsilon: epsilon(),
            constants: Default::default(),
            quarter_turn: Period::new(constants::quarter_turn),
            ln_2: Period::new(constants::ln_2),
            exp: Series::new(0.36, |n| factorial(n + 2)),
            sin: Series::new(0.8 * 0.8, |n| factorial(2 * n + 3)),
            cos: Series::new(0.8 * 0.8, |n| factorial(2 * n + 2)),
            odd: Series::new(0.18 * 0.18, |n| (2 * n + 3).into()),
        }
    }
}

/// A power series whose coefficients are the inverses of integers.
pub(super) struct Series<T> {
    coefficients: Vec<T>,
    /// For each term but the first, the size of the argument up to which it is negligible.
    negligible_below: Vec<f64>,
}

impl<T: RealField> Series<T> {
    fn new(largest_argument: f64, divisor: impl Fn(usize) -> BigInt) -> Self {
        let bits = precision_bits::<T>() as f64;
        let (mut coefficients, mut negligible_below) = (Vec::new(), Vec::new());
        while negligible_below.last().is_none_or(|&size| size < largest_argument) {
            let n = coefficients.len();
            coefficients.push(from_rational(&BigRational::new_raw(1.into(), divisor(n))));
            // The next term is then below ε/16.
            let room = divisor(n + 1).bits() as f64 - 5.0 - bits;
            negligible_below.push((room / (n + 1) as f64).exp2());
        }
        Self { coefficients, negligible_below }
    }

    pub fn sum(&self, x: &T) -> T {
        self.sum_from(0, x)
    }

    /// Σ c\[first + n\] xⁿ.
    pub fn sum_from(&self, first: usize, x: &T) -> T {
        let size = to_f64(x).abs();
        // A size that underflows is no proof that a term is negligible.
        let last = self.negligible_below.partition_point(|&limit| limit <= size);
        let terms = self.coefficients.iter().skip(first).take(last + 1).rev().cloned();
        terms.reduce(|sum, term| sum.mul_add(x.clone(), term)).unwrap_or_else(T::zero)
    }
}

/// A constant in pieces of half the type's digits, whose products with a small integer are exact.
pub(super) struct Period<T> {
    digits: fn(usize) -> BigInt,
    nearest: f64,
    /// The integers that count as small are below this.
    limit: f64,
    pieces: [T; 6],
}

impl<T: RealField> Period<T> {
    fn new(digits: fn(usize) -> BigInt) -> Self {
        let width = precision_bits::<T>() / 2;
        let places = 7 * width + GUARD;
        let (mut rest, unit) = (digits(places), BigInt::from(1) << places);
        let fraction = |top: BigInt| BigRational::new_raw(top, unit.clone());
        let nearest = from_rational(&fraction(rest.clone()));
        let pieces = std::array::from_fn(|index| {
            let dropped = places - (index + 1) * width;
            let piece = (&rest >> dropped) << dropped;
            rest -= &piece;
            from_rational(&fraction(piece))
        });
        // Beyond 2³¹ the quotient in f64 would be too rough to leave the least remainder.
        Self { digits, nearest, limit: 2f64.powi(width.min(31) as i32), pieces }
    }

    /// The last 32 bits of n, with its sign, and r, where the finite x is n periods + r.
    pub fn reduce(&self, x: T) -> (i64, T) {
        let n = (to_f64(&x) / self.nearest).round();
        if n == 0.0 {
            return (0, x);
        }
        if n.abs() >= self.limit {
            return constants::reduce_exactly(x, self.digits);
        }
        (n as i64, self.pieces.iter().fold(x, |r, piece| piece.clone().mul_add(exact(-n), r)))
    }
}

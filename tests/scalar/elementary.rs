//! The generic elementary functions, in `Float` and in a user's type. Run with `--nocapture` to
//! see the errors.

use std::collections::BTreeMap;

use dashu_float::ops::CubicRoot;
use hbvm::RealField;
use hbvm::scalar::{epsilon, to_f64};

use crate::oracle::{Big, Sampler, widened};
use crate::types::{AnyFloat, Newtype, set_bits};

/// In units of ε, relative to the result.
const LIMIT: f64 = 3.0;

/// Makes arguments that use all of `T`'s digits, and keeps the worst error of each function.
struct Trial<T> {
    sampler: Sampler,
    bits: usize,
    epsilon: T,
    worst: BTreeMap<&'static str, f64>,
}

impl<T: RealField> Trial<T> {
    fn big(&self, x: &T) -> Big {
        widened(x, self.bits + 80)
    }

    fn uniform(&mut self, start: f64, end: f64) -> T {
        let share = T::from_subset(&self.sampler.uniform(0.0..0.99).high()).sqrt();
        T::from_subset(&start) + T::from_subset(&(end - start)) * share
    }

    /// A positive number whose binary exponent is uniform.
    fn size(&mut self, start: f64, end: f64) -> T {
        let exponent = self.sampler.uniform(start..end).high() as i32;
        self.uniform(0.5, 1.0) * T::from_subset(&2.0).powi(exponent)
    }

    fn signed(&mut self, start: f64, end: f64) -> T {
        self.size(start, end) * self.uniform(-2.0, 1.0).signum()
    }

    fn check(&mut self, name: &'static str, x: &T, found: T, exact: Big) {
        let error = match self.big(&found) - &exact {
            error if error == Big::ZERO => 0.0,
            error => (error / exact / self.big(&self.epsilon)).to_f64().value().abs(),
        };
        assert!(error <= LIMIT, "{name}({x}) is off by {error:.1} ε in {} bits", self.bits);
        let worst = self.worst.entry(name).or_default();
        *worst = worst.max(error);
    }
}

/// Checks functions that both types have under one name, on each argument.
macro_rules! functions {
    ($trial:ident: $($($name:ident)+ => $arguments:expr;)+) => {$(
        for x in $arguments {
            $($trial.check(stringify!($name), &x, x.clone().$name(), $trial.big(&x).$name());)+
        }
    )+};
}

/// `range` is the largest binary exponent to try.
fn are_accurate<T: RealField>(bits: usize, range: f64, rounds: usize) {
    let mut t =
        Trial::<T> { sampler: Sampler::new(), bits, epsilon: epsilon(), worst: BTreeMap::new() };
    let (one, digits) = (T::one, bits as f64 - 3.0);
    for _ in 0..rounds {
        let near_a_zero = t.signed(1.0, 12.0).round() * T::frac_pi_2();
        functions! { t:
            exp exp_m1 sinh cosh tanh =>
                [t.uniform(-5.0, 5.0), t.signed(-digits, 0.0), t.uniform(-0.6 * range, 0.6 * range)];
            ln log2 log10 => [t.uniform(0.1, 4.0), t.size(-range, range), one() + t.signed(-digits, 0.0)];
            ln_1p atanh asin acos =>
                [t.uniform(-0.99, 1.0), t.signed(-range, 0.0), t.size(-digits, 0.0) - one()];
            asinh cbrt atan => [t.uniform(-4.0, 4.0), t.signed(-digits, digits), t.signed(-range, range)];
            acosh => [one() + t.size(-digits, 4.0), t.size(2.0, range)];
            sin cos tan => [t.uniform(-7.0, 7.0), t.signed(-digits, 40.0), t.signed(0.0, range), near_a_zero];
        }
        let x = t.uniform(-range, range);
        t.check("exp2", &x, x.clone().exp2(), t.big(&(one() + one())).powf(&t.big(&x)));
        for x in [one() + t.size(-digits.min(50.0), 0.0), t.size(-9.0, 9.0)] {
            let y = t.uniform(-0.6 * range, 0.6 * range) / x.clone().ln();
            t.check("powf", &x, x.clone().powf(y.clone()), t.big(&x).powf(&t.big(&y)));
            let other = t.size(-range, range);
            t.check("log", &x, other.clone().log(x.clone()), t.big(&other).ln() / t.big(&x).ln());
        }
        for largest in [8.0, range / 2.0] {
            let (x, n) = (t.signed(0.0, 2.0), to_f64(&t.uniform(-largest, largest)) as i32);
            t.check("powi", &x, x.clone().powi(n), t.big(&x).powi(n.into()));
        }
        let x = t.signed(30.0 - range, range - 30.0);
        let y = x.clone() * t.signed(-20.0, 20.0);
        let (a, b) = (t.big(&x), t.big(&y));
        t.check("hypot", &x, x.clone().hypot(y.clone()), a.hypot(&b));
        t.check("atan2", &x, x.clone().atan2(y.clone()), a.atan2(&b));
        t.check("rem", &x, x.clone() % y, &a - (&a / &b).trunc() * &b);
    }
    println!("{bits} bits: {:.1?}", t.worst.iter().collect::<Vec<_>>());

    let [one, two, ten] = [1.0, 2.0, 10.0].map(|x| t.big(&T::from_subset(&x)));
    let pi = Big::pi(bits + 80);
    for (value, exact) in [
        (T::pi(), pi.clone()),
        (T::frac_pi_3(), &pi / 3),
        (T::frac_2_pi(), &two / &pi),
        (T::frac_2_sqrt_pi(), &two / pi.sqrt()),
        (T::e(), one.exp()),
        (T::log2_e(), &one / two.ln()),
        (T::ln_2(), two.ln()),
        (T::ln_10(), ten.ln()),
    ] {
        assert!(t.big(&value) == exact.with_precision(bits).value(), "{value} in {bits} bits");
    }
}

#[test]
fn in_floats() {
    for (bits, rounds) in [(16, 40), (20, 20), (40, 20), (113, 10), (256, 5), (300, 5), (1024, 2)] {
        set_bits(bits);
        are_accurate::<AnyFloat>(bits, 3000.0, rounds);
    }
}

#[test]
fn in_a_users_type() {
    are_accurate::<Newtype>(53, 900.0, 100);
}

//! The functions that `Float` finds in fixed point are rounded but once, and so have no bias.

use hbvm::scalar::{Float, epsilon};
use hbvm::{ComplexField, RealField};

use crate::oracle::{Big, Sampler, widened};
use crate::types::{AnyFloat as F, set_bits};

/// Next to each change in the length of the fixed-point numbers, and some between.
const WIDTHS: [usize; 14] = [16, 53, 64, 65, 128, 129, 255, 256, 257, 512, 513, 768, 769, 1024];

/// Within half a unit in the last place, but for the 2⁻²⁰ of one that the guard limb may be off.
fn check(name: &str, x: F, found: F, exact: impl Fn(Big) -> Big, bits: usize) {
    let exact = exact(widened(&x, bits + 80));
    let unit =
        Big::ONE << (exact.repr().exponent() + exact.repr().digits() as isize - bits as isize);
    let error = ((widened(&found, bits + 80) - exact) / unit).to_f64().value();
    assert!(
        error.abs() <= 0.5 + 0.5f64.powi(20),
        "{name}({x}) is {error} units off in {bits} bits"
    );
}

macro_rules! functions {
    ($($name:ident)+ => $x:expr, $bits:expr) => {{
        let x: F = $x;
        $(check(stringify!($name), x, x.$name(), |x| x.$name(), $bits);)+
    }};
}

/// With all its digits in use.
fn uniform(sampler: &mut Sampler, end: f64) -> F {
    F::from(sampler.uniform(0.01..0.99).high()).sqrt() * end.into()
}

#[test]
fn any_argument_gives_the_nearest_number() {
    let mut sampler = Sampler::new();
    for bits in WIDTHS {
        set_bits(bits);
        for round in 0..4096 / bits.max(64) {
            let sign = [1.0, -1.0][round % 2];
            let size = 2f64.powi(sampler.below(40) as i32 - 27);
            functions!(sin cos exp exp_m1 => uniform(&mut sampler, 7.0 * sign), bits);
            functions!(sin cos exp exp_m1 => uniform(&mut sampler, size * sign), bits);
            functions!(sin cos => uniform(&mut sampler, 1e9 * sign), bits);
            functions!(ln ln_1p => uniform(&mut sampler, size), bits);
            functions!(ln_1p => uniform(&mut sampler, sign), bits);
            functions!(ln => uniform(&mut sampler, 3.0).powi(3001), bits);
            let (x, y) = (uniform(&mut sampler, 3.0), uniform(&mut sampler, size * sign));
            check("powf", x, x.powf(y), |x| x.powf(&widened(&y, bits + 80)), bits);
            assert_eq!(y.sin_cos(), (y.sin(), y.cos()));
        }
    }
}

#[test]
fn so_does_one_at_the_edge_of_a_period_or_of_a_table() {
    for bits in [24, 64, 127, 256, 400, 1024] {
        set_bits(bits);
        let around = |x: F| [x - x * epsilon(), x, x + x * epsilon()];
        for n in [1, -3, 5, 7, -1001] {
            around(F::frac_pi_4() * n.into())
                .into_iter()
                .for_each(|x| functions!(sin cos => x, bits));
            around(F::ln_2() * n.into())
                .into_iter()
                .for_each(|x| functions!(exp exp_m1 => x, bits));
        }
        for step in [0.5f64.powi(7), 0.5f64.powi(14), 0.5f64.powi(21), 0.5, 0.5f64.powi(31)] {
            around(step.into()).into_iter().for_each(|x| functions!(sin cos ln ln_1p => x, bits));
            around((-step).into())
                .into_iter()
                .for_each(|x| functions!(exp exp_m1 ln_1p => x, bits));
            around(F::from(step).exp() * 2.into())
                .into_iter()
                .for_each(|x| functions!(ln => x, bits));
        }
    }
}

#[test]
fn results_leave_the_range_as_zero_and_infinity() {
    set_bits(200);
    let infinity = F::from(f64::INFINITY);
    for x in [45_427.0, 1e9, 2e9].map(F::from) {
        assert_eq!([x.exp(), (-x).exp(), (-x).exp_m1()], [infinity, 0.into(), (-1).into()]);
        assert_eq!([x.powf(x), x.powf(-x), x.exp_m1()], [infinity, 0.into(), infinity]);
    }
    functions!(exp => 45_426.into(), 200);
    functions!(exp => (-45_426).into(), 200);
    functions!(ln => F::max_value().unwrap(), 200);
}

#[test]
fn the_storage_changes_no_bit() {
    fn values<T: RealField + Copy>() -> [String; 4] {
        let x = T::from_subset(&7.0).sqrt();
        [x.sin(), x.cos(), x.exp(), x.ln()].map(|y| hbvm::scalar::format(&y))
    }
    set_bits(53);
    assert_eq!(values::<Float<53>>(), values::<F>());
    set_bits(128);
    assert_eq!(values::<Float<128>>(), values::<F>());
}

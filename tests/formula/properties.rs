//! Random formulas against a direct evaluation in dual numbers.

use hbvm::{ComplexField, Expr, Formula, Problem, RealField};
use num_dual::Dual64;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::system;

const POINT: [f64; 4] = [0.73, -1.21, 0.37, 1.9];
const TIME: f64 = 0.59;

/// A formula; its value with its derivative by each variable, and by itself; and the largest value
/// or slope met so far, which bounds how much round-off is amplified.
#[derive(Clone, Debug)]
struct Sample(Expr, [Dual64; 5], f64);

impl Sample {
    fn new(expr: Expr, operands: &[&Self], value: impl Fn(usize) -> Dual64) -> Self {
        let mut values: [Dual64; 5] = std::array::from_fn(value);
        let sizes = values.iter().flat_map(|v| [v.re.abs(), v.eps.abs()]);
        let sizes = sizes.map(|size| if size.is_nan() { f64::INFINITY } else { size });
        let largest = sizes.chain(operands.iter().map(|o| o.2)).fold(1.0, f64::max);
        values[4].eps = 1.0;
        Self(expr, values, largest)
    }
}

/// A piecewise formula. At a switch, round-off would decide the branch, so it has no finite size.
fn piecewise(choice: i32, a: &Sample, b: &Sample) -> Sample {
    let (x, y, u, v) = (&a.0, &b.0, a.1[0].re, b.1[0].re);
    let from_whole = |value: f64| value - value.round();
    let (expr, distance, value): (_, _, &dyn Fn(Dual64, Dual64) -> Dual64) = match choice {
        45 | 46 => (x.min(y), u - v, &|x, y| if u < v { x } else { y }),
        47 | 48 => (x.max(y), u - v, &|x, y| if u > v { x } else { y }),
        49 => (x.sign() * y, u, &|_, y| y * u.signum()),
        50 => (x.step() * y, u, &|_, y| y * u.signum().max(0.0)),
        51 => (x.floor() * y, from_whole(u), &|_, y| y * u.floor()),
        52 => (x.modulo(y), from_whole(u / v), &|x, y| x - y * (u / v).floor()),
        53 => (x % y, from_whole(u / v), &|x, y| x - y.abs() * (u / v.abs()).floor()),
        // The branch that is not taken is undefined.
        _ => (x.le(0).select(y * (-x).sqrt(), x.ln()), u, &|x, y| {
            if u <= 0.0 { y * (-x).sqrt() } else { x.ln() }
        }),
    };
    let sample = Sample::new(expr, &[a, b], |i| value(a.1[i], b.1[i]));
    if distance.abs() > 1e-6 { sample } else { Sample(sample.0, sample.1, f64::INFINITY) }
}

fn samples() -> impl Strategy<Value = Sample> {
    let variable = (0..4usize).prop_map(|i| {
        let seed = |j| Dual64::new(POINT[i], f64::from(u8::from(i == j)));
        let name = ["x", "y", "p[0]", "p[3 % 2]"][i].parse().unwrap();
        Sample::new(name, &[], seed)
    });
    let ratio = (-6..7i32, 1..5i32).prop_map(|(n, d)| {
        Sample::new(Expr::ratio(n.into(), d.into()), &[], |_| (f64::from(n) / f64::from(d)).into())
    });
    let named = |name, value: f64| Just(Sample::new(Expr::name(name), &[], |_| value.into()));
    let leaves =
        prop_oneof![6 => variable, 2 => ratio, 1 => named("t", TIME), 1 => named("a", -0.8)];
    leaves.prop_recursive(5, 40, 2, |inner| {
        (0..56, inner.clone(), inner, -5..8i32).prop_map(|(choice, a, b, n)| {
            macro_rules! both {
                (|$x:ident, $y:pat_param| $body:expr) => {{
                    let expr = {
                        let ($x, $y) = (&a.0, &b.0);
                        $body
                    };
                    Sample::new(expr, &[&a, &b], |i| {
                        let ($x, $y) = (a.1[i], b.1[i]);
                        $body
                    })
                }};
            }
            let with = |expr, f: &dyn Fn(Dual64, Dual64) -> Dual64| {
                Sample::new(expr, &[&a, &b], |i| f(a.1[i], b.1[i]))
            };
            let index = format!("i{}", a.0.to_string().len());
            match choice {
                0 => both!(|x, _| x.sqrt()),
                1 => both!(|x, _| x.cbrt()),
                2 => both!(|x, _| x.exp()),
                3 => both!(|x, _| x.ln()),
                4 => both!(|x, _| x.log10()),
                5 => both!(|x, y| x.sin() * y.cos()),
                6 => both!(|x, y| x.tan() + y.atan()),
                7 => both!(|x, y| x.asin() - y.acos()),
                8 => both!(|x, y| x.sinh() / y.cosh()),
                9 => both!(|x, y| x.tanh() * y.abs()),
                10 => both!(|x, y| x.exp().atan2(y)),
                11 => with(a.0.pow(&b.0), &|x, y| (x.ln() * y).exp()),
                12..15 => with(a.0.pow(n), &|x, _| x.powi(n)),
                15..17 => with(a.0.pow(Expr::ratio(n.into(), 2)), &|x, _| x.sqrt().powi(n)),
                17..19 => both!(|x, _| -x),
                19..24 => both!(|x, y| x + y),
                24..29 => both!(|x, y| x - y),
                29..34 => both!(|x, y| x * y),
                34..36 => both!(|x, y| x * x + y * y),
                36..40 => both!(|x, y| x / y),
                40 => both!(|x, y| x.ln_1p() + y.exp_m1()),
                41 => both!(|x, y| x.asinh() * y.log2()),
                42 => both!(|x, y| x.acosh() - y.atanh()),
                43 => both!(|x, y| x.hypot(y)),
                44 => {
                    let sum = (&a.0 * Expr::name(&index)).sum_over(&index, 0, n);
                    with(sum, &|x, _| x * f64::from((0..n).sum::<i32>()))
                }
                _ => piecewise(choice, &a, &b),
            }
        })
    })
}

fn energy_and_rate(hamiltonian: &Expr) -> (f64, Vec<f64>) {
    let builder = Formula::builder().parameter("a", "-0.8");
    let mut system = system(&builder.hamiltonian(["x", "y"], ["p[2]"], hamiltonian).unwrap());
    (system.energy(TIME, &POINT).unwrap().unwrap(), system.rate(TIME, &POINT).unwrap())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        max_global_rejects: 20_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn derivatives_match_dual_numbers(Sample(expr, values, size) in samples()) {
        prop_assume!(size < 100.0);
        let (energy, rate) = energy_and_rate(&expr);
        let expected = [values[0].re, values[2].eps, values[3].eps, -values[0].eps, -values[1].eps];
        for (found, expected) in [energy].iter().chain(&rate).zip(expected) {
            let bound = 64.0 * f64::EPSILON * size * size;
            prop_assert!((found - expected).abs() <= bound, "{found} for {expected}");
        }
    }

    #[test]
    fn printing_and_parsing_round_trip(Sample(expr, _, size) in samples()) {
        let parsed: Expr = expr.to_string().parse().unwrap();
        prop_assert_eq!(parsed.to_string(), expr.to_string());
        if size < 100.0 {
            let difference = energy_and_rate(&parsed).0 - energy_and_rate(&expr).0;
            prop_assert!(difference.abs() <= 64.0 * f64::EPSILON * size * size);
        }
    }

    #[test]
    fn any_text_is_a_formula_or_an_error(text in r"(x|0|1|9e9|\.|e|[-+*/%^(),−²<\[\]d ]|(sqrt|if|min|sum)\(|, i in |\PC){0,14}") {
        match Formula::ode(["x"], [&text]) {
            Ok(formula) => drop(formula.system_with([("", 0.0); 0])),
            Err(error) => prop_assert!(error.to_string().contains('^'), "{error}"),
        }
    }

    #[test]
    fn a_damaged_file_with_arrays_is_a_problem_or_an_error(
        start in 0..crate::arrays::RING.len(),
        length in 0..4usize,
        patch in r#"([-+*/%^,\[\]"iNmq0-3]|\.\.|stretch|sum\(){0,3}"#,
    ) {
        let mut text = crate::arrays::RING.to_owned();
        text.replace_range(start..(start + length).min(text.len()), &patch);
        match text.parse::<Problem>() {
            Ok(problem) => prop_assert!(
                problem.initial::<f64>().is_err() || problem.initial::<f64>().unwrap().len() == problem.variables().len()
            ),
            Err(error) => prop_assert!(error.line().is_some() || error.to_string().contains("has no"), "{error}"),
        }
    }

    #[test]
    fn a_damaged_file_is_a_problem_or_an_error(
        start in 0..300usize,
        length in 0..9usize,
        patch in r#"(["'\\\n\r=#α−\[\]]|\PC){0,4}"#,
    ) {
        let mut text = include_str!("../../problems/kepler.toml").to_owned();
        text.replace_range(start.min(text.len())..(start + length).min(text.len()), &patch);
        match text.parse::<Problem>() {
            Ok(problem) => prop_assert_eq!(problem.variables().len(), 4),
            Err(error) => prop_assert!(error.line().is_none_or(|line| line <= text.len())),
        }
    }
}

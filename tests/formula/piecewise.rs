//! Piecewise formulas, and the functions that exist for the sake of accuracy.

use hbvm::expr::constant;
use hbvm::scalar::{epsilon, parse};
use hbvm::{DoubleDouble, Formula, RealField};
use num_dual::Dual64;

use crate::system;

/// The potential and its derivative, with the parameter `a` = −1.
fn value_and_slope(potential: &str, q: f64) -> [f64; 2] {
    let builder = Formula::builder().parameter("a", -1).parameter("zero", 0);
    let formula = builder.hamiltonian(["q"], ["p"], format!("p^2 + {potential}")).unwrap();
    let (mut system, y) = (system(&formula), [q, 0.0]);
    [system.energy(0.0, &y).unwrap().unwrap(), -system.rate(0.0, &y).unwrap()[1]]
}

#[test]
fn each_piece_has_its_own_value_and_slope() {
    for (potential, q, expected) in [
        ("min(q, 0)^2", -3.0, [9.0, -6.0]),
        ("max(1e-30*q, -q, -5)", 1.0, [1e-30, 1e-30]),
        ("q*sign(q) + step(q)", -2.0, [2.0, -1.0]),
        ("sign(q) + step(q) + floor(q)", 0.0, [0.0, 0.0]),
        ("q*floor(q)", -1.5, [3.0, -2.0]),
        ("mod(q, 49)", 49.0, [0.0, 1.0]),
        ("mod(q, -2) + 10*(-q % -2)", 0.5, [13.5, -9.0]),
        ("mod(7, q)", 2.0, [1.0, -3.0]),
        ("if(q < 1, q, 2*q) + if(q > 1, 4*q, 8*q)", 1.0, [10.0, 10.0]),
        ("if(q <= 1, q, 2*q) + if(q ≥ 1, 4*q, 8*q)", 1.0, [5.0, 5.0]),
        ("hypot(3*q, 2^602)", 2f64.powi(600), [5.0 * 2f64.powi(600), 1.8]),
        ("pow(q, zero)", 0.0, [1.0, 0.0]),
    ] {
        let found = value_and_slope(potential, q);
        assert_eq!(found[0], expected[0], "{potential}");
        assert!((found[1] - expected[1]).abs() <= f64::EPSILON * expected[1].abs(), "{potential}");
    }
}

#[test]
fn a_branch_that_is_not_taken_may_be_undefined() {
    for (potential, q, expected) in [
        ("if(q > 0, sqrt(q)^3, 0)", -1.0, [0.0, 0.0]),
        ("max(-q, 0)^2.5 + sqrt(max(-q, 0))", 1.0, [0.0, 0.0]),
        ("min(1/q^2, 5)", 0.0, [5.0, 0.0]),
        ("if(q > 0, if(ln(q) > 0, sqrt(q), ln(q)), 3*q)", -1.0, [-3.0, 3.0]),
        ("if(q > 0, sqrt(q), 0) + if(q > 1, q*sqrt(q), q)", -1.0, [-1.0, 1.0]),
        ("if(a > 0, sqrt(a)*q, q) + if(zero > 0, q/zero, 0)", 2.0, [2.0, 1.0]),
    ] {
        assert_eq!(value_and_slope(potential, q), expected, "{potential}");
    }
    for potential in ["max(sqrt(q), 0)", "if(sqrt(q) > 1, 1, 2)", "step(ln(q))", "sign(ln(q))"] {
        assert!(value_and_slope(potential, -1.0)[0].is_nan(), "{potential}");
    }
}

#[test]
fn floor_is_exact_in_every_precision() {
    let formula = Formula::ode(["y"], ["y*floor(y)"]).unwrap();
    let rate = system(&formula).rate(0.0.into(), &[Dual64::new(2.5, 1.0)]).unwrap()[0];
    assert_eq!((rate.re, rate.eps), (5.0, 2.0));
    for (text, whole) in [("3 - 1e-25", "2"), ("-1e-300", "-1"), ("1e25 - 0.5", "1e25 - 1")] {
        assert_eq!(constant::<DoubleDouble>(format!("floor({text})")), constant(whole), "{text}");
    }
}

/// Values and slopes by mpmath at 60 digits, where the obvious formulas cancel.
fn functions_are_accurate<T: RealField>() {
    for (function, x, value, slope) in [
        (
            "log1p",
            "2^-20",
            "0.00000095367386165918823390841551496333614",
            "0.99999904632659308758441201742933518",
        ),
        (
            "expm1",
            "2^-20",
            "0.00000095367477115374544678824955687428365",
            "1.0000009536747711537454467882495569",
        ),
        (
            "expm1",
            "-30",
            "-0.99999999999990642377031159825395084",
            "9.3576229688401746049158322233787067e-14",
        ),
        (
            "log2",
            "3",
            "1.5849625007211561814537389439478165",
            "0.48089834696298780245330822700063071",
        ),
        (
            "tanh",
            "20",
            "0.99999999999999999150329148941682205",
            "1.6993417021166355836928828103801419e-17",
        ),
        (
            "arcsinh",
            "-2^-20",
            "-0.00000095367431640610543971033532524003356",
            "0.99999999999954525264911384607377219",
        ),
        (
            "asinh",
            "-2^100",
            "-70.007865236554476251140444267275833",
            "7.8886090522101180541172856528278623e-31",
        ),
        (
            "arcosh",
            "1 + 2^-20",
            "0.0013810678222475811878557203294948951",
            "724.07717130159490288760112286874725",
        ),
        (
            "atanh",
            "2^-20 - 1",
            "-7.2780451574607898038815064246255415",
            "524288.25000011920934639422721587525",
        ),
    ] {
        let formula = Formula::hamiltonian(["q"], ["p"], format!("{function}(q)")).unwrap();
        let (mut system, y) = (system::<T>(&formula), [constant(x).unwrap(), T::zero()]);
        let found = [
            system.energy(T::zero(), &y).unwrap().unwrap(),
            -system.rate(T::zero(), &y).unwrap().remove(1),
        ];
        for (found, expected) in found.into_iter().zip([value, slope]) {
            let error = (found / parse(expected).unwrap() - T::one()).abs() / epsilon();
            assert!(error <= parse("4").unwrap(), "{function}({x}) is off by {error} units");
        }
    }
}

#[test]
fn the_functions_and_their_slopes_are_accurate() {
    functions_are_accurate::<f32>();
    functions_are_accurate::<f64>();
    functions_are_accurate::<DoubleDouble>();
}

#[test]
fn the_new_functions_reserve_no_names() {
    let names = ["step", "sign", "sum", "min", "if", "in", "mod", "arcsin"];
    let builder =
        names.iter().zip(1..).fold(Formula::builder(), |b, (name, i)| b.parameter(*name, i));
    let rate = "step*sign(sign) + min(min, if) + if(if < in, sum(mod*i, i in sum..in), arcsin)";
    let formula = builder.ode(["y"], [rate]).unwrap();
    assert_eq!(system(&formula).rate(0.0, &[0.0]).unwrap(), [1.0 + 4.0 + 7.0 * 12.0]);
}

#[test]
fn the_tail_of_a_barrier_has_a_finite_slope() {
    let (sinh, cosh, exp) = (2f64.sinh(), 2f64.cosh(), 2f64.exp());
    for (potential, slope_at_two) in [
        ("1/cosh(q)^2", -2.0 * sinh / cosh.powi(3)),
        ("3/cosh(q)", -3.0 * sinh / cosh.powi(2)),
        ("sinh(q)^-2", -2.0 * cosh / sinh.powi(3)),
        ("1/(exp(q) + 1)", -exp / (1.0 + exp).powi(2)),
        ("1/(a - exp(q)/3)", exp / 3.0 / (1.0 + exp / 3.0).powi(2)),
        ("1/(2*exp(q) - 5)^2", -4.0 * exp / (2.0 * exp - 5.0).powi(3)),
        ("1/sqrt(3 - a*cosh(q))", -0.5 * sinh / (3.0 + cosh).powf(1.5)),
    ] {
        assert_eq!([-1e3, 1e3].map(|q| value_and_slope(potential, q)[1]), [0.0; 2], "{potential}");
        let error = value_and_slope(potential, 2.0)[1] / slope_at_two - 1.0;
        assert!(error.abs() <= 4.0 * f64::EPSILON, "{potential}");
    }
}

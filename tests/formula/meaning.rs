//! What formulas mean, and which systems they become.

use hbvm::expr::{FormulaErrorKind as Kind, constant};
use hbvm::system::Shape;
use hbvm::{Expr, Formula, InputError, IntoSystem};
use num_dual::Dual64;

use crate::system;

fn with_mass(hamiltonian: &str) -> Formula {
    let builder = Formula::builder().parameter("m", 4).definition("square", "p^2");
    builder.hamiltonian(["q"], ["p"], hamiltonian).unwrap()
}

#[test]
fn constants_follow_the_usual_rules() {
    for (text, value) in [
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2**-1", 0.5),
        ("8/4/2", 1.0),
        ("1 - 2 - 3", -4.0),
        ("−3 × .5", -1.5),
        ("1E−3", 0.001),
        ("1d-3 + 1.5D2", 150.001),
        ("-3² + 2⁻¹ + 2¹⁰", 1015.5),
        ("floor(0.3/0.1) + -7 % 3", 5.0),
        ("5.", 5.0),
        ("0.1 + 0.2", 0.3),
        ("(-2)^3", -8.0),
        ("log(exp(2))", 2.0),
        ("4*atan2(1, 1) - π", 0.0),
        ("1.2345678912e-40", 1.2345678912e-40),
    ] {
        assert_eq!(constant::<f64>(text), Ok(value), "{text}");
    }
    for text in ["1/0", "0/0", "sqrt(-1)", "1e999", "ln(0)", "1 % 0", "t"] {
        assert_eq!(constant::<f64>(text).unwrap_err().kind(), Kind::Value, "{text}");
    }
}

#[test]
fn separable_hamiltonians_are_recognised() {
    for (kinetic, velocity) in [
        ("p^2/(2*m)", 0.5),
        ("0.5*p*p", 2.0),
        ("square/m/2", 0.5),
        ("m*(p/m)^2/2", 0.5),
        ("3*(p^2 + q)/2 - 3*q/2 - p^2", 2.0),
        ("-p^2", -4.0),
        ("if(q > 0, p^2/2 + 1, q + p^2/2) - 1", 2.0),
    ] {
        let mut system = system::<f64>(&with_mass(&format!("{kinetic} + t*q^2")));
        assert_eq!(system.shape(), Shape::Separable, "{kinetic}");
        assert_eq!(system.rate(3.0, &[1.0, 2.0]).unwrap(), [velocity, -6.0], "{kinetic}");
        assert_eq!(system.energy(3.0, &[1.0, 2.0]).unwrap(), Some(velocity + 3.0), "{kinetic}");
    }
    for text in [
        "p^2*q",
        "p^2*t",
        "p^2 + p",
        "p^4",
        "q^2",
        "(p - 1)^2",
        "(m - 4)*p^2 + q",
        "if(q > 0, p^2, 2*p^2)",
        "min(p^2, p^2 + p)",
    ] {
        assert_eq!(system::<f64>(&with_mass(text)).shape(), Shape::Hamiltonian, "{text}");
    }
}

#[test]
fn simplification_keeps_values_and_domains() {
    let force = |potential: &str, q: f64| {
        system(&with_mass(&format!("p^2 + {potential}"))).rate(0.0, &[q, 0.0]).unwrap()[1]
    };
    assert_eq!(force("q^3/3", 0.7), -(0.7 * 0.7));
    assert_eq!([force("q^4", 0.0), force("abs(q)^3", 0.0), force("q^m", 0.0)], [0.0; 3]);
    assert_eq!(force("sqrt(q^2)", -2.0), 1.0);
    assert!(force("sqrt(q)^2", -2.0).is_nan());
    let mut tiny = system::<f32>(&with_mass("p^2 + (3e-10/q)^12 + (q/3e-10)^12"));
    assert!((tiny.energy(0.0, &[3e-10, 0.0]).unwrap().unwrap() - 2.0).abs() < 1e-5);
}

#[test]
fn parameters_change_and_their_dependants_follow() {
    let builder = Formula::builder().parameter("b", "a^2").parameter("a", 2);
    let mut formula = builder.ode(["y"], [Expr::name("b") * Expr::name("y") - 1]).unwrap();
    let rate = |formula: &Formula| system(formula).rate(0.0, &[1.0]).unwrap()[0];
    let original = formula.clone();
    formula.set_parameter("a", "6/2").unwrap();
    for (value, kind) in [("b", Kind::Cycle), ("y", Kind::Value), ("c", Kind::Unknown)] {
        assert_eq!(formula.set_parameter("a", value).unwrap_err().kind(), kind);
    }
    assert_eq!([rate(&original), rate(&formula)], [3.0, 8.0]);
    assert_eq!(formula.function("b*y + t").unwrap()(1.0, &[2.0]), 19.0);

    let mut dual = formula.system_with([("a", Dual64::new(5.0, 1.0))]).unwrap();
    let rate = dual.rate(0.0.into(), &[1.0.into()]).unwrap()[0];
    assert_eq!((rate.re, rate.eps), (24.0, 10.0));

    formula.set_parameter("a", "1e30").unwrap();
    let result: Result<hbvm::System<f32>, _> = formula.into_system();
    assert!(matches!(result, Err(InputError::NonFinite { what, .. }) if what.contains("`b`")));
}

#[test]
fn a_fortran_exponent_is_refused_where_it_could_be_a_product() {
    assert_eq!(Formula::ode(["d"], ["2d-3"]).unwrap_err().kind(), Kind::Syntax);
}

#[test]
fn a_float_means_its_shortest_decimal_text() {
    let exact = |text| constant::<hbvm::DoubleDouble>(text);
    assert_eq!([constant(0.4), constant(0.4f32)], [exact("0.4"), exact("0.4")]);
    assert_eq!(constant(-1.5e-300), exact("-1.5e-300"));
    assert_eq!(constant(0.1 * Expr::from(3) - 0.2), exact("0.1"));
    assert_eq!(constant::<f64>(f64::NAN).unwrap_err().kind(), Kind::Value);
    assert_eq!(constant::<f64>(Expr::from(f64::INFINITY)).unwrap_err().kind(), Kind::Value);
}

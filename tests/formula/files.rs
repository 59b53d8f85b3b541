//! Problem files as people save them, and the messages for their mistakes.

use hbvm::Problem;
use hbvm::expr::FormulaErrorKind as Kind;
use hbvm::system::Shape;

use crate::system;

const KEPLER: &str = include_str!("../../problems/kepler.toml");

/// The initial state, its energy and its rate.
fn start(problem: &Problem) -> (Vec<f64>, f64, Vec<f64>) {
    let (mut system, y) = (system(problem.formula()), problem.initial().unwrap());
    (y.clone(), system.energy(0.0, &y).unwrap().unwrap(), system.rate(0.0, &y).unwrap())
}

#[test]
fn the_shipped_files_have_their_shapes_and_energies() {
    let charged = ((-0.1 + 0.5 / 100.25f64).powi(2) + (-0.3 + 10.0 / 100.25f64).powi(2)) / 2.0;
    let chain = (6e2 + 1e8) / (4.0 * 169.0) + 1.0 + 6.0 / 13f64.powi(4);
    for (name, shape, energy) in [
        ("kepler", Shape::Separable, Some(-0.5)),
        ("henon-heiles", Shape::Separable, Some(0.101)),
        ("charged-particle", Shape::Hamiltonian, Some(charged + 100.25f64.ln().powi(2) / 8.0)),
        ("fpu", Shape::Separable, Some(chain)),
        ("outer-solar-system", Shape::Separable, None),
    ] {
        let problem = Problem::read(format!("problems/{name}.toml")).unwrap();
        assert_eq!(system::<f64>(problem.formula()).shape(), shape, "{name}");
        let found = start(&problem).1;
        assert!(energy.is_none_or(|energy| (found / energy - 1.0).abs() < 1e-14), "{name}");
    }
}

#[test]
fn saved_and_pasted_forms_give_the_same_problem() {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let marked = format!("\u{feff}{KEPLER}");
    let variants: [Vec<u8>; 13] = [
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(KEPLER, u16::to_le_bytes),
        [b"# Poincar\xe9's \x96 orbit\n", KEPLER.as_bytes()].concat(),
        KEPLER.replace('\n', "\r\n").into(),
        KEPLER.replace('^', "**").replace(" - ", " − ").into(),
        KEPLER.replace("^2", "²").replace("1/r", "r⁻¹").into(),
        KEPLER.replace("0.6", "'6d-1'").into(),
        KEPLER.replace("ecc", "ε").into(),
        KEPLER.replace("0.6", "\".6\"").into(),
        KEPLER.replace(" 0.6", "\u{a0}6E−1").into(),
        KEPLER.replace("1/r", "1×r^-1").into(),
    ];
    let expected = start(&KEPLER.parse().unwrap());
    for (index, bytes) in variants.iter().enumerate() {
        assert_eq!(start(&Problem::from_bytes(bytes).unwrap()), expected, "variant {index}");
    }
}

#[test]
fn mistakes_are_located_and_explained() {
    for (old, new, kind, line, column, hint) in [
        ("1/r", "1/R", Kind::Unknown, 4, 36, "did you mean `r`"),
        ("1/r", "2x", Kind::Syntax, 4, 35, "`2*x`"),
        ("1/r", "0,5/r", Kind::Syntax, 4, 35, "decimal point"),
        ("1/r", "sqr(r)", Kind::Unknown, 4, 34, "`sqrt`"),
        ("1/r", "(1/r", Kind::Syntax, 4, 34, "never closed"),
        ("1/r", "1/2r", Kind::Syntax, 4, 37, "1/(2*x)"),
        ("1/r", "sign r", Kind::Syntax, 4, 39, "sign(…)"),
        ("1/r", "1_000", Kind::Syntax, 4, 35, "1500"),
        ("1/r", "cot(r)", Kind::Unknown, 4, 34, "1/tan(x)"),
        ("1/r", "sinc(r)", Kind::Unknown, 4, 34, "the functions are"),
        ("1/r", "Sqrt(r)", Kind::Unknown, 4, 34, "`sqrt`"),
        ("1/r", "sin²(r)", Kind::Syntax, 4, 34, "sin(x)^2"),
        ("1/r", "max(r, 0,5)", Kind::Syntax, 4, 42, "decimal point"),
        ("1/r", "if(r, 1, 2)", Kind::Syntax, 4, 34, "a comparison"),
        ("1/r", "(r < 1)", Kind::Syntax, 4, 37, "`if`"),
        ("1/r", "sum(i=1..3, r)", Kind::Syntax, 4, 34, "the term comes first"),
        ("1/r", "sum(i in 0..3, r)", Kind::Syntax, 4, 34, "the term comes first"),
        ("1/r", "sum(r, i=1..3)", Kind::Syntax, 4, 34, "indices start at 0"),
        ("1/r", "sum(r, i in 1:3)", Kind::Syntax, 4, 34, "`, i in 0..N`"),
        ("1/r", "sum(r, i in range(3))", Kind::Syntax, 4, 34, "`, i in 0..N`"),
        ("1/r", "sum(r for i in range(3))", Kind::Syntax, 4, 34, "`, i in 0..N`"),
        ("1/r", "r if x > 0 else 1", Kind::Syntax, 4, 36, "if(a < b, then, else)"),
        ("1/r", "1j", Kind::Syntax, 4, 35, "numbers are real"),
        ("0.6", "{ p[0] = 1 }", Kind::Syntax, 7, 10, "in quotes, as in \"q[i]\""),
        ("0.6", "{ a = 1, a = 2 }", Kind::Duplicate, 7, 16, "twice"),
        ("0.6", "0.6\n[parameters]", Kind::Duplicate, 8, 2, "twice"),
        ("0.6", "abc", Kind::Syntax, 7, 7, "in quotes"),
        ("0.6", "0,6", Kind::Syntax, 7, 8, "decimal point"),
        ("0.6", "true", Kind::Value, 7, 7, "a number"),
        ("0.6", "\"x\"", Kind::Value, 7, 8, "`x` varies"),
        ("0.6", "0.6\necc = 1", Kind::Duplicate, 8, 1, "twice"),
        ("0.6", "0.6\nx = 1", Kind::Duplicate, 8, 1, "a variable"),
        ("0.6", "0.6\nα = \"1 + β\"", Kind::Unknown, 8, 10, "`β`"),
        ("0.6", "\"\"\"\n1 \\\n  + \\u0031\n+ oops\"\"\"", Kind::Unknown, 10, 3, "`oops`"),
        ("sqrt(x^2", "sqrt(r^2", Kind::Cycle, 10, 11, "r -> r"),
        ("px = 0\n", "", Kind::Missing, 3, 12, "[initial]"),
        ("t_end", "tend", Kind::Unknown, 19, 1, "`t_end`"),
        ("[initial]", "[inital]", Kind::Unknown, 12, 2, "`initial`"),
    ] {
        let error = KEPLER.replace(old, new).parse::<Problem>().unwrap_err();
        let found = (error.kind(), error.line(), error.column());
        assert_eq!(found, (kind, Some(line), Some(column)), "{error}");
        assert!(error.to_string().contains(hint), "{error}");
    }
}

#[test]
fn overrides_reach_their_dependants() {
    let mut problem: Problem = KEPLER.parse().unwrap();
    problem.set("ecc", "1/2").unwrap();
    problem.set("px", "r/4").unwrap();
    assert_eq!(problem.set("x", "px").unwrap_err().kind(), Kind::Cycle);
    assert_eq!(problem.set("r", "1").unwrap_err().kind(), Kind::Unknown);
    assert_eq!(problem.initial::<f64>().unwrap(), [0.5, 0.0, 0.125, 3f64.sqrt()]);
    assert_eq!((problem.parameter("ecc"), problem.overrides().len()), (Ok(0.5), 2));
    let end = problem.setting("t_end").unwrap();
    assert_eq!(problem.constant(end), Ok(2000.0 * std::f64::consts::PI));
    let expected = "too late\n --> line 19, column 10\n  | t_end = \"2000*pi\"\n  |          ^";
    assert_eq!(end.error("too late").to_string(), expected);
}

#[test]
fn a_comma_that_may_be_a_decimal_one_gets_a_warning() {
    let warnings = |value: &str| {
        let file = KEPLER.replace("0.6", &format!("0.6 # [1,5, 2,5]\nm = {value}"));
        file.parse::<Problem>().unwrap().warnings()
    };
    for (value, column) in [
        ("[1,5, 2,5]", 7),
        ("[2, 1,5e-3]", 10),
        ("[[1, 2, 3], [0,5, 1]]", 19),
        ("[\n1,5,\n2,5,\n]", 2),
        ("'[-1,5, 2]'", 9),
        ("'max(1 - 0,5, 0)'", 15),
        ("'min(0,5*pi,1)'", 11),
    ] {
        let [warning] = &warnings(value)[..] else { panic!("{value}") };
        assert!(
            warning.contains("decimal") && warning.contains(&format!("column {column}\n")),
            "{warning}"
        );
    }
    for value in [
        "[1,5]",
        "[1, 5]",
        "[1,2,3,\n4,5,6]",
        "[[1,2], [3,4]]",
        "[0.5,1, 2]",
        "'max(0,1)'",
        "'max(1, 2, 3)'",
        "'atan2(1,2)'",
    ] {
        assert_eq!(warnings(value), [""; 0], "{value}");
    }
    let mut problem: Problem = crate::arrays::RING.parse().unwrap();
    problem.set("m", "[1,5, 2,5]").unwrap();
    assert_eq!(problem.warnings().len(), 1);
}

#[test]
fn a_constant_without_a_value_names_the_operation() {
    for (old, new, cause) in [
        ("0.6", "2", "`py` is not finite: it takes the square root of a negative number, -3"),
        ("0.6", "1", "divides by zero"),
        ("0.6", "'(-8)^(1/3)'", "a root of a negative number"),
        ("0.6", "'if(pi > 3, 1 + ln(-2), sqrt(-1))'", "ln(-2)"),
        ("0.6", "'exp(1000)'", "at this precision"),
        ("1/r", "acos(2*ecc)/r + if(x > 0, 0, 1/0)", "acos(1.2)"),
    ] {
        let problem: Problem = KEPLER.replace(old, new).parse().unwrap();
        let system = problem.formula().system_with::<f64>([("", 0.0); 0]).map(drop);
        let error = system.and(problem.initial::<f64>()).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

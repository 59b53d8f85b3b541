//! Large input: refused at once above the limits, and no stack overflow below them.

use hbvm::expr::{FormulaErrorKind as Kind, constant};
use hbvm::{Expr, Formula, Problem};

use crate::system;

const LONG: i32 = 100_000;

#[test]
fn nesting_and_size_are_limited() {
    for (open, close) in [("(", ")"), ("abs(", ")"), ("-", ""), ("1^", "")] {
        let nested =
            |depth| constant::<f64>(format!("{}1{}", open.repeat(depth), close.repeat(depth)));
        assert_eq!(nested(256), Ok(1.0));
        assert_eq!(nested(257).unwrap_err().kind(), Kind::Limit);
    }
    assert_eq!(Problem::from_bytes(&vec![b' '; (16 << 20) + 1]).unwrap_err().kind(), Kind::Limit);
    assert!(format!("run = {}", "[".repeat(100_000)).parse::<Problem>().is_err());
}

#[test]
fn a_long_chain_of_definitions_loads() {
    let chain: String = (0..LONG).map(|i| format!("d{i} = \"d{} + q\"\n", i + 1)).collect();
    let file = |last| {
        let head = "coordinates = ['q']\nmomenta = ['p']\nhamiltonian = 'p^2/2 + d0'";
        format!("{head}\ninitial = {{ q = 1, p = 0 }}\n[definitions]\n{chain}d{LONG} = '{last}'")
    };
    let problem: Problem = file("q^2").parse().unwrap();
    let force = system(problem.formula()).rate(0.0, &[1.0, 0.0]).unwrap()[1];
    assert_eq!(force, -f64::from(LONG + 2));
    assert_eq!(file("d0").parse::<Problem>().unwrap_err().kind(), Kind::Cycle);
}

#[test]
fn a_long_sum_keeps_its_round_off_small() {
    let text = (1..=LONG).map(|i| format!("1/((q + {i})*(q + {}))", i + 1)).collect::<Vec<_>>();
    let formula = Formula::hamiltonian(["q"], ["p"], text.join(" + ")).unwrap();
    let energy = system::<f64>(&formula).energy(0.0, &[0.0, 0.0]).unwrap().unwrap();
    assert!((energy - f64::from(LONG) / f64::from(LONG + 1)).abs() <= 4.0 * f64::EPSILON);
}

#[test]
fn deep_and_shared_trees_cost_their_size() {
    let deep = (0..LONG).fold(Expr::name("y"), |expr, _| -expr.abs());
    assert_eq!(deep.to_string().len(), 6 * LONG as usize + 1);
    let doubled = (0..200).fold(Expr::name("z"), |expr, _| &expr + &expr);
    let formula = Formula::ode(["y", "z"], [deep, doubled]).unwrap();
    assert_eq!(system(&formula).rate(0.0, &[3.0, 1.0]).unwrap(), [-3.0, 2f64.powi(200)]);
}

#[test]
fn too_much_is_refused_before_it_is_written_out() {
    for (variable, definition, rate) in [
        ("y[10^9]", "0", "0"),
        ("y[10^10, 10^10]", "0", "0"),
        ("y", "0", "sum(y, i in 0..10^18)"),
        ("y", "0", "sum(y/(i + j), i in 0..10^5, j in i + 1..10^5)"),
        ("y", "sum(y/(i + j), j in 0..10^5)", "sum(f[i], i in 0..10^5)"),
        ("y[10^4]", "0", "sum(sin(y[j]), j in 0..10^4)"),
        ("y", "f[i + 1]", "f[0]"),
    ] {
        let error = Formula::builder().definition("f[i]", definition).ode([variable], [rate]);
        assert_eq!(error.unwrap_err().kind(), Kind::Limit, "{rate}");
    }
    let circular = Formula::builder().definition("f[i]", "f[i + 1]").ode(["y[2]"], ["y[f[0]]"]);
    assert_eq!(circular.unwrap_err().kind(), Kind::Limit);
}

/// Each also has a mistake that writing it out would come to first.
#[test]
fn a_limit_is_met_before_any_of_the_work_is_done() {
    let many = |count, line: &dyn Fn(u32) -> String| (0..count).map(line).collect::<String>();
    let sum = "sum(sin(x*i), i in 0..900000)";
    let waves = many(45, &|k| format!(" + sin(x + {k} + i)"));
    for (rest, items) in [
        (format!("equations = {{ x = 'oops', 'u[i]' = '0{waves}' }}"), "operations"),
        (
            format!(
                "equations = {{ x = 'oops', u = 0 }}\n[outputs]\n{}",
                many(12, &|k| format!("o{k} = '{sum}'\n"))
            ),
            "terms",
        ),
        (
            format!(
                "equations = {{ x = 'oops', u = 0 }}\n[invariants]\n{}",
                many(60, &|k| format!("I{k} = '{sum}'\n"))
            ),
            "operations",
        ),
        (
            format!(
                "equations = {{ x = 0, u = 0 }}\n{}",
                many(60, &|_| format!("[[events]]\nwhen = 'oops + {sum}'\n"))
            ),
            "operations",
        ),
        (
            format!(
                "equations = {{ x = 'oops + d[0, 24]', u = 0 }}\n[definitions]\n'd[i, 0]' = '0{waves}'\n'd[i, j]' = 'd[2*i, j - 1]*d[2*i + 1, j - 1]'"
            ),
            "elements",
        ),
    ] {
        let size = if rest.contains("u[i]") { 1_000_000 } else { 1 };
        let file = format!("variables = ['x', 'u[{size}]']\ninitial = {{ x = 0, u = 0 }}\n{rest}");
        let error = file.parse::<Problem>().unwrap_err();
        assert!(error.kind() == Kind::Limit && error.to_string().contains(items), "{error}");
    }
}

#[test]
fn what_is_written_out_once_counts_once() {
    // Without sharing, each of these would have 2¹⁰⁰ parts.
    let fibonacci = Formula::builder().definition("f[i]", "if(i < 2, y, f[i - 1] + f[i - 2])");
    assert!(fibonacci.ode(["y"], ["f[150]"]).is_ok());
    let folded = (0..100).fold(Expr::name("y"), |x, i| x.gt(i).select(&x / 2, &x + 1));
    assert!(Formula::ode(["y"], [folded]).is_ok());
    // Only the short branch is taken.
    let long = vec!["sin(y)"; 1000].join(" + ");
    assert!(Formula::ode(["y"], [format!("sum(if(i < 0, {long}, y), i in 0..200000)")]).is_ok());
}

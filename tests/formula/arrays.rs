//! Arrays and sums.

use hbvm::expr::FormulaErrorKind as Kind;
use hbvm::system::Shape;
use hbvm::{Expr, Formula, Problem};

use crate::system;

pub const RING: &str = r#"coordinates = ["q[N]"]
momenta = ["p[N]"]
hamiltonian = "sum(p[i]^2/(2*m[i % 2]) + stretch[i]^2/2 + stretch[i]^4/4, i in 0..N)"

[parameters]
N = 3
m = [1, 3]

[definitions]
"stretch[i]" = "q[(i + 1) % N] - q[i]"

[initial]
"q[i]" = "i^2/4"
p = 0
"p[1]" = 0.75
"#;

/// The energy and the rate at a state with no symmetry.
fn probe(formula: &Formula) -> Vec<f64> {
    let y: Vec<f64> = (1..=formula.variables().len()).map(|i| (i as f64).powi(2).sin()).collect();
    let mut system = system(formula);
    let mut values = system.rate(0.0, &y).unwrap();
    values.extend(system.energy(0.0, &y).unwrap());
    values
}

fn assert_agree(formula: &Formula, written_out: &Formula) {
    let (found, expected) = (probe(formula), probe(written_out));
    assert_eq!(found.len(), expected.len());
    let scale = expected.iter().fold(0.0, |largest, x| x.abs().max(largest));
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - expected).abs() <= 8.0 * f64::EPSILON * scale, "{found} for {expected}");
    }
}

#[test]
fn a_ring_agrees_with_its_written_out_form() {
    let problem: Problem = RING.parse().unwrap();
    assert_eq!(problem.variables(), ["q[0]", "q[1]", "q[2]", "p[0]", "p[1]", "p[2]"]);
    assert_eq!(problem.initial::<f64>().unwrap(), [0.0, 0.25, 1.0, 0.0, 0.75, 0.0]);
    assert_eq!(system::<f64>(problem.formula()).shape(), Shape::Separable);
    let springs = ["b - a", "c - b", "a - c"].map(|d| format!("({d})^2/2 + ({d})^4/4")).join("+");
    let energy = format!("u^2/2 + v^2/6 + w^2/2 + {springs}");
    let written_out = Formula::hamiltonian(["a", "b", "c"], ["u", "v", "w"], energy).unwrap();
    assert_agree(problem.formula(), &written_out);
}

#[test]
fn the_shipped_lattice_and_cluster_agree_with_their_written_out_forms() {
    let names =
        |prefix: &str, count| (0..count).map(|i| format!("{prefix}{i}")).collect::<Vec<_>>();
    let resized = |name: &str| {
        let mut problem = Problem::read(format!("problems/{name}.toml")).unwrap();
        problem.set("N", "5").unwrap();
        assert!(problem.initial::<f64>().is_ok());
        problem.formula().clone()
    };
    let site = |i| format!("p{i}^2/2 + (q{} - q{i})^2/128 + 1 - cos(q{i})", (i + 1) % 5);
    let energy = (0..5).map(site).collect::<Vec<_>>().join("+");
    let lattice = Formula::hamiltonian(names("q", 5), names("p", 5), energy).unwrap();
    assert_agree(&resized("lattice"), &lattice);

    let mut energy: String = (0..15).map(|i| format!("+ 2.5*p{i}^2")).collect();
    for (i, j) in (0..5).flat_map(|i| (0..i).map(move |j| (3 * i, 3 * j))) {
        let squares: String = (0..3).map(|k| format!("+ (q{} - q{})^2", i + k, j + k)).collect();
        energy += &format!("- 0.04/sqrt(0.0025 {squares})");
    }
    let cluster = Formula::hamiltonian(names("q", 15), names("p", 15), energy).unwrap();
    assert_agree(&resized("cluster"), &cluster);
}

#[test]
fn the_most_specific_line_gives_an_element_its_value() {
    let mut problem: Problem = r#"
        variables = ["u[2, M]", "s"]
        parameters = { M = 3, w = [[1, 2, 3], [4, 5, 6]] }
        initial = { u = [[1, 2, 3], [4, 5, 6]], "u[1, M - 1]" = "u[0, 1]", s = "sum(u[0, j], j in 0..M)" }
        [definitions]
        "factorial[n]" = "n*factorial[n - 1]"
        "factorial[0]" = 1
        [equations]
        "u[i, j]" = "w[i, j]*if(j < M - 1, u[i, j + 1], 10)"
        "u[0, j]" = 0
        "u[i, 0]" = 0
        s = "factorial[M + 1]"
    "#
    .parse()
    .unwrap();
    assert_eq!(problem.variables()[2..4], ["u[0,2]", "u[1,0]"]);
    let start = problem.initial::<f64>().unwrap();
    assert_eq!(start, [1.0, 2.0, 3.0, 4.0, 5.0, 2.0, 6.0]);
    let rate = system(problem.formula()).rate(0.0, &start).unwrap();
    assert_eq!(rate, [0.0, 0.0, 0.0, 0.0, 10.0, 60.0, 24.0]);

    problem.set("u[i, j]", "i - j").unwrap();
    problem.set("u[0, 0]", "7").unwrap();
    assert_eq!(problem.initial::<f64>().unwrap(), [7.0, -1.0, -2.0, 1.0, 0.0, -1.0, 4.0]);
    let mut state = start;
    problem.formula().change(&[("u[1, j]", "u[0, j]"), ("u[0, j]", "u[1, j]")]).unwrap()(
        0.0, &mut state,
    );
    assert_eq!(state, [4.0, 5.0, 2.0, 1.0, 2.0, 3.0, 6.0]);
}

#[test]
fn a_size_or_an_element_can_be_set() {
    let mut problem: Problem = RING.parse().unwrap();
    problem.set("N", "1000").unwrap();
    problem.set("m[1]", "1/4").unwrap();
    assert_eq!((problem.variables().len(), problem.parameter("m[1]")), (2000, Ok(0.25)));
    let start = problem.initial::<f64>().unwrap();
    assert_eq!(system(problem.formula()).rate(0.0, &start).unwrap()[1], 3.0);
    for (name, value) in [("N", "1"), ("N", "2.5"), ("m", "[1]"), ("m[2]", "1"), ("q[1000]", "1")] {
        assert_eq!(problem.set(name, value).unwrap_err().kind(), Kind::Value, "{name} = {value}");
    }
    assert_eq!((problem.variables().len(), problem.overrides().len()), (2000, 2));

    let mut heavy = problem.formula().system_with([("m", 3.0)]).unwrap();
    assert_eq!(heavy.rate(0.0, &start).unwrap()[1], 0.25);
    let error = problem.formula().system_with([("N", 4.0)]).unwrap_err();
    assert!(error.to_string().contains("`N` decides a size"), "{error}");
}

#[test]
fn a_range_follows_the_parameters_that_it_rests_on() {
    let powers = Expr::name("y").pow(Expr::name("k")).sum_over("k", 1, Expr::name("end"));
    let builder = Formula::builder().parameter("end", "degree + 1").parameter("degree", 2);
    let mut formula = builder.ode(["y"], [powers]).unwrap();
    for (degree, rate) in [(3, 14.0), (0, 0.0), (-5, 0.0)] {
        formula.set_parameter("degree", degree).unwrap();
        assert_eq!(system(&formula).rate(0.0, &[2.0]).unwrap(), [rate]);
    }
}

#[test]
fn mistakes_with_arrays_are_located_and_explained() {
    for (old, new, kind, line, column, hint) in [
        ("(i + 1) % N", "i + 1", Kind::Value, 10, 19, "index 3 is out of range"),
        ("(i + 1) % N", "i - 1", Kind::Value, 10, 19, "here i = 0"),
        ("(i + 1) % N", "i/2", Kind::Value, 10, 19, "this is 1/2"),
        ("(i + 1) % N", "p[0]", Kind::Value, 10, 19, "`p` varies"),
        ("(i + 1) % N", "i, i", Kind::Value, 10, 17, "one index"),
        ("(i + 1) % N", "j", Kind::Unknown, 10, 19, "`j`"),
        ("q[(i + 1) % N]", "N[i]", Kind::Value, 10, 17, "not an array"),
        ("q[(i + 1) % N]", "stretch[i]", Kind::Cycle, 10, 17, "stretch[0] -> stretch[0]"),
        ("q[(i + 1) % N]", "[q[0] + 1]*2", Kind::Syntax, 10, 17, "round brackets"),
        ("\"stretch[i]\"", "\"stretch[0]\"", Kind::Unknown, 10, 20, "`i`"),
        ("\"stretch[i]\"", "stretch[i]", Kind::Syntax, 10, 8, "in quotes"),
        ("i in 0..N", "N in 0..3", Kind::Duplicate, 3, 75, "a parameter"),
        ("i in 0..N", "i in N", Kind::Syntax, 3, 16, "i in 0..N"),
        ("\"p[1]\"", "\"p[N]\"", Kind::Value, 15, 4, "from 0 to 2"),
        ("p = 0", "p = [1, 2]", Kind::Value, 14, 1, "3 elements, but its list has 2"),
        ("p = 0", "\"p[N - 2]\" = 1", Kind::Duplicate, 15, 1, "both give"),
        ("p = 0", "", Kind::Missing, 2, 12, "`p[0]` is missing"),
        ("[1, 3]", "[[1], 3]", Kind::Value, 7, 11, "one length"),
        ("\"p[N]\"", "\"p[N + 1]\"", Kind::Missing, 2, 11, "momenta is 4"),
        ("N = 3", "N = 0", Kind::Value, 1, 16, "size 0"),
    ] {
        let error = RING.replace(old, new).parse::<Problem>().unwrap_err();
        let found = (error.kind(), error.line(), error.column());
        assert_eq!(found, (kind, Some(line), Some(column)), "{error}");
        assert!(error.to_string().contains(hint), "{error}");
    }
}

/// Its machine code keeps many hundreds of values in memory at once.
#[test]
fn a_large_cluster_has_newtons_forces() {
    const STARS: usize = 120;
    let mut problem = Problem::read("problems/cluster.toml").unwrap();
    problem.set("N", &STARS.to_string()).unwrap();
    let y = problem.initial::<f64>().unwrap();
    let rate = system(problem.formula()).rate(0.0, &y).unwrap();
    let stars = y[..3 * STARS].as_chunks::<3>().0;
    for (index, found) in rate[3 * STARS..].iter().enumerate() {
        let (own, axis) = (stars[index / 3], index % 3);
        let pulls = stars.iter().map(|other| {
            let square: f64 = (0..3).map(|k| (other[k] - own[k]).powi(2)).sum();
            (other[axis] - own[axis]) * (square + 0.0025).powf(-1.5) / (STARS * STARS) as f64
        });
        let (sum, size) =
            pulls.fold((0.0, 0.0), |(sum, size), pull| (sum + pull, size + pull.abs()));
        assert!((found - sum).abs() <= 16.0 * f64::EPSILON * size, "{index}: {found} for {sum}");
    }
}

#[test]
fn a_repeated_index_means_the_diagonal_and_patterns_may_not_compete() {
    let rates = |lines: &[(&str, &str)]| {
        let formula = Formula::builder().equations(["u[2, 2]"], lines.iter().copied())?;
        Ok::<_, hbvm::FormulaError>(system(&formula).rate(0.0, &[0.0; 4]).unwrap())
    };
    assert_eq!(
        rates(&[("u[i, j]", "10*i + j"), ("u[i, i]", "-1 - i")]),
        Ok(vec![-1.0, 1.0, 10.0, -2.0])
    );
    assert_eq!(rates(&[("u[i, i]", "1")]).unwrap_err().kind(), Kind::Missing);
    // Both edges claim u[0, 1]. The same text is the same value only if it has no index.
    let edges = |value| rates(&[("u", "0"), ("u[0, i]", value), ("u[i, 1]", value)]);
    assert_eq!(edges("7"), Ok(vec![7.0, 7.0, 0.0, 7.0]));
    assert_eq!(edges("i").unwrap_err().kind(), Kind::Duplicate);
}

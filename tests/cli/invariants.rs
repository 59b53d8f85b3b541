//! Invariants and constraints.

use crate::*;

/// L is the angular momentum, and A a component of the Runge-Lenz vector.
const KEPLER: &str = r#"
coordinates = ["x", "y"]
momenta = ["px", "py"]
hamiltonian = "(px^2 + py^2)/2 - 1/r"
definitions = { r = "sqrt(x^2 + y^2)" }
invariants = { L = "x*py - y*px", A = "px*(y*px - x*py) - y/r" }
initial = { x = 0.4, y = 0, px = 0, py = 2 }
run = { t_end = "4*pi", k = 12, s = 2, steps = 120 }
"#;

const PENDULUM: &str = r#"
coordinates = ["x", "y"]
momenta = ["px", "py"]
hamiltonian = "(px^2 + py^2)/2 + y"
constraints = ["x^2 + y^2 - 1"]
parameters = { angle = 1 }
initial = { x = "sin(angle)", y = "-cos(angle)", px = 0, py = 0 }
run = { t_end = 5 }
"#;

#[test]
fn invariants_are_reported_and_conserved_on_request() {
    let folder = Folder::new();
    folder.write("k.toml", KEPLER);
    let errors = |options: &str| {
        let summary = folder.json(&format!("run k.toml {options}"));
        assert!(summary["constraint_error"].is_null());
        ["L", "A"].map(|name| number(&summary["invariant_errors"][name]))
    };
    let free = errors("--out o.csv --plot o.svg");
    assert!(free.iter().all(|error| *error > 1e-6) && folder.read("o.svg").contains("invariants"));
    let [x, y, px, py] = ["x", "y", "px", "py"].map(|name| folder.column("o.csv", name));
    let changes: Vec<_> = (0..x.len()).map(|i| (x[i] * py[i] - y[i] * px[i] - 0.8).abs()).collect();
    assert_near(&folder.column("o.csv", "L_error"), &changes, 1e-15);
    assert_near(&[changes.into_iter().fold(0.0, f64::max)], &free[..1], 1e-15);

    assert!(matches!(errors("--conserve L"), [held, free] if held < 2e-14 && free > 1e-6));
    assert!(errors("--conserve all --checkpoint c").iter().all(|error| *error < 2e-14));
    assert!(number(&folder.json("resume c --t-end 6*pi")["invariant_errors"]["A"]) < 3e-14);

    let summary =
        folder.json("ensemble k.toml --conserve L --members 3 --perturb 1e-3 --out e.csv");
    let largest = folder.column("e.csv", "A_error").into_iter().fold(0.0, f64::max);
    assert!(largest > 1e-6 && number(&summary["invariant_errors"]["A"]) == largest);
    assert_near(&folder.column("e.csv", "L_error"), &[0.0; 3], 2e-14);
}

#[test]
fn a_false_invariant_is_caught_before_anything_is_lost() {
    let folder = Folder::new();
    folder.write("k.toml", KEPLER);
    folder.write("false.toml", &KEPLER.replace("x*py - y*px\"", "x*py + y*px\""));
    folder.write("kept.csv", "precious");
    folder.run(0, "verify k.toml -k 3 -s 2 --conserve all");
    assert!(
        folder
            .run(1, "verify false.toml -k 2")
            .0
            .lines()
            .any(|line| line.starts_with("failed") && line.contains("invariant L"))
    );
    for command in ["run", "ensemble --members 2 --perturb 0.1"] {
        for arguments in ["false.toml --conserve L", "k.toml --conserve M"] {
            folder.run(2, &format!("{command} {arguments} --out kept.csv"));
        }
    }
    assert_eq!(folder.read("kept.csv"), "precious");
}

#[test]
fn constraints_are_reported_verified_and_kept_by_ensembles() {
    let folder = Folder::new();
    folder.write("p.toml", PENDULUM);
    assert!(number(&folder.json("run p.toml")["constraint_error"]) < 1e-14);
    assert_eq!(folder.json("verify p.toml")["status"], "passed");
    // A pendulum is regular, so its exponents fall as (ln T)/T.
    let exponents = folder.json("run p.toml --lyapunov --t-end 500")["lyapunov"].clone();
    assert!(exponents.as_array().unwrap().iter().all(|it| number(it).abs() < 0.03), "{exponents}");
    let ensemble = "ensemble p.toml --members 3 --perturb 0.1 --out e.csv";
    assert!(folder.run(2, ensemble).1.contains("--vary"));
    assert!(number(&folder.json(&format!("{ensemble} --vary angle"))["constraint_error"]) < 1e-14);
    assert_near(&folder.column("e.csv", "constraint_error"), &[0.0; 3], 1e-14);
}

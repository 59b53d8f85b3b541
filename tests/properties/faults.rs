//! The checks can fail.

use hbvm::problems::Builtin;
use hbvm::system::Sparsity;
use hbvm::verify::{self, Report, Status, Verifier};
use hbvm::{DoubleDouble, Formula, Hbvm, System};

fn failures(report: &Report) -> Vec<&str> {
    report
        .checks()
        .iter()
        .filter(|check| check.status == Status::Failed)
        .map(|check| &*check.name)
        .collect()
}

#[test]
fn a_perturbed_weight() {
    let tableau = Hbvm::gauss(4).unwrap().tableau::<f64>();
    let mut weights = tableau.weights().to_vec();
    assert!(verify::quadrature(tableau.nodes(), &weights).passed());
    weights[1] += 32.0 * f64::EPSILON;
    assert_eq!(verify::quadrature(tableau.nodes(), &weights).status, Status::Failed);
}

/// Two coupled pendulums, whose force is `factor` times the true one.
fn pendulums(factor: f64) -> System<'static, f64> {
    System::<f64>::separable(
        2,
        |_, q| q[0] * q[1] - q[0].cos() - q[1].cos(),
        move |_, q, force| {
            (force[0], force[1]) = (-q[1] - factor * q[0].sin(), -q[0] - q[1].sin());
        },
    )
}

fn report(system: System<'static, f64>) -> Report {
    Verifier::new(system, 0.0, [1.0, 0.0, 0.5, 0.25]).unwrap().all()
}

#[test]
fn a_wrong_gradient() {
    assert!(report(pendulums(1.0)).checks().iter().all(verify::Check::passed));
    assert_eq!(failures(&report(pendulums(1.0 + 1e-7))), ["gradient", "energy order"]);
}

#[test]
fn a_wrong_jacobian_or_sparsity() {
    let forgetful = pendulums(1.0)
        .with_jacobian(|_, q, jacobian| (0..2).for_each(|i| jacobian.add(i, i, -q[i].cos())));
    assert_eq!(failures(&report(forgetful)), ["jacobian"]);
    let narrow = report(pendulums(1.0).with_sparsity(Sparsity::banded(0, 0)));
    assert!(narrow.check("jacobian").unwrap().detail.contains("outside the declared sparsity"));
}

#[test]
fn a_division_as_accurate_as_f64() {
    for report in [
        verify::scalar::<f32>(),
        verify::scalar::<f64>(),
        verify::scalar::<DoubleDouble>(),
        verify::scalar::<crate::wide::Wide>(),
    ] {
        report.assert_passed();
    }
    assert_eq!(failures(&verify::scalar::<crate::sloppy::Wide>()), ["division"]);
}

#[test]
fn other_methods_are_not_symplectic() {
    let verifier = Verifier::new(pendulums(1.0), 0.0, [1.0, 0.0, 0.5, 0.25]).unwrap();
    assert_eq!(verifier.method(Hbvm::new(3, 1).unwrap()).symplecticity().status, Status::Failed);
}

#[test]
fn no_window_is_no_pass() {
    let verifier = Verifier::new(pendulums(1.0), 0.0, [1.0, 0.0, 0.5, 0.25]).unwrap();
    assert_eq!(verifier.method(Hbvm::gauss(16).unwrap()).order().status, Status::Inconclusive);
}

#[test]
fn the_built_in_problems_raise_no_false_alarm() {
    fn check<T: hbvm::RealField>(builtin: Builtin) {
        let problem = builtin.problem();
        let verifier = Verifier::new(
            builtin.system::<T>(&problem).unwrap(),
            T::zero(),
            problem.initial::<T>().unwrap(),
        );
        verifier.unwrap().all().assert_passed();
    }
    for &builtin in Builtin::ALL {
        check::<f32>(builtin);
        check::<f64>(builtin);
        check::<DoubleDouble>(builtin);
    }
}

/// H and the start.
const DELICATE: [(&str, f64, f64); 12] = [
    ("p^2/2 + q^2 + abs(q)", 0.0, 1.0),
    ("p^2/2 + q + 500*min(q, 0)^2", 0.01, -1.0),
    ("p^2/2 + q^2 + q*abs(sin(pi*t))", 0.0, 0.0),
    ("p^2/2 + 1 - cos(q)", 1e-3, 0.0),
    ("p^2/2 + (1 - cos(q))", 1e-6, 0.0),
    ("p^2/2 + q^2 + (1 - cos(q))", 1e-9, 0.0),
    ("p^2/2 - cos(q)", std::f64::consts::PI, 0.0),
    ("p^2/2 - cos(q)", 1e7, 0.5),
    ("p^2/2 + 4*(q^-12 - q^-6)", 1.122462048309373, 0.0),
    ("p^2/3.2e-27 + 7e-19*(1 - exp(-1.9e10*q))^2", 0.0, 1e-23),
    ("p^2/2 + (exp(-q) - 1)^2", 1e-12, 0.0),
    ("p^2/2 + (sqrt(1 + q^2) - 1)^2", 1e-3, 0.0),
];

#[test]
fn equilibria_cancellation_and_units_raise_no_false_alarm() {
    for (energy, q, p) in DELICATE {
        let formula = Formula::hamiltonian(["q"], ["p"], energy).unwrap();
        let narrow = Verifier::new(&formula, 0.0, [q, p]).unwrap().all();
        let wide =
            Verifier::new(&formula, 0.0.into(), [q, p].map(DoubleDouble::from)).unwrap().all();
        assert!(
            failures(&narrow).is_empty() && failures(&wide).is_empty(),
            "{energy}\n{narrow}{wide}"
        );
    }
}

#[test]
fn a_wrong_force_is_caught_where_the_right_one_is_delicate() {
    const WRONG: f64 = 1.0 + 1e-6;
    type Function = fn(f64) -> f64;
    let cases: [(Function, Function, f64); 6] = [
        (|q| 1.0 - q.cos(), |q| -WRONG * q.sin(), 1e-3),
        (|q| -q.cos(), |q| -WRONG * q.sin(), std::f64::consts::PI),
        (|q| 7e-19 * (1.9e10 * q).cosh(), |q| -WRONG * 1.33e-8 * (1.9e10 * q).sinh(), 1e-11),
        // Terms that are forgotten, and that very long or very short differences do not see.
        (|q| q * q + q.cos(), |q| -2.0 * q, 1.0),
        (|q| q + 1e-3 * (9.0 * q).sin(), |_| -1.0, 1.0),
        (|q| q * q + (1.0 - q.cos()), |q| -2.0 * q, 1e-3),
    ];
    for (potential, force, q) in cases {
        let system = System::<f64>::separable(
            1,
            move |_, q| potential(q[0]),
            move |_, q, f| f[0] = force(q[0]),
        );
        let report = Verifier::new(system, 0.0, [q, 0.0]).unwrap().derivatives();
        assert_eq!(failures(&report), ["gradient"], "at {q}\n{report}");
    }
}

//! The checks can fail.

use hbvm::problems::Builtin;
use hbvm::system::Sparsity;
use hbvm::verify::{self, Report, Status, Verifier};
use hbvm::{DoubleDouble, Hbvm, System};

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

//! Derivatives of the flow, and Lyapunov exponents.

use hbvm::nalgebra::DMatrix;
use hbvm::sensitivity::Sensitivity;

use crate::*;

in_each_precision!(
    a_spring_depends_on_its_start_and_its_parameters,
    a_hamiltonian_flow_is_symplectic
);

fn a_spring_depends_on_its_start_and_its_parameters<T: RealField>() {
    let spring = Formula::builder().parameter("w", 2).parameter("m", 3).parameter("k", "m*w^2");
    let spring = spring.hamiltonian(["q"], ["p"], "p^2/(2*m) + k*q^2/2").unwrap();
    let sensitivity = Sensitivity::<T>::with_parameters(&spring, ["m", "w"]).unwrap();
    let flow = sensitivity.flow(T::zero(), numbers::<T>("1 0"), T::one()).unwrap();
    // q = cos wt and p = −mw sin wt.
    assert_close(&flow.state, &numbers("cos(2) -6*sin(2)"), 32.0);
    assert_close(&flow.rate, &numbers("-2*sin(2) -12*cos(2)"), 64.0);
    assert_close(flow.jacobian.as_slice(), &numbers("cos(2) -6*sin(2) sin(2)/6 cos(2)"), 32.0);
    let by_parameters = numbers("0 -2*sin(2) -sin(2) -3*sin(2)-6*cos(2)");
    assert_close(flow.parameter_jacobian.as_slice(), &by_parameters, 32.0);
}

fn a_hamiltonian_flow_is_symplectic<T: RealField>() {
    for builtin in [Builtin::Kepler, Builtin::HenonHeiles, Builtin::ChargedParticle] {
        let problem = builtin.problem();
        let sensitivity = Sensitivity::<T>::new(problem.formula());
        let m = sensitivity
            .flow(T::zero(), problem.initial::<T>().unwrap(), integer(5))
            .unwrap()
            .jacobian;
        let (size, half) = (m.nrows(), m.nrows() / 2);
        let j = DMatrix::<T>::from_fn(size, size, |a, b| {
            integer(i32::from(b == a + half) - i32::from(a == b + half))
        });
        // Each entry of the product sums terms of up to ‖M‖².
        assert_close(
            (m.transpose() * &j * &m).as_slice(),
            j.as_slice(),
            8.0 * to_f64(&m.norm_squared()),
        );
    }
}

#[test]
fn an_equilibrium_has_the_derivatives_of_its_linearisation() {
    let given = System::<f64>::separable(1, |_, q| q[0].cos(), |_, q, force| force[0] = q[0].sin());
    let exact = given.clone().with_jacobian(|_, q, jacobian| jacobian.add(0, 0, q[0].cos()));
    // Differences have two thirds of the digits.
    for (system, epsilons) in [(exact, 64.0), (given, 64.0 / f64::EPSILON.cbrt())] {
        let flow = Sensitivity::new(system).flow(0.0, [0.0, 0.0], -3.0).unwrap();
        assert_close(
            flow.jacobian.as_slice(),
            &numbers("cosh(3) -sinh(3) -sinh(3) cosh(3)"),
            epsilons,
        );
    }
}

#[test]
fn a_stiff_system_and_an_array_of_parameters() {
    let chain = Formula::builder().parameter("k", "[1e6, 1]");
    let chain = chain.ode(["x", "y"], ["-k[0]*(x - y)", "-k[1]*y"]).unwrap();
    let flow =
        Sensitivity::with_parameters(&chain, ["k"]).unwrap().flow(0.0, [0.0, 1.0], 2.0).unwrap();
    // Once the transient is over, x = a/(a − b) e^(−bt).
    let (share, decay) = (1e6 / (1e6 - 1.0), (-2f64).exp());
    let by_slow = share * decay * (1.0 / (1e6 - 1.0) - 2.0);
    assert_close(flow.parameter_jacobian.column(1).as_slice(), &[by_slow, -2.0 * decay], 64.0);
    assert!(flow.statistics.steps < 2000, "{:?}", flow.statistics);
    for names in [&["z"][..], &["k", "k[1]"]] {
        assert!(Sensitivity::<f64>::with_parameters(&chain, names).is_err());
    }
}

#[test]
fn kinks_and_timed_jumps_are_followed_and_other_jumps_refused() {
    let flow = |rate| {
        Sensitivity::<f64>::new(&Formula::ode(["y"], [rate]).unwrap()).flow(0.0, [-1.0], 2.0)
    };
    // y reaches 0 at the time −y₀, and is e^(t + y₀) − 1 from there.
    assert_close(flow("1 + max(y, 0)").unwrap().jacobian.as_slice(), &[1f64.exp()], 64.0);
    assert_close(flow("y*step(t - 1)").unwrap().jacobian.as_slice(), &[1f64.exp()], 64.0);
    for rate in ["1 + step(y)", "1 + 1e-5*sign(y)", "2 + floor(y)"] {
        assert!(flow(rate).unwrap_err().to_string().contains("jumps at t = "), "{rate}");
    }
}

#[test]
fn exponents_do_not_depend_on_units_or_on_the_order_of_the_variables() {
    let exponents = |formula: Formula, count, unit: f64| {
        let start = vec![0.0; formula.variables().len()];
        let mut run = Sensitivity::<f64>::new(&formula).lyapunov(count, 0.0, start).unwrap();
        run.advance_to(40.0 * unit).unwrap();
        run.restart_average();
        run.advance_to(50.0 * unit).unwrap();
        run.exponents().into_iter().map(|exponent| exponent * unit).collect::<Vec<_>>()
    };
    let hill = Formula::hamiltonian(["q"], ["p"], "p^2/2e-26 - 1e-2*q^2/2").unwrap();
    assert_close(&exponents(hill, 2, 1e-12), &[1.0, -1.0], 1e3);
    let apart = Formula::ode(["x", "y", "z"], ["-100*x", "-y", "2*z"]).unwrap();
    assert_close(&exponents(apart.clone(), 1, 1.0), &[2.0], 1e3);
    assert_close(&exponents(apart, 3, 1.0), &[2.0, -1.0, -100.0], 1e5);
}

#[test]
fn the_rate_of_a_driven_flow_is_that_at_its_end() {
    let driven = Formula::ode(["y"], ["t*y"]).unwrap();
    let flow = Sensitivity::<f64>::new(&driven).flow(1.0, [1.0], 2.0).unwrap();
    assert_close(&flow.rate, &numbers("2*exp(1.5)"), 32.0);
}

#[test]
fn exponents_from_a_fixed_step_are_right_or_get_a_warning() {
    let decay = Formula::ode(["x", "y"], ["-x", "-100*(y - x)"]).unwrap();
    for (s, step) in [
        (1, 0.002),
        (1, 0.01),
        (1, 0.5),
        (4, 0.02),
        (4, 0.1),
        (16, 0.1),
        (16, 0.3),
        (16, 0.5),
        (40, 0.5),
    ] {
        let sensitivity = Sensitivity::<f64>::new(&decay).settings(|run| run.s(s).step(step));
        let mut run = sensitivity.lyapunov(2, 0.0, [1.0, 0.0]).unwrap();
        run.advance_to(3.0).unwrap();
        run.restart_average();
        run.advance_to(6.0).unwrap();
        let is_right = (run.exponents()[1] + 100.0).abs() < 1.0;
        assert_eq!(run.warnings().is_empty(), is_right, "{s}, {step}: {:?}", run.exponents());
    }
}

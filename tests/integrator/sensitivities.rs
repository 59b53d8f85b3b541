//! Derivatives of the flow, and Lyapunov exponents.

use hbvm::integrator::Direction;
use hbvm::nalgebra::DMatrix;
use hbvm::sensitivity::Sensitivity;
use hbvm::{DoubleDouble, Event, Events};

use crate::*;

in_each_precision!(
    a_spring_depends_on_its_start_and_its_parameters,
    a_hamiltonian_flow_is_symplectic,
    kinks_and_jumps_are_followed,
    a_bounce_depends_on_the_start_and_on_its_restitution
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

fn kinks_and_jumps_are_followed<T: RealField>() {
    // For each: the rates, the start, and the derivatives at t = 2 by the start and then by `a`.
    for (rates, start, expected) in [
        // x reaches 0 at the time −x₀, and is e^(t + x₀) − 1 from there.
        (&["1 + max(x, 0)"][..], "-1", "exp(1) 0"),
        (&["x*step(t - 1)"], "-1", "exp(1) 0"),
        // With no time in it, a flow on a line stretches as the rate does.
        (&["1 + step(x - a)"], "-1", "2 -1"),
        (&["1 + sign(x)/1024"], "-1", "1025/1023 0"),
        (&["2 + floor(x)"], "-0.5", "7 0"),
        (&["1 + step(x + t)"], "-1", "1.5 0"),
        (&["step(t - a)"], "0", "1 -1"),
        // Two surfaces at once, and one that is stated twice.
        (&["1 + step(x)", "1 + 3*step(y)"], "-1 -1", "2 0 0 4 0 0"),
        (&["1 + step(x) + step(3*x)", "step(t - 1)"], "-1 0", "3 0 0 1 0 0"),
    ] {
        let formula = Formula::builder().parameter("a", 0.25);
        let formula = formula.ode(&["x", "y"][..rates.len()], rates.iter().copied()).unwrap();
        let sensitivity = Sensitivity::<T>::with_parameters(&formula, ["a"]).unwrap();
        let flow = sensitivity.flow(T::zero(), numbers::<T>(start), integer(2)).unwrap();
        let found = [flow.jacobian.as_slice(), flow.parameter_jacobian.as_slice()].concat();
        assert_close(&found, &numbers(expected), 64.0);
    }
    // It reaches q = 0 at τ = √(2q₀), and then q = (t − τ)(t − 3τ)/2.
    let wedge = Formula::hamiltonian(["q"], ["p"], "p^2/2 + abs(q)").unwrap();
    for (end, expected) in [("2", "-1 -2"), ("-2", "-1 2")] {
        let flow =
            Sensitivity::<T>::new(&wedge).flow(T::zero(), numbers::<T>("0.5 0"), number(end));
        assert_close(flow.unwrap().jacobian.column(0).as_slice(), &numbers(expected), 32.0);
    }
}

fn a_bounce_depends_on_the_start_and_on_its_restitution<T: RealField>() {
    let ball = Formula::builder().parameter("e", 0.5).parameter("rebound", "-e");
    let ball = ball.hamiltonian(["q"], ["p"], "p^2/2 + 2*q").unwrap();
    let sensitivity = Sensitivity::<T>::with_parameters(&ball, ["e"]).unwrap();
    let start = |floor: Event<'static, T>| {
        let events = Events::new([floor.direction(Direction::Falling)]);
        sensitivity.start(T::zero(), numbers::<T>("1 0")).unwrap().with_events(events).unwrap()
    };
    // It lands at τ = √q₀, and then q = (t − τ)(2eτ − t + τ).
    let floor = Event::when(&ball, "q").unwrap().set(&ball, &[("p", "rebound*p")]).unwrap();
    let mut run = start(floor.stop());
    let flows = run.sample(numbers::<T>("0.5 1.5")).unwrap();
    assert_eq!((flows.len(), run.occurrences().len(), run.state().len()), (1, 1, 2));
    assert_close(flows[0].jacobian.as_slice(), &numbers("1 0 0.5 1"), 8.0);
    let arrival = run.arrival().unwrap();
    assert_close(&arrival.time_gradient, &numbers("0.5 0.5"), 8.0);
    assert_close(arrival.flow.jacobian.as_slice(), &numbers("0 -1 0 0"), 8.0);
    let flow = run.sample(numbers::<T>("1.5")).unwrap().remove(0);
    assert!(run.arrival().is_none());
    assert_close(flow.jacobian.column(0).as_slice(), &numbers("0.25 1.5"), 16.0);
    assert_close(flow.parameter_jacobian.as_slice(), &numbers("1 2"), 16.0);

    let floor = Event::new(|_, y: &[T]| y[0].clone().sinh());
    let mut run = start(floor.change_state(|_, y| y[1] /= integer::<T>(-2)));
    run.advance_to(number("1.5")).unwrap();
    let two_thirds = 16.0 / to_f64(&epsilon::<T>()).cbrt();
    assert_close(run.flow().jacobian.as_slice(), flow.jacobian.as_slice(), two_thirds);
}

#[test]
fn a_tangent_is_the_derivative_of_the_method_itself() {
    type D = DoubleDouble;
    let formula = Formula::hamiltonian(["q"], ["p"], "(1 + q^2)*p^2/2 - cos(q - t)").unwrap();
    let start = numbers::<D>("1 0.5");
    for solver in SOLVERS {
        let settings = |run: Builder<'static, D>| run.k(5).s(2).step(0.25.into()).solver(solver);
        let flow = Sensitivity::new(&formula).settings(settings).flow(0.into(), &start, 2.into());
        let [above, below] = [1e-11, -1e-11].map(|shift| {
            let start = [start[0] + shift.into(), start[1]];
            let mut run = settings(Integrator::builder(&formula)).start(0.into(), start).unwrap();
            run.advance_to(2.into()).unwrap();
            run.state_vector()
        });
        // The exact flow's derivative is 1e-4 away, and the difference has an error of 1e-21.
        let difference = (above - below) / D::from(2e-11);
        assert!(
            distance(flow.unwrap().jacobian.column(0).as_slice(), difference.as_slice()) < 1e-19
        );
    }
}

#[test]
fn a_stiff_equilibrium_gets_the_steps_and_the_solver_of_its_tangents() {
    let formula = Formula::ode(["x", "y"], ["-1e6*(x - y)", "-y - y^2"]).unwrap();
    let flow = Sensitivity::<f64>::new(&formula).flow(0.0, [0.0, 0.0], 2.0).unwrap();
    assert_close(flow.jacobian.column(1).as_slice(), &numbers("exp(-2)/(1-1e-6) exp(-2)"), 16.0);
    assert!(flow.statistics.steps < 2000, "{:?}", flow.statistics);
}

#[test]
fn exponents_follow_kicks_and_a_reset_wipes_one_out() {
    let decay = Formula::ode(["x", "y"], ["-x", "1 - y"]).unwrap();
    let kick = Event::when(&decay, "mod(t, 1)").unwrap().set(&decay, &[("x", "4*x"), ("y", "0")]);
    let run = Sensitivity::<f64>::new(&decay).lyapunov(2, 0.0, [0.0, 0.0]).unwrap();
    let mut run = run.with_events(Events::new([kick.unwrap().stop()])).unwrap();
    run.advance_to(1.5).unwrap();
    run.restart_average();
    run.advance_to(11.5).unwrap();
    assert_close(&run.exponents()[..1], &numbers("ln(4)-1"), 16.0);
    assert!(run.exponents()[1] < f64::EPSILON.ln() / 2.0, "{:?}", run.exponents());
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

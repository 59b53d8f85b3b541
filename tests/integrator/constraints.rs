//! Constraints, with all that a formula has.

use hbvm::sensitivity::Sensitivity;
use hbvm::{Event, Events, Problem};

use crate::*;

in_each_precision! {
    a_bead_on_a_circle_is_a_pendulum, a_wire_has_features_and_switches, a_chain_moves_as_its_angles_do,
}

fn wire(constraints: &[&str]) -> Formula {
    let formula = constraints.iter().fold(Formula::builder(), |formula, g| formula.constraint(*g));
    formula.hamiltonian(["x", "y"], ["u", "v"], "(u^2 + v^2)/2 + y").unwrap()
}

fn bead<T: RealField>(constraints: &[&str]) -> Builder<'static, T> {
    Integrator::builder(wire(constraints))
}

fn assert_held<T: RealField>(run: &Integrator<'_, T>, epsilons: f64) {
    let errors = [run.constraint_error().unwrap(), run.energy_error()];
    assert_close(&errors, &[T::zero(), T::zero()], epsilons);
}

fn a_bead_on_a_circle_is_a_pendulum<T: RealField>() {
    for swing in ["1", "3e-3", "1e-6"] {
        let bead =
            run(bead::<T>(&["x^2 + y^2 - 1"]), &format!("sin({swing}) -cos({swing}) 0 0"), "10");
        let angle =
            run(hamiltonian::<T>("p^2/2 - cos(q)"), &format!("{swing} 0"), "10").state()[0].clone();
        let across = [bead.state()[0].clone(), angle.clone().sin()].map(|x| x / number(swing));
        assert_close(
            &[across[0].clone(), bead.state()[1].clone()],
            &[across[1].clone(), -angle.cos()],
            128.0,
        );
        assert_held(&bead, 32.0);
        assert!(bead.statistics().steps < 50, "{:?}", bead.statistics());
    }
}

fn a_wire_has_features_and_switches<T: RealField>() {
    for (shape, state, end) in
        [("exp(-x^2)", "-300 0 1 0", "600"), ("if(x > 0, x^2/2, 0)", "-1 0 1 0", "6")]
    {
        let run = run(bead::<T>(&[&format!("y - {shape}")]), state, end);
        assert_close(&run.state()[1..], &numbers("0 -1 0"), 32.0);
        assert!(run.statistics().steps < 400, "{shape}: {:?}", run.statistics());
    }
}

#[test]
fn a_slow_mode_of_the_correction_is_not_taken_for_noise() {
    // A uniform rotation allows steps of nearly half a turn, at which that mode neither grows nor decays.
    let rod = Formula::builder().constraint("x^2 + y^2 - 1").hamiltonian(
        ["x", "y", "z"],
        ["u", "v", "w"],
        "(u^2 + v^2 + w^2 + z^2)/2",
    );
    let builder = Integrator::<hbvm::DoubleDouble>::builder(rod.unwrap());
    for speed in ["0.949", "0.995", "1.152"] {
        let state = format!("cos(0.03) sin(0.03) 1.355 -{speed}*sin(0.03) {speed}*cos(0.03) 0");
        assert_held(&run(builder.clone(), &state, "30"), 64.0);
    }
}

fn chain(links: usize) -> Problem {
    let text = format!(
        "coordinates = ['x[N]', 'y[N]']\nmomenta = ['u[N]', 'v[N]']\nhamiltonian = 'sum((u[i]^2 + v[i]^2)/2 + y[i], i in 0..N)'
         constraints = ['x[0]^2 + y[0]^2 - 1', '(x[i] - x[i - 1])^2 + (y[i] - y[i - 1])^2 - 1, i in 1..N']
         parameters = {{ N = {links} }}\ninitial = {{ 'x[i]' = 'sin(1)*(i + 1)', 'y[i]' = '-cos(1)*(i + 1)', u = 0, v = 0 }}"
    );
    text.parse().unwrap()
}

fn run_chain<T: RealField>(links: usize, end: &str) -> Integrator<'static, T> {
    let problem = chain(links);
    let mut run = Integrator::builder(problem.formula())
        .start(T::zero(), problem.initial::<T>().unwrap())
        .unwrap();
    run.advance_to(number(end)).unwrap();
    run
}

fn a_chain_moves_as_its_angles_do<T: RealField>() {
    let energy = "(p^2 + 2*r^2 - 2*p*r*cos(a - b))/(2 + 2*sin(a - b)^2) - 2*cos(a) - cos(b)";
    let angles = run(
        Integrator::<T>::builder(Formula::hamiltonian(["a", "b"], ["p", "r"], energy).unwrap()),
        "1 1 0 0",
        "5",
    );
    let [a, b] = [0, 1].map(|i| angles.state()[i].clone().sin());
    assert_close(&run_chain::<T>(2, "5").state()[..2], &[a.clone(), a + b], 128.0);
}

#[test]
fn a_long_chain_keeps_its_links() {
    // The coordinates reach 100, and a link's length has their rounding errors.
    assert_held(&run_chain::<f64>(100, "1"), 400.0);
}

#[test]
fn the_correction_keeps_a_step_symmetric() {
    let problem = chain(5);
    let start = problem.initial::<f64>().unwrap();
    let mut run =
        Integrator::builder(problem.formula()).k(8).s(2).step(0.125).start(0.0, &start).unwrap();
    run.advance_to(0.5).unwrap();
    run.advance_to(0.0).unwrap();
    assert_close(run.state(), &start, 64.0);
}

#[test]
fn ranges_nest_and_follow_a_parameter() {
    let builder = Formula::builder()
        .parameter("N", 2)
        .constraint("q[i, j] - q[i, 0], i in 0..N, j in 1..i + 2");
    let mut rows = builder
        .hamiltonian(
            ["q[N, N + 1]"],
            ["p[N, N + 1]"],
            "sum(p[i, j]^2/2, i in 0..N, j in 0..N + 1) - sum(q[i, 0], i in 0..N)",
        )
        .unwrap();
    rows.set_parameter("N", 3).unwrap();
    // Row i is one body of mass i + 2.
    let mut run = Integrator::<f64>::builder(&rows).start(0.0, [0.0; 24]).unwrap();
    run.advance_to(2.0).unwrap();
    assert_close(&run.state()[..12], &numbers("1 1 0 0 2/3 2/3 2/3 0 0.5 0.5 0.5 0.5"), 4.0);
    let moved = (0..24).map(|i| f64::from(i == 6));
    let refusal = Integrator::<f64>::builder(&rows).start(0.0, moved).unwrap_err().to_string();
    assert!(refusal.contains("constraint 1 (i = 1, j = 2)"), "{refusal}");
    let text = "q[i, j] - 1, i in 0..N, j in i..N";
    assert_eq!(text.parse::<hbvm::Expr>().unwrap().to_string(), text);
    assert!(rows.function::<f64>(text).err().unwrap().to_string().contains("only a constraint"));
}

#[test]
fn a_constrained_flow_has_the_derivatives_of_its_angle() {
    let builder = Formula::builder().parameter("g", 2);
    let angle = builder.clone().hamiltonian(["q"], ["p"], "p^2/2 - g*cos(q)").unwrap();
    let rod = builder
        .constraint("x^2 + y^2 - 1")
        .hamiltonian(["x", "y"], ["u", "v"], "(u^2 + v^2)/2 + g*y")
        .unwrap();
    let flow = |formula, state| {
        Sensitivity::<f64>::with_parameters(formula, ["g"])
            .unwrap()
            .flow(0.0, numbers::<f64>(state), 3.0)
            .unwrap()
    };
    let (free, held) = (flow(&angle, "1 0"), flow(&rod, "sin(1) -cos(1) 0 0"));
    let along = held.jacobian[(0, 0)] * 1f64.cos() + held.jacobian[(0, 1)] * 1f64.sin();
    let expected = [free.jacobian[(0, 0)], free.parameter_jacobian[(0, 0)]]
        .map(|slope| slope * free.state[0].cos());
    assert_close(&[along, held.parameter_jacobian[(0, 0)]], &expected, 256.0);
}

#[test]
fn what_breaks_a_constraint_is_named_with_the_time() {
    let circle = wire(&["x^2 + y^2 - 1"]);
    let kick = Event::<f64>::when(&circle, "t - 1").unwrap().change_state(|_, y| y[2] += 1.0);
    let mut kicked = start(Integrator::builder(&circle), "0.6 -0.8 0 0");
    let error = kicked.advance_with_events(2.0, &mut Events::new([kick])).unwrap_err();
    assert!(error.to_string().contains("event 0 at t = 1, constraint 1"), "{error}");
    assert_eq!(failure::<()>(Err(error)).0, Failure::ConstraintBroken);

    for corner in ["y - max(x, 0)", "y - step(x)"] {
        let (cause, time) = failure(start(bead::<f64>(&[corner]), "-1 0 1 0").advance_to(2.0));
        assert!(
            cause == Failure::ConstraintBroken && (time - 1.0).abs() < 1e-9,
            "{corner}: {cause}"
        );
    }

    // At a crossing of two wires, the gradient vanishes.
    let mut crossing = start(Integrator::<f64>::builder(wire(&["x*y"])), "-1 0 1 0");
    let (cause, time) = failure(crossing.advance_to(2.0));
    assert!(cause == Failure::DependentConstraints && (time - 1.0).abs() < 1e-3, "{cause}");

    // A parallelogram that turns at unit speed lies flat after a quarter of a turn.
    let rods = ["x^2 + y^2 - 1", "(a - 2)^2 + b^2 - 1", "(a - x)^2 + (b - y)^2 - 4"];
    let linkage = rods.into_iter().fold(Formula::builder(), |formula, rod| formula.constraint(rod));
    let linkage = linkage.hamiltonian(
        ["x", "y", "a", "b"],
        ["u", "v", "c", "d"],
        "(u^2 + v^2 + c^2 + d^2)/2",
    );
    let (cause, time) = failure(
        start(Integrator::<f64>::builder(linkage.unwrap()), "0 1 2 1 1 0 1 0").advance_to(2.0),
    );
    assert!(
        cause == Failure::DependentConstraints && (time - std::f64::consts::FRAC_PI_2).abs() < 1e-3,
        "{cause}"
    );
}

#[test]
fn a_constrained_run_has_order_2s() {
    let angle = run(hamiltonian::<f64>("p^2/2 - cos(q)"), "1 0", "4").state()[0];
    for s in 1..=3 {
        let errors = [0.2, 0.1].map(|h| {
            let run = run(bead(&["x^2 + y^2 - 1"]).s(s).step(h), "sin(1) -cos(1) 0 0", "4");
            assert_held(&run, 64.0);
            (run.state()[0] - angle.sin()).abs()
        });
        assert!(((errors[0] / errors[1]).log2() - 2.0 * s as f64).abs() < 0.2, "{errors:?}");
    }
}

#[test]
fn bad_constraints_are_refused_with_the_reason() {
    let circle = "x^2 + y^2 - 1";
    for (constraints, state, reason) in [
        (&[circle][..], "0.6 -0.80001 0 0", "violated by the start"),
        (&[circle], "0.6 -0.8 1 0", "violated by the velocities"),
        (&[circle, "sqrt(x^2 + y^2) - 1"], "0.6 -0.8 0 0", "constraint 2 is dependent"),
        (&["x - y", "2*y - 2*x"], "1 1 0 0", "constraint 2 is dependent"),
        (&["(x^2 + y^2 - 1)^2"], "1 0 0 0", "constraint 1 is dependent"),
    ] {
        let message =
            bead::<f64>(constraints).start(0.0, numbers::<f64>(state)).unwrap_err().to_string();
        assert!(message.contains(reason), "{message}");
    }
    let moving = Formula::builder().constraint("q - t").hamiltonian(["q"], ["p"], "p^2");
    assert!(moving.unwrap_err().to_string().contains("coordinates alone"));
}

//! The choice of solver, and Jacobians in all their forms.

use hbvm::problems::FpuChain;
use hbvm::system::Sparsity;

use crate::*;

#[test]
fn auto_turns_to_newton_while_the_problem_is_stiff() {
    for peak in 1..=40 {
        // The solution is cos t, and the stiffness has a peak at t = 5.
        let equation = format!("-{peak}e5*exp(-4*(t - 5)^2)*(x - cos(t)) - sin(t)");
        let (mut run, mut solvers) = (start(ode::<f64>(&[&equation]), "1"), Vec::new());
        while run.step_toward(300.0).unwrap() {
            solvers.push(run.solver());
            assert!((run.time() - 5.0).abs() > 1.0 || run.solver() == Solver::Newton);
            // The rounding of t alone moves the rate by tε.
            assert_close(run.state(), &[run.time().cos()], 64.0 * (1.0 + run.time()));
        }
        assert!(solvers.len() < 400, "{} steps", solvers.len());
        solvers.dedup();
        // Newton's method may be tried once before it pays.
        let (mild, stiff) = (Solver::FixedPoint, Solver::Newton);
        assert!(solvers == [mild, stiff, mild] || solvers == [mild, stiff, mild, stiff, mild]);
    }
}

#[test]
fn a_stiff_component_meets_the_tolerance() {
    for (rate, tolerance) in
        ["10", "100", "1e3", "1e6"].into_iter().flat_map(|r| [(r, None), (r, Some(1e-8))])
    {
        let builder = ode::<f64>(&[&format!("-{rate}*(x - cos(t)) - sin(t)")]);
        let mut run = start(tolerance.into_iter().fold(builder, Builder::tolerance), "1");
        while run.step_toward(30.0).unwrap() {
            let allowed = tolerance.map_or(16.0 * (1.0 + run.time()), |tol| tol / f64::EPSILON);
            assert_close(run.state(), &[run.time().cos()], allowed);
        }
        assert!(run.statistics().steps < 500, "{rate}: {:?}", run.statistics());
    }
}

#[test]
fn an_unexcited_stiff_oscillation_is_stepped_over() {
    let run = run(hamiltonian::<f64>("p^2/2 + 1e8*(q - cos(t))^2/2 + q*cos(t)"), "1 0", "30");
    assert_close(&run.state()[..1], &[30f64.cos()], 16.0 * 30.0);
    // To resolve it would take 10⁵ steps.
    assert!(run.statistics().steps < 1000, "{:?}", run.statistics());
}

#[test]
fn auto_keeps_a_jacobian_while_it_serves() {
    let mut run = start_builtin::<f64>(Builtin::Fpu, |builder| builder.k(6).s(3).step(0.1));
    run.advance_to(10.0).unwrap();
    assert!(
        run.statistics().jacobians < 50 && run.energy_error() <= 2e-13,
        "{:?}",
        run.statistics()
    );
}

#[test]
fn stiff_kinetics_take_few_steps() {
    let robertson = ode::<f64>(&["-0.04*x + 1e4*y*z", "0.04*x - 1e4*y*z - 3e7*y^2", "3e7*y^2"]);
    let mut run = start(robertson, "1 0 0");
    assert!(run.steps(1e5).take(5000).all(|step| step.is_ok()) && run.time() == 1e5);
    assert_close(&[run.state().iter().sum()], &[1.0], 16.0);
}

#[test]
fn a_guess_saves_iterations() {
    let count = |guess| {
        run(hamiltonian::<f64>("p^2/2 - cos(q)").k(8).s(6).step(0.1).guess(guess), "1 0", "10")
            .statistics()
    };
    assert!(count(hbvm::Guess::Auto).iterations * 3 < count(hbvm::Guess::Zero).iterations * 2);
}

#[test]
fn auto_takes_q_and_p_in_turn_and_so_saves_sweeps() {
    let solve = |solver| {
        run(hamiltonian::<f64>("sqrt(1 + p^2) + q^2/2").solver(solver).step(0.5), "1 0", "10")
    };
    let (in_turn, together) = (solve(Solver::Auto), solve(Solver::FixedPoint));
    assert_close(in_turn.state(), together.state(), 8.0);
    assert!(3 * in_turn.statistics().iterations < 2 * together.statistics().iterations);
}

/// A stiff ring, whose Jacobian is banded only after renumbering.
#[test]
fn every_form_of_a_jacobian_gives_the_same_steps() {
    const N: usize = 24;
    let neighbours = |i: usize| [(i + N - 1) % N, i, (i + 1) % N];
    let force = move |q: &[f64], i: usize| {
        let [left, _, right] = neighbours(i);
        400.0 * (q[left] + q[right] - 2.0 * q[i]) - q[i].sin()
    };
    let energy = |_, _: &[f64]| 0.0;
    let entries = move || (0..N).flat_map(move |i| neighbours(i).map(|j| (i, j)));
    let separable =
        System::separable(N, energy, move |_, q, out| (0..N).for_each(|i| out[i] = force(q, i)));
    let canonical = System::hamiltonian(N, energy, move |_, y, out| {
        (0..N).for_each(|i| (out[i], out[N + i]) = (-force(y, i), y[N + i]))
    });
    let exact = separable.clone().with_jacobian(move |_, q, jacobian| {
        entries().for_each(|(i, j)| {
            jacobian.add(i, j, if i == j { -800.0 - q[i].cos() } else { 400.0 })
        });
    });
    let state: Vec<f64> = (0..2 * N).map(|i| (i as f64).sin()).collect();
    let solve = |system: &System<'static, f64>, solver| {
        let mut run = Integrator::builder(system)
            .k(5)
            .s(3)
            .step(0.25)
            .solver(solver)
            .start(0.0, &state)
            .unwrap();
        // Rounding moves a step's count by a few sweeps, so it takes some steps to compare them.
        run.advance_to(5.0).unwrap();
        run
    };
    let sparse = separable.clone().with_sparsity(Sparsity::entries(entries()));
    for solver in &SOLVERS[1..] {
        let expected = solve(&exact, *solver);
        for system in [
            separable.clone(),
            sparse.clone(),
            exact.clone().with_sparsity(Sparsity::entries(entries())),
            canonical
                .clone()
                .with_sparsity(Sparsity::entries(entries().chain((N..2 * N).map(|i| (i, i))))),
        ] {
            let found = solve(&system, *solver);
            assert_close(found.state(), expected.state(), 1000.0);
            assert!(found.statistics().iterations * 4 <= expected.statistics().iterations * 5);
        }
    }
    // Five diagonals take six evaluations, however long the ring is.
    let [by_differences, given] = [&sparse, &exact].map(|system| {
        let work = solve(system, Solver::Newton).statistics();
        (work.evaluations - 5 * work.iterations) / work.jacobians
    });
    assert_eq!(by_differences, given + 6);
}

#[test]
fn the_front_of_a_wave_does_not_hold_the_iteration_up() {
    let (chain, mut state) = (FpuChain::new([10.0; 50]), vec![0.0; 200]);
    state[0] = 0.5;
    let mut run = Integrator::builder(&chain).start(0.0, state).unwrap();
    assert!(run.steps(10.0).take(200).all(|step| step.is_ok()) && run.time() == 10.0);
    assert_close(&[run.energy_error()], &[0.0], 32.0);
}

#[test]
fn an_ode_of_coordinates_and_velocities_takes_them_in_turn() {
    let formula = Formula::ode(["q", "v"], ["v", "-q"]).unwrap();
    let at_once = System::try_ode_at_once(2, |_: &[f64], states, rates| {
        let points = states.chunks(2).zip(rates.chunks_mut(2));
        points.for_each(|(y, rate)| rate.copy_from_slice(&[y[1], -y[0]]));
        Ok::<_, String>(())
    });
    for system in [formula.system_with::<f64>([("", 0.0); 0]).unwrap(), at_once] {
        let [auto, plain] = [Solver::Auto, Solver::FixedPoint].map(|solver| {
            let builder = Integrator::builder(system.clone()).solver(solver).step(2.0);
            let mut run = builder.start(0.0, [1.0, 0.0]).unwrap();
            run.advance_to(40.0).unwrap();
            assert_close(run.state(), &[40f64.cos(), -40f64.sin()], 16.0);
            run.statistics().evaluations
        });
        assert!(3 * auto < 2 * plain, "{auto} evaluations against {plain}");
    }
}

#[test]
fn a_closure_may_stop_having_velocities() {
    // The guess is exact for q′ = v, so the sweep that shows otherwise would also be the last.
    let braked = System::try_ode(2, |t, y: &[f64], rate| {
        rate[0] = if t < 2.0 { y[1] } else { 0.0 };
        Ok::<_, String>(())
    });
    for builder in [Integrator::builder(&braked), Integrator::builder(&braked).step(0.5)] {
        let mut run = builder.stops([2.0]).start(0.0, [0.0, 1.0]).unwrap();
        run.advance_to(3.0).unwrap();
        assert_close(run.state(), &[2.0, 1.0], 4.0);
    }
}

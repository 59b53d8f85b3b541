//! Newton-type solvers on systems that fit no band.

use std::f64::consts::TAU;

use hbvm::system::Sparsity;
use hbvm::{InputError, Problem};

use crate::*;

const SIDE: usize = 40;
const SITES: usize = SIDE * SIDE;
const STIFFNESS: f64 = 1e4;
/// Enough for sparse factors of every test here, and too little for those of a band.
const MEMORY: u64 = 4 << 20;

fn neighbours(site: usize) -> [usize; 4] {
    let (row, column) = (site / SIDE, site % SIDE);
    let [up, down] = [1, SIDE - 1].map(|shift| (row + shift) % SIDE * SIDE + column);
    let [right, left] = [1, SIDE - 1].map(|shift| row * SIDE + (column + shift) % SIDE);
    [up, down, right, left]
}

fn entries() -> impl Iterator<Item = (usize, usize)> {
    (0..SITES).flat_map(|i| neighbours(i).into_iter().chain([i]).map(move |j| (i, j)))
}

/// A periodic net of linear springs, with no Jacobian.
fn net() -> System<'static, f64> {
    let force = |q: &[f64], i| neighbours(i).iter().map(|&j| STIFFNESS * (q[j] - q[i])).sum();
    System::separable(
        SITES,
        |_, _| 0.0,
        move |_, q, out| (0..SITES).for_each(|i| out[i] = force(q, i)),
    )
}

fn with_jacobian(system: System<'static, f64>) -> System<'static, f64> {
    system.with_jacobian(|_, _, jacobian| {
        entries()
            .for_each(|(i, j)| jacobian.add(i, j, STIFFNESS * if i == j { -4.0 } else { 1.0 }));
    })
}

/// Runs a standing wave with Gauss's method of order 4, which turns it by a known angle a step.
fn check_wave(builder: Builder<'_, f64>) -> Result<hbvm::Statistics, Error> {
    let waves = [3.0, 7.0].map(|count| TAU * count / SIDE as f64);
    let shape = |i: usize| (waves[0] * (i / SIDE) as f64 + waves[1] * (i % SIDE) as f64).cos();
    let start = (0..2 * SITES).map(|i| if i < SITES { shape(i) } else { 0.0 });
    let mut run = builder.k(2).s(2).step(0.25).start(0.0, start)?;
    run.advance_to(1.0)?;
    let phase = 0.25 * (STIFFNESS * waves.iter().map(|k| 2.0 - 2.0 * k.cos()).sum::<f64>()).sqrt();
    let angle = 2.0 * (phase / 2.0).atan2(1.0 - phase * phase / 12.0);
    let expected: Vec<_> = (0..SITES).map(|i| shape(i) * (4.0 * angle).cos()).collect();
    // The shape's own arguments are rounded, and reach 60.
    assert_close(&run.state()[..SITES], &expected, 256.0);
    Ok(run.statistics())
}

#[test]
fn a_wave_on_a_net_turns_by_the_method_s_angle() {
    let sparse = net().with_sparsity(Sparsity::entries(entries()));
    let band = with_jacobian(net().with_sparsity(Sparsity::banded(SITES - SIDE, SITES - SIDE)));
    for &solver in &SOLVERS[1..] {
        let builder = |system| Integrator::builder(system).solver(solver).memory_limit(MEMORY);
        assert!(check_wave(builder(band.clone())).is_err());
        let given = check_wave(builder(with_jacobian(sparse.clone()))).unwrap();
        // A site shares a row with twelve others, which bounds the evaluations for differences.
        let work = check_wave(builder(sparse.clone())).unwrap();
        let [more, less] = [work, given].map(|work| work.evaluations - 2 * work.iterations);
        assert!(more <= less + 14 * work.jacobians, "{work:?} against {given:?}");
    }
}

#[test]
fn an_undeclared_entry_is_allowed_within_the_band_alone() {
    let declared = |gap| Sparsity::entries(entries().filter(|&entry| entry != gap));
    let incomplete = with_jacobian(net().with_sparsity(declared((0, 1))));
    check_wave(Integrator::builder(incomplete).solver(Solver::Splitting)).unwrap();

    let opposite = SITES / 2 + SIDE / 2;
    let stray = net().with_sparsity(Sparsity::entries(entries()));
    let stray = stray.with_jacobian(move |_, _, jacobian| jacobian.add(0, opposite, 1.0));
    let error = check_wave(Integrator::builder(stray).solver(Solver::Splitting)).unwrap_err();
    assert!(matches!(error, Error::Input(InputError::JacobianEntry { row: 0, .. })), "{error}");
}

fn a_stiff_star_swings_as_one_mass<T: RealField>() {
    let formula = Formula::builder().parameter("N", 1000).hamiltonian(
        ["hub", "q[N]"],
        ["push", "p[N]"],
        "(push^2 + hub^2)/2 + sum((p[i]^2 + q[i]^2 + 100*(q[i] - hub)^2)/2, i in 0..N)",
    );
    let builder = Integrator::<T>::builder(formula.unwrap()).s(1).step(T::one());
    let start = (0..2002).map(|i| if i <= 1000 { T::one() } else { T::zero() });
    let mut run = builder.memory_limit(MEMORY).start(T::zero(), start).unwrap();
    run.advance_to(integer(2)).unwrap();
    // The midpoint rule turns it by the angle whose cosine is 3/5, twice.
    assert_close(&run.state()[..1001], &vec![number::<T>("-7/25"); 1001], 64.0);
}

in_each_precision!(a_stiff_star_swings_as_one_mass);

#[test]
fn the_noise_of_many_masses_does_not_hide_an_error_of_quadrature() {
    let problem = Problem::read("problems/membrane.toml").unwrap();
    let builder = Integrator::<f64>::builder(problem.formula()).s(8).step(0.1);
    let mut run = builder.start(0.0, problem.initial::<f64>().unwrap()).unwrap();
    run.advance_to(0.5).unwrap();
    assert_close(&[run.energy_error()], &[0.0], 64.0);
}

#[test]
fn the_membrane_keeps_its_energy_while_its_ripples_are_stepped_over() {
    let problem = Problem::read("problems/membrane.toml").unwrap();
    let builder = Integrator::<f64>::builder(problem.formula()).k(6).s(3).step(0.1);
    let mut run =
        builder.memory_limit(MEMORY).start(0.0, problem.initial::<f64>().unwrap()).unwrap();
    run.advance_to(1.0).unwrap();
    assert_close(&[run.energy_error()], &[0.0], 64.0);
    assert_ne!(run.solver(), Solver::FixedPoint);
}

#[test]
fn a_zero_on_the_diagonal_of_a_regular_matrix_is_pivoted_away() {
    // With the midpoint rule and h = 1, the leaf u[1] has the pivot 1 − 2/2.
    let lines =
        [("u[i]", "2*u[i]*if(i < 2, 1, -1) + u[0]"), ("u[0]", "sum(u[i], i in 1..200) - u[0]")];
    let star = Formula::builder().equations(["u[200]"], lines).unwrap();
    for solver in [Solver::Auto, Solver::Newton] {
        let builder = Integrator::<f64>::builder(&star).s(1).k(1).step(1.0).solver(solver);
        let mut run = builder.start(0.0, [1.0; 200]).unwrap();
        run.advance_to(1.0).unwrap();
        // The hub's sum has 200 terms.
        assert_close(&run.state()[..3], &[-5.0, -17.0, -1.0], 200.0 * 17.0);
    }
}

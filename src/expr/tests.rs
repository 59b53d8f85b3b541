//! What only the solvers see: whole rows of stages, and Jacobians.

use crate::linalg::Band;
use crate::scalar::{RealField, epsilon, integer, ratio};
use crate::system::Stages;
use crate::{Expr, Formula, IntoSystem, Problem, System};

/// Between them, these use every instruction and every function.
fn formulas() -> Vec<Formula> {
    let equations = [
        "-x*y - z + sin(t*x) - exp(y)*cos(z) + atan2(x, y) + x^y",
        "-(x + z) * (x*y - t) / sqrt(x^2 + y^2 + z^2)^3 + tan(x/3) + asin(y/4) - acos(z/4)",
        "ln(x)*log10(y)*cbrt(z) + sinh(x)/cosh(y) + tanh(z)*atan(x) + abs(x - 9)*sqrt(y)",
        "-x - y",
        "-x*y",
        "-x*w - y",
        "-x",
    ];
    let files = [
        include_str!("../../problems/kepler.toml"),
        include_str!("../../problems/henon-heiles.toml"),
        include_str!("../../problems/charged-particle.toml"),
    ];
    let problems = files.map(|text| text.parse::<Problem>().unwrap().formula().clone());
    let ode = Formula::ode(["x", "y", "z", "w", "a", "b", "c"], equations).unwrap();
    [&problems[..], &[ode]].concat()
}

/// The part of the rate that the stages and the Jacobian describe.
fn at_point<T: RealField>(system: &mut System<'_, T>, t: T, x: &[T]) -> Vec<T> {
    let mut y = x.to_vec();
    y.resize(system.dimension(), T::zero());
    system.rate(t, &y).unwrap().split_off(y.len() - x.len())
}

fn stages_match_points<T: RealField>() {
    for formula in formulas() {
        let mut system: System<T> = formula.into_system().unwrap();
        for count in (1..=37).chain([256]) {
            let (size, stride, untouched) = (system.size(), count + 3, integer::<T>(77));
            let value = |i: usize| ratio::<T>(50 + (i * 37 % 101) as i32, 97);
            let times: Vec<T> = (0..count).map(value).collect();
            let inputs: Vec<T> = (0..size * stride).map(value).collect();
            let mut outputs = vec![untouched.clone(); size * stride];
            let (times, inputs) = (&times[..], &inputs[..]);
            system.at_stages(Stages {
                times,
                stride,
                inputs,
                outputs: &mut outputs,
                scratch: &mut [],
            });
            let column = |rows: &[T], i: usize| -> Vec<T> {
                rows[i..].iter().step_by(stride).cloned().collect()
            };
            for (stage, t) in times.iter().enumerate() {
                let expected = at_point(&mut system, t.clone(), &column(inputs, stage));
                for (found, expected) in column(&outputs, stage).into_iter().zip(expected) {
                    let bound = epsilon::<T>() * integer(32) * expected.clone().abs().max(T::one());
                    assert!((found - expected).abs() <= bound, "{formula:?}, {count} stages");
                }
            }
            if system.shape() != crate::system::Shape::Hamiltonian {
                assert!((count..stride).flat_map(|i| column(&outputs, i)).all(|x| x == untouched));
            }
        }
    }
}

#[test]
fn any_count_of_stages_matches_single_points() {
    stages_match_points::<f32>();
    stages_match_points::<f64>();
    stages_match_points::<num_dual::Dual2_64>();
}

#[test]
fn jacobians_match_dual_numbers() {
    use num_dual::Dual64;
    for formula in formulas() {
        let mut system: System<f64> = formula.into_system().unwrap();
        let mut dual: System<Dual64> = formula.into_system().unwrap();
        let x: Vec<f64> = (0..system.size()).map(|i| 0.7 + 0.2 * i as f64).collect();
        let profile = system.profile().unwrap();
        let mut matrix = Band::zeros(x.len(), profile.lower, profile.upper);
        assert!(system.jacobian(0.3, &x, &profile, &mut matrix).unwrap());
        for column in 0..x.len() {
            let mut seeded: Vec<Dual64> = x.iter().map(|&x| x.into()).collect();
            seeded[column].eps = 1.0;
            for (row, rate) in at_point(&mut dual, 0.3.into(), &seeded).iter().enumerate() {
                let (i, j) = (profile.place(row), profile.place(column));
                let found = if matrix.rows(j).contains(&i) { *matrix.entry(i, j) } else { 0.0 };
                assert!((found - rate.eps).abs() < 1e-14, "{formula:?} ({row}, {column})");
            }
        }
    }
}

fn names(prefix: &str, count: usize) -> Vec<String> {
    (0..count).map(|i| format!("{prefix}{i}")).collect()
}

#[test]
fn a_ring_has_a_narrow_band_and_no_nan_at_rest() {
    const MASSES: usize = 10_000;
    let (q, p) = (names("q", MASSES), names("p", MASSES));
    let spring = |i: usize| (Expr::name(&q[i]) - Expr::name(&q[(i + 1) % MASSES])).pow(4);
    let energy: Expr = (0..MASSES).map(|i| Expr::name(&p[i]).pow(2) / 2 + spring(i)).sum();
    let formula = Formula::hamiltonian(&q, &p, energy).unwrap();
    let mut system: System<f64> = formula.into_system().unwrap();
    let profile = system.profile().unwrap();
    assert_eq!((profile.lower, profile.upper), (2, 2));
    let mut matrix = Band::zeros(MASSES, 2, 2);
    assert!(system.jacobian(0.0, &[0.0; MASSES], &profile, &mut matrix).unwrap());
    assert!((0..MASSES).all(|j| matrix.column(j, matrix.rows(j)).iter().all(|x| x.is_finite())));
}

//! What only the solvers see: whole rows of stages, and Jacobians.

use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};

use super::function::Function;
use crate::linalg::{Band, Layout};
use crate::scalar::{RealField, epsilon, integer, ratio, rows, to_f64};
use crate::system::Stages;
use crate::{DoubleDouble, Expr, Formula, IntoSystem, Problem, System};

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
        "log1p(x)*expm1(y/4) + log2(z)*hypot(x, y) + asinh(x)*acosh(y + 1) + atanh(z/4)",
        "if(x > 9, sqrt(x - 9), min(y, z)^3) + mod(x, y)*step(z)",
    ];
    let files = [
        include_str!("../../problems/kepler.toml"),
        include_str!("../../problems/henon-heiles.toml"),
        include_str!("../../problems/charged-particle.toml"),
    ];
    let problems = files.map(|text| text.parse::<Problem>().unwrap().formula().clone());
    let ode = Formula::ode(["x", "y", "z", "w", "a", "b", "c", "d", "e"], equations).unwrap();
    let contact = "p^2/2 + max(q, 0)^1.5 + if(q > 9, ln(q - 9), q*if(q < 0, sqrt(-q), tanh(q)))";
    [&problems[..], &[ode, Formula::hamiltonian(["q"], ["p"], contact).unwrap()]].concat()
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
            system.at_stages(&mut Stages {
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

/// Nested choices among shared parts, with branches that are undefined where they are not taken.
fn piecewise_formulas() -> impl Iterator<Item = Formula> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    (0..300).map(move |_| {
        let mut parts = ["x", "y", "u", "v"].map(|name| Expr::name(name) - 1.03).to_vec();
        for _ in 0..8 {
            let mut below = |bound: usize| random.next_u32() as usize % bound;
            let [a, b, c] = [(); 3].map(|()| &parts[below(parts.len())]);
            parts.push(match below(7) {
                0 => a.min(b * c + 0.07),
                1 => a.max(b + 0.011) * c,
                2 => a.gt(0.1).select(a.sqrt() * b, c),
                3 => a.le(-0.1).select((-a).ln() / 4, b.lt(c - 0.013).select(a * c, b)),
                4 => a * b - c,
                5 => b / a.cosh().pow(2),
                _ => b / (3 + 2 * a.exp()) + c / (2 + a.cosh()),
            });
        }
        Formula::hamiltonian(["x", "y"], ["u", "v"], parts[8..].iter().sum::<Expr>()).unwrap()
    })
}

#[test]
fn jacobians_match_dual_numbers() {
    use num_dual::Dual64;
    for formula in formulas().into_iter().chain(piecewise_formulas()) {
        let mut system: System<f64> = formula.into_system().unwrap();
        let mut dual: System<Dual64> = formula.into_system().unwrap();
        let x: Vec<f64> = (0..system.size()).map(|i| 0.7 + 0.2 * i as f64).collect();
        let profile = system.profile().unwrap();
        let mut matrix = vec![0.0; profile.entries() as usize];
        assert!(system.jacobian(0.3, &x, &profile, &mut matrix).unwrap());
        for column in 0..x.len() {
            let mut seeded: Vec<Dual64> = x.iter().map(|&x| x.into()).collect();
            seeded[column].eps = 1.0;
            for (row, rate) in at_point(&mut dual, 0.3.into(), &seeded).iter().enumerate() {
                let (i, j) = (profile.place(row), profile.place(column));
                let found = profile.position(i, j).map_or(0.0, |position| matrix[position]);
                assert!((found - rate.eps).abs() < 1e-14, "{formula:?} ({row}, {column})");
            }
        }
    }
}

/// Dual numbers are no reference here, since their own root of zero has a NaN.
#[test]
fn a_flat_branch_or_a_far_tail_has_a_jacobian_of_zero() {
    let roots = ["sqrt(max(-y, 0))", "sqrt(max(-y, 0) + max(-1 - y, 0))", "cbrt(min(y, 0))^2"];
    let tails =
        ["1/cosh(1e3*y)^2", "1/(2 + exp(1e3*y))", "1/(2 + exp(-1e3*y))", "1/(2 + cosh(1e3*y))"];
    let rates = roots.iter().chain(&tails).map(|rate| Formula::ode(["y"], [rate]));
    let forces = tails.map(|tail| Formula::hamiltonian(["y"], ["p"], format!("p^2 + {tail}")));
    for formula in rates.chain(forces) {
        let mut system: System<f64> = formula.unwrap().into_system().unwrap();
        let (profile, mut matrix) = (system.profile().unwrap(), [f64::NAN]);
        assert!(system.jacobian(0.0, &[1.0], &profile, &mut matrix).unwrap());
        assert_eq!(matrix, [0.0]);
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
    assert!(matches!(profile.layout, Layout::Band(Band { lower: 2, upper: 2, .. })));
    let mut matrix = vec![0.0; 5 * MASSES];
    assert!(system.jacobian(0.0, &[0.0; MASSES], &profile, &mut matrix).unwrap());
    assert!(matrix.iter().all(|x| x.is_finite()));
}

/// The largest and the mean error of a row function against double-double, in units in the last
/// place. `arguments` maps two numbers between −1 and 1 to x and y.
fn errors_at_stages(function: &str, arguments: impl Fn(f64, f64) -> [f64; 2]) -> (f64, f64) {
    const COUNT: usize = 4099;
    let formula = Formula::hamiltonian(["x"], ["y"], function).unwrap();
    let spread = |i: usize, step: f64| 2.0 * (i as f64 * step).fract() - 1.0;
    let points: Vec<_> =
        (1..=COUNT).map(|i| arguments(spread(i, 0.7548776662), spread(i, 0.569840291))).collect();
    let inputs: Vec<f64> = (0..2 * COUNT).map(|i| points[i % COUNT][i / COUNT]).collect();
    let mut outputs = vec![0.0; 2 * COUNT];
    let mut system: System<f64> =
        Formula::ode(["x", "y"], [function, "0"]).unwrap().into_system().unwrap();
    let (times, inputs) = (&[0.0; COUNT], &inputs);
    system.at_stages(&mut Stages {
        times,
        stride: COUNT,
        inputs,
        outputs: &mut outputs,
        scratch: &mut [],
    });
    let mut precise = formula.function::<DoubleDouble>(function).unwrap();
    let errors = points.iter().zip(outputs).map(|(point, found)| {
        let expected = precise(0.into(), &point.map(DoubleDouble::from));
        let nearest = to_f64(&expected);
        let unit = (nearest.abs().next_up() - nearest.abs()).copysign(nearest);
        to_f64(&(DoubleDouble::from(found) - expected)) / unit
    });
    let (largest, total) = errors.fold((0.0, 0.0), |(m, total), e| (e.abs().max(m), total + e));
    (largest, total / COUNT as f64)
}

#[test]
fn functions_of_whole_rows_are_accurate_and_unbiased() {
    let check = |function: &str, arguments: &dyn Fn(f64, f64) -> [f64; 2]| {
        let (largest, mean) = errors_at_stages(function, arguments);
        assert!(largest <= 2.5 && mean.abs() <= 0.1, "{function}: {largest} units, mean {mean}");
    };
    for width in [1e-6, 1.0, 5.0, 300.0] {
        for name in ["expm1", "sinh", "cosh", "tanh", "asinh", "tan", "atan", "cbrt"] {
            check(&format!("{name}(x)"), &|u, _| [u * width, 0.0]);
        }
        for function in ["log2(x)", "log10(x)", "x^y"] {
            check(function, &|u, v| [(u * width).exp(), v * (600.0 / width).min(20.0)]);
        }
        check("log1p(x)", &|u, _| [(u * width.min(30.0)).exp_m1(), 0.0]);
        check("acosh(x)", &|u, _| [1.0 + (1.0 + u) * width, 0.0]);
        check("atan2(x, y)", &|u, v| [u * width, v]);
        check("hypot(x, y)", &|u, v| [u * width, v]);
        check("x^y", &|u, v| [u * width, (9.0 * v).round()]);
        for name in ["asin", "acos", "atanh"] {
            check(&format!("{name}(x)"), &|u, _| [(u * width.min(15.0)).tanh(), 0.0]);
        }
    }
}

#[test]
fn functions_of_whole_rows_treat_special_values_as_those_of_one_number_do() {
    const SPECIAL: [f64; 12] = [
        0.0,
        -0.0,
        1.0,
        -1.0,
        -2.0,
        800.0,
        -800.0,
        1e-310,
        1e305,
        f64::INFINITY,
        f64::NEG_INFINITY,
        f64::NAN,
    ];
    let agree = |a: f64, b: f64| {
        a == b || (a.is_nan() && b.is_nan()) || (a / b - 1.0).abs() <= 2.0 * f64::EPSILON
    };
    for function in Function::NAMED.iter().map(|entry| entry.1).chain([Function::SechSquared]) {
        let mut row = SPECIAL;
        function.apply_to_row(&mut row);
        for (x, found) in SPECIAL.into_iter().zip(row) {
            assert!(agree(found, function.apply(x)), "{function:?}({x}) is {found}");
        }
    }
    fn of_two<F: rows::LaneFunction>(general: fn(f64, f64) -> f64, agree: fn(f64, f64) -> bool) {
        for y in SPECIAL {
            let mut row = SPECIAL;
            rows::binary::<f64, F>(&mut row, &mut [y; 12], general);
            assert!(
                SPECIAL.iter().zip(row).all(|(&x, found)| agree(found, general(x, y))),
                "{y}: {row:?}"
            );
        }
    }
    of_two::<rows::Power>(f64::powf, agree);
    of_two::<rows::Atan2>(f64::atan2, agree);
    of_two::<rows::Hypot>(f64::hypot, agree);
}

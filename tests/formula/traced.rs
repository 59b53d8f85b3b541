//! Generic functions traced into formulas, against the same functions in dual numbers.

use hbvm::expr::{FormulaErrorKind as Kind, Traced};
use hbvm::nalgebra::{Vector2, convert};
use hbvm::scalar::{integer, parse, ratio, to_f64};
use hbvm::system::Shape;
use hbvm::{DoubleDouble, Formula, RealField};
use num_dual::Dual64;

use crate::system;

fn branching<T: RealField + Copy>(t: T, q: &[T], p: &[T]) -> T {
    let radius = Vector2::from_column_slice(q).norm();
    let mut energy = Vector2::from_column_slice(p).norm_squared() / integer(2);
    for &x in q {
        if x > T::zero() {
            energy += x.sqrt() * (T::frac_pi_3() * t).sin();
        } else if x >= -T::one() {
            energy += x.powi(3).max(ratio(-1, 8)) * T::e();
        }
    }
    let wall =
        if q[0] == q[1] { T::zero() } else { (q[0] - q[1]).abs().clamp(T::one(), integer(3)) };
    energy + wall - convert::<f64, T>(0.4) / radius
}

#[test]
fn every_branch_has_the_function_s_value_and_gradient() {
    let mut system = system(&Formula::trace_hamiltonian(2, branching).unwrap());
    assert_eq!(system.shape(), Shape::Separable);
    let places = [-2.5, -1.0, -0.7, -0.2, 0.6, 1.7];
    for (x, y) in places.into_iter().flat_map(|x| places.map(|y| (x, y))) {
        let state = [x, y, 0.3, -0.8];
        let rate = system.rate(0.9, &state).unwrap();
        for (variable, slope) in [-rate[2], -rate[3], rate[0], rate[1]].into_iter().enumerate() {
            let mut seeded = state.map(Dual64::from);
            seeded[variable].eps = 1.0;
            let expected = branching(0.9.into(), &seeded[..2], &seeded[2..]);
            let errors =
                [system.energy(0.9, &state).unwrap().unwrap() - expected.re, slope - expected.eps];
            assert!(
                errors.iter().all(|e| e.abs() <= 16.0 * f64::EPSILON),
                "{errors:?} at {state:?}"
            );
        }
    }
}

#[test]
fn rounding_and_constants_mean_what_they_do_in_f64() {
    fn rates<T: RealField + Copy>(_: T, y: &[T], rate: &mut [T]) {
        let x = y[0];
        rate.copy_from_slice(&[
            x.ceil(),
            x.round(),
            x.trunc(),
            x.fract(),
            x % integer(2),
            x.signum(),
            x.exp2(),
            T::pi().copysign(x),
            x.min(T::ln_2()),
            x.hypot(T::frac_2_sqrt_pi()),
            x.atan2(T::log10_e()),
        ]);
    }
    let mut system = system(&Formula::trace_ode(11, rates).unwrap());
    for x in [-2.5, -0.25, 0.0, 0.5, 3.75] {
        let mut expected = [0f64; 11];
        rates(0.0, &[x], &mut expected);
        for (found, expected) in system.rate(0.0, &[x; 11]).unwrap().into_iter().zip(expected) {
            assert!(
                (found - expected).abs() <= 2.0 * f64::EPSILON * expected.abs(),
                "{found} at {x}"
            );
        }
    }
}

#[test]
fn constants_and_parameters_keep_every_digit() {
    let builder = Formula::builder().parameter("k", 0.1);
    let formula =
        builder.trace_ode(1, |_, _, rate| rate[0] = Traced::name("k") * convert(0.4)).unwrap();
    let rate = system::<DoubleDouble>(&formula).rate(0.into(), &[0.into()]).unwrap()[0];
    assert!(
        to_f64(&(rate / parse::<DoubleDouble>("0.04").unwrap() - integer::<DoubleDouble>(1))).abs()
            < 1e-31
    );
}

#[test]
fn what_cannot_be_traced_is_refused() {
    let outside = ratio::<Traced>(1, 3);
    let functions: [(&dyn Fn(Traced) -> Traced, _, _); 5] = [
        (&|q| convert(to_f64(&q)), Kind::Value, "`f64`"),
        (&|q| q * parse::<Traced>("0.1").unwrap(), Kind::Value, "precision"),
        (&|q| q * outside, Kind::Value, "outside"),
        (&|q| (0..9).fold(q, |x, i| if q > integer(i) { x + q } else { x }), Kind::Limit, "256"),
        (
            &|mut q| {
                while q <= integer(1) {
                    q += q;
                }
                q
            },
            Kind::Limit,
            "256",
        ),
    ];
    for (function, kind, hint) in functions {
        let error = Formula::trace_hamiltonian(1, |_, q, _| function(q[0])).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(hint), "{error}");
    }
    assert_eq!(Formula::trace_ode(0, |_, _, _| ()).unwrap_err().kind(), Kind::Missing);
    assert_eq!(Formula::trace_ode(usize::MAX, |_, _, _| ()).unwrap_err().kind(), Kind::Limit);
}

use hbvm::analysis::{Amplification, Complex, Iteration};
use hbvm::scalar::{DoubleDouble, epsilon, integer, parse, to_f64};
use hbvm::{ComplexField, Hbvm, InputError, RealField};

use crate::published::{ABSCISSAE, AVERAGED_FACTORS, FACTORS};

const ITERATIONS: [Iteration; 4] = [
    Iteration::Triangular,
    Iteration::ModifiedTriangular,
    Iteration::Blended,
    Iteration::Splitting,
];

#[track_caller]
fn assert_as_printed<T: RealField>(found: &[T], printed: &[f64], place: &str) {
    assert_eq!(found.len(), printed.len());
    for (found, printed) in found.iter().map(to_f64).zip(printed) {
        assert!((found - printed).abs() <= 1e-4, "{place}: {found} is printed as {printed}");
    }
}

#[test]
fn abscissae_and_diagonal_match_to_thirty_digits() {
    for (s, row) in (2..).zip(ABSCISSAE) {
        let method = Hbvm::gauss(s).unwrap();
        let mut found = method.splitting::<DoubleDouble>().unwrap().abscissae().to_vec();
        found.push(method.splitting_diagonal());
        assert_eq!(found.len(), row.len());
        for (found, printed) in found.into_iter().zip(row) {
            let error = to_f64(&(found - parse::<DoubleDouble>(printed).unwrap())).abs();
            assert!(error <= 1e-30, "s = {s}: {error:e} from {printed}");
        }
    }
}

fn factors_match<T: RealField>() {
    for (s, row) in (2..).zip(FACTORS) {
        for (&iteration, printed) in ITERATIONS.iter().zip(row.chunks(2)) {
            let factors = Amplification::<T>::new(iteration, s).unwrap().factors();
            let place = format!("{iteration:?}, s = {s}");
            assert_as_printed(&[factors.maximum, factors.nonstiff], printed, &place);
            assert!(factors.stiff.is_zero(), "{place}");
        }
    }
    for (s, row) in (2..).zip(AVERAGED_FACTORS) {
        let splitting = Amplification::<T>::new(Iteration::Splitting, s).unwrap();
        for (mu, printed) in (1..).zip(row.chunks(3)) {
            let factors = splitting.averaged_factors(mu).unwrap();
            let found = [factors.maximum, factors.nonstiff, factors.stiff];
            assert_as_printed(&found, printed, &format!("s = {s}, mu = {mu}"));
        }
    }
}

#[test]
fn factors_match_to_four_digits() {
    factors_match::<f32>();
    factors_match::<f64>();
}

fn closed_forms_hold<T: RealField>() {
    let root = integer::<T>(3).sqrt();
    let maximum = T::one() - root.clone() / integer(2);
    let nonstiff = maximum.clone() / root;
    let close = |a: T, b: &T| (a - b.clone()).abs() <= epsilon::<T>() * integer(4);
    for &iteration in &ITERATIONS[1..] {
        let factors = Amplification::<T>::new(iteration, 2).unwrap().factors();
        assert!(close(factors.maximum, &maximum), "{iteration:?}");
        assert!(close(factors.nonstiff, &nonstiff), "{iteration:?}");
    }
    let factors = Amplification::<T>::new(Iteration::Triangular, 2).unwrap().factors();
    assert!(close(factors.maximum, &(T::one() / integer(7))));
    assert!(close(factors.nonstiff, &(T::one() / integer(12))));
}

#[test]
fn factors_of_degree_two_have_every_digit() {
    closed_forms_hold::<f64>();
    closed_forms_hold::<DoubleDouble>();
}

#[test]
fn the_highest_degree_agrees_with_double_double() {
    for &iteration in &ITERATIONS[..3] {
        let narrow = Amplification::<f64>::new(iteration, 12).unwrap();
        let wide = Amplification::<DoubleDouble>::new(iteration, 12).unwrap();
        let found = narrow.spectral_radius(Complex::new(0.0, 20.0)).unwrap();
        let expected = wide.spectral_radius(Complex::new(integer(0), integer(20))).unwrap();
        assert!((found - to_f64(&expected)).abs() < 1e-8, "{iteration:?}: {found}, {expected}");
    }
}

#[test]
fn the_radius_is_that_of_the_matrix_and_the_limit_of_the_averages() {
    for &iteration in &ITERATIONS {
        let analysis = Amplification::<f64>::new(iteration, 4).unwrap();
        let q = Complex::new(-1.0, 3.0);
        let schur = analysis.matrix(q).unwrap().try_schur(1e-15, 1000).unwrap();
        let expected = schur.eigenvalues().unwrap().map(ComplexField::modulus).max();
        assert!((analysis.spectral_radius(q).unwrap() - expected).abs() < 1e-13);
        let excess = analysis.averaged_factors(256).unwrap().maximum / analysis.factors().maximum;
        assert!((1.0..1.02).contains(&excess), "{iteration:?}: {excess}");
    }
}

#[test]
fn degree_one_is_solved_in_one_iteration() {
    for &iteration in &ITERATIONS {
        assert_eq!(Amplification::<f64>::new(iteration, 1).unwrap().factors().maximum, 0.0);
    }
}

#[test]
fn bad_arguments_are_refused() {
    let new = Amplification::<f64>::new;
    assert!(matches!(new(Iteration::Splitting, 7), Err(InputError::SplittingDegree { .. })));
    assert!(new(Iteration::Blended, 0).is_err() && new(Iteration::Blended, 13).is_err());
    let midpoint = new(Iteration::Triangular, 1).unwrap();
    assert!(midpoint.averaged_factors(0).is_err());
    assert_eq!(midpoint.matrix(2.0.into()), None);
    assert_eq!(midpoint.matrix(f64::NAN.into()), None);
}

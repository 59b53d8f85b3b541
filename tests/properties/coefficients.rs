//! The extremes of the method, against a wider type.

use hbvm::scalar::{epsilon, format, parse, to_f64};
use hbvm::{ComplexField, DoubleDouble, Hbvm, RealField, verify};

use crate::wide::Wide;

fn constants<T: RealField>(method: Hbvm) -> Vec<T> {
    let tableau = method.tableau::<T>();
    let mut all = [tableau.nodes(), tableau.weights()].concat();
    all.extend([method.splitting_diagonal::<T>(), method.blending_factor()]);
    all.extend(method.splitting::<T>().iter().flat_map(|factors| factors.abscissae().to_vec()));
    all
}

fn agree<T: RealField, Wider: RealField>(methods: &[(usize, usize)]) {
    for method in methods.iter().map(|&(k, s)| Hbvm::new(k, s).unwrap()) {
        for (narrow, wide) in constants::<T>(method).iter().zip(constants::<Wider>(method)) {
            let error = to_f64(&(parse::<Wider>(&format(narrow)).unwrap() / wide - Wider::one()));
            assert!(
                error.abs() <= 4.0 * to_f64(&epsilon::<T>()),
                "{method}: {narrow} is off by {error:e}"
            );
        }
    }
}

#[test]
fn constants_are_right_to_their_last_digits() {
    let methods = [(256, 64), (255, 1), (64, 63), (33, 20), (6, 6), (5, 5)];
    agree::<f32, f64>(&methods);
    agree::<f64, DoubleDouble>(&methods);
    agree::<DoubleDouble, Wide>(&[(64, 16), (6, 6), (3, 3)]);
}

#[test]
fn the_largest_methods_satisfy_their_identities() {
    for method in [Hbvm::new(256, 64).unwrap(), Hbvm::gauss(64).unwrap()] {
        verify::method::<f32>(method).assert_passed();
        verify::method::<f64>(method).assert_passed();
        verify::method::<DoubleDouble>(method).assert_passed();
    }
}

#[test]
fn abscissae_are_refined_past_the_printed_digits() {
    let found = Hbvm::gauss(2).unwrap().splitting::<Wide>().unwrap().abscissae()[0].clone();
    let printed: Wide = parse("0.26036297108184508789101036587842555").unwrap();
    assert!(to_f64(&(found - printed).abs()) < 1e-34);
    // That includes L's constant diagonal, to 70 digits.
    verify::method::<Wide>(Hbvm::gauss(6).unwrap()).assert_passed();
}

//! A double-double gets the same bits in a row as alone, so the bounds of its functions hold there.

use hbvm::scalar::rows;
use hbvm::{ComplexField, DoubleDouble as D};

use crate::oracle::Sampler;

#[test]
fn a_value_depends_on_neither_its_place_nor_its_neighbours() {
    type Pair = (fn(&mut [D]), fn(D) -> D);
    let pairs: [Pair; 4] =
        [(rows::sin, D::sin), (rows::cos, D::cos), (rows::exp, D::exp), (rows::ln, D::ln)];
    // Either side of where the lanes stop serving.
    let edges = [0.0, 5e-324, f64::MIN_POSITIVE, 708.0, 709.9, 1e9, 1.0 / f64::MIN_POSITIVE];
    let edges = edges.into_iter().chain([1.0, f64::MAX, f64::INFINITY, f64::NAN]);
    let edges: Vec<_> = edges.flat_map(|x| [x.next_down(), x, -x, x.next_up()]).collect();
    let bits = |x: D| (!x.high().is_nan()).then(|| [x.high(), x.low()].map(f64::to_bits));
    let mut sampler = Sampler::new();
    for length in (0..40).cycle().take(400) {
        let argument = |_| match sampler.below(8) {
            0 => edges[sampler.below(edges.len())].into(),
            1 => sampler.any_f64().into(),
            _ => sampler.signed(-3.0..3.0),
        };
        let arguments: Vec<D> = (0..length).map(argument).collect();
        for (row, alone) in pairs {
            let mut results = arguments.clone();
            row(&mut results);
            for (&x, result) in arguments.iter().zip(results) {
                assert_eq!(bits(result), bits(alone(x)), "at {x}");
            }
        }
    }
}

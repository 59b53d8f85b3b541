//! The increments of the Newton-type solvers against those of [`crate::reference`]. A wrong one
//! would still converge to the right step, only more slowly.

use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;

use super::{Linearization, NewtonSettings};
use crate::Hbvm;
use crate::linalg::Rows;
use crate::reference::{INNER_ITERATIONS, Step};
use crate::scalar::underflow_scale;
use crate::solver::{Point, Scales, Solver, Statistics};
use crate::system::{Sparsity, System};

const SIZE: usize = 5;
const H: f64 = 0.75;

/// A linear system on a ring, whose Jacobian is banded only after renumbering, with y′'s Jacobian.
fn ring(entries: &[f64], is_second_order: bool) -> (System<'static, f64>, DMatrix<f64>) {
    let places: Vec<_> =
        (0..3 * SIZE).map(|i| (i / 3, (i / 3 + SIZE - 1 + i % 3) % SIZE)).collect();
    let mut matrix = DMatrix::zeros(SIZE, SIZE);
    places.iter().zip(entries).for_each(|(&place, entry)| matrix[place] = *entry);
    let masses = DVector::from_fn(SIZE, |i, _| 0.5 + i as f64);
    let linear = matrix.clone();
    let rate = move |_, x: &[f64], rate: &mut [f64]| {
        rate.copy_from_slice((&linear * DVector::from_column_slice(x)).as_slice());
    };
    let (system, whole) = if is_second_order {
        let mut whole = DMatrix::zeros(2 * SIZE, 2 * SIZE);
        whole.view_mut((SIZE, 0), (SIZE, SIZE)).copy_from(&matrix);
        whole.view_mut((0, SIZE), (SIZE, SIZE)).set_diagonal(&masses.map(f64::recip));
        (System::separable(SIZE, |_, _| 0.0, rate).with_masses(masses.iter().copied()), whole)
    } else {
        (System::ode(SIZE, rate), matrix.clone())
    };
    let system = system.with_sparsity(Sparsity::entries(places.clone()));
    let jacobian = move |_, _: &[f64], jacobian: &mut crate::system::Jacobian<'_, f64>| {
        places.iter().for_each(|&(i, j)| jacobian.add(i, j, matrix[(i, j)]));
    };
    (system.with_jacobian(jacobian), whole)
}

fn factored(system: &mut System<'_, f64>, solver: Solver, s: usize) -> Linearization<f64> {
    let settings =
        NewtonSettings { solver, s, inner_iterations: INNER_ITERATIONS, memory_limit: u64::MAX };
    let mut linearization = Linearization::new(system, settings).unwrap();
    let at = Point::new(0.0, vec![0.0; system.dimension()]);
    let mut scales = Scales::new(system, underflow_scale());
    linearization.renew(system, (&at, &H), &mut scales, &mut Statistics::default()).unwrap();
    linearization
}

/// Damped and diagonally dominant, so that no matrix is nearly singular.
fn stable(entries: &[f64], stiffness: f64) -> Vec<f64> {
    entries
        .iter()
        .enumerate()
        .map(|(i, entry)| stiffness * (entry - if i % 3 == 1 { 4.0 } else { 0.0 }))
        .collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn increments_are_those_of_the_paper(
        solver in prop::sample::select(&[Solver::Newton, Solver::Blended, Solver::Splitting][..]),
        s in 1usize..=12,
        is_second_order: bool,
        stiffness in prop::sample::select(&[0.1, 3.0, 100.0][..]),
        entries in prop::collection::vec(-1.0..1.0, 3 * SIZE),
    ) {
        let s = if solver == Solver::Splitting { s.div_ceil(2) } else { s };
        let (mut system, jacobian) = ring(&stable(&entries, stiffness), is_second_order);
        let n = system.dimension();
        let eta = DMatrix::from_fn(n, s, |i, j| ((7 * i + 3 * j * j) % 11) as f64 - 4.5);
        let mut residual = Rows::zeros(n, s);
        (0..n * s).for_each(|i| residual.row_mut(i / s)[i % s] = eta[(i / s, i % s)]);
        let found = factored(&mut system, solver, s).solve(residual.all(), system.form()).to_vec();

        let step = Step::new(Hbvm::gauss(s).unwrap(), &|_, y| y, 0.0, DVector::zeros(n), H);
        let expected = step.increment(solver, &jacobian, eta).unwrap();
        let found = DMatrix::from_fn(n, s, |i, j| found[i * residual.width() + j]);
        prop_assert!((found - &expected).norm() <= f64::EPSILON.sqrt() * expected.norm());
    }
}

#[test]
fn a_miss_is_split_into_its_stiff_error_and_its_slow_part() {
    for (solver, s) in
        [(Solver::Newton, 5), (Solver::Newton, 16), (Solver::Blended, 8), (Solver::Splitting, 4)]
    {
        let rates = [-1e9, -1e8, -1e-3, -1e-4, 0.0];
        let entries: Vec<_> = rates.iter().flat_map(|&rate| [0.0, rate, 0.0]).collect();
        let (mut system, _) = ring(&entries, false);
        let mut linearization = factored(&mut system, solver, s);
        let (mut miss, mut correction) = ([1.0; SIZE], [0.0; SIZE]);
        linearization.separate(
            system.form(),
            &mut Rows::zeros(SIZE, s),
            &mut miss,
            &mut correction,
        );
        for (i, rate) in rates.into_iter().enumerate() {
            let (slow, error) = if i < 2 { (0.0, -1.0 / rate) } else { (1.0, 0.0) };
            assert!((miss[i] - slow).abs() < 1e-3, "{solver}: {miss:?}");
            assert!((correction[i] - error).abs() < 1e-12, "{solver}: {correction:?}");
        }
        assert!((linearization.fastest_rate / 1e9 - 1.0).abs() < 1e-3);
    }
}

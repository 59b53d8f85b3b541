//! Neither the units of the variables nor an unrelated variable may matter.

use hbvm::{DoubleDouble, Formula, Integrator, RealField, Solver, System};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const END: f64 = 4.0;

/// A system with bounded motion in the variables `{0}`, `{1}`, …, and its start.
#[derive(Clone, Debug)]
struct Problem {
    /// H alone, or a rate for each variable.
    formulas: Vec<String>,
    start: Vec<f64>,
    /// The values of the parameters `unit0`, `unit1`, …
    units: Vec<f64>,
    is_closure: bool,
}

/// Some components start from zero, and have no size of their own.
fn starts(count: usize) -> impl Strategy<Value = Vec<f64>> {
    let value = prop_oneof![1 => Just(0.0), 2 => (-16..16).prop_map(|n| f64::from(n) / 16.0)];
    prop::collection::vec(value, count)
}

/// A sum of bounded terms in the first `count` variables.
fn terms(count: usize) -> impl Strategy<Value = String> {
    let term = (0..5, 0..count, 0..count, -8..8).prop_map(|(kind, i, j, size)| match kind {
        0 => format!("{size}/8*sin({{{i}}})"),
        1 => format!("{size}/8*cos({{{i}}} - 2*{{{j}}})"),
        2 => format!("{size}/8*{{{i}}}/(1 + {{{i}}}^2 + {{{j}}}^2)"),
        3 => format!("{size}/8*exp(-{{{i}}}^2)*tanh({{{j}}})"),
        _ => format!("{size}/8*sin(3*t)*atan({{{i}}} + 1)"),
    });
    prop::collection::vec(term, 1..4).prop_map(|terms| terms.join(" + "))
}

fn odes() -> impl Strategy<Value = (Vec<String>, Vec<f64>)> {
    let damping = || prop::sample::select(&[0, 1, 40][..]);
    (1..5usize, any::<bool>()).prop_flat_map(move |(count, has_ghost)| {
        let rates = prop::collection::vec((terms(count), damping()), count);
        (rates, starts(count)).prop_map(move |(rates, mut start)| {
            let rate = |(i, (terms, damping))| format!("{terms} - {damping}*{{{i}}}");
            let mut rates: Vec<_> = rates.into_iter().enumerate().map(rate).collect();
            if has_ghost {
                // It is zero but for round-off.
                rates.push("0.1*{0} + 0.7*{0} - 0.8*{0}".into());
                start.push(0.0);
            }
            (rates, start)
        })
    })
}

fn hamiltonians() -> impl Strategy<Value = (Vec<String>, Vec<f64>)> {
    (1..4usize, any::<bool>()).prop_flat_map(|(degrees, is_separable)| {
        let coupling = terms(if is_separable { degrees } else { 2 * degrees });
        (coupling, starts(2 * degrees)).prop_map(move |(coupling, start)| {
            let squares: Vec<_> = (0..2 * degrees).map(|i| format!("{{{i}}}^2")).collect();
            (vec![format!("{} + ({coupling})/2", squares.join(" + "))], start)
        })
    })
}

fn problems() -> impl Strategy<Value = Problem> {
    (prop_oneof![odes(), hamiltonians()], any::<bool>()).prop_map(
        |((formulas, start), is_closure)| Problem {
            formulas,
            start,
            units: Vec::new(),
            is_closure,
        },
    )
}

impl Problem {
    fn is_hamiltonian(&self) -> bool {
        self.formulas.len() < self.start.len()
    }

    /// With the `i`th variable written as `name(i)`.
    fn written(&self, name: impl Fn(usize) -> String) -> Vec<String> {
        let write = |text: &String| {
            (0..self.start.len())
                .fold(text.clone(), |text, i| text.replace(&format!("{{{i}}}"), &name(i)))
        };
        self.formulas.iter().map(write).collect()
    }

    /// Each variable is 2ⁿ times larger, for its own n of the `powers`. They are parameters, since a
    /// formula may fold a number into others, and round differently.
    fn in_units(&self, powers: &[i32]) -> Self {
        let mut formulas = self.written(|i| format!("(<{i}>/unit{i})"));
        for (i, formula) in formulas.iter_mut().enumerate() {
            let factor = if self.is_hamiltonian() { String::new() } else { format!("*unit{i}") };
            *formula = format!("({formula}){factor}").replace('<', "{").replace('>', "}");
        }
        let units: Vec<_> = powers.iter().map(|&n| 2f64.powi(n)).collect();
        let start = self.start.iter().zip(&units).map(|(x, unit)| x * unit).collect();
        Self { formulas, start, units, ..*self }
    }

    /// With one more oscillator of this amplitude. Returns the places of the old variables too.
    fn beside(&self, amplitude: f64) -> (Self, Vec<usize>) {
        let count = self.start.len();
        let first = if self.is_hamiltonian() { count / 2 } else { count };
        let places: Vec<_> = (0..count).map(|i| i + usize::from(i >= first)).collect();
        let written = self.written(|i| format!("<{}>", places[i])).into_iter();
        let mut formulas: Vec<_> =
            written.map(|text| text.replace('<', "{").replace('>', "}")).collect();
        let (q, p) = (format!("{{{first}}}"), format!("{{{}}}", count + 1));
        match self.is_hamiltonian() {
            true => formulas[0] += &format!(" + ({q}/{amplitude:e})^2 + ({p}*{amplitude:e})^2"),
            false => formulas.extend([p, format!("-{q}")]),
        }
        let mut start = self.start.clone();
        start.insert(first, amplitude);
        start.push(0.0);
        (Self { formulas, start, ..self.clone() }, places)
    }

    fn system<T: RealField>(&self) -> System<'static, T> {
        let count = self.start.len();
        let names: Vec<_> = (0..count).map(|i| format!("x{i}")).collect();
        let formulas = self.written(|i| names[i].clone());
        let units =
            || self.units.iter().enumerate().map(|(i, x)| (format!("unit{i}"), T::from_subset(x)));
        let builder =
            units().fold(Formula::builder(), |builder, (name, _)| builder.parameter(&name, 1));
        let formula = match self.is_hamiltonian() {
            true => builder.hamiltonian(&names[..count / 2], &names[count / 2..], &formulas[0]),
            false => builder.ode(&names, &formulas),
        };
        let mut system: System<T> = formula.unwrap().system_with(units()).unwrap();
        if !self.is_closure {
            return system;
        }
        let (mut energy, nan) = (system.clone(), T::from_subset(&f64::NAN));
        let mut rate = move |t, y: &[T]| system.rate(t, y).unwrap_or(vec![nan.clone(); count]);
        if !self.is_hamiltonian() {
            return System::try_ode(count, move |t, y, out| {
                out.clone_from_slice(&rate(t, y));
                Ok::<_, hbvm::InputError>(())
            });
        }
        let energy = move |t, y: &[T]| energy.energy(t, y).map(Option::unwrap);
        System::try_hamiltonian(count / 2, energy, move |t, y, gradient| {
            let mut rate = rate(t, y);
            rate[count / 2..].iter_mut().for_each(|force| *force = -force.clone());
            rate.rotate_left(count / 2);
            gradient.clone_from_slice(&rate);
            Ok(())
        })
    }

    /// The time and the state after each step.
    fn steps<T: RealField>(&self, solver: Solver) -> Vec<(T, Vec<T>)> {
        let start: Vec<_> = self.start.iter().map(T::from_subset).collect();
        let mut run =
            Integrator::builder(self.system()).solver(solver).start(T::zero(), start).unwrap();
        let mut steps = Vec::new();
        while run.step_toward(T::from_subset(&END)).unwrap() {
            steps.push((run.time(), run.state().to_vec()));
        }
        assert_eq!(run.warnings(), []);
        steps
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn units_that_are_powers_of_two_change_no_bit(
        problem in problems(),
        mut powers in prop::collection::vec(-100..100i32, 6),
    ) {
        if problem.is_hamiltonian() {
            let degrees = problem.start.len() / 2;
            (0..degrees).for_each(|i| powers[degrees + i] = -powers[i]);
        }
        let plain = problem.in_units(&[0; 6]).steps::<f64>(Solver::FixedPoint);
        let mut scaled = problem.in_units(&powers).steps::<f64>(Solver::FixedPoint);
        for (_, state) in &mut scaled {
            state.iter_mut().zip(&powers).for_each(|(x, &n)| *x *= 2f64.powi(-n));
        }
        prop_assert_eq!(scaled, plain);
    }

    #[test]
    fn an_unrelated_variable_leaves_the_others_as_accurate(
        problem in problems(),
        decades in -100..100,
        solver in prop::sample::select(
            &[Solver::Auto, Solver::FixedPoint, Solver::Newton, Solver::Blended, Solver::Splitting][..]
        ),
    ) {
        let formula = Problem { is_closure: false, ..problem.clone() };
        let (_, exact) = formula.steps::<DoubleDouble>(Solver::Auto).pop().unwrap();
        let error = |problem: &Problem, places: &[usize]| {
            let (_, state) = problem.steps::<f64>(solver).pop().unwrap();
            let errors = places.iter().zip(&exact).map(|(&i, exact)| (state[i] - exact.high()).abs());
            errors.fold(0.0, f64::max)
        };
        let (larger, places) = problem.beside(10f64.powi(decades));
        let alone = error(&problem, &Vec::from_iter(0..places.len()));
        let beside = error(&larger, &places);
        // Other steps have other rounding errors, which the motion amplifies.
        prop_assert!(beside <= 8.0 * alone + 64.0 * f64::EPSILON, "{beside:e} against {alone:e}");
    }
}
